//! A pseudo-terminal behind a symlink: the emulated module's serial port, as other programs see it.
//!
//! What differs between operating systems is in `linux.rs` and `bsd.rs`.

#[cfg_attr(target_os = "linux", path = "linux.rs")]
#[cfg_attr(not(target_os = "linux"), path = "bsd.rs")]
mod system;

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::{OpenOptionsExt, symlink};
use std::path::{Path, PathBuf};

use nix::fcntl::{FcntlArg, OFlag, fcntl};
use nix::libc;
use nix::pty::{PtyMaster, grantpt, posix_openpt, unlockpt};
use nix::sys::termios::{self, BaudRate, FlowArg, SetArg};

use self::system::Clients;
pub(super) use self::system::make_timers_precise;

pub(super) struct Pty {
    master: PtyMaster,
    /// Held open because a pty that nobody has open polls as hung up without end.
    slave: File,
    name: PathBuf,
    link: PathBuf,
    clients: Clients,
}

/// Whether `link` is something that the emulator must not replace.
pub(crate) fn is_in_the_way(link: &Path) -> bool {
    link.symlink_metadata()
        .is_ok_and(|metadata| !metadata.is_symlink())
}

impl Pty {
    /// The port starts raw and at `baud`, so that `cat` and `printf` can use it as it is.
    pub(super) fn open(link: &Path, baud: u32) -> io::Result<Self> {
        let master = posix_openpt(OFlag::O_RDWR | OFlag::O_NOCTTY | OFlag::O_CLOEXEC)?;
        // FreeBSD's `posix_openpt` refuses this flag.
        fcntl(&master, FcntlArg::F_SETFL(OFlag::O_NONBLOCK))?;
        grantpt(&master)?;
        unlockpt(&master)?;
        let name = system::slave_path(&master)?;
        let slave = File::options()
            .read(true)
            .write(true)
            .custom_flags(libc::O_NOCTTY)
            .open(&name)?;
        let rate = match baud {
            2400 => BaudRate::B2400,
            4800 => BaudRate::B4800,
            9600 => BaudRate::B9600,
            19_200 => BaudRate::B19200,
            _ => BaudRate::B115200,
        };
        let mut modes = termios::tcgetattr(&slave)?;
        termios::cfmakeraw(&mut modes);
        termios::cfsetspeed(&mut modes, rate)?;
        termios::tcsetattr(&slave, SetArg::TCSANOW, &modes)?;
        let clients = Clients::watch(&name);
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
            clients,
        })
    }

    /// Whether another program has the port open.
    pub(super) fn is_open(&self) -> bool {
        self.clients.any()
    }

    /// Becomes readable when the host has written.
    pub(super) fn data_descriptor(&self) -> BorrowedFd<'_> {
        self.master.as_fd()
    }

    /// Becomes readable when a program opens or closes the port.
    pub(super) fn clients_descriptor(&self) -> Option<BorrowedFd<'_>> {
        self.clients.descriptor()
    }

    pub(super) fn update_clients(&mut self) {
        self.clients.update(&self.slave);
    }

    /// The rate that the host has set.
    pub(super) fn baud(&self) -> Option<u32> {
        system::baud(&self.master)
    }

    /// A stopped port makes the host's next write block, instead of buffering some thousand bytes first.
    pub(super) fn set_draining(&self, draining: bool) {
        let flow = if draining {
            FlowArg::TCOON
        } else {
            FlowArg::TCOOFF
        };
        let _ = termios::tcflow(&self.slave, flow);
    }

    /// What the host has written, if anything. It never waits.
    pub(super) fn read<'a>(&mut self, buffer: &'a mut [u8]) -> &'a [u8] {
        let count = self.master.read(buffer).unwrap_or(0);
        &buffer[..count]
    }

    /// Bytes are lost if no program has the port open or there is no room, as on a real line.
    pub(super) fn write(&mut self, bytes: &[u8]) {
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
