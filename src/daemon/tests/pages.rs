//! Pages, alerts and the first and last screens, as an emulated module shows them.

use super::world::World;
use crate::emulator::Setup;
use crate::health::{Check, Report, State};
use crate::protocol::model::{CFA533, CFA533_I2C, CFA631, CFA633, CFA634, CFA635, SPECS};

pub(crate) const PAGES: &str = "
    [[page]]\nname = 'a'\nlines = ['one']
    [[page]]\nname = 'b'\nlines = ['1', '2', '3', '4', '5', '6', '7', '8', '9']\n";

#[test]
fn the_same_text_reads_right_on_every_model() {
    for spec in SPECS {
        let world = World::new(spec, "[[page]]\nlines = ['eth_0 [a@b] 21°C']");
        assert_eq!(world.screen(), "eth_0 [a@b] 21°C", "{}", spec.label);
    }
}

#[test]
fn arrows_turn_and_scroll_and_repeat_while_held() {
    for spec in [&CFA533, &CFA533_I2C, &CFA633] {
        let mut world = World::new(spec, PAGES);
        world.press("RD");
        assert_eq!(world.screen(), "2\n3", "{}", spec.label);
        world.cause("press down");
        world.run(2.0);
        world.cause("release down");
        world.run(20.0);
        assert_eq!(world.screen(), "8\n9");
        assert!(world.until(11.0, |world| world.screen() == "one"));
    }
}

#[test]
fn the_key_that_wakes_a_dark_panel_does_nothing_else_even_if_held() {
    let mut world = World::new(
        &CFA635,
        &format!("[display]\nrotate = 'off'\nidle_after = 10\nidle_backlight = 0\n{PAGES}"),
    );
    world.run(10.0);
    assert_eq!(world.module().backlight().get(), 0);
    world.cause("press right");
    world.run(0.6);
    world.cause("release right");
    assert_eq!(
        (world.module().backlight().get(), world.screen()),
        (100, "one".into())
    );
    world.press("R");
    assert_eq!(world.screen(), "1\n2\n3\n4");
}

#[test]
fn a_page_comes_and_goes_with_its_condition_and_its_size() {
    let toml = "[[page]]\nlines = ['hot']\nwhen = 'cpu.usage > 90'\n[[page]]\nlines = ['large']\nsize = '20x4'";
    let mut world = World::new(&CFA633, toml);
    assert_eq!(world.screen(), "      web1\n     12:34");
    world.host("cpu.usage=95");
    assert!(world.until(1.5, |world| world.screen() == "hot"));
    assert!(!world.until(20.0, |world| world.screen() != "hot"));
}

#[test]
fn with_no_keypad_every_row_of_a_tall_page_comes_by_itself() {
    let mut world = World::new(&CFA634, PAGES);
    for rows in ["1\n2\n3\n4", "5\n6\n7\n8", "6\n7\n8\n9", "one"] {
        assert!(world.until(6.0, |world| world.screen() == rows), "{rows}");
    }
}

#[test]
fn with_no_config_probes_and_fans_get_pages_only_where_there_are_some() {
    let mut world = World::new(&CFA633, "");
    assert!(world.until(60.0, |world| world.shows("*2801..29 2")
        && world.shows("*2802..70 2")));
    assert!(world.until(60.0, |world| world.shows("*Fan 1 ")
        && world.shows("*Fan 2 ")
        && world.shows("rpm")));
    let mut bare = World::with(Setup::new(&CFA633), "", Default::default());
    assert!(!bare.until(60.0, |world| world.shows("°C") || world.shows("Fan")));
}

#[test]
fn a_reload_keeps_the_page_and_never_blanks_the_screen() {
    let mut world = World::new(&CFA633, PAGES);
    world.press("RD");
    world.reload(&format!("[[page]]\nlines = ['new']\n{PAGES}"));
    assert!(!world.until(5.0, |world| world.screen() != "2\n3"));
}

#[test]
fn on_exit_the_panel_says_that_monitoring_has_stopped() {
    let mut small = World::new(&CFA633, PAGES);
    small.stop();
    assert_eq!(small.screen(), "   Monitoring\n stopped 12:34");
    let mut large = World::new(&CFA635, PAGES);
    large.stop();
    assert_eq!(
        large.screen(),
        "        web1\n Monitoring stopped\n  2030-01-02 12:34"
    );
    assert_eq!(large.module().leds(), <[_; 4]>::default());
}

#[test]
fn with_four_keys_up_and_down_turn_the_page_when_there_is_nothing_to_scroll() {
    let mut world = World::new(&CFA631, &format!("{PAGES}[[page]]\nlines = ['last']"));
    for (keys, expected) in [
        ("D", "1\n2"),
        ("DDDDDDD", "8\n9"),
        ("D", "last"),
        ("U", "1\n2"),
        ("UU", "last"),
    ] {
        world.press(keys);
        assert_eq!(world.screen(), expected, "{keys}");
    }
    let mut six_keys = World::new(&CFA633, PAGES);
    six_keys.press("DU");
    assert_eq!(six_keys.screen(), "one");
}

#[test]
fn hello_comes_first_and_only_once_and_goodbye_comes_last() {
    let toml = format!(
        "[display]\nhello = ['Starting']\ngoodbye = ['{{host.name}}', 'is stopped']\n{PAGES}"
    );
    let mut world = World::new(&CFA633, &toml);
    assert_eq!(world.screen(), "Starting");
    assert!(world.until(4.5, |world| world.screen() == "one"));
    assert!(
        !world.until(4.5, |world| world.screen() != "one"),
        "the first page gets its whole time"
    );
    world.reload(&toml);
    world.cause("reboot");
    assert!(!world.until(20.0, |world| world.shows("Starting")));
    world.stop();
    assert_eq!(world.screen(), "web1\nis stopped");
}

#[test]
fn a_key_or_an_alert_does_not_wait_for_hello() {
    let toml = format!("[display]\nhello = ['Starting']\n[[alert]]\nwhen = 'load.1 > 1'\n{PAGES}");
    let mut world = World::new(&CFA633, &toml);
    world.press("R");
    assert_eq!(world.screen(), "one");
    let mut world = World::new(&CFA633, &toml);
    world.host("load.1=2");
    assert!(world.until(1.5, |world| !world.shows("Starting")
        && world.shows("load.1")));
}

#[test]
fn an_alert_of_up_to_32_characters_stands_still_on_16x2() {
    for (text, expected) in [
        ("sda is failing", "! CRITICAL\nsda is failing"),
        ("md0 degraded: sdc1 failed", "! md0 degraded:\nsdc1 failed"),
        (
            "postgresql@15-db service failed",
            "postgresql@15-db\nservice failed",
        ),
        (
            "Unit systemd-networkd-wait fails",
            "Unit systemd-net\nworkd-wait fails",
        ),
    ] {
        let toml = format!("[[alert]]\nwhen = 'host.name'\nlevel = 'critical'\ntext = '{text}'");
        let mut world = World::new(&CFA633, &toml);
        assert_eq!(world.screen(), expected);
        assert!(!world.until(20.0, |world| world.screen() != expected));
    }
}

#[test]
fn a_longer_alert_scrolls_to_its_end() {
    let text = "Unit systemd-networkd-wait-online.service failed";
    let mut world = World::new(
        &CFA633,
        &format!("[[alert]]\nwhen = 'host.name'\ntext = '{text}'"),
    );
    assert!(world.until(20.0, |world| world.screen()
        == "! WARNING\ne.service failed"));
}

#[test]
fn the_health_page_sums_up_and_is_absent_with_no_checks() {
    let toml = "[display]\nbuiltin_pages = ['health']";
    for (spec, fine, unknown, broken) in [
        (
            &CFA633,
            "+ Health      ok",
            "* Health unknown",
            "! Health   1 bad",
        ),
        (
            &CFA635,
            "+ Health          ok",
            "Bad 0      Unknown 1",
            "! Health    critical",
        ),
    ] {
        let mut world = World::new(spec, toml);
        assert!(!world.shows("Health"));
        set_health(&mut world, State::Ok);
        assert!(
            world.shows(fine) && world.shows("All 2 checks ok"),
            "{}",
            world.screen()
        );
        set_health(&mut world, State::Unknown);
        assert!(world.shows(unknown), "{}", world.screen());
        set_health(&mut world, State::Critical);
        assert!(
            world.shows(broken) && world.shows("md0 degraded"),
            "{}",
            world.screen()
        );
    }
}

/// An array in that state, and a drive that is fine. Neither raises an alert.
pub(super) fn set_health(world: &mut World, state: State) {
    let check = |id: &str, state, text: &str| Check {
        id: id.into(),
        state,
        text: text.into(),
        detail: "Replace sdc.".into(),
        alert: None,
    };
    let checks = vec![
        check("raid:md0", state, "md0 degraded"),
        check("drive:sda", State::Ok, "sda ok"),
    ];
    world.core.set_health(Report { checks }, world.now());
    world.run(0.5);
}

#[test]
fn the_reason_for_a_failed_start_uses_the_whole_screen() {
    for (spec, expected) in [
        (&CFA633, "line 3: unknown\nkey `rotat`"),
        (&CFA635, "Bad config\nline 3: unknown key\n`rotat`"),
    ] {
        let mut world = World::new(spec, "");
        let wanted =
            world
                .core
                .failed_start_state("Bad config", "line 3: unknown key `rotat`", world.now());
        world.rig.want(wanted.unwrap());
        world.running = false;
        world.run(1.0);
        assert_eq!(world.screen(), expected);
    }
}
