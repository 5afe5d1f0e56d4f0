//! What protects the host: probes, fan control, alerts and the power lines.
//!
//! This decides. Arming the module's fail-safe before a fan slows, and feeding its timers, is the link's job.

pub(crate) mod alerts;
pub(crate) mod fans;
pub(crate) mod power;
pub(crate) mod probes;
pub(crate) mod tach;
