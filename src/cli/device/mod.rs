//! `faceplate device`: one-off commands to a module that no daemon holds.
//!
//! Each subcommand first becomes a `Plan` for one model, without a port. So whatever the model
//! lacks, a bad value and a missing consent are all found before anything is changed.

mod action;
mod boot;
mod context;
mod control_codes;
mod fans;
mod gpio;
mod info;
mod keys;
mod lights;
mod link;
mod live;
mod memory;
mod patch;
mod plan;
mod power;
mod probes;
mod read_back;
mod report;
mod screen;
mod self_test;
mod status;
#[cfg(test)]
mod tests;
mod text;
mod user;
mod values;

use std::io::{self, Write};
use std::path::PathBuf;
use std::rc::Rc;

use self::action::Action;
use self::context::Context;
use self::report::Report;
use self::user::{Terminal, User};
use super::probe::{Daemons, model_help, model_or_auto};
use super::{Failure, Outcome};
use crate::panel::address::{Device, Target};
use crate::panel::port::Host;
use crate::panel::session::Session;
use crate::panel::system::System;
use crate::protocol::model::{Model, SPECS, Spec};
use crate::protocol::rom::Rom;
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
    #[arg(long, global = true, value_name = "DEVICE")]
    device: Option<Device>,
    #[arg(long, global = true, value_name = "MODEL", value_parser = model_or_auto, help = model_help())]
    model: Option<std::option::Option<Model>>,
    /// The rate that the module runs at now. Only a CFA632 or CFA634 that is not at 19200 needs it
    #[arg(long, global = true, value_name = "RATE")]
    baud: Option<u32>,
    /// Whether a SCAB, the board for fans and probes, is fitted [default: ask the module]
    #[arg(long, global = true, value_name = "yes|no", value_parser = values::switch)]
    scab: Option<bool>,
    /// The character ROM, a or b. A CFA632 or CFA634 from before version 2.0 needs a
    #[arg(long, global = true, value_name = "ROM")]
    rom: Option<Rom>,
    /// The config whose panel is used if there is no --device
    #[arg(long, global = true, value_name = "FILE")]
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
                let loaded = config::load(self.config.as_deref()).map_err(|error| {
                    Failure::Usage(format!("{error}\nWith `--device`, no config is read."))
                })?;
                loaded.config.target
            }
        };
        let target = Target {
            model: self.model.unwrap_or(base.model),
            baud: self.baud.or(base.baud),
            scab: self.scab.or(base.scab),
            rom: self.rom.or(base.rom),
            ..base
        };
        target
            .check()
            .map_err(|why| Failure::Usage(why.to_string()))?;
        Ok(target)
    }
}

pub(crate) fn run(arguments: &Arguments) -> Outcome {
    let host: Rc<dyn Host> = Rc::new(System::default());
    let user = &mut Terminal::default();
    let Arguments { action, flags } = arguments;
    if let Action::Report(destination) = action {
        return write_report(destination, flags, &host, user);
    }
    logging::start(flags.trace);
    execute(action, flags, host, user, &mut io::stdout())
}

/// A report is most needed when something fails, so failures go into it and do not stop it.
fn write_report(
    destination: &report::Destination,
    flags: &Flags,
    host: &Rc<dyn Host>,
    user: &mut dyn User,
) -> Outcome {
    let target = flags.target()?;
    let mut file = destination.open(flags.yes)?;
    let mut report = Report::start(&target, host, &Daemons::ask().statuses);
    let mut output = Vec::new();
    let tested = execute(&Action::SelfTest, flags, host.clone(), user, &mut output);
    let was_reached = !output.is_empty();
    report.add_self_test(&output, &tested);
    if !was_reached && let Err(Failure::Failed(why) | Failure::Usage(why)) = &tested {
        user.tell(&format!(
            "The module could not be tested, and the report says so: {why}"
        ));
    }
    destination.finish(&mut file, &report.finish(), user)
}

fn execute(
    action: &Action,
    flags: &Flags,
    host: Rc<dyn Host>,
    user: &mut dyn User,
    out: &mut dyn Write,
) -> Outcome {
    let target = flags.target()?;
    refuse_early(action, &target, flags.yes || user.is_present())?;
    let session = Session::open_on(host, &target)?;
    let plan = action.plan(session.identity().spec)?;
    user.catch_signals();
    if let Some(risk) = &plan.risk
        && !flags.yes
    {
        if !user.is_present() {
            return Err(unconfirmed(risk));
        }
        user.tell(&format!("{}\n{risk}", session.identity()));
        if user.ask("Go ahead? [y/N]") != Some(true) {
            return Err(Failure::Failed(
                "not confirmed, so nothing was changed".into(),
            ));
        }
    }
    plan.carry_out(&mut Context {
        session,
        user,
        out,
        json: flags.json,
    })
}

/// Finding out the model takes a few packets. If the answer could not matter, none is sent.
fn refuse_early(action: &Action, target: &Target, can_consent: bool) -> Outcome {
    let editions: Vec<&Spec> = SPECS
        .into_iter()
        .filter(|spec| spec.buses.contains(&target.device.bus()))
        .filter(|spec| target.model.is_none_or(|model| model == spec.model))
        .collect();
    let mut risks = Vec::new();
    let mut refusals = Vec::new();
    for &spec in &editions {
        match action.plan(spec) {
            Ok(plan) => risks.push(plan.risk),
            // The editions of a model go by different labels.
            Err(Failure::Usage(why)) => {
                refusals.push(why.replace(spec.label, &spec.model.to_string()))
            }
            Err(other) => return Err(other),
        }
    }
    refusals.dedup();
    match (risks.first(), refusals.as_slice()) {
        (None, [why]) => Err(Failure::Usage(why.clone())),
        (Some(Some(risk)), _) if !can_consent && risks.iter().all(Option::is_some) => {
            Err(unconfirmed(risk))
        }
        _ => Ok(()),
    }
}

fn unconfirmed(risk: &str) -> Failure {
    Failure::Usage(format!(
        "there is no terminal to ask on, so nothing was changed: add --yes to go ahead.\n{risk}"
    ))
}
