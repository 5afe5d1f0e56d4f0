//! The command line: one file for each subcommand.

mod emulate;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::text::printable;

/// Turns a Crystalfontz character LCD into a server's front panel
#[derive(Parser)]
#[command(name = "faceplate", version, after_help = "Exit status: 0 done, 1 failed, 2 bad usage or config.")]
struct Arguments {
    #[command(subcommand)]
    action: Action,
}

#[derive(Subcommand)]
enum Action {
    /// Serve an emulated module on a pty, for any program to drive
    Emulate(emulate::Arguments),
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

/// Runs the `faceplate` command with this process's arguments.
pub fn main() -> ExitCode {
    let outcome: Outcome = match Arguments::parse().action {
        Action::Emulate(arguments) => emulate::run(&arguments),
    };
    let (status, message) = match outcome {
        Ok(()) | Err(Failure::OutputClosed) => return ExitCode::SUCCESS,
        Err(Failure::Failed(message)) => (1, message),
        Err(Failure::Usage(message)) => (2, message),
    };
    let lines: Vec<_> = message.lines().map(printable).collect();
    let _ = writeln!(io::stderr(), "error: {}", lines.join("\n"));
    ExitCode::from(status)
}
