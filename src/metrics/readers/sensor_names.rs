//! Names the host's temperature sensors.
//!
//! The kernel numbers chips in the order in which their drivers load, and reuses the numbers. So
//! names go by driver and place on the bus, and a name stays with its device once it is given.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::metrics::os::{Chip, SensorId};

/// The most chips of one kind that are named while the daemon runs.
const MAX_CHIPS: usize = 1024;
const CPU: &str = "cpu";
const CPU_DRIVERS: [&str; 7] = [
    "coretemp",
    "k10temp",
    "k8temp",
    "zenpower",
    "via_cputemp",
    "cpu_thermal",
    "cpu0_thermal",
];
/// The zone that repeats `coretemp`, and stands in for it where that driver is not loaded.
const PACKAGE_ZONE: &str = "x86_pkg_temp";

#[derive(Default)]
pub(super) struct Names {
    /// The sensors behind each name. The hottest of them is its value.
    pub sensors: BTreeMap<Arc<str>, Vec<SensorId>>,
    /// One name for each chip.
    pub chips: Vec<Arc<str>>,
}

/// What makes a chip the same one as before.
#[derive(Clone, PartialEq)]
enum Identity {
    /// A drive is the same one in any bay, and another drive in its bay is not.
    Serial(String),
    /// The number tells apart the chips of one device.
    Place(String, usize),
}

/// The chips of each kind that have been seen, in the order of their names. One that goes keeps its
/// number, so that no other takes its name.
#[derive(Default)]
pub(super) struct Numbering(BTreeMap<String, Vec<Identity>>);

impl Numbering {
    /// From 0. `None` if there have been too many.
    fn number(&mut self, kind: &str, identity: &Identity) -> Option<usize> {
        let seen = self.0.entry(kind.to_owned()).or_default();
        if !seen.contains(identity) && seen.len() < MAX_CHIPS {
            seen.push(identity.clone());
        }
        seen.iter().position(|known| known == identity)
    }
}

pub(super) fn assign(mut chips: Vec<Chip>, numbering: &mut Numbering) -> Names {
    for chip in &mut chips {
        chip.driver = join_words(&chip.driver, "_");
        for sensor in &mut chip.sensors {
            sensor.label = join_words(&sensor.label, "");
        }
    }
    let has_cpu_driver = chips
        .iter()
        .any(|chip| CPU_DRIVERS.contains(&chip.driver.as_str()));
    chips.retain(|chip| !chip.driver.is_empty());
    if has_cpu_driver {
        chips.retain(|chip| chip.driver != PACKAGE_ZONE);
    }
    chips.sort_by_cached_key(|chip| (kind(chip) != CPU, kind(chip).to_owned(), chip.place.clone()));

    let mut names = Names::default();
    let mut packages = 0;
    for (index, chip) in chips.iter().enumerate() {
        let identity = identify(&chips, index);
        let Some(number) = numbering.number(kind(chip), &identity) else {
            continue;
        };
        let name = match (kind(chip), number) {
            (CPU, _) => format!("{CPU}{number}"),
            (kind, 0) => kind.to_owned(),
            (kind, _) => format!("{kind}-{}", number + 1),
        };
        if kind(chip) == CPU {
            packages += 1;
            names
                .sensors
                .entry(CPU.into())
                .or_default()
                .extend(main_sensors(chip));
        }
        names.add(&name, chip);
        if let Identity::Serial(serial) = &identity {
            names.add(&format!("{}-{serial}", kind(chip)), chip);
        }
        names.chips.push(name.into());
    }
    // CPUs are sorted first.
    if packages == 1 {
        names.chips[0] = CPU.into();
    }
    names
}

impl Names {
    fn add(&mut self, name: &str, chip: &Chip) {
        self.sensors.insert(name.into(), main_sensors(chip));
        if chip.sensors.len() > 1 {
            for sensor in &chip.sensors {
                let name = format!("{name}.{}", sensor.label);
                self.sensors
                    .entry(name.into())
                    .or_default()
                    .push(sensor.id.clone());
            }
        }
    }
}

fn identify(chips: &[Chip], index: usize) -> Identity {
    let chip = &chips[index];
    // Some enclosures give all their drives one serial number, and so does a drive with two ports.
    let is_unique = || {
        chips
            .iter()
            .filter(|other| other.serial == chip.serial)
            .count()
            == 1
    };
    if let Some(serial) = chip.serial.as_deref().and_then(serial_in_name)
        && is_unique()
    {
        return Identity::Serial(serial);
    }
    let is_twin = |other: &&Chip| kind(other) == kind(chip) && other.place == chip.place;
    Identity::Place(
        chip.place.clone(),
        chips[..index].iter().filter(is_twin).count(),
    )
}

/// As it is printed on the drive, but in lower case, and with `-` for anything unusual.
fn serial_in_name(serial: &str) -> Option<String> {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || c == '_';
    let name: String = serial
        .chars()
        .map(|c| if is_plain(c) { c } else { '-' })
        .collect();
    // A small number would clash with names such as `drive-2`.
    let is_small_number = name
        .parse::<usize>()
        .is_ok_and(|number| number <= MAX_CHIPS);
    (!is_small_number).then_some(name.to_ascii_lowercase())
}

/// The first word of the chip's names.
fn kind(chip: &Chip) -> &str {
    match chip.driver.as_str() {
        driver if driver == PACKAGE_ZONE || CPU_DRIVERS.contains(&driver) => CPU,
        "drivetemp" => "drive",
        driver if driver.starts_with("pch_") => "pch",
        driver if driver.starts_with("iwlwifi") => "wifi",
        driver => driver.trim_end_matches("_thermal"),
    }
}

/// The sensors that stand for the whole chip.
fn main_sensors(chip: &Chip) -> Vec<SensorId> {
    let mut sensors = chip.sensors.iter();
    // AMD's Tctl may carry an offset, which Tdie does not.
    match sensors.find(|sensor| sensor.label == "tdie" || sensor.label.starts_with("package")) {
        Some(whole) => vec![whole.id.clone()],
        None => {
            let count = if chip.driver == "coretemp" {
                usize::MAX
            } else {
                1
            };
            chip.sensors
                .iter()
                .take(count)
                .map(|sensor| sensor.id.clone())
                .collect()
        }
    }
}

/// Letters and digits in lower case, with `separator` for whatever was between them.
fn join_words(text: &str, separator: &str) -> String {
    let words: Vec<&str> = text
        .split(|c: char| !c.is_ascii_alphanumeric())
        .filter(|word| !word.is_empty())
        .collect();
    words.join(separator).to_ascii_lowercase()
}
