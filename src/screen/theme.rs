//! How things look: bars, graphs, icons, menu marks, lights and LEDs. Reading theme files is in
//! `config`.

use std::collections::BTreeMap;

use crate::protocol::screen::{Glyph, LEDS};
use crate::protocol::units::Percent;

/// One cell's picture.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Icon {
    pub glyph: Option<Glyph>,
    /// Shown if there is no glyph, or no slot for it.
    pub text: char,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum GraphStyle {
    #[default]
    Solid,
    Line,
}

/// What an LED shows when no `[[led]]` rule or client has it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum LedRole {
    #[default]
    Off,
    /// Green, or the colour of the worst alert.
    Status,
    /// Dark, or the colour of the worst alert.
    Alert,
    Cpu,
    Memory,
    Disk,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Lights {
    pub backlight: Percent,
    pub idle_backlight: Percent,
    /// The keypad's light, as a share of the backlight.
    pub keypad: Percent,
    pub led_brightness: Percent,
    pub leds: [LedRole; LEDS],
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Theme {
    /// The bar's glyphs are six pixels wide, and lose their left column on a model whose cells have
    /// five.
    pub bar_filled: Icon,
    pub bar_empty: Icon,
    pub graph: GraphStyle,
    /// The menu's marks are among them: `selected`, `submenu`, `on`, `off`, `up` and `down`.
    pub icons: BTreeMap<String, Icon>,
    pub lights: Lights,
}
