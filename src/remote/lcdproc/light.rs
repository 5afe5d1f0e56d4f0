//! What a client, or one of its screens, wants of the backlight.

use super::motion::steps;
use crate::screen::pen::Pen;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Light {
    on: Option<bool>,
    /// While blinking, the light is inverted for one step in eight. A step lasts this many frames.
    blink_frames: Option<i64>,
}

impl Light {
    /// Returns false if `mode` is not a backlight mode.
    pub(crate) fn set(&mut self, mode: &str) -> bool {
        match mode {
            "on" | "off" => {
                self.on = Some(mode == "on");
                self.blink_frames = None;
            }
            "open" => *self = Self::default(),
            "toggle" => self.on = self.on.map(|on| !on),
            "blink" => self.blink_frames = Some(2),
            "flash" => self.blink_frames = Some(1),
            _ => return false,
        }
        true
    }

    /// `None` leaves the decision to others.
    pub(crate) fn is_lit(self, pen: &mut Pen<'_>) -> Option<bool> {
        let Some(frames) = self.blink_frames else {
            return self.on;
        };
        let is_inverted = steps(frames, pen) % 8 == 7;
        Some(self.on.unwrap_or(false) != is_inverted)
    }
}
