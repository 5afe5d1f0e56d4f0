//! The table of models. Whatever differs between them is a field here, not a comparison elsewhere.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::command::Code;
use super::rom::Rom;
use super::screen::{CursorStyle, Size};

/// Crystalfontz modules use FTDI's vendor id, with product ids of their own.
pub(crate) const USB_VENDOR: u16 = 0x0403;
pub(crate) const DEFAULT_I2C_ADDRESS: u8 = 0x2a;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Model {
    Cfa533,
    Cfa633,
    Cfa634,
    Cfa635,
}

/// How a module is wired to the host. USB modules are serial ones behind a bridge chip.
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

/// Contrast in the model's own steps.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Contrast {
    pub max: u8,
    pub usual: u8,
    /// Outside this range the screen is blank or black at room temperature.
    pub legible: RangeInclusive<u8>,
}

/// One column of the table.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Spec {
    pub model: Model,
    /// The model, and the bus where it makes a difference.
    pub label: &'static str,
    pub buses: &'static [Bus],
    pub dialect: Dialect,
    pub size: Size,
    pub rom: Rom,
    /// The factory setting comes first.
    pub bauds: &'static [u32],
    pub usb_product: Option<u16>,
    /// The longest data field of a packet.
    pub max_data: usize,
    /// One bit for each command code.
    commands: u64,
    /// Where each row starts in the controller's memory, as command 10 addresses it.
    pub row_addresses: &'static [u8],
    pub cursor_styles: &'static [CursorStyle],
    pub contrast: Contrast,
    pub keypad: bool,
    /// The keypad has a light of its own, and contrast has a finer two-byte form.
    pub enhanced: bool,
    pub leds: bool,
    pub live_slots: u8,
}

const fn codes(ranges: &[(u8, u8)]) -> u64 {
    match ranges {
        [] => 0,
        [(first, last), rest @ ..] => ((2 << *last) - (1 << *first)) | codes(rest),
    }
}

pub(crate) static CFA533: Spec = Spec {
    model: Model::Cfa533,
    label: "CFA533",
    usb_product: Some(0xfc0e),
    commands: codes(&[(0, 14), (18, 24), (28, 31), (33, 35)]),
    enhanced: true,
    live_slots: 4,
    ..SMALL
};

pub(crate) static CFA533_I2C: Spec = Spec {
    model: Model::Cfa533,
    label: "CFA533 I²C",
    buses: &[Bus::I2c],
    dialect: Dialect::PolledPackets,
    bauds: &[],
    usb_product: None,
    commands: codes(&[(0, 15), (18, 18), (20, 24), (28, 31), (33, 35)]),
    enhanced: true,
    live_slots: 4,
    ..SMALL
};

pub(crate) static CFA633: Spec = SMALL;

pub(crate) static CFA634: Spec = Spec {
    model: Model::Cfa634,
    label: "CFA634",
    buses: &[Bus::Serial, Bus::I2c, Bus::Spi],
    dialect: Dialect::ControlCodes,
    bauds: &[19_200, 2400, 4800, 9600, 115_200],
    usb_product: Some(0xfc09),
    max_data: 0,
    commands: 0,
    cursor_styles: &[
        CursorStyle::Hidden,
        CursorStyle::Underline,
        CursorStyle::BlinkingBlock,
    ],
    contrast: Contrast {
        max: 100,
        usual: 40,
        legible: 25..=70,
    },
    keypad: false,
    leds: false,
    ..LARGE
};

pub(crate) static CFA635: Spec = LARGE;

const SMALL: Spec = Spec {
    model: Model::Cfa633,
    label: "CFA633",
    buses: &[Bus::Serial],
    dialect: Dialect::Packets,
    size: Size::SMALL,
    rom: Rom::A,
    bauds: &[19_200, 115_200],
    usb_product: Some(0xfc0b),
    max_data: 18,
    commands: codes(&[(0, 14), (16, 31), (33, 35)]),
    row_addresses: &[0x80, 0xc0],
    cursor_styles: CursorStyle::ALL.split_at(4).0,
    contrast: Contrast {
        max: 50,
        usual: 16,
        legible: 6..=29,
    },
    keypad: true,
    enhanced: false,
    leds: false,
    live_slots: 8,
};

const LARGE: Spec = Spec {
    model: Model::Cfa635,
    label: "CFA635",
    buses: &[Bus::Serial],
    dialect: Dialect::Packets,
    size: Size::LARGE,
    rom: Rom::B,
    bauds: &[115_200, 19_200],
    usb_product: Some(0xfc0d),
    max_data: 22,
    commands: codes(&[(0, 6), (9, 14), (22, 24), (30, 31), (33, 34)]),
    row_addresses: &[0x80, 0xa0, 0xc0, 0xe0],
    cursor_styles: &CursorStyle::ALL,
    contrast: Contrast {
        max: 254,
        usual: 120,
        legible: 60..=150,
    },
    keypad: true,
    enhanced: false,
    leds: true,
    live_slots: 0,
};

pub(crate) static SPECS: [&Spec; 5] = [&CFA533, &CFA533_I2C, &CFA633, &CFA634, &CFA635];

impl Spec {
    pub(crate) fn has(&self, code: Code) -> bool {
        self.commands & (1 << code as u8) != 0
    }

    pub(crate) fn has_probes(&self) -> bool {
        self.has(Code::ReadDowId)
    }

    pub(crate) fn has_fans(&self) -> bool {
        self.has(Code::FanPower)
    }

    /// The host's reset and power lines, and the watchdog that pulls the first.
    pub(crate) fn has_atx(&self) -> bool {
        self.has(Code::Atx)
    }

    pub(crate) fn by_usb_id(vendor: u16, product: u16) -> Option<&'static Self> {
        SPECS
            .into_iter()
            .find(|spec| vendor == USB_VENDOR && spec.usb_product == Some(product))
    }
}

impl Model {
    pub(crate) const ALL: [Self; 4] = [Self::Cfa533, Self::Cfa633, Self::Cfa634, Self::Cfa635];

    /// The serial or USB version, which every model has.
    pub(crate) fn spec(self) -> &'static Spec {
        [&CFA533, &CFA633, &CFA634, &CFA635][self as usize]
    }

    pub(crate) fn on(self, bus: Bus) -> Option<&'static Spec> {
        SPECS
            .into_iter()
            .find(|spec| spec.model == self && spec.buses.contains(&bus))
    }

    /// The model that a version string names. Only the part before the colon is dependable.
    pub(crate) fn from_version(version: &str) -> Option<Self> {
        version.split_once(':')?.0.parse().ok()
    }
}

impl fmt::Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.spec().label)
    }
}

impl FromStr for Model {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let name = text.trim().to_ascii_uppercase().replace(['-', ' '], "");
        let name = if name.starts_with("XES635") {
            CFA635.label
        } else {
            &name
        };
        Self::ALL
            .into_iter()
            .find(|model| model.spec().label == name)
            .ok_or_else(|| format!("{text:?} is not a model: use cfa533, cfa633, cfa634 or cfa635"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_name_before_the_colon_picks_the_model() {
        assert_eq!(Model::from_version("CFA635:h1.1,v1.6"), Some(Model::Cfa635));
        assert_eq!(Model::from_version("XES635BK:h1v2,u2"), Some(Model::Cfa635));
        assert_eq!(Model::from_version("CFA633:h1.5,k1.7"), Some(Model::Cfa633));
        assert_eq!(Model::from_version("CFA631:CFA633"), None);
    }

    #[test]
    fn every_model_finds_its_own_column() {
        for model in Model::ALL {
            assert_eq!(model.spec().model, model);
            assert_eq!(model.on(Bus::Serial), Some(model.spec()));
        }
        assert_eq!(Model::Cfa533.on(Bus::I2c), Some(&CFA533_I2C));
        assert_eq!(Model::Cfa635.on(Bus::Spi), None);
    }
}
