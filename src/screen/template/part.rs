//! The parts of a compiled template, and the ways to go through them.

use std::sync::Arc;

use crate::clock::Now;
use crate::condition::Condition;
use crate::scope::Scope;
use crate::screen::widget::Widget;

#[derive(Debug)]
pub(super) enum Part {
    Widget(Arc<dyn Widget>),
    /// `{if … then … else …}`.
    If {
        condition: Box<Condition>,
        then: Vec<Part>,
        otherwise: Vec<Part>,
        /// Shown when a value that the condition needs is missing, so that neither side is shown as
        /// a guess.
        unknown: Arc<dyn Widget>,
    },
}

/// Calls `visitor` for every part in the order written, on both sides of each `if`.
pub(super) fn visit<'a>(parts: &'a [Part], visitor: &mut dyn FnMut(&'a Part)) {
    for part in parts {
        visitor(part);
        if let Part::If {
            then, otherwise, ..
        } = part
        {
            visit(then, visitor);
            visit(otherwise, visitor);
        }
    }
}

pub(super) fn widest(parts: &[Part], width: &dyn Fn(&dyn Widget) -> usize) -> usize {
    parts
        .iter()
        .map(|part| match part {
            Part::Widget(widget) => width(widget.as_ref()),
            Part::If {
                then, otherwise, ..
            } => widest(then, width).max(widest(otherwise, width)),
        })
        .sum()
}

/// Adds the widgets that are shown now to `widgets`.
pub(super) fn push_shown<'a>(
    parts: &'a [Part],
    scope: Scope<'_>,
    now: Now,
    widgets: &mut Vec<&'a dyn Widget>,
) {
    for part in parts {
        match part {
            Part::Widget(widget) => widgets.push(widget.as_ref()),
            Part::If {
                condition,
                then,
                otherwise,
                unknown,
            } => match condition.evaluate(scope, 0.0, now) {
                Some(true) => push_shown(then, scope, now, widgets),
                Some(false) => push_shown(otherwise, scope, now, widgets),
                None => widgets.push(unknown.as_ref()),
            },
        }
    }
}
