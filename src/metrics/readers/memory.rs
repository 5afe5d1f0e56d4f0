//! `memory.*` and `swap.*`, from `sysinfo`.

use std::convert::Infallible;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use sysinfo::System;

use super::{Sample, percent};
use crate::metrics::background::{Plan, Progress, Tasks, Workers};
use crate::metrics::catalog::{MemoryField, SwapField};
use crate::metrics::os::Os;
use crate::metrics::pace::{BRIEF, SECOND};
use crate::metrics::workers::lock;

/// How often to look whether ZFS has been loaded since.
const NO_CACHE_PERIOD: Duration = Duration::from_secs(30);

/// In bytes.
#[derive(Clone, Copy)]
struct Usage {
    total: u64,
    used: u64,
}

impl Usage {
    fn free(self) -> u64 {
        self.total.saturating_sub(self.used)
    }
}

#[derive(Clone, Copy)]
struct Sizes {
    memory: Usage,
    swap: Usage,
}

pub(crate) struct Memory {
    os: Arc<dyn Os>,
    /// Made by the first job, as making it reads a file. Only jobs lock it.
    system: Arc<Mutex<Option<System>>>,
    sizes: Tasks<(), Sizes, sysinfo::Error>,
    hidden_cache: Tasks<(), Option<u64>, Infallible>,
}

impl Memory {
    pub(crate) fn new(os: &Arc<dyn Os>, workers: &Workers) -> Self {
        Self {
            os: os.clone(),
            system: Arc::default(),
            sizes: Tasks::new("memory", workers),
            hidden_cache: Tasks::new("zfs cache", workers),
        }
    }

    pub(crate) fn collect(&mut self, now: Instant, progress: &mut Progress) {
        self.sizes.collect(now, progress);
        self.hidden_cache.collect(now, progress);
    }

    pub(crate) fn get(&mut self, field: MemoryField, now: Instant) -> Option<Sample> {
        // Both are asked for before either is needed, so that their jobs start together.
        let cache = self.hidden_cache(now);
        let (sizes, good_until) = self.sizes(now)?;
        let memory = Usage {
            total: sizes.memory.total,
            used: sizes.memory.used.saturating_sub(cache?),
        };
        let number = match field {
            MemoryField::MemoryTotal => memory.total as f64,
            MemoryField::MemoryUsed => memory.used as f64,
            MemoryField::MemoryFree => memory.free() as f64,
            MemoryField::MemoryUsage => percent(memory.used, memory.total),
        };
        Some(Sample::number(number, good_until))
    }

    pub(crate) fn get_swap(&mut self, field: SwapField, now: Instant) -> Option<Sample> {
        let (Sizes { swap, .. }, good_until) = self.sizes(now)?;
        let number = match field {
            SwapField::SwapTotal => swap.total as f64,
            SwapField::SwapUsed => swap.used as f64,
            SwapField::SwapFree => swap.free() as f64,
            SwapField::SwapUsage => percent(swap.used, swap.total),
        };
        Some(Sample::number(number, good_until))
    }

    fn sizes(&mut self, now: Instant) -> Option<(Sizes, Instant)> {
        let task = self.sizes.get((), Plan::quick(SECOND), now, || {
            let system = self.system.clone();
            move || read_sizes(&mut lock(&system))
        });
        let (sizes, good_until) = task.fresh(BRIEF, now)?;
        // `sysinfo` does not say when it could not read them.
        (sizes.memory.total > 0).then_some((*sizes, good_until))
    }

    /// 0 on a host that has no such cache. `None` if it is not known.
    fn hidden_cache(&mut self, now: Instant) -> Option<u64> {
        let last = self.hidden_cache.peek(&()).and_then(|task| *task.last()?);
        let period = if last.is_some() {
            SECOND
        } else {
            NO_CACHE_PERIOD
        };
        let task = self.hidden_cache.get((), Plan::quick(period), now, || {
            let os = self.os.clone();
            move || Ok(os.hidden_cache())
        });
        Some(task.current(now)?.unwrap_or(0))
    }
}

fn read_sizes(slot: &mut Option<System>) -> Result<Sizes, sysinfo::Error> {
    let system = match slot {
        Some(system) => system,
        None => slot.insert(System::new()?),
    };
    system.refresh_memory();
    // In a container, more may be said to be available than there is, and `used_memory` overflows.
    let used = if system.available_memory() < system.total_memory() {
        system.used_memory()
    } else {
        0
    };
    Ok(Sizes {
        memory: Usage {
            total: system.total_memory(),
            used,
        },
        swap: Usage {
            total: system.total_swap(),
            used: system.total_swap().saturating_sub(system.free_swap()),
        },
    })
}
