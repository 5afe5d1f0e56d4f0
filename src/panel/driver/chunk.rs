//! The display's memory, in the eight-byte pieces that a module can read back.

use crate::panel::diff::Shadow;
use crate::protocol::command::Command;
use crate::protocol::model::Spec;
use crate::protocol::screen::{GLYPH_SLOTS, Glyph};

pub(super) const CHUNK_BYTES: usize = 8;

pub(super) type ChunkBytes = [u8; CHUNK_BYTES];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum MemoryChunk {
    Text { row: usize, column: usize },
    Glyph { slot: usize },
}

/// The cells that a text command writes.
pub(super) struct TextWrite<'a> {
    pub row: usize,
    pub column: usize,
    pub codes: &'a [u8],
}

impl<'a> TextWrite<'a> {
    pub(super) fn of(command: &'a Command) -> Option<Self> {
        let (row, column, codes) = match command {
            Command::Text { column, row, codes } => (*row, *column, &codes[..]),
            Command::TopLine(codes) => (0, 0, &codes[..]),
            Command::BottomLine(codes) => (1, 0, &codes[..]),
            _ => return None,
        };
        Some(Self {
            row: row.into(),
            column: column.into(),
            codes,
        })
    }
}

impl MemoryChunk {
    /// On a row of 20 cells, the last chunk overlaps the one before it.
    pub(super) fn all(spec: &Spec) -> Vec<Self> {
        let mut chunks = Vec::new();
        for row in 0..spec.size.rows {
            for start in (0..spec.size.columns).step_by(CHUNK_BYTES) {
                let column = start.min(spec.size.columns - CHUNK_BYTES);
                chunks.push(Self::Text { row, column });
            }
        }
        chunks.extend((0..GLYPH_SLOTS).map(|slot| Self::Glyph { slot }));
        chunks
    }

    pub(super) fn is_text(self) -> bool {
        matches!(self, Self::Text { .. })
    }

    /// `None` if the model has no command for it.
    pub(super) fn read_command(self, spec: &Spec) -> Option<Command> {
        match self {
            Self::Text { row, column } => Command::read_cells(spec, column as u8, row as u8),
            Self::Glyph { slot } => Command::read_glyph(spec, slot as u8),
        }
    }

    fn expected(self, shown: &Shadow) -> [Option<u8>; CHUNK_BYTES] {
        match self {
            Self::Text { row, column } => std::array::from_fn(|at| shown.cells[row][column + at]),
            Self::Glyph { slot } => match shown.glyphs[slot] {
                Some(glyph) => glyph.rows().map(Some),
                None => [None; CHUNK_BYTES],
            },
        }
    }

    /// Whether the module has acknowledged all of it.
    pub(super) fn is_known(self, shown: &Shadow) -> bool {
        self.expected(shown).iter().all(Option::is_some)
    }

    /// Whether it holds something other than blanks, which a boot screen or a broken read may give too.
    pub(super) fn is_distinctive(self, shown: &Shadow) -> bool {
        let blank = if self.is_text() { b' ' } else { 0 };
        let mut bytes = self.expected(shown).into_iter().flatten();
        self.is_known(shown) && bytes.any(|byte| byte != blank)
    }

    /// Drops the bits of a glyph's rows that are not pixels.
    pub(super) fn significant_bits(self, read: ChunkBytes, spec: &Spec) -> ChunkBytes {
        match self {
            Self::Text { .. } => read,
            Self::Glyph { .. } => Glyph::with_width(read, spec.cell_width).rows(),
        }
    }

    pub(super) fn matches(self, shown: &Shadow, read: ChunkBytes) -> bool {
        self.expected(shown) == read.map(Some)
    }

    /// Whether `read` repeats characters in just the places where the written text does, as a read that garbles
    /// each character in the same way would.
    pub(super) fn has_same_pattern(self, shown: &Shadow, read: ChunkBytes) -> bool {
        let written = self.expected(shown);
        let mut has_repeat = false;
        for first in 0..CHUNK_BYTES {
            for second in 0..first {
                let is_repeat = written[first] == written[second];
                if is_repeat != (read[first] == read[second]) {
                    return false;
                }
                has_repeat |= is_repeat;
            }
        }
        has_repeat
    }

    pub(super) fn forget(self, shown: &mut Shadow) {
        match self {
            Self::Text { row, column } => shown.cells[row][column..][..CHUNK_BYTES].fill(None),
            Self::Glyph { slot } => shown.glyphs[slot] = None,
        }
    }

    pub(super) fn is_written_by(self, command: &Command) -> bool {
        match (self, command) {
            (Self::Glyph { slot }, Command::Glyph { slot: written, .. }) => {
                slot == usize::from(*written)
            }
            (Self::Glyph { .. }, _) => false,
            (Self::Text { .. }, Command::Clear) => true,
            (Self::Text { row, column }, _) => TextWrite::of(command).is_some_and(|text| {
                text.row == row
                    && text.column < column + CHUNK_BYTES
                    && column < text.column + text.codes.len()
            }),
        }
    }
}
