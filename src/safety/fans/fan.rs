//! One fan: the power that its rule asks for, and whether it has a temperature to follow.

use std::time::{Duration, Instant};

use super::curve::{BadInput, Curve};
use super::rule::{Drive, FanRule};
use super::tach::{Motion, TachWatch};
use crate::metrics::readings::Readings;
use crate::protocol::units::Percent;

/// How long an input must be wrong, or failing for a known reason, before that is reported.
const REPORT_WRONG_AFTER: Duration = Duration::from_secs(2);
/// The same for an input that is merely absent. Probes are absent for a few seconds whenever the module starts.
const REPORT_ABSENT_AFTER: Duration = Duration::from_secs(7);
/// How long the inputs must be good again, so that one that comes and goes counts as one fault.
const RECOVERED_AFTER: Duration = Duration::from_secs(3);

/// A power that was set from the menu.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Manual {
    pub power: Percent,
    pub until: Instant,
}

/// A time in which a fan has had no temperature to follow.
#[derive(Clone, Debug)]
struct InputFault {
    since: Instant,
    last_blind: Instant,
    reason: BadInput,
    is_reported: bool,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Fan {
    pub tach: TachWatch,
    /// As the module last confirmed it.
    pub power: Option<Percent>,
    pub manual: Option<Manual>,
    /// The temperature that the curve is read at. It follows a rise at once, and a fall only past the hysteresis.
    followed_celsius: Option<f64>,
    kick_until: Option<Instant>,
    blind: Option<InputFault>,
}

impl Fan {
    pub(super) fn manual(&self, now: Instant) -> Option<Manual> {
        self.manual.filter(|manual| now < manual.until)
    }

    /// Why the fan is at full power for want of a temperature, once that has lasted long enough to report.
    pub(super) fn blind_reason(&self) -> Option<&BadInput> {
        let fault = self.blind.as_ref()?;
        fault.is_reported.then_some(&fault.reason)
    }

    pub(super) fn forget_inputs(&mut self) {
        self.blind = None;
        self.followed_celsius = None;
    }

    /// `None` for a fan that the config does not control.
    pub(super) fn wanted_power(
        &mut self,
        rule: Option<&FanRule>,
        readings: &Readings,
        now: Instant,
    ) -> Option<Percent> {
        let drive = rule.and_then(|rule| rule.drive.as_ref());
        if !matches!(drive, Some(Drive::Curve(_))) {
            self.forget_inputs();
        }
        let manual = self.manual(now).map(|manual| manual.power);
        let power = match drive? {
            Drive::Fixed(power) => manual.unwrap_or(*power),
            Drive::Curve(curve) => self.follow(curve, manual, readings, now),
        };
        let rule = rule?;
        Some(self.kick(power.max(rule.minimum), rule, now))
    }

    fn follow(
        &mut self,
        curve: &Curve,
        manual: Option<Percent>,
        readings: &Readings,
        now: Instant,
    ) -> Percent {
        let hottest = match curve.hottest(readings, now) {
            Ok(hottest) => hottest,
            Err(reason) => {
                self.note_blind(reason, now);
                return Percent::FULL;
            }
        };
        self.blind
            .take_if(|fault| now >= fault.last_blind + RECOVERED_AFTER);

        let before = self.followed_celsius.unwrap_or(hottest);
        let celsius = before.clamp(hottest, hottest + curve.hysteresis);
        self.followed_celsius = Some(celsius);
        let automatic = curve.power(celsius);
        match manual {
            Some(manual) if curve.is_at_last_point(celsius) => manual.max(automatic),
            Some(manual) => manual,
            None => automatic,
        }
    }

    fn note_blind(&mut self, reason: BadInput, now: Instant) {
        self.followed_celsius = None;
        let earlier = self.blind.take();
        let since = earlier.as_ref().map_or(now, |fault| fault.since);
        let report_at = match &reason {
            BadInput::Missing(gap) if gap.reason.is_none() => {
                let absent_for_long = since + REPORT_ABSENT_AFTER;
                gap.due
                    .map_or(absent_for_long, |due| due.max(absent_for_long))
            }
            _ => since + REPORT_WRONG_AFTER,
        };
        self.blind = Some(InputFault {
            since,
            last_blind: now,
            reason,
            is_reported: now >= report_at || earlier.is_some_and(|fault| fault.is_reported),
        });
    }

    /// A fan at rest may not start on low power, so it gets full power first.
    fn kick(&mut self, power: Percent, rule: &FanRule, now: Instant) -> Percent {
        if power == Percent::ZERO {
            return power;
        }
        let stands_still =
            rule.has_tachometer() && self.tach.last_motion() == Some(Motion::Stopped);
        if stands_still || self.power == Some(Percent::ZERO) {
            self.kick_until = Some(now + rule.kick);
        }
        if self.kick_until.is_some_and(|until| now < until) {
            Percent::FULL
        } else {
            power
        }
    }
}
