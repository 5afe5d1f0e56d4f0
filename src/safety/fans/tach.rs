//! One fan's tachometer over time: whether there is a fan, and whether it has stopped or is far too slow.

use std::time::{Duration, Instant};

use super::rule::{FanRule, USUAL_PULSES};
use crate::protocol::report::{FanSpeed, Tach};
use crate::protocol::units::Percent;

/// How long a speed is good for. Reports come twice a second.
pub(super) const GOOD_FOR: Duration = Duration::from_secs(3);
/// Longer than a fan takes to start, and than a module takes to switch all four on.
const STOPPED_AFTER: Duration = Duration::from_secs(4);
/// Longer than a heavy fan takes to pick up speed.
const TOO_SLOW_AFTER: Duration = Duration::from_secs(6);
const RECOVERED_AFTER: Duration = Duration::from_secs(5);
/// Longer than a module takes to restart and be set up again.
const SILENT_AFTER: Duration = Duration::from_secs(10);

/// Below this power, in percent, a quiet fan may turn as slowly as it likes.
const CHECKED_FROM_POWER: u32 = 50;
/// The slowest fans on sale reach about twice this speed at full power.
const LEAST_FULL_RPM: u32 = 300;
/// A fan is too slow at less than this fraction of the speed that it has been seen to reach.
const WORN_SPEED_DIVISOR: u32 = 4;
/// From this power, in percent, a fan is near its full speed, and fast enough for the module to time.
const HIGH_POWER: u32 = 80;
/// The module cannot time a fan that gives fewer pulses than this in a minute.
const LEAST_TIMED_PULSES: u32 = 1200;
/// So many reports in a row must show a speed before the fan is known to reach it. One alone may be a glitch.
const REPORTS_TO_LEARN: u32 = 20;

/// What one report says about a fan.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Motion {
    /// It turns as it should, or it is not expected to turn.
    Fine,
    TooSlow,
    Stopped,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Report {
    pub speed: FanSpeed,
    motion: Motion,
    pub at: Instant,
    /// Since when every report has had this motion.
    same_since: Instant,
    /// Since when every report has been fine, or none has.
    fine_or_faulty_since: Instant,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct TachWatch {
    last: Option<Report>,
    has_turned: bool,
    /// `Stopped` or `TooSlow`, once that has lasted, and until the fan has been fine for a while.
    fault: Option<Motion>,
    top_speed: TopSpeed,
}

impl TachWatch {
    /// `power` is `None` if the module has not said what it is.
    pub(super) fn report(
        &mut self,
        tach: Tach,
        rule: Option<&FanRule>,
        power: Option<Percent>,
        now: Instant,
    ) {
        let speed = tach.speed(rule.map_or(USUAL_PULSES, |rule| rule.pulses));
        if speed == FanSpeed::Unknown {
            return;
        }
        self.has_turned |= speed != FanSpeed::Stopped;
        let motion = self.motion(speed, rule, power);
        self.top_speed.learn(speed, power);

        let mut report = Report {
            speed,
            motion,
            at: now,
            same_since: now,
            fine_or_faulty_since: now,
        };
        if let Some(last) = self.fresh_report(now) {
            if last.motion == motion {
                report.same_since = last.same_since;
            }
            if (last.motion == Motion::Fine) == (motion == Motion::Fine) {
                report.fine_or_faulty_since = last.fine_or_faulty_since;
            }
        }
        self.last = Some(report);

        if motion == Motion::Fine {
            if now >= report.fine_or_faulty_since + RECOVERED_AFTER {
                self.fault = None;
            }
        } else if motion == Motion::Stopped && now >= report.same_since + STOPPED_AFTER {
            self.fault = Some(Motion::Stopped);
        } else if now >= report.fine_or_faulty_since + TOO_SLOW_AFTER {
            self.fault = Some(Motion::TooSlow);
        }
    }

    fn motion(&self, speed: FanSpeed, rule: Option<&FanRule>, power: Option<Percent>) -> Motion {
        let is_fitted = rule.is_some() || self.has_turned;
        if !is_fitted || power == Some(Percent::ZERO) {
            return Motion::Fine;
        }
        let percent = power.map_or(0, |power| u32::from(power.get()));
        let stated_rpm = rule.and_then(|rule| rule.minimum_rpm);
        let least_rpm = stated_rpm.unwrap_or_else(|| self.least_rpm(percent));
        let is_too_slow = match speed {
            FanSpeed::Stopped => return Motion::Stopped,
            FanSpeed::Unknown => false,
            FanSpeed::Rpm(rpm) => rpm < least_rpm,
            FanSpeed::Slow => {
                let pulses = rule.map_or(USUAL_PULSES, |rule| rule.pulses);
                let slower_than = LEAST_TIMED_PULSES / u32::from(pulses.max(1));
                let should_be_timed =
                    stated_rpm.is_none() && percent >= HIGH_POWER && pulses >= USUAL_PULSES;
                slower_than <= least_rpm || should_be_timed
            }
        };
        if is_too_slow {
            Motion::TooSlow
        } else {
            Motion::Fine
        }
    }

    /// The least speed that is expected at this power, if the config states none.
    fn least_rpm(&self, percent: u32) -> u32 {
        if percent < CHECKED_FROM_POWER {
            return 0;
        }
        let at_full_power = LEAST_FULL_RPM.max(self.top_speed.rpm / WORN_SPEED_DIVISOR);
        at_full_power.saturating_mul(percent) / 100
    }

    pub(super) fn fresh_report(&self, now: Instant) -> Option<Report> {
        self.last.filter(|report| now < report.at + GOOD_FOR)
    }

    /// Whether reports have been due since `due_since`, and have long been missing.
    pub(super) fn is_silent(&self, due_since: Instant, now: Instant) -> bool {
        let missing_since = self.last.map_or(due_since, |last| last.at.max(due_since));
        now >= missing_since + SILENT_AFTER
    }

    /// By the last report, however old that is.
    pub(super) fn last_motion(&self) -> Option<Motion> {
        self.last.map(|report| report.motion)
    }

    pub(super) fn has_turned(&self) -> bool {
        self.has_turned
    }

    pub(super) fn fault(&self) -> Option<Motion> {
        self.fault
    }

    /// The fan may have been replaced by a slower kind.
    pub(super) fn forget_top_speed(&mut self) {
        self.top_speed = TopSpeed::default();
    }
}

/// The highest speed that a fan has kept up at high power.
#[derive(Clone, Copy, Debug, Default)]
struct TopSpeed {
    rpm: u32,
    /// The length of the present run of reports at high power, and its lowest speed.
    run_length: u32,
    run_rpm: u32,
}

impl TopSpeed {
    fn learn(&mut self, speed: FanSpeed, power: Option<Percent>) {
        // At low power a tachometer can count the power pulses, and read far too high.
        let is_high_power = power.is_some_and(|power| u32::from(power.get()) >= HIGH_POWER);
        let rpm = match speed {
            FanSpeed::Rpm(rpm) if is_high_power => rpm,
            _ => {
                self.run_length = 0;
                return;
            }
        };
        self.run_rpm = if self.run_length == 0 {
            rpm
        } else {
            self.run_rpm.min(rpm)
        };
        self.run_length += 1;
        if self.run_length == REPORTS_TO_LEARN {
            self.rpm = self.rpm.max(self.run_rpm);
            self.run_length = 0;
        }
    }
}
