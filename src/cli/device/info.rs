//! What a module says about itself: ping, version and the user flash.

use serde_json::json;

use super::context::{Context, read};
use super::plan::{Plan, Planned, needs, require};
use super::values::{ascii, examples, hex, hex_bytes};
use crate::cli::Outcome;
use crate::cli::probe::describe::identity_json;
use crate::protocol::command::{Code, Command};
use crate::protocol::model::Spec;
use crate::protocol::reply::Reply;

#[derive(clap::Args)]
pub(super) struct Ping {
    /// Up to 16 bytes for the module to echo
    #[arg(default_value = "faceplate")]
    text: String,
}

impl Ping {
    pub(super) fn plan(&self, spec: &Spec) -> Planned<'_> {
        needs(spec, Code::Ping)?;
        require(self.text.len() <= 16, || {
            format!("a ping holds 16 bytes, not {}", self.text.len())
        })?;
        Ok(Plan::new(|context| {
            let start = context.session.now();
            context.send(&[Command::Ping(self.text.clone().into())])?;
            let time = (context.session.now() - start).as_micros() as f64 / 1000.0;
            let line = format!(
                "{} echoed {:?} in {time:.1} ms",
                context.session.identity(),
                self.text
            );
            context.show(&json!({ "echo": self.text, "milliseconds": time }), [line])
        }))
    }
}

pub(super) fn version(spec: &Spec) -> Planned<'static> {
    needs(spec, Code::Version)?;
    Ok(Plan::new(|context| {
        let identity = context.session.identity().clone();
        context.show(&identity_json(&identity), [identity.version])
    }))
}

#[derive(clap::Subcommand)]
pub(super) enum Flash {
    /// Print the 16 bytes
    #[command(after_help = examples(&["flash read --json"]))]
    Read,
    /// Replace all 16 bytes. Fewer are padded with zeros
    #[command(after_help = examples(&["flash write \"asset 0042\"", "flash write --hex \"01 02 ff\""]))]
    Write {
        data: String,
        /// DATA is bytes in hex, not text
        #[arg(long)]
        hex: bool,
    },
}

impl Flash {
    pub(super) fn plan(&self, spec: &Spec) -> Planned<'_> {
        match self {
            Self::Read => {
                needs(spec, Code::ReadFlash)?;
                Ok(Plan::new(show_flash))
            }
            Self::Write { data, hex: true } => write_flash(spec, &hex_bytes(data)?.0),
            Self::Write { data, hex: false } => write_flash(spec, data.as_bytes()),
        }
    }
}

fn show_flash(context: &mut Context<'_>) -> Outcome {
    let bytes = read!(context, Command::ReadFlash, Reply::Flash(bytes) => bytes)?;
    let line = format!("{}  |{}|", hex(&bytes), ascii(&bytes));
    context.show(&json!({ "bytes": bytes, "text": ascii(&bytes) }), [line])
}

fn write_flash(spec: &Spec, bytes: &[u8]) -> Planned<'static> {
    let mut padded = [0; 16];
    require(bytes.len() <= padded.len(), || {
        format!("the user flash holds 16 bytes, not {}", bytes.len())
    })?;
    padded[..bytes.len()].copy_from_slice(bytes);
    let plan = Plan::commands(spec, vec![Command::WriteFlash(padded)])?;
    Ok(plan.with_risk(format!(
        "This overwrites all of the user flash with {}.",
        hex(&padded)
    )))
}
