//! Fits the widgets of one line into a width.

use super::canvas::Cell;
use super::pen::Pen;
use super::template::Template;
use super::widget::{Data, Grow, Shrink, Space};
use crate::scope::Scope;

/// One drawn widget, and where on its line it starts.
pub(super) struct Block {
    pub column: usize,
    /// One list of cells for each row that it covers.
    pub rows: Vec<Vec<Cell>>,
}

pub(super) fn line(
    template: &Template,
    width: usize,
    data: Data<'_>,
    pen: &mut Pen<'_>,
) -> Vec<Block> {
    let widgets = template.shown_widgets(data.scope, pen.now);
    let mut spaces: Vec<_> = widgets
        .iter()
        .map(|widget| widget.measure(data.scope, pen))
        .collect();
    shrink(&mut spaces, width);
    grow(&mut spaces, width);
    let mut column = 0;
    let mut blocks = Vec::with_capacity(widgets.len());
    for (widget, mut space) in widgets.into_iter().zip(spaces) {
        space.width = space.width.min(width - column);
        let next_column = column + space.width;
        let rows = widget.draw(space, data, pen);
        blocks.push(Block { column, rows });
        column = next_column;
    }
    blocks
}

/// The least width that the line needs with these values. Of the two sides of an `if`, the wider
/// counts.
pub(crate) fn least_width(template: &Template, scope: Scope<'_>, pen: &Pen<'_>) -> usize {
    template.widest(&|widget| widget.measure(scope, pen).least_width)
}

fn total_width(spaces: &[Space]) -> usize {
    spaces.iter().map(|space| space.width).sum()
}

/// Takes one cell at a time from the widest widget of the first kind that can spare one.
fn shrink(spaces: &mut [Space], width: usize) {
    let mut excess = total_width(spaces).saturating_sub(width);
    for kind in Shrink::ORDER {
        while excess > 0 {
            let widest = spaces
                .iter_mut()
                .filter(|space| space.shrink == Some(kind) && space.width > kind.limit())
                .max_by_key(|space| space.width);
            let Some(widest) = widest else { break };
            widest.width -= 1;
            excess -= 1;
        }
    }
}

/// Shares what is left evenly. The cells that do not divide go to the rightmost widgets.
fn grow(spaces: &mut [Space], width: usize) {
    for kind in Grow::ORDER {
        let spare = width.saturating_sub(total_width(spaces));
        let count = spaces
            .iter()
            .filter(|space| space.grow == Some(kind))
            .count();
        let growing = spaces.iter_mut().filter(|space| space.grow == Some(kind));
        for (index, space) in growing.rev().enumerate() {
            space.width += spare / count + usize::from(index < spare % count);
        }
    }
}
