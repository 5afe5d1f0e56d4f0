//! A reading's value and unit.

use std::sync::Arc;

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

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Value {
    /// Always finite.
    Number(f64, Unit),
    /// From outside, so it may hold anything: whoever shows it makes it harmless.
    Text(Arc<str>),
}

impl Value {
    pub(crate) fn text(text: &str) -> Self {
        Self::Text(text.into())
    }

    pub(crate) fn number(&self) -> Option<f64> {
        match *self {
            Self::Number(number, _) => Some(number),
            Self::Text(_) => None,
        }
    }
}
