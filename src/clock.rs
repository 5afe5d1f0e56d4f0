//! The two kinds of time, passed to pure logic as one value.

use std::time::Instant;

use chrono::{DateTime, FixedOffset, Local};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Now {
    /// For every deadline and rate. It never steps.
    pub instant: Instant,
    /// Only to be shown.
    pub wall: DateTime<FixedOffset>,
}

impl Now {
    pub(crate) fn read() -> Self {
        Self { instant: Instant::now(), wall: Local::now().fixed_offset() }
    }
}

/// The earliest of some optional deadlines.
pub(crate) fn earliest(deadlines: impl IntoIterator<Item = Option<Instant>>) -> Option<Instant> {
    deadlines.into_iter().flatten().min()
}
