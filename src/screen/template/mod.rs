//! A line of a page, compiled once when the config loads. Values are never parsed as templates.

mod parse;
mod part;
#[cfg(test)]
mod tests;

use std::str::FromStr;
use std::sync::Arc;

use self::part::Part;
use super::content::{Content, Format};
use super::format::Degrees;
use super::history::Series;
use super::widget::{Definitions, Widget};
use super::widgets::text;
use crate::clock::Now;
use crate::condition::Condition;
use crate::metrics::name::Metric;
use crate::scope::Scope;
use crate::words::Mistake;

const MAX_BYTES: usize = 1024;

#[derive(Clone, Debug, Default)]
pub(crate) struct Template {
    /// The text that it was compiled from.
    source: Arc<str>,
    parts: Arc<[Part]>,
}

impl PartialEq for Template {
    fn eq(&self, other: &Self) -> bool {
        self.source == other.source
    }
}

impl FromStr for Template {
    type Err = Mistake;

    fn from_str(text: &str) -> Result<Self, Mistake> {
        if text.len() > MAX_BYTES {
            return Err(Mistake::new(
                "",
                format!("a line may be {MAX_BYTES} bytes long at most"),
            ));
        }
        Ok(Self {
            source: text.into(),
            parts: parse::parts(text)?.into(),
        })
    }
}

impl Template {
    /// `words` as they are, then the value of `metric` in parentheses.
    pub(crate) fn beside(words: &str, metric: Option<Metric>) -> Self {
        let mut source = words.replace('{', "{{").replace('}', "}}");
        let mut contents = vec![Content::literal(words)];
        if let Some(metric) = metric {
            source += &format!(" ({{{metric}}})");
            contents.push(Content::literal(" ("));
            contents.push(Content::of_metric(metric, Format::default()));
            contents.push(Content::literal(")"));
        }
        Self {
            source: source.into(),
            parts: contents
                .into_iter()
                .map(text::showing)
                .map(Part::Widget)
                .collect(),
        }
    }

    /// Every metric that it shows or tests, on both sides of each `if`.
    pub(crate) fn metrics(&self) -> impl Iterator<Item = &Metric> {
        let mut metrics = Vec::new();
        part::visit(&self.parts, &mut |part| match part {
            Part::Widget(widget) => metrics.extend(widget.metrics()),
            Part::If { condition, .. } => metrics.extend(condition.metrics()),
        });
        metrics.into_iter()
    }

    /// The condition of each `if`.
    pub(crate) fn conditions(&self) -> Vec<&Condition> {
        let mut conditions = Vec::new();
        part::visit(&self.parts, &mut |part| {
            if let Part::If { condition, .. } = part {
                conditions.push(&**condition);
            }
        });
        conditions
    }

    /// What its graphs need recorded, whether or not an `if` hides them at present.
    pub(super) fn series(&self) -> Vec<Series> {
        let mut series = Vec::new();
        part::visit(&self.parts, &mut |part| {
            if let Part::Widget(widget) = part {
                series.extend(widget.series());
            }
        });
        series
    }

    /// Checks icons, units and whatever else depends on the rest of the config.
    pub(crate) fn check(&self, definitions: &Definitions<'_>) -> Result<(), Mistake> {
        let mut results = Vec::new();
        part::visit(&self.parts, &mut |part| {
            if let Part::Widget(widget) = part {
                results.push(widget.check(definitions));
            }
        });
        results.into_iter().collect()
    }

    /// How many rows its tallest widget covers.
    pub(super) fn height(&self) -> usize {
        let mut height = 1;
        part::visit(&self.parts, &mut |part| {
            if let Part::Widget(widget) = part {
                height = height.max(widget.height());
            }
        });
        height
    }

    /// The sum of `width` over its widgets, taking the wider side of each `if`.
    pub(super) fn widest(&self, width: &dyn Fn(&dyn Widget) -> usize) -> usize {
        part::widest(&self.parts, width)
    }

    /// The widgets to draw now, with each `if` decided.
    pub(super) fn shown_widgets(&self, scope: Scope<'_>, now: Now) -> Vec<&dyn Widget> {
        let mut widgets = Vec::with_capacity(self.parts.len());
        part::push_shown(&self.parts, scope, now, &mut widgets);
        widgets
    }

    /// As running text with no width to fit, for alerts and editors. Pictures are left out.
    pub(crate) fn text(&self, scope: Scope<'_>, degrees: Degrees, now: Now) -> String {
        self.shown_widgets(scope, now)
            .into_iter()
            .map(|widget| widget.text(scope, degrees, now))
            .collect()
    }
}
