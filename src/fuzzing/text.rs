//! Text from files and sockets, followed through to the screen.

use std::io::Write;
use std::os::fd::AsRawFd;
use std::sync::Arc;
use std::time::Duration;

use super::values::{AWKWARD_NUMBERS, fill};
use super::{Target, connected, core, start};
use crate::clock::Now;
use crate::condition::{Condition, Kind};
use crate::config::{Config, Diagnostic, Document, theme};
use crate::daemon::core::{Core, Effect};
use crate::metrics::readings::Readings;
use crate::panel::state::Wanted;
use crate::protocol::keys::Key;
use crate::protocol::model::{CFA631, CFA633, CFA635, Spec};
use crate::remote::control::{self, Request};
use crate::remote::lcdproc::{ClientId, Input, Output, words::Lines};
use crate::scope::Scope;
use crate::screen::page::Page;
use crate::screen::template::Template;
use crate::text::printable;

/// One model of each size.
const SPECS: [&Spec; 3] = [&CFA633, &CFA631, &CFA635];

/// Draws what is due, and checks that a module could show it.
fn draw(core: &mut Core, spec: &Spec, now: Now) -> Wanted {
    core.tick(now);
    let wanted = core.wanted(now).unwrap();
    let screen = &wanted.screen;
    for (y, row) in screen.codes.iter().enumerate() {
        for (x, &code) in row.iter().enumerate() {
            assert!(
                code == b' ' || (x < spec.size.columns && y < spec.size.rows),
                "a cell is off the screen"
            );
            assert!(
                screen
                    .glyphs
                    .get(usize::from(code))
                    .is_none_or(Option::is_some),
                "glyph {code} is not defined"
            );
        }
    }
    assert!(
        core.deadline().is_none_or(|due| due > now.instant),
        "the core never sleeps"
    );
    for row in core
        .status(Default::default(), Default::default(), now.instant)
        .screen
    {
        assert_eq!(
            (row.chars().count(), printable(&row)),
            (spec.size.columns, row.clone())
        );
    }
    wanted
}

/// Shows a config on each size of screen, pressing these keys.
fn show(config: Config, keys: &[Key]) {
    let config = Arc::new(config);
    for spec in SPECS {
        let mut now = start();
        let mut core = Core::new(config.clone(), Default::default(), now);
        core.link(connected(spec), now);
        for round in 0..AWKWARD_NUMBERS.len().max(keys.len()) {
            draw(&mut core, spec, now);
            fill(&mut core.readings, config.metrics(), round, now.instant);
            now.instant += Duration::from_millis(1100);
            if let Some(&key) = keys.get(round) {
                core.tap(key, now).unwrap();
            }
        }
    }
}

fn plain_config() -> Config {
    static CONFIG: std::sync::LazyLock<Config> = std::sync::LazyLock::new(|| {
        let text = "[[page]]\nlines = ['{icon ok}{bar cpu.usage}', '{graph cpu.usage}']";
        Document::built_in(text).resolve().unwrap().config
    });
    CONFIG.clone()
}

/// Read as from a file, in whatever encoding it seems to have. Any pipe holds a page of memory.
fn document(data: &[u8]) -> Result<Document, Diagnostic> {
    let (reader, mut writer) = std::io::pipe().unwrap();
    writer.write_all(&data[..data.len().min(4096)]).unwrap();
    drop(writer);
    Document::read(format!("/proc/self/fd/{}", reader.as_raw_fd()).as_ref())
}

/// An error holds nothing that a terminal would act on.
fn is_accepted<T>(result: Result<T, Diagnostic>, then: impl FnOnce(T)) -> bool {
    match result {
        Ok(value) => {
            then(value);
            true
        }
        Err(error) => {
            for line in error.to_string().lines() {
                assert_eq!(printable(line), line);
            }
            false
        }
    }
}

pub(super) const TEMPLATE: Target = Target {
    name: "template",
    run: template,
    seeds: &[
        b"{host.name}{fill}{time %H:%M} {{x}}",
        b"CPU {cpu.usage:>4} {bar cpu.usage}{icon cpu}",
        b"{scroll net[eth0.100].ip} {temp[inlet]:^6.1}{graph net.rx}",
        b"{big disk[/var].free}",
        b"{if source[ups].status contains 'OB' then \"{source[ups].charge:3}\" else 'ok'}{bar source[a] max=1G}",
    ],
};

fn template(data: &[u8]) -> bool {
    let Ok(template) = String::from_utf8_lossy(data).parse::<Template>() else {
        return false;
    };
    let page = Page {
        name: "page".into(),
        lines: vec![template],
        ..Page::default()
    };
    show(
        Config {
            pages: vec![page],
            ..plain_config()
        },
        &[],
    );
    true
}

pub(super) const CONDITION: Target = Target {
    name: "condition",
    run: condition,
    seeds: &[
        b"temp[inlet] > 104F and cpu.usage >= 90%",
        b"disk.free < 1.5G or net.state != up or load.1 > load.5",
        b"not (source[a].b contains 'OB' or time in 22:00-07:00) and (source[c] > 10 k || missing fan.rpm)",
    ],
};

/// A condition has an answer or names the value that it lacks, and hysteresis never ends an alert sooner.
fn condition(data: &[u8]) -> bool {
    let Ok(condition) = String::from_utf8_lossy(data).parse::<Condition>() else {
        return false;
    };
    let now = start();
    let mut readings = Readings::default();
    condition.review(|_| Kind::Undeclared);
    for round in 0..=AWKWARD_NUMBERS.len() {
        let scope = Scope::whole(&readings);
        let strict = condition.evaluate(scope, 0.0, now);
        let slack = condition.evaluate(scope, 2.0, now);
        assert_eq!(strict.is_none(), condition.gap(scope, now).is_some());
        assert!(
            strict != Some(true) || slack == Some(true),
            "true and, with slack, {slack:?}"
        );
        fill(&mut readings, condition.metrics(), round, now.instant);
    }
    true
}

pub(super) const CONFIG: Target = Target {
    name: "config",
    run: config,
    seeds: &[
        b"theme = 'night'\n[display]\nrotate = '1s'\nbacklight = 50\n[[page]]\nname = 'a'\neach = 'disk'\nlines = ['{disk.free}']\n",
        b"[probes]\ninlet = '2801000000000029'\n[[fan]]\nport = 1\nsensors = ['temp[inlet]']\ncurve = [[25, 30], [45, 100]]\n\
          [cooling]\nfailsafe = '5s'\n[watchdog]\ntimeout = '120s'\n[power]\natx = true\npulse = '1s'\n",
        b"[source.ups]\nfile = '/run/ups'\n[[alert]]\nwhen = 'source[ups] < 50'\nfor = '1s'\nlevel = 'critical'\ntext = 'UPS'\n",
        b"[source.t]\ncommand = ['a', '{net.ip}']\nexpand = true\naccept_exit = [0, 3]\nformat = 'table'\ncolumns = ['n', 'u']\n\
          fields.u = { unit = 'bytes' }\n[source.v]\nvalue = 'source[t][a].u * 2'\n[[check]]\nname = 'c'\ncommand = ['b']\n\
          [[page]]\nlist = 'source[t]'\nlines = ['{source.u}{source[v]}{check[c].state}']\n",
        b"[keypad]\npin = ['up', 'up', 'down', 'left']\n[panel]\ndevice = 'i2c:/dev/i2c-1@0x2a'\n[prometheus]\nlisten = '127.0.0.1:9633'\n",
        b"[[menu]]\nlabel = 'Set'\ncommand = ['stand-in']\nedit = 'number'\nmin = -5\nmax = 99\nstep = 7\nvalue = '{cpu.usage}'\n",
    ],
};

/// The core only asks for commands, so none is run. Whatever is accepted keeps the limits that guard the host.
fn config(data: &[u8]) -> bool {
    is_accepted(
        document(data).and_then(|document| document.resolve()),
        |loaded| {
            assert!(loaded.config.watchdog.is_none_or(|seconds| seconds >= 30));
            assert!((1..32).contains(&loaded.config.failsafe.as_secs()));
            use Key::*;
            show(
                loaded.config,
                &[
                    Down, Right, Enter, Down, Down, Enter, Up, Right, Down, Enter, Right, Enter,
                ],
            );
        },
    )
}

pub(super) const THEME: Target = Target {
    name: "theme",
    run: theme,
    seeds: &[
        include_bytes!("../../themes/outline.toml"),
        include_bytes!("../../themes/night.toml"),
    ],
};

fn theme(data: &[u8]) -> bool {
    is_accepted(
        document(data).and_then(|document| theme::parse(&document)),
        |theme| {
            show(
                Config {
                    theme,
                    ..plain_config()
                },
                &[Key::Up, Key::Up, Key::Enter, Key::Down],
            );
        },
    )
}

pub(super) const REQUEST: Target = Target {
    name: "request",
    run: request,
    seeds: &[
        br#"{"command":"notify","text":"Backup \u001b done","level":"info","ttl_seconds":1.5,"id":"a"}"#,
        b"{\"command\":\"locate\",\"on\":true,\"ttl_seconds\":9}\n{\"command\":\"key\",\"key\":\"enter\"}\n{\"command\":\"clear\",\"id\":\"a\"}",
        br#"{"command":"mirror","after":7}"#,
    ],
};

/// A line for each request.
fn request(data: &[u8]) -> bool {
    let requests: Vec<_> = data
        .split(|&byte| byte == b'\n')
        .filter_map(|line| Request::parse(line).ok())
        .collect();
    if requests.is_empty() {
        return false;
    }
    for spec in SPECS {
        let mut now = start();
        let mut core = core("[[page]]\nlines = ['page']", now);
        core.link(connected(spec), now);
        for request in requests.iter().cloned() {
            assert!(
                Request::parse(&serde_json::to_vec(&request).unwrap()).is_ok(),
                "{request:?} cannot be sent"
            );
            let ttl = |seconds| control::ttl(seconds).expect("it was checked");
            match request {
                Request::Key { key } => {
                    if let Ok(key) = key.parse() {
                        core.tap(key, now).unwrap();
                    }
                }
                Request::Notify {
                    text,
                    level,
                    ttl_seconds,
                    id,
                } => {
                    let _ = core.notify(id, level, text, ttl(ttl_seconds), now);
                }
                Request::Clear { id } => {
                    core.clear_notice(&id);
                }
                Request::Locate { on, ttl_seconds } => {
                    core.locate(on, ttl(ttl_seconds), now.instant).unwrap()
                }
                _ => {}
            }
            draw(&mut core, spec, now);
            now.instant += Duration::from_millis(700);
        }
    }
    true
}

pub(super) const LCDPROC: Target = Target {
    name: "lcdproc",
    run: lcdproc,
    seeds: &[
        b"hello\nscreen_add s\nscreen_set s -priority alert -cursor on -cursor_x 2 -backlight blink -timeout 99\n\
          widget_add s t title\nwidget_set s t {A title}\nwidget_add s h hbar\nwidget_set s h 1 2 33\n\
          widget_add s v vbar\nwidget_set s v 9 2 11\nwidget_add s n num\nwidget_set s n 12 7\noutput 17\n",
        b"hello\nscreen_add s\nwidget_add s f frame\nwidget_set s f 1 1 16 2 16 9 v 2\nwidget_add s a scroller -in f\n\
          widget_set s a 1 1 9 2 m 1 \"some\\ttext\"\nwidget_add s i icon\nwidget_set s i 3 1 HEART_OPEN\n\
          widget_add s p pbar\nwidget_set s p 1 2 10 500 a b\nwidget_del s f\nscreen_del s\ninfo\nbye\n",
        b"hello\nclient_set -name c\nclient_add_key -exclusively Left\nmenu_add_item {} m menu M\n\
          menu_add_item m s slider S -minvalue 1 -maxvalue 9 -stepsize 2\nmenu_add_item m r ring R -strings \"a\\tb\"\n\
          menu_add_item m n numeric N -value 5 -next r\nmenu_add_item m a alpha A -minlength 1 -maxlength 4\n\
          menu_add_item m i ip I -v6 true\nmenu_add_item m c checkbox C -allow_gray true\nmenu_set_main m\n\
          menu_goto n\nE\nU\nR\nE\nD\nE\n@hello\nmenu_set_item m a -is_hidden true\nmenu_del_item m s\nX\n",
    ],
};

/// A line of one letter is a key, and one that starts with `@` comes from a second client. No client can touch
/// the fans or the watchdog or have anything run, and each is sent whole lines.
fn lcdproc(data: &[u8]) -> bool {
    let mut is_understood = true;
    for spec in SPECS {
        let mut now = start();
        let mut core = core("[[page]]\nlines = ['page']", now);
        core.link(connected(spec), now);
        let mut readers = [Lines::default(), Lines::default()];
        for line in data.split_inclusive(|&byte| byte == b'\n') {
            let client = usize::from(line.starts_with(b"@"));
            let bytes = line.strip_prefix(b"@").unwrap_or(line);
            match b"UDLREX".iter().position(|&letter| line == [letter, b'\n']) {
                Some(key) => core.tap(Key::ALL[key], now).unwrap(),
                None => readers[client].push(bytes),
            }
            let inputs = readers[client]
                .by_ref()
                .map(|line| Input::Line(ClientId(client as u64), line))
                .collect();
            for output in core.serve(inputs, now) {
                if let Output::Send(_, reply) = output {
                    assert!(reply.ends_with(b"\n"), "{}", reply.escape_ascii());
                    is_understood &= !reply.starts_with(b"huh?");
                }
            }
            now.instant += Duration::from_millis(300);
            assert_eq!(draw(&mut core, spec, now).safety.fans, [None; 4]);
            assert!(
                core.take_effects()
                    .iter()
                    .all(|effect| matches!(effect, Effect::Save(_)))
            );
        }
        core.serve(
            [0, 1].map(|client| Input::Gone(ClientId(client))).into(),
            now,
        );
        now.instant += Duration::from_secs(600);
        draw(&mut core, spec, now);
        let screen = core
            .status(Default::default(), Default::default(), now.instant)
            .screen;
        assert_eq!(
            screen.concat().trim_end(),
            "page",
            "the clients left something behind"
        );
    }
    is_understood
}
