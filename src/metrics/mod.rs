//! Named readings of the host, and the collector that takes them.
//!
//! How a value looks on the screen is the screen's business.

pub(crate) mod catalog;
pub(crate) mod name;
pub(crate) mod readings;
pub(crate) mod value;

// The collector, and what its sources share.
mod background;
mod collector;
mod demand;
mod files;
mod kernel;
mod pace;

// The sources.
mod chips;
mod cpu;
mod disk;
mod host;
mod interfaces;
mod memory;
mod mounts;
mod net;
mod netlink;
mod processes;
mod sensors;
mod sources;

#[cfg(test)]
mod tests;

pub(crate) use collector::Collector;
pub(crate) use demand::{Demand, Origin, SourceSpec};
