//! The daemon as systemd sees it, with the test in systemd's place.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixDatagram;

use nix::sys::signal::Signal;

use crate::support::{Daemon, Emulated, Process, WAIT_LIMIT, faceplate, succeed};

const WATCHDOG: &str = "[watchdog]\ntimeout = \"200s\"";

#[test]
fn it_is_ready_with_no_module_and_then_reports_life_the_module_and_its_stop() {
    let mut module = Emulated::start("--model cfa635");
    module.control("unplug");
    let path = module.directory.path().join("notify");
    let manager = UnixDatagram::bind(&path).unwrap();
    manager.set_read_timeout(Some(WAIT_LIMIT)).unwrap();
    let wait_for_message = |wanted: &str| {
        let mut buffer = [0; 1024];
        let deadline = std::time::Instant::now() + WAIT_LIMIT;
        loop {
            let length = manager
                .recv(&mut buffer)
                .unwrap_or_else(|error| panic!("no {wanted}: {error}"));
            if String::from_utf8_lossy(&buffer[..length]).starts_with(wanted) {
                return;
            }
            assert!(std::time::Instant::now() < deadline, "no {wanted}");
        }
    };

    // As systemd does, name the process that the watchdog is for.
    let run = Daemon::command(&module, "", "");
    let mut command = std::process::Command::new("sh");
    command
        .args(["-c", "WATCHDOG_PID=$$ exec \"$@\"", "sh"])
        .arg(run.get_program())
        .args(run.get_args());
    command.envs(
        run.get_envs()
            .filter_map(|(name, value)| Some((name, value?))),
    );
    let mut daemon = Process::start(
        command
            .env("NOTIFY_SOCKET", &path)
            .env("WATCHDOG_USEC", "2000000"),
    );

    for message in ["READY=1", "STATUS=Waiting", "WATCHDOG=1", "WATCHDOG=1"] {
        wait_for_message(message);
    }
    module.control("replug");
    wait_for_message("STATUS=CFA635");
    wait_for_message("WATCHDOG=1");
    daemon.signal(Signal::SIGTERM);
    wait_for_message("STOPPING=1");
    assert!(daemon.wait_for_exit().success());
}

#[test]
fn a_start_that_fails_after_a_crash_disarms_the_watchdog() {
    for (flags, at_start) in [("--model cfa633", WATCHDOG), ("--model cfa533", "")] {
        let mut module = Emulated::start(flags);
        let runtime = module.directory.path().to_owned();
        let mut daemon = Daemon::spawn(
            &module,
            Daemon::command(&module, "", at_start).env("RUNTIME_DIRECTORY", &runtime),
        );
        daemon.save(WATCHDOG);
        module.wait_for("an armed watchdog", |state| state["watchdog_s"] == 200);
        daemon.process.signal(Signal::SIGKILL);
        daemon.process.wait_for_exit();
        assert_eq!(module.state()["watchdog_s"], 200);

        let mut broken = Daemon::command(&module, "", "[watchdog");
        let output = broken.env("RUNTIME_DIRECTORY", &runtime).output().unwrap();
        assert_eq!(output.status.code(), Some(2));
        let state = module.state();
        assert!(
            state["watchdog_s"].is_null(),
            "{}",
            String::from_utf8_lossy(&output.stderr)
        );
        assert!(!runtime.join("module.json").exists());
    }
}

#[test]
fn a_stop_that_cannot_reach_a_crashed_daemons_watchdog_fails_and_leaves_the_note() {
    let mut module = Emulated::start("--model cfa633");
    let runtime = module.directory.path().to_owned();
    let start = |module: &Emulated| {
        Daemon::spawn(
            module,
            Daemon::command(module, "", WATCHDOG).env("RUNTIME_DIRECTORY", &runtime),
        )
    };
    let crashed = start(&module);
    module.wait_for("an armed watchdog", |state| state["watchdog_s"] == 200);
    module.control("unplug data");
    assert_eq!(
        crashed.wait_for("no module", |status| status["model"].is_null())["watchdog_seconds"],
        200
    );
    drop(crashed);

    let mut next = start(&module);
    next.process.signal(Signal::SIGTERM);
    assert_eq!(next.process.wait_for_exit().code(), Some(1));
    next.process
        .wait_for_error("did not confirm that its watchdog is disarmed");
    assert!(runtime.join("module.json").exists());
}

#[test]
fn the_binary_alone_gives_the_units_rules_and_a_man_page_for_every_command() {
    let prefix = tempfile::tempdir().unwrap();
    assert!(
        faceplate("assets")
            .arg(prefix.path())
            .output()
            .unwrap()
            .status
            .success()
    );
    let read = |name: &str| {
        fs::read_to_string(prefix.path().join(name))
            .unwrap_or_else(|error| panic!("{name}: {error}"))
    };
    assert!(read("lib/systemd/system/faceplate.service").contains("\nExecStart=faceplate run "));
    assert!(read("lib/udev/rules.d/70-faceplate.rules").contains("ID_MM_DEVICE_IGNORE"));
    let script = prefix
        .path()
        .join("share/faceplate/examples/address/faceplate-address");
    assert_eq!(
        script.metadata().unwrap().permissions().mode() & 0o777,
        0o755
    );

    let help = String::from_utf8(faceplate("--help").output().unwrap().stdout).unwrap();
    let listed = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .map_while(|line| line.split_whitespace().next());
    let commands: Vec<_> = listed.filter(|name| *name != "help").collect();
    assert!(commands.contains(&"run"), "{help}");
    for name in commands {
        assert!(
            read(&format!("share/man/man1/faceplate-{name}.1"))
                .contains(&format!("faceplate {name}")),
            "{name}"
        );
        assert!(
            read("share/bash-completion/completions/faceplate")
                .contains(&format!("faceplate,{name})")),
            "{name}"
        );
    }

    let blocked = faceplate("assets").arg(script).output().unwrap();
    assert_eq!(blocked.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&blocked.stderr).contains("cannot write"));
}

#[test]
fn freebsd_gets_its_own_service_files_in_place_of_those_for_systemd() {
    let prefix = tempfile::tempdir().unwrap();
    succeed(faceplate("assets --system freebsd").arg(prefix.path()));
    let mode = |name: &str| {
        let metadata = prefix.path().join(name).metadata().ok()?;
        Some(metadata.permissions().mode() & 0o777)
    };
    assert_eq!(mode("etc/rc.d/faceplate"), Some(0o755));
    assert_eq!(mode("etc/devd/faceplate.conf"), Some(0o644));
    assert_eq!(mode("etc/cron.d/faceplate"), Some(0o644));
    assert_eq!(mode("share/man/man1/faceplate.1"), Some(0o644));
    assert_eq!(mode("lib"), None);
}

#[test]
fn a_start_that_fails_on_its_config_leaves_the_reason_on_the_panel() {
    for model in ["cfa533", "cfa635"] {
        let mut module = Emulated::start(&format!("--model {model}"));
        let mut broken = Daemon::command(&module, "", "[display]\nrotat = 5");
        assert_eq!(broken.output().unwrap().status.code(), Some(2));
        let state = module.state();
        assert!(
            state.shows("config.toml") && state.shows("unknown"),
            "{state:?}"
        );
    }
}
