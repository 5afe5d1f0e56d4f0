//! Commands and drawing with no daemon around them. The sequences of moving text were recorded from
//! LCDd.

use std::time::Instant;

use proptest::collection::vec;
use proptest::prelude::*;

use super::clients::Clients;
use super::{ClientId, Input, Output, limit, words};
use crate::clock::Now;
use crate::menu::Menu;
use crate::protocol::model::{CFA631, CFA633, CFA635, Spec};
use crate::screen::format::Degrees;
use crate::screen::pen::Pen;
use crate::screen::slots::Slots;
use crate::screen::theme::Theme;
use crate::testing::{config, later, start};

struct Bench {
    clients: Clients,
    menu: Menu,
    start: Now,
}

static THEME: std::sync::LazyLock<Theme> = std::sync::LazyLock::new(|| config("").theme);

impl Bench {
    /// With a client that has a name and a screen `s`.
    fn new() -> Self {
        let mut bench = Self {
            clients: Clients::default(),
            menu: Menu::new(Instant::now()),
            start: start(),
        };
        bench.send("hello\nclient_set -name test\nscreen_add s");
        bench
    }

    fn send(&mut self, lines: &str) -> String {
        self.send_as(1, lines)
    }

    fn send_as(&mut self, id: u64, lines: &str) -> String {
        for line in lines.lines() {
            let input = Input::Line(ClientId(id), words::split(line.as_bytes()));
            self.clients
                .receive(input, &mut self.menu, self.start.instant);
        }
        let sent = self
            .clients
            .take_outputs()
            .into_iter()
            .flat_map(|output| match output {
                Output::Send(_, bytes) => bytes,
                Output::Close(_) => b"(closed)".into(),
            });
        String::from_utf8_lossy(&sent.collect::<Vec<_>>())
            .trim_end()
            .to_owned()
    }

    fn widget(&mut self, id: &str, kind: &str, data: &str) {
        assert_eq!(
            self.send(&format!(
                "widget_add s {id} {kind}\nwidget_set s {id} {data}"
            )),
            "success\nsuccess"
        );
    }

    /// The first screen at each of these frames of one turn, and whether it asks to be drawn again.
    fn film(
        &mut self,
        spec: &'static Spec,
        frames: impl Iterator<Item = u64>,
    ) -> (Vec<String>, bool) {
        self.clients.update_rotation(self.start.instant);
        let screen = self
            .clients
            .advance(self.start.instant)
            .unwrap()
            .first()
            .map(|turn| turn.0);
        let mut moves = false;
        let film = frames.filter_map(|frame| {
            let mut pen = Pen::new(
                spec,
                &THEME,
                Degrees::Celsius,
                later(self.start, frame * 125),
            );
            pen.since = self.start.instant;
            self.clients.show(screen, self.start.instant);
            self.clients.count_shown_time(pen.now.instant);
            let (mut canvas, _) = self.clients.draw(screen?, &mut pen)?;
            let screen = Slots::default().encode(&mut canvas, spec.rom);
            assert!(
                screen
                    .codes
                    .as_flattened()
                    .iter()
                    .all(|code| !(8..16).contains(code))
            );
            assert!(pen.redraw_at.is_none_or(|at| at > pen.now.instant));
            moves |= pen.redraw_at.is_some();
            let rows: Vec<_> = canvas
                .text()
                .iter()
                .map(|row| row.trim_end().to_owned())
                .collect();
            Some(rows.join("|").trim_end_matches('|').to_owned())
        });
        let film = film.collect();
        self.clients.show(None, self.start.instant);
        self.clients.take_outputs();
        (film, moves)
    }
}

#[test]
fn screen_set_answers_once_for_each_option() {
    assert_eq!(
        Bench::new().send("screen_set s -name a wid 9 -priority soon -what -hgt"),
        "success\nsuccess\nhuh? invalid argument at -priority\nhuh? invalid parameter\nhuh? -hgt requires a parameter"
    );
}

#[test]
fn nothing_counts_before_hello_or_after_bye() {
    let mut bench = Bench::new();
    assert_eq!(
        bench.send_as(2, "screen_add s"),
        "huh? Function returned error \"screen_add\""
    );
    assert_eq!(
        bench.send_as(2, "hello\nbye\nhello"),
        "connect LCDproc 0.5.9 protocol 0.3 lcd wid 16 hgt 2 cellwid 5 cellhgt 8\n(closed)"
    );
}

#[test]
fn scrollers_move_as_lcdd_s_do_and_only_if_they_must() {
    for (data, expected) in [
        (
            "1 1 5 1 h 2 abcdefgh",
            "abcde bcdef cdefg defgh defgh cdefg bcdef abcde abcde bcdef",
        ),
        (
            "1 1 5 1 m 2 abcdef",
            "__abc _abcd abcde bcdef cdef def ef__a f__ab __abc _abcd",
        ),
        (
            "1 1 5 1 m -2 abcdefgh",
            "__abc cdefg gh__a abcde efgh __abc cdefg gh__a abcde efgh",
        ),
        (
            "1 1 2 2 v 2 abcdefg",
            "ab|cd cd|ef ef|g ef|g cd|ef ab|cd ab|cd cd|ef ef|g ef|g",
        ),
        (
            "1 1 5 1 h 2 abcde",
            "abcde abcde abcde abcde abcde abcde abcde abcde abcde abcde",
        ),
    ] {
        let mut bench = Bench::new();
        bench.widget("w", "scroller", data);
        let (film, moves) = bench.film(&CFA635, (0..20).step_by(2));
        assert_eq!(
            film.iter()
                .map(|frame| frame.replace(' ', "_"))
                .collect::<Vec<_>>()
                .join(" "),
            expected
        );
        assert_eq!(moves, film[0] != film[1]);
    }
}

#[test]
fn a_tall_frame_and_a_tall_screen_scroll_and_start_again() {
    for (setup, place) in [
        (
            "widget_add s f frame\nwidget_set s f 1 1 9 2 9 4 v 3",
            "string -in f",
        ),
        ("screen_set s -hgt 4 -duration 12", "string"),
    ] {
        let mut bench = Bench::new();
        bench.send(setup);
        (1..=4).for_each(|row| bench.widget(&format!("w{row}"), place, &format!("1 {row} {row}")));
        assert_eq!(
            bench.film(&CFA633, (0..12).step_by(3)).0,
            ["1|2", "2|3", "3|4", "1|2"]
        );
    }
}

#[test]
fn big_digits_bars_icons_and_utf8_share_a_screen() {
    let mut bench = Bench::new();
    for (id, kind, data) in [
        ("a", "num", "1 4"),
        ("b", "num", "4 2"),
        ("c", "hbar", "8 1 12"),
        ("d", "vbar", "20 4 11"),
        ("e", "icon", "8 2 HEART_FILLED"),
        ("f", "string", "10 2 {21°C\\n\x1b}"),
        ("g", "pbar", "8 3 8 500"),
        ("h", "pbar", "8 4 8 1000 E F"),
    ] {
        bench.widget(id, kind, data);
    }
    assert_eq!(
        bench.film(&CFA635, 0..1),
        (
            vec!["█ ▋▀▀▋ ██▌|█▄▋▄▄▋ * 21°C ?|  ▋█   [███   ]    ▃|  ▋█▄  E██████F    █".into()],
            false
        )
    );
}

#[test]
fn each_limit_is_refused_by_name_and_costs_other_clients_nothing() {
    type Command = fn(usize) -> String;
    let cases: [(Command, usize, &str); 8] = [
        (|n| format!("screen_add {n}"), limit::SCREENS - 1, "screens"),
        (
            |n| format!("widget_add s {n} string"),
            limit::WIDGETS,
            "widgets",
        ),
        (
            |n| {
                format!(
                    "widget_add s {n} frame {}",
                    if n > 0 {
                        format!("-in {}", n - 1)
                    } else {
                        String::new()
                    }
                )
            },
            limit::DEPTH,
            "frames",
        ),
        (|n| format!("client_add_key {n}"), limit::KEYS, "keys"),
        (
            |n| format!("menu_add_item {{}} {n} action"),
            limit::MENU_ITEMS,
            "menu items",
        ),
        (
            |n| {
                format!(
                    "menu_add_item {{{}}} {n} menu",
                    n.checked_sub(1).map_or(String::new(), |n| n.to_string())
                )
            },
            limit::DEPTH,
            "menus",
        ),
        (
            |n| {
                format!(
                    "widget_add s {n} title\nwidget_set s {n} {}",
                    "x".repeat(8000)
                )
            },
            32,
            "bytes of text",
        ),
        (
            |n| format!("menu_add_item {{}} {n} action {}", "x".repeat(8000)),
            32,
            "bytes of text",
        ),
    ];
    for (command, allowed, what) in cases {
        let mut bench = Bench::new();
        let refused = (0..2000)
            .map(|n| (n, bench.send(&command(n))))
            .find(|(_, reply)| reply.contains("huh?"));
        let (count, reply) = refused.unwrap();
        assert!(
            count == allowed && reply.contains(&format!("huh? Too many {what}")),
            "{count}: {reply}"
        );
        let other = bench.send_as(
            2,
            &format!("hello\nclient_set -name b\nscreen_add s\n{}", command(0)),
        );
        assert!(!other.contains("huh?"), "{other}");
    }
}

#[test]
fn a_script_that_adds_or_replaces_its_widgets_for_ever_meets_no_limit() {
    let (mut bench, text) = (Bench::new(), "x".repeat(500));
    for _ in 0..2 * limit::WIDGETS {
        bench.widget("again", "string", &format!("1 1 {text}"));
        bench.send("widget_add s f frame");
        bench.widget("inner", "title -in f", &text);
        bench.send("widget_del s f");
    }
}

/// Mostly well-formed commands, with values at and past every edge.
fn command() -> impl Strategy<Value = String> {
    let forms = [
        "widget_set s string # # $",
        "widget_set s title $",
        "widget_set s hbar # # #",
        "widget_set s vbar # # #",
        "widget_set s pbar # # # # $ $",
        "widget_set s icon # # REC",
        "widget_set s num # #",
        "widget_set s scroller # # # # h # $",
        "widget_set s scroller # # # # v # $",
        "widget_set s scroller # # # # m # $",
        "widget_set s frame # # # # # # v #",
        "widget_del s $",
        "widget_add s $ $ -in frame",
        "screen_set s -hgt # -wid # -duration # -timeout #",
        "screen_set s -cursor on -cursor_x # -cursor_y # -heartbeat on",
        "menu_add_item {} $ menu $",
        "menu_add_item $ $ alpha -maxlength # -value $",
        "menu_add_item {} $ slider -minvalue # -maxvalue #",
        "menu_del_item {} $",
        "menu_goto $ $",
        "menu_set_main $",
        "output #",
        "$ $ $",
    ];
    let number = prop::sample::select(&[
        "0",
        "1",
        "1",
        "2",
        "4",
        "9",
        "20",
        "300",
        "-1",
        "-99999999999",
        "99999999999",
    ]);
    let word = prop_oneof![
        prop::sample::select(&[
            "frame",
            "string",
            "title",
            "{}",
            "{a rather long piece of text to show}"
        ])
        .prop_map(String::from),
        vec(any::<char>(), 0..30).prop_map(String::from_iter),
    ];
    (
        prop::sample::select(forms.to_vec()),
        vec(number, 8),
        vec(word, 4),
    )
        .prop_map(|(form, mut numbers, mut words)| {
            let fill = |part: &str| match part {
                "#" => numbers.pop().unwrap().to_owned(),
                "$" => words.pop().unwrap(),
                _ => part.to_owned(),
            };
            form.split(' ').map(fill).collect::<Vec<_>>().join(" ")
        })
}

proptest! {
    #![proptest_config(crate::testing::seeded(200))]

    #[test]
    fn any_command_is_answered_and_any_screen_can_be_drawn(commands in vec(command(), 1..25), frame in 0..1_000_000_u64) {
        let mut bench = Bench::new();
        bench.send("widget_add s frame frame\nwidget_set s frame 1 1 20 4 20 4 v 1");
        for kind in ["string", "title", "hbar", "vbar", "pbar", "icon", "num", "scroller"] {
            bench.send(&format!("widget_add s {kind} {kind} -in frame"));
        }
        for command in commands {
            prop_assert_ne!(bench.send(&command), "");
            for spec in [&CFA631, &CFA633, &CFA635] {
                prop_assert_eq!(bench.film(spec, frame..=frame).0.len(), 1);
            }
        }
    }
}
