//! The checked settings of the display.

use std::time::Duration;

use crate::metrics::name::Metric;
use crate::protocol::units::Percent;
use crate::screen::format::Degrees;
use crate::screen::lights::LightRules;
use crate::screen::page::Page;
use crate::screen::scheduler::Timing;
use crate::settings::Setting;

/// Lights that are `None` are left to the theme.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Display {
    pub timing: Timing,
    pub backlight: Option<Percent>,
    pub idle_backlight: Option<Percent>,
    pub contrast: Option<Percent>,
    pub idle_after: IdleAfter,
    pub degrees: Degrees,
    pub light_rules: LightRules,
    /// The first screen.
    pub hello: Option<Page>,
    /// The last screen, in place of the one that says when monitoring stopped.
    pub goodbye: Option<Page>,
}

/// The time with no key until the backlight dims.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum IdleAfter {
    /// The config does not say, so it depends on the model.
    Default,
    Never,
    Time(Duration),
}

impl Display {
    /// Every metric that the lights, `hello` or `goodbye` use.
    pub(crate) fn metrics(&self) -> impl Iterator<Item = &Metric> {
        let screens = self.hello.iter().chain(&self.goodbye);
        screens
            .flat_map(Page::metrics)
            .chain(self.light_rules.led_metrics())
            .chain(self.light_rules.backlight_metrics())
    }

    pub(crate) fn get(&self, setting: Setting) -> Option<Percent> {
        match setting {
            Setting::Backlight => self.backlight,
            Setting::Contrast => self.contrast,
        }
    }
}
