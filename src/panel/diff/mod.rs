//! What a display is known to hold, and the cheapest way from there to a wanted frame.
//!
//! Only text and glyphs. `packets` and `controls` price the two protocols; neither sends anything.

pub(crate) mod controls;
pub(crate) mod packets;

use crate::protocol::model::Spec;
use crate::protocol::screen::{
    Cursor, CursorStyle, GLYPH_SLOTS, Glyph, MAX_COLUMNS, MAX_ROWS, ScreenContents, Size,
};

/// `None` is unknown, and so differs from anything.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Shadow {
    pub cells: [[Option<u8>; MAX_COLUMNS]; MAX_ROWS],
    pub glyphs: [Option<Glyph>; GLYPH_SLOTS],
}

impl Shadow {
    pub(crate) const BLANK_CELLS: [[Option<u8>; MAX_COLUMNS]; MAX_ROWS] =
        [[Some(b' '); MAX_COLUMNS]; MAX_ROWS];

    /// The glyph to upload to `slot`, if it holds another.
    pub(crate) fn missing_glyph(&self, wanted: &ScreenContents, slot: usize) -> Option<Glyph> {
        wanted.glyphs[slot].filter(|&glyph| self.glyphs[slot] != Some(glyph))
    }

    /// Whether a new glyph in `slot` would show up in a cell that is not meant to have it. If so, text goes first.
    pub(crate) fn is_leaving(&self, wanted: &ScreenContents, slot: usize, size: Size) -> bool {
        self.pairs(wanted, size)
            .any(|(shown, code)| shown == Some(slot as u8) && code != slot as u8)
    }

    /// Whether clearing blanks only cells that are to be blank, so that nothing flickers.
    fn may_clear(&self, wanted: &ScreenContents, size: Size) -> bool {
        self.pairs(wanted, size)
            .all(|(shown, code)| code == b' ' || shown == Some(b' '))
    }

    fn cleared(&self) -> Self {
        Self {
            cells: Self::BLANK_CELLS,
            glyphs: self.glyphs,
        }
    }

    fn pairs(&self, wanted: &ScreenContents, size: Size) -> impl Iterator<Item = (Option<u8>, u8)> {
        let rows = self.cells.iter().zip(&wanted.codes).take(size.rows);
        rows.flat_map(move |(shown, codes)| {
            shown
                .iter()
                .copied()
                .zip(codes.iter().copied())
                .take(size.columns)
        })
    }
}

/// The wanted cursor as this model can show it.
pub(crate) fn visible_cursor(screen: &ScreenContents, spec: &Spec) -> Option<Cursor> {
    let cursor = screen.cursor.filter(|cursor| {
        cursor.style != CursorStyle::Hidden
            && usize::from(cursor.column) < spec.size.columns
            && usize::from(cursor.row) < spec.size.rows
    })?;
    let known = spec.cursor_styles.contains(&cursor.style);
    Some(if known {
        cursor
    } else {
        Cursor {
            style: CursorStyle::BlinkingBlock,
            ..cursor
        }
    })
}
