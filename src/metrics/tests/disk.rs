use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use super::*;
use crate::metrics::os::Space;
use crate::metrics::readings::MAX_SHOWN;

const ROOT: &str = "1 0 8:1 / / rw - ext4 /dev/sda1 rw\n";

/// Every path is 30% full. Returns the rig, and the paths in the order in which they are measured.
fn recording(metrics: &[&str]) -> (Rig, Arc<Mutex<Vec<PathBuf>>>) {
    let measured = Arc::<Mutex<Vec<PathBuf>>>::default();
    let record = measured.clone();
    let mut rig = Rig::measuring(
        metrics,
        Box::new(move |path| {
            record.lock().unwrap().push(path.into());
            Ok(Space {
                total: 105,
                used: 30,
                free: 70,
            })
        }),
    );
    rig.demand.each.insert(GroupField {
        group: Group::Disks,
        field: Field::DiskUsage,
    });
    (rig, measured)
}

#[test]
fn each_real_file_system_is_listed_once_even_in_a_sandbox() {
    let mut rig = Rig::new(&[]);
    rig.demand.each.insert(GroupField {
        group: Group::Disks,
        field: Field::DiskUsage,
    });
    let mut table = String::from(
        "1 0 8:1 / / ro shared:1 - ext4 /dev/sda1 rw
2 1 0:5 / /proc rw - proc proc rw
3 1 8:1 /tmp/private /tmp rw - ext4 /dev/sda1 rw
4 1 8:2 /lib/faceplate /v rw - xfs /dev/sda2 rw
5 1 8:2 / /var ro - xfs /dev/sda2 rw
6 1 7:0 / /snap/core ro - squashfs /dev/loop0 ro
7 1 0:40 / /mnt/my\\040files ro - nfs4 nas:/files rw,vers=4
8 1 0:41 /@a /pool ro - btrfs /dev/sdb rw
9 1 0:41 /@b /pool/b ro - btrfs /dev/sdb rw
10 1 8:3 / /home ro - ext4 /dev/sda3 rw
11 10 0:20 /inaccessible /home ro - tmpfs tmpfs rw
12 5 0:42 / /var/lib/docker/zfs/1 rw - zfs tank/1 rw
cut short
",
    );
    table.extend((100..3000).map(|n| format!("{n} 1 0:{n} / /c/{n} rw - overlay overlay rw\n")));
    rig.write("proc/self/mountinfo", &table);
    assert_eq!(
        rig.ticks(1).members(Group::Disks),
        "/ /mnt/my files /pool /var"
    );
    assert_eq!(rig.show("disk[/var].name"), "/var");

    table.extend((3000..4000).map(|n| format!("{n} 1 0:{n} / /a/b/{n} rw - zfs tank/{n} rw\n")));
    rig.write("proc/self/mountinfo", &table);
    let members = rig.after(600.0).readings.members(Group::Disks);
    assert_eq!(members.len(), 1004);
    assert_eq!([&*members[0], &*members[MAX_SHOWN - 1]], ["/", "/var"]);
}

#[test]
fn a_dead_mount_makes_only_its_own_value_stale_and_is_tried_once() {
    let (release, dead) = crossbeam_channel::bounded::<()>(0);
    let tries = Arc::new(AtomicUsize::new(0));
    let counted = tries.clone();
    let mut rig = Rig::measuring(
        &["disk.usage", "disk[/nfs].usage"],
        Box::new(move |path| {
            if path == Path::new("/nfs") && counted.fetch_add(1, SeqCst) > 0 {
                let _ = dead.recv();
            }
            Ok(Space {
                total: 105,
                used: 30,
                free: 70,
            })
        }),
    );
    assert_eq!(rig.ticks(1).all(), "30 | 30");
    rig.stuck = 1;
    assert_eq!(rig.ticks(44).all(), "30 | 30");
    assert_eq!(rig.ticks(1).all(), "30 | --");
    let page = rig.demand.clone();
    for _ in 0..100 {
        rig.demand = Demand::default();
        rig.after(100.0).demand = page.clone();
        assert_eq!(rig.ticks(1).all(), "30 | --");
    }
    wait_for(|| tries.load(SeqCst) == 2);
    drop(release);
    rig.stuck = 0;
    assert_eq!(rig.ticks(1).all(), "30 | 30");
}

#[test]
fn traffic_on_btrfs_over_lvm_is_that_of_all_its_devices() {
    let mut rig = Rig::new(&[
        "disk[/pool/sub].read",
        "disk[/pool/sub].write",
        "disk[/poolside].read",
    ]);
    rig.write(
        "proc/self/mountinfo",
        "1 0 0:30 / / rw - zfs tank rw\n2 1 0:41 / /pool rw - btrfs /dev/mapper/vg-a rw\n",
    );
    for file in [
        "pool/sub",
        "poolside",
        "sys/fs/btrfs/1234/devices/dm-0",
        "sys/fs/btrfs/1234/devices/sdb",
    ] {
        rig.write(file, "");
    }
    rig.write("sys/class/block/dm-0/dm/name", "vg-a\n");
    for (sectors, expected) in [(0, "-- | -- | --"), (1, "1024 | -- | 2048")] {
        for device in ["dm-0", "sdb"] {
            rig.write(
                &format!("sys/class/block/{device}/stat"),
                format!("  9 9 {sectors} 9 9 9 {} 9 0\n", 2 * sectors),
            );
        }
        assert_eq!(rig.ticks(1).all(), expected);
    }
}

#[test]
fn the_admins_volumes_in_a_container_runtimes_folder_are_listed_and_containers_mounts_are_not() {
    let volumes = [
        "/run/media/ann/usb",
        "/var/lib/containers",
        "/var/lib/containers/storage",
        "/var/lib/containers/storage/volumes/images/_data",
        "/var/lib/docker/overlay2",
        "/var/lib/docker/volumes/db/_data",
        "/var/lib/kubelet",
        "/var/lib/lxd/storage-pools/default",
        "/var/snap/lxd/common/lxd/storage-pools/fast/custom/db",
    ];
    let of_containers = [
        "/etc/hosts",
        "/run/containerd/io.containerd.runtime.v2.task/k8s.io/1f/rootfs",
        "/var/lib/containers/storage/zfs/graph/1f",
        "/var/lib/docker/devicemapper/mnt/1f",
        "/var/lib/incus/storage-pools/default/virtual-machines/db",
        "/var/lib/kubelet/plugins/kubernetes.io/csi/1f/globalmount",
        "/var/lib/kubelet/pods/1f/volumes/kubernetes.io~csi/pvc/mount",
        "/var/snap/lxd/common/lxd/storage-pools/fast/containers/web",
    ];
    let (mut rig, _) = recording(&[]);
    let mut table = ROOT.to_owned();
    for (n, point) in volumes.iter().chain(&of_containers).enumerate() {
        table += &format!("{n} 1 253:{n} / {point} rw - xfs /dev/dm-{n} rw\n");
    }
    rig.write("proc/self/mountinfo", table);
    assert_eq!(
        rig.ticks(1).members(Group::Disks),
        format!("/ {}", volumes.join(" "))
    );
}

#[test]
fn a_disk_that_turns_read_only_stays_listed_and_one_that_is_meant_to_be_is_not() {
    let table = |options: &str| {
        format!(
            "{ROOT}2 1 8:2 / /data ro - ext4 /dev/sda2 {options}\n\
             3 1 8:3 / /archive ro - ext4 /dev/sda3 ro\n\
             4 1 7:0 / /image ro - squashfs /dev/loop0 ro\n"
        )
    };
    let (mut rig, _) = recording(&[]);
    rig.write("proc/self/mountinfo", table("rw,errors=remount-ro"));
    assert_eq!(rig.ticks(1).members(Group::Disks), "/ /data");
    for options in ["ro,errors=remount-ro", "rw,emergency_ro"] {
        rig.write("proc/self/mountinfo", table(options));
        assert_eq!(rig.after(600.0).members(Group::Disks), "/ /data");
        assert_eq!(rig.show("disk[/data].usage"), "30");
    }

    // A daemon that starts afterwards learns from fstab what was meant.
    let (mut rig, _) = recording(&[]);
    rig.write("proc/self/mountinfo", table("ro"));
    rig.write(
        "etc/fstab",
        "#a /archive ext4 rw\na /archive ext4 noatime,ro 0 2\n\
         b /data ext4 errors=remount-ro 0 2\nc /image squashfs loop\n",
    );
    assert_eq!(rig.ticks(1).members(Group::Disks), "/ /data");
}

#[test]
fn a_device_stands_for_its_file_system_and_never_for_dev() {
    let (mut rig, measured) = recording(&[
        "disk[/dev/disk/by-label/data].usage",
        "disk[/dev/sdb1].usage",
        "disk[/dev/sdz9].usage",
    ]);
    rig.demand.each.clear();
    rig.write("dev/sdb1", "");
    std::os::unix::fs::symlink("../../sdb1", rig.path("dev/disk/by-label/data")).unwrap();
    let mounts = "2 1 0:5 / /dev rw - devtmpfs udev rw\n3 1 8:17 / /data rw - xfs /dev/sdb1 rw\n";
    rig.write("proc/self/mountinfo", format!("{ROOT}{mounts}"));
    assert_eq!(rig.ticks(1).all(), "30 | 30 | --");
    assert_eq!(*measured.lock().unwrap(), [Path::new("/data")]);
}

#[test]
fn a_mount_point_that_is_not_utf8_is_measured_under_its_real_name() {
    use std::os::unix::ffi::OsStrExt;
    let (mut rig, measured) = recording(&[]);
    let line = b"2 1 8:2 / /mnt/caf\xe9 rw - ext4 /dev/sda2 rw\n";
    fs::write(
        rig.path("proc/self/mountinfo"),
        [ROOT.as_bytes(), line].concat(),
    )
    .unwrap();
    assert_eq!(rig.ticks(1).members(Group::Disks), r"/ /mnt/caf\xe9");
    assert_eq!(rig.show(r"disk[/mnt/caf\xe9].usage"), "30");
    let is_real_name = |path: &PathBuf| path.as_os_str().as_bytes() == b"/mnt/caf\xe9";
    assert!(measured.lock().unwrap().iter().any(is_real_name));
}

#[test]
fn an_automount_is_left_alone_for_twice_its_idle_timeout_and_keeps_its_value() {
    let (mut rig, measured) = recording(&["disk[/net/nas/sub].free"]);
    let mounts = "2 1 0:50 / /net rw - autofs /etc/auto.net rw,fd=6,timeout=300,indirect\n\
                  3 2 0:51 / /net/nas rw - nfs4 nas:/ rw\n\
                  4 1 0:52 / /boot rw - autofs systemd-1 rw,fd=7,timeout=0,direct\n\
                  5 4 8:2 / /boot rw - vfat /dev/sda2 rw\n";
    rig.write("proc/self/mountinfo", format!("{ROOT}{mounts}"));
    rig.ticks(1);
    for _ in 0..20 {
        assert_eq!(rig.after(30.0).show("disk[/net/nas].usage"), "30");
    }
    let count = |path: &str| {
        let measured = measured.lock().unwrap();
        measured
            .iter()
            .filter(|measured| *measured == Path::new(path))
            .count()
    };
    assert_eq!(["/net/nas", "/net/nas/sub", "/boot"].map(count), [1, 1, 21]);
    rig.after(30.0);
    assert_eq!(count("/net/nas"), 2);
}

#[test]
fn a_mount_table_that_hangs_costs_no_disk_its_figures() {
    let (mut rig, _) = recording(&["disk[/var].usage"]);
    rig.write("proc/self/mountinfo", "");
    let _blocked = Blocked::new(&rig.path("proc/self/mountinfo"));
    rig.stuck = 1;
    assert_eq!(rig.ticks(2).all(), "30");
    assert_eq!(rig.show("disk[/].usage"), "30");
}

#[test]
fn alerts_watch_every_disk_and_pages_cost_only_the_first_32() {
    let (mut rig, _) = recording(&[]);
    rig.demand.watched = rig.demand.each.clone();
    rig.demand.each.insert(GroupField {
        group: Group::Disks,
        field: Field::DiskFree,
    });
    let line = |n| format!("{n} 1 0:{n} / /tank/{n} rw - zfs tank/{n} rw\n");
    rig.write(
        "proc/self/mountinfo",
        ROOT.to_owned() + &(1..=300).map(line).collect::<String>(),
    );
    rig.ticks(1);
    let count = |field| {
        rig.readings
            .iter(rig.now)
            .filter(|(metric, _)| metric.field == field)
            .count()
    };
    assert_eq!(
        [Field::DiskUsage, Field::DiskFree].map(count),
        [301, MAX_SHOWN]
    );
}
