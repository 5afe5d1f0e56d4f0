use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use super::*;
use crate::metrics::disk::Space;
use crate::metrics::mounts::MAX_DISKS;

#[test]
fn each_real_file_system_is_listed_once_even_in_a_sandbox() {
    let mut rig = Rig::new(&[]);
    rig.demand.each.insert((Group::Disks, Field::DiskUsage));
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
    assert_eq!(
        (members.len(), &*members[0], &*members[MAX_DISKS - 1]),
        (MAX_DISKS, "/", "/var")
    );
}

#[test]
fn a_dead_mount_makes_only_its_own_value_stale_and_is_tried_once() {
    let (release, dead) = crossbeam_channel::bounded::<()>(0);
    let tries = Arc::new(AtomicUsize::new(0));
    let counted = tries.clone();
    let mut rig = Rig::measuring(
        &["disk.usage", "disk[/nfs].usage"],
        Arc::new(move |path| {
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
