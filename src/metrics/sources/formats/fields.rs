//! Picking fields from what a format finds, and giving each its unit.

use std::sync::Arc;

use super::series::Series;
use super::text::shortened;
use super::{FormatError, Parser};
use crate::metrics::name::{Metric, key_from, nearest};
use crate::metrics::readings::Output;
use crate::metrics::value::printed::{NumberError, Printed};
use crate::metrics::value::{Unit, Value};

/// The most fields of a source that picks none.
pub(super) const MAX_FIELDS: usize = 10_000;
/// A field with a longer name is passed over.
pub(super) const MAX_NAME: usize = 255;
/// How many names are kept to show the user what there is to pick from.
pub(crate) const MAX_FOUND: usize = 200;

/// One entry of `fields`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct FieldSpec {
    pub key: Arc<str>,
    /// Its name in the output.
    pub from: String,
    /// `from`, if the format is Prometheus's.
    pub series: Option<Series>,
    pub conversion: Conversion,
}

/// What `unit` says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ValueKind {
    Text,
    Number(Unit),
}

/// `unit` and `scale`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Conversion {
    pub kind: Option<ValueKind>,
    pub scale: Option<f64>,
}

/// A value as a format finds it.
#[derive(Clone, Copy)]
pub(super) enum Raw<'a> {
    Text(&'a str),
    Number(f64, Unit),
    Boolean(bool),
}

impl Conversion {
    /// Puts the value into `output` as `metric`, or the reason that there is none.
    pub(super) fn store(self, metric: Metric, raw: Raw<'_>, output: &mut Output) {
        let error = match self.convert(raw) {
            Ok(value) => {
                output.values.insert(metric, value);
                return;
            }
            Err(error) => error,
        };
        if let (None, Raw::Text(text)) = (self.kind, raw) {
            // With no unit it can still be shown, and compared as text.
            let text = Value::text(shortened(text));
            output.values.insert(metric.clone(), text);
        }
        output.problems.insert(metric, error.to_string().into());
    }

    fn convert(self, raw: Raw<'_>) -> Result<Value, NumberError> {
        let is_as_printed = self == Self::default();
        let (number, own_unit) = match (raw, self.kind) {
            (Raw::Text(text), Some(ValueKind::Text)) => return Ok(Value::text(shortened(text))),
            (Raw::Number(number, _), Some(ValueKind::Text)) => {
                return Ok(Value::text(&number.to_string()));
            }
            (Raw::Boolean(flag), Some(ValueKind::Text)) => {
                return Ok(Value::text(&flag.to_string()));
            }
            (Raw::Boolean(flag), _) if is_as_printed => {
                return Ok(Value::Printed {
                    text: flag.to_string().into(),
                    number: flag.into(),
                });
            }
            (Raw::Boolean(flag), _) => (flag.into(), Unit::Plain),
            (Raw::Number(number, unit), _) => (number, unit),
            (Raw::Text(text), Some(ValueKind::Number(unit))) => {
                // A `scale` takes the place of converting from the unit that was printed.
                let unit = if self.scale.is_some() {
                    Unit::Plain
                } else {
                    unit
                };
                (Printed::read(shortened(text))?.in_unit(unit)?, unit)
            }
            (Raw::Text(text), None) => {
                let text = shortened(text);
                match read_whole_number(text)? {
                    None => return Ok(Value::text(text)),
                    Some(number) if is_as_printed => {
                        let text = text.into();
                        return Ok(Value::Printed { text, number });
                    }
                    Some(number) => (number, Unit::Plain),
                }
            }
        };
        let scaled = number * self.scale.unwrap_or(1.0);
        if !scaled.is_finite() {
            return Err(NumberError::NotANumber(scaled.to_string()));
        }
        Ok(match self.kind {
            Some(ValueKind::Number(unit)) => Value::Number(scaled, unit),
            _ => Value::Number(scaled, own_unit),
        })
    }
}

/// `None` if `text` is ordinary text.
fn read_whole_number(text: &str) -> Result<Option<f64>, NumberError> {
    match Printed::read(text) {
        Ok(printed) if printed.is_whole_text() => Ok(Some(printed.number)),
        Err(error @ NumberError::Ambiguous(_)) => Err(error),
        _ => Ok(None),
    }
}

/// Gathers the output of one run.
pub(super) struct Fields<'a> {
    parser: &'a Parser,
    owner: &'a Metric,
    /// Each `from`, in the form of a key.
    wanted: Vec<Arc<str>>,
    output: Output,
    has_own_value: bool,
}

impl<'a> Fields<'a> {
    pub(super) fn new(parser: &'a Parser, owner: &'a Metric) -> Self {
        let wanted = parser.fields.iter().map(|field| key_from(&field.from));
        Self {
            parser,
            owner,
            wanted: wanted.collect(),
            output: Output::default(),
            has_own_value: false,
        }
    }

    pub(super) fn picked(&self) -> &'a [FieldSpec] {
        &self.parser.fields
    }

    fn metric(&self, key: &Arc<str>) -> Metric {
        self.owner.clone().with_key(key)
    }

    fn is_settled(&self, metric: &Metric) -> bool {
        self.output.values.contains_key(metric) || self.output.problems.contains_key(metric)
    }

    /// Sets `source[NAME]` itself.
    pub(super) fn set_own(&mut self, raw: Raw<'_>) {
        self.has_own_value = true;
        let conversion = self.parser.conversion;
        conversion.store(self.owner.clone(), raw, &mut self.output);
    }

    pub(super) fn set_picked(&mut self, field: &FieldSpec, raw: Raw<'_>) {
        let metric = self.metric(&field.key);
        self.output.values.remove(&metric);
        self.output.problems.remove(&metric);
        field.conversion.store(metric, raw, &mut self.output);
    }

    pub(super) fn set_problem(&mut self, field: &FieldSpec, problem: &str) {
        let metric = self.metric(&field.key);
        self.output.problems.insert(metric, problem.into());
    }

    /// Remembers that the output has something by this name, which `fields` could pick.
    pub(super) fn note_found(&mut self, name: &str) {
        if self.output.found.len() < MAX_FOUND {
            self.output.found.push(shortened(name).into());
        }
    }

    /// Takes one named value. Of several with the same name, the first counts.
    pub(super) fn offer(&mut self, name: &str, raw: Raw<'_>) -> Result<(), FormatError> {
        if name.len() > MAX_NAME {
            return Ok(());
        }
        let key = key_from(name);
        for (index, field) in self.picked().iter().enumerate() {
            let is_wanted = self.wanted[index] == key && (!key.is_empty() || field.from == name);
            if is_wanted && !self.is_settled(&self.metric(&field.key)) {
                self.set_picked(field, raw);
            }
        }
        if self.parser.keeps_only_picked_fields() {
            self.note_found(name);
            return Ok(());
        }
        let metric = self.metric(&key);
        let is_picked = self.picked().iter().any(|field| field.key == key);
        if key.is_empty() || is_picked || self.is_settled(&metric) {
            return Ok(());
        }
        if self.output.values.len().max(self.output.problems.len()) >= MAX_FIELDS {
            return Err(FormatError::TooManyFields);
        }
        self.parser.conversion.store(metric, raw, &mut self.output);
        Ok(())
    }

    pub(super) fn finish(mut self) -> Output {
        for field in self.picked() {
            if !self.is_settled(&self.metric(&field.key)) {
                let found = self.output.found.iter().map(|name| &**name);
                let mut problem = format!("the output has no `{}`", field.from);
                if let Some(name) = nearest(&field.from, found) {
                    problem += &format!("; did you mean `{name}`?");
                }
                self.set_problem(field, &problem);
            }
        }
        if !self.has_own_value {
            let count = Value::Number(self.output.values.len() as f64, Unit::Count);
            self.output.values.insert(self.owner.clone(), count);
        }
        self.output
    }
}
