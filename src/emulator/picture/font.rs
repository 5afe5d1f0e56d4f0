//! The pixels of a screen. The font is this project's own drawing of the ROMs' characters, not a copy of them.

use std::sync::LazyLock;

use crate::protocol::model::Spec;
use crate::protocol::rom::Rom;
use crate::protocol::screen::{CursorStyle, Glyph, ScreenContents};

/// From one cell to the next, in pixels. A cell that is five pixels wide is followed by a gap.
pub(crate) const CELL_WIDTH: usize = 6;
pub(crate) const CELL_HEIGHT: usize = Glyph::HEIGHT + 1;

/// ROM B has a block that leaves the bottom row dark.
const SHORT_BLOCK_CODE: u8 = 214;
const SHORT_BLOCK: Glyph = Glyph::new([0x1f, 0x1f, 0x1f, 0x1f, 0x1f, 0x1f, 0x1f, 0]);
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

pub(crate) fn shape(character: char) -> Option<Glyph> {
    FONT.iter()
        .find(|&&(drawn, _)| drawn == character)
        .map(|&(_, glyph)| glyph)
}

/// What one cell shows, with a blinking cursor caught while it is on.
fn cell(spec: &Spec, screen: &ScreenContents, column: usize, row: usize) -> Glyph {
    let code = screen.codes[row][column];
    let glyph = match screen.glyphs.get(usize::from(code)) {
        Some(custom) => custom.unwrap_or_default(),
        None if spec.rom == Rom::B && code == SHORT_BLOCK_CODE => SHORT_BLOCK,
        None => spec.rom.character(code).and_then(shape).unwrap_or(UNKNOWN),
    };
    let cursor = screen
        .cursor
        .filter(|cursor| usize::from(cursor.column) == column && usize::from(cursor.row) == row);
    let mut rows = glyph.rows();
    match cursor.map_or(CursorStyle::Hidden, |cursor| cursor.style) {
        CursorStyle::Hidden => {}
        CursorStyle::Underline | CursorStyle::BlinkingUnderline => rows[Glyph::HEIGHT - 1] = 0xff,
        // A still picture of a solid block would hide the character for good.
        CursorStyle::BlinkingBlock | CursorStyle::BlinkingInverse => rows = rows.map(|row| !row),
    }
    Glyph::with_width(rows, spec.cell_width)
}

/// Rows of pixels for the whole screen, with any gaps between cells unlit.
pub(crate) fn pixels(spec: &Spec, screen: &ScreenContents) -> Vec<Vec<bool>> {
    let mut pixels = vec![Vec::new(); spec.size.rows * CELL_HEIGHT];
    for (row, band) in pixels.chunks_mut(CELL_HEIGHT).enumerate() {
        for column in 0..spec.size.columns {
            let glyph = cell(spec, screen, column, row);
            for (y, line) in band.iter_mut().enumerate() {
                line.extend((0..CELL_WIDTH).map(|x| glyph.pixel(spec.cell_width, x, y)));
            }
        }
    }
    pixels
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocol::model::{CFA633, CFA635};

    /// The top row of two cells that both show `code`, with glyph 0 set to `glyph`.
    fn top_row(spec: &Spec, code: u8, glyph: Glyph) -> String {
        let mut screen = ScreenContents::default();
        screen.codes[0][..2].fill(code);
        screen.glyphs[0] = Some(glyph);
        let row = &pixels(spec, &screen)[0];
        row[..12]
            .iter()
            .map(|&lit| if lit { '#' } else { '.' })
            .collect()
    }

    #[test]
    fn only_six_pixel_glyphs_in_six_pixel_cells_touch() {
        assert_eq!(top_row(&CFA635, 0, Glyph::solid(6)), "############");
        assert_eq!(top_row(&CFA635, 0, Glyph::solid(5)), ".#####.#####");
        assert_eq!(top_row(&CFA635, 214, Glyph::BLANK), ".#####.#####");
        assert_eq!(top_row(&CFA633, 0, Glyph::solid(6)), "#####.#####.");
    }

    #[test]
    fn every_character_of_both_roms_has_a_shape_of_its_own() {
        for character in [Rom::A, Rom::B]
            .iter()
            .flat_map(|rom| (0..=255).filter_map(|code| rom.character(code)))
        {
            let glyph = shape(character).unwrap_or_else(|| panic!("{character} is not drawn"));
            let alike: String = FONT
                .iter()
                .filter(|&&(_, drawn)| drawn == glyph)
                .map(|&(character, _)| character)
                .collect();
            assert_eq!(alike, character.to_string());
        }
    }
}
