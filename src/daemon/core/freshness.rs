//! Detects key presses and readings that queued up while the daemon was stalled or stopped.
//!
//! They say nothing about the present, so they may neither slow a fan nor bring the host down.

use std::time::{Duration, Instant};

use super::LEASE;

/// Time to work through whatever has queued up.
const BACKLOG: Duration = Duration::from_secs(1);
/// Time for that, and for every sensor to report again.
const FRESH_READINGS: Duration = Duration::from_secs(4);

#[derive(Debug, Default)]
pub(super) struct InputFreshness {
    last_tick: Option<Instant>,
    stall_ended: Option<Instant>,
}

impl InputFreshness {
    pub(super) fn note_tick(&mut self, now: Instant) {
        if self.has_missed_ticks(now) {
            self.stall_ended = Some(now);
        }
        self.last_tick = Some(now);
    }

    fn has_missed_ticks(&self, now: Instant) -> bool {
        self.last_tick.is_some_and(|last| now > last + LEASE)
    }

    /// Whether an event that arrives now may have been waiting through a stall.
    pub(super) fn is_catching_up(&self, now: Instant) -> bool {
        self.has_missed_ticks(now) || self.stall_ended.is_some_and(|at| now < at + BACKLOG)
    }

    /// Whether a stall ended so recently that some sensors may not have reported since.
    pub(super) fn awaits_fresh_readings(&self, now: Instant) -> bool {
        self.stall_ended.is_some_and(|at| now < at + FRESH_READINGS)
    }
}
