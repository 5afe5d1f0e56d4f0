use super::{NOTHING, TestHost};

#[test]
fn a_failed_unit_is_named_until_it_recovers() {
    let mut host = TestHost::new();
    host.configure("ignore = ['unit:motd-news.service']");
    host.program(
        "systemctl",
        "",
        "● nginx.service loaded failed failed A web server\n\
         motd-news.service loaded failed failed Message of the Day\n\
         systemd-networkd-wait-online.service not-found failed failed Wait\n\
         other.service loaded active running Checks for failed drives\n",
    );
    assert_eq!(
        host.round(),
        [
            "warning unit:nginx.service: nginx.service failed",
            "warning unit:systemd-networkd-wait-online.service: systemd-..rkd-wait-online failed",
            "ok unit: No other failed units",
        ]
    );
    host.program("systemctl", "", "");
    assert_eq!(host.rounds(3), ["ok unit: No failed units"]);
    assert_eq!(host.take_calls("systemctl").len(), 2);
}

#[test]
fn a_silent_systemd_does_not_clear_a_failed_unit() {
    let mut host = TestHost::new();
    host.program("systemctl", "", "a.service loaded failed failed A");
    host.round();
    host.failing_program("systemctl", "Failed to connect to bus: Connection refused");
    host.rounds(6);
    assert_eq!(host.alerts(), ["warning unit", "warning unit:a.service"]);
}

#[test]
fn systemd_that_cannot_be_asked_is_unknown() {
    let mut host = TestHost::new();
    host.write("run/systemd/system/x", "");
    host.failing_program("systemctl", "Failed to connect to bus: No such file");
    assert_eq!(
        host.rounds(7),
        ["unknown unit: systemctl failed: Failed to connect to bus: No such file"]
    );
    assert_eq!(host.alerts(), NOTHING);
}

#[test]
fn a_flood_of_failed_units_shares_one_alert() {
    let mut host = TestHost::new();
    let row = |number| format!("sshd@{number}.service loaded failed failed SSH\n");
    host.program("systemctl", "", (0..1000).map(row).collect::<String>());
    let lines = host.round();
    assert_eq!(lines.len(), 33);
    assert_eq!(lines[0], "warning unit: 968 more units failed");
}
