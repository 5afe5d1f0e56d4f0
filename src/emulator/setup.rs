//! What is on the bench before an emulated module is switched on: its firmware, its boot state and its probes.

use std::time::Duration;

use super::module::probe_id;
use crate::protocol::model::{Bus, DEFAULT_I2C_ADDRESS, Dialect, Spec};
use crate::protocol::units::{FANS, MAX_PROBES, RomId};

/// Something a previous owner left in the boot state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Quirk {
    /// A blinking cursor
    Cursor,
    /// Backlight off and contrast at zero
    Dark,
    /// No key is reported
    MutedKeys,
    /// Live readings that keep overwriting the screen
    LiveSlots,
    /// Every fan at 40%
    SlowFans,
    /// Holding Enter resets the host, and holding Exit cuts its power
    AtxKeys,
    /// Every LED red
    Leds,
}

impl Quirk {
    pub(crate) fn fits(self, spec: &Spec) -> bool {
        match self {
            Self::Cursor | Self::Dark => true,
            Self::MutedKeys => spec.dialect == Dialect::Packets,
            Self::LiveSlots => spec.live_slots > 0,
            Self::SlowFans => spec.has_fans(),
            Self::AtxKeys => spec.has_atx(),
            Self::Leds => spec.leds,
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Setup {
    pub spec: &'static Spec,
    pub bus: Bus,
    /// The stored rate, which the module comes back to after every reboot.
    pub baud: u32,
    pub address: u8,
    /// A CFA633 from before firmware 1.9.
    pub early_firmware: bool,
    /// A CFA533 fed 3.3 V, which cannot read its own LCD.
    pub low_voltage: bool,
    /// Those that the model has no use for are ignored.
    pub quirks: Vec<Quirk>,
    /// Devices on the 1-Wire bus, of any family, with their temperatures in °C.
    pub probes: Vec<(RomId, f64)>,
    /// How many fan headers have a fan, counted from the first.
    pub fans: usize,
    /// How long it is deaf after a reboot, if not the datasheet's figure.
    pub boot_time: Option<Duration>,
}

impl Setup {
    /// As it leaves the factory, with nothing attached.
    pub(crate) fn new(spec: &'static Spec) -> Self {
        Self {
            spec,
            bus: spec.buses[0],
            baud: spec.bauds.first().copied().unwrap_or_default(),
            address: DEFAULT_I2C_ADDRESS,
            early_firmware: false,
            low_voltage: false,
            quirks: Vec::new(),
            probes: Vec::new(),
            fans: 0,
            boot_time: None,
        }
    }

    /// Thermometers `probe_id(1)` and up, at 25 °C, 26 °C and so on.
    pub(crate) fn with_probes(mut self, count: u8) -> Self {
        self.probes = (1..=count)
            .map(|number| (probe_id(number), 24.0 + f64::from(number)))
            .collect();
        self
    }

    pub(crate) fn with_fans(self, fans: usize) -> Self {
        Self { fans, ..self }
    }

    /// Why no such module could exist, if it could not.
    pub(crate) fn check(&self) -> Result<(), String> {
        let Spec { label, bauds, .. } = self.spec;
        let refuse = |wrong: bool, why: String| if wrong { Err(why) } else { Ok(()) };
        let rates = bauds
            .iter()
            .map(u32::to_string)
            .collect::<Vec<_>>()
            .join(", ");
        refuse(
            self.bus == Bus::Serial && !bauds.contains(&self.baud),
            format!(
                "the {label} cannot run at {} baud: use one of {rates}",
                self.baud
            ),
        )?;
        refuse(
            self.early_firmware && !self.spec.has_fans(),
            "only the CFA633 has an early firmware".into(),
        )?;
        refuse(
            self.low_voltage && !self.spec.enhanced,
            "only the CFA533 runs on 3.3 V".into(),
        )?;
        refuse(
            !self.probes.is_empty() && !self.spec.has_probes(),
            format!("the {label} takes no probes: the CFA533 and CFA633 do"),
        )?;
        refuse(
            self.probes.len() > MAX_PROBES.into(),
            format!("a module takes at most {MAX_PROBES} probes"),
        )?;
        refuse(
            self.fans > 0 && !self.spec.has_fans(),
            format!("the {label} takes no fans: the CFA633 does"),
        )?;
        refuse(
            self.fans > FANS,
            format!("a module takes at most {FANS} fans"),
        )?;
        let misfit = self.quirks.iter().find(|quirk| !quirk.fits(self.spec));
        match misfit.and_then(clap::ValueEnum::to_possible_value) {
            Some(quirk) => Err(format!(
                "the {label} cannot have the boot state `{}`",
                quirk.get_name()
            )),
            None => Ok(()),
        }
    }
}
