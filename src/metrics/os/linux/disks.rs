//! Changes to the mount table, and the block devices under a path.
//!
//! `sysinfo` reads the whole mount table and every device's counters for each refresh.

use std::fs::{self, File};
use std::io;
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::stat::{major, minor};

use crate::metrics::os::Direction;
use crate::metrics::{files, mounts};

/// The kernel counts in sectors of this size, whatever the device's own is.
const SECTOR_BYTES: u64 = 512;

/// Learns of changes to the mount table without reading it.
#[derive(Default)]
pub(super) struct TableChanges {
    table: Option<File>,
}

impl TableChanges {
    pub(super) fn any_since_last_call(&mut self, root: &Path) -> bool {
        let Some(table) = &self.table else {
            self.table = File::open(root.join(mounts::TABLE)).ok();
            return true;
        };
        let mut watched = [PollFd::new(table.as_fd(), PollFlags::POLLPRI)];
        poll(&mut watched, PollTimeout::ZERO) != Ok(0)
    }
}

/// The `stat` files of the block devices under `path`. A network file system or ZFS has none.
pub(super) fn stat_files(root: &Path, path: &Path) -> Vec<PathBuf> {
    if let Ok(metadata) = fs::metadata(path) {
        let number = metadata.dev();
        let stat = root.join(format!(
            "sys/dev/block/{}:{}/stat",
            major(number),
            minor(number)
        ));
        if stat.exists() {
            return vec![stat];
        }
    }

    // btrfs and FUSE make up a device number, so the mount's source has to tell.
    let Some(device) = mount_source(root, path).and_then(|node| mounts::block_name(root, &node))
    else {
        return Vec::new();
    };
    let mut devices = btrfs_devices(root, &device).unwrap_or_else(|| vec![device]);
    devices.sort();
    let blocks = root.join("sys/class/block");
    devices
        .iter()
        .map(|name| blocks.join(name).join("stat"))
        .collect()
}

/// What is mounted nearest above `path`.
fn mount_source(root: &Path, path: &Path) -> Option<String> {
    let resolved = fs::canonicalize(root.join(path.strip_prefix("/").ok()?)).ok()?;
    let path = Path::new("/").join(resolved.strip_prefix(root).ok()?);
    let mut longest = 0;
    let mut source = None;
    let read = mounts::for_each_in(&root.join(mounts::TABLE), |mount| {
        let length = mount.point.as_os_str().len();
        if length >= longest && path.starts_with(&mount.point) {
            longest = length;
            source = Some(mount.source);
        }
    });
    read.ok()?;
    source
}

/// All devices of the btrfs that `device` is part of.
fn btrfs_devices(root: &Path, device: &str) -> Option<Vec<String>> {
    let pools = root.join("sys/fs/btrfs");
    files::names(&pools)
        .map(|pool| files::names(&pools.join(pool).join("devices")).collect::<Vec<_>>())
        .find(|devices| devices.iter().any(|name| name == device))
}

pub(super) fn bytes(stat_files: &[PathBuf], direction: Direction) -> io::Result<u64> {
    let column = match direction {
        Direction::In => 2,
        Direction::Out => 6,
    };
    let mut sectors: u64 = 0;
    for file in stat_files {
        sectors = sectors.saturating_add(files::number(file, column)?);
    }
    Ok(sectors.saturating_mul(SECTOR_BYTES))
}
