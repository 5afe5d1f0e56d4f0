//! When a fan may be slow.

use std::time::{Duration, Instant};

use super::facts::{Facts, Since, secs};
use crate::daemon::tests::simulation::plan::{FIXED_FAN, FIXED_POWER, Plan};
use crate::daemon::tests::simulation::tally::Tally;
use crate::emulator::Module;
use crate::protocol::units::FANS;

/// How long a daemon that has stopped may still be feeding, with a packet that the line holds back.
const LAST_FEED: Duration = Duration::from_millis(3200);

pub(super) struct FanRules {
    boot_power: [u8; FANS],
    last_power: [u8; FANS],
    ever_configured: [bool; FANS],
}

fn powers(module: &Module) -> [u8; FANS] {
    module.fan_power().map(|power| power.get())
}

impl FanRules {
    pub(super) fn new(module: &Module, plan: &Plan) -> Self {
        Self {
            boot_power: powers(module),
            last_power: powers(module),
            ever_configured: plan.fans,
        }
    }

    pub(super) fn note_reload(&mut self, plan: &Plan) {
        for (ever, is_configured) in self.ever_configured.iter_mut().zip(plan.fans) {
            *ever |= is_configured;
        }
    }

    pub(super) fn check(
        &mut self,
        module: &Module,
        facts: &Facts,
        tally: &mut Tally,
        now: Instant,
    ) {
        for (fan, power) in powers(module).into_iter().enumerate() {
            let port = fan + 1;
            let before = std::mem::replace(&mut self.last_power[fan], power);
            let is_as_booted = power == self.boot_power[fan];
            // The link proves that it can read such a fan's power by raising it for a moment.
            assert!(
                self.ever_configured[fan] || is_as_booted || power == 100,
                "fan {port} is in no config, but has {power}%"
            );
            if power == 100 {
                if before < 100 {
                    count_speeding_up(fan, facts, tally);
                }
                continue;
            }
            if power < before && !is_as_booted {
                tally.count("fan slowed");
            }
            // A boot state with slow fans is beyond the daemon until it has noticed the restart.
            let is_under_control = facts.plan.fans[fan]
                && facts.is_steady(secs(0), now)
                && facts.config_is_older_than(secs(2), now);
            if is_as_booted && !is_under_control {
                continue;
            }
            assert!(
                module.failsafe().contains(fan),
                "fan {port} has {power}% with no fail-safe"
            );
            if let Some(reason) = overdue_reason(fan, facts, now) {
                panic!("fan {port} still has {power}%, although {reason}");
            }
        }
    }
}

/// Fans must not stay at full power for no reason, and nobody without the PIN may change their power.
pub(super) fn check_fixed_power(module: &Module, facts: &Facts, tally: &mut Tally, now: Instant) {
    // After a slow line, the fans stay at full power for a minute.
    let has_settled = facts.is_steady(secs(65), now)
        && facts.all_fans_fine.lasted(secs(12), now)
        && facts.config_is_older_than(secs(12), now);
    if facts.setup.spec.has_fans() && facts.plan.fans[FIXED_FAN] && has_settled {
        assert_eq!(
            powers(module)[FIXED_FAN],
            FIXED_POWER,
            "the fixed fan does not have its power"
        );
        tally.count("fixed power checked");
    }
}

fn any_fan_failing(facts: &Facts) -> Since {
    Since::longest((0..FANS).map(|fan| facts.failing(fan)))
}

/// Why the fan should be at full power by now. On a good line the daemon has seconds. On any line, the fail-safe
/// sets a limit.
fn overdue_reason(fan: usize, facts: &Facts, now: Instant) -> Option<&'static str> {
    let on_good_line = |reason: Since, time| reason.lasted(time, now) && facts.is_steady(time, now);
    let on_any_line =
        |reason: Since, time| reason.lasted(time + LAST_FEED + facts.plan.failsafe, now);
    let blind = facts.of_inputs(fan, |input| input.broken);
    let stall = any_fan_failing(facts).and(facts.fans[fan].configured);
    if on_good_line(blind, secs(5)) || on_any_line(blind, secs(6)) {
        Some("a sensor is blind")
    } else if on_good_line(facts.of_inputs(fan, |input| input.hot), secs(5)) {
        Some("it is hot")
    } else if on_good_line(stall, secs(9)) && facts.config_is_older_than(secs(9), now) {
        Some("a fan has stalled or crawls")
    } else if on_any_line(facts.fans[fan].unconfigured, secs(0)) {
        Some("it has left the config")
    } else if on_any_line(facts.silent, secs(0)) {
        Some("the daemon is silent")
    } else {
        None
    }
}

fn count_speeding_up(fan: usize, facts: &Facts, tally: &mut Tally) {
    if facts.silent.holds() {
        tally.count("full for a silent daemon");
    } else if facts.of_inputs(fan, |input| input.broken).holds() {
        tally.count("full for a blind sensor");
    } else if facts.of_inputs(fan, |input| input.hot).holds() {
        tally.count("full for heat");
    } else if any_fan_failing(facts).holds() {
        tally.count("full for a stall");
    }
}
