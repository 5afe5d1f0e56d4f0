//! Turns key reports into presses: a held arrow repeats, and a report that arrives twice counts once.

use std::time::{Duration, Instant};

use crate::protocol::keys::{Key, KeyEvent};
use crate::protocol::model::Spec;

const REPEAT_AFTER: Duration = Duration::from_millis(500);
const REPEAT_EVERY: Duration = Duration::from_millis(150);
/// About ten seconds' worth, so that a key whose release is lost on the wire does not repeat for ever.
const MAX_REPEATS: u32 = 64;
/// A second report of a press within this time is a duplicate: no finger is this quick.
const DUPLICATE_WITHIN: Duration = Duration::from_millis(20);

/// Whether the admin has Left and Right. A model with no keypad is worked through `faceplate key`, which has all six.
pub(crate) fn has_side_keys(spec: &Spec) -> bool {
    !spec.has_keypad() || spec.has_key(Key::Right)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Press {
    pub key: Key,
    /// How often the key has repeated while held. Zero for the press itself.
    pub repeats: u32,
}

impl Press {
    pub(crate) fn is_repeat(self) -> bool {
        self.repeats > 0
    }
}

impl From<Key> for Press {
    fn from(key: Key) -> Self {
        Self { key, repeats: 0 }
    }
}

#[derive(Debug, Default)]
pub(crate) struct Keypad {
    held: Option<HeldKey>,
}

#[derive(Clone, Copy, Debug)]
struct HeldKey {
    /// The press or repeat that was last given out.
    press: Press,
    at: Instant,
}

impl Keypad {
    pub(crate) fn event(&mut self, event: KeyEvent, now: Instant) -> Option<Press> {
        match event {
            KeyEvent::Released(key) => {
                if self.held.is_some_and(|held| held.press.key == key) {
                    self.held = None;
                }
                None
            }
            KeyEvent::Pressed(key) => {
                if let Some(held) = self.held
                    && held.press.key == key
                    && now < held.at + DUPLICATE_WITHIN
                {
                    return None;
                }
                let press = Press::from(key);
                self.held = Some(HeldKey { press, at: now });
                Some(press)
            }
        }
    }

    /// Stops the key that is down from repeating.
    pub(crate) fn stop_repeating(&mut self) {
        if let Some(held) = &mut self.held {
            held.press.repeats = MAX_REPEATS;
        }
    }

    /// When the key that is down next repeats.
    pub(crate) fn deadline(&self) -> Option<Instant> {
        let HeldKey { press, at } = self.held?;
        if !press.key.is_arrow() || press.repeats >= MAX_REPEATS {
            return None;
        }
        let wait = if press.is_repeat() {
            REPEAT_EVERY
        } else {
            REPEAT_AFTER
        };
        Some(at + wait)
    }

    /// The repeat that is due by `now`, if there is one.
    pub(crate) fn repeat(&mut self, now: Instant) -> Option<Press> {
        if now < self.deadline()? {
            return None;
        }
        let held = self.held.as_mut()?;
        held.press.repeats += 1;
        held.at = now;
        Some(held.press)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_arrows_repeat_and_not_for_ever() {
        for (key, expected) in [(Key::Down, 64), (Key::Enter, 0), (Key::Exit, 0)] {
            let mut keypad = Keypad::default();
            keypad.event(KeyEvent::Pressed(key), Instant::now());
            assert_eq!(
                std::iter::from_fn(|| keypad.repeat(keypad.deadline()?)).count(),
                expected,
                "{key}"
            );
        }
    }

    #[test]
    fn a_doubled_report_is_one_press_and_a_lost_release_costs_none() {
        let mut keypad = Keypad::default();
        let now = Instant::now();
        let presses = [0, 3, 200].map(|millis| {
            keypad.event(
                KeyEvent::Pressed(Key::Enter),
                now + Duration::from_millis(millis),
            )
        });
        assert_eq!(presses.map(|press| press.is_some()), [true, false, true]);
    }
}
