//! The commands that talk to a running daemon.

use std::io::{Read, Write};
use std::os::unix::net::{UnixListener, UnixStream};

use serde_json::json;

use crate::support::{Daemon, Emulated, Process, faceplate};

const PAGES: &str =
    "[display]\nrotate = 'off'\n[[page]]\nlines = ['one {cpu.cores}']\n[[page]]\nlines = ['two']\n";

fn running(model: &str, config: &str) -> (Emulated, Daemon) {
    let mut module = Emulated::start(&format!("--model {model}"));
    let daemon = Daemon::start(
        &module,
        &format!("--model {model}"),
        &format!("{PAGES}{config}"),
    );
    module.wait_for_text("one");
    (module, daemon)
}

#[test]
fn status_has_the_link_the_screen_and_the_readings() {
    let (mut module, daemon) = running("cfa635", "");
    let status = daemon.wait_for("a reading", |status| {
        status["screen"][0]
            .as_str()
            .unwrap()
            .contains(&status["readings"]["cpu.cores"].to_string())
    });
    assert!(
        module
            .wait_for("the same rows", |state| state["rows"] == status["screen"])
            .shows("one ")
    );
    assert_eq!(
        [
            &status["model"],
            &status["link"]["state"],
            &status["link"]["baud"]
        ],
        [&json!("CFA635"), &json!("connected"), &json!(115_200)]
    );
    assert_eq!(status["counters"]["connects"], 1);
    assert!(daemon.ask(&["status"]).contains("│one "));
}

#[test]
fn key_and_watch_give_a_cfa634_a_keypad_and_the_pin_still_applies() {
    let (mut module, daemon) = running(
        "cfa634",
        "[power]\nreboot = ['true']\n[keypad]\npin = ['up', 'up', 'up', 'up']",
    );
    let watch = Process::start(&mut daemon.client(&["watch"]));
    watch.wait_for_line("one");
    daemon.ask(&["key", "Right"]);
    module.wait_for_text("two");
    watch.wait_for_line("two");
    daemon.ask(&["key", "enter", "up", "up", "enter", "enter"]);
    module.wait_for_text("PIN");
    daemon.ask(&["key", "up", "up", "up", "up", "enter"]);
    module.wait_for_text("Reboot host?");
}

#[test]
fn watch_and_key_work_on_the_cfa631_cfa632_cfa735_and_cfa835() {
    for (model, columns) in [
        ("cfa631", 20),
        ("cfa632", 16),
        ("cfa735", 20),
        ("cfa835", 20),
    ] {
        let (mut module, daemon) = running(model, "");
        let watch = Process::start(&mut daemon.client(&["watch"]));
        watch.wait_for_line("one");
        daemon.ask(&["key", "right"]);
        module.wait_for_text("two");
        watch.wait_for_line(&format!("│{:columns$}│", "two"));
        daemon.ask(&["key", "enter"]);
        module.wait_for_text("Alerts");
        watch.wait_for_line("Alerts");
        assert_eq!(daemon.status()["model"], model.to_uppercase());
    }
}

#[test]
fn a_message_is_shown_as_it_is_then_replaced_cleared_or_expired() {
    let (mut module, daemon) = running("cfa635", "");
    daemon.ask(&[
        "notify",
        "{cpu.cores}\x1b[2J",
        "--level",
        "CRITICAL",
        "--id",
        "md0",
    ]);
    module.wait_for("the message", |state| {
        state.shows("CRITICAL") && state.shows("{cpu.cores}?[2J")
    });
    assert!(!daemon.ask(&["status"]).contains('\x1b'));
    daemon.ask(&["notify", "rebuilding", "--id", "md0"]);
    module.wait_for_text("rebuilding");
    assert_eq!(daemon.status()["alerts"].as_array().unwrap().len(), 1);
    daemon.ask(&["notify", "--clear", "md0"]);
    module.wait_for_text("one");
    daemon.ask(&["notify", "brief", "--ttl", "3s"]);
    module.wait_for_text("brief");
    module.wait_for_text("one");
    assert_eq!(
        daemon.call(&["notify", &"x".repeat(257)]).status.code(),
        Some(2)
    );
}

#[test]
fn locate_flashes_until_a_key_on_the_panel() {
    let (mut module, daemon) = running("cfa533", "");
    daemon.ask(&["locate"]);
    module.wait_for("a dark moment", |state| {
        state["backlight"] == 0 && state.shows("THIS SERVER")
    });
    module.control("tap right");
    module.wait_for("the same page", |state| {
        state["backlight"] == 100 && state.shows("one")
    });
    assert_eq!(daemon.status()["locating"], false);
}

#[test]
fn silent_and_flooding_clients_are_turned_away_while_the_panel_goes_on() {
    let (mut module, daemon) = running("cfa635", "");
    let silent: Vec<_> = (0..80)
        .map(|_| UnixStream::connect(&daemon.socket).unwrap())
        .collect();
    module.control("tap right");
    module.wait_for_text("two");
    let answer = |mut client: UnixStream| {
        let mut answer = [0; 200];
        let count = client.read(&mut answer).unwrap();
        String::from_utf8_lossy(&answer[..count]).into_owned()
    };
    for answer in silent.into_iter().map(answer) {
        assert!(
            answer.contains("within 2 s") || answer.contains("64 clients"),
            "{answer}"
        );
    }
    let mut flood = UnixStream::connect(&daemon.socket).unwrap();
    assert!(flood.write_all(&vec![b'x'; 8 << 20]).is_err());
    assert!(answer(flood).contains("4096 bytes"));
    assert_eq!(daemon.status()["link"]["state"], "connected");
}

#[test]
fn with_no_socket_the_daemon_goes_on_and_its_clients_say_what_to_do() {
    let mut module = Emulated::start("--model cfa635");
    let daemon = Process::start(
        Daemon::command(&module, "", PAGES).env("FACEPLATE_SOCKET", "/dev/null/socket"),
    );
    daemon.wait_for_error("no control socket");
    module.wait_for_text("one");
    let status = faceplate("status")
        .env("FACEPLATE_SOCKET", module.directory.path().join("none"))
        .output()
        .unwrap();
    assert_eq!(status.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&status.stderr).contains("not running"));
}

#[test]
fn with_only_instances_running_each_command_names_them() {
    let run = tempfile::tempdir().unwrap();
    let socket = |folder: &str| {
        std::fs::create_dir_all(run.path().join(folder)).unwrap();
        run.path().join(folder).join("control.sock")
    };
    let _instances = ["faceplate-rear", "faceplate-front", "other"]
        .map(|folder| UnixListener::bind(socket(folder)).unwrap());
    socket("faceplate-stopped");
    for command in ["status", "watch", "key up", "notify hi", "locate", "reload"] {
        let output = faceplate(command)
            .env("FACEPLATE_SOCKET", socket("faceplate"))
            .output()
            .unwrap();
        let error = String::from_utf8_lossy(&output.stderr);
        let named: Vec<_> = error.lines().skip(1).map(str::trim).collect();
        let expected = ["front", "rear"].map(|name| {
            let socket = socket(&format!("faceplate-{name}"));
            format!("faceplate@{name}: FACEPLATE_SOCKET={}", socket.display())
        });
        assert_eq!(named, expected, "{command}: {error}");
        assert!(!error.contains("systemctl start"));
        assert_eq!(output.status.code(), Some(1));
    }
}
