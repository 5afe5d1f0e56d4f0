//! Notices faults that the link repairs each time, but that keep coming back.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::state::{Counters, LinkProblem};

/// Events are counted over this time.
const WINDOW: Duration = Duration::from_secs(120);
/// A fault is over when it has stayed away this long.
const QUIET_TIME: Duration = Duration::from_secs(60);
const MAX_RESTARTS: usize = 4;
/// The first connection counts too, and someone may be trying out cables.
const MAX_CONNECTIONS: usize = 6;

/// Tells whether something happens often.
#[derive(Debug)]
pub(super) struct RecurringEvent {
    /// This many within `WINDOW` are frequent.
    limit: usize,
    /// The latest ones, oldest first.
    times: VecDeque<Instant>,
    frequent_until: Option<Instant>,
}

impl RecurringEvent {
    pub(super) fn new(limit: usize) -> Self {
        Self {
            limit,
            times: VecDeque::new(),
            frequent_until: None,
        }
    }

    pub(super) fn record(&mut self, now: Instant) {
        if self.times.len() == self.limit {
            self.times.pop_front();
        }
        self.times.push_back(now);
        let is_at_limit = self.times.len() == self.limit && now < self.times[0] + WINDOW;
        if is_at_limit || self.is_frequent(now) {
            self.frequent_until = Some(now + QUIET_TIME);
        }
    }

    pub(super) fn is_frequent(&self, now: Instant) -> bool {
        self.frequent_until.is_some_and(|until| now < until)
    }
}

#[derive(Debug)]
pub(super) struct LinkHealth {
    restarts: RecurringEvent,
    connections: RecurringEvent,
    /// The totals that have been recorded so far.
    counted: Counters,
}

impl LinkHealth {
    pub(super) fn new(counters: Counters) -> Self {
        Self {
            restarts: RecurringEvent::new(MAX_RESTARTS),
            connections: RecurringEvent::new(MAX_CONNECTIONS),
            counted: counters,
        }
    }

    /// The problem that the module has now, if any.
    pub(super) fn update(&mut self, counters: Counters, now: Instant) -> Option<LinkProblem> {
        if counters.module_reboots > self.counted.module_reboots {
            self.restarts.record(now);
        }
        if counters.connects > self.counted.connects {
            self.connections.record(now);
        }
        self.counted = counters;
        if self.restarts.is_frequent(now) {
            Some(LinkProblem::KeepsRestarting)
        } else if self.connections.is_frequent(now) {
            Some(LinkProblem::KeepsDisconnecting)
        } else {
            None
        }
    }
}
