//! The recent past of the metrics that graphs show.

use std::collections::{BTreeMap, VecDeque};
use std::time::{Duration, Instant};

use crate::metrics::name::Metric;
use crate::metrics::readings::Readings;
use crate::metrics::value::{Quantity, Unit, Value};
use crate::protocol::screen::MAX_COLUMNS;

/// What one graph needs recorded.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Series {
    pub metric: Metric,
    /// The time that one column stands for.
    pub step: Duration,
}

#[derive(Debug, Default)]
pub(crate) struct History {
    tracks: BTreeMap<Series, Track>,
}

#[derive(Debug, Default)]
struct Track {
    /// Oldest first. The last is still being filled.
    columns: VecDeque<Column>,
    /// The seconds until the next column starts.
    seconds_left: u64,
    /// The unit of the last reading.
    unit: Option<Unit>,
    wanted: bool,
}

#[derive(Clone, Copy, Debug, Default)]
struct Column {
    sum: f64,
    samples: u32,
}

impl History {
    /// Call once a second. Series that are no longer `wanted` are forgotten.
    pub(crate) fn record(
        &mut self,
        wanted: impl Iterator<Item = Series>,
        readings: &Readings,
        now: Instant,
    ) {
        for track in self.tracks.values_mut() {
            track.wanted = false;
        }
        for series in wanted {
            self.tracks.entry(series).or_default().wanted = true;
        }
        self.tracks.retain(|_, track| track.wanted);
        for (series, track) in &mut self.tracks {
            track.add_second(readings.get(&series.metric, now), series.step);
        }
    }

    /// The unit of the recorded values. It is still known while the metric is missing.
    pub(crate) fn unit(&self, series: &Series) -> Option<Unit> {
        self.tracks.get(series)?.unit
    }

    /// The mean of each of the last `width` columns, oldest first; `None` where there was no
    /// reading.
    pub(crate) fn columns(&self, series: &Series, width: usize) -> Vec<Option<f64>> {
        let mut means = vec![None; width];
        if let Some(track) = self.tracks.get(series) {
            for (mean, column) in means.iter_mut().rev().zip(track.columns.iter().rev()) {
                if column.samples > 0 {
                    *mean = Some(column.sum / f64::from(column.samples));
                }
            }
        }
        means
    }
}

impl Track {
    fn add_second(&mut self, reading: Option<&Value>, step: Duration) {
        if self.seconds_left == 0 {
            if self.columns.len() == MAX_COLUMNS {
                self.columns.pop_front();
            }
            self.columns.push_back(Column::default());
            self.seconds_left = step.as_secs().max(1);
        }
        self.seconds_left -= 1;
        if let Some(Quantity { number, unit }) = reading.and_then(Value::quantity)
            && let Some(column) = self.columns.back_mut()
        {
            column.sum += number;
            column.samples += 1;
            self.unit = Some(unit);
        }
    }
}
