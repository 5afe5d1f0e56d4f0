//! Finds the host's temperature sensors in hwmon and the thermal zones, and names them. It reads no temperature.
//!
//! The kernel numbers chips in the order their drivers load, so names go by driver and place on the bus instead.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::files;

pub(crate) const MAX_LISTED: usize = 32;
const MAX_CHIPS: usize = 256;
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
pub(crate) struct Found {
    /// Each name's files, in millidegrees. The hottest counts.
    pub inputs: BTreeMap<Arc<str>, Vec<Arc<Path>>>,
    /// One name for each chip.
    pub main: Vec<Arc<str>>,
}

/// The chips of each kind that have been seen. One that goes keeps its number, so that no other takes its name.
#[derive(Default)]
pub(crate) struct Numbering(BTreeMap<String, Vec<String>>);

impl Numbering {
    fn number(&mut self, kind: &str, place: String) -> Option<usize> {
        let places = self.0.entry(kind.to_owned()).or_default();
        if !places.contains(&place) && places.len() < MAX_CHIPS {
            places.push(place.clone());
        }
        places.iter().position(|known| *known == place)
    }
}

struct Chip {
    driver: String,
    /// Its device's path, as a sort key.
    place: String,
    /// Labels and files, in the chip's own order.
    inputs: Vec<(String, Arc<Path>)>,
}

impl Chip {
    fn kind(&self) -> &str {
        match self.driver.as_str() {
            driver if driver == PACKAGE_ZONE || CPU_DRIVERS.contains(&driver) => CPU,
            "drivetemp" => "drive",
            driver if driver.starts_with("pch_") => "pch",
            driver if driver.starts_with("iwlwifi") => "wifi",
            driver => driver.trim_end_matches("_thermal"),
        }
    }

    fn main(&self) -> Vec<Arc<Path>> {
        // AMD's Tctl may carry an offset, which Tdie does not.
        let whole = self
            .inputs
            .iter()
            .find(|(label, _)| label == "tdie" || label.starts_with("package"));
        match whole {
            None if self.driver == "coretemp" => {
                self.inputs.iter().map(|(_, file)| file.clone()).collect()
            }
            _ => whole
                .or(self.inputs.first())
                .map(|(_, file)| file.clone())
                .into_iter()
                .collect(),
        }
    }
}

pub(crate) fn find(root: &Path, numbering: &mut Numbering) -> Found {
    let mut chips: Vec<Chip> = folders(root, "sys/class/hwmon", "hwmon")
        .filter_map(|folder| hwmon(&folder))
        .collect();
    let has_cpu = chips.iter().any(|chip| chip.kind() == CPU);
    let zones: Vec<Chip> = folders(root, "sys/class/thermal", "thermal_zone")
        .filter_map(|folder| zone(&folder))
        .filter(|zone| {
            !(has_cpu && zone.driver == PACKAGE_ZONE)
                && chips.iter().all(|chip| chip.driver != zone.driver)
        })
        .collect();
    chips.extend(zones);
    chips.sort_by_cached_key(|chip| {
        (
            chip.kind() != CPU,
            chip.kind().to_owned(),
            chip.place.clone(),
        )
    });

    let mut found = Found::default();
    let (mut packages, mut twins) = (0, BTreeMap::new());
    for chip in chips.iter().take(MAX_CHIPS) {
        let twin = twins
            .entry((chip.kind(), &chip.place))
            .and_modify(|twin| *twin += 1)
            .or_insert(0);
        let name: Arc<str> = match (
            chip.kind(),
            numbering.number(chip.kind(), format!("{}#{twin}", chip.place)),
        ) {
            (_, None) => continue,
            (CPU, Some(number)) => {
                packages += 1;
                found
                    .inputs
                    .entry(CPU.into())
                    .or_default()
                    .extend(chip.main());
                format!("{CPU}{number}").into()
            }
            (kind, Some(0)) => kind.into(),
            (kind, Some(number)) => format!("{kind}-{}", number + 1).into(),
        };
        if chip.inputs.len() > 1 {
            for (label, file) in &chip.inputs {
                found
                    .inputs
                    .entry(format!("{name}.{label}").into())
                    .or_default()
                    .push(file.clone());
            }
        }
        found.inputs.insert(name.clone(), chip.main());
        found.main.push(name);
    }
    if packages == 1 {
        found.main[0] = CPU.into();
    }
    found.main.truncate(MAX_LISTED);
    found
}

/// Real paths, which go on naming the same device when the kernel deals its numbers again.
fn folders(root: &Path, class: &str, prefix: &'static str) -> impl Iterator<Item = PathBuf> {
    let class = root.join(class);
    let mut names: Vec<_> = files::names(&class)
        .filter(|name| name.starts_with(prefix))
        .collect();
    names.sort_by_cached_key(|name| files::natural(name));
    names
        .into_iter()
        .filter_map(move |name| fs::canonicalize(class.join(name)).ok())
}

fn hwmon(folder: &Path) -> Option<Chip> {
    // Old drivers keep their files on the device.
    let home = if folder.join("name").exists() {
        folder.to_owned()
    } else {
        folder.join("device")
    };
    let driver = word(&files::text(home.join("name"))?, "_")?;
    let mut numbers: Vec<u16> = files::names(&home)
        .filter_map(|name| {
            name.strip_prefix("temp")?
                .strip_suffix("_input")?
                .parse()
                .ok()
        })
        .collect();
    numbers.sort_unstable();
    let inputs = numbers.iter().map(|number| {
        let label = files::text(home.join(format!("temp{number}_label")))
            .and_then(|label| word(&label, ""));
        (
            label.unwrap_or_else(|| number.to_string()),
            home.join(format!("temp{number}_input")).into(),
        )
    });
    // What follows the bus address is numbered in order of discovery.
    let device = folder.parent()?.to_string_lossy();
    let place = ["/hwmon", "/nvme/", "/host"]
        .iter()
        .fold(&*device, |path, tail| {
            path.split(tail).next().unwrap_or(path)
        });
    (!numbers.is_empty()).then(|| Chip {
        driver,
        place: files::natural(place),
        inputs: inputs.collect(),
    })
}

fn zone(folder: &Path) -> Option<Chip> {
    let driver = word(&files::text(folder.join("type"))?, "_")?;
    Some(Chip {
        driver,
        place: String::new(),
        inputs: vec![(String::new(), folder.join("temp").into())],
    })
}

/// Letters and digits in lower case, with `joint` for whatever was between them.
fn word(text: &str, joint: &str) -> Option<String> {
    let parts: Vec<_> = text
        .split(|c: char| !c.is_ascii_alphanumeric())
        .filter(|part| !part.is_empty())
        .collect();
    (!parts.is_empty()).then(|| parts.join(joint).to_ascii_lowercase())
}
