//! Whether a module reads its screen back correctly.
//!
//! No driver that is proven on real modules reads the screen, and a CFA533 on 3.3 V gives garbage,
//! which may be the same each time. So nothing that was read is written back unless that kind of
//! read has given back a pattern that was written for the purpose.

use super::context::Context;
use super::memory::{self, CHUNK};
use super::patch::Patch;
use crate::cli::Failure;
use crate::protocol::command::Command;
use crate::protocol::screen::{GLYPH_SLOTS, Glyph};

/// A live slot may draw over the pattern, so a cell has to be right in only one of these tries.
const TRIES: usize = 8;

/// Tells garbage by reading alone, and so before a pattern has overwritten the screen. Two reads of
/// the same cells, which start one column apart, must agree.
pub(super) fn is_consistent(context: &mut Context<'_>) -> Result<bool, Failure> {
    let spec = context.spec();
    for _ in 0..TRIES {
        let first = memory::read_chunk(context, Command::read_cells(spec, 0, 0))?;
        let shifted = memory::read_chunk(context, Command::read_cells(spec, 1, 0))?;
        match first.zip(shifted) {
            None => break,
            Some((first, shifted)) if first[1..] == shifted[..CHUNK - 1] => return Ok(true),
            Some(_) => {}
        }
    }
    Ok(false)
}

/// A copy of the screen, of which only the proven parts are kept.
#[derive(Default)]
pub(super) struct SavedScreen {
    pub rows: Option<Vec<Vec<u8>>>,
    pub glyphs: Option<[Glyph; GLYPH_SLOTS]>,
}

impl SavedScreen {
    /// Reads the screen, then overwrites it with patterns to find out whether that can be believed.
    pub(super) fn take(context: &mut Context<'_>) -> Result<Self, Failure> {
        let mut saved = Self {
            rows: memory::read_rows(context)?,
            glyphs: memory::read_glyphs(context)?,
        };
        if let Some(rows) = &saved.rows
            && !prove_rows(context, 0, rows)?
        {
            saved.rows = None;
        }
        if let Some(glyphs) = &saved.glyphs
            && !prove_glyphs(context, glyphs)?
        {
            saved.glyphs = None;
        }
        Ok(saved)
    }

    /// The whole screen, blank where it was not proven.
    pub(super) fn into_patch(self, context: &Context<'_>) -> Patch {
        let patch = Patch {
            rows: self.rows.unwrap_or_default(),
            glyphs: self.glyphs.unwrap_or_default().map(Some),
            ..Patch::default()
        };
        patch.fill_screen(context.spec())
    }
}

/// Overwrites whole rows from `first_row` on, of which `found` is what was read, and reads them back.
pub(super) fn prove_rows(
    context: &mut Context<'_>,
    first_row: u8,
    found: &[Vec<u8>],
) -> Result<bool, Failure> {
    // No two cells are alike, and none is what was read there before.
    let mut printable = (b'!'..=b'z').cycle();
    let mut other_than = |found: &u8| printable.find(|code| code != found).unwrap_or(b'!');
    let pattern = Patch {
        row: first_row,
        rows: found
            .iter()
            .map(|codes| codes.iter().map(&mut other_than).collect())
            .collect(),
        ..Patch::default()
    };
    let expected = pattern.rows.concat();
    let mut unproven: Vec<usize> = (0..expected.len()).collect();
    for _ in 0..TRIES {
        pattern.draw(context)?;
        let mut read = Vec::new();
        for (row, _) in pattern.numbered_rows() {
            read.extend(memory::read_row(context, row)?.unwrap_or_default());
        }
        unproven.retain(|&cell| read.get(cell) != expected.get(cell));
        if unproven.is_empty() {
            return Ok(true);
        }
    }
    Ok(false)
}

fn prove_glyphs(context: &mut Context<'_>, found: &[Glyph; GLYPH_SLOTS]) -> Result<bool, Failure> {
    let width = context.spec().cell_width;
    // No two glyphs are alike, and each differs from what was read in its slot.
    let pattern: [Glyph; GLYPH_SLOTS] = std::array::from_fn(|slot| {
        let mut rows: [u8; 8] = std::array::from_fn(|y| (slot * 11 + y * 7) as u8);
        rows[0] = !found[slot].rows()[0];
        Glyph::with_width(rows, width)
    });
    let patch = Patch {
        glyphs: pattern.map(Some),
        ..Patch::default()
    };
    patch.draw(context)?;
    Ok(memory::read_glyphs(context)? == Some(pattern))
}
