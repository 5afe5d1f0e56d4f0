//! `filesystem:/data`: a file system that turns read-only, gets errors, runs out of inodes or
//! hangs.

use std::cell::LazyCell;
use std::path::Path;
use std::time::Duration;

use nix::errno::Errno;

use crate::health::finding::{Finding, counted, name_and_fault};
use crate::health::history::{DAY, FileSystemHistory};
use crate::health::host::{Host, Inodes};
use crate::health::job::{Context, Job, Outcome};
use crate::health::settings::Kind;
use crate::metrics::mounts::{self, Mount};

/// A busy file server may take a few seconds.
const TIME_LIMIT: Duration = Duration::from_secs(10);
const INODES_WARNING_PERCENT: u128 = 95;
const INODES_CLEAR_PERCENT: u128 = 93;
/// Images never change, and a ZFS dataset is covered by its pool's check.
const UNCHECKED_KINDS: [&str; 6] = ["squashfs", "erofs", "cramfs", "iso9660", "udf", "zfs"];
/// A tmpfs below one of these belongs to the system or to a container.
const FOREIGN_TMPFS: [&str; 6] = ["/dev", "/proc", "/run", "/sys", "/var/lib", "/var/snap"];

struct FileSystem {
    mount: Mount,
    /// It was mounted for writing, and the kernel has stopped writes.
    is_forced_read_only: bool,
}

pub(super) fn check(context: &Context, id: &str) -> Outcome {
    let table = match context.host.mounts() {
        Ok(table) => table,
        Err(error) => return Finding::unreadable(id, mounts::TABLE, &error).into(),
    };
    let in_memory: Vec<Mount> = table
        .iter()
        .filter(|mount| is_admins_tmpfs(mount))
        .cloned()
        .collect();
    let mut mounts = mounts::file_systems_of(table);
    mounts.retain(|mount| !UNCHECKED_KINDS.contains(&mount.kind.as_str()));
    mounts.extend(in_memory);
    let history = &context.history.file_systems;
    history.keep_only(mounts.iter().map(key));

    let outside_sandbox = LazyCell::new(|| context.host.mounts_of_init().unwrap_or_default());
    let was_mounted_writable = |mount: &Mount| {
        let mut others = outside_sandbox.iter();
        let same = others.rfind(|other| other.device == mount.device && other.point == mount.point);
        same.unwrap_or(mount).is_mounted_writable
    };
    let job = |mount: Mount| {
        let id = Kind::Filesystem.id(&mount.name());
        let key = key(&mount);
        let file_system = FileSystem {
            is_forced_read_only: !mount.is_writable && was_mounted_writable(&mount),
            mount,
        };
        Job {
            key,
            time_limit: TIME_LIMIT,
            if_hung: hangs,
            ..Job::new(id, move |context, id| file_system.evaluate(context, id))
        }
    };
    Outcome::Jobs(mounts.into_iter().map(job).collect())
}

fn is_admins_tmpfs(mount: &Mount) -> bool {
    let is_foreign = FOREIGN_TMPFS.iter().any(|top| mount.point.starts_with(top));
    mount.kind == "tmpfs"
        && mount.is_whole
        && mount.point != Path::new("/")
        && (!is_foreign || mount.point == Path::new("/run"))
}

/// It has the device, so that a new mount is not taken for the hung one that it replaces.
fn key(mount: &Mount) -> String {
    format!("{} {}", mount.device, mount.name())
}

fn hangs(id: &str) -> Finding {
    let name = id.split_once(':').map_or(id, |(_, name)| name);
    Finding::critical(id, name_and_fault(name, "hangs"))
        .with_detail("It gave no answer in 10 s. Check its server, its network or its drive.")
}

impl FileSystem {
    fn evaluate(&self, context: &Context, id: &str) -> Finding {
        let key = key(&self.mount);
        let mut history = context.history.file_systems.get(&key).unwrap_or_default();
        history.was_writable |= self.mount.is_writable;
        let errors = self.ext4_errors(context, id, &mut history);
        let read_only = self.read_only(&context.host, id, history);
        let inodes = self.inodes(&context.host, id, &mut history);
        context.history.file_systems.set(&key, history);

        // Of equally severe findings, the last one is shown.
        let findings = [Some(inodes), errors, read_only].into_iter().flatten();
        let worst = findings.max_by_key(|finding| finding.state);
        let worst = worst.unwrap_or_else(|| self.ok(id));
        Finding {
            hidden_while_ok: self.mount.kind == "tmpfs",
            ..worst
        }
    }

    fn text(&self, fault: &str) -> String {
        name_and_fault(&self.mount.name(), fault)
    }

    fn ok(&self, id: &str) -> Finding {
        let Mount { kind, source, .. } = &self.mount;
        let state = if self.mount.is_writable {
            "ok"
        } else {
            "ok, mounted ro"
        };
        Finding::ok(id, self.text(state)).with_detail(format!("{kind} on {source}"))
    }

    fn unmeasured(&self, id: &str, reason: &str) -> Finding {
        let mut finding = self.ok(id);
        finding.detail += &format!(". It is not checked for inodes or hangs, as {reason}.");
        finding
    }

    fn read_only(&self, host: &Host, id: &str, history: FileSystemHistory) -> Option<Finding> {
        let source = &self.mount.source;
        let text = || self.text("turned read-only");
        if self.is_forced_read_only {
            return Some(Finding::critical(id, text()).with_detail(format!(
                "The kernel stopped writes to {source}. Read its log, check the drive, then unmount and repair it."
            )));
        }
        if self.mount.is_writable || !history.was_writable || self.fstab_says_read_only(host) {
            return None;
        }
        Some(Finding::warning(id, text()).with_detail(format!(
            "{source} was remounted read-only. If that was on purpose, run `faceplate reload`."
        )))
    }

    fn fstab_says_read_only(&self, host: &Host) -> bool {
        let fstab = host.text("etc/fstab").unwrap_or_default();
        fstab.lines().any(|line| {
            let fields: Vec<&str> = line.split_whitespace().collect();
            let [source, point, _, options, ..] = fields[..] else {
                return false;
            };
            !source.starts_with('#')
                && Path::new(&point.replace("\\040", " ")) == self.mount.point
                && options.split(',').any(|option| option == "ro")
        })
    }

    /// ext4 keeps its count until `fsck` repairs it. The mount table may go on saying `rw` while
    /// writes fail.
    fn ext4_errors(
        &self,
        context: &Context,
        id: &str,
        history: &mut FileSystemHistory,
    ) -> Option<Finding> {
        if !["ext2", "ext3", "ext4"].contains(&self.mount.kind.as_str()) {
            return None;
        }
        let host = &context.host;
        let drive = self.drive(host)?;
        let path = format!("sys/fs/ext4/{drive}/errors_count");
        let count = match host.count(&path) {
            Ok(count) => count?,
            Err(error) => return Some(Finding::unreadable(id, &path, &error)),
        };
        let old_errors = match history.old_errors {
            Some(old_errors) => old_errors.min(count),
            None if count > 0 && last_error_is_recent(context, &drive) => 0,
            None => count,
        };
        history.old_errors = Some(old_errors);
        if count == old_errors {
            return None;
        }
        let text = self.text(&format!("has {}", counted(count, "ext4 error")));
        Some(Finding::critical(id, text).with_detail(format!(
            "Read the kernel's log and check the drive. Then unmount it and run `fsck /dev/{drive}`."
        )))
    }

    /// The kernel's name for the block device. The mount table may call it `/dev/root`.
    fn drive(&self, host: &Host) -> Option<String> {
        let link = host.root().join("sys/dev/block").join(&self.mount.device);
        match std::fs::read_link(link) {
            Ok(target) => Some(target.file_name()?.to_string_lossy().into_owned()),
            Err(_) => mounts::block_name(host.root(), &self.mount.source),
        }
    }

    fn inodes(&self, host: &Host, id: &str, history: &mut FileSystemHistory) -> Finding {
        // Asking would keep it from ever being unmounted.
        if self.mount.is_automounted() {
            return self.unmeasured(id, "it is an automount");
        }
        let Inodes { total, free } = match host.inodes(&self.mount.point) {
            Ok(inodes) => inodes,
            Err(error) => return self.cannot_measure(id, error),
        };
        if total == 0 || !self.mount.is_writable || !self.counts_inodes() {
            return self.ok(id);
        }
        let used_percent = u128::from(total.saturating_sub(free)) * 100 / u128::from(total);
        let limit = if history.was_short_of_inodes {
            INODES_CLEAR_PERCENT
        } else {
            INODES_WARNING_PERCENT
        };
        history.was_short_of_inodes = used_percent >= limit;
        let advice = "Each file takes an inode. Find the many small files with `du --inodes -x`.";
        if free == 0 {
            Finding::critical(id, self.text("out of inodes")).with_detail(advice)
        } else if history.was_short_of_inodes {
            let text = self.text(&format!("inodes {used_percent}% used"));
            Finding::warning(id, text).with_detail(advice)
        } else {
            self.ok(id)
        }
    }

    /// FUSE and most network file systems make their figures up.
    fn counts_inodes(&self) -> bool {
        let kind = &self.mount.kind;
        kind.starts_with("nfs") || !(kind.starts_with("fuse") || self.mount.is_network())
    }

    fn cannot_measure(&self, id: &str, error: Errno) -> Finding {
        let name = self.mount.name();
        match error {
            // It was unmounted a moment ago, or a container sees only the host's `proc` and `sys`.
            Errno::ENOENT | Errno::ENOTDIR => self.unmeasured(id, "its mount point was not found"),
            // A user's FUSE mount is closed to everyone else by design.
            Errno::EACCES if self.mount.kind.starts_with("fuse") => {
                self.unmeasured(id, "it is another user's")
            }
            Errno::EACCES | Errno::EPERM => Finding::unknown(
                id,
                format!("No permission for {name}: allow this user into the folders above it"),
            ),
            Errno::EINTR | Errno::ENOMEM | Errno::ENOSYS | Errno::EOVERFLOW => {
                Finding::unknown(id, format!("Cannot measure {name}: {}", error.desc()))
            }
            _ => Finding::critical(id, self.text("is not working")).with_detail(format!(
                "{}. Check its server or its drive, then mount it again.",
                error.desc()
            )),
        }
    }
}

/// Whether ext4's last error came since the host started, or in the last day.
fn last_error_is_recent(context: &Context, drive: &str) -> bool {
    let host = &context.host;
    let path = format!("sys/fs/ext4/{drive}/last_error_time");
    let Ok(Some(error_time)) = host.count(&path) else {
        return false;
    };
    let statistics = host.text("proc/stat").unwrap_or_default();
    let mut lines = statistics.lines();
    let boot_time = lines.find_map(|line| line.strip_prefix("btime ")?.trim().parse().ok());
    let yesterday = context.wall_time.saturating_sub(DAY.as_secs());
    error_time >= boot_time.map_or(yesterday, |boot_time: u64| boot_time.min(yesterday))
}
