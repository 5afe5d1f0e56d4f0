//! `[default_alerts]`.

use super::{Checked, Resolver};
use crate::config::DefaultAlerts;
use crate::config::schema::File;
use crate::config::values::{Optional, get};

impl Resolver<'_> {
    pub(super) fn default_alerts(&mut self, file: &File) -> Checked<DefaultAlerts> {
        let table = &file.default_alerts;

        let is_on = |key: &Optional<bool>| get(key).unwrap_or(true);
        Ok(DefaultAlerts {
            lost_probe: is_on(&table.lost_probe),
            stalled_fan: is_on(&table.stalled_fan),
            blind_fan: is_on(&table.blind_fan),
            no_speed: is_on(&table.no_speed),
            no_value: is_on(&table.no_value),
            lost_module: is_on(&table.lost_module),
            bad_config: is_on(&table.bad_config),
            bad_link: is_on(&table.bad_link),
            atx_pins: is_on(&table.atx_pins),
            command: self.argv(&table.command)?,
        })
    }
}
