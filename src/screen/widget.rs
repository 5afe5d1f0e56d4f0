//! What every widget must answer. The widgets themselves, and the list of them, are in `widgets/`.

use std::fmt::Debug;
use std::sync::Arc;

use super::canvas::Cell;
use super::format::Degrees;
use super::history::{History, Series};
use super::pen::Pen;
use super::theme::Theme;
use crate::clock::Now;
use crate::metrics::name::Metric;
use crate::metrics::value::Unit;
use crate::scope::Scope;
use crate::words::Mistake;

/// One piece of a line. No method has a default, so that a new widget cannot leave one out.
pub(super) trait Widget: Debug + Send + Sync {
    /// The metrics that it shows. Only metrics named here are sampled.
    fn metrics(&self) -> Vec<&Metric>;

    /// The metric whose past it shows, if any.
    fn series(&self) -> Option<Series>;

    /// How many rows it covers.
    fn height(&self) -> usize;

    /// Checks what could not be known while parsing, because it depends on the rest of the config.
    fn check(&self, definitions: &Definitions<'_>) -> Result<(), Mistake>;

    /// The widget as running text, for an alert or an editor. A picture gives none.
    fn text(&self, scope: Scope<'_>, degrees: Degrees, now: Now) -> String;

    /// The width that it asks for, given the present values.
    fn measure(&self, scope: Scope<'_>, pen: &Pen<'_>) -> Space;

    /// One list of cells for each row that it covers, each `space.width` long.
    fn draw(&self, space: Space, data: Data<'_>, pen: &mut Pen<'_>) -> Vec<Vec<Cell>>;
}

/// What a widget's `parse` function returns.
pub(super) type Parsed = Result<Arc<dyn Widget>, Mistake>;

/// What the rest of the config defines.
pub(crate) struct Definitions<'a> {
    pub theme: &'a Theme,
    /// The unit of a metric, sources included. `None` is text.
    pub unit_of: &'a dyn Fn(&Metric) -> Option<Unit>,
}

/// Where a widget's values come from.
#[derive(Clone, Copy)]
pub(super) struct Data<'a> {
    pub scope: Scope<'a>,
    pub history: &'a History,
}

/// A widget's share of its line. `measure` makes it, the layout changes its `width`, and `draw`
/// gets it back.
pub(super) struct Space {
    pub width: usize,
    /// `check` warns of a line whose widgets' least widths do not fit.
    pub least_width: usize,
    pub shrink: Option<Shrink>,
    pub grow: Option<Grow>,
    /// The widget's text at full length, if it has any, so that `draw` need not format it again.
    pub cells: Vec<Cell>,
}

/// How a widget gives way on a line that is too long.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Shrink {
    Marquee,
    Text,
    Number,
    /// A fill, a bar or a graph.
    Filler,
}

/// How a widget takes up what is left of a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Grow {
    /// A bar or a graph.
    Gauge,
    Fill,
    Marquee,
}

impl Shrink {
    /// The first to give way comes first.
    pub(super) const ORDER: [Self; 4] = [Self::Marquee, Self::Text, Self::Number, Self::Filler];

    /// The width below which it gives way no further.
    pub(super) fn limit(self) -> usize {
        match self {
            Self::Marquee | Self::Text => 3,
            Self::Number => 4,
            Self::Filler => 0,
        }
    }
}

impl Grow {
    /// The first kind that a line has takes all that is left.
    pub(super) const ORDER: [Self; 3] = [Self::Gauge, Self::Fill, Self::Marquee];
}

impl Space {
    /// As wide as `cells`, and neither shrinking nor growing.
    pub(super) fn of(cells: Vec<Cell>) -> Self {
        Self {
            width: cells.len(),
            least_width: cells.len(),
            shrink: None,
            grow: None,
            cells,
        }
    }

    /// Holds it to the width that the template gives, if it gives one.
    pub(super) fn fixed_to(self, width: Option<usize>) -> Self {
        match width {
            Some(width) => Self {
                width,
                least_width: width,
                ..Self::of(self.cells)
            },
            None => self,
        }
    }
}
