//! `faceplate run`: the daemon.

use std::thread;

use crossbeam_channel::Sender;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

use super::{ConfigFlag, Failure, Outcome};
use crate::daemon::event_loop::{EventLoop, Message, Options, ShutdownOutcome};
use crate::daemon::handover;
use crate::daemon::reload::Origin;
use crate::logging;
use crate::panel::address::Device;
use crate::protocol::model::Model;
use crate::remote::control;
use crate::settings::SettingsFile;

#[derive(clap::Args)]
#[command(
    after_help = "It waits for a module that is not there yet. SIGHUP reloads the config, and SIGTERM stops it cleanly.\n\n\
    Environment:\n  FACEPLATE_SOCKET  the control socket's path\n  STATE_DIRECTORY   where settings from the menu are saved"
)]
pub(crate) struct Arguments {
    #[command(flatten)]
    config: ConfigFlag,
    /// auto, a tty, i2c:/dev/i2c-1[@0x2a] or spi:/dev/spidev0.0 [default: as in the config, else auto]
    #[arg(long, value_name = "D")]
    device: Option<Device>,
    /// cfa533, cfa633, cfa634 or cfa635; needed only for a CFA634 that is not on USB
    #[arg(long, value_name = "M")]
    model: Option<Model>,
    /// Log every packet, decoded. That includes the keys of a PIN
    #[arg(long)]
    trace: bool,
}

pub(crate) fn run(arguments: Arguments) -> Outcome {
    logging::start(arguments.trace);
    let origin = Origin {
        path: arguments.config.config,
        device: arguments.device,
        model: arguments.model,
        stand_in: None,
    };
    let options = Options {
        origin,
        socket: Some(control::daemon_path()),
        settings: Some(SettingsFile::locate()),
        pretend: false,
    };
    let inherited = handover::is_pending();
    let shell = start(options)
        .inspect_err(|_| drop(handover::disarm().inspect_err(|why| log::error!("{why}"))))?;
    match shell.run().map_err(Failure::Failed)? {
        ShutdownOutcome::NeverConnected if inherited => {
            handover::disarm().map_err(Failure::Failed)?
        }
        _ => handover::forget(),
    }
    Ok(())
}

/// Loads the config and starts the daemon's threads. SIGTERM and SIGINT then stop it cleanly.
pub(crate) fn start(options: Options) -> Result<EventLoop, Failure> {
    exit_on_panic();
    let document = options.origin.find()?;
    let loaded = options.origin.resolve(&document)?;
    let failed = |error| {
        Failure::Failed(format!(
            "cannot start: {error}; check the limits on threads and open files"
        ))
    };
    // Caught before the link starts, so that no signal can leave a watchdog armed.
    let signals = Signals::new([SIGINT, SIGTERM]).map_err(failed)?;
    let shell = EventLoop::start(options, document, loaded).map_err(failed)?;
    stop_on(signals, shell.sender()).map_err(failed)?;
    Ok(shell)
}

fn stop_on(mut signals: Signals, daemon: Sender<Message>) -> std::io::Result<()> {
    let forward = move || {
        signals
            .forever()
            .for_each(|_| drop(daemon.send(Message::Stop)))
    };
    thread::Builder::new()
        .name("signals".into())
        .spawn(forward)
        .map(drop)
}

/// A daemon with one dead thread would look alive. With none, the module's timers act and systemd restarts it.
fn exit_on_panic() {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        // The report waits for a log that nobody reads. SIGALRM then ends the process all the same.
        nix::unistd::alarm::set(2);
        crate::emulator::terminal::restore();
        report(panic);
        std::process::abort();
    }));
}
