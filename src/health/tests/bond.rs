use super::{NOTHING, TestHost};

fn set_bond(host: &TestHost, status: &str, members: &[(&str, &str)]) {
    let mut text = format!(
        "Ethernet Channel Bonding Driver: v6.1\n\nBonding Mode: fault-tolerance (active-backup)\n\
         Currently Active Slave: eno1\nMII Status: {status}\nMII Polling Interval (ms): 100\n"
    );
    for (name, status) in members {
        text +=
            &format!("\nSlave Interface: {name}\nMII Status: {status}\nLink Failure Count: 3\n");
    }
    host.write("proc/net/bonding/bond0", text);
}

#[test]
fn a_standby_member_is_ok_and_one_without_a_link_is_named() {
    let mut host = TestHost::new();
    set_bond(&host, "up", &[("eno1", "up"), ("eno2", "up")]);
    assert_eq!(host.round(), ["ok bond:bond0: bond0 ok, 2 links"]);
    set_bond(&host, "up", &[("eno1", "up"), ("eno2", "down")]);
    assert_eq!(
        host.round(),
        ["warning bond:bond0: bond0: link eno2 is down"]
    );
    set_bond(&host, "down", &[("eno1", "down"), ("eno2", "down")]);
    assert_eq!(
        host.round(),
        ["critical bond:bond0: bond0 is down: eno1 eno2"]
    );
}

#[test]
fn an_unused_bond_and_a_boot_are_quiet() {
    let mut host = TestHost::new();
    set_bond(&host, "down", &[]);
    assert_eq!(host.round(), NOTHING);
    host.write("sys/class/net/bond0/flags", "0x1402");
    set_bond(&host, "down", &[("eno1", "down")]);
    assert_eq!(host.round(), NOTHING);
    host.write("sys/class/net/bond0/flags", "0x1403");
    host.write("proc/uptime", "20.1 30.0");
    assert_eq!(host.rounds(3), ["unknown bond:bond0: bond0 is coming up"]);
    assert_eq!(host.alerts(), NOTHING);
    host.write("proc/uptime", "70.1 90.0");
    set_bond(&host, "down", &[]);
    assert_eq!(host.round(), ["critical bond:bond0: bond0 is down"]);
}
