//! `faceplate demo`: the real daemon on an emulated module, drawn in the terminal.

use std::collections::VecDeque;
use std::fs::{self, DirBuilder};
use std::io::{self, Write};
use std::os::unix::fs::DirBuilderExt;
use std::path::Path;
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, at, bounded, never, select, tick};

use super::{ConfigFlag, Failure, Outcome, run};
use crate::daemon::event_loop::Options;
use crate::daemon::message::Message;
use crate::daemon::reload::Origin;
use crate::emulator::console::Frames;
use crate::emulator::terminal::{self, Input, Terminal};
use crate::emulator::{Control, Emulator, Setup, Snapshot, text};
use crate::logging;
use crate::panel::address::Device;
use crate::protocol::model::Model;
use crate::remote::control;
use crate::state_file::state_directory;

const CONFIG: &str = include_str!("demo.toml");
const LOG_LINES: usize = 20;

#[derive(clap::Args)]
#[command(
    after_help = "The pages show this host's real values. Power, menu and alert commands are only pretended.\n\
    Arrows, Enter and Esc are the keypad, and q quits. Without a terminal it prints each frame."
)]
pub(crate) struct Arguments {
    /// cfa533, cfa633, cfa634 or cfa635. Only the CFA633 has fans, and only the CFA635 has LEDs
    /// [default: as in the config, else cfa633]
    #[arg(long, value_name = "M")]
    model: Option<Model>,
    /// Try this config in place of the demo's own
    #[arg(long, value_name = "F")]
    config: Option<std::path::PathBuf>,
}

pub(crate) fn run(arguments: Arguments) -> Outcome {
    let named = arguments
        .config
        .is_some()
        .then(|| {
            ConfigFlag {
                config: arguments.config.clone(),
            }
            .load()
        })
        .transpose()?;
    let model = arguments
        .model
        .or(named.as_ref().and_then(|loaded| loaded.config.target.model))
        .unwrap_or(Model::Cfa633);
    let spec = model.spec();
    let mut setup = Setup::new(spec)
        .with_probes(if spec.has_probes() { 2 } else { 0 })
        .with_fans(if spec.has_fans() { 3 } else { 0 });
    // The config's own probes, so that its pages and curves have something to follow.
    if let Some(loaded) =
        named.filter(|loaded| spec.has_probes() && !loaded.config.probes.is_empty())
    {
        setup.probes = loaded
            .config
            .probes
            .keys()
            .take(32)
            .map(|&id| (id, 25.0))
            .collect();
    }
    let unique = std::time::SystemTime::UNIX_EPOCH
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
    let outcome = Emulator::start(setup, 0, &directory.join("lcd"))
        .map_err(failed)
        .and_then(|emulator| show(Arc::new(emulator), model, arguments.config.as_deref()));
    let _ = fs::remove_dir_all(&directory);
    outcome
}

fn show(emulator: Arc<Emulator>, model: Model, config: Option<&Path>) -> Outcome {
    let device = Some(Device::Serial(emulator.path().to_owned()));
    let origin = Origin {
        path: config.map(Path::to_owned),
        device,
        model: Some(model),
        stand_in: Some(CONFIG),
    };
    // It must not be taken for the real daemon, or touch that one's settings.
    let state_directory = std::env::var_os("STATE_DIRECTORY").map(|_| state_directory());
    let options = Options {
        origin,
        socket: control::named_path(),
        state_directory,
        pretend: true,
        host: crate::health::Host::from_environment(),
    };
    let (log, lines) = bounded(LOG_LINES * 4);
    let interactive = Terminal::is_available();
    if interactive {
        logging::divert(log);
    } else {
        logging::start_thread(false).map_err(run::cannot_start)?;
    }
    let (event_loop, signals) = run::start(options)?;
    let terminal = interactive.then(Terminal::open).transpose()?;
    let (daemon, shown, has_pin) = (event_loop.sender(), emulator.clone(), config.is_none());
    let (done, outcome) = bounded(1);
    thread::Builder::new().name("view".into()).spawn(move || {
        let _ = done.send(match terminal {
            Some(terminal) => draw(&shown, terminal, &lines, has_pin),
            None => print(&shown),
        });
        let _ = daemon.send(Message::Stop);
    })?;
    // Whatever it could not make safe is only emulated.
    let _ = event_loop.run(signals);
    emulator.stop();
    let outcome = outcome
        .recv_timeout(Duration::from_secs(1))
        .unwrap_or(Ok(()));
    terminal::restore();
    Ok(outcome?)
}

fn print(emulator: &Emulator) -> io::Result<()> {
    let mut frames = Frames::default();
    loop {
        select! {
            recv(emulator.changes()) -> change => match change {
                Ok(now) => frames.offer(text::frame(now.spec, &now.state.screen, now.state.leds), now.at),
                Err(_) => return io::stdout().write_all(frames.take().as_bytes()),
            },
            recv(frames.due().map_or_else(never, at)) -> _ => io::stdout().write_all(frames.take().as_bytes())?,
        }
    }
}

/// The faults that letters switch on and off.
#[derive(Default)]
struct Mischief {
    hot: bool,
    stalled: bool,
}

impl Mischief {
    fn control(&mut self, letter: char, now: &Snapshot) -> Option<Control> {
        let flip = |state: &mut bool| !std::mem::replace(state, !*state);
        Some(match letter {
            'h' => Control::Heat(if flip(&mut self.hot) { 100.0 } else { 0.0 }),
            's' => Control::Stall(0, flip(&mut self.stalled)),
            'p' => match *now.probes.first()? {
                (probe, Some(_)) => Control::FailProbe(probe),
                (probe, None) => Control::Probe(probe, 25.0),
            },
            'r' => Control::Reboot,
            'u' if now.state.plugged => Control::Unplug { keep_power: true },
            'u' => Control::Replug,
            _ => return None,
        })
    }
}

fn draw(
    emulator: &Emulator,
    mut terminal: Terminal,
    lines: &Receiver<String>,
    has_pin: bool,
) -> io::Result<()> {
    let (inputs, second) = (terminal.inputs(), tick(Duration::from_secs(1)));
    let (mut log, mut mischief, mut newest_event) =
        (VecDeque::new(), Mischief::default(), None::<Instant>);
    while let Ok(now) = emulator.snapshot() {
        let spec = now.spec;
        log.extend(
            now.state
                .events
                .iter()
                .filter(|event| Some(event.0) > newest_event)
                .map(|event| format!("emulator: {}", event.1)),
        );
        newest_event = now.state.events.last().map(|event| event.0);
        log.drain(..log.len().saturating_sub(LOG_LINES));
        let mut view = now.view(format!("faceplate on an emulated {}", spec.label));
        let join = |parts: &[(bool, &str)]| {
            parts
                .iter()
                .filter(|part| part.0)
                .map(|part| part.1)
                .collect::<Vec<_>>()
                .join("   ")
        };
        view.log = log.iter().cloned().collect();
        view.help = vec![
            join(&[
                (spec.keypad, "arrows: pages   Enter: menu   Esc: back"),
                (spec.keypad && has_pin, "PIN: ↑↑↓↓ Enter"),
                (true, "q: quit"),
            ]),
            join(&[
                (spec.has_probes(), "h: heat   p: break probe"),
                (spec.has_fans(), "s: stall fan"),
                (true, "r: reboot module   u: unplug"),
            ]),
        ];
        terminal.draw(&view)?;
        let control = select! {
            recv(inputs) -> input => match input.unwrap_or(Input::Quit) {
                Input::Quit => break,
                Input::Key(key) => Some(Control::Tap(key)),
                Input::Char(letter) => mischief.control(letter, &now),
                Input::Resized => None,
            },
            recv(lines) -> line => { log.extend(line); None }
            recv(emulator.changes()) -> _ => { emulator.changes().try_iter().for_each(drop); None }
            recv(second) -> _ => None,
        };
        log.extend(control.and_then(|control| emulator.apply(control).err()));
    }
    Ok(())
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
