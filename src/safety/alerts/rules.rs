//! The config's `[[alert]]` rules: which of them hold, and which have had no value to test.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::alert::{Cause, Level};
use crate::clock::Now;
use crate::condition::Condition;
use crate::metrics::name::Metric;
use crate::metrics::readings::{Gap, Readings};
use crate::safety::gaps;
use crate::scope::{self, Each, Scope};
use crate::screen::format::Degrees;
use crate::screen::template::Template;

/// How long a rule's value may be overdue before that is an alert of its own.
const NO_VALUE_AFTER: Duration = Duration::from_secs(30);

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Rule {
    /// The id of its alert. A rule that keeps its name keeps its state across reloads.
    pub name: String,
    pub when: Condition,
    pub each: Option<Each>,
    /// How long the condition must hold before the alert is raised.
    pub hold: Duration,
    /// Time for its metrics to be read once, before their absence means anything.
    pub grace: Duration,
    pub hysteresis: f64,
    pub level: Level,
    pub text: Template,
    /// Empty for none.
    pub command: Vec<String>,
    /// Whether a lack of values is expected, and raises no `no-value` alert.
    pub optional: bool,
}

impl Rule {
    pub(crate) fn metrics(&self) -> impl Iterator<Item = &Metric> {
        self.when.metrics().chain(self.text.metrics())
    }

    fn cause(&self, member: Option<&Arc<str>>, text: String) -> Cause {
        Cause {
            id: match member {
                Some(member) => format!("{}:{member}", self.name),
                None => self.name.clone(),
            },
            level: self.level,
            text,
            command: self.command.clone(),
        }
    }

    fn needs_values(&self) -> bool {
        !self.optional && !self.when.tests_absence()
    }
}

/// What one evaluation of all the rules found.
#[derive(Debug, Default)]
pub(crate) struct Findings {
    /// The rules that hold.
    pub causes: Vec<Cause>,
    /// A `no-value` cause for each rule whose value is long overdue.
    pub without_value: Vec<Cause>,
}

/// What is remembered about each rule between evaluations.
#[derive(Debug, Default)]
pub(crate) struct RuleEvaluator {
    by_name: HashMap<String, RuleState>,
}

#[derive(Debug)]
struct RuleState {
    first_evaluated: Instant,
    /// The key is the member of the rule's `each`, or `None` for the rule as a whole. Only those that hold or lack
    /// a value are kept.
    subjects: HashMap<Option<Arc<str>>, Subject>,
    /// Since when the rule's `each` has had no members, although it should.
    no_members_since: Option<Instant>,
}

/// The state of one rule for one disk, sensor or the like.
#[derive(Debug, Default, PartialEq)]
struct Subject {
    holding_since: Option<Instant>,
    /// The text of its alert, while that is raised.
    raised: Option<String>,
    overdue_since: Option<Instant>,
    /// The member has left its group, and its alert has stayed.
    is_gone: bool,
}

impl RuleEvaluator {
    /// The cost is linear in the number of rules times the number of their members.
    pub(crate) fn evaluate(
        &mut self,
        rules: &[Rule],
        readings: &Readings,
        degrees: Degrees,
        now: Now,
    ) -> Findings {
        let mut earlier = std::mem::take(&mut self.by_name);
        let mut findings = Findings::default();
        for rule in rules {
            let (name, mut state) = earlier
                .remove_entry(&rule.name)
                .unwrap_or_else(|| (rule.name.clone(), RuleState::new(now.instant)));
            let overdue = state.evaluate(rule, readings, degrees, now);
            for (member, subject) in &state.subjects {
                if let Some(text) = &subject.raised {
                    findings
                        .causes
                        .push(rule.cause(member.as_ref(), text.clone()));
                }
            }
            if let Some(gap) = overdue {
                let id = format!("no-value:{name}");
                let cause = Cause::new(id, Level::Warning, gaps::describe(&gap));
                findings.without_value.push(cause);
            }
            self.by_name.insert(name, state);
        }
        findings
    }

    /// Ends the alerts of sensors and fans that have gone.
    pub(super) fn forget_absent(&mut self) {
        for state in self.by_name.values_mut() {
            state.subjects.retain(|_, subject| !subject.is_gone);
        }
    }
}

impl RuleState {
    fn new(now: Instant) -> Self {
        Self {
            first_evaluated: now,
            subjects: HashMap::new(),
            no_members_since: None,
        }
    }

    /// Returns the first value that is long overdue, if any is.
    fn evaluate(
        &mut self,
        rule: &Rule,
        readings: &Readings,
        degrees: Degrees,
        now: Now,
    ) -> Option<Gap> {
        let is_in_grace = now.instant < self.first_evaluated + rule.grace;
        let mut earlier = std::mem::take(&mut self.subjects);
        let mut overdue = None;
        let mut has_members = false;
        for scope in Scope::all(readings, rule.each.as_ref()) {
            has_members = true;
            let member = scope.member().cloned();
            let mut subject = earlier.remove(&member).unwrap_or_default();
            subject.is_gone = false;

            let holds = if is_in_grace {
                None
            } else {
                subject.test(rule, scope, now)
            };
            if subject.should_be_raised(holds, rule.hold, now.instant) {
                subject.raised = Some(rule.text.text(scope, degrees, now));
            } else {
                subject.raised = None;
            }

            let gap = match holds {
                None if rule.needs_values() => rule.when.gap(scope, now),
                _ => None,
            };
            overdue = overdue.or(long_overdue(&mut subject.overdue_since, gap, now.instant));
            if subject != Subject::default() {
                self.subjects.insert(member, subject);
            }
        }
        self.keep_alerts_of_failed_members(rule, earlier);

        let gap = if !has_members && rule.needs_values() {
            missing_members(rule, readings, now.instant)
        } else {
            None
        };
        overdue.or(long_overdue(&mut self.no_members_since, gap, now.instant))
    }

    /// Disks and interfaces go when the admin removes them. Sensors and fans go when they fail, which must not
    /// clear their alerts.
    fn keep_alerts_of_failed_members(
        &mut self,
        rule: &Rule,
        gone: HashMap<Option<Arc<str>>, Subject>,
    ) {
        if !matches!(rule.each, Some(Each::Temp | Each::Fan)) {
            return;
        }
        for (member, mut subject) in gone {
            if member.is_some() && subject.raised.is_some() {
                subject.is_gone = true;
                self.subjects.insert(member, subject);
            }
        }
    }
}

impl Subject {
    /// `None` if the answer depends on a value that is missing.
    fn test(&self, rule: &Rule, scope: Scope<'_>, now: Now) -> Option<bool> {
        let slack = if self.raised.is_some() {
            rule.hysteresis
        } else {
            0.0
        };
        rule.when.evaluate(scope, slack, now)
    }

    /// A missing value changes nothing. A sensor that dies while it reads too hot must not clear its own alert,
    /// and one that drops out now and then must not keep the alert from being raised.
    fn should_be_raised(&mut self, holds: Option<bool>, hold: Duration, now: Instant) -> bool {
        match holds {
            None => self.raised.is_some(),
            Some(false) => {
                self.holding_since = None;
                false
            }
            Some(true) => {
                let since = *self.holding_since.get_or_insert(now);
                self.raised.is_some() || now >= since + hold
            }
        }
    }
}

/// What is missing, for a rule whose `each` has no members.
fn missing_members(rule: &Rule, readings: &Readings, now: Instant) -> Option<Gap> {
    match rule.each.as_ref()? {
        Each::Net | Each::Disk | Each::Cpu | Each::Temp | Each::Fan => {
            Some(readings.gap(rule.when.metrics().next()?, now))
        }
        // A table may well be empty, as long as its source works.
        each @ Each::Rows(_) => scope::gap(readings, Some(each), now),
        Each::Check | Each::Health => None,
    }
}

/// Keeps in `since` when a value became overdue, and returns its gap once that is `NO_VALUE_AFTER` ago.
fn long_overdue(since: &mut Option<Instant>, gap: Option<Gap>, now: Instant) -> Option<Gap> {
    let Some(gap) = gap else {
        *since = None;
        return None;
    };
    let since = since.get_or_insert(now);
    if let Some(due) = gap.due {
        // The source's first run is still under way.
        *since = due.min(now).max(*since);
    }
    (now >= *since + NO_VALUE_AFTER).then_some(gap)
}
