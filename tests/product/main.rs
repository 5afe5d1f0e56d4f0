//! The `faceplate` command, run as its users run it.

mod collector;
mod device;
mod docs;
mod emulate;
mod emulate_peers;
mod faults;
mod faults_panic;
mod health;
mod lcdproc;
mod link;
mod offline;
mod package;
mod probe;
mod process;
mod prometheus;
mod releases;
mod reload;
mod remote;
mod run;
mod service;
mod service_address;
mod soak;
mod sources;
mod support;
