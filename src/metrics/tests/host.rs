//! iowait and processes. What `sysinfo` gives is tested in `this_host`.

use super::*;

/// Each core has been busy, idle and waiting for these ticks.
fn stat(rig: &Rig, cores: std::ops::Range<u64>, [busy, idle, iowait]: [u64; 3]) {
    let line = |name: String, n: u64| {
        format!(
            "{name} {} 0 0 {} {} 0 0 0 {} 0\n",
            busy * n,
            idle * n,
            iowait * n,
            busy * n
        )
    };
    let each: String = cores
        .clone()
        .map(|core| line(format!("cpu{core}"), 1))
        .collect();
    rig.write(
        "proc/stat",
        format!(
            "{}{each}intr 1 2 3\n",
            line("cpu ".into(), cores.count() as u64)
        ),
    );
}

#[test]
fn each_of_256_cores_has_its_own_iowait() {
    let mut rig = Rig::new(&["cpu.iowait", "cpu[255].iowait", "cpu[256].iowait"]);
    stat(&rig, 0..256, [1000, 1000, 0]);
    assert_eq!(rig.ticks(1).all(), "-- | -- | --");
    stat(&rig, 0..256, [1025, 1065, 10]);
    assert_eq!(rig.ticks(1).all(), "10 | 10 | --");
}

#[test]
fn cores_going_offline_and_iowait_running_back_give_no_wild_values() {
    let mut rig = Rig::new(&["cpu.iowait", "cpu[3].iowait"]);
    stat(&rig, 0..4, [1000, 1000, 50]);
    rig.ticks(1);
    stat(&rig, 0..4, [1050, 1060, 40]);
    assert_eq!(rig.ticks(1).all(), "0 | 0");
    stat(&rig, 0..2, [1100, 1110, 40]);
    assert_eq!(rig.ticks(1).all(), "0 | --");
}

#[test]
fn zfs_cache_above_its_minimum_is_not_used_memory() {
    let mut rig = Rig::new(&["memory.total", "memory.used", "memory.free"]);
    let arcstats = |rig: &Rig, size: u64| {
        let text = format!(
            "9 1 0x01 147 39984 5 6\nname type data\nc_min 4 1000\nsize 4 {size}\nl2_size 4 7\n"
        );
        rig.write("proc/spl/kstat/zfs/arcstats", text);
    };
    assert_eq!(rig.os.hidden_cache(), None);
    assert_ne!(rig.ticks(1).show("memory.used"), "0");
    for (size, reclaimable) in [(5000, 4000), (900, 0)] {
        arcstats(&rig, size);
        assert_eq!(rig.os.hidden_cache(), Some(reclaimable));
    }
    // More than this host can be using.
    arcstats(&rig, 1 << 60);
    assert_eq!(rig.after(30.0).show("memory.used"), "0");
    assert_eq!(rig.show("memory.free"), rig.show("memory.total"));
}

#[test]
fn processes_are_ranked_by_recent_use_and_a_reused_id_starts_afresh() {
    let mut rig = Rig::new(&[
        "process.count",
        "process.name",
        "process[2].name",
        "process.pid",
        "process[4].pid",
    ]);
    let process = |rig: &Rig, pid: u32, name: &str, ticks: u64, born: u64| {
        rig.write(
            &format!("proc/{pid}/stat"),
            format!(
                "{pid} ({name}) S 1 1 1 0 -1 0 0 0 0 0 {ticks} 0 0 0 20 0 1 0 {born} 9 {pid} 0\n"
            ),
        );
    };
    process(&rig, 1, "init", 900_000, 1);
    process(&rig, 20, "a) (b", 100, 5);
    process(&rig, 30, "old", 5000, 6);
    rig.ticks(4);
    process(&rig, 20, "a) (b", 700, 5);
    process(&rig, 30, "new", 30, 99);
    assert_eq!(rig.ticks(3).all(), "3 | a) (b | new | 20 | --");
    rig.demand.metrics.insert(Field::ProcessCpu.into());
    assert_eq!(rig.after(0.0).show("process.cpu"), "200");
}

#[test]
fn a_crowded_host_is_scanned_less_often_and_never_goes_stale() {
    let mut rig = Rig::new(&["process.name"]);
    let process = |rig: &Rig, pid: u32, name: &str| {
        let stat = format!("{pid} ({name}) S 1 1 1 0 -1 0 0 0 0 0 0 0 0 0 20 0 1 0 1 9 {pid} 0\n");
        rig.write(&format!("proc/{pid}/stat"), stat);
    };
    for pid in 1..=3000 {
        process(&rig, pid, "old");
    }
    assert_eq!(rig.ticks(2).all(), "old");
    process(&rig, 3000, "new");
    assert_eq!(rig.ticks(5).all(), "old");
    assert_eq!(rig.ticks(4).all(), "new");
}
