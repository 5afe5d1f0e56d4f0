//! The latest value of each metric, and when it stops being true.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Instant;

use super::name::Metric;
use super::value::Value;

/// Things that a host has several of, which a page or an alert can be repeated for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Group {
    Interfaces,
    Disks,
    Cores,
    HostSensors,
    Probes,
    Fans,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Readings {
    values: BTreeMap<Metric, (Value, Instant)>,
    members: BTreeMap<Group, Vec<Arc<str>>>,
}

impl Readings {
    /// `None` if it is missing or stale.
    pub(crate) fn get(&self, metric: &Metric, now: Instant) -> Option<&Value> {
        self.values
            .get(metric)
            .filter(|(_, good_until)| now < *good_until)
            .map(|(value, _)| value)
    }

    pub(crate) fn number(&self, metric: &Metric, now: Instant) -> Option<f64> {
        self.get(metric, now)?.number()
    }

    pub(crate) fn set(&mut self, metric: Metric, value: Value, good_until: Instant) {
        if value.number().is_none_or(f64::is_finite) {
            self.values.insert(metric, (value, good_until));
        } else {
            self.remove(&metric);
        }
    }

    pub(crate) fn remove(&mut self, metric: &Metric) {
        self.values.remove(metric);
    }

    /// Frees what has gone stale, so that interfaces and mounts that come and go do not add up.
    pub(crate) fn forget_stale(&mut self, now: Instant) {
        self.values.retain(|_, (_, good_until)| now < *good_until);
    }

    /// Every fresh reading, in the catalog's order.
    pub(crate) fn iter(&self, now: Instant) -> impl Iterator<Item = (&Metric, &Value)> {
        self.values
            .iter()
            .filter(move |(_, (_, until))| now < *until)
            .map(|(metric, (value, _))| (metric, value))
    }

    /// The instance names of a group, in the order to show them.
    pub(crate) fn members(&self, group: Group) -> &[Arc<str>] {
        self.members.get(&group).map_or(&[], Vec::as_slice)
    }

    pub(crate) fn set_members(&mut self, group: Group, members: Vec<Arc<str>>) {
        self.members.insert(group, members);
    }
}
