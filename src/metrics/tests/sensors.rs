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
        rig.demand.each.insert(GroupField {
            group: Group::HostSensors,
            field: Field::Temp,
        });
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

#[test]
fn a_sensor_that_reports_a_fault_has_no_value() {
    let mut rig = Rig::new(&["temp[lm90]"]);
    rig.demand.urgent = rig.demand.metrics.clone();
    let fault = rig
        .chip(0, "i2c/0-004c", "lm90", &[("", 25)])
        .with_file_name("temp1_fault");
    for (flag, shown) in [("0\n", "25"), ("1\n", "--"), ("0\n", "25")] {
        fs::write(&fault, flag).unwrap();
        assert_eq!(rig.ticks(1).all(), shown);
    }
}

impl Rig {
    /// A drive on the one controller. Returns its device's folder.
    fn drive(&self, number: u32, bay: u32, serial: Option<&str>, celsius: i32) -> PathBuf {
        let device = format!("pci/0000:03:00.0/host0/target0:0:{bay}/0:0:{bay}:0");
        let _ = fs::remove_file(self.path(&format!("sys/class/hwmon/hwmon{number}")));
        self.chip(number, &device, "drivetemp", &[("", celsius)]);
        if let Some(serial) = serial {
            self.write(
                &format!("sys/devices/{device}/vpd_pg80"),
                format!("\0\0\0\x14{serial:>20}"),
            );
        }
        self.path(&format!("sys/devices/{device}"))
    }
}

#[test]
fn a_pulled_drives_name_goes_neither_to_its_neighbour_nor_to_its_successor() {
    for serials in [[Some("HOT"), Some("COOL"), Some("NEW")], [None; 3]] {
        let mut rig = Rig::new(&["temp[drive]", "temp[drive-2]", "temp[drive-3]"]);
        rig.demand.urgent = rig.demand.metrics.clone();
        let hot = rig.drive(0, 0, serials[0], 60);
        rig.drive(1, 1, serials[1], 30);
        assert_eq!(rig.ticks(1).all(), "60 | 30 | --");
        fs::remove_dir_all(hot).unwrap();
        assert_eq!(rig.ticks(3).all(), "-- | 30 | --");
        // Only a serial number can tell a new drive in the same bay from the old one.
        let bay = if serials[2].is_some() { 0 } else { 2 };
        rig.drive(0, bay, serials[2], 20);
        assert_eq!(rig.ticks(1).all(), "-- | 30 | --");
        assert_eq!(rig.after(30.0).all(), "-- | 30 | 20");
    }
}

#[test]
fn a_drive_keeps_its_name_in_another_bay() {
    let mut rig = Rig::new(&["temp[drive]", "temp[drive-2]"]);
    let moved = rig.drive(0, 0, Some("A"), 60);
    rig.drive(1, 1, Some("B"), 30);
    rig.ticks(1);
    fs::remove_dir_all(moved).unwrap();
    rig.drive(0, 7, Some("A"), 55);
    assert_eq!(rig.after(30.0).all(), "55 | 30");
}

#[test]
fn a_name_with_a_serial_number_is_the_same_at_every_boot() {
    for [first, second] in [[0, 1], [1, 0]] {
        let mut rig = Rig::new(&["temp[drive-WD-WCC4N1]", "temp[nvme-S4EWNX0.sensor1]"]);
        rig.drive(first, first, Some("WD-WCC4N1"), 60);
        rig.drive(second, second, Some("WD-WCC4N2"), 30);
        let controller = format!("pci/0000:0{first}:00.0/nvme/nvme{second}");
        rig.chip(
            2,
            &controller,
            "nvme",
            &[("Composite", 40), ("Sensor 1", 45)],
        );
        rig.write(
            &format!("sys/devices/{controller}/serial"),
            "S4EWNX0     \n",
        );
        assert_eq!(rig.ticks(1).all(), "60 | 45");
    }
}

#[test]
fn the_hottest_of_sixty_drives_counts() {
    let mut rig = Rig::new(&["temp", "temp.name"]);
    for bay in 0..60 {
        rig.drive(
            bay,
            bay,
            Some("same for all"),
            if bay == 59 { 70 } else { 30 },
        );
    }
    assert_eq!(rig.ticks(1).all(), "70 | drive-60");
}
