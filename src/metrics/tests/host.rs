use super::*;

#[test]
fn names_and_versions_are_short() {
    let mut rig = Rig::new(&[
        "host.name",
        "host.short",
        "host.os",
        "host.kernel",
        "host.uptime",
        "load.15",
    ]);
    rig.write("proc/sys/kernel/hostname", "db1.example.org\n");
    rig.write("proc/sys/kernel/osrelease", "6.12.0\n");
    rig.write(
        "etc/os-release",
        "PRETTY_NAME=\"Debian GNU/Linux 13\"\nNAME=\"Debian GNU/Linux\"\nVERSION_ID=\"13\"\n",
    );
    rig.write("proc/uptime", "86400.73 1.00\n");
    rig.write("proc/loadavg", "0.10 0.20 301.50 1/99 1234\n");
    assert_eq!(
        rig.ticks(1).all(),
        "db1.example.org | db1 | Debian 13 | 6.12.0 | 86400 | 301.5"
    );
    rig.write("proc/sys/kernel/hostname", "db2\n");
    assert_eq!(rig.ticks(5).show("host.short"), "db2");
}

#[test]
fn two_terabytes_and_no_swap() {
    let mut rig = Rig::new(&["memory.total", "memory.used", "memory.usage", "swap.usage"]);
    rig.write("proc/meminfo", "MemTotal:  2147483648 kB\nMemFree: 1 kB\nMemAvailable: 536870912 kB\nSwapCached: 0 kB\nSwapTotal: 0 kB\nSwapFree: 0 kB\n");
    assert_eq!(rig.ticks(1).all(), "2199023255552 | 1649267441664 | 75 | 0");
    rig.write("proc/meminfo", "nonsense");
    assert_eq!(rig.ticks(1).all(), "-- | -- | -- | --");
}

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
fn each_of_256_cores_has_its_own_usage() {
    let mut rig = Rig::new(&["cpu.usage", "cpu.iowait", "cpu.cores"]);
    rig.demand.each.insert((Group::Cores, Field::CpuUsage));
    stat(&rig, 0..256, [1000, 1000, 0]);
    assert_eq!(rig.ticks(1).all(), "-- | -- | 256");
    stat(&rig, 0..256, [1025, 1065, 10]);
    assert_eq!(rig.ticks(1).all(), "25 | 10 | 256");
    assert_eq!(rig.show("cpu[255].usage"), "25");
}

#[test]
fn cores_going_offline_and_iowait_running_back_give_no_wild_values() {
    let mut rig = Rig::new(&["cpu.usage", "cpu[3].usage", "cpu.cores"]);
    stat(&rig, 0..4, [1000, 1000, 50]);
    rig.ticks(1);
    stat(&rig, 0..4, [1050, 1060, 40]);
    assert_eq!(rig.ticks(1).all(), "50 | 50 | 4");
    stat(&rig, 0..2, [1100, 1110, 40]);
    assert_eq!(rig.ticks(1).all(), "50 | -- | 4");
    stat(&rig, 0..2, [1140, 1470, 40]);
    assert_eq!(rig.after(4.0).all(), "10 | -- | 2");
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
    (1..=3000).for_each(|pid| process(&rig, pid, "old"));
    assert_eq!(rig.ticks(2).all(), "old");
    process(&rig, 3000, "new");
    assert_eq!(rig.ticks(5).all(), "old");
    assert_eq!(rig.ticks(4).all(), "new");
}
