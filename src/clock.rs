//! The two kinds of time, passed to pure logic as one value.

use std::cell::Cell;
use std::time::Instant;

use chrono::{DateTime, FixedOffset, Local, TimeZone, Utc};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Now {
    /// For every deadline and rate. It never steps.
    pub instant: Instant,
    /// Only to be shown.
    pub wall: DateTime<FixedOffset>,
}

impl Now {
    pub(crate) fn read() -> Self {
        thread_local! {
            /// Asking for the zone means looking at its file, and offsets change only on the minute.
            static ZONE: Cell<Option<(i64, FixedOffset)>> = const { Cell::new(None) };
        }
        let (instant, utc) = (Instant::now(), Utc::now());
        let minute = utc.timestamp().div_euclid(60);
        let known = ZONE.get().filter(|&(asked, _)| asked == minute);
        let offset = known.map_or_else(
            || Local.offset_from_utc_datetime(&utc.naive_utc()),
            |known| known.1,
        );
        ZONE.set(Some((minute, offset)));
        Self {
            instant,
            wall: utc.with_timezone(&offset),
        }
    }
}

/// The earliest of some optional deadlines.
pub(crate) fn earliest(deadlines: impl IntoIterator<Item = Option<Instant>>) -> Option<Instant> {
    deadlines.into_iter().flatten().min()
}
