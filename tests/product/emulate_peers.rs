//! Programs that were written for real modules must not be able to tell the emulator from one.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;
use std::process::Command;

use nix::unistd::{User, getuid};

use crate::support::{Emulated, Process, State, WAIT_LIMIT, eventually, free_port};

/// LCDd on the emulator's port, and a client's connection to it.
struct Lcdd {
    _process: Process,
    client: BufReader<TcpStream>,
}

impl Lcdd {
    fn start(module: &Emulated, driver: &str, settings: &str) -> Self {
        let libraries = fs::read_dir("/usr/lib")
            .unwrap()
            .map(|entry| entry.unwrap().path().join("lcdproc"));
        let drivers = libraries
            .into_iter()
            .find(|path| path.is_dir())
            .expect("lcdproc is not installed");
        let port = free_port();
        let user = User::from_uid(getuid()).unwrap().unwrap().name;
        let config = module.directory.path().join("LCDd.conf");
        let text = format!(
            "[server]\nDriverPath={}/\nDriver={driver}\nBind=127.0.0.1\nPort={port}\nUser={user}\nReportToSyslog=no\n\
             ServerScreen=no\nHeartbeat=off\n[menu]\nMenuKey=F1\n[{driver}]\nDevice={}\nBrightness=600\n{settings}\n",
            drivers.display(),
            module.link.display(),
        );
        fs::write(&config, text).unwrap();
        let _process = Process::start(
            Command::new("/usr/sbin/LCDd")
                .arg("-f")
                .arg("-c")
                .arg(config),
        );
        let client = eventually("LCDd to listen", || {
            TcpStream::connect(("127.0.0.1", port)).ok()
        });
        client.set_read_timeout(Some(WAIT_LIMIT)).unwrap();
        let mut lcdd = Self {
            _process,
            client: BufReader::new(client),
        };
        lcdd.say("hello", "connect");
        lcdd
    }

    fn say(&mut self, line: &str, answer: &str) {
        self.client
            .get_mut()
            .write_all(format!("{line}\n").as_bytes())
            .unwrap();
        self.expect(answer);
    }

    fn expect(&mut self, start: &str) {
        let mut lines = (&mut self.client).lines().map(Result::unwrap);
        let line = lines
            .find(|line| line.starts_with(start) || line.starts_with("huh?"))
            .unwrap();
        assert!(line.starts_with(start), "{line}");
    }

    /// Puts up text and a bar of three cells and a bit, and waits until the module shows them.
    fn show(&mut self, module: &mut Emulated, bar_pixels: usize) {
        for line in [
            "screen_add s",
            "screen_set s -priority foreground -heartbeat off -backlight on",
            "widget_add s text string",
            "widget_set s text 1 1 \"eth_0 a@b 21\"",
            "widget_add s bar hbar",
            &format!("widget_set s bar 1 2 {bar_pixels}"),
        ] {
            self.say(line, "success");
        }
        module.wait_for("LCDd's screen", |state| {
            state.rows()[..2] == ["eth_0 a@b 21", "███▍"] && state["backlight"] == 60
        });
    }
}

/// Each key as the emulator names it, and as LCDd does.
const SIX_KEYS: &[(&str, &str)] = &[
    ("up", "Up"),
    ("down", "Down"),
    ("left", "Left"),
    ("right", "Right"),
    ("enter", "Enter"),
    ("exit", "Escape"),
];
const FOUR_KEYS: &[(&str, &str)] = &[
    ("up", "Up"),
    ("down", "Down"),
    ("enter", "Enter"),
    ("exit", "Escape"),
];

fn lcdd_drives_a_packet_model(model: &str, keys: &[(&str, &str)]) -> State {
    let mut module = Emulated::start(&format!("--model cfa{model}"));
    let mut lcdd = Lcdd::start(
        &module,
        "CFontzPacket",
        &format!("Model={model}\nReboot=no"),
    );
    lcdd.show(&mut module, 17);
    for (key, lcdd_name) in keys {
        lcdd.say(
            &format!("client_add_key -exclusively {lcdd_name}"),
            "success",
        );
        module.control(&format!("tap {key}"));
        lcdd.expect(&format!("key {lcdd_name}"));
    }
    if module.state()["leds"][0].is_object() {
        lcdd.say("output 129", "success");
        module.wait_for("the LEDs", |state| {
            state["leds"][0]["green"] == 100 && state["leds"][3]["red"] == 100
        });
    }
    module.state()
}

#[test]
#[ignore = "needs LCDd"]
fn lcdd_drives_a_cfa533() {
    assert_eq!(
        lcdd_drives_a_packet_model("533", SIX_KEYS).counter("refusals"),
        0
    );
}

#[test]
#[ignore = "needs LCDd"]
fn lcdd_drives_a_cfa631() {
    let state = lcdd_drives_a_packet_model("631", FOUR_KEYS);
    assert_eq!(state.counter("refusals"), 0, "{}", state["counters"]);
}

#[test]
#[ignore = "needs LCDd"]
fn lcdd_drives_a_cfa632() {
    let mut module = Emulated::start("--model cfa632");
    let mut lcdd = Lcdd::start(
        &module,
        "CFontz",
        "Size=16x2\nSpeed=19200\nNewFirmware=yes\nReboot=no",
    );
    lcdd.show(&mut module, 21);
    lcdd.say("widget_add s corner string", "success");
    lcdd.say("widget_set s corner 14 2 end", "success");
    let state = module.wait_for_text("end");
    assert_eq!(state.rows(), ["eth_0 a@b 21", "███▍         end"]);
    assert_eq!(state.counter("refusals"), 0);
    assert_eq!(state.violations(), 0);
}

#[test]
#[ignore = "needs LCDd"]
fn lcdd_drives_a_cfa632_with_the_old_rom() {
    let mut module = Emulated::start("--model cfa632 --rom a");
    let mut lcdd = Lcdd::start(
        &module,
        "CFontz",
        "Size=16x2\nSpeed=19200\nNewFirmware=no\nReboot=no",
    );
    lcdd.show(&mut module, 21);
    assert_eq!(module.state().counter("refusals"), 0);
}

#[test]
#[ignore = "needs LCDd"]
fn lcdd_drives_a_cfa633() {
    assert_eq!(
        lcdd_drives_a_packet_model("633", SIX_KEYS).counter("refusals"),
        0
    );
}

#[test]
#[ignore = "needs LCDd"]
fn lcdd_drives_a_cfa635() {
    assert_eq!(
        lcdd_drives_a_packet_model("635", SIX_KEYS).counter("refusals"),
        0
    );
}

#[test]
#[ignore = "needs LCDd"]
fn lcdd_drives_a_cfa634() {
    let mut module = Emulated::start("--model cfa634");
    let mut lcdd = Lcdd::start(
        &module,
        "CFontz",
        "Size=20x4\nSpeed=19200\nNewFirmware=yes\nReboot=no",
    );
    lcdd.show(&mut module, 21);
    lcdd.say("widget_add s corner string", "success");
    lcdd.say("widget_set s corner 18 4 end", "success");
    let state = module.wait_for_text("end");
    assert_eq!(
        state.rows(),
        ["eth_0 a@b 21", "███▍", "", "                 end"]
    );
    assert_eq!((state.counter("refusals"), state.violations()), (0, 0));
}

#[test]
#[ignore = "needs the crystalfontz package, in the Python that CRYSTALFONTZ_PYTHON names"]
fn the_python_client_drives_a_cfa533() {
    let mut module = Emulated::start("--model cfa533 --probe 2801000000000029=-10.125");
    let python = std::env::var_os("CRYSTALFONTZ_PYTHON").unwrap_or("python3".into());
    let script = include_str!("emulate_peers.py");
    let mut client = Process::start(
        Command::new(python)
            .args(["-u", "-c", script])
            .arg(&module.link),
    );
    client.wait_for_line("press a key");
    module.control("press right");
    assert!(client.wait_for_exit().success());
    let state = module.state();
    assert_eq!(state.rows(), ["from Python", "21°C ▍"]);
    assert_eq!(
        (&state["backlight"], &state["keypad_light"]),
        (&50.into(), &25.into())
    );
    assert_eq!(
        state["cursor"],
        serde_json::json!({"column": 3, "row": 1, "style": "underline"})
    );
    assert_eq!(
        (&state["watchdog_s"], &state["baud"]),
        (&200.into(), &115_200.into())
    );
    assert_eq!(
        (
            state.counter("flash_writes"),
            state.counter("refusals"),
            state.violations()
        ),
        (1, 0, 0)
    );
}
