//! All four fans together: their power, which tachometers to read, their metrics and their alerts.

use std::time::{Duration, Instant};

use super::fan::{Fan, Manual};
use super::rule::{FanRule, FanRules, name, port};
use super::tach::{self, Motion, TachWatch};
use crate::metrics::catalog::Field;
use crate::metrics::name::Metric;
use crate::metrics::readings::{Group, Readings};
use crate::metrics::value::{Unit, Value};
use crate::protocol::report::{FanSpeed, Tach};
use crate::protocol::units::{FANS, FanSet, Percent};
use crate::safety::alerts::{Cause, Level};

/// How long fans run at full power before a self-test reads their speed.
pub(crate) const SELF_TEST: Duration = Duration::from_secs(8);
/// How long all four ports are watched to find which have fans. Measuring disturbs a fan's power, and
/// costs wake-ups, so it is not left on.
const SURVEY: Duration = Duration::from_secs(4);

#[derive(Debug, Default)]
pub(crate) struct FanControl {
    fans: [Fan; FANS],
    survey_until: Option<Instant>,
    test_until: Option<Instant>,
    /// Since when the module has been asked for each configured fan's speed.
    speed_due_since: [Option<Instant>; FANS],
}

impl FanControl {
    pub(crate) fn connected(&mut self, now: Instant) {
        self.survey_until = Some(now + SURVEY);
        self.speed_due_since = [None; FANS];
        for fan in &mut self.fans {
            fan.forget_inputs();
        }
    }

    /// The admin has taken out or replaced a fan that seems stalled. If the config expects its tachometer, it must
    /// still turn.
    pub(crate) fn forget_absent(&mut self, index: usize, rules: &FanRules) {
        let tach = &mut self.fans[index].tach;
        if tach.fault().is_none() {
            return;
        }
        if rules[index].as_ref().is_some_and(FanRule::has_tachometer) {
            tach.forget_top_speed();
        } else {
            *tach = TachWatch::default();
        }
    }

    /// The module has confirmed these powers.
    pub(crate) fn confirmed(&mut self, powers: [Percent; FANS]) {
        for (fan, power) in self.fans.iter_mut().zip(powers) {
            fan.power = Some(power);
        }
    }

    pub(crate) fn report(&mut self, index: usize, tach: Tach, rules: &FanRules, now: Instant) {
        let Some(fan) = self.fans.get_mut(index) else {
            return;
        };
        let rule = rules[index].as_ref();
        if rule.is_none_or(FanRule::has_tachometer) {
            fan.tach.report(tach, rule, fan.power, now);
        }
    }

    /// Holds a controlled fan at a power until a time. With `None`, the fan follows its rule again.
    pub(crate) fn set_manual(&mut self, index: usize, manual: Option<Manual>) {
        if let Some(fan) = self.fans.get_mut(index) {
            fan.manual = manual;
        }
    }

    /// The power that was set from the menu, and when that ends.
    pub(crate) fn manual(&self, index: usize, now: Instant) -> Option<Manual> {
        self.fans.get(index)?.manual(now)
    }

    pub(crate) fn self_test(&mut self, now: Instant) {
        // The extra second keeps the fans at full power while their speeds are read.
        self.test_until = Some(now + SELF_TEST + Duration::from_secs(1));
        self.survey_until = self.test_until;
    }

    /// Ports that the config names, or where a fan has been seen to turn.
    pub(crate) fn present(&self, rules: &FanRules) -> FanSet {
        FanSet::from_fn(|index| rules[index].is_some() || self.fans[index].tach.has_turned())
    }

    /// Which tachometers to read. `shown` is whether anything but fan control would use them.
    pub(crate) fn reports(&self, rules: &FanRules, shown: bool, now: Instant) -> FanSet {
        let is_surveying = self.survey_until.is_some_and(|until| now < until);
        let is_watched = shown || rules.iter().any(Option::is_some);
        FanSet::from_fn(|index| {
            let tach = &self.fans[index].tach;
            match &rules[index] {
                Some(rule) => rule.has_tachometer(),
                None if is_surveying => true,
                None => tach.has_turned() && (is_watched || tach.fault().is_some()),
            }
        })
    }

    /// The fans that have stopped, or turn far too slowly.
    pub(crate) fn stalled(&self) -> impl Iterator<Item = usize> {
        (0..FANS).filter(|&index| self.fans[index].tach.fault().is_some())
    }

    /// The power that each fan should have. `None` for a fan that the config does not control.
    pub(crate) fn power(
        &mut self,
        rules: &FanRules,
        readings: &Readings,
        now: Instant,
    ) -> [Option<Percent>; FANS] {
        let is_testing = self.test_until.is_some_and(|until| now < until);
        let all_at_full_power = is_testing || self.stalled().next().is_some();
        let mut powers = [None; FANS];
        for (index, fan) in self.fans.iter_mut().enumerate() {
            let rule = rules[index].as_ref();
            if rule.is_some_and(FanRule::has_tachometer) {
                self.speed_due_since[index].get_or_insert(now);
            } else {
                self.speed_due_since[index] = None;
            }
            if let Some(power) = fan.wanted_power(rule, readings, now) {
                powers[index] = Some(if all_at_full_power {
                    Percent::FULL
                } else {
                    power
                });
            }
        }
        powers
    }

    /// A `stalled-fan` cause for each fan that has stopped or turns far too slowly.
    pub(crate) fn stall_causes(&self, rules: &FanRules, now: Instant) -> Vec<Cause> {
        let mut causes = Vec::new();
        for index in self.stalled() {
            let tach = &self.fans[index].tach;
            let name = name(rules, index);
            let is_too_slow = tach.fault() == Some(Motion::TooSlow);
            let text = match tach.fresh_report(now).map(|report| report.speed) {
                _ if !is_too_slow => format!("{name} stalled"),
                Some(FanSpeed::Rpm(rpm)) => format!("{name} too slow: {rpm} rpm"),
                _ => format!("{name} too slow"),
            };
            let id = format!("stalled-fan:{}", port(index));
            causes.push(Cause::new(id, Level::Critical, text));
        }
        causes
    }

    /// A `blind-fan` cause for each fan that is at full power because an input of its curve cannot be believed.
    pub(crate) fn blind_causes(&self, rules: &FanRules) -> Vec<Cause> {
        let mut causes = Vec::new();
        for (index, fan) in self.fans.iter().enumerate() {
            if let Some(reason) = fan.blind_reason() {
                let id = format!("blind-fan:{}", port(index));
                let text = format!("{} at 100%: {reason}", name(rules, index));
                causes.push(Cause::new(id, Level::Warning, text));
            }
        }
        causes
    }

    /// A `no-speed` cause for each configured fan whose stall would go unnoticed, as the module gives no speed for it.
    pub(crate) fn no_speed_causes(&self, rules: &FanRules, now: Instant) -> Vec<Cause> {
        let mut causes = Vec::new();
        for (index, fan) in self.fans.iter().enumerate() {
            if self.speed_due_since[index].is_some_and(|since| fan.tach.is_silent(since, now)) {
                let id = format!("no-speed:{}", port(index));
                let text = format!("{} reports no speed", name(rules, index));
                causes.push(Cause::new(id, Level::Warning, text));
            }
        }
        causes
    }

    /// Sets the `fan` metrics.
    pub(crate) fn publish(&self, rules: &FanRules, readings: &mut Readings, now: Instant) {
        let present = self.present(rules);
        let mut members = Vec::new();
        for index in (0..FANS).filter(|&index| present.contains(index)) {
            self.publish_fan(index, rules, readings, now);
            members.push(port(index));
        }
        readings.set_members(Group::Fans, members);
    }

    fn publish_fan(&self, index: usize, rules: &FanRules, readings: &mut Readings, now: Instant) {
        let fan = &self.fans[index];
        let port = port(index);
        let mut set = |field: Field, value: Value, good_until| {
            // With no brackets, `fan.rpm` means the first fan.
            if index == 0 {
                readings.set(field.into(), value.clone(), good_until);
            }
            readings.set(Metric::of(field, &port), value, good_until);
        };
        set(
            Field::FanName,
            Value::Text(name(rules, index)),
            now + tach::GOOD_FOR,
        );
        if let Some(power) = fan.power {
            let power = Value::Number(power.get().into(), Unit::Percent);
            set(Field::FanPower, power, now + tach::GOOD_FOR);
        }
        if let Some(report) = fan.tach.fresh_report(now) {
            let good_until = report.at + tach::GOOD_FOR;
            let (rpm, state) = match report.speed {
                FanSpeed::Rpm(rpm) if fan.tach.fault() == Some(Motion::TooSlow) => (rpm, "slow"),
                FanSpeed::Rpm(rpm) => (rpm, "ok"),
                FanSpeed::Slow => (0, "slow"),
                FanSpeed::Stopped | FanSpeed::Unknown => (0, "stopped"),
            };
            set(
                Field::FanRpm,
                Value::Number(rpm.into(), Unit::Rpm),
                good_until,
            );
            set(Field::FanState, Value::text(state), good_until);
        }
    }
}
