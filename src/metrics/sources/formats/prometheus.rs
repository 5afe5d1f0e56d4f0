//! Prometheus's text format: `name{label="value"} 12.5`.

use std::collections::BTreeMap;
use std::str::FromStr;

use super::fields::{Fields, Raw};
use super::{FormatError, excerpt};
use crate::metrics::value::Unit;
use crate::words::Mistake;

/// A name and labels. In `fields`, it picks the series that has at least these labels.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Series {
    name: String,
    labels: BTreeMap<String, String>,
}

impl FromStr for Series {
    type Err = Mistake;

    fn from_str(text: &str) -> Result<Self, Mistake> {
        match Self::read(text.trim()) {
            Some((series, "")) => Ok(series),
            _ => Err(Mistake::new(
                text,
                "write a series like 'queue_length' or 'queue_length{queue=\"mail\"}'",
            )),
        }
    }
}

/// The name that `text` starts with, and the rest.
fn read_name(text: &str) -> Option<(&str, &str)> {
    let is_in_name = |c: char| c.is_ascii_alphanumeric() || matches!(c, '_' | ':' | '.');
    let rest = text.trim_start_matches(is_in_name);
    let name = &text[..text.len() - rest.len()];
    (!name.is_empty()).then_some((name, rest.trim_start()))
}

/// The quoted text that `text` starts with, and the rest.
fn read_quoted(text: &str) -> Option<(String, &str)> {
    let mut chars = text.strip_prefix('"')?.chars();
    let mut value = String::new();
    loop {
        match chars.next()? {
            '"' => return Some((value, chars.as_str().trim_start())),
            '\\' => value.push(match chars.next()? {
                'n' => '\n',
                escaped => escaped,
            }),
            c => value.push(c),
        }
    }
}

impl Series {
    /// The series that `text` starts with, and the rest.
    fn read(text: &str) -> Option<(Self, &str)> {
        let (name, after_name) = read_name(text)?;
        let mut series = Self {
            name: name.into(),
            labels: BTreeMap::new(),
        };
        let Some(mut rest) = after_name.strip_prefix('{') else {
            return Some((series, after_name));
        };
        loop {
            rest = rest.trim_start();
            if let Some(after_labels) = rest.strip_prefix('}') {
                return Some((series, after_labels));
            }
            let (label, after_label) = read_name(rest)?;
            let (value, after_value) = read_quoted(after_label.strip_prefix('=')?.trim_start())?;
            series.labels.insert(label.into(), value);
            rest = after_value.strip_prefix(',').unwrap_or(after_value);
        }
    }

    fn picks(&self, other: &Self) -> bool {
        let is_shared = |(label, value)| other.labels.get(label) == Some(value);
        self.name == other.name && self.labels.iter().all(is_shared)
    }

    /// Its name as a field of a source that picks none: `queue_length.mail`.
    fn dotted_name(&self) -> String {
        let mut name = self.name.clone();
        for value in self.labels.values() {
            name.push('.');
            name.push_str(value);
        }
        name
    }
}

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
                let problem = format!("`{}` fits {count} series: add a label", field.from);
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
