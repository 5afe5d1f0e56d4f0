//! `[panel]`.

use super::tables;
use crate::config::values::{Auto, Optional, Scalar};
use crate::panel::address::Device;
use crate::protocol::model::Model;
use crate::protocol::rom::Rom;

tables! {
    /// Which module to use.
    Panel {
        /// The port. "auto" looks only at ports with a Crystalfontz USB id.
        device: Optional<Device>,
        /// Needed only for a CFA632 or CFA634 that is not on USB, and for a module with another maker's name.
        model: Optional<Auto<Model>>,
        /// The rate of a serial port. It is found by asking, except on a CFA632 or CFA634.
        baud: Optional<Auto<u32>>,
        /// Whether a CFA631 or CFA635 has a SCAB, the board for fans and probes. "auto" asks the module.
        scab: Optional<Auto<bool>>,
        /// The character set: "a" or "b". An old CFA632 or CFA634 has "a". "auto" is the model's usual one.
        rom: Optional<Auto<Rom>>,
        /// Ignore the settings for fans, ATX and the watchdog, without an alert, on a model that lacks them.
        ignore_missing: Optional<bool>,
    }
}

impl Scalar for Auto<bool> {
    fn read(text: &str) -> Result<Self, String> {
        if text.trim().eq_ignore_ascii_case("auto") {
            return Ok(Self(None));
        }
        match bool::read(text) {
            Ok(value) => Ok(Self(Some(value))),
            Err(_) => Err(format!("{text:?} is not true, false or \"auto\"")),
        }
    }

    #[cfg(test)]
    fn schema() -> serde_json::Value {
        serde_json::json!({ "type": ["boolean", "string"], "examples": ["auto", true, false] })
    }
}

impl Scalar for Auto<Rom> {
    fn read(text: &str) -> Result<Self, String> {
        if text.trim().eq_ignore_ascii_case("auto") {
            return Ok(Self(None));
        }
        match text.parse::<Rom>() {
            Ok(rom) => Ok(Self(Some(rom))),
            Err(error) => Err(error.to_string()),
        }
    }

    #[cfg(test)]
    fn schema() -> serde_json::Value {
        serde_json::json!({ "type": "string", "examples": ["auto", "a", "b"] })
    }
}
