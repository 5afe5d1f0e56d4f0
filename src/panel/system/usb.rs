//! Which ttys have a Crystalfontz USB id, from sysfs alone: no port is opened to find out.

use std::fs;
use std::path::Path;

use crate::panel::address::Device;
use crate::panel::port::Candidate;
use crate::protocol::model::Spec;

/// In the order of their numbers.
pub(crate) fn modules(root: &Path) -> Vec<Candidate> {
    let ttys = fs::read_dir(root.join("sys/class/tty"))
        .into_iter()
        .flatten()
        .flatten();
    let mut names: Vec<_> = ttys
        .filter_map(|entry| entry.file_name().into_string().ok())
        .collect();
    names.retain(|name| name.starts_with("ttyUSB") || name.starts_with("ttyACM"));
    names.sort_by(|a, b| (a.len(), a).cmp(&(b.len(), b)));
    let module = |name: &String| {
        let usb = Some(model_of(root, Path::new(name))?);
        Some(Candidate {
            device: Device::Serial(root.join("dev").join(name)),
            usb,
        })
    };
    names.iter().filter_map(module).collect()
}

/// The model behind a port's path, which may be a link such as those in /dev/serial/by-id.
pub(crate) fn model_at(root: &Path, port: &Path) -> Option<&'static Spec> {
    model_of(root, Path::new(port.canonicalize().ok()?.file_name()?))
}

fn model_of(root: &Path, tty: &Path) -> Option<&'static Spec> {
    let device = root
        .join("sys/class/tty")
        .join(tty)
        .join("device")
        .canonicalize()
        .ok()?;
    let id = |directory: &Path, file| {
        u16::from_str_radix(fs::read_to_string(directory.join(file)).ok()?.trim(), 16).ok()
    };
    // The nearest USB device only: those above it are hubs.
    let (vendor, product) = device
        .ancestors()
        .take(3)
        .find_map(|directory| id(directory, "idVendor").zip(id(directory, "idProduct")))?;
    Spec::by_usb_id(vendor, product)
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::symlink;

    use super::*;
    use crate::protocol::model::{CFA634, CFA635};

    fn plug(root: &Path, tty: &str, vendor: &str, product: &str) {
        let usb = root.join("sys/devices/usb1").join(format!("1-{tty}"));
        let (port, class) = (
            usb.join("1.0").join(tty),
            root.join("sys/class/tty").join(tty),
        );
        for directory in [&port, &class, &root.join("dev")] {
            fs::create_dir_all(directory).unwrap();
        }
        fs::write(usb.join("idVendor"), format!("{vendor}\n")).unwrap();
        fs::write(usb.join("idProduct"), format!("{product}\n")).unwrap();
        fs::write(root.join("dev").join(tty), "").unwrap();
        symlink(port, class.join("device")).unwrap();
    }

    #[test]
    fn only_crystalfontz_ids_are_found_whatever_the_port_is_called() {
        let root = tempfile::tempdir().unwrap();
        let root = root.path();
        assert_eq!(modules(root), []);
        plug(root, "ttyUSB0", "0403", "6001"); // a plain FTDI cable, as on a UPS
        plug(root, "ttyUSB1", "067b", "fc0d");
        plug(root, "ttyUSB10", "0403", "fc09");
        plug(root, "ttyUSB2", "0403", "fc0d");
        let at = |tty, spec| Candidate {
            device: Device::Serial(root.join("dev").join(tty)),
            usb: Some(spec),
        };
        assert_eq!(
            modules(root),
            [at("ttyUSB2", &CFA635), at("ttyUSB10", &CFA634)]
        );

        symlink(root.join("dev/ttyUSB10"), root.join("dev/lcd")).unwrap();
        assert_eq!(model_at(root, &root.join("dev/lcd")), Some(&CFA634));
        assert_eq!(model_at(root, &root.join("dev/ttyUSB0")), None);
    }
}
