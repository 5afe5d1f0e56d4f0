//! Prometheus's text format: `name{label="value"} 12.5`.

use super::fields::{Fields, Raw};
use super::series::Series;
use super::{FormatError, excerpt};
use crate::metrics::value::Unit;

/// The series that one entry of `fields` has picked so far.
#[derive(Clone, Copy, Default)]
struct Matches {
    count: usize,
    last: f64,
    /// The value of the series that has no other labels.
    exact: Option<f64>,
}

/// Lines that cannot be read are passed over, unless no line can be.
pub(super) fn read(text: &str, fields: &mut Fields<'_>) -> Result<(), FormatError> {
    let mut matches = vec![Matches::default(); fields.picked().len()];
    let mut first_bad_line = None;
    let mut has_sample = false;
    for line in text.lines().map(str::trim) {
        if line.is_empty() || line.starts_with('#') {
            continue;
        }
        let Some(sample) = Sample::read(line) else {
            first_bad_line.get_or_insert(line);
            continue;
        };
        has_sample = true;
        if matches.is_empty() {
            if sample.value.is_finite() {
                let raw = Raw::Number(sample.value, Unit::Plain);
                fields.offer(&sample.series.dotted_name(), raw)?;
            }
            continue;
        }
        fields.note_found(sample.written);
        for (field, matches) in fields.picked().iter().zip(&mut matches) {
            if let Some(wanted) = &field.series
                && wanted.picks(&sample.series)
            {
                matches.count += 1;
                matches.last = sample.value;
                if *wanted == sample.series {
                    matches.exact = Some(sample.value);
                }
            }
        }
    }
    if !has_sample && let Some(line) = first_bad_line {
        return Err(FormatError::NotPrometheus(excerpt(line)));
    }
    for (field, matches) in fields.picked().iter().zip(matches) {
        match (matches.exact, matches.count) {
            (Some(value), _) => fields.set_picked(field, Raw::Number(value, Unit::Plain)),
            (None, 0) => {}
            (None, 1) => fields.set_picked(field, Raw::Number(matches.last, Unit::Plain)),
            (None, count) => {
                let problem = format!("`{}` matches {count} series: add a label", field.from);
                fields.set_problem(field, &problem);
            }
        }
    }
    Ok(())
}

struct Sample<'a> {
    series: Series,
    /// The series as the line spells it.
    written: &'a str,
    value: f64,
}

impl<'a> Sample<'a> {
    fn read(line: &'a str) -> Option<Self> {
        let (series, rest) = Series::read(line)?;
        Some(Self {
            series,
            written: line[..line.len() - rest.len()].trim_end(),
            // A time stamp may follow.
            value: rest.split_whitespace().next()?.parse().ok()?,
        })
    }
}
