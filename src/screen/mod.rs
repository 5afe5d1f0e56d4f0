//! From readings to characters: templates, widgets, glyph slots, themes and whose turn it is.
//!
//! Nothing here reads a file or a port, or acts on a key beyond turning pages.

pub(crate) mod canvas;
pub(crate) mod format;
pub(crate) mod history;
pub(crate) mod layout;
pub(crate) mod page;
pub(crate) mod pen;
pub(crate) mod scheduler;
pub(crate) mod shape;
pub(crate) mod slots;
pub(crate) mod template;
pub(crate) mod theme;
pub(crate) mod widgets;
