//! `net.*`. Counters and link states are read every second, and the rest only after a change.

use std::convert::Infallible;
use std::io;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::Sample;
use super::changes::Changes;
use crate::metrics::background::{Plan, Progress, Tasks, Workers};
use crate::metrics::catalog::NetField;
use crate::metrics::files;
use crate::metrics::os::{Address, Direction, Interface, Link, Os, Route};
use crate::metrics::pace::{BRIEF, SECOND};
use crate::metrics::rates::{Counters, Meter};

/// Look-ups are repeated after a change, and this often in case one went unnoticed.
const LOOK_UP_PERIOD: Duration = Duration::from_secs(300);
/// The most interfaces that are listed.
const MAX_LISTED: usize = 4096;

/// The index is part of it, since a new interface's counter does not go on from the old one's.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct CounterId {
    index: u32,
    interface: Arc<str>,
    direction: Direction,
}

struct Routing {
    default_interface: Option<Arc<str>>,
    default_routes: Vec<Route>,
}

pub(crate) struct Net {
    os: Arc<dyn Os>,
    changes: Changes,
    members: Tasks<(), Vec<Arc<str>>, Infallible>,
    routing: Tasks<(), Routing, Infallible>,
    addresses: Tasks<(), Vec<Address>, io::Error>,
    links: Tasks<Arc<str>, Link, io::Error>,
    states: Tasks<Arc<str>, bool, Infallible>,
    speeds: Tasks<Arc<str>, u64, io::Error>,
    traffic: Counters<CounterId>,
}

impl Net {
    pub(crate) fn new(os: &Arc<dyn Os>, workers: &Workers) -> Self {
        Self {
            os: os.clone(),
            changes: Changes::new(
                "net changes",
                os,
                |os| os.network_changed(),
                SECOND,
                workers,
            ),
            members: Tasks::new("interfaces", workers),
            routing: Tasks::new("routes", workers),
            addresses: Tasks::new("addresses", workers),
            links: Tasks::new("link details", workers),
            states: Tasks::new("link state", workers),
            speeds: Tasks::new("link speed", workers),
            traffic: Counters::new("net traffic", workers),
        }
    }

    pub(crate) fn collect(&mut self, now: Instant, progress: &mut Progress) {
        self.changes.collect(now, progress);
        self.members.collect(now, progress);
        self.routing.collect(now, progress);
        self.addresses.collect(now, progress);
        self.links.collect(now, progress);
        self.states.collect(now, progress);
        self.speeds.collect(now, progress);
        self.traffic.collect(now, progress);
    }

    /// The default interface first, then the others by name.
    pub(crate) fn members(&mut self, now: Instant) -> Option<&[Arc<str>]> {
        let plan = self.look_up_plan(now);
        let task = self.members.get((), plan, now, || {
            let os = self.os.clone();
            move || Ok(list_interfaces(&*os))
        });
        task.current(now).map(Vec::as_slice)
    }

    pub(crate) fn get(
        &mut self,
        field: NetField,
        interface: Option<&Arc<str>>,
        now: Instant,
    ) -> Option<Sample> {
        use Direction::{In, Out};
        let name = match interface {
            Some(name) => name.clone(),
            None => self.routing(now)?.default_interface.clone()?,
        };
        let text = |text: String| Sample::text(text, now + BRIEF);
        Some(match field {
            NetField::NetName => Sample::text(name, now + BRIEF),
            NetField::NetRx => rate(self.traffic(name, In, now)?, 1.0, now)?,
            NetField::NetTx => rate(self.traffic(name, Out, now)?, 1.0, now)?,
            NetField::NetRxBits => rate(self.traffic(name, In, now)?, 8.0, now)?,
            NetField::NetTxBits => rate(self.traffic(name, Out, now)?, 8.0, now)?,
            NetField::NetRxTotal => total(self.traffic(name, In, now)?, now)?,
            NetField::NetTxTotal => total(self.traffic(name, Out, now)?, now)?,
            NetField::NetState => self.state(name, now)?,
            NetField::NetSpeed => Sample::number(self.speed(name, now)? as f64, now + BRIEF),
            NetField::NetIp => text(self.address(name, |_| true, now)?.ip.to_string()),
            NetField::NetIpv4 => text(self.address(name, IpAddr::is_ipv4, now)?.ip.to_string()),
            NetField::NetIpv6 => text(self.address(name, IpAddr::is_ipv6, now)?.ip.to_string()),
            NetField::NetPrefix => {
                let address = self.address(name, IpAddr::is_ipv4, now)?;
                Sample::number(address.prefix.into(), now + BRIEF)
            }
            NetField::NetGateway => {
                let routes = self.routing(now)?.default_routes.iter();
                let mut own = routes.filter(|route| route.interface == name);
                text(own.find_map(|route| route.gateway)?.to_string())
            }
            NetField::NetMac => Sample::text(self.link(name, now)?.mac.clone()?, now + BRIEF),
        })
    }

    /// These look-ups walk the host, or wait for the kernel's network lock.
    fn look_up_plan(&mut self, now: Instant) -> Plan {
        Plan::every(LOOK_UP_PERIOD).or_after(self.changes.last(now))
    }

    fn routing(&mut self, now: Instant) -> Option<&Routing> {
        let plan = self.look_up_plan(now);
        let task = self.routing.get((), plan, now, || {
            let os = self.os.clone();
            move || Ok(find_routing(&*os))
        });
        task.current(now)
    }

    fn link(&mut self, name: Arc<str>, now: Instant) -> Option<&Link> {
        let plan = Plan::quick(LOOK_UP_PERIOD).or_after(self.changes.last(now));
        let task = self.links.get(name.clone(), plan, now, || {
            let os = self.os.clone();
            move || os.link(&name)
        });
        task.current(now)
    }

    fn traffic(&mut self, name: Arc<str>, direction: Direction, now: Instant) -> Option<&Meter> {
        let id = CounterId {
            index: self.link(name.clone(), now)?.index,
            interface: name.clone(),
            direction,
        };
        Some(self.traffic.get(id, now, || {
            let os = self.os.clone();
            move || os.link_bytes(&name, direction)
        }))
    }

    fn state(&mut self, name: Arc<str>, now: Instant) -> Option<Sample> {
        let task = self.states.get(name.clone(), Plan::quick(SECOND), now, || {
            let os = self.os.clone();
            move || Ok(os.link_is_up(&name))
        });
        let (&is_up, good_until) = task.fresh(BRIEF, now)?;
        Some(Sample::text(if is_up { "up" } else { "down" }, good_until))
    }

    fn speed(&mut self, name: Arc<str>, now: Instant) -> Option<u64> {
        let plan = self.look_up_plan(now);
        let task = self.speeds.get(name.clone(), plan, now, || {
            let os = self.os.clone();
            move || os.link_speed(&name)
        });
        task.current(now).copied()
    }

    /// Of the interface's addresses that `is_wanted` accepts, the one to tell an admin.
    fn address(
        &mut self,
        name: Arc<str>,
        is_wanted: fn(&IpAddr) -> bool,
        now: Instant,
    ) -> Option<&Address> {
        let index = self.link(name, now).map(|link| link.index);
        let plan = self.look_up_plan(now);
        let task = self.addresses.get((), plan, now, || {
            let os = self.os.clone();
            move || os.addresses()
        });
        task.current(now)?
            .iter()
            .filter(|address| Some(address.index) == index && is_wanted(&address.ip))
            .min_by_key(|address| Drawbacks::of(address))
    }
}

fn rate(meter: &Meter, factor: f64, now: Instant) -> Option<Sample> {
    let rate = meter.rate(now)?;
    Some(Sample::number(rate.number * factor, rate.good_until))
}

fn total(meter: &Meter, now: Instant) -> Option<Sample> {
    let total = meter.total(now)?;
    Some(Sample::number(total.number, total.good_until))
}

/// The reasons to prefer another address, with the most important first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Drawbacks {
    is_ipv6: bool,
    is_local: bool,
    is_deprecated: bool,
    is_secondary: bool,
    is_private_ipv6: bool,
    is_leased_ipv6: bool,
}

impl Drawbacks {
    fn of(address: &Address) -> Self {
        Self {
            is_ipv6: address.ip.is_ipv6(),
            is_local: !address.is_routable(),
            is_deprecated: address.is_deprecated,
            is_secondary: address.is_secondary,
            is_private_ipv6: matches!(address.ip, IpAddr::V6(ip) if ip.is_unique_local()),
            is_leased_ipv6: address.ip.is_ipv6() && !address.is_permanent,
        }
    }
}

fn interfaces_by_name(os: &dyn Os) -> Vec<Interface> {
    let mut interfaces = os.interfaces();
    interfaces.sort_by_cached_key(|interface| files::natural(&interface.name));
    interfaces
}

fn find_routing(os: &dyn Os) -> Routing {
    let default_routes = os.default_routes();
    let default_interface = match default_routes.first() {
        Some(route) => Some(route.interface.clone()),
        None => likeliest_default(os),
    };
    Routing {
        default_interface,
        default_routes,
    }
}

/// For a host with no default route. A bond's ports are up too, but the address is on the bond. A
/// container bridge has an address too, but is not wired.
fn likeliest_default(os: &dyn Os) -> Option<Arc<str>> {
    let best = interfaces_by_name(os)
        .into_iter()
        .filter(|interface| os.link_is_up(&interface.name))
        .min_by_key(|interface| (!interface.has_routable_address, !interface.is_wired))?;
    Some(best.name)
}

fn list_interfaces(os: &dyn Os) -> Vec<Arc<str>> {
    let default = find_routing(os).default_interface;
    let mut names = Vec::from_iter(default.clone());
    for interface in interfaces_by_name(os) {
        if Some(&interface.name) != default.as_ref() {
            names.push(interface.name);
        }
    }
    names.truncate(MAX_LISTED);
    names
}
