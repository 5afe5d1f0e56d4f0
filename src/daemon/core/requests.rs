//! What the control socket can ask of the core.

use std::time::{Duration, Instant};

use super::{Core, Locate};
use crate::clock::Now;
use crate::metrics::catalog::Field;
use crate::metrics::name::Metric;
use crate::metrics::value::Value;
use crate::panel::state::Counters;
use crate::protocol::keys::Key;
use crate::protocol::model::Spec;
use crate::protocol::units::FANS;
use crate::remote::status::{
    AlertStatus, ConfigStatus, FanStatus, LinkState, LinkStatus, ProbeStatus, Status,
};
use crate::safety::alerts::Level;
use crate::safety::fans;
use crate::screen::canvas::Canvas;

/// A message that is only news does not keep the pages off the screen for good.
const INFO_TIME: Duration = Duration::from_secs(300);

impl Core {
    fn needs_module(&self) -> Result<(), String> {
        self.module()
            .map(drop)
            .map_err(|why| format!("there is no panel: {why}"))
    }

    /// As if it were pressed on the panel, PIN and all.
    pub(crate) fn tap(&mut self, key: Key, now: Now) -> Result<(), String> {
        self.needs_module()?;
        self.keypad.let_go();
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
    ) -> Result<String, String> {
        let posted = self.alerts.notify(
            id,
            level,
            text,
            ttl.or((level == Level::Info).then_some(INFO_TIME)),
            now.instant,
        );
        self.evaluate(now);
        Ok(posted?)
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
    ) -> Result<(), String> {
        if on {
            self.needs_module()?;
        }
        self.locate = on.then(|| Locate {
            since: now,
            until: ttl.map(|ttl| now + ttl),
        });
        self.dirty = true;
        Ok(())
    }

    pub(crate) fn status(&self, counters: Counters, config: ConfigStatus, now: Instant) -> Status {
        let module = self.module().ok();
        let number = |field, instance: &str| {
            self.readings
                .number(&Metric::of(field, &instance.into()), now)
        };
        let json = |value: &Value| match value {
            Value::Number(number, _) | Value::Printed { number, .. }
                if number.fract() == 0.0 && number.abs() < 1e18 =>
            {
                (*number as i64).into()
            }
            Value::Number(number, _) | Value::Printed { number, .. } => (*number).into(),
            Value::Text(text) => text.as_ref().into(),
        };
        let fans = self.fans.present(&self.config.fans);
        Status {
            version: env!("CARGO_PKG_VERSION").into(),
            link: LinkStatus {
                state: if module.is_some() {
                    LinkState::Connected
                } else {
                    LinkState::Waiting
                },
                problem: self.module().err().map(Into::into),
                port: module.map(|module| module.port.clone()),
                baud: module.and_then(|module| module.baud),
                firmware: module
                    .map(|module| module.version.clone())
                    .filter(|version| !version.is_empty()),
            },
            model: module.map(|module| module.spec.model.to_string()),
            screen: self.canvas.as_ref().map(Canvas::text).unwrap_or_default(),
            locating: self.locate.is_some(),
            watchdog_seconds: self.armed,
            readings: self
                .readings
                .iter(now)
                .map(|(metric, value)| (metric.to_string(), json(value)))
                .collect(),
            probes: (self.probes.on_bus().iter())
                .map(|id| ProbeStatus {
                    id: id.to_string(),
                    name: self.config.probes.get(id).map(ToString::to_string),
                    celsius: number(Field::Temp, &id.to_string()),
                })
                .collect(),
            fans: (0..FANS)
                .filter(|&fan| fans.contains(fan) && self.spec().is_some_and(Spec::has_fans))
                .map(|fan| FanStatus {
                    port: fan + 1,
                    name: fans::name(&self.config.fans, fan).to_string(),
                    rpm: number(Field::FanRpm, &fans::port(fan)).map(|rpm| rpm as u32),
                    power: number(Field::FanPower, &fans::port(fan)).map(|power| power as u8),
                    stalled: self.fans.stalled().any(|stalled| stalled == fan),
                })
                .collect(),
            alerts: (self.alerts.active().iter())
                .map(|alert| AlertStatus {
                    id: alert.cause.id.clone(),
                    level: alert.cause.level,
                    text: alert.cause.text.clone(),
                    acknowledged: alert.acknowledged,
                    message: alert.is_notice(),
                    age_seconds: now.saturating_duration_since(alert.since).as_secs(),
                })
                .collect(),
            counters,
            config,
        }
    }
}
