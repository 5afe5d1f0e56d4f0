//! One fan's tachometer over time: whether there is a fan, and whether it has stalled.

use std::time::{Duration, Instant};

use crate::protocol::report::FanSpeed;

/// Reports come twice a second.
pub(crate) const GOOD_FOR: Duration = Duration::from_secs(3);
/// Longer than a fan takes to start, and than a module takes to switch all four on.
const STALLED_AFTER: Duration = Duration::from_secs(4);
/// Longer than a module takes to restart and be set up again.
const SILENT_AFTER: Duration = Duration::from_secs(10);
const RECOVERED_AFTER: Duration = Duration::from_secs(5);

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct TachWatch {
    last: Option<(FanSpeed, Instant)>,
    /// Whether it is powered and still, and since when that has or has not been so.
    stuck: Option<(bool, Instant)>,
    has_turned: bool,
    stalled: bool,
}

impl TachWatch {
    /// `should_turn` is false for a fan with no power, or a port that may have no fan.
    pub(crate) fn report(&mut self, speed: FanSpeed, should_turn: bool, now: Instant) {
        if speed == FanSpeed::Unknown {
            return;
        }
        let stuck = should_turn && speed == FanSpeed::Stopped;
        let since = self
            .stuck
            .filter(|&(was, _)| was == stuck && self.speed(now).is_some())
            .map_or(now, |(_, since)| since);
        if now
            >= since
                + if stuck {
                    STALLED_AFTER
                } else {
                    RECOVERED_AFTER
                }
        {
            self.stalled = stuck;
        }
        self.has_turned |= speed != FanSpeed::Stopped;
        self.stuck = Some((stuck, since));
        self.last = Some((speed, now));
    }

    /// The speed, if it is fresh, and when it stops being so.
    pub(crate) fn speed(&self, now: Instant) -> Option<(FanSpeed, Instant)> {
        self.last
            .map(|(speed, at)| (speed, at + GOOD_FOR))
            .filter(|&(_, until)| now < until)
    }

    /// Whether reports have been due since `since`, and have long been missing.
    pub(crate) fn is_silent(&self, since: Instant, now: Instant) -> bool {
        now >= self.last.map_or(since, |(_, at)| at.max(since)) + SILENT_AFTER
    }

    /// By the last report, however old.
    pub(crate) fn is_stuck(&self) -> bool {
        self.stuck.is_some_and(|(stuck, _)| stuck)
    }

    pub(crate) fn has_turned(&self) -> bool {
        self.has_turned
    }

    pub(crate) fn is_stalled(&self) -> bool {
        self.stalled
    }
}
