//! The module's watchdog and ATX functions are as the config says, and an exit leaves the module safe.

use std::time::{Duration, Instant};

use super::facts::{Facts, secs};
use crate::daemon::tests::simulation::tally::Tally;
use crate::emulator::{Module, Oddity};
use crate::protocol::command::AtxFunctions;
use crate::protocol::units::{FANS, Percent};

/// The only functions that any plan sets.
const PLANNED_FUNCTIONS: u8 = AtxFunctions::KEYPAD_POWER_ON | AtxFunctions::KEYPAD_POWER_OFF;

#[derive(Default)]
pub(super) struct WatchdogRules {
    atx_at_boot: u8,
    /// The ATX functions when they were last checked, and the module's last restart before that.
    atx_checked: Option<(u8, Option<Instant>)>,
    /// The last moment at which the watchdog must have been fed.
    surely_fed: Option<Instant>,
    /// Its time-out when it was last seen running.
    timeout: Duration,
    /// This daemon has had time to learn what its predecessor left armed.
    daemon_is_informed: bool,
    /// Nothing has gone wrong since well before the exit began.
    exit_must_work: bool,
}

/// Whether the module takes the commands for its watchdog and ATX functions.
pub(super) fn has_working_atx(facts: &Facts) -> bool {
    facts.setup.spec.has_atx() && !facts.setup.oddities.contains(&Oddity::Enclosed)
}

/// Whether the config names ATX functions that cannot be set, because the others cannot be read.
pub(super) fn must_leave_atx_alone(facts: &Facts) -> bool {
    let names_functions = facts.plan.power_on_key.is_some() || facts.plan.power_off_key.is_some();
    names_functions && facts.setup.spec.has_atx() && facts.hides_status()
}

fn has_settled(facts: &Facts, now: Instant) -> bool {
    has_working_atx(facts)
        && facts.is_steady(secs(0), now)
        && facts.config_is_older_than(secs(2), now)
}

impl WatchdogRules {
    pub(super) fn new(module: &Module) -> Self {
        Self {
            atx_at_boot: module.atx().0,
            ..Self::default()
        }
    }

    pub(super) fn is_surely_armed(&self, facts: &Facts, now: Instant) -> bool {
        facts.plan.watchdog.is_some() && has_settled(facts, now)
    }

    pub(super) fn note_new_daemon(&mut self) {
        self.daemon_is_informed = false;
    }

    pub(super) fn note_exit(&mut self, facts: &Facts, now: Instant) {
        self.exit_must_work = facts.is_steady(secs(0), now);
    }

    /// Something was done to the module, which an exit that is under way may fail on.
    pub(super) fn excuse_exit(&mut self) {
        self.exit_must_work = false;
    }

    pub(super) fn check(
        &mut self,
        module: &Module,
        facts: &Facts,
        tally: &mut Tally,
        now: Instant,
    ) {
        let atx = module.atx().0;
        let changed = atx ^ self.atx_at_boot;
        assert_eq!(
            changed & !PLANNED_FUNCTIONS,
            0,
            "ATX functions changed that no config names"
        );
        if let Some(timeout) = module.watchdog() {
            self.timeout = timeout;
            assert!(
                !facts.silent.lasted(timeout + secs(4), now),
                "the watchdog is being fed for a silent daemon"
            );
        }
        if !has_settled(facts, now) {
            return;
        }
        self.surely_fed = Some(now);
        self.daemon_is_informed = true;
        assert_eq!(
            module.watchdog(),
            facts.plan.watchdog,
            "the watchdog is not as configured"
        );
        tally.add("watchdog armed", facts.plan.watchdog.is_some().into());

        let expected = if must_leave_atx_alone(facts) {
            self.atx_at_boot
        } else {
            facts.plan.atx_functions(self.atx_at_boot)
        };
        assert_eq!(atx, expected, "the ATX functions are not as configured");
        if let Some((before, restarted)) = self.atx_checked {
            let is_put_back = restarted == facts.restarted && before != atx && changed == 0;
            tally.add("ATX function put back", is_put_back.into());
        }
        self.atx_checked = Some((atx, facts.restarted));
    }

    pub(super) fn check_reset(&self, facts: &Facts, tally: &mut Tally, at: Instant) {
        // The last feed may have come a period before the last chance of one.
        let has_run_out = self
            .surely_fed
            .is_none_or(|fed| at + secs(6) >= fed + self.timeout);
        assert!(
            has_run_out && !facts.workable.lasted(secs(25), at),
            "the watchdog could have been fed"
        );
        tally.count("watchdog reset");
    }

    /// An exit either leaves the module safe, or says that it could not.
    pub(super) fn check_exit(
        &self,
        result: Result<(), String>,
        module: &Module,
        tally: &mut Tally,
    ) {
        if let Err(why) = result {
            assert!(!self.exit_must_work, "an exit failed on a good line: {why}");
            tally.count("exit that reported a failure");
        } else if self.daemon_is_informed {
            assert_eq!(
                module.watchdog(),
                None,
                "a clean exit left the watchdog armed"
            );
            for fan in (0..FANS).filter(|&fan| module.failsafe().contains(fan)) {
                assert_eq!(
                    module.fan_power()[fan],
                    Percent::FULL,
                    "a clean exit left a fan slow"
                );
            }
            tally.count("clean exit");
        }
    }
}
