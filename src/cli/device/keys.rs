//! The keypad: watching it, polling it, and choosing what it reports.

use std::ops::ControlFlow;
use std::time::Duration;

use serde_json::json;

use super::context::{Context, TemporaryChange, read};
use super::gpio::{KEY_READY_PIN, reset_pin};
use super::plan::{Plan, Planned, needs_feature};
use super::status;
use super::values::{examples, list, switch};
use crate::cli::{Failure, Outcome};
use crate::duration;
use crate::panel::session::SessionError;
use crate::protocol::command::{AtxFunctions, Command};
use crate::protocol::keys::{Key, KeyEvent, KeySet};
use crate::protocol::model::{Dialect, Spec};
use crate::protocol::parse::ParseError;
use crate::protocol::reply::{KeyPoll, Reply};
use crate::protocol::report::Report;

const POLL_PERIOD: Duration = Duration::from_millis(30);
/// How long an interruption may go unnoticed.
const LONGEST_WAIT: Duration = Duration::from_millis(250);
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

fn key_set(text: &str) -> Result<KeySet, ParseError> {
    let mut keys = KeySet::NONE;
    match text {
        "all" => keys = KeySet::ALL,
        "none" => {}
        _ => {
            for name in text.split(',') {
                keys.set(name.parse()?, true);
            }
        }
    }
    Ok(keys)
}

/// `all` means all that the model has. A key that is named must be one of them.
fn on_keypad(spec: &Spec, keys: KeySet) -> Result<KeySet, Failure> {
    if keys == KeySet::ALL {
        return Ok(spec.key_set());
    }
    for key in keys.iter() {
        needs_feature(spec, spec.has_key(key), &format!("{key} key"))?;
    }
    Ok(keys)
}

impl Keys {
    pub(super) fn plan(&self, spec: &Spec) -> Planned<'_> {
        needs_feature(spec, spec.has_keypad(), "keypad")?;
        let is_polled = spec.dialect == Dialect::PolledPackets;
        match self.setting {
            None => Ok(Plan::new(|context| self.print_events(context))),
            Some(Setting::Poll) => Ok(Plan::new(show_poll)),
            Some(Setting::Report { press, release }) => {
                needs_feature(spec, !is_polled, "key reports: use `keys ready-flag`")?;
                let command = Command::KeyReporting {
                    press: on_keypad(spec, press)?,
                    release: on_keypad(spec, release)?,
                };
                Plan::commands(spec, vec![command])
            }
            Some(Setting::ReadyFlag { state }) => {
                needs_feature(spec, is_polled, "key-ready flag: use `keys report`")?;
                let mut commands = Vec::new();
                if state {
                    commands.push(reset_pin(KEY_READY_PIN));
                }
                commands.push(Command::KeyReadyFlag(state));
                Plan::commands(spec, commands)
            }
        }
    }

    fn print_events(&self, context: &mut Context<'_>) -> Outcome {
        let mut taps = 0;
        let limit = self.timeout.unwrap_or(duration::LONGEST);
        let invitation = "Press keys on the module. Ctrl-C ends this.";
        watch(context, invitation, limit, |context, event| {
            print_event(context, event)?;
            if let KeyEvent::Released(_) = event {
                taps += 1;
            }
            if Some(taps) == self.count {
                return Ok(ControlFlow::Break(()));
            }
            Ok(ControlFlow::Continue(()))
        })?;
        match self.count {
            Some(count) if taps < count => Err(Failure::Failed(format!(
                "only {taps} of {count} keys were pressed"
            ))),
            _ => Ok(()),
        }
    }
}

fn print_event(context: &mut Context<'_>, event: KeyEvent) -> Outcome {
    let (key, what) = match event {
        KeyEvent::Pressed(key) => (key, "pressed"),
        KeyEvent::Released(key) => (key, "released"),
    };
    if context.json {
        writeln!(
            context.out,
            "{}",
            json!({ "key": key.name(), "event": what })
        )?;
    } else {
        writeln!(context.out, "{key} {what}")?;
    }
    Ok(())
}

fn show_poll(context: &mut Context<'_>) -> Outcome {
    let poll = read!(context, Command::PollKeys, Reply::Keys(poll) => poll)?;
    let mut value = json!({});
    let mut lines = Vec::new();
    for (name, keys) in [
        ("down", poll.down),
        ("pressed", poll.pressed),
        ("released", poll.released),
    ] {
        value[name] = keys.iter().map(Key::name).collect();
        lines.push(format!("{name:<9} {}", list(keys.iter())));
    }
    context.show(&value, lines)
}

/// Passes each key event to `handle`. Meanwhile no key is muted, and none can reset the host or cut
/// its power.
pub(super) fn watch(
    context: &mut Context<'_>,
    invitation: &str,
    limit: Duration,
    mut handle: impl FnMut(&mut Context<'_>, KeyEvent) -> Result<ControlFlow<()>, Failure>,
) -> Outcome {
    let changes = prepare_keypad(context)?;
    context.with_changes(&changes, |context| {
        // Keys from before the invitation do not count.
        next_events(context, Duration::ZERO)?;
        while context.session.report(Duration::ZERO)?.is_some() {}
        context.user.tell(invitation);
        let until = context.session.now() + limit;
        while !context.user.has_interrupted() && context.session.now() < until {
            for event in next_events(context, LONGEST_WAIT)? {
                if handle(context, event)?.is_break() {
                    return Ok(());
                }
            }
        }
        Ok(())
    })
}

fn prepare_keypad(context: &mut Context<'_>) -> Result<Vec<TemporaryChange>, Failure> {
    let spec = context.spec();
    let Some(found) = status::read_proven(context)? else {
        if spec.dialect == Dialect::Packets {
            context.send(&[status::report_all_keys(spec)])?;
        }
        if spec.has_atx() {
            context.user.tell(
                "The module's ATX settings cannot be read back, so they stay as they are. Do not \
                 hold Enter or Exit: that may reset the host or cut its power.",
            );
        }
        return Ok(Vec::new());
    };
    let mut changes = Vec::from_iter(status::unmute_keys(spec, &found));
    if let Some(AtxFunctions(bits)) = found.atx
        && bits & KEYPAD_FUNCTIONS != 0
    {
        context
            .user
            .tell("The keys' power and reset functions are off until this ends.");
        let set = |bits| Command::Atx {
            functions: AtxFunctions(bits),
            pulse: None,
            sense_on_power_header: None,
        };
        changes.push(TemporaryChange {
            apply: set(bits & !KEYPAD_FUNCTIONS),
            undo: set(bits),
        });
    }
    Ok(changes)
}

fn next_events(context: &mut Context<'_>, within: Duration) -> Result<Vec<KeyEvent>, Failure> {
    if context.spec().dialect == Dialect::Packets {
        return Ok(match context.session.report(within)? {
            Some(Report::Key(event)) => vec![event],
            _ => Vec::new(),
        });
    }
    context.session.pause(within.min(POLL_PERIOD))?;
    match context.session.ask(&Command::PollKeys) {
        Ok(Reply::Keys(poll)) => Ok(events_of(poll)),
        // One failed poll is no reason to stop, as long as the module is still there.
        Ok(_) | Err(SessionError::Unanswered(_)) => {
            context.send(&[Command::Version])?;
            Ok(Vec::new())
        }
        Err(error) => Err(error.into()),
    }
}

fn events_of(poll: KeyPoll) -> Vec<KeyEvent> {
    let mut events = Vec::new();
    for key in Key::ALL {
        let was_released = poll.released.contains(key);
        // Of two moves between polls, the last is the one that left the key as it is now.
        let is_down = poll.down.contains(key);
        if was_released && is_down {
            events.push(KeyEvent::Released(key));
        }
        if poll.pressed.contains(key) {
            events.push(KeyEvent::Pressed(key));
        }
        if was_released && !is_down {
            events.push(KeyEvent::Released(key));
        }
    }
    events
}
