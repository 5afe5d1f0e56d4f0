//! What a display is known to hold, and the cheapest way from there to a wanted frame.
//!
//! It covers only text and glyphs. `packets` and `controls` work out the costs for the two protocols. Neither
//! sends anything.

pub(super) mod controls;
pub(super) mod packets;
mod shadow;

pub(crate) use self::shadow::{Shadow, visible_cursor};
