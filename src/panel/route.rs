//! How to speak on a port, decided before it is opened, and the words for each way that can fail.

use super::address::{Device, Target};
use super::port::{Candidate, Host, OpenError};
use super::state::Identity;
use crate::protocol::model::{Bus, CFA533_I2C, CFA633, CFA634, Dialect, Model, Spec};

#[derive(Clone, Debug)]
pub(crate) struct Route {
    pub device: Device,
    /// Certain for a model that cannot answer. For the others, good enough to ask for the version.
    pub spec: &'static Spec,
    named: Option<Model>,
    /// To try, in order. Empty on a bus.
    pub bauds: Vec<u32>,
}

impl Route {
    pub(crate) fn new(candidate: &Candidate, target: &Target) -> Result<Self, String> {
        let (device, bus) = (&candidate.device, candidate.device.bus());
        let spec = match (target.model, candidate.usb) {
            // A bridge chip may carry a sibling's id, but packets and control codes must never be mixed up.
            (Some(named), Some(usb))
                if usb.model != named
                    && (target.device == Device::Auto || usb.dialect != named.spec().dialect) =>
            {
                return Err(other_model(device, usb.model, named));
            }
            (Some(named), _) => named.on(bus).ok_or_else(|| {
                format!("no {named} can be on {device}: I²C takes a cfa533 or a cfa634, and SPI a cfa634")
            })?,
            (None, Some(usb)) => usb,
            (None, None) => match bus {
                Bus::Serial => &CFA633,
                Bus::I2c => &CFA533_I2C,
                Bus::Spi => &CFA634,
            },
        };
        let bauds = match target.baud {
            _ if bus != Bus::Serial => Vec::new(),
            Some(baud) if spec.bauds.contains(&baud) => vec![baud],
            Some(baud) => {
                return Err(format!(
                    "the module cannot run at {baud} baud: use 19200 or 115200, or with `--model cfa634` \
                     also 2400, 4800 or 9600"
                ));
            }
            None if spec.dialect == Dialect::ControlCodes => spec.bauds[..1].to_vec(),
            None => spec.bauds.to_vec(),
        };
        Ok(Self {
            device: device.clone(),
            spec,
            named: target.model,
            bauds,
        })
    }

    /// The module that gave this version string.
    pub(crate) fn identify(&self, version: String, baud: Option<u32>) -> Result<Identity, String> {
        let device = &self.device;
        let spec = Model::from_version(&version)
            .and_then(|model| model.on(device.bus()))
            .filter(|spec| spec.dialect == self.spec.dialect)
            .ok_or_else(|| {
                format!(
                    "the module on {device} calls itself {version:?}, which faceplate does not know: \
                     connect a CFA533, CFA633, CFA634 or CFA635, or name another port with `--device`"
                )
            })?;
        match self.named {
            Some(named) if named != spec.model => Err(other_model(device, spec.model, named)),
            _ => Ok(Identity {
                spec,
                version,
                port: device.to_string(),
                baud,
            }),
        }
    }

    /// The module that is taken to be there, as it cannot answer.
    pub(crate) fn presumed(&self) -> Identity {
        let baud = self.bauds.first().copied();
        Identity {
            spec: self.spec,
            version: String::new(),
            port: self.device.to_string(),
            baud,
        }
    }

    pub(crate) fn silent(&self) -> String {
        let bauds: Vec<_> = self.bauds.iter().map(u32::to_string).collect();
        let check = match bauds.is_empty() {
            true => ": check the wiring, the address and the module's power".to_owned(),
            false => format!(
                " at {} baud: check the cable and the module's power",
                bauds.join(" or ")
            ),
        };
        format!(
            "no answer on {}{check}. A CFA634 never answers: for one, use `--model cfa634`",
            self.device
        )
    }

    pub(crate) fn blocked(&self) -> String {
        format!(
            "{} takes no data: check the cable, the module's power and, on I²C, its address",
            self.device
        )
    }

    pub(crate) fn lost(&self, error: &std::io::Error) -> String {
        format!("lost {} ({error}): check the cable", self.device)
    }
}

impl Target {
    /// Why no module could ever fit, if none could. It looks at no port.
    pub(crate) fn check(&self) -> Result<(), String> {
        // `auto` may yet find a CFA634, which has the most baud rates.
        let usb = (self.device == Device::Auto && self.model.is_none()).then_some(&CFA634);
        Route::new(
            &Candidate {
                device: self.device.clone(),
                usb,
            },
            self,
        )
        .map(drop)
    }
}

fn other_model(device: &Device, found: Model, named: Model) -> String {
    format!(
        "the module on {device} is a {found}, not a {named}: set the model to auto or {}, or name another port \
         with `--device`",
        found.to_string().to_lowercase()
    )
}

pub(crate) fn none_found() -> String {
    "no Crystalfontz USB module found: plug one in, or name a serial, I²C or SPI port with `--device`"
        .to_owned()
}

pub(crate) fn cannot_open(host: &dyn Host, device: &Device, error: &OpenError) -> String {
    match error {
        OpenError::Missing => {
            format!("{device} does not exist: plug the module in, or correct the device's name")
        }
        OpenError::Forbidden => format!(
            "no permission to open {device}: add this user to the group that owns it (often {}), or run as root",
            match device.bus() {
                Bus::Serial => "dialout",
                Bus::I2c => "i2c",
                Bus::Spi => "spi",
            }
        ),
        OpenError::Busy => match host.holder(device) {
            Some(holder) if holder.is_daemon => format!(
                "{device} is in use by the faceplate daemon (process {}): ask it with `faceplate status`, or stop \
                 it first",
                holder.pid
            ),
            Some(holder) => {
                format!(
                    "{device} is in use by {} (process {}): stop it first",
                    holder.name, holder.pid
                )
            }
            None => format!(
                "{device} is in use by another program, such as a faceplate daemon or LCDd: stop it first"
            ),
        },
        OpenError::Other(why) => format!("cannot use {device}: {why}"),
    }
}
