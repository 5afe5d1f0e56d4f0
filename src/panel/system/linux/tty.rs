//! What Linux adds to a tty: a cheaper way to wait for it, and its low-latency flag.

use std::ffi::{c_int, c_uint, c_ulong};
use std::fs::File;
use std::io::{self, Read};
use std::ops::RangeInclusive;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use nix::libc;
use nix::sys::epoll::{Epoll, EpollCreateFlags, EpollEvent, EpollFlags, EpollTimeout};
use nix::sys::stat::major;

use crate::panel::system::serial::TtyExtras;

/// The device numbers of /dev/pts.
const PTY_MAJORS: RangeInclusive<u64> = 136..=143;
/// With this flag, `ftdi_sio` sets the bridge's latency timer to 1 ms. Any user of the port may change it.
const ASYNC_LOW_LATENCY: c_int = 1 << 13;

pub(in crate::panel::system) struct Tty {
    /// Polling an empty tty waits for the kernel thread that has just filled it, which often costs one more
    /// wake-up for each packet. An edge-triggered epoll looks at the tty only when something has arrived.
    arrivals: Epoll,
    /// The low-latency flag was off, and has been turned on.
    has_lowered_latency: bool,
}

fn arrival() -> EpollEvent {
    EpollEvent::new(EpollFlags::EPOLLIN | EpollFlags::EPOLLET, 0)
}

impl TtyExtras for Tty {
    fn new(tty: &File) -> io::Result<Self> {
        let arrivals = Epoll::new(EpollCreateFlags::EPOLL_CLOEXEC)?;
        arrivals.add(tty, arrival())?;
        Ok(Self {
            arrivals,
            has_lowered_latency: false,
        })
    }

    fn is_pty(tty: &File, _: &Path) -> bool {
        tty.metadata()
            .is_ok_and(|node| PTY_MAJORS.contains(&major(node.rdev())))
    }

    fn wait_fd<'a>(&'a self, _: &'a File) -> BorrowedFd<'a> {
        self.arrivals.0.as_fd()
    }

    fn read(&mut self, mut tty: &File, buffer: &mut [u8]) -> io::Result<usize> {
        self.arrivals
            .wait(&mut [EpollEvent::empty()], EpollTimeout::ZERO)?;
        let result = tty.read(buffer);
        // An arrival is reported only once, so whatever may be left over has to be announced again.
        let has_read_all = matches!(result, Ok(length) if length > 0 && length < buffer.len());
        if !has_read_all {
            self.arrivals.modify(tty, &mut arrival())?;
        }
        result
    }

    /// A flag that the admin has set stays set. A tty that has no such flag is left alone.
    fn set_low_latency(&mut self, tty: &File, low: bool) {
        if low != self.has_lowered_latency {
            let has_changed = change_low_latency_flag(tty, low) == Ok(true);
            self.has_lowered_latency = low && has_changed;
        }
    }
}

/// The kernel's `serial_struct`. Only its flags are used, so the rest is opaque, and larger than it needs to be.
#[repr(C)]
#[derive(Default)]
struct SerialInfo {
    kind: c_int,
    line: c_int,
    port: c_uint,
    irq: c_int,
    flags: c_int,
    rest: [c_ulong; 16],
}

/// Returns whether the flag had the other value.
///
/// The timer's file in sysfs needs root, and no crate in use offers these two ioctls.
#[allow(unsafe_code)]
fn change_low_latency_flag(tty: &File, on: bool) -> nix::Result<bool> {
    let mut info = SerialInfo::default();
    // SAFETY: the kernel writes one `serial_struct`, for which `info` is large enough and aligned.
    let result = unsafe { libc::ioctl(tty.as_raw_fd(), libc::TIOCGSERIAL, &raw mut info) };
    nix::errno::Errno::result(result)?;
    if (info.flags & ASYNC_LOW_LATENCY != 0) == on {
        return Ok(false);
    }
    info.flags ^= ASYNC_LOW_LATENCY;
    // SAFETY: the kernel reads one `serial_struct`, which it has just filled in.
    let result = unsafe { libc::ioctl(tty.as_raw_fd(), libc::TIOCSSERIAL, &raw const info) };
    nix::errno::Errno::result(result)?;
    Ok(true)
}
