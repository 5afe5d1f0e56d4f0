//! `[default_alerts]`.

use super::{Checked, Resolver};
use crate::config::DefaultAlerts;
use crate::config::schema::File;
use crate::config::values::get;

impl Resolver<'_> {
    pub(super) fn default_alerts(&self, file: &File) -> Checked<DefaultAlerts> {
        Ok(DefaultAlerts {
            lost_probe: get(&file.default_alerts.lost_probe).unwrap_or(true),
            stalled_fan: get(&file.default_alerts.stalled_fan).unwrap_or(true),
            command: self.argv(&file.default_alerts.command)?,
        })
    }
}
