//! The same scripts go to Debian's LCDd and to faceplate, each on an emulated module of its own.

use std::process::Command;
use std::time::{Duration, Instant};
use std::{fs, thread};

use nix::unistd::{User, getuid};
use serde_json::json;

use super::{Client, MODELS, Served};
use crate::support::{Emulated, Process, State, WAIT_LIMIT, free_port};

/// LCDd first, then faceplate.
struct Pair {
    clients: [Client; 2],
    ports: [u16; 2],
    _lcdd: Process,
    module: Emulated,
    served: Served,
}

impl Pair {
    fn start(model: &str) -> Self {
        let (module, port) = (Emulated::start(&format!("--model cfa{model}")), free_port());
        let libraries = fs::read_dir("/usr/lib")
            .unwrap()
            .map(|entry| entry.unwrap().path().join("lcdproc"));
        let drivers = libraries
            .into_iter()
            .find(|path| path.is_dir())
            .expect("lcdproc is not installed");
        let config = module.directory.path().join("LCDd.conf");
        let text = format!(
            "[server]\nDriverPath={}/\nDriver=CFontzPacket\nBind=127.0.0.1\nPort={port}\nUser={}\n\
             ReportToSyslog=no\nServerScreen=no\n\
             [menu]\nMenuKey=Escape\nEnterKey=Enter\nUpKey=Up\nDownKey=Down\nLeftKey=Left\nRightKey=Right\n\
             [CFontzPacket]\nDevice={}\nModel={model}\nReboot=no\nBrightness=1000\nOffBrightness=0\n",
            drivers.display(),
            User::from_uid(getuid()).unwrap().unwrap().name,
            module.link.display(),
        );
        fs::write(&config, text).unwrap();
        let _lcdd = Process::start(
            Command::new("/usr/sbin/LCDd")
                .arg("-f")
                .arg("-c")
                .arg(config),
        );
        let first = Client::greeted(port);
        let served = Served::start(model);
        Self {
            clients: [first, Client::greeted(served.port)],
            ports: [port, served.port],
            _lcdd,
            module,
            served,
        }
    }

    #[track_caller]
    fn compare(&mut self, lines: &str) {
        let [theirs, ours] = self.clients.each_mut().map(|client| client.ask(lines));
        assert_eq!(ours, theirs, "{lines}");
    }

    /// Waits until both show `mark` and look the same in every other way.
    #[track_caller]
    fn compare_screen(&mut self, mark: &str, scene: &str) {
        let look = |state: State| {
            let leds = state["leds"].clone();
            (
                state.shows(mark),
                json!([state["rows"], state["cursor"], state["backlight"], leds]),
            )
        };
        let deadline = Instant::now() + WAIT_LIMIT;
        loop {
            let (theirs, ours) = (look(self.module.state()), look(self.served.module.state()));
            if theirs.0 && theirs == ours {
                return;
            }
            assert!(
                Instant::now() < deadline,
                "{scene}\nLCDd      {}\nfaceplate {}",
                theirs.1,
                ours.1
            );
            thread::sleep(Duration::from_millis(40));
        }
    }

    fn press(&mut self, keys: &str) {
        for key in keys.split(' ') {
            self.module.control(&format!("tap {key}"));
            self.served.module.control(&format!("tap {key}"));
            thread::sleep(Duration::from_millis(150));
        }
    }

    /// What each sends unasked, up to the line `last`.
    #[track_caller]
    fn compare_until(&mut self, last: &str) -> Vec<String> {
        let [theirs, ours] = self.clients.each_mut().map(|client| client.until(last));
        assert_eq!(ours, theirs);
        ours
    }
}

fn on_both_sizes(test: impl Fn(Pair) + Sync) {
    thread::scope(|scope| {
        for model in MODELS {
            scope.spawn(|| test(Pair::start(model)));
        }
    });
}

#[test]
#[ignore = "needs LCDd"]
fn every_command_gets_lcdd_s_replies() {
    on_both_sizes(|mut pair| {
        for line in include_str!("screens.txt")
            .lines()
            .chain(include_str!("menus.txt").lines())
        {
            pair.compare(line);
        }
        let [theirs, ours] = pair.ports.map(|port| {
            let mut client = Client::connect(port);
            client.send("noop\ninfo\nscreen_add s\nfoo\n \nhello\r\nnoop\0noop\rbye");
            std::iter::from_fn(|| client.line()).collect::<Vec<_>>()
        });
        assert_eq!(ours, theirs);
    });
}

/// Each is widgets as `id type data`, with `type@frame` for one in a frame, and other commands
/// after a `!`.
const SCENES: &[&str] = &[
    "a title Hello",
    "a title {}",
    "a title abcdefghij",
    r#"a string 1 1 "eth_0 [a@b] $"; b string 3 2 {x "y" \{z\}}"#,
    "a string 1 1 abcdefgh; b string 0 2 none; c string 99 1 far; d string 3 9 low; e string 5 0 high",
    "a string 12 1 overflowing; b string 1 3 third; c string 1 4 fourth",
    "a hbar 1 1 13; b hbar 10 2 -13; c hbar 14 1 200; d hbar 1 2 31",
    "a string 1 1 abcdefghijklmnop; b hbar 2 1 12; c hbar 8 1 0; d title x; !widget_del s d",
    "a vbar 1 2 16; b vbar 2 2 200; c vbar 3 1 -5; d vbar 4 4 24; e vbar 5 2 8",
    "a icon 1 1 BLOCK_FILLED; b icon 2 1 arrow_left; c icon 3 1 ARROW_RIGHT; d icon 4 1 SELECTOR_AT_LEFT; \
     e icon 5 1 SELECTOR_AT_RIGHT; f icon 6 1 ELLIPSIS",
    "a icon 1 1 STOP; b icon 4 1 PAUSE; c icon 7 1 PLAY; d icon 9 1 PLAYR; e icon 11 1 FF; f icon 1 2 FR; \
     g icon 4 2 NEXT; h icon 7 2 PREV; i icon 10 2 REC",
    "a scroller 1 1 5 1 h 2 abcde; b scroller 7 1 11 1 h 0 abcdefgh; c scroller 1 2 5 2 m 0 abcdefgh",
    "a scroller 1 1 3 2 v 2 abcde; b scroller 6 1 10 2 v 0 abcdefghijklmnop; c scroller 14 1 12 1 h 0 none",
    "f frame 3 2 10 2 8 3 v 0; a string@f 1 1 one456789; b string@f 1 2 two; c scroller@f 1 1 5 1 h 0 abc",
    "f frame 3 1 14 2 12 2 v 0; t title@f Hi; i icon@f 1 2 PLAY; g frame@f 3 2 8 2 6 1 h 4; a string@g 2 1 in",
    "!widget_add s f frame; a string@f 1 1 unset; !widget_add s b string; !widget_add s c title",
    "a string 1 1 first; a string 1 1 again",
    "!screen_set s -cursor on -cursor_x 3 -cursor_y 2",
    "!screen_set s -cursor under",
    "!screen_set s -backlight off",
    "!screen_set s -backlight off; !backlight on",
    "!screen_set s -backlight on; !backlight off",
    "!backlight toggle; !output 18",
    "!output on",
];

#[test]
#[ignore = "needs LCDd"]
fn the_screen_and_the_lights_are_lcdd_s() {
    on_both_sizes(|mut pair| {
        pair.compare("output off");
        for (number, scene) in SCENES.iter().enumerate() {
            let mark = format!("#{number:02}");
            let mut script = vec!["screen_add s\nscreen_set s -heartbeat off".to_owned()];
            for part in scene
                .split("; ")
                .chain([format!("mark string 14 2 {mark}").as_str()])
            {
                match (
                    part.strip_prefix('!'),
                    &part.splitn(3, ' ').collect::<Vec<_>>()[..],
                ) {
                    (Some(command), _) => script.push(command.to_owned()),
                    (None, [id, kind, data]) => script.extend([
                        format!("widget_add s {id} {}", kind.replace('@', " -in ")),
                        format!("widget_set s {id} {data}"),
                    ]),
                    _ => panic!("not a widget: {part}"),
                }
            }
            pair.compare(&script.join("\n"));
            pair.compare_screen(&mark, scene);
            pair.compare("screen_del s");
        }
    });
}

#[test]
#[ignore = "needs LCDd"]
fn screens_take_turns_and_keys_arrive_as_with_lcdd() {
    on_both_sizes(|mut pair| {
        let step = |pair: &mut Pair, lines: &str, last: &str| {
            pair.clients
                .iter_mut()
                .for_each(|client| client.send(lines));
            pair.compare_until(last)
        };
        step(&mut pair, "screen_add a", "listen a");
        step(
            &mut pair,
            "screen_add b\nscreen_set b -priority foreground -timeout 4",
            "listen b",
        );
        assert_eq!(pair.compare_until("listen a"), ["ignore b"]);
        pair.compare("screen_del b\nclient_add_key Up\nclient_add_key -exclusively F1");
        pair.press("up");
        pair.compare_until("key Up");
        step(
            &mut pair,
            "screen_add c\nscreen_set c -duration 4\nscreen_set a -duration 4",
            "listen c",
        );
        assert_eq!(pair.compare_until("listen a"), ["ignore c"]);
    });
}

#[test]
#[ignore = "needs LCDd"]
fn the_same_keys_in_a_client_s_menu_give_lcdd_s_events() {
    on_both_sizes(|mut pair| {
        pair.compare(
            r#"client_set -name test
            menu_add_item "" m menu M
            menu_add_item m a action A
            menu_add_item m c checkbox C -allow_gray true
            menu_add_item m h action H -is_hidden true
            menu_add_item m r ring R -strings "a\tb" -value 1
            menu_add_item m s slider S -value 9 -maxvalue 10 -stepsize 3
            menu_add_item m i ip I -value 10.0.0.1
            menu_add_item m t alpha T -value AB
            menu_add_item m z action Z -menu_result quit
            menu_add_item m n numeric N -value 7 -next t
            menu_set_item m t -next i -prev n
            menu_goto m"#,
        );
        // LCDd gives keys to its menu only once that is on the screen.
        pair.module.wait_for_text("█ M █");
        pair.press("enter down enter enter enter down enter enter down enter up up down exit");
        pair.press("down down down enter");
        let events = pair.compare_until("menuevent leave m");
        assert_eq!(events.len(), 6, "{events:?}");
        pair.compare_until("menuevent select z");
        pair.compare("menu_goto n");
        pair.module
            .wait_for("the editor", |state| state.rows()[0].starts_with("N "));
        pair.press("up enter exit enter up enter up enter");
        pair.compare_until("menuevent update i 110.0.0.1");
    });
}
