//! The parts of a pty that FreeBSD does differently. It is type-checked, and has not been run.

use std::fs::File;
use std::io;
use std::os::fd::BorrowedFd;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use nix::pty::{PtyMaster, ptsname};
use nix::sys::termios::{cfgetospeed, tcgetattr};

/// Opens and closes are not watched here, so the port counts as always open.
pub(super) struct Clients;

impl Clients {
    pub(super) fn watch(_port: &Path) -> Self {
        Self
    }

    pub(super) fn any(&self) -> bool {
        true
    }

    pub(super) fn descriptor(&self) -> Option<BorrowedFd<'_>> {
        None
    }

    pub(super) fn update(&mut self, _slave: &File) {}
}

#[allow(unsafe_code, reason = "nix has `ptsname_r` only for Linux")]
pub(super) fn slave_path(master: &PtyMaster) -> io::Result<PathBuf> {
    static PTSNAME: Mutex<()> = Mutex::new(());
    let _only_caller = PTSNAME.lock();
    // SAFETY: `ptsname` returns a static buffer, which is copied while the lock is held.
    Ok(unsafe { ptsname(master) }?.into())
}

pub(super) fn baud(master: &PtyMaster) -> Option<u32> {
    Some(cfgetospeed(&tcgetattr(master).ok()?))
}

pub(in crate::emulator) fn make_timers_precise() {}
