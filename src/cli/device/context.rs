//! What a plan is carried out with: the open module, its owner and the output.

use std::io::Write;
use std::rc::Rc;

use serde_json::Value;

use super::owner::Owner;
use crate::cli::{Failure, Outcome};
use crate::panel::port::Host;
use crate::panel::session::{Session, SessionError};
use crate::protocol::command::Command;
use crate::protocol::model::Spec;
use crate::protocol::reply::{FanState, Reply, Status};
use crate::text::{json, printable};

pub(super) struct Context<'a> {
    pub session: Session<Rc<dyn Host>>,
    pub owner: &'a mut dyn Owner,
    pub out: &'a mut dyn Write,
    pub json: bool,
}

impl From<SessionError> for Failure {
    fn from(error: SessionError) -> Self {
        Self::Failed(error.to_string())
    }
}

/// Asks a command, and takes what its kind of reply holds.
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
        Ok(commands
            .iter()
            .try_for_each(|command| self.session.ask(command).map(drop))?)
    }

    pub(super) fn status(&mut self) -> Result<Status, Failure> {
        read!(self, Command::ReadStatus, Reply::Status(status) => status)
    }

    pub(super) fn fans(&mut self) -> Result<FanState, Failure> {
        read!(self, Command::ReadFans, Reply::Fans(state) => state)
    }

    pub(super) fn memory(&mut self, address: u8) -> Result<[u8; 8], Failure> {
        read!(self, Command::ReadMemory { address }, Reply::Memory(bytes) => bytes)
    }

    /// Makes each first command for the length of `work`, and each second afterwards, whatever became of it.
    pub(super) fn meanwhile<T>(
        &mut self,
        changes: &[[Command; 2]],
        work: impl FnOnce(&mut Self) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        let changed = changes
            .iter()
            .try_for_each(|[change, _]| self.session.ask(change).map(drop));
        let result = changed.map_err(Failure::from).and_then(|()| work(self));
        let restored = changes
            .iter()
            .rev()
            .try_for_each(|[_, back]| self.session.ask(back).map(drop));
        result.and_then(|value| Ok(restored.map(|()| value)?))
    }

    /// Prints the result of a read, in one form or the other.
    pub(super) fn show(
        &mut self,
        value: &Value,
        lines: impl IntoIterator<Item = String>,
    ) -> Outcome {
        let text = match self.json {
            true => json(value),
            false => lines
                .into_iter()
                .map(|line| printable(line.trim_end()) + "\n")
                .collect(),
        };
        Ok(self.out.write_all(text.as_bytes())?)
    }
}
