//! `{big …}`: digits two to four rows high, to be read from across an aisle.

use std::sync::Arc;

use crate::clock::Now;
use crate::metrics::name::Metric;
use crate::metrics::value::Value;
use crate::protocol::screen::{Glyph, MAX_ROWS};
use crate::scope::Scope;
use crate::screen::arguments::Arguments;
use crate::screen::canvas::{Cell, Need};
use crate::screen::content::{Align, Content, pad};
use crate::screen::format::{Degrees, OVERFLOW};
use crate::screen::history::Series;
use crate::screen::pen::Pen;
use crate::screen::widget::{Data, Definitions, Parsed, Shrink, Space, Widget};
use crate::words::Mistake;

/// Each pattern is three dots wide and five high. Each octal digit is one row of dots, top first.
const DIGITS: [u16; 10] = [
    0o75557, 0o62227, 0o71747, 0o71717, 0o55711, 0o74717, 0o74757, 0o71111, 0o75757, 0o75717,
];
const MINUS: u16 = 0o00700;
const PATTERN_WIDTH: usize = 3;
const PATTERN_HEIGHT: usize = 5;
/// In place of a row of the pattern: that part of the cell stays dark.
const NO_ROW: usize = PATTERN_HEIGHT;
const MIN_ROWS: usize = 2;

#[derive(Debug)]
struct Big {
    content: Content,
    rows: usize,
}

/// Whether a blank column is left between digits.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Spacing {
    Spaced,
    Tight,
}

pub(super) fn parse(text: &str) -> Parsed {
    let arguments = Arguments::parse("big", text, &["width", "rows"])?;
    Ok(Arc::new(Big {
        content: Content::parse(&arguments)?,
        rows: arguments
            .whole_number("rows", MIN_ROWS..=MAX_ROWS)?
            .unwrap_or(MIN_ROWS),
    }))
}

impl Big {
    /// The fullest form of the text that fits in big digits. Only a number has shorter forms.
    fn fitting_text(&self, space: &Space, scope: Scope<'_>, pen: &Pen<'_>) -> Option<Vec<Cell>> {
        let is_number = self
            .content
            .value(scope, pen.now)
            .and_then(Value::number)
            .is_some();
        let shortest = if is_number { 1 } else { space.cells.len() };
        (shortest..=space.cells.len())
            .rev()
            .map(|length| self.content.shortened(&space.cells, length, scope, pen))
            .filter(|text| text.first() != Some(&Cell::rom(OVERFLOW)))
            .find(|text| big_width(text, Spacing::Tight) <= space.width)
    }
}

impl Widget for Big {
    fn metrics(&self) -> Vec<&Metric> {
        self.content.metric().into_iter().collect()
    }

    fn series(&self) -> Option<Series> {
        None
    }

    fn height(&self) -> usize {
        self.rows
    }

    fn check(&self, _: &Definitions<'_>) -> Result<(), Mistake> {
        Ok(())
    }

    fn text(&self, scope: Scope<'_>, degrees: Degrees, now: Now) -> String {
        self.content.text(scope, degrees, now)
    }

    fn measure(&self, scope: Scope<'_>, pen: &Pen<'_>) -> Space {
        let cells = self.content.cells(scope, pen);
        let shrink = match self.content.value(scope, pen.now) {
            Some(Value::Text(_)) => Shrink::Text,
            _ => Shrink::Number,
        };
        let flexible = Space {
            width: big_width(&cells, Spacing::Spaced),
            least_width: big_width(&cells, Spacing::Tight),
            shrink: Some(shrink),
            grow: None,
            cells,
        };
        flexible.fixed_to(self.content.format.width)
    }

    fn draw(&self, space: Space, data: Data<'_>, pen: &mut Pen<'_>) -> Vec<Vec<Cell>> {
        let height = self.rows.min(pen.size().rows);
        let mut rows = vec![Vec::new(); height];
        if let Some(text) = self.fitting_text(&space, data.scope, pen) {
            let spacing = if big_width(&text, Spacing::Spaced) <= space.width {
                Spacing::Spaced
            } else {
                Spacing::Tight
            };
            for (row, cells) in rows.iter_mut().enumerate() {
                *cells = big_row(&text, row, height, spacing);
            }
        } else {
            // Small text is better than part of a number.
            rows[0] = self
                .content
                .shortened(&space.cells, space.width, data.scope, pen);
        }
        let align = self.content.format.align.unwrap_or(Align::Left);
        rows.into_iter()
            .map(|cells| pad(cells, space.width, align))
            .collect()
    }
}

fn big_width(text: &[Cell], spacing: Spacing) -> usize {
    big_row(text, 0, MIN_ROWS, spacing).len()
}

/// One row of `text`, drawn `height` rows high. Anything but digits, `-` and `:` stays small, on
/// the bottom row.
fn big_row(text: &[Cell], row: usize, height: usize, spacing: Spacing) -> Vec<Cell> {
    let mut cells = Vec::new();
    let mut follows_digit = false;
    for cell in text {
        let pattern = match cell.character {
            '-' => Some(MINUS),
            character => character.to_digit(10).map(|digit| DIGITS[digit as usize]),
        };
        if spacing == Spacing::Spaced && follows_digit && pattern.is_some() {
            cells.push(Cell::BLANK);
        }
        follows_digit = pattern.is_some();
        match pattern {
            Some(pattern) => {
                cells.extend((0..PATTERN_WIDTH).map(|x| digit_cell(pattern, x, row, height)))
            }
            None if cell.character == ':' => cells.push(colon_cell(row, height)),
            None if row + 1 == height => cells.push(*cell),
            None => cells.push(Cell::BLANK),
        }
    }
    cells
}

/// One row of a digit or colon for an LCDproc client, which may put it right against the next. To
/// keep them apart, its last column is left partly dark.
pub(crate) fn narrow(character: char, row: usize, height: usize) -> Vec<Cell> {
    let mut cells = big_row(&[Cell::rom(character)], row, height, Spacing::Tight);
    if let [_, _, last] = &mut cells[..] {
        *last = if *last == Cell::SOLID {
            Cell::shape('▋', Glyph::new([0b11100; 8]), Need::BigDigit)
        } else {
            Cell::BLANK
        };
    }
    cells
}

fn colon_cell(row: usize, height: usize) -> Cell {
    let upper_dot = (height - 1) / 2;
    if row == upper_dot || row == upper_dot + 1 {
        Cell::shape('•', Glyph::new([0, 0, 14, 14, 14, 0, 0, 0]), Need::BigDigit)
    } else {
        Cell::BLANK
    }
}

/// The cell in column `x` and row `row` of a digit. All digits together need only three custom
/// glyphs.
fn digit_cell(pattern: u16, x: usize, row: usize, height: usize) -> Cell {
    let is_lit = |y: usize| {
        if y == NO_ROW {
            return false;
        }
        let bit = PATTERN_WIDTH * (PATTERN_HEIGHT - 1 - y) + (PATTERN_WIDTH - 1 - x);
        (pattern >> bit) & 1 == 1
    };
    // The rows of the pattern that fall at the top, in the middle and at the bottom of this cell.
    let pattern_rows = match height {
        2 => [[0, 1, 2], [NO_ROW, 3, 4]][row],
        3 => [[0, 1, 1], [2, 3, 3], [4, NO_ROW, NO_ROW]][row],
        _ => [[0, 1, 1], [1, 1, 2], [3, 3, 3], [3, 3, 4]][row],
    };
    let [top, middle, bottom] = pattern_rows.map(is_lit);
    let shape = |character, pixels| Cell::shape(character, Glyph::new(pixels), Need::BigDigit);
    if middle {
        Cell::SOLID
    } else if top && bottom {
        shape('═', [31, 31, 31, 0, 0, 31, 31, 31])
    } else if top {
        shape('▀', [31, 31, 31, 0, 0, 0, 0, 0])
    } else if bottom {
        shape('▄', [0, 0, 0, 0, 0, 31, 31, 31])
    } else {
        Cell::BLANK
    }
}
