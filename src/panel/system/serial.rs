//! A tty: raw, 8N1, without flow control, never blocking, and ours alone.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::{AsFd, BorrowedFd, FromRawFd, IntoRawFd};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::Path;

use nix::fcntl::OFlag;
use nix::sys::epoll::{Epoll, EpollCreateFlags, EpollEvent, EpollFlags, EpollTimeout};
use nix::sys::termios::{self, BaudRate, ControlFlags, FlushArg, InputFlags, SetArg};
use serialport::{SerialPort, TTYPort};

use super::lock;
use crate::panel::port::{OpenError, Port};

/// The device numbers of /dev/pts.
const PTY_MAJORS: std::ops::RangeInclusive<u64> = 136..=143;

pub(crate) struct Serial {
    file: File,
    /// The same open file, for the modem lines and exclusive mode, which it ends when dropped.
    tty: TTYPort,
    /// What to sleep on. Polling an empty tty itself waits for the kernel thread that has just filled it, and
    /// that is often one more wake-up for a packet. This looks at the tty only when something has arrived.
    arrivals: Epoll,
}

fn arrival() -> EpollEvent {
    EpollEvent::new(EpollFlags::EPOLLIN | EpollFlags::EPOLLET, 0)
}

impl Serial {
    pub(crate) fn open(path: &Path) -> Result<Self, OpenError> {
        let flags = OFlag::O_NONBLOCK | OFlag::O_NOCTTY;
        let file = File::options()
            .read(true)
            .write(true)
            .custom_flags(flags.bits())
            .open(path)?;
        let mut settings = termios::tcgetattr(&file).map_err(io::Error::from)?;
        // Before anything is changed: the port may be somebody else's.
        lock(&file)?;
        let mut tty = adopt(file.try_clone()?);
        // On a pty, exclusive mode would outlive a killed process and lock its successor out.
        if PTY_MAJORS.contains(&nix::sys::stat::major(file.metadata()?.rdev())) {
            let _ = tty.set_exclusive(false);
            lock(&file)?;
        }
        termios::cfmakeraw(&mut settings);
        settings.input_flags -= InputFlags::IXOFF | InputFlags::IXANY | InputFlags::INPCK;
        settings.control_flags |= ControlFlags::CREAD | ControlFlags::CLOCAL;
        // A module may draw its power from DTR and RTS, so they stay up after closing, and the last words stay.
        settings.control_flags -=
            ControlFlags::CSTOPB | ControlFlags::CRTSCTS | ControlFlags::HUPCL;
        termios::tcsetattr(&file, SetArg::TCSANOW, &settings).map_err(io::Error::from)?;
        // Ptys and some USB gadgets have no such lines.
        let _ = (
            tty.write_data_terminal_ready(true),
            tty.write_request_to_send(true),
        );
        // Keys pressed while nobody listened must not act now.
        let _ = termios::tcflush(&file, FlushArg::TCIOFLUSH);
        let arrivals = Epoll::new(EpollCreateFlags::EPOLL_CLOEXEC).map_err(io::Error::from)?;
        arrivals.add(&file, arrival()).map_err(io::Error::from)?;
        Ok(Self {
            file,
            tty,
            arrivals,
        })
    }
}

/// Turns exclusive mode on where the tty has it.
///
/// `TTYPort::open` will not do: it fails where there is no exclusive mode, and on a busy port it ends the
/// holder's.
#[allow(unsafe_code)]
fn adopt(file: File) -> TTYPort {
    // SAFETY: the descriptor is open, and `into_raw_fd` gives up the only claim to it.
    unsafe { TTYPort::from_raw_fd(file.into_raw_fd()) }
}

impl Port for Serial {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.file.write_all(bytes)
    }

    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.arrivals
            .wait(&mut [EpollEvent::empty()], EpollTimeout::ZERO)?;
        let result = self.file.read(buffer);
        // An arrival is told once, so whatever may be left over has to be announced again.
        if !result
            .as_ref()
            .is_ok_and(|length| (1..buffer.len()).contains(length))
        {
            self.arrivals.modify(&self.file, &mut arrival())?;
        }
        match result? {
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

    fn discard_output(&mut self) {
        let _ = termios::tcflush(&self.file, FlushArg::TCOFLUSH);
    }

    fn fd(&self) -> Option<BorrowedFd<'_>> {
        Some(self.arrivals.0.as_fd())
    }
}

impl Drop for Serial {
    fn drop(&mut self) {
        // Closing waits up to 30 s for output that does not drain.
        if !matches!(self.tty.bytes_to_write(), Ok(0)) {
            self.discard_output();
        }
        // A child between fork and exec shares the lock, and would keep it after we close.
        let _ = self.file.unlock();
    }
}

#[cfg(test)]
mod tests {
    use std::time::{Duration, Instant};

    use super::*;
    use crate::panel::system::sleep_on;

    #[test]
    fn a_port_stays_readable_until_all_is_read_and_wakes_for_an_unplugging() {
        // A child of another test must not inherit it, or it would never close.
        let mut far =
            nix::pty::posix_openpt(OFlag::O_RDWR | OFlag::O_NOCTTY | OFlag::O_CLOEXEC).unwrap();
        nix::pty::unlockpt(&far).unwrap();
        let mut port = Serial::open(nix::pty::ptsname_r(&far).unwrap().as_ref()).unwrap();
        let wakes = |port: &Serial, seconds| {
            sleep_on([port.fd()], Instant::now() + Duration::from_secs(seconds)) == [true]
        };
        // Enough to wrap around the kernel's buffer, in bursts that do and do not fill ours.
        for length in [1, 100, 101, 3000, 3000, 777] {
            let (sent, mut received) = (
                (0..length).map(|byte| byte as u8).collect::<Vec<_>>(),
                Vec::new(),
            );
            far.write_all(&sent).unwrap();
            while received.len() < length {
                assert!(wakes(&port, 60), "{} of {length} bytes", received.len());
                let mut buffer = [0; 100];
                let count = port.read(&mut buffer).unwrap();
                received.extend(&buffer[..count]);
            }
            assert_eq!((received, wakes(&port, 0)), (sent, false));
        }
        drop(far);
        assert!(wakes(&port, 60) && port.read(&mut [0; 100]).is_err());
    }
}
