//! Finds the USB device behind a tty, from sysfs alone: no port is opened to find out.

use std::fs;
use std::path::Path;

use crate::panel::port::UsbIdentity;
use crate::panel::system::UsbTty;

pub(in crate::panel::system) fn usb_ttys(root: &Path) -> Vec<UsbTty> {
    let mut ttys = Vec::new();
    for entry in fs::read_dir(root.join("sys/class/tty"))
        .into_iter()
        .flatten()
        .flatten()
    {
        if let Some(name) = entry.file_name().to_str()
            && (name.starts_with("ttyUSB") || name.starts_with("ttyACM"))
            && let Some(usb) = usb_device_of(root, name)
        {
            let path = root.join("dev").join(name);
            ttys.push(UsbTty { path, usb });
        }
    }
    ttys
}

pub(in crate::panel::system) fn usb_device_of(root: &Path, tty_name: &str) -> Option<UsbIdentity> {
    let link = root.join("sys/class/tty").join(tty_name).join("device");
    let port = link.canonicalize().ok()?;
    // Only the nearest USB device counts. Those above it are hubs.
    port.ancestors().take(3).find_map(identity_in)
}

fn identity_in(folder: &Path) -> Option<UsbIdentity> {
    let read = |file| {
        Some(
            fs::read_to_string(folder.join(file))
                .ok()?
                .trim()
                .to_owned(),
        )
    };
    let read_id = |file| u16::from_str_radix(&read(file)?, 16).ok();
    Some(UsbIdentity {
        vendor: read_id("idVendor")?,
        product: read_id("idProduct")?,
        serial_number: read("serial"),
        socket: folder.file_name()?.to_string_lossy().into_owned(),
    })
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::symlink;

    use super::*;
    use crate::panel::address::Device;
    use crate::panel::port::{Candidate, Host, OpenError};
    use crate::panel::system::System;
    use crate::protocol::model::{CFA634, CFA635, CFA635_CDC};

    /// Returns the folder of the USB device.
    fn plug(root: &Path, tty: &str, vendor: &str, product: &str) -> std::path::PathBuf {
        let usb = root.join("sys/devices/usb1").join(format!("1-{tty}"));
        // A CDC tty belongs to the interface itself, and a bridge's to a port below it.
        let mut port = usb.join("1.0");
        if tty.starts_with("ttyUSB") {
            port.push(tty);
        }
        let class = root.join("sys/class/tty").join(tty);
        for folder in [&port, &class, &root.join("dev")] {
            fs::create_dir_all(folder).unwrap();
        }
        fs::write(usb.join("idVendor"), format!("{vendor}\n")).unwrap();
        fs::write(usb.join("idProduct"), format!("{product}\n")).unwrap();
        fs::write(root.join("dev").join(tty), "").unwrap();
        symlink(port, class.join("device")).unwrap();
        usb
    }

    #[test]
    fn only_the_ids_of_modules_are_found_whatever_the_port_is_called() {
        let folder = tempfile::tempdir().unwrap();
        let root = folder.path();
        let system = System { root: root.into() };
        let device = |name: &str| Device::Serial(root.join("dev").join(name));
        assert_eq!(system.candidates(&Device::Auto), []);

        plug(root, "ttyUSB0", "0403", "6001"); // A plain FTDI cable, as on a UPS.
        plug(root, "ttyUSB1", "067b", "fc0d");
        plug(root, "ttyACM0", "223b", "0001"); // Another product of the same maker.
        plug(root, "ttyACM1", "223b", "001b"); // A bootloader.
        plug(root, "ttyACM2", "223b", "000b");
        plug(root, "ttyUSB2", "0403", "fc0d");
        let usb = plug(root, "ttyUSB10", "0403", "fc09");
        fs::write(usb.join("serial"), "CF0012\n").unwrap();
        let found = |name, spec| Candidate {
            device: device(name),
            usb: Some(spec),
        };
        let expected = [
            found("ttyACM2", &CFA635_CDC),
            found("ttyUSB2", &CFA635),
            found("ttyUSB10", &CFA634),
        ];
        assert_eq!(system.candidates(&Device::Auto), expected);

        symlink(root.join("dev/ttyUSB10"), root.join("dev/lcd")).unwrap();
        assert_eq!(system.candidates(&device("lcd")), [found("lcd", &CFA634)]);
        let identity = system.usb_identity(&device("lcd")).unwrap();
        assert_eq!(identity.serial_number.as_deref(), Some("CF0012"));
        assert_eq!(identity.socket, "1-ttyUSB10");
        assert_eq!(system.usb_identity(&device("ttyUSB0")), None);

        fs::remove_file(root.join("dev/ttyUSB2")).unwrap();
        symlink("/dev/null", root.join("dev/ttyUSB2")).unwrap();
        let identity = system.usb_identity(&device("ttyUSB2")).unwrap();
        assert_eq!(identity.socket, "1-ttyUSB2");
        assert_eq!(
            system.open(&device("ttyACM1")).err(),
            Some(OpenError::Bootloader)
        );
    }
}
