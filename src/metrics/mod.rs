//! Named readings of the host, and the collector that takes them.
//!
//! How a value looks on the glass is the screen's business.

pub(crate) mod catalog;
pub(crate) mod name;
pub(crate) mod readings;
pub(crate) mod value;
