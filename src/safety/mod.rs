//! What protects the host: probes, fan control, alerts and the power lines.
//!
//! This folder only decides. The link arms the module's fail-safe before a fan slows, and feeds its timers.

pub(crate) mod alerts;
pub(crate) mod fans;
mod gaps;
pub(crate) mod power;
pub(crate) mod probes;
