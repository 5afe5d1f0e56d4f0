//! A reading's value and unit.

pub(crate) mod printed;

use std::ops::RangeInclusive;
use std::sync::Arc;

/// A temperature outside this is a sensor's way of saying that it has failed.
pub(crate) const PLAUSIBLE_CELSIUS: RangeInclusive<f64> = -55.0..=150.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unit {
    /// A number with no unit, such as a load average.
    Plain,
    /// A whole number of things.
    Count,
    Percent,
    Bytes,
    BytesPerSecond,
    BitsPerSecond,
    Celsius,
    Seconds,
    Rpm,
}

impl Unit {
    pub(crate) const ALL: [Self; 9] = [
        Self::Plain,
        Self::Count,
        Self::Percent,
        Self::Bytes,
        Self::BytesPerSecond,
        Self::BitsPerSecond,
        Self::Celsius,
        Self::Seconds,
        Self::Rpm,
    ];

    /// As it is written in the config.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Plain => "number",
            Self::Count => "count",
            Self::Percent => "percent",
            Self::Bytes => "bytes",
            Self::BytesPerSecond => "bytes/s",
            Self::BitsPerSecond => "bits/s",
            Self::Celsius => "celsius",
            Self::Seconds => "seconds",
            Self::Rpm => "rpm",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Quantity {
    pub number: f64,
    pub unit: Unit,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Value {
    /// Always finite.
    Number(f64, Unit),
    /// From outside, so it may hold anything: whoever shows it makes it harmless.
    Text(Arc<str>),
    /// A number with no unit, as a source printed it: `2.10`, `007`, `72 %`. It is shown as `text`,
    /// which comes from outside, and compared as `number`.
    Printed { text: Arc<str>, number: f64 },
}

impl Value {
    pub(crate) fn text(text: &str) -> Self {
        Self::Text(text.into())
    }

    pub(crate) fn number(&self) -> Option<f64> {
        self.quantity().map(|quantity| quantity.number)
    }

    /// The number and its unit, unless this is text.
    pub(crate) fn quantity(&self) -> Option<Quantity> {
        match *self {
            Self::Number(number, unit) => Some(Quantity { number, unit }),
            Self::Printed { number, .. } => Some(Quantity {
                number,
                unit: Unit::Plain,
            }),
            Self::Text(_) => None,
        }
    }

    /// The text, or the number in full with no unit. It is for comparing and for passing to
    /// programs.
    pub(crate) fn plain_text(&self) -> Arc<str> {
        match self {
            Self::Number(number, _) => number.to_string().into(),
            Self::Text(text) | Self::Printed { text, .. } => text.clone(),
        }
    }
}
