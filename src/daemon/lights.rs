//! Decides the backlight and the LEDs, among alerts, keys, rules, clients and the theme.
//!
//! `docs/lights.md` has the same order as a table. `locate` overrides all of it, in `core/view.rs`.

use std::time::Duration;

use crate::clock::Now;
use crate::config::Config;
use crate::metrics::Demand;
use crate::metrics::catalog::Field;
use crate::metrics::readings::Readings;
use crate::protocol::model::Spec;
use crate::protocol::screen::{LEDS, Led};
use crate::protocol::units::Percent;
use crate::safety::alerts::Level;
use crate::scope;
use crate::screen::theme::LedRole;

/// An LED that shows a usage turns amber and red at these percentages.
const AMBER_FROM: f64 = 75.0;
const RED_FROM: f64 = 90.0;
/// A key keeps a `[[backlight]]` rule from dimming the panel for this long.
pub(crate) const LIT_AFTER_KEY: Duration = Duration::from_secs(30);

/// Everything that has a say in the lights, apart from the config.
pub(crate) struct Inputs {
    /// The backlight that the menu, the config or the theme sets.
    pub normal: Percent,
    /// The value in the menu's backlight editor.
    pub trial: Option<Percent>,
    /// The level of the most severe active alert, acknowledged or not.
    pub worst_alert: Option<Level>,
    pub has_unacknowledged_alert: bool,
    pub menu_is_open: bool,
    /// A key was pressed within `LIT_AFTER_KEY`.
    pub has_recent_key: bool,
    /// Nothing has happened for `idle_after`.
    pub is_idle: bool,
    /// What the LCDproc client whose screen is shown asks for.
    pub client_backlight: Option<Percent>,
    pub client_leds: Option<[Led; LEDS]>,
}

/// Why the backlight is at its level.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reason {
    Trial,
    Alert,
    Keys,
    Rule,
    Client,
    Idle,
    Normal,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Backlight {
    pub level: Percent,
    pub reason: Reason,
}

impl Inputs {
    fn is_critical(&self) -> bool {
        self.worst_alert == Some(Level::Critical)
    }

    /// Whether clients lose the lights to an alert.
    fn overrides_clients(&self) -> bool {
        self.has_unacknowledged_alert || self.is_critical()
    }
}

/// The first case that applies wins.
pub(crate) fn backlight(
    inputs: &Inputs,
    config: &Config,
    readings: &Readings,
    now: Now,
) -> Backlight {
    let display = &config.display;
    let rule = display.light_rules.backlight_level(readings, now);
    // Alerts and keys keep a rule from dimming the panel, but not from brightening it.
    let at_least = |level: Percent| level.max(rule.unwrap_or(Percent::ZERO));
    let lit = |level, reason| Backlight { level, reason };

    if let Some(trial) = inputs.trial {
        return lit(trial, Reason::Trial);
    }
    if inputs.has_unacknowledged_alert {
        let level = if inputs.normal == Percent::ZERO {
            Percent::FULL
        } else {
            inputs.normal
        };
        return lit(at_least(level), Reason::Alert);
    }
    if inputs.menu_is_open || (inputs.has_recent_key && rule.is_some()) {
        return lit(at_least(inputs.normal), Reason::Keys);
    }
    if !inputs.is_critical() {
        if let Some(level) = rule {
            return lit(level, Reason::Rule);
        }
        if let Some(level) = inputs.client_backlight {
            return lit(level, Reason::Client);
        }
    }
    if inputs.is_idle {
        let idle = display
            .idle_backlight
            .unwrap_or(config.theme.lights.idle_backlight);
        return lit(at_least(idle.min(inputs.normal)), Reason::Idle);
    }
    lit(at_least(inputs.normal), Reason::Normal)
}

/// For each LED, the first case that applies wins.
pub(crate) fn leds(inputs: &Inputs, config: &Config, readings: &Readings, now: Now) -> [Led; LEDS] {
    let theme = &config.theme.lights;
    std::array::from_fn(|index| {
        let role = theme.leds[index];
        let colour = if inputs.is_critical() && matches!(role, LedRole::Status | LedRole::Alert) {
            Led::RED
        } else if let Some(rule) = &config.display.light_rules.leds[index] {
            rule.colour(readings, now)
        } else if let Some(client_leds) = inputs.client_leds
            && !inputs.overrides_clients()
        {
            client_leds[index]
        } else {
            theme_colour(role, inputs.worst_alert, readings, now)
        };
        Led {
            green: share(colour.green, theme.led_brightness),
            red: share(colour.red, theme.led_brightness),
        }
    })
}

fn theme_colour(role: LedRole, worst_alert: Option<Level>, readings: &Readings, now: Now) -> Led {
    if let Some(field) = usage_shown_by(role) {
        return match readings.number(&field.into(), now.instant) {
            Some(RED_FROM..) => Led::RED,
            Some(AMBER_FROM..) => Led::AMBER,
            Some(_) => Led::GREEN,
            None => Led::OFF,
        };
    }
    match (role, worst_alert) {
        (LedRole::Off, _) | (LedRole::Alert, None) => Led::OFF,
        (_, Some(Level::Critical)) => Led::RED,
        (_, Some(Level::Warning)) => Led::AMBER,
        (_, Some(Level::Info) | None) => Led::GREEN,
    }
}

fn usage_shown_by(role: LedRole) -> Option<Field> {
    match role {
        LedRole::Cpu => Some(Field::CpuUsage),
        LedRole::Memory => Some(Field::MemoryUsage),
        LedRole::Disk => Some(Field::DiskUsage),
        LedRole::Off | LedRole::Status | LedRole::Alert => None,
    }
}

/// Asks for the metrics that the lights of this module follow.
pub(crate) fn demand(config: &Config, spec: Option<&Spec>, demand: &mut Demand) {
    let rules = &config.display.light_rules;
    scope::demand(demand, None, rules.backlight_metrics());
    if spec.is_some_and(|spec| spec.leds) {
        scope::demand(demand, None, rules.led_metrics());
        let usages = config
            .theme
            .lights
            .leds
            .into_iter()
            .filter_map(usage_shown_by);
        demand.metrics.extend(usages.map(Into::into));
    }
}

/// `part` of `whole`, rounded up so that a dim light does not go out.
pub(crate) fn share(whole: Percent, part: Percent) -> Percent {
    let product = u16::from(whole.get()) * u16::from(part.get());
    Percent::saturating(product.div_ceil(100) as u8)
}
