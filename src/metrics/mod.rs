//! Named readings of the host, and the collector thread that takes them.
//!
//! - `catalog` lists every metric, and `readers/` has a file for each family.
//! - `os/` holds all that differs between operating systems.
//! - A reader does no I/O itself. It asks `background` for the result of a job, so that a read
//!   which hangs costs only its own values.
//! - `collector` asks the readers for what is demanded, and `thread` runs it once a second.

pub(crate) mod catalog;
pub(crate) mod files;
pub(crate) mod mounts;
pub(crate) mod name;
pub(crate) mod readings;
pub(crate) mod sources;
pub(crate) mod value;

mod background;
mod batch;
mod collector;
mod demand;
mod os;
mod pace;
mod rates;
mod readers;
mod thread;
mod workers;

// They imitate a Linux host.
#[cfg(all(test, target_os = "linux"))]
mod tests;

pub(crate) use batch::Batch;
pub(crate) use collector::Collector;
pub(crate) use demand::{Demand, GroupField};

pub(crate) use sources::SourceSpec;
pub(crate) use thread::CollectorHandle;
