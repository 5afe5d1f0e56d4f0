//! Ways in from other programs: the control socket and the Prometheus exporter.
//!
//! Each client gets a thread and a time limit, so none can keep the panel or the fans waiting.

pub(crate) mod control;
pub(crate) mod mirror;
pub(crate) mod prometheus;
pub(crate) mod server;
pub(crate) mod status;
