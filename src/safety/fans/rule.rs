//! What the config says about each fan.

use std::sync::Arc;
use std::time::Duration;

use super::curve::Curve;
use crate::protocol::units::{FANS, Percent};

/// Tachometer pulses for each revolution of most fans.
pub(crate) const USUAL_PULSES: u8 = 2;

/// One `[[fan]]` for each port, where there is one.
pub(crate) type FanRules = [Option<FanRule>; FANS];

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct FanRule {
    pub name: Option<Arc<str>>,
    /// `None` is a fan that is only watched.
    pub drive: Option<Drive>,
    pub minimum: Percent,
    /// A powered fan that turns slower than this counts as stalled. With `None`, the limit depends on its power.
    pub minimum_rpm: Option<u32>,
    /// Time at full power when it starts from rest.
    pub kick: Duration,
    /// For each revolution. Zero is a fan with no tachometer.
    pub pulses: u8,
    pub glitch_filter: Option<u8>,
}

impl FanRule {
    pub(super) fn has_tachometer(&self) -> bool {
        self.pulses > 0
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Drive {
    Fixed(Percent),
    Curve(Curve),
}

/// The fan's instance in metric names.
pub(crate) fn port(index: usize) -> Arc<str> {
    (index + 1).to_string().into()
}

/// Its name in the config, or `Fan 1` and so on.
pub(crate) fn name(rules: &FanRules, index: usize) -> Arc<str> {
    match rules[index].as_ref().and_then(|rule| rule.name.clone()) {
        Some(name) => name,
        None => format!("Fan {}", index + 1).into(),
    }
}
