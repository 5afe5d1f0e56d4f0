//! The widgets that a template can name, one to a file. Menus and LCDproc clients draw with some of
//! their shapes.
//!
//! To add a widget, copy `fill.rs`, and add its `mod` line and its entry in `KINDS` below. The
//! compiler reports a missing method or a missing entry, and a test reports a missing row in
//! `docs/pages.md`.

// This is what turns a widget that `KINDS` does not list into an error.
#![deny(dead_code)]

pub(crate) mod bar;
pub(crate) mod big;
mod fill;
pub(crate) mod graph;
mod icon;
mod scroll;
pub(super) mod text;

use super::widget::Parsed;

pub(super) struct Kind {
    /// The first word in the braces.
    pub name: &'static str,
    /// Reads what follows the name.
    pub parse: fn(&str) -> Parsed,
}

#[rustfmt::skip]
pub(super) const KINDS: &[Kind] = &[
    Kind { name: "fill", parse: fill::parse },
    Kind { name: "bar", parse: bar::parse },
    Kind { name: "graph", parse: graph::parse },
    Kind { name: "scroll", parse: scroll::parse },
    Kind { name: "big", parse: big::parse },
    Kind { name: "icon", parse: icon::parse },
    Kind { name: "time", parse: text::parse_time },
];

#[cfg(test)]
mod tests {
    #[test]
    fn the_manual_has_a_row_for_every_widget() {
        let manual = include_str!("../../../docs/pages.md");
        for kind in super::KINDS {
            assert!(
                manual.contains(&format!("\n| `{{{}", kind.name)),
                "{}",
                kind.name
            );
        }
    }
}
