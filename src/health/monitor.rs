//! Runs the checks, away from the menu thread.

use super::host::Host;
use super::report::Report;
use super::settings::Settings;

pub(crate) struct Monitor {
    host: Host,
    on_change: Box<dyn Fn(Report) + Send + Sync>,
}

impl Monitor {
    /// `on_change` is called on the monitor's thread, and may block. Nothing runs before `configure`.
    pub(crate) fn new(host: Host, on_change: impl Fn(Report) + Send + Sync + 'static) -> Self {
        Self {
            host,
            on_change: Box::new(on_change),
        }
    }

    pub(crate) fn configure(&mut self, _settings: &Settings) {}

    /// The admin says that what has gone was taken out, and that past errors have been seen to.
    pub(crate) fn forget_absent(&self) {}
}

pub(crate) fn run_once(_host: &Host, _settings: &Settings) -> Report {
    Report::default()
}
