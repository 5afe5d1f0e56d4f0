//! The commands that interrupt the link: a new baud rate, a new address, and a restart.

use super::context::Context;
use super::plan::{Plan, Planned, needs_feature, require, takes_controls};
use super::values::list;
use crate::cli::{Failure, Outcome};
use crate::panel::address::i2c_address;
use crate::panel::error::LinkError;
use crate::panel::session::SessionError;
use crate::protocol::command::{Code, Command, PowerAction};
use crate::protocol::control::{Configuration, Control};
use crate::protocol::model::{Bus, Spec};

/// A new link setting, in both dialects.
struct LinkChange {
    command: Command,
    configuration: Configuration,
    /// Such as "19200 baud".
    description: String,
    /// What reaches the module afterwards.
    flag: String,
}

impl LinkChange {
    fn plan(self, spec: &Spec) -> Planned<'static> {
        let Self {
            description, flag, ..
        } = &self;
        let note = if takes_controls(spec) {
            format!(
                "Run `store-boot-state` and `reboot`, and from then on use `{flag}`. If the module \
                 ignores those two, it has changed over already."
            )
        } else {
            format!(
                "The module answers at {description} until it restarts. To keep that, run \
                 `store-boot-state` with `{flag}`."
            )
        };
        let risk = format!(
            "This moves the module to {description}. Programs that use the old setting will no longer reach it."
        );
        let plan = Plan::in_dialect(
            spec,
            [self.command],
            [Control::Configure(self.configuration)],
        )?;
        Ok(plan.with_note(note).with_risk(risk))
    }
}

#[derive(clap::Args)]
pub(super) struct Baud {
    /// 19200 or 115200; on a CFA632 or CFA634 also 2400, 4800 or 9600
    rate: u32,
}

impl Baud {
    pub(super) fn plan(&self, spec: &Spec) -> Planned<'_> {
        let rate = self.rate;
        needs_feature(spec, !spec.bauds.is_empty(), "baud rate: use `i2c-address`")?;
        require(takes_controls(spec) || spec.has(Code::Link), || {
            format!(
                "faceplate does not support the {}'s link settings, as a wrong one can turn its port off",
                spec.label
            )
        })?;
        let feature = format!("rate of {rate} baud: use {}", list(spec.bauds));
        needs_feature(spec, spec.bauds.contains(&rate), &feature)?;
        let change = LinkChange {
            command: Command::Baud(rate),
            configuration: Configuration::Baud(rate),
            description: format!("{rate} baud"),
            flag: format!("--baud {rate}"),
        };
        change.plan(spec)
    }
}

#[derive(clap::Args)]
pub(super) struct Address {
    /// 0x03 to 0x77
    #[arg(value_parser = i2c_address)]
    address: u8,
}

impl Address {
    pub(super) fn plan(&self, spec: &Spec) -> Planned<'_> {
        let address = self.address;
        let is_on_i2c = spec.buses.contains(&Bus::I2c);
        needs_feature(
            spec,
            is_on_i2c,
            "I²C address on a serial or USB port: use `baud`",
        )?;
        let change = LinkChange {
            command: Command::I2cAddress(address),
            configuration: Configuration::I2cAddress(address),
            description: format!("address {address:#04x}"),
            flag: format!("--device i2c:BUS@{address:#04x}"),
        };
        change.plan(spec)
    }
}

pub(super) fn reboot(spec: &Spec) -> Planned<'static> {
    if takes_controls(spec) {
        return Plan::controls(spec, vec![Control::Reboot]);
    }
    let plan = Plan::new(reboot_and_find_again);
    if !spec.has_fans() {
        return Ok(plan);
    }
    Ok(plan.with_risk(
        "This restarts the module. Its fans go to their stored power, which may be slow and cannot \
         be read beforehand, and its fail-safe and watchdog are disarmed.",
    ))
}

fn reboot_and_find_again(context: &mut Context<'_>) -> Outcome {
    let acknowledged = context.send(&[Command::Power(PowerAction::RebootModule)]);
    let old_baud = context.session.identity().baud;
    match context.session.find_again() {
        Ok(()) => {}
        // A module without a bridge chip leaves the USB bus while it restarts.
        Err(SessionError::Port(LinkError::Lost { .. })) if acknowledged.is_ok() => {
            context
                .user
                .tell("The module is restarting, and its port has gone until it is back.");
            return Ok(());
        }
        Err(error) => {
            return Err(Failure::Failed(format!(
                "{error}\nA module that restarts returns to its stored baud rate or address."
            )));
        }
    }
    // A module that comes back at another baud rate may have acknowledged at that rate.
    if context.session.identity().baud == old_baud {
        acknowledged?;
    }
    let mut note = format!("Restarted: {}", context.session.identity());
    if context.spec().has_fans() {
        let power = list(context.fans()?.power);
        note += &format!("\nFan power is {power}, with no fail-safe.");
    }
    context.user.tell(&note);
    Ok(())
}
