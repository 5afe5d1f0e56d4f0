//! Turns key reports and polls into key events. What a key means is not decided here.

use std::time::{Duration, Instant};

use crate::panel::exchange::{Failure, Outcome};
use crate::panel::state::LinkEvent;
use crate::protocol::command::Command;
use crate::protocol::keys::{Key, KeyEvent, KeySet};
use crate::protocol::reply::{KeyPoll, Reply};

const TYPING_POLL: Duration = Duration::from_millis(25);
/// Shorter than any restart, so that none goes unnoticed.
const IDLE_POLL: Duration = Duration::from_millis(200);
/// How long polling stays fast after a key.
const TYPING_TIME: Duration = Duration::from_secs(3);
/// Where keys are reported, how often to ask whether one is still down, in case its release was lost.
const HELD_POLL: Duration = Duration::from_millis(300);
/// The same report twice within this time was repeated by the line. No finger is that fast.
const REPEAT_TIME: Duration = Duration::from_millis(30);
/// How long someone counts as being at the keys after pressing one.
const ATTENDED_TIME: Duration = Duration::from_secs(30);

#[derive(Clone, Copy, Debug)]
struct Report {
    event: KeyEvent,
    at: Instant,
}

#[derive(Debug)]
pub(super) struct Keypad {
    /// The module cannot report keys, so they have to be polled.
    is_polled: bool,
    held: KeySet,
    last_report: Option<Report>,
    last_event: Option<Instant>,
    last_poll: Instant,
    /// The first poll also shows keys that were pressed before the link listened, which must not count.
    has_polled: bool,
    /// The last poll was refused, or could not be believed.
    poll_failed: bool,
    /// A poll has shown a key at least once, so an empty one means that none is down.
    is_poll_proven: bool,
    /// The last poll was made while the screen was being proven.
    is_watching_exit: bool,
    exit_reported_since_poll: bool,
}

impl Keypad {
    pub(super) fn new(is_polled: bool, now: Instant) -> Self {
        Self {
            is_polled,
            held: KeySet::NONE,
            last_report: None,
            last_event: None,
            last_poll: now,
            has_polled: false,
            poll_failed: false,
            is_poll_proven: false,
            is_watching_exit: false,
            exit_reported_since_poll: false,
        }
    }

    /// Until when someone counts as being at the keys of a module that reports them.
    pub(super) fn attended_until(&self) -> Option<Instant> {
        Some(self.last_report?.at + ATTENDED_TIME)
    }

    pub(super) fn deadline(&self, now: Instant) -> Option<Instant> {
        let is_held = self.held != KeySet::NONE;
        let is_typing = is_held || self.last_event.is_some_and(|at| now < at + TYPING_TIME);
        let pause = if !self.is_polled {
            if !is_held || self.poll_failed {
                return None;
            }
            HELD_POLL
        } else if !self.has_polled {
            Duration::ZERO
        } else if is_typing {
            TYPING_POLL
        } else {
            IDLE_POLL
        };
        Some(self.last_poll + pause)
    }

    pub(super) fn next(&mut self, now: Instant) -> Option<Command> {
        if now < self.deadline(now)? {
            return None;
        }
        self.last_poll = now;
        Some(Command::PollKeys)
    }

    pub(super) fn stop_watching_exit(&mut self) {
        self.is_watching_exit = false;
    }

    pub(super) fn handle_report(
        &mut self,
        event: KeyEvent,
        now: Instant,
        events: &mut Vec<LinkEvent>,
    ) {
        let is_repeat = |last: Report| last.event == event && now < last.at + REPEAT_TIME;
        if self.last_report.is_some_and(is_repeat) {
            return;
        }
        self.last_report = Some(Report { event, at: now });
        self.last_poll = now;
        self.exit_reported_since_poll |= event == KeyEvent::Pressed(Key::Exit);
        // The restart marker may mute the release of Enter and Exit. Neither repeats, so each counts as a tap.
        match event {
            KeyEvent::Pressed(key) if !key.is_arrow() => self.emit_tap(key, now, events),
            KeyEvent::Released(key) if !key.is_arrow() => {}
            _ => self.emit(event, now, events),
        }
    }

    /// With `watch_exit`, an Exit whose report was lost counts too, because it may be cancelling a reset.
    pub(super) fn handle_poll(
        &mut self,
        outcome: &Outcome,
        watch_exit: bool,
        events: &mut Vec<LinkEvent>,
    ) {
        let now = outcome.ended;
        let exit_was_reported = std::mem::take(&mut self.exit_reported_since_poll);
        self.poll_failed = outcome.result == Err(Failure::Refused);
        if watch_exit && !outcome.is_answered() {
            events.push(LinkEvent::KeysMissed);
        }
        let Ok(Reply::Keys(poll)) = outcome.result else {
            self.has_polled |= self.poll_failed;
            return;
        };
        self.is_poll_proven |= poll != KeyPoll::default();
        if self.is_polled {
            let pressed = if self.has_polled {
                poll.pressed
            } else {
                KeySet::NONE
            };
            self.has_polled = true;
            self.emit_polled_keys(poll.down, pressed, now, events);
            return;
        }
        if self.is_watching_exit && poll.pressed.contains(Key::Exit) && !exit_was_reported {
            self.emit_tap(Key::Exit, now, events);
        }
        self.is_watching_exit = watch_exit;
        if !self.is_poll_proven {
            self.poll_failed = true;
            return;
        }
        for key in self.held.iter() {
            if !poll.down.contains(key) {
                self.emit(KeyEvent::Released(key), now, events);
            }
        }
    }

    /// For when the real releases can no longer arrive.
    pub(super) fn release_all(&mut self, events: &mut Vec<LinkEvent>) {
        for key in std::mem::take(&mut self.held).iter() {
            events.push(LinkEvent::Key(KeyEvent::Released(key)));
        }
    }

    fn emit_polled_keys(
        &mut self,
        down: KeySet,
        pressed: KeySet,
        now: Instant,
        events: &mut Vec<LinkEvent>,
    ) {
        // A poll does not give the order of the keys. With Exit and Enter before the arrows, a wrong guess cannot
        // turn "Enter on No, then an arrow" into a Yes.
        for key in Key::ALL.into_iter().rev() {
            let is_down = down.contains(key);
            let was_pressed = pressed.contains(key);
            if self.held.contains(key) && (!is_down || was_pressed) {
                self.emit(KeyEvent::Released(key), now, events);
            }
            if !self.held.contains(key) && (is_down || was_pressed) {
                self.emit(KeyEvent::Pressed(key), now, events);
                if !is_down {
                    self.emit(KeyEvent::Released(key), now, events);
                }
            }
        }
    }

    fn emit_tap(&mut self, key: Key, now: Instant, events: &mut Vec<LinkEvent>) {
        self.emit(KeyEvent::Pressed(key), now, events);
        self.emit(KeyEvent::Released(key), now, events);
    }

    fn emit(&mut self, event: KeyEvent, now: Instant, events: &mut Vec<LinkEvent>) {
        match event {
            KeyEvent::Pressed(key) => self.held.set(key, true),
            KeyEvent::Released(key) => self.held.set(key, false),
        }
        self.last_event = Some(now);
        events.push(LinkEvent::Key(event));
    }
}
