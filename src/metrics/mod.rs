//! Named readings of the host, and the collector that takes them.
//!
//! How a value looks on the glass is the screen's business.

pub(crate) mod catalog;
pub(crate) mod name;
pub(crate) mod readings;
pub(crate) mod value;

mod collector;
mod cpu;
mod demand;
mod files;
mod memory;
mod pace;

pub(crate) use collector::Collector;
pub(crate) use demand::{Demand, Origin, SourceSpec};
