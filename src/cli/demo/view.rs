//! Shows the demo's emulated module: drawn in the terminal, or printed frame by frame.

use std::collections::VecDeque;
use std::io::{self, Write};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, at, never, select, tick};

use super::picture::PictureFile;
use crate::cli::Outcome;
use crate::emulator::console::Frames;
use crate::emulator::terminal::{Input, Terminal};
use crate::emulator::{Control, Emulator, FaultKeys, Snapshot, text};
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

/// The fault that a letter key switches on or off.
fn toggle_fault(keys: &mut FaultKeys, letter: char, now: &Snapshot) -> Option<Control> {
    match letter {
        'r' => Some(Control::Reboot),
        'u' if now.state.plugged => Some(Control::Unplug { keep_power: true }),
        'u' => Some(Control::Replug),
        _ => keys.toggle(letter, now),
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
    let mut faults = FaultKeys::help(spec);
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
    let mut faults = FaultKeys::default();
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
                Input::Char(letter) => control = toggle_fault(&mut faults, letter, &now),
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
