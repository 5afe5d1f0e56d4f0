//! From readings to characters: templates, widgets, glyph slots, themes, light rules and the page
//! rotation.
//!
//! Nothing here reads a file or a port. To add a widget, start at `widgets/mod.rs`.

mod arguments;
pub(crate) mod canvas;
pub(crate) mod characters;
mod content;
pub(crate) mod format;
mod gauge;
pub(crate) mod history;
pub(crate) mod layout;
pub(crate) mod lights;
mod marquee;
pub(crate) mod page;
pub(crate) mod pen;
pub(crate) mod scheduler;
pub(crate) mod slots;
pub(crate) mod template;
pub(crate) mod theme;
pub(crate) mod widget;
pub(crate) mod widgets;
