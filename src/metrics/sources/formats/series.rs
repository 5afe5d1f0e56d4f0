//! The name of a Prometheus series: `name{label="value"}`.

use std::collections::BTreeMap;
use std::str::FromStr;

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
    pub(super) fn read(text: &str) -> Option<(Self, &str)> {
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

    pub(super) fn picks(&self, other: &Self) -> bool {
        let is_shared = |(label, value)| other.labels.get(label) == Some(value);
        self.name == other.name && self.labels.iter().all(is_shared)
    }

    /// Its name as a field of a source that picks none: `queue_length.mail`.
    pub(super) fn dotted_name(&self) -> String {
        let mut name = self.name.clone();
        for value in self.labels.values() {
            name.push('.');
            name.push_str(value);
        }
        name
    }
}
