//! `key`, `notify`, `locate` and `reload`: one request each to the running daemon.

use std::io::{self, IsTerminal, Write};
use std::time::Duration;

use super::{Failure, Outcome};
use crate::protocol::keys::Key;
use crate::remote::control::{self, Reply, Request};
use crate::safety::alerts::Level;
use crate::text::printable;

#[derive(clap::Args)]
#[command(
    after_help = "The PIN and confirmations apply as they do on the panel. All six keys work on every model, even one with fewer keys or none."
)]
pub(crate) struct KeyArguments {
    /// up, down, left, right, enter or exit; several are pressed in turn
    #[arg(value_name = "KEY", required = true)]
    keys: Vec<Key>,
}

#[derive(clap::Args)]
#[command(
    after_help = "A key on the panel dismisses the message. In a terminal, its id is printed.\n\n\
    Example:\n  faceplate notify \"Do not power off\" --level warning --id upgrade\n  faceplate notify --clear upgrade"
)]
pub(crate) struct NotifyArguments {
    /// Up to 256 characters, shown as they are
    #[arg(required_unless_present = "clear", conflicts_with = "clear")]
    text: Option<std::ffi::OsString>,
    /// How severe it is
    #[arg(long, value_name = "LEVEL", default_value = "info", ignore_case = true)]
    level: Level,
    /// How long it stays, such as 30s or 2h [default: 5m for info, else until dismissed]
    #[arg(long, value_name = "TIME", value_parser = crate::duration::parse)]
    ttl: Option<Duration>,
    /// A name for it. A later message with the same id replaces it
    #[arg(long)]
    id: Option<String>,
    /// Remove the message with this id, or with the one in --id
    #[arg(long, value_name = "ID", num_args = 0..=1)]
    clear: Option<Option<String>>,
}

#[derive(clap::Args)]
pub(crate) struct LocateArguments {
    /// Stop by itself after this long, such as 10m
    #[arg(long, value_name = "TIME", value_parser = crate::duration::parse)]
    ttl: Option<Duration>,
    /// Stop flashing
    #[arg(long, conflicts_with = "ttl")]
    off: bool,
}

/// Sends a request to the daemon, and turns a refusal into a failure of the command.
pub(crate) fn call(request: &Request) -> Result<Reply, Failure> {
    if let Err(error) = request.check() {
        return Err(Failure::Usage(error.to_string()));
    }
    match control::call(request).map_err(|error| Failure::Failed(error.to_string()))? {
        Reply::Error(why) => Err(Failure::Failed(why)),
        Reply::BadConfig(error) => Err(Failure::Usage(format!(
            "{error}\nThe old config stays in use."
        ))),
        reply => Ok(reply),
    }
}

pub(crate) fn unexpected() -> Outcome {
    Err(Failure::Failed(
        "the daemon answered something else; if faceplate was upgraded, restart it".into(),
    ))
}

pub(crate) fn key(arguments: &KeyArguments) -> Outcome {
    for key in &arguments.keys {
        let key = key.to_string();
        call(&Request::Key { key })?;
    }
    Ok(())
}

pub(crate) fn notify(arguments: NotifyArguments) -> Outcome {
    let NotifyArguments {
        text,
        level,
        ttl,
        id,
        clear,
    } = arguments;
    let request = match clear {
        Some(named) => Request::Clear {
            id: named.or(id).ok_or(Failure::Usage(
                "say which message to clear: --clear ID".into(),
            ))?,
        },
        None => Request::Notify {
            text: text.unwrap_or_default().to_string_lossy().into(),
            level,
            ttl_seconds: ttl.map(|ttl| ttl.as_secs_f64()),
            id,
        },
    };
    let reply = call(&request)?;
    // Only a person is told more, because cron mails whatever a job prints.
    if io::stdout().is_terminal() {
        match reply {
            Reply::Notified { id } => writeln!(io::stdout(), "{}", printable(&id))?,
            Reply::Cleared { found: false } => {
                writeln!(io::stdout(), "There was no such message.")?
            }
            _ => {}
        }
    }
    Ok(())
}

pub(crate) fn locate(arguments: &LocateArguments) -> Outcome {
    call(&Request::Locate {
        on: !arguments.off,
        ttl_seconds: arguments.ttl.map(|ttl| ttl.as_secs_f64()),
    })?;
    Ok(())
}

pub(crate) fn reload() -> Outcome {
    let Reply::Reloaded { warnings } = call(&Request::Reload)? else {
        return unexpected();
    };
    super::warn(&warnings);
    Ok(writeln!(io::stdout(), "Config reloaded.")?)
}
