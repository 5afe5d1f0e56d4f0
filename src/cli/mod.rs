//! The command line: one file for each subcommand.

mod assets;
mod check;
mod demo;
mod device;
mod emulate;
mod health;
mod metrics;
mod preview;
mod probe;
mod remote;
mod run;
mod status;
mod watch;

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::config::{self, Diagnostic, Loaded};
use crate::text::printable;
use crate::{clock, logging};

const AFTER_HELP: &str = "\
Examples:
  faceplate demo --broken    see a failed drive, with no hardware
  faceplate check            after you edit the config
  sudo faceplate status      when the panel looks wrong

The manual starts at /usr/share/doc/faceplate/docs/getting-started.md, or in docs/ in the source.

The exit status is 0 for success, 1 for a failure, and 2 for a mistake in the command line or the config.";

/// Turns a Crystalfontz character LCD into a server's front panel
#[derive(Parser)]
#[command(
    name = "faceplate",
    version,
    after_help = AFTER_HELP
)]
struct Arguments {
    #[command(subcommand)]
    action: Action,
}

#[derive(Subcommand)]
enum Action {
    /// Run the daemon, which shows pages and alerts on a real module
    Run(run::Arguments),
    /// Try faceplate with no hardware, on an emulated module in the terminal
    Demo(demo::Arguments),
    /// Find the mistakes in a config
    Check(check::Arguments),
    /// Draw the config's pages in the terminal, with this host's values
    Preview(preview::Arguments),
    /// List the values that pages and alerts can use, as they are on this host
    Metrics(metrics::Arguments),
    /// Check this host's arrays, drives, file systems, services and power
    Health(health::Arguments),
    /// Find modules, and print their model, firmware, baud rate, probes and fans
    Probe(probe::Arguments),
    /// Send a module one command, store its boot screen, or test it
    Device(device::Arguments),
    /// Emulate a module on a virtual serial port, for any program to use
    Emulate(emulate::Arguments),
    /// Show the running daemon's connection, screen, alerts and readings
    Status(status::Arguments),
    /// Show the running daemon's panel in the terminal, and work its keys
    #[command(
        after_help = "The arrows, Enter and Esc press the panel's keys, and q quits. The PIN applies as it does on the panel."
    )]
    Watch,
    /// Press keys on the running daemon's panel
    Key(remote::KeyArguments),
    /// Put a message on the panel, or take one off
    Notify(remote::NotifyArguments),
    /// Flash the panel, so that someone can find this server in the rack
    Locate(remote::LocateArguments),
    /// Apply the config now, and forget alerts about parts that were removed
    #[command(
        after_help = "The daemon also applies the config by itself when you save it. \
        If the config has a mistake, this prints it, and the old config stays in use."
    )]
    Reload,
    /// Write the service files, man pages and shell completions
    Assets(assets::Arguments),
}

#[derive(clap::Args)]
struct ConfigFlag {
    /// The config file [default: ~/.config/faceplate/config.toml if it exists, else /etc/faceplate/config.toml]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
}

impl ConfigFlag {
    fn load(&self) -> Result<Loaded, Diagnostic> {
        config::load(self.config.as_deref())
    }
}

/// Why a subcommand did not finish. The text names the cause and the fix.
#[derive(Debug)]
enum Failure {
    /// Exit status 1.
    Failed(String),
    /// Exit status 2: bad usage or config.
    Usage(String),
    /// The reader of standard output has closed it, as `head` does. The exit status is 0.
    OutputClosed,
}

/// For writes to standard output. Any other I/O error needs a message of its own.
impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::OutputClosed,
            _ => Self::Failed(format!("cannot write the output: {error}")),
        }
    }
}

type Outcome = Result<(), Failure>;

impl From<Diagnostic> for Failure {
    fn from(error: Diagnostic) -> Self {
        Self::Usage(error.to_string())
    }
}

impl Failure {
    fn report(&self) -> ExitCode {
        let (status, message) = match self {
            Self::OutputClosed => return ExitCode::SUCCESS,
            Self::Failed(message) => (1, message),
            Self::Usage(message) => (2, message),
        };
        logging::fatal(message);
        ExitCode::from(status)
    }
}

fn warn(warnings: &[impl ToString]) {
    for warning in warnings {
        let lines: Vec<_> = warning.to_string().lines().map(printable).collect();
        let _ = writeln!(io::stderr(), "warning: {}", lines.join("\n"));
    }
}

/// Runs the `faceplate` command with this process's arguments.
pub fn main() -> ExitCode {
    let action = Arguments::parse().action;
    clock::read_zone();
    let outcome = match action {
        Action::Run(arguments) => run::run(arguments),
        Action::Demo(arguments) => demo::run(&arguments),
        Action::Check(arguments) => check::run(&arguments),
        Action::Preview(arguments) => preview::run(&arguments),
        Action::Metrics(arguments) => metrics::run(&arguments),
        Action::Health(arguments) => health::run(&arguments),
        Action::Probe(arguments) => probe::run(&arguments),
        Action::Device(arguments) => device::run(&arguments),
        Action::Emulate(arguments) => emulate::run(&arguments),
        Action::Status(arguments) => status::run(&arguments),
        Action::Watch => watch::run(),
        Action::Key(arguments) => remote::key(&arguments),
        Action::Notify(arguments) => remote::notify(arguments),
        Action::Locate(arguments) => remote::locate(&arguments),
        Action::Reload => remote::reload(),
        Action::Assets(arguments) => assets::run(&arguments),
    };
    match outcome {
        Ok(()) => {
            logging::flush();
            ExitCode::SUCCESS
        }
        Err(failure) => failure.report(),
    }
}
