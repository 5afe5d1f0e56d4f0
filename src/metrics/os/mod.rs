//! The boundary between the readers and the operating system.
//!
//! Readers call `sysinfo` directly for what it gives cheaply everywhere: CPU use, memory, swap,
//! load, uptime and the host's names. All else goes through `Os`, which has two sides:
//!
//! - `portable` uses only `sysinfo` and POSIX. FreeBSD runs on it, and tests run it on Linux too.
//! - `linux` reads /proc, /sys and netlink, where `sysinfo` lacks a figure, or can get one only by
//!   reading every interface, mount, sensor or process.
//!
//! Every method may block, so readers call them only in jobs.

mod fstab;
#[cfg(target_os = "linux")]
pub(super) mod linux;
#[cfg(any(test, not(target_os = "linux")))]
pub(super) mod portable;
mod types;

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(super) use self::types::*;

use super::mounts::Mount;

pub(crate) trait Os: Send + Sync {
    /// Time spent waiting for disks, for all cores together and for each.
    fn iowait_ticks(&self) -> io::Result<Vec<IowaitTicks>>;

    /// Bytes of cache that are given up on demand, but that the kernel counts as used.
    fn hidden_cache(&self) -> Option<u64>;

    /// Whether links, addresses or default routes may have changed since the last call.
    fn network_changed(&self) -> bool;
    /// The interfaces that are worth a page, in any order.
    fn interfaces(&self) -> Vec<Interface>;
    /// The default routes of IPv4, or if it has none, of IPv6. The preferred one comes first.
    fn default_routes(&self) -> Vec<Route>;
    fn addresses(&self) -> io::Result<Vec<Address>>;
    fn link(&self, interface: &str) -> io::Result<Link>;
    fn link_is_up(&self, interface: &str) -> bool;
    /// In bits a second.
    fn link_speed(&self, interface: &str) -> io::Result<u64>;
    fn link_bytes(&self, interface: &str, direction: Direction) -> io::Result<u64>;

    /// Whether the mount table may have changed since the last call.
    fn mounts_changed(&self) -> bool;
    fn for_each_mount(&self, visit: &mut dyn FnMut(Mount)) -> io::Result<()>;
    /// The mount points that the host is set up to mount writable.
    fn writable_in_fstab(&self) -> Vec<PathBuf>;
    /// What tells a block device from the others, whichever of its names in /dev is given.
    fn block_device_name(&self, node: &str) -> Option<String>;
    fn space(&self, path: &Path) -> io::Result<Space>;
    /// The storage under `path`. It is empty where the OS keeps no count, as for a network mount.
    fn storage(&self, path: &Path) -> Storage;
    fn storage_bytes(&self, storage: &Storage, direction: Direction) -> io::Result<u64>;

    /// The chips that have temperature sensors. This reads no temperature.
    fn chips(&self) -> Vec<Chip>;
    /// In degrees Celsius. A sensor that reports a fault has none.
    fn temperature(&self, sensor: &SensorId) -> io::Result<f64>;

    fn process_count(&self) -> io::Result<usize>;
    fn for_each_process(&self, visit: &mut dyn FnMut(ProcessInfo<'_>)) -> io::Result<()>;
}

#[cfg(target_os = "linux")]
pub(super) fn native() -> Arc<dyn Os> {
    Arc::new(linux::Linux::running())
}

#[cfg(not(target_os = "linux"))]
pub(super) fn native() -> Arc<dyn Os> {
    Arc::new(portable::Portable::default())
}

/// How many cores are online, on a system that can take them offline.
pub(super) fn online_cores() -> Option<std::ffi::c_long> {
    #[cfg(target_os = "linux")]
    if let Ok(count) = nix::unistd::sysconf(nix::unistd::SysconfVar::_NPROCESSORS_ONLN) {
        return count;
    }
    None
}

/// `sysinfo` cannot measure any path, and does not tell used space from that kept for root.
fn statvfs(path: &Path) -> io::Result<Space> {
    let stat = nix::sys::statvfs::statvfs(path)?;
    // The C types are 32 or 64 bits wide, by target.
    let bytes = |blocks| {
        u64::try_from(u128::from(blocks) * u128::from(stat.fragment_size())).unwrap_or(u64::MAX)
    };
    Ok(Space {
        total: bytes(stat.blocks()),
        used: bytes(stat.blocks().saturating_sub(stat.blocks_free())),
        free: bytes(stat.blocks_available()),
    })
}
