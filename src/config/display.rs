//! The checked settings of the display.

use std::time::Duration;

use crate::protocol::units::Percent;
use crate::screen::format::Degrees;
use crate::screen::scheduler::Timing;
use crate::settings::Setting;

/// Lights that are `None` are left to the theme.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Display {
    pub timing: Timing,
    pub backlight: Option<Percent>,
    pub idle_backlight: Option<Percent>,
    pub contrast: Option<Percent>,
    /// `None` if the config is silent, `Some(None)` if it says never.
    pub idle_after: Option<Option<Duration>>,
    pub degrees: Degrees,
}

impl Display {
    pub(crate) fn get(&self, setting: Setting) -> Option<Percent> {
        match setting {
            Setting::Backlight => self.backlight,
            Setting::Contrast => self.contrast,
        }
    }
}
