use super::{NOTHING, TestHost};

pub(super) const HEALTHY: &str = "active raid1 sdb1[1] sda1[0]\n 100 blocks super 1.2 [2/2] [UU]";
pub(super) const DEGRADED: &str =
    "active raid1 sdb1[1](F) sda1[0]\n 100 blocks super 1.2 [2/1] [U_]";

pub(super) fn set_md0(host: &TestHost, array: &str) {
    let mdstat = format!("Personalities : [raid1]\nmd0 : {array}\n\nunused devices: <none>");
    host.write("proc/mdstat", mdstat);
}

#[track_caller]
fn assert_md0(array: &str, state: &str, text: &str) {
    let mut host = TestHost::new();
    set_md0(&host, array);
    assert_eq!(host.round(), [format!("{state} raid:md0: {text}")]);
}

#[test]
fn routine_work_spares_and_levels_without_redundancy_are_ok() {
    assert_md0(HEALTHY, "ok", "md0 ok");
    assert_md0(
        &format!("{HEALTHY}\n [==>....]  check = 41.0% (41/100) finish=9.1min speed=10K/sec"),
        "ok",
        "md0 ok, check 41.0%",
    );
    assert_md0(
        &format!(
            "{HEALTHY}\n [>....]  resync =  2.5% (2/100)\n bitmap: 1/8 pages [4KB], 65536KB chunk"
        ),
        "ok",
        "md0 ok, resync 2.5%",
    );
    assert_md0(
        "active (auto-read-only) raid1 sdc[2](S) sdb[1](W) sda[0]\n 9 blocks [2/2] [UU]\n \tresync=PENDING",
        "ok",
        "md0 ok, resync pending",
    );
    assert_md0(
        "active raid0 sdb[1] sda[0]\n 9 blocks super 1.2 512k chunks",
        "ok",
        "md0 ok",
    );
}

#[test]
fn a_firmware_container_is_passed_over_and_its_arrays_are_not() {
    let mut host = TestHost::new();
    host.write(
        "proc/mdstat",
        "Personalities : [raid1]\n\
         md125 : inactive sdd[0]\n 9 blocks super external:-md127/1\n\n\
         md126 : active raid1 sda[0]\n 9 blocks super external:/md127/0 [2/1] [U_]\n\n\
         md127 : inactive sda[0](S)\n 9 blocks super external:imsm\n\n\
         md128 : inactive sdf[0](S)\n 9 blocks super external:ddf\n",
    );
    assert_eq!(
        host.round(),
        [
            "critical raid:md125: md125 is inactive",
            "critical raid:md126: md126 degraded: 1 of 2 missing",
        ]
    );
}

#[test]
fn each_fault_names_its_member() {
    assert_md0(DEGRADED, "critical", "md0 degraded: sdb1 failed");
    assert_md0(
        "active raid1 nvme10n1p3[1](W)(F) nvme0n1p3[0]\n 9 blocks [2/1] [U_]",
        "critical",
        "md0 degraded: nvme10n1p3 failed",
    );
    assert_md0(
        "active raid1 sdc[2] sdb[1](F) sda[0]\n 9 blocks [2/2] [UU]",
        "warning",
        "md0: sdb failed",
    );
    assert_md0(
        "active raid5 sdc[2](F) sdb[1](F) sda[0]\n 9 blocks level 5 [3/1] [U__]",
        "critical",
        "md0 has failed: sdb sdc",
    );
    assert_md0(
        "broken raid0 sdb[1] sda[0]\n 9 blocks 512k chunks",
        "critical",
        "md0 has failed",
    );
    assert_md0(
        "inactive sda[0](S)\n 9 blocks super 1.2",
        "critical",
        "md0 is inactive",
    );
}

#[test]
fn a_pulled_member_is_named_and_the_rebuild_is_followed_to_its_end() {
    let mut host = TestHost::new();
    set_md0(&host, HEALTHY);
    host.round();
    set_md0(&host, "active raid1 sda1[0]\n 9 blocks [2/1] [U_]");
    assert_eq!(host.round(), ["critical raid:md0: md0 degraded: sdb1 gone"]);

    let rebuilding = "active raid1 sdc1[2] sda1[0]\n 9 blocks [2/1] [U_]";
    set_md0(&host, &format!("{rebuilding}\n \tresync=DELAYED"));
    assert_eq!(host.round(), ["warning raid:md0: md0 rebuilding delayed"]);
    host.write_each(
        "sys/block/md0/md",
        "dev-sda1/state=in_sync dev-sdc1/state=spare",
    );
    set_md0(
        &host,
        &format!("{rebuilding}\n [=>..]  recovery = 37.4% (3/9)"),
    );
    assert_eq!(
        host.round(),
        ["warning raid:md0: md0 rebuilding sdc1 37.4%"]
    );
    set_md0(&host, HEALTHY);
    host.round();
    assert_eq!(host.alerts(), NOTHING);
}

#[test]
fn a_raid_0_that_lost_a_drive_is_seen_in_sysfs() {
    let mut host = TestHost::new();
    set_md0(&host, "active raid0 sdb[1] sda[0]\n 9 blocks 512k chunks");
    host.write("sys/block/md0/md/array_state", "broken");
    assert_eq!(host.round(), ["critical raid:md0: md0 has failed"]);
}

#[test]
fn an_array_has_a_minute_after_boot_to_be_assembled() {
    let mut host = TestHost::new();
    set_md0(&host, "inactive sda[0](S)\n 9 blocks super 1.2");
    host.write("proc/uptime", "12.50 20.00");
    host.rounds(3);
    assert_eq!(host.alerts(), NOTHING);
    host.write("proc/uptime", "61.00 90.00");
    host.round();
    assert_eq!(host.alerts(), ["critical raid:md0"]);
}
