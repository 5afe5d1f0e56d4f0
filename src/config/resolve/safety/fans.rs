//! `[[fan]]`.

use std::ops::RangeInclusive;
use std::time::Duration;

use crate::config::resolve::{Checked, Resolver, seconds};
use crate::config::schema;
use crate::config::values::{At, Several, Value, get};
use crate::metrics::catalog::Field;
use crate::metrics::name::Metric;
use crate::metrics::sources::with_inputs;
use crate::metrics::value::Unit;
use crate::protocol::units::{FANS, Percent};
use crate::safety::fans::{Curve, Drive, FanRule, FanRules, Point, USUAL_PULSES};

const MAX_POINTS: usize = 32;
const POINT_CELSIUS: RangeInclusive<f64> = -55.0..=200.0;
/// A fan that follows a source with a longer interval gets a warning.
const PROMPT_INTERVAL: Duration = seconds(5);
/// Hardly any part of a host may run hotter than this, in °C.
const HOTTEST_PART: f64 = 110.0;
/// A probe lies in the air or on a case, which should never be this hot, in °C.
const HOTTEST_AIR: f64 = 85.0;

/// One point of a curve, as written.
type WrittenPoint = At<Vec<Value<f64>>>;

impl Resolver<'_> {
    pub(in crate::config::resolve) fn fans(
        &mut self,
        tables: &[At<schema::Fan>],
    ) -> Checked<FanRules> {
        let mut fans = FanRules::default();
        for table in tables {
            let Some(port) = self.within(&table.port, 1..=FANS as i64)? else {
                return self.error(
                    &table.span,
                    "say which fan this is: add `port`, from 1 to 4",
                );
            };
            let rule = self.fan(table)?;
            let slot = &mut fans[port as usize - 1];
            if slot.is_some() {
                return self.error(
                    &table.span,
                    format!("port {port} already has a [[fan]]: keep one"),
                );
            }
            *slot = Some(rule);
        }
        Ok(fans)
    }

    fn fan(&mut self, table: &At<schema::Fan>) -> Checked<FanRule> {
        let drive = self.drive(table)?;
        let name = match &table.name {
            Some(name) => Some(self.label(&name.0, &name.span)?.into()),
            None => None,
        };
        let kick = self.duration(&table.kick, Duration::ZERO..=seconds(30))?;
        let pulses = self.within(&table.pulses, 0..=32)?;
        let glitch_filter = self.within(&table.glitch_filter, 1..=100)?;
        let minimum_rpm = self.within(&table.minimum_rpm, 0..=50_000)?;
        if let Some(key) = &table.minimum_rpm
            && pulses == Some(0)
        {
            return self.error(
                &key.span,
                "with `pulses = 0` this fan's speed is not measured: remove one of the two keys",
            );
        }
        Ok(FanRule {
            name,
            drive,
            minimum: get(&table.minimum).unwrap_or(Percent::ZERO),
            minimum_rpm: minimum_rpm.map(|rpm| rpm as u32),
            kick: kick.unwrap_or(seconds(2)),
            pulses: pulses.map_or(USUAL_PULSES, |pulses| pulses as u8),
            glitch_filter: glitch_filter.map(|delay| delay as u8),
        })
    }

    fn drive(&mut self, table: &At<schema::Fan>) -> Checked<Option<Drive>> {
        let power = get(&table.power);
        if table.sensors.is_none() && table.curve.is_empty() {
            return Ok(power.map(Drive::Fixed));
        }
        if power.is_some() {
            return self.error(
                &table.span,
                "a fan takes a fixed `power`, or `sensors` and a `curve`, and not both",
            );
        }
        Ok(Some(Drive::Curve(self.curve(table)?)))
    }

    fn curve(&mut self, table: &At<schema::Fan>) -> Checked<Curve> {
        let sensors = table
            .sensors
            .as_ref()
            .filter(|sensors| !sensors.0.is_empty());
        let (Some(sensors), Some(last)) = (sensors, table.curve.last()) else {
            return self.error(
                &table.span,
                "a curve needs both `sensors = [\"temp[inlet]\"]` and `curve = [[25, 30], [45, 100]]`",
            );
        };
        self.check_sensors(sensors)?;
        let curve = Curve {
            sensors: sensors.0.clone(),
            formula_inputs: self.formula_inputs(&sensors.0),
            points: self.points(&table.curve)?,
            hysteresis: self.within(&table.hysteresis, 0.0..=20.0)?.unwrap_or(2.0),
        };
        self.review_last_point(&curve, last);
        Ok(curve)
    }

    fn check_sensors(&mut self, sensors: &At<Several<Metric>>) -> Checked<()> {
        for sensor in &sensors.0 {
            if !matches!(sensor.field, Field::Temp | Field::Source) {
                return self.error(
                    &sensors.span,
                    format!("`{sensor}` is not a temperature: use temp[NAME] or source[NAME]"),
                );
            }
        }
        self.check_names(sensors.0.iter(), &sensors.span)?;
        self.check_names_in(None, sensors.0.iter(), &sensors.span)?;
        for sensor in &sensors.0 {
            if let Some(source) = self.source_of(sensor)
                && source.interval > PROMPT_INTERVAL
            {
                let warning = format!(
                    "source `{}` is read only every {}, so this fan may react that late: \
                     shorten its `interval`",
                    source.name,
                    humantime::format_duration(source.interval)
                );
                self.warn(&sensors.span, warning);
            }
        }
        Ok(())
    }

    /// The sources behind `sensors` that may be temperatures.
    fn formula_inputs(&self, sensors: &[Metric]) -> Vec<Metric> {
        let mut inputs = with_inputs(&self.sources, sensors);
        inputs.retain(|input| {
            let may_be_temperature =
                matches!(self.unit_of(input), Some(Unit::Celsius | Unit::Plain));
            input.field == Field::Source && may_be_temperature && !sensors.contains(input)
        });
        inputs.into_iter().collect()
    }

    fn points(&self, written: &[WrittenPoint]) -> Checked<Vec<Point>> {
        self.at_most(MAX_POINTS, "points on a curve", written)?;
        let mut points: Vec<Point> = Vec::new();
        for pair in written {
            let point = match pair.as_slice() {
                [celsius, power]
                    if POINT_CELSIUS.contains(&celsius.0) && (0.0..=100.0).contains(&power.0) =>
                {
                    Point {
                        celsius: celsius.0,
                        power: Percent::saturating(power.0.round() as u8),
                    }
                }
                _ => {
                    return self.error(
                        &pair.span,
                        "a point is [°C, percent], from -55 to 200 °C and from 0 to 100%",
                    );
                }
            };
            if let Some(before) = points.last()
                && (point.celsius <= before.celsius || point.power < before.power)
            {
                return self.error(
                    &pair.span,
                    "each point must be hotter than the one before, and have at least its power",
                );
            }
            points.push(point);
        }
        Ok(points)
    }

    /// Warns of a curve that never reaches full power, or reaches it only when the host is already too hot.
    fn review_last_point(&mut self, curve: &Curve, written: &WrittenPoint) {
        let Some(last) = curve.points.last() else {
            return;
        };
        if last.power < Percent::FULL {
            let warning = format!(
                "this fan stays at {} however hot it gets: end the curve at 100",
                last.power
            );
            self.warn(&written.span, warning);
        }
        let follows_only_probes = curve.sensors.iter().all(|sensor| self.is_probe(sensor));
        let limit = if follows_only_probes {
            HOTTEST_AIR
        } else {
            HOTTEST_PART
        };
        let top = curve.points.iter().find(|point| point.power == last.power);
        let top = top.unwrap_or(last).celsius;
        // A curve in °F runs from a warm room to a hot one. Few CPUs are left to get that hot in °C.
        let spans_room_temperatures = curve.points[0].celsius >= 68.0 && top >= 95.0;
        if top > limit || spans_room_temperatures {
            let as_celsius = (top - 32.0) / 1.8;
            let warning = format!(
                "this curve looks like °F, as the fan is at its fastest only at {top} °C. \
                 Curves are always in °C: for {top} °F write {as_celsius:.0}"
            );
            self.warn(&written.span, warning);
        }
    }

    fn is_probe(&self, sensor: &Metric) -> bool {
        let is_named = |name| self.probes.values().any(|probe| probe == name);
        sensor.field == Field::Temp && sensor.instance.as_ref().is_some_and(is_named)
    }
}

#[cfg(test)]
mod tests {
    use crate::config::Document;

    fn looks_like_fahrenheit(sensor: &str, curve: &str) -> bool {
        let text = format!(
            "[probes]\ninlet = '2801000000000029'\n[[fan]]\nport = 1\nsensors = ['{sensor}']\ncurve = {curve}"
        );
        let warnings = Document::built_in(&text).resolve().unwrap().warnings;
        warnings
            .iter()
            .any(|warning| warning.to_string().contains("looks like °F"))
    }

    #[test]
    fn a_curve_in_fahrenheit_gets_a_warning_and_one_for_a_hot_chip_does_not() {
        assert!(looks_like_fahrenheit(
            "temp[inlet]",
            "[[65, 30], [90, 100]]"
        ));
        assert!(looks_like_fahrenheit(
            "temp[drive]",
            "[[77, 30], [104, 100]]"
        ));
        assert!(looks_like_fahrenheit("temp[cpu]", "[[50, 30], [160, 100]]"));
        assert!(!looks_like_fahrenheit("temp[cpu]", "[[60, 30], [95, 100]]"));
        assert!(!looks_like_fahrenheit(
            "temp[inlet]",
            "[[25, 30], [45, 100], [120, 100]]"
        ));
    }
}
