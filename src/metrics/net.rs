//! `net.*`. Counters come from each interface's own files, so the number of interfaces does not matter.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::background::{Plan, Progress, Tasks, Wake};
use super::catalog::Field;
use super::files::{self, LiveFile};
use super::interfaces::{self, MAX_INTERFACES, Routes};
use super::kernel::{Addresses, Kernel};
use super::netlink::{self, Address, Changes};
use super::pace::{self, BRIEF, Cached, KEEP, Meter, Reading, SECOND};
use super::value::{Unit, Value};

/// Look-ups are repeated when the kernel announces a change, and this often in case it did not.
const BACKSTOP: Duration = Duration::from_secs(300);

pub(crate) struct Net {
    root: Arc<Path>,
    list_addresses: Addresses,
    changes: Changes,
    links: BTreeMap<Arc<str>, Link>,
    routes: Tasks<(), Routes>,
    addresses: Tasks<(), Vec<Address>>,
    members: Tasks<(), Vec<Arc<str>>>,
    /// Reading it takes the kernel's network lock and asks the driver.
    speeds: Tasks<Arc<str>, u32>,
}

struct Link {
    folder: PathBuf,
    /// Tells an interface from an earlier one of the same name. `None` while there is none.
    index: Option<u32>,
    index_read: Instant,
    used: Instant,
    /// Received and sent.
    counters: [(LiveFile, Meter<1>); 2],
    operstate: LiveFile,
    up: Cached<bool>,
    mac: Cached<Option<String>>,
}

impl Link {
    fn new(folder: PathBuf, now: Instant) -> Self {
        Self {
            index: interfaces::index(&folder),
            index_read: now,
            used: now,
            counters: ["statistics/rx_bytes", "statistics/tx_bytes"]
                .map(|name| (LiveFile::new(folder.join(name)), Meter::default())),
            operstate: LiveFile::new(folder.join("operstate")),
            up: Cached::default(),
            mac: Cached::default(),
            folder,
        }
    }

    /// Open files follow an interface through a rename, and a new one's counters are not the old one's.
    fn recheck(&mut self, changed: Option<Instant>, now: Instant) {
        self.used = now;
        if changed.is_some_and(|changed| self.index_read < changed) {
            self.index_read = now;
            self.mac = Cached::default();
            if interfaces::index(&self.folder) != self.index {
                *self = Self::new(self.folder.clone(), now);
            }
        }
    }

    fn traffic(&mut self, field: Field, now: Instant) -> Option<Reading> {
        let sent = matches!(field, Field::NetTx | Field::NetTxBits | Field::NetTxTotal);
        let (file, meter) = &mut self.counters[usize::from(sent)];
        meter.update(now, || Some([file.number()?]));
        Some(match field {
            Field::NetRx | Field::NetTx => meter.growth(now)?.rate(0, 1.0, Unit::BytesPerSecond),
            Field::NetRxBits | Field::NetTxBits => {
                meter.growth(now)?.rate(0, 8.0, Unit::BitsPerSecond)
            }
            _ => pace::brief(meter.counters()?[0] as f64, Unit::Bytes, now),
        })
    }

    fn close(&mut self) {
        self.counters.iter_mut().for_each(|(file, _)| file.close());
        self.operstate.close();
    }
}

impl Net {
    pub(crate) fn new(kernel: &Kernel, wake: &Wake) -> Self {
        Self {
            root: kernel.root.clone(),
            list_addresses: kernel.addresses.clone(),
            changes: Changes::new(kernel.announces),
            links: BTreeMap::new(),
            routes: Tasks::new("routes", wake),
            addresses: Tasks::new("addresses", wake),
            members: Tasks::new("interfaces", wake),
            speeds: Tasks::new("speed", wake),
        }
    }

    pub(crate) fn collect(&mut self, now: Instant, progress: &mut Progress) {
        self.routes.collect(now, progress);
        self.addresses.collect(now, progress);
        self.members.collect(now, progress);
        self.speeds.collect(now, progress);
        self.links
            .retain(|_, link| now.duration_since(link.used) <= KEEP);
    }

    fn plan(&mut self, now: Instant) -> Plan {
        Plan {
            changed: self.changes.last(now),
            ..Plan::every(BACKSTOP)
        }
    }

    pub(crate) fn members(&mut self, now: Instant) -> Option<&[Arc<str>]> {
        let plan = self.plan(now);
        let task = self.members.get((), plan, now, || {
            let (root, addresses) = (self.root.clone(), self.list_addresses.clone());
            move || Ok(interfaces::list(&root, &addresses))
        });
        task.current(now).map(Vec::as_slice)
    }

    fn routes(&mut self, now: Instant) -> Option<&Routes> {
        let plan = self.plan(now);
        let task = self.routes.get((), plan, now, || {
            let (root, addresses) = (self.root.clone(), self.list_addresses.clone());
            move || Ok(interfaces::routes(&root, &addresses))
        });
        task.current(now)
    }

    pub(crate) fn get(
        &mut self,
        field: Field,
        name: Option<&Arc<str>>,
        now: Instant,
    ) -> Option<Reading> {
        let name = name
            .cloned()
            .or_else(|| self.routes(now)?.default.clone())?;
        let plan = self.plan(now);
        if !self.links.contains_key(&name) {
            self.links.insert(
                name.clone(),
                Link::new(interfaces::folder(&self.root, &name)?, now),
            );
        }
        // A config may name more interfaces than a process may have open files.
        let crowded = self.links.len() > 2 * MAX_INTERFACES;
        let link = self.links.get_mut(&name)?;
        link.recheck(plan.changed, now);

        let text = |text: &str| Some((Value::text(text), now + BRIEF));
        let reading = match field {
            Field::NetName => return Some((Value::Text(name), now + BRIEF)),
            Field::NetState => {
                let up = link.up.get(SECOND, now, || {
                    link.operstate
                        .read(&mut [0; 32])
                        .is_some_and(interfaces::is_up)
                });
                text(if *up { "up" } else { "down" })
            }
            Field::NetMac => {
                let mac = link
                    .mac
                    .get(BACKSTOP, now, || files::text(link.folder.join("address")));
                text(mac.as_ref().filter(|mac| !mac.is_empty())?)
            }
            Field::NetSpeed => {
                let task = self.speeds.get(name, plan, now, || {
                    let path = link.folder.join("speed");
                    move || megabits(&path).ok_or_else(|| "no speed".into())
                });
                Some(pace::brief(
                    f64::from(*task.current(now)?) * 1e6,
                    Unit::BitsPerSecond,
                    now,
                ))
            }
            Field::NetGateway => {
                let mut gateways = self.routes(now)?.gateways.iter();
                return text(
                    &gateways
                        .find(|(via, gateway)| *via == name && !gateway.is_unspecified())?
                        .1
                        .to_string(),
                );
            }
            Field::NetIp | Field::NetIpv4 | Field::NetIpv6 | Field::NetPrefix => {
                let task = self.addresses.get((), plan, now, || {
                    let addresses = self.list_addresses.clone();
                    move || addresses()
                });
                let (addresses, index) = (task.current(now)?, link.index?);
                let primary = |ipv6| netlink::primary(addresses, index, ipv6);
                match field {
                    Field::NetPrefix => {
                        Some(pace::brief(primary(false)?.prefix.into(), Unit::Count, now))
                    }
                    Field::NetIp => text(&primary(false).or_else(|| primary(true))?.ip.to_string()),
                    _ => text(&primary(field == Field::NetIpv6)?.ip.to_string()),
                }
            }
            _ => link.traffic(field, now),
        };
        if crowded {
            link.close();
        }
        reading
    }
}

/// A driver that does not know says -1, signed or not, or 0.
fn megabits(path: &Path) -> Option<u32> {
    files::text(path)?
        .parse()
        .ok()
        .filter(|speed| (1..u32::MAX).contains(speed))
}
