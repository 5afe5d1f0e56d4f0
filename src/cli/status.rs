//! `faceplate status`: what the running daemon sees and shows.

use std::io::{self, Write};

use super::Outcome;
use super::remote::{call, unexpected};
use crate::metrics::name::Metric;
use crate::metrics::value::Unit;
use crate::remote::control::{Reply, Request};
use crate::remote::status::Status;
use crate::screen::format::{self, Style};
use crate::text::printable;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Print it as JSON
    #[arg(long)]
    json: bool,
}

pub(crate) fn run(arguments: &Arguments) -> Outcome {
    let Reply::Status(status) = call(&Request::Status)? else {
        return unexpected();
    };
    let text = if arguments.json {
        crate::text::json(&status)
    } else {
        report(&status)
    };
    Ok(io::stdout().write_all(text.as_bytes())?)
}

fn report(status: &Status) -> String {
    let mut text = String::new();
    let mut section = |name: &str, lines: Vec<String>| {
        let names = [name].into_iter().chain(std::iter::repeat(""));
        text.extend(
            names
                .zip(lines)
                .map(|(name, line)| format!("{name:<9} {}\n", printable(&line))),
        );
    };
    let (link, counters) = (&status.link, status.counters);
    let port = link.port.as_deref().unwrap_or_default();
    let speed = link
        .baud
        .map(|baud| format!(" at {baud} baud"))
        .unwrap_or_default();
    section(
        "link",
        vec![
            link.problem
                .as_ref()
                .map_or(format!("connected on {port}{speed}"), |why| {
                    format!("waiting: {why}")
                }),
        ],
    );
    section(
        "model",
        status
            .model
            .iter()
            .map(|model| {
                link.firmware
                    .as_ref()
                    .map_or(model.clone(), |firmware| format!("{model} ({firmware})"))
            })
            .collect(),
    );
    let mut config = vec![status.config.path.clone().unwrap_or("built in".into())];
    if let Some(error) = &status.config.error {
        config.push("The file as it stands is NOT in use:".into());
        config.extend(error.lines().map(Into::into));
    }
    config.extend(status.config.problems.iter().cloned());
    section("config", config);
    section(
        "screen",
        status.screen.iter().map(|row| format!("│{row}│")).collect(),
    );
    section(
        "locate",
        status
            .locating
            .then(|| "flashing".into())
            .into_iter()
            .collect(),
    );
    section(
        "watchdog",
        status
            .watchdog_seconds
            .iter()
            .map(|seconds| format!("{seconds} s"))
            .collect(),
    );
    let alerts = status.alerts.iter().map(|alert| {
        format!(
            "{} {}: {}{}",
            alert.level.name(),
            alert.id,
            alert.text,
            if alert.acknowledged {
                " (acknowledged)"
            } else {
                ""
            }
        )
    });
    section(
        "alerts",
        if status.alerts.is_empty() {
            vec!["none".into()]
        } else {
            alerts.collect()
        },
    );
    let traffic = format!(
        "{} commands, {} B sent, {} B received",
        counters.commands, counters.bytes_sent, counters.bytes_received
    );
    let faults = format!(
        "{} time-outs, {} refusals, {} B of noise",
        counters.timeouts, counters.refusals, counters.noise_bytes
    );
    section(
        "counters",
        vec![
            traffic,
            faults,
            format!(
                "{} connects, {} module reboots",
                counters.connects, counters.module_reboots
            ),
        ],
    );
    let reading = |(name, value): (&String, &serde_json::Value)| {
        let unit = name
            .parse::<Metric>()
            .ok()
            .and_then(|metric| metric.field.entry().unit)
            .unwrap_or(Unit::Plain);
        let number = value
            .as_f64()
            .map(|number| format::number(number, unit, Style::default(), usize::MAX));
        format!(
            "{name:<26} {}",
            number
                .as_deref()
                .or(value.as_str())
                .unwrap_or(format::MISSING)
        )
    };
    section("readings", status.readings.iter().map(reading).collect());
    text
}
