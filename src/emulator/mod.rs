//! The modules in software: the stand-in for hardware in `demo`, `emulate` and every test.
//!
//! `Module` and `Wire` are pure and run in virtual time. They share packet framing and command validation
//! with the host side. They build every reply and parse every control code themselves, so that a misreading
//! of a datasheet on one side shows up as a failure.
//!
//! `Emulator` serves them on a pty in real time, and `picture` draws any screen.

pub(crate) mod console;
pub(crate) mod control;
mod fault_keys;
pub(crate) mod json;
mod module;
mod oddity;
mod picture;
mod pty;
mod record;
mod server;
mod setup;
mod snapshot;
mod timer_file;
mod uart;
mod wire;

pub(crate) use control::{Control, ControlError, Fault};
pub(crate) use fault_keys::FaultKeys;
pub(crate) use oddity::Oddity;
pub(crate) use picture::{svg, terminal, text, view};
pub(crate) use pty::is_in_the_way;
pub(crate) use server::Emulator;
pub(crate) use setup::{AttachedProbe, Quirk, Setup, SetupError};
pub(crate) use snapshot::Snapshot;
pub(crate) use timer_file::TimerFile;
pub(crate) use wire::Wire;
#[cfg(test)]
pub(crate) use {
    module::{Module, Nak},
    record::{Cause, Event, RecordedEvent, Violations},
    setup::probe_id,
    wire::{Direction, PortError},
};
