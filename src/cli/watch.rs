//! `faceplate watch`: the real panel in the terminal, with its keys.

use std::io::{self, Write};
use std::thread;
use std::time::Duration;

use crossbeam_channel::{Receiver, Sender, bounded, select};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

use super::remote::{call, unexpected};
use super::{Failure, Outcome};
use crate::emulator::terminal::{Input, Terminal};
use crate::emulator::text;
use crate::emulator::view::View;
use crate::protocol::keys::Key;
use crate::protocol::model::CFA635;
use crate::protocol::screen::ScreenContents;
use crate::remote::control::{self, Reply, Request};
use crate::remote::mirror::Mirror;
use crate::text::printable;

/// The pause between tries while the daemon is away, as it is during an upgrade.
const RETRY_INTERVAL: Duration = Duration::from_secs(1);

pub(crate) fn run() -> Outcome {
    let Reply::Mirror(first) = call(&Request::Mirror { after: None })? else {
        return unexpected();
    };
    let (sender, changes) = bounded(1);
    thread::Builder::new()
        .name("mirror".into())
        .spawn(move || follow(*first, &sender))
        .map_err(|error| Failure::Failed(format!("cannot start a thread: {error}")))?;
    if Terminal::is_available() {
        draw_changes(&changes)?;
    } else {
        print_changes(&changes)?;
    }
    Ok(())
}

/// Sends `mirror` and then each change to it, for as long as anyone listens.
fn follow(mut mirror: Mirror, changes: &Sender<Mirror>) {
    let mut after = Some(mirror.serial);
    while changes.send(mirror.clone()).is_ok() {
        let problem = match control::call(&Request::Mirror { after }) {
            Ok(Reply::Mirror(next)) => {
                mirror = *next;
                after = Some(mirror.serial);
                continue;
            }
            // Nothing changed in the time that a request may wait.
            Ok(_) if after.is_some() => {
                after = None;
                continue;
            }
            Ok(_) => "the daemon does not answer".to_owned(),
            Err(error) => error.to_string(),
        };
        thread::sleep(RETRY_INTERVAL);
        mirror.problem = Some(printable(&problem));
        after = None;
    }
}

/// For a pipe or a file: each new frame as plain text.
fn print_changes(changes: &Receiver<Mirror>) -> io::Result<()> {
    let mut printed = String::new();
    for mirror in changes {
        let frame = match (mirror.problem, mirror.look) {
            (Some(problem), _) => format!("No panel: {}\n", printable(&problem)),
            (None, None) => "No panel: starting\n".to_owned(),
            (None, Some(look)) => text::frame(look.model.spec(), &look.screen, look.leds),
        };
        if frame != printed {
            io::stdout().write_all(frame.as_bytes())?;
            printed = frame;
        }
    }
    Ok(())
}

fn draw_changes(changes: &Receiver<Mirror>) -> io::Result<()> {
    let mut signals = Signals::new([SIGINT, SIGTERM, SIGHUP])?;
    let (signal_sender, signalled) = bounded(1);
    thread::Builder::new()
        .name("signals".into())
        .spawn(move || signal_sender.send(signals.forever().next()))?;
    let mut terminal = Terminal::open()?;
    let inputs = terminal.inputs();
    let mut mirror = Mirror::default();
    let mut key_error = None;
    loop {
        select! {
            recv(signalled) -> _ => return Ok(()),
            recv(changes) -> change => mirror = change.unwrap_or_default(),
            recv(inputs) -> input => match input.unwrap_or(Input::Quit) {
                Input::Quit => return Ok(()),
                Input::Key(key) => key_error = press(key),
                Input::Char(_) | Input::Resized => {}
            },
        }
        let mut view = view_of(&mirror);
        view.log = mirror.problem.iter().chain(&key_error).cloned().collect();
        view.help = vec!["arrows, Enter, Esc: the real keypad   q: quit".into()];
        terminal.draw(&view)?;
    }
}

/// Returns why the key could not be pressed, if it could not.
fn press(key: Key) -> Option<String> {
    let key = key.to_string();
    match control::call(&Request::Key { key }) {
        Ok(Reply::Error(why)) => Some(why),
        Ok(_) => None,
        Err(error) => Some(printable(&error.to_string())),
    }
}

fn view_of(mirror: &Mirror) -> View {
    let (None, Some(look)) = (&mirror.problem, &mirror.look) else {
        return View::new("No panel", &CFA635, ScreenContents::default());
    };
    let title = format!("{}, live", look.model);
    View {
        backlight: look.backlight,
        leds: look.leds,
        ..View::new(title, look.model.spec(), look.screen.clone())
    }
}
