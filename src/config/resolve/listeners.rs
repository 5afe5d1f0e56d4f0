//! `[lcdproc]`.

use super::Resolver;
use crate::config::schema::File;
use crate::config::values::get;
use crate::remote::lcdproc::Settings;

impl Resolver<'_> {
    pub(super) fn lcdproc(&mut self, file: &File) -> Settings {
        let table = &file.lcdproc;
        if let Some(listen) = &table.listen
            && !listen.0.ip().is_loopback()
        {
            self.warn(
                &listen.span,
                "LCDproc has no authentication: whoever can reach this address can write on the panel",
            );
        }
        let default = Settings::default();
        Settings {
            listen: get(&table.listen),
            heartbeat: get(&table.heartbeat).unwrap_or(default.heartbeat),
            backlight: get(&table.backlight).unwrap_or(default.backlight),
            off_brightness: get(&table.off_brightness).unwrap_or(default.off_brightness),
        }
    }
}
