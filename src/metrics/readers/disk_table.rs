//! Which disks are listed, and what the name in `disk[NAME]` stands for.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use crate::metrics::files;
use crate::metrics::mounts::{FileSystems, Mount};
use crate::metrics::os::Os;
use crate::metrics::readings::MAX_SHOWN;

/// The most disks that are listed.
const MAX_LISTED: usize = 4096;
/// These cannot be written, so they are always full.
const IMAGE_KINDS: [&str; 7] = [
    "squashfs", "erofs", "iso9660", "cd9660", "udf", "cramfs", "romfs",
];

/// What to measure for a name.
#[derive(Clone)]
pub(super) struct Location {
    pub path: Arc<Path>,
    /// Whether the kernel is known to answer from its memory, without asking a server.
    pub is_local: bool,
    /// For an automount, how long it must go unused before it is unmounted.
    pub idle_timeout: Option<Duration>,
}

impl Location {
    /// A path about which nothing is known.
    pub(super) fn of_path(path: &str) -> Self {
        Self {
            path: Path::new(path).into(),
            is_local: false,
            idle_timeout: None,
        }
    }

    fn of_mount(mount: &Mount) -> Self {
        Self {
            path: mount.point.as_path().into(),
            is_local: mount.is_real() && !mount.is_network() && !mount.kind.starts_with("fuse"),
            idle_timeout: mount.idle_timeout,
        }
    }
}

struct Listed {
    location: Location,
    device: String,
}

/// What is worth keeping of the mount table.
pub(super) struct DiskTable {
    /// Those that pages show come first.
    pub members: Vec<Arc<str>>,
    listed: BTreeMap<Arc<str>, Listed>,
    /// The automounters' folders, and their idle time-outs.
    automounts: BTreeMap<PathBuf, Duration>,
}

impl Default for DiskTable {
    fn default() -> Self {
        Self {
            members: vec!["/".into()],
            listed: BTreeMap::new(),
            automounts: BTreeMap::new(),
        }
    }
}

impl DiskTable {
    pub(super) fn read(os: &dyn Os, before: &Self) -> io::Result<Self> {
        let mut table = Self::default();
        let mut file_systems = FileSystems::default();
        os.for_each_mount(&mut |mount| {
            if let Some(timeout) = mount.idle_timeout {
                table.automounts.insert(mount.point.clone(), timeout);
            }
            file_systems.add(mount);
        })?;

        // Read only if it is needed.
        let mut fstab = None;
        for mount in file_systems.finish() {
            let name = mount.name();
            // One that was mounted read-only on purpose may be full for good, and should raise no
            // alert. One that has turned read-only must keep the alert that it has.
            let was_listed = before
                .listed
                .get(&name)
                .is_some_and(|old| old.device == mount.device);
            let is_listed = &*name == "/"
                || mount.is_writable
                || was_listed
                || (!IMAGE_KINDS.contains(&mount.kind.as_str())
                    && fstab
                        .get_or_insert_with(|| os.writable_in_fstab())
                        .contains(&mount.point));
            if is_listed {
                let listed = Listed {
                    location: Location::of_mount(&mount),
                    device: mount.device,
                };
                table.listed.insert(name, listed);
            }
        }
        table.members = order_members(table.listed.keys().cloned().collect());
        Ok(table)
    }

    pub(super) fn locate(&self, name: &str) -> Location {
        if let Some(listed) = self.listed.get(name) {
            return listed.location.clone();
        }
        let mut folders = Path::new(name).ancestors();
        Location {
            idle_timeout: folders
                .find_map(|folder| self.automounts.get(folder))
                .copied(),
            ..Location::of_path(name)
        }
    }
}

/// `/`, then the others by name. If there are more than pages show, the deepest go to the end: they
/// are the datasets of users and guests.
fn order_members(mut names: Vec<Arc<str>>) -> Vec<Arc<str>> {
    // A chroot's mount table need not have a line for `/`.
    if !names.iter().any(|name| &**name == "/") {
        names.push("/".into());
    }
    names.sort_by_cached_key(|name| (name.matches('/').count(), files::natural(name)));
    names.truncate(MAX_LISTED);
    let shown = names.len().min(MAX_SHOWN);
    names[..shown].sort_by_cached_key(|name| files::natural(name));
    names
}

/// Where the file system on a node in /dev is mounted. `None` if it is not.
///
/// Measuring the node itself would give the size of /dev.
pub(super) fn locate_device(os: &dyn Os, node: &str) -> io::Result<Option<Location>> {
    // Such as /dev/shm.
    if Path::new(node).is_dir() {
        return Ok(Some(Location::of_path(node)));
    }
    let wanted = os.block_device_name(node);
    // A device's mounts, by mount point. A later mount hides an earlier one at the same point.
    let mut found = BTreeMap::new();
    os.for_each_mount(&mut |mount| {
        let is_on_device = mount.source == node
            || (wanted.is_some()
                && mount.source.starts_with("/dev/")
                && os.block_device_name(&mount.source) == wanted);
        if is_on_device {
            found.insert(mount.point.clone(), Location::of_mount(&mount));
        } else {
            found.remove(&mount.point);
        }
    })?;
    Ok(found
        .into_values()
        .min_by_key(|location| location.path.as_os_str().len()))
}
