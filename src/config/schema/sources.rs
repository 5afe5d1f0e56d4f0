//! `[source.NAME]` and `[[check]]`.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use serde::de::value::MapAccessDeserializer;
use serde::de::{self, Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};

use super::{Argv, tables};
use crate::config::values::{At, Optional, Several, Switchable, Value, words};
use crate::metrics::sources::AcceptedExits;
use crate::metrics::sources::formats::ValueKind;
use crate::metrics::value::Unit;

tables! {
    /// Your own metric, from a file, a command or a formula.
    Source {
        /// A file or FIFO to read.
        file: Optional<String>,
        /// A program and its arguments. No shell sees them.
        command: Argv,
        /// Arithmetic on other metrics, such as "net[eth0].rx + net[eth1].rx".
        value: Optional<String>,
        /// The time between runs.
        interval: Optional<Duration>,
        /// When to give up on a run.
        timeout: Optional<Duration>,
        /// The exit statuses with which the output counts: a list, or "any".
        accept_exit: Option<At<ExitList>>,
        /// Replace each {metric} in the arguments by its value.
        expand: Optional<bool>,
        /// How long after its last change the file is still used, or "off".
        max_age: Optional<Switchable>,
        /// How the text is laid out.
        format: Optional<FormatName>,
        /// A regular expression. Its named groups become fields.
        pattern: Optional<String>,
        /// Names for a table's columns, from the left.
        columns: Option<At<Several<String>>>,
        /// Whether a table's first line is a heading.
        header: Optional<bool>,
        /// What separates a table's cells, if not tabs or spaces.
        separator: Optional<String>,
        /// The values to take from the output, shown with {source[NAME].FIELD}.
        fields: BTreeMap<String, At<SourceField>>,
        /// What the number measures, or "text".
        unit: Optional<ValueKind>,
        /// Multiplies a number.
        scale: Optional<f64>,
    }

    /// One value in a source's output.
    SourceFieldTable {
        /// Its name in the output, if that differs.
        from: Optional<String>,
        /// What the number measures, or "text".
        unit: Optional<ValueKind>,
        /// Multiplies the number.
        scale: Optional<f64>,
    }

    /// A Nagios-style plugin, which raises an alert unless it exits with 0.
    Check {
        /// Its name in {check[NAME].state} and in the alert's id.
        name: Optional<String>,
        /// The plugin and its arguments. No shell sees them.
        command: Argv,
        /// The time between runs.
        interval: Optional<Duration>,
        /// When to give up on a run, which makes the check unknown.
        timeout: Optional<Duration>,
        /// Replace each {metric} in the arguments by its value.
        expand: Optional<bool>,
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FormatName {
    Line,
    Pairs,
    Json,
    Table,
    Prometheus,
    /// The file's age, not its text.
    Age,
}

words!(FormatName, "a format",
    "line" => FormatName::Line,
    "pairs" => FormatName::Pairs,
    "json" => FormatName::Json,
    "table" => FormatName::Table,
    "prometheus" => FormatName::Prometheus,
    "age" => FormatName::Age
);

words!(ValueKind, "a unit",
    "percent" => ValueKind::Number(Unit::Percent),
    "bytes" => ValueKind::Number(Unit::Bytes),
    "bytes/s" => ValueKind::Number(Unit::BytesPerSecond),
    "bits/s" => ValueKind::Number(Unit::BitsPerSecond),
    "seconds" => ValueKind::Number(Unit::Seconds),
    "celsius" => ValueKind::Number(Unit::Celsius),
    "rpm" => ValueKind::Number(Unit::Rpm),
    "count" => ValueKind::Number(Unit::Count),
    "number" => ValueKind::Number(Unit::Plain),
    "text" => ValueKind::Text
);

/// An entry of `fields`: a table, or only the name in the output.
#[derive(Debug)]
#[cfg_attr(test, derive(schemars::JsonSchema), schemars(untagged))]
pub(crate) enum SourceField {
    Name(String),
    Table(SourceFieldTable),
}

impl<'de> Deserialize<'de> for SourceField {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(SourceFieldVisitor)
    }
}

struct SourceFieldVisitor;

impl<'de> Visitor<'de> for SourceFieldVisitor {
    type Value = SourceField;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a name in quotes, or a table like { from = \"name\", unit = \"percent\" }")
    }

    fn visit_str<E: de::Error>(self, name: &str) -> Result<SourceField, E> {
        Ok(SourceField::Name(name.into()))
    }

    fn visit_map<A: MapAccess<'de>>(self, table: A) -> Result<SourceField, A::Error> {
        SourceFieldTable::deserialize(MapAccessDeserializer::new(table)).map(SourceField::Table)
    }
}

/// `accept_exit`.
#[derive(Debug)]
pub(crate) struct ExitList(pub AcceptedExits);

const EXIT_LIST: &str = "\"any\", or a list of exit statuses from 0 to 255, like [0, 3]";

impl<'de> Deserialize<'de> for ExitList {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(ExitListVisitor).map(Self)
    }
}

struct ExitListVisitor;

fn exit_status<E: de::Error>(number: i64) -> Result<i32, E> {
    match u8::try_from(number) {
        Ok(status) => Ok(status.into()),
        Err(_) => Err(E::custom(format!("write {EXIT_LIST}"))),
    }
}

impl<'de> Visitor<'de> for ExitListVisitor {
    type Value = AcceptedExits;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(EXIT_LIST)
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<AcceptedExits, E> {
        if text.trim().eq_ignore_ascii_case("any") {
            return Ok(AcceptedExits::Any);
        }
        Err(E::custom(format!("write {EXIT_LIST}")))
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> Result<AcceptedExits, E> {
        Ok(AcceptedExits::Only(vec![exit_status(number)?]))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<AcceptedExits, A::Error> {
        let mut statuses = Vec::new();
        while let Some(Value(number)) = items.next_element()? {
            statuses.push(exit_status(number)?);
        }
        if statuses.is_empty() {
            return Err(de::Error::custom(format!("write {EXIT_LIST}")));
        }
        Ok(AcceptedExits::Only(statuses))
    }
}

#[cfg(test)]
impl schemars::JsonSchema for ExitList {
    fn schema_name() -> std::borrow::Cow<'static, str> {
        "ExitList".into()
    }

    fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
        let status = serde_json::json!({ "type": "integer", "minimum": 0, "maximum": 255 });
        schemars::json_schema!({
            "anyOf": [{ "const": "any" }, status, { "type": "array", "items": status, "minItems": 1 }]
        })
    }
}
