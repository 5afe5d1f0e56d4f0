//! Choices that are allowed and may be meant, but that put the host at risk.

use crate::config::schema::File;
use crate::config::{Config, Diagnostic, Document};
use crate::protocol::units::Percent;

pub(super) fn find(document: &Document, file: &File, config: &Config) -> Vec<Diagnostic> {
    let mut cautions = Vec::new();
    for key in file.fan.iter().filter_map(|fan| fan.power.as_ref()) {
        if key.0 == Percent::ZERO {
            let message = "this fan stays off however hot the host gets; \
                           to run it only when it is needed, give it a `curve`";
            cautions.push(document.at(key.span.clone(), message));
        }
    }
    let reports_lost_module =
        !config.default_alerts.command.is_empty() || config.prometheus.is_some();
    if let Some(key) = &file.watchdog.timeout
        && config.watchdog.is_some()
        && !reports_lost_module
    {
        let message = "if the data cable comes loose, only the log says so before the host is reset; \
                       to be told in time, set `command` under [default_alerts]";
        cautions.push(document.at(key.span.clone(), message));
    }
    cautions
}
