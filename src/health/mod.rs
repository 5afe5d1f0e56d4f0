//! The host's health: checks that name a broken part, and need no config.

mod host;
mod monitor;
mod report;
mod settings;

pub(crate) use self::host::Host;
pub(crate) use self::monitor::{Monitor, run_once};
pub(crate) use self::report::{Check, Report, State};
pub(crate) use self::settings::{Kind, Settings, UpsAddress};
