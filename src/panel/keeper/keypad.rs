//! Key events, from reports or from polling. What a key means is not decided here.

use std::time::{Duration, Instant};

use crate::panel::effects::ms;
use crate::panel::exchange::{Failure, Outcome};
use crate::panel::state::LinkEvent;
use crate::protocol::command::Command;
use crate::protocol::keys::{Key, KeyEvent, KeySet};
use crate::protocol::reply::{KeyPoll, Reply};

const TYPING_POLL: Duration = ms(25);
/// Shorter than any restart, so that none goes unnoticed.
const IDLE_POLL: Duration = ms(200);
const TYPING_LASTS: Duration = ms(3000);
/// Where keys are reported, how often to ask whether one is still down, in case its release was lost.
const HELD_POLL: Duration = ms(300);
/// No finger repeats an event this fast, but a line can.
const ECHO: Duration = ms(30);

#[derive(Debug)]
pub(crate) struct Keypad {
    polled: bool,
    held: KeySet,
    last_event: Option<(KeyEvent, Instant)>,
    last_poll: Instant,
    /// The first poll tells of keys that were tapped before anybody listened.
    primed: bool,
    refused: bool,
    /// A poll has shown a key at least once, so an empty one means that none is down.
    proven: bool,
}

impl Keypad {
    pub(crate) fn new(polled: bool, now: Instant) -> Self {
        Self {
            polled,
            held: KeySet::NONE,
            last_event: None,
            last_poll: now,
            primed: false,
            refused: false,
            proven: false,
        }
    }

    pub(crate) fn deadline(&self, now: Instant) -> Option<Instant> {
        let held = self.held != KeySet::NONE;
        let typing = held
            || self
                .last_event
                .is_some_and(|(_, at)| now < at + TYPING_LASTS);
        let pause = match self.polled {
            true if !self.primed => Duration::ZERO,
            true if typing => TYPING_POLL,
            true => IDLE_POLL,
            false if held && !self.refused => HELD_POLL,
            false => return None,
        };
        Some(self.last_poll + pause)
    }

    pub(crate) fn next(&mut self, now: Instant) -> Option<Command> {
        self.deadline(now).filter(|&due| now >= due)?;
        self.last_poll = now;
        Some(Command::PollKeys)
    }

    pub(crate) fn reported(&mut self, event: KeyEvent, now: Instant, events: &mut Vec<LinkEvent>) {
        if self
            .last_event
            .is_some_and(|(last, at)| last == event && now < at + ECHO)
        {
            return;
        }
        self.last_poll = now;
        self.emit(event, now, events);
    }

    pub(crate) fn hear(&mut self, outcome: &Outcome, now: Instant, events: &mut Vec<LinkEvent>) {
        self.refused = outcome.result == Err(Failure::Refused);
        let Ok(Reply::Keys(mut poll)) = outcome.result else {
            self.primed |= self.refused;
            return;
        };
        self.proven |= poll != KeyPoll::default();
        if !self.polled && !self.proven {
            self.refused = true;
            return;
        }
        if !std::mem::replace(&mut self.primed, true) || !self.polled {
            poll = KeyPoll {
                down: poll.down,
                ..KeyPoll::default()
            };
        }
        // The order within one poll is lost. With Exit and Enter before the arrows, a wrong guess cannot turn
        // "Enter on No, then an arrow" into a Yes.
        for key in Key::ALL.into_iter().rev() {
            let (down, pressed) = (poll.down.contains(key), poll.pressed.contains(key));
            if self.held.contains(key) && (!down || pressed) {
                self.emit(KeyEvent::Released(key), now, events);
            }
            if self.polled && !self.held.contains(key) && (down || pressed) {
                self.emit(KeyEvent::Pressed(key), now, events);
                if !down {
                    self.emit(KeyEvent::Released(key), now, events);
                }
            }
        }
    }

    /// For when the real releases can no longer arrive.
    pub(crate) fn release_all(&mut self, events: &mut Vec<LinkEvent>) {
        events.extend(
            std::mem::take(&mut self.held)
                .iter()
                .map(|key| LinkEvent::Key(KeyEvent::Released(key))),
        );
    }

    fn emit(&mut self, event: KeyEvent, now: Instant, events: &mut Vec<LinkEvent>) {
        match event {
            KeyEvent::Pressed(key) => self.held.set(key, true),
            KeyEvent::Released(key) => self.held.set(key, false),
        }
        self.last_event = Some((event, now));
        events.push(LinkEvent::Key(event));
    }
}
