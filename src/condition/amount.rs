//! Numbers as the user writes them beside a metric: `90%`, `1.5G`, `40°C`, `104F`, `2d`.

use crate::duration::{self, DurationError};
use crate::metrics::name::Metric;
use crate::metrics::value::printed::{Printed, prefix_factor};
use crate::metrics::value::{Quantity, Unit, Value};

/// Beyond any real figure, and small enough that no unit makes it overflow.
const LARGEST: f64 = 1e24;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum QuantityError {
    #[error("`{0}` is not a number in this metric's unit: write it like 40, 90%, 1.5G or 104F")]
    WrongUnit(String),
    #[error(
        "`{text}` is a percentage, and `{metric}` is in bytes: use `{usage}`, the percentage in use{example}"
    )]
    PercentOfBytes {
        text: String,
        metric: String,
        usage: String,
        example: String,
    },
    #[error(transparent)]
    Duration(#[from] DurationError),
}

/// The number at the start of `text`, and the rest in lower case.
fn split(text: &str) -> Option<(f64, String)> {
    let suffix =
        text.trim_start_matches(|c: char| c.is_ascii_digit() || matches!(c, '.' | '-' | '+'));
    let number: f64 = text[..text.len() - suffix.len()].parse().ok()?;
    (number.abs() < LARGEST).then_some((number, suffix.trim().to_lowercase()))
}

/// A number in `unit`, with any suffix that suits it.
pub(crate) fn quantity(text: &str, unit: Unit) -> Result<f64, QuantityError> {
    let wrong = || QuantityError::WrongUnit(text.into());
    let (number, suffix) = split(text).ok_or_else(wrong)?;
    let scaled = |base, endings: &[&str]| {
        let factor = prefix_factor(suffix.trim_end_matches("/s"), base, endings);
        Ok(number * factor.ok_or_else(wrong)?)
    };
    match (unit, suffix.trim_start_matches('°')) {
        (_, "")
        | (Unit::Percent | Unit::Plain, "%")
        | (Unit::Celsius, "c")
        | (Unit::Rpm, "rpm") => Ok(number),
        (Unit::Celsius, "f") => Ok((number - 32.0) / 1.8),
        (Unit::Percent | Unit::Celsius, _) => Err(wrong()),
        (Unit::Seconds, _) => Ok(duration::parse(text)?.as_secs_f64()),
        (Unit::Bytes | Unit::BytesPerSecond, _) => scaled(1024.0, &["", "b", "ib"]),
        (Unit::BitsPerSecond, _) => scaled(1000.0, &["", "b", "bit"]),
        (Unit::Plain | Unit::Count | Unit::Rpm, _) => scaled(1000.0, &[""]),
    }
}

/// A number to compare with a metric. A source's unit is known only from its value, and `10m` is
/// 600 seconds but also ten million things, so every meaning is kept.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Amount {
    text: String,
    meanings: Vec<Quantity>,
    has_suffix: bool,
}

/// A metric's number and an amount, in one unit.
pub(super) struct Pair {
    pub left: f64,
    pub right: f64,
}

impl Amount {
    pub(crate) fn parse(text: &str, metric: &Metric) -> Result<Self, QuantityError> {
        let unit = metric.field.entry().unit.unwrap_or(Unit::Plain);
        let meanings: Vec<_> = Unit::ALL
            .into_iter()
            .filter(|other| metric.has_own_unit() || *other == unit)
            .filter_map(|unit| {
                let number = quantity(text, unit).ok()?;
                Some(Quantity { number, unit })
            })
            .collect();
        if meanings.is_empty()
            && let Err(error) = quantity(text, unit)
        {
            return Err(percent_of_bytes(text, metric).unwrap_or(error));
        }
        Ok(Self {
            text: text.into(),
            meanings,
            has_suffix: split(text).is_some_and(|(_, suffix)| !suffix.is_empty()),
        })
    }

    /// As it was written.
    pub(crate) fn text(&self) -> &str {
        &self.text
    }

    /// `None` if its suffix does not suit `unit`.
    pub(crate) fn in_unit(&self, unit: Unit) -> Option<f64> {
        let meaning = self.meanings.iter().find(|meaning| meaning.unit == unit);
        meaning.map(|meaning| meaning.number)
    }

    /// `None` if `value` is text, or in a unit that this does not suit.
    pub(super) fn beside(&self, value: &Value) -> Option<Pair> {
        if let Value::Printed { text, .. } = value
            && self.has_suffix
            && let Some(pair) = self.beside_printed_unit(text)
        {
            return Some(pair);
        }
        let Quantity { number, unit } = value.quantity()?;
        Some(Pair {
            left: number,
            right: self.in_unit(unit)?,
        })
    }

    /// Compares a printed `900M` with a written `1G` in bytes, though the source declares no unit.
    fn beside_printed_unit(&self, text: &str) -> Option<Pair> {
        let printed = Printed::read(text).ok()?;
        if printed.suffix.is_empty() {
            return None;
        }
        self.meanings
            .iter()
            .filter(|meaning| !matches!(meaning.unit, Unit::Plain | Unit::Count))
            .find_map(|meaning| {
                Some(Pair {
                    left: printed.in_unit(meaning.unit).ok()?,
                    right: meaning.number,
                })
            })
    }
}

/// The error for `disk.free < 10%`, which names the metric that is a percentage.
fn percent_of_bytes(text: &str, metric: &Metric) -> Option<QuantityError> {
    let percent = quantity(text, Unit::Percent).ok()?;
    let entry = metric.field.entry();
    let usage = format!("{}.usage", entry.family.name());
    let usage = metric.with_field(usage.parse::<Metric>().ok()?.field);
    let example = match entry.name {
        "free" => format!(", as in `{usage} > {}%`", 100.0 - percent),
        "used" => format!(", as in `{usage} > {percent}%`"),
        _ => return None,
    };
    Some(QuantityError::PercentOfBytes {
        text: text.into(),
        metric: metric.to_string(),
        usage: usage.to_string(),
        example,
    })
}
