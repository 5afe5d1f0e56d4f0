//! Keeps the clock's time zone up to date, since the menu thread may not read the zone file.

use std::convert::Infallible;
use std::time::Instant;

use chrono::Utc;

use crate::clock;
use crate::metrics::background::{Plan, Progress, Tasks, Workers};
use crate::metrics::pace::KEEP;

pub(crate) struct Zone {
    reads: Tasks<(), (), Infallible>,
    /// Minutes since 1970, at the last call. Offsets change only on the minute.
    minute: i64,
    minute_began: Option<Instant>,
}

impl Zone {
    pub(crate) fn new(workers: &Workers) -> Self {
        Self {
            reads: Tasks::new("time zone", workers),
            minute: 0,
            minute_began: None,
        }
    }

    pub(crate) fn collect(&mut self, now: Instant, progress: &mut Progress) {
        self.reads.collect(now, progress);
    }

    pub(crate) fn refresh(&mut self, now: Instant) {
        let minute = Utc::now().timestamp().div_euclid(60);
        if minute != self.minute {
            self.minute = minute;
            self.minute_began = Some(now);
        }
        let plan = Plan::quick(2 * KEEP).or_after(self.minute_began);
        self.reads.get((), plan, now, || {
            || {
                clock::read_zone();
                Ok(())
            }
        });
    }
}
