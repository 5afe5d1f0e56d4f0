//! What bars and graphs share: a metric, and the range that it is drawn in.

use std::time::Instant;

use super::arguments::Arguments;
use super::content::parse_metric;
use super::widget::{Definitions, Grow, Shrink, Space};
use crate::condition::Amount;
use crate::metrics::name::Metric;
use crate::metrics::value::{Quantity, Unit, Value};
use crate::scope::Scope;
use crate::words::Mistake;

/// The width that a gauge asks for before the rest of the line is shared out.
const STARTING_WIDTH: usize = 3;

#[derive(Debug)]
pub(super) struct Gauge {
    pub metric: Metric,
    /// 0 if not given.
    min: Option<Amount>,
    pub max: Option<Limit>,
    width: Option<usize>,
}

/// The upper end of a gauge.
#[derive(Debug)]
pub(super) enum Limit {
    Fixed(Amount),
    /// The value of another metric, times `factor`.
    Metric {
        metric: Metric,
        factor: f64,
    },
}

impl Gauge {
    /// Reads the subject and the options `min`, `max` and `width`.
    pub(super) fn parse(arguments: &Arguments<'_>) -> Result<Self, Mistake> {
        let (metric, format) = parse_metric(arguments.subject)?;
        if metric.field.entry().unit.is_none() {
            return Err(is_text(&metric, arguments.subject));
        }
        let amount = |text: &str| {
            Amount::parse(text, &metric).map_err(|error| Mistake::new(text, error.to_string()))
        };
        let min = arguments.get("min").map(amount).transpose()?;
        let max = match arguments.get("max") {
            None => None,
            Some(name) if name.starts_with(char::is_alphabetic) => {
                let (metric, _) = parse_metric(name)?;
                Some(Limit::Metric {
                    metric,
                    factor: 1.0,
                })
            }
            Some(text) => Some(Limit::Fixed(amount(text)?)),
        };
        let width = arguments.width()?.or(format.width);
        Ok(Self {
            metric,
            min,
            max,
            width,
        })
    }

    /// A source's unit is known only once its table has been read, so the ends are checked here.
    pub(super) fn check(&self, definitions: &Definitions<'_>) -> Result<(), Mistake> {
        let metric = &self.metric;
        let unit =
            (definitions.unit_of)(metric).ok_or_else(|| is_text(metric, &metric.to_string()))?;
        let in_unit = |amount: &Amount, option: &str| {
            amount.in_unit(unit).ok_or_else(|| {
                let fix = "write a plain number, or give the source the right `unit`";
                Mistake::new(
                    option,
                    format!("`{option}` is not in the unit of `{metric}`: {fix}"),
                )
            })
        };
        let min = match &self.min {
            Some(min) => in_unit(min, "min")?,
            None => 0.0,
        };
        if let Some(Limit::Fixed(max)) = &self.max
            && in_unit(max, "max")? <= min
        {
            return Err(Mistake::new(
                "max",
                "`max` must be above `min`, which is 0 unless set",
            ));
        }
        Ok(())
    }

    pub(super) fn metrics(&self) -> Vec<&Metric> {
        match &self.max {
            Some(Limit::Metric { metric, .. }) => vec![&self.metric, metric],
            _ => vec![&self.metric],
        }
    }

    pub(super) fn space(&self) -> Space {
        let flexible = Space {
            width: STARTING_WIDTH,
            least_width: 1,
            shrink: Some(Shrink::Filler),
            grow: Some(Grow::Gauge),
            cells: Vec::new(),
        };
        flexible.fixed_to(self.width)
    }

    /// The present value, and its unit.
    pub(super) fn quantity(&self, scope: Scope<'_>, now: Instant) -> Option<Quantity> {
        scope.get(&self.metric, now).and_then(Value::quantity)
    }

    pub(super) fn min(&self, unit: Unit) -> f64 {
        self.min
            .as_ref()
            .and_then(|min| min.in_unit(unit))
            .unwrap_or(0.0)
    }

    /// `None` if the template gives none, or gives a metric that has no value.
    pub(super) fn max(&self, unit: Unit, scope: Scope<'_>, now: Instant) -> Option<f64> {
        match self.max.as_ref()? {
            Limit::Fixed(max) => max.in_unit(unit),
            Limit::Metric { metric, factor } => Some(scope.get(metric, now)?.number()? * factor),
        }
    }
}

fn is_text(metric: &Metric, near: &str) -> Mistake {
    Mistake::new(
        near,
        format!("`{metric}` is text, and this widget needs a number"),
    )
}

/// Where `number` lies between `min` (0) and `max` (1).
pub(super) fn fraction(number: f64, min: f64, max: f64) -> f64 {
    if max > min {
        (number - min) / (max - min)
    } else {
        0.0
    }
}

/// `fraction` of `pixels`, rounded. The last pixel is lit only by a value that rounds to 100%.
pub(super) fn lit_pixels(fraction: f64, pixels: usize) -> usize {
    let lit = (fraction.clamp(0.0, 1.0) * pixels as f64).round() as usize;
    if fraction < 0.995 {
        lit.min(pixels.saturating_sub(1))
    } else {
        lit
    }
}
