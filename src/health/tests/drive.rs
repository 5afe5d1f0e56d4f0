//! SMART, and the gatherer's file.

use std::os::unix::fs::{PermissionsExt, symlink};

use serde_json::{Value, json};

use super::{NOTHING, TestHost};
use crate::health::{gather, handover};

fn host_with(data: &Value) -> TestHost {
    let host = TestHost::new();
    let scan = json!({"devices": [{"name": "/dev/sda", "type": "scsi"}]});
    host.program("smartctl", "--scan --json", scan);
    host.program("smartctl", "/dev/sda", data);
    host
}

fn verdict(passed: bool) -> Value {
    json!({"model_name": "Disk", "serial_number": "ZX12345", "smart_status": {"passed": passed}})
}

fn with(mut data: Value, key: &str, value: Value) -> Value {
    data[key] = value;
    data
}

fn attribute(name: &str, when_failed: &str, prefailure: bool, raw: u64) -> Value {
    let table = json!({"table": [{"name": name, "when_failed": when_failed,
        "flags": {"prefailure": prefailure}, "raw": {"value": raw}}]});
    with(verdict(true), "ata_smart_attributes", table)
}

fn nvme(passed: bool, log: Value) -> Value {
    with(verdict(passed), "nvme_smart_health_information_log", log)
}

fn message(text: &str) -> Value {
    json!({"smartctl": {"messages": [{"string": text, "severity": "error"}], "exit_status": 2}})
}

fn asleep() -> Value {
    message("Device is in STANDBY mode, exit(2)")
}

#[test]
fn each_answer_of_smartctl_has_its_state() {
    let no_smart = json!({"smart_support": {"available": false}});
    let smart_off = json!({"smart_support": {"available": true, "enabled": false}});
    let no_verdict = with(
        attribute("Spin_Up_Time", "", true, 9),
        "smart_status",
        json!({}),
    );
    let long_serial = with(
        verdict(false),
        "serial_number",
        json!("BTHC6421012A800NGN1234"),
    );
    #[rustfmt::skip]
    let cases = [
        (verdict(true), "ok", "sda ok ZX12345"),
        (no_verdict, "ok", "sda ok ZX12345"),
        (attribute("Airflow_Temperature_Cel", "past", false, 40), "ok", "sda ok ZX12345"),
        (attribute("Raw_Read_Error_Rate", "", true, 90_000_000), "ok", "sda ok ZX12345"),
        (attribute("Current_Pending_ECC_Cnt", "", false, 1), "ok", "sda ok ZX12345"),
        (nvme(true, json!({"percentage_used": 89, "num_err_log_entries": 70})), "ok", "sda ok ZX12345"),
        (asleep(), "ok", "sda is asleep"),
        (no_smart, "ok", "sda has no SMART"),
        (message("/dev/sda: Unknown USB bridge [0x1234:0x5678]"), "ok", "sda has no SMART"),
        (verdict(false), "critical", "sda failing ZX12345"),
        (long_serial, "critical", "sda FAIL BTHC6421012A800NGN1234"),
        (attribute("Reallocated_Sector_Ct", "now", true, 900), "critical", "sda failing ZX12345"),
        (nvme(false, json!({"critical_warning": 9})), "critical", "sda failing ZX12345"),
        (attribute("Current_Pending_Sector", "", false, 8), "warning", "sda bad sectors ZX12345"),
        (attribute("Percent_Lifetime_Remain", "now", false, 99), "warning", "sda worn ZX12345"),
        (nvme(false, json!({"critical_warning": 2})), "warning", "sda too hot ZX12345"),
        (nvme(true, json!({"percentage_used": 90})), "warning", "sda worn ZX12345"),
        (nvme(true, json!({"media_errors": 3})), "warning", "sda errors ZX12345"),
        (smart_off, "unknown", "sda has SMART off: run `smartctl -s on`"),
        (message("open failed: Permission denied"), "unknown", "sda needs root: enable faceplate-health.timer"),
        (message("No such device"), "unknown", "sda cannot be read: No such device"),
        (json!({"model_name": "Volume"}), "unknown", "sda gives no SMART data: it may be a RAID volume"),
        (json!("UNRECOGNIZED OPTION"), "unknown", "sda: smartctl gave no JSON; install smartmontools 7"),
    ];
    for (data, state, text) in cases {
        let lines = host_with(&data).round();
        assert_eq!(lines, [format!("{state} drive:sda: {text}")], "{data}");
    }
}

#[test]
fn no_command_that_could_wake_a_drive_is_sent() {
    let mut host = TestHost::new();
    let drives = [
        ("/dev/sda", "scsi"),
        ("/dev/sdb", "scsi"),
        ("/dev/sdc", "scsi"),
        ("/dev/sdd", "scsi"),
        ("/dev/ada0", "atacam"),
        ("/dev/bus/0", "megaraid,4"),
    ];
    let drives = drives.map(|(name, interface)| json!({"name": name, "type": interface}));
    host.program("smartctl", "--scan --json", json!({"devices": drives}));
    host.write("sys/block/sdb/device/power/runtime_status", "suspended");
    host.write("sys/devices/usb2/sdc/size", 0);
    symlink("../devices/usb2/sdc", host.path("sys/block/sdc")).unwrap();
    host.configure("ignore = 'drive:sdd'");
    host.round();
    let mut calls = host.take_calls("smartctl");
    calls.sort();
    assert_eq!(
        calls,
        [
            "smartctl --json -n standby -i -H -A -d atacam /dev/ada0",
            "smartctl --json -n standby -i -H -A -d megaraid,4 /dev/bus/0",
            "smartctl --json -n standby -i -H -A -d sat,auto /dev/sda",
            "smartctl --json -n standby -i -H -A /dev/sdc",
            "smartctl --scan --json",
        ]
    );
    assert_eq!(host.check("drive:sdb").text, "sdb is asleep");
    assert!(host.check("drive:megaraid4").text.starts_with("megaraid4"));
}

#[test]
fn the_daemon_reads_the_gatherers_file_and_runs_no_program() {
    let mut host = host_with(&verdict(false));
    host.program(
        "ipmitool",
        "",
        "PS1 Status | C8h | ok | 10.1 | Failure detected",
    );
    gather(&host.host).unwrap();
    let file = host.path(handover::PATH).metadata().unwrap();
    assert_eq!(file.permissions().mode() & 0o777, 0o644);
    host.take_calls("");
    host.configure("unit = false");
    assert_eq!(
        host.round(),
        [
            "critical bmc:PS1-Status: PS1 failed",
            "critical drive:sda: sda failing ZX12345",
            "ok bmc: BMC reads 1 sensor",
        ]
    );
    assert_eq!(host.take_calls(""), NOTHING);
}

#[test]
fn a_failing_drive_that_falls_asleep_stays_failing() {
    let mut host = host_with(&verdict(false));
    gather(&host.host).unwrap();
    host.program("smartctl", "/dev/sda", asleep());
    gather(&host.host).unwrap();
    gather(&host.host).unwrap();
    assert_eq!(host.round(), ["critical drive:sda: sda failing ZX12345"]);
}

#[test]
fn an_idle_spinning_drive_is_left_alone_for_hours() {
    let mut host = host_with(&verdict(true));
    host.write("sys/block/sda/queue/rotational", 1);
    host.write("sys/block/sda/stat", "10 0 80 5 20 0 160 9");
    let asks = |host: &mut TestHost| {
        assert_eq!(host.rounds(30), ["ok drive:sda: sda ok ZX12345"]);
        host.take_calls("smartctl --json").len()
    };
    assert_eq!(asks(&mut host), 1);
    host.pass_hours(5);
    assert_eq!(asks(&mut host), 0);
    host.pass_hours(2);
    assert_eq!(asks(&mut host), 1);
    host.write("sys/block/sda/stat", "11 0 88 5 20 0 160 9");
    assert_eq!(asks(&mut host), 1);
}

#[test]
fn a_stale_or_damaged_file_is_unknown() {
    let mut host = host_with(&verdict(true));
    gather(&host.host).unwrap();
    host.round();
    host.pass_hours(1);
    assert_eq!(
        host.rounds(2),
        [
            "unknown drive: SMART data is stale: start faceplate-health.timer",
            "unknown drive:sda: SMART data is stale: start faceplate-health.timer",
        ]
    );
    assert_eq!(host.alerts(), ["warning drive"]);

    host.write(handover::PATH, r#"{"version": 1, "time"#);
    host.round();
    assert!(
        host.check("drive")
            .text
            .starts_with("SMART data is damaged")
    );
    gather(&host.host).unwrap();
    host.ahead = Default::default();
    assert_eq!(host.round(), ["ok drive:sda: sda ok ZX12345"]);
}

#[test]
fn without_smartctl_each_drive_says_what_to_install() {
    let mut host = TestHost::new();
    host.write_each(
        "sys/block",
        "nvme0n1/size=1 nvme0n2/size=1 vda/size=1 loop0/size=1 md0/size=1",
    );
    gather(&host.host).unwrap();
    assert_eq!(
        host.round(),
        ["unknown drive:nvme0: nvme0: no smartctl; install smartmontools"]
    );
}
