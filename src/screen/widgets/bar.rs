//! `{bar METRIC}`: a horizontal bar, exact to one pixel column.

use std::sync::Arc;

use crate::clock::Now;
use crate::metrics::catalog::Field;
use crate::metrics::name::Metric;
use crate::metrics::value::{Quantity, Unit};
use crate::protocol::screen::Glyph;
use crate::scope::Scope;
use crate::screen::arguments::Arguments;
use crate::screen::canvas::{Cell, Need};
use crate::screen::content::{Align, pad};
use crate::screen::format::{Degrees, MISSING};
use crate::screen::gauge::{Gauge, Limit, fraction, lit_pixels};
use crate::screen::history::Series;
use crate::screen::pen::Pen;
use crate::screen::theme::Icon;
use crate::screen::widget::{Data, Definitions, Parsed, Space, Widget};
use crate::words::Mistake;

/// A cell filled from the left, in eighths, as text.
const EIGHTHS: [char; 9] = [' ', '▏', '▎', '▍', '▌', '▋', '▊', '▉', '█'];

#[derive(Debug)]
struct Bar {
    gauge: Gauge,
}

pub(super) fn parse(text: &str) -> Parsed {
    let arguments = Arguments::parse("bar", text, &["width", "min", "max"])?;
    let mut gauge = Gauge::parse(&arguments)?;
    if gauge.max.is_none() {
        gauge.max = natural_limit(&gauge.metric);
    }
    Ok(Arc::new(Bar { gauge }))
}

/// The whole that a metric is a part of.
fn natural_limit(metric: &Metric) -> Option<Limit> {
    let (field, factor) = match metric.field {
        Field::MemoryUsed | Field::MemoryFree => (Field::MemoryTotal, 1.0),
        Field::SwapUsed | Field::SwapFree => (Field::SwapTotal, 1.0),
        Field::DiskUsed | Field::DiskFree => (Field::DiskTotal, 1.0),
        Field::Load1 | Field::Load5 | Field::Load15 => (Field::CpuCores, 1.0),
        // The link's speed is in bits.
        Field::NetRx | Field::NetTx => (Field::NetSpeed, 1.0 / 8.0),
        Field::NetRxBits | Field::NetTxBits => (Field::NetSpeed, 1.0),
        _ => return None,
    };
    Some(Limit::Metric {
        metric: metric.with_field(field),
        factor,
    })
}

/// Where a bar ends when nothing else says. Rates assume a gigabit link.
fn default_max(unit: Unit) -> f64 {
    match unit {
        Unit::BytesPerSecond => 125e6,
        Unit::BitsPerSecond => 1e9,
        Unit::Rpm => 10_000.0,
        _ => 100.0,
    }
}

impl Widget for Bar {
    fn metrics(&self) -> Vec<&Metric> {
        self.gauge.metrics()
    }

    fn series(&self) -> Option<Series> {
        None
    }

    fn height(&self) -> usize {
        1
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
        let now = pen.now.instant;
        let Some(Quantity { number, unit }) = self.gauge.quantity(data.scope, now) else {
            return vec![pad(pen.text(MISSING), space.width, Align::Left)];
        };
        let min = self.gauge.min(unit);
        let max = self
            .gauge
            .max(unit, data.scope, now)
            .unwrap_or(default_max(unit));
        vec![bar(pen, fraction(number, min, max), space.width)]
    }
}

/// A bar `width` cells wide, with `fraction` of it filled.
pub(crate) fn bar(pen: &Pen<'_>, fraction: f64, width: usize) -> Vec<Cell> {
    let cell_width = pen.spec.cell_width;
    let lit = lit_pixels(fraction, width * cell_width);
    (0..width)
        .map(|index| filled_to(pen, lit.saturating_sub(index * cell_width)))
        .collect()
}

/// One cell of an LCDproc client's bar. Clients are told that a cell is five pixels wide on every
/// model.
pub(crate) fn cell(pen: &Pen<'_>, fifths: usize) -> Cell {
    // Rounding up makes the bar end at the same pixel as in LCDd.
    let columns = (fifths * pen.spec.cell_width).div_ceil(Glyph::WIDTH);
    filled_to(pen, columns)
}

/// `count` parts of `from` as parts of `to`, rounded.
fn rescale(count: usize, from: usize, to: usize) -> usize {
    (count * to + from / 2) / from
}

/// One cell with its first `columns` pixel columns filled. A theme with no pixels for its bar has
/// whole cells only.
fn filled_to(pen: &Pen<'_>, columns: usize) -> Cell {
    let cell_width = pen.spec.cell_width;
    let filled = pen.theme.bar_filled;
    let empty = pen.theme.bar_empty;
    if let Some(filled) = filled.glyph
        && (1..cell_width).contains(&columns)
    {
        let filled_columns = u8::MAX << (cell_width - columns);
        let empty = empty.glyph.unwrap_or(Glyph::BLANK);
        let rows = std::array::from_fn(|y| {
            (filled.rows()[y] & filled_columns) | (empty.rows()[y] & !filled_columns)
        });
        let character = EIGHTHS[rescale(columns, cell_width, 8)];
        return Cell::shape(character, Glyph::with_width(rows, cell_width), Need::Bar);
    }
    let is_mostly_filled = columns * 2 > cell_width;
    whole_cell(pen, if is_mostly_filled { filled } else { empty })
}

fn whole_cell(pen: &Pen<'_>, picture: Icon) -> Cell {
    match picture.glyph.map(|glyph| pen.cropped(glyph)) {
        Some(Glyph::BLANK) => Cell::BLANK,
        Some(glyph) if glyph == Glyph::solid(pen.spec.cell_width) => Cell::SOLID,
        _ => pen.picture(picture, Need::Bar),
    }
}
