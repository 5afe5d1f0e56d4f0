//! A metric's name: `family[instance].field`.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use super::catalog::{Brackets, CATALOG, Family, Field};
use crate::text::did_you_mean;

/// Longer than any interface name, and than any mount point worth showing.
const MAX_INSTANCE: usize = 255;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Metric {
    pub field: Field,
    /// `None` is the family's default: the default route's interface, `/`, all cores.
    pub instance: Option<Arc<str>>,
}

impl Metric {
    pub(crate) fn of(field: Field, instance: &Arc<str>) -> Self {
        Self {
            field,
            instance: Some(instance.clone()),
        }
    }

    pub(crate) fn family(&self) -> Family {
        self.field.entry().family
    }
}

impl From<Field> for Metric {
    fn from(field: Field) -> Self {
        Self {
            field,
            instance: None,
        }
    }
}

impl fmt::Display for Metric {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.family().name())?;
        if let Some(instance) = &self.instance {
            write!(f, "[{instance}]")?;
        }
        match self.field.entry().name {
            "" => Ok(()),
            name => write!(f, ".{name}"),
        }
    }
}

impl FromStr for Metric {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim();
        let (bare, instance) = match text.split_once('[') {
            None => (text.to_ascii_lowercase(), None),
            Some((family, rest)) => {
                let (instance, field) = rest
                    .rsplit_once(']')
                    .ok_or_else(|| format!("`{text}` lacks its closing `]`"))?;
                if family.contains('.') {
                    return Err(format!(
                        "in `{text}`, put the brackets after the first word, as in `net[eth0].rx`"
                    ));
                }
                (
                    format!("{family}{field}").to_ascii_lowercase(),
                    Some(instance.trim()),
                )
            }
        };
        let (family, name) = bare.split_once('.').unwrap_or((&bare, ""));
        let Some(entry) = CATALOG
            .iter()
            .find(|entry| entry.family.name() == family && entry.name == name)
        else {
            let names: Vec<_> = CATALOG
                .iter()
                .map(|entry| Self::from(entry.field).to_string())
                .collect();
            let hint = did_you_mean(&bare, &names)
                .unwrap_or_else(|| "`faceplate metrics` lists them".into());
            return Err(format!("unknown metric `{text}`; {hint}"));
        };
        let number =
            |range: std::ops::RangeInclusive<u16>, instance: &str| match instance.parse::<u16>() {
                Ok(number) if range.contains(&number) => Ok(number.to_string()),
                _ => Err(format!(
                    "in `{text}`, the brackets take a number from {} to {}",
                    range.start(),
                    range.end()
                )),
            };
        let instance = match (entry.family.brackets(), instance) {
            (Brackets::Never, Some(_)) => {
                return Err(format!("`{family}` takes no brackets: write `{bare}`"));
            }
            (Brackets::Required, None) | (_, Some("")) => {
                return Err(format!(
                    "`{text}` needs a name in brackets, as in `{family}[NAME]`"
                ));
            }
            (_, Some(instance)) if instance.len() > MAX_INSTANCE => {
                return Err(format!(
                    "the name in brackets is longer than {MAX_INSTANCE} bytes"
                ));
            }
            (_, Some(path)) if entry.family == Family::Disk && !path.starts_with('/') => {
                return Err(format!(
                    "in `{text}`, the brackets take a path from the root, as in `disk[/var]`"
                ));
            }
            (_, None) => None,
            (_, Some(instance)) => Some(match entry.family {
                Family::Cpu => number(0..=8191, instance)?,
                Family::Process => number(1..=10, instance)?,
                Family::Fan => number(1..=4, instance)?,
                // These names are ours or the user's; interfaces and paths are the kernel's, and keep their case.
                Family::Temp | Family::Source => instance.to_lowercase(),
                _ => instance.to_owned(),
            }),
        };
        Ok(Self {
            field: entry.field,
            instance: instance.map(Arc::from),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> String {
        text.parse::<Metric>()
            .map_or_else(|error| error, |metric| metric.to_string())
    }

    #[test]
    fn brackets_may_hold_dots_and_slashes() {
        for name in [
            "net[eth0.100].rx",
            "disk[/var/Lib].free",
            "cpu[3].usage",
            "temp[inlet]",
            "load.1",
        ] {
            assert_eq!(read(name), name);
        }
        assert_eq!(read("Temp[Inlet]"), "temp[inlet]");
    }

    #[test]
    fn a_wrong_name_says_how_to_mend_it() {
        assert_eq!(
            read("cpu.usgae"),
            "unknown metric `cpu.usgae`; did you mean `cpu.usage`?"
        );
        assert_eq!(
            read("fan[5].rpm"),
            "in `fan[5].rpm`, the brackets take a number from 1 to 4"
        );
        assert_eq!(
            read("source"),
            "`source` needs a name in brackets, as in `source[NAME]`"
        );
        assert_eq!(
            read("memory[0].used"),
            "`memory` takes no brackets: write `memory.used`"
        );
    }
}
