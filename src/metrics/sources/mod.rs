//! `source[NAME]` and `check[NAME]`: the user's own values, from files, commands and formulas.
//!
//! [`Sources`] runs on the collector thread and decides when each is due. `fetch` does the blocking
//! work on a worker thread, and `formats` reads the text. Formulas may use the module's probes,
//! which the collector never sees, so the menu thread works them out with [`compute`].

mod arguments;
mod error;
mod fetch;
pub(crate) mod formats;
pub(crate) mod formula;
mod spec;
mod state;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Instant;

pub(crate) use self::arguments::CommandLine;
use self::error::SourceError;
use self::formula::{Formula, Inputs};
pub(crate) use self::spec::{AcceptedExits, Origin, SourceSpec, with_inputs};
use self::state::{Runs, Source};
use super::background::{Progress, Tasks, Workers};
use super::batch::Publisher;

use super::name::Metric;
use super::pace::BRIEF;
use super::readings::{Gap, Group, Outcome, Readings, Report};
use crate::clock::Now;

pub(crate) struct Sources {
    /// Each comes after those that it uses.
    sources: Vec<Source>,
    runs: Runs,
    /// The sources that commands need for their arguments. The formulas among them are worked out
    /// here too.
    in_arguments: BTreeSet<Metric>,
    /// Those that have left the config, and whose reports are still to be withdrawn.
    removed: Vec<Metric>,
    /// Whether a command is waiting for the first value of one of its arguments.
    awaits_input: bool,
}

impl Sources {
    pub(crate) fn new(workers: &Workers) -> Self {
        Self {
            sources: Vec::new(),
            runs: Tasks::new("source", workers),
            in_arguments: BTreeSet::new(),
            removed: Vec::new(),
            awaits_input: false,
        }
    }

    /// A source that has not changed keeps its value and its place in time.
    pub(crate) fn define(&mut self, specs: &[SourceSpec]) {
        let mut earlier: BTreeMap<_, _> = self
            .sources
            .drain(..)
            .map(|source| (source.spec().metric(), source))
            .collect();
        for spec in specs {
            self.sources.push(match earlier.remove(&spec.metric()) {
                Some(source) => source.redefined(spec),
                None => Source::new(spec),
            });
        }
        self.removed.extend(earlier.into_keys());

        let commands = specs.iter().filter_map(SourceSpec::command);
        let in_arguments = with_inputs(specs, commands.flat_map(CommandLine::metrics));
        self.in_arguments = in_arguments.iter().filter_map(Metric::owner).collect();
    }

    /// Takes in the runs that have finished.
    pub(crate) fn collect(&mut self, now: Instant, progress: &mut Progress) {
        self.runs.collect(now, progress);
        progress.waiting |= self.awaits_input;
    }

    /// Starts the runs that are due, and publishes what has changed. It never blocks.
    ///
    /// A source runs only if it gives one of the metrics in `wanted` or `urgent`.
    pub(crate) fn publish(
        &mut self,
        wanted: &BTreeSet<Metric>,
        urgent: &BTreeSet<Metric>,
        out: &mut Publisher,
        now: Instant,
    ) {
        for owner in self.removed.drain(..) {
            out.set_report(owner, None);
        }
        let specs = self.sources.iter().map(Source::spec);
        let checks = specs.filter(|spec| spec.is_check());
        let names: Vec<_> = checks.map(|spec| spec.name.clone()).collect();
        if out.readings().members(Group::Checks) != names {
            out.set_members(Group::Checks, &names);
        }

        let urgent: BTreeSet<_> = urgent.iter().filter_map(Metric::owner).collect();
        let wanted: BTreeSet<_> = wanted.iter().filter_map(Metric::owner).collect();
        self.awaits_input = false;
        for source in &mut self.sources {
            let owner = source.spec().metric();
            let is_urgent = urgent.contains(&owner);
            if !is_urgent && !wanted.contains(&owner) {
                continue;
            }
            let report = match &source.spec().origin {
                Origin::Formula(formula) if self.in_arguments.contains(&owner) => {
                    let inputs = Inputs {
                        readings: out.readings(),
                        now,
                        unix_time: chrono::Utc::now().timestamp(),
                    };
                    compute_one(source.spec(), formula, inputs)
                }
                Origin::Formula(_) => continue,
                _ => source.poll(&mut self.runs, out.readings(), is_urgent, now),
            };
            self.awaits_input |=
                source.lacks_input() && matches!(report.outcome, Outcome::Waiting { .. });
            if out.readings().report(&owner).map(|known| &**known) != Some(&report) {
                out.set_report(owner, Some(Arc::new(report)));
            }
        }
    }
}

/// Works out every source that has a `value`, from the readings as they are now.
pub(crate) fn compute(specs: &[SourceSpec], readings: &mut Readings, now: Now) {
    for spec in specs {
        if let Origin::Formula(formula) = &spec.origin {
            let inputs = Inputs {
                readings,
                now: now.instant,
                unix_time: now.wall.timestamp(),
            };
            let report = compute_one(spec, formula, inputs);
            readings.set_report(spec.metric(), Some(Arc::new(report)));
        }
    }
}

fn compute_one(spec: &SourceSpec, formula: &Formula, inputs: Inputs<'_>) -> Report {
    let outcome = match formula.evaluate(inputs) {
        Ok(result) => Outcome::Read {
            output: Arc::new(
                spec.parser
                    .number(&spec.metric(), result.number, result.unit),
            ),
            good_until: inputs.now + BRIEF,
        },
        Err(SourceError::MissingInput(Gap { due: Some(due), .. })) => Outcome::Waiting { due },
        Err(error) => Outcome::Failed(error.to_string().into()),
    };
    Report {
        outcome,
        rows: Vec::new(),
    }
}
