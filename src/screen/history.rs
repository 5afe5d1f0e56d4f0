//! The recent past of the metrics that graphs show.

use std::collections::{BTreeMap, VecDeque};
use std::time::{Duration, Instant};

use crate::metrics::name::Metric;
use crate::metrics::readings::Readings;
use crate::protocol::screen::MAX_COLUMNS;

/// A metric, and the time that one column of its graph stands for.
pub(crate) type Series = (Metric, Duration);

#[derive(Debug, Default)]
pub(crate) struct History {
    tracks: BTreeMap<Series, Track>,
}

#[derive(Debug, Default)]
struct Track {
    /// Oldest first. The last is still being filled.
    columns: VecDeque<Column>,
    seconds_left: u64,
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
        for series in wanted {
            self.tracks.entry(series).or_default().wanted = true;
        }
        self.tracks.retain(|(metric, step), track| {
            if track.seconds_left == 0 {
                if track.columns.len() == MAX_COLUMNS {
                    track.columns.pop_front();
                }
                track.columns.push_back(Column::default());
                track.seconds_left = step.as_secs().max(1);
            }
            track.seconds_left -= 1;
            if let (Some(number), Some(column)) =
                (readings.number(metric, now), track.columns.back_mut())
            {
                column.sum += number;
                column.samples += 1;
            }
            std::mem::take(&mut track.wanted)
        });
    }

    /// The mean of each of the last `width` columns, oldest first; `None` where there was no reading.
    pub(crate) fn columns(&self, series: &Series, width: usize) -> Vec<Option<f64>> {
        let known = self
            .tracks
            .get(series)
            .into_iter()
            .flat_map(|track| track.columns.iter().rev());
        let means = known
            .map(|column| (column.samples > 0).then(|| column.sum / f64::from(column.samples)));
        let mut columns: Vec<_> = means.chain(std::iter::repeat(None)).take(width).collect();
        columns.reverse();
        columns
    }
}
