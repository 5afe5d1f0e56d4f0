//! `{graph METRIC}`: the recent past, a column for each step, exact to one pixel row.

use std::sync::Arc;
use std::time::Duration;

use crate::clock::Now;
use crate::metrics::name::Metric;
use crate::metrics::value::Unit;
use crate::protocol::screen::{Glyph, MAX_ROWS};
use crate::scope::Scope;
use crate::screen::arguments::Arguments;
use crate::screen::canvas::{Cell, Need};
use crate::screen::format::Degrees;
use crate::screen::gauge::{Gauge, fraction, lit_pixels};
use crate::screen::history::Series;
use crate::screen::pen::Pen;
use crate::screen::theme::GraphStyle;
use crate::screen::widget::{Data, Definitions, Parsed, Space, Widget};
use crate::words::Mistake;

/// A row of pixels that are all lit.
const FULL_ROW: u8 = 0b11111;

#[derive(Debug)]
struct Graph {
    gauge: Gauge,
    rows: usize,
    /// The time that one column stands for.
    step: Duration,
}

pub(super) fn parse(text: &str) -> Parsed {
    let arguments = Arguments::parse("graph", text, &["width", "min", "max", "rows", "step"])?;
    Ok(Arc::new(Graph {
        gauge: Gauge::parse(&arguments)?,
        rows: arguments.whole_number("rows", 1..=MAX_ROWS)?.unwrap_or(1),
        step: parse_step(arguments.get("step").unwrap_or("1s"))?,
    }))
}

fn parse_step(text: &str) -> Result<Duration, Mistake> {
    let step =
        crate::duration::parse(text).map_err(|error| Mistake::new("step", error.to_string()))?;
    if step.is_zero() || step.subsec_nanos() != 0 {
        return Err(Mistake::new(
            "step",
            "`step` must be a whole number of seconds, 1 or more",
        ));
    }
    Ok(step)
}

impl Widget for Graph {
    fn metrics(&self) -> Vec<&Metric> {
        self.gauge.metrics()
    }

    fn series(&self) -> Option<Series> {
        Some(Series {
            metric: self.gauge.metric.clone(),
            step: self.step,
        })
    }

    fn height(&self) -> usize {
        self.rows
    }

    fn check(&self, definitions: &Definitions<'_>) -> Result<(), Mistake> {
        self.gauge.check(definitions)
    }

    fn text(&self, _: Scope<'_>, _: Degrees, _: Now) -> String {
        String::new()
    }

    fn measure(&self, _: Scope<'_>, _: &Pen<'_>) -> Space {
        self.gauge.space()
    }

    fn draw(&self, space: Space, data: Data<'_>, pen: &mut Pen<'_>) -> Vec<Vec<Cell>> {
        let series = Series {
            metric: data.scope.resolve(&self.gauge.metric).into_owned(),
            step: self.step,
        };
        let columns = data.history.columns(&series, space.width);
        let unit = data.history.unit(&series).unwrap_or(Unit::Plain);
        let min = self.gauge.min(unit);
        let max = match self.gauge.max(unit, data.scope, pen.now.instant) {
            Some(max) => max,
            None if unit == Unit::Percent => 100.0,
            None => columns.iter().flatten().copied().fold(min, f64::max),
        };
        let cell = |number: Option<f64>, row| match number {
            Some(number) => {
                column_cell(pen.theme.graph, fraction(number, min, max), row, self.rows)
            }
            None => Cell::BLANK,
        };
        (0..self.rows)
            .map(|row| columns.iter().map(|&number| cell(number, row)).collect())
            .collect()
    }
}

/// The cell at `row`, counted from the top, of a column that is `rows` high.
fn column_cell(style: GraphStyle, fraction: f64, row: usize, rows: usize) -> Cell {
    // Zero lights one pixel row, so that it looks different from no reading.
    let lit = lit_pixels(fraction, rows * Glyph::HEIGHT).max(1);
    let pixels_below = (rows - 1 - row) * Glyph::HEIGHT;
    let height = lit.saturating_sub(pixels_below);
    match style {
        GraphStyle::Solid => rising(height),
        GraphStyle::Line => line_at(height),
    }
}

/// A cell filled from the bottom, `height` pixels high.
pub(crate) fn rising(height: usize) -> Cell {
    let rows = std::array::from_fn(|y| {
        if Glyph::HEIGHT - y <= height {
            FULL_ROW
        } else {
            0
        }
    });
    let character = [' ', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'][height.min(Glyph::HEIGHT)];
    Cell::shape(character, Glyph::new(rows), Need::Graph)
}

/// A cell with a line `height` pixels from its bottom. It is blank if that is outside the cell.
fn line_at(height: usize) -> Cell {
    if !(1..=Glyph::HEIGHT).contains(&height) {
        return Cell::BLANK;
    }
    let mut rows = [0; Glyph::HEIGHT];
    rows[Glyph::HEIGHT - height] = FULL_ROW;
    let character = ['_', '⎽', '─', '⎺'][(height - 1) / 2];
    Cell::shape(character, Glyph::new(rows), Need::Graph)
}
