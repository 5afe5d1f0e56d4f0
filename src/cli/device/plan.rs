//! What a subcommand will do to one model, and the checks for making that plan. No port is touched.

use super::context::Context;
use crate::cli::{Failure, Outcome};
use crate::protocol::command::{Code, Command, Refusal};
use crate::protocol::control::Control;
use crate::protocol::model::{Dialect, Feature, MissingFeature, Spec};

type Work<'a> = Box<dyn FnOnce(&mut Context<'_>) -> Outcome + 'a>;
pub(super) type Planned<'a> = Result<Plan<'a>, Failure>;

pub(super) struct Plan<'a> {
    /// What the user must agree to first, in whole sentences.
    pub risk: Option<String>,
    /// What to tell the user once it is done.
    note: Option<String>,
    work: Work<'a>,
}

impl<'a> Plan<'a> {
    pub(super) fn new(work: impl FnOnce(&mut Context<'_>) -> Outcome + 'a) -> Self {
        Self {
            risk: None,
            note: None,
            work: Box::new(work),
        }
    }

    pub(super) fn commands(spec: &Spec, commands: Vec<Command>) -> Planned<'a> {
        for command in &commands {
            needs(spec, command.code())?;
            command
                .packet(spec)
                .map_err(|refusal| Failure::Usage(refusal.to_string()))?;
        }
        Ok(Self::new(move |context| context.send(&commands)))
    }

    pub(super) fn controls(spec: &Spec, controls: Vec<Control>) -> Planned<'a> {
        for control in &controls {
            let encoded = control.encode_for(spec, &mut Vec::new());
            encoded.map_err(|error| Failure::Usage(error.to_string()))?;
        }
        Ok(Self::new(move |context| {
            Ok(context.session.send(&controls)?)
        }))
    }

    /// Takes the same thing in both dialects, and sends it in the model's own.
    pub(super) fn in_dialect(
        spec: &Spec,
        commands: impl Into<Vec<Command>>,
        controls: impl Into<Vec<Control>>,
    ) -> Planned<'a> {
        if takes_controls(spec) {
            Self::controls(spec, controls.into())
        } else {
            Self::commands(spec, commands.into())
        }
    }

    pub(super) fn with_risk(self, risk: impl Into<String>) -> Self {
        Self {
            risk: Some(risk.into()),
            ..self
        }
    }

    pub(super) fn with_note(self, note: impl Into<String>) -> Self {
        Self {
            note: Some(note.into()),
            ..self
        }
    }

    pub(super) fn carry_out(self, context: &mut Context<'_>) -> Outcome {
        (self.work)(context)?;
        if let Some(note) = self.note {
            context.user.tell(&note);
        }
        Ok(())
    }
}

pub(super) fn takes_controls(spec: &Spec) -> bool {
    spec.dialect == Dialect::ControlCodes
}

/// Refuses if the model lacks the command. It tells apart what the module cannot do, what needs a
/// SCAB, and what only faceplate does not support.
pub(super) fn needs(spec: &Spec, code: Code) -> Outcome {
    if spec.has(code) {
        return Ok(());
    }
    let feature = match code {
        Code::ReadFans | Code::FanPower | Code::FanGlitchFilter => Feature::Fans,
        Code::ReadDowId | Code::DowTransaction => Feature::Probes,
        Code::Atx => Feature::Atx,
        Code::Watchdog => Feature::Watchdog,
        _ => {
            let model = spec.label;
            return Err(Failure::Usage(Refusal::Lacks { model, code }.to_string()));
        }
    };
    Err(Failure::Usage(match spec.why_missing(feature) {
        why @ MissingFeature::NeedsScab { .. } => {
            format!("{why}: if one is fitted, add `--scab yes`")
        }
        why => why.to_string(),
    }))
}

/// For a feature that is not a whole command.
pub(super) fn needs_feature(spec: &Spec, has: bool, feature: &str) -> Outcome {
    require(has, || format!("the {} has no {feature}", spec.label))
}

pub(super) fn require(condition: bool, complaint: impl FnOnce() -> String) -> Outcome {
    if condition {
        Ok(())
    } else {
        Err(Failure::Usage(complaint()))
    }
}

pub(super) fn on_screen(spec: &Spec, column: usize, row: usize) -> Outcome {
    let size = spec.size;
    require(column < size.columns && row < size.rows, || {
        format!(
            "column {column} of row {row} is off the screen: the {} has columns 0 to {} and rows 0 to {}",
            spec.label,
            size.columns - 1,
            size.rows - 1
        )
    })
}
