//! What the checks found, and how that becomes alerts and metrics.

use std::sync::Arc;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use crate::duration::LONGEST;
use crate::metrics::catalog::Field;
use crate::metrics::name::Metric;
use crate::metrics::readings::{Group, Readings};
use crate::metrics::value::{Unit, Value};
use crate::safety::alerts::{Cause, Level};

/// From the best to the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum State {
    Ok,
    /// The subject is there, but cannot be read.
    Unknown,
    Warning,
    Critical,
}

impl State {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::Unknown => "unknown",
            Self::Warning => "warning",
            Self::Critical => "critical",
        }
    }

    /// The level of the alert, if this state is a fault.
    pub(crate) fn level(self) -> Option<Level> {
        match self {
            Self::Ok | Self::Unknown => None,
            Self::Warning => Some(Level::Warning),
            Self::Critical => Some(Level::Critical),
        }
    }
}

/// The state of one part of the host. Its texts are safe to print.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Check {
    /// Such as `raid:md0`. It is also the id of the alert.
    pub id: String,
    pub state: State,
    /// Names the part and the fault in its first 32 characters.
    pub text: String,
    /// Further facts, and what to do. It may be empty.
    pub detail: String,
    /// A fault raises an alert, and so does an unknown state if the check used to work.
    #[serde(skip)]
    pub alert: Option<Level>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Report {
    /// The worst first, then by id.
    pub checks: Vec<Check>,
}

impl Report {
    /// How many checks are at warning or critical.
    pub(crate) fn problems(&self) -> usize {
        self.count(State::Warning) + self.count(State::Critical)
    }

    pub(crate) fn count(&self, state: State) -> usize {
        let checks = self.checks.iter();
        checks.filter(|check| check.state == state).count()
    }

    /// The alerts to raise, each with `command` to run.
    pub(crate) fn causes(&self, command: &[String]) -> impl Iterator<Item = Cause> {
        self.checks.iter().filter_map(|check| {
            Some(Cause {
                level: check.alert?,
                id: check.id.clone(),
                text: check.text.clone(),
                command: command.to_vec(),
            })
        })
    }

    /// Replaces the `health` metrics. They hold until the next report, which comes only when
    /// something changes.
    pub(crate) fn publish(&self, readings: &mut Readings, now: Instant) {
        withdraw(readings);
        let Some(worst) = self.checks.first() else {
            return;
        };
        let good_until = now + LONGEST * 50;
        let mut members = Vec::with_capacity(self.checks.len());
        for check in &self.checks {
            let id: Arc<str> = check.id.as_str().into();
            for (field, value) in [
                (Field::HealthName, Value::Text(id.clone())),
                (Field::HealthState, Value::text(check.state.name())),
                (Field::HealthText, Value::text(&check.text)),
            ] {
                readings.set(Metric::of(field, &id), value, good_until);
            }
            members.push(id);
        }
        readings.set_members(Group::Health, members);

        let summary = match (worst.state, self.checks.len()) {
            (State::Ok, 1) => "1 check ok".to_owned(),
            (State::Ok, count) => format!("All {count} checks ok"),
            _ => worst.text.clone(),
        };
        let count = |count: usize| Value::Number(count as f64, Unit::Count);
        for (field, value) in [
            (Field::HealthName, Value::text(&worst.id)),
            (Field::HealthState, Value::text(worst.state.name())),
            (Field::HealthText, Value::text(&summary)),
            (Field::HealthCount, count(self.checks.len())),
            (Field::HealthProblems, count(self.problems())),
            (Field::HealthUnknown, count(self.count(State::Unknown))),
        ] {
            readings.set(field.into(), value, good_until);
        }
    }
}

/// Removes every `health` metric.
fn withdraw(readings: &mut Readings) {
    let members = readings.members(Group::Health).to_vec();
    readings.set_members(Group::Health, Vec::new());
    for field in [Field::HealthName, Field::HealthState, Field::HealthText] {
        readings.remove(&field.into());
        for id in &members {
            readings.remove(&Metric::of(field, id));
        }
    }
    for field in [
        Field::HealthCount,
        Field::HealthProblems,
        Field::HealthUnknown,
    ] {
        readings.remove(&field.into());
    }
}
