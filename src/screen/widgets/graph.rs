//! One column of a history graph, exact to one pixel row.

use crate::protocol::screen::Glyph;
use crate::screen::canvas::{Cell, Need};
use crate::screen::theme::GraphStyle;

/// The cell at `row`, from the top, of a column `rows` high.
pub(crate) fn column(style: GraphStyle, fraction: f64, row: usize, rows: usize) -> Cell {
    // Zero keeps one pixel row, so that it differs from no reading.
    let lit = super::lit(fraction, rows * Glyph::HEIGHT).max(1);
    let here = lit.saturating_sub((rows - 1 - row) * Glyph::HEIGHT);
    match style {
        GraphStyle::Solid => rising(here),
        GraphStyle::Line if !(1..=Glyph::HEIGHT).contains(&here) => Cell::BLANK,
        GraphStyle::Line => {
            let rows = std::array::from_fn(|y| if Glyph::HEIGHT - y == here { 0x1f } else { 0 });
            Cell::shape(
                ['_', '⎽', '─', '⎺'][(here - 1) / 2],
                Glyph::new(rows),
                Need::Graph,
            )
        }
    }
}

/// A cell filled from the bottom, `pixels` high.
pub(crate) fn rising(pixels: usize) -> Cell {
    let rows = std::array::from_fn(|y| if Glyph::HEIGHT - y <= pixels { 0x1f } else { 0 });
    let character = [' ', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'][pixels.min(Glyph::HEIGHT)];
    Cell::shape(character, Glyph::new(rows), Need::Graph)
}
