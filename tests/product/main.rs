//! The `faceplate` command, run as its users run it.

mod emulate;
mod emulate_peers;
mod probe;
mod support;
