//! The display's memory in the eight-byte pieces that command 10 reads.

use super::display::text_of;
use crate::panel::diff::Shadow;
use crate::protocol::command::Command;
use crate::protocol::model::Spec;
use crate::protocol::screen::{GLYPH_SLOTS, Glyph};

const WIDTH: usize = 8;
const GLYPH_MEMORY: u8 = 0x40;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Place {
    Text { row: usize, column: usize },
    Glyph(usize),
}

impl Place {
    pub(crate) fn all(spec: &Spec) -> Vec<Self> {
        let columns = spec.size.columns;
        let row = |row| {
            (0..columns).step_by(WIDTH).map(move |at| Self::Text {
                row,
                column: at.min(columns - WIDTH),
            })
        };
        (0..spec.size.rows)
            .flat_map(row)
            .chain((0..GLYPH_SLOTS).map(Self::Glyph))
            .collect()
    }

    pub(crate) fn read(self, spec: &Spec) -> Command {
        let address = match self {
            Self::Text { row, column } => spec.row_addresses[row] + column as u8,
            Self::Glyph(slot) => GLYPH_MEMORY + (slot * WIDTH) as u8,
        };
        Command::ReadMemory { address }
    }

    fn expected(self, shown: &Shadow) -> [Option<u8>; WIDTH] {
        match self {
            Self::Text { row, column } => std::array::from_fn(|at| shown.cells[row][column + at]),
            Self::Glyph(slot) => {
                shown.glyphs[slot].map_or([None; WIDTH], |glyph| glyph.rows().map(Some))
            }
        }
    }

    pub(crate) fn is_known(self, shown: &Shadow) -> bool {
        self.expected(shown).iter().any(Option::is_some)
    }

    /// Whether it holds something other than the blanks that most boot screens have too.
    pub(crate) fn is_telling(self, shown: &Shadow) -> bool {
        let blank = if matches!(self, Self::Glyph(_)) {
            0
        } else {
            b' '
        };
        self.expected(shown)
            .iter()
            .flatten()
            .any(|&byte| byte != blank)
    }

    pub(crate) fn agrees(self, shown: &Shadow, read: [u8; WIDTH]) -> bool {
        let read = if matches!(self, Self::Glyph(_)) {
            Glyph::new(read).rows()
        } else {
            read
        };
        self.expected(shown)
            .into_iter()
            .zip(read)
            .all(|(expected, byte)| expected.is_none_or(|it| it == byte))
    }

    pub(crate) fn forget(self, shown: &mut Shadow) {
        match self {
            Self::Text { row, column } => shown.cells[row][column..column + WIDTH].fill(None),
            Self::Glyph(slot) => shown.glyphs[slot] = None,
        }
    }

    pub(crate) fn is_written_by(self, command: &Command) -> bool {
        match (self, command) {
            (Self::Glyph(index), Command::Glyph { slot, .. }) => index == usize::from(*slot),
            (Self::Glyph(_), _) => false,
            (Self::Text { .. }, Command::Clear) => true,
            (Self::Text { row, column }, _) => {
                text_of(command).is_some_and(|(at_row, at, codes)| {
                    at_row == row && at < column + WIDTH && column < at + codes.len()
                })
            }
        }
    }
}
