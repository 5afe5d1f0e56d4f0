//! What the collector thread sends to the menu thread: the readings that it has set or removed.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Instant;

use super::catalog::Family;
use super::name::Metric;
use super::readings::{Group, Readings, Report};
use super::value::Value;

enum Change {
    Set { value: Value, good_until: Instant },
    Remove,
}

/// The changes since the last batch, so batches must all be applied, and in order.
#[derive(Default)]
pub(crate) struct Batch {
    /// Whether this is the batch that is sent just after each second of the wall clock.
    pub is_tick: bool,
    /// How many demands the collector had received when it made this batch.
    pub(super) demands_seen: u64,
    values: BTreeMap<Metric, Change>,
    reports: BTreeMap<Metric, Option<Arc<Report>>>,
    members: BTreeMap<Group, Vec<Arc<str>>>,
    /// All of the host's sensors. Which of them a probe hides can change without the collector's
    /// knowledge, so they come with every batch.
    host_sensors: Vec<Arc<str>>,
}

impl Batch {
    /// A probe that the user has named `cpu` wins over the host's sensor of that name.
    pub(super) fn apply_to(self, readings: &mut Readings) {
        for (metric, change) in self.values {
            let is_temp = metric.family() == Family::Temp;
            if is_temp && metric.instance.iter().any(|name| is_probe(name, readings)) {
                continue;
            }
            match change {
                Change::Set { value, good_until } => readings.set(metric, value, good_until),
                Change::Remove => readings.remove(&metric),
            }
        }
        for (owner, report) in self.reports {
            readings.set_report(owner, report);
        }
        for (group, members) in self.members {
            readings.set_members(group, members);
        }
        let mut sensors = self.host_sensors;
        sensors.retain(|name| !is_probe(name, readings));
        if sensors != readings.members(Group::HostSensors) {
            readings.set_members(Group::HostSensors, sensors);
        }
    }
}

fn is_probe(name: &Arc<str>, readings: &Readings) -> bool {
    readings.members(Group::Probes).contains(name)
}

/// The collector's own copy of the readings, and the changes that it has yet to send.
#[derive(Default)]
pub(crate) struct Publisher {
    readings: Readings,
    unsent: Batch,
}

impl Publisher {
    /// The module's probes and fans are not among them.
    pub(crate) fn readings(&self) -> &Readings {
        &self.readings
    }

    pub(crate) fn set(&mut self, metric: &Metric, value: Value, good_until: Instant) {
        self.readings.set(metric.clone(), value.clone(), good_until);
        let change = Change::Set { value, good_until };
        self.unsent.values.insert(metric.clone(), change);
    }

    pub(crate) fn remove(&mut self, metric: &Metric) {
        self.readings.remove(metric);
        self.unsent.values.insert(metric.clone(), Change::Remove);
    }

    /// Replaces all that is known of `source[NAME]` or `check[NAME]`.
    pub(crate) fn set_report(&mut self, owner: Metric, report: Option<Arc<Report>>) {
        self.readings.set_report(owner.clone(), report.clone());
        self.unsent.reports.insert(owner, report);
    }

    /// Returns whether that is a change.
    pub(crate) fn set_members(&mut self, group: Group, members: &[Arc<str>]) -> bool {
        if members == self.readings.members(group) {
            return false;
        }
        self.readings.set_members(group, members.to_vec());
        if group != Group::HostSensors {
            self.unsent.members.insert(group, members.to_vec());
        }
        true
    }

    pub(super) fn forget_stale(&mut self, now: Instant) {
        self.readings.forget_stale(now);
    }

    pub(super) fn take_batch(&mut self) -> Batch {
        let mut batch = std::mem::take(&mut self.unsent);
        batch.host_sensors = self.readings.members(Group::HostSensors).to_vec();
        batch
    }
}
