//! When a fan may be slow.

use std::time::{Duration, Instant};

use super::{Oracle, Since, secs};
use crate::daemon::tests::simulation::plan::{FIXED_POWER, HOT, NAMES, Plan, SENSORS};
use crate::emulator::{Control, Module, probe_id};

/// How long a daemon that has stopped may still be feeding, with a packet that the line holds back.
const LAST_FEED: Duration = Duration::from_millis(3200);

#[derive(Clone, Copy, Default)]
struct Probe {
    attached: Since,
    working: Since,
    broken: Since,
    hot: bool,
}

/// The reasons for one fan to be at full power.
#[derive(Clone, Copy, Default)]
struct Reasons {
    blind: Since,
    hot: Since,
    stall: Since,
    named: Since,
    unnamed: Since,
}

pub(super) struct Cooling {
    pub reloaded: Instant,
    began: Instant,
    boot_power: [u8; 4],
    last_power: [u8; 4],
    ever_named: [bool; 4],
    probes: [Probe; NAMES.len()],
    stalled: [bool; 4],
    all_turning: Since,
    reasons: [Reasons; 4],
}

impl Cooling {
    pub(super) fn new(module: &Module, now: Instant) -> Self {
        let boot_power = module.fan_power().map(|power| power.get());
        let probes = [Probe {
            attached: Since(Some(now)),
            working: Since(Some(now)),
            ..Probe::default()
        }; _];
        let (ever_named, stalled, all_turning, reasons) = Default::default();
        let last_power = boot_power;
        Self {
            reloaded: now,
            began: now,
            boot_power,
            last_power,
            ever_named,
            probes,
            stalled,
            all_turning,
            reasons,
        }
    }

    pub(super) fn reckon(&mut self, plan: &Plan, now: Instant) {
        self.all_turning.set(!self.stalled.contains(&true), now);
        for (fan, reasons) in self.reasons.iter_mut().enumerate() {
            let named = plan.fans[fan];
            let mut sensors = SENSORS
                .get(fan)
                .into_iter()
                .flat_map(|&sensors| sensors)
                .map(|&probe| self.probes[probe]);
            self.ever_named[fan] |= named;
            reasons.named.set(named, now);
            // One sensor's failure does not carry on another's.
            let broken = sensors.clone().filter_map(|probe| probe.broken.0).min();
            reasons.blind = Since(
                broken
                    .zip(reasons.named.0)
                    .map(|(broken, named)| broken.max(named)),
            );
            reasons
                .hot
                .set(named && sensors.any(|probe| probe.hot), now);
            reasons.stall.set(
                named && (0..4).any(|other| self.stalled[other] && plan.fans[other]),
                now,
            );
            reasons.unnamed.set(!named, now);
        }
    }
}

impl Oracle {
    pub(super) fn sensor_control(&mut self, control: Control, now: Instant) {
        let (id, degrees) = match control {
            Control::Stall(fan, stalled) => {
                self.cooling.stalled[fan] = stalled;
                // One stall does not carry on another.
                self.cooling
                    .reasons
                    .iter_mut()
                    .for_each(|reasons| reasons.stall = Since(None));
                if stalled {
                    self.count("stall");
                }
                return;
            }
            Control::Probe(id, degrees) => (id, Some(degrees)),
            Control::FailProbe(id) | Control::RemoveProbe(id) => (id, None),
            _ => return,
        };
        let Some(probe) = (0..NAMES.len()).find(|&probe| probe_id(probe as u8 + 1) == id) else {
            return self.count("probe index shift");
        };
        let probe = &mut self.cooling.probes[probe];
        probe.attached.set(control != Control::RemoveProbe(id), now);
        probe.working.set(degrees.is_some(), now);
        probe.broken.set(degrees.is_none(), now);
        probe.hot = degrees.is_some_and(|degrees| degrees >= HOT.into());
        if degrees.is_none() {
            self.count("probe failure");
        }
    }

    /// A module finds only the probes that are attached when it starts.
    pub(super) fn must_read(&self, probe: usize, now: Instant) -> bool {
        let Probe {
            attached, working, ..
        } = self.cooling.probes[probe];
        attached
            .0
            .is_some_and(|since| since <= self.restarted.unwrap_or(self.cooling.began))
            && working.lasted(secs(4), now)
            && now >= self.cooling.reloaded + secs(4)
            && self.is_steady(secs(3), now)
    }

    pub(super) fn check_fans(&mut self, module: &Module, now: Instant) {
        let (powers, guarded) = (
            module.fan_power().map(|power| power.get()),
            module.failsafe(),
        );
        let before = std::mem::replace(&mut self.cooling.last_power, powers);
        for (fan, power) in powers.into_iter().enumerate() {
            let (port, as_booted) = (fan + 1, power == self.cooling.boot_power[fan]);
            assert!(
                self.cooling.ever_named[fan] || as_booted,
                "fan {port} is in no config, but has {power}%"
            );
            if power == 100 && before[fan] < 100 {
                self.note_speeding_up(fan);
            } else if power < before[fan] && !as_booted {
                self.count("fan slowed");
            }
            if power == 100 {
                continue;
            }
            let settled = self.is_steady(secs(0), now) && now >= self.cooling.reloaded + secs(2);
            // A boot state with slow fans is beyond the daemon until it has noticed the restart.
            if as_booted && !(self.plan.fans[fan] && settled) {
                continue;
            }
            assert!(
                guarded.contains(fan),
                "fan {port} has {power}% with no fail-safe"
            );
            if let Some(reason) = self.overdue(fan, now) {
                panic!("fan {port} still has {power}%, although {reason}");
            }
        }
        let fixed = SENSORS
            .iter()
            .position(|sensors| sensors.is_empty())
            .unwrap();
        if now >= self.next_survey
            && self.plan.fans[fixed]
            // A slow line leaves the fans at full power for a minute.
            && self.is_steady(secs(65), now)
            && self.cooling.all_turning.lasted(secs(12), now)
            && now >= self.cooling.reloaded + secs(12)
            && self.consent.last_key.is_none_or(|at| now >= at + secs(750))
        {
            assert_eq!(
                powers[fixed], FIXED_POWER,
                "nothing keeps the fixed fan from its power"
            );
            self.count("fixed power checked");
        }
    }

    /// On a good line the daemon has seconds. On any line, the fail-safe sets a limit.
    fn overdue(&self, fan: usize, now: Instant) -> Option<&'static str> {
        let Reasons {
            blind,
            hot,
            stall,
            unnamed,
            ..
        } = self.cooling.reasons[fan];
        let steadily = |reason: Since, time| reason.lasted(time, now) && self.is_steady(time, now);
        let at_worst =
            |reason: Since, time| reason.lasted(time + LAST_FEED + self.plan.failsafe, now);
        if steadily(blind, secs(5)) || at_worst(blind, secs(6)) {
            Some("a sensor is blind")
        } else if steadily(hot, secs(5)) {
            Some("it is hot")
        } else if steadily(stall, secs(7)) && now >= self.cooling.reloaded + secs(7) {
            Some("a fan has stalled")
        } else if at_worst(unnamed, secs(0)) {
            Some("it has left the config")
        } else if at_worst(self.silent, secs(0)) {
            Some("the daemon is silent")
        } else {
            None
        }
    }

    fn note_speeding_up(&mut self, fan: usize) {
        let Reasons {
            blind, hot, stall, ..
        } = self.cooling.reasons[fan];
        let reasons = [
            (self.silent, "full for a silent daemon"),
            (blind, "full for a blind sensor"),
            (hot, "full for heat"),
            (stall, "full for a stall"),
        ];
        if let Some((_, what)) = reasons.into_iter().find(|(reason, _)| reason.0.is_some()) {
            self.count(what);
        }
    }
}
