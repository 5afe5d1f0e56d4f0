//! The two faces of `faceplate emulate`: a view for a person, and lines in and out for a program.

use std::io::{self, BufRead, Read, Write};
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, at, bounded, never, select, tick};

use super::json::{self, Clock};
use super::terminal::{self, Input, Terminal};
use super::{Control, Emulator, Snapshot, text};
use crate::text::printable;

const LONGEST_LINE: usize = 256;
const KEY_LIT: Duration = Duration::from_millis(150);
/// How long the screen must be still before it is printed, so that one update makes one frame.
const SETTLE: Duration = Duration::from_millis(40);
/// A screen that is never still is printed this often.
const LONGEST_WAIT: Duration = Duration::from_millis(500);

/// Shows the module until its user quits.
pub(crate) fn draw(emulator: &Emulator, mut terminal: Terminal) -> io::Result<()> {
    // Counters and temperatures move without being a change.
    let (inputs, second) = (terminal.inputs(), tick(Duration::from_secs(1)));
    let (mut pressed, mut unlit) = (None, never());
    let mut complaint = None;
    while let Ok(snapshot) = emulator.snapshot() {
        let mut view = snapshot.view(format!(
            "{} on {}",
            snapshot.spec.model,
            emulator.path().display()
        ));
        let age = |at: Instant| snapshot.at.saturating_duration_since(at).as_secs();
        view.log = snapshot
            .state
            .events
            .iter()
            .map(|&(at, event)| format!("{:>4} s ago  {event}", age(at)))
            .collect();
        view.log.extend(complaint.clone());
        let keypad = if snapshot.spec.keypad {
            "arrows, Enter, Esc: keypad   "
        } else {
            ""
        };
        view.help = vec![format!("{keypad}r: reboot   u: unplug, replug   q: quit")];
        view.pressed = pressed;
        terminal.draw(&view)?;
        let control = select! {
            recv(inputs) -> input => match input.unwrap_or(Input::Quit) {
                Input::Quit => break,
                Input::Key(key) => {
                    (pressed, unlit) = (Some(key), at(Instant::now() + KEY_LIT));
                    Control::Tap(key)
                }
                Input::Char('r') => Control::Reboot,
                Input::Char('u') if snapshot.state.plugged => Control::Unplug { keep_power: false },
                Input::Char('u') => Control::Replug,
                Input::Char(_) | Input::Resized => continue,
            },
            recv(unlit) -> _ => {
                pressed = None;
                continue;
            }
            recv(emulator.changes()) -> _ => {
                emulator.changes().try_iter().for_each(drop);
                continue;
            }
            recv(second) -> _ => continue,
        };
        complaint = emulator.apply(control).err();
    }
    Ok(())
}

/// Decides when a changing screen is worth printing. It holds back the half-drawn states of one update.
#[derive(Default)]
pub(crate) struct Frames {
    printed: String,
    /// The newest frame, when it first differed from the printed one, and when it last changed.
    waiting: Option<(String, Instant, Instant)>,
}

impl Frames {
    pub(crate) fn offer(&mut self, frame: String, now: Instant) {
        self.waiting = match self.waiting.take() {
            Some((waiting, first, last)) if waiting == frame => Some((frame, first, last)),
            _ if frame == self.printed => None,
            waiting => Some((frame, waiting.map_or(now, |waiting| waiting.1), now)),
        };
    }

    /// When to call `take`.
    pub(crate) fn due(&self) -> Option<Instant> {
        self.waiting
            .as_ref()
            .map(|&(_, first, last)| (last + SETTLE).min(first + LONGEST_WAIT))
    }

    /// The frame to print, or nothing.
    pub(crate) fn take(&mut self) -> &str {
        let Some((frame, ..)) = self.waiting.take() else {
            return "";
        };
        self.printed = frame;
        &self.printed
    }
}

struct Printer {
    /// With a clock the output is JSON.
    clock: Option<Clock>,
    frames: Frames,
    newest_event: Option<Instant>,
}

impl Printer {
    fn show(&mut self, snapshot: &Snapshot, requested: bool) -> io::Result<()> {
        let (mut out, state) = (io::stdout(), &snapshot.state);
        if let Some(clock) = &self.clock {
            return out
                .write_all(format!("{}\n", json::line(snapshot, clock, requested)).as_bytes());
        }
        for (_, event) in state
            .events
            .iter()
            .filter(|event| Some(event.0) > self.newest_event)
        {
            writeln!(out, "{event}")?;
        }
        self.newest_event = state.events.last().map(|event| event.0);
        let frame = text::frame(snapshot.spec, &state.screen, state.leds);
        if requested {
            writeln!(out, "{frame}{}", snapshot.view("").status.join("\n"))?;
            self.frames = Frames {
                printed: frame,
                waiting: None,
            };
        } else {
            self.frames.offer(frame, snapshot.at);
        }
        Ok(())
    }

    /// Prints a requested snapshot in its place among the changes.
    fn answer(&mut self, emulator: &Emulator, asked: Snapshot) -> io::Result<()> {
        let (earlier, later): (Vec<_>, Vec<_>) = emulator
            .changes()
            .try_iter()
            .partition(|change| change.at <= asked.at);
        earlier
            .iter()
            .try_for_each(|change| self.show(change, false))?;
        self.show(&asked, true)?;
        later.iter().try_for_each(|change| self.show(change, false))
    }

    fn complain(&self, why: &str) -> io::Result<()> {
        if self.clock.is_some() {
            return writeln!(io::stdout(), "{}", serde_json::json!({"error": why}));
        }
        let _ = writeln!(io::stderr(), "error: {}", printable(why));
        Ok(())
    }
}

/// Prints changes, as JSON if there is a clock, and obeys standard input until it says `quit`.
pub(crate) fn print(emulator: &Emulator, clock: Option<Clock>) -> io::Result<()> {
    let mut lines = if terminal::is_in_background() {
        never()
    } else {
        input_lines()?
    };
    let mut printer = Printer {
        clock,
        frames: Frames::default(),
        newest_event: None,
    };
    loop {
        select! {
            recv(emulator.changes()) -> change => match change {
                Ok(change) => printer.show(&change, false)?,
                Err(_) => break,
            },
            recv(printer.frames.due().map_or_else(never, at)) -> _ => io::stdout().write_all(printer.frames.take().as_bytes())?,
            recv(lines) -> line => match line.map(|line| line.map(|line| line.trim().to_lowercase())) {
                Err(_) => lines = never(),
                Ok(None) => printer.complain(&format!("a control line is at most {LONGEST_LINE} bytes"))?,
                Ok(Some(line)) => match line.as_str() {
                    "" => {}
                    "quit" => break,
                    "state" => emulator.snapshot().map_or(Ok(()), |asked| printer.answer(emulator, asked))?,
                    _ => if let Err(why) = line.parse().and_then(|control| emulator.apply(control)) {
                        printer.complain(&why)?;
                    },
                },
            },
        }
    }
    emulator.stop();
    emulator
        .changes()
        .try_iter()
        .try_for_each(|change| printer.show(&change, false))?;
    io::stdout().write_all(printer.frames.take().as_bytes())
}

/// The lines of standard input; `None` for one that is too long.
fn input_lines() -> io::Result<Receiver<Option<String>>> {
    let (sender, lines) = bounded(16);
    thread::Builder::new().name("input".into()).spawn(move || {
        let (mut input, mut line) = (io::stdin().lock(), Vec::new());
        while let Ok(1..) = (&mut input)
            .take(LONGEST_LINE as u64 + 1)
            .read_until(b'\n', &mut line)
        {
            let fits = line.len() <= LONGEST_LINE || line.ends_with(b"\n");
            let text = fits.then(|| String::from_utf8_lossy(&line).into_owned());
            if sender.send(text).is_err() || (!fits && input.skip_until(b'\n').is_err()) {
                return;
            }
            line.clear();
        }
    })?;
    Ok(lines)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_update_in_several_packets_is_one_frame() {
        let (mut frames, start) = (Frames::default(), Instant::now());
        frames.offer("half".into(), start);
        frames.offer("whole".into(), start + SETTLE / 2);
        assert_eq!(frames.due(), Some(start + SETTLE / 2 + SETTLE));
        assert_eq!(frames.take(), "whole");
        frames.offer("whole".into(), start + LONGEST_WAIT);
        assert_eq!((frames.due(), frames.take()), (None, ""));
    }

    #[test]
    fn a_screen_that_is_never_still_is_printed_all_the_same() {
        let (mut frames, start) = (Frames::default(), Instant::now());
        for step in 0..100 {
            frames.offer(step.to_string(), start + SETTLE / 2 * step);
        }
        assert_eq!(frames.due(), Some(start + LONGEST_WAIT));
    }
}
