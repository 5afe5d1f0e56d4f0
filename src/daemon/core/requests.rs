//! What the control socket can ask of the core.

use std::time::{Duration, Instant};

use super::{Core, Locate};
use crate::clock::Now;
use crate::metrics::catalog::Field;
use crate::metrics::name::Metric;
use crate::metrics::value::Value;
use crate::panel::state::{Counters, LinkProblem};
use crate::protocol::keys::Key;
use crate::protocol::model::Spec;
use crate::protocol::units::FANS;
use crate::remote::status::{
    AlertStatus, ConfigStatus, FanStatus, LinkState, LinkStatus, ProbeStatus, Status,
};
use crate::safety::alerts::{Level, TooManyNotices};
use crate::safety::fans;
use crate::screen::canvas::Canvas;

/// How long an info message stays by default, so that it does not hide the pages for good.
const INFO_TIME: Duration = Duration::from_secs(300);

#[derive(Debug, thiserror::Error)]
#[error("there is no panel: {reason}")]
pub(crate) struct NoModule {
    reason: String,
}

impl Core {
    fn require_module(&self) -> Result<(), NoModule> {
        match self.module() {
            Ok(_) => Ok(()),
            Err(reason) => Err(NoModule {
                reason: reason.to_string(),
            }),
        }
    }

    /// As if it were pressed on the panel, PIN and all.
    pub(crate) fn tap(&mut self, key: Key, now: Now) -> Result<(), NoModule> {
        self.require_module()?;
        self.keypad.stop_repeating();
        self.press(key.into(), now);
        Ok(())
    }

    pub(crate) fn notify(
        &mut self,
        id: Option<String>,
        level: Level,
        text: String,
        ttl: Option<Duration>,
        now: Now,
    ) -> Result<String, TooManyNotices> {
        let default_ttl = (level == Level::Info).then_some(INFO_TIME);
        let ttl = ttl.or(default_ttl);
        let posted = self.alerts.notify(id, level, text, ttl, now.instant);
        self.evaluate(now);
        posted
    }

    /// Whether there was such a message.
    pub(crate) fn clear_notice(&mut self, id: &str) -> bool {
        self.dirty = true;
        self.alerts.clear_notice(id)
    }

    pub(crate) fn locate(
        &mut self,
        on: bool,
        ttl: Option<Duration>,
        now: Instant,
    ) -> Result<(), NoModule> {
        if on {
            self.require_module()?;
        }
        self.locate = on.then(|| Locate {
            since: now,
            until: ttl.map(|ttl| now + ttl),
        });
        self.dirty = true;
        Ok(())
    }

    pub(crate) fn status(&self, counters: Counters, config: ConfigStatus, now: Instant) -> Status {
        let readings = self.readings.iter(now);
        Status {
            version: env!("CARGO_PKG_VERSION").into(),
            link: self.link_status(),
            model: self.spec().map(|spec| spec.model.to_string()),
            screen: self.canvas.as_ref().map(Canvas::text).unwrap_or_default(),
            locating: self.locate.is_some(),
            watchdog_seconds: self.armed,
            readings: readings
                .map(|(metric, value)| (metric.to_string(), json_value(value)))
                .collect(),
            probes: self.probe_status(now),
            fans: self.fan_status(now),
            alerts: self.alert_status(now),
            health: self.health.checks.clone(),
            counters,
            config,
        }
    }

    fn link_status(&self) -> LinkStatus {
        let describe = |problem: LinkProblem| format!("the module {problem}: {}", problem.advice());
        match self.module() {
            Ok(module) => LinkStatus {
                state: LinkState::Connected,
                problem: self.link_problem().map(describe),
                port: Some(module.port.clone()),
                baud: module.baud,
                firmware: Some(module.version.clone()).filter(|version| !version.is_empty()),
            },
            Err(reason) => LinkStatus {
                state: LinkState::Waiting,
                problem: Some(reason.to_string()),
                port: None,
                baud: None,
                firmware: None,
            },
        }
    }

    fn reading(&self, field: Field, instance: &str, now: Instant) -> Option<f64> {
        let metric = Metric::of(field, &instance.into());
        self.readings.number(&metric, now)
    }

    fn probe_status(&self, now: Instant) -> Vec<ProbeStatus> {
        let mut probes = Vec::new();
        for id in self.probes.on_bus() {
            probes.push(ProbeStatus {
                id: id.to_string(),
                name: self.config.probes.get(id).map(ToString::to_string),
                celsius: self.reading(Field::Temp, &id.to_string(), now),
            });
        }
        probes
    }

    fn fan_status(&self, now: Instant) -> Vec<FanStatus> {
        if !self.spec().is_some_and(Spec::has_fans) {
            return Vec::new();
        }
        let present = self.fans.present(&self.config.fans);
        let mut statuses = Vec::new();
        for fan in (0..FANS).filter(|&fan| present.contains(fan)) {
            let reading = |field| self.reading(field, &fans::port(fan), now);
            statuses.push(FanStatus {
                port: fan + 1,
                name: fans::name(&self.config.fans, fan).to_string(),
                rpm: reading(Field::FanRpm).map(|rpm| rpm as u32),
                power: reading(Field::FanPower).map(|power| power as u8),
                stalled: self.fans.stalled().any(|stalled| stalled == fan),
            });
        }
        statuses
    }

    fn alert_status(&self, now: Instant) -> Vec<AlertStatus> {
        let mut alerts = Vec::new();
        for alert in self.alerts.active() {
            alerts.push(AlertStatus {
                id: alert.cause.id.clone(),
                level: alert.cause.level,
                text: alert.cause.text.clone(),
                acknowledged: alert.acknowledged,
                message: alert.is_notice(),
                age_seconds: now.saturating_duration_since(alert.since).as_secs(),
            });
        }
        alerts
    }
}

/// A whole number is written without a decimal point, so that scripts can read it as an integer.
fn json_value(value: &Value) -> serde_json::Value {
    if let Value::Text(text) = value {
        return text.as_ref().into();
    }
    match value.number() {
        Some(number) if number.fract() == 0.0 && number.abs() < 1e18 => (number as i64).into(),
        number => number.into(),
    }
}
