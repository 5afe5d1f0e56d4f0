//! The modules in software: the stand-in for hardware in `demo`, `emulate` and every test.
//!
//! `Module` and `Wire` are pure and run in virtual time. They share packet framing and command validation with
//! the host side, but build every reply and parse every control code themselves, so that a misreading of a
//! datasheet on one side shows up as a failure.
//! `Emulator` serves them on a pty in real time, and `picture` draws any screen.

pub(crate) mod console;
pub(crate) mod control;
pub(crate) mod json;
mod module;
mod picture;
mod pty;
mod record;
mod server;
mod setup;
mod snapshot;
mod wire;

pub(crate) use control::Control;
pub(crate) use picture::{svg, terminal, text, view};
pub(crate) use pty::is_in_the_way;
pub(crate) use server::Emulator;
pub(crate) use setup::{Quirk, Setup};
pub(crate) use snapshot::Snapshot;
pub(crate) use wire::{Fault, Wire};
#[cfg(test)]
pub(crate) use {
    module::{Module, Nak, probe_id},
    record::{Cause, Event, Violations},
    wire::{Direction, PortError},
};
