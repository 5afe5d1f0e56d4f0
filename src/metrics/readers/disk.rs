//! `disk.*`. A dead mount blocks whatever touches it, so each path has jobs of its own.

use std::collections::BTreeSet;
use std::convert::Infallible;
use std::io;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::changes::Changes;
use super::disk_table::{self, DiskTable, Location};
use super::{Sample, percent};
use crate::metrics::background::{Plan, Progress, Speed, Task, Tasks, Workers};
use crate::metrics::catalog::DiskField;
use crate::metrics::os::{Direction, Os, Space, Storage};
use crate::metrics::pace::{BRIEF, FIRST_RATE};
use crate::metrics::rates::Counters;

const SPACE_PERIOD: Duration = Duration::from_secs(10);
/// A percentage moves slowly, and the default alert asks for that of every disk at all times.
const USAGE_PERIOD: Duration = Duration::from_secs(30);
/// How long the next measurement may take before the last one is stale.
const SPACE_TIMEOUT: Duration = Duration::from_secs(15);
/// On a container host the mount table changes all the time. This bounds how often it is read.
const CHANGE_PERIOD: Duration = Duration::from_secs(10);
/// Look-ups are repeated when the mount table changes, and this often in case something else did.
const LOOK_UP_PERIOD: Duration = Duration::from_secs(600);

/// By storage and not by path, so that a rate does not span two devices mounted at one path.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct CounterId {
    storage: Storage,
    direction: Direction,
}

pub(crate) struct Disks {
    os: Arc<dyn Os>,
    changes: Changes,
    table_reads: Tasks<(), Arc<DiskTable>, io::Error>,
    /// The last table that could be read.
    table: Option<Arc<DiskTable>>,
    devices: Tasks<Arc<str>, Option<Location>, io::Error>,
    /// The nodes in /dev that the log has said are not mounted.
    reported_unmounted: BTreeSet<Arc<str>>,
    spaces: Tasks<Arc<Path>, Space, io::Error>,
    storage: Tasks<Arc<Path>, Storage, Infallible>,
    traffic: Counters<CounterId>,
}

impl Disks {
    pub(crate) fn new(os: &Arc<dyn Os>, workers: &Workers) -> Self {
        Self {
            os: os.clone(),
            changes: Changes::new(
                "mount changes",
                os,
                |os| os.mounts_changed(),
                CHANGE_PERIOD,
                workers,
            ),
            table_reads: Tasks::new("mounts", workers),
            table: None,
            devices: Tasks::new("disk device", workers),
            reported_unmounted: BTreeSet::new(),
            spaces: Tasks::new("disk space", workers),
            storage: Tasks::new("disk storage", workers),
            traffic: Counters::new("disk traffic", workers),
        }
    }

    pub(crate) fn collect(&mut self, now: Instant, progress: &mut Progress) {
        self.changes.collect(now, progress);
        self.table_reads.collect(now, progress);
        self.devices.collect(now, progress);
        self.spaces.collect(now, progress);
        self.storage.collect(now, progress);
        self.traffic.collect(now, progress);
    }

    pub(crate) fn members(&mut self, now: Instant) -> Option<&[Arc<str>]> {
        Some(&self.table(now)?.members)
    }

    pub(crate) fn get(
        &mut self,
        field: DiskField,
        name: Option<&Arc<str>>,
        now: Instant,
    ) -> Option<Sample> {
        let name = name.cloned().unwrap_or_else(|| "/".into());
        let usage = |space: &Space| percent(space.used, space.used.saturating_add(space.free));
        match field {
            DiskField::DiskName => Some(Sample::text(name, now + BRIEF)),
            DiskField::DiskTotal => self.space(name, SPACE_PERIOD, |space| space.total as f64, now),
            DiskField::DiskUsed => self.space(name, SPACE_PERIOD, |space| space.used as f64, now),
            DiskField::DiskFree => self.space(name, SPACE_PERIOD, |space| space.free as f64, now),
            DiskField::DiskUsage => self.space(name, USAGE_PERIOD, usage, now),
            DiskField::DiskRead => self.rate(name, Direction::In, now),
            DiskField::DiskWrite => self.rate(name, Direction::Out, now),
        }
    }

    fn look_up_plan(&mut self, now: Instant) -> Plan {
        Plan::every(LOOK_UP_PERIOD).or_after(self.changes.last(now))
    }

    /// `None` only for a moment at the start. If the mount table cannot be read, it lists only `/`.
    fn table(&mut self, now: Instant) -> Option<&DiskTable> {
        let plan = self.look_up_plan(now);
        let task = self.table_reads.get((), plan, now, || {
            let os = self.os.clone();
            let before = self.table.clone().unwrap_or_default();
            move || DiskTable::read(&*os, &before).map(Arc::new)
        });
        if let Some(table) = task.last() {
            self.table = Some(table.clone());
        } else if self.table.is_none() && has_failed_or_hangs(task, now) {
            self.table = Some(Arc::default());
        }
        self.table.as_deref()
    }

    fn locate(&mut self, name: Arc<str>, now: Instant) -> Option<Location> {
        if !name.starts_with("/dev/") {
            return Some(self.table(now)?.locate(&name));
        }
        let plan = self.look_up_plan(now);
        let task = self.devices.get(name.clone(), plan, now, || {
            let os = self.os.clone();
            let node = name.clone();
            move || disk_table::locate_device(&*os, &node)
        });
        let location = task.current(now)?.clone();
        if location.is_some() {
            self.reported_unmounted.remove(&name);
        } else if self.reported_unmounted.insert(name.clone()) {
            log::warn!(
                "`disk[{name}]` has no value, as nothing is mounted from {name}; \
                 name a mounted partition, or a mount point as in `disk[/var]`"
            );
        }
        location
    }

    fn space(
        &mut self,
        name: Arc<str>,
        period: Duration,
        figure: fn(&Space) -> f64,
        now: Instant,
    ) -> Option<Sample> {
        let location = self.locate(name, now)?;
        let plan = Plan {
            speed: if location.is_local {
                Speed::Quick
            } else {
                Speed::Slow
            },
            ..Plan::every(location.idle_timeout.map_or(period, automount_period))
        };
        let task = self.spaces.get(location.path.clone(), plan, now, || {
            let os = self.os.clone();
            move || os.space(&location.path)
        });
        let (space, good_until) = task.fresh(plan.period + SPACE_TIMEOUT, now)?;
        Some(Sample::number(figure(space), good_until))
    }

    fn rate(&mut self, name: Arc<str>, direction: Direction, now: Instant) -> Option<Sample> {
        let location = self.locate(name, now)?;
        let plan = match location.idle_timeout {
            // A multiple of the period for its space, so that both touch it at the same moment.
            Some(timeout) => Plan::every(10 * automount_period(timeout)),
            None => self.look_up_plan(now),
        };
        let task = self.storage.get(location.path.clone(), plan, now, || {
            let os = self.os.clone();
            move || Ok(os.storage(&location.path))
        });
        let storage = task.current(now).filter(|storage| !storage.0.is_empty())?;
        let id = CounterId {
            storage: storage.clone(),
            direction,
        };
        let meter = self.traffic.get(id, now, || {
            let os = self.os.clone();
            let storage = storage.clone();
            move || os.storage_bytes(&storage, direction)
        });
        let rate = meter.rate(now)?;
        Some(Sample::number(rate.number, rate.good_until))
    }
}

fn has_failed_or_hangs<T>(task: &Task<T, io::Error>, now: Instant) -> bool {
    task.done.is_some() || task.running_for(now) >= FIRST_RATE
}

/// Measuring an automount counts as using it. This leaves it alone for long enough to expire, and
/// for its leaving the mount table to be noticed.
fn automount_period(idle_timeout: Duration) -> Duration {
    2 * (idle_timeout + CHANGE_PERIOD)
}
