//! A fan curve: which readings it believes, and the power for a temperature.

use std::fmt;
use std::time::Instant;

use crate::metrics::name::Metric;
use crate::metrics::readings::{Gap, Readings};
use crate::metrics::value::PLAUSIBLE_CELSIUS;
use crate::protocol::units::Percent;
use crate::safety::gaps;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Curve {
    /// The hottest counts.
    pub sensors: Vec<Metric>,
    /// The sources that formulas among the sensors are computed from. An average of -127 and 40 looks plausible.
    pub formula_inputs: Vec<Metric>,
    /// Each is hotter than the one before, and has at least its power.
    pub points: Vec<Point>,
    /// How far the temperature must fall before the power follows, in °C.
    pub hysteresis: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Point {
    pub celsius: f64,
    pub power: Percent,
}

/// Why a curve cannot be followed.
#[derive(Clone, Debug)]
pub(super) enum BadInput {
    Missing(Gap),
    Implausible { sensor: Metric, celsius: f64 },
}

impl fmt::Display for BadInput {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Missing(gap) => f.write_str(&gaps::describe(gap)),
            Self::Implausible { sensor, celsius } => {
                write!(f, "{sensor} reads {celsius:.0}°C, which cannot be right")
            }
        }
    }
}

impl Curve {
    /// The highest temperature, but only if every sensor has one that can be believed.
    pub(super) fn hottest(&self, readings: &Readings, now: Instant) -> Result<f64, BadInput> {
        for input in &self.formula_inputs {
            // A high value may be on another scale, such as thousandths of a degree.
            if let Some(celsius) = readings.number(input, now)
                && celsius < *PLAUSIBLE_CELSIUS.start()
            {
                return Err(BadInput::Implausible {
                    sensor: input.clone(),
                    celsius,
                });
            }
        }
        let mut hottest = f64::MIN;
        for sensor in &self.sensors {
            hottest = hottest.max(temperature(sensor, readings, now)?);
        }
        Ok(hottest)
    }

    /// The points are joined by straight lines, and the curve is flat beyond both ends.
    pub(super) fn power(&self, celsius: f64) -> Percent {
        let next = self
            .points
            .partition_point(|point| point.celsius <= celsius);
        let (cooler, warmer) = self.points.split_at(next);
        match (cooler.last(), warmer.first()) {
            (Some(cool), Some(warm)) => {
                let share = (celsius - cool.celsius) / (warm.celsius - cool.celsius);
                let low = f64::from(cool.power.get());
                let high = f64::from(warm.power.get());
                Percent::saturating((low + (high - low) * share).round() as u8)
            }
            (Some(end), None) | (None, Some(end)) => end.power,
            (None, None) => Percent::FULL,
        }
    }

    pub(super) fn is_at_last_point(&self, celsius: f64) -> bool {
        self.points
            .last()
            .is_none_or(|last| celsius >= last.celsius)
    }
}

fn temperature(sensor: &Metric, readings: &Readings, now: Instant) -> Result<f64, BadInput> {
    match readings.number(sensor, now) {
        Some(celsius) if PLAUSIBLE_CELSIUS.contains(&celsius) => Ok(celsius),
        Some(celsius) => Err(BadInput::Implausible {
            sensor: sensor.clone(),
            celsius,
        }),
        None => Err(BadInput::Missing(readings.gap(sensor, now))),
    }
}
