//! What arrives on the control socket and from LCDproc clients, followed through to the screen.

use std::time::Duration;

use super::screen::{SPECS, draw};
use super::{Target, connected, core, start};
use crate::daemon::core::Effect;
use crate::protocol::keys::Key;
use crate::remote::control::{self, Request};
use crate::remote::lcdproc::{ClientId, Input, Output, words::Lines};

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
        core.handle_link_event(connected(spec), now);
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

/// A line of one letter is a key, and one that starts with `@` comes from a second client. No
/// client can touch the fans or the watchdog or have anything run, and each is sent whole lines.
fn lcdproc(data: &[u8]) -> bool {
    let mut is_understood = true;
    for spec in SPECS {
        let mut now = start();
        let mut core = core("[[page]]\nlines = ['page']", now);
        core.handle_link_event(connected(spec), now);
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
