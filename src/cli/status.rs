//! `faceplate status`: what the running daemon sees and shows.

use std::io::{self, Write};

use super::Outcome;
use super::remote::{call, unexpected};
use crate::health::{Check, State};
use crate::metrics::name::Metric;
use crate::metrics::value::Unit;
use crate::panel::state::Counters;
use crate::remote::control::{Reply, Request};
use crate::remote::status::{AlertStatus, ConfigStatus, LinkState, LinkStatus, Status};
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

/// Named sections, of which those with no lines are left out.
#[derive(Default)]
struct Report {
    text: String,
}

impl Report {
    fn section(&mut self, name: &str, lines: impl IntoIterator<Item = String>) {
        for (index, line) in lines.into_iter().enumerate() {
            let heading = if index == 0 { name } else { "" };
            self.text += &format!("{heading:<9} {}\n", printable(&line));
        }
    }
}

fn report(status: &Status) -> String {
    let mut report = Report::default();
    report.section("link", link_lines(&status.link));
    report.section("model", model_line(status));
    report.section("config", config_lines(&status.config));
    report.section("screen", status.screen.iter().map(|row| format!("│{row}│")));
    if status.locating {
        report.section("locate", ["flashing".to_owned()]);
    }
    if let Some(seconds) = status.watchdog_seconds {
        report.section("watchdog", [format!("{seconds} s")]);
    }
    if status.alerts.is_empty() {
        report.section("alerts", ["none".to_owned()]);
    }
    report.section("alerts", status.alerts.iter().map(alert_line));
    report.section("health", health_lines(&status.health));
    report.section("counters", counter_lines(status.counters));
    let readings = status.readings.iter();
    report.section(
        "readings",
        readings.map(|(name, value)| reading_line(name, value)),
    );
    report.text
}

fn link_lines(link: &LinkStatus) -> Vec<String> {
    let problem = link.problem.as_deref();
    if link.state == LinkState::Waiting {
        return vec![format!("waiting: {}", problem.unwrap_or_default())];
    }
    let port = link.port.as_deref().unwrap_or_default();
    let mut lines = vec![match link.baud {
        Some(baud) => format!("connected on {port} at {baud} baud"),
        None => format!("connected on {port}"),
    }];
    lines.extend(problem.map(|problem| format!("PROBLEM: {problem}")));
    lines
}

fn model_line(status: &Status) -> Option<String> {
    let model = status.model.as_ref()?;
    Some(match &status.link.firmware {
        Some(firmware) => format!("{model} ({firmware})"),
        None => model.clone(),
    })
}

fn config_lines(config: &ConfigStatus) -> Vec<String> {
    let mut lines = vec![config.path.clone().unwrap_or("built in".into())];
    if let Some(error) = &config.error {
        lines.push("The saved file was refused, and the old config is still in use:".into());
        lines.extend(error.lines().map(String::from));
    }
    lines.extend(config.problems.iter().cloned());
    lines
}

fn alert_line(alert: &AlertStatus) -> String {
    let mut line = format!("{} {}: {}", alert.level.name(), alert.id, alert.text);
    if alert.acknowledged {
        line += " (acknowledged)";
    }
    line
}

/// Each check that is not ok with its advice, then a count of the rest.
fn health_lines(checks: &[Check]) -> Vec<String> {
    let mut lines = Vec::new();
    let mut ok = 0;
    for check in checks {
        if check.state == State::Ok {
            ok += 1;
            continue;
        }
        lines.push(format!(
            "{} {}: {}",
            check.state.name(),
            check.id,
            check.text
        ));
        if !check.detail.is_empty() {
            lines.push(format!("  {}", check.detail));
        }
    }
    if ok > 0 {
        lines.push(format!("{ok} of {} checks ok", checks.len()));
    }
    lines
}

fn counter_lines(counters: Counters) -> [String; 3] {
    [
        format!(
            "{} commands, {} B sent, {} B received",
            counters.commands, counters.bytes_sent, counters.bytes_received
        ),
        format!(
            "{} time-outs, {} refusals, {} B of noise",
            counters.timeouts, counters.refusals, counters.noise_bytes
        ),
        format!(
            "{} connects, {} module reboots",
            counters.connects, counters.module_reboots
        ),
    ]
}

fn reading_line(name: &str, value: &serde_json::Value) -> String {
    let metric = name.parse::<Metric>().ok();
    let unit = metric.and_then(|metric| metric.field.entry().unit);
    let shown = match value.as_f64() {
        Some(number) => {
            let unit = unit.unwrap_or(Unit::Plain);
            format::number(number, unit, Style::default(), usize::MAX)
        }
        None => value.as_str().unwrap_or(format::MISSING).to_owned(),
    };
    format!("{name:<26} {shown}")
}
