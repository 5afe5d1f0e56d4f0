//! Where to look for a module, as the user writes it.

use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::protocol::model::{Bus, DEFAULT_I2C_ADDRESS, Model};
use crate::protocol::rom::Rom;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub(crate) enum Device {
    /// Any port with a Crystalfontz USB id.
    #[default]
    Auto,
    Serial(PathBuf),
    I2c {
        path: PathBuf,
        address: u8,
    },
    Spi(PathBuf),
}

/// The module that the user asks for. The link finds out whatever is `None`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Target {
    pub device: Device,
    pub model: Option<Model>,
    pub baud: Option<u32>,
    /// Whether a SCAB, the add-on board for fans and probes, is fitted.
    pub scab: Option<bool>,
    /// The character ROM, for a unit that has another one than its model usually has.
    #[serde(skip)]
    pub rom: Option<Rom>,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum AddressError {
    #[error("the device has no path: use auto, /dev/ttyUSB0, i2c:/dev/i2c-1 or spi:/dev/spidev0.0")]
    NoPath,
    #[error("{0:?} is not an I²C address: use 0x03 to 0x77, such as 0x2a")]
    NotAnI2cAddress(String),
}

impl Device {
    pub(crate) fn bus(&self) -> Bus {
        match self {
            Self::Auto | Self::Serial(_) => Bus::Serial,
            Self::I2c { .. } => Bus::I2c,
            Self::Spi(_) => Bus::Spi,
        }
    }

    /// The device node. `Auto` has none.
    pub(crate) fn path(&self) -> Option<&Path> {
        match self {
            Self::Auto => None,
            Self::Serial(path) | Self::I2c { path, .. } | Self::Spi(path) => Some(path),
        }
    }
}

impl FromStr for Device {
    type Err = AddressError;

    fn from_str(text: &str) -> Result<Self, AddressError> {
        let text = text.trim();
        match text.split_once(':') {
            Some((bus, rest)) if bus.eq_ignore_ascii_case("spi") => Ok(Self::Spi(path(rest)?)),
            Some((bus, rest)) if bus.eq_ignore_ascii_case("i2c") => match rest.rsplit_once('@') {
                Some((rest, address)) => Ok(Self::I2c {
                    path: path(rest)?,
                    address: i2c_address(address)?,
                }),
                None => Ok(Self::I2c {
                    path: path(rest)?,
                    address: DEFAULT_I2C_ADDRESS,
                }),
            },
            _ if text.eq_ignore_ascii_case("auto") => Ok(Self::Auto),
            _ => Ok(Self::Serial(path(text)?)),
        }
    }
}

impl TryFrom<String> for Device {
    type Error = AddressError;

    fn try_from(text: String) -> Result<Self, AddressError> {
        text.parse()
    }
}

impl From<Device> for String {
    fn from(device: Device) -> Self {
        device.to_string()
    }
}

fn path(text: &str) -> Result<PathBuf, AddressError> {
    if text.is_empty() {
        return Err(AddressError::NoPath);
    }
    Ok(PathBuf::from(text))
}

/// A 7-bit address in hex or decimal, other than those that the bus reserves.
pub(crate) fn i2c_address(text: &str) -> Result<u8, AddressError> {
    let number = match text.to_ascii_lowercase().strip_prefix("0x") {
        Some(hex) => u8::from_str_radix(hex, 16),
        None => text.parse(),
    };
    match number {
        Ok(address @ 0x03..=0x77) => Ok(address),
        _ => Err(AddressError::NotAnI2cAddress(text.to_owned())),
    }
}

impl fmt::Display for Device {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Auto => f.write_str("auto"),
            Self::Serial(path) => path.display().fmt(f),
            Self::I2c { path, address } => write!(f, "i2c:{}@{address:#04x}", path.display()),
            Self::Spi(path) => write!(f, "spi:{}", path.display()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn devices_read_as_people_write_them() {
        let read = |text: &str| text.parse::<Device>().map(|device| device.to_string());
        assert_eq!(read("AUTO").unwrap(), "auto");
        assert_eq!(read("I2C:/dev/i2c-1").unwrap(), "i2c:/dev/i2c-1@0x2a");
        assert_eq!(read("i2c:/dev/i2c-1@43").unwrap(), "i2c:/dev/i2c-1@0x2b");
        assert_eq!(
            read("/dev/serial/by-path/pci-0:1").unwrap(),
            "/dev/serial/by-path/pci-0:1"
        );
        assert!(read("i2c:/dev/i2c-1@0x80").is_err());
        assert!(read("spi:").is_err());
    }
}
