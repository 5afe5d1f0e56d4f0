//! `faceplate device` on a pty. The buses, and every subcommand on every model, are tested beside the code.

use std::fs::{self, File};
use std::io::Write;
use std::process::{Command, Output};

use nix::sys::signal::Signal;
use serde_json::{Value, json};

use crate::support::{Daemon, Emulated, Process, faceplate};

fn device(module: &Emulated, arguments: &str) -> Command {
    let mut command = faceplate(&format!("device {arguments} --device"));
    command.arg(&module.link);
    command
}

#[track_caller]
fn done(module: &Emulated, arguments: &str) -> String {
    let output = device(module, arguments).output().unwrap();
    assert!(output.status.success(), "{arguments}: {}", errors(&output));
    String::from_utf8(output.stdout).unwrap()
}

fn errors(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into_owned()
}

#[test]
fn a_boot_screen_survives_a_restart_on_every_model() {
    for model in [
        "cfa533", "cfa631", "cfa632", "cfa633", "cfa634", "cfa635", "cfa735", "cfa835",
    ] {
        let mut module = Emulated::start(&format!("--model {model}"));
        done(
            &module,
            &format!("--model {model} boot-screen web-01 [21°C] --yes"),
        );
        done(&module, &format!("text Other --model {model}"));
        module.wait_for_text("Other");
        module.control("reboot");
        let state = module.wait_for("the restart", |state| {
            state.counter("reboots") == 1 && state.shows("web-01")
        });
        assert_eq!(state.rows()[..2], ["web-01", "[21°C]"]);
        assert_eq!(state.counter("flash_writes"), 1);
    }
}

#[test]
fn flags_go_on_either_side_and_the_trace_stays_out_of_the_json() {
    let module = Emulated::start("--model cfa635");
    done(&module, "backlight 40");
    let output = device(&module, "--json status --trace").output().unwrap();
    let status: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(status["backlight"], 40);
    assert_eq!(status["watchdog"], 0);
    assert_eq!(status.get("fan_reports"), Some(&Value::Null));
    assert!(errors(&output).contains("> ReadStatus"));
}

#[test]
fn with_no_device_the_config_names_it() {
    let module = Emulated::start("--model cfa533");
    let home = module.directory.path();
    fs::create_dir(home.join("faceplate")).unwrap();
    fs::write(
        home.join("faceplate/config.toml"),
        format!("[panel]\ndevice = {:?}\n", module.link),
    )
    .unwrap();
    let output = faceplate("device version")
        .env("XDG_CONFIG_HOME", home)
        .output()
        .unwrap();
    assert_eq!(
        String::from_utf8_lossy(&output.stdout),
        "CFA533:h1.4,s1v2\n",
        "{}",
        errors(&output)
    );
}

#[test]
fn a_refusal_sends_nothing_even_if_yes_is_piped_in() {
    let mut module = Emulated::start("--model cfa633");
    let yes = module.directory.path().join("yes");
    fs::write(&yes, "y\n").unwrap();
    for (arguments, why) in [
        ("reset-host", "--yes"),
        ("power-off", "--yes"),
        ("watchdog 5", "--yes"),
        ("fans set 30", "--yes"),
        ("flash write x", "--yes"),
        ("baud 115200", "--yes"),
        ("gpio set 3 low --mode push-pull", "--yes"),
        ("--model cfa633 led 1 red", "the CFA633 has no LEDs"),
    ] {
        let output = device(&module, arguments)
            .stdin(File::open(&yes).unwrap())
            .output()
            .unwrap();
        assert_eq!(output.status.code(), Some(2), "{arguments}");
        assert!(errors(&output).contains(why), "{}", errors(&output));
    }
    assert_eq!(module.state().counter("bytes_in"), 0);
}

#[test]
fn on_a_terminal_enter_alone_is_no() {
    let mut module = Emulated::start("--model cfa533");
    for (answer, resets) in [("\n", 0), ("y\n", 1)] {
        let pty = nix::pty::openpty(None, None).unwrap();
        let mut child = device(&module, "reset-host")
            .stdin(pty.slave.try_clone().unwrap())
            .stderr(pty.slave)
            .spawn()
            .unwrap();
        let mut terminal = File::from(pty.master);
        let mut seen = Vec::new();
        while !seen.ends_with(b"[y/N] ") {
            seen.push(0);
            let end = seen.len() - 1;
            std::io::Read::read_exact(&mut terminal, &mut seen[end..]).unwrap();
        }
        assert!(String::from_utf8_lossy(&seen).contains("resets the host at once"));
        terminal.write_all(answer.as_bytes()).unwrap();
        let succeeded = child.wait().unwrap().success();
        assert_eq!(module.state().counter("host_resets"), resets);
        assert!(resets == 1 || !succeeded);
    }
}

#[test]
fn keys_are_printed_as_they_come_and_an_interruption_restores_the_module() {
    let mut module = Emulated::start("--model cfa633 --boot-state muted-keys,atx-keys");
    let before = done(&module, "status");
    let mut keys = Process::start(&mut device(&module, "keys --json"));
    keys.wait_for_error("Press keys");
    module.control("tap left");
    let event: Value = serde_json::from_str(&keys.wait_for_line("left")).unwrap();
    assert_eq!(event, json!({ "key": "left", "event": "pressed" }));
    keys.signal(Signal::SIGINT);
    assert!(keys.wait_for_exit().success());
    assert_eq!(done(&module, "status"), before);
}

#[test]
fn the_daemon_is_named_when_it_holds_the_port() {
    let mut module = Emulated::start("--model cfa635");
    let _daemon = Daemon::start(&module, "", "");
    module.wait_for("the daemon to draw", |state| {
        state.counter("text_bytes") > 0
    });
    let output = device(&module, "clear").output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(
        errors(&output).contains("in use by the faceplate daemon"),
        "{}",
        errors(&output)
    );
}

#[test]
fn a_report_is_written_whether_or_not_the_module_can_be_tested() {
    let module = Emulated::start("--model cfa835");
    let home = module.directory.path();
    let report = |flags: &str| {
        let mut command = device(&module, &format!("report {flags}"));
        command
            .current_dir(home)
            .env("FACEPLATE_SOCKET", home.join("socket"));
        let output = command.output().unwrap();
        let text = fs::read_to_string(home.join("faceplate-report.txt")).unwrap();
        (output.status.code(), text)
    };
    let (status, first) = report("");
    assert_eq!(status, Some(0));
    for fact in ["hardware report", "CFA835 on", "memory     ok", "> Ping"] {
        assert!(first.contains(fact), "no {fact:?} in:\n{first}");
    }
    assert_eq!(report(""), (Some(2), first), "an earlier report is kept");

    let daemon = Daemon::start(&module, "", "");
    daemon.wait_for("the module", |status| {
        status["link"]["state"] == "connected"
    });
    let (status, text) = report("--yes");
    assert_eq!(status, Some(0));
    for fact in ["in use by the faceplate daemon", "CFA835:h1.0"] {
        assert!(text.contains(fact), "no {fact:?} in:\n{text}");
    }
}
