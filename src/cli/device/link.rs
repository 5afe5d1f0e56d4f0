//! What breaks off the conversation: a new baud rate, a new address, and a restart.

use super::plan::{Plan, Planned, needs_feature, takes_controls};
use super::values::list;
use crate::cli::Failure;
use crate::panel::address::i2c_address;
use crate::protocol::command::{Command, PowerAction};
use crate::protocol::control::{Configuration, Control};
use crate::protocol::model::{Bus, Spec};

/// Sends a link setting in the model's dialect. `flag` is what reaches the module afterwards.
fn change(
    spec: &Spec,
    command: Command,
    setting: Configuration,
    what: &str,
    flag: &str,
) -> Planned<'static> {
    let plan = match takes_controls(spec) {
        true => Plan::controls(vec![Control::Configure(setting)])?.noting(format!(
            "Run `store-boot-state` and `reboot`, and from then on use {flag}. If the module ignores those two, \
             it has changed over already."
        )),
        false => Plan::commands(spec, vec![command])?.noting(format!(
            "The module answers at {what} until it restarts. To keep that, run `store-boot-state` with {flag}."
        )),
    };
    Ok(plan.risking(format!(
        "This moves the module to {what}. Programs set up for the old link will lose it."
    )))
}

#[derive(clap::Args)]
pub(super) struct Baud {
    /// 19200 or 115200; on a CFA634 also 2400, 4800 or 9600
    rate: u32,
}

impl Baud {
    pub(super) fn plan(&self, spec: &Spec) -> Planned<'_> {
        let rate = self.rate;
        needs_feature(spec, !spec.bauds.is_empty(), "baud rate: use `i2c-address`")?;
        needs_feature(
            spec,
            spec.bauds.contains(&rate),
            &format!("rate of {rate} baud: use {}", list(spec.bauds)),
        )?;
        change(
            spec,
            Command::Baud(rate),
            Configuration::Baud(rate),
            &format!("{rate} baud"),
            &format!("`--baud {rate}`"),
        )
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
        needs_feature(
            spec,
            spec.buses.contains(&Bus::I2c),
            "I²C address on a serial or USB port: use `baud`",
        )?;
        let (what, flag) = (
            format!("address {address:#04x}"),
            format!("`--device i2c:BUS@{address:#04x}`"),
        );
        change(
            spec,
            Command::I2cAddress(address),
            Configuration::I2cAddress(address),
            &what,
            &flag,
        )
    }
}

pub(super) fn reboot(spec: &'static Spec) -> Planned<'static> {
    if takes_controls(spec) {
        return Plan::controls(vec![Control::Reboot]);
    }
    let plan = Plan::new(move |context| {
        // A module that comes back at another baud rate or address acknowledges there.
        let acknowledged = context.send(&[Command::Power(PowerAction::RebootModule)]);
        let before = context.session.identity().baud;
        context.session.find_again().map_err(|error| {
            Failure::Failed(format!(
                "{error}\nA module that restarts returns to its stored baud rate or address."
            ))
        })?;
        if context.session.identity().baud == before {
            acknowledged?;
        }
        let mut note = format!("Restarted: {}", context.session.identity());
        if spec.has_fans() {
            note += &format!(
                "\nFan power is {}, with no fail-safe.",
                list(context.fans()?.power)
            );
        }
        context.owner.tell(&note);
        Ok(())
    });
    Ok(match spec.has_fans() {
        true => plan.risking(
            "This restarts the module. Its fans go to their stored power, which may be slow and cannot be read \
             beforehand, and its fail-safe and watchdog are disarmed.",
        ),
        false => plan,
    })
}
