//! The two kinds of time, passed to pure logic as one value.

use std::sync::atomic::{AtomicI32, Ordering};
use std::time::{Duration, Instant};

use chrono::{DateTime, FixedOffset, Local, Offset, Utc};

/// The local zone's offset in seconds, as `read_zone` last found it.
static UTC_OFFSET: AtomicI32 = AtomicI32::new(0);

#[derive(Clone, Copy, Debug)]
pub(crate) struct Now {
    /// For every deadline and rate. It never steps.
    pub instant: Instant,
    /// The local time of day. It may step in either direction.
    pub wall: DateTime<FixedOffset>,
}

impl Now {
    /// Reads the clocks, and no file.
    pub(crate) fn read() -> Self {
        let offset = FixedOffset::east_opt(UTC_OFFSET.load(Ordering::Relaxed));
        Self {
            instant: Instant::now(),
            wall: Utc::now().with_timezone(&offset.unwrap_or(Utc.fix())),
        }
    }
}

/// Looks up the local zone's offset for `Now::read`. It reads the zone's file, so it can block.
///
/// Offsets change only on the minute, so once a minute is often enough.
pub(crate) fn read_zone() {
    UTC_OFFSET.store(Local::now().offset().local_minus_utc(), Ordering::Relaxed);
}

/// The moment just after the wall clock's next full second. If the clock steps, that is still about a second away at most.
pub(crate) fn next_second(now: Now) -> Instant {
    const JUST_AFTER: Duration = Duration::from_millis(1002);
    const TOO_SOON: Duration = Duration::from_millis(20);
    let into_second = Duration::from_nanos(now.wall.timestamp_subsec_nanos().into());
    let mut wait = JUST_AFTER.saturating_sub(into_second);
    if wait < TOO_SOON {
        wait += Duration::from_secs(1);
    }
    now.instant + wait
}

/// The earliest of some optional deadlines.
pub(crate) fn earliest(deadlines: impl IntoIterator<Item = Option<Instant>>) -> Option<Instant> {
    deadlines.into_iter().flatten().min()
}
