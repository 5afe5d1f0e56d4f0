//! What the collector is asked to sample. Nothing else is read.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::catalog::{CATALOG, Family, Field};
use super::name::Metric;
use super::readings::Group;

/// A `[source.NAME]` table.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct SourceSpec {
    /// In lower case.
    pub name: Arc<str>,
    pub origin: Origin,
    pub interval: Duration,
    pub timeout: Duration,
    /// Multiplies a number.
    pub scale: Option<f64>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Origin {
    File(PathBuf),
    Command(Vec<String>),
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Demand {
    pub metrics: BTreeSet<Metric>,
    /// Lists the group's members, and samples the field for each.
    pub each: BTreeSet<(Group, Field)>,
    /// Fans depend on these. They need not be in `metrics` too.
    pub urgent: BTreeSet<Metric>,
    /// One is run only while `metrics` or `urgent` names it.
    pub sources: Vec<SourceSpec>,
}

impl Demand {
    /// Every metric of the host, for every member of every group.
    pub(crate) fn everything(sources: Vec<SourceSpec>) -> Self {
        let mut demand = Self::default();
        for entry in CATALOG.iter().filter(|entry| {
            !matches!(
                entry.family,
                Family::Source | Family::Check | Family::Health | Family::Fan | Family::Alert
            )
        }) {
            demand.metrics.insert(entry.field.into());
            let group = match (entry.family, entry.field) {
                (_, Field::CpuCores | Field::ProcessCount) => None,
                (Family::Cpu, _) => Some(Group::Cores),
                (Family::Net, _) => Some(Group::Interfaces),
                (Family::Disk, _) => Some(Group::Disks),
                (Family::Temp, _) => Some(Group::HostSensors),
                (Family::Process, field) => {
                    demand
                        .metrics
                        .extend((1..=10).map(|rank| Metric::of(field, &rank.to_string().into())));
                    None
                }
                _ => None,
            };
            demand.each.extend(group.map(|group| (group, entry.field)));
        }
        demand.metrics.extend(
            sources
                .iter()
                .map(|source| Metric::of(Field::Source, &source.name)),
        );
        Self { sources, ..demand }
    }
}
