//! The keypad: watching it, polling it, and choosing what it reports.

use std::ops::ControlFlow;
use std::time::Duration;

use serde_json::json;

use super::action::examples;
use super::context::{Context, read};
use super::gpio::{KEY_READY, factory};
use super::plan::{Plan, Planned, needs_feature};
use super::values::{list, switch};
use crate::cli::{Failure, Outcome};
use crate::duration;
use crate::panel::session::SessionError;
use crate::protocol::command::{AtxFunctions, Command};
use crate::protocol::keys::{Key, KeyEvent, KeySet};
use crate::protocol::model::{Dialect, Spec};
use crate::protocol::reply::{KeyPoll, Reply, Status};
use crate::protocol::report::Report;

const POLL: Duration = Duration::from_millis(30);
/// How long an interruption may go unnoticed.
const GLANCE: Duration = Duration::from_millis(250);
const KEYPAD_FUNCTIONS: u8 =
    AtxFunctions::KEYPAD_RESET | AtxFunctions::KEYPAD_POWER_ON | AtxFunctions::KEYPAD_POWER_OFF;

#[derive(clap::Args)]
pub(super) struct Keys {
    #[command(subcommand)]
    setting: Option<Setting>,
    /// Stop when this many keys have been pressed and let go
    #[arg(long, value_parser = clap::value_parser!(u32).range(1..))]
    count: Option<u32>,
    /// Stop after this long. With --count, that is a failure
    #[arg(long, value_name = "TIME", value_parser = duration::parse)]
    timeout: Option<Duration>,
}

#[derive(clap::Subcommand)]
enum Setting {
    /// Print the keys that are down, and those that moved since the last poll
    #[command(after_help = examples(&["keys poll"]))]
    Poll,
    /// Choose the keys that a serial or USB module reports
    #[command(after_help = examples(&["keys report --press all --release none", "keys report --press up,down"]))]
    Report {
        /// all, none, or keys with commas between
        #[arg(long, value_name = "KEYS", default_value = "all", value_parser = key_set)]
        press: KeySet,
        #[arg(long, value_name = "KEYS", default_value = "all", value_parser = key_set)]
        release: KeySet,
    },
    /// Have an I²C module raise GPIO 0 when a key has moved
    #[command(after_help = examples(&["keys ready-flag on"]))]
    ReadyFlag {
        /// on or off
        #[arg(value_parser = switch, action = clap::ArgAction::Set)]
        state: bool,
    },
}

fn key_set(text: &str) -> Result<KeySet, String> {
    match text {
        "all" => Ok(KeySet::ALL),
        "none" => Ok(KeySet::NONE),
        _ => text.split(',').try_fold(KeySet::NONE, |mut keys, name| {
            keys.set(
                name.parse::<crate::protocol::keys::Key>()
                    .map_err(|error| error.to_string())?,
                true,
            );
            Ok(keys)
        }),
    }
}

impl Keys {
    pub(super) fn plan(&self, spec: &Spec) -> Planned<'_> {
        needs_feature(spec, spec.keypad, "keypad")?;
        let polled = spec.dialect == Dialect::PolledPackets;
        match self.setting {
            None => Ok(Plan::new(|context| self.print(context))),
            Some(Setting::Poll) => Ok(Plan::new(|context| {
                let poll = read!(context, Command::PollKeys, Reply::Keys(poll) => poll)?;
                let sets = [
                    ("down", poll.down),
                    ("pressed", poll.pressed),
                    ("released", poll.released),
                ];
                let value = sets
                    .iter()
                    .map(|(name, keys)| (*name, Vec::from_iter(keys.iter().map(Key::name))));
                context.show(
                    &value.collect(),
                    sets.map(|(name, keys)| format!("{name:<9} {}", list(keys.iter()))),
                )
            })),
            Some(Setting::Report { press, release }) => {
                needs_feature(spec, !polled, "key reports: use `keys ready-flag`")?;
                Plan::commands(spec, vec![Command::KeyReporting { press, release }])
            }
            Some(Setting::ReadyFlag { state }) => {
                needs_feature(spec, polled, "key-ready flag: use `keys report`")?;
                let pin = state.then(|| factory(KEY_READY));
                Plan::commands(
                    spec,
                    pin.into_iter()
                        .chain([Command::KeyReadyFlag(state)])
                        .collect(),
                )
            }
        }
    }

    fn print(&self, context: &mut Context<'_>) -> Outcome {
        let mut taps = 0;
        let limit = self.timeout.unwrap_or(duration::LONGEST);
        watch(
            context,
            "Press keys on the module. Ctrl-C ends this.",
            limit,
            |context, event| {
                let (key, what) = match event {
                    KeyEvent::Pressed(key) => (key, "pressed"),
                    KeyEvent::Released(key) => (key, "released"),
                };
                match context.json {
                    true => writeln!(
                        context.out,
                        "{}",
                        json!({ "key": key.name(), "event": what })
                    )?,
                    false => writeln!(context.out, "{key} {what}")?,
                }
                taps += u32::from(event == KeyEvent::Released(key));
                Ok(if Some(taps) == self.count {
                    ControlFlow::Break(())
                } else {
                    ControlFlow::Continue(())
                })
            },
        )?;
        match self.count {
            Some(count) if taps < count => Err(Failure::Failed(format!(
                "only {taps} of {count} keys were pressed"
            ))),
            _ => Ok(()),
        }
    }
}

/// The command that has every key reported and the one that undoes it, if any key is muted.
pub(super) fn unmuting(status: &Status) -> Option<[Command; 2]> {
    let found = status.key_presses.zip(status.key_releases)?;
    let all = (KeySet::ALL, KeySet::ALL);
    (found != all)
        .then(|| [all, found].map(|(press, release)| Command::KeyReporting { press, release }))
}

/// Hands over each key event. Meanwhile no key is muted, and none can reset the host or cut its power.
pub(super) fn watch(
    context: &mut Context<'_>,
    invitation: &str,
    limit: Duration,
    mut hear: impl FnMut(&mut Context<'_>, KeyEvent) -> Result<ControlFlow<()>, Failure>,
) -> Outcome {
    let status = context.status()?;
    let mut changes = Vec::from_iter(unmuting(&status));
    if let Some(AtxFunctions(found)) = status.atx.filter(|atx| atx.has(KEYPAD_FUNCTIONS)) {
        context
            .owner
            .tell("The keys' power and reset functions are off until this ends.");
        let set = |bits| Command::Atx {
            functions: AtxFunctions(bits),
            pulse: None,
            sense_on_power_header: None,
        };
        changes.push([found & !KEYPAD_FUNCTIONS, found].map(set));
    }
    context.meanwhile(&changes, |context| {
        // Keys from before the invitation do not count.
        next_events(context, Duration::ZERO)?;
        while context.session.report(Duration::ZERO)?.is_some() {}
        context.owner.tell(invitation);
        let until = context.session.now() + limit;
        while !context.owner.has_left() && context.session.now() < until {
            for event in next_events(context, GLANCE)? {
                if hear(context, event)?.is_break() {
                    return Ok(());
                }
            }
        }
        Ok(())
    })
}

fn next_events(context: &mut Context<'_>, within: Duration) -> Result<Vec<KeyEvent>, Failure> {
    if context.spec().dialect == Dialect::Packets {
        return Ok(match context.session.report(within)? {
            Some(Report::Key(event)) => vec![event],
            _ => Vec::new(),
        });
    }
    context.session.pause(within.min(POLL))?;
    match context.session.ask(&Command::PollKeys) {
        Ok(Reply::Keys(poll)) => Ok(Key::ALL
            .into_iter()
            .flat_map(|key| moves(poll, key))
            .collect()),
        // One spoilt poll is no reason to stop, as long as the module is still there.
        Ok(_) | Err(SessionError::Unanswered(_)) => {
            context.send(&[Command::Version]).map(|()| Vec::new())
        }
        Err(error) => Err(error.into()),
    }
}

/// Of two moves between polls, the last is the one that left the key as it is.
fn moves(poll: KeyPoll, key: Key) -> impl Iterator<Item = KeyEvent> {
    let pressed = poll.pressed.contains(key).then_some(KeyEvent::Pressed(key));
    let released = poll
        .released
        .contains(key)
        .then_some(KeyEvent::Released(key));
    if poll.down.contains(key) {
        [released, pressed]
    } else {
        [pressed, released]
    }
    .into_iter()
    .flatten()
}
