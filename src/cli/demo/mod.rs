//! `faceplate demo`: the real daemon on an emulated module, drawn in the terminal.

mod picture;
mod view;

use std::fs::{self, DirBuilder};
use std::os::unix::fs::DirBuilderExt;
use std::path::PathBuf;
use std::sync::Arc;
use std::thread;
use std::time::{Duration, SystemTime};

use crossbeam_channel::bounded;

use self::picture::PictureFile;
use super::{Failure, Outcome, run};
use crate::config::{self, Config};
use crate::daemon::event_loop::Options;
use crate::daemon::message::Message;
use crate::daemon::reload::Origin;
use crate::emulator::terminal::{self, Terminal};
use crate::emulator::{AttachedProbe, Emulator, Setup};
use crate::health::Host;
use crate::logging;
use crate::panel::address::Device;
use crate::protocol::model::Model;
use crate::remote::control;
use crate::state_file::state_directory;

const CONFIG: &str = include_str!("config.toml");
const MAX_PROBES: usize = 32;

#[derive(clap::Args)]
#[command(
    after_help = "The arrows, Enter and Esc are the keypad, and q quits. Without a terminal, each screen is printed.\n\n\
    The pages show this host's real values, and a config's sources and checks really run. \
    Power, menu and alert commands are only logged, so the demo cannot reboot this host.\n\n\
    Examples:\n  faceplate demo --broken\n  faceplate demo --model cfa635 --config my.toml"
)]
pub(crate) struct Arguments {
    #[arg(long, value_name = "MODEL", help = format!(
        "The module to emulate: {} [default: as in the config, else cfa633, which has fans]",
        Model::names(|_| true)
    ))]
    model: Option<Model>,
    /// Try this config in place of the demo's own
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Show the alerts of a made-up host with a degraded array, a failing drive and a failed service
    #[arg(long)]
    broken: bool,
    /// Save a picture of the screen in this file, each time the screen changes
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
}

pub(crate) fn run(arguments: &Arguments) -> Outcome {
    let config = match &arguments.config {
        Some(path) => Some(config::load(Some(path))?.config),
        None => None,
    };
    let configured_model = config.as_ref().and_then(|config| config.target.model);
    let model = arguments
        .model
        .or(configured_model)
        .unwrap_or(Model::Cfa633);

    let unique = SystemTime::UNIX_EPOCH
        .elapsed()
        .unwrap_or_default()
        .subsec_nanos();
    let directory = std::env::temp_dir().join(format!("faceplate-{}-{unique}", std::process::id()));
    let failed = |error| {
        Failure::Failed(format!(
            "cannot start the emulator in {}: {error}; check TMPDIR and /dev/pts",
            directory.display()
        ))
    };
    DirBuilder::new()
        .mode(0o700)
        .create(&directory)
        .map_err(failed)?;
    let setup = module_setup(model, config.as_ref());
    let outcome = Emulator::start(setup, 0, &directory.join("lcd"))
        .map_err(failed)
        .and_then(|emulator| run_daemon(Arc::new(emulator), model, arguments));
    let _ = fs::remove_dir_all(&directory);
    outcome
}

/// A module with what the config refers to, so that its pages and curves have something to follow.
fn module_setup(model: Model, config: Option<&Config>) -> Setup {
    let mut spec = model.spec();
    if let Some(config) = config {
        let uses_scab = !config.probes.is_empty() || config.fans.iter().any(Option::is_some);
        spec = spec.with_scab(config.target.scab.unwrap_or(uses_scab));
    }
    let mut setup = Setup::new(spec)
        .with_probes(if spec.has_probes() { 2 } else { 0 })
        .with_fans(if spec.has_fans() { 3 } else { 0 });
    if let Some(config) = config
        && spec.has_probes()
        && !config.probes.is_empty()
    {
        let ids = config.probes.keys().take(MAX_PROBES);
        setup.probes = ids.map(|&id| AttachedProbe { id, celsius: 25.0 }).collect();
    }
    setup
}

fn run_daemon(emulator: Arc<Emulator>, model: Model, arguments: &Arguments) -> Outcome {
    let origin = Origin {
        path: arguments.config.clone(),
        device: Some(Device::Serial(emulator.path().to_owned())),
        model: Some(model),
        stand_in: Some(CONFIG),
    };
    // The demo has a socket and saves state only if the environment says where, so it cannot disturb a real daemon.
    let keeps_state = std::env::var_os("STATE_DIRECTORY").is_some();
    let options = Options {
        origin,
        socket: control::named_path(),
        state_directory: keeps_state.then(state_directory),
        pretend: true,
        host: if arguments.broken {
            Host::broken_example()
        } else {
            Host::from_environment()
        },
    };
    let (log, log_lines) = bounded(view::LOG_LINES * 4);
    let is_interactive = Terminal::is_available();
    if is_interactive {
        logging::divert(log);
    } else {
        logging::start_thread(false).map_err(run::StartError::System)?;
    }
    let (event_loop, signals) = run::start(options)?;

    let terminal = is_interactive.then(Terminal::open).transpose()?;
    let daemon = event_loop.sender();
    let shown = Arc::clone(&emulator);
    let has_pin = arguments.config.is_none();
    let mut picture = PictureFile::new(arguments.svg.clone());
    let (done, view_outcome) = bounded(1);
    thread::Builder::new().name("view".into()).spawn(move || {
        let outcome = match terminal {
            Some(terminal) => view::draw(&shown, terminal, &log_lines, has_pin, &mut picture),
            None => view::print(&shown, &mut picture),
        };
        let _ = done.send(outcome);
        let _ = daemon.send(Message::Stop);
    })?;
    // An error means that the module was not left safe, which does not matter for an emulated one.
    let _ = event_loop.run(signals);
    emulator.stop();
    let outcome = view_outcome
        .recv_timeout(Duration::from_secs(1))
        .unwrap_or(Ok(()));
    terminal::restore();
    outcome
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::Document;

    #[test]
    fn the_demos_config_is_clean_and_names_the_emulators_probes() {
        let loaded = Document::built_in(CONFIG).resolve().unwrap();
        assert_eq!(loaded.warnings, []);
        assert!(
            loaded
                .config
                .probes
                .into_keys()
                .eq([1, 2].map(crate::emulator::probe_id))
        );
    }
}
