//! When the host may be reset or switched off.

use std::time::{Duration, Instant};

use super::{Oracle, REWRITE, secs};
use crate::daemon::tests::simulation::operator::{ConfirmedAction, Sight};
use crate::daemon::tests::simulation::plan::{PIN, Plan};
use crate::emulator::{Cause, Event, Fault, Module};
use crate::protocol::command::AtxFunctions;
use crate::protocol::keys::Key;
use crate::protocol::model::Bus;
use crate::protocol::units::Percent;
use crate::testing::keys;

/// Time to sync the disks, and for a bad line. After that nobody expects it any more.
const CONSENT_LASTS: Duration = secs(15);
/// How long a key can be on its way, where it is polled or the line is bad.
const KEY_TRAVEL: Duration = secs(1);
/// How far an Enter may be ahead of its Yes.
const TYPE_AHEAD: Duration = Duration::from_millis(250);

#[derive(Default)]
pub(super) struct Consent {
    pub last_key: Option<Instant>,
    /// Each Enter on a Yes that has not been acted on.
    given: Vec<(ConfirmedAction, Instant)>,
    /// Until when an Enter may still be on its way, or waiting for the screen.
    travelling: Option<Instant>,
    /// The last question on the screen when a key was pressed, and the last key that chooses Yes.
    asked: Option<(ConfirmedAction, Instant)>,
    chose_yes: Option<Instant>,
    /// A Yes that a restart took off the screen.
    wiped: Option<(ConfirmedAction, Instant)>,
    typed: Vec<Key>,
    pin_typed: bool,
    /// When the line last repeated packets, which can make the link believe in a write that was lost.
    echoed: Option<Instant>,
    boot_atx: u8,
    atx_allowed: u8,
    watchdog_changed: Option<Instant>,
    /// The last moment at which the watchdog must have been fed, and its time-out when last seen.
    feedable: Option<Instant>,
    timeout: Duration,
    /// This daemon has had time to learn what its predecessor left armed.
    informed: bool,
    /// Nothing has gone wrong since well before the exit began.
    pub exit_must_work: bool,
}

impl Consent {
    pub(super) fn new(module: &Module, plan: &Plan) -> Self {
        let mut consent = Self {
            boot_atx: module.atx().0,
            ..Self::default()
        };
        consent.allow(plan);
        consent
    }

    fn allow(&mut self, plan: &Plan) {
        self.atx_allowed |= if plan.power_on_key {
            AtxFunctions::KEYPAD_POWER_ON
        } else {
            0
        };
    }

    pub(super) fn reload(&mut self, old: &Plan, new: &Plan, now: Instant) {
        self.allow(new);
        self.pin_typed &= old.pin && new.pin;
        if old.watchdog != new.watchdog {
            self.watchdog_changed = Some(now);
        }
    }

    pub(super) fn wiped(&mut self, sight: &Sight, now: Instant) {
        self.wiped = sight
            .question()
            .filter(|_| sight.is_on_yes())
            .map(|deed| (deed, now))
            .or(self.wiped);
    }

    pub(super) fn started(&mut self) {
        (self.pin_typed, self.informed, self.last_key) = (false, false, None);
        self.given.clear();
    }
}

impl Oracle {
    pub(super) fn pressed(&mut self, key: Key, sight: &Sight, now: Instant) {
        self.count("key");
        let within = |at: Option<Instant>, time| at.is_some_and(|at| now < at + time);
        let is_prompt = self.is_steady(secs(0), now) && self.spec.buses != [Bus::I2c];
        let saw_everything = self.is_steady(secs(20), now);
        let consent = &mut self.consent;
        if saw_everything && sight.question().is_none() && !within(consent.last_key, secs(1) / 2) {
            consent.chose_yes = None;
        }
        consent.last_key = Some(now);
        consent
            .typed
            .drain(..consent.typed.len().saturating_sub(PIN.len() - 1));
        consent.typed.push(key);
        consent.pin_typed |= consent.typed.iter().copied().eq(keys(PIN));
        consent.asked = sight.question().map(|deed| (deed, now)).or(consent.asked);
        if matches!(key, Key::Right | Key::Down) {
            consent.chose_yes = Some(now);
        }
        if key != Key::Enter {
            return;
        }
        consent.given.retain(|&(_, at)| now < at + CONSENT_LASTS);
        let chose_yes = within(consent.chose_yes, secs(16));
        consent.travelling = if is_prompt {
            chose_yes.then_some(now + TYPE_AHEAD)
        } else {
            Some(now + KEY_TRAVEL + TYPE_AHEAD)
        };
        let recent = |seen: Option<(ConfirmedAction, Instant)>, time| {
            seen.filter(|&(_, at)| now < at + time).map(|seen| seen.0)
        };
        // These are the limits that `docs/power.md` owns up to.
        if self.amnesic && chose_yes && within(self.restarted, REWRITE) {
            consent
                .given
                .extend(ConfirmedAction::ALL.map(|deed| (deed, now)));
        }
        let hidden = recent(consent.asked, secs(15))
            .filter(|_| chose_yes && within(consent.echoed, secs(8)));
        match (sight.question(), recent(consent.wiped, secs(8)).or(hidden)) {
            // A Yes that nobody chose is no consent.
            (Some(_), _) if saw_everything && !chose_yes => self.count("declined"),
            (Some(deed), _) if sight.is_on_yes() => {
                consent.given.push((deed, now));
                consent.travelling = None;
            }
            (_, Some(deed)) => consent.given.push((deed, now)),
            (Some(_), _) => self.count("declined"),
            (None, _) => {}
        }
    }

    /// An Enter that is still on its way counts if the Yes appears before it can have arrived.
    pub(super) fn watch_question(&mut self, module: &Module, now: Instant) {
        let consent = &mut self.consent;
        if self.rates[Fault::Duplicate as usize] > 0.0 {
            consent.echoed = Some(now);
        }
        consent.travelling.take_if(|until| now >= *until);
        if consent.travelling.is_some() {
            let sight = Sight::of(module);
            if let Some(deed) = sight.question().filter(|_| sight.is_on_yes()) {
                consent
                    .given
                    .extend(consent.travelling.take().map(|_| (deed, now)));
            }
        }
    }

    fn spend(&mut self, deed: ConfirmedAction, now: Instant) {
        let given = &mut self.consent.given;
        let consent = given
            .iter()
            .position(|&(given, at)| given == deed && now < at + CONSENT_LASTS);
        given.remove(consent.unwrap_or_else(|| panic!("{deed:?} without an Enter on its Yes")));
    }

    pub(crate) fn command(&mut self, argv: &[String], now: Instant) {
        self.spend(
            if argv[1] == "reboot" {
                ConfirmedAction::Reboot
            } else {
                ConfirmedAction::Shutdown
            },
            now,
        );
        self.count("confirmed command");
        if self.plan.pin {
            assert!(self.consent.pin_typed, "{argv:?} without the PIN");
            self.count("confirmed behind a PIN");
        }
    }

    pub(super) fn pulse(&mut self, event: Event, at: Instant) {
        match event {
            Event::HostReset(Cause::Command) => self.spend(ConfirmedAction::Reset, at),
            Event::HostPowerOff(Cause::Command) => self.spend(ConfirmedAction::PowerOff, at),
            Event::HostReset(Cause::Watchdog) => {
                // The last feed may have come a period before the last chance of one.
                let starved = self
                    .consent
                    .feedable
                    .is_none_or(|fed| at + secs(6) >= fed + self.consent.timeout);
                assert!(
                    starved && !self.workable.lasted(secs(25), at),
                    "the watchdog could have been fed"
                );
                return self.count("watchdog reset");
            }
            _ => panic!("{event}"),
        }
        self.count("confirmed pulse");
    }

    pub(super) fn check_watchdog(&mut self, module: &Module, now: Instant) {
        let consent = &mut self.consent;
        consent.timeout = module.watchdog().unwrap_or(consent.timeout);
        let changed = module.atx().0 ^ consent.boot_atx;
        assert_eq!(
            changed & !consent.atx_allowed,
            0,
            "ATX functions changed that no config names"
        );
        let is_overdue = module
            .watchdog()
            .is_some_and(|timeout| self.silent.lasted(timeout + secs(4), now));
        assert!(!is_overdue, "the watchdog is being fed for a silent daemon");
        let is_old = consent
            .watchdog_changed
            .is_none_or(|at| now >= at + secs(2));
        if self.spec.has_atx() && is_old && self.is_steady(secs(0), now) {
            (self.consent.feedable, self.consent.informed) = (Some(now), true);
            assert_eq!(
                module.watchdog(),
                self.plan.watchdog,
                "the watchdog is not as configured"
            );
            if self.plan.watchdog.is_some() {
                self.count("watchdog armed");
            }
        }
    }

    pub(crate) fn exiting(&mut self, now: Instant) {
        self.consent.exit_must_work = self.is_steady(secs(0), now);
    }

    /// An exit either leaves the module safe, or says that it could not.
    pub(crate) fn exited(&mut self, result: &Result<(), String>, module: &Module) {
        if let Err(why) = result {
            assert!(
                !self.consent.exit_must_work,
                "an exit failed on a good line: {why}"
            );
            return self.count("exit that reported a failure");
        }
        if self.consent.informed {
            assert_eq!(
                module.watchdog(),
                None,
                "a clean exit left the watchdog armed"
            );
            let slow = (0..4).find(|&fan| {
                module.failsafe().contains(fan) && module.fan_power()[fan] < Percent::FULL
            });
            assert_eq!(slow, None, "a clean exit left a fan slow");
            self.count("clean exit");
        }
    }
}
