//! The daemon's link to its module: the newer models, a faulty module, a crash, and two modules.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::process::Command;

use nix::sys::signal::Signal;
use serde_json::Value;

use crate::support::{Daemon, Emulated, State, eventually};

const PAGE: &str = "[display]\nbuiltin_pages = false\n[[page]]\nlines = ['rack 7', 'second row']\n";
const ARMED: &str = "[watchdog]\ntimeout = '255s'\n[[fan]]\nport = 1\npower = 60\n";
/// The bit of `keypad_power_off` in the module's ATX functions.
const KEYPAD_POWER_OFF: u64 = 0x80;

fn is_armed(state: &State) -> bool {
    state["watchdog_s"] == 255 && state["fans"][0]["power"] == 60
}

fn is_released(state: &State) -> bool {
    state["watchdog_s"].is_null() && state["fans"][0]["power"] == 100
}

fn problem(status: &Value) -> &str {
    status["link"]["problem"].as_str().unwrap_or_default()
}

/// Kills the daemon, once it has stored a hand-over note that holds `text`.
fn crash(mut daemon: Daemon, module: &Emulated, text: &str) {
    let note = module.directory.path().join("state/module.json");
    eventually("the hand-over note", || {
        let stored: Value = serde_json::from_slice(&fs::read(&note).ok()?).ok()?;
        stored.to_string().contains(text).then_some(())
    });
    daemon.process.signal(Signal::SIGKILL);
    daemon.process.wait_for_exit();
}

#[test]
fn each_newer_model_is_identified_and_gets_its_page_back_after_a_restart() {
    for (flags, firmware) in [
        ("cfa631 --boot-state key-legends", "CFA631:"),
        ("cfa635 --cdc", "XES635:"),
        ("cfa735", "CFA735:"),
        ("cfa835", "CFA835:"),
    ] {
        let mut module = Emulated::start(&format!("--model {flags}"));
        let daemon = Daemon::start(&module, "", PAGE);
        module.wait_for_text("second row");
        let status = daemon.status();
        let found = status["link"]["firmware"].as_str().unwrap();
        assert!(found.starts_with(firmware), "{found}");

        module.control("reboot");
        let state = module.wait_for("the page after the restart", |state| {
            state.counter("reboots") == 1 && state.shows("rack 7") && state.shows("second row")
        });
        assert_eq!(state.rows()[..2], ["rack 7", "second row"], "{flags}");
        assert_eq!(state.counter("flash_writes"), 0);
    }
}

#[test]
fn a_module_with_another_makers_name_is_driven_once_the_config_names_its_model() {
    let mut module = Emulated::start("--model cfa635 --version-string ACME-LCD");
    let daemon = Daemon::start(&module, "", PAGE);
    daemon.wait_for("the advice", |status| problem(status).contains("ACME-LCD"));
    assert_eq!(module.state().counter("text_bytes"), 0);
    daemon.save(&format!("[panel]\nmodel = 'cfa635'\n{PAGE}"));
    module.wait_for_text("rack 7");
}

#[test]
fn a_module_that_restarts_on_text_raises_bad_link() {
    let module = Emulated::start("--model cfa635 --oddity restarts-on-text");
    let daemon = Daemon::start(&module, "", PAGE);
    daemon.wait_for("the alert and its reason", |status| {
        let alerts = status["alerts"].as_array().unwrap();
        alerts.iter().any(|alert| alert["id"] == "bad-link")
            && problem(status).contains("keeps restarting")
    });
}

#[test]
fn after_a_crash_the_next_daemon_undoes_what_its_config_no_longer_has() {
    let mut module = Emulated::start("--model cfa635 --fans 2");
    let config = format!("{PAGE}{ARMED}[power]\nkeypad_power_off = true\n");
    let daemon = Daemon::start(&module, "", &config);
    module.wait_for("the watchdog, the fan and the ATX setting", |state| {
        is_armed(state) && state["atx"] == KEYPAD_POWER_OFF
    });
    crash(
        daemon,
        &module,
        &format!("\"atx_was_off\":{KEYPAD_POWER_OFF}"),
    );
    assert_eq!(module.state()["watchdog_s"], 255);

    let _daemon = Daemon::start(&module, "", PAGE);
    let state = module.wait_for("everything to be undone", |state| {
        is_released(state) && state["atx"] == 0
    });
    assert_eq!(state.counter("host_resets"), 0);
}

/// A made-up /dev and /sys/class/tty, in which emulated modules are USB devices.
struct UsbHost {
    folder: PathBuf,
}

impl UsbHost {
    fn new(folder: &Path) -> Self {
        for name in ["dev/pts", "tty"] {
            fs::create_dir_all(folder.join(name)).unwrap();
        }
        fs::write(folder.join("dev/null"), "").unwrap();
        Self {
            folder: folder.into(),
        }
    }

    /// Makes `module` a CFA633 with this serial number, on this tty.
    fn plug(&self, tty: &str, module: &Emulated, serial_number: &str) {
        let usb = self.folder.join("usb").join(serial_number);
        fs::create_dir_all(usb.join("port")).unwrap();
        fs::write(usb.join("idVendor"), "0403").unwrap();
        fs::write(usb.join("idProduct"), "fc0b").unwrap();
        fs::write(usb.join("serial"), serial_number).unwrap();
        symlink(&module.link, self.folder.join("dev").join(tty)).unwrap();
        let class = self.folder.join("tty").join(tty);
        fs::create_dir(&class).unwrap();
        symlink(usb.join("port"), class.join("device")).unwrap();
    }

    fn unplug(&self, tty: &str) {
        fs::remove_dir_all(self.folder.join("tty").join(tty)).unwrap();
        fs::remove_file(self.folder.join("dev").join(tty)).unwrap();
    }

    /// Starts a daemon with `device = "auto"` that sees no other port. Its files are in `module`'s folder.
    fn start_daemon(&self, module: &Emulated, config: &str) -> Daemon {
        const SCRIPT: &str = r#"
            mount --bind /dev/pts "$0/dev/pts" && mount --bind /dev/null "$0/dev/null" &&
            mount --rbind "$0/dev" /dev && mount --bind "$0/tty" /sys/class/tty && exec "$@""#;
        let run = Daemon::command(module, "", config);
        let mut command = Command::new("unshare");
        command
            .args(["--map-root-user", "--mount", "sh", "-c", SCRIPT])
            .arg(&self.folder)
            .arg(run.get_program())
            .args(["run", "--config"])
            .arg(module.directory.path().join("config.toml"));
        for (name, value) in run.get_envs() {
            command.env(name, value.unwrap_or_default());
        }
        Daemon::spawn(module, &mut command)
    }
}

#[test]
#[ignore = "needs `unshare`, for a mount namespace"]
fn of_two_modules_the_daemon_and_its_successor_keep_to_the_armed_one() {
    let mut armed = Emulated::start("--model cfa633 --fans 1");
    let mut other = Emulated::start("--model cfa633 --fans 1");
    let host = UsbHost::new(armed.directory.path());
    host.plug("ttyUSB0", &armed, "CF-ARMED");
    host.plug("ttyUSB1", &other, "CF-OTHER");
    let config = format!("{PAGE}{ARMED}");
    let daemon = host.start_daemon(&armed, &config);
    armed.wait_for("the watchdog and the fan", is_armed);

    // The other module takes the first tty while the armed one is away.
    let is_waiting = |status: &Value| problem(status).contains("plug it back in");
    host.unplug("ttyUSB0");
    armed.control("unplug data");
    host.unplug("ttyUSB1");
    host.plug("ttyUSB0", &other, "CF-OTHER");
    daemon.wait_for("the armed module to be missed", is_waiting);
    armed.control("replug");
    host.plug("ttyUSB1", &armed, "CF-ARMED");
    let is_back = |status: &Value| status["link"]["port"] == "/dev/ttyUSB1";
    daemon.wait_for("the armed module", is_back);

    crash(daemon, &armed, "CF-ARMED");
    let mut daemon = host.start_daemon(&armed, &config);
    daemon.wait_for("the armed module after a crash", is_back);
    daemon.process.signal(Signal::SIGTERM);
    assert!(daemon.process.wait_for_exit().success());
    let state = armed.wait_for("the watchdog and the fan to be released", is_released);
    assert_eq!(state.counter("host_resets"), 0);
    assert_eq!(other.state().counter("bytes_in"), 0);
}
