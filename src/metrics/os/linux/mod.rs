//! Linux, through /proc, /sys and netlink. Each file says why `sysinfo` does not serve there.

mod disks;
mod hwmon;
mod interfaces;
mod netlink;
mod procfs;

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::{
    Address, Chip, Direction, Interface, IowaitTicks, Link, Os, ProcessInfo, Route, SensorId,
    Space, Storage,
};
use crate::metrics::mounts::{self, Mount};
use crate::metrics::workers::lock;

type ListAddresses = Box<dyn Fn() -> io::Result<Vec<Address>> + Send + Sync>;
pub(crate) type MeasureSpace = Box<dyn Fn(&Path) -> io::Result<Space> + Send + Sync>;

/// The running kernel, or a test's imitation of one.
pub(crate) struct Linux {
    /// Holds `proc`, `sys`, `dev` and `etc`.
    root: PathBuf,
    list_addresses: ListAddresses,
    measure_space: MeasureSpace,
    network_changes: Mutex<netlink::Changes>,
    mount_changes: Mutex<disks::TableChanges>,
}

impl Linux {
    pub(super) fn running() -> Self {
        Self {
            root: "/".into(),
            list_addresses: Box::new(netlink::addresses),
            measure_space: Box::new(super::statvfs),
            network_changes: Mutex::new(netlink::Changes::NotSubscribed),
            mount_changes: Mutex::default(),
        }
    }

    /// A host that is made of files under `root`, and whose changes nothing announces.
    #[cfg(test)]
    pub(crate) fn imitated(
        root: &Path,
        list_addresses: ListAddresses,
        measure_space: MeasureSpace,
    ) -> Self {
        Self {
            root: root.into(),
            list_addresses,
            measure_space,
            network_changes: Mutex::new(netlink::Changes::Unavailable),
            mount_changes: Mutex::default(),
        }
    }
}

impl Os for Linux {
    fn iowait_ticks(&self) -> io::Result<Vec<IowaitTicks>> {
        procfs::iowait_ticks(&self.root)
    }

    fn hidden_cache(&self) -> Option<u64> {
        procfs::reclaimable_zfs_cache(&self.root)
    }

    fn network_changed(&self) -> bool {
        lock(&self.network_changes).any_since_last_call()
    }

    fn interfaces(&self) -> Vec<Interface> {
        interfaces::list(&self.root, &self.addresses().unwrap_or_default())
    }

    fn default_routes(&self) -> Vec<Route> {
        interfaces::default_routes(&self.root)
    }

    fn addresses(&self) -> io::Result<Vec<Address>> {
        (self.list_addresses)()
    }

    fn link(&self, interface: &str) -> io::Result<Link> {
        interfaces::link(&self.root, interface)
    }

    fn link_is_up(&self, interface: &str) -> bool {
        interfaces::is_up(&self.root, interface).unwrap_or(false)
    }

    fn link_speed(&self, interface: &str) -> io::Result<u64> {
        interfaces::speed(&self.root, interface)
    }

    fn link_bytes(&self, interface: &str, direction: Direction) -> io::Result<u64> {
        interfaces::bytes(&self.root, interface, direction)
    }

    fn mounts_changed(&self) -> bool {
        lock(&self.mount_changes).any_since_last_call(&self.root)
    }

    fn for_each_mount(&self, visit: &mut dyn FnMut(Mount)) -> io::Result<()> {
        mounts::for_each_in(&self.root.join(mounts::TABLE), visit)
    }

    fn writable_in_fstab(&self) -> Vec<PathBuf> {
        super::fstab::writable_points(&self.root)
    }

    fn block_device_name(&self, node: &str) -> Option<String> {
        mounts::block_name(&self.root, node)
    }

    fn space(&self, path: &Path) -> io::Result<Space> {
        (self.measure_space)(path)
    }

    fn storage(&self, path: &Path) -> Storage {
        Storage(disks::stat_files(&self.root, path).into())
    }

    fn storage_bytes(&self, storage: &Storage, direction: Direction) -> io::Result<u64> {
        disks::bytes(&storage.0, direction)
    }

    fn chips(&self) -> Vec<Chip> {
        hwmon::chips(&self.root)
    }

    fn temperature(&self, sensor: &SensorId) -> io::Result<f64> {
        hwmon::temperature(sensor)
    }

    fn process_count(&self) -> io::Result<usize> {
        Ok(procfs::pids(&self.root)?.count())
    }

    fn for_each_process(&self, visit: &mut dyn FnMut(ProcessInfo<'_>)) -> io::Result<()> {
        procfs::for_each_process(&self.root, visit)
    }
}
