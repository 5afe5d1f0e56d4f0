//! Both sides of the OS boundary on the machine that runs the tests.

use super::*;
use crate::metrics::files;
use crate::metrics::os::portable::{Portable, chips_from_labels};

/// Every metric of this host, once those in `names` all have a value. Returns the moment too.
fn read_host(os: Arc<dyn Os>, names: &str) -> (Readings, Instant) {
    let metrics: Vec<Metric> = names.split(' ').map(|name| name.parse().unwrap()).collect();
    let mut demand = Demand::everything(Vec::new());
    demand.metrics.extend(metrics.iter().cloned());
    let mut collector = Collector::with(&os, &Workers::threads_only());
    collector.demand(demand);
    let mut readings = Readings::default();
    let mut now = Instant::now();
    wait_for(|| {
        collector.settle(&mut readings, SECOND);
        now = Instant::now();
        metrics
            .iter()
            .all(|metric| readings.get(metric, now).is_some())
    });
    (readings, now)
}

const BASICS: &str = "host.name host.os host.kernel host.uptime host.time cpu.usage cpu.cores \
    load.1 memory.used swap.usage net[lo].rx net[lo].state net[lo].ip net[lo].prefix \
    disk.usage disk[/].total process.count process[1].name process[1].cpu";

#[test]
fn sysinfo_gives_each_metric_its_documented_meaning() {
    let (readings, now) = read_host(crate::metrics::os::native(), BASICS);
    let text = |name: &str| {
        readings
            .get(&name.parse().unwrap(), now)
            .unwrap()
            .plain_text()
    };
    let number = |name: &str| readings.number(&name.parse().unwrap(), now).unwrap();
    assert_eq!(
        *text("host.name"),
        files::text("/proc/sys/kernel/hostname").unwrap()
    );
    assert_eq!(
        *text("host.kernel"),
        files::text("/proc/sys/kernel/osrelease").unwrap()
    );

    let meminfo = files::text("/proc/meminfo").unwrap();
    let bytes = |key: &str| {
        let line = meminfo.lines().find(|line| line.starts_with(key)).unwrap();
        let [_, kibibytes] = files::words(line).unwrap();
        kibibytes.parse::<f64>().unwrap() * 1024.0
    };
    assert_eq!(number("memory.total"), bytes("MemTotal:"));
    assert_eq!(number("swap.total"), bytes("SwapTotal:"));
    assert_eq!(
        number("memory.used") + number("memory.free"),
        number("memory.total")
    );

    let stat = fs::read_to_string("/proc/stat").unwrap();
    let names = stat
        .lines()
        .filter_map(|line| line.split(' ').next()?.strip_prefix("cpu"));
    let cores: Vec<&str> = names.filter(|number| !number.is_empty()).collect();
    assert_eq!(readings.members(Group::Cores).join(" "), cores.join(" "));
    assert_eq!(number("cpu.cores"), cores.len() as f64);
    assert!((0.0..=100.0).contains(&number("cpu.usage")));
}

#[test]
fn the_portable_side_agrees_with_the_linux_one() {
    let (linux, linux_now) = read_host(crate::metrics::os::native(), BASICS);
    let (portable, portable_now) = read_host(Arc::new(Portable::default()), BASICS);
    for name in [
        "net[lo].state",
        "net[lo].ip",
        "net[lo].prefix",
        "net[lo].mac",
    ] {
        let metric = name.parse().unwrap();
        assert_eq!(
            portable.get(&metric, portable_now),
            linux.get(&metric, linux_now),
            "{name}"
        );
    }
    assert_eq!(&*portable.members(Group::Disks)[0], "/");
    for field in [Field::CpuIowait, Field::NetGateway] {
        assert_eq!(portable.get(&field.into(), portable_now), None);
    }
}

#[test]
fn both_sides_find_this_process() {
    let name = files::text("/proc/self/comm").unwrap();
    let sides: [Arc<dyn Os>; 2] = [crate::metrics::os::native(), Arc::new(Portable::default())];
    for os in sides {
        let mut found = Vec::new();
        os.for_each_process(&mut |process| {
            if process.pid == std::process::id() && process.resident_bytes > 0 {
                found.push(process.name.to_owned());
            }
        })
        .unwrap();
        assert_eq!(found, [name.as_str()]);
    }
}

#[test]
fn freebsds_cores_are_one_chip() {
    let chips = chips_from_labels(["CPU 10", "CPU 2", "acpitz"].map(String::from).into());
    let drivers: Vec<&str> = chips.iter().map(|chip| chip.driver.as_str()).collect();
    assert_eq!(drivers, ["acpitz", "coretemp"]);
    let ids: Vec<&str> = chips[1]
        .sensors
        .iter()
        .map(|sensor| &*sensor.id.0)
        .collect();
    assert_eq!(ids, ["CPU 2", "CPU 10"]);
}
