//! One source on the collector thread: when it runs, how long its value holds, and what the log has
//! been told.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::arguments::CommandLine;
use super::error::SourceError;
use super::fetch;
use super::formats::plugin;
use super::spec::{Origin, SourceSpec};
use crate::duration::LONGEST;
use crate::metrics::background::{Plan, Tasks};
use crate::metrics::name::Metric;
use crate::metrics::pace::{BRIEF, SECOND};
use crate::metrics::readings::{CheckState, Outcome, Output, Readings, Report};

/// How long a command waits for a metric in its arguments before it counts as failed.
const INPUT_TIMEOUT: Duration = Duration::from_secs(5);

pub(super) type Runs = Tasks<Arc<RunKey>, Arc<Output>, SourceError>;

/// What a source reads. A run outlasts any other change to the source, so that editing the config
/// never adds a second thread to one that is stuck.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct RunKey {
    owner: Metric,
    path: Option<PathBuf>,
    command: Option<CommandLine>,
}

pub(super) struct Source {
    spec: Arc<SourceSpec>,
    key: Arc<RunKey>,
    /// The config has changed since the last run began, so the next should not wait for the
    /// interval.
    is_outdated: bool,
    first_run_since: Option<Instant>,
    input_missing_since: Option<Instant>,
    /// Those of the last run that succeeded.
    rows: Vec<Arc<str>>,
    log: ProblemLog,
}

impl Source {
    pub(super) fn new(spec: &SourceSpec) -> Self {
        let path = match &spec.origin {
            Origin::File { path, .. } | Origin::FileAge(path) => Some(path.clone()),
            _ => None,
        };
        let key = RunKey {
            owner: spec.metric(),
            path,
            command: spec.command().cloned(),
        };
        Self {
            spec: Arc::new(spec.clone()),
            key: Arc::new(key),
            is_outdated: true,
            first_run_since: None,
            input_missing_since: None,
            rows: Vec::new(),
            log: ProblemLog::default(),
        }
    }

    pub(super) fn redefined(self, spec: &SourceSpec) -> Self {
        if *self.spec == *spec {
            return self;
        }
        Self {
            rows: self.rows,
            log: self.log,
            ..Self::new(spec)
        }
    }

    pub(super) fn spec(&self) -> &SourceSpec {
        &self.spec
    }

    pub(super) fn lacks_input(&self) -> bool {
        self.input_missing_since.is_some()
    }

    /// Starts a run if one is due, and tells what is known now. `is_urgent` is whether a fan
    /// follows it.
    pub(super) fn poll(
        &mut self,
        runs: &mut Runs,
        readings: &Readings,
        is_urgent: bool,
        now: Instant,
    ) -> Report {
        let argv = match self.spec.command() {
            Some(command) => command.expand(readings, now),
            None => Ok(Vec::new()),
        };
        let result = match argv {
            Ok(argv) => {
                self.input_missing_since = None;
                self.run(runs, argv, is_urgent, now)
            }
            Err(error) => self.wait_for_input(error, readings, now),
        };
        if let Some(news) = self.log.news(&result) {
            let kind = self.key.owner.family().name();
            log::log!(news.level, "{kind} `{}` {}", self.spec.name, news.text);
        }
        let outcome = result.unwrap_or_else(|error| self.failed(&error, readings, now));
        if let Outcome::Read { output, .. } = &outcome {
            self.rows.clone_from(&output.rows);
        }
        Report {
            outcome,
            rows: self.rows.clone(),
        }
    }

    fn run(
        &mut self,
        runs: &mut Runs,
        argv: Vec<String>,
        is_urgent: bool,
        now: Instant,
    ) -> Result<Outcome, SourceError> {
        let interval = self.spec.interval.max(SECOND);
        let timeout = self.spec.timeout;
        let period = if self.is_outdated {
            Duration::ZERO
        } else {
            // Runs start at a sample, once a second, so a fraction of a second would make them
            // late.
            Duration::from_secs(interval.as_secs())
        };
        let plan = Plan {
            // With a short time-out, the old value ends before the next sample would bring the new
            // one.
            eager: is_urgent || timeout < 2 * SECOND,
            ..Plan::every(period)
        };
        let task = runs.get(self.key.clone(), plan, now, || {
            self.is_outdated = false;
            let spec = self.spec.clone();
            move || fetch::run(&spec, &argv).map(Arc::new)
        });
        // A read from a dead mount cannot be interrupted, so it never reports its own time-out.
        if task.running_for(now) > timeout + BRIEF {
            return Err(SourceError::TimedOut);
        }
        let Some(done) = &task.done else {
            let since = *self.first_run_since.get_or_insert(now);
            let due = since + timeout + BRIEF + SECOND;
            return Ok(Outcome::Waiting { due });
        };
        self.first_run_since = None;
        let next_run = done.started + interval.max(done.took);
        let wait_for_next = if is_urgent {
            timeout.min(BRIEF)
        } else if self.spec.is_check() {
            // Until its time-out has been reported, or its alert would change twice.
            timeout + BRIEF + SECOND
        } else {
            timeout
        };
        Ok(Outcome::Read {
            output: done.result.clone()?,
            good_until: next_run + wait_for_next,
        })
    }

    /// At the start, and for a moment at any time, a metric in the arguments may have no value.
    fn wait_for_input(
        &mut self,
        error: SourceError,
        readings: &Readings,
        now: Instant,
    ) -> Result<Outcome, SourceError> {
        let SourceError::MissingInput(gap) = &error else {
            return Err(error);
        };
        let since = *self.input_missing_since.get_or_insert(now);
        let due = gap.due.unwrap_or(since).max(since + INPUT_TIMEOUT);
        if now >= due {
            return Err(error);
        }
        Ok(match readings.report(&self.key.owner) {
            Some(report) if report.output(now).is_some() => report.outcome.clone(),
            _ => Outcome::Waiting { due: due + SECOND },
        })
    }

    /// A check that cannot be run has a result all the same: it is unknown.
    fn failed(&self, error: &SourceError, readings: &Readings, now: Instant) -> Outcome {
        if !self.spec.is_check() {
            return Outcome::Failed(error.to_string().into());
        }
        let name = &self.spec.name;
        let unknown = plugin::result(name, CheckState::Unknown, &format!("{name}: {error}"));
        match readings.report(&self.key.owner) {
            Some(report) if report.output(now) == Some(&unknown) => report.outcome.clone(),
            _ => Outcome::Read {
                output: Arc::new(unknown),
                good_until: now + LONGEST,
            },
        }
    }
}

/// What the log was last told of a source.
#[derive(Default)]
struct ProblemLog {
    error: Option<SourceError>,
    /// Whether a field has had a problem since all last had values. Only the first is logged.
    has_field_problem: bool,
}

struct News {
    level: log::Level,
    text: String,
}

impl ProblemLog {
    /// What to log, if `result` is a change.
    fn news(&mut self, result: &Result<Outcome, SourceError>) -> Option<News> {
        let warning = |text| {
            let level = log::Level::Warn;
            Some(News { level, text })
        };
        let output = match result {
            Ok(Outcome::Read { output, .. }) => output,
            Ok(_) => return None,
            Err(error) => {
                return match self.error.replace(error.clone()) {
                    Some(earlier) if earlier.has_same_cause(error) => None,
                    _ => warning(format!("has no value: {error}")),
                };
            }
        };
        let had_error = self.error.take().is_some();
        let had_field_problem = self.has_field_problem;
        self.has_field_problem = !output.problems.is_empty();
        match output.problems.first_key_value() {
            Some(_) if had_field_problem && !had_error => None,
            Some((metric, problem)) => warning(format!("has a problem with `{metric}`: {problem}")),
            None if had_error || had_field_problem => Some(News {
                level: log::Level::Info,
                text: "works again".into(),
            }),
            None => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failure_is_logged_once_for_each_cause() {
        let read = |problem: Option<&str>| {
            let mut output = Output::default();
            let problem = problem.map(|text| ("source[x].a".parse().unwrap(), text.into()));
            output.problems.extend(problem);
            Ok(Outcome::Read {
                output: Arc::new(output),
                good_until: Instant::now(),
            })
        };
        let exited = |said: &str| {
            let said = Some(said.into());
            Err(SourceError::Exited { status: 1, said })
        };
        let results = [
            read(None),
            exited("at 10:00"),
            exited("at 10:01"),
            Err(SourceError::TimedOut),
            read(Some("`1,234` is ambiguous")),
            read(Some("`1,235` is ambiguous")),
            read(None),
            read(None),
        ];
        let mut log = ProblemLog::default();
        let logged: Vec<_> = results
            .iter()
            .filter_map(|result| Some(log.news(result)?.text))
            .collect();
        assert_eq!(
            logged,
            [
                "has no value: its command ended with status 1: at 10:00",
                "has no value: timed out; fix it, or raise its `timeout`",
                "has a problem with `source[x].a`: `1,234` is ambiguous",
                "works again"
            ]
        );
    }
}
