//! Temperature sensors in hwmon and the thermal zones.
//!
//! `sysinfo` reads every sensor in order to list them, so one that hangs would hide them all. It
//! also gives neither a sensor's fault flag nor the device that it belongs to.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use crate::metrics::files;
use crate::metrics::os::{Chip, Sensor, SensorId};

/// The length of the header of a SCSI page of vital product data.
const VPD_HEADER: usize = 4;

pub(super) fn chips(root: &Path) -> Vec<Chip> {
    let mut chips: Vec<Chip> = class_folders(root, "hwmon", "hwmon")
        .filter_map(|folder| hwmon_chip(&folder))
        .collect();
    // Many zones are in hwmon too, under the same name with `_` for `-`.
    let zones: Vec<Chip> = class_folders(root, "thermal", "thermal_zone")
        .filter_map(|folder| thermal_zone(&folder))
        .filter(|zone| !chips.iter().any(|chip| is_same_driver(chip, zone)))
        .collect();
    chips.extend(zones);
    chips
}

fn is_same_driver(a: &Chip, b: &Chip) -> bool {
    let plain = |chip: &Chip| chip.driver.replace(['-', ' '], "_").to_ascii_lowercase();
    plain(a) == plain(b)
}

/// A sensor's id is the path of the file that holds its value, in thousandths of a degree.
pub(super) fn temperature(sensor: &SensorId) -> io::Result<f64> {
    let millidegrees: i32 = files::number(Path::new(&*sensor.0), 0)?;
    // With an open or shorted diode a chip goes on giving a number, and sets `tempN_fault`.
    if let Some(stem) = sensor.0.strip_suffix("_input") {
        match files::number::<u32>(Path::new(&format!("{stem}_fault")), 0) {
            Ok(0) => {}
            Ok(_) => return Err(io::Error::other("the sensor reports a fault")),
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            Err(error) => return Err(error),
        }
    }
    Ok(f64::from(millidegrees) / 1000.0)
}

/// Real paths, which go on naming the same device when the kernel reuses a number.
fn class_folders(root: &Path, class: &str, prefix: &str) -> impl Iterator<Item = PathBuf> {
    let class = root.join("sys/class").join(class);
    let mut names: Vec<_> = files::names(&class)
        .filter(|name| name.starts_with(prefix))
        .collect();
    names.sort_by_cached_key(|name| files::natural(name));
    names
        .into_iter()
        .filter_map(move |name| fs::canonicalize(class.join(name)).ok())
}

fn sensor_id(file: &Path) -> SensorId {
    SensorId(file.to_string_lossy().into())
}

fn hwmon_chip(folder: &Path) -> Option<Chip> {
    // Old drivers keep their files on the device.
    let home = if folder.join("name").exists() {
        folder.to_owned()
    } else {
        folder.join("device")
    };
    let driver = files::text(home.join("name"))?;
    let input_number = |name: String| {
        name.strip_prefix("temp")?
            .strip_suffix("_input")?
            .parse()
            .ok()
    };
    let mut numbers: Vec<u16> = files::names(&home).filter_map(input_number).collect();
    if numbers.is_empty() {
        return None;
    }
    numbers.sort_unstable();
    let mut sensors = Vec::new();
    for number in numbers {
        let label = files::text(home.join(format!("temp{number}_label")))
            .filter(|label| label.contains(|c: char| c.is_ascii_alphanumeric()));
        sensors.push(Sensor {
            label: label.unwrap_or_else(|| number.to_string()),
            id: sensor_id(&home.join(format!("temp{number}_input"))),
        });
    }

    // The folder is `DEVICE/hwmon/hwmonN`, or `DEVICE/hwmonN`.
    let mut device = folder.parent()?;
    if device.ends_with("hwmon") {
        device = device.parent()?;
    }
    let serial = match driver.as_str() {
        "nvme" => nvme_serial(device),
        "drivetemp" => scsi_serial(device),
        _ => None,
    };
    // An NVMe controller's number depends on the order of discovery, and its bus address does not.
    let path = device.to_string_lossy();
    let place = path.split("/nvme/").next().unwrap_or(&path);
    Some(Chip {
        driver,
        place: files::natural(place),
        serial: serial.filter(|serial| !serial.is_empty()),
        sensors,
    })
}

/// `device` is the controller, or on older kernels the PCI device above it.
fn nvme_serial(device: &Path) -> Option<String> {
    files::text(device.join("serial")).or_else(|| {
        let controllers = device.join("nvme");
        let controller = files::names(&controllers).next()?;
        files::text(controllers.join(controller).join("serial"))
    })
}

/// The kernel keeps a copy of both files' contents, so reading them does not wake the drive.
fn scsi_serial(device: &Path) -> Option<String> {
    let mut buffer = [0; 256];
    if let Ok(page) = files::start(&device.join("vpd_pg80"), &mut buffer)
        && let Some(serial) = page.get(VPD_HEADER..)
    {
        return Some(
            String::from_utf8_lossy(serial)
                .trim_matches([' ', '\0', '\n'])
                .to_owned(),
        );
    }
    // Such as `naa.5000c500a1b2c3d4`, or `t10.ATA MODEL SERIAL`.
    let id = files::text(device.join("wwid"))?;
    Some(id.split_ascii_whitespace().last()?.to_owned())
}

fn thermal_zone(folder: &Path) -> Option<Chip> {
    Some(Chip {
        driver: files::text(folder.join("type"))?,
        place: files::natural(&folder.to_string_lossy()),
        serial: None,
        sensors: vec![Sensor {
            label: String::new(),
            id: sensor_id(&folder.join("temp")),
        }],
    })
}
