use super::pages::PAGES;
use super::power::{POWER, asking};
use super::world::World;
use crate::emulator::Setup;
use crate::process::End;
use crate::protocol::model::{CFA533, CFA633, CFA635};

const ENTRIES: &str = "
    [[menu]]\nlabel = 'Tools'
    [[menu.items]]\nlabel = 'Say'\ncommand = ['stand-in', 'a b']\nedit = 'choice'\nchoices = ['x', '$(y); z']
    [[menu.items]]\nlabel = 'Address'\ncommand = ['stand-in']\nedit = 'ipv4'\nconfirm = true
    value = '{net.ipv4}/{net.prefix} {net.gateway}'\n";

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
    world.press("E");
    ["Display", setting]
        .into_iter()
        .for_each(|label| world.choose(label));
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
    world.press("E");
    ["Tools", "Say"]
        .into_iter()
        .for_each(|label| world.choose(label));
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
    world.press("E");
    ["Tools", "Say"]
        .into_iter()
        .for_each(|label| world.choose(label));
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
    world.press("E");
    ["Tools", "Address"]
        .into_iter()
        .for_each(|label| world.choose(label));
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
    world.press("XXX E");
    ["Power", "Reboot"]
        .into_iter()
        .for_each(|label| world.choose(label));
    world.press("UUDLE");
    assert!(world.shows("Wait"));
    assert!(world.until(14.0, |world| world.shows("arrows")));
    world.press("UUDL");
    assert_eq!(world.screen(), "      PIN\n      ****");
    world.press("E");
    assert!(world.shows("Reboot host?"));
    world.press("XXX E");
    ["Power", "Reboot"]
        .into_iter()
        .for_each(|label| world.choose(label));
    assert!(world.shows("PIN"));
}
