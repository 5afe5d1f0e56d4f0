//! Configs and themes, and the templates and conditions in them, followed through to the screen.

use std::io::Write;
use std::os::fd::AsRawFd;
use std::sync::Arc;
use std::time::Duration;

use super::screen::{SPECS, draw};
use super::values::{AWKWARD_NUMBERS, fill};
use super::{Target, connected, start};
use crate::condition::{Condition, Kind};
use crate::config::{Config, Diagnostic, Document, theme};
use crate::daemon::core::Core;
use crate::metrics::readings::Readings;
use crate::protocol::keys::Key;
use crate::scope::Scope;
use crate::screen::page::Page;
use crate::screen::template::Template;
use crate::text::printable;

/// Shows a config on each size of screen, pressing these keys.
fn show(config: Config, keys: &[Key]) {
    let config = Arc::new(config);
    for spec in SPECS {
        let mut now = start();
        let mut core = Core::new(config.clone(), Default::default(), now);
        core.handle_link_event(connected(spec), now);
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

/// A condition has an answer or names the value that it lacks, and hysteresis never ends an alert
/// sooner.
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

/// The core only asks for commands, so none is run. Whatever is accepted keeps the limits that
/// guard the host.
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
