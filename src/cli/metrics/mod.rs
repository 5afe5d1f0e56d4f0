//! `faceplate metrics`: every metric, with its value on this host.

mod collect;

use std::collections::BTreeSet;
use std::io::{self, Write};

pub(super) use self::collect::{Snapshot, collect, note};
use super::{ConfigFlag, Outcome};
use crate::config::Config;
use crate::metrics::catalog::{CATALOG, Field};
use crate::metrics::name::Metric;
use crate::metrics::sources::formats::MAX_FOUND;
use crate::metrics::{Demand, SourceSpec};
use crate::screen::format::{self, Style};
use crate::text::printable;

#[derive(clap::Args)]
#[command(
    after_help = "It runs the config's sources and checks, and waits for each up to its time-out. For the values of probes, fans and alerts, use `faceplate status`."
)]
pub(crate) struct Arguments {
    #[command(flatten)]
    config: ConfigFlag,
}

pub(crate) fn run(arguments: &Arguments) -> Outcome {
    crate::logging::start(false);
    let config = arguments.config.load()?.config;
    let mut demand = Demand::everything(config.sources.clone());
    demand.metrics.insert(Field::HealthState.into());
    let listing = Listing {
        config: &config,
        snapshot: collect(&config, demand),
    };
    let mut out = io::stdout().lock();
    for entry in CATALOG {
        for line in listing.lines(entry.field) {
            writeln!(out, "{}", printable(line.trim_end()))?;
        }
    }
    Ok(())
}

struct Listing<'a> {
    config: &'a Config,
    snapshot: Snapshot,
}

impl Listing<'_> {
    /// A line for each instance of `field`, or one with no value if there is none.
    fn lines(&self, field: Field) -> Vec<String> {
        let about = field.entry().about;
        if matches!(field, Field::Source | Field::Check) {
            let sources = self.config.sources.iter();
            let own = sources.filter(|source| source.metric().field == field);
            let mut lines = vec![self.line(&Metric::of(field, &"NAME".into()), about)];
            lines.extend(own.flat_map(|source| self.source_lines(source)));
            return lines;
        }
        let readings = self.snapshot.readings.iter(self.snapshot.now.instant);
        let mut metrics: Vec<&Metric> = readings
            .map(|(metric, _)| metric)
            .filter(|metric| metric.field == field)
            .collect();
        // Core 2 comes before core 10.
        metrics.sort_by_key(|metric| {
            let name = metric.instance.as_ref()?;
            Some((name.parse::<u32>().ok(), name))
        });
        let Some((first, others)) = metrics.split_first() else {
            return vec![self.line(&field.into(), about)];
        };
        let mut lines = vec![self.line(first, about)];
        lines.extend(others.iter().map(|metric| self.line(metric, "")));
        lines
    }

    /// A source's own value and each field, with the reason for any that is missing.
    fn source_lines(&self, source: &SourceSpec) -> Vec<String> {
        let owner = source.metric();
        let report = self.snapshot.readings.report(&owner);
        let output = report.and_then(|report| report.output(self.snapshot.now.instant));
        let mut metrics = BTreeSet::from([&owner]);
        if let Some(output) = output {
            metrics.extend(output.values.keys().filter(|metric| metric.key().is_some()));
            metrics.extend(output.problems.keys());
        }
        let mut lines = Vec::new();
        for metric in metrics {
            let problem = self.snapshot.problem(metric);
            lines.push(self.line(metric, problem.as_deref().unwrap_or_default()));
        }
        if let Some(output) = output
            && !output.found.is_empty()
        {
            lines.push("  `fields` can take these from its output:".into());
            lines.extend(output.found.iter().map(|name| format!("    {name}")));
            if output.found.len() == MAX_FOUND {
                lines.push(format!("    (only the first {MAX_FOUND} are listed)"));
            }
        }
        lines
    }

    fn line(&self, metric: &Metric, remark: &str) -> String {
        let style = Style {
            decimals: None,
            degrees: self.config.display.degrees,
        };
        let value = self
            .snapshot
            .readings
            .get(metric, self.snapshot.now.instant);
        let value = format::value(value, style);
        format!("{:<26} {value:<18} {remark}", metric.to_string())
    }
}
