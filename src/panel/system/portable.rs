//! Systems other than Linux. They get serial and USB modules, but neither I²C nor SPI.
//!
//! USB ids are read as FreeBSD gives them, from `sysctl`. On Linux this file is compiled only for its tests.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::UsbTty;
use super::serial::TtyExtras;
use crate::panel::port::{Holder, OpenError, Port, UsbIdentity};

/// The call-out node of a USB serial port. Unlike `ttyU0`, it does not wait for a carrier.
const USB_TTY_PREFIX: &str = "cuaU";
/// Running `sysctl` is costly, and one look for a module asks about each port several times.
const SYSCTL_CACHE_TIME: Duration = Duration::from_millis(500);

pub(super) struct Tty;

impl TtyExtras for Tty {
    fn new(_: &File) -> io::Result<Self> {
        Ok(Self)
    }

    fn is_pty(_: &File, path: &Path) -> bool {
        path.canonicalize()
            .is_ok_and(|path| path.starts_with("/dev/pts"))
    }

    fn wait_fd<'a>(&'a self, tty: &'a File) -> BorrowedFd<'a> {
        tty.as_fd()
    }
}

pub(super) fn open_i2c(_: &Path, _address: u8) -> Result<Box<dyn Port>, OpenError> {
    Err(OpenError::LinuxOnly)
}

pub(super) fn open_spi(_: &Path) -> Result<Box<dyn Port>, OpenError> {
    Err(OpenError::LinuxOnly)
}

/// Without procfs there is no cheap way to find it.
pub(super) fn holder(_root: &Path, _port: &Path) -> Option<Holder> {
    None
}

/// A getty uses the dial-in node, and the kernel then reports the call-out node as busy.
pub(super) fn login_process(_root: &Path, _port: &Path) -> Option<Holder> {
    None
}

pub(super) fn usb_ttys(root: &Path) -> Vec<UsbTty> {
    let dev = root.join("dev");
    let mut nodes = fs::read_dir(&dev).into_iter().flatten().flatten();
    if !nodes.any(|node| {
        node.file_name()
            .to_string_lossy()
            .starts_with(USB_TTY_PREFIX)
    }) {
        return Vec::new();
    }
    parse_sysctl(&usb_serial_sysctls(root), &dev)
}

pub(super) fn usb_device_of(root: &Path, tty_name: &str) -> Option<UsbIdentity> {
    if !tty_name.starts_with(USB_TTY_PREFIX) {
        return None;
    }
    let mut ttys = usb_ttys(root).into_iter();
    Some(ttys.find(|tty| tty.path.ends_with(tty_name))?.usb)
}

/// What the drivers of FTDI bridges and of CDC devices say about their ports.
fn usb_serial_sysctls(root: &Path) -> String {
    struct Cached {
        text: String,
        read: Instant,
    }
    static CACHE: Mutex<Option<Cached>> = Mutex::new(None);

    let mut cache = CACHE.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(cached) = &*cache
        && cached.read.elapsed() < SYSCTL_CACHE_TIME
    {
        return cached.text.clone();
    }
    // `-i` passes over a driver that is not loaded.
    let output = Command::new(root.join("sbin/sysctl"))
        .args(["-i", "dev.uftdi", "dev.umodem"])
        .stdin(Stdio::null())
        .output();
    let text = match output {
        Ok(output) => String::from_utf8_lossy(&output.stdout).into_owned(),
        Err(_) => String::new(),
    };
    *cache = Some(Cached {
        text: text.clone(),
        read: Instant::now(),
    });
    text
}

/// Reads lines such as `dev.uftdi.0.%pnpinfo: vendor=0x0403 product=0xfc0b sernum="CF1" ttyname=U0`.
fn parse_sysctl(text: &str, dev: &Path) -> Vec<UsbTty> {
    let mut devices: BTreeMap<&str, BTreeMap<&str, &str>> = BTreeMap::new();
    for line in text.lines() {
        let Some((name, value)) = line.split_once(": ") else {
            continue;
        };
        let Some((device, "%pnpinfo" | "%location")) = name.rsplit_once('.') else {
            continue;
        };
        let fields = devices.entry(device).or_default();
        for (key, value) in value
            .split_whitespace()
            .filter_map(|pair| pair.split_once('='))
        {
            fields.entry(key).or_insert(value.trim_matches('"'));
        }
    }
    devices
        .values()
        .filter_map(|fields| tty_from_fields(fields, dev))
        .collect()
}

fn tty_from_fields(fields: &BTreeMap<&str, &str>, dev: &Path) -> Option<UsbTty> {
    let id = |key| u16::from_str_radix(fields.get(key)?.strip_prefix("0x")?, 16).ok();
    let text = |key| fields.get(key).copied().unwrap_or_default();
    let unit: u32 = text("ttyname").strip_prefix('U')?.parse().ok()?;
    let serial_number = text("sernum");
    Some(UsbTty {
        path: dev.join(format!("{USB_TTY_PREFIX}{unit}")),
        usb: UsbIdentity {
            vendor: id("vendor")?,
            product: id("product")?,
            serial_number: (!serial_number.is_empty()).then_some(serial_number.to_owned()),
            socket: format!("{}-{}.{}", text("bus"), text("hubaddr"), text("port")),
        },
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::panel::opener::open_failure;

    #[test]
    fn usb_ports_are_read_from_sysctl() {
        let text = "\
dev.uftdi.%parent: \n\
dev.uftdi.0.%desc: Crystalfontz CFA633-USB LCD\n\
dev.uftdi.0.%location: bus=0 hubaddr=1 port=3 devaddr=2 interface=0 ugen=ugen0.2\n\
dev.uftdi.0.%pnpinfo: vendor=0x0403 product=0xfc0b devclass=0x00 sernum=\"CF0012\" mode=host ttyname=U1 ttyports=1\n\
dev.umodem.0.%pnpinfo: vendor=0x223b product=0x000b sernum=\"\" ttyname=U0 ttyports=1\n\
dev.umodem.1.%pnpinfo: vendor=0x223b product=0x000b ttyname=../null\n";
        let folder = tempfile::tempdir().unwrap();
        let root = folder.path();
        // Written by another process, since a program cannot be run while a child of this one has it open.
        let script = format!("#!/bin/sh\ncat <<'END'\n{text}END\n");
        let make = r#"mkdir dev sbin && printf %s "$0" >sbin/sysctl && chmod +x sbin/sysctl"#;
        let made = Command::new("sh")
            .args(["-c", make, &script])
            .current_dir(root)
            .status();
        assert!(made.unwrap().success());
        assert_eq!(usb_ttys(root), [], "there is no node yet");

        fs::write(root.join("dev/cuaU1"), "").unwrap();
        let ttys = usb_ttys(root);
        let bridge = UsbTty {
            path: root.join("dev/cuaU1"),
            usb: UsbIdentity {
                vendor: 0x0403,
                product: 0xfc0b,
                serial_number: Some("CF0012".into()),
                socket: "0-1.3".into(),
            },
        };
        assert_eq!(ttys.len(), 2);
        assert_eq!(ttys[0], bridge);
        assert_eq!(ttys[1].path, root.join("dev/cuaU0"));
        assert_eq!(ttys[1].usb.serial_number, None);
        assert_eq!(usb_device_of(root, "cuaU1"), Some(bridge.usb));
        assert_eq!(usb_device_of(root, "cuau1"), None, "that is a UART");
        assert!(holder(root, &bridge.path).is_none());
        assert!(login_process(root, &bridge.path).is_none());
    }

    #[test]
    fn a_bus_is_refused_with_the_reason() {
        let error = open_i2c(Path::new("/dev/iic0"), 0x2a).err().unwrap();
        let message = open_failure(&"i2c:/dev/iic0".parse().unwrap(), error).to_string();
        assert!(message.contains("only on Linux"), "{message}");
        assert_eq!(
            open_spi(Path::new("/dev/spigen0.0")).err(),
            Some(OpenError::LinuxOnly)
        );
    }
}
