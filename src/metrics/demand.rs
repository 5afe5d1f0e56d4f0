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
    /// Lists the group's members, and samples the field for each that a page can show.
    pub each: BTreeSet<(Group, Field)>,
    /// The part of `each` that alerts use. It is sampled for every member, however many there are.
    pub watched: BTreeSet<(Group, Field)>,
    /// Fans depend on these. They need not be in `metrics` too.
    pub urgent: BTreeSet<Metric>,
    /// A source is run only while `metrics` or `urgent` names it.
    pub sources: Vec<SourceSpec>,
}

impl Demand {
    /// Every metric of the host, for every member of every group, and every source.
    pub(crate) fn everything(sources: Vec<SourceSpec>) -> Self {
        let mut demand = Self::default();
        for entry in CATALOG {
            demand.add_every_instance(entry.field);
        }
        demand.watched = demand.each.clone();
        for source in &sources {
            demand
                .metrics
                .insert(Metric::of(Field::Source, &source.name));
        }
        Self { sources, ..demand }
    }

    fn add_every_instance(&mut self, field: Field) {
        let group = match (field.entry().family, field) {
            (Family::Source | Family::Check | Family::Health | Family::Fan | Family::Alert, _) => {
                return;
            }
            (_, Field::CpuCores | Field::ProcessCount) => None,
            (Family::Cpu, _) => Some(Group::Cores),
            (Family::Net, _) => Some(Group::Interfaces),
            (Family::Disk, _) => Some(Group::Disks),
            (Family::Temp, _) => Some(Group::HostSensors),
            (Family::Process, _) => {
                for rank in 1..=10 {
                    self.metrics
                        .insert(Metric::of(field, &rank.to_string().into()));
                }
                None
            }
            (Family::Host | Family::Load | Family::Memory | Family::Swap, _) => None,
        };
        self.metrics.insert(field.into());
        if let Some(group) = group {
            self.each.insert((group, field));
        }
    }
}
