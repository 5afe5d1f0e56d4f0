//! How much power each fan gets, and what is wrong with it. A fan that is in any doubt gets full power.

mod control;
mod curve;
mod fan;
mod rule;
mod tach;

pub(crate) use self::control::{FanControl, SELF_TEST};
pub(crate) use self::curve::{Curve, Point};
pub(crate) use self::fan::Manual;
pub(crate) use self::rule::{Drive, FanRule, FanRules, USUAL_PULSES, name, port};

#[cfg(test)]
mod tests;
