//! Ways in from other programs: the control socket, the Prometheus exporter and the LCDproc server.
//!
//! Clients are served on other threads, so none can keep the panel or the fans waiting.

pub(crate) mod control;
pub(crate) mod lcdproc;
pub(crate) mod mirror;
pub(crate) mod prometheus;
pub(crate) mod server;
pub(crate) mod status;
