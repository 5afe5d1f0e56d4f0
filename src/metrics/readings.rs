//! The latest value of each metric, when it stops being true, and why a source has none.

mod report;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Instant;

pub(crate) use self::report::{CheckResult, CheckState, Outcome, Output, Report};
use super::catalog::Field;
use super::name::Metric;
use super::value::Value;

/// How many interfaces, disks and host sensors pages show. Alerts watch them all.
pub(crate) const MAX_SHOWN: usize = 32;

/// Things that a host has several of, which a page or an alert can be repeated for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Group {
    Interfaces,
    Disks,
    Cores,
    HostSensors,
    Probes,
    Fans,
    /// The config's `[[check]]` tables.
    Checks,
    /// The built-in health checks.
    Health,
}

/// A value that is needed and is not there.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Gap {
    pub metric: Metric,
    /// While a source's first run is under way, when that run times out.
    pub due: Option<Instant>,
    /// Why, if that is known. It may quote a program's output.
    pub reason: Option<Arc<str>>,
}

#[derive(Clone, Debug)]
struct Reading {
    value: Value,
    good_until: Instant,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Readings {
    values: BTreeMap<Metric, Reading>,
    members: BTreeMap<Group, Vec<Arc<str>>>,
    /// By `source[NAME]` or `check[NAME]`.
    reports: BTreeMap<Metric, Arc<Report>>,
}

impl Readings {
    /// `None` if it is missing or stale.
    pub(crate) fn get(&self, metric: &Metric, now: Instant) -> Option<&Value> {
        match self.values.get(metric) {
            Some(reading) if now < reading.good_until => Some(&reading.value),
            _ => self.report(metric)?.output(now)?.values.get(metric),
        }
    }

    pub(crate) fn number(&self, metric: &Metric, now: Instant) -> Option<f64> {
        self.get(metric, now)?.number()
    }

    /// A number that is not finite takes the value away.
    pub(crate) fn set(&mut self, metric: Metric, value: Value, good_until: Instant) {
        if value.number().is_none_or(f64::is_finite) {
            self.values.insert(metric, Reading { value, good_until });
        } else {
            self.remove(&metric);
        }
    }

    pub(crate) fn remove(&mut self, metric: &Metric) {
        self.values.remove(metric);
    }

    /// Frees what has gone stale, so that interfaces and mounts that come and go do not add up.
    pub(crate) fn forget_stale(&mut self, now: Instant) {
        self.values.retain(|_, reading| now < reading.good_until);
    }

    /// Every fresh reading: the host's in the catalog's order, then those of sources and checks.
    pub(crate) fn iter(&self, now: Instant) -> impl Iterator<Item = (&Metric, &Value)> {
        let own = self
            .values
            .iter()
            .filter(move |(_, reading)| now < reading.good_until)
            .map(|(metric, reading)| (metric, &reading.value));
        let reported = self
            .reports
            .values()
            .filter_map(move |report| report.output(now))
            .flat_map(|output| &output.values);
        own.chain(reported)
    }

    /// The instance names of a group, in the order to show them.
    pub(crate) fn members(&self, group: Group) -> &[Arc<str>] {
        self.members.get(&group).map_or(&[], Vec::as_slice)
    }

    pub(crate) fn set_members(&mut self, group: Group, members: Vec<Arc<str>>) {
        self.members.insert(group, members);
    }

    /// The report of the source or check that `metric` belongs to.
    pub(crate) fn report(&self, metric: &Metric) -> Option<&Arc<Report>> {
        self.reports.get(&metric.owner()?)
    }

    /// Replaces all that is known of `source[NAME]` or `check[NAME]`.
    pub(crate) fn set_report(&mut self, owner: Metric, report: Option<Arc<Report>>) {
        match report {
            Some(report) => self.reports.insert(owner, report),
            None => self.reports.remove(&owner),
        };
    }

    /// The row names of a table source, in the order that they were printed.
    pub(crate) fn rows(&self, source: &Arc<str>) -> &[Arc<str>] {
        self.report(&Metric::of(Field::Source, source))
            .map_or(&[], |report| &report.rows)
    }

    /// Whether `metric` has no value only because its source succeeded and printed nothing.
    pub(crate) fn is_empty_output(&self, metric: &Metric, now: Instant) -> bool {
        self.report(metric)
            .and_then(|report| report.output(now))
            .is_some_and(|output| output.is_empty)
    }

    /// What is known about why `metric` has no value, or has text where a number is needed.
    pub(crate) fn gap(&self, metric: &Metric, now: Instant) -> Gap {
        let mut gap = Gap {
            metric: metric.clone(),
            due: None,
            reason: None,
        };
        if let Some(Value::Text(text)) = self.get(metric, now) {
            gap.reason = Some(format!("`{text}` is not a number").into());
        }
        let Some(report) = self.report(metric) else {
            return gap;
        };
        match &report.outcome {
            Outcome::Waiting { due } => gap.due = Some(*due),
            Outcome::Failed(reason) => gap.reason = Some(reason.clone()),
            Outcome::Read { good_until, .. } if now >= *good_until => {
                gap.reason = Some("its next result is overdue".into());
            }
            Outcome::Read { output, .. } => {
                if let Some(problem) = output.problems.get(metric) {
                    gap.reason = Some(problem.clone());
                } else if !output.values.contains_key(metric) {
                    gap.reason = Some(why_absent(metric, output).into());
                }
            }
        }
        gap
    }

    /// The result of each `[[check]]` that has one. A result that is overdue is unknown.
    pub(crate) fn checks(&self, now: Instant) -> impl Iterator<Item = CheckResult> {
        self.members(Group::Checks).iter().filter_map(move |name| {
            let check = Metric::of(Field::Check, name);
            let status = self.number(&check, now);
            let text = self.get(&check.with_field(Field::CheckText), now);
            if let (Some(status), Some(text)) = (status, text) {
                return Some(CheckResult {
                    name: name.clone(),
                    state: CheckState::from_exit_status(status as i32)?,
                    text: text.plain_text(),
                });
            }
            let gap = self.gap(&check, now);
            let reason = match gap.due {
                Some(due) if now >= due => "its first result is overdue".into(),
                _ => gap.reason?,
            };
            Some(CheckResult {
                name: name.clone(),
                state: CheckState::Unknown,
                text: format!("{name}: {reason}").into(),
            })
        })
    }
}

fn why_absent(metric: &Metric, output: &Output) -> String {
    match (metric.row(), metric.key()) {
        _ if output.is_empty => "it gave no text".into(),
        (Some(row), _) if !output.rows.contains(row) => format!("it has no row `{row}`"),
        (_, Some(key)) => format!("it has no field `{key}`"),
        (_, None) => "it gave no value".into(),
    }
}
