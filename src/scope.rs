//! Repeating a page or an alert for each interface, disk or the like: inside one, `net.rx` means that one's.

use std::borrow::Cow;
use std::sync::Arc;
use std::time::Instant;

use crate::metrics::Demand;
use crate::metrics::catalog::Family;
use crate::metrics::name::Metric;
use crate::metrics::readings::{Group, Readings};
use crate::metrics::value::Value;

/// What can be repeated for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Each {
    Net,
    Disk,
    Cpu,
    Temp,
    Fan,
}

impl Each {
    fn family(self) -> Family {
        [
            Family::Net,
            Family::Disk,
            Family::Cpu,
            Family::Temp,
            Family::Fan,
        ][self as usize]
    }

    fn groups(self) -> &'static [Group] {
        match self {
            Self::Net => &[Group::Interfaces],
            Self::Disk => &[Group::Disks],
            Self::Cpu => &[Group::Cores],
            Self::Temp => &[Group::Probes, Group::HostSensors],
            Self::Fan => &[Group::Fans],
        }
    }

    fn binds(self, metric: &Metric) -> bool {
        metric.instance.is_none() && metric.family() == self.family()
    }
}

/// Readings, as seen from the whole host or from one member of a group.
#[derive(Clone, Copy)]
pub(crate) struct Scope<'a> {
    readings: &'a Readings,
    member: Option<(Each, &'a Arc<str>)>,
}

impl<'a> Scope<'a> {
    pub(crate) fn whole(readings: &'a Readings) -> Self {
        Self {
            readings,
            member: None,
        }
    }

    pub(crate) fn of(
        readings: &'a Readings,
        each: Option<Each>,
        member: Option<&'a Arc<str>>,
    ) -> Self {
        Self {
            readings,
            member: each.zip(member),
        }
    }

    /// One scope for each member, or the whole host's if nothing is repeated.
    pub(crate) fn all(readings: &'a Readings, each: Option<Each>) -> impl Iterator<Item = Self> {
        let members = each
            .into_iter()
            .flat_map(Each::groups)
            .flat_map(|&group| readings.members(group));
        let whole = each.is_none().then(|| Self::whole(readings));
        members
            .map(move |member| Self::of(readings, each, Some(member)))
            .chain(whole)
    }

    pub(crate) fn member(self) -> Option<&'a Arc<str>> {
        self.member.map(|(_, member)| member)
    }

    pub(crate) fn resolve(self, metric: &Metric) -> Cow<'_, Metric> {
        match self.member {
            Some((each, member)) if each.binds(metric) => {
                Cow::Owned(Metric::of(metric.field, member))
            }
            _ => Cow::Borrowed(metric),
        }
    }

    pub(crate) fn get(self, metric: &Metric, now: Instant) -> Option<&'a Value> {
        self.readings.get(&self.resolve(metric), now)
    }
}

/// Asks the collector for what `metrics` need in every scope of `each`.
pub(crate) fn demand<'a>(
    demand: &mut Demand,
    each: Option<Each>,
    metrics: impl IntoIterator<Item = &'a Metric>,
) {
    for metric in metrics {
        match each.filter(|each| each.binds(metric)) {
            Some(each) => demand
                .each
                .extend(each.groups().iter().map(|&group| (group, metric.field))),
            None => drop(demand.metrics.insert(metric.clone())),
        }
    }
}
