//! What each `Control` does to a module and its surroundings.

use std::time::Instant;

use super::cooling::Fan;
use super::one_wire::Device;
use super::{Module, Phase};
use crate::emulator::control::{Control, ControlError};
use crate::emulator::oddity::{Oddity, name_of};
use crate::emulator::setup::SetupError;
use crate::protocol::keys::Key;
use crate::protocol::units::{MAX_PROBES, RomId};

impl Module {
    /// Does something to the module or its surroundings, or says why this module cannot have it done.
    pub(crate) fn apply(&mut self, control: Control, now: Instant) -> Result<(), ControlError> {
        self.advance(now);
        match control {
            Control::Tap(key) => {
                self.check_key(key)?;
                self.move_key(key, true);
                self.move_key(key, false);
            }
            Control::Press(key) => {
                self.check_key(key)?;
                self.move_key(key, true);
            }
            Control::Release(key) => {
                self.check_key(key)?;
                self.move_key(key, false);
            }
            Control::Reboot if self.phase == Phase::Off => return Err(ControlError::NoPower),
            Control::Reboot => {
                self.one_wire.lose_power();
                self.reboot();
            }
            Control::Probe(id, degrees) => self.attach_probe(id, degrees)?,
            Control::FailProbe(id) => self.probe(id)?.failing = true,
            Control::FreezeProbe(id) => self.probe(id)?.frozen = true,
            Control::RemoveProbe(id) => {
                self.probe(id)?;
                self.one_wire.devices.retain(|device| device.id != id);
            }
            Control::Stall(index, true) => self.fan(index)?.top_speed = Some(0),
            Control::Stall(index, false) => self.fan(index)?.repair(),
            Control::FanSpeed(index, rpm) => self.fan(index)?.top_speed = rpm,
            Control::FanUnmeasurable(index) => self.fan(index)?.unmeasurable = true,
            Control::Heat(degrees) => self.cooling.heat = degrees,
            Control::Gpio(pin, level) => match self.lines.get_mut(usize::from(pin)) {
                Some(line) if self.setup.spec.gpio => line.driven = level,
                _ => return Err(self.lacks(format!("GPIO {pin}"))),
            },
            Control::Host(on) => self.handle_host_power(on),
            Control::Oddity(oddity, on) => self.set_oddity(oddity, on)?,
            #[cfg(test)]
            Control::SpiSlip => self.session.spi.slips_next = true,
            Control::Unplug { keep_power: false } => {
                self.one_wire.lose_power();
                self.load_boot_state();
                self.phase = Phase::Off;
            }
            Control::Replug if self.phase == Phase::Off => self.reboot(),
            Control::Unplug { keep_power: true } | Control::Replug => {}
            Control::Rate(..)
            | Control::RoundTrip(_)
            | Control::LatencyTimer(_)
            | Control::Drain(_) => {
                return Err(ControlError::NoCable);
            }
        }
        self.cooling.update(self.settings.fan_power, self.now);
        self.sample_pins();
        Ok(())
    }

    fn lacks(&self, part: impl Into<String>) -> ControlError {
        ControlError::Lacks {
            model: self.spec().label,
            part: part.into(),
        }
    }

    fn check_key(&self, key: Key) -> Result<(), ControlError> {
        if !self.spec().has_keypad() {
            return Err(self.lacks("keypad"));
        }
        if !self.spec().has_key(key) {
            return Err(self.lacks(format!("{key} key")));
        }
        Ok(())
    }

    fn probe(&mut self, id: RomId) -> Result<&mut Device, ControlError> {
        self.one_wire.device(id).ok_or(ControlError::NoProbe(id))
    }

    fn fan(&mut self, index: usize) -> Result<&mut Fan, ControlError> {
        self.cooling.fans.get_mut(index).ok_or(ControlError::NoFan)
    }

    fn attach_probe(&mut self, id: RomId, degrees: f64) -> Result<(), ControlError> {
        if !self.spec().has_probes() {
            return Err(self.lacks("1-Wire bus"));
        }
        let limit = usize::from(MAX_PROBES);
        if self.one_wire.device(id).is_none() && self.one_wire.devices.len() >= limit {
            let what = "probes";
            return Err(SetupError::TooMany { limit, what }.into());
        }
        self.one_wire.attach(id, degrees);
        Ok(())
    }

    fn set_oddity(&mut self, oddity: Oddity, on: bool) -> Result<(), SetupError> {
        if !oddity.fits(self.spec()) {
            return Err(SetupError::Oddity {
                model: self.spec().label,
                name: name_of(&oddity),
            });
        }
        self.setup.oddities.retain(|&other| other != oddity);
        if on {
            self.setup.oddities.push(oddity);
        }
        if self.is_listening() {
            self.schedule_sensors();
        }
        Ok(())
    }
}
