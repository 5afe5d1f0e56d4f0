//! Mounts, which of them are the admin's own file systems, and Linux's format for the mount table.
//!
//! The health checks use this too. It only parses text, so it builds for every operating system.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use super::files;

/// Below the host's root folder.
pub(crate) const TABLE: &str = "proc/self/mountinfo";

/// Real file systems on local storage that are not mounted from a node in /dev.
const POOL_KINDS: [&str; 5] = ["zfs", "ubifs", "jffs2", "bcachefs", "fuse.mergerfs"];
const NETWORK_KINDS: [&str; 12] = [
    "nfs",
    "nfs4",
    "cifs",
    "smb3",
    "smbfs",
    "ceph",
    "lustre",
    "beegfs",
    "gpfs",
    "virtiofs",
    "fuse.glusterfs",
    "fuse.sshfs",
];
/// What is mounted below these is the system's, or a single file bound into a container.
const SYSTEM_FOLDERS: [&str; 4] = ["/run", "/etc", "/dev", "/proc"];
/// Where desktops mount removable disks.
const MEDIA_FOLDER: &str = "/run/media";
/// Where container runtimes keep their state. Admins mount volumes here too.
const RUNTIME_FOLDERS: [&str; 8] = [
    "/var/lib/docker",
    "/var/lib/containers",
    "/var/lib/containerd",
    "/var/lib/kubelet",
    "/var/lib/lxd",
    "/var/lib/incus",
    "/var/lib/rancher",
    "/var/snap",
];
/// Within those, the folders in which a runtime makes a mount for each container, image or pod.
const PER_CONTAINER_FOLDERS: [&str; 23] = [
    "aufs",
    "btrfs",
    "containers",
    "containers-snapshots",
    "devicemapper",
    "devices",
    "fuse-overlayfs",
    "images",
    "ns",
    "overlay",
    "overlay-containers",
    "overlay2",
    "plugins",
    "pods",
    "rootfs",
    "sandboxes",
    "shmounts",
    "snapshots",
    "tmpmounts",
    "vfs",
    "virtual-machines",
    "virtual-machines-snapshots",
    "zfs",
];
/// Within those, the folders of volumes that the admin made and named.
const VOLUME_FOLDERS: [&str; 2] = ["volumes", "custom"];
/// Keeps deadlines within what an `Instant` can hold.
const LONGEST_IDLE_TIMEOUT: Duration = Duration::from_secs(24 * 3600);

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Mount {
    /// `major:minor`, which bind mounts and subvolumes share.
    pub device: String,
    /// Whether it shows the whole file system, and not one folder of it.
    pub is_whole: bool,
    pub point: PathBuf,
    pub kind: String,
    pub source: String,
    /// Whether the file system takes writes, through this mount or another.
    pub is_writable: bool,
    /// The mount's own flag. The service's sandbox clears it on every mount.
    pub is_mounted_writable: bool,
    /// For an automount, how long it must go unused before it is unmounted.
    pub idle_timeout: Option<Duration>,
}

impl Mount {
    /// The mount point, with `\xNN` for each byte that is not UTF-8.
    pub(crate) fn name(&self) -> Arc<str> {
        let mut name = String::new();
        for chunk in self.point.as_os_str().as_bytes().utf8_chunks() {
            name += chunk.valid();
            for byte in chunk.invalid() {
                name += &format!("\\x{byte:02x}");
            }
        }
        name.into()
    }

    pub(crate) fn is_network(&self) -> bool {
        NETWORK_KINDS.contains(&self.kind.as_str())
    }

    /// Whether it stores files on a disk or a server, unlike `proc` or `tmpfs`.
    pub(crate) fn is_real(&self) -> bool {
        self.source.starts_with("/dev/")
            || POOL_KINDS.contains(&self.kind.as_str())
            || self.is_network()
    }

    /// Whether it is unmounted when idle. Even `statvfs` counts as use, and keeps it mounted.
    pub(crate) fn is_automounted(&self) -> bool {
        self.idle_timeout.is_some()
    }

    /// Whether a container runtime made it, and not the admin.
    pub(crate) fn belongs_to_container(&self) -> bool {
        let below = |folder: &&str| self.point.strip_prefix(folder).ok();
        if self.point.starts_with(MEDIA_FOLDER) {
            return false;
        }
        if let Some(rest) = SYSTEM_FOLDERS.iter().find_map(below) {
            return !rest.as_os_str().is_empty();
        }
        // A mount on one of the per-container folders themselves is a volume that holds them all.
        let Some(parent) = RUNTIME_FOLDERS
            .iter()
            .find_map(below)
            .and_then(Path::parent)
        else {
            return false;
        };
        for folder in parent.iter().filter_map(|folder| folder.to_str()) {
            if VOLUME_FOLDERS.contains(&folder) {
                return false;
            }
            if PER_CONTAINER_FOLDERS.contains(&folder) {
                return true;
            }
        }
        false
    }

    fn parse(line: &[u8]) -> Option<Self> {
        let mut fields = line.trim_ascii().split(|&byte| byte == b' ');
        let text = |field: &[u8]| String::from_utf8_lossy(&unescape(field)).into_owned();
        let device = text(fields.nth(2)?);
        let is_whole = fields.next()? == b"/";
        let point = OsString::from_vec(unescape(fields.next()?)).into();
        let is_mounted_writable = fields.next()?.starts_with(b"rw");
        fields.find(|field| field == b"-")?;
        let kind = text(fields.next()?);
        let source = text(fields.next()?);
        let options = String::from_utf8_lossy(fields.next()?);

        // After an error, ext4 may go on saying `rw`, and add one of the other two.
        let is_read_only = |option| matches!(option, "ro" | "emergency_ro" | "shutdown");
        let idle_timeout = if kind == "autofs" {
            autofs_timeout(&options)
        } else {
            None
        };
        Some(Self {
            device,
            is_whole,
            point,
            kind,
            source,
            is_writable: !options.split(',').any(is_read_only),
            is_mounted_writable,
            idle_timeout,
        })
    }
}

/// A time-out of 0 means that the mount never expires.
fn autofs_timeout(options: &str) -> Option<Duration> {
    let seconds = options
        .split(',')
        .find_map(|option| option.strip_prefix("timeout="))?;
    let timeout = Duration::from_secs(seconds.parse().ok()?);
    (!timeout.is_zero()).then_some(timeout.min(LONGEST_IDLE_TIMEOUT))
}

/// The mount table and fstab write a space, a tab, a newline or a backslash as `\` and three octal
/// digits.
pub(super) fn unescape(mut field: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(field.len());
    loop {
        match field {
            [
                b'\\',
                high @ b'0'..=b'3',
                middle @ b'0'..=b'7',
                low @ b'0'..=b'7',
                rest @ ..,
            ] => {
                bytes.push((high - b'0') * 64 + (middle - b'0') * 8 + (low - b'0'));
                field = rest;
            }
            [byte, rest @ ..] => {
                bytes.push(*byte);
                field = rest;
            }
            [] => return bytes,
        }
    }
}

/// Goes through a `mountinfo` file, which may have thousands of lines, holding one at a time.
pub(crate) fn for_each_in(table: &Path, mut visit: impl FnMut(Mount)) -> io::Result<()> {
    // An automounter's entry comes before the mounts that it has made.
    let mut idle_timeouts: BTreeMap<PathBuf, Duration> = BTreeMap::new();
    for line in BufReader::new(File::open(table)?).split(b'\n') {
        let Some(mut mount) = Mount::parse(&line?) else {
            continue;
        };
        if let Some(timeout) = mount.idle_timeout {
            idle_timeouts.insert(mount.point.clone(), timeout);
        } else if !idle_timeouts.is_empty() {
            let mut folders = mount.point.ancestors();
            mount.idle_timeout = folders
                .find_map(|folder| idle_timeouts.get(folder))
                .copied();
        }
        visit(mount);
    }
    Ok(())
}

/// `/`, then each of the admin's other real file systems once, writable or not, by name.
pub(crate) fn file_systems_of(table: impl IntoIterator<Item = Mount>) -> Vec<Mount> {
    let mut selection = FileSystems::default();
    for mount in table {
        selection.add(mount);
    }
    selection.finish()
}

/// Does what `file_systems_of` does, for a table that comes one mount at a time.
#[derive(Default)]
pub(super) struct FileSystems {
    by_point: BTreeMap<PathBuf, Mount>,
}

impl FileSystems {
    pub(super) fn add(&mut self, mount: Mount) {
        let is_root = mount.point == Path::new("/");
        // A later mount hides an earlier one at the same point.
        if is_root || (mount.is_real() && !mount.belongs_to_container()) {
            self.by_point.insert(mount.point.clone(), mount);
        } else {
            self.by_point.remove(&mount.point);
        }
    }

    pub(super) fn finish(self) -> Vec<Mount> {
        let mut mounts: Vec<Mount> = self.by_point.into_values().collect();
        // Of one device's mounts, `/` is kept, or else the whole file system at its shortest path.
        mounts.sort_by_cached_key(|mount| {
            let is_root = mount.point == Path::new("/");
            let length = mount.point.as_os_str().len();
            (mount.device.clone(), !is_root, !mount.is_whole, length)
        });
        mounts.dedup_by(|later, first| later.device == first.device);
        mounts.sort_by_cached_key(|mount| files::natural(&mount.name()));
        mounts
    }
}

/// The kernel's name for a node in /dev. A sandbox may hide /dev/mapper, so sysfs is asked for
/// those.
pub(crate) fn block_name(root: &Path, source: &str) -> Option<String> {
    let node = source.strip_prefix("/dev/")?;
    if let Some(mapped) = node.strip_prefix("mapper/") {
        let blocks = root.join("sys/class/block");
        return files::names(&blocks).find(|name| {
            files::text(blocks.join(name).join("dm/name")).is_some_and(|name| name == mapped)
        });
    }
    let node = root.join("dev").join(node);
    let target = fs::canonicalize(&node).unwrap_or(node);
    Some(target.file_name()?.to_str()?.to_owned())
}
