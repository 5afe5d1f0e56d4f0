//! The `faceplate` command, run as its users run it.

mod device;
mod emulate;
mod emulate_peers;
mod offline;
mod probe;
mod reload;
mod remote;
mod run;
mod support;
