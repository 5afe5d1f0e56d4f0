//! `disk.*`. Whatever touches the path runs aside, since a dead mount blocks it for good.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::background::{Plan, Progress, Tasks, Wake};
use super::catalog::Field;
use super::files::{self, LiveFile};
use super::kernel::{Kernel, Measure};
use super::mounts::{self, Changes, MAX_DISKS};
use super::pace::{self, BRIEF, Meter, Reading};
use super::value::{Unit, Value};

const SPACE_PERIOD: Duration = Duration::from_secs(10);
/// A percentage moves slowly, and the default alert asks for that of every disk at all times.
const USAGE_PERIOD: Duration = Duration::from_secs(30);
/// How long the next answer may take before the last one is stale.
const PATIENCE: Duration = Duration::from_secs(15);
/// Look-ups are repeated when the mount table changes, and this often in case something else did.
const BACKSTOP: Duration = Duration::from_secs(600);
/// The kernel counts in these, whatever the device's own size.
const SECTOR: f64 = 512.0;

/// In bytes. What is neither used nor free is kept for root.
#[derive(Clone, Copy)]
pub(crate) struct Space {
    pub total: u64,
    pub used: u64,
    pub free: u64,
}

pub(crate) fn space(path: &Path) -> Result<Space, String> {
    let stat = nix::sys::statvfs::statvfs(path).map_err(|error| error.to_string())?;
    // The C types are 32 or 64 bits wide, by target.
    let bytes = |blocks| {
        u64::try_from(u128::from(blocks) * u128::from(stat.fragment_size())).unwrap_or(u64::MAX)
    };
    let used = stat.blocks().saturating_sub(stat.blocks_free());
    Ok(Space {
        total: bytes(stat.blocks()),
        used: bytes(used),
        free: bytes(stat.blocks_available()),
    })
}

pub(crate) struct Disks {
    root: Arc<Path>,
    measure: Measure,
    changes: Changes,
    members: Tasks<(), Vec<Arc<str>>>,
    spaces: Tasks<Arc<str>, Space>,
    devices: Tasks<Arc<str>, Arc<[PathBuf]>>,
    /// By device, so that history does not carry over when another one is mounted at a path.
    traffic: BTreeMap<Arc<[PathBuf]>, (Vec<LiveFile>, Meter<2>)>,
}

impl Disks {
    pub(crate) fn new(kernel: &Kernel, wake: &Wake) -> Self {
        Self {
            root: kernel.root.clone(),
            measure: kernel.space.clone(),
            changes: Changes::new(&kernel.root),
            members: Tasks::new("mounts", wake),
            spaces: Tasks::new("space", wake),
            devices: Tasks::new("devices", wake),
            traffic: BTreeMap::new(),
        }
    }

    pub(crate) fn collect(&mut self, now: Instant, progress: &mut Progress) {
        self.members.collect(now, progress);
        self.spaces.collect(now, progress);
        self.devices.collect(now, progress);
        self.traffic.retain(|_, (_, meter)| !meter.abandoned(now));
    }

    fn plan(&mut self, now: Instant) -> Plan {
        Plan {
            changed: self.changes.last(now),
            ..Plan::every(BACKSTOP)
        }
    }

    pub(crate) fn members(&mut self, now: Instant) -> Option<&[Arc<str>]> {
        let plan = self.plan(now);
        let task = self.members.get((), plan, now, || {
            let root = self.root.clone();
            move || Ok(mounts::list(&root))
        });
        task.current(now).map(Vec::as_slice)
    }

    pub(crate) fn get(
        &mut self,
        field: Field,
        path: Option<&Arc<str>>,
        now: Instant,
    ) -> Option<Reading> {
        let path = Some(path.cloned().unwrap_or_else(|| "/".into()))
            .filter(|path| path.starts_with('/'))?;
        match field {
            Field::DiskName => return Some((Value::Text(path), now + BRIEF)),
            Field::DiskRead => return self.rate(path, 0, now),
            Field::DiskWrite => return self.rate(path, 1, now),
            _ => {}
        }
        let period = if field == Field::DiskUsage {
            USAGE_PERIOD
        } else {
            SPACE_PERIOD
        };
        let task = self.spaces.get(path.clone(), Plan::every(period), now, || {
            let measure = self.measure.clone();
            move || measure(Path::new(&*path))
        });
        let (&Space { total, used, free }, good_until) = task.fresh(period + PATIENCE, now)?;
        let value = match field {
            Field::DiskTotal => Value::Number(total as f64, Unit::Bytes),
            Field::DiskUsed => Value::Number(used as f64, Unit::Bytes),
            Field::DiskFree => Value::Number(free as f64, Unit::Bytes),
            _ => Value::Number(
                pace::percent(used, used.saturating_add(free)),
                Unit::Percent,
            ),
        };
        Some((value, good_until))
    }

    fn rate(&mut self, path: Arc<str>, counter: usize, now: Instant) -> Option<Reading> {
        let plan = self.plan(now);
        let task = self.devices.get(path.clone(), plan, now, || {
            let root = self.root.clone();
            move || Ok(mounts::counters(&root, Path::new(&*path)).into())
        });
        let devices = task.current(now).filter(|devices| !devices.is_empty())?;
        let crowded = self.traffic.len() > 2 * MAX_DISKS;
        let (stats, meter) = self.traffic.entry(devices.clone()).or_insert_with(|| {
            (
                devices.iter().cloned().map(LiveFile::new).collect(),
                Meter::default(),
            )
        });
        meter.update(now, || {
            stats
                .iter_mut()
                .try_fold([0_u64; 2], |[all_read, all_written], stat| {
                    let [_, _, read, _, _, _, written] =
                        files::words(stat.read(&mut [0; 256])?)?.map(str::parse);
                    Some([
                        all_read.checked_add(read.ok()?)?,
                        all_written.checked_add(written.ok()?)?,
                    ])
                })
        });
        if crowded {
            stats.iter_mut().for_each(LiveFile::close);
        }
        Some(
            meter
                .growth(now)?
                .rate(counter, SECTOR, Unit::BytesPerSecond),
        )
    }
}
