//! How to speak on a port. It is decided before the port is opened, from its USB id and what the user has named.

use std::io;

use super::address::{Device, Target};
use super::error::LinkError;
use super::port::Candidate;
use super::state::Identity;
use crate::protocol::model::{Bus, CFA533_I2C, CFA633, CFA634, Dialect, Model, Scab, Spec};

#[derive(Clone, Debug)]
pub(super) struct Route {
    pub device: Device,
    /// Certain for a model that cannot answer. For the others, good enough to ask for the version.
    pub spec: &'static Spec,
    /// The rates to try, in order. Empty on a bus.
    pub bauds: Vec<u32>,
    usb: Option<&'static Spec>,
    target: Target,
}

impl Route {
    pub(super) fn new(candidate: &Candidate, target: &Target) -> Result<Self, LinkError> {
        let spec = likely_spec(candidate, target)?;
        let bauds = match target.baud {
            _ if candidate.device.bus() != Bus::Serial => Vec::new(),
            Some(baud) if spec.bauds.contains(&baud) => vec![baud],
            Some(baud) => return Err(LinkError::UnsupportedBaud(baud)),
            // It cannot answer, so the factory rate has to be assumed.
            None if spec.dialect == Dialect::ControlCodes => spec.bauds[..1].to_vec(),
            // A module that is a USB device by itself ignores the rate.
            None if candidate.usb.is_some_and(Spec::is_native_usb) => spec.bauds[..1].to_vec(),
            None => spec.bauds.to_vec(),
        };
        Ok(Self {
            device: candidate.device.clone(),
            spec,
            bauds,
            usb: candidate.usb,
            target: target.clone(),
        })
    }

    /// The module that gave this version string. One that is unknown is taken for the model that the user named.
    pub(super) fn identify(
        &self,
        version: String,
        baud: Option<u32>,
    ) -> Result<Identity, LinkError> {
        let device = self.device.clone();
        let known = Spec::identify(&version, device.bus(), self.usb);
        let spec = match (known, self.target.model) {
            (Some(known), Some(named)) if known.model != named => {
                return Err(other_model(&device, known.model, named));
            }
            (Some(known), _) if known.dialect == self.spec.dialect => known,
            (None, Some(_)) => self.spec,
            _ => return Err(LinkError::UnknownVersion { device, version }),
        };
        Ok(Identity {
            spec: self.as_configured(spec),
            version,
            port: device.to_string(),
            baud,
        })
    }

    /// The module that is taken to be there before it has answered, or because it cannot.
    pub(super) fn presumed(&self) -> Identity {
        Identity {
            spec: self.as_configured(self.spec),
            version: String::new(),
            port: self.device.to_string(),
            baud: self.bauds.first().copied(),
        }
    }

    /// Whether only the module can tell if it has a SCAB.
    pub(super) fn must_ask_for_scab(&self, spec: &Spec) -> bool {
        spec.scab == Scab::Absent && self.target.scab.is_none()
    }

    pub(super) fn silent(&self) -> LinkError {
        LinkError::Silent {
            device: self.device.clone(),
            bauds: self.bauds.clone(),
        }
    }

    pub(super) fn blocked(&self) -> LinkError {
        LinkError::Blocked(self.device.clone())
    }

    pub(super) fn lost(&self, error: &io::Error) -> LinkError {
        LinkError::Lost {
            device: self.device.clone(),
            cause: error.to_string(),
        }
    }

    fn as_configured(&self, spec: &'static Spec) -> &'static Spec {
        spec.with_scab(self.target.scab.unwrap_or(false))
            .with_rom(self.target.rom.unwrap_or(spec.rom))
    }
}

fn likely_spec(candidate: &Candidate, target: &Target) -> Result<&'static Spec, LinkError> {
    let device = &candidate.device;
    match (target.model, candidate.usb) {
        (Some(named), Some(usb)) if usb.model == named => Ok(usb),
        // On a named port a bridge chip may carry a sibling's id, but packets and control codes must never be
        // mixed up.
        (Some(named), Some(usb))
            if target.device == Device::Auto || usb.dialect != named.spec().dialect =>
        {
            Err(other_model(device, usb.model, named))
        }
        (Some(named), _) => named.on(device.bus()).ok_or(LinkError::NotOnThisBus {
            device: device.clone(),
            model: named,
        }),
        (None, Some(usb)) => Ok(usb),
        (None, None) => Ok(match device.bus() {
            Bus::Serial => &CFA633,
            Bus::I2c => &CFA533_I2C,
            Bus::Spi => &CFA634,
        }),
    }
}

fn other_model(device: &Device, found: Model, named: Model) -> LinkError {
    LinkError::OtherModel {
        device: device.clone(),
        found,
        named,
    }
}

impl Target {
    /// Fails if no module could ever fit. It looks at no port.
    pub(crate) fn check(&self) -> Result<(), LinkError> {
        // `auto` may yet find a CFA634, which has the most baud rates.
        let is_open_ended = self.device == Device::Auto && self.model.is_none();
        let candidate = Candidate {
            device: self.device.clone(),
            usb: is_open_ended.then_some(&CFA634),
        };
        Route::new(&candidate, self)?;
        Ok(())
    }
}
