//! The PIN: entering it, and the wait that grows with each wrong try.

use std::time::{Duration, Instant};

use super::keypad::has_side_keys;
use crate::protocol::keys::Key;
use crate::protocol::model::Spec;
use crate::screen::canvas::{Canvas, Cell};
use crate::screen::pen::Pen;

/// The most keys in a PIN: as many as fit on the screen.
pub(crate) const LONGEST: usize = 16;
const FIRST_WAIT: Duration = Duration::from_secs(2);
const LONGEST_WAIT: Duration = Duration::from_secs(300);

/// Closing the menu or reloading the config does not cut a wait short.
#[derive(Debug, Default)]
pub(super) struct Lock {
    open: bool,
    wrong_tries: u32,
    next_try_at: Option<Instant>,
}

impl Lock {
    pub(super) fn is_locked(&self, pin: &[Key]) -> bool {
        !pin.is_empty() && !self.open
    }

    pub(super) fn lock(&mut self) {
        self.open = false;
    }

    /// The time left until the next try.
    pub(super) fn wait(&self, now: Instant) -> Option<Duration> {
        self.next_try_at.filter(|&at| now < at).map(|at| at - now)
    }

    /// Returns whether the PIN was right.
    pub(super) fn try_pin(&mut self, entered: &[Key], pin: &[Key], now: Instant) -> bool {
        self.open = entered == pin;
        if self.open {
            self.wrong_tries = 0;
        } else {
            let wait = (FIRST_WAIT * (1 << self.wrong_tries.min(16))).min(LONGEST_WAIT);
            self.wrong_tries = self.wrong_tries.saturating_add(1);
            self.next_try_at = Some(now + wait);
            log::warn!(
                "wrong PIN ({} in a row); the next try is in {} s",
                self.wrong_tries,
                wait.as_secs()
            );
        }
        self.open
    }
}

/// One place in the row from which a PIN is picked.
struct Pick {
    label: &'static str,
    key: Key,
}

#[rustfmt::skip]
const PICKS: [Pick; 5] = [
    Pick { label: "↑", key: Key::Up },
    Pick { label: "↓", key: Key::Down },
    Pick { label: "←", key: Key::Left },
    Pick { label: "→", key: Key::Right },
    Pick { label: "OK", key: Key::Enter },
];

/// A PIN being entered. It is typed with the arrows and ended with Enter. If it has an arrow that the keypad lacks,
/// each of those keys is picked from a row on the screen instead.
#[derive(Debug)]
pub(super) struct PinEntry {
    entered: Vec<Key>,
    /// The selected place in `PICKS`, if the PIN is being picked.
    selected_pick: Option<usize>,
}

impl PinEntry {
    pub(super) fn new(pin: &[Key], spec: &Spec) -> Self {
        let can_be_typed = has_side_keys(spec) || pin.iter().all(|&key| spec.has_key(key));
        Self {
            entered: Vec::new(),
            selected_pick: if can_be_typed { None } else { Some(0) },
        }
    }

    /// Returns the keys entered, once they have been ended with Enter.
    pub(super) fn key(&mut self, pressed: Key) -> Option<Vec<Key>> {
        let key = self.pick(pressed)?;
        if key == Key::Enter && !self.entered.is_empty() {
            return Some(std::mem::take(&mut self.entered));
        }
        if key.is_arrow() && self.entered.len() < LONGEST {
            self.entered.push(key);
        }
        None
    }

    /// The key of the PIN that a press stands for. `None` if it only moved the selection.
    fn pick(&mut self, pressed: Key) -> Option<Key> {
        let Some(selected) = &mut self.selected_pick else {
            return Some(pressed);
        };
        match pressed {
            Key::Down | Key::Right => *selected = (*selected + 1) % PICKS.len(),
            Key::Up | Key::Left => *selected = (*selected + PICKS.len() - 1) % PICKS.len(),
            Key::Enter => {
                let key = PICKS[*selected].key;
                // The screen must not go on showing what was picked.
                *selected = 0;
                return Some(key);
            }
            Key::Exit => {}
        }
        None
    }

    pub(super) fn draw(&self, lock: &Lock, pen: &mut Pen<'_>) -> Canvas {
        if let Some(wait) = lock.wait(pen.now.instant) {
            let until_next_second = Duration::from_millis(u64::from(wait.subsec_millis()) + 1);
            pen.redraw_by(pen.now.instant + until_next_second);
            let seconds = wait.as_millis().div_ceil(1000);
            return pen.centred(&["Wrong PIN", &format!("Wait {seconds}s")]);
        }
        let stars = "*".repeat(self.entered.len());
        match self.selected_pick {
            Some(selected) => draw_picks(&stars, selected, pen),
            None if stars.is_empty() => pen.centred(&["PIN", "arrows, then ✓"]),
            None => pen.centred(&["PIN", &stars]),
        }
    }
}

fn draw_picks(stars: &str, selected: usize, pen: &mut Pen<'_>) -> Canvas {
    let mut picks = Vec::new();
    for (index, pick) in PICKS.iter().enumerate() {
        picks.push(if index == selected {
            pen.icon("selected")
        } else {
            Cell::BLANK
        });
        picks.extend(pen.text(pick.label));
        picks.push(Cell::BLANK);
    }
    let mut canvas = pen.canvas();
    pen.line(&mut canvas, 0, &format!("PIN {stars}"));
    canvas.put(0, 1, &picks);
    canvas
}
