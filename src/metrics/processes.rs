//! `process.*`: how many there are, and the busiest. A scan grows with the host, so it runs aside.

use std::cmp::Reverse;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use nix::unistd::{SysconfVar, sysconf};

use super::background::{Plan, Progress, Tasks, Wake};
use super::catalog::Field;
use super::files::{self, LiveFile};
use super::pace::{FIRST_RATE, KEEP, Reading};
use super::value::{Unit, Value};

const PERIOD: Duration = Duration::from_secs(3);
/// On a crowded host scans are further apart, which keeps them near half a percent of one core.
const PERIOD_EACH: Duration = Duration::from_millis(3);
const LONGEST_PERIOD: Duration = Duration::from_secs(9);
const LIFE: Duration = Duration::from_secs(15);
const RANKS: usize = 10;

pub(crate) struct Processes {
    root: Arc<Path>,
    count: Tasks<(), usize>,
    scans: Tasks<(), Arc<Scan>>,
    last: Option<Arc<Scan>>,
}

struct Scan {
    at: Instant,
    /// Each process's id, start time and CPU time, in order of id.
    times: Vec<(u32, u64, u64)>,
    top: Vec<Process>,
}

struct Process {
    pid: u32,
    name: Arc<str>,
    cpu: f64,
    memory: f64,
}

impl Processes {
    pub(crate) fn new(root: &Arc<Path>, wake: &Wake) -> Self {
        Self {
            root: root.clone(),
            count: Tasks::new("count", wake),
            scans: Tasks::new("processes", wake),
            last: None,
        }
    }

    pub(crate) fn collect(&mut self, now: Instant, progress: &mut Progress) {
        self.count.collect(now, progress);
        self.scans.collect(now, progress);
        self.last.take_if(|scan| now.duration_since(scan.at) > KEEP);
    }

    pub(crate) fn get(
        &mut self,
        field: Field,
        rank: Option<&str>,
        now: Instant,
    ) -> Option<Reading> {
        let root = self.root.clone();
        if field == Field::ProcessCount {
            let task = self.count.get((), Plan::every(PERIOD), now, || {
                move || Ok(pids(&root).count())
            });
            return task
                .fresh(LIFE, now)
                .map(|(count, until)| (Value::Number(*count as f64, Unit::Count), until));
        }
        let crowd = self.last.as_ref().map_or(0, |last| last.times.len() as u32);
        let task = self.scans.get(
            (),
            Plan::every((PERIOD_EACH * crowd).clamp(PERIOD, LONGEST_PERIOD)),
            now,
            || {
                let last = self.last.clone();
                move || {
                    Ok(Arc::new(match last {
                        Some(last) => scan(&root, Some(&last), now),
                        None => {
                            let begun = Instant::now();
                            let first = scan(&root, None, now);
                            std::thread::sleep(FIRST_RATE);
                            scan(&root, Some(&first), now + begun.elapsed())
                        }
                    }))
                }
            },
        );
        let (scan, good_until) = task.fresh(LIFE, now)?;
        self.last = Some(scan.clone());
        let process = scan
            .top
            .get(rank.unwrap_or("1").parse::<usize>().ok()?.checked_sub(1)?)?;
        let value = match field {
            Field::ProcessName => Value::Text(process.name.clone()),
            Field::ProcessPid => Value::text(&process.pid.to_string()),
            Field::ProcessCpu => Value::Number(process.cpu, Unit::Percent),
            _ => Value::Number(process.memory, Unit::Bytes),
        };
        Some((value, good_until))
    }
}

fn pids(root: &Path) -> impl Iterator<Item = u32> {
    files::names(&root.join("proc")).filter_map(|name| name.parse().ok())
}

fn scan(root: &Path, before: Option<&Scan>, at: Instant) -> Scan {
    let setting = |name, usual: f64| {
        sysconf(name)
            .ok()
            .flatten()
            .map_or(usual, |value| value as f64)
    };
    let (hertz, page) = (
        setting(SysconfVar::CLK_TCK, 100.0),
        setting(SysconfVar::PAGE_SIZE, 4096.0),
    );
    let seconds = before
        .map_or(Duration::ZERO, |before| at.duration_since(before.at))
        .max(FIRST_RATE)
        .as_secs_f64();
    let (mut times, mut top) = (
        Vec::new(),
        Vec::<((Reverse<u64>, Reverse<u64>), Process)>::new(),
    );
    for pid in pids(root) {
        let mut buffer = [0; 1024];
        let stat = LiveFile::new(root.join(format!("proc/{pid}/stat")))
            .bytes(&mut buffer)
            .map(String::from_utf8_lossy);
        let Some((name, [ticks, born, pages])) = stat.as_deref().and_then(parse) else {
            continue;
        };
        times.push((pid, born, ticks));
        let Some(before) = before else { continue };
        // One that was not there before has spent all its time since.
        let earlier = before
            .times
            .binary_search_by_key(&(pid, born), |&(pid, born, _)| (pid, born));
        let spent = ticks.saturating_sub(earlier.map_or(0, |index| before.times[index].2));
        let key = (Reverse(spent), Reverse(pages));
        let rank = top.partition_point(|(other, _)| *other <= key);
        if rank < RANKS {
            let (cpu, memory) = (100.0 * spent as f64 / hertz / seconds, pages as f64 * page);
            top.insert(
                rank,
                (
                    key,
                    Process {
                        pid,
                        name: name.into(),
                        cpu,
                        memory,
                    },
                ),
            );
            top.truncate(RANKS);
        }
    }
    times.sort_unstable();
    Scan {
        at,
        times,
        top: top.into_iter().map(|(_, process)| process).collect(),
    }
}

/// The name, which may hold spaces and brackets, then CPU time, start time and resident pages.
fn parse(stat: &str) -> Option<(&str, [u64; 3])> {
    let (name, rest) = stat.split_once('(')?.1.rsplit_once(')')?;
    let fields = files::words::<22>(rest)?;
    let number = |index: usize| fields[index].parse::<u64>().ok();
    Some((
        name,
        [
            number(11)?.saturating_add(number(12)?),
            number(19)?,
            number(21)?,
        ],
    ))
}
