//! The real machine: its ports, its clock, and what it says about them. No protocol is spoken here.
//!
//! All that differs between operating systems is in `linux` and `portable`, which offer the same items. `os` is
//! the one in use.

#[cfg(target_os = "linux")]
mod linux;
mod lock;
#[cfg(any(test, not(target_os = "linux")))]
mod portable;
mod serial;

use std::hash::{BuildHasher, RandomState};
use std::io;
use std::os::fd::BorrowedFd;
use std::path::{Path, PathBuf};
use std::time::Instant;

use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, ppoll};

#[cfg(target_os = "linux")]
use self::linux as os;
#[cfg(not(target_os = "linux"))]
use self::portable as os;
use self::serial::Serial;
use super::address::Device;
use super::port::{Candidate, Holder, Host, OpenError, Port, UsbIdentity};
use crate::protocol::model::Spec;

#[derive(Clone, Debug)]
pub(crate) struct System {
    /// The folder that holds `sys`, `dev` and `proc`.
    pub root: PathBuf,
}

impl Default for System {
    fn default() -> Self {
        Self { root: "/".into() }
    }
}

/// A serial port that belongs to a USB device.
#[derive(Clone, Debug, PartialEq, Eq)]
struct UsbTty {
    path: PathBuf,
    usb: UsbIdentity,
}

impl UsbIdentity {
    fn model(&self) -> Option<&'static Spec> {
        Spec::by_usb_id(self.vendor, self.product)
    }
}

impl System {
    /// `port` may be a link, such as those in /dev/serial/by-id.
    fn usb_device_of(&self, port: &Path) -> Option<UsbIdentity> {
        let of_node = |node: &Path| os::usb_device_of(&self.root, node.file_name()?.to_str()?);
        // A name in /dev that the kernel knows is that port, as it is for `auto`, even if it is a link.
        if port.parent() == Some(&self.root.join("dev"))
            && let Some(usb) = of_node(port)
        {
            return Some(usb);
        }
        of_node(&port.canonicalize().ok()?)
    }

    fn usb_modules(&self) -> Vec<Candidate> {
        let mut ttys = os::usb_ttys(&self.root);
        ttys.retain(|tty| tty.usb.model().is_some());
        // By length first, so that ttyUSB2 comes before ttyUSB10.
        ttys.sort_by_key(|tty| (tty.path.as_os_str().len(), tty.path.clone()));
        let candidate = |tty: UsbTty| Candidate {
            usb: tty.usb.model(),
            device: Device::Serial(tty.path),
        };
        ttys.into_iter().map(candidate).collect()
    }

    fn open_serial(&self, path: &Path) -> Result<Box<dyn Port>, OpenError> {
        let usb = self.usb_device_of(path);
        if usb.is_some_and(|usb| Spec::by_bootloader_id(usb.vendor, usb.product).is_some()) {
            return Err(OpenError::Bootloader);
        }
        Ok(Box::new(Serial::<os::Tty>::open(path)?))
    }
}

impl Host for System {
    fn candidates(&self, device: &Device) -> Vec<Candidate> {
        if *device == Device::Auto {
            return self.usb_modules();
        }
        vec![Candidate {
            device: device.clone(),
            usb: self.usb_identity(device).and_then(|usb| usb.model()),
        }]
    }

    fn usb_identity(&self, device: &Device) -> Option<UsbIdentity> {
        let Device::Serial(path) = device else {
            return None;
        };
        self.usb_device_of(path).filter(|usb| usb.model().is_some())
    }

    fn open(&self, device: &Device) -> Result<Box<dyn Port>, OpenError> {
        match device {
            Device::Auto => Err(OpenError::Missing),
            Device::Serial(path) => self.open_serial(path),
            Device::I2c { path, address } => os::open_i2c(path, *address),
            Device::Spi(path) => os::open_spi(path),
        }
    }

    fn holder(&self, device: &Device) -> Option<Holder> {
        os::holder(&self.root, device.path()?)
    }

    fn login_process(&self, device: &Device) -> Option<Holder> {
        match device {
            Device::Serial(path) => os::login_process(&self.root, path),
            _ => None,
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

impl From<Errno> for OpenError {
    fn from(errno: Errno) -> Self {
        io::Error::from(errno).into()
    }
}
