//! What an `Os` answers with.

use std::net::{IpAddr, Ipv4Addr};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

/// Clock ticks since boot.
#[derive(Clone, Copy)]
pub(crate) struct IowaitTicks {
    /// `None` for all cores together.
    pub core: Option<u16>,
    pub waiting: u64,
    pub total: u64,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Direction {
    /// Received, or read.
    In,
    /// Sent, or written.
    Out,
}

pub(crate) struct Interface {
    pub name: Arc<str>,
    /// A port, bond or VLAN, and not a bridge or a tunnel.
    pub is_wired: bool,
    pub has_routable_address: bool,
}

pub(crate) struct Route {
    pub interface: Arc<str>,
    pub gateway: Option<Ipv4Addr>,
}

pub(crate) struct Link {
    /// Tells an interface from an earlier one of the same name.
    pub index: u32,
    pub mac: Option<Arc<str>>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Address {
    /// The interface's `Link::index`.
    pub index: u32,
    pub ip: IpAddr,
    pub prefix: u8,
    /// Secondary in IPv4, temporary in IPv6.
    pub is_secondary: bool,
    pub is_deprecated: bool,
    /// Set by the admin, and not leased.
    pub is_permanent: bool,
}

impl Address {
    /// Whether it reaches past the link.
    pub(crate) fn is_routable(&self) -> bool {
        let is_link_local = match self.ip {
            IpAddr::V4(ip) => ip.is_link_local(),
            IpAddr::V6(ip) => ip.is_unicast_link_local(),
        };
        !is_link_local && !self.ip.is_loopback()
    }
}

/// In bytes. What is neither used nor free is kept for root.
#[derive(Clone, Copy)]
pub(crate) struct Space {
    pub total: u64,
    pub used: u64,
    pub free: u64,
}

/// The devices whose traffic is a file system's. Only the `Os` knows what the paths mean.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Storage(pub Arc<[PathBuf]>);

/// One temperature sensor. Only the `Os` knows what the text means.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct SensorId(pub Arc<str>);

pub(crate) struct Sensor {
    pub label: String,
    pub id: SensorId,
}

pub(crate) struct Chip {
    pub driver: String,
    /// Where it is connected. This stays the same while the chip is, and sorts in bus order.
    pub place: String,
    /// A drive's serial number.
    pub serial: Option<String>,
    /// In the chip's own order.
    pub sensors: Vec<Sensor>,
}

pub(crate) struct ProcessInfo<'a> {
    pub pid: u32,
    /// In any unit. It tells a process from an earlier one with the same id.
    pub start_time: u64,
    pub name: &'a str,
    pub cpu_time: Duration,
    pub resident_bytes: u64,
}
