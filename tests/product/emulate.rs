//! `faceplate emulate`, driven through its pty and its standard input.

use std::fs;
use std::io::{Read, Write};
use std::time::Duration;

use nix::sys::signal::Signal;
use serialport::{SerialPort, TTYPort};

use crate::support::{Daemon, Emulated, Process, WAIT_LIMIT, faceplate};

const VERSION: [u8; 4] = [0x01, 0x00, 0x9f, 0x16];
const ENTER_PRESSED: [u8; 5] = [0x80, 0x01, 0x05, 0x55, 0x84];

fn open(module: &Emulated, baud: u32) -> TTYPort {
    serialport::new(module.link.to_str().unwrap(), baud)
        .timeout(WAIT_LIMIT)
        .open_native()
        .unwrap()
}

fn version(port: &mut TTYPort) -> String {
    let mut reply = [0; 20];
    port.write_all(&VERSION).unwrap();
    port.read_exact(&mut reply).unwrap();
    String::from_utf8_lossy(&reply[2..18]).into_owned()
}

#[test]
fn it_answers_only_at_its_own_baud_rate() {
    let mut module = Emulated::start("--model cfa633 --baud 115200");
    let mut port = open(&module, 19_200);
    port.write_all(&VERSION).unwrap();
    let state = module.wait_for("the bytes", |state| state.counter("bytes_in") == 4);
    assert_eq!(state.counter("bytes_out"), 0);
    port.set_baud_rate(115_200).unwrap();
    assert_eq!(version(&mut port), "CFA633:h2.0,u2v1");
    assert_eq!(
        module.state()["counters"]["commands"],
        serde_json::json!({"1": 1})
    );
}

#[test]
fn a_client_gets_no_key_from_before_it_came() {
    let mut module = Emulated::start("--model cfa635");
    module.control("tap up");
    // Nothing announces that the reports have crossed the wire, but a reboot outlasts them.
    module.control("reboot");
    module.wait_for("the boot", |state| state["listening"] == true);
    let mut port = open(&module, 115_200);
    let state = module.control("press enter");
    let mut report = [0; 5];
    port.read_exact(&mut report).unwrap();
    assert_eq!(report, ENTER_PRESSED);
    assert!(state["key_time_us"].as_u64().unwrap() <= state["time_us"].as_u64().unwrap());
}

#[test]
fn a_replug_is_a_new_port_behind_the_same_link() {
    let mut module = Emulated::start("--model cfa533");
    let mut port = open(&module, 19_200);
    assert!(module.control("unplug data").shows("Crystalfontz"));
    assert!(!module.link.is_symlink() && port.write_all(&VERSION).is_err());
    module.control("replug");
    assert_eq!(version(&mut open(&module, 19_200)), "CFA533:h1.4,s1v2");
    assert!(!module.control("unplug").shows("Crystalfontz"));
    assert_eq!(module.control("replug").counter("reboots"), 1);
}

#[test]
fn a_port_that_stops_draining_holds_its_writer_up() {
    let mut module = Emulated::start("--model cfa635");
    let mut port = open(&module, 115_200);
    module.control("drain off");
    port.set_timeout(Duration::from_millis(50)).unwrap();
    assert!(port.write_all(&VERSION).is_err());
    module.control("drain on");
    port.set_timeout(WAIT_LIMIT).unwrap();
    assert_eq!(version(&mut port), "CFA635:h1.1,v1.6");
}

#[test]
fn a_flood_is_paced_and_none_of_it_is_lost() {
    let mut module = Emulated::start("--model cfa634 --baud 115200");
    let start = module.state()["time_us"].as_u64().unwrap();
    fs::write(
        &module.link,
        [&b"\x01flood".repeat(1000)[..], b" over"].concat(),
    )
    .unwrap();
    let state = module.wait_for_text("flood over");
    assert_eq!((state.counter("bytes_in"), state.violations()), (6005, 0));
    assert!(
        state["time_us"].as_u64().unwrap() - start >= 521_000,
        "faster than 115200 baud allows"
    );
}

#[test]
fn without_a_terminal_it_prints_frames_outlives_its_input_and_cleans_up() {
    let directory = tempfile::tempdir().unwrap();
    let link = directory.path().join("lcd");
    let mut process = Process::start(faceplate("emulate --model cfa634 --link").arg(&link));
    process.send("tap enter");
    process.send(&"x".repeat(10_000));
    process.close_input();
    process
        .wait_for_error("the CFA634 has no keypad\nerror: a control line is at most 256 bytes\n");
    fs::write(&link, "rack 7").unwrap();
    process.wait_for_line("│rack 7              │");
    process.signal(Signal::SIGTERM);
    assert!(process.wait_for_exit().success() && !link.is_symlink());
}

#[test]
fn quit_ends_it() {
    let mut module = Emulated::start("--model cfa533");
    module.process.send("quit");
    assert!(module.process.wait_for_exit().success() && !module.link.is_symlink());
}

#[test]
fn bad_usage_is_explained_and_replaces_nothing() {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, "precious").unwrap();
    for (flags, words) in [
        ("--model cfa635", "is not a symlink"),
        (
            "--model cfa835 --fans 1",
            "faceplate does not support the CFA835's fans: use cfa",
        ),
        (
            "--model cfa735 --scab",
            "does not support the CFA735's fans",
        ),
        ("--model cfa533 --fans 1", "the CFA533 has no fans"),
        ("--model cfa533 --early-firmware", "use cfa633"),
        ("--model cfa633 --scab", "the CFA633 takes no SCAB"),
        ("--model cfa633 --cdc", "the CFA633 takes no --cdc: use cfa"),
        ("--model cfa635 --i2c", "use cfa533, cfa632 or cfa634"),
        ("--model cfa533 --i2c --loss 1%", "cannot be used with"),
        ("--model cfa835 --bridge", "takes no FTDI bridge"),
        (
            "--model cfa634 --oddity old-atx",
            "cannot have the oddity `old-atx`",
        ),
        (
            "--model cfa635 --version-string seventeen-letters",
            "at most 16 bytes",
        ),
        ("--model cfa633 --baud 9600", "use one of 19200, 115200"),
        ("--model cfa633 --probes 33", "at most 32 probes"),
        (
            "--model cfa634 --boot-state muted-keys",
            "cannot have the boot state `muted-keys`",
        ),
        ("--model cfa533 --loss 2", "is not a rate"),
    ] {
        let output = faceplate(&format!("emulate {flags} --link"))
            .arg(file.path())
            .output()
            .unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(2) && message.contains(words),
            "{flags}: {message}"
        );
    }
    let directory = tempfile::tempdir().unwrap();
    let output = faceplate("emulate --model cfa635 --bridge")
        .arg(file.path())
        .arg("--link")
        .arg(directory.path().join("lcd"))
        .output()
        .unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("give --bridge a new path"));
    assert_eq!(fs::read_to_string(&file).unwrap(), "precious");
}

#[test]
fn flags_pick_the_edition_and_its_version_string() {
    for (flags, edition, expected) in [
        ("--model cfa631 --scab", "CFA631 + SCAB", "CFA631:h1.0,b1.0"),
        (
            "--model cfa635 --fans 2",
            "CFA635 + SCAB",
            "CFA635:h1.1,v1.6",
        ),
        ("--model cfa635 --cdc", "CFA635 CDC", "XES635:h1.5,u2.1"),
        (
            "--model cfa635 --oddity enclosed",
            "CFA635",
            "XES635BK:h1v2,u2",
        ),
        (
            "--model cfa835 --round-trip 50ms",
            "CFA835",
            "CFA835:h1.0,f0.6",
        ),
        (
            "--model cfa735 --version-string ACME-PANEL:1.0.0",
            "CFA735",
            "ACME-PANEL:1.0.0",
        ),
    ] {
        let mut module = Emulated::start(flags);
        assert_eq!(module.state()["edition"], edition);
        assert_eq!(version(&mut open(&module, 115_200)), expected);
    }
}

#[test]
fn an_old_cfa632_has_the_other_rom() {
    for (rom, shown) in [("a", "a@b"), ("b", "a¡b")] {
        let mut module = Emulated::start(&format!("--model cfa632 --rom {rom}"));
        fs::write(&module.link, "a@b").unwrap();
        module.wait_for_text(shown);
    }
}

#[test]
fn the_bridges_timer_follows_its_file_and_a_replug_restores_it() {
    let mut module = Emulated::bridged("--model cfa635");
    assert_eq!(module.state()["bridge"]["latency_ms"], 16);
    fs::write(module.timer_file(), "1\n").unwrap();
    assert_eq!(version(&mut open(&module, 115_200)), "CFA635:h1.1,v1.6");
    let bridge = &module.state()["bridge"];
    assert!(
        bridge["latency_ms"] == 1 && bridge["usb_packets"] != 0,
        "{bridge}"
    );
    module.control("unplug");
    assert_eq!(module.control("replug")["bridge"]["latency_ms"], 16);
    assert_eq!(fs::read_to_string(module.timer_file()).unwrap(), "16\n");
}

#[test]
#[cfg(target_os = "linux")]
fn the_daemon_lowers_the_bridges_timer_for_a_key_and_puts_it_back_when_it_stops() {
    let mut module = Emulated::bridged("--model cfa635");
    let mut command = Daemon::command(&module, "", "[[page]]\nlines = ['ready']");
    module.connect_to_bridge(&mut command);
    let mut daemon = Daemon::spawn(&module, &mut command);
    assert_eq!(module.wait_for_text("ready")["bridge"]["latency_ms"], 16);
    module.control("tap right");
    module.wait_for("a short timer", |state| state["bridge"]["latency_ms"] == 1);
    daemon.process.signal(Signal::SIGTERM);
    assert!(daemon.process.wait_for_exit().success());
    assert_eq!(module.state()["bridge"]["latency_ms"], 16);
}

#[test]
fn over_i2c_the_pty_carries_transactions() {
    let mut module = Emulated::start("--model cfa634 --i2c");
    let mut port = open(&module, 9600);
    port.write_all(b"w\x2b\x02now\x2a\x03yes").unwrap();
    let mut acknowledges = [9; 2];
    port.read_exact(&mut acknowledges).unwrap();
    assert_eq!(acknowledges, [0, 1]);
    assert_eq!(module.wait_for_text("yes").rows()[0], "yes");
}
