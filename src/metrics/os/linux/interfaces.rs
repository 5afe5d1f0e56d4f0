//! Network interfaces in sysfs, and default routes in /proc.
//!
//! Each figure comes from the interface's own file, so it costs the same on a host with 1,000 of
//! them. `sysinfo` reads all interfaces for each refresh, and knows no routes.

use std::io::{self, ErrorKind};
use std::net::Ipv4Addr;
use std::ops::ControlFlow::{Break, Continue};
use std::path::{Path, PathBuf};

use crate::metrics::files;
use crate::metrics::os::{Address, Direction, Interface, Link, Route};

/// The host's ends of containers' and guests' links. There may be thousands, so they are told by
/// their names alone.
const GUEST_PREFIXES: [&str; 10] = [
    "veth", "ifb", "cali", "lxc", "tap", "vnet", "fwbr", "fwln", "fwpr", "kube-",
];
/// The most IPv6 routes that are searched: the kernel takes quadratic time to print a full table.
const MAX_ROUTES: usize = 20_000;
const ROUTE_UP: u32 = 0x1;
const ROUTE_REJECT: u32 = 0x200;

/// An interface's folder in sysfs, unless the name would lead elsewhere.
fn folder(root: &Path, name: &str) -> io::Result<PathBuf> {
    if name.contains('/') || matches!(name, "" | "." | "..") {
        return Err(ErrorKind::InvalidInput.into());
    }
    Ok(root.join("sys/class/net").join(name))
}

pub(super) fn link(root: &Path, name: &str) -> io::Result<Link> {
    let folder = folder(root, name)?;
    let mac = files::text(folder.join("address")).filter(|mac| !mac.is_empty());
    Ok(Link {
        index: files::number(&folder.join("ifindex"), 0)?,
        mac: mac.map(Into::into),
    })
}

/// Tunnels and the loopback cannot sense a link, and say `unknown` while they are up.
pub(super) fn is_up(root: &Path, name: &str) -> io::Result<bool> {
    let mut buffer = [0; 32];
    let state = files::start(&folder(root, name)?.join("operstate"), &mut buffer)?;
    Ok(matches!(state.trim_ascii(), b"up" | b"unknown"))
}

pub(super) fn speed(root: &Path, name: &str) -> io::Result<u64> {
    // A driver that does not know says -1, signed or not, or 0.
    match files::number::<u32>(&folder(root, name)?.join("speed"), 0)? {
        0 | u32::MAX => Err(ErrorKind::InvalidData.into()),
        megabits => Ok(u64::from(megabits) * 1_000_000),
    }
}

pub(super) fn bytes(root: &Path, name: &str, direction: Direction) -> io::Result<u64> {
    let file = match direction {
        Direction::In => "statistics/rx_bytes",
        Direction::Out => "statistics/tx_bytes",
    };
    files::number(&folder(root, name)?.join(file), 0)
}

/// Ports, bonds, VLANs, and whatever else has a routable address.
pub(super) fn list(root: &Path, addresses: &[Address]) -> Vec<Interface> {
    let routable = addresses.iter().filter(|address| address.is_routable());
    let mut addressed: Vec<u32> = routable.map(|address| address.index).collect();
    addressed.sort_unstable();

    let class = root.join("sys/class/net");
    let mut interfaces = Vec::new();
    for name in files::names(&class) {
        if name == "lo" || GUEST_PREFIXES.iter().any(|prefix| name.starts_with(prefix)) {
            continue;
        }
        let folder = class.join(&name);
        let Ok(index) = files::number::<u32>(&folder.join("ifindex"), 0) else {
            continue;
        };
        let uevent = files::text(folder.join("uevent")).unwrap_or_default();
        let is_bond_or_vlan = uevent
            .lines()
            .any(|line| matches!(line, "DEVTYPE=bond" | "DEVTYPE=vlan"));
        let interface = Interface {
            name: name.into(),
            is_wired: is_bond_or_vlan || folder.join("device").exists(),
            has_routable_address: addressed.binary_search(&index).is_ok(),
        };
        if interface.is_wired || interface.has_routable_address {
            interfaces.push(interface);
        }
    }
    interfaces
}

struct RankedRoute {
    /// The lowest wins.
    metric: u32,
    route: Route,
}

pub(super) fn default_routes(root: &Path) -> Vec<Route> {
    let mut routes = ipv4_defaults(root).unwrap_or_default();
    if routes.is_empty() {
        routes = ipv6_defaults(root).unwrap_or_default();
    }
    routes.sort_by_key(|ranked| ranked.metric);
    routes.into_iter().map(|ranked| ranked.route).collect()
}

fn hex(word: &str) -> Option<u32> {
    u32::from_str_radix(word, 16).ok()
}

fn is_usable(interface: &str, flags: &str) -> bool {
    !matches!(interface, "lo" | "*")
        && hex(flags).is_some_and(|flags| flags & (ROUTE_UP | ROUTE_REJECT) == ROUTE_UP)
}

fn ipv4_defaults(root: &Path) -> io::Result<Vec<RankedRoute>> {
    const ANY: &str = "00000000";
    let mut routes = Vec::new();
    files::each_line(&root.join("proc/net/route"), |line| {
        let Some([interface, destination, gateway, flags, _, _, metric, mask]) = files::words(line)
        else {
            return Break(());
        };
        // The table is in order of destination, so the default routes come first.
        if !matches!(destination, "Destination" | ANY) {
            return Break(());
        }
        if mask == ANY && is_usable(interface, flags) {
            let gateway = hex(gateway).map(|bits| Ipv4Addr::from(bits.to_ne_bytes()));
            routes.push(RankedRoute {
                metric: metric.parse().unwrap_or(u32::MAX),
                route: Route {
                    interface: interface.into(),
                    gateway: gateway.filter(|gateway| !gateway.is_unspecified()),
                },
            });
        }
        Continue(())
    })?;
    Ok(routes)
}

fn ipv6_defaults(root: &Path) -> io::Result<Vec<RankedRoute>> {
    let mut routes = Vec::new();
    let mut lines_read = 0;
    files::each_line(&root.join("proc/net/ipv6_route"), |line| {
        if let Some([_, prefix, _, _, _, metric, _, _, flags, interface]) = files::words(line)
            && prefix == "00"
            && is_usable(interface, flags)
        {
            routes.push(RankedRoute {
                metric: hex(metric).unwrap_or(u32::MAX),
                route: Route {
                    interface: interface.into(),
                    gateway: None,
                },
            });
        }
        lines_read += 1;
        if lines_read < MAX_ROUTES {
            Continue(())
        } else {
            Break(())
        }
    })?;
    Ok(routes)
}
