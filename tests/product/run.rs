//! `faceplate run` and `demo`, from the command line to the screen.

use std::fs;

use nix::sys::signal::Signal;

use crate::support::{Daemon, Emulated, Process, eventually, faceplate};

fn host_name() -> String {
    nix::unistd::gethostname()
        .unwrap()
        .to_string_lossy()
        .chars()
        .take(16)
        .collect()
}

#[test]
fn with_no_settings_each_model_shows_the_host_and_says_when_it_stops() {
    for (model, flags) in [
        ("cfa533", ""),
        ("cfa633 --baud 115200", ""),
        ("cfa635", ""),
        ("cfa634", "--model CFA634"),
    ] {
        let mut module = Emulated::start(&format!("--model {model}"));
        let mut daemon = Daemon::start(&module, flags, "");
        module.wait_for_text(&host_name());
        daemon.process.signal(Signal::SIGTERM);
        assert!(daemon.process.wait_for_exit().success(), "{model}");
        assert_eq!(module.wait_for_text("stopped").counter("flash_writes"), 0);
        assert!(!daemon.socket.exists());
    }
}

#[test]
fn it_waits_for_its_module_and_says_so_once() {
    let mut module = Emulated::start("--model cfa635");
    module.control("unplug");
    let daemon = Daemon::start(&module, "", "[[page]]\nlines = ['here']");
    daemon.process.wait_for_error("waiting for a module");
    assert_eq!(daemon.status()["link"]["state"], "waiting");
    assert_eq!(daemon.call(&["key", "up"]).status.code(), Some(1));
    std::thread::sleep(std::time::Duration::from_secs(2));
    assert_eq!(
        daemon
            .process
            .errors()
            .matches("waiting for a module")
            .count(),
        1
    );
    module.control("replug");
    module.wait_for_text("here");
}

#[test]
fn a_hung_source_leaves_only_its_own_value_missing() {
    let mut module = Emulated::start("--model cfa635");
    fs::write(module.directory.path().join("level"), "41.5\n").unwrap();
    let config = "[[page]]\nlines = ['{source[hung]} {source[level]} {source[said]}']
        [source.hung]\ncommand = ['sleep', '600']\n[source.level]\nfile = 'level'\n[source.said]\ncommand = ['echo', '{hi}']";
    let _daemon = Daemon::start(&module, "", config);
    module.wait_for_text("-- 41.5 {hi}");
}

#[test]
fn a_setting_from_the_menu_outlives_a_restart_and_never_touches_the_config() {
    let mut module = Emulated::start("--model cfa635");
    let mut daemon = Daemon::start(&module, "", "");
    module.wait_for_text(&host_name());
    daemon.ask(&[
        "key", "enter", "up", "up", "enter", "enter", "down", "down", "enter",
    ]);
    module.wait_for("a dimmer light", |state| state["backlight"] == 90);
    daemon.process.signal(Signal::SIGTERM);
    daemon.process.wait_for_exit();
    assert_eq!(
        fs::read_to_string(&daemon.config).unwrap(),
        Daemon::text("")
    );
    module.control("reboot");
    let daemon = Daemon::start(&module, "", "");
    module.wait_for("the saved light", |state| {
        state["backlight"] == 90 && state.shows(&host_name())
    });
    drop(daemon);

    fs::write(
        module.directory.path().join("state/settings.json"),
        "{\"vers",
    )
    .unwrap();
    let daemon = Daemon::start(&module, "", "");
    daemon.process.wait_for_error("the file is damaged");
    module.wait_for("the usual light", |state| state["backlight"] == 100);
}

#[test]
fn a_menu_command_gets_its_value_and_a_hung_one_is_timed_out() {
    let mut module = Emulated::start("--model cfa635");
    let config =
        "[[menu]]\nlabel = 'Say'\ncommand = ['printf', '<%s>']\nedit = 'choice'\nchoices = ['a b;$c', 'd']
        [[menu]]\nlabel = 'Hang'\ncommand = ['sleep', '600']\ntimeout = 0.5";
    let daemon = Daemon::start(&module, "", config);
    module.wait_for_text(&host_name());
    daemon.ask(&["key", "enter", "up", "up", "up", "up", "enter", "enter"]);
    module.wait_for("the output", |state| {
        state.rows()[..2] == ["Done", "<a b;$c>"]
    });
    daemon.ask(&["key", "exit", "down", "enter"]);
    module.wait_for_text("Timed out");
}

#[test]
fn a_clean_exit_disarms_the_watchdog_and_leaves_the_fans_at_full_power() {
    let mut module = Emulated::start("--model cfa633 --fans 2");
    let mut daemon = Daemon::start(
        &module,
        "",
        "[watchdog]\ntimeout = 60\n[[fan]]\nport = 1\npower = 40",
    );
    module.wait_for("a slow fan and a watchdog", |state| {
        state["fans"][0]["power"] == 40 && state["watchdog_s"] == 60
    });
    daemon.process.signal(Signal::SIGINT);
    assert!(daemon.process.wait_for_exit().success());
    let state = module.state();
    assert!(
        state["fans"][0]["power"] == 100 && state["watchdog_s"].is_null(),
        "{state:?}"
    );
}

#[test]
fn without_a_terminal_the_demo_prints_frames_and_only_pretends_to_run_commands() {
    let directory = tempfile::tempdir().unwrap();
    let (config, mark) = (
        directory.path().join("config.toml"),
        directory.path().join("mark"),
    );
    let alert =
        format!("[[alert]]\nwhen = 'cpu.cores > 0'\ntext = 'busy'\ncommand = ['touch', {mark:?}]");
    fs::write(&config, Daemon::text(&alert)).unwrap();
    let mut demo = Process::start(
        faceplate("demo --model cfa635 --config")
            .arg(&config)
            .env("TMPDIR", directory.path()),
    );
    demo.wait_for_line("busy");
    demo.wait_for_error("as this is a demo");
    demo.signal(Signal::SIGTERM);
    assert!(demo.wait_for_exit().success());
    eventually("the last frame", || {
        demo.lines
            .try_iter()
            .find(|line| line.contains("Monitoring stopped"))
    });
    assert_eq!(
        fs::read_dir(directory.path()).unwrap().count(),
        1,
        "only the config is left"
    );
    Process::start(&mut faceplate("demo")).wait_for_line(&host_name());
}
