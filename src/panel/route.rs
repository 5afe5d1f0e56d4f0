//! How to speak on a port, decided before it is opened, and the words for each way that can fail.

use super::address::{Device, Target};
use super::error::LinkError;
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
    pub(crate) fn new(candidate: &Candidate, target: &Target) -> Result<Self, LinkError> {
        let (device, bus) = (&candidate.device, candidate.device.bus());
        let spec = match (target.model, candidate.usb) {
            // A bridge chip may carry a sibling's id, but packets and control codes must never be mixed up.
            (Some(named), Some(usb))
                if usb.model != named
                    && (target.device == Device::Auto || usb.dialect != named.spec().dialect) =>
            {
                return Err(other_model(device, usb.model, named));
            }
            (Some(named), _) => named.on(bus).ok_or_else(|| LinkError::NotOnThisBus {
                device: device.clone(),
                model: named,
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
                return Err(LinkError::UnsupportedBaud(baud));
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
    pub(crate) fn identify(
        &self,
        version: String,
        baud: Option<u32>,
    ) -> Result<Identity, LinkError> {
        let device = &self.device;
        let spec = Model::from_version(&version)
            .and_then(|model| model.on(device.bus()))
            .filter(|spec| spec.dialect == self.spec.dialect)
            .ok_or_else(|| LinkError::UnknownVersion {
                device: device.clone(),
                version: version.clone(),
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

    pub(crate) fn silent(&self) -> LinkError {
        LinkError::Silent {
            device: self.device.clone(),
            bauds: self.bauds.clone(),
        }
    }

    pub(crate) fn blocked(&self) -> LinkError {
        LinkError::Blocked(self.device.clone())
    }

    pub(crate) fn lost(&self, error: &std::io::Error) -> LinkError {
        LinkError::Lost {
            device: self.device.clone(),
            cause: error.to_string(),
        }
    }
}

impl Target {
    /// Why no module could ever fit, if none could. It looks at no port.
    pub(crate) fn check(&self) -> Result<(), LinkError> {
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

fn other_model(device: &Device, found: Model, named: Model) -> LinkError {
    LinkError::OtherModel {
        device: device.clone(),
        found,
        named,
    }
}

pub(crate) fn cannot_open(host: &dyn Host, device: &Device, error: &OpenError) -> LinkError {
    let device = device.clone();
    match error {
        OpenError::Missing => LinkError::Missing(device),
        OpenError::Forbidden => LinkError::Forbidden(device),
        OpenError::Busy => LinkError::Busy {
            holder: host.holder(&device),
            device,
        },
        OpenError::WrongKindOfPort => LinkError::WrongKindOfPort(device),
        OpenError::NoHardware => LinkError::NoHardware(device),
        OpenError::SmbusOnly => LinkError::SmbusOnly(device),
        OpenError::LinuxOnly => LinkError::LinuxOnly(device),
        OpenError::Other(cause) => LinkError::CannotOpen {
            device,
            cause: cause.clone(),
        },
    }
}
