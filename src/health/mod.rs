//! The host's health: checks that name a broken part, and need no config.
//!
//! Each file in `checks` reads one kind of subject and returns findings. `pool` runs them so that
//! one that hangs holds up no other, `tracker` turns their findings into a `Report`, and `monitor`
//! repeats that on its own thread.

mod checks;
mod example;
mod finding;
mod handover;
mod history;
mod host;
mod job;
mod monitor;
mod pool;
mod report;
mod settings;
mod tracker;

#[cfg(test)]
mod tests;

pub(crate) use self::host::Host;
pub(crate) use self::monitor::{Monitor, gather, run_once};
pub(crate) use self::report::{Check, Report, State};
pub(crate) use self::settings::{Kind, Settings, UpsAddress};
