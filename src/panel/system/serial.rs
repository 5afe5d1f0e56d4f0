//! A tty that is raw, 8N1, without flow control, never blocking, and held exclusively.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::{BorrowedFd, FromRawFd, IntoRawFd};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use nix::errno::Errno;
use nix::fcntl::OFlag;
use nix::sys::termios::{self, BaudRate, ControlFlags, FlushArg, InputFlags, SetArg, Termios};
use serialport::{SerialPort, TTYPort};

use super::lock::lock;
use crate::panel::port::{OpenError, Port};

/// The parts of using a tty that differ between operating systems.
pub(super) trait TtyExtras: Sized {
    fn new(tty: &File) -> io::Result<Self>;

    fn is_pty(tty: &File, path: &Path) -> bool;

    /// What to sleep on until the tty has something to read.
    fn wait_fd<'a>(&'a self, tty: &'a File) -> BorrowedFd<'a>;

    fn read(&mut self, mut tty: &File, buffer: &mut [u8]) -> io::Result<usize> {
        tty.read(buffer)
    }

    fn set_low_latency(&mut self, _tty: &File, _low: bool) {}
}

pub(super) struct Serial<E: TtyExtras> {
    file: File,
    /// The same open file, for the modem lines and exclusive mode. Dropping it ends exclusive mode.
    tty: TTYPort,
    extras: E,
}

impl<E: TtyExtras> Serial<E> {
    pub(super) fn open(path: &Path) -> Result<Self, OpenError> {
        let flags = OFlag::O_NONBLOCK | OFlag::O_NOCTTY;
        let file = File::options()
            .read(true)
            .write(true)
            .custom_flags(flags.bits())
            .open(path)?;
        let settings = match termios::tcgetattr(&file) {
            // Linux makes nodes for more UARTs than there are, and lets them be opened.
            Err(Errno::EIO) if !E::is_pty(&file, path) => return Err(OpenError::NoHardware),
            settings => settings?,
        };
        // Before anything is changed, as the port may be somebody else's.
        lock(&file)?;
        let mut tty = into_exclusive_tty(file.try_clone()?);
        // On a pty, exclusive mode would outlive a killed process and lock its successor out.
        if E::is_pty(&file, path) {
            let _ = tty.set_exclusive(false);
            lock(&file)?;
        }
        termios::tcsetattr(&file, SetArg::TCSANOW, &made_raw(settings))?;
        // Ptys and some USB gadgets have no such lines.
        let _ = tty.write_data_terminal_ready(true);
        let _ = tty.write_request_to_send(true);
        // Keys that were pressed while nobody listened must not act now.
        let _ = termios::tcflush(&file, FlushArg::TCIOFLUSH);
        let extras = E::new(&file)?;
        Ok(Self { file, tty, extras })
    }
}

fn made_raw(mut settings: Termios) -> Termios {
    termios::cfmakeraw(&mut settings);
    settings.input_flags -= InputFlags::IXOFF | InputFlags::IXANY | InputFlags::INPCK;
    settings.control_flags |= ControlFlags::CREAD | ControlFlags::CLOCAL;
    settings.control_flags -= ControlFlags::CSTOPB | ControlFlags::CRTSCTS;
    // A module may draw its power from DTR and RTS. They stay up after closing, so that the last screen stays too.
    settings.control_flags -= ControlFlags::HUPCL;
    settings
}

/// Turns exclusive mode on where the tty has it.
///
/// `TTYPort::open` will not do: it fails where there is no exclusive mode, and on a busy port it ends the
/// holder's.
#[allow(unsafe_code)]
fn into_exclusive_tty(file: File) -> TTYPort {
    // SAFETY: the descriptor is open, and `into_raw_fd` gives up the only claim to it.
    unsafe { TTYPort::from_raw_fd(file.into_raw_fd()) }
}

impl<E: TtyExtras> Port for Serial<E> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.file.write_all(bytes)
    }

    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.extras.read(&self.file, buffer)? {
            0 => Err(io::Error::new(
                ErrorKind::UnexpectedEof,
                "it was unplugged or closed",
            )),
            length => Ok(length),
        }
    }

    fn set_baud(&mut self, baud: u32) -> io::Result<()> {
        let rate = match baud {
            2400 => BaudRate::B2400,
            4800 => BaudRate::B4800,
            9600 => BaudRate::B9600,
            19_200 => BaudRate::B19200,
            115_200 => BaudRate::B115200,
            _ => return Err(io::Error::other(format!("no module runs at {baud} baud"))),
        };
        let mut settings = termios::tcgetattr(&self.file)?;
        termios::cfsetspeed(&mut settings, rate)?;
        Ok(termios::tcsetattr(&self.file, SetArg::TCSANOW, &settings)?)
    }

    fn set_low_latency(&mut self, low: bool) {
        self.extras.set_low_latency(&self.file, low);
    }

    fn discard_output(&mut self) {
        let _ = termios::tcflush(&self.file, FlushArg::TCOFLUSH);
    }

    fn fd(&self) -> Option<BorrowedFd<'_>> {
        Some(self.extras.wait_fd(&self.file))
    }
}

impl<E: TtyExtras> Drop for Serial<E> {
    fn drop(&mut self) {
        self.set_low_latency(false);
        // Closing waits up to 30 s for output that does not drain.
        if !matches!(self.tty.bytes_to_write(), Ok(0)) {
            self.discard_output();
        }
        // A child between fork and exec shares the lock, and would keep it after we close.
        let _ = self.file.unlock();
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use std::time::{Duration, Instant};

    use super::*;
    use crate::panel::system::{linux, portable, sleep_on};

    fn stays_readable_until_all_is_read_and_wakes_for_an_unplugging<E: TtyExtras>() {
        // A child of another test must not inherit it, or it would never close.
        let flags = OFlag::O_RDWR | OFlag::O_NOCTTY | OFlag::O_CLOEXEC;
        let mut far_end = nix::pty::posix_openpt(flags).unwrap();
        nix::pty::unlockpt(&far_end).unwrap();
        let path = nix::pty::ptsname_r(&far_end).unwrap();
        let mut port = Serial::<E>::open(path.as_ref()).unwrap();
        assert_eq!(
            Serial::<E>::open(path.as_ref()).err(),
            Some(OpenError::Busy)
        );
        // A pty has no latency timer, which must do no harm.
        port.set_low_latency(true);
        let wakes = |port: &Serial<E>, seconds| {
            sleep_on([port.fd()], Instant::now() + Duration::from_secs(seconds)) == [true]
        };
        // Enough to wrap around the kernel's buffer, in bursts that do and do not fill ours.
        for length in [1, 100, 101, 3000, 3000, 777] {
            let sent: Vec<_> = (0..length).map(|byte| byte as u8).collect();
            let mut received: Vec<u8> = Vec::new();
            far_end.write_all(&sent).unwrap();
            while received.len() < length {
                assert!(wakes(&port, 60), "{} of {length} bytes", received.len());
                let mut buffer = [0; 100];
                let count = port.read(&mut buffer).unwrap();
                received.extend(&buffer[..count]);
            }
            assert_eq!(received, sent);
            assert!(!wakes(&port, 0));
        }
        drop(far_end);
        assert!(wakes(&port, 60));
        assert!(port.read(&mut [0; 100]).is_err());
    }

    #[test]
    fn a_port_works_the_linux_way() {
        stays_readable_until_all_is_read_and_wakes_for_an_unplugging::<linux::Tty>();
    }

    #[test]
    fn a_port_works_the_portable_way() {
        stays_readable_until_all_is_read_and_wakes_for_an_unplugging::<portable::Tty>();
    }
}
