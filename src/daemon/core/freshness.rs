//! Whether what the link reports is about the present.
//!
//! Keys and readings pile up while the core is stuck or the process is stopped, and the screen falls behind on a bad
//! line. Neither may slow a fan or bring the host down.

use std::time::{Duration, Instant};

use super::LEASE;
use crate::panel::state::Codes;

/// Time to work through whatever has piled up.
const BACKLOG: Duration = Duration::from_secs(1);

#[derive(Debug, Default)]
pub(super) struct InputFreshness {
    last_awake: Option<Instant>,
    came_back: Option<Instant>,
    /// The last frame, if it has Yes selected on a power question.
    pub yes: Option<Codes>,
    /// What the screen held when Enter was last pressed, or just after.
    pub shown: Option<Codes>,
    /// An Enter on a Yes that the screen did not show yet.
    pub early_enter: Option<Instant>,
}

impl InputFreshness {
    /// To call at every tick.
    pub(super) fn note_tick(&mut self, now: Instant) {
        if self.was_away(now) {
            self.came_back = Some(now);
        }
        self.last_awake = Some(now);
    }

    fn was_away(&self, now: Instant) -> bool {
        self.last_awake.is_some_and(|last| now > last + LEASE)
    }

    pub(super) fn is_catching_up(&self, now: Instant) -> bool {
        self.was_away(now) || self.came_back.is_some_and(|at| now < at + BACKLOG)
    }

    /// Whether the daemon was stalled so recently that the sensors have not all been heard from since.
    pub(super) fn awaits_fresh_readings(&self, now: Instant) -> bool {
        self.came_back.is_some_and(|at| now < at + 4 * BACKLOG)
    }

    pub(super) fn saw_yes(&self, now: Instant) -> bool {
        self.yes.is_some() && self.yes == self.shown && !self.is_catching_up(now)
    }
}
