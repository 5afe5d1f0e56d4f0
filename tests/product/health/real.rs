//! The checks against the real thing: NUT, OpenIPMI's simulator and the running kernel's file
//! systems.
//!
//! The servers listen on loopback. The file systems are image files, mounted in a namespace of
//! their own.

use std::fs::{self, File};
use std::net::UdpSocket;
use std::process::Command;

use nix::sys::signal::Signal;

use super::{FakeHost, checks_of};
use crate::support::{Process, eventually, faceplate, free_port, succeed};

fn wait_for_check(mut checks: impl FnMut() -> Vec<String>, expected: &str) {
    let mut last = Vec::new();
    eventually(expected, || {
        let lines = checks();
        if lines != last {
            println!("{lines:?}");
            last = lines;
        }
        let is_there = last.iter().any(|line| line.starts_with(expected));
        is_there.then_some(())
    });
}

#[test]
#[ignore = "needs nut-server, and root"]
fn a_ups_is_followed_through_nuts_own_server() {
    let host = FakeHost::new();
    let port = free_port();
    let set_status = |status: &str| {
        let variables = format!("ups.status: {status}\nbattery.charge: 71\nbattery.runtime: 900\n");
        host.write("nut/rack.seq", &variables);
    };
    set_status("OL");
    host.write(
        "nut/ups.conf",
        "pollinterval = 1\n[rack]\ndriver = dummy-ups\nport = rack.seq\n",
    );
    host.write("nut/upsd.conf", &format!("LISTEN 127.0.0.1 {port}\n"));
    host.write("nut/upsd.users", "");
    let upses = format!("ups = ['rack@127.0.0.1:{port}', 'typo@127.0.0.1:{port}']");
    host.write("config.toml", &format!("[health]\n{upses}"));
    let start = |program: &str, arguments: &str| {
        let mut command = Command::new(format!("/lib/nut/{program}"));
        command.args(arguments.split(' '));
        for variable in ["NUT_CONFPATH", "NUT_STATEPATH", "NUT_ALTPIDPATH"] {
            command.env(variable, host.path("nut"));
        }
        Process::start(&mut command)
    };
    let expect = |line: &str| wait_for_check(|| host.checks(), line);

    expect("unknown ups:rack: UPS rack: cannot reach the NUT server");
    let driver = start("dummy-ups", "-F -u root -a rack");
    let _server = start("upsd", "-F -u root");
    expect("ok ups:rack: UPS rack on mains");
    expect("unknown ups:typo: UPS typo: the NUT server has no UPS of that name");
    set_status("OB DISCHRG");
    expect("warning ups:rack: UPS rack on battery 71%");
    set_status("OB LB");
    expect("critical ups:rack: UPS rack battery low 71%");
    set_status("OL RB");
    expect("warning ups:rack: UPS rack replace battery");
    driver.signal(Signal::SIGTERM);
    expect("unknown ups:rack: UPS rack: NUT has lost the UPS");
}

/// The simulator's command that adds a sensor's record, as chapter 43 of the IPMI specification
/// lays it out.
fn sensor_record(record_type: u8, number: u8, body: &[u8], name: &str) -> String {
    let key = [0x20, 0, number];
    let name_length = [0xc0 | name.len() as u8];
    let rest = [&key, body, &name_length, name.as_bytes()].concat();
    let record = [&[number, 0, 0x51, record_type, rest.len() as u8], &rest[..]].concat();
    let bytes: Vec<String> = record.iter().map(|byte| format!("{byte:#04x}")).collect();
    format!("main_sdr_add 0x20 {}\n", bytes.join(" "))
}

/// A sensor with states, of which those in `states` hold.
fn discrete_sensor(number: u8, entity: u8, event_type: u8, name: &str, states: &[u8]) -> String {
    const POWER_SUPPLY: u8 = 0x08;
    let mut body = vec![entity, number, 0x67, 0x40, POWER_SUPPLY, event_type];
    body.extend([0xff, 0, 0xff, 0, 0xff, 0, 0xc0]);
    body.extend([0; 10]);
    let mut commands = sensor_record(2, number, &body, name);
    commands += &format!("sensor_add 0x20 0 {number} {POWER_SUPPLY} {event_type}\n");
    commands += &support(number, "none");
    for state in states {
        commands += &format!("sensor_set_bit 0x20 0 {number} {state} 1 0\n");
    }
    commands
}

/// A fan whose lower critical limit is 500 rpm.
fn fan(number: u8, name: &str, hundreds_of_rpm: u8) -> String {
    const RPM: u8 = 18;
    let mut body = vec![29, number, 0x7f, 0x68, 0x04, 0x01];
    body.extend([0x04, 0x20, 0x04, 0, 0x02, 0x02, 0, RPM, 0, 0, 100]);
    body.extend([0, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0]);
    body.extend([0, 0, 0, 0, 5, 0, 0, 0, 0, 0, 0]);
    sensor_record(1, number, &body, name)
        + &format!("sensor_add 0x20 0 {number} 4 1\n")
        + &format!("sensor_set_threshold 0x20 0 {number} settable 000010 0 0 0 0 5 0\n")
        + &support(number, "per-state")
        + &format!("sensor_set_value 0x20 0 {number} {hundreds_of_rpm} 0\n")
}

fn support(number: u8, events: &str) -> String {
    let none = "000000000000000";
    format!(
        "sensor_set_event_support 0x20 0 {number} enable scanning {events} {none} {none} {none} {none}\n"
    )
}

#[test]
#[ignore = "needs ipmitool and openipmi"]
fn ipmitool_reads_broken_parts_from_a_simulated_bmc() {
    let host = FakeHost::new();
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    let port = socket.local_addr().unwrap().port();
    drop(socket);
    host.write(
        "lan.conf",
        &format!(
            "name \"test\"\nset_working_mc 0x20\nstartlan 1\naddr 127.0.0.1 {port}\npriv_limit admin\n\
             allowed_auths_user none\nallowed_auths_admin none\n\
             guid a123456789abcdefa123456789abcdef\nendlan\nuser 1 true \"\" \"\" admin 10 none\n"
        ),
    );
    let commands = [
        "mc_setbmc 0x20\nmc_add 0x20 0 no-device-sdrs 0x23 9 8 0x9f 0x1291 0xf02\n".to_owned(),
        "sel_enable 0x20 100 0x0a\n".to_owned(),
        discrete_sensor(1, 10, 0x6f, "PS1 Status", &[0]),
        discrete_sensor(2, 10, 0x6f, "PS2 Status", &[0, 1]),
        discrete_sensor(3, 10, 0x6f, "PS3 Status", &[0, 3]),
        discrete_sensor(4, 10, 0x6f, "PS4 Status", &[]),
        discrete_sensor(5, 19, 0x0b, "PS Redundancy", &[1]),
        fan(6, "FAN1", 42),
        fan(7, "FAN2", 2),
        "mc_enable 0x20\n".to_owned(),
    ];
    host.write("bmc.emu", &commands.concat());
    let mut simulator = Command::new("ipmi_sim");
    simulator.arg("-n").arg("-c").arg(host.path("lan.conf"));
    simulator.arg("-f").arg(host.path("bmc.emu"));
    let _simulator = Process::start(simulator.arg("-s").arg(host.0.path()));
    host.program(
        "ipmitool",
        &format!("exec /usr/bin/ipmitool -I lan -A NONE -H 127.0.0.1 -p {port} -P '' \"$@\""),
    );
    wait_for_check(|| host.checks(), "ok bmc");
    assert_eq!(
        host.checks(),
        [
            "critical bmc:FAN2: FAN2 low: 200 RPM",
            "critical bmc:PS2-Status: PS2 failed",
            "critical bmc:PS3-Status: PS3 has no power",
            "warning bmc:PS-Redundancy: PS Redundancy lost",
            "ok bmc: BMC reads 7 sensors",
        ]
    );
}

/// Mounts a new image on `mnt` in a mount namespace, runs `script`, and returns the checks of that
/// file system.
fn checks_of_image(mkfs: &str, mount_options: &str, script: &str) -> Vec<String> {
    let host = FakeHost::new();
    let folder = host.0.path().to_str().unwrap();
    File::create(host.path("image"))
        .unwrap()
        .set_len(128 << 20)
        .unwrap();
    fs::create_dir(host.path("mnt")).unwrap();
    succeed(Command::new("sh").args(["-c", &format!("{mkfs} {folder}/image")]));
    host.write(
        "config.toml",
        "[health]\ndrive = false\nbmc = false\nunit = false",
    );
    let script = format!(
        "set -e; cd {folder}; mount -o loop,{mount_options} image mnt\n\
         drive=$(basename $(findmnt -no SOURCE mnt))\n{script}\n\
         exec \"$0\" health --json --config config.toml"
    );
    let mut command = Command::new("unshare");
    command.args(["--mount", "sh", "-c", &script]);
    let mut lines = checks_of(command.arg(faceplate("").get_program()));
    lines.retain(|line| line.contains(folder));
    // The folder's name is random, and may have been shortened.
    let without_folder = |line: &String| {
        let (state_and_kind, rest) = line.split_once(':').unwrap();
        format!("{state_and_kind}:{}", rest.rsplit_once("/mnt").unwrap().1)
    };
    lines.iter().map(without_folder).collect()
}

#[test]
#[ignore = "needs root, loop devices and e2fsprogs"]
fn the_kernels_ext4_is_read_rightly() {
    let cause_error = "echo test > /sys/fs/ext4/$drive/trigger_fs_error; sync -f mnt || true";
    let fill = "for n in $(seq 200); do touch mnt/$n 2>/dev/null || break; done";
    let wait_for_count = "until grep -qv '^0' /sys/fs/ext4/$drive/errors_count; do sleep 0.1; done";
    let error = format!("{cause_error}; {wait_for_count}");
    for (options, script, expected) in [
        ("rw", "", "ok filesystem: ok"),
        ("ro", "", "ok filesystem: ok, mounted ro"),
        ("rw", fill, "critical filesystem: out of inodes"),
        (
            "errors=continue",
            &error,
            "critical filesystem: has 1 ext4 error",
        ),
        (
            "errors=remount-ro",
            &error,
            "critical filesystem: turned read-only",
        ),
    ] {
        let lines = checks_of_image("mkfs.ext4 -q -N 32", options, script);
        assert_eq!(lines, [expected]);
    }
}

#[test]
#[ignore = "needs root, loop devices and btrfs-progs"]
fn the_kernels_btrfs_is_read_rightly() {
    let healthy = checks_of_image("mkfs.btrfs -q", "rw", "");
    assert_eq!(healthy, ["ok btrfs: ok", "ok filesystem: ok"]);

    // The second half of the mirror is never attached to a loop device.
    let mirror = "mkfs() { truncate -s 128M $1.2; mkfs.btrfs -q -m raid1 -d raid1 $1 $1.2; }; mkfs";
    let degraded = checks_of_image(mirror, "degraded", "");
    assert!(
        degraded[0].starts_with("critical btrfs: device"),
        "{degraded:?}"
    );
    assert!(degraded[0].ends_with("missing"), "{degraded:?}");
}

#[test]
#[ignore = "needs systemd-analyze"]
fn systemd_accepts_the_gatherers_units_and_rates_the_sandbox_well() {
    let host = FakeHost::new();
    let service = include_str!("../../../packaging/faceplate-health.service");
    let binary = env!("CARGO_BIN_EXE_faceplate");
    host.write(
        "faceplate-health.service",
        &service.replace("/usr/bin/faceplate", binary),
    );
    host.write(
        "faceplate-health.timer",
        include_str!("../../../packaging/faceplate-health.timer"),
    );
    let analyze = |arguments: &str, unit: &str| {
        let mut command = Command::new("systemd-analyze");
        command.args(arguments.split(' ')).arg(host.path(unit));
        let output = command.output().unwrap();
        let errors = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.success() && !errors.contains("faceplate-health"),
            "{output:?}"
        );
    };
    analyze("verify --man=no", "faceplate-health.timer");
    analyze(
        "security --offline=yes --threshold=25",
        "faceplate-health.service",
    );
}
