//! What the link needs from the machine it runs on. `system` is the real one; tests put an emulator there.

use std::io;
use std::os::fd::BorrowedFd;
use std::rc::Rc;
use std::time::Instant;

use serde::{Deserialize, Serialize};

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

    /// Makes a USB bridge pass on bytes at once, or go back to its own setting. Closing the port does that too.
    fn set_low_latency(&mut self, _low: bool) {}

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

/// What tells one USB module from another.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct UsbIdentity {
    pub vendor: u16,
    pub product: u16,
    /// Not every module has one, and nothing guarantees that it is unique.
    pub serial_number: Option<String>,
    /// Where it is plugged in, such as `1-4.2`.
    pub socket: String,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum OpenError {
    Missing,
    Busy,
    Forbidden,
    WrongKindOfPort,
    /// The node of a serial port that the machine does not have.
    NoHardware,
    /// An I²C adapter that cannot do plain transfers.
    SmbusOnly,
    /// A module that is waiting for new firmware. Anything sent to it could be taken for that.
    Bootloader,
    /// A bus that is not driven on this operating system.
    #[cfg(any(test, not(target_os = "linux")))]
    LinuxOnly,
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

    /// `None` unless the port has a Crystalfontz USB id.
    fn usb_identity(&self, _device: &Device) -> Option<UsbIdentity> {
        None
    }

    fn open(&self, device: &Device) -> Result<Box<dyn Port>, OpenError>;

    /// The process that keeps a busy port. May be slow.
    fn holder(&self, device: &Device) -> Option<Holder>;

    /// A getty, or a session that one started, on this port. It takes no lock, so the port opens. May be slow.
    fn login_process(&self, _device: &Device) -> Option<Holder> {
        None
    }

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

    fn usb_identity(&self, device: &Device) -> Option<UsbIdentity> {
        (**self).usb_identity(device)
    }

    fn open(&self, device: &Device) -> Result<Box<dyn Port>, OpenError> {
        (**self).open(device)
    }

    fn holder(&self, device: &Device) -> Option<Holder> {
        (**self).holder(device)
    }

    fn login_process(&self, device: &Device) -> Option<Holder> {
        (**self).login_process(device)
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
