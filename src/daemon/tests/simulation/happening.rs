//! Everything that the simulation can do to the daemon and its surroundings.

use super::plan::Plan;
use crate::emulator::Control;

#[derive(Clone, Copy, Debug)]
pub(super) enum Happening {
    Control(Control),
    Daemon(DaemonState),
    Reload(Plan),
    /// A config with a mistake in it is saved.
    RefusedSave,
    Source(SourceState),
    /// Another program posts a message.
    Notify,
    /// A second module of the same kind is plugged in or pulled.
    SecondModule {
        plugged: bool,
    },
    /// The two modules exchange their tty names.
    SwapTtys,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum DaemonState {
    Running,
    /// The core's thread is stuck, and the link's goes on.
    Hung,
    /// As by SIGSTOP.
    Suspended,
    Exiting,
    Dead,
}

/// What the collector delivers for the plan's source.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum SourceState {
    /// In °C.
    Reads(f64),
    /// Something that is no temperature.
    Wrong(&'static str),
    /// Nothing new, so that the last value grows old.
    Frozen,
}
