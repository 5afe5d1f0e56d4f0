//! A copy of what a display is known to hold.

use crate::protocol::model::Spec;
use crate::protocol::screen::{
    Cursor, CursorStyle, GLYPH_SLOTS, Glyph, MAX_COLUMNS, MAX_ROWS, ScreenContents, Size,
};

/// A copy of the display's memory. `None` is unknown, and so differs from anything.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Shadow {
    pub cells: [[Option<u8>; MAX_COLUMNS]; MAX_ROWS],
    pub glyphs: [Option<Glyph>; GLYPH_SLOTS],
}

#[derive(Clone, Copy)]
pub(super) struct CellComparison {
    shown: Option<u8>,
    pub wanted: u8,
}

impl CellComparison {
    pub(super) fn is_wrong(self) -> bool {
        self.shown != Some(self.wanted)
    }
}

impl Shadow {
    pub(crate) const BLANK_CELLS: [[Option<u8>; MAX_COLUMNS]; MAX_ROWS] =
        [[Some(b' '); MAX_COLUMNS]; MAX_ROWS];

    /// The glyph to upload to `slot`, if it holds another.
    pub(crate) fn missing_glyph(&self, wanted: &ScreenContents, slot: usize) -> Option<Glyph> {
        wanted.glyphs[slot].filter(|&glyph| self.glyphs[slot] != Some(glyph))
    }

    /// Whether a cell shows `slot` and is about to show something else. A new glyph in that slot would flash up
    /// there, so the text has to go first.
    pub(crate) fn is_leaving_a_cell(
        &self,
        wanted: &ScreenContents,
        slot: usize,
        size: Size,
    ) -> bool {
        self.compare_cells(wanted, size)
            .any(|cell| cell.shown == Some(slot as u8) && cell.is_wrong())
    }

    pub(crate) fn cleared(&self) -> Self {
        Self {
            cells: Self::BLANK_CELLS,
            glyphs: self.glyphs,
        }
    }

    /// Whether clearing would blank only cells that are meant to be blank.
    pub(super) fn can_clear_without_flicker(&self, wanted: &ScreenContents, size: Size) -> bool {
        self.compare_cells(wanted, size)
            .all(|cell| cell.wanted == b' ' || cell.shown == Some(b' '))
    }

    /// In reading order.
    pub(super) fn compare_cells(
        &self,
        wanted: &ScreenContents,
        size: Size,
    ) -> impl Iterator<Item = CellComparison> {
        (0..size.rows).flat_map(move |row| {
            (0..size.columns).map(move |column| CellComparison {
                shown: self.cells[row][column],
                wanted: wanted.codes[row][column],
            })
        })
    }
}

/// The wanted cursor as this model can show it.
pub(crate) fn visible_cursor(screen: &ScreenContents, spec: &Spec) -> Option<Cursor> {
    let mut cursor = screen.cursor?;
    if cursor.style == CursorStyle::Hidden || !spec.is_on_screen(cursor.column, cursor.row) {
        return None;
    }
    if !spec.cursor_styles.contains(&cursor.style) {
        cursor.style = CursorStyle::BlinkingBlock;
    }
    Some(cursor)
}
