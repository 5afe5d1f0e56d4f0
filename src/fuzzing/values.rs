//! Readings that are hard to show and to compare.

use std::time::{Duration, Instant};

use crate::metrics::name::Metric;
use crate::metrics::readings::Readings;
use crate::metrics::value::Value;

pub(super) const AWKWARD_NUMBERS: [f64; 7] = [0.0, 42.0, -10.125, 999.96, 1e-9, 1.8e19, f64::MAX];
const AWKWARD_TEXT: &str = "a {fill} \u{1b}[2J 東京 e\u{301}, and long";

/// Gives each metric a value, which is a different one in each `round`.
pub(super) fn fill<'a>(
    readings: &mut Readings,
    metrics: impl IntoIterator<Item = &'a Metric>,
    round: usize,
    now: Instant,
) {
    for (position, metric) in metrics.into_iter().enumerate() {
        let number = AWKWARD_NUMBERS[(round + position) % AWKWARD_NUMBERS.len()];
        let value = match metric.field.entry().unit {
            None => Value::text(AWKWARD_TEXT),
            Some(_) if metric.has_own_unit() && round % 2 == 1 => Value::Printed {
                text: format!("{number} °C").into(),
                number,
            },
            Some(unit) => Value::Number(number, unit),
        };
        readings.set(metric.clone(), value, now + Duration::from_secs(3600));
    }
}
