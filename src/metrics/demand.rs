//! What the collector is asked to sample. Nothing else is read.

use std::collections::BTreeSet;

use super::catalog::{CATALOG, Family, Field};
use super::name::Metric;
use super::readings::Group;
use super::sources::{SourceSpec, with_inputs};

/// One field of every member of a group, such as the usage of each disk.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct GroupField {
    pub group: Group,
    pub field: Field,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Demand {
    pub metrics: BTreeSet<Metric>,
    /// Lists the group's members, and samples the field for each that a page can show.
    pub each: BTreeSet<GroupField>,
    /// The part of `each` that alerts use. It is sampled for every member, however many there are.
    pub watched: BTreeSet<GroupField>,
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
        demand
            .metrics
            .extend(sources.iter().map(SourceSpec::metric));
        Self { sources, ..demand }
    }

    /// The groups whose members must be listed.
    pub(crate) fn groups(&self) -> BTreeSet<Group> {
        self.each.iter().map(|each| each.group).collect()
    }

    /// Adds every check, as they always run, and all that the demanded sources use in formulas and
    /// arguments.
    pub(super) fn add_source_inputs(&mut self) {
        let checks = self.sources.iter().filter(|source| source.is_check());
        self.metrics.extend(checks.map(SourceSpec::metric));
        self.metrics = with_inputs(&self.sources, &self.metrics);
        self.urgent = with_inputs(&self.sources, &self.urgent);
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
            self.each.insert(GroupField { group, field });
        }
    }
}
