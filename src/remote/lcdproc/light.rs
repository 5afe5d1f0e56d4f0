//! What a client or one of its screens wants of the backlight.

use super::draw::steps;
use crate::screen::pen::Pen;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Light {
    on: Option<bool>,
    /// The light is the other way for one step in eight, of this many frames each.
    pulse: Option<i64>,
}

impl Light {
    /// Whether `mode` is one.
    pub(crate) fn set(&mut self, mode: &str) -> bool {
        match mode {
            "on" | "off" => {
                *self = Self {
                    on: Some(mode == "on"),
                    pulse: None,
                }
            }
            "open" => *self = Self::default(),
            "toggle" => self.on = self.on.map(|on| !on),
            "blink" => self.pulse = Some(2),
            "flash" => self.pulse = Some(1),
            _ => return false,
        }
        true
    }

    /// `None` leaves it to others.
    pub(crate) fn is_lit(self, pen: &mut Pen<'_>) -> Option<bool> {
        self.pulse.map_or(self.on, |frames| {
            Some(self.on.unwrap_or(false) != (steps(frames, pen) % 8 == 7))
        })
    }
}
