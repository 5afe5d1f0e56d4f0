//! `{scroll …}`: text that moves if it does not fit.

use std::sync::Arc;

use crate::clock::Now;
use crate::metrics::name::Metric;
use crate::scope::Scope;
use crate::screen::arguments::Arguments;
use crate::screen::canvas::Cell;
use crate::screen::content::{Align, Content, pad};
use crate::screen::format::Degrees;
use crate::screen::history::Series;
use crate::screen::pen::Pen;
use crate::screen::widget::{Data, Definitions, Grow, Parsed, Shrink, Space, Widget};
use crate::words::Mistake;

#[derive(Debug)]
struct Scroll {
    content: Content,
}

pub(super) fn parse(text: &str) -> Parsed {
    let arguments = Arguments::parse("scroll", text, &["width"])?;
    Ok(Arc::new(Scroll {
        content: Content::parse(&arguments)?,
    }))
}

impl Widget for Scroll {
    fn metrics(&self) -> Vec<&Metric> {
        self.content.metric().into_iter().collect()
    }

    fn series(&self) -> Option<Series> {
        None
    }

    fn height(&self) -> usize {
        1
    }

    fn check(&self, _: &Definitions<'_>) -> Result<(), Mistake> {
        Ok(())
    }

    fn text(&self, scope: Scope<'_>, degrees: Degrees, now: Now) -> String {
        self.content.text(scope, degrees, now)
    }

    fn measure(&self, scope: Scope<'_>, pen: &Pen<'_>) -> Space {
        let flexible = Space {
            least_width: 1,
            shrink: Some(Shrink::Marquee),
            grow: Some(Grow::Marquee),
            ..Space::of(self.content.cells(scope, pen))
        };
        flexible.fixed_to(self.content.format.width)
    }

    fn draw(&self, space: Space, _: Data<'_>, pen: &mut Pen<'_>) -> Vec<Vec<Cell>> {
        let cells = pen.scroll(&space.cells, space.width).to_vec();
        let align = self.content.format.align.unwrap_or(Align::Left);
        vec![pad(cells, space.width, align)]
    }
}
