//! What a plan is carried out with: the open module, the user and the output.

use std::io::Write;
use std::rc::Rc;

use serde_json::Value;

use super::user::User;
use crate::cli::{Failure, Outcome};
use crate::panel::port::Host;
use crate::panel::session::{Session, SessionError};
use crate::protocol::command::{Code, Command};
use crate::protocol::model::Spec;
use crate::protocol::reply::{FanState, Reply};
use crate::text::{json, printable};

pub(super) struct Context<'a> {
    pub session: Session<Rc<dyn Host>>,
    pub user: &'a mut dyn User,
    pub out: &'a mut dyn Write,
    pub json: bool,
}

/// A setting that is changed for a while.
pub(super) struct TemporaryChange {
    pub apply: Command,
    pub undo: Command,
}

impl From<SessionError> for Failure {
    fn from(error: SessionError) -> Self {
        match &error {
            SessionError::Refused(command)
                if matches!(command.code(), Code::Atx | Code::Watchdog | Code::ReadGpio) =>
            {
                Self::Failed(format!(
                    "{error}: one in an enclosure, such as an XES635, has no pins for that"
                ))
            }
            _ => Self::Failed(error.to_string()),
        }
    }
}

/// Sends a command, and takes a value from the kind of reply that it should get.
macro_rules! read {
    ($context:expr, $command:expr, $reply:pat => $value:expr) => {{
        let command = $command;
        match $context.session.ask(&command) {
            Ok($reply) => Ok($value),
            Ok(_) => Err(crate::cli::Failure::from(
                crate::panel::session::SessionError::Unanswered(command),
            )),
            Err(error) => Err(error.into()),
        }
    }};
}
pub(super) use read;

impl Context<'_> {
    pub(super) fn spec(&self) -> &'static Spec {
        self.session.identity().spec
    }

    pub(super) fn send(&mut self, commands: &[Command]) -> Outcome {
        for command in commands {
            self.session.ask(command)?;
        }
        Ok(())
    }

    /// For commands that some firmware refuses, and that can then be done without.
    pub(super) fn send_if_accepted(&mut self, commands: &[Command]) -> Outcome {
        for command in commands {
            self.session.try_ask(command)?;
        }
        Ok(())
    }

    pub(super) fn fans(&mut self) -> Result<FanState, Failure> {
        read!(self, Command::ReadFans, Reply::Fans(state) => state)
    }

    /// Applies the changes, runs `work`, and undoes them whether or not it succeeded.
    pub(super) fn with_changes<T>(
        &mut self,
        changes: &[TemporaryChange],
        work: impl FnOnce(&mut Self) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        let apply: Vec<_> = changes.iter().map(|change| change.apply.clone()).collect();
        let undo: Vec<_> = changes
            .iter()
            .rev()
            .map(|change| change.undo.clone())
            .collect();
        let result = self.send(&apply).and_then(|()| work(self));
        let undone = self.send(&undo);
        let value = result?;
        undone?;
        Ok(value)
    }

    /// Prints the result of a read: `value` if JSON was asked for, and else `lines`.
    pub(super) fn show(
        &mut self,
        value: &Value,
        lines: impl IntoIterator<Item = String>,
    ) -> Outcome {
        if self.json {
            return Ok(self.out.write_all(json(value).as_bytes())?);
        }
        for line in lines {
            writeln!(self.out, "{}", printable(line.trim_end()))?;
        }
        Ok(())
    }
}
