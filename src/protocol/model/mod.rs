//! The models: what a `Spec` says about one, and how to find the right `Spec` for a module.
//!
//! Whatever differs between models is a field of `Spec`, never a comparison of models elsewhere.
//! The values are in `table.rs`.

mod feature;
mod table;
#[cfg(test)]
mod tests;

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;
use std::sync::{Mutex, PoisonError};

pub(crate) use self::feature::{Feature, MissingFeature};
pub(crate) use self::table::*;
use super::code::{Code, CodeSet};
use super::keys::{Key, KeySet, Keypad};
use super::parse::ParseError;
use super::rom::Rom;
use super::screen::{CursorStyle, Size};

/// The vendor id of modules that have an FTDI bridge chip.
const FTDI_VENDOR: u16 = 0x0403;
pub(crate) const DEFAULT_I2C_ADDRESS: u8 = 0x2a;

/// How a module is wired to the host. A USB module appears as a serial port.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Bus {
    Serial,
    I2c,
    Spi,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Dialect {
    /// Each command is acknowledged, and reports arrive unasked.
    Packets,
    /// The same packets, but the host must fetch every reply, key and temperature.
    PolledPackets,
    /// A stream of text and control codes that is never answered.
    ControlCodes,
}

/// Which form the commands take whose data differs between families of firmware.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Firmware {
    /// The forms of the CFA533, CFA633 and CFA635.
    Classic,
    /// As `Classic`, but command 1 takes a byte that selects the version.
    Cfa735,
    /// Commands 1, 3 and 5 take other data, command 32 reads text, and a setting is read by sending
    /// its command with no data. A refusal carries a reason.
    Cfa835,
}

/// Whether the board that adds fans and probes (a SCAB or an FBSCAB) is attached.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scab {
    /// The model takes none, or none that faceplate can drive.
    NotPossible,
    Absent,
    Fitted,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct UsbId {
    pub vendor: u16,
    pub product: u16,
}

impl UsbId {
    /// Whether the module sits behind an FTDI bridge chip, which has a latency timer.
    pub(crate) fn is_ftdi(self) -> bool {
        self.vendor == FTDI_VENDOR
    }
}

impl fmt::Display for UsbId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:04x}:{:04x}", self.vendor, self.product)
    }
}

/// Contrast in the model's own steps.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Contrast {
    pub max: u8,
    pub usual: u8,
    /// Outside this range the screen is blank or black at room temperature.
    pub legible: RangeInclusive<u8>,
}

/// Everything that faceplate knows about one edition of one model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Spec {
    pub model: Model,
    /// The model's name, followed by whatever sets this edition apart.
    pub label: &'static str,
    /// What the module can do and faceplate does not use, for messages.
    pub unsupported: &'static [Feature],

    /// How its version strings start. The longest match in the table picks the edition.
    version_prefixes: &'static [&'static str],
    /// The version string that the emulator gives. Empty for a model that never answers.
    pub example_version: &'static str,
    /// The same for an early firmware that writes only whole lines, if the model had one.
    pub early_version: Option<&'static str>,
    pub usb_ids: &'static [UsbId],
    /// The ids that it has while its firmware is being replaced. Such a port must not be opened.
    pub bootloader_ids: &'static [UsbId],
    pub buses: &'static [Bus],
    /// The factory setting comes first.
    pub bauds: &'static [u32],

    pub dialect: Dialect,
    pub firmware: Firmware,
    /// The longest data field that faceplate puts in a packet.
    pub max_data: usize,
    commands: CodeSet,
    /// The commands whose presence, data or usual value is a guess.
    inferred: CodeSet,
    /// It acknowledges a reboot when the reboot is over, not before it starts.
    pub acknowledges_after_reboot: bool,
    /// It can run on 3.3 V, where it misreads its own LCD and stores garbage as its boot screen.
    pub runs_on_low_voltage: bool,

    pub size: Size,
    /// In pixels. Cells of 5 have a gap between them, and cells of 6 touch.
    pub cell_width: usize,
    /// The bits that a row of a custom glyph may have. Bit 7 makes the row blink.
    pub glyph_bits: u8,
    pub rom: Rom,
    /// Where each row starts in the LCD controller's memory.
    pub row_addresses: &'static [u8],
    pub cursor_styles: &'static [CursorStyle],
    pub contrast: &'static Contrast,
    /// Contrast also has a finer two-byte form, 0 to 200.
    pub fine_contrast: bool,
    /// How many readings it can keep drawing by itself (command 21).
    pub live_slots: u8,
    /// It takes the control codes for a marquee (21, 22) and for big digits (28).
    pub marquee: bool,

    pub keys: Keypad,
    /// The keypad's light can be set apart from the backlight.
    pub keypad_light: bool,
    /// It can draw a symbol beside each key, over the last three columns.
    pub key_legends: bool,
    /// Four red and green LEDs, on output pins 5 to 12.
    pub leds: bool,
    /// General-purpose pins 0 to 4.
    pub gpio: bool,
    pub scab: Scab,
    /// It can find the polarity of the ATX lines by itself, and a pulse of 255 means "hold", not 8 s.
    pub atx_auto_polarity: bool,
    /// It can sense the host's power on its own power header, in place of GPIO 1.
    pub atx_sense_choice: bool,
}

impl Spec {
    pub(crate) const fn has(&self, code: Code) -> bool {
        self.commands.contains(code)
    }

    /// Whether what the table says of this command is a guess, so that the module may refuse it or
    /// answer nonsense. For `Code::Contrast`, the guess is the usual value.
    pub(crate) fn is_inferred(&self, code: Code) -> bool {
        self.inferred.contains(code)
    }

    pub(crate) fn has_probes(&self) -> bool {
        self.has(Code::ReadDowId)
    }

    pub(crate) const fn has_fans(&self) -> bool {
        self.has(Code::FanPower)
    }

    /// The host's reset and power lines, and the watchdog that pulls the reset line.
    pub(crate) const fn has_atx(&self) -> bool {
        self.has(Code::Atx)
    }

    pub(crate) fn has_keypad(&self) -> bool {
        self.keys != Keypad::None
    }

    pub(crate) fn has_key(&self, key: Key) -> bool {
        self.key_set().contains(key)
    }

    pub(crate) fn key_set(&self) -> KeySet {
        self.keys.keys()
    }

    /// Whether it is a USB device by itself (`ttyACM`), with no bridge chip.
    pub(crate) fn is_native_usb(&self) -> bool {
        !self.usb_ids.is_empty() && !self.usb_ids.iter().any(|id| id.is_ftdi())
    }

    pub(crate) fn is_on_screen(&self, column: u8, row: u8) -> bool {
        usize::from(column) < self.size.columns && usize::from(row) < self.size.rows
    }

    /// The edition with this USB id, without a SCAB.
    pub(crate) fn by_usb_id(vendor: u16, product: u16) -> Option<&'static Self> {
        let id = UsbId { vendor, product };
        SPECS.into_iter().find(|spec| spec.usb_ids.contains(&id))
    }

    /// A model whose bootloader has this USB id.
    pub(crate) fn by_bootloader_id(vendor: u16, product: u16) -> Option<&'static Self> {
        let id = UsbId { vendor, product };
        SPECS
            .into_iter()
            .find(|spec| spec.bootloader_ids.contains(&id))
    }

    /// A model with a keypad and a screen of this size.
    pub(crate) fn of_size(size: Size) -> Option<&'static Self> {
        SPECS
            .into_iter()
            .find(|spec| spec.size == size && spec.has_keypad())
    }

    /// The edition that gave this version string, without a SCAB.
    ///
    /// `usb` is the edition that the port's USB id names, if it has one. It is believed if it is a later
    /// edition of the same model, since the part of a version string after the colon varies in form.
    pub(crate) fn identify(
        version: &str,
        bus: Bus,
        usb: Option<&'static Self>,
    ) -> Option<&'static Self> {
        let by_version = Self::by_version(version, |spec| spec.buses.contains(&bus))?;
        match usb {
            Some(usb) if usb.model == by_version.model && usb != usb.model.spec() => Some(usb),
            _ => Some(by_version),
        }
    }

    fn by_version(version: &str, allowed: impl Fn(&Self) -> bool) -> Option<&'static Self> {
        let version = normalize_name(version);
        let mut best = None;
        let mut best_length = 0;
        for spec in SPECS.into_iter().filter(|spec| allowed(spec)) {
            for prefix in spec.version_prefixes {
                if prefix.len() > best_length && version.starts_with(&normalize_name(prefix)) {
                    best = Some(spec);
                    best_length = prefix.len();
                }
            }
        }
        best
    }

    /// The same module with or without a SCAB. A model that takes none stays as it is.
    pub(crate) fn with_scab(&'static self, fitted: bool) -> &'static Self {
        let wanted = if fitted { Scab::Fitted } else { Scab::Absent };
        let sibling = SPECS.into_iter().find(|spec| {
            spec.model == self.model && spec.usb_ids == self.usb_ids && spec.scab == wanted
        });
        sibling.map_or(self, |spec| spec.with_rom(self.rom))
    }

    /// The same module with another character ROM, which no command can ask for.
    pub(crate) fn with_rom(&'static self, rom: Rom) -> &'static Self {
        // Each combination is allocated once and kept, so there is at most one for each edition and ROM.
        static MADE: Mutex<Vec<&'static Spec>> = Mutex::new(Vec::new());

        if rom == self.rom {
            return self;
        }
        let wanted = Self { rom, ..*self };
        let mut made = MADE.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(&spec) = SPECS.iter().chain(&*made).find(|spec| ***spec == wanted) {
            return spec;
        }
        let spec = Box::leak(Box::new(wanted));
        made.push(spec);
        spec
    }
}

/// Upper case, without the hyphens and spaces that some spell a model's name with.
fn normalize_name(text: &str) -> String {
    text.trim().to_ascii_uppercase().replace(['-', ' '], "")
}

impl Model {
    /// The first edition that can be on this bus.
    pub(crate) fn on(self, bus: Bus) -> Option<&'static Spec> {
        self.editions().find(|spec| spec.buses.contains(&bus))
    }

    pub(crate) fn editions(self) -> impl Iterator<Item = &'static Spec> {
        SPECS.into_iter().filter(move |spec| spec.model == self)
    }

    /// The model that a version string names.
    pub(crate) fn from_version(version: &str) -> Option<Self> {
        Spec::by_version(version, |_| true).map(|spec| spec.model)
    }

    /// The models with an edition that passes `test`, as a user types them: "cfa533, cfa632 or cfa634".
    pub(crate) fn names(test: impl Fn(&Spec) -> bool) -> String {
        let names: Vec<_> = Self::ALL
            .into_iter()
            .filter(|model| model.editions().any(&test))
            .map(|model| model.to_string().to_lowercase())
            .collect();
        match names.split_last() {
            Some((last, rest)) if !rest.is_empty() => format!("{} or {last}", rest.join(", ")),
            _ => names.concat(),
        }
    }
}

impl fmt::Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.spec().label)
    }
}

impl FromStr for Model {
    type Err = ParseError;

    /// A model goes by its own name, and by any other that its version strings start with.
    fn from_str(text: &str) -> Result<Self, ParseError> {
        let name = normalize_name(text);
        let by_label = Self::ALL
            .into_iter()
            .find(|model| model.spec().label == name);
        by_label
            .or_else(|| Self::from_version(&name))
            .ok_or_else(|| ParseError::Model {
                text: text.into(),
                models: Self::names(|_| true),
            })
    }
}
