//! Which alerts are active: from rules on metrics, from faults that the daemon finds, and from `notify`.
//!
//! When they get the screen is decided in `daemon`.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use crate::clock::Now;
use crate::condition::Condition;
use crate::metrics::catalog::Field;
use crate::metrics::name::Metric;
use crate::metrics::readings::Readings;
use crate::metrics::value::{Unit, Value};
use crate::scope::{Each, Scope};
use crate::screen::format::Degrees;
use crate::screen::template::Template;

pub(crate) const MAX_NOTICES: usize = 32;
/// In characters. More could not be read on the screen.
pub(crate) const MAX_TEXT: usize = 256;

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, clap::ValueEnum,
)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Level {
    Info,
    Warning,
    Critical,
}

impl Level {
    pub(crate) fn name(self) -> &'static str {
        ["info", "warning", "critical"][self as usize]
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Rule {
    /// What it is known by across reloads.
    pub name: String,
    pub when: Condition,
    pub each: Option<Each>,
    pub hold: Duration,
    /// Time for its metrics to be read once, before their absence means anything.
    pub grace: Duration,
    pub hysteresis: f64,
    pub level: Level,
    pub text: Template,
    /// Empty for none.
    pub command: Vec<String>,
}

impl Rule {
    pub(crate) fn metrics(&self) -> impl Iterator<Item = &Metric> {
        self.when.metrics().chain(self.text.metrics())
    }
}

/// A reason for an alert, for as long as it lasts.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Cause {
    pub id: String,
    pub level: Level,
    pub text: String,
    pub command: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Alert {
    pub cause: Cause,
    pub since: Instant,
    pub acknowledged: bool,
    /// A message from outside has no cause to watch: it lasts until it is dismissed or expires.
    notice: bool,
    expires: Option<Instant>,
}

#[derive(Debug, Default)]
pub(crate) struct Alerts {
    /// The gravest first, then the newest.
    active: Vec<Alert>,
    /// Since when each rule's condition has held.
    holding: BTreeMap<String, Instant>,
    /// When each rule that has a `grace` was first judged.
    known_since: BTreeMap<String, Instant>,
    forgetting: bool,
    notices_posted: u64,
}

impl Alerts {
    pub(crate) fn active(&self) -> &[Alert] {
        &self.active
    }

    /// Judges `rules`, adds `faults`, and returns the alerts that this raised.
    pub(crate) fn update(
        &mut self,
        rules: &[Rule],
        faults: Vec<Cause>,
        readings: &Readings,
        degrees: Degrees,
        now: Now,
    ) -> Vec<Cause> {
        let mut causes = faults;
        let was_holding = std::mem::take(&mut self.holding);
        self.known_since.retain(|name, _| {
            rules
                .iter()
                .any(|rule| rule.name == *name && !rule.grace.is_zero())
        });
        for rule in rules {
            self.evaluate(rule, &was_holding, &mut causes, readings, degrees, now);
        }
        self.forgetting = false;
        // A rule may share its id with a built-in alert. The graver speaks for both.
        causes.sort_by(|a, b| a.id.cmp(&b.id).then(b.level.cmp(&a.level)));
        causes.dedup_by(|a, b| a.id == b.id);
        self.active.retain(|alert| {
            let lasts = match alert.notice {
                true => alert.expires.is_none_or(|at| now.instant < at),
                false => causes.iter().any(|cause| cause.id == alert.cause.id),
            };
            if !lasts && !alert.notice {
                log::info!("alert cleared: {}", alert.cause.id);
            }
            lasts
        });
        causes.retain(|cause| self.raise(cause.clone(), false, None, now.instant));
        causes
    }

    fn evaluate(
        &mut self,
        rule: &Rule,
        was_holding: &BTreeMap<String, Instant>,
        causes: &mut Vec<Cause>,
        readings: &Readings,
        degrees: Degrees,
        now: Now,
    ) {
        let at = now.instant;
        let is_new = !rule.grace.is_zero()
            && at < *self.known_since.entry(rule.name.clone()).or_insert(at) + rule.grace;
        for scope in Scope::all(readings, rule.each.as_ref()) {
            let id = scope.member().map_or_else(
                || rule.name.clone(),
                |member| format!("{}:{member}", rule.name),
            );
            let raised = self
                .active
                .iter()
                .any(|alert| !alert.notice && alert.cause.id == id);
            let holds = rule
                .when
                .holds(scope, if raised { rule.hysteresis } else { 0.0 }, at)
                .filter(|_| !is_new);
            // A missing value settles nothing: a sensor that dies while it reads too hot must not clear its own
            // alert, and one that drops out now and then must not keep it from being raised.
            let since = match holds {
                Some(false) => continue,
                Some(true) => Some(was_holding.get(&id).copied().unwrap_or(at)),
                None => was_holding.get(&id).copied(),
            };
            self.holding.extend(since.map(|since| (id.clone(), since)));
            if raised || (holds.is_some() && since.is_some_and(|since| at >= since + rule.hold)) {
                let text = rule
                    .text
                    .text(scope, degrees, now)
                    .chars()
                    .take(MAX_TEXT)
                    .collect();
                causes.push(Cause {
                    id,
                    level: rule.level,
                    text,
                    command: rule.command.clone(),
                });
            }
        }
        // Disks and interfaces go when the admin removes them. Sensors and fans go when they fail.
        if matches!(rule.each, Some(Each::Temp | Each::Fan)) && !self.forgetting {
            let has_gone = |alert: &&Alert| {
                let member = alert
                    .cause
                    .id
                    .strip_prefix(&rule.name)
                    .and_then(|rest| rest.strip_prefix(':'));
                member.is_some_and(|gone| {
                    !Scope::all(readings, rule.each.as_ref())
                        .any(|scope| scope.member().is_some_and(|here| **here == *gone))
                })
            };
            causes.extend(
                self.active
                    .iter()
                    .filter(|alert| !alert.notice)
                    .filter(has_gone)
                    .map(|alert| alert.cause.clone()),
            );
        }
    }

    /// Lets the alerts of sensors and fans that have gone end at the next update.
    pub(crate) fn forget_absent(&mut self) {
        self.forgetting = true;
    }

    pub(crate) fn publish(&self, readings: &mut Readings, good_until: Instant) {
        let texts: Vec<_> = self
            .active
            .iter()
            .map(|alert| alert.cause.text.as_str())
            .collect();
        readings.set(
            Field::AlertCount.into(),
            Value::Number(texts.len() as f64, Unit::Count),
            good_until,
        );
        readings.set(
            Field::AlertText.into(),
            Value::text(&texts[..texts.len().min(4)].join("; ")),
            good_until,
        );
    }

    /// Adds a message, or replaces the one with that id. Returns its id.
    pub(crate) fn notify(
        &mut self,
        id: Option<String>,
        level: Level,
        text: String,
        ttl: Option<Duration>,
        now: Instant,
    ) -> Result<String, String> {
        self.notices_posted += 1;
        let id = id.unwrap_or_else(|| format!("notice-{}", self.notices_posted));
        let others = || {
            self.active
                .iter()
                .enumerate()
                .filter(|(_, alert)| alert.notice && alert.cause.id != id)
        };
        if others().count() >= MAX_NOTICES {
            // The list ends with the oldest of the least grave, so chatter cannot keep a real warning out.
            match others().next_back() {
                Some((index, least)) if least.cause.level <= level => self.active.remove(index),
                _ => {
                    return Err(format!(
                        "{MAX_NOTICES} graver messages are waiting: acknowledge or clear some first"
                    ));
                }
            };
        }
        self.raise(
            Cause {
                id: id.clone(),
                level,
                text,
                command: Vec::new(),
            },
            true,
            ttl.map(|ttl| now + ttl),
            now,
        );
        Ok(id)
    }

    /// Whether there was such a message.
    pub(crate) fn clear_notice(&mut self, id: &str) -> bool {
        let before = self.active.len();
        self.active
            .retain(|alert| !(alert.notice && alert.cause.id == id));
        self.active.len() < before
    }

    /// A message goes. An alert leaves the screen, but stays active until its cause ends.
    pub(crate) fn acknowledge(&mut self, seen: &Alert) {
        self.active.retain_mut(|alert| {
            if alert.is(seen) && !std::mem::replace(&mut alert.acknowledged, true) {
                log::info!("alert acknowledged: {}", alert.cause.id);
            }
            !(alert.notice && alert.acknowledged)
        });
    }

    /// Whether it is new, or graver than it was.
    fn raise(
        &mut self,
        cause: Cause,
        notice: bool,
        expires: Option<Instant>,
        now: Instant,
    ) -> bool {
        let mut alert = Alert {
            cause,
            since: now,
            acknowledged: false,
            notice,
            expires,
        };
        let earlier = self
            .active
            .iter()
            .position(|other| other.is(&alert))
            .map(|index| self.active.remove(index));
        let continues = earlier.filter(|earlier| earlier.cause.level >= alert.cause.level);
        match &continues {
            Some(earlier) => {
                (alert.since, alert.acknowledged) = (earlier.since, earlier.acknowledged)
            }
            None => {
                let level = [log::Level::Info, log::Level::Warn, log::Level::Error]
                    [alert.cause.level as usize];
                log::log!(level, "alert {}: {}", alert.cause.id, alert.cause.text);
            }
        }
        let rank = |alert: &Alert| (alert.cause.level, alert.since);
        let place = self.active.partition_point(|other| {
            rank(other) > rank(&alert)
                || (rank(other) == rank(&alert) && other.cause.id < alert.cause.id)
        });
        self.active.insert(place, alert);
        continues.is_none()
    }
}

impl Alert {
    /// The same alert, though its text may have moved on. A message never passes for the daemon's own alert.
    pub(crate) fn is(&self, other: &Self) -> bool {
        self.notice == other.notice && self.cause.id == other.cause.id
    }

    pub(crate) fn is_notice(&self) -> bool {
        self.notice
    }
}

#[cfg(test)]
mod tests;
