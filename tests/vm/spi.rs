//! A CFA634 behind the kernel's `spidev` and SPI core. The controller is `guest-spi.c`, which only records.

use std::fs::File;
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::time::{Duration, Instant};

use crate::WAIT_LIMIT;
use crate::guest::Guest;
use crate::module::Module;

const RECORD: &str = "/sys/kernel/debug/guest_spi";

pub(crate) fn a_page_goes_out_as_the_datasheet_asks(guest: &Guest) {
    guest.add_udev_rule(r#"KERNEL=="spidev0.0", OWNER="faceplate""#);
    guest.run("modprobe guest_spi");
    guest.start_service("[panel]\ndevice = 'spi:/dev/spidev0.0'\n[[page]]\nlines = ['On SPI']");
    replay_until_shown(guest, "On SPI");

    let recorded = |name| -> u64 { guest.run(&format!("cat {RECORD}/{name}")).parse().unwrap() };
    assert_eq!(recorded("mode"), 3);
    assert_eq!(recorded("bits_per_word"), 8);
    assert_eq!(recorded("fastest_hz"), 18_000);
    // The module finds the start of a byte only after it has been deselected for 55 µs.
    assert_eq!(recorded("most_bytes_selected"), 1);
    let gap = recorded("shortest_gap_us");
    assert!(
        (55..u64::MAX).contains(&gap),
        "the shortest gap was {gap} µs"
    );
}

/// The module takes the same codes on every bus, so a serial one can show what the recorded bytes mean.
fn replay_until_shown(guest: &Guest, text: &str) {
    let module = Module::start("--model cfa634");
    let mut port = File::options()
        .write(true)
        .custom_flags(nix::libc::O_NOCTTY)
        .open(module.port())
        .unwrap();
    let deadline = Instant::now() + WAIT_LIMIT;
    let mut replayed = 0;
    while !module.watch(Duration::from_secs(1), |state| state.shows(text)) {
        assert!(Instant::now() < deadline, "no page: {:?}", module.state());
        let numbers = guest.run(&format!("od -An -v -tu1 {RECORD}/bytes"));
        let bytes: Vec<u8> = numbers
            .split_whitespace()
            .map(|number| number.parse().unwrap())
            .collect();
        port.write_all(&bytes[replayed..]).unwrap();
        replayed = bytes.len();
    }
}
