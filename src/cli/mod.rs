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

/// Turns a Crystalfontz character LCD into a server's front panel
#[derive(Parser)]
#[command(
    name = "faceplate",
    version,
    after_help = "Exit status: 0 done, 1 failed, 2 bad usage or config."
)]
struct Arguments {
    #[command(subcommand)]
    action: Action,
}

#[derive(Subcommand)]
enum Action {
    /// Run the daemon on a real module
    Run(run::Arguments),
    /// Try it with no hardware: the same daemon on an emulated module, in the terminal
    Demo(demo::Arguments),
    /// Find the mistakes in a config
    Check(check::Arguments),
    /// Print the pages with this host's values
    Preview(preview::Arguments),
    /// List every metric, with its value on this host
    Metrics(metrics::Arguments),
    /// Check this host's arrays, drives, file systems, services and power
    Health(health::Arguments),
    /// Find modules, and print their model, firmware, baud rate, probes and fans
    Probe(probe::Arguments),
    /// Send a module one command, store its boot screen, or test it
    Device(device::Arguments),
    /// Serve an emulated module on a pty, for any program to drive
    Emulate(emulate::Arguments),
    /// Show the running daemon's link, screen, alerts and readings
    Status(status::Arguments),
    /// Mirror the real panel in the terminal, with its keys
    Watch,
    /// Press a key on the panel
    Key(remote::KeyArguments),
    /// Put a message on the panel, or take one off
    Notify(remote::NotifyArguments),
    /// Flash the panel until someone presses a key, to find this server
    Locate(remote::LocateArguments),
    /// Make the running daemon read its config again, and say if that fails
    Reload,
    /// Write the systemd units, udev and polkit rules, man pages and completions
    Assets(assets::Arguments),
}

#[derive(clap::Args)]
struct ConfigFlag {
    /// The config file [default: $XDG_CONFIG_HOME/faceplate/config.toml, else /etc/faceplate/config.toml, else none]
    #[arg(long, value_name = "F")]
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
    /// Whoever read the output has gone, as `head` does.
    OutputClosed,
}

/// For writes to standard output. Other I/O errors need their own words.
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
