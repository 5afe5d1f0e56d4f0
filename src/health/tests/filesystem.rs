use nix::errno::Errno;

use super::{NOTHING, TestHost, wall_time};
use crate::health::host::Inodes;

const OK: [&str; 1] = ["ok filesystem:/data: /data ok"];
const EXT4: &str = "sys/fs/ext4/sdb1";

fn data(mount_flag: &str, options: &str) -> String {
    format!("30 1 8:17 / /data {mount_flag},relatime shared:1 - ext4 /dev/sdb1 {options}")
}

fn host_with(table: &str) -> TestHost {
    let host = TestHost::new();
    host.write("proc/self/mountinfo", table);
    host
}

fn set_inodes(host: &TestHost, point: &str, free: Result<u64, Errno>) {
    let inodes = free.map(|free| Inodes { total: 1000, free });
    let mut stand_ins = host.stand_ins.lock().unwrap();
    stand_ins.inodes.insert(host.path(point), inodes);
}

#[test]
fn read_only_on_purpose_is_quiet() {
    let mut host = host_with(&format!(
        "{}\n\
         31 1 7:0 / /snap/core/1 ro - squashfs /dev/loop0 ro\n\
         32 1 8:33 / /sandboxed ro - xfs /dev/sdc1 rw\n\
         33 1 8:17 /part /bound rw - ext4 /dev/sdb1 ro",
        data("ro", "ro")
    ));
    set_inodes(&host, "data", Ok(0));
    assert_eq!(
        host.rounds(2),
        [
            "ok filesystem:/data: /data ok, mounted ro",
            "ok filesystem:/sandboxed: /sandboxed ok",
        ]
    );
}

#[test]
fn a_file_system_that_the_kernel_stopped_is_found_at_the_first_look() {
    for options in ["ro,errors=remount-ro", "rw,errors=remount-ro,emergency_ro"] {
        let mut host = host_with(&data("rw", options));
        let fault = ["critical filesystem:/data: /data turned read-only"];
        assert_eq!(host.round(), fault);
        host.reload();
        assert_eq!(host.round(), fault);
    }
}

#[test]
fn a_remount_is_a_warning_until_a_reload_unless_fstab_expects_it() {
    let mut host = host_with(&data("rw", "rw"));
    assert_eq!(host.round(), OK);
    host.write("proc/self/mountinfo", data("ro", "ro"));
    assert_eq!(
        host.rounds(2),
        ["warning filesystem:/data: /data turned read-only"]
    );
    host.write("etc/fstab", "#/dev/sdb1 /data ext4 ro 0 2");
    host.round();
    assert_eq!(host.alerts(), ["warning filesystem:/data"]);
    host.write("etc/fstab", "/dev/sdb1\t/data ext4 noatime,ro 0 2");
    host.round();
    assert_eq!(host.alerts(), NOTHING);
    host.remove("etc/fstab");
    host.reload();
    host.round();
    assert_eq!(host.alerts(), NOTHING);
}

#[test]
fn new_ext4_errors_last_until_fsck_although_the_table_says_rw() {
    let mut host = host_with(&data("rw", "rw"));
    host.write_each(EXT4, "errors_count=4 last_error_time=1500000000");
    assert_eq!(host.rounds(2), OK);
    host.write_each(EXT4, "errors_count=5");
    let fault = ["critical filesystem:/data: /data has 5 ext4 errors"];
    assert_eq!(host.round(), fault);
    host.pass_hours(100);
    host.reload();
    assert_eq!(host.round(), fault);
    host.write_each(EXT4, "errors_count=0");
    assert_eq!(host.round(), OK);
    host.write_each(EXT4, "errors_count=1");
    host.round();
    assert_eq!(host.alerts(), ["critical filesystem:/data"]);
}

#[test]
fn ext4_errors_since_the_boot_are_new_to_a_daemon_that_has_just_started() {
    let days_ago = |days: u64| wall_time() - days * 86_400;
    for (error_time, alerts) in [(days_ago(5), 1), (days_ago(15), 0)] {
        let mut host = host_with(&data("rw", "rw"));
        host.write("proc/stat", format!("cpu 1 2\nbtime {}", days_ago(10)));
        host.write_each(
            EXT4,
            &format!("errors_count=1 last_error_time={error_time}"),
        );
        host.round();
        assert_eq!(host.alerts().len(), alerts);
    }
}

#[test]
fn inodes_warn_before_they_run_out() {
    let mut host = host_with(&data("rw", "rw"));
    for (free, expected) in [
        (60, OK[0]),
        (50, "warning filesystem:/data: /data inodes 95% used"),
        (60, "warning filesystem:/data: /data inodes 94% used"),
        (0, "critical filesystem:/data: /data out of inodes"),
        (80, OK[0]),
    ] {
        set_inodes(&host, "data", Ok(free));
        assert_eq!(host.round(), [expected]);
    }
}

#[test]
fn made_up_figures_are_not_believed_and_automounts_are_not_touched() {
    let mut host = host_with(
        "1 0 0:40 / /share rw - cifs //files/share rw\n\
         2 0 0:41 / /auto rw - autofs systemd-1 rw,timeout=60\n\
         3 2 0:42 / /auto rw - nfs4 files:/auto rw\n\
         4 0 0:43 / /home/ann/remote rw - fuse.sshfs ann@files: rw",
    );
    set_inodes(&host, "share", Ok(0));
    set_inodes(&host, "auto", Err(Errno::ESTALE));
    set_inodes(&host, "home/ann/remote", Err(Errno::EACCES));
    let lines = host.round();
    assert_eq!(lines.len(), 3);
    assert!(lines.iter().all(|line| line.starts_with("ok")), "{lines:?}");
}

#[test]
fn a_tmpfs_is_listed_only_when_it_is_short_of_inodes() {
    let mut host = host_with("1 0 0:40 / /tmp rw - tmpfs tmpfs rw");
    assert_eq!(host.round(), NOTHING);
    set_inodes(&host, "tmp", Ok(0));
    assert_eq!(
        host.round(),
        ["critical filesystem:/tmp: /tmp out of inodes"]
    );
    set_inodes(&host, "tmp", Ok(900));
    assert_eq!(host.round(), NOTHING);
}

#[test]
fn a_dead_mount_is_a_fault_and_a_closed_one_is_unknown() {
    let point = "srv/exports/customers/archive-2019";
    let mut host = host_with(&format!("1 0 0:40 / /{point} rw - nfs4 files:/a rw"));
    set_inodes(&host, point, Err(Errno::EACCES));
    assert!(host.round()[0].starts_with("unknown"));
    set_inodes(&host, point, Err(Errno::ESTALE));
    assert_eq!(
        host.round(),
        [format!(
            "critical filesystem:/{point}: /srv/..chive-2019 is not working"
        )]
    );
}
