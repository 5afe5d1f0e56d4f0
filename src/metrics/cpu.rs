//! `cpu.*` from /proc/stat, and `load.*` from /proc/loadavg.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::catalog::Field;
use super::files::{self, LiveFile};
use super::pace::{self, Cached, Meter, Reading, SECOND};
use super::value::{Unit, Value};

const LIST_PERIOD: Duration = Duration::from_secs(5);

pub(crate) struct Cpu {
    root: Arc<Path>,
    stat: LiveFile,
    all: Times,
    cores: BTreeMap<u16, Times>,
    cores_read: Option<Instant>,
    online: Cached<Vec<Arc<str>>>,
    loadavg: LiveFile,
    load: Cached<Option<[f64; 3]>>,
}

/// Each meter follows a part and the whole. They are apart because the kernel lets iowait run backwards.
#[derive(Default)]
struct Times {
    busy: Meter<2>,
    iowait: Meter<2>,
}

impl Times {
    fn feed(&mut self, line: &str, now: Instant) {
        let mut ticks = line
            .split_ascii_whitespace()
            .skip(1)
            .map(|word| word.parse::<u64>().unwrap_or(0));
        // The guest times that follow these eight are already counted in the first two.
        let ticks: [u64; 8] = std::array::from_fn(|_| ticks.next().unwrap_or(0));
        let whole = ticks
            .iter()
            .fold(0_u64, |sum, ticks| sum.saturating_add(*ticks));
        let [_, _, _, idle, iowait, ..] = ticks;
        let resting = idle.saturating_add(iowait);
        self.busy.feed([whole - resting, resting], now);
        self.iowait.feed([iowait, whole], now);
    }

    fn get(&self, field: Field, now: Instant) -> Option<Reading> {
        let (share, good_until) = if field == Field::CpuIowait {
            let growth = self.iowait.growth(now)?;
            (pace::percent(growth.by[0], growth.by[1]), growth.good_until)
        } else {
            let growth = self.busy.growth(now)?;
            (
                pace::percent(growth.by[0], growth.by[0].saturating_add(growth.by[1])),
                growth.good_until,
            )
        };
        Some((Value::Number(share, Unit::Percent), good_until))
    }
}

impl Cpu {
    pub(crate) fn new(root: &Arc<Path>) -> Self {
        Self {
            root: root.clone(),
            stat: LiveFile::new(root.join("proc/stat")),
            all: Times::default(),
            cores: BTreeMap::new(),
            cores_read: None,
            online: Cached::default(),
            loadavg: LiveFile::new(root.join("proc/loadavg")),
            load: Cached::default(),
        }
    }

    pub(crate) fn get(
        &mut self,
        field: Field,
        core: Option<&str>,
        now: Instant,
    ) -> Option<Reading> {
        if field == Field::CpuCores {
            let count = self.online(now).len();
            return (count > 0).then(|| pace::brief(count as f64, Unit::Count, now));
        }
        let Some(core) = core else {
            if self.all.busy.due(now) {
                self.all
                    .feed(self.stat.read(&mut [0; 256])?.lines().next()?, now);
            }
            return self.all.get(field, now);
        };
        let core = core.parse().ok()?;
        let due = match self.cores.get(&core) {
            Some(times) => times.busy.due(now),
            None => self
                .cores_read
                .is_none_or(|then| pace::due(then, SECOND, now)),
        };
        if due {
            self.cores_read = Some(now);
            let mut before = std::mem::take(&mut self.cores);
            each_core(&self.root, |core, line| {
                let mut times = before.remove(&core).unwrap_or_default();
                if times.busy.due(now) {
                    times.feed(line, now);
                }
                self.cores.insert(core, times);
            });
        }
        self.cores.get(&core)?.get(field, now)
    }

    pub(crate) fn online(&mut self, now: Instant) -> &[Arc<str>] {
        self.online.get(LIST_PERIOD, now, || {
            let mut online = Vec::new();
            each_core(&self.root, |core, _| online.push(core.to_string().into()));
            online
        })
    }

    pub(crate) fn load(&mut self, field: Field, now: Instant) -> Option<Reading> {
        let [one, five, fifteen] = (*self.load.get(SECOND, now, || {
            let [one, five, fifteen] =
                files::words(self.loadavg.read(&mut [0; 128])?)?.map(str::parse);
            Some([one.ok()?, five.ok()?, fifteen.ok()?])
        }))?;
        let load = match field {
            Field::Load1 => one,
            Field::Load5 => five,
            _ => fifteen,
        };
        Some(pace::brief(load, Unit::Plain, now))
    }
}

fn each_core(root: &Path, mut visit: impl FnMut(u16, &str)) {
    files::each_line(&root.join("proc/stat"), |line| {
        let Some(rest) = line.strip_prefix("cpu") else {
            return ControlFlow::Break(());
        };
        if let Some(Ok(core)) = rest.split(' ').next().map(str::parse) {
            visit(core, line);
        }
        ControlFlow::Continue(())
    });
}
