//! What can go wrong with a port or a module, and the message for each case.
//!
//! Every message names the cause and what to do about it.

use std::fmt;

use super::address::Device;
use super::port::Holder;
use crate::protocol::command::Code;
use crate::protocol::model::{Bus, Dialect, Model};
use crate::protocol::units::{FANS, FanSet};

/// The program whose rules decide who owns a port.
const DEVICE_MANAGER: &str = if cfg!(target_os = "freebsd") {
    "devd"
} else {
    "udev"
};

/// Why there is no module to talk to.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum LinkError {
    #[error(
        "no Crystalfontz USB module found: plug one in, or name a serial, I²C or SPI port with `--device`"
    )]
    NoneFound,
    #[error("{0} does not exist: plug the module in, or correct the device's name")]
    Missing(Device),
    #[error(
        "no permission to open {0}: the faceplate service needs a {DEVICE_MANAGER} rule that makes the user \
         `faceplate` its owner (see docs/installing.md). To run faceplate by hand, join the group \
         that owns it (often {group}), or run as root",
        group = usual_group(.0)
    )]
    Forbidden(Device),
    #[error("{device} is in use by {}", describe_holder(.holder.as_ref()))]
    Busy {
        device: Device,
        holder: Option<Holder>,
    },
    #[error(
        "{device} is in use by {} (process {}), which offers a login on it: stop that with \
         `systemctl mask --now serial-getty@{}`, and remove any `console=` for this port from the \
         kernel's command line",
        .holder.name, .holder.pid, tty_name(.device)
    )]
    LoginPrompt { device: Device, holder: Holder },
    #[error(
        "cannot use {0}: it is not that kind of port; name one like /dev/ttyUSB0, i2c:/dev/i2c-1 \
         or spi:/dev/spidev0.0"
    )]
    WrongKindOfPort(Device),
    #[error(
        "{0} has no serial hardware behind it: enable the port in the firmware's set-up, or name \
         another one. `dmesg | grep tty` lists the ports that exist"
    )]
    NoHardware(Device),
    #[error(
        "the adapter of {0} can do only SMBus, and a module needs plain I²C transfers: connect it \
         to another adapter. `i2cdetect -l` marks those as `i2c`"
    )]
    SmbusOnly(Device),
    #[error(
        "cannot use {0}: faceplate drives I²C and SPI only on Linux. Connect the module by USB or \
         to a serial port"
    )]
    LinuxOnly(Device),
    #[error(
        "the module on {0} is in its bootloader, so it is left alone: finish the firmware update, \
         or unplug it and plug it back in"
    )]
    Bootloader(Device),
    #[error("cannot use {device}: {cause}; check the device's name and the cable")]
    CannotOpen { device: Device, cause: String },
    #[error(
        "no answer on {device}{}. A {} never answers: name it, as in `--model cfa634`",
        what_to_check(.bauds), write_only_models()
    )]
    Silent { device: Device, bauds: Vec<u32> },
    #[error("cannot write to {0}: check the cable, the module's power and, on I²C, its address")]
    Blocked(Device),
    #[error("lost {device} ({cause}): check the cable")]
    Lost { device: Device, cause: String },
    #[error(
        "the module on {device} is a {found}, not a {named}: set the model to auto or {}, or name \
         another port with `--device`",
        .found.to_string().to_lowercase()
    )]
    OtherModel {
        device: Device,
        found: Model,
        named: Model,
    },
    #[error(
        "the module on {device} calls itself {version:?}, which faceplate does not know: name the \
         model that it is built on with `--model` or `model` in [panel], or name another port with \
         `--device`"
    )]
    UnknownVersion { device: Device, version: String },
    #[error(
        "no {model} can be on {device}: I²C takes a {}, and SPI a {}",
        models_on(Bus::I2c),
        models_on(Bus::Spi)
    )]
    NotOnThisBus { device: Device, model: Model },
    #[error(
        "the module cannot run at {0} baud: use 19200 or 115200, or with `--model cfa634` also \
         2400, 4800 or 9600"
    )]
    UnsupportedBaud(u32),
    #[error(
        "the module that was on {port} is gone, and its watchdog or fans may still be armed: plug \
         it back in. A new module is accepted in its place after 5 minutes"
    )]
    ArmedModuleMissing { port: String },
}

fn usual_group(device: &Device) -> &'static str {
    match device.bus() {
        Bus::Serial if cfg!(target_os = "freebsd") => "dialer",
        Bus::Serial => "dialout",
        Bus::I2c => "i2c",
        Bus::Spi => "spi",
    }
}

fn describe_holder(holder: Option<&Holder>) -> String {
    match holder {
        Some(holder) if holder.is_daemon => format!(
            "the faceplate daemon (process {}): ask it with `faceplate status`, or stop it first",
            holder.pid
        ),
        Some(holder) => format!("{} (process {}): stop it first", holder.name, holder.pid),
        None => "another program, such as a faceplate daemon or LCDd: stop it first".to_owned(),
    }
}

fn tty_name(device: &Device) -> String {
    let name = device.path().and_then(|path| path.file_name());
    name.unwrap_or_default().to_string_lossy().into_owned()
}

/// `bauds` is empty on a bus.
fn what_to_check(bauds: &[u32]) -> String {
    if bauds.is_empty() {
        return ": check the wiring, the address and the module's power".to_owned();
    }
    let bauds: Vec<_> = bauds.iter().map(u32::to_string).collect();
    format!(
        " at {} baud: check the cable and the module's power",
        bauds.join(" or ")
    )
}

fn write_only_models() -> String {
    Model::names(|spec| spec.dialect == Dialect::ControlCodes)
        .to_uppercase()
        .replace(" OR ", " or ")
}

fn models_on(bus: Bus) -> String {
    Model::names(|spec| spec.buses.contains(&bus))
}

/// Something that `Safety` asks for and the module does not do.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum SafetyError {
    #[error(
        "the {model} refused command {} ({}), {}",
        *.code as u8, .code.name(), consequence_of_refusing(*.code)
    )]
    Refused { model: &'static str, code: Code },
    #[error("the {model} does not report its ATX settings, so they are left as they are")]
    AtxUnreadable { model: &'static str },
    #[error(
        "the {model} did not keep its ATX settings. Older firmware has no automatic polarity: set \
         `polarity` to \"low\" or \"high\""
    )]
    AtxNotKept { model: &'static str },
    /// On the move to another device.
    #[error(transparent)]
    NotLeftSafe(#[from] ShutdownError),
}

fn consequence_of_refusing(code: Code) -> &'static str {
    match code {
        Code::FanFailSafe => "so the controlled fans stay at full power",
        Code::FanPower => "so its fans are not controlled",
        Code::Watchdog => "so its watchdog is not as configured",
        _ => "and keeps the settings it had",
    }
}

/// Why a hard reset or power-off may not have happened.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum PowerError {
    #[error("another power command is under way")]
    Busy,
    #[error("no module with ATX control is answering, so nothing was sent")]
    Unreachable,
    #[error("the {model} refuses to do that")]
    Refused { model: &'static str },
    #[error(
        "the module did not answer; the command is not repeated, as it may have been carried out"
    )]
    Unacknowledged,
}

/// What could not be made safe when the link left a module.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ShutdownError {
    Unconfirmed { watchdog: bool, fans: FanSet },
    LinkStuck,
}

impl std::error::Error for ShutdownError {}

impl fmt::Display for ShutdownError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self::Unconfirmed { watchdog, fans } = *self else {
            return f.write_str(
                "faceplate could not reach the module before stopping, so its watchdog may still be \
                 armed and its fans slow: check with `faceplate device status`",
            );
        };
        let mut parts = Vec::new();
        if watchdog {
            parts.push("that its watchdog is disarmed, so it may reset this host".to_owned());
        }
        if fans != FanSet::NONE {
            let indices = (0..FANS).filter(|&fan| fans.contains(fan));
            let numbers: Vec<_> = indices.map(|fan| (fan + 1).to_string()).collect();
            parts.push(format!(
                "full power for fan {}, which its fail-safe should bring within seconds",
                numbers.join(", ")
            ));
        }
        write!(f, "the module did not confirm {}", parts.join("; nor "))
    }
}
