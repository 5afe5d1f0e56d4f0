//! `faceplate metrics`: every metric, with its value on this host.

use std::io::{self, Write};
use std::time::{Duration, Instant};

use super::{ConfigFlag, Outcome};
use crate::metrics::catalog::{CATALOG, Field};
use crate::metrics::name::Metric;
use crate::metrics::readings::Readings;
use crate::metrics::{Collector, Demand};
use crate::screen::format::{self, Style};
use crate::text::printable;

/// A dead mount or a hung command is not waited for any longer.
const PATIENCE: Duration = Duration::from_secs(2);

#[derive(clap::Args)]
#[command(
    after_help = "Probes, fans and alerts are the running daemon's: `faceplate status` shows their values."
)]
pub(crate) struct Arguments {
    #[command(flatten)]
    config: ConfigFlag,
}

/// One set of readings, with rates.
pub(crate) fn collect(demand: Demand) -> Readings {
    let (mut collector, mut readings) = (Collector::default(), Readings::default());
    collector.demand(demand);
    collector.settle(&mut readings, PATIENCE);
    crate::process::kill_all();
    readings
}

pub(crate) fn run(arguments: &Arguments) -> Outcome {
    crate::logging::start(false);
    let config = arguments.config.load()?.config;
    let (start, readings) = (
        Instant::now(),
        collect(Demand::everything(config.sources.clone())),
    );
    let mut out = io::stdout().lock();
    for entry in CATALOG {
        let mut metrics: Vec<Metric> = readings
            .iter(start)
            .map(|(metric, _)| metric.clone())
            .filter(|metric| metric.field == entry.field)
            .collect();
        metrics.sort_by_key(|metric| {
            metric
                .instance
                .as_ref()
                .map(|name| (name.parse::<u32>().ok(), name.clone()))
        });
        if entry.field == Field::Source {
            metrics = config
                .sources
                .iter()
                .map(|source| Metric::of(Field::Source, &source.name))
                .collect();
        }
        if metrics.is_empty() {
            metrics.push(match entry.field {
                Field::Source => Metric::of(entry.field, &"NAME".into()),
                field => field.into(),
            });
        }
        for (index, metric) in metrics.iter().enumerate() {
            let value = format::value(
                readings.get(metric, start),
                Style {
                    decimals: None,
                    degrees: config.display.degrees,
                },
            );
            let line = format!(
                "{:<26} {value:<18} {}",
                metric.to_string(),
                if index == 0 { entry.about } else { "" }
            );
            writeln!(out, "{}", printable(line.trim_end()))?;
        }
    }
    Ok(())
}
