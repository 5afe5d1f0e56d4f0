//! `faceplate run`: the daemon.

use std::thread;
use std::time::Duration;

use super::{ConfigFlag, Failure, Outcome};
use crate::config::Diagnostic;
use crate::daemon::event_loop::{EventLoop, Options};
use crate::daemon::failed_start;
use crate::daemon::reload::Origin;
use crate::daemon::signals::StopSignals;
use crate::logging;
use crate::panel::address::Device;
use crate::protocol::model::Model;
use crate::remote::control;
use crate::state_file::state_directory;

#[derive(clap::Args)]
#[command(
    after_help = "It waits for a module that is not there yet. SIGHUP reloads the config, and SIGTERM stops it cleanly.\n\n\
    Example:\n  faceplate run --device /dev/ttyS0\n\n\
    Environment:\n  FACEPLATE_SOCKET  the control socket's path\n  STATE_DIRECTORY   where settings from the menu and `notify` messages are kept"
)]
pub(crate) struct Arguments {
    #[command(flatten)]
    config: ConfigFlag,
    /// The module's port: auto (USB), /dev/ttyS0, i2c:/dev/i2c-1[@0x2a] or spi:/dev/spidev0.0 [default: as in the config, else auto]
    #[arg(long, value_name = "DEVICE")]
    device: Option<Device>,
    #[arg(long, value_name = "MODEL", help = format!(
        "{}. Needed only for a module that cannot say what it is, such as a CFA634 on a serial port",
        Model::names(|_| true)
    ))]
    model: Option<Model>,
    /// Log every packet, decoded. That includes the keys of a PIN
    #[arg(long)]
    trace: bool,
}

pub(crate) fn run(arguments: Arguments) -> Outcome {
    logging::start_thread(arguments.trace).map_err(StartError::System)?;
    let origin = Origin {
        path: arguments.config.config,
        device: arguments.device,
        model: arguments.model,
        stand_in: None,
    };
    let options = Options {
        origin: origin.clone(),
        socket: Some(control::daemon_path()),
        state_directory: Some(state_directory()),
        pretend: false,
        host: crate::health::Host::from_environment(),
    };
    let (event_loop, signals) = start(options).inspect_err(|error| {
        failed_start::disarm(&state_directory());
        if let StartError::Config(reason) = error {
            failed_start::show_reason(&origin, reason);
        }
    })?;
    event_loop
        .run(signals)
        .map_err(|why| Failure::Failed(why.to_string()))
}

#[derive(Debug, thiserror::Error)]
pub(super) enum StartError {
    #[error("{0}")]
    Config(Diagnostic),
    #[error("cannot start: {0}; check the limits on threads and open files")]
    System(#[from] std::io::Error),
}

impl From<StartError> for Failure {
    fn from(error: StartError) -> Self {
        match error {
            StartError::Config(_) => Self::Usage(error.to_string()),
            StartError::System(_) => Self::Failed(error.to_string()),
        }
    }
}

/// Loads the config and starts the daemon's threads, apart from the menu thread.
pub(super) fn start(options: Options) -> Result<(EventLoop, StopSignals), StartError> {
    exit_on_panic();
    let document = options.origin.find().map_err(StartError::Config)?;
    let loaded = options
        .origin
        .resolve(&document)
        .map_err(StartError::Config)?;
    // Caught before the link starts, so that no signal can leave a watchdog armed.
    let signals = StopSignals::catch()?;
    let event_loop = EventLoop::start(options, document, loaded)?;
    Ok((event_loop, signals))
}

/// A daemon with one dead thread would look alive. With none, the module's timers act and systemd restarts it.
fn exit_on_panic() {
    std::panic::set_hook(Box::new(|panic| {
        // The report may wait for ever for a log that nobody reads.
        let timer = thread::Builder::new().name("abort".into()).spawn(|| {
            thread::sleep(Duration::from_secs(2));
            std::process::abort();
        });
        crate::emulator::terminal::restore();
        if timer.is_ok() {
            let thread = thread::current();
            let name = thread.name().unwrap_or("unnamed");
            logging::panic(&format!("thread '{name}' {panic}"));
        }
        std::process::abort();
    }));
}
