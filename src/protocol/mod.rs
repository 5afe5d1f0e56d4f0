//! What the modules understand: packets, commands, control codes, character ROMs and the table of models.
//!
//! It turns bytes into values and back. Nothing here uses a port, a clock or any other part of the crate.

mod code;
pub(crate) mod command;
pub(crate) mod control;
pub(crate) mod keys;
pub(crate) mod model;
pub(crate) mod packet;
pub(crate) mod parse;
pub(crate) mod reply;
pub(crate) mod report;
pub(crate) mod rom;
pub(crate) mod screen;
pub(crate) mod units;
