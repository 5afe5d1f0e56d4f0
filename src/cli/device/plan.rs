//! What a subcommand will do to one model, and the checks that making it takes. No port is touched here.

use super::context::Context;
use crate::cli::{Failure, Outcome};
use crate::protocol::command::{Code, Command, Refusal};
use crate::protocol::control::Control;
use crate::protocol::model::{Dialect, Spec};

type Work<'a> = Box<dyn FnOnce(&mut Context<'_>) -> Outcome + 'a>;
pub(super) type Planned<'a> = Result<Plan<'a>, Failure>;

pub(super) struct Plan<'a> {
    /// What the owner must agree to first, in whole sentences.
    pub risk: Option<String>,
    work: Work<'a>,
}

impl<'a> Plan<'a> {
    pub(super) fn new(work: impl FnOnce(&mut Context<'_>) -> Outcome + 'a) -> Self {
        Self {
            risk: None,
            work: Box::new(work),
        }
    }

    pub(super) fn commands(spec: &Spec, commands: Vec<Command>) -> Planned<'a> {
        commands
            .iter()
            .try_for_each(|command| accepts(spec, command))?;
        Ok(Self::new(move |context| context.send(&commands)))
    }

    pub(super) fn controls(controls: Vec<Control>) -> Planned<'a> {
        let checked = controls
            .iter()
            .try_for_each(|control| control.encode(&mut Vec::new()));
        checked.map_err(|error| Failure::Usage(error.to_string()))?;
        Ok(Self::new(move |context| {
            Ok(context.session.send(&controls)?)
        }))
    }

    pub(super) fn risking(self, risk: impl Into<String>) -> Self {
        Self {
            risk: Some(risk.into()),
            ..self
        }
    }

    /// Adds something to say once it is done.
    pub(super) fn noting(self, note: impl AsRef<str> + 'a) -> Self {
        let Self { risk, work } = self;
        Self {
            risk,
            ..Self::new(move |context| work(context).map(|()| context.owner.tell(note.as_ref())))
        }
    }

    pub(super) fn carry_out(self, context: &mut Context<'_>) -> Outcome {
        (self.work)(context)
    }
}

pub(super) fn takes_controls(spec: &Spec) -> bool {
    spec.dialect == Dialect::ControlCodes
}

pub(super) fn accepts(spec: &Spec, command: &Command) -> Outcome {
    needs(spec, command.code())?;
    command
        .packet(spec)
        .map(drop)
        .map_err(|refusal| Failure::Usage(refusal.to_string()))
}

pub(super) fn needs(spec: &Spec, code: Code) -> Outcome {
    require(spec.has(code), || {
        Refusal::Lacks {
            model: spec.label,
            code,
        }
        .to_string()
    })
}

/// For a feature that is not a whole command.
pub(super) fn needs_feature(spec: &Spec, has: bool, feature: &str) -> Outcome {
    require(has, || format!("the {} has no {feature}", spec.label))
}

pub(super) fn require(holds: bool, complaint: impl FnOnce() -> String) -> Outcome {
    if holds {
        Ok(())
    } else {
        Err(Failure::Usage(complaint()))
    }
}

pub(super) fn on_screen(spec: &Spec, column: usize, row: usize) -> Outcome {
    let (columns, rows) = (spec.size.columns, spec.size.rows);
    require(column < columns && row < rows, || {
        format!(
            "column {column} of row {row} is off the screen: the {} has columns 0 to {} and rows 0 to {}",
            spec.label,
            columns - 1,
            rows - 1
        )
    })
}
