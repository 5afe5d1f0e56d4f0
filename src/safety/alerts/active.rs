//! The list of active alerts.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::time::{Duration, Instant};

use super::alert::{Alert, Cause, Kind, Level};
use super::notices::StoredNotices;
use super::rules::RuleEvaluator;
use crate::clock::Now;
use crate::metrics::catalog::Field;
use crate::metrics::readings::Readings;
use crate::metrics::value::{Unit, Value};

pub(super) const MAX_NOTICES: usize = 32;
/// How many alerts the metric `alert.text` lists.
const TEXTS_IN_METRIC: usize = 4;

#[derive(Debug, thiserror::Error)]
#[error("{MAX_NOTICES} more severe messages are waiting: acknowledge or clear some first")]
pub(crate) struct TooManyNotices;

#[derive(Debug, Default)]
pub(crate) struct Alerts {
    /// The most severe first, then the newest.
    active: Vec<Alert>,
    pub rules: RuleEvaluator,
    /// Numbers the messages that come without an id.
    notices_posted: u64,
    notices_changed: bool,
}

impl Alerts {
    pub(crate) fn active(&self) -> &[Alert] {
        &self.active
    }

    /// Makes the active alerts match `causes`, and drops expired messages. Returns the causes that are new or
    /// have become more severe, the most severe first.
    ///
    /// The cost is linear in the number of alerts. The list is sorted only when its order may have changed.
    pub(crate) fn update(&mut self, causes: Vec<Cause>, now: Instant) -> Vec<Cause> {
        let mut unmatched = most_severe_by_id(causes);
        let mut needs_sorting = false;
        self.active.retain_mut(|alert| {
            if let Kind::Notice { expires } = alert.kind {
                let has_expired = expires.is_some_and(|at| now >= at);
                self.notices_changed |= has_expired;
                return !has_expired;
            }
            let Some((id, cause)) = unmatched.remove_entry(&alert.cause.id) else {
                log::info!("alert cleared: {}", alert.cause.id);
                return false;
            };
            if cause.level > alert.cause.level {
                // It is raised again below, and must be acknowledged again.
                unmatched.insert(id, cause);
                return false;
            }
            needs_sorting |= cause.level != alert.cause.level;
            alert.cause = cause;
            true
        });

        let mut raised: Vec<Cause> = unmatched.into_values().collect();
        raised.sort_by(|a, b| b.level.cmp(&a.level).then_with(|| a.id.cmp(&b.id)));
        for cause in &raised {
            self.active
                .push(Alert::raise(cause.clone(), Kind::Watched, now));
        }
        if needs_sorting || !raised.is_empty() {
            self.sort();
        }
        raised
    }

    /// Lets the alerts of sensors and fans that have gone end at the next update.
    pub(crate) fn forget_absent(&mut self) {
        self.rules.forget_absent();
    }

    fn sort(&mut self) {
        fn rank(alert: &Alert) -> impl Ord {
            (
                Reverse(alert.cause.level),
                Reverse(alert.since),
                &alert.cause.id,
            )
        }
        self.active.sort_by(|a, b| rank(a).cmp(&rank(b)));
    }

    /// Sets the metrics `alert.count` and `alert.text`.
    pub(crate) fn publish(&self, readings: &mut Readings, good_until: Instant) {
        let count = Value::Number(self.active.len() as f64, Unit::Count);
        readings.set(Field::AlertCount.into(), count, good_until);

        let listed = self.active.iter().take(TEXTS_IN_METRIC);
        let texts: Vec<&str> = listed.map(|alert| alert.cause.text.as_str()).collect();
        let text = Value::text(&texts.join("; "));
        readings.set(Field::AlertText.into(), text, good_until);
    }

    /// A message is removed. An alert leaves the screen, but stays active until its cause ends.
    pub(crate) fn acknowledge(&mut self, seen: &Alert) {
        let Some(alert) = self.active.iter_mut().find(|alert| alert.is(seen)) else {
            return;
        };
        if !alert.acknowledged {
            log::info!("alert acknowledged: {}", alert.cause.id);
        }
        alert.acknowledged = true;
        if seen.is_notice() {
            self.clear_notice(&seen.cause.id);
        }
    }

    /// Adds a message, or replaces the one with that id. Returns its id.
    pub(crate) fn notify(
        &mut self,
        id: Option<String>,
        level: Level,
        text: String,
        ttl: Option<Duration>,
        now: Instant,
    ) -> Result<String, TooManyNotices> {
        let id = id.unwrap_or_else(|| self.unused_notice_id());
        let expires = ttl.map(|ttl| now + ttl);
        self.add_notice(Cause::new(id.clone(), level, text), expires, now)?;
        Ok(id)
    }

    fn unused_notice_id(&mut self) -> String {
        loop {
            self.notices_posted += 1;
            let id = format!("notice-{}", self.notices_posted);
            if self.notice_index(&id).is_none() {
                return id;
            }
        }
    }

    fn add_notice(
        &mut self,
        cause: Cause,
        expires: Option<Instant>,
        posted: Instant,
    ) -> Result<(), TooManyNotices> {
        let cause = cause.shortened();
        let kind = Kind::Notice { expires };
        let replaced = match self.notice_index(&cause.id) {
            Some(index) => Some(self.active.remove(index)),
            None => {
                self.make_room_for_notice(cause.level)?;
                None
            }
        };
        self.active.push(match replaced {
            Some(earlier) if earlier.cause.level >= cause.level => Alert {
                cause,
                kind,
                ..earlier
            },
            _ => Alert::raise(cause, kind, posted),
        });
        self.sort();
        self.notices_changed = true;
        Ok(())
    }

    /// With the list full, a new message replaces the oldest message of the lowest level, unless that is more severe.
    fn make_room_for_notice(&mut self, level: Level) -> Result<(), TooManyNotices> {
        if self.notices().count() < MAX_NOTICES {
            return Ok(());
        }
        match self.active.iter().rposition(Alert::is_notice) {
            Some(last) if self.active[last].cause.level <= level => {
                self.active.remove(last);
                Ok(())
            }
            _ => Err(TooManyNotices),
        }
    }

    /// Returns whether there was such a message.
    pub(crate) fn clear_notice(&mut self, id: &str) -> bool {
        let Some(index) = self.notice_index(id) else {
            return false;
        };
        self.active.remove(index);
        self.notices_changed = true;
        true
    }

    fn notices(&self) -> impl Iterator<Item = &Alert> {
        self.active.iter().filter(|alert| alert.is_notice())
    }

    fn notice_index(&self, id: &str) -> Option<usize> {
        self.active
            .iter()
            .position(|alert| alert.is_notice() && alert.cause.id == id)
    }

    /// All the messages, if they have changed since the last call.
    pub(crate) fn take_changed_notices(&mut self, now: Now) -> Option<StoredNotices> {
        if !self.notices_changed {
            return None;
        }
        self.notices_changed = false;
        Some(StoredNotices::new(self.notices(), now))
    }

    /// Takes over the messages of an earlier daemon. Call it before any other message is posted.
    pub(crate) fn restore_notices(&mut self, stored: StoredNotices, now: Now) {
        for notice in stored.unexpired(now) {
            if let Err(error) = self.add_notice(notice.cause, notice.expires, notice.posted) {
                log::warn!("a stored message was dropped: {error}");
            }
        }
        self.notices_changed = false;
    }
}

/// A rule may share its id with a built-in alert. They are then one alert, from the more severe cause.
fn most_severe_by_id(causes: Vec<Cause>) -> HashMap<String, Cause> {
    let mut by_id: HashMap<String, Cause> = HashMap::with_capacity(causes.len());
    for cause in causes {
        let known = by_id.get(&cause.id);
        if known.is_none_or(|known| cause.level > known.level) {
            by_id.insert(cause.id.clone(), cause.shortened());
        }
    }
    by_id
}
