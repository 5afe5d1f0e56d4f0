//! One set of readings for a command that runs once, and what to tell the user about their sources.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::clock::Now;
use crate::config::Config;
use crate::health;
use crate::metrics::catalog::Family;
use crate::metrics::name::Metric;
use crate::metrics::readings::{Group, Outcome, Readings};
use crate::metrics::sources::{self, SourceSpec};
use crate::metrics::{Collector, Demand};
use crate::text::printable;

/// How long the host's own metrics are waited for. A dead mount never answers.
const HOST_TIMEOUT: Duration = Duration::from_secs(2);
/// How long a source may take before the user is told what the wait is for.
const QUIET_WAIT: Duration = Duration::from_millis(500);
const WAIT_STEP: Duration = Duration::from_millis(100);

pub(crate) struct Snapshot {
    pub readings: Readings,
    /// When collecting began. As of then, no value has gone stale while a slow source was waited
    /// for.
    pub now: Now,
}

/// Waits for each demanded source up to its time-out, and for rates.
pub(crate) fn collect(config: &Config, demand: Demand) -> Snapshot {
    // The log would only repeat what the command is about to say of each source.
    log::set_max_level(log::LevelFilter::Error);
    let now = Now::read();
    let needed = sources::with_inputs(&config.sources, &demand.metrics);
    let needs_health = needed
        .iter()
        .any(|metric| metric.family() == Family::Health)
        || demand.groups().contains(&Group::Health);

    let mut announced = BTreeSet::new();
    let mut announce = |readings: &Readings| {
        if now.instant.elapsed() < QUIET_WAIT {
            return;
        }
        for source in awaited(&config.sources, readings) {
            if announced.insert(source.metric()) {
                let limit = humantime::format_duration(source.timeout);
                note(&format!("waiting up to {limit} for {}", source.metric()));
            }
        }
    };
    let mut collector = Collector::default();
    let mut readings = Readings::default();
    collector.demand(demand);
    collector.settle_with(&mut readings, HOST_TIMEOUT, |_, so_far| announce(so_far));
    while awaited(&config.sources, &readings).next().is_some() {
        announce(&readings);
        collector.settle(&mut readings, WAIT_STEP);
    }
    if needs_health {
        let report = health::run_once(&health::Host::from_environment(), &config.health);
        report.publish(&mut readings, now.instant);
    }
    crate::process::kill_all();
    sources::compute(&config.sources, &mut readings, now);
    Snapshot { readings, now }
}

/// The sources and checks whose first run is under way.
fn awaited<'a>(
    sources: &'a [SourceSpec],
    readings: &Readings,
) -> impl Iterator<Item = &'a SourceSpec> {
    sources.iter().filter(|source| {
        let outcome = readings
            .report(&source.metric())
            .map(|report| &report.outcome);
        matches!(outcome, Some(Outcome::Waiting { due }) if Instant::now() < *due)
    })
}

/// Says something on standard error, so that the output proper can be piped.
pub(crate) fn note(text: &str) {
    let _ = writeln!(io::stderr(), "note: {}", printable(text));
}

impl Snapshot {
    /// Why a value of a source or a check is missing or is not a number, if so.
    pub(crate) fn problem(&self, metric: &Metric) -> Option<Arc<str>> {
        let now = self.now.instant;
        let output = self.readings.report(metric)?.output(now);
        match self.readings.get(metric, now) {
            Some(_) => output?.problems.get(metric).cloned(),
            None => self.readings.gap(metric, now).reason,
        }
    }

    /// The names in a source's output: those that `fields` can pick from, or else those of its
    /// fields.
    pub(crate) fn found_fields(&self, source: &SourceSpec) -> Vec<Arc<str>> {
        let report = self.readings.report(&source.metric());
        let Some(output) = report.and_then(|report| report.output(self.now.instant)) else {
            return Vec::new();
        };
        if !output.found.is_empty() {
            return output.found.clone();
        }
        let metrics = output.values.keys().chain(output.problems.keys());
        let keys: BTreeSet<_> = metrics.filter_map(Metric::key).cloned().collect();
        keys.into_iter().collect()
    }
}
