//! `faceplate watch`: the real panel in the terminal, with its keys.

use std::io::{self, Write};
use std::thread;
use std::time::Duration;

use crossbeam_channel::{Receiver, bounded, select};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

use super::remote::{call, unexpected};
use super::{Failure, Outcome};
use crate::emulator::terminal::{Input, Terminal};
use crate::emulator::text;
use crate::emulator::view::View;
use crate::protocol::model::CFA635;
use crate::protocol::screen::ScreenContents;
use crate::remote::control::{self, Reply, Request};
use crate::remote::mirror::Mirror;
use crate::text::printable;

/// Between tries while the daemon is away, as it is during an upgrade.
const RETRY: Duration = Duration::from_secs(1);

pub(crate) fn run() -> Outcome {
    let Reply::Mirror(first) = call(&Request::Mirror { after: None })? else {
        return unexpected();
    };
    let changes = follow(*first)
        .map_err(|error| Failure::Failed(format!("cannot start a thread: {error}")))?;
    if Terminal::is_available() {
        return Ok(draw(&changes)?);
    }
    let mut printed = String::new();
    for mirror in changes {
        let frame = match (mirror.problem, mirror.look) {
            (None, Some(look)) => text::frame(look.model.spec(), &look.screen, look.leds),
            (problem, _) => format!(
                "No panel: {}\n",
                printable(&problem.unwrap_or("starting".into()))
            ),
        };
        if frame != printed {
            io::stdout().write_all(frame.as_bytes())?;
            printed = frame;
        }
    }
    Ok(())
}

fn follow(mut mirror: Mirror) -> io::Result<Receiver<Mirror>> {
    let (sender, changes) = bounded(1);
    let ask = move || {
        let mut after = Some(mirror.serial);
        while sender.send(mirror.clone()).is_ok() {
            (mirror, after) = match control::call(&Request::Mirror { after }) {
                Ok(Reply::Mirror(next)) => (*next.clone(), Some(next.serial)),
                // Nothing changed in the time that a request may wait.
                Ok(_) if after.is_some() => (mirror, None),
                failed => {
                    thread::sleep(RETRY);
                    (
                        Mirror {
                            problem: failed.err().or(Some("the daemon does not answer".into())),
                            ..mirror
                        },
                        None,
                    )
                }
            };
        }
    };
    thread::Builder::new()
        .name("mirror".into())
        .spawn(ask)
        .map(|_| changes)
}

fn draw(changes: &Receiver<Mirror>) -> io::Result<()> {
    let (mut signals, (signalled, ended)) = (Signals::new([SIGINT, SIGTERM, SIGHUP])?, bounded(1));
    thread::Builder::new()
        .name("signals".into())
        .spawn(move || signalled.send(signals.forever().next()))?;
    let mut terminal = Terminal::open()?;
    let (inputs, mut mirror, mut complaint) = (terminal.inputs(), Mirror::default(), None);
    loop {
        select! {
            recv(ended) -> _ => return Ok(()),
            recv(changes) -> change => mirror = change.unwrap_or_default(),
            recv(inputs) -> input => match input.unwrap_or(Input::Quit) {
                Input::Quit => return Ok(()),
                Input::Key(key) => complaint = match control::call(&Request::Key { key: key.to_string() }) {
                    Ok(Reply::Error(why)) | Err(why) => Some(why),
                    Ok(_) => None,
                },
                Input::Char(_) | Input::Resized => {}
            },
        }
        let mut view = match mirror.look.clone().filter(|_| mirror.problem.is_none()) {
            Some(look) => View {
                backlight: look.backlight,
                leds: look.leds,
                ..View::new(
                    format!("{}, live", look.model),
                    look.model.spec(),
                    look.screen,
                )
            },
            None => View::new("No panel", &CFA635, ScreenContents::default()),
        };
        view.log = mirror.problem.iter().chain(&complaint).cloned().collect();
        view.help = vec!["arrows, Enter, Esc: the real keypad   q: quit".into()];
        terminal.draw(&view)?;
    }
}
