//! What raises an alert and what ends one, with RAID as the example, and the settings.

use std::time::Instant;

use super::raid::{DEGRADED, HEALTHY, set_md0};
use super::{NOTHING, TestHost};
use crate::config::Document;
use crate::health::Report;
use crate::metrics::readings::{Group, Readings};
use crate::metrics::value::Value;

#[test]
fn a_check_that_never_worked_is_unknown_and_raises_nothing() {
    let mut host = TestHost::new();
    host.make_unreadable("proc/mdstat");
    assert_eq!(
        host.rounds(5),
        ["unknown raid: Cannot read /proc/mdstat: Is a directory (os error 21)"]
    );
    assert_eq!(host.alerts(), NOTHING);
}

#[test]
fn a_check_that_stops_working_raises_one_alert_at_its_second_failure() {
    let mut host = TestHost::new();
    set_md0(&host, &format!("{HEALTHY}\nmd1 : {HEALTHY}"));
    host.round();
    host.make_unreadable("proc/mdstat");
    let lines = host.round();
    assert_eq!(lines.len(), 3);
    assert!(lines.iter().all(|line| line.starts_with("unknown raid")));
    assert_eq!(host.alerts(), NOTHING);
    host.rounds(2);
    assert_eq!(host.alerts(), ["warning raid"]);

    host.remove("proc/mdstat");
    set_md0(&host, HEALTHY);
    assert_eq!(host.round(), ["ok raid:md0: md0 ok"]);
}

#[test]
fn a_fault_keeps_its_alert_while_it_cannot_be_read() {
    let mut host = TestHost::new();
    set_md0(&host, DEGRADED);
    host.round();
    host.write("proc/mdstat", "nonsense");
    host.rounds(3);
    assert_eq!(host.alerts(), ["warning raid", "critical raid:md0"]);
    let text = host.check("raid:md0").text;
    assert!(text.starts_with("md0 degraded: sdb1 failed. Now: Cannot read"));
}

#[test]
fn a_subject_that_vanishes_while_broken_keeps_its_alert_until_a_reload() {
    let mut host = TestHost::new();
    set_md0(&host, &format!("{DEGRADED}\nmd1 : {HEALTHY}"));
    host.round();
    host.remove("proc/mdstat");
    let gone = ["critical raid:md0: Gone: md0 degraded: sdb1 failed"];
    assert_eq!(host.rounds(3), gone);
    host.configure("interval = 5");
    assert_eq!(host.round(), gone);
    assert_eq!(host.alerts(), ["critical raid:md0"]);
    host.reload();
    assert_eq!(host.round(), NOTHING);
}

#[test]
fn a_reload_does_not_end_a_fault_that_is_still_there() {
    let mut host = TestHost::new();
    set_md0(&host, DEGRADED);
    host.round();
    host.reload();
    assert_eq!(host.alerts(), ["critical raid:md0"]);
}

#[test]
fn a_round_that_finds_nothing_new_is_no_change() {
    let mut host = TestHost::new();
    set_md0(&host, DEGRADED);
    host.make_unreadable("proc/net/bonding/bond0");
    host.rounds(2);
    assert!(host.runner.tracker.take_change());
    host.rounds(2);
    assert!(!host.runner.tracker.take_change());
}

#[test]
fn checks_can_be_turned_off_or_ignored() {
    let mut host = TestHost::new();
    set_md0(&host, &format!("{DEGRADED}\nmd10 : {DEGRADED}"));
    for (table, expected) in [
        ("", &["critical raid:md0", "critical raid:md10"][..]),
        ("ignore = 'raid:md0'", &["critical raid:md10"]),
        ("ignore = ['*:m*1*']", &["critical raid:md0"]),
        (
            "ignore = ['raid:md']",
            &["critical raid:md0", "critical raid:md10"],
        ),
        ("ignore = ['raid']", &[]),
        ("raid = false", &[]),
        ("enabled = false\nraid = true", &[]),
    ] {
        host.configure("");
        host.round();
        host.configure(table);
        assert_eq!(host.alerts(), expected, "{table}");
        host.round();
        assert_eq!(host.alerts(), expected, "{table}");
    }
}

#[test]
fn mistakes_in_the_table_name_their_fix() {
    let resolve = |table: &str| Document::built_in(&format!("[health]\n{table}")).resolve();
    for ups in [
        "rack",
        "rack@",
        "a b@host",
        "rack@host:0",
        "rack@::1",
        "r@h:x",
    ] {
        let error = resolve(&format!("ups = '{ups}'")).unwrap_err().to_string();
        assert!(error.contains("rack@127.0.0.1:3493"), "{error}");
    }
    let upses = resolve("ups = ['a@nut.example', 'b@[::1]:99']").unwrap();
    let upses = upses.config.health.ups.iter().map(ToString::to_string);
    assert_eq!(
        upses.collect::<Vec<_>>(),
        ["a@nut.example:3493", "b@[::1]:99"]
    );
    for (id, hint) in [
        ("motd-news.service", "`unit:motd-news.service`?"),
        ("unit:nginx", "`unit:nginx.service`?"),
        ("drives:sda", "`drive`?"),
    ] {
        let warnings = resolve(&format!("ignore = ['{id}']")).unwrap().warnings;
        assert!(warnings[0].to_string().contains(hint), "{warnings:?}");
    }
}

#[test]
fn metrics_follow_the_report() {
    let mut host = TestHost::new();
    let mut readings = Readings::default();
    let now = Instant::now();
    let get = |readings: &Readings, name: &str| readings.get(&name.parse().unwrap(), now).cloned();
    set_md0(&host, &format!("{HEALTHY}\nmd1 : {DEGRADED}"));
    host.round();
    host.report().publish(&mut readings, now);
    assert_eq!(&*readings.members(Group::Health)[0], "raid:md1");
    for (name, text) in [
        ("health.state", "critical"),
        ("health.text", "md1 degraded: sdb1 failed"),
        ("health[raid:md0].state", "ok"),
    ] {
        assert_eq!(get(&readings, name), Some(Value::text(text)));
    }
    assert_eq!(
        get(&readings, "health.problems").unwrap().number(),
        Some(1.0)
    );

    Report::default().publish(&mut readings, now);
    assert_eq!(readings.iter(now).count(), 0);
}
