//! Fans, alerts, the watchdog and the ATX functions.

use std::time::Duration;

use super::{At, Checked, Document, File, Resolver, get, schema, seconds};
use crate::condition::quantity;
use crate::config::values::Polarity;
use crate::metrics::catalog::{Family, Field};
use crate::metrics::value::Unit;
use crate::panel::state::AtxChanges;
use crate::protocol::command::AtxFunctions;
use crate::protocol::units::{FANS, Percent};
use crate::safety::alerts::{Level, Rule};
use crate::safety::fans::{Curve, Drive, FanRule, FanRules, USUAL_PULSES};
use crate::screen::template::Template;

const MAX_ALERTS: usize = 256;
/// Time to find the module and hear from its probes.
const FIRST_READING: Duration = seconds(10);
const MAX_POINTS: usize = 32;
/// Time to notice a hung daemon, restart it and find the module again, with a margin for a loaded host.
const SHORTEST_WATCHDOG: u64 = 30;

const FULL_DISK: &str = r#"
[[alert]]
name = "full-disk"
each = "disk"
when = "disk.usage >= 95"
for = "10s"
hysteresis = 2
text = "Disk {disk.name} {disk.usage} full"
"#;

impl Resolver<'_> {
    pub(super) fn fans(&mut self, tables: &[At<schema::Fan>]) -> Checked<FanRules> {
        let mut fans = FanRules::default();
        for table in tables {
            let Some(port) = self.within(&table.port, 1..=FANS as i64)? else {
                return self.error(
                    &table.span,
                    "say which fan this is: add `port`, from 1 to 4",
                );
            };
            let drive = match (
                get(&table.power),
                table.sensors.is_some() || !table.curve.is_empty(),
            ) {
                (Some(_), true) => {
                    return self.error(
                        &table.span,
                        "a fan takes a fixed `power`, or `sensors` and a `curve`, and not both",
                    );
                }
                (None, true) => Some(Drive::Curve(self.curve(table)?)),
                (power, false) => power.map(Drive::Fixed),
            };
            let rule = FanRule {
                name: table
                    .name
                    .as_ref()
                    .map(|name| self.label(&name.0, &name.span))
                    .transpose()?
                    .map(Into::into),
                drive,
                minimum: get(&table.minimum).unwrap_or(Percent::ZERO),
                kick: self
                    .duration(&table.kick, Duration::ZERO..=seconds(30))?
                    .unwrap_or(seconds(2)),
                pulses: self
                    .within(&table.pulses, 0..=32)?
                    .map_or(USUAL_PULSES, |pulses| pulses as u8),
                glitch_filter: self
                    .within(&table.glitch_filter, 1..=100)?
                    .map(|delay| delay as u8),
            };
            if fans[port as usize - 1].replace(rule).is_some() {
                return self.error(
                    &table.span,
                    format!("port {port} already has a [[fan]]: keep one"),
                );
            }
        }
        Ok(fans)
    }

    fn curve(&mut self, table: &At<schema::Fan>) -> Checked<Curve> {
        let (Some(sensors), Some(top)) = (
            table
                .sensors
                .as_ref()
                .filter(|sensors| !sensors.0.is_empty()),
            table.curve.last(),
        ) else {
            return self.error(
                &table.span,
                "a curve needs both `sensors = [\"temp[inlet]\"]` and `curve = [[25, 30], [45, 100]]`",
            );
        };
        if let Some(other) = sensors
            .0
            .iter()
            .find(|sensor| !matches!(sensor.field, Field::Temp | Field::Source))
        {
            return self.error(
                &sensors.span,
                format!("`{other}` is not a temperature: use temp[NAME] or source[NAME]"),
            );
        }
        self.known(sensors.0.iter(), &sensors.span)?;
        for source in self
            .sources
            .clone()
            .iter()
            .filter(|source| source.interval > seconds(5))
        {
            if sensors.0.iter().any(|sensor| {
                sensor.field == Field::Source && sensor.instance.as_ref() == Some(&source.name)
            }) {
                let every = humantime::format_duration(source.interval);
                self.warn(&sensors.span, format!("source `{}` is read only every {every}, so this fan learns of heat or failure that late: shorten its `interval`", source.name));
            }
        }
        self.at_most(MAX_POINTS, "points on a curve", &table.curve)?;
        let mut points: Vec<(f64, Percent)> = Vec::new();
        for point in &table.curve {
            let (celsius, power) = match point.as_slice() {
                [celsius, power]
                    if (-55.0..=200.0).contains(&celsius.0) && (0.0..=100.0).contains(&power.0) =>
                {
                    (celsius.0, Percent::saturating(power.0.round() as u8))
                }
                _ => {
                    return self.error(
                        &point.span,
                        "a point is [°C, percent], from -55 to 200 °C and from 0 to 100%",
                    );
                }
            };
            if points
                .last()
                .is_some_and(|last| celsius <= last.0 || power < last.1)
            {
                return self.error(
                    &point.span,
                    "each point must be hotter than the one before, and have at least its power",
                );
            }
            points.push((celsius, power));
        }
        if let Some((_, most)) = points.last().filter(|last| last.1 < Percent::FULL) {
            self.warn(
                &top.span,
                format!("this fan stays at {most} however hot it gets: end the curve at 100"),
            );
        }
        Ok(Curve {
            sensors: sensors.0.clone(),
            points,
            hysteresis: self.within(&table.hysteresis, 0.0..=20.0)?.unwrap_or(2.0),
        })
    }

    pub(super) fn alerts(&mut self, file: &File, default_command: &[String]) -> Checked<Vec<Rule>> {
        self.at_most(MAX_ALERTS, "alerts", &file.alert)?;
        let mut rules: Vec<Rule> = Vec::new();
        for table in &file.alert {
            let rule = self.alert(table)?;
            if rules.iter().any(|other| other.name == rule.name) {
                return self.error(
                    &table.span,
                    format!(
                        "there is already an alert `{}`: give this one a `name` of its own",
                        rule.name
                    ),
                );
            }
            rules.push(rule);
        }
        if get(&file.default_alerts.full_disk).unwrap_or(true) {
            for table in Document::built_in(FULL_DISK).parse::<File>()?.alert {
                let rule = Rule {
                    command: default_command.to_vec(),
                    ..self.alert(&table)?
                };
                if rules.iter().all(|own| own.name != rule.name) {
                    rules.push(rule);
                }
            }
        }
        Ok(rules)
    }

    fn alert(&mut self, table: &At<schema::Alert>) -> Checked<Rule> {
        let Some(text) = &table.when else {
            return self.error(
                &table.span,
                "say when to raise this alert, as in `when = \"temp[inlet] > 40\"`",
            );
        };
        let when = self.condition(text)?;
        if when
            .metrics()
            .any(|metric| metric.family() == Family::Alert)
        {
            return self.error(
                &text.span,
                "an alert on alerts would count itself and never clear: use a page's `when`",
            );
        }
        let slowest_source = self
            .sources
            .iter()
            .map(|source| source.timeout)
            .max()
            .unwrap_or_default();
        let grace = if when.tests_absence() {
            FIRST_READING.max(slowest_source + seconds(2))
        } else {
            Duration::ZERO
        };
        let subject = when.metrics().next();
        let unit = subject
            .and_then(|metric| metric.field.entry().unit)
            .unwrap_or(Unit::Plain);
        let hysteresis =
            match &table.hysteresis {
                // A difference, so degrees Fahrenheit would be converted wrongly.
                Some(key) => match quantity(&key.0, if unit == Unit::Celsius { Unit::Plain } else { unit }) {
                    Ok(amount) if amount >= 0.0 => amount,
                    _ => return self.error(
                        &key.span,
                        "`hysteresis` must be 0 or more, in the metric's unit: write it like 2, or \"1G\"",
                    ),
                },
                None => 0.0,
            };
        Ok(Rule {
            name: table
                .name
                .as_ref()
                .map_or(Ok(text.0.trim().to_owned()), |name| {
                    self.label(&name.0, &name.span)
                })?,
            text: match &table.text {
                Some(text) => self.template(text)?,
                None => Template::beside(text.0.trim(), subject.cloned()),
            },
            each: get(&table.each),
            hold: get(&table.r#for).unwrap_or_default(),
            grace,
            hysteresis,
            level: get(&table.level).unwrap_or(Level::Warning),
            command: self.argv(&table.command)?,
            when,
        })
    }

    pub(super) fn watchdog(&self, table: &schema::Watchdog) -> Checked<Option<u8>> {
        let Some((key, timeout)) = table.timeout.as_ref().and_then(|key| Some((key, key.0.0?)))
        else {
            return Ok(None);
        };
        match u8::try_from(timeout.as_secs()) {
            Ok(whole) if u64::from(whole) >= SHORTEST_WATCHDOG => Ok(Some(whole)),
            Ok(_) => self.error(&key.span, format!("this watchdog time-out is too short to be safe, as a mere restart of faceplate could reset the host: use {SHORTEST_WATCHDOG}s to 255s")),
            Err(_) => self.error(&key.span, format!("the module's watchdog cannot wait that long: use {SHORTEST_WATCHDOG}s to 255s")),
        }
    }

    pub(super) fn atx(&self, power: &schema::Power) -> Checked<AtxChanges> {
        let polarity = get(&power.polarity);
        let bits = [
            (AtxFunctions::KEYPAD_RESET, get(&power.keypad_reset)),
            (AtxFunctions::KEYPAD_POWER_ON, get(&power.keypad_power_on)),
            (AtxFunctions::KEYPAD_POWER_OFF, get(&power.keypad_power_off)),
            (
                AtxFunctions::LCD_OFF_WITH_HOST,
                get(&power.lcd_off_with_host),
            ),
            (
                AtxFunctions::AUTO_POLARITY,
                polarity.map(|polarity| matches!(polarity, Polarity::Auto)),
            ),
            (
                AtxFunctions::RESET_INVERT,
                polarity.map(|polarity| matches!(polarity, Polarity::High | Polarity::ResetHigh)),
            ),
            (
                AtxFunctions::POWER_INVERT,
                polarity.map(|polarity| matches!(polarity, Polarity::High | Polarity::PowerHigh)),
            ),
        ];
        let those = |wanted| {
            bits.iter()
                .filter(|bit| bit.1 == Some(wanted))
                .map(|bit| bit.0)
                .sum()
        };
        let pulse = self.duration(
            &power.pulse,
            Duration::from_millis(30)..=Duration::from_millis(7940),
        )?;
        Ok(AtxChanges {
            set: those(true),
            clear: those(false),
            pulse: pulse.map(|pulse| (pulse.as_secs_f64() * 32.0).round() as u8),
        })
    }
}
