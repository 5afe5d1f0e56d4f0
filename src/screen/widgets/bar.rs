//! A horizontal bar, exact to one pixel column.

use crate::protocol::screen::Glyph;
use crate::screen::canvas::{Cell, Need};
use crate::screen::pen::Pen;
use crate::screen::theme::Icon;

pub(crate) fn bar(pen: &Pen<'_>, fraction: f64, width: usize) -> Vec<Cell> {
    let lit = super::lit(fraction, width * Glyph::WIDTH);
    (0..width)
        .map(|index| cell(pen, lit.saturating_sub(index * Glyph::WIDTH)))
        .collect()
}

/// One cell with its first `columns` filled.
pub(crate) fn cell(pen: &Pen<'_>, columns: usize) -> Cell {
    let (filled, empty) = (pen.theme.bar_filled, pen.theme.bar_empty);
    let whole = |icon: Icon| match icon.glyph {
        Some(Glyph::SOLID) => Cell::SOLID,
        Some(Glyph::BLANK) => Cell::BLANK,
        _ => pen.picture(icon, Need::Bar),
    };
    match (columns, filled.glyph) {
        (1..Glyph::WIDTH, Some(glyph)) => {
            let mask = 0x1f << (Glyph::WIDTH - columns);
            let (front, back) = (glyph.rows(), empty.glyph.unwrap_or_default().rows());
            let rows = std::array::from_fn(|y| (front[y] & mask) | (back[y] & !mask));
            Cell::shape(
                ['▎', '▍', '▋', '▊'][columns - 1],
                Glyph::new(rows),
                Need::Bar,
            )
        }
        _ => whole(if columns * 2 > Glyph::WIDTH {
            filled
        } else {
            empty
        }),
    }
}
