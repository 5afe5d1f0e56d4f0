//! The whole process under faults: signals, a stuck port, a full disk, a dead log and a clock that steps.

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::{OpenOptionsExt, symlink};
use std::path::Path;
use std::process::Command;

use nix::sys::signal::Signal;
use nix::sys::stat::Mode;

use crate::support::{Daemon, Emulated, State};

pub(crate) const MODULE: &str = "--model cfa633 --fans 2";
pub(crate) const GUARDED: &str = "
    [[page]]\nlines = ['first']
    [[fan]]\nport = 1\npower = 40\npulses = 0
    [cooling]\nfailsafe = '3s'
    [watchdog]\ntimeout = '255s'\n";

pub(crate) fn is_guarded(state: &State) -> bool {
    state["fans"][0]["power"] == 40
        && state["fans"][0]["failsafe"] == true
        && state["watchdog_s"] == 255
}

pub(crate) fn at_full_power(state: &State) -> bool {
    state["fans"][0]["power"] == 100
}

fn guarded() -> (Emulated, Daemon) {
    let mut module = Emulated::start(MODULE);
    let daemon = Daemon::start(&module, "", GUARDED);
    module.wait_for("a slow fan and a watchdog", is_guarded);
    (module, daemon)
}

/// The daemon still takes a new config, shows it, and leaves the module safe when told to stop.
#[track_caller]
fn assert_well(module: &mut Emulated, daemon: &mut Daemon) {
    daemon.save(&GUARDED.replace("first", "second"));
    module.wait_for("the new page", |state| {
        state.shows("second") && is_guarded(state)
    });
    daemon.process.signal(Signal::SIGTERM);
    assert!(daemon.process.wait_for_exit().success());
    let state = module.state();
    assert!(
        at_full_power(&state) && state["watchdog_s"].is_null(),
        "{state:?}"
    );
    assert_eq!(
        (state.counter("host_resets"), state.counter("flash_writes")),
        (0, 0)
    );
}

#[test]
fn after_sigkill_the_module_speeds_the_fans_up_and_the_next_daemon_takes_over() {
    let (mut module, mut daemon) = guarded();
    daemon.process.signal(Signal::SIGKILL);
    daemon.process.wait_for_exit();
    module.state();
    let state = module.wait_for("full power", at_full_power);
    assert!(state.counter("failsafe_trips") > 0 && state["watchdog_s"] == 255);
    let mut daemon = Daemon::start(&module, "", GUARDED);
    assert_well(&mut module, &mut daemon);
}

#[test]
fn after_sigstop_the_module_speeds_the_fans_up_and_sigcont_recovers() {
    let (mut module, mut daemon) = guarded();
    daemon.process.signal(Signal::SIGSTOP);
    assert!(
        module
            .wait_for("full power", at_full_power)
            .counter("failsafe_trips")
            > 0
    );
    module.control("reboot");
    daemon.process.signal(Signal::SIGCONT);
    module.wait_for("the page and the slow fan", |state| {
        state.shows("first") && is_guarded(state)
    });
    assert_well(&mut module, &mut daemon);
}

#[test]
fn a_port_that_stops_draining_holds_up_no_status_reload_or_exit() {
    let (mut module, mut daemon) = guarded();
    module.control("drain off");
    module.wait_for("full power", at_full_power);
    daemon.wait_for("the link to be given up", |status| {
        status["link"]["state"] == "waiting"
    });
    daemon.save(&GUARDED.replace("first", "meanwhile"));
    daemon.ask(&["reload"]);
    module.control("drain on");
    module.wait_for("the new page", |state| {
        state.shows("meanwhile") && is_guarded(state)
    });
    module.control("drain off");
    daemon.process.signal(Signal::SIGTERM);
    assert_eq!(daemon.process.wait_for_exit().code(), Some(1));
    daemon
        .process
        .wait_for_error("did not confirm that its watchdog is disarmed");
}

/// Lowers the backlight from the menu, which saves it.
pub(crate) fn dim(daemon: &Daemon) {
    for key in [
        "enter", "up", "up", "enter", "enter", "down", "enter", "exit", "exit",
    ] {
        daemon.call(&["key", key]);
    }
}

#[test]
fn a_full_or_unwritable_state_disk_is_reported_and_costs_no_saved_setting() {
    const SAVED: &str = r#"{"version":1,"backlight":{"value":60,"config":null}}"#;
    for (is_full, why) in [(true, "No space left"), (false, "Is a directory")] {
        let mut module = Emulated::start(MODULE);
        let state = module.directory.path().join("state");
        let (file, draft) = (state.join("settings.json"), state.join("settings.json.new"));
        fs::create_dir(&state).unwrap();
        fs::write(&file, SAVED).unwrap();
        // Unlike permissions, both stop root too.
        if is_full {
            symlink("/dev/full", draft)
        } else {
            fs::create_dir(draft)
        }
        .unwrap();
        let mut daemon = Daemon::start(&module, "", GUARDED);
        module.wait_for("the saved backlight", |state| {
            state["backlight"] == 60 && state.shows("first")
        });
        dim(&daemon);
        daemon.process.wait_for_error(why);
        module.wait_for("the new backlight", |state| {
            state["backlight"].as_u64() < Some(60) && state.shows("first")
        });
        assert_well(&mut module, &mut daemon);
        assert_eq!(fs::read_to_string(file).unwrap(), SAVED);
    }
}

/// The same command, with its standard error redirected as a shell would. `$LOG` is `log`.
pub(crate) fn redirected(command: &Command, redirection: &str, log: &Path) -> Command {
    let mut shell = Command::new("sh");
    shell
        .args(["-c", &format!("exec \"$@\" {redirection}"), "sh"])
        .env("LOG", log);
    shell.arg(command.get_program()).args(command.get_args());
    shell.envs(
        command
            .get_envs()
            .filter_map(|(name, value)| Some((name, value?))),
    );
    shell
}

/// A named pipe with no room left. It has a reader for as long as the result is kept.
pub(crate) fn full_pipe(path: &Path) -> File {
    nix::unistd::mkfifo(path, Mode::S_IRWXU).unwrap();
    let flags = nix::fcntl::OFlag::O_NONBLOCK.bits();
    let mut pipe = File::options()
        .read(true)
        .write(true)
        .custom_flags(flags)
        .open(path)
        .unwrap();
    while pipe.write(&[b'\n'; 4096]).is_ok() {}
    pipe
}

#[test]
fn a_log_that_is_closed_full_unread_or_abandoned_stops_nothing() {
    for (redirection, is_abandoned) in [
        ("2>&-", false),
        ("2>/dev/full", false),
        ("2>\"$LOG\"", false),
        ("2>\"$LOG\"", true),
    ] {
        let mut module = Emulated::start("--model cfa633 --fans 2 --baud 115200");
        let log = module.directory.path().join("log");
        let reader = full_pipe(&log);
        let mut daemon = Daemon::spawn(
            &module,
            &mut redirected(
                &Daemon::command(&module, "--trace", GUARDED),
                redirection,
                &log,
            ),
        );
        let _reader = (!is_abandoned).then_some(reader);
        module.wait_for("a slow fan and a watchdog", is_guarded);
        assert_well(&mut module, &mut daemon);
    }
}

#[test]
#[ignore = "needs libfaketime"]
fn a_step_of_the_wall_clock_changes_the_time_on_the_screen_and_nothing_else() {
    let library = fs::read_dir("/usr/lib")
        .unwrap()
        .map(|entry| entry.unwrap().path().join("faketime/libfaketimeMT.so.1"));
    let library = library
        .into_iter()
        .find(|path| path.exists())
        .expect("install libfaketime");
    let mut module = Emulated::start(MODULE);
    let (clock, draft) = (
        module.directory.path().join("clock"),
        module.directory.path().join("clock.new"),
    );
    let step = |days: i64| {
        fs::write(&draft, format!("{days:+}d"))
            .and_then(|()| fs::rename(&draft, &clock))
            .unwrap();
        chrono::Utc::now().timestamp() + days * 86_400
    };
    step(0);
    let mut command = Daemon::command(
        &module,
        "",
        &GUARDED
            .replace("first", "{time %s}")
            .replace("'3s'", "'30s'"),
    );
    command
        .env("LD_PRELOAD", library)
        .env("FAKETIME_TIMESTAMP_FILE", &clock);
    let mut daemon = Daemon::spawn(
        &module,
        command
            .env("FAKETIME_NO_CACHE", "1")
            .env("FAKETIME_DONT_FAKE_MONOTONIC", "1"),
    );
    module.wait_for("a slow fan and a watchdog", is_guarded);
    for days in [-3650, 7300, -1, 0] {
        let (time, feeds) = (step(days), |state: &State| {
            state["counters"]["commands"]["29"].as_u64()
        });
        let before = feeds(&module.state());
        module.wait_for(
            "the clock to run on from its new time, and a feed",
            |state| {
                assert!(is_guarded(state), "{state:?}");
                state.rows()[0]
                    .parse()
                    .is_ok_and(|shown: i64| (time + 2..time + 100).contains(&shown))
                    && feeds(state) > before
            },
        );
    }
    assert_well(&mut module, &mut daemon);
}
