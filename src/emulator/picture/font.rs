//! The pixels of a screen. The font is this project's own drawing of the ROMs' characters, not a copy of them.

use std::sync::LazyLock;

use crate::protocol::model::Spec;
use crate::protocol::screen::{CursorStyle, Glyph, ScreenContents};

/// A cell and the gap after it, in pixels.
pub(crate) const CELL_WIDTH: usize = Glyph::WIDTH + 1;
pub(crate) const CELL_HEIGHT: usize = Glyph::HEIGHT + 1;

/// Drawn for a ROM code whose shape is not known.
const UNKNOWN: Glyph = Glyph::new([0x1f, 0x11, 0x11, 0x11, 0x11, 0x11, 0x1f, 0]);

/// The file is bands of nine lines: the characters, then their pixels. Some are in no ROM, and serve to
/// put a name to a custom glyph.
pub(crate) static FONT: LazyLock<Vec<(char, Glyph)>> = LazyLock::new(|| {
    let lines: Vec<_> = include_str!("font.txt").lines().collect();
    let mut font = vec![(' ', Glyph::BLANK)];
    for band in lines.chunks_exact(1 + Glyph::HEIGHT) {
        for (left, character) in band[0].chars().enumerate().step_by(CELL_WIDTH) {
            let row = |y: usize| {
                let pixels = band[1 + y].bytes().skip(left).take(Glyph::WIDTH);
                pixels.fold(0, |bits, pixel| bits << 1 | u8::from(pixel == b'#'))
            };
            font.push((character, Glyph::new(std::array::from_fn(row))));
        }
    }
    font
});

fn shape(character: char) -> Option<Glyph> {
    FONT.iter()
        .find(|entry| entry.0 == character)
        .map(|entry| entry.1)
}

/// What one cell shows, with a blinking cursor caught while it is on.
pub(crate) fn cell(spec: &Spec, screen: &ScreenContents, column: usize, row: usize) -> Glyph {
    let code = screen.codes[row][column];
    let glyph = match screen.glyphs.get(usize::from(code)) {
        Some(custom) => custom.unwrap_or_default(),
        None => spec.rom.character(code).and_then(shape).unwrap_or(UNKNOWN),
    };
    let cursor = screen
        .cursor
        .filter(|cursor| (cursor.column.into(), cursor.row.into()) == (column, row));
    let mut rows = glyph.rows();
    match cursor.map_or(CursorStyle::Hidden, |cursor| cursor.style) {
        CursorStyle::Hidden => {}
        CursorStyle::Underline | CursorStyle::BlinkingUnderline => rows[Glyph::HEIGHT - 1] = 0x1f,
        // A still picture of a solid block would hide the character for good.
        CursorStyle::BlinkingBlock | CursorStyle::BlinkingInverse => rows = rows.map(|row| !row),
    }
    Glyph::new(rows)
}

/// Rows of pixels for the whole screen, with the gaps between cells unlit.
pub(crate) fn pixels(spec: &Spec, screen: &ScreenContents) -> Vec<Vec<bool>> {
    let mut pixels = vec![Vec::new(); spec.size.rows * CELL_HEIGHT];
    for (row, band) in pixels.chunks_mut(CELL_HEIGHT).enumerate() {
        for column in 0..spec.size.columns {
            let glyph = cell(spec, screen, column, row);
            for (y, line) in band.iter_mut().enumerate() {
                line.extend((0..CELL_WIDTH).map(|x| glyph.is_lit(x, y)));
            }
        }
    }
    pixels
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocol::rom::Rom;

    #[test]
    fn every_character_of_both_roms_has_a_shape_of_its_own() {
        for character in [Rom::A, Rom::B]
            .iter()
            .flat_map(|rom| (0..=255).filter_map(|code| rom.character(code)))
        {
            let glyph = shape(character).unwrap_or_else(|| panic!("{character} is not drawn"));
            let alike: String = FONT
                .iter()
                .filter(|entry| entry.1 == glyph)
                .map(|entry| entry.0)
                .collect();
            assert_eq!(alike, character.to_string());
        }
    }
}
