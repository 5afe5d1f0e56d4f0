//! `faceplate health`: runs the health checks once.

use std::io::{self, Write};

use super::{ConfigFlag, Failure, Outcome};
use crate::health::{self, Host, Report, Settings, State};
use crate::text;

/// A longer id does not push every other row to the right.
const MAX_ID_WIDTH: usize = 32;

#[derive(clap::Args)]
#[command(after_help = "It needs no daemon and no module. \
    With FACEPLATE_HOST_ROOT set, it reads `proc` and `sys` under that folder.\n\n\
    Exit status: 1 if any check is at warning or critical, 2 for bad usage or config, otherwise 0.")]
pub(crate) struct Arguments {
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Read the drives and the BMC as root, and leave the result for the daemon.
    /// faceplate-health.timer runs this
    #[arg(long, conflicts_with_all = ["json", "config"])]
    gather: bool,
    #[command(flatten)]
    config: ConfigFlag,
}

pub(crate) fn run(arguments: &Arguments) -> Outcome {
    let host = Host::from_environment();
    if !host.root().is_dir() {
        return Err(Failure::Usage(format!(
            "FACEPLATE_HOST_ROOT is {}, which is not a folder: name the one that holds `proc` and `sys`",
            host.root().display()
        )));
    }
    if arguments.gather {
        return health::gather(&host).map_err(|error| Failure::Failed(error.to_string()));
    }
    let settings = arguments.config.load()?.config.health;
    let report = health::run_once(&host, &settings);
    let output = if arguments.json {
        text::json(&report)
    } else {
        table(&report, &settings)
    };
    let written = io::stdout().write_all(output.as_bytes());
    // A fault sets the exit status even if nobody reads the output to its end.
    match report.problems() {
        0 => Ok(written?),
        1 => Err(Failure::Failed("1 check found a fault".into())),
        count => Err(Failure::Failed(format!("{count} checks found a fault"))),
    }
}

fn table(report: &Report, settings: &Settings) -> String {
    if settings.kinds.is_empty() {
        return "Every check is turned off under [health] in the config.\n".to_owned();
    }
    if report.checks.is_empty() {
        return "This host has nothing that faceplate can check.\n".to_owned();
    }
    let lengths = report.checks.iter().map(|check| check.id.chars().count());
    let width = lengths.max().unwrap_or(0).min(MAX_ID_WIDTH);
    let mut table = String::new();
    for check in &report.checks {
        let state = check.state.name();
        table += &format!("{state:<8}  {:<width$}  {}\n", check.id, check.text);
        if check.state != State::Ok && !check.detail.is_empty() {
            table += &format!("{:<8}  {}\n", "", check.detail);
        }
    }
    table
}
