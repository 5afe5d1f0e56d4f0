//! `faceplate health`: runs the health checks once.

use std::io::{self, Write};

use super::{ConfigFlag, Failure, Outcome};
use crate::health::{self, Host};
use crate::text;

#[derive(clap::Args)]
#[command(after_help = "It needs no daemon and no module. \
    Exit status: 1 if any check is at warning or critical, 2 for bad usage or config, else 0.")]
pub(crate) struct Arguments {
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    config: ConfigFlag,
}

pub(crate) fn run(arguments: &Arguments) -> Outcome {
    let config = arguments.config.load()?.config;
    let report = health::run_once(&Host::from_environment(), &config.health);
    write!(io::stdout(), "{}", text::json(&report))?;
    match report.problems() {
        0 => Ok(()),
        count => Err(Failure::Failed(format!("{count} checks found a fault"))),
    }
}
