//! Digits two to four rows high, to be read from across an aisle. They take three glyph slots at most,
//! and one more for a colon.

use crate::protocol::screen::Glyph;
use crate::screen::canvas::{Cell, Need};

/// Three pixels by five; each octal digit is a row, top first.
const DIGITS: [u16; 10] = [
    0o75557, 0o62227, 0o71747, 0o71717, 0o55711, 0o74717, 0o74757, 0o71111, 0o75757, 0o75717,
];

/// One row of `text` at a height of `rows`. Anything but digits, `-` and `:` stays small, on the bottom row.
/// `spaced` leaves a column between digits.
pub(crate) fn row(text: &[Cell], row: usize, rows: usize, spaced: bool) -> Vec<Cell> {
    let mut cells = Vec::new();
    let mut after_digit = false;
    for cell in text {
        let pattern = match cell.character {
            '-' => Some(0o00700),
            character => character.to_digit(10).map(|digit| DIGITS[digit as usize]),
        };
        if spaced && after_digit && pattern.is_some() {
            cells.push(Cell::BLANK);
        }
        after_digit = pattern.is_some();
        match pattern {
            Some(pattern) => cells.extend((0..3).map(|x| piece(pattern, x, row, rows))),
            None if cell.character == ':' && (rows - 1) / 2 <= row && row <= (rows - 1) / 2 + 1 => {
                cells.push(Cell::shape(
                    '•',
                    Glyph::new([0, 0, 14, 14, 14, 0, 0, 0]),
                    Need::BigDigit,
                ));
            }
            None if cell.character != ':' && row + 1 == rows => cells.push(*cell),
            None => cells.push(Cell::BLANK),
        }
    }
    cells
}

/// One row of a digit or colon that may stand right against the next. Its last column is left partly clear, for
/// one more glyph slot.
pub(crate) fn narrow(character: char, at: usize, rows: usize) -> Vec<Cell> {
    let mut cells = row(&[Cell::rom(character)], at, rows, false);
    if let [_, _, last] = &mut cells[..] {
        let stem = Cell::shape('▋', Glyph::new([0b11100; 8]), Need::BigDigit);
        *last = if *last == Cell::SOLID {
            stem
        } else {
            Cell::BLANK
        };
    }
    cells
}

fn piece(pattern: u16, x: usize, row: usize, rows: usize) -> Cell {
    let lit = |y: usize| y < 5 && pattern >> (3 * (4 - y) + 2 - x) & 1 == 1;
    // The pattern's rows that fall at the top, in the middle and at the bottom of this cell; 5 is none.
    let (top, middle, bottom) = match rows {
        2 => [(0, 1, 2), (5, 3, 4)][row],
        3 => [(0, 1, 1), (2, 3, 3), (4, 5, 5)][row],
        _ => [(0, 1, 1), (1, 1, 2), (3, 3, 3), (3, 3, 4)][row],
    };
    let (character, pixels) = match (lit(top), lit(middle), lit(bottom)) {
        (_, true, _) => return Cell::SOLID,
        (false, _, false) => return Cell::BLANK,
        (true, _, false) => ('▀', [31, 31, 31, 0, 0, 0, 0, 0]),
        (false, _, true) => ('▄', [0, 0, 0, 0, 0, 31, 31, 31]),
        (true, _, true) => ('═', [31, 31, 31, 0, 0, 31, 31, 31]),
    };
    Cell::shape(character, Glyph::new(pixels), Need::BigDigit)
}
