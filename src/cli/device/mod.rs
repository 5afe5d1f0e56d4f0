//! `faceplate device`: one-off commands to a module that no daemon holds.
//!
//! Each subcommand first becomes a `Plan` for one model, without a port. So whatever the model lacks, a bad value
//! and a missing consent are all found before anything is sent.

mod action;
mod boot;
mod cfa634;
mod context;
mod fans;
mod gpio;
mod host;
mod info;
mod keys;
mod lights;
mod link;
mod live;
mod owner;
mod plan;
mod probes;
mod screen;
mod self_test;
#[cfg(test)]
mod tests;
mod text;
mod values;

use std::io::{self, Write};
use std::path::PathBuf;
use std::rc::Rc;

use self::action::Action;
use self::context::Context;
use self::owner::{Owner, Terminal};
use super::probe::model_or_auto;
use super::{Failure, Outcome};
use crate::panel::address::{Device, Target};
use crate::panel::port::Host;
use crate::panel::session::Session;
use crate::panel::system::System;
use crate::protocol::model::{Model, SPECS};
use crate::{config, logging};

#[derive(clap::Args)]
#[command(
    after_help = "Stop the daemon first: it holds the port. Settings last until the module restarts, unless \
    `store-boot-state` follows.\n\nExample:\n  faceplate device --device /dev/ttyUSB0 status"
)]
pub(crate) struct Arguments {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    flags: Flags,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Options of every subcommand")]
struct Flags {
    /// auto, a tty, i2c:/dev/i2c-1[@0x2a] or spi:/dev/spidev0.0 [default: the config's panel, else auto]
    #[arg(long, global = true, value_name = "D")]
    device: Option<Device>,
    /// auto, cfa533, cfa633, cfa634 or cfa635. Only a CFA634 without a USB id needs it
    #[arg(long, global = true, value_name = "M", value_parser = model_or_auto)]
    model: Option<std::option::Option<Model>>,
    /// The rate that the module runs at now. Only a CFA634 that is not at 19200 needs it
    #[arg(long, global = true, value_name = "B")]
    baud: Option<u32>,
    /// The config whose panel is used if there is no --device
    #[arg(long, global = true, value_name = "F")]
    config: Option<PathBuf>,
    /// Print what is read as JSON
    #[arg(long, global = true)]
    json: bool,
    /// Go ahead without asking
    #[arg(long, short, global = true)]
    yes: bool,
    /// Log every packet, decoded
    #[arg(long, global = true)]
    trace: bool,
}

impl Flags {
    fn target(&self) -> Result<Target, Failure> {
        let base = match &self.device {
            Some(device) => Target {
                device: device.clone(),
                ..Target::default()
            },
            None => {
                let hint =
                    |error| Failure::Usage(format!("{error}\nWith `--device`, no config is read."));
                config::load(self.config.as_deref())
                    .map_err(hint)?
                    .config
                    .target
            }
        };
        let target = Target {
            model: self.model.unwrap_or(base.model),
            baud: self.baud.or(base.baud),
            ..base
        };
        target
            .check()
            .map_err(|why| Failure::Usage(why.to_string()))?;
        Ok(target)
    }
}

pub(crate) fn run(arguments: &Arguments) -> Outcome {
    logging::start(arguments.flags.trace);
    execute(
        arguments,
        Rc::new(System::default()),
        &mut Terminal::default(),
        &mut io::stdout(),
    )
}

fn execute(
    arguments: &Arguments,
    host: Rc<dyn Host>,
    owner: &mut dyn Owner,
    out: &mut dyn Write,
) -> Outcome {
    let Arguments { action, flags } = arguments;
    let target = flags.target()?;
    refuse_early(action, &target, flags.yes || owner.is_present())?;
    let session = Session::open_on(host, &target)?;
    let plan = action.plan(session.identity().spec)?;
    owner.catch_signals();
    if let Some(risk) = plan.risk.as_deref().filter(|_| !flags.yes) {
        if !owner.is_present() {
            return Err(unconfirmed(risk));
        }
        owner.tell(&format!("{}\n{risk}", session.identity()));
        if owner.ask("Go ahead? [y/N]") != Some(true) {
            return Err(Failure::Failed(
                "not confirmed, so nothing was changed".into(),
            ));
        }
    }
    plan.carry_out(&mut Context {
        session,
        owner,
        out,
        json: flags.json,
    })
}

/// Finding out the model takes a few packets. Where the answer could not matter, not even those are sent.
fn refuse_early(action: &Action, target: &Target, can_consent: bool) -> Outcome {
    let mut risks: Vec<_> = SPECS
        .into_iter()
        .filter(|spec| spec.buses.contains(&target.device.bus()))
        .filter(|spec| target.model.is_none_or(|model| model == spec.model))
        .map(|spec| action.plan(spec).map(|plan| plan.risk))
        .collect();
    if let [Err(_)] = risks[..] {
        return risks.remove(0).map(drop);
    }
    let risks: Option<Vec<String>> = risks.into_iter().flatten().collect();
    match risks.iter().flatten().next() {
        Some(risk) if !can_consent => Err(unconfirmed(risk)),
        _ => Ok(()),
    }
}

fn unconfirmed(risk: &str) -> Failure {
    Failure::Usage(format!(
        "there is no terminal to ask on, so nothing was changed: add --yes to go ahead.\n{risk}"
    ))
}
