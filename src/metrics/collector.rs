//! Turns a demand into readings, by asking each metric's reader.
//!
//! Nothing here does I/O or waits. A reader answers with what it has, and starts a job if that is
//! old. So asking often is harmless, and what nobody asks for costs nothing.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::background::{Progress, Workers};
use super::batch::{Batch, Publisher};
use super::catalog::{
    AlertField, CheckField, FamilyField, FanField, Field, HealthField, SourceField,
};
use super::demand::{Demand, GroupField};
use super::name::Metric;
use super::os::{self, Os};
use super::pace::{self, FIRST_RATE, KEEP, SECOND};
use super::readers::{
    Cpu, Disks, Host, Load, Memory, Net, Processes, Sample, Sensors, Urgency, Zone,
};
use super::readings::{Group, MAX_SHOWN, Readings};
use super::sources::Sources;

/// The time between passes while a one-shot command waits.
const SETTLE_STEP: Duration = Duration::from_millis(10);

pub(crate) struct Collector {
    demand: Demand,
    /// The demand with each group's members filled in. `None` when it is out of date.
    wanted: Option<BTreeMap<Metric, Urgency>>,
    publisher: Publisher,
    last_sweep: Option<Instant>,
    zone: Zone,
    host: Host,
    cpu: Cpu,
    load: Load,
    memory: Memory,
    net: Net,
    disks: Disks,
    sensors: Sensors,
    processes: Processes,
    sources: Sources,
}

/// A collector for a command that runs once, and calls `settle`.
impl Default for Collector {
    fn default() -> Self {
        Self::with(&os::native(), &Workers::threads_only())
    }
}

impl Collector {
    pub(super) fn with(os: &Arc<dyn Os>, workers: &Workers) -> Self {
        Self {
            demand: Demand::default(),
            wanted: None,
            publisher: Publisher::default(),
            last_sweep: None,
            zone: Zone::new(workers),
            host: Host::new(workers),
            cpu: Cpu::new(os, workers),
            load: Load::new(workers),
            memory: Memory::new(os, workers),
            net: Net::new(os, workers),
            disks: Disks::new(os, workers),
            sensors: Sensors::new(os, workers),
            processes: Processes::new(os, workers),
            sources: Sources::new(workers),
        }
    }

    /// Takes effect at the next pass. Rate history and running sources carry over.
    pub(crate) fn demand(&mut self, mut demand: Demand) {
        demand.add_source_inputs();
        if demand.sources != self.demand.sources {
            self.sources.define(&demand.sources);
        }
        if demand != self.demand {
            self.demand = demand;
            self.wanted = None;
        }
    }

    /// Samples until every value has come, rates included, or `limit` has passed.
    pub(crate) fn settle(&mut self, readings: &mut Readings, limit: Duration) {
        self.settle_with(readings, limit, |_, _| ());
    }

    /// As `settle`, and calls `report` after each pass with the time and the readings so far.
    ///
    /// Where the host's sensors are listed it reads them under all their names, for users to find.
    pub(crate) fn settle_with(
        &mut self,
        readings: &mut Readings,
        limit: Duration,
        mut report: impl FnMut(Duration, &Readings),
    ) {
        let lists_sensors = self.demand.each.contains(&GroupField {
            group: Group::HostSensors,
            field: Field::Temp,
        });
        let start = Instant::now();
        // A first result may name the counters to read, and their rates are then still to come.
        let mut last_waiting = start;
        loop {
            let now = Instant::now();
            let progress = self.pass(now);
            if lists_sensors {
                for name in self.sensors.all_names(now) {
                    self.publish(&Metric::of(Field::Temp, &name), Urgency::Normal, now);
                }
            }
            self.take_batch().apply_to(readings);
            report(now - start, readings);
            if progress.waiting {
                last_waiting = now;
            }
            let since_waiting = now - last_waiting;
            let has_rates = since_waiting >= FIRST_RATE + 3 * SETTLE_STEP && progress.running == 0;
            // Some job may be running at all times, so that is waited for only so long.
            let is_settled = has_rates || since_waiting >= SECOND;
            if (is_settled && !progress.awaits_second_read) || now - start >= limit {
                return;
            }
            std::thread::sleep(SETTLE_STEP);
        }
    }

    /// Takes in finished jobs, publishes every wanted metric, and starts the jobs that are due.
    pub(super) fn pass(&mut self, now: Instant) -> Progress {
        let progress = self.collect(now);
        self.zone.refresh(now);
        self.list_members(now);
        let wanted = self.wanted.take().unwrap_or_else(|| self.wanted_metrics());
        for (metric, urgency) in &wanted {
            self.publish(metric, *urgency, now);
        }
        self.wanted = Some(wanted);
        let Demand {
            metrics, urgent, ..
        } = &self.demand;
        self.sources
            .publish(metrics, urgent, &mut self.publisher, now);
        if self
            .last_sweep
            .is_none_or(|last| pace::due(last, KEEP, now))
        {
            self.last_sweep = Some(now);
            self.publisher.forget_stale(now);
        }
        progress
    }

    pub(super) fn take_batch(&mut self) -> Batch {
        self.publisher.take_batch()
    }

    /// Takes in finished jobs, and tells how many are still running.
    #[cfg(test)]
    pub(super) fn running(&mut self, now: Instant) -> usize {
        self.collect(now).running
    }

    /// Takes in finished jobs.
    fn collect(&mut self, now: Instant) -> Progress {
        // With no `..`, a new reader that is not collected here is a compile error.
        let Self {
            demand: _,
            wanted: _,
            publisher: _,
            last_sweep: _,
            zone,
            host,
            cpu,
            load,
            memory,
            net,
            disks,
            sensors,
            processes,
            sources,
        } = self;
        let mut progress = Progress::default();
        zone.collect(now, &mut progress);
        host.collect(now, &mut progress);
        cpu.collect(now, &mut progress);
        load.collect(now, &mut progress);
        memory.collect(now, &mut progress);
        net.collect(now, &mut progress);
        disks.collect(now, &mut progress);
        sensors.collect(now, &mut progress);
        processes.collect(now, &mut progress);
        sources.collect(now, &mut progress);
        progress
    }

    fn list_members(&mut self, now: Instant) {
        for group in self.demand.groups() {
            let members = match group {
                Group::Interfaces => self.net.members(now),
                Group::Disks => self.disks.members(now),
                Group::Cores => self.cpu.members(now),
                Group::HostSensors => self.sensors.members(now),
                Group::Probes | Group::Fans | Group::Checks | Group::Health => None,
            };
            if let Some(members) = members
                && self.publisher.set_members(group, members)
            {
                self.wanted = None;
            }
        }
    }

    fn wanted_metrics(&self) -> BTreeMap<Metric, Urgency> {
        let mut wanted = BTreeMap::new();
        for metric in &self.demand.metrics {
            wanted.insert(metric.clone(), Urgency::Normal);
        }
        for each in &self.demand.each {
            let GroupField { group, field } = *each;
            // Whoever repeats something for each member also needs the member's name.
            let name_field = match group {
                Group::Interfaces => Field::NetName,
                Group::Disks => Field::DiskName,
                Group::HostSensors => Field::TempName,
                Group::Cores => field,
                Group::Probes | Group::Fans | Group::Checks | Group::Health => continue,
            };
            let is_for_all = group == Group::Cores || self.demand.watched.contains(each);
            let limit = if is_for_all { usize::MAX } else { MAX_SHOWN };
            for member in self.publisher.readings().members(group).iter().take(limit) {
                wanted.insert(Metric::of(field, member), Urgency::Normal);
                wanted.insert(Metric::of(name_field, member), Urgency::Normal);
            }
        }
        for metric in &self.demand.urgent {
            wanted.insert(metric.clone(), Urgency::DrivesFan);
        }
        wanted
    }

    fn publish(&mut self, metric: &Metric, urgency: Urgency, now: Instant) {
        let instance = metric.instance.as_ref();
        let sample = match metric.field.by_family() {
            FamilyField::Host(field) => self.host.get(field, now),
            FamilyField::Cpu(field) => self.cpu.get(field, instance, now),
            FamilyField::Load(field) => self.load.get(field, now),
            FamilyField::Memory(field) => self.memory.get(field, now),
            FamilyField::Swap(field) => self.memory.get_swap(field, now),
            FamilyField::Net(field) => self.net.get(field, instance, now),
            FamilyField::Disk(field) => self.disks.get(field, instance, now),
            FamilyField::Process(field) => self.processes.get(field, instance, now),
            FamilyField::Temp(field) => {
                // Any other name may be that of one of the module's probes.
                if instance.is_some_and(|name| !self.sensors.has_had(name, now)) {
                    return;
                }
                self.sensors.get(field, instance, urgency, now)
            }
            // The rest are listed one by one, so that a new one is a compile error until it has
            // been given a value in the file that its comment names.
            // `sources/mod.rs` publishes all of a source's values at once.
            FamilyField::Source(SourceField::Source) => return,
            // `sources/formats/plugin.rs` sets these.
            FamilyField::Check(
                CheckField::Check
                | CheckField::CheckName
                | CheckField::CheckState
                | CheckField::CheckText,
            ) => return,
            // `safety/fans/` sets these, on the menu thread.
            FamilyField::Fan(
                FanField::FanName | FanField::FanRpm | FanField::FanPower | FanField::FanState,
            ) => return,
            // `safety/alerts/` sets these, on the menu thread.
            FamilyField::Alert(AlertField::AlertCount | AlertField::AlertText) => return,
            // `health/report.rs` sets these, on the menu thread.
            FamilyField::Health(
                HealthField::HealthName
                | HealthField::HealthState
                | HealthField::HealthText
                | HealthField::HealthCount
                | HealthField::HealthProblems
                | HealthField::HealthUnknown,
            ) => return,
        };
        match sample {
            Some(Sample { figure, good_until }) => {
                let value = figure.into_value(metric.field);
                self.publisher.set(metric, value, good_until);
            }
            None => self.publisher.remove(metric),
        }
    }
}
