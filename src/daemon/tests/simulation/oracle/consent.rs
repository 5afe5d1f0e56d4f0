//! When the keypad may reboot, reset or switch off the host.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::facts::{Facts, is_within, secs};
use crate::daemon::tests::simulation::operator::{ConfirmedAction, ScreenText};
use crate::daemon::tests::simulation::plan::{Plan, pin_for};
use crate::daemon::tests::simulation::tally::Tally;
use crate::emulator::Module;
use crate::protocol::keys::Key;
use crate::protocol::model::Bus;
use crate::testing::keys;

/// How long after its Enter a command may start, on a bad line.
const COMMAND_WITHIN: Duration = secs(7);
/// The same for a hard reset or power-off, each of whose five numbers can be as late.
const PULSE_WITHIN: Duration = secs(40);
const COUNTDOWN: Duration = secs(5);
/// How long a key can be on its way, where it is polled or the line is bad.
const KEY_TRAVEL: Duration = secs(1);
/// The same on a good serial line, behind a USB bridge.
const GOOD_KEY_TRAVEL: Duration = Duration::from_millis(25);
/// An Enter may be ahead of its Yes, if that appears this soon after the key that chose it.
const TYPE_AHEAD: Duration = Duration::from_millis(250);
/// A power that was set from the menu has ended this long after the last key.
const MANUAL_LASTS: Duration = secs(750);

/// An Enter on a Yes.
struct Consent {
    action: ConfirmedAction,
    at: Instant,
}

/// What the screen has shown of the latest countdown.
#[derive(Default)]
struct Countdown {
    shown_for: Duration,
    /// When the screen was last looked at, if it showed the countdown then.
    showing_at: Option<Instant>,
    is_cancelled: bool,
}

#[derive(Default)]
pub(super) struct ConsentRules {
    last_key: Option<Instant>,
    /// The last key that was pressed by someone who may change a fan's power.
    last_trusted_key: Option<Instant>,
    /// The last key that chooses Yes.
    chose_yes: Option<Instant>,
    /// Those that have not been acted on.
    given: Vec<Consent>,
    /// Until when an Enter may still be on its way, or waiting for the screen.
    enter_travels_until: Option<Instant>,
    last_keys: VecDeque<Key>,
    pin_typed: bool,
    countdown: Countdown,
}

impl ConsentRules {
    pub(super) fn may_have_set_a_fan(&self, now: Instant) -> bool {
        is_within(self.last_trusted_key, MANUAL_LASTS, now)
            // Anyone may start a self-test, which speeds the fans up.
            || is_within(self.last_key, secs(20), now)
    }

    pub(super) fn note_reload(&mut self, old: &Plan, new: &Plan, now: Instant) {
        self.pin_typed &= old.pin.is_some() && new.pin.is_some();
        if new.pin.is_none() && is_within(self.last_key, secs(5), now) {
            self.last_trusted_key = self.last_key;
        }
    }

    /// `screen` is what the module showed when the key was pressed.
    pub(super) fn note_key(
        &mut self,
        key: Key,
        screen: &ScreenText,
        facts: &Facts,
        tally: &mut Tally,
        now: Instant,
    ) {
        tally.count("key");
        let daemon_saw_everything = facts.is_steady(secs(20), now);
        if daemon_saw_everything
            && screen.question().is_none()
            && !is_within(self.last_key, secs(1) / 2, now)
        {
            self.chose_yes = None;
        }
        self.last_key = Some(now);
        self.note_pin_key(key, facts, now);
        match key {
            Key::Right | Key::Down => self.chose_yes = Some(now),
            Key::Enter => self.note_enter(screen, daemon_saw_everything, facts, tally, now),
            Key::Exit
                if screen.shows_countdown()
                    && self.countdown.shown_for < COUNTDOWN - TYPE_AHEAD =>
            {
                self.countdown.is_cancelled = true;
                tally.count("countdown cancelled");
            }
            _ => {}
        }
    }

    fn note_pin_key(&mut self, key: Key, facts: &Facts, now: Instant) {
        let pin = pin_for(facts.setup.spec);
        if self.last_keys.len() == pin.len() {
            self.last_keys.pop_front();
        }
        self.last_keys.push_back(key);
        self.pin_typed |= self.last_keys.iter().copied().eq(keys(pin));
        if self.pin_typed || facts.plan.pin.is_none() {
            self.last_trusted_key = Some(now);
        }
    }

    fn note_enter(
        &mut self,
        screen: &ScreenText,
        daemon_saw_everything: bool,
        facts: &Facts,
        tally: &mut Tally,
        now: Instant,
    ) {
        self.given.retain(|consent| now < consent.at + PULSE_WITHIN);
        let chose_yes = is_within(self.chose_yes, secs(16), now);
        let arrives_at_once = facts.is_steady(secs(0), now) && facts.setup.bus != Bus::I2c;
        self.enter_travels_until = if arrives_at_once {
            self.chose_yes
                .map(|at| (at + TYPE_AHEAD).max(now) + GOOD_KEY_TRAVEL)
        } else {
            Some(now + KEY_TRAVEL + TYPE_AHEAD)
        };
        // A Yes that nobody chose is no consent.
        let is_chosen = chose_yes || !daemon_saw_everything;
        match screen.question_on_yes() {
            Some(action) if is_chosen => self.give(action, now),
            _ if screen.question().is_some() => tally.count("declined"),
            _ => {}
        }
    }

    fn give(&mut self, action: ConfirmedAction, at: Instant) {
        self.given.push(Consent { action, at });
        self.enter_travels_until = None;
        self.countdown = Countdown::default();
    }

    /// Follows the screen while an Enter is on its way or a countdown may be running.
    pub(super) fn watch_screen(&mut self, module: &Module, now: Instant) {
        self.enter_travels_until.take_if(|until| now >= *until);
        let may_count_down = self.given.iter().any(|consent| {
            let is_hard = matches!(
                consent.action,
                ConfirmedAction::Reset | ConfirmedAction::PowerOff
            );
            is_hard && now < consent.at + PULSE_WITHIN
        });
        if self.enter_travels_until.is_none() && !may_count_down {
            return;
        }
        let screen = ScreenText::of(module);
        // An Enter counts if its Yes appears before it can have arrived.
        if self.enter_travels_until.is_some()
            && let Some(action) = screen.question_on_yes()
        {
            self.give(action, now);
        }
        if let Some(before) = self.countdown.showing_at {
            self.countdown.shown_for += now - before;
        }
        self.countdown.showing_at = screen.shows_countdown().then_some(now);
    }

    fn spend(&mut self, action: ConfirmedAction, within: Duration, now: Instant) {
        let mut given = self.given.iter();
        match given.rposition(|consent| consent.action == action && now < consent.at + within) {
            Some(index) => self.given.remove(index),
            None => panic!("{action:?} without an Enter on its Yes"),
        };
    }

    pub(super) fn check_command(
        &mut self,
        action: ConfirmedAction,
        facts: &Facts,
        tally: &mut Tally,
        now: Instant,
    ) {
        self.spend(action, COMMAND_WITHIN, now);
        tally.count("confirmed command");
        self.check_pin(action, facts, tally);
    }

    fn check_pin(&self, action: ConfirmedAction, facts: &Facts, tally: &mut Tally) {
        if facts.plan.pin.is_some() {
            assert!(self.pin_typed, "{action:?} without the PIN");
            tally.count("confirmed behind a PIN");
        }
    }

    pub(super) fn check_pulse(
        &mut self,
        action: ConfirmedAction,
        facts: &Facts,
        tally: &mut Tally,
        now: Instant,
    ) {
        self.spend(action, PULSE_WITHIN, now);
        // A PIN may have been added while the command was on its way.
        if facts.config_is_older_than(secs(3), now) {
            self.check_pin(action, facts, tally);
        }
        let Countdown {
            shown_for,
            is_cancelled,
            ..
        } = self.countdown;
        assert!(
            shown_for >= COUNTDOWN,
            "{action:?} after a countdown of only {shown_for:?}"
        );
        assert!(!is_cancelled, "{action:?} although Exit was pressed");
        tally.count("confirmed pulse");
    }
}
