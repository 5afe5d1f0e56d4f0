//! Turns a demand into readings, by asking each metric's source.
//!
//! A source reads the host only when it is asked and its last look is old enough, and answers at once with what
//! it has. So asking often is harmless, and what nobody asks for costs nothing.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::background::{Progress, Wake};
use super::catalog::{Family, Field};
use super::cpu::Cpu;
use super::demand::Demand;
use super::disk::Disks;
use super::host::Host;
use super::kernel::Kernel;
use super::memory::Memory;
use super::name::Metric;
use super::net::Net;
use super::pace::{Cached, FIRST_RATE, KEEP};
use super::processes::Processes;
use super::readings::{Group, Readings};
use super::sensors::Sensors;
use super::sources::Sources;

/// The time between samples while a one-shot command waits.
const SETTLE_STEP: Duration = Duration::from_millis(25);

pub(crate) struct Collector {
    demand: Demand,
    /// The demand with its groups spelled out, and whether each metric is urgent. `None` when it is out of date.
    wanted: Option<BTreeMap<Metric, bool>>,
    swept: Cached<()>,
    host: Host,
    cpu: Cpu,
    memory: Memory,
    net: Net,
    disks: Disks,
    sensors: Sensors,
    processes: Processes,
    sources: Sources,
}

impl Collector {
    /// `wake` is called from other threads when a result should not wait for the next sample.
    pub(crate) fn new(wake: Wake) -> Self {
        Self::of(&Kernel::running(), &wake)
    }

    pub(super) fn of(kernel: &Kernel, wake: &Wake) -> Self {
        Self {
            demand: Demand::default(),
            wanted: None,
            swept: Cached::default(),
            host: Host::new(&kernel.root, wake),
            cpu: Cpu::new(&kernel.root),
            memory: Memory::new(&kernel.root),
            net: Net::new(kernel, wake),
            disks: Disks::new(kernel, wake),
            sensors: Sensors::new(&kernel.root, wake),
            processes: Processes::new(&kernel.root, wake),
            sources: Sources::new(wake),
        }
    }

    /// Takes effect at the next sample. Rate history and running sources carry over.
    pub(crate) fn demand(&mut self, demand: Demand) {
        if demand.sources != self.demand.sources {
            self.sources.define(&demand.sources);
        }
        if demand != self.demand {
            (self.demand, self.wanted) = (demand, None);
        }
    }

    /// To be called once a second, and after a change of demand. It never blocks.
    pub(crate) fn sample(&mut self, readings: &mut Readings, now: Instant) {
        self.collect(now);
        self.publish(readings, now);
        self.swept.get(KEEP, now, || readings.forget_stale(now));
    }

    /// To be called after `wake`. It never blocks.
    pub(crate) fn absorb(&mut self, readings: &mut Readings, now: Instant) {
        if self.collect(now).arrived {
            self.publish(readings, now);
        }
    }

    /// Samples until every value has come, rates included, or `within` has passed.
    ///
    /// Where the host's sensors are listed it also reads the minor ones, so that users can find their names.
    pub(crate) fn settle(&mut self, readings: &mut Readings, within: Duration) {
        let start = Instant::now();
        let mut busy = start;
        loop {
            let now = Instant::now();
            let progress = self.collect(now);
            self.publish(readings, now);
            if self
                .demand
                .each
                .contains(&(Group::HostSensors, Field::Temp))
            {
                for name in self
                    .sensors
                    .found(now)
                    .iter()
                    .flat_map(|found| found.inputs.keys())
                {
                    self.publish_one(&Metric::of(Field::Temp, name), false, readings, now);
                }
            }
            // A first result may name the counters to read, and their rates are then still to come.
            if progress.waiting {
                busy = now;
            }
            if now - busy >= FIRST_RATE || now - start >= within {
                return;
            }
            std::thread::sleep(SETTLE_STEP);
        }
    }

    fn collect(&mut self, now: Instant) -> Progress {
        let mut progress = Progress::default();
        self.host.collect(now, &mut progress);
        self.net.collect(now, &mut progress);
        self.disks.collect(now, &mut progress);
        self.sensors.collect(now, &mut progress);
        self.processes.collect(now, &mut progress);
        self.sources.collect(now, &mut progress);
        progress
    }

    /// Takes in finished jobs, and tells how many are still running.
    #[cfg(test)]
    pub(super) fn running(&mut self, now: Instant) -> usize {
        self.collect(now).running
    }

    fn publish(&mut self, readings: &mut Readings, now: Instant) {
        self.list_members(readings, now);
        let wanted = self
            .wanted
            .take()
            .unwrap_or_else(|| spell_out(&self.demand, readings));
        for (metric, urgent) in &wanted {
            self.publish_one(metric, *urgent, readings, now);
        }
        self.wanted = Some(wanted);
    }

    fn list_members(&mut self, readings: &mut Readings, now: Instant) {
        for &(group, _) in &self.demand.each {
            let sensors: Option<Vec<_>>;
            let members = match group {
                Group::Interfaces => self.net.members(now),
                Group::Disks => self.disks.members(now),
                Group::Cores => Some(self.cpu.online(now)),
                Group::HostSensors => {
                    let found = self.sensors.found(now);
                    sensors = found.map(|found| {
                        found
                            .main
                            .iter()
                            .filter(|name| !is_probe(name, readings))
                            .cloned()
                            .collect()
                    });
                    sensors.as_deref()
                }
                Group::Probes | Group::Fans | Group::Checks | Group::Health => None,
            };
            if let Some(members) = members.filter(|members| *members != readings.members(group)) {
                readings.set_members(group, members.to_vec());
                self.wanted = None;
            }
        }
    }

    fn publish_one(
        &mut self,
        metric: &Metric,
        urgent: bool,
        readings: &mut Readings,
        now: Instant,
    ) {
        let (field, instance) = (metric.field, metric.instance.as_ref());
        let name = metric.instance.as_deref();
        let reading = match metric.family() {
            Family::Host => self.host.get(field, now),
            Family::Cpu => self.cpu.get(field, name, now),
            Family::Load => self.cpu.load(field, now),
            Family::Memory | Family::Swap => self.memory.get(field, now),
            Family::Net => self.net.get(field, instance, now),
            Family::Disk => self.disks.get(field, instance, now),
            Family::Process => self.processes.get(field, name, now),
            Family::Source => name.and_then(|name| self.sources.get(name, urgent, now)),
            Family::Temp
                if instance.is_none_or(|name| {
                    !is_probe(name, readings) && self.sensors.has(name, now)
                }) =>
            {
                self.sensors.get(field, instance, urgent, now)
            }
            // These are the module's, and the daemon sets them.
            Family::Temp | Family::Fan | Family::Alert | Family::Check | Family::Health => return,
        };
        match reading {
            Some((value, good_until)) => readings.set(metric.clone(), value, good_until),
            None => readings.remove(metric),
        }
    }
}

/// A probe that the user has named `cpu` wins over the host's sensor.
fn is_probe(name: &Arc<str>, readings: &Readings) -> bool {
    readings.members(Group::Probes).contains(name)
}

fn spell_out(demand: &Demand, readings: &Readings) -> BTreeMap<Metric, bool> {
    let mut wanted: BTreeMap<_, _> = demand
        .metrics
        .iter()
        .map(|metric| (metric.clone(), false))
        .collect();
    for &(group, field) in &demand.each {
        let name = match group {
            Group::Interfaces => Field::NetName,
            Group::Disks => Field::DiskName,
            Group::HostSensors => Field::TempName,
            Group::Cores => field,
            Group::Probes | Group::Fans | Group::Checks | Group::Health => continue,
        };
        for member in readings.members(group) {
            wanted.extend([field, name].map(|field| (Metric::of(field, member), false)));
        }
    }
    wanted.extend(demand.urgent.iter().map(|metric| (metric.clone(), true)));
    wanted
}
