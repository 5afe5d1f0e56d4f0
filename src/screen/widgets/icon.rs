//! `{icon NAME}`: one of the theme's pictures.

use std::sync::Arc;

use crate::clock::Now;
use crate::metrics::name::Metric;
use crate::scope::Scope;
use crate::screen::canvas::Cell;
use crate::screen::format::Degrees;
use crate::screen::history::Series;
use crate::screen::pen::Pen;
use crate::screen::widget::{Data, Definitions, Parsed, Space, Widget};
use crate::text::did_you_mean;
use crate::words::Mistake;

#[derive(Debug)]
struct Icon {
    name: String,
}

pub(super) fn parse(text: &str) -> Parsed {
    if text.is_empty() {
        return Err(Mistake::new(
            "icon",
            "`icon` needs a name, as in `{icon disk}`",
        ));
    }
    Ok(Arc::new(Icon {
        name: text.to_lowercase(),
    }))
}

impl Widget for Icon {
    fn metrics(&self) -> Vec<&Metric> {
        Vec::new()
    }

    fn series(&self) -> Option<Series> {
        None
    }

    fn height(&self) -> usize {
        1
    }

    fn check(&self, definitions: &Definitions<'_>) -> Result<(), Mistake> {
        let name = &self.name;
        if definitions.theme.icons.contains_key(name) {
            return Ok(());
        }
        let known: Vec<_> = definitions.theme.icons.keys().map(String::as_str).collect();
        let hint = did_you_mean(name, &known)
            .unwrap_or_else(|| format!("this theme has {}", known.join(", ")));
        Err(Mistake::new(name, format!("unknown icon `{name}`; {hint}")))
    }

    fn text(&self, _: Scope<'_>, _: Degrees, _: Now) -> String {
        String::new()
    }

    fn measure(&self, _: Scope<'_>, pen: &Pen<'_>) -> Space {
        Space::of(vec![pen.icon(&self.name)])
    }

    fn draw(&self, space: Space, _: Data<'_>, _: &mut Pen<'_>) -> Vec<Vec<Cell>> {
        vec![space.cells.repeat(space.width)]
    }
}
