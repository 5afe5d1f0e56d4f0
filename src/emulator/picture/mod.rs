//! Ways to look at a screen: as text, in a terminal and as an SVG picture.
//!
//! They take plain data, so they show a real module's screen as well as an emulated one's.

pub(super) mod font;
pub(crate) mod svg;
pub(crate) mod terminal;
pub(crate) mod text;
pub(crate) mod view;
