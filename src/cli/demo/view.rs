//! Shows the demo's emulated module: drawn in the terminal, or printed frame by frame.

use std::collections::VecDeque;
use std::io::{self, Write};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, at, never, select, tick};

use super::picture::PictureFile;
use crate::cli::Outcome;
use crate::emulator::console::Frames;
use crate::emulator::terminal::{Input, Terminal};
use crate::emulator::{Control, Emulator, Snapshot, text};
use crate::protocol::model::Spec;

/// How many lines of the log are shown under the module.
pub(super) const LOG_LINES: usize = 20;

/// Prints each new frame, until the emulator stops.
pub(super) fn print(emulator: &Emulator, picture: &mut PictureFile) -> Outcome {
    let mut frames = Frames::default();
    loop {
        select! {
            recv(emulator.changes()) -> change => match change {
                Ok(now) => {
                    picture.update(&now)?;
                    frames.offer(text::frame(now.spec, &now.state.screen, now.state.leds), now.at);
                }
                Err(_) => return Ok(io::stdout().write_all(frames.take().as_bytes())?),
            },
            recv(frames.due().map_or_else(never, at)) -> _ => io::stdout().write_all(frames.take().as_bytes())?,
        }
    }
}

/// The faults that letter keys switch on and off.
#[derive(Default)]
struct Faults {
    hot: bool,
    stalled: bool,
}

impl Faults {
    fn toggle(&mut self, letter: char, now: &Snapshot) -> Option<Control> {
        Some(match letter {
            'h' => {
                self.hot = !self.hot;
                Control::Heat(if self.hot { 100.0 } else { 0.0 })
            }
            's' => {
                self.stalled = !self.stalled;
                Control::Stall(0, self.stalled)
            }
            'p' => match now.probes.first()? {
                probe if probe.celsius.is_some() => Control::FailProbe(probe.id),
                probe => Control::Probe(probe.id, 25.0),
            },
            'r' => Control::Reboot,
            'u' if now.state.plugged => Control::Unplug { keep_power: true },
            'u' => Control::Replug,
            _ => return None,
        })
    }
}

fn help(spec: &Spec, has_pin: bool) -> Vec<String> {
    let mut keys = Vec::new();
    if spec.has_keypad() {
        keys.push("arrows: pages   Enter: menu   Esc: back");
        if has_pin {
            keys.push("PIN: ↑↑↓↓ Enter");
        }
    }
    keys.push("q: quit");
    let mut faults = Vec::new();
    if spec.has_probes() {
        faults.push("h: heat   p: break probe");
    }
    if spec.has_fans() {
        faults.push("s: stall fan");
    }
    faults.push("r: reboot module   u: unplug");
    vec![keys.join("   "), faults.join("   ")]
}

/// Draws the module above the daemon's `log_lines`, and passes keys to it, until the user quits.
pub(super) fn draw(
    emulator: &Emulator,
    mut terminal: Terminal,
    log_lines: &Receiver<String>,
    has_pin: bool,
    picture: &mut PictureFile,
) -> Outcome {
    let inputs = terminal.inputs();
    let each_second = tick(Duration::from_secs(1));
    let mut log = VecDeque::new();
    let mut faults = Faults::default();
    let mut newest_event: Option<Instant> = None;
    while let Ok(now) = emulator.snapshot() {
        for recorded in &now.state.events {
            if Some(recorded.at) > newest_event {
                log.push_back(format!("emulator: {}", recorded.event));
            }
        }
        newest_event = now.state.events.last().map(|recorded| recorded.at);
        log.drain(..log.len().saturating_sub(LOG_LINES));

        let mut view = now.view(format!("faceplate on an emulated {}", now.spec.label));
        view.log = log.iter().cloned().collect();
        view.help = help(now.spec, has_pin);
        terminal.draw(&view)?;
        picture.update(&now)?;

        let mut control = None;
        select! {
            recv(inputs) -> input => match input.unwrap_or(Input::Quit) {
                Input::Quit => break,
                Input::Key(key) => control = Some(Control::Tap(key)),
                Input::Char(letter) => control = faults.toggle(letter, &now),
                Input::Resized => {}
            },
            recv(log_lines) -> line => log.extend(line),
            // One new picture serves all the changes so far.
            recv(emulator.changes()) -> _ => while emulator.changes().try_recv().is_ok() {},
            recv(each_second) -> _ => {}
        };
        if let Some(control) = control
            && let Err(why) = emulator.apply(control)
        {
            log.push_back(why.to_string());
        }
    }
    Ok(())
}
