use super::pages::PAGES;
use super::power::{POWER, asking};
use super::world::World;
use crate::protocol::model::{CFA633, CFA634, CFA635};
use crate::protocol::screen::Led;
use crate::safety::alerts::Level;

const RULES: &str = "
    [[alert]]\nwhen = 'cpu.usage > 90'\nlevel = 'critical'\ntext = 'CPU {cpu.usage}'\ncommand = ['stand-in']
    [[alert]]\nwhen = 'load.1 > 9'\n";

#[test]
fn an_alert_takes_the_screen_wakes_the_light_and_keeps_its_led_once_acknowledged() {
    let mut world = World::new(
        &CFA635,
        &format!("[display]\nrotate = 'off'\nidle_after = 1\n{PAGES}{RULES}"),
    );
    let lights = |world: &World| (world.module().backlight().get(), world.module().leds()[0]);
    assert_eq!(lights(&world), (25, Led::GREEN));
    world.host("load.1=10");
    world.run(1.5);
    assert_eq!(
        (world.screen(), lights(&world)),
        (
            "! WARNING\nload.1 > 9 (10)\n\nAny key: acknowledge".into(),
            (100, Led::AMBER)
        )
    );
    world.host("cpu.usage=99");
    world.run(10.0);
    assert!(world.screen().starts_with("! CRITICAL       1/2\nCPU 99%"));
    world.press("R");
    assert!(world.shows("WARNING"));
    world.run(2.0);
    world.press("R");
    assert_eq!(
        (world.screen(), lights(&world)),
        ("one".into(), (100, Led::RED))
    );
    assert_eq!(world.tasks.len(), 1);
    assert!(
        world.tasks[0]
            .env
            .contains(&("FACEPLATE_ALERT_TEXT".into(), "CPU 99%".into()))
    );
    world.host("cpu.usage=1; load.1=1");
    assert!(world.until(2.0, |world| lights(world).1 == Led::GREEN));
}

#[test]
fn an_alert_never_takes_a_key_meant_for_a_confirmation() {
    let mut world = asking(&CFA633, &format!("{POWER}{RULES}"), "Reboot");
    world.host("cpu.usage=99");
    world.run(2.0);
    world.press("R");
    assert_eq!(world.screen(), "  Reboot host?\n   No     >Yes");
    world.press("X");
    assert_eq!(world.screen(), "! CRITICAL\nCPU 99%");
}

#[test]
fn an_alert_that_appears_under_someones_fingers_is_not_acknowledged_unseen() {
    let mut world = World::new(&CFA633, PAGES);
    world.press("R");
    world
        .core
        .notify(None, Level::Warning, "look".into(), None, world.now())
        .unwrap();
    world.run(0.1);
    world.press("D");
    assert_eq!(world.screen(), "! WARNING\nlook");
    world.run(1.0);
    world.press("D");
    assert_eq!(world.screen(), "1\n2");
}

#[test]
fn with_no_keypad_alerts_and_pages_take_turns() {
    let mut world = World::new(&CFA634, &format!("{PAGES}{RULES}"));
    world.host("cpu.usage=99; load.1=10");
    for text in ["CRITICAL", "one", "WARNING", "1\n2", "CRITICAL"] {
        assert!(world.until(9.0, |world| world.shows(text)), "{text}");
    }
}

#[test]
fn a_full_disk_and_a_lost_probe_need_no_config() {
    let mut world = World::new(&CFA633, "");
    world.host("disk[/var].name=/var; disk[/var].usage=97");
    assert!(world.until(12.0, |world| world.screen()
        == "! WARNING\nDisk /var 97% fu"));
    world.press("X");
    world.cause("probe 1 remove");
    assert!(world.until(12.0, |world| world.shows("Probe 2801..29")));
}

#[test]
fn locate_flashes_until_a_key_which_does_nothing_else() {
    let mut world = World::new(&CFA635, PAGES);
    world.core.locate(true, None, world.rig.now()).unwrap();
    for level in [0, 100, 0, 100] {
        assert!(world.until(1.0, |world| world.module().backlight().get() == level));
    }
    world.press("E");
    assert!(!world.until(2.0, |world| world.screen() != "one"
        || world.module().backlight().get() != 100));
}
