//! `memory.*` and `swap.*` from /proc/meminfo.

use std::path::Path;
use std::time::Instant;

use super::catalog::{Family, Field};
use super::files::LiveFile;
use super::pace::{self, Cached, Reading, SECOND};
use super::value::Unit;

pub(crate) struct Memory {
    meminfo: LiveFile,
    /// Total and free bytes, of memory and of swap.
    sizes: Cached<Option<[u64; 4]>>,
}

impl Memory {
    pub(crate) fn new(root: &Path) -> Self {
        Self {
            meminfo: LiveFile::new(root.join("proc/meminfo")),
            sizes: Cached::default(),
        }
    }

    pub(crate) fn get(&mut self, field: Field, now: Instant) -> Option<Reading> {
        let sizes = (*self
            .sizes
            .get(SECOND, now, || parse(self.meminfo.read(&mut [0; 1024])?)))?;
        let (total, free) = if field.entry().family == Family::Swap {
            (sizes[2], sizes[3])
        } else {
            (sizes[0], sizes[1])
        };
        let used = total.saturating_sub(free);
        let bytes = match field {
            Field::MemoryTotal | Field::SwapTotal => total,
            Field::MemoryUsed | Field::SwapUsed => used,
            Field::MemoryFree | Field::SwapFree => free,
            _ => return Some(pace::brief(pace::percent(used, total), Unit::Percent, now)),
        };
        Some(pace::brief(bytes as f64, Unit::Bytes, now))
    }
}

fn parse(meminfo: &str) -> Option<[u64; 4]> {
    // The kernel gives them in this order, so one pass finds them all.
    let mut lines = meminfo.lines();
    let mut next = |key| {
        let size = lines.find_map(|line| line.strip_prefix(key))?;
        size.trim_end_matches(" kB")
            .trim_ascii()
            .parse::<u64>()
            .ok()?
            .checked_mul(1024)
    };
    Some([
        next("MemTotal:")?,
        next("MemAvailable:")?,
        next("SwapTotal:").unwrap_or(0),
        next("SwapFree:").unwrap_or(0),
    ])
}
