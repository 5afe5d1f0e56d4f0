//! ZFS and btrfs.

use super::{NOTHING, TestHost};

#[test]
fn a_pool_is_a_fault_unless_it_is_online() {
    let mut host = TestHost::new();
    host.write_each(
        "proc/spl/kstat/zfs",
        "arcstats=0 $import/state=UNAVAIL boot/state=ONLINE tank/state=DEGRADED vault/state=SUSPENDED old/txgs=0",
    );
    assert_eq!(
        host.round(),
        [
            "critical zfs:tank: Pool tank DEGRADED",
            "critical zfs:vault: Pool vault SUSPENDED",
            "unknown zfs:old: old has no state file: needs OpenZFS 0.8",
            "ok zfs:boot: Pool boot ONLINE",
        ]
    );
    assert_eq!(host.take_calls("zpool"), NOTHING);
}

#[test]
fn without_proc_the_pools_come_from_zpool() {
    let mut host = TestHost::new();
    host.write("dev/zfs", "");
    host.program("zpool", "name,health", "zroot\tONLINE\ntank\tFAULTED\n");
    assert_eq!(
        host.round(),
        [
            "critical zfs:tank: Pool tank FAULTED",
            "ok zfs:zroot: Pool zroot ONLINE"
        ]
    );
    host.failing_program(
        "zpool",
        "Permission denied the ZFS utilities must be run as root.",
    );
    host.rounds(6);
    assert_eq!(host.alerts(), ["warning zfs", "critical zfs:tank"]);
}

const BTRFS: &str = "sys/fs/btrfs/0d2f6c1e-aaaa";

fn btrfs_host() -> TestHost {
    let mut host = TestHost::new();
    host.configure("filesystem = false");
    host.write(
        "proc/self/mountinfo",
        "1 0 0:30 / /data rw - btrfs /dev/sdb rw\n2 0 0:30 /home /srv/home rw - btrfs /dev/sdb rw",
    );
    host.write_each(
        BTRFS,
        "devices/sdb=0 devices/sdc=0 devinfo/1/missing=0 devinfo/2/missing=0",
    );
    set_errors(&host, 1, 0);
    set_errors(&host, 2, 40);
    host
}

fn set_errors(host: &TestHost, device: u32, corruptions: u32) {
    host.write(
        &format!("{BTRFS}/devinfo/{device}/error_stats"),
        format!("write_errs 0\nread_errs 0\nflush_errs 0\ncorruption_errs {corruptions}\ngeneration_errs 0"),
    );
}

#[test]
fn btrfs_errors_count_while_they_rise() {
    let mut host = btrfs_host();
    let ok = ["ok btrfs:/data: /data ok"];
    let rising = ["warning btrfs:/data: /data new errors on device 2"];
    assert_eq!(host.rounds(3), ok);
    set_errors(&host, 2, 41);
    assert_eq!(host.round(), rising);
    host.pass_hours(23);
    assert_eq!(host.round(), rising);
    host.pass_hours(2);
    assert_eq!(host.round(), ok);
    set_errors(&host, 2, 42);
    assert_eq!(host.round(), rising);
    set_errors(&host, 2, 0);
    assert_eq!(host.round(), ok);
}

#[test]
fn a_missing_btrfs_device_is_found_even_if_it_is_the_one_in_the_mount_table() {
    let mut host = btrfs_host();
    host.remove(&format!("{BTRFS}/devices/sdb"));
    host.write(&format!("{BTRFS}/devinfo/1/missing"), 1);
    assert_eq!(
        host.round(),
        ["critical btrfs:/data: /data device 1 missing"]
    );
}

#[test]
fn btrfs_on_an_old_kernel_says_what_it_cannot_see() {
    let mut host = btrfs_host();
    host.remove(&format!("{BTRFS}/devinfo"));
    assert_eq!(
        host.round(),
        ["unknown btrfs:/data: /data: btrfs error counts need Linux 5.14"]
    );
}
