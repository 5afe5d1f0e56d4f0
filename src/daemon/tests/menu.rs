//! The menu, from the keypad of an emulated module.

use super::lights::client_says;
use super::pages::{PAGES, set_health};
use super::power::{POWER, asking};
use super::world::World;
use crate::emulator::Setup;
use crate::health::State;
use crate::process::End;
use crate::protocol::model::{CFA533, CFA631, CFA633, CFA634, CFA635};

const ENTRIES: &str = "
    [[menu]]\nlabel = 'Tools'
    [[menu.items]]\nlabel = 'Say'\ncommand = ['stand-in', 'a b']\nedit = 'choice'\nchoices = ['x', '$(y); z']
    [[menu.items]]\nlabel = 'Address'\ncommand = ['stand-in']\nedit = 'ipv4'\nconfirm = true
    value = '{net.ipv4}/{net.prefix} {net.gateway}'\n";

/// Opens the menu, and chooses each of the rows in turn.
fn go_to(world: &mut World, labels: &[&str]) {
    world.press("E");
    for label in labels {
        world.choose(label);
    }
}

fn top_level(mut world: World) -> String {
    world.press("E");
    let mut labels = Vec::new();
    loop {
        let label = world
            .screen()
            .lines()
            .find_map(|row| {
                Some(
                    row.strip_prefix('>')?
                        .trim_end_matches('→')
                        .trim()
                        .to_owned(),
                )
            })
            .unwrap();
        if labels.contains(&label) {
            return labels.join(", ");
        }
        labels.push(label);
        world.press("D");
    }
}

fn adjusting(toml: &str, setting: &str) -> World {
    let mut world = World::new(&CFA635, toml);
    go_to(&mut world, &["Display", setting]);
    world
}

#[test]
fn the_menu_has_only_what_this_model_and_config_have() {
    assert_eq!(
        top_level(World::new(&CFA635, "")),
        "Pages, Alerts, Display, About"
    );
    assert_eq!(
        top_level(World::new(&CFA533, POWER)),
        "Pages, Alerts, Temperatures, Display, Power, About"
    );
    assert_eq!(
        top_level(World::new(&CFA633, &format!("{PAGES}{ENTRIES}"))),
        "Pages, Alerts, Temperatures, Fans, Tools, Display, About"
    );
}

#[test]
fn it_jumps_to_a_page_and_closes_when_left_alone() {
    let mut world = World::new(&CFA633, &format!("[display]\nrotate = 'off'\n{PAGES}"));
    world.press("EE");
    assert_eq!(world.screen(), ">a\n b");
    world.press("DE");
    assert_eq!(world.screen(), "1\n2");
    world.press("EE");
    assert!(!world.until(58.0, |world| world.screen() == "1\n2"));
    assert!(world.until(3.0, |world| world.screen() == "1\n2"));
}

#[test]
fn a_setting_changes_live_and_is_kept_until_the_config_changes_it() {
    let mut world = adjusting("[display]\nbacklight = 80", "Backlight");
    world.press("DD");
    assert_eq!(world.module().backlight().get(), 70);
    world.press("E");
    let after = |toml| World::with(Setup::new(&CFA635), toml, world.saved.clone());
    assert_eq!(
        after("[display]\nbacklight = 80\nrotate = 9")
            .module()
            .backlight()
            .get(),
        70
    );
    let mut edited = after("[display]\nbacklight = 90");
    assert_eq!(edited.module().backlight().get(), 90);
    edited.reload("[display]\nbacklight = 80");
    edited.run(1.0);
    assert_eq!(
        (edited.module().backlight().get(), edited.saved.clone()),
        (80, Default::default())
    );
}

#[test]
fn contrast_cannot_be_left_unreadable_by_accident() {
    for ending in ["", "X", "E", "EE", "EEE"] {
        let mut world = adjusting("", "Contrast");
        world.press("DDDDDDDDDD");
        assert_eq!(world.module().contrast(), 60);
        world.press(ending);
        world.run(16.0);
        assert_eq!(
            (world.module().contrast(), world.saved.clone()),
            (120, Default::default()),
            "{ending}"
        );
    }
}

#[test]
fn a_value_is_one_argument_and_the_result_is_shown() {
    let mut world = World::new(&CFA633, ENTRIES);
    go_to(&mut world, &["Tools", "Say"]);
    world.press("DE");
    assert_eq!(world.tasks[0].argv, ["stand-in", "a b", "$(y); z"]);
    world.run(50.0);
    assert_eq!(world.screen(), "      Say\n  Running 50s");
    world.finish_task(End::Exited(0), "first\n\x1b[2Jsecond");
    assert_eq!(world.screen(), "Done\nfirst          ↓");
    world.press("D");
    assert_eq!(world.screen(), "first          ↑\n?[2Jsecond");
}

#[test]
fn a_result_is_not_lost_if_the_admin_has_left() {
    let mut world = World::new(&CFA633, ENTRIES);
    go_to(&mut world, &["Tools", "Say"]);
    world.press("E");
    assert!(
        world.until(61.0, |world| !world.shows("Running")),
        "the menu closes, and with it the PIN's lock"
    );
    world.finish_task(End::TimedOut, "");
    assert_eq!(world.screen(), "! WARNING\nSay: Timed out");
}

#[test]
fn an_address_is_set_from_the_keypad() {
    let mut world = World::new(&CFA633, ENTRIES);
    world.host("net.ipv4=10.1.2.3; net.prefix=16; net.gateway=10.1.0.1");
    go_to(&mut world, &["Tools", "Address"]);
    world.press("LU");
    assert_eq!(
        (
            world.screen(),
            world.module().screen().cursor.unwrap().column
        ),
        ("Address\n010.001.002.004".into(), 14)
    );
    world.press("E");
    assert_eq!(world.screen(), "Prefix /16\n255.255.0.0");
    world.press("EE RE");
    assert_eq!(
        world.tasks[0].argv,
        ["stand-in", "10.1.2.4", "16", "10.1.0.1"]
    );
}

#[test]
fn wrong_pins_cost_growing_waits_that_leaving_the_menu_does_not_end() {
    let mut world = asking(
        &CFA633,
        &format!("{POWER}[keypad]\npin = ['up', 'up', 'down', 'left']"),
        "Reboot",
    );
    for wait in [2, 4, 8, 16] {
        assert!(world.until(9.0, |world| world.shows("arrows")));
        world.press("UUDE");
        assert!(world.shows(&format!("Wait {wait}s")), "{}", world.screen());
    }
    world.press("XXX");
    go_to(&mut world, &["Power", "Reboot"]);
    world.press("UUDLE");
    assert!(world.shows("Wait"));
    assert!(world.until(14.0, |world| world.shows("arrows")));
    world.press("UUDL");
    assert_eq!(world.screen(), "      PIN\n      ****");
    world.press("E");
    assert!(world.shows("Reboot host?"));
    world.press("XXX");
    go_to(&mut world, &["Power", "Reboot"]);
    assert!(world.shows("PIN"));
}

const FAN_WITH_PIN: &str =
    "[keypad]\npin = ['up', 'up', 'down', 'up']\n[[fan]]\nport = 1\npower = 50\n";

#[test]
fn whatever_lowers_cooling_needs_the_pin() {
    let mut world = World::new(&CFA633, FAN_WITH_PIN);
    assert!(world.until(5.0, |world| world.fan_power()[0] == 50));
    go_to(&mut world, &["Fans", "Fan 1", "Manual"]);
    world.press("DDDDE");
    assert!(world.shows("Wrong PIN") && world.fan_power()[0] == 50);
    world.run(2.0);
    world.press("UUDUE UUUUE");
    assert_eq!(world.fan_power()[0], 70);

    world.press("XXX");
    go_to(&mut world, &["Fans", "Fan 1", "Back to auto"]);
    assert!(world.shows("PIN") && world.fan_power()[0] == 70);
    world.press("UUDUE");
    assert!(world.until(3.0, |world| world.fan_power()[0] == 50));

    world.press("XXX");
    go_to(&mut world, &["Fans", "Self-test"]);
    assert!(world.shows("Testing fans"), "it only speeds fans up");
}

#[test]
fn the_menu_lists_every_health_check_with_its_detail() {
    let mut world = World::new(&CFA635, PAGES);
    set_health(&mut world, State::Critical);
    go_to(&mut world, &["Health"]);
    assert_eq!(
        world.screen(),
        "Health           1/2\n>raid:md0       CRIT\n drive:sda        ok"
    );
    world.press("E");
    assert_eq!(world.screen(), "CRITICAL\nmd0 degraded\nReplace sdc.");
}

#[test]
fn with_four_keys_a_pin_of_up_and_down_is_typed_and_any_other_is_picked() {
    let typed = ("['up', 'up', 'down', 'up']", "UUDU E");
    let picked = ("['up', 'left', 'right', 'down']", "E DDE UUE DE UE");
    for (pin, keys) in [typed, picked] {
        let mut world = asking(&CFA631, &format!("{POWER}[keypad]\npin = {pin}"), "Reboot");
        world.press(keys);
        assert!(world.shows("Reboot host?"), "{}", world.screen());
        world.press("DE");
        assert!(world.until(3.0, |world| world.tasks.len() == 1));
    }
    let (pin, _) = picked;
    let mut world = asking(&CFA631, &format!("{POWER}[keypad]\npin = {pin}"), "Reboot");
    world.press("E DDE D");
    assert_eq!(world.screen(), "PIN **\n ↑ >↓  ←  →  OK");
    world.press("E E UE");
    assert!(world.shows("Wrong PIN"));
}

#[test]
fn with_four_keys_the_editor_says_what_enter_does() {
    let mut world = World::new(&CFA631, ENTRIES);
    world.host("net.ipv4=10.1.2.3; net.prefix=16; net.gateway=10.1.0.1");
    go_to(&mut world, &["Tools", "Address"]);
    assert_eq!(world.screen(), "Address         Next\n010.001.002.003");
    world.press("EE EEE EEE EEE U");
    assert_eq!(world.screen(), "Address           OK\n010.001.002.004");
    world.press("E E EEE EEE EEE EEE DE");
    assert_eq!(
        world.tasks[0].argv,
        ["stand-in", "10.1.2.4", "16", "10.1.0.1"]
    );
}

#[test]
fn with_four_keys_a_clients_ring_is_chosen_before_its_link_is_followed() {
    let mut world = World::new(&CFA631, PAGES);
    client_says(
        &mut world,
        "hello\nclient_set -name Setup\nmenu_add_item {} name alpha Name -value AB\n\
         menu_add_item {} mode ring Mode -strings {a\tb\tc} -next name\nmenu_goto mode",
    );
    world.press("E DD E");
    assert_eq!(world.screen(), "Name            Next\nAB");
    world.press("E U E E");
    assert_eq!(world.screen(), ">Name             AC\n Mode              c");
}

#[test]
fn a_model_with_no_keypad_takes_all_six_keys_from_the_control_socket() {
    let toml = "[keypad]\npin = ['up', 'left', 'right', 'down']
        [[menu]]\nlabel = 'Name'\ncommand = ['stand-in']\nedit = 'text'\nvalue = 'abc'";
    let mut world = World::new(&CFA634, toml);
    for key in crate::testing::keys("E DDE ULRDE RUE") {
        world.core.tap(key, world.now()).unwrap();
        world.run(0.3);
    }
    assert_eq!(world.tasks[0].argv, ["stand-in", "acc"]);
}
