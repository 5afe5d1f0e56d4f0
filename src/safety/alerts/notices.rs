//! Messages from `notify`, in the form that is kept across restarts of the daemon.

use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::alert::{Alert, Cause, Kind, Level, MAX_TEXT};
use crate::clock::Now;
use crate::duration::LONGEST;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct StoredNotices {
    messages: Vec<StoredNotice>,
}

/// Times are in seconds since 1970, as the monotonic clock starts again at each boot.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct StoredNotice {
    id: String,
    level: Level,
    text: String,
    posted: i64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    expires: Option<i64>,
}

/// A stored message, with its times on this daemon's clock.
pub(super) struct RestoredNotice {
    pub cause: Cause,
    pub posted: Instant,
    pub expires: Option<Instant>,
}

impl StoredNotices {
    pub(super) fn new<'a>(alerts: impl Iterator<Item = &'a Alert>, now: Now) -> Self {
        let mut messages = Vec::new();
        for alert in alerts {
            let Kind::Notice { expires } = alert.kind else {
                continue;
            };
            let age = now.instant.saturating_duration_since(alert.since);
            let time_left = expires.map(|at| at.saturating_duration_since(now.instant));
            messages.push(StoredNotice {
                id: alert.cause.id.clone(),
                level: alert.cause.level,
                text: alert.cause.text.clone(),
                posted: (now.wall - age).timestamp(),
                expires: time_left.map(|left| (now.wall + left).timestamp()),
            });
        }
        Self { messages }
    }

    /// The file may hold anything, and the wall clock may be far off just after a boot. So no message is taken
    /// to come from the future, and none gets more time than it had when it was posted.
    pub(super) fn unexpired(self, now: Now) -> Vec<RestoredNotice> {
        let wall = now.wall.timestamp();
        let mut restored = Vec::new();
        for stored in self.messages {
            if stored.expires.is_some_and(|expires| expires <= wall) {
                continue;
            }
            let age = time_between(stored.posted, wall);
            let time_left = stored
                .expires
                .map(|expires| time_between(wall.max(stored.posted), expires));
            let id: String = stored.id.chars().take(MAX_TEXT).collect();
            restored.push(RestoredNotice {
                cause: Cause::new(id, stored.level, stored.text),
                posted: now.instant.checked_sub(age).unwrap_or(now.instant),
                expires: time_left.map(|left| now.instant + left),
            });
        }
        restored
    }
}

/// Zero if `later` is not later, and never too long to add to an `Instant`.
fn time_between(earlier: i64, later: i64) -> Duration {
    let seconds = u64::try_from(later.saturating_sub(earlier)).unwrap_or(0);
    Duration::from_secs(seconds).min(LONGEST)
}
