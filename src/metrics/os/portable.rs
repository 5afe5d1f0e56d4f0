//! Any operating system that `sysinfo` knows.
//!
//! `sysinfo` refreshes all interfaces, disks or sensors at once. So here a read that hangs holds up
//! the others of its kind, and the cost grows with the host.

use std::ffi::OsStr;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use sysinfo::{
    Components, DiskRefreshKind, Disks, InterfaceOperationalState, NetworkData, Networks,
    ProcessRefreshKind, ProcessesToUpdate, System,
};

use super::{
    Address, Chip, Direction, Interface, IowaitTicks, Link, Os, ProcessInfo, Route, Sensor,
    SensorId, Space, Storage,
};
use crate::metrics::files;
use crate::metrics::mounts::Mount;
use crate::metrics::workers::lock;

/// The jobs for one batch share a snapshot, and those for the next take a new one.
const SNAPSHOT_LIFE: Duration = Duration::from_millis(50);

#[derive(Default)]
pub(crate) struct Portable {
    networks: Latest<Networks>,
    disk_traffic: Latest<Disks>,
    components: Latest<Components>,
    /// A link's index is its place here, since `sysinfo` does not give the kernel's.
    link_names: Mutex<Vec<String>>,
    /// What `network_changed` last saw.
    network_summary: Mutex<Vec<String>>,
}

/// The latest of what `sysinfo` has said about all interfaces, disks or sensors.
struct Latest<T>(Mutex<Option<Snapshot<T>>>);

struct Snapshot<T> {
    taken: Instant,
    value: T,
}

impl<T> Default for Latest<T> {
    fn default() -> Self {
        Self(Mutex::new(None))
    }
}

impl<T> Latest<T> {
    /// Calls `look` on a recent snapshot, which `take` makes if there is none.
    fn with<R>(
        &self,
        take: impl FnOnce() -> Result<T, sysinfo::Error>,
        look: impl FnOnce(&T) -> R,
    ) -> io::Result<R> {
        let mut slot = lock(&self.0);
        if let Some(snapshot) = &*slot
            && snapshot.taken.elapsed() < SNAPSHOT_LIFE
        {
            return Ok(look(&snapshot.value));
        }
        let value = take().map_err(io_error)?;
        let taken = Instant::now();
        let snapshot = slot.insert(Snapshot { taken, value });
        Ok(look(&snapshot.value))
    }
}

fn io_error(error: sysinfo::Error) -> io::Error {
    io::Error::other(error.to_string())
}

impl Portable {
    fn with_networks<R>(&self, look: impl FnOnce(&Networks) -> R) -> io::Result<R> {
        self.networks.with(Networks::new_with_refreshed_list, look)
    }

    fn with_link<R>(&self, name: &str, look: impl FnOnce(&NetworkData) -> R) -> io::Result<R> {
        let seen = self.with_networks(|networks| networks.get(OsStr::new(name)).map(look))?;
        seen.ok_or(ErrorKind::NotFound.into())
    }

    fn with_disk_traffic<R>(&self, look: impl FnOnce(&Disks) -> R) -> io::Result<R> {
        let kind = DiskRefreshKind::nothing().with_io_usage();
        self.disk_traffic
            .with(|| Disks::new_with_refreshed_list_specifics(kind), look)
    }

    fn with_components<R>(&self, look: impl FnOnce(&Components) -> R) -> io::Result<R> {
        self.components
            .with(Components::new_with_refreshed_list, look)
    }

    fn link_index(&self, name: &str) -> u32 {
        let mut names = lock(&self.link_names);
        let index = names
            .iter()
            .position(|known| known == name)
            .unwrap_or_else(|| {
                names.push(name.to_owned());
                names.len() - 1
            });
        index as u32
    }

    fn addresses_of(&self, name: &str, link: &NetworkData) -> Vec<Address> {
        let index = self.link_index(name);
        let mut addresses = Vec::new();
        for network in link.ip_networks() {
            addresses.push(Address {
                index,
                ip: network.addr,
                prefix: network.prefix,
                is_secondary: false,
                is_deprecated: false,
                is_permanent: true,
            });
        }
        // `sysinfo` gives them in no order, and the one that is shown should not jump about.
        addresses.sort_by_key(|address| address.ip);
        addresses
    }
}

/// Each interface with its name.
fn links(networks: &Networks) -> impl Iterator<Item = (&str, &NetworkData)> {
    networks
        .iter()
        .filter_map(|(name, link)| Some((name.to_str()?, link)))
}

fn is_up(link: &NetworkData) -> bool {
    use InterfaceOperationalState::{Unknown, Up};
    matches!(link.operational_state(), Up | Unknown)
}

fn processes(kind: ProcessRefreshKind) -> io::Result<System> {
    let mut system = System::new().map_err(io_error)?;
    system.refresh_processes_specifics(ProcessesToUpdate::All, true, kind.without_tasks());
    Ok(system)
}

impl Os for Portable {
    fn iowait_ticks(&self) -> io::Result<Vec<IowaitTicks>> {
        Err(ErrorKind::Unsupported.into())
    }

    /// On FreeBSD, `sysinfo` already leaves ZFS's cache out of the used memory.
    fn hidden_cache(&self) -> Option<u64> {
        None
    }

    fn network_changed(&self) -> bool {
        let describe = |(name, link): (&str, &NetworkData)| {
            format!("{name} {} {:?}", is_up(link), self.addresses_of(name, link))
        };
        let mut summary: Vec<String> = self
            .with_networks(|networks| links(networks).map(describe).collect())
            .unwrap_or_default();
        summary.sort();
        let mut last = lock(&self.network_summary);
        let changed = *last != summary;
        *last = summary;
        changed
    }

    fn interfaces(&self) -> Vec<Interface> {
        let describe = |(name, link): (&str, &NetworkData)| Interface {
            name: name.into(),
            is_wired: !link.mac_address().is_unspecified(),
            has_routable_address: self
                .addresses_of(name, link)
                .iter()
                .any(Address::is_routable),
        };
        let mut interfaces: Vec<Interface> = self
            .with_networks(|networks| links(networks).map(describe).collect())
            .unwrap_or_default();
        interfaces.retain(|interface| interface.is_wired || interface.has_routable_address);
        interfaces
    }

    /// `sysinfo` knows no routes.
    fn default_routes(&self) -> Vec<Route> {
        Vec::new()
    }

    fn addresses(&self) -> io::Result<Vec<Address>> {
        self.with_networks(|networks| {
            links(networks)
                .flat_map(|(name, link)| self.addresses_of(name, link))
                .collect()
        })
    }

    fn link(&self, interface: &str) -> io::Result<Link> {
        self.with_link(interface, |link| Link {
            index: self.link_index(interface),
            mac: Some(link.mac_address().to_string().into()),
        })
    }

    fn link_is_up(&self, interface: &str) -> bool {
        self.with_link(interface, is_up).unwrap_or(false)
    }

    fn link_speed(&self, interface: &str) -> io::Result<u64> {
        let speed = self.with_link(interface, NetworkData::transmit_link_speed)?;
        speed.ok_or(ErrorKind::Unsupported.into())
    }

    fn link_bytes(&self, interface: &str, direction: Direction) -> io::Result<u64> {
        self.with_link(interface, |link| match direction {
            Direction::In => link.total_received(),
            Direction::Out => link.total_transmitted(),
        })
    }

    /// Nothing announces a change here.
    fn mounts_changed(&self) -> bool {
        true
    }

    fn for_each_mount(&self, visit: &mut dyn FnMut(Mount)) -> io::Result<()> {
        let disks = Disks::new_with_refreshed_list_specifics(DiskRefreshKind::nothing());
        for disk in disks.map_err(io_error)?.iter() {
            let source = disk.name().to_string_lossy().into_owned();
            visit(Mount {
                device: source.clone(),
                is_whole: true,
                point: disk.mount_point().to_owned(),
                kind: disk.file_system().to_string_lossy().into_owned(),
                source,
                is_writable: !disk.is_read_only(),
                is_mounted_writable: !disk.is_read_only(),
                idle_timeout: None,
            });
        }
        Ok(())
    }

    fn writable_in_fstab(&self) -> Vec<PathBuf> {
        super::fstab::writable_points(Path::new("/"))
    }

    fn block_device_name(&self, node: &str) -> Option<String> {
        let target = std::fs::canonicalize(node).unwrap_or_else(|_| node.into());
        Some(target.to_str()?.to_owned())
    }

    fn space(&self, path: &Path) -> io::Result<Space> {
        super::statvfs(path)
    }

    /// The mount point above `path`.
    fn storage(&self, path: &Path) -> Storage {
        let point = self.with_disk_traffic(|disks| {
            let points = disks.iter().map(|disk| disk.mount_point());
            let above = points.filter(|point| path.starts_with(point));
            above
                .max_by_key(|point| point.as_os_str().len())
                .map(Path::to_owned)
        });
        Storage(point.ok().flatten().into_iter().collect())
    }

    fn storage_bytes(&self, storage: &Storage, direction: Direction) -> io::Result<u64> {
        let usage = self.with_disk_traffic(|disks| {
            let point = storage.0.first()?;
            Some(
                disks
                    .iter()
                    .find(|disk| disk.mount_point() == point)?
                    .usage(),
            )
        })?;
        let usage = usage.ok_or(ErrorKind::NotFound)?;
        Ok(match direction {
            Direction::In => usage.total_read_bytes,
            Direction::Out => usage.total_written_bytes,
        })
    }

    fn chips(&self) -> Vec<Chip> {
        let labels = self.with_components(|components| {
            components
                .iter()
                .map(|component| component.label().to_owned())
                .collect()
        });
        chips_from_labels(labels.unwrap_or_default())
    }

    fn temperature(&self, sensor: &SensorId) -> io::Result<f64> {
        let celsius = self.with_components(|components| {
            let mut all = components.iter();
            all.find(|component| component.label() == &*sensor.0)?
                .temperature()
        })?;
        celsius.map(f64::from).ok_or(ErrorKind::NotFound.into())
    }

    fn process_count(&self) -> io::Result<usize> {
        Ok(processes(ProcessRefreshKind::nothing())?.processes().len())
    }

    fn for_each_process(&self, visit: &mut dyn FnMut(ProcessInfo<'_>)) -> io::Result<()> {
        let system = processes(ProcessRefreshKind::nothing().with_cpu().with_memory())?;
        for (pid, process) in system.processes() {
            visit(ProcessInfo {
                pid: pid.as_u32(),
                start_time: process.start_time(),
                name: &process.name().to_string_lossy(),
                cpu_time: Duration::from_millis(process.accumulated_cpu_time()),
                resident_bytes: process.memory(),
            });
        }
        Ok(())
    }
}

/// FreeBSD's `CPU 1`, `CPU 2` and so on are the cores of one chip. Any other label is a chip.
pub(crate) fn chips_from_labels(mut labels: Vec<String>) -> Vec<Chip> {
    labels.sort_by_cached_key(|label| files::natural(label));
    let mut chips = Vec::new();
    let mut cores = Vec::new();
    for label in labels {
        let id = SensorId(Arc::from(label.as_str()));
        if label.starts_with("CPU ") {
            let label = format!("core{}", cores.len());
            cores.push(Sensor { label, id });
        } else {
            chips.push(Chip {
                driver: label.clone(),
                place: String::new(),
                serial: None,
                sensors: vec![Sensor { label, id }],
            });
        }
    }
    if !cores.is_empty() {
        chips.push(Chip {
            driver: "coretemp".into(),
            place: String::new(),
            serial: None,
            sensors: cores,
        });
    }
    chips
}
