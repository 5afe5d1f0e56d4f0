//! The two ways to use `faceplate emulate`: a view for a person, and lines in and out for a program.

use std::io::{self, BufRead, Read, Write};
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, at, bounded, never, select, tick};

use super::control::{Control, ControlError};
use super::fault_keys::FaultKeys;
use super::json::{self, Clock};
use super::picture::terminal::{self, Input, Terminal};
use super::picture::text;
use super::picture::view::View;
use super::record::RecordedEvent;
use super::server::Emulator;
use super::snapshot::Snapshot;
use crate::text::printable;

const LONGEST_LINE: usize = 256;
/// How long a key stays highlighted after it is pressed.
const KEY_LIT: Duration = Duration::from_millis(150);
/// How long the screen must be still before it is printed, so that one update makes one frame.
const SETTLE: Duration = Duration::from_millis(40);
/// A screen that is never still is printed this often.
const LONGEST_WAIT: Duration = Duration::from_millis(500);

/// Shows the module until its user quits.
pub(crate) fn draw(emulator: &Emulator, mut terminal: Terminal) -> io::Result<()> {
    let inputs = terminal.inputs();
    // Counters and temperatures move without being a change.
    let each_second = tick(Duration::from_secs(1));
    let mut fault_keys = FaultKeys::default();
    let mut pressed = None;
    let mut highlight_ends = never();
    let mut last_error: Option<ControlError> = None;
    while let Ok(snapshot) = emulator.snapshot() {
        let mut view = view_of(&snapshot, emulator);
        view.log
            .extend(last_error.as_ref().map(ControlError::to_string));
        view.pressed = pressed;
        terminal.draw(&view)?;
        let control = select! {
            recv(inputs) -> input => match input.unwrap_or(Input::Quit) {
                Input::Quit => break,
                Input::Key(key) => {
                    pressed = Some(key);
                    highlight_ends = at(Instant::now() + KEY_LIT);
                    Control::Tap(key)
                }
                Input::Char('r') => Control::Reboot,
                Input::Char('u') if snapshot.state.plugged => Control::Unplug { keep_power: false },
                Input::Char('u') => Control::Replug,
                Input::Char(letter) => match fault_keys.toggle(letter, &snapshot) {
                    Some(control) => control,
                    None => continue,
                },
                Input::Resized => continue,
            },
            recv(highlight_ends) -> _ => {
                pressed = None;
                continue;
            }
            recv(emulator.changes()) -> _ => {
                // The next snapshot covers all the changes that are waiting.
                while emulator.changes().try_recv().is_ok() {}
                continue;
            }
            recv(each_second) -> _ => continue,
        };
        last_error = emulator.apply(control).err();
    }
    Ok(())
}

fn view_of(snapshot: &Snapshot, emulator: &Emulator) -> View {
    let title = format!("{} on {}", snapshot.spec.label, emulator.path().display());
    let mut view = snapshot.view(title);
    for RecordedEvent { at, event } in &snapshot.state.events {
        let age = snapshot.at.saturating_duration_since(*at).as_secs();
        view.log.push(format!("{age:>4} s ago  {event}"));
    }
    let keypad = if snapshot.spec.has_keypad() {
        "arrows, Enter, Esc: keypad   "
    } else {
        ""
    };
    let mut faults = FaultKeys::help(snapshot.spec);
    faults.push("r: reboot   u: unplug, replug");
    view.help = vec![format!("{keypad}q: quit"), faults.join("   ")];
    view
}

/// Decides when a changing screen is worth printing. It holds back the half-drawn states of one update.
#[derive(Default)]
pub(crate) struct Frames {
    printed: String,
    waiting: Option<WaitingFrame>,
}

struct WaitingFrame {
    text: String,
    /// When the screen first differed from the printed frame.
    first_change: Instant,
    last_change: Instant,
}

impl Frames {
    pub(crate) fn offer(&mut self, frame: String, now: Instant) {
        if frame == self.printed {
            self.waiting = None;
            return;
        }
        match &mut self.waiting {
            Some(waiting) if waiting.text == frame => {}
            Some(waiting) => {
                waiting.text = frame;
                waiting.last_change = now;
            }
            None => {
                self.waiting = Some(WaitingFrame {
                    text: frame,
                    first_change: now,
                    last_change: now,
                });
            }
        }
    }

    /// When to call `take`.
    pub(crate) fn due(&self) -> Option<Instant> {
        let waiting = self.waiting.as_ref()?;
        Some((waiting.last_change + SETTLE).min(waiting.first_change + LONGEST_WAIT))
    }

    /// The frame to print, or nothing.
    pub(crate) fn take(&mut self) -> &str {
        let Some(waiting) = self.waiting.take() else {
            return "";
        };
        self.printed = waiting.text;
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
        let mut out = io::stdout();
        if let Some(clock) = &self.clock {
            // One write, so that a reader never sees half a line.
            let line = format!("{}\n", json::line(snapshot, clock, requested));
            return out.write_all(line.as_bytes());
        }
        let state = &snapshot.state;
        for &RecordedEvent { at, event } in &state.events {
            if Some(at) > self.newest_event {
                writeln!(out, "{event}")?;
            }
        }
        self.newest_event = state.events.last().map(|recorded| recorded.at);
        let frame = text::frame(snapshot.spec, &state.screen, state.leds);
        if requested {
            writeln!(out, "{frame}{}", snapshot.status().join("\n"))?;
            self.frames = Frames {
                printed: frame,
                waiting: None,
            };
        } else {
            self.frames.offer(frame, snapshot.at);
        }
        Ok(())
    }

    fn show_changes(&mut self, changes: impl IntoIterator<Item = Snapshot>) -> io::Result<()> {
        for change in changes {
            self.show(&change, false)?;
        }
        Ok(())
    }

    /// Prints the state now, in its place among the changes.
    fn show_state(&mut self, emulator: &Emulator) -> io::Result<()> {
        let Ok(state) = emulator.snapshot() else {
            return Ok(());
        };
        let (earlier, later): (Vec<_>, Vec<_>) = emulator
            .changes()
            .try_iter()
            .partition(|change| change.at <= state.at);
        self.show_changes(earlier)?;
        self.show(&state, true)?;
        self.show_changes(later)
    }

    fn show_waiting_frame(&mut self) -> io::Result<()> {
        io::stdout().write_all(self.frames.take().as_bytes())
    }

    fn show_error(&self, why: &str) -> io::Result<()> {
        if self.clock.is_some() {
            return writeln!(io::stdout(), "{}", serde_json::json!({"error": why}));
        }
        let _ = writeln!(io::stderr(), "error: {}", printable(why));
        Ok(())
    }
}

/// A line of standard input.
enum Line {
    Blank,
    TooLong,
    State,
    Quit,
    Control(Result<Control, ControlError>),
}

impl Line {
    fn parse(bytes: &[u8]) -> Self {
        if bytes.len() > LONGEST_LINE && !bytes.ends_with(b"\n") {
            return Self::TooLong;
        }
        match String::from_utf8_lossy(bytes)
            .trim()
            .to_lowercase()
            .as_str()
        {
            "" => Self::Blank,
            "state" => Self::State,
            "quit" => Self::Quit,
            text => Self::Control(text.parse()),
        }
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
            recv(printer.frames.due().map_or_else(never, at)) -> _ => printer.show_waiting_frame()?,
            recv(lines) -> line => match line {
                // The end of the input does not stop the emulator.
                Err(_) => lines = never(),
                Ok(Line::Blank) => {}
                Ok(Line::Quit) => break,
                Ok(Line::State) => printer.show_state(emulator)?,
                Ok(Line::TooLong) => {
                    printer.show_error(&format!("a control line is at most {LONGEST_LINE} bytes"))?;
                }
                Ok(Line::Control(control)) => {
                    if let Err(error) = control.and_then(|control| emulator.apply(control)) {
                        printer.show_error(&error.to_string())?;
                    }
                }
            },
        }
    }
    emulator.stop();
    printer.show_changes(emulator.changes().try_iter())?;
    printer.show_waiting_frame()
}

fn input_lines() -> io::Result<Receiver<Line>> {
    let (sender, lines) = bounded(16);
    thread::Builder::new().name("input".into()).spawn(move || {
        let mut input = io::stdin().lock();
        let mut bytes = Vec::new();
        while let Ok(1..) = (&mut input)
            .take(LONGEST_LINE as u64 + 1)
            .read_until(b'\n', &mut bytes)
        {
            let line = Line::parse(&bytes);
            let has_unread_tail = matches!(line, Line::TooLong);
            if sender.send(line).is_err() {
                return;
            }
            if has_unread_tail && input.skip_until(b'\n').is_err() {
                return;
            }
            bytes.clear();
        }
    })?;
    Ok(lines)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_update_in_several_packets_is_one_frame() {
        let mut frames = Frames::default();
        let start = Instant::now();
        frames.offer("half".into(), start);
        frames.offer("whole".into(), start + SETTLE / 2);
        assert_eq!(frames.due(), Some(start + SETTLE / 2 + SETTLE));
        assert_eq!(frames.take(), "whole");
        frames.offer("whole".into(), start + LONGEST_WAIT);
        assert_eq!(frames.due(), None);
        assert_eq!(frames.take(), "");
    }

    #[test]
    fn a_screen_that_is_never_still_is_printed_all_the_same() {
        let mut frames = Frames::default();
        let start = Instant::now();
        for step in 0..100 {
            frames.offer(step.to_string(), start + SETTLE / 2 * step);
        }
        assert_eq!(frames.due(), Some(start + LONGEST_WAIT));
    }
}
