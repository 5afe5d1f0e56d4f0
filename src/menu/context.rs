//! What the menu can see of the rest of the daemon.

use super::client_menus::ClientMenus;
use super::entry::Setup;
use crate::clock::Now;
use crate::health::Check;
use crate::metrics::readings::Readings;
use crate::panel::state::Identity;
use crate::protocol::units::Percent;
use crate::safety::alerts::Alert;
use crate::safety::fans::{FanControl, FanRules};
use crate::screen::format::Degrees;
use crate::settings::Setting;

pub(crate) struct Context<'a> {
    pub setup: &'a Setup,
    pub identity: &'a Identity,
    pub readings: &'a Readings,
    /// Lists the labels of the pages in rotation.
    pub pages: &'a dyn Fn() -> Vec<String>,
    pub client_menus: &'a ClientMenus,
    pub alerts: &'a [Alert],
    /// The worst comes first.
    pub health: &'a [Check],
    pub fan_rules: &'a FanRules,
    pub fans: &'a FanControl,
    pub backlight: Percent,
    pub contrast: Percent,
    pub degrees: Degrees,
    pub now: Now,
}

impl Context<'_> {
    pub(super) fn setting(&self, setting: Setting) -> Percent {
        match setting {
            Setting::Backlight => self.backlight,
            Setting::Contrast => self.contrast,
        }
    }
}
