//! `{fill}` and `{fill .}`: spaces, or one character, to take up the rest of the line.

use std::sync::Arc;

use crate::clock::Now;
use crate::metrics::name::Metric;
use crate::scope::Scope;
use crate::screen::canvas::Cell;
use crate::screen::format::Degrees;
use crate::screen::history::Series;
use crate::screen::pen::Pen;
use crate::screen::widget::{Data, Definitions, Grow, Parsed, Shrink, Space, Widget};
use crate::words::Mistake;

#[derive(Debug)]
struct Fill {
    character: char,
}

pub(super) fn parse(text: &str) -> Parsed {
    if text.chars().count() > 1 {
        return Err(Mistake::new(
            text,
            "`fill` takes one character at most, as in `{fill .}`",
        ));
    }
    let character = text.chars().next().unwrap_or(' ');
    Ok(Arc::new(Fill { character }))
}

impl Widget for Fill {
    fn metrics(&self) -> Vec<&Metric> {
        Vec::new()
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

    fn text(&self, _: Scope<'_>, _: Degrees, _: Now) -> String {
        " ".to_owned()
    }

    fn measure(&self, _: Scope<'_>, _: &Pen<'_>) -> Space {
        Space {
            width: 1,
            least_width: 0,
            shrink: Some(Shrink::Filler),
            grow: Some(Grow::Fill),
            cells: Vec::new(),
        }
    }

    fn draw(&self, space: Space, _: Data<'_>, pen: &mut Pen<'_>) -> Vec<Vec<Cell>> {
        vec![vec![pen.character(self.character); space.width]]
    }
}
