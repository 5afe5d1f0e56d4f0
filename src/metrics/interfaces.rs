//! Which interfaces an admin cares about, and which one is the default. These walk the host, so they run aside.

use std::net::Ipv4Addr;
use std::ops::ControlFlow::{Break, Continue};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::files;
use super::kernel::Addresses;

pub(crate) const MAX_INTERFACES: usize = 32;
/// The ends of containers and client_menus. There may be thousands, so they are known by name alone.
const PLUMBING: [&str; 10] = [
    "veth", "ifb", "cali", "lxc", "tap", "vnet", "fwbr", "fwln", "fwpr", "kube-",
];
/// The most IPv6 routes searched: the kernel takes quadratic time to print a full table.
const MAX_ROUTES: usize = 20_000;
const ROUTE_UP: u32 = 0x1;
const ROUTE_REJECT: u32 = 0x200;

/// An interface's folder in sysfs, unless the name would lead elsewhere.
pub(crate) fn folder(root: &Path, name: &str) -> Option<PathBuf> {
    (!name.contains('/') && !matches!(name, "" | "." | ".."))
        .then(|| root.join("sys/class/net").join(name))
}

pub(crate) fn index(folder: &Path) -> Option<u32> {
    files::text(folder.join("ifindex"))?.parse().ok()
}

/// Tunnels and the loopback cannot sense a link, and say `unknown` while they are up.
pub(crate) fn is_up(operstate: &str) -> bool {
    matches!(operstate.trim(), "up" | "unknown")
}

pub(crate) struct Routes {
    pub default: Option<Arc<str>>,
    /// Each IPv4 default route's interface and gateway, the preferred one first.
    pub gateways: Vec<(Arc<str>, Ipv4Addr)>,
}

pub(crate) fn routes(root: &Path, addresses: &Addresses) -> Routes {
    let gateways = ipv4_defaults(root);
    let default = gateways
        .first()
        .map(|(name, _)| name.clone())
        .or_else(|| ipv6_default(root))
        .or_else(|| {
            let up = |name: &str| {
                folder(root, name)
                    .and_then(|folder| files::text(folder.join("operstate")))
                    .is_some_and(|state| is_up(&state))
            };
            // A bond's port is up too, but the address is on the bond. Container bridges have the least claim.
            let candidates = real(root, addresses)
                .into_iter()
                .filter(|interface| up(&interface.name));
            candidates
                .min_by_key(|interface| (!interface.addressed, !interface.wired))
                .map(|interface| interface.name)
        });
    Routes { default, gateways }
}

/// The default interface first, then the others by name.
pub(crate) fn list(root: &Path, addresses: &Addresses) -> Vec<Arc<str>> {
    let default = routes(root, addresses).default;
    let others = real(root, addresses)
        .into_iter()
        .map(|interface| interface.name);
    default
        .clone()
        .into_iter()
        .chain(others.filter(|name| Some(name) != default.as_ref()))
        .take(MAX_INTERFACES)
        .collect()
}

struct Interface {
    name: Arc<str>,
    /// A port, bond or VLAN.
    wired: bool,
    addressed: bool,
}

fn real(root: &Path, addresses: &Addresses) -> Vec<Interface> {
    let mut addressed: Vec<u32> = addresses()
        .iter()
        .flatten()
        .filter(|address| address.routable())
        .map(|address| address.index)
        .collect();
    addressed.sort_unstable();
    let mut real: Vec<_> = files::names(&root.join("sys/class/net"))
        .filter(|name| name != "lo" && !PLUMBING.iter().any(|prefix| name.starts_with(prefix)))
        .filter_map(|name| {
            let folder = folder(root, &name)?;
            let uevent = files::text(folder.join("uevent"))?;
            let wired = folder.join("device").exists()
                || uevent
                    .lines()
                    .any(|line| matches!(line, "DEVTYPE=bond" | "DEVTYPE=vlan"));
            let addressed = addressed.binary_search(&index(&folder)?).is_ok();
            (wired || addressed).then(|| Interface {
                name: name.into(),
                wired,
                addressed,
            })
        })
        .collect();
    real.sort_by_cached_key(|interface| files::natural(&interface.name));
    real
}

fn hex(word: &str) -> Option<u32> {
    u32::from_str_radix(word, 16).ok()
}

fn usable(name: &str, flags: &str) -> bool {
    !matches!(name, "lo" | "*")
        && hex(flags).is_some_and(|flags| flags & (ROUTE_UP | ROUTE_REJECT) == ROUTE_UP)
}

fn ipv4_defaults(root: &Path) -> Vec<(Arc<str>, Ipv4Addr)> {
    let mut found = Vec::new();
    files::each_line(&root.join("proc/net/route"), |line| {
        match files::words(line) {
            Some([name, "00000000", gateway, flags, _, _, metric, "00000000"])
                if usable(name, flags) =>
            {
                let gateway = Ipv4Addr::from(hex(gateway).unwrap_or(0).to_ne_bytes());
                found.push((metric.parse().unwrap_or(u32::MAX), Arc::from(name), gateway));
                Continue(())
            }
            Some([_, "Destination" | "00000000", ..]) => Continue(()),
            // The table is in order of destination, so the defaults are behind us.
            _ => Break(()),
        }
    });
    found.sort_by_key(|(metric, ..)| *metric);
    found
        .into_iter()
        .map(|(_, name, gateway)| (name, gateway))
        .collect()
}

fn ipv6_default(root: &Path) -> Option<Arc<str>> {
    let (mut found, mut seen) = (Vec::new(), 0);
    files::each_line(&root.join("proc/net/ipv6_route"), |line| {
        if let Some([_, "00", _, _, _, metric, _, _, flags, name]) = files::words(line)
            && usable(name, flags)
        {
            found.push((hex(metric), Arc::from(name)));
        }
        seen += 1;
        if seen < MAX_ROUTES {
            Continue(())
        } else {
            Break(())
        }
    });
    found
        .into_iter()
        .min_by_key(|(metric, _)| *metric)
        .map(|(_, name)| name)
}
