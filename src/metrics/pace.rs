//! When a reading is due, and how long it stays true.

use std::time::{Duration, Instant};

pub(crate) const SECOND: Duration = Duration::from_secs(1);
/// How long a value that is read every second stays true.
pub(crate) const BRIEF: Duration = Duration::from_secs(3);
/// How long history outlives its last use, so that a page that comes back has its rates at once.
pub(crate) const KEEP: Duration = Duration::from_secs(60);
/// The shortest time to take a rate over.
pub(crate) const FIRST_RATE: Duration = Duration::from_millis(200);
/// The collector runs about once a second, and a run that is this much early still counts.
const SLACK: Duration = Duration::from_millis(250);

/// Whether something that was last done at `last` should be done again.
pub(crate) fn due(last: Instant, period: Duration, now: Instant) -> bool {
    let slack = if period < SECOND {
        Duration::ZERO
    } else {
        SLACK
    };
    now.duration_since(last) + slack >= period
}
