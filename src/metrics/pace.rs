//! When a reading is due, how long it stays true, and rates from counters. Nothing here does I/O.

use std::time::{Duration, Instant};

use super::value::{Unit, Value};

pub(crate) const SECOND: Duration = Duration::from_secs(1);
/// How long a value that is read every second stays true.
pub(crate) const BRIEF: Duration = Duration::from_secs(3);
/// How long history outlives its last use, so that a page which comes round again has rates at once.
pub(crate) const KEEP: Duration = Duration::from_secs(60);
/// The shortest time to take a first rate over.
pub(crate) const FIRST_RATE: Duration = Duration::from_millis(200);
/// Samples come about once a second, and one that is a little early still counts.
const SLACK: Duration = Duration::from_millis(250);

/// A value, and when it stops being true.
pub(crate) type Reading = (Value, Instant);

pub(crate) fn brief(number: f64, unit: Unit, now: Instant) -> Reading {
    (Value::Number(number, unit), now + BRIEF)
}

pub(crate) fn percent(part: u64, whole: u64) -> f64 {
    if whole == 0 {
        0.0
    } else {
        (100.0 * part as f64 / whole as f64).min(100.0)
    }
}

pub(crate) fn due(last: Instant, period: Duration, now: Instant) -> bool {
    now.duration_since(last) + SLACK >= period
}

/// A value that is made again once it is a period old.
#[derive(Default)]
pub(crate) struct Cached<T> {
    value: T,
    made: Option<Instant>,
}

impl<T> Cached<T> {
    pub(crate) fn get(&mut self, period: Duration, now: Instant, make: impl FnOnce() -> T) -> &T {
        if self.made.is_none_or(|made| due(made, period, now)) {
            *self = Self {
                value: make(),
                made: Some(now),
            };
        }
        &self.value
    }
}

/// How much some counters grew between two looks.
#[derive(Clone, Copy)]
pub(crate) struct Growth<const N: usize> {
    pub by: [u64; N],
    over: Duration,
    pub good_until: Instant,
}

impl<const N: usize> Growth<N> {
    pub(crate) fn rate(&self, counter: usize, factor: f64, unit: Unit) -> Reading {
        (
            Value::Number(
                self.by[counter] as f64 * factor / self.over.as_secs_f64(),
                unit,
            ),
            self.good_until,
        )
    }
}

/// Follows counters that only grow, until they are reset.
#[derive(Default)]
pub(crate) struct Meter<const N: usize> {
    last: Option<([u64; N], Instant)>,
    growth: Option<Growth<N>>,
}

impl<const N: usize> Meter<N> {
    pub(crate) fn due(&self, now: Instant) -> bool {
        self.last.is_none_or(|(_, then)| match self.growth(now) {
            Some(_) => due(then, SECOND, now),
            None => now.duration_since(then) >= FIRST_RATE,
        })
    }

    /// Across a reset the growth is unknown, so the one before it stands for that interval.
    pub(crate) fn feed(&mut self, counters: [u64; N], now: Instant) {
        let Some((before, then)) = self.last.replace((counters, now)) else {
            return;
        };
        let over = now.duration_since(then);
        if (FIRST_RATE..=KEEP).contains(&over)
            && counters.iter().zip(&before).all(|(new, old)| new >= old)
        {
            let by = std::array::from_fn(|index| counters[index] - before[index]);
            self.growth = Some(Growth {
                by,
                over,
                good_until: now + BRIEF,
            });
        }
    }

    /// Calls `read` if a look is due. Counters that cannot be read lose their history.
    pub(crate) fn update(&mut self, now: Instant, read: impl FnOnce() -> Option<[u64; N]>) {
        if self.due(now) {
            match read() {
                Some(counters) => self.feed(counters, now),
                None => *self = Self::default(),
            }
        }
    }

    pub(crate) fn counters(&self) -> Option<[u64; N]> {
        self.last.map(|(counters, _)| counters)
    }

    pub(crate) fn growth(&self, now: Instant) -> Option<Growth<N>> {
        self.growth.filter(|growth| now < growth.good_until)
    }

    pub(crate) fn abandoned(&self, now: Instant) -> bool {
        self.last
            .is_none_or(|(_, then)| now.duration_since(then) > KEEP)
    }
}
