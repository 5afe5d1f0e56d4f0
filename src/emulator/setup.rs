//! An emulated module before it is switched on: its edition, its firmware, its boot state and what is attached.

use std::time::Duration;

use crc::{CRC_8_MAXIM_DOW, Crc};

use super::oddity::{Oddity, name_of};
use crate::protocol::model::{
    Bus, DEFAULT_I2C_ADDRESS, Dialect, Feature, MissingFeature, Model, Spec,
};
use crate::protocol::units::{FANS, MAX_PROBES, RomId};

/// A version string is the whole reply to command 1.
const VERSION_LENGTH: usize = 16;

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
    /// GPIO 2 and 3 are out of their factory modes, so the module cannot reset or power off the host
    AtxPinsReassigned,
    /// Every LED red
    Leds,
    /// Key legends that cover the last three columns of a CFA631
    KeyLegends,
}

impl Quirk {
    pub(crate) fn fits(self, spec: &Spec) -> bool {
        match self {
            Self::Cursor | Self::Dark => true,
            Self::MutedKeys => spec.dialect == Dialect::Packets,
            Self::LiveSlots => spec.live_slots > 0 && spec.has_probes(),
            Self::SlowFans => spec.has_fans(),
            Self::AtxKeys | Self::AtxPinsReassigned => spec.has_atx(),
            Self::Leds => spec.leds,
            Self::KeyLegends => spec.key_legends,
        }
    }
}

/// The id of the emulator's own DS18B20 of that number: `2801000000000029` is the first.
pub(crate) fn probe_id(number: u8) -> RomId {
    let mut id = [0x28, number, 0, 0, 0, 0, 0, 0];
    id[7] = Crc::<u8>::new(&CRC_8_MAXIM_DOW).checksum(&id[..7]);
    RomId(id)
}

/// A device on the 1-Wire bus, of any family.
#[derive(Clone, Copy, Debug)]
pub(crate) struct AttachedProbe {
    pub id: RomId,
    pub celsius: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Setup {
    pub spec: &'static Spec,
    pub bus: Bus,
    /// The stored rate, which the module comes back to after every reboot.
    pub baud: u32,
    pub address: u8,
    /// A version string in place of the model's own, as an appliance maker's module may have.
    pub version: Option<String>,
    /// A CFA633 from before firmware 1.9.
    pub early_firmware: bool,
    /// A CFA533 fed 3.3 V, which reads different garbage from its LCD every time.
    pub low_voltage: bool,
    /// Those that do not fit the model are ignored.
    pub oddities: Vec<Oddity>,
    /// Those that do not fit the model are ignored.
    pub quirks: Vec<Quirk>,
    pub probes: Vec<AttachedProbe>,
    /// How many fan headers have a fan, counted from the first.
    pub fans: usize,
    /// How long it ignores commands after a reboot, if not the datasheet's figure.
    pub boot_time: Option<Duration>,
    /// An FTDI bridge chip holds back what the module sends, until its latency timer runs out.
    pub bridge: bool,
}

/// Why no such module could exist.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum SetupError {
    #[error("the {model} cannot run at {baud} baud: use one of {allowed}")]
    Baud {
        model: &'static str,
        baud: u32,
        allowed: String,
    },
    #[error("this model has no early firmware: use {}", Model::names(|spec| spec.early_version.is_some()))]
    EarlyFirmware,
    #[error("this model does not run on 3.3 V: use {}", Model::names(|spec| spec.runs_on_low_voltage))]
    LowVoltage,
    #[error("the {model} takes no {what}: use {others}")]
    Lacks {
        model: &'static str,
        what: &'static str,
        others: String,
    },
    #[error("{why}: use {others}")]
    Missing { why: MissingFeature, others: String },
    #[error("a module takes at most {limit} {what}")]
    TooMany { limit: usize, what: &'static str },
    #[error("a version string is at most {VERSION_LENGTH} bytes")]
    LongVersion,
    #[error("the {model} cannot have the boot state `{name}`")]
    Quirk { model: &'static str, name: String },
    #[error("the {model} cannot have the oddity `{name}`")]
    Oddity { model: &'static str, name: String },
}

impl SetupError {
    /// `spec` has no `what`, which the editions that pass `has` do.
    pub(crate) fn lacks(spec: &Spec, what: &'static str, has: impl Fn(&Spec) -> bool) -> Self {
        Self::Lacks {
            model: spec.label,
            what,
            others: Model::names(has),
        }
    }

    /// The same for fans and probes, which a model may have though faceplate does not support them.
    pub(crate) fn missing(spec: &Spec, feature: Feature, has: fn(&Spec) -> bool) -> Self {
        Self::Missing {
            why: spec.why_missing(feature),
            others: Model::names(has),
        }
    }
}

fn has_ftdi_id(spec: &Spec) -> bool {
    spec.usb_ids.iter().any(|id| id.is_ftdi())
}

impl Setup {
    /// As it leaves the factory, with nothing attached.
    pub(crate) fn new(spec: &'static Spec) -> Self {
        Self {
            spec,
            bus: spec.buses[0],
            baud: spec.bauds.first().copied().unwrap_or_default(),
            address: DEFAULT_I2C_ADDRESS,
            version: None,
            early_firmware: false,
            low_voltage: false,
            oddities: Vec::new(),
            quirks: Vec::new(),
            probes: Vec::new(),
            fans: 0,
            boot_time: None,
            bridge: false,
        }
    }

    /// Thermometers `probe_id(1)` and up, at 25 °C, 26 °C and so on.
    pub(crate) fn with_probes(mut self, count: u8) -> Self {
        self.probes = (1..=count)
            .map(|number| AttachedProbe {
                id: probe_id(number),
                celsius: 24.0 + f64::from(number),
            })
            .collect();
        self
    }

    pub(crate) fn with_fans(self, fans: usize) -> Self {
        Self { fans, ..self }
    }

    #[cfg(test)]
    pub(crate) fn with(mut self, oddity: Oddity) -> Self {
        self.oddities.push(oddity);
        self
    }

    pub(crate) fn has(&self, oddity: Oddity) -> bool {
        self.oddities.contains(&oddity) && oddity.fits(self.spec)
    }

    /// Whether it is a USB device by itself, to which a baud rate means nothing. A module that has
    /// another rate than the factory's is taken to be the serial version.
    pub(crate) fn ignores_baud(&self) -> bool {
        self.spec.is_native_usb() && self.spec.bauds.first() == Some(&self.baud)
    }

    pub(crate) fn check(&self) -> Result<(), SetupError> {
        let spec = self.spec;
        let model = spec.label;
        if self.bus == Bus::Serial && !spec.bauds.contains(&self.baud) {
            let allowed: Vec<_> = spec.bauds.iter().map(u32::to_string).collect();
            return Err(SetupError::Baud {
                model,
                baud: self.baud,
                allowed: allowed.join(", "),
            });
        }
        if self.early_firmware && spec.early_version.is_none() {
            return Err(SetupError::EarlyFirmware);
        }
        if self.low_voltage && !spec.runs_on_low_voltage {
            return Err(SetupError::LowVoltage);
        }
        if let Some(version) = &self.version {
            let answers = |spec: &Spec| spec.dialect != Dialect::ControlCodes;
            if !answers(spec) {
                return Err(SetupError::lacks(spec, "version string", answers));
            }
            if version.len() > VERSION_LENGTH {
                return Err(SetupError::LongVersion);
            }
        }
        if self.bridge && !has_ftdi_id(spec) {
            return Err(SetupError::lacks(spec, "FTDI bridge", has_ftdi_id));
        }
        self.check_attachments()?;
        if let Some(quirk) = self.quirks.iter().find(|quirk| !quirk.fits(spec)) {
            let name = name_of(quirk);
            return Err(SetupError::Quirk { model, name });
        }
        if let Some(oddity) = self.oddities.iter().find(|oddity| !oddity.fits(spec)) {
            let name = name_of(oddity);
            return Err(SetupError::Oddity { model, name });
        }
        Ok(())
    }

    fn check_attachments(&self) -> Result<(), SetupError> {
        if !self.probes.is_empty() && !self.spec.has_probes() {
            return Err(SetupError::missing(
                self.spec,
                Feature::Probes,
                Spec::has_probes,
            ));
        }
        if self.fans > 0 && !self.spec.has_fans() {
            return Err(SetupError::missing(
                self.spec,
                Feature::Fans,
                Spec::has_fans,
            ));
        }
        if self.probes.len() > MAX_PROBES.into() {
            return Err(SetupError::TooMany {
                limit: MAX_PROBES.into(),
                what: "probes",
            });
        }
        if self.fans > FANS {
            return Err(SetupError::TooMany {
                limit: FANS,
                what: "fans",
            });
        }
        Ok(())
    }
}
