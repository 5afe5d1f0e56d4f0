use nix::libc::{IFA_F_DEPRECATED, IFA_F_PERMANENT, IFA_F_SECONDARY, IFA_F_TEMPORARY};

use super::*;

impl Rig {
    /// `kind` is a device type, or `port` for a physical one.
    fn interface(&self, name: &str, index: u32, kind: &str) {
        let file =
            |file: &str, text: &str| self.write(&format!("sys/class/net/{name}/{file}"), text);
        file("ifindex", &index.to_string());
        file("operstate", "up\n");
        file("uevent", &format!("DEVTYPE={kind}\nINTERFACE={name}\n"));
        if kind == "port" {
            file("device", "");
        }
        self.received(name, 0);
    }

    fn received(&self, name: &str, bytes: u64) {
        self.write(&format!("sys/class/net/{name}/statistics/rx_bytes"), bytes);
    }

    fn address(&self, index: u32, ip: &str, flags: u32) {
        self.addresses.lock().unwrap().push(Address {
            index,
            ip: ip.parse().unwrap(),
            prefix: 24,
            is_secondary: flags & IFA_F_SECONDARY != 0,
            is_deprecated: flags & IFA_F_DEPRECATED != 0,
            is_permanent: flags & IFA_F_PERMANENT != 0,
        });
    }

    fn default_routes(&self, routes: &[(&str, u32)]) {
        let gateway = u32::from_ne_bytes([192, 0, 2, 1]);
        let line = |(name, metric): &(&str, u32)| {
            format!("{name}\t00000000\t{gateway:08X}\t0003\t0\t0\t{metric}\t00000000\t0\n")
        };
        let header = "Iface\tDestination\tGateway\tFlags\tRefCnt\tUse\tMetric\tMask\n";
        let half = "tun0\t00000000\t00000000\t0001\t0\t0\t0\t00000080\t0\n";
        self.write(
            "proc/net/route",
            format!(
                "{header}{half}{}",
                routes.iter().map(line).collect::<String>()
            ),
        );
    }
}

#[test]
fn rates_hold_at_100_gigabits_and_across_a_reset() {
    let mut rig = Rig::new(&[
        "net[eth0].rx",
        "net[eth0].rx_bits",
        "net[eth0].rx_total",
        "net[eth0].speed",
    ]);
    rig.interface("eth0", 2, "port");
    rig.write("sys/class/net/eth0/speed", "100000\n");
    assert_eq!(rig.ticks(1).all(), "-- | -- | 0 | 100000000000");
    rig.received("eth0", 25_000_000_000);
    assert_eq!(
        rig.after(2.0).all(),
        "12500000000 | 100000000000 | 25000000000 | 100000000000"
    );
    rig.received("eth0", 100);
    assert_eq!(rig.ticks(1).show("net[eth0].rx"), "12500000000");
    rig.received("eth0", 400);
    rig.write("sys/class/net/eth0/speed", "-1\n");
    assert_eq!(rig.ticks(1).all(), "300 | 2400 | 400 | --");
}

#[test]
fn an_early_sample_makes_no_rate_and_history_outlives_a_page_turn() {
    let mut rig = Rig::new(&["net[eth0].rx"]);
    rig.interface("eth0", 2, "port");
    rig.ticks(1).received("eth0", 1000);
    rig.ticks(1).received("eth0", 3000);
    assert_eq!(rig.after(0.25).all(), "1000");
    assert_eq!(rig.after(0.75).all(), "2000");
    let page = std::mem::take(&mut rig.demand);
    assert_eq!(rig.ticks(9).show("net[eth0].rx"), "--");
    rig.received("eth0", 8000);
    rig.demand = page;
    assert_eq!(rig.ticks(1).all(), "500");
}

#[test]
fn an_interface_made_again_under_its_name_starts_afresh() {
    let mut rig = Rig::new(&["net[wg0].rx", "net[wg0].state"]);
    rig.interface("wg0", 5, "wireguard");
    assert_eq!(rig.ticks(2).all(), "0 | up");
    fs::remove_dir_all(rig.path("sys/class/net/wg0")).unwrap();
    rig.interface("wg0", 6, "wireguard");
    rig.received("wg0", 1_000_000);
    assert_eq!(rig.ticks(1).all(), "-- | up");
    rig.received("wg0", 1_000_007);
    assert_eq!(rig.ticks(1).all(), "7 | up");
    fs::remove_dir_all(rig.path("sys/class/net/wg0")).unwrap();
    assert_eq!(rig.ticks(1).all(), "-- | down");
}

#[test]
fn the_default_follows_the_route_without_mixing_counters() {
    let mut rig = Rig::new(&["net.name", "net.rx", "net.ip", "net.prefix", "net.gateway"]);
    rig.interface("eth0", 2, "port");
    rig.interface("eth1", 3, "port");
    rig.received("eth1", 1 << 40);
    rig.address(2, "192.0.2.99", IFA_F_SECONDARY);
    rig.address(2, "192.0.2.7", 0);
    rig.address(3, "192.0.2.8", 0);
    rig.default_routes(&[("eth1", 200), ("eth0", 100)]);
    assert_eq!(rig.ticks(2).all(), "eth0 | 0 | 192.0.2.7 | 24 | 192.0.2.1");
    rig.default_routes(&[("eth1", 200)]);
    assert_eq!(rig.ticks(1).all(), "eth1 | -- | 192.0.2.8 | 24 | 192.0.2.1");
    assert_eq!(rig.ticks(1).show("net.rx"), "0");
}

#[test]
fn an_ipv6_only_host_shows_its_stable_address() {
    let mut rig = Rig::new(&["net.name", "net.ip", "net.ipv4", "net.gateway"]);
    rig.interface("eth0", 2, "port");
    rig.interface("eth1", 3, "port");
    let any = "0".repeat(32);
    let route = |metric, flags, name| {
        format!("{any} 00 {any} 00 {any} {metric} 00000001 00000000 {flags} {name}\n")
    };
    rig.write(
        "proc/net/ipv6_route",
        route("00000001", "00200200", "lo") + &route("00000400", "00000003", "eth1"),
    );
    rig.address(3, "fe80::1", IFA_F_PERMANENT);
    assert_eq!(rig.ticks(1).all(), "eth1 | fe80::1 | -- | --");
    rig.address(3, "2001:db8::aaaa", IFA_F_TEMPORARY);
    rig.address(3, "2001:db8::dead", IFA_F_DEPRECATED);
    rig.address(3, "fd00::1", IFA_F_PERMANENT);
    rig.address(3, "2001:db8::1", 0);
    assert_eq!(rig.ticks(2).show("net.ip"), "2001:db8::1");
}

#[test]
fn only_interfaces_worth_a_page_are_listed() {
    let mut rig = Rig::new(&["net.name"]);
    rig.demand.each.insert(GroupField {
        group: Group::Interfaces,
        field: Field::NetState,
    });
    let kinds = [
        ("lo", ""),
        ("eth10", "port"),
        ("eth2", "port"),
        ("bond0", "bond"),
        ("bond0.5", "vlan"),
        ("br0", "bridge"),
        ("br1", "bridge"),
        ("veth1", ""),
        ("ifb0", ""),
        ("sit0", ""),
    ];
    for (index, (name, kind)) in (1..).zip(kinds) {
        rig.interface(name, index, kind);
        rig.address(index, "fe80::1", 0);
    }
    rig.address(6, "192.0.2.7", 0);
    assert_eq!(
        rig.ticks(1).members(Group::Interfaces),
        "br0 bond0 bond0.5 eth2 eth10"
    );
    assert_eq!(
        [
            rig.all(),
            rig.show("net[eth2].name"),
            rig.show("net[eth2].state")
        ],
        ["br0", "eth2", "up"]
    );
    for index in 20..100 {
        rig.interface(&format!("v{index}"), index, "vlan");
    }
    assert_eq!(rig.ticks(2).readings.members(Group::Interfaces).len(), 85);
    assert_eq!(rig.show("net[v46].state"), "up");
    assert_eq!(
        rig.show("net[v47].state"),
        "--",
        "pages show only the first 32"
    );
}

#[test]
fn a_name_cannot_lead_out_of_its_folder() {
    let mut rig = Rig::new(&["net[..].mac", "net[../net/eth0].mac", "net[eth0].mac"]);
    rig.write("sys/class/address", "outside");
    rig.write("sys/class/ifindex", 1);
    rig.interface("eth0", 2, "port");
    rig.write("sys/class/net/eth0/address", "02:00:00:00:00:01\n");
    assert_eq!(rig.ticks(1).all(), "-- | -- | 02:00:00:00:00:01");
}
