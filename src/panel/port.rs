//! What the link needs of the machine it runs on. `system` is the real one; tests put an emulator there.

use std::io;
use std::os::fd::BorrowedFd;
use std::rc::Rc;
use std::time::Instant;

use super::address::Device;
use crate::protocol::model::Spec;

/// An open port, held exclusively. No call may wait for the other end.
pub(crate) trait Port {
    /// On I²C, one transaction. `WouldBlock` means that not all was taken: a full queue, or no acknowledge.
    fn write(&mut self, bytes: &[u8]) -> io::Result<()>;

    /// What has arrived, or on I²C one transaction that fills `buffer`. `WouldBlock` means nothing.
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize>;

    fn set_baud(&mut self, _baud: u32) -> io::Result<()> {
        Ok(())
    }

    fn set_address(&mut self, _address: u8) -> io::Result<()> {
        Ok(())
    }

    /// Drops what was written and has not left yet.
    fn discard_output(&mut self) {}

    /// What to sleep on, if bytes can arrive unasked.
    fn fd(&self) -> Option<BorrowedFd<'_>> {
        None
    }
}

/// A port that may have a module on it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Candidate {
    /// Never `Auto`.
    pub device: Device,
    /// The model that its USB id stands for.
    pub usb: Option<&'static Spec>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum OpenError {
    Missing,
    Busy,
    Forbidden,
    Other(String),
}

/// A process that has a port open.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Holder {
    pub pid: u32,
    pub name: String,
    pub is_daemon: bool,
}

pub(crate) trait Host {
    /// For `auto`, the ports with a Crystalfontz USB id; else the one that is named. Opens nothing.
    fn candidates(&self, device: &Device) -> Vec<Candidate>;

    fn open(&self, device: &Device) -> Result<Box<dyn Port>, OpenError>;

    /// May be slow.
    fn holder(&self, device: &Device) -> Option<Holder>;

    /// Differs from call to call and from run to run.
    fn seed(&self) -> u64;

    fn now(&self) -> Instant;

    /// Sleeps until `port` has something to read, and then says so, or until `deadline`.
    fn wait(&self, port: &dyn Port, deadline: Instant) -> bool;
}

impl Host for Rc<dyn Host> {
    fn candidates(&self, device: &Device) -> Vec<Candidate> {
        (**self).candidates(device)
    }

    fn open(&self, device: &Device) -> Result<Box<dyn Port>, OpenError> {
        (**self).open(device)
    }

    fn holder(&self, device: &Device) -> Option<Holder> {
        (**self).holder(device)
    }

    fn seed(&self) -> u64 {
        (**self).seed()
    }

    fn now(&self) -> Instant {
        (**self).now()
    }

    fn wait(&self, port: &dyn Port, deadline: Instant) -> bool {
        (**self).wait(port, deadline)
    }
}
