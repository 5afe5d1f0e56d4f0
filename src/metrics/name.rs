//! A metric's name: `family[instance].field`.
//!
//! The fields of a source or a check are not in the catalog, as the user's program decides them. A
//! row of a table is named in a second pair of brackets: `source[pools][tank].health`.

mod suggest;

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;
use std::sync::Arc;

pub(crate) use self::suggest::{guess, nearest};
use super::catalog::{Brackets, CATALOG, Family, Field};

/// Longer than any interface name, and than any mount point worth showing.
const MAX_INSTANCE: usize = 255;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Metric {
    pub field: Field,
    /// `None` is the family's default: the default route's interface, `/`, all cores.
    pub instance: Option<Arc<str>>,
    row: Option<Arc<str>>,
    key: Option<Arc<str>>,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum NameError {
    #[error("unknown metric `{text}`; {hint}")]
    Unknown { text: String, hint: String },
    #[error("`{0}` lacks its closing `]`")]
    Unclosed(String),
    #[error("in `{0}`, put the brackets after the first word, as in `net[eth0].rx`")]
    MisplacedBrackets(String),
    #[error("`{}` takes no brackets: write `{}`", .0.entry().family.name(), Metric::from(*.0))]
    NeedlessBrackets(Field),
    #[error("`{text}` needs a name in brackets, as in `{}[NAME]`", family.name())]
    NeedsInstance { text: String, family: Family },
    #[error("the name in brackets is longer than {MAX_INSTANCE} bytes")]
    InstanceTooLong,
    #[error("in `{0}`, the brackets take a path from the root, as in `disk[/var]`")]
    NotAPath(String),
    #[error("in `{text}`, the brackets take a number from {} to {}", range.start(), range.end())]
    OutOfRange {
        text: String,
        range: RangeInclusive<u16>,
    },
    #[error(
        "in `{0}`, write the field after a dot, with `_` for any space or sign in its name, as in `source[ups].battery_charge`"
    )]
    BadKey(String),
    #[error("`{0}` names a row: add one of its columns, as in `source[pools][tank].health`")]
    NeedsColumn(String),
}

impl Metric {
    pub(crate) fn of(field: Field, instance: &Arc<str>) -> Self {
        Self::from(field).with_instance(instance)
    }

    pub(crate) fn family(&self) -> Family {
        self.field.entry().family
    }

    /// Which field of a source, or which performance value of a check, in the form that
    /// [`key_from`] gives.
    pub(crate) fn key(&self) -> Option<&Arc<str>> {
        self.key.as_ref()
    }

    /// Which row of a table source.
    pub(crate) fn row(&self) -> Option<&Arc<str>> {
        self.row.as_ref()
    }

    /// Another field of the same instance.
    pub(crate) fn with_field(&self, field: Field) -> Self {
        Self {
            instance: self.instance.clone(),
            ..field.into()
        }
    }

    pub(crate) fn with_instance(&self, instance: &Arc<str>) -> Self {
        Self {
            instance: Some(instance.clone()),
            ..self.clone()
        }
    }

    pub(crate) fn with_row(self, row: &Arc<str>) -> Self {
        Self {
            row: Some(row.clone()),
            ..self
        }
    }

    pub(crate) fn with_key(self, key: &Arc<str>) -> Self {
        Self {
            key: Some(key.clone()),
            ..self
        }
    }

    /// `source[NAME]` or `check[NAME]`, if this is one of the values that it gives.
    pub(crate) fn owner(&self) -> Option<Self> {
        match self.family() {
            Family::Source => Some(self.with_field(Field::Source)),
            Family::Check => Some(self.with_field(Field::Check)),
            _ => None,
        }
    }

    /// Whether the config or a program decides its unit, so that the catalog cannot tell.
    pub(crate) fn has_own_unit(&self) -> bool {
        self.field == Field::Source || self.key.is_some()
    }
}

impl From<Field> for Metric {
    fn from(field: Field) -> Self {
        Self {
            field,
            instance: None,
            row: None,
            key: None,
        }
    }
}

impl fmt::Display for Metric {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.family().name())?;
        for name in self.instance.iter().chain(&self.row) {
            write!(f, "[{name}]")?;
        }
        match self.key.as_deref().unwrap_or(self.field.entry().name) {
            "" => Ok(()),
            name => write!(f, ".{name}"),
        }
    }
}

/// A field's name as a program printed it, made fit for templates and conditions: in lower case,
/// with one `_` for each run of spaces and signs. Dots stay, and so do the slashes of a path.
pub(crate) fn key_from(printed: &str) -> Arc<str> {
    let printed = printed.trim().to_lowercase();
    let is_path = printed.starts_with('/');
    let is_kept = |c: char| c.is_alphanumeric() || matches!(c, '.' | '_') || (is_path && c == '/');
    let words: Vec<_> = printed
        .split(|c| !is_kept(c))
        .filter(|word| !word.is_empty())
        .collect();
    words.join("_").into()
}

/// A name cut at its brackets and its first dot.
struct Parts<'a> {
    /// In lower case.
    family: String,
    instance: Option<&'a str>,
    /// In lower case. Empty if there is none.
    field: String,
}

impl<'a> Parts<'a> {
    fn of(text: &'a str) -> Result<Self, NameError> {
        let (bare, instance) = match text.split_once('[') {
            None => (text.to_lowercase(), None),
            Some((family, rest)) => {
                let Some((instance, field)) = rest.rsplit_once(']') else {
                    return Err(NameError::Unclosed(text.into()));
                };
                if family.contains('.') {
                    return Err(NameError::MisplacedBrackets(text.into()));
                }
                let bare = format!("{family}{field}").to_lowercase();
                (bare, Some(instance.trim()))
            }
        };
        let (family, field) = bare.split_once('.').unwrap_or((&bare, ""));
        Ok(Self {
            family: family.into(),
            instance,
            field: field.into(),
        })
    }
}

fn find_field(family: &str, name: &str) -> Option<Field> {
    CATALOG
        .iter()
        .find(|entry| entry.family.name() == family && entry.name == name)
        .map(|entry| entry.field)
}

impl FromStr for Metric {
    type Err = NameError;

    fn from_str(text: &str) -> Result<Self, NameError> {
        let text = text.trim();
        let parts = Parts::of(text)?;
        let mut metric = match find_field(&parts.family, &parts.field) {
            Some(field) => Self::from(field),
            None => match find_field(&parts.family, "") {
                Some(field @ (Field::Source | Field::Check)) => {
                    Self::from(field).with_key(&read_key(text, &parts.field)?)
                }
                _ => {
                    return Err(NameError::Unknown {
                        text: text.into(),
                        hint: suggest::hint(&parts),
                    });
                }
            },
        };
        let family = metric.family();
        let needs_instance = || NameError::NeedsInstance {
            text: text.into(),
            family,
        };
        let Some(mut instance) = parts.instance else {
            // On a page for each row, `source.health` is that row's column.
            let is_required = match family {
                Family::Source => metric.key.is_none(),
                _ => family.brackets() == Brackets::Required,
            };
            return if is_required {
                Err(needs_instance())
            } else {
                Ok(metric)
            };
        };
        if family.brackets() == Brackets::Never {
            return Err(NameError::NeedlessBrackets(metric.field));
        }
        if family == Family::Source
            && let Some((source, row)) = instance.split_once("][")
        {
            if metric.key.is_none() {
                return Err(NameError::NeedsColumn(text.into()));
            }
            metric.row = Some(row.trim().into());
            instance = source.trim();
        }
        if instance.is_empty() {
            return Err(needs_instance());
        }
        metric.instance = Some(read_instance(text, family, instance)?.into());
        Ok(metric)
    }
}

fn read_key(text: &str, written: &str) -> Result<Arc<str>, NameError> {
    let is_allowed = |c: char| c.is_alphanumeric() || matches!(c, '.' | '_' | '-' | '/');
    let key = key_from(written);
    if key.is_empty() || !written.chars().all(is_allowed) {
        return Err(NameError::BadKey(text.into()));
    }
    Ok(key)
}

fn read_instance(text: &str, family: Family, instance: &str) -> Result<String, NameError> {
    let number = |range: RangeInclusive<u16>| match instance.parse::<u16>() {
        Ok(number) if range.contains(&number) => Ok(number.to_string()),
        _ => Err(NameError::OutOfRange {
            text: text.into(),
            range,
        }),
    };
    if instance.len() > MAX_INSTANCE {
        return Err(NameError::InstanceTooLong);
    }
    match family {
        Family::Disk if !instance.starts_with('/') => Err(NameError::NotAPath(text.into())),
        Family::Cpu => number(0..=8191),
        Family::Process => number(1..=10),
        Family::Fan => number(1..=4),
        // These names are ours or the user's. Interfaces and paths are the kernel's, and keep their
        // case.
        Family::Temp | Family::Source | Family::Check => Ok(instance.to_lowercase()),
        _ => Ok(instance.to_owned()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> String {
        match text.parse::<Metric>() {
            Ok(metric) => metric.to_string(),
            Err(error) => error.to_string(),
        }
    }

    #[test]
    fn brackets_may_hold_dots_and_slashes() {
        for name in [
            "net[eth0.100].rx",
            "disk[/var/Lib].free",
            "cpu[3].usage",
            "temp[inlet]",
            "load.1",
            "source[ups].battery.charge",
            "source[pools][Tank 2].health",
            "source.health",
            "check[disk]./var/log",
            "check[disk].state",
        ] {
            assert_eq!(read(name), name);
        }
        assert_eq!(read("Temp[Inlet]"), "temp[inlet]");
    }

    #[test]
    fn a_printed_key_and_a_written_one_meet() {
        assert_eq!(&*key_from(" Power-On Hours (raw) "), "power_on_hours_raw");
        assert_eq!(read("Source[A].Power-On"), "source[a].power_on");
    }

    #[test]
    fn a_wrong_name_says_how_to_correct_it() {
        for (text, message) in [
            (
                "cpu.usgae",
                "unknown metric `cpu.usgae`; did you mean `cpu.usage`?",
            ),
            (
                "fan[5].rpm",
                "in `fan[5].rpm`, the brackets take a number from 1 to 4",
            ),
            (
                "source",
                "`source` needs a name in brackets, as in `source[NAME]`",
            ),
            (
                "memory[0].used",
                "`memory` takes no brackets: write `memory.used`",
            ),
        ] {
            assert_eq!(read(text), message);
        }
        assert!(read("source[a][b]").contains("add one of its columns"));
        assert!(read("source[a].b c").contains("with `_` for any space"));
    }
}
