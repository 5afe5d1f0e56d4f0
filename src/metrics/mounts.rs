//! The mount table: which file systems are worth showing, and which block devices lie under a path.
//!
//! The table may have thousands of lines, so it is read aside, and again only after it has changed.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::ops::ControlFlow::Continue;
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::stat::{major, minor};

use super::files;
use super::pace::Cached;

pub(crate) const MAX_DISKS: usize = 32;
const TABLE: &str = "proc/self/mountinfo";
/// On a container host the table changes all the time; this bounds how often it is read.
const LOOK_PERIOD: Duration = Duration::from_secs(10);
/// Real file systems that are not mounted from a node in /dev.
const DEVICELESS: [&str; 16] = [
    "zfs",
    "ubifs",
    "jffs2",
    "bcachefs",
    "nfs",
    "nfs4",
    "cifs",
    "smb3",
    "ceph",
    "lustre",
    "beegfs",
    "gpfs",
    "virtiofs",
    "fuse.glusterfs",
    "fuse.mergerfs",
    "fuse.sshfs",
];
/// What is mounted below these belongs to a container, or is a single file bound into one.
const PLUMBING: [&str; 11] = [
    "/var/lib/docker/",
    "/var/lib/containers/",
    "/var/lib/containerd/",
    "/var/lib/kubelet/",
    "/var/lib/lxd/",
    "/var/lib/incus/",
    "/var/snap/",
    "/run/",
    "/etc/",
    "/dev/",
    "/proc/",
];

/// Hears of changes to the table without reading it.
pub(crate) struct Changes {
    path: PathBuf,
    table: Option<File>,
    looked: Cached<()>,
    last: Option<Instant>,
}

impl Changes {
    pub(crate) fn new(root: &Path) -> Self {
        Self {
            path: root.join(TABLE),
            table: None,
            looked: Cached::default(),
            last: None,
        }
    }

    /// When a change was last noticed.
    pub(crate) fn last(&mut self, now: Instant) -> Option<Instant> {
        self.looked.get(LOOK_PERIOD, now, || match &self.table {
            Some(table)
                if poll(
                    &mut [PollFd::new(table.as_fd(), PollFlags::POLLPRI)],
                    PollTimeout::ZERO,
                ) == Ok(0) => {}
            Some(_) => self.last = Some(now),
            None => (self.table, self.last) = (File::open(&self.path).ok(), Some(now)),
        });
        self.last
    }
}

struct Mount<'a> {
    /// `major:minor`, which bind mounts and subvolumes share.
    device: &'a str,
    /// Whether it shows the whole file system, and not one folder of it.
    whole: bool,
    point: String,
    kind: &'a str,
    source: &'a str,
    /// The file system's own flag: a sandbox makes each mount of it read-only.
    writable: bool,
}

fn each_mount(root: &Path, mut visit: impl FnMut(Mount<'_>)) -> Option<()> {
    files::each_line(&root.join(TABLE), |line| {
        if let Some((mount, system)) = line.split_once(" - ")
            && let Some([_, _, device, folder, point]) = files::words(mount)
            && let Some([kind, source, options]) = files::words(system)
        {
            let escapes = [
                ("\\040", " "),
                ("\\011", "\t"),
                ("\\012", "\n"),
                ("\\134", "\\"),
            ];
            let escapes = escapes.iter().filter(|_| point.contains('\\'));
            let point = escapes.fold(point.to_owned(), |point, (code, character)| {
                point.replace(code, character)
            });
            visit(Mount {
                device,
                whole: folder == "/",
                point,
                kind,
                source,
                writable: options.starts_with("rw"),
            });
        }
        Continue(())
    })
}

/// `/`, then each other real, writable file system once, by name.
pub(crate) fn list(root: &Path) -> Vec<Arc<str>> {
    let mut points = BTreeMap::new();
    each_mount(root, |mount| {
        let real = mount.source.starts_with("/dev/") || DEVICELESS.contains(&mount.kind);
        let plumbing = PLUMBING
            .iter()
            .any(|prefix| mount.point.starts_with(prefix))
            && !mount.point.starts_with("/run/media/");
        // A later mount hides an earlier one at the same point.
        if mount.point == "/" || real && mount.writable && !plumbing {
            points.insert(mount.point, (mount.device.to_owned(), mount.whole));
        } else {
            points.remove(&mount.point);
        }
    });
    let root_device = points.remove("/").map(|(device, _)| device);
    let mut best = BTreeMap::new();
    for (point, (device, whole)) in points
        .into_iter()
        .filter(|(_, (device, _))| Some(device) != root_device.as_ref())
    {
        let claim = (!whole, point.len(), point);
        if best.get(&device).is_none_or(|held| claim < *held) {
            best.insert(device, claim);
        }
    }
    let mut points: Vec<String> = best.into_values().map(|(.., point)| point).collect();
    // Past the limit, the deepest go: they are the datasets of users and client_menus.
    points.sort_by_cached_key(|point| (point.matches('/').count(), files::natural(point)));
    points.truncate(MAX_DISKS - 1);
    points.sort_by_cached_key(|point| files::natural(point));
    std::iter::once("/".into())
        .chain(points.into_iter().map(Arc::from))
        .collect()
}

/// The `stat` files of the block devices under `path`; none for a network file system or ZFS.
pub(crate) fn counters(root: &Path, path: &Path) -> Vec<PathBuf> {
    let by_number = |device: &str| {
        Some(root.join("sys/dev/block").join(device).join("stat")).filter(|stat| stat.exists())
    };
    let number =
        fs::metadata(path).map(|meta| format!("{}:{}", major(meta.dev()), minor(meta.dev())));
    if let Some(stat) = number.ok().and_then(|device| by_number(&device)) {
        return vec![stat];
    }

    // btrfs and FUSE make up a device number, so the mount's source has to tell.
    let Ok(path) = fs::canonicalize(root.join(path.strip_prefix("/").unwrap_or(path))) else {
        return Vec::new();
    };
    let path = Path::new("/").join(path.strip_prefix(root).unwrap_or(&path));
    let (mut depth, mut source) = (0, String::new());
    each_mount(root, |mount| {
        if mount.point.len() >= depth && path.starts_with(&mount.point) {
            (depth, source) = (mount.point.len(), mount.source.to_owned());
        }
    });
    let Some(name) = block_name(root, &source) else {
        return Vec::new();
    };
    let pools = root.join("sys/fs/btrfs");
    let mut pools = files::names(&pools)
        .map(|pool| files::names(&pools.join(pool).join("devices")).collect::<Vec<_>>());
    let mut devices = pools
        .find(|devices| devices.contains(&name))
        .unwrap_or_else(|| vec![name]);
    devices.sort();
    devices
        .iter()
        .map(|name| root.join("sys/class/block").join(name).join("stat"))
        .collect()
}

/// The kernel's name for a node in /dev. A sandbox may hide /dev/mapper, so sysfs is asked for those.
fn block_name(root: &Path, source: &str) -> Option<String> {
    let node = source.strip_prefix("/dev/")?;
    if let Some(mapped) = node.strip_prefix("mapper/") {
        let blocks = root.join("sys/class/block");
        return files::names(&blocks).find(|name| {
            files::text(blocks.join(name).join("dm/name")).is_some_and(|name| name == mapped)
        });
    }
    let node = root.join("dev").join(node);
    Some(
        fs::canonicalize(&node)
            .unwrap_or(node)
            .file_name()?
            .to_str()?
            .to_owned(),
    )
}
