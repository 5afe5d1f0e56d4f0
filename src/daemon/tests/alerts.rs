//! The alerts that the daemon raises, as an emulated module shows them.

use std::time::Duration;

use super::pages::PAGES;
use super::power::{POWER, asking};
use super::world::World;
use crate::panel::state::{LinkEvent, LinkProblem};
use crate::protocol::model::{CFA533_I2C, CFA633, CFA634, CFA635};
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
    assert!(world.until(12.0, |world| world.screen() == "! Disk /var 97%\nfull"));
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

const COMMAND: &str = "[default_alerts]\ncommand = ['stand-in']\n";

/// The alerts whose commands have been asked for.
fn commands_run(world: &World) -> Vec<(&str, Level)> {
    let mut commands = Vec::new();
    for task in &world.tasks {
        let (_, id) = &task.env[0];
        commands.push((id.as_str(), task.alert_level.unwrap()));
    }
    commands
}

#[test]
fn a_misspelt_probe_is_reported_on_the_screen_and_by_the_command() {
    let rule = "[[alert]]\nname = 'hot'\nwhen = 'temp[inlt] > 40'";
    let mut world = World::new(&CFA635, &format!("{COMMAND}{rule}"));
    assert!(!world.until(27.0, |world| !world.alert_ids().is_empty()));
    assert!(world.until(3.0, |world| world.shows("temp[inlt] has no")));
    assert_eq!(commands_run(&world), [("no-value:hot", Level::Warning)]);
}

#[test]
fn a_loose_cable_runs_the_command_long_before_the_watchdog_resets_the_host() {
    for spec in [&CFA633, &CFA533_I2C] {
        for fault in ["unplug data", "loss 100%", "drain off"] {
            let mut world = World::new(spec, &format!("{COMMAND}[watchdog]\ntimeout = 30"));
            world.run(5.0);
            world.cause(fault);
            world.run(15.0);
            let expected = [("lost-module", Level::Critical)];
            assert_eq!(commands_run(&world), expected, "{}, {fault}", spec.label);

            for repair in ["replug", "loss 0", "drain on"] {
                world.cause(repair);
            }
            assert!(world.until(10.0, |world| world.alert_ids().is_empty()));
        }
    }
}

#[test]
fn a_quick_replug_raises_nothing_and_a_lost_display_is_only_a_warning() {
    let mut world = World::new(&CFA635, COMMAND);
    world.cause("unplug");
    world.run(2.0);
    world.cause("replug");
    world.run(20.0);
    assert_eq!(commands_run(&world), []);
    world.cause("unplug");
    world.run(15.0);
    assert_eq!(commands_run(&world), [("lost-module", Level::Warning)]);
}

#[test]
fn a_module_that_was_never_there_is_missed_only_if_the_config_relies_on_it() {
    for (toml, expected) in [
        ("", None),
        ("[[fan]]\nport = 1", Some(Level::Warning)),
        ("[watchdog]\ntimeout = 30", Some(Level::Critical)),
    ] {
        let mut world = World::new(&CFA633, "");
        world.cause("unplug data");
        world.restart(toml);
        world.run(15.0);
        let level = world.alert("lost-module").map(|alert| alert.cause.level);
        assert_eq!(level, expected, "{toml}");
    }
}

#[test]
fn a_refused_config_is_shown_until_a_good_one_comes() {
    let mut world = World::new(&CFA635, COMMAND);
    world
        .core
        .config_refused(Some("line 2".into()), world.now());
    assert!(world.until(1.0, |world| world.shows("Config refused")));
    assert_eq!(commands_run(&world), [("bad-config", Level::Warning)]);
    world.reload(COMMAND);
    assert!(world.alert_ids().is_empty());
}

#[test]
fn each_built_in_alert_has_a_switch_that_turns_off_only_that_one() {
    const SWITCHES: [(&str, &str); 9] = [
        ("atx_pins", "atx-pins"),
        ("bad_config", "bad-config"),
        ("bad_link", "bad-link"),
        ("blind_fan", "blind-fan:1"),
        ("lost_module", "lost-module"),
        ("lost_probe", "lost-probe:inlet"),
        ("no_speed", "no-speed:2"),
        ("no_value", "no-value:hot"),
        ("stalled_fan", "stalled-fan:1"),
    ];
    const WATCHED: &str = "
        [probes]\ninlet = '2803000000000047'
        [[fan]]\nport = 1\nsensors = ['temp[inlet]']\ncurve = [[25, 30], [45, 100]]
        [[fan]]\nport = 2
        [[alert]]\nname = 'hot'\nwhen = 'temp[inlet] > 40'
        [power]\natx = true";
    for (switch, silenced) in SWITCHES {
        let mut world = World::new(&CFA633, &format!("{COMMAND}{switch} = false{WATCHED}"));
        world.cause("fan 1 stall");
        world
            .core
            .config_refused(Some("line 2".into()), world.now());
        world.rig.events.extend([
            LinkEvent::AtxPins { usable: false },
            LinkEvent::Problem(Some(LinkProblem::KeepsRestarting)),
        ]);
        let end = world.rig.now() + Duration::from_secs(31);
        while world.rig.now() < end {
            let due = world.settle();
            world.rig.tick(due);
            let events = &mut world.rig.events;
            events.retain(|event| !matches!(event, LinkEvent::Fan { index: 1, .. }));
        }
        world.cause("unplug");
        world.run(15.0);

        let mut raised: Vec<_> = commands_run(&world).into_iter().map(|(id, _)| id).collect();
        raised.sort_unstable();
        let mut expected: Vec<_> = SWITCHES.iter().map(|&(_, id)| id).collect();
        expected.retain(|&id| id != silenced);
        assert_eq!(raised, expected, "{switch}");
    }
}

#[test]
fn a_stall_of_the_daemon_is_not_blamed_on_the_sensors() {
    let toml = "[probes]\ninlet = '2801000000000029'\n[[fan]]\nport = 1";
    let mut world = World::new(&CFA633, toml);
    world.run(5.0);
    world.running = false;
    world.run(60.0);
    world.running = true;
    assert!(!world.until(20.0, |world| !world.alert_ids().is_empty()));
}

#[test]
fn a_message_outlasts_the_daemon_until_it_is_acknowledged() {
    let mut world = World::new(&CFA635, PAGES);
    let text = "md0 degraded";
    world
        .core
        .notify(None, Level::Critical, text.into(), None, world.now())
        .unwrap();
    world.run(1.0);
    world.restart(PAGES);
    world.run(3.0);
    assert!(world.shows(text));
    world.press("X");
    world.restart(PAGES);
    assert!(world.alert_ids().is_empty());
}
