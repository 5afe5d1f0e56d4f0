//! A pseudo-terminal behind a symlink: the emulated module's serial port, as other programs see it.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::os::unix::fs::{OpenOptionsExt, symlink};
use std::path::{Path, PathBuf};

use nix::fcntl::OFlag;
use nix::libc;
use nix::pty::{PtyMaster, grantpt, posix_openpt, ptsname_r, unlockpt};
use nix::sys::inotify::{AddWatchFlags, InitFlags, Inotify};
use nix::sys::termios::{self, BaudRate, FlowArg, FlushArg, SetArg};

pub(super) struct Pty {
    master: PtyMaster,
    /// Held open because a pty that nobody has open polls as hung up without end.
    slave: File,
    name: PathBuf,
    link: PathBuf,
    /// Tells of programs opening and closing the port. A host that has run out of watches has none.
    visits: Option<Inotify>,
    clients: usize,
}

/// Whether `link` is something that the emulator must not replace.
pub(crate) fn is_in_the_way(link: &Path) -> bool {
    link.symlink_metadata()
        .is_ok_and(|metadata| !metadata.is_symlink())
}

impl Pty {
    /// The port starts raw and at `baud`, so that `cat` and `printf` can use it as it is.
    pub(crate) fn open(link: &Path, baud: u32) -> io::Result<Self> {
        let master =
            posix_openpt(OFlag::O_RDWR | OFlag::O_NOCTTY | OFlag::O_NONBLOCK | OFlag::O_CLOEXEC)?;
        grantpt(&master)?;
        unlockpt(&master)?;
        let name = PathBuf::from(ptsname_r(&master)?);
        let slave = File::options()
            .read(true)
            .write(true)
            .custom_flags(libc::O_NOCTTY)
            .open(&name)?;
        let mut modes = termios::tcgetattr(&slave)?;
        termios::cfmakeraw(&mut modes);
        termios::cfsetspeed(
            &mut modes,
            match baud {
                2400 => BaudRate::B2400,
                4800 => BaudRate::B4800,
                9600 => BaudRate::B9600,
                19_200 => BaudRate::B19200,
                _ => BaudRate::B115200,
            },
        )?;
        termios::tcsetattr(&slave, SetArg::TCSANOW, &modes)?;
        let visits = Inotify::init(InitFlags::IN_NONBLOCK | InitFlags::IN_CLOEXEC)
            .and_then(|watch| {
                watch
                    .add_watch(&name, AddWatchFlags::IN_OPEN | AddWatchFlags::IN_CLOSE)
                    .map(|_| watch)
            })
            .ok();
        if is_in_the_way(link) {
            return Err(io::Error::new(
                ErrorKind::AlreadyExists,
                "it exists and is not a symlink",
            ));
        }
        if link.is_symlink() {
            fs::remove_file(link)?;
        }
        symlink(&name, link)?;
        Ok(Self {
            master,
            slave,
            name,
            link: link.into(),
            clients: visits.is_none().into(),
            visits,
        })
    }

    pub(crate) fn is_open(&self) -> bool {
        self.clients > 0
    }

    /// What to sleep on: visits, and the host's bytes if they are wanted.
    pub(crate) fn descriptors(&self, bytes: bool) -> impl Iterator<Item = BorrowedFd<'_>> {
        self.visits
            .as_ref()
            .map(Inotify::as_fd)
            .into_iter()
            .chain(bytes.then(|| self.master.as_fd()))
    }

    /// Does what a real port does when its last user closes it, which a pty leaves undone.
    pub(crate) fn count_clients(&mut self) {
        while let Some(Ok(events)) = self.visits.as_ref().map(Inotify::read_events) {
            let mut emptied = false;
            for event in events {
                if event.mask.contains(AddWatchFlags::IN_OPEN) {
                    self.clients += 1;
                } else {
                    self.clients = self.clients.saturating_sub(1);
                    emptied |= self.clients == 0;
                }
            }
            if emptied {
                let _ = termios::tcflush(&self.slave, FlushArg::TCIFLUSH);
            }
            if self.clients == 0 {
                self.end_exclusive_use();
            }
        }
    }

    /// Without this, a program that was killed would leave the port busy to everyone but root.
    #[allow(
        unsafe_code,
        reason = "no safe wrapper sends TIOCNXCL without also taking a lock"
    )]
    fn end_exclusive_use(&self) {
        // SAFETY: the descriptor is open, and the request takes no argument.
        unsafe { libc::ioctl(self.slave.as_raw_fd(), libc::TIOCNXCL) };
    }

    /// The rate that the host has set.
    #[allow(
        unsafe_code,
        reason = "`tcgetattr` cannot see a rate set as a number, as serial libraries set it"
    )]
    pub(crate) fn baud(&self) -> Option<u32> {
        let mut modes = std::mem::MaybeUninit::<libc::termios2>::uninit();
        // SAFETY: TCGETS2 fills one `termios2`, which is read only if it succeeded.
        unsafe {
            (libc::ioctl(self.master.as_raw_fd(), libc::TCGETS2, modes.as_mut_ptr()) == 0)
                .then(|| modes.assume_init().c_ospeed)
        }
    }

    /// Stopped, the port makes the host's next write block instead of buffering some thousand bytes first.
    pub(crate) fn set_draining(&self, draining: bool) {
        let _ = termios::tcflow(
            &self.slave,
            if draining {
                FlowArg::TCOON
            } else {
                FlowArg::TCOOFF
            },
        );
    }

    /// What the host has written, if anything. It never waits.
    pub(crate) fn read<'a>(&mut self, buffer: &'a mut [u8]) -> &'a [u8] {
        let count = self.master.read(buffer).unwrap_or(0);
        &buffer[..count]
    }

    /// Bytes that nobody is there for, or has room for, are lost, as on a real line.
    pub(crate) fn write(&mut self, bytes: &[u8]) {
        if self.is_open() && !bytes.is_empty() {
            let _ = self.master.write(bytes);
        }
    }
}

impl Drop for Pty {
    fn drop(&mut self) {
        // Another emulator may have taken the name since.
        if self
            .link
            .read_link()
            .is_ok_and(|target| target == self.name)
        {
            let _ = fs::remove_file(&self.link);
        }
    }
}
