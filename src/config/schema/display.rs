//! `[display]`.

use std::time::Duration;

use super::tables;
use crate::config::values::{Optional, Switchable};
use crate::protocol::units::Percent;
use crate::screen::format::Degrees;

tables! {
    /// Rotation, lights and units.
    Display {
        /// How long a page stays, or "off".
        rotate: Optional<Switchable>,
        /// How long an arrow key holds the rotation.
        pause: Optional<Duration>,
        /// In percent.
        backlight: Optional<Percent>,
        /// 50 is usual on every model, and 10 to 90 is legible.
        contrast: Optional<Percent>,
        /// Time with no key until the backlight dims, or "off".
        idle_after: Optional<Switchable>,
        /// The backlight when idle, in percent.
        idle_backlight: Optional<Percent>,
        /// For the screen only: curves and conditions stay in °C.
        temperature_unit: Optional<Degrees>,
        /// On unless there is a [[page]].
        builtin_pages: Optional<bool>,
    }
}
