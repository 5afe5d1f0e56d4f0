//! The collector on a stand-in host, in virtual time.

mod background;
mod disk;
mod host;
mod net;
mod sensors;
mod sources;
mod this_host;
mod thread;

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::background::Workers;
use super::catalog::{CATALOG, Field};
use super::name::Metric;
use super::os::linux::{Linux, MeasureSpace};
use super::os::{Address, Os};
use super::pace::SECOND;
use super::readings::{Group, Readings};
use super::value::Value;
use super::{Collector, Demand, GroupField};

pub(crate) fn wait_for(mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < 60 * SECOND, "waited in vain");
        std::thread::sleep(Duration::from_millis(1));
    }
}

/// The most passes that a value needs: for a route, its link, its counter and so on.
const LONGEST_CHAIN: usize = 6;

struct Rig {
    _folder: tempfile::TempDir,
    root: PathBuf,
    addresses: Arc<Mutex<Vec<Address>>>,
    os: Arc<dyn Os>,
    collector: Collector,
    demand: Demand,
    readings: Readings,
    now: Instant,
    /// How many jobs are expected not to finish.
    stuck: usize,
}

impl Rig {
    fn new(metrics: &[&str]) -> Self {
        Self::measuring(
            metrics,
            Box::new(|_| Err(std::io::ErrorKind::NotFound.into())),
        )
    }

    fn measuring(metrics: &[&str], space: MeasureSpace) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let root = folder.path().canonicalize().unwrap();
        let addresses = Arc::<Mutex<Vec<Address>>>::default();
        let shared = addresses.clone();
        let list_addresses = Box::new(move || Ok(shared.lock().unwrap().clone()));
        let os: Arc<dyn Os> = Arc::new(Linux::imitated(&root, list_addresses, space));
        Self {
            _folder: folder,
            root,
            addresses,
            collector: Collector::with(&os, &Workers::threads_only()),
            os,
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

    /// Moves the clock, samples, and waits for the jobs that this starts, and those that their
    /// results start.
    fn after(&mut self, seconds: f64) -> &mut Self {
        self.now += Duration::from_secs_f64(seconds);
        self.collector.demand(self.demand.clone());
        for _ in 0..LONGEST_CHAIN {
            self.collector.pass(self.now);
            self.collector.take_batch().apply_to(&mut self.readings);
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
fn the_manual_lists_the_catalog() {
    const HEADER: &str = "| metric | meaning |\n|---|---|\n";
    let mut table = String::new();
    for entry in CATALOG {
        let name = match entry.field {
            Field::Source => "source[NAME]".into(),
            Field::Check => "check[NAME]".into(),
            field => Metric::from(field).to_string(),
        };
        table += &format!("| `{name}` | {} |\n", entry.about);
    }
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/metrics.md");
    let manual = fs::read_to_string(path).unwrap();
    let (before, rest) = manual.split_once(HEADER).unwrap();
    let (_, after) = rest.split_once("\n\n").unwrap();
    let expected = format!("{before}{HEADER}{table}\n{after}");
    if std::env::var_os("UPDATE_DOCS").is_some() {
        fs::write(path, expected).unwrap();
    } else {
        assert!(
            manual == expected,
            "run `UPDATE_DOCS=1 cargo test the_manual_lists`"
        );
    }
}
