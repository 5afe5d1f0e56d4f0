//! The real machine: its ports, its clock, and what sysfs and procfs say about them. No protocol is spoken here.

mod bus;
mod holder;
mod serial;
mod usb;

use std::fs::{File, TryLockError};
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::os::fd::BorrowedFd;
use std::path::PathBuf;
use std::time::Instant;

use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, ppoll};

use super::address::Device;
use super::port::{Candidate, Holder, Host, OpenError, Port};

#[derive(Clone, Debug)]
pub(crate) struct System {
    /// Holds `sys`, `dev` and `proc`.
    pub root: PathBuf,
}

impl Default for System {
    fn default() -> Self {
        Self { root: "/".into() }
    }
}

impl Host for System {
    fn candidates(&self, device: &Device) -> Vec<Candidate> {
        let usb = match device {
            Device::Auto => return usb::modules(&self.root),
            Device::Serial(path) => usb::model_at(&self.root, path),
            Device::I2c { .. } | Device::Spi(_) => None,
        };
        vec![Candidate {
            device: device.clone(),
            usb,
        }]
    }

    fn open(&self, device: &Device) -> Result<Box<dyn Port>, OpenError> {
        Ok(match device {
            Device::Auto => return Err(OpenError::Missing),
            Device::Serial(path) => Box::new(serial::Serial::open(path)?),
            Device::I2c { path, address } => Box::new(bus::I2c::open(path, *address)?),
            Device::Spi(path) => Box::new(bus::Spi::open(path)?),
        })
    }

    fn holder(&self, device: &Device) -> Option<Holder> {
        match device {
            Device::Auto => None,
            Device::Serial(path) | Device::I2c { path, .. } | Device::Spi(path) => {
                holder::find(&self.root.join("proc"), path)
            }
        }
    }

    fn seed(&self) -> u64 {
        RandomState::new().hash_one(())
    }

    fn now(&self) -> Instant {
        Instant::now()
    }

    fn wait(&self, port: &dyn Port, deadline: Instant) -> bool {
        sleep_on([port.fd()], deadline) == [true]
    }
}

/// Sleeps until one of `fds` can be read or has failed, and says which, or until `deadline` or a signal.
pub(crate) fn sleep_on<const N: usize>(
    fds: [Option<BorrowedFd<'_>>; N],
    deadline: Instant,
) -> [bool; N] {
    let mut polled: Vec<_> = fds
        .iter()
        .flatten()
        .map(|&fd| PollFd::new(fd, PollFlags::POLLIN))
        .collect();
    let timeout = deadline.saturating_duration_since(Instant::now());
    // After a failure nothing is marked ready, and the caller looks at the clock and comes back.
    let _ = ppoll(&mut polled, Some(timeout.into()), None);
    let mut ready = polled.iter().map(|fd| fd.any().unwrap_or(true));
    fds.map(|fd| fd.is_some() && ready.next() == Some(true))
}

/// Keeps out every program that asks, root included.
fn lock(file: &File) -> Result<(), OpenError> {
    match file.try_lock() {
        Err(TryLockError::WouldBlock) => Err(OpenError::Busy),
        // Where there are no locks, nobody else has one either.
        Ok(()) | Err(TryLockError::Error(_)) => Ok(()),
    }
}

impl From<io::Error> for OpenError {
    fn from(error: io::Error) -> Self {
        match error.raw_os_error().map(Errno::from_raw) {
            Some(Errno::ENOENT | Errno::ENODEV | Errno::ENXIO) => Self::Missing,
            Some(Errno::EBUSY) => Self::Busy,
            Some(Errno::EACCES | Errno::EPERM) => Self::Forbidden,
            Some(Errno::ENOTTY | Errno::EISDIR) => Self::WrongKindOfPort,
            _ => Self::Other(error.to_string()),
        }
    }
}
