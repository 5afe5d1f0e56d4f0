//! The parts of a pty that need Linux.

use std::fs::File;
use std::io;
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::path::{Path, PathBuf};

use nix::libc;
use nix::pty::{PtyMaster, ptsname_r};
use nix::sys::inotify::{AddWatchFlags, InitFlags, Inotify};
use nix::sys::termios::{FlushArg, tcflush};

/// Counts the programs that have the port open.
pub(super) struct Clients {
    /// `None` on a host that has run out of watches. The port then counts as always open.
    watch: Option<Inotify>,
    count: usize,
}

impl Clients {
    pub(super) fn watch(port: &Path) -> Self {
        let start = || {
            let watch = Inotify::init(InitFlags::IN_NONBLOCK | InitFlags::IN_CLOEXEC)?;
            watch.add_watch(port, AddWatchFlags::IN_OPEN | AddWatchFlags::IN_CLOSE)?;
            nix::Result::Ok(watch)
        };
        Self {
            watch: start().ok(),
            count: 0,
        }
    }

    pub(super) fn any(&self) -> bool {
        self.count > 0 || self.watch.is_none()
    }

    pub(super) fn descriptor(&self) -> Option<BorrowedFd<'_>> {
        self.watch.as_ref().map(Inotify::as_fd)
    }

    /// Also does what a real port does when its last user closes it, which a pty leaves undone.
    pub(super) fn update(&mut self, slave: &File) {
        while let Some(Ok(events)) = self.watch.as_ref().map(Inotify::read_events) {
            let mut last_closed = false;
            for event in events {
                if event.mask.contains(AddWatchFlags::IN_OPEN) {
                    self.count += 1;
                } else {
                    self.count = self.count.saturating_sub(1);
                    last_closed |= self.count == 0;
                }
            }
            if last_closed {
                let _ = tcflush(slave, FlushArg::TCIFLUSH);
            }
            if self.count == 0 {
                end_exclusive_use(slave);
            }
        }
    }
}

/// Without this, a program that was killed would leave the port busy to everyone but root.
#[allow(
    unsafe_code,
    reason = "no safe wrapper sends TIOCNXCL without also taking a lock"
)]
fn end_exclusive_use(slave: &File) {
    // SAFETY: the descriptor is open, and the request takes no argument.
    unsafe { libc::ioctl(slave.as_raw_fd(), libc::TIOCNXCL) };
}

pub(super) fn slave_path(master: &PtyMaster) -> io::Result<PathBuf> {
    Ok(ptsname_r(master)?.into())
}

#[allow(
    unsafe_code,
    reason = "`tcgetattr` cannot see a rate set as a number, as serial libraries set it"
)]
pub(super) fn baud(master: &PtyMaster) -> Option<u32> {
    let mut modes = MaybeUninit::<libc::termios2>::uninit();
    // SAFETY: TCGETS2 fills one `termios2`, which is read only if it succeeded.
    unsafe {
        if libc::ioctl(master.as_raw_fd(), libc::TCGETS2, modes.as_mut_ptr()) != 0 {
            return None;
        }
        Some(modes.assume_init().c_ospeed)
    }
}

/// For the calling thread. The kernel's usual 50 µs of slack is over half a byte at 115200 baud.
pub(in crate::emulator) fn make_timers_precise() {
    let _ = nix::sys::prctl::set_timerslack(1000);
}
