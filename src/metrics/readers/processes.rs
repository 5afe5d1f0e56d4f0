//! `process.*`: how many processes there are, and which are the busiest.

use std::cmp::Reverse;
use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::Sample;
use crate::metrics::background::{Plan, Progress, Task, Tasks, Workers};
use crate::metrics::catalog::ProcessField;
use crate::metrics::os::Os;
use crate::metrics::pace::{FIRST_RATE, KEEP};

const SHORTEST_PERIOD: Duration = Duration::from_secs(3);
/// On a crowded host scans are further apart, which keeps them near half a percent of one core.
const PERIOD_PER_PROCESS: Duration = Duration::from_millis(3);
const LONGEST_PERIOD: Duration = Duration::from_secs(9);
const READING_LIFE: Duration = Duration::from_secs(15);
const RANKS: usize = 10;

pub(crate) struct Processes {
    os: Arc<dyn Os>,
    counts: Tasks<(), usize, io::Error>,
    scans: Tasks<(), Arc<Scan>, io::Error>,
}

struct Scan {
    at: Instant,
    /// Every process, in order of id.
    times: Vec<CpuTime>,
    /// The busiest first.
    busiest: Vec<Process>,
}

/// A process id can be reused, but not with the same start time.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct ProcessId {
    pid: u32,
    start_time: u64,
}

struct CpuTime {
    id: ProcessId,
    milliseconds: u64,
}

struct Process {
    pid: u32,
    name: Arc<str>,
    /// CPU time since the scan before.
    milliseconds: u64,
    cpu_percent: f64,
    resident_bytes: u64,
}

impl Processes {
    pub(crate) fn new(os: &Arc<dyn Os>, workers: &Workers) -> Self {
        Self {
            os: os.clone(),
            counts: Tasks::new("process count", workers),
            scans: Tasks::new("processes", workers),
        }
    }

    pub(crate) fn collect(&mut self, now: Instant, progress: &mut Progress) {
        self.counts.collect(now, progress);
        self.scans.collect(now, progress);
    }

    pub(crate) fn get(
        &mut self,
        field: ProcessField,
        rank: Option<&Arc<str>>,
        now: Instant,
    ) -> Option<Sample> {
        let sample: fn(&Process, Instant) -> Sample = match field {
            ProcessField::ProcessCount => return self.count(now),
            ProcessField::ProcessName => |process, until| Sample::text(process.name.clone(), until),
            ProcessField::ProcessPid => {
                |process, until| Sample::text(process.pid.to_string(), until)
            }
            ProcessField::ProcessCpu => |process, until| Sample::number(process.cpu_percent, until),
            ProcessField::ProcessMemory => {
                |process, until| Sample::number(process.resident_bytes as f64, until)
            }
        };
        let rank: usize = rank.map_or(Ok(1), |rank| rank.parse()).ok()?;
        let (scan, good_until) = self.scan(now)?;
        Some(sample(scan.busiest.get(rank.checked_sub(1)?)?, good_until))
    }

    fn count(&mut self, now: Instant) -> Option<Sample> {
        let task = self.counts.get((), Plan::every(SHORTEST_PERIOD), now, || {
            let os = self.os.clone();
            move || os.process_count()
        });
        let (&count, good_until) = task.fresh(READING_LIFE, now)?;
        Some(Sample::number(count as f64, good_until))
    }

    fn scan(&mut self, now: Instant) -> Option<(&Arc<Scan>, Instant)> {
        let last = self.scans.peek(&()).and_then(Task::last);
        let last = last
            .filter(|last| now.duration_since(last.at) <= KEEP)
            .cloned();
        let count = last.as_ref().map_or(0, |last| last.times.len() as u32);
        let period = (PERIOD_PER_PROCESS * count).clamp(SHORTEST_PERIOD, LONGEST_PERIOD);
        let task = self.scans.get((), Plan::every(period), now, || {
            let os = self.os.clone();
            move || match last {
                Some(last) => scan(&*os, &last, now),
                None => scan_twice(&*os, now),
            }
        });
        task.fresh(READING_LIFE, now)
    }
}

/// CPU use is the difference between two scans.
fn scan_twice(os: &dyn Os, now: Instant) -> io::Result<Arc<Scan>> {
    let clock = Instant::now();
    let nothing = Scan {
        at: now,
        times: Vec::new(),
        busiest: Vec::new(),
    };
    let first = scan(os, &nothing, now)?;
    std::thread::sleep(FIRST_RATE);
    scan(os, &first, now + clock.elapsed())
}

fn scan(os: &dyn Os, before: &Scan, at: Instant) -> io::Result<Arc<Scan>> {
    let interval = at.duration_since(before.at).max(FIRST_RATE);
    let mut times = Vec::with_capacity(before.times.len());
    let mut busiest: Vec<Process> = Vec::new();
    os.for_each_process(&mut |process| {
        let id = ProcessId {
            pid: process.pid,
            start_time: process.start_time,
        };
        let total = u64::try_from(process.cpu_time.as_millis()).unwrap_or(u64::MAX);
        times.push(CpuTime {
            id,
            milliseconds: total,
        });
        // A process that was not there before has spent all its time since.
        let earlier = match before.times.binary_search_by_key(&id, |time| time.id) {
            Ok(index) => before.times[index].milliseconds,
            Err(_) => 0,
        };
        let milliseconds = total.saturating_sub(earlier);
        // Among equally busy processes, the largest comes first.
        let key = Reverse((milliseconds, process.resident_bytes));
        let rank = busiest
            .partition_point(|other| Reverse((other.milliseconds, other.resident_bytes)) <= key);
        if rank < RANKS {
            let process = Process {
                pid: process.pid,
                name: process.name.into(),
                milliseconds,
                cpu_percent: 100.0 * (milliseconds as f64 / 1000.0) / interval.as_secs_f64(),
                resident_bytes: process.resident_bytes,
            };
            busiest.insert(rank, process);
            busiest.truncate(RANKS);
        }
    })?;
    times.sort_unstable_by_key(|time| time.id);
    Ok(Arc::new(Scan { at, times, busiest }))
}
