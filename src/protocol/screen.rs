//! What a module's display holds: character codes, custom glyphs, a cursor and the LEDs beside it.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::parse::ParseError;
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
    pub(crate) const WIDE: Self = Self {
        columns: 20,
        rows: 2,
    };
    pub(crate) const LARGE: Self = Self {
        columns: 20,
        rows: 4,
    };

    /// The sizes that models have.
    pub(crate) const fn all() -> [Self; 3] {
        [Self::SMALL, Self::WIDE, Self::LARGE]
    }

    /// Whether it is one of `all`, and a `ScreenContents` can hold it.
    pub(super) const fn is_known(self) -> bool {
        let mut sizes: &[Self] = &Self::all();
        while let [size, rest @ ..] = sizes {
            if size.columns == self.columns && size.rows == self.rows {
                return self.columns <= MAX_COLUMNS && self.rows <= MAX_ROWS;
            }
            sizes = rest;
        }
        false
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}x{}", self.columns, self.rows)
    }
}

impl FromStr for Size {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let name = text.to_lowercase().replace(' ', "").replace('×', "x");
        Self::all()
            .into_iter()
            .find(|size| size.to_string() == name)
            .ok_or_else(|| ParseError::Size(text.into()))
    }
}

/// Eight rows of pixels, top first. Bit 0 is the rightmost pixel.
///
/// Most glyphs are five pixels wide. In a cell of six they leave the left column dark, as the ROM's
/// characters do.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Glyph([u8; 8]);

impl Glyph {
    pub(crate) const WIDTH: usize = 5;
    pub(crate) const HEIGHT: usize = 8;
    pub(crate) const BLANK: Self = Self([0; 8]);
    pub(crate) const SOLID: Self = Self([0x1f; 8]);

    /// A glyph five pixels wide. Higher bits are dropped.
    pub(crate) const fn new(rows: [u8; 8]) -> Self {
        Self::with_width(rows, Self::WIDTH)
    }

    /// A glyph for a cell that is `width` pixels wide. Higher bits are dropped.
    pub(crate) const fn with_width(rows: [u8; 8], width: usize) -> Self {
        let row_mask = ((1u16 << width) - 1) as u8;
        let mask = u64::from_ne_bytes([row_mask; 8]);
        Self((u64::from_ne_bytes(rows) & mask).to_ne_bytes())
    }

    /// Every pixel of a cell that is `width` pixels wide.
    pub(crate) const fn solid(width: usize) -> Self {
        Self::with_width([0xff; 8], width)
    }

    /// Makes a five-pixel glyph touch its neighbour in a cell of six, by repeating its left column.
    pub(crate) fn widened(self, width: usize) -> Self {
        Self::with_width(self.0.map(|row| row | (row & 0x10) << 1), width)
    }

    /// Whether a pixel is lit, counted from the top left of a cell that is `width` pixels wide.
    pub(crate) fn pixel(self, width: usize, x: usize, y: usize) -> bool {
        x < width
            && self
                .0
                .get(y)
                .is_some_and(|row| row >> (width - 1 - x) & 1 != 0)
    }

    pub(crate) fn rows(self) -> [u8; 8] {
        self.0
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
    /// Only the 20-column packet models have it. On a CFA735 it is a blinking underline.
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

/// One two-colour LED. Both colours together look amber.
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

    /// The output pin for the green half of the LED at `index`, counted from the top.
    pub(crate) fn green_pin(index: usize) -> u8 {
        [11, 9, 7, 5][index % LEDS]
    }

    pub(crate) fn red_pin(index: usize) -> u8 {
        Self::green_pin(index) + 1
    }
}
