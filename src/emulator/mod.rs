//! The modules in software: the stand-in for hardware in `demo`, `emulate` and every test.
//!
//! `Module` and `Wire` are pure and run in virtual time. They share packet framing and command validation with
//! the host side, but build every reply and parse every control code themselves, so that a misreading of a
//! datasheet on one side shows up as a failure.

mod control;
mod module;
mod record;
mod setup;
pub(crate) mod text;
mod wire;

pub(crate) use control::Control;
pub(crate) use module::{Module, Nak, probe_id};
pub(crate) use record::{Cause, Counters, Event, Violations};
pub(crate) use setup::{Quirk, Setup};
pub(crate) use wire::{Direction, Fault, PortError, Wire};
