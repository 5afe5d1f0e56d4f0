//! Small values that mean something: percentages, temperatures, 1-Wire ids and fan numbers.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::parse::ParseError;

/// A whole percentage, 0 to 100.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub(crate) struct Percent(u8);

impl Percent {
    pub(crate) const ZERO: Self = Self(0);
    pub(crate) const FULL: Self = Self(100);

    pub(crate) const fn new(value: u8) -> Option<Self> {
        if value <= 100 {
            Some(Self(value))
        } else {
            None
        }
    }

    /// Anything above 100 is 100.
    pub(crate) const fn saturating(value: u8) -> Self {
        Self(if value > 100 { 100 } else { value })
    }

    pub(crate) const fn get(self) -> u8 {
        self.0
    }
}

impl fmt::Display for Percent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}%", self.0)
    }
}

/// A probe's temperature as it is sent: signed sixteenths of a degree Celsius.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Temperature(pub i16);

impl Temperature {
    /// What a DS18B20 holds until its first conversion.
    pub(crate) const POWER_ON: Self = Self(85 * 16);

    pub(crate) fn from_celsius(degrees: f64) -> Self {
        Self((degrees * 16.0).round() as i16)
    }

    /// Whether it is within the range that a DS18B20 or DS1822 measures.
    pub(crate) fn is_measurable(self) -> bool {
        (-55.0..=125.0).contains(&self.celsius())
    }

    pub(crate) fn celsius(self) -> f64 {
        f64::from(self.0) / 16.0
    }
}

/// The id burnt into a 1-Wire device, family code first. Unlike its index on the bus, it never changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct RomId(pub [u8; 8]);

impl RomId {
    /// What an empty index reads as.
    pub(crate) const NONE: Self = Self([0; 8]);

    /// Whether the last byte is the CRC of the others, as it is on every real device.
    pub(crate) fn has_right_check_byte(self) -> bool {
        crc::Crc::<u8>::new(&crc::CRC_8_MAXIM_DOW).checksum(&self.0) == 0
    }

    /// The kind of device. Zero is no device.
    pub(crate) fn family(self) -> u8 {
        self.0[0]
    }

    /// A DS1822 or a DS18B20: the only families a module will read by itself.
    pub(crate) fn is_thermometer(self) -> bool {
        matches!(self.family(), 0x22 | 0x28)
    }
}

impl fmt::Display for RomId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016x}", u64::from_be_bytes(self.0))
    }
}

impl FromStr for RomId {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let digits: String = text
            .chars()
            .filter(|c| !matches!(c, ':' | '-' | '.' | ' '))
            .collect();
        match u64::from_str_radix(&digits, 16) {
            Ok(id) if digits.len() == 16 && !digits.starts_with('+') => Ok(Self(id.to_be_bytes())),
            _ => Err(ParseError::RomId(text.into())),
        }
    }
}

/// Devices a module can hold on its 1-Wire bus.
pub(crate) const MAX_PROBES: u8 = 32;

/// Fan headers on a CFA633 or a SCAB.
pub(crate) const FANS: usize = 4;

/// A set of fans. Index 0 is the header marked FAN 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct FanSet(u8);

impl FanSet {
    pub(crate) const NONE: Self = Self(0);
    pub(crate) const ALL: Self = Self(0x0f);

    pub(crate) fn from_bits(bits: u8) -> Option<Self> {
        (bits <= Self::ALL.0).then_some(Self(bits))
    }

    pub(crate) fn from_fn(member: impl Fn(usize) -> bool) -> Self {
        Self(
            (0..FANS)
                .filter(|&index| member(index))
                .map(|index| 1 << index)
                .sum(),
        )
    }

    pub(crate) fn bits(self) -> u8 {
        self.0
    }

    pub(crate) fn contains(self, index: usize) -> bool {
        index < FANS && self.0 & (1 << index) != 0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rom_id_reads_in_any_case_with_any_separator() {
        for text in [
            "28FF000000000029",
            "28:ff:00:00:00:00:00:29",
            "28-ff0000000000-29",
        ] {
            assert_eq!(
                text.parse::<RomId>().unwrap().to_string(),
                "28ff000000000029"
            );
        }
        for text in ["28ff", "+8ff000000000029", "28ff00000000002g"] {
            assert!(text.parse::<RomId>().is_err(), "{text}");
        }
    }
}
