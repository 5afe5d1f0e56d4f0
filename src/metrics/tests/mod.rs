//! The collector on a stand-in host, in virtual time.

mod disk;
mod host;
mod net;
mod sensors;
mod sources;

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::background::Wake;
use super::catalog::{CATALOG, Field};
use super::kernel::{Kernel, Measure};
use super::name::Metric;
use super::netlink::Address;
use super::pace::SECOND;
use super::readings::{Group, Readings};
use super::value::Value;
use super::{Collector, Demand};

pub(crate) fn wait_for(mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < 60 * SECOND, "waited in vain");
        std::thread::sleep(Duration::from_millis(1));
    }
}

struct Rig {
    _folder: tempfile::TempDir,
    root: PathBuf,
    addresses: Arc<Mutex<Vec<Address>>>,
    collector: Collector,
    demand: Demand,
    readings: Readings,
    now: Instant,
    /// How many jobs are expected not to finish.
    stuck: usize,
}

impl Rig {
    fn new(metrics: &[&str]) -> Self {
        Self::measuring(metrics, Arc::new(|_| Err("no disks".into())))
    }

    fn measuring(metrics: &[&str], space: Measure) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let root = folder.path().canonicalize().unwrap();
        let addresses = Arc::<Mutex<Vec<Address>>>::default();
        let shared = addresses.clone();
        let kernel = Kernel {
            root: root.as_path().into(),
            addresses: Arc::new(move || Ok(shared.lock().unwrap().clone())),
            space,
            announces: false,
        };
        Self {
            _folder: folder,
            root,
            addresses,
            collector: Collector::of(&kernel, &(Arc::new(|| ()) as Wake)),
            demand: Demand {
                metrics: metrics.iter().map(|name| name.parse().unwrap()).collect(),
                ..Demand::default()
            },
            readings: Readings::default(),
            now: Instant::now(),
            stuck: 0,
        }
    }

    fn path(&self, path: &str) -> PathBuf {
        let path = self.root.join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        path
    }

    fn write(&self, path: &str, text: impl ToString) {
        fs::write(self.path(path), text.to_string()).unwrap();
    }

    /// Moves the clock, samples, and waits for the jobs that this starts, and those that their results start.
    fn after(&mut self, seconds: f64) -> &mut Self {
        self.now += Duration::from_secs_f64(seconds);
        self.collector.demand(self.demand.clone());
        for _ in 0..3 {
            self.collector.sample(&mut self.readings, self.now);
            wait_for(|| self.collector.running(self.now) <= self.stuck);
        }
        self
    }

    fn ticks(&mut self, count: usize) -> &mut Self {
        for _ in 0..count {
            self.after(1.0);
        }
        self
    }

    fn show(&self, name: &str) -> String {
        match self.readings.get(&name.parse().unwrap(), self.now) {
            None => "--".into(),
            Some(Value::Number(number, _)) => number.to_string(),
            Some(Value::Text(text) | Value::Printed { text, .. }) => text.to_string(),
        }
    }

    /// The demanded metrics' values, in the catalog's order.
    fn all(&self) -> String {
        self.demand
            .metrics
            .iter()
            .map(|metric| self.show(&metric.to_string()))
            .collect::<Vec<_>>()
            .join(" | ")
    }

    fn members(&self, group: Group) -> String {
        self.readings.members(group).join(" ")
    }
}

/// Makes every read of `path` block, until this is dropped.
struct Blocked {
    _writer: fs::File,
}

impl Blocked {
    fn new(path: &Path) -> Self {
        fs::remove_file(path).unwrap();
        nix::unistd::mkfifo(path, nix::sys::stat::Mode::S_IRWXU).unwrap();
        Self {
            _writer: fs::OpenOptions::new()
                .read(true)
                .write(true)
                .open(path)
                .unwrap(),
        }
    }
}

#[test]
fn this_host_gives_the_basics_in_the_catalogs_units() {
    let (mut collector, mut readings) = (Collector::new(Arc::new(|| ())), Readings::default());
    let mut demand = Demand::everything(Vec::new());
    demand.metrics.insert("net[lo].rx".parse().unwrap());
    collector.demand(demand);
    collector.settle(&mut readings, 20 * SECOND);
    let basics = "host.name host.os host.kernel host.uptime host.time cpu.usage cpu.cores load.1 memory.used \
                  swap.usage net[lo].rx disk.usage disk[/].total process.count process[1].name";
    // Rates that a starved test took too far apart come with the next sample.
    wait_for(|| {
        let now = Instant::now();
        collector.sample(&mut readings, now);
        basics
            .split(' ')
            .all(|name| readings.get(&name.parse().unwrap(), now).is_some())
    });
    for (metric, value) in readings.iter(Instant::now()) {
        let unit = if let Value::Number(_, unit) = value {
            Some(*unit)
        } else {
            None
        };
        assert_eq!(unit, metric.field.entry().unit, "{metric}");
    }
}

#[test]
fn the_manual_lists_the_catalog() {
    let rows = CATALOG.iter().map(|entry| {
        let name = match entry.field {
            Field::Source => "source[NAME]".into(),
            field => Metric::from(field).to_string(),
        };
        format!("| `{name}` | {} |\n", entry.about)
    });
    let table = format!("|---|---|\n{}\n", rows.collect::<String>());
    assert!(
        include_str!("../../../docs/metrics.md").contains(&table),
        "docs/metrics.md needs this table:\n{table}"
    );
}
