//! The config's `[[led]]` and `[[backlight]]` rules. What overrides them is decided in
//! `daemon/lights.rs`.

use crate::clock::Now;
use crate::condition::Condition;
use crate::metrics::name::Metric;
use crate::metrics::readings::Readings;
use crate::protocol::screen::{LEDS, Led};
use crate::protocol::units::Percent;
use crate::scope::Scope;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct LightRules {
    /// From the top.
    pub leds: [Option<LedRule>; LEDS],
    /// In the order written.
    pub backlight: Vec<BacklightRule>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct LedRule {
    pub green: Option<Condition>,
    pub amber: Option<Condition>,
    pub red: Option<Condition>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct BacklightRule {
    pub when: Condition,
    pub level: Percent,
}

impl LightRules {
    /// The level of the first backlight rule that holds.
    pub(crate) fn backlight_level(&self, readings: &Readings, now: Now) -> Option<Percent> {
        self.backlight
            .iter()
            .find(|rule| rule.when.evaluate(Scope::whole(readings), 0.0, now) == Some(true))
            .map(|rule| rule.level)
    }

    pub(crate) fn led_metrics(&self) -> impl Iterator<Item = &Metric> {
        self.leds
            .iter()
            .flatten()
            .flat_map(|rule| [&rule.green, &rule.amber, &rule.red])
            .flatten()
            .flat_map(Condition::metrics)
    }

    pub(crate) fn backlight_metrics(&self) -> impl Iterator<Item = &Metric> {
        self.backlight.iter().flat_map(|rule| rule.when.metrics())
    }
}

impl LedRule {
    /// Red wins over amber, and amber over green. The LED is dark if none holds. It is also dark in
    /// place of green while red or amber cannot be decided, because green would claim that all is
    /// well.
    pub(crate) fn colour(&self, readings: &Readings, now: Now) -> Led {
        let holds = |condition: &Option<Condition>| match condition {
            Some(condition) => condition.evaluate(Scope::whole(readings), 0.0, now),
            None => Some(false),
        };
        match (holds(&self.red), holds(&self.amber), holds(&self.green)) {
            (Some(true), _, _) => Led::RED,
            (_, Some(true), _) => Led::AMBER,
            (Some(false), Some(false), Some(true)) => Led::GREEN,
            _ => Led::OFF,
        }
    }
}
