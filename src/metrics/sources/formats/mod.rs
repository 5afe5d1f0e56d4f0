//! From a source's text to its values. Nothing here does I/O.

mod fields;
mod json;
mod pairs;
mod pattern;
pub(crate) mod plugin;
mod prometheus;
mod series;
mod table;
#[cfg(test)]
mod tests;
mod text;

use std::sync::Arc;

pub(crate) use self::fields::{Conversion, FieldSpec, MAX_FOUND, ValueKind};
use self::fields::{Fields, Raw};
pub(crate) use self::pattern::Pattern;
pub(crate) use self::table::{MAX_COLUMNS, Table};
pub(super) use self::text::{clean, first_line};
use crate::metrics::name::Metric;
use crate::metrics::readings::Output;
use crate::metrics::value::Unit;

/// The most bytes of output. More is refused.
pub(crate) const MAX_OUTPUT: usize = 4 << 20;
/// How many bytes are looked at for a single line. The rest is ignored.
pub(crate) const MAX_LINE_OUTPUT: usize = 4096;
/// The most characters kept of one value.
pub(crate) const MAX_TEXT: usize = 256;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Format {
    /// The first line that is not blank.
    #[default]
    Line,
    /// The first match anywhere in the output.
    Pattern(Pattern),
    Pairs,
    Json,
    Prometheus,
    Table(Table),
}

/// Why nothing could be taken from the output.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum FormatError {
    #[error("its `pattern` matches nothing in the output, which starts `{0}`")]
    NoMatch(String),
    #[error("its output has no line like `key: value` or `key=value`; it starts `{0}`")]
    NoPairs(String),
    #[error("its output is not JSON: {0}")]
    NotJson(String),
    #[error("its JSON is nested more than {} deep", json::MAX_DEPTH)]
    TooDeep,
    #[error("its output is not in Prometheus's text format; it starts `{0}`")]
    NotPrometheus(String),
    #[error(
        "its output has more than {} fields; pick some with `fields`",
        fields::MAX_FIELDS
    )]
    TooManyFields,
    #[error(
        "its table has more than {} rows; have it print fewer",
        table::MAX_ROWS
    )]
    TooManyRows,
    #[error("its table has more than {MAX_COLUMNS} columns; name some with `columns`")]
    TooManyColumns,
    #[error(
        "its table has more than {} cells; have it print fewer",
        table::MAX_CELLS
    )]
    TooManyCells,
}

/// How to read a source's text.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Parser {
    pub format: Format,
    pub fields: Vec<FieldSpec>,
    /// For the source's own value, and for fields that are not in `fields`.
    pub conversion: Conversion,
}

impl Parser {
    pub(super) fn needs_only_first_line(&self) -> bool {
        self.format == Format::Line
    }

    /// The values in `text`, named as fields of `owner`.
    pub(crate) fn parse(&self, owner: &Metric, text: &str) -> Result<Output, FormatError> {
        let text = clean(text);
        let mut fields = Fields::new(self, owner);
        let Some(line) = first_line(&text) else {
            return Ok(match self.format {
                Format::Table(_) => table::without_rows(owner),
                _ => Output {
                    is_empty: true,
                    ..Output::default()
                },
            });
        };
        match &self.format {
            Format::Line => fields.set_own(Raw::Text(line)),
            Format::Pattern(pattern) => pattern.read(&text, &mut fields)?,
            Format::Pairs => pairs::read(&text, &mut fields)?,
            Format::Json => json::read(&text, &mut fields)?,
            Format::Prometheus => prometheus::read(&text, &mut fields)?,
            Format::Table(table) => return table.read(&text, self, owner),
        }
        Ok(fields.finish())
    }

    /// The output of a source whose value was worked out, not printed.
    pub(super) fn number(&self, owner: &Metric, number: f64, unit: Unit) -> Output {
        let mut fields = Fields::new(self, owner);
        fields.set_own(Raw::Number(number, unit));
        fields.finish()
    }

    /// The names that the format itself gives to its fields, if the config settles them.
    pub(crate) fn own_keys(&self) -> Option<Vec<Arc<str>>> {
        match &self.format {
            Format::Line => Some(Vec::new()),
            Format::Pattern(pattern) => Some(pattern.keys()),
            Format::Table(table) => table.keys(),
            Format::Pairs | Format::Json | Format::Prometheus => None,
        }
    }

    /// The names of all its fields, if the config settles them.
    pub(crate) fn keys(&self) -> Option<Vec<Arc<str>>> {
        let mut keys = match self.own_keys() {
            Some(keys) => keys,
            None if self.keeps_only_picked_fields() => Vec::new(),
            None => return None,
        };
        keys.extend(self.fields.iter().map(|field| field.key.clone()));
        Some(keys)
    }

    /// Output that may have thousands of fields is cut down to those in `fields`, if there are any.
    fn keeps_only_picked_fields(&self) -> bool {
        !self.fields.is_empty()
            && matches!(
                self.format,
                Format::Pairs | Format::Json | Format::Prometheus
            )
    }

    /// What the config says of the field `key`, or with `None` of the source's own value.
    pub(crate) fn kind(&self, key: Option<&Arc<str>>) -> Option<ValueKind> {
        let picked = self.fields.iter().find(|field| Some(&field.key) == key);
        match (picked, key, &self.format) {
            (Some(field), _, _) => field.conversion.kind,
            (None, None, Format::Pairs | Format::Prometheus | Format::Table(_)) => {
                Some(ValueKind::Number(Unit::Count))
            }
            (None, _, _) => self.conversion.kind,
        }
    }
}

/// The start of some output, to quote in an error.
fn excerpt(text: &str) -> String {
    let line = first_line(text).unwrap_or_default();
    line.chars().take(60).collect()
}
