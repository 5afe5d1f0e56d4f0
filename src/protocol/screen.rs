//! What a module's display holds: character codes, custom glyphs, a cursor and the LEDs beside it.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::units::Percent;

pub(crate) const MAX_COLUMNS: usize = 20;
pub(crate) const MAX_ROWS: usize = 4;
/// Custom glyphs a module can hold at once. Codes 0 to 7 show them.
pub(crate) const GLYPH_SLOTS: usize = 8;
pub(crate) const LEDS: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Size {
    pub columns: usize,
    pub rows: usize,
}

impl Size {
    pub(crate) const SMALL: Self = Self {
        columns: 16,
        rows: 2,
    };
    pub(crate) const LARGE: Self = Self {
        columns: 20,
        rows: 4,
    };
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}x{}", self.columns, self.rows)
    }
}

impl FromStr for Size {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text
            .to_lowercase()
            .replace(' ', "")
            .replace('×', "x")
            .as_str()
        {
            "16x2" => Ok(Self::SMALL),
            "20x4" => Ok(Self::LARGE),
            _ => Err(format!("{text:?} is not a display size: use 16x2 or 20x4")),
        }
    }
}

/// Eight rows of five pixels, top first; bit 4 is the leftmost pixel.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Glyph([u8; 8]);

impl Glyph {
    pub(crate) const WIDTH: usize = 5;
    pub(crate) const HEIGHT: usize = 8;
    pub(crate) const BLANK: Self = Self([0; 8]);
    pub(crate) const SOLID: Self = Self([0x1f; 8]);

    /// Higher bits are dropped: they mean a sixth column on some models and blinking on others.
    pub(crate) const fn new(rows: [u8; 8]) -> Self {
        Self((u64::from_ne_bytes(rows) & 0x1f1f_1f1f_1f1f_1f1f).to_ne_bytes())
    }

    pub(crate) fn rows(self) -> [u8; 8] {
        self.0
    }

    pub(crate) fn is_lit(self, x: usize, y: usize) -> bool {
        x < Self::WIDTH && self.0.get(y).is_some_and(|row| row & (0x10 >> x) != 0)
    }

    /// How many pixels differ.
    pub(crate) fn distance(self, other: Self) -> u32 {
        (u64::from_ne_bytes(self.0) ^ u64::from_ne_bytes(other.0)).count_ones()
    }
}

/// Numbered as command 12 numbers them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum CursorStyle {
    #[default]
    Hidden,
    BlinkingBlock,
    Underline,
    /// A blinking underline, or a blinking block over one, depending on the model.
    BlinkingUnderline,
    /// Only the CFA635 has it.
    BlinkingInverse,
}

impl CursorStyle {
    pub(crate) const ALL: [Self; 5] = [
        Self::Hidden,
        Self::BlinkingBlock,
        Self::Underline,
        Self::BlinkingUnderline,
        Self::BlinkingInverse,
    ];
}

/// A visible cursor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Cursor {
    pub column: u8,
    pub row: u8,
    pub style: CursorStyle,
}

/// One screenful in a module's own codes. Cells outside the model's size are spaces.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct ScreenContents {
    /// Codes 0 to 7 are the glyph slots on every model; the rest are its ROM.
    pub codes: [[u8; MAX_COLUMNS]; MAX_ROWS],
    /// `None` is a slot whose content does not matter.
    pub glyphs: [Option<Glyph>; GLYPH_SLOTS],
    pub cursor: Option<Cursor>,
}

impl Default for ScreenContents {
    fn default() -> Self {
        Self {
            codes: [[b' '; MAX_COLUMNS]; MAX_ROWS],
            glyphs: [None; GLYPH_SLOTS],
            cursor: None,
        }
    }
}

/// One two-colour LED. Both dies together look amber.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Led {
    pub green: Percent,
    pub red: Percent,
}

impl Led {
    pub(crate) const OFF: Self = Self {
        green: Percent::ZERO,
        red: Percent::ZERO,
    };
    pub(crate) const GREEN: Self = Self {
        green: Percent::FULL,
        red: Percent::ZERO,
    };
    pub(crate) const AMBER: Self = Self {
        green: Percent::FULL,
        red: Percent::FULL,
    };
    pub(crate) const RED: Self = Self {
        green: Percent::ZERO,
        red: Percent::FULL,
    };

    /// The green and the red output pin of the LED at `index`, counted from the top.
    pub(crate) fn pins(index: usize) -> (u8, u8) {
        let green = [11, 9, 7, 5][index % LEDS];
        (green, green + 1)
    }
}
