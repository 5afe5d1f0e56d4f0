//! Key reports as presses: a held arrow repeats, and a doubled report counts once.

use std::time::{Duration, Instant};

use crate::protocol::keys::{Key, KeyEvent};

const REPEAT_AFTER: Duration = Duration::from_millis(500);
const REPEAT_EVERY: Duration = Duration::from_millis(150);
/// About ten seconds. If a release is lost on the wire, the key does not repeat for good.
const MOST_REPEATS: u32 = 64;
/// No finger is this quick.
const ECHO: Duration = Duration::from_millis(20);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Press {
    pub key: Key,
    /// Zero for the press itself.
    pub repeats: u32,
}

impl From<Key> for Press {
    fn from(key: Key) -> Self {
        Self { key, repeats: 0 }
    }
}

#[derive(Debug, Default)]
pub(crate) struct Keypad {
    /// The key that is down, and when it last counted.
    held: Option<(Press, Instant)>,
}

impl Keypad {
    pub(crate) fn event(&mut self, event: KeyEvent, now: Instant) -> Option<Press> {
        match event {
            KeyEvent::Released(key) => {
                self.held.take_if(|(press, _)| press.key == key);
                None
            }
            KeyEvent::Pressed(key)
                if self
                    .held
                    .is_some_and(|(press, at)| press.key == key && now < at + ECHO) =>
            {
                None
            }
            KeyEvent::Pressed(key) => Some(self.held.insert((key.into(), now)).0),
        }
    }

    /// The key that is down does no more.
    pub(crate) fn let_go(&mut self) {
        if let Some((press, _)) = &mut self.held {
            press.repeats = MOST_REPEATS;
        }
    }

    pub(crate) fn deadline(&self) -> Option<Instant> {
        let (press, at) = self
            .held
            .filter(|(press, _)| press.key.is_arrow() && press.repeats < MOST_REPEATS)?;
        Some(
            at + if press.repeats == 0 {
                REPEAT_AFTER
            } else {
                REPEAT_EVERY
            },
        )
    }

    pub(crate) fn repeat(&mut self, now: Instant) -> Option<Press> {
        self.deadline().filter(|&deadline| deadline <= now)?;
        let (press, at) = self.held.as_mut()?;
        press.repeats += 1;
        *at = now;
        Some(*press)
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
        let (mut keypad, now) = (Keypad::default(), Instant::now());
        let presses = [0, 3, 200].map(|millis| {
            keypad.event(
                KeyEvent::Pressed(Key::Enter),
                now + Duration::from_millis(millis),
            )
        });
        assert_eq!(presses.map(|press| press.is_some()), [true, false, true]);
    }
}
