//! Asks the OS now and then whether something has changed, so that look-ups need not be repeated.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::metrics::background::{Plan, Progress, Tasks, Workers};
use crate::metrics::os::Os;

pub(super) struct Changes {
    os: Arc<dyn Os>,
    has_changed: fn(&dyn Os) -> bool,
    period: Duration,
    polls: Tasks<(), bool, Infallible>,
    last_change: Option<Instant>,
}

impl Changes {
    pub(super) fn new(
        name: &'static str,
        os: &Arc<dyn Os>,
        has_changed: fn(&dyn Os) -> bool,
        period: Duration,
        workers: &Workers,
    ) -> Self {
        Self {
            os: os.clone(),
            has_changed,
            period,
            polls: Tasks::new(name, workers),
            last_change: None,
        }
    }

    pub(super) fn collect(&mut self, now: Instant, progress: &mut Progress) {
        self.polls.collect(now, progress);
        if let Some(done) = self.polls.peek(&()).and_then(|task| task.done.as_ref())
            && done.result == Ok(true)
        {
            self.last_change = Some(done.started);
        }
    }

    /// When a change was last noticed.
    pub(super) fn last(&mut self, now: Instant) -> Option<Instant> {
        self.polls.get((), Plan::quick(self.period), now, || {
            let os = self.os.clone();
            let has_changed = self.has_changed;
            move || Ok(has_changed(&*os))
        });
        self.last_change
    }
}
