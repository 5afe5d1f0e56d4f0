use super::*;
use crate::metrics::value::Unit;

impl Rig {
    /// Returns the first input's file.
    fn chip(&self, number: u32, device: &str, driver: &str, inputs: &[(&str, i32)]) -> PathBuf {
        let folder = format!("sys/devices/{device}/hwmon/hwmon{number}");
        self.write(&format!("{folder}/name"), driver);
        for (input, (label, celsius)) in (1..).zip(inputs) {
            self.write(&format!("{folder}/temp{input}_label"), label);
            self.write(&format!("{folder}/temp{input}_input"), celsius * 1000);
        }
        std::os::unix::fs::symlink(
            self.path(&folder),
            self.path(&format!("sys/class/hwmon/hwmon{number}")),
        )
        .unwrap();
        self.path(&format!("{folder}/temp1_input"))
    }

    fn zone(&self, number: u32, kind: &str, celsius: i32) {
        self.write(
            &format!("sys/class/thermal/thermal_zone{number}/type"),
            kind,
        );
        self.write(
            &format!("sys/class/thermal/thermal_zone{number}/temp"),
            celsius * 1000,
        );
    }
}

#[test]
fn names_do_not_depend_on_the_order_in_which_drivers_load() {
    for [a, b, c, d] in [[0, 1, 2, 3], [3, 2, 1, 0]] {
        let mut rig = Rig::new(&[
            "temp",
            "temp[cpu]",
            "temp[cpu0.core1]",
            "temp[nvme]",
            "temp[nvme-2]",
            "temp.name",
        ]);
        rig.demand.each.insert((Group::HostSensors, Field::Temp));
        rig.chip(
            a,
            "platform/coretemp.0",
            "coretemp",
            &[("Package id 0", 50), ("Core 1", 48)],
        );
        rig.chip(
            b,
            "platform/coretemp.1",
            "coretemp",
            &[("Package id 1", 60), ("Core 1", 58)],
        );
        rig.chip(
            c,
            &format!("pci/0000:01:00.0/nvme/nvme{c}"),
            "nvme",
            &[("Composite", -5)],
        );
        rig.chip(
            d,
            &format!("pci/0000:02:00.0/nvme/nvme{d}"),
            "nvme",
            &[("Composite", 70)],
        );
        rig.zone(0, "x86_pkg_temp", 99);
        rig.zone(1, "acpitz", 27);
        assert_eq!(rig.ticks(1).all(), "70 | 60 | 48 | -5 | 70 | nvme-2");
        assert_eq!(
            rig.members(Group::HostSensors),
            "cpu0 cpu1 acpitz nvme nvme-2"
        );

        fs::remove_dir_all(rig.path("sys/devices/pci/0000:01:00.0")).unwrap();
        assert_eq!(rig.after(30.0).all(), "70 | 60 | 48 | -- | 70 | nvme-2");
    }
}

#[test]
fn a_blocked_sensor_that_a_fan_follows_is_stale_in_three_seconds_and_alone() {
    let mut rig = Rig::new(&["temp", "temp[cpu]", "temp[drive]"]);
    rig.demand.urgent = rig.demand.metrics.clone();
    let cpu = rig.chip(0, "pci/18.3", "k10temp", &[("Tctl", 40)]);
    let drive = rig.chip(1, "pci/ata1/host0", "drivetemp", &[("", 45)]);
    assert_eq!(rig.ticks(1).all(), "45 | 40 | 45");
    let _blocked = Blocked::new(&drive);
    rig.stuck = 1;
    fs::write(cpu, "41500\n").unwrap();
    assert_eq!(rig.ticks(1).all(), "45 | 41.5 | 45");
    assert_eq!(rig.ticks(2).all(), "-- | 41.5 | --");
    rig.demand.urgent.clear();
    assert_eq!(rig.ticks(10).all(), "41.5 | 41.5 | --");
}

#[test]
fn an_unconnected_input_has_no_value() {
    let mut rig = Rig::new(&["temp[nct6775]", "temp[nct6775.auxtin0]"]);
    rig.chip(
        0,
        "platform/nct6775.656",
        "nct6775",
        &[("SYSTIN", 30), ("AUXTIN0", -128)],
    );
    assert_eq!(rig.ticks(1).all(), "30 | --");
}

#[test]
fn probes_are_left_alone_even_under_a_host_sensors_name() {
    let mut rig = Rig::new(&["temp[cpu]", "temp[inlet]"]);
    rig.zone(0, "cpu-thermal", 55);
    for metric in rig.demand.metrics.clone() {
        rig.readings.set(
            metric,
            Value::Number(21.0, Unit::Celsius),
            rig.now + 60 * SECOND,
        );
    }
    rig.readings.set_members(Group::Probes, vec!["cpu".into()]);
    assert_eq!(rig.ticks(1).all(), "21 | 21");
    rig.readings.set_members(Group::Probes, Vec::new());
    assert_eq!(rig.ticks(1).all(), "55 | 21");
}
