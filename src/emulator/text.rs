//! The glass as Unicode text, for terminals, JSON and tests.

use crate::protocol::glass::{Glass, Glyph};
use crate::protocol::model::Spec;

/// Stands for a ROM code whose shape is not known.
const UNKNOWN: char = '\u{fffd}';

/// One string for each row, as wide as the glass.
pub(crate) fn rows(spec: &Spec, glass: &Glass) -> Vec<String> {
    let row = |codes: &[u8]| codes.iter().map(|&code| character(spec, glass, code)).collect();
    glass.codes[..spec.size.rows].iter().map(|codes| row(&codes[..spec.size.columns])).collect()
}

fn character(spec: &Spec, glass: &Glass, code: u8) -> char {
    match glass.glyphs.get(usize::from(code)) {
        Some(glyph) => nearest(glyph.unwrap_or_default()),
        None => spec.rom.character(code).unwrap_or(UNKNOWN),
    }
}

fn nearest(glyph: Glyph) -> char {
    if glyph == Glyph::BLANK {
        ' '
    } else if glyph == Glyph::SOLID {
        '█'
    } else {
        '▒'
    }
}
