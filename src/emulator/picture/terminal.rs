//! The terminal itself: taking it over, drawing a `View` on it, reading its keys and giving it back.

use std::io::{self, IsTerminal, Write};

use crossbeam_channel::Receiver;
use crossterm::event::{self, Event, KeyCode, KeyEvent, KeyModifiers};
use crossterm::style::PrintStyledContent;
use crossterm::terminal::{self, Clear, ClearType, DisableLineWrap, EnableLineWrap};
use crossterm::{cursor, execute, queue};
use nix::unistd::{getpgrp, tcgetpgrp};

use super::view::{Line, View};
use crate::protocol::keys::Key;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Input {
    Key(Key),
    Char(char),
    /// The view should be drawn again.
    Resized,
    /// `q`, Ctrl-C, or the terminal has gone.
    Quit,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Size {
    columns: u16,
    rows: u16,
}

impl Size {
    fn of_terminal() -> Self {
        match terminal::size() {
            Ok((columns @ 1.., rows @ 1..)) => Self { columns, rows },
            // A serial console does not know its size.
            _ => Self {
                columns: 80,
                rows: 24,
            },
        }
    }
}

/// Holds the terminal in raw mode on its second screen, until it is dropped or the process panics.
pub(crate) struct Terminal {
    drawn: Vec<Line>,
    /// The size that `drawn` was made for.
    size: Size,
    inputs: Receiver<Input>,
}

/// Whether standard input is a terminal that belongs to another job. Reading it would stop this process.
pub(crate) fn is_in_background() -> bool {
    tcgetpgrp(io::stdin()).is_ok_and(|group| group != getpgrp())
}

impl Terminal {
    /// Whether a person is there to see a view and press keys.
    pub(crate) fn is_available() -> bool {
        let capable = std::env::var_os("TERM").is_none_or(|name| name != "dumb");
        capable && io::stdin().is_terminal() && io::stdout().is_terminal() && !is_in_background()
    }

    pub(crate) fn open() -> io::Result<Self> {
        let (sender, inputs) = crossbeam_channel::bounded(64);
        terminal::enable_raw_mode()?;
        let terminal = Self {
            drawn: Vec::new(),
            size: Size::default(),
            inputs,
        };
        // A release build aborts on a panic, without running `drop`.
        let report = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            restore();
            report(panic);
        }));
        execute!(
            io::stdout(),
            terminal::EnterAlternateScreen,
            DisableLineWrap,
            cursor::Hide
        )?;
        std::thread::Builder::new()
            .name("terminal".into())
            .spawn(move || {
                while let Ok(event) = event::read() {
                    if let Some(input) = translate(&event)
                        && sender.send(input).is_err()
                    {
                        return;
                    }
                }
                let _ = sender.send(Input::Quit);
            })?;
        Ok(terminal)
    }

    pub(crate) fn inputs(&self) -> Receiver<Input> {
        self.inputs.clone()
    }

    /// Rewrites the lines that differ from last time.
    pub(crate) fn draw(&mut self, view: &View) -> io::Result<()> {
        let size = Size::of_terminal();
        if size != self.size {
            self.size = size;
            self.drawn.clear();
        }
        let lines = view.lines(size.columns.into(), size.rows.into());
        let mut bytes = Vec::new();
        for (row, line) in (0..).zip(&lines) {
            if self.drawn.get(usize::from(row)) == Some(line) {
                continue;
            }
            queue!(bytes, cursor::MoveTo(0, row), Clear(ClearType::CurrentLine))?;
            for span in line {
                queue!(bytes, PrintStyledContent(span.style.apply(&span.text)))?;
            }
        }
        self.drawn = lines;
        let mut out = io::stdout().lock();
        // Another thread may have given the terminal back.
        if terminal::is_raw_mode_enabled()? {
            out.write_all(&bytes)?;
        }
        out.flush()
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        restore();
    }
}

/// Gives the terminal back, if it is taken. It is for an exit that cannot drop the `Terminal`.
pub(crate) fn restore() {
    if terminal::is_raw_mode_enabled().unwrap_or(false) {
        let mut out = io::stdout().lock();
        let _ = execute!(
            out,
            cursor::Show,
            EnableLineWrap,
            terminal::LeaveAlternateScreen
        );
        let _ = terminal::disable_raw_mode();
    }
}

fn translate(event: &Event) -> Option<Input> {
    let KeyEvent {
        code, modifiers, ..
    } = match *event {
        Event::Key(key) => key,
        Event::Resize(..) => return Some(Input::Resized),
        _ => return None,
    };
    let control = modifiers.contains(KeyModifiers::CONTROL);
    Some(match code {
        KeyCode::Up => Input::Key(Key::Up),
        KeyCode::Down => Input::Key(Key::Down),
        KeyCode::Left => Input::Key(Key::Left),
        KeyCode::Right => Input::Key(Key::Right),
        KeyCode::Enter => Input::Key(Key::Enter),
        KeyCode::Esc | KeyCode::Backspace => Input::Key(Key::Exit),
        KeyCode::Char('q') => Input::Quit,
        KeyCode::Char('c') if control => Input::Quit,
        KeyCode::Char(character) if !control => Input::Char(character),
        _ => return None,
    })
}
