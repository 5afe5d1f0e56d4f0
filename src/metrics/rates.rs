//! Rates from counters that only grow, until they are reset.

use std::collections::BTreeMap;
use std::io;
use std::time::Instant;

use super::background::{Plan, Progress, Tasks, Workers};
use super::pace::{BRIEF, FIRST_RATE, KEEP, SECOND};

/// A number, and when it goes stale.
#[derive(Clone, Copy)]
pub(super) struct Measured {
    pub number: f64,
    pub good_until: Instant,
}

#[derive(Clone, Copy)]
struct Count {
    total: u64,
    at: Instant,
}

/// The history of one counter.
#[derive(Default)]
pub(super) struct Meter {
    last: Option<Count>,
    rate: Option<Measured>,
}

impl Meter {
    /// Growth a second.
    pub(super) fn rate(&self, now: Instant) -> Option<Measured> {
        self.rate.filter(|rate| now < rate.good_until)
    }

    pub(super) fn total(&self, now: Instant) -> Option<Measured> {
        let last = self.last?;
        let good_until = last.at + BRIEF;
        (now < good_until).then_some(Measured {
            number: last.total as f64,
            good_until,
        })
    }

    /// Across a reset the growth is unknown, so the rate from before stands for that interval.
    fn record(&mut self, count: Count) {
        let Some(before) = self.last.replace(count) else {
            return;
        };
        let interval = count.at.duration_since(before.at);
        if (FIRST_RATE..=KEEP).contains(&interval)
            && let Some(growth) = count.total.checked_sub(before.total)
        {
            self.rate = Some(Measured {
                number: growth as f64 / interval.as_secs_f64(),
                good_until: count.at + BRIEF,
            });
        }
    }
}

/// Counters of one kind, each read once a second while it is asked for.
pub(super) struct Counters<K> {
    reads: Tasks<K, u64, io::Error>,
    meters: BTreeMap<K, Meter>,
}

impl<K: Ord + Clone> Counters<K> {
    pub(super) fn new(name: &'static str, workers: &Workers) -> Self {
        Self {
            reads: Tasks::new(name, workers),
            meters: BTreeMap::new(),
        }
    }

    pub(super) fn collect(&mut self, now: Instant, progress: &mut Progress) {
        self.reads.collect(now, progress);
        self.meters.retain(|key, meter| {
            let Some(task) = self.reads.peek(key) else {
                return false;
            };
            match &task.done {
                Some(done) if meter.last.is_some_and(|last| last.at == done.started) => {}
                // Nobody knows at what moment a slow read saw its count.
                Some(done) if done.took < SECOND => match done.result {
                    Ok(total) => meter.record(Count {
                        total,
                        at: done.started,
                    }),
                    Err(_) => *meter = Meter::default(),
                },
                _ => *meter = Meter::default(),
            }
            true
        });
    }

    /// The history of `key`. If a read is due, it also starts the job that `prepare` makes.
    pub(super) fn get<Job>(&mut self, key: K, now: Instant, prepare: impl FnOnce() -> Job) -> &Meter
    where
        Job: FnOnce() -> io::Result<u64> + Send + 'static,
    {
        let meter = self.meters.entry(key.clone()).or_default();
        let lacks_second_count = meter.last.is_some() && meter.rate(now).is_none();
        let period = if lacks_second_count {
            FIRST_RATE
        } else {
            SECOND
        };
        self.reads.get(key, Plan::quick(period), now, prepare);
        meter
    }
}
