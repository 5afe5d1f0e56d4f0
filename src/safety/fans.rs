//! How much power each fan gets. Whatever is in doubt gets all of it.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::tach::{self, TachWatch};
use crate::metrics::catalog::Field;
use crate::metrics::name::Metric;
use crate::metrics::readings::{Group, Readings};
use crate::metrics::value::{Unit, Value};
use crate::protocol::report::{FanSpeed, Tach};
use crate::protocol::units::{FANS, FanSet, Percent};

/// How long fans run flat out before a self-test reads their speed.
pub(crate) const SELF_TEST: Duration = Duration::from_secs(8);
/// How long all four ports are watched to find which have fans. Measuring disturbs a fan's power, and
/// costs wake-ups, so it is not left on.
const SURVEY: Duration = Duration::from_secs(4);
pub(crate) const USUAL_PULSES: u8 = 2;

/// One `[[fan]]` for each port, where there is one.
pub(crate) type FanRules = [Option<FanRule>; FANS];

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct FanRule {
    pub name: Option<Arc<str>>,
    /// `None` is a fan that is only watched.
    pub drive: Option<Drive>,
    pub minimum: Percent,
    /// Time at full power when it starts from rest.
    pub kick: Duration,
    /// For each revolution. Zero is a fan with no tachometer.
    pub pulses: u8,
    pub glitch_filter: Option<u8>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Drive {
    Fixed(Percent),
    Curve(Curve),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Curve {
    /// The hottest counts.
    pub sensors: Vec<Metric>,
    /// °C and power, both rising.
    pub points: Vec<(f64, Percent)>,
    /// How far the temperature must fall before the power follows, in °C.
    pub hysteresis: f64,
}

impl Curve {
    fn hottest(&self, readings: &Readings, now: Instant) -> Option<f64> {
        self.sensors.iter().try_fold(f64::MIN, |hottest, sensor| {
            Some(hottest.max(readings.number(sensor, now)?))
        })
    }

    fn power(&self, celsius: f64) -> Percent {
        let next = self.points.partition_point(|point| point.0 <= celsius);
        match (
            next.checked_sub(1).map(|index| self.points[index]),
            self.points.get(next),
        ) {
            (Some((cool, low)), Some(&(warm, high))) => {
                let (low, high) = (f64::from(low.get()), f64::from(high.get()));
                Percent::saturating(
                    (low + (high - low) * (celsius - cool) / (warm - cool)).round() as u8,
                )
            }
            (Some((_, power)), None) | (None, Some(&(_, power))) => power,
            (None, None) => Percent::FULL,
        }
    }
}

#[derive(Clone, Copy, Debug, Default)]
struct Fan {
    tach: TachWatch,
    /// As the module last confirmed it.
    power: Option<Percent>,
    /// The temperature that the curve is read at: it follows at once upwards, and late downwards.
    held: Option<f64>,
    kick_until: Option<Instant>,
    manual: Option<(Percent, Instant)>,
    /// Whether it is at full power for want of a reading.
    blind: bool,
    /// Whether its speed has long been missing.
    unheard: bool,
}

#[derive(Debug, Default)]
pub(crate) struct FanControl {
    fans: [Fan; FANS],
    survey_until: Option<Instant>,
    test_until: Option<Instant>,
}

impl FanControl {
    pub(crate) fn connected(&mut self, now: Instant) {
        self.survey_until = Some(now + SURVEY);
    }

    /// Stops missing a fan that was taken out, unless the config expects its tachometer.
    pub(crate) fn forget_absent(&mut self, index: usize, rules: &FanRules) {
        let tach = &mut self.fans[index].tach;
        if tach.is_stalled() && rules[index].as_ref().is_none_or(|rule| rule.pulses == 0) {
            *tach = TachWatch::default();
        }
    }

    pub(crate) fn confirmed(&mut self, power: [Percent; FANS]) {
        self.fans
            .iter_mut()
            .zip(power)
            .for_each(|(fan, power)| fan.power = Some(power));
    }

    pub(crate) fn report(&mut self, index: usize, tach: Tach, rules: &FanRules, now: Instant) {
        let pulses = rules
            .get(index)
            .and_then(Option::as_ref)
            .map(|rule| rule.pulses);
        if let Some(fan) = self.fans.get_mut(index).filter(|_| pulses != Some(0)) {
            let should_turn =
                (pulses.is_some() || fan.tach.has_turned()) && fan.power != Some(Percent::ZERO);
            fan.tach
                .report(tach.speed(pulses.unwrap_or(USUAL_PULSES)), should_turn, now);
        }
    }

    /// Holds a controlled fan at `power` until then, or with `None` gives it back.
    pub(crate) fn set_manual(&mut self, index: usize, manual: Option<(Percent, Instant)>) {
        if let Some(fan) = self.fans.get_mut(index) {
            fan.manual = manual;
        }
    }

    pub(crate) fn manual(&self, index: usize, now: Instant) -> Option<(Percent, Instant)> {
        self.fans
            .get(index)?
            .manual
            .filter(|&(_, until)| now < until)
    }

    pub(crate) fn self_test(&mut self, now: Instant) {
        self.test_until = Some(now + SELF_TEST + Duration::from_secs(1));
        self.survey_until = self.test_until;
    }

    /// Ports that the config names, or where a fan has been seen to turn.
    pub(crate) fn present(&self, rules: &FanRules) -> FanSet {
        FanSet::from_fn(|index| rules[index].is_some() || self.fans[index].tach.has_turned())
    }

    fn is_surveying(&self, now: Instant) -> bool {
        self.survey_until.is_some_and(|until| now < until)
    }

    /// Which tachometers to read. `shown` is whether anything but fan control would use them.
    pub(crate) fn reports(&self, rules: &FanRules, shown: bool, now: Instant) -> FanSet {
        let surveying = self.is_surveying(now);
        let watched = shown || rules.iter().any(Option::is_some);
        FanSet::from_fn(|index| match &rules[index] {
            Some(rule) => rule.pulses > 0,
            None => {
                surveying
                    || (self.fans[index].tach.has_turned()
                        && (watched || self.fans[index].tach.is_stalled()))
            }
        })
    }

    pub(crate) fn stalled(&self) -> impl Iterator<Item = usize> {
        (0..FANS).filter(|&index| self.fans[index].tach.is_stalled())
    }

    /// `None` for a fan that is not ours to set.
    pub(crate) fn power(
        &mut self,
        rules: &FanRules,
        readings: &Readings,
        now: Instant,
    ) -> [Option<Percent>; FANS] {
        let all_out =
            self.stalled().next().is_some() || self.test_until.is_some_and(|until| now < until);
        let surveying = self.is_surveying(now);
        std::array::from_fn(|index| {
            let rule = rules[index].as_ref()?;
            let fan = &mut self.fans[index];
            let level = fan.level(rule.drive.as_ref()?, readings, now);
            // Just after connecting, no probe has had time to report.
            if !surveying && std::mem::replace(&mut fan.blind, level.is_none()) != fan.blind {
                match level {
                    None => log::warn!(
                        "{} is at full power: a sensor has no reading",
                        name(rules, index)
                    ),
                    Some(_) => log::info!("{} is back on its curve", name(rules, index)),
                }
            }
            let unheard = rule.pulses > 0
                && self
                    .survey_until
                    .is_some_and(|since| fan.tach.is_silent(since, now));
            if !std::mem::replace(&mut fan.unheard, unheard) && unheard {
                log::warn!(
                    "the module gives no speed for {}, so a stall would go unnoticed",
                    name(rules, index)
                );
            }
            let level = level.unwrap_or(Percent::FULL).max(rule.minimum);
            if level > Percent::ZERO
                && (fan.power == Some(Percent::ZERO) || (rule.pulses > 0 && fan.tach.is_stuck()))
            {
                fan.kick_until = Some(now + rule.kick);
            }
            let kicking = level > Percent::ZERO && fan.kick_until.is_some_and(|until| now < until);
            Some(if all_out || kicking {
                Percent::FULL
            } else {
                level
            })
        })
    }

    pub(crate) fn publish(&self, rules: &FanRules, readings: &mut Readings, now: Instant) {
        let present = self.present(rules);
        let mut members = Vec::new();
        for (index, fan) in self
            .fans
            .iter()
            .enumerate()
            .filter(|(index, _)| present.contains(*index))
        {
            let port = port(index);
            let mut set = |field: Field, value: Value, until| {
                if index == 0 {
                    readings.set(field.into(), value.clone(), until);
                }
                readings.set(Metric::of(field, &port), value, until);
            };
            set(
                Field::FanName,
                Value::Text(name(rules, index)),
                now + tach::GOOD_FOR,
            );
            if let Some(power) = fan.power {
                set(
                    Field::FanPower,
                    Value::Number(power.get().into(), Unit::Percent),
                    now + tach::GOOD_FOR,
                );
            }
            if let Some((speed, until)) = fan.tach.speed(now) {
                let (rpm, state) = match speed {
                    FanSpeed::Rpm(rpm) => (rpm, "ok"),
                    FanSpeed::Slow => (0, "slow"),
                    FanSpeed::Stopped | FanSpeed::Unknown => (0, "stopped"),
                };
                set(Field::FanRpm, Value::Number(rpm.into(), Unit::Rpm), until);
                set(Field::FanState, Value::text(state), until);
            }
            members.push(port);
        }
        readings.set_members(Group::Fans, members);
    }
}

impl Fan {
    /// `None` if a sensor has no reading.
    fn level(&mut self, drive: &Drive, readings: &Readings, now: Instant) -> Option<Percent> {
        let manual = self
            .manual
            .filter(|&(_, until)| now < until)
            .map(|(power, _)| power);
        match drive {
            Drive::Fixed(power) => Some(manual.unwrap_or(*power)),
            Drive::Curve(curve) => {
                self.held = curve.hottest(readings, now).map(|hottest| {
                    self.held.map_or(hottest, |held| {
                        held.max(hottest).min(hottest + curve.hysteresis)
                    })
                });
                let held = self.held?;
                let automatic = curve.power(held);
                let at_top = curve.points.last().is_none_or(|top| held >= top.0);
                Some(manual.map_or(automatic, |manual| {
                    if at_top {
                        manual.max(automatic)
                    } else {
                        manual
                    }
                }))
            }
        }
    }
}

/// The fan's instance in metric names.
pub(crate) fn port(index: usize) -> Arc<str> {
    (index + 1).to_string().into()
}

pub(crate) fn name(rules: &FanRules, index: usize) -> Arc<str> {
    rules[index]
        .as_ref()
        .and_then(|rule| rule.name.clone())
        .unwrap_or_else(|| format!("Fan {}", index + 1).into())
}

#[cfg(test)]
mod tests;
