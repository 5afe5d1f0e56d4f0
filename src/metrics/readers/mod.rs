//! A reader for each family of the host's metrics.
//!
//! A reader has `get`, which answers at once from its jobs' latest results, and `collect`, which
//! takes in the jobs that have finished. `load.rs` is the shortest example.

mod changes;
mod cpu;
mod disk;
mod disk_table;
mod host;
mod load;
mod memory;
mod net;
mod processes;
mod sensor_names;
mod sensors;
mod zone;

use std::sync::Arc;
use std::time::Instant;

pub(super) use self::cpu::Cpu;
pub(super) use self::disk::Disks;
pub(super) use self::host::Host;
pub(super) use self::load::Load;
pub(super) use self::memory::Memory;
pub(super) use self::net::Net;
pub(super) use self::processes::Processes;
pub(super) use self::sensors::Sensors;
pub(super) use self::zone::Zone;
use super::catalog::Field;
use super::value::{Unit, Value};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Urgency {
    Normal,
    /// A fan follows the metric, so it is read more often and goes stale sooner.
    DrivesFan,
}

/// A reader's answer.
pub(crate) struct Sample {
    pub figure: Figure,
    pub good_until: Instant,
}

/// A value without its unit, which the catalog gives.
pub(crate) enum Figure {
    Number(f64),
    Text(Arc<str>),
}

impl Sample {
    fn number(number: f64, good_until: Instant) -> Self {
        Self {
            figure: Figure::Number(number),
            good_until,
        }
    }

    fn text(text: impl Into<Arc<str>>, good_until: Instant) -> Self {
        Self {
            figure: Figure::Text(text.into()),
            good_until,
        }
    }
}

impl Figure {
    pub(super) fn into_value(self, field: Field) -> Value {
        let unit = field.entry().unit;
        debug_assert_eq!(
            matches!(self, Self::Number(_)),
            unit.is_some(),
            "the catalog and the reader disagree on whether {field:?} is a number"
        );
        match self {
            Self::Number(number) => Value::Number(number, unit.unwrap_or(Unit::Plain)),
            Self::Text(text) => Value::Text(text),
        }
    }
}

/// 0 if there is no whole.
fn percent(part: u64, whole: u64) -> f64 {
    if whole == 0 {
        0.0
    } else {
        (100.0 * part as f64 / whole as f64).min(100.0)
    }
}
