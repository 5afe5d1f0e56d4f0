//! `cpu.*`: usage from `sysinfo`, and iowait from the OS, as `sysinfo` lacks it.

use std::collections::BTreeMap;
use std::io;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use sysinfo::{CpuRefreshKind, MINIMUM_CPU_UPDATE_INTERVAL, System};

use super::{Sample, percent};
use crate::metrics::background::{Plan, Progress, Task, Tasks, Workers};
use crate::metrics::catalog::CpuField;
use crate::metrics::os::{self, IowaitTicks, Os};
use crate::metrics::pace::{BRIEF, FIRST_RATE, KEEP, SECOND};
use crate::metrics::workers::lock;

/// How often the cores are listed, when nothing else about single cores is asked for.
const LIST_PERIOD: Duration = Duration::from_secs(5);

/// Percentages by core, with `None` for all cores together. It is empty after a first read.
type Shares = BTreeMap<Option<u16>, f64>;

#[derive(Clone, Default)]
struct Usage {
    shares: Shares,
    /// The numbers of the cores that are online.
    cores: Vec<Arc<str>>,
}

struct Iowait {
    shares: Shares,
    ticks: Arc<[IowaitTicks]>,
    read_at: Instant,
}

pub(crate) struct Cpu {
    os: Arc<dyn Os>,
    /// The total has a sampler of its own, which need not look for cores that come and go.
    total: UsageReader,
    per_core: UsageReader,
    iowait: Tasks<(), Iowait, io::Error>,
}

impl Cpu {
    pub(crate) fn new(os: &Arc<dyn Os>, workers: &Workers) -> Self {
        Self {
            os: os.clone(),
            total: UsageReader::new("cpu", Sampler::total, workers),
            per_core: UsageReader::new("cpu cores", Sampler::per_core, workers),
            iowait: Tasks::new("iowait", workers),
        }
    }

    pub(crate) fn collect(&mut self, now: Instant, progress: &mut Progress) {
        self.total.collect(now, progress);
        self.per_core.collect(now, progress);
        self.iowait.collect(now, progress);
    }

    pub(crate) fn members(&mut self, now: Instant) -> Option<&[Arc<str>]> {
        Some(&self.per_core.read(LIST_PERIOD, now).current(now)?.cores)
    }

    pub(crate) fn get(
        &mut self,
        field: CpuField,
        core: Option<&Arc<str>>,
        now: Instant,
    ) -> Option<Sample> {
        let core: Option<u16> = core.map(|core| core.parse()).transpose().ok()?;
        let (shares, good_until) = match field {
            CpuField::CpuCores => {
                let count = self.members(now)?.len();
                return Some(Sample::number(count as f64, now + BRIEF));
            }
            CpuField::CpuUsage if core.is_some() => self.per_core.shares(now)?,
            CpuField::CpuUsage => self.total.shares(now)?,
            CpuField::CpuIowait => self.iowait(now)?,
        };
        Some(Sample::number(*shares.get(&core)?, good_until))
    }

    fn iowait(&mut self, now: Instant) -> Option<(&Shares, Instant)> {
        let last = self.iowait.peek(&()).and_then(Task::last);
        let period = period_after(last.map(|last| &last.shares));
        let recent = last.filter(|last| now.duration_since(last.read_at) <= KEEP);
        let before = recent.map(|last| last.ticks.clone());
        let task = self.iowait.get((), Plan::quick(period), now, || {
            let os = self.os.clone();
            move || {
                let ticks = os.iowait_ticks()?;
                Ok(Iowait {
                    shares: iowait_shares(before.as_deref().unwrap_or_default(), &ticks),
                    ticks: ticks.into(),
                    read_at: now,
                })
            }
        });
        let (iowait, good_until) = task.fresh(BRIEF, now)?;
        Some((&iowait.shares, good_until))
    }
}

/// A first read gives no percentages, so the second follows it sooner than usual.
fn period_after(last: Option<&Shares>) -> Duration {
    if last.is_some_and(Shares::is_empty) {
        FIRST_RATE
    } else {
        SECOND
    }
}

fn iowait_shares(before: &[IowaitTicks], after: &[IowaitTicks]) -> Shares {
    let before: BTreeMap<_, _> = before.iter().map(|ticks| (ticks.core, ticks)).collect();
    let mut shares = Shares::new();
    for ticks in after {
        if let Some(earlier) = before.get(&ticks.core) {
            // The kernel lets iowait run backwards.
            let waiting = ticks.waiting.saturating_sub(earlier.waiting);
            let total = ticks.total.saturating_sub(earlier.total);
            shares.insert(ticks.core, percent(waiting, total));
        }
    }
    shares
}

struct UsageReader {
    /// Only jobs lock it.
    sampler: Arc<Mutex<Sampler>>,
    sample: fn(&mut Sampler) -> io::Result<Usage>,
    reads: Tasks<(), Usage, io::Error>,
    /// Whether percentages have been asked for, and not only the list of cores.
    wants_shares: bool,
}

impl UsageReader {
    fn new(
        name: &'static str,
        sample: fn(&mut Sampler) -> io::Result<Usage>,
        workers: &Workers,
    ) -> Self {
        Self {
            sampler: Arc::default(),
            sample,
            reads: Tasks::new(name, workers),
            wants_shares: false,
        }
    }

    fn collect(&mut self, now: Instant, progress: &mut Progress) {
        self.reads.collect(now, progress);
        // If the first job started late, the second comes too soon after it and a third is needed.
        let last = self.reads.peek(&()).and_then(Task::last);
        if self.wants_shares && last.is_some_and(|usage| usage.shares.is_empty()) {
            progress.awaits_second_read = true;
        }
    }

    fn read(&mut self, period: Duration, now: Instant) -> &Task<Usage, io::Error> {
        self.reads.get((), Plan::quick(period), now, || {
            let sampler = self.sampler.clone();
            let sample = self.sample;
            move || sample(&mut lock(&sampler))
        })
    }

    fn shares(&mut self, now: Instant) -> Option<(&Shares, Instant)> {
        self.wants_shares = true;
        let last = self.reads.peek(&()).and_then(Task::last);
        let period = period_after(last.map(|usage| &usage.shares));
        let (usage, good_until) = self.read(period, now).fresh(BRIEF, now)?;
        Some((&usage.shares, good_until))
    }
}

/// `sysinfo` gives the usage between its last two refreshes, so it is kept from job to job.
#[derive(Default)]
struct Sampler {
    system: Option<System>,
    refreshed: Option<Instant>,
    /// Whether the last two refreshes were close enough to say something about the present.
    has_usage: bool,
    online_cores: Option<std::ffi::c_long>,
}

impl Sampler {
    fn refresh(&mut self) -> io::Result<&System> {
        let system = match &mut self.system {
            Some(system) => system,
            none => {
                none.insert(System::new().map_err(|error| io::Error::other(error.to_string()))?)
            }
        };
        let age = self.refreshed.map(|refreshed| refreshed.elapsed());
        // `sysinfo` would ignore an earlier one.
        if age.is_none_or(|age| age >= MINIMUM_CPU_UPDATE_INTERVAL) {
            system.refresh_cpu_specifics(CpuRefreshKind::nothing().with_usage());
            self.refreshed = Some(Instant::now());
            self.has_usage = age.is_some_and(|age| age <= KEEP);
        }
        if system.cpus().is_empty() {
            return Err(io::Error::other("no CPU was found"));
        }
        Ok(system)
    }

    fn total(&mut self) -> io::Result<Usage> {
        let share = self.refresh()?.global_cpu_usage();
        let mut usage = Usage::default();
        if self.has_usage {
            usage.shares.insert(None, share.into());
        }
        Ok(usage)
    }

    fn per_core(&mut self) -> io::Result<Usage> {
        // `sysinfo` matches cores by position, and would give one core the times of the next.
        let online_cores = os::online_cores();
        if online_cores != self.online_cores {
            *self = Self {
                online_cores,
                ..Self::default()
            };
        }
        let mut usage = Usage::default();
        for cpu in self.refresh()?.cpus() {
            // `cpu3` on Linux, and `cpu 3` on FreeBSD.
            if let Ok(number) = cpu.name().trim_start_matches("cpu").trim().parse::<u16>() {
                usage.cores.push(number.to_string().into());
                usage.shares.insert(Some(number), cpu.usage().into());
            }
        }
        if !self.has_usage {
            usage.shares.clear();
        }
        Ok(usage)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn usage_is_awaited_until_it_has_a_value() {
        let mut cpu = Cpu::new(&os::native(), &Workers::threads_only());
        let start = Instant::now();
        let mut was_awaited = false;
        loop {
            let now = Instant::now();
            let mut progress = Progress::default();
            cpu.collect(now, &mut progress);
            let has_read = cpu.total.reads.peek(&()).and_then(Task::last).is_some();
            if cpu.get(CpuField::CpuUsage, None, now).is_some() {
                assert!(was_awaited && !progress.awaits_second_read);
                return;
            }
            was_awaited |= progress.awaits_second_read;
            assert!(has_read || !progress.awaits_second_read);
            assert!(now - start < 60 * SECOND, "no value came");
            std::thread::sleep(Duration::from_millis(10));
        }
    }
}
