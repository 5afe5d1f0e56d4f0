//! Text that stands still: the words between the braces of a template, `{METRIC}` and `{time …}`.

use std::sync::Arc;

use crate::clock::Now;
use crate::metrics::name::Metric;
use crate::metrics::value::Value;
use crate::scope::Scope;
use crate::screen::canvas::Cell;
use crate::screen::content::{Align, Content, pad};
use crate::screen::format::Degrees;
use crate::screen::history::Series;
use crate::screen::pen::Pen;
use crate::screen::widget::{Data, Definitions, Parsed, Shrink, Space, Widget};
use crate::words::Mistake;

#[derive(Debug)]
struct Text {
    content: Content,
}

pub(in crate::screen) fn showing(content: Content) -> Arc<dyn Widget> {
    Arc::new(Text { content })
}

pub(super) fn parse_time(pattern: &str) -> Parsed {
    Ok(showing(Content::parse_time(pattern)?))
}

impl Text {
    /// In a place of a fixed width a number goes right, and so does the `--` of a missing one.
    fn default_align(&self, scope: Scope<'_>, now: Now) -> Align {
        let is_number = match self.content.value(scope, now) {
            Some(value) => value.number().is_some(),
            None => self
                .content
                .metric()
                .is_some_and(|metric| metric.field.entry().unit.is_some()),
        };
        if is_number && self.content.format.width.is_some() {
            Align::Right
        } else {
            Align::Left
        }
    }
}

impl Widget for Text {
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
        let shrink = self.content.value(scope, pen.now).map(|value| match value {
            Value::Text(_) => Shrink::Text,
            Value::Number(..) | Value::Printed { .. } => Shrink::Number,
        });
        let flexible = Space {
            shrink,
            ..Space::of(self.content.cells(scope, pen))
        };
        flexible.fixed_to(self.content.format.width)
    }

    fn draw(&self, space: Space, data: Data<'_>, pen: &mut Pen<'_>) -> Vec<Vec<Cell>> {
        if space.cells.len() == space.width {
            return vec![space.cells];
        }
        let cells = self
            .content
            .shortened(&space.cells, space.width, data.scope, pen);
        let align = self
            .content
            .format
            .align
            .unwrap_or_else(|| self.default_align(data.scope, pen.now));
        vec![pad(cells, space.width, align)]
    }
}
