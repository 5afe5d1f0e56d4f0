//! The menu thread's side of the collector: it passes on the demand, and notices when a batch is overdue.
//!
//! The collector's once-a-second batch is also the core's tick, which saves the menu thread a wake-up. If that
//! batch is late, the tick goes ahead without it.

use std::io;
use std::time::{Duration, Instant};

use crossbeam_channel::Sender;

use super::message::Message;
use crate::clock::{Now, next_second};
use crate::metrics::readings::Readings;
use crate::metrics::{Batch, CollectorHandle, Demand};

/// How long the tick waits for the collector's batch.
const TICK_TIMEOUT: Duration = Duration::from_millis(250);
/// How long a new page waits for its values, so that it is not first drawn with `--`.
const ANSWER_TIMEOUT: Duration = Duration::from_millis(30);

pub(super) struct CollectorClient {
    handle: CollectorHandle,
    demand: Demand,
    /// Set while the first batch for a new demand is awaited.
    answer_due: Option<Instant>,
    tick_due: Instant,
}

impl CollectorClient {
    pub(super) fn start(inbox: Sender<Message>, now: Now) -> io::Result<Self> {
        let deliver = move |batch| drop(inbox.send(Message::Readings(Box::new(batch))));
        Ok(Self {
            handle: CollectorHandle::spawn(deliver)?,
            demand: Demand::default(),
            answer_due: None,
            tick_due: now.instant + TICK_TIMEOUT,
        })
    }

    pub(super) fn set_demand(&mut self, demand: Demand, now: Instant) {
        if demand != self.demand {
            self.demand = demand.clone();
            self.handle.set_demand(demand);
            self.answer_due.get_or_insert(now + ANSWER_TIMEOUT);
        }
    }

    pub(super) fn apply(&mut self, batch: Batch, readings: &mut Readings, now: Now) {
        if batch.is_tick {
            self.tick_due = next_second(now) + TICK_TIMEOUT;
        }
        self.handle.apply(batch, readings, now.instant);
        if !self.handle.awaits_answer() {
            self.answer_due = None;
        }
    }

    /// Gives up on batches that are overdue. Returns whether the core must tick without one.
    pub(super) fn handle_timeouts(&mut self, now: Now) -> bool {
        let answer_is_late = self.answer_due.take_if(|due| *due <= now.instant).is_some();
        let tick_is_late = self.tick_due <= now.instant;
        if tick_is_late {
            self.tick_due = next_second(now) + TICK_TIMEOUT;
        }
        if answer_is_late || tick_is_late {
            self.handle.replace_if_stuck();
        }
        tick_is_late
    }

    /// Whether drawing should wait a moment for values that have just been demanded.
    pub(super) fn awaits_answer(&self) -> bool {
        self.answer_due.is_some()
    }

    /// When `handle_timeouts` must next be called.
    pub(super) fn deadline(&self) -> Instant {
        self.answer_due
            .map_or(self.tick_due, |due| due.min(self.tick_due))
    }
}
