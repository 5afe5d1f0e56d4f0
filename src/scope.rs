//! Repeating a page or an alert for each interface, disk, table row or the like. Inside one, a metric with no
//! brackets, such as `net.rx`, belongs to the member that is being shown.

use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;
use std::sync::Arc;
use std::time::Instant;

use crate::metrics::catalog::{Family, Field};
use crate::metrics::name::{Metric, nearest};
use crate::metrics::readings::{Gap, Group, MAX_SHOWN, Readings};
use crate::metrics::value::Value;
use crate::metrics::{Demand, GroupField};

/// What can be repeated for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Each {
    Net,
    Disk,
    Cpu,
    Temp,
    Fan,
    Check,
    Health,
    /// The rows of the table source with this name.
    Rows(Arc<str>),
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{text:?} is not something to repeat for; {hint}")]
pub(crate) struct EachError {
    text: String,
    hint: String,
}

impl Each {
    /// Those that are written as one word, which is their family's name.
    pub(crate) const WORDS: [Self; 7] = [
        Self::Net,
        Self::Disk,
        Self::Cpu,
        Self::Temp,
        Self::Fan,
        Self::Check,
        Self::Health,
    ];

    fn family(&self) -> Family {
        match self {
            Self::Net => Family::Net,
            Self::Disk => Family::Disk,
            Self::Cpu => Family::Cpu,
            Self::Temp => Family::Temp,
            Self::Fan => Family::Fan,
            Self::Check => Family::Check,
            Self::Health => Family::Health,
            Self::Rows(_) => Family::Source,
        }
    }

    fn groups(&self) -> &'static [Group] {
        match self {
            Self::Net => &[Group::Interfaces],
            Self::Disk => &[Group::Disks],
            Self::Cpu => &[Group::Cores],
            Self::Temp => &[Group::Probes, Group::HostSensors],
            Self::Fan => &[Group::Fans],
            Self::Check => &[Group::Checks],
            Self::Health => &[Group::Health],
            Self::Rows(_) => &[],
        }
    }

    /// `source[NAME]`, if the members are its rows.
    pub(crate) fn table(&self) -> Option<Metric> {
        match self {
            Self::Rows(source) => Some(Metric::of(Field::Source, source)),
            _ => None,
        }
    }

    /// Whether `metric` means something else for each member.
    pub(crate) fn binds(&self, metric: &Metric) -> bool {
        metric.instance.is_none() && metric.family() == self.family()
    }

    /// `most` limits the groups that can be as large as the host.
    fn members<'a>(
        &self,
        readings: &'a Readings,
        most: usize,
    ) -> impl Iterator<Item = &'a Arc<str>> + use<'a> {
        let rows = match self {
            Self::Rows(source) => readings.rows(source),
            _ => &[],
        };
        self.groups()
            .iter()
            .flat_map(move |&group| {
                let most = match group {
                    Group::Interfaces | Group::Disks | Group::HostSensors => most,
                    _ => usize::MAX,
                };
                readings.members(group).iter().take(most)
            })
            .chain(rows)
    }
}

impl fmt::Display for Each {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.table() {
            Some(table) => table.fmt(f),
            None => f.write_str(self.family().name()),
        }
    }
}

impl FromStr for Each {
    type Err = EachError;

    fn from_str(text: &str) -> Result<Self, EachError> {
        let word = text.trim().to_lowercase();
        if let Some(each) = Self::WORDS
            .into_iter()
            .find(|each| each.family().name() == word)
        {
            return Ok(each);
        }
        if let Ok(metric) = word.parse::<Metric>()
            && metric.field == Field::Source
            && metric.key().is_none()
            && let Some(source) = metric.instance
        {
            return Ok(Self::Rows(source));
        }
        let words = Self::WORDS.map(|each| each.family().name());
        let hint = match nearest(&word, words) {
            Some(word) => format!("did you mean `{word}`?"),
            None => format!("use {}, or source[NAME] for a table", words.join(", ")),
        };
        Err(EachError {
            text: text.into(),
            hint,
        })
    }
}

/// Readings, as seen from the whole host or from one member of a group.
#[derive(Clone, Copy)]
pub(crate) struct Scope<'a> {
    readings: &'a Readings,
    each: Option<&'a Each>,
    member: Option<&'a Arc<str>>,
}

impl<'a> Scope<'a> {
    pub(crate) fn whole(readings: &'a Readings) -> Self {
        Self::of(readings, None, None)
    }

    pub(crate) fn of(
        readings: &'a Readings,
        each: Option<&'a Each>,
        member: Option<&'a Arc<str>>,
    ) -> Self {
        Self {
            readings,
            each,
            member: each.and(member),
        }
    }

    /// One scope for each member, or the whole host's if nothing is repeated.
    pub(crate) fn all(
        readings: &'a Readings,
        each: Option<&'a Each>,
    ) -> impl Iterator<Item = Self> {
        Self::up_to(usize::MAX, readings, each)
    }

    /// [`Self::all`] for pages, which show only the first interfaces, disks and host sensors.
    pub(crate) fn shown(
        readings: &'a Readings,
        each: Option<&'a Each>,
    ) -> impl Iterator<Item = Self> {
        Self::up_to(MAX_SHOWN, readings, each)
    }

    fn up_to(
        most: usize,
        readings: &'a Readings,
        each: Option<&'a Each>,
    ) -> impl Iterator<Item = Self> {
        let whole = match each {
            Some(_) => None,
            None => Some(Self::whole(readings)),
        };
        each.into_iter()
            .flat_map(move |each| each.members(readings, most))
            .map(move |member| Self::of(readings, each, Some(member)))
            .chain(whole)
    }

    pub(crate) fn readings(self) -> &'a Readings {
        self.readings
    }

    pub(crate) fn member(self) -> Option<&'a Arc<str>> {
        self.member
    }

    /// The full name of what `metric` means here.
    pub(crate) fn resolve(self, metric: &Metric) -> Cow<'_, Metric> {
        let (Some(each), Some(member)) = (self.each, self.member) else {
            return Cow::Borrowed(metric);
        };
        match each {
            _ if !each.binds(metric) => Cow::Borrowed(metric),
            Each::Rows(source) => Cow::Owned(metric.with_instance(source).with_row(member)),
            _ => Cow::Owned(metric.with_instance(member)),
        }
    }

    pub(crate) fn get(self, metric: &Metric, now: Instant) -> Option<&'a Value> {
        self.readings.get(&self.resolve(metric), now)
    }
}

/// Why the members of `each` are not known: its table source has no output, and no rows from an earlier run.
pub(crate) fn gap(readings: &Readings, each: Option<&Each>, now: Instant) -> Option<Gap> {
    let table = each?.table()?;
    match readings.report(&table) {
        Some(report) if report.output(now).is_some() || !report.rows.is_empty() => None,
        _ => Some(readings.gap(&table, now)),
    }
}

/// Asks the collector for what `metrics` need in every scope of `each`.
pub(crate) fn demand<'a>(
    demand: &mut Demand,
    each: Option<&Each>,
    metrics: impl IntoIterator<Item = &'a Metric>,
) {
    demand.metrics.extend(each.and_then(Each::table));
    for metric in metrics {
        match each {
            Some(each) if each.binds(metric) => {
                let fields = each.groups().iter().map(|&group| GroupField {
                    group,
                    field: metric.field,
                });
                demand.each.extend(fields);
            }
            _ => {
                demand.metrics.insert(metric.clone());
            }
        }
    }
}
