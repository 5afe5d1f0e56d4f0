//! LCDproc clients beside our own pages, alerts and menu.

use super::power::{POWER, asking};
use super::world::World;
use crate::protocol::model::{CFA631, CFA633, CFA635, SPECS, Spec};
use crate::protocol::screen::Led;
use crate::remote::lcdproc::{ClientId, Input, Output, words};

const PAGE: &str =
    "[display]\nrotate = '2s'\npause = '10s'\n[[page]]\nname = 'ours'\nlines = ['ours']\n";
const ALL_KEYS: &str = "client_add_key -exclusively Up Down Left Right Enter Escape";

fn text(outputs: Vec<Output>) -> String {
    let bytes = outputs.into_iter().flat_map(|output| match output {
        Output::Send(_, bytes) => bytes,
        Output::Close(_) => Vec::new(),
    });
    String::from_utf8(bytes.collect())
        .unwrap()
        .lines()
        .collect::<Vec<_>>()
        .join("; ")
        .replace("menuevent ", "")
}

impl World {
    /// The replies, after any news that was waiting. No time passes.
    fn client(&mut self, id: u64, lines: &str) -> String {
        let inputs = lines
            .lines()
            .map(|line| Input::Line(ClientId(id), words::split(line.as_bytes())));
        text(self.core.serve(inputs.collect(), self.now()))
    }

    #[track_caller]
    fn obey(&mut self, id: u64, lines: &str) {
        let replies = self.client(id, lines);
        assert!(!replies.contains("huh?"), "{replies}");
        self.run(0.3);
    }

    /// A client whose one screen has this name, and shows it.
    fn join(&mut self, id: u64, name: &str, options: &str) {
        self.obey(
            id,
            &format!(
                "hello\nclient_set -name {name}\nscreen_add {name}\nscreen_set {name} -name {name} {options}\n\
                 widget_add {name} w string\nwidget_set {name} w 1 1 {name}"
            ),
        );
    }

    fn leave(&mut self, id: u64) {
        self.core.serve(vec![Input::Gone(ClientId(id))], self.now());
        self.run(0.3);
    }

    fn news(&mut self) -> String {
        text(self.core.take_client_notifications())
    }

    /// What the clients are told of these keys.
    fn told(&mut self, keys: &str) -> String {
        self.news();
        self.press(keys);
        self.news()
    }

    fn each_second(&mut self, seconds: usize) -> String {
        let mut look = |_| {
            self.run(1.0);
            self.screen()
        };
        (0..seconds).map(&mut look).collect::<Vec<_>>().join(" ")
    }
}

fn with_menu(spec: &'static Spec, items: &str) -> World {
    let mut world = World::new(spec, PAGE);
    let items = items
        .lines()
        .map(|item| format!("menu_add_item {}\n", item.trim()))
        .collect::<String>();
    world.obey(1, &format!("hello\nclient_set -name ClientItem\n{items}"));
    world
}

#[test]
fn only_the_highest_class_rotates_and_a_higher_one_cuts_in() {
    let mut world = World::new(&CFA633, PAGE);
    world.join(1, "low", "-priority background");
    world.join(2, "info", "-duration 8");
    assert_eq!(world.each_second(7), "ours ours info ours ours info ours");
    world.join(3, "front", "-priority 10");
    assert_eq!(world.each_second(4), "front front front front");
    world.join(4, "urgent", "-priority alert -timeout 20");
    assert_eq!(world.each_second(4), "urgent urgent front front");
    assert_eq!(
        world.news(),
        "ignore front; listen urgent; ignore urgent; listen front"
    );
    assert_eq!(
        world.client(4, "screen_del urgent"),
        "huh? Unknown screen id"
    );
    world.obey(3, "screen_set front -priority hidden");
    assert_eq!(world.screen(), "ours");
}

#[test]
fn arrows_reach_every_class_and_the_highest_comes_back_after_the_pause() {
    let mut world = World::new(&CFA633, &PAGE.replace("'2s'", "'off'"));
    world.join(1, "low", "-priority background");
    world.join(2, "none", "-priority hidden");
    world.join(3, "top", "-priority input");
    for expected in ["ours", "low", "top", "ours"] {
        world.press("R");
        assert_eq!(world.screen(), expected);
    }
    world.run(9.0);
    assert_eq!(world.each_second(1), "top");
    world.press("E");
    ["Pages", "low"]
        .into_iter()
        .for_each(|label| world.choose(label));
    assert_eq!(world.each_second(2), "low low");
}

#[test]
fn with_no_pages_of_ours_a_background_screen_shows() {
    let mut world = World::new(&CFA633, "[display]\nbuiltin_pages = false");
    world.join(1, "low", "-priority background");
    assert_eq!(world.screen(), "low");
    world.leave(1);
    assert!(world.shows("web1"));
}

#[test]
fn listen_and_ignore_follow_the_screen_and_a_timeout_runs_only_there() {
    let mut world = World::new(&CFA633, PAGE);
    world.join(1, "a", "-priority foreground -timeout 40");
    assert_eq!(world.news(), "listen a");
    assert_eq!(world.told("E"), "ignore a");
    world.run(10.0);
    assert_eq!(world.told("X"), "listen a");
    world.cause("unplug");
    world.run(10.0);
    assert_eq!(world.news(), "ignore a");
    world.cause("replug");
    assert!(world.until(10.0, |world| world.screen() == "a"));
    world.run(5.0);
    assert_eq!(
        (world.news(), world.screen()),
        ("listen a; ignore a".into(), "ours".into())
    );
}

#[test]
fn a_shared_key_goes_to_the_screen_that_is_shown_and_an_exclusive_one_always() {
    let mut world = World::new(&CFA633, &PAGE.replace("'2s'", "'off'"));
    world.join(1, "a", "");
    world.obey(1, "client_add_key Up\nclient_add_key -exclusively Down");
    assert_eq!(
        world.told("UD R UD"),
        "key Down; listen a; key Up; key Down"
    );
    assert!(
        world
            .client(2, "hello\nclient_add_key Down")
            .ends_with("Could not reserve key \"Down\"; success")
    );
    world.cause("press down");
    world.run(3.0);
    assert_eq!(world.news(), "key Down");
    world.leave(1);
    world.obey(2, "client_add_key -exclusively Up Down");
}

#[test]
fn the_screen_is_drawn_twenty_times_a_second_at_most_and_never_for_a_screen_out_of_sight() {
    let mut world = World::new(&CFA633, PAGE);
    world.join(1, "seen", "-priority foreground");
    world.join(2, "unseen", "");
    for (id, name, expected) in [(2, "unseen", 0), (1, "seen", 20)] {
        let start = world.now();
        let frames = (0..1000).filter(|&millis| {
            let (now, line) = (
                crate::testing::later(start, millis),
                format!("widget_set {name} w 1 1 {millis}"),
            );
            world.core.serve(
                vec![Input::Line(ClientId(id), words::split(line.as_bytes()))],
                now,
            );
            world.core.wanted(now).is_some()
        });
        assert_eq!(frames.count(), expected);
    }
}

#[test]
fn a_critical_alert_keeps_the_screen_the_keys_and_the_lights() {
    let mut world = with_menu(&CFA635, "{} a action A");
    world.join(1, "a", "-priority input -backlight off");
    world.obey(1, &format!("output 15\n{ALL_KEYS}"));
    let lights = |world: &World| (world.module().backlight().get(), world.module().leds()[0]);
    assert_eq!(lights(&world), (0, Led::GREEN));
    world.reload(&format!(
        "{PAGE}[[alert]]\nwhen = 'load.1 > 9'\nlevel = 'critical'\ntext = 'Fire'"
    ));
    world.host("load.1=10");
    world.obey(
        1,
        "backlight off\nscreen_add b\nscreen_set b -priority input\nscreen_del b",
    );
    world.run(1.0);
    assert_eq!(
        (world.shows("Fire"), lights(&world)),
        (true, (100, Led::RED))
    );
    assert_eq!(world.told("U"), "listen a");
    assert_eq!(
        (world.screen(), lights(&world)),
        ("a".into(), (100, Led::RED))
    );
    world.host("load.1=1");
    world.run(1.5);
    assert_eq!(lights(&world), (0, Led::GREEN));
    world.host("load.1=10");
    world.run(1.5);
    world.obey(1, "menu_goto {}");
    assert!(world.shows("Fire"));
}

#[test]
fn dark_leds_go_back_to_the_theme_when_their_client_leaves() {
    let mut world = World::new(&CFA635, PAGE);
    for (output, after) in [("16", Led::RED), ("off", Led::GREEN)] {
        world.obey(1, &format!("hello\noutput {output}"));
        world.leave(1);
        assert_eq!(world.module().leds()[0], after);
    }
}

#[test]
fn a_client_neither_sees_nor_disturbs_the_pin_and_a_confirmation() {
    let mut world = asking(
        &CFA633,
        &format!("{POWER}[keypad]\npin = ['up', 'up', 'down', 'left']"),
        "Reboot",
    );
    world.join(1, "a", "-priority input");
    world.obey(
        1,
        &format!("{ALL_KEYS}\nmenu_add_item {{}} m menu M\nmenu_set_main m"),
    );
    for key in ["U", "U", "D", "L", "E", "R"] {
        assert_eq!(world.client(1, "menu_goto m"), "huh? The menu is in use");
        world.obey(1, "menu_del_item {} m\nmenu_add_item {} m menu M");
        assert_eq!(world.told(key), "");
    }
    world.leave(1);
    assert!(
        world.shows(">Yes") && world.tasks.is_empty(),
        "{}",
        world.screen()
    );
    world.press("E");
    assert_eq!(world.tasks.len(), 1);
}

#[test]
fn three_exits_reach_our_menu_whatever_a_client_does() {
    for (setup, again) in [
        (ALL_KEYS, "noop"),
        ("client_add_key -exclusively Enter", "noop"),
        (&format!("{ALL_KEYS}\nmenu_set_main m"), "noop"),
        (ALL_KEYS, "menu_goto s"),
        ("noop", "menu_goto {}"),
        (
            "menu_set_item {} m -prev _quit_\nmenu_set_main m\nmenu_goto m",
            "noop",
        ),
        (
            "menu_set_main m",
            "menu_del_item {} m\nmenu_add_item {} m menu\nmenu_set_main m",
        ),
        ("menu_set_item {} s -prev _none_\nmenu_goto s", "noop"),
        (
            "menu_set_item {} s -prev m\nmenu_set_item {} m -prev s\nmenu_goto s",
            "noop",
        ),
        (
            "menu_set_item {} m -prev _quit_\nmenu_set_main m",
            "menu_goto m",
        ),
    ] {
        let mut world = with_menu(&CFA635, "{} m menu M\nm s slider S");
        world.obey(1, setup);
        for _ in 0..3 {
            world.client(1, again);
            world.press("X");
        }
        for _ in 0..10 {
            world.client(1, again);
            world.run(1.0);
            assert!(
                world.screen().starts_with("Menu"),
                "{setup}, {again}:\n{}",
                world.screen()
            );
        }
        world.choose("About");
        assert!(world.shows("faceplate"));
    }
}

#[test]
fn exits_to_spare_on_the_way_out_of_our_menu_do_not_open_it_again() {
    let mut world = with_menu(&CFA635, "{} a action A");
    world.press("EE XXXXX");
    assert_eq!(world.screen(), "ours");
}

#[test]
fn a_client_s_main_menu_opens_first_and_exit_leads_on_to_ours() {
    let mut world = with_menu(&CFA635, "{} m menu Player\nm a action Play");
    world.obey(1, "menu_set_main m");
    assert_eq!(
        (world.told("E"), world.screen()),
        ("enter m".into(), "Player           1/1\n>Play".into())
    );
    assert_eq!(world.told("X"), "leave m");
    assert!(world.screen().starts_with("Menu"));
}

#[test]
fn each_kind_of_item_is_edited_and_reported() {
    for (item, keys, events, screen) in [
        ("action Go", "RE", "select i", ">Go"),
        (
            "checkbox On -allow_gray true",
            "ER",
            "update i on; update i gray",
            ">On          [-]",
        ),
        (
            "ring R -strings {a\\tb} -value 1",
            "EE",
            "update i 0; update i 1",
            ">R             b",
        ),
        (
            "slider S -value 9 -maxvalue 10 -mintext lo -maxtext hi",
            "EU",
            "enter i; plus i 10",
            "S\n10 lo█████████hi",
        ),
        (
            "numeric N -minvalue -1",
            "EDDE",
            "enter i; update i -1; leave i; enter _client_menu_",
            ">N            -1",
        ),
        (
            "alpha T -minlength 2 -password_char *",
            "EUERD",
            "enter i",
            "T\n*/",
        ),
        ("alpha T -minlength 2", "EUE", "enter i", "T: 2 or more\nA"),
        (
            "alpha T -allowed_extra é -password_char *",
            "EDE",
            "enter i; update i é; leave i; enter _client_menu_",
            ">T             *",
        ),
        (
            "ip I -v6 true -value fe80::1",
            "ELU",
            "enter i",
            "I\n0:0000:0000:0002",
        ),
        (
            "ip I -v6 true -value fe80::1 -next _quit_",
            "EDE",
            "enter i; update i ee80:0:0:0:0:0:0:1; leave i",
            "ours",
        ),
    ] {
        let mut world = with_menu(&CFA633, &format!("{{}} i {item}"));
        world.press("E");
        world.choose("ClientItem");
        assert_eq!(
            world.told(keys).replace("leave _client_menu_; ", ""),
            events
        );
        assert_eq!(world.screen(), screen, "{item}");
    }
}

#[test]
fn a_wizard_goes_forward_and_back_and_takes_new_values_as_it_goes() {
    let mut world = with_menu(
        &CFA633,
        "{} b numeric B -next _quit_\n{} a numeric A -next b",
    );
    world.obey(1, "menu_set_item {} b -prev a\nmenu_goto a");
    assert_eq!(
        world.told("EX"),
        "update a 0; leave a; enter b; leave b; enter a"
    );
    world.obey(1, "menu_set_item {} a -value 41");
    world.press("U");
    world.obey(1, "menu_set_item {} a -text Renamed");
    assert_eq!(
        world.told("EE"),
        "update a 42; leave a; enter b; update b 0; leave b"
    );
    assert_eq!(world.screen(), "ours");
}

#[test]
fn the_admin_is_moved_out_of_what_a_client_takes_away() {
    let mut world = with_menu(&CFA633, "{} a action A\n{} m menu M\nm s slider S");
    world.obey(1, "menu_goto s");
    assert_eq!(
        world.client(1, "menu_del_item {} m"),
        "leave s; enter _client_menu_; success"
    );
    assert!(
        world
            .client(
                2,
                "hello\nclient_set -name b\nmenu_add_item {} a menu\nmenu_goto a"
            )
            .ends_with("in use")
    );
    world.leave(1);
    assert_eq!(world.screen(), "ours");
}

#[test]
fn moving_text_carries_on_in_the_next_turn_so_that_its_end_is_seen() {
    let text = "{md0 md1 md2 md3 are fine, but sdq has FAILED}";
    for widgets in [
        format!("widget_add a m scroller\nwidget_set a m 1 2 16 2 h 4 {text}"),
        format!("widget_add a m scroller\nwidget_set a m 1 2 16 2 m 4 {text}"),
        format!("widget_add a m scroller\nwidget_set a m 1 2 16 2 v 16 {text}"),
        format!("widget_add a m title\nwidget_set a m {text}"),
        "widget_add a f frame\nwidget_set a f 1 2 16 2 16 9 v 8\n\
         widget_add a m string -in f\nwidget_set a m 1 9 FAILED"
            .to_owned(),
    ] {
        let mut world = World::new(&CFA633, PAGE);
        world.join(1, "a", "-duration 16");
        world.obey(1, &widgets);
        assert!(
            world.until(60.0, |world| world.shows("FAILED")),
            "{widgets}"
        );
        assert!(world.news().contains("ignore a"), "one turn was enough");
    }
}

#[test]
fn a_scroller_stands_still_while_its_screen_is_away() {
    let mut world = World::new(&CFA633, PAGE);
    world.join(1, "a", "-duration 20");
    world.obey(
        1,
        "widget_add a m scroller\nwidget_set a m 1 2 3 2 h 8 0123456789",
    );
    assert!(world.until(9.0, |world| world.screen() == "a\n234"));
    assert!(world.until(1.0, |world| world.screen() == "ours"));
    assert!(world.until(3.0, |world| world.screen().starts_with("a\n")));
    world.run(0.2);
    assert_eq!(world.screen(), "a\n234");
}

#[test]
fn the_config_can_overrule_clients_on_the_backlight_and_the_heartbeat() {
    for (settings, options, backlight, has_heart) in [
        ("", "-backlight off", 0, false),
        (
            "off_brightness = 20",
            "-backlight off -heartbeat on",
            20,
            true,
        ),
        (
            "backlight = 'on'\nheartbeat = 'off'",
            "-backlight off -heartbeat on",
            100,
            false,
        ),
        (
            "backlight = false\noff_brightness = 5\nheartbeat = true",
            "-backlight on -heartbeat off",
            5,
            true,
        ),
    ] {
        let mut world = World::new(&CFA633, &format!("{PAGE}[lcdproc]\n{settings}"));
        assert_eq!(world.module().backlight().get(), 100, "our own pages");
        world.join(1, "a", &format!("-priority foreground {options}"));
        world.run(0.3);
        assert_eq!(world.module().backlight().get(), backlight, "{settings}");
        assert_eq!(world.screen() != "a", has_heart, "{settings}");
    }
}

#[test]
fn a_client_is_told_each_model_s_size_and_can_fill_its_last_row() {
    for spec in SPECS {
        let mut world = World::new(spec, PAGE);
        let (columns, rows) = (spec.size.columns, spec.size.rows);
        let hello = world.client(1, "hello");
        assert!(hello.ends_with(&format!("wid {columns} hgt {rows} cellwid 5 cellhgt 8")));
        world.join(1, "a", "-priority foreground");
        let pixels = 5 * (columns - 1);
        world.obey(
            1,
            &format!(
                "widget_add a b hbar\nwidget_set a b 1 {rows} {pixels}\n\
                 widget_add a e string\nwidget_set a e {columns} {rows} E"
            ),
        );
        world.run(1.0);
        let expected = "█".repeat(columns - 1) + "E";
        assert_eq!(
            world.screen().lines().last(),
            Some(&*expected),
            "{}",
            spec.label
        );
    }
}

#[test]
fn a_cfa631_s_four_keys_reach_a_client_and_its_menu() {
    let mut world = with_menu(&CFA631, "{} c checkbox C\n{} s slider S -value 0");
    world.press("E");
    world.choose("ClientItem");
    assert_eq!(world.told("E"), "update c on");
    let events = world.told("D E U");
    assert!(events.ends_with("plus s 1"), "{events}");
    world.press("XXX");
    world.run(3.0);
    world.join(1, "a", "-priority foreground");
    world.obey(1, ALL_KEYS);
    assert_eq!(
        world.told("UDEX"),
        "key Up; key Down; key Enter; key Escape"
    );
}
