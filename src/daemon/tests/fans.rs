//! Fan control, from the config to an emulated module.

use super::world::World;
use crate::emulator::{AttachedProbe, Quirk, Setup};
use crate::panel::rig::Rig;
use crate::protocol::command::Code;
use crate::protocol::model::{CFA533, CFA533_I2C, CFA633, CFA635};
use crate::protocol::units::RomId;

const FANS: &str = "
    [probes]\ninlet = '2802000000000070'
    [[page]]\nlines = ['{temp[inlet]}', '{fan.state}']
    [[fan]]\nport = 1\nsensors = ['temp[inlet]']\ncurve = [[60, 40], [80, 100]]
    [[fan]]\nport = 2\npower = 50\n";
const QUIET: [u8; 4] = [40, 50, 100, 100];

fn quiet() -> World {
    let mut world = World::new(&CFA633, FANS);
    assert!(
        world.until(5.0, |world| world.fan_power() == QUIET),
        "{:?}",
        world.fan_power()
    );
    world
}

#[test]
fn no_fan_is_slow_without_the_fail_safe_through_reboots_and_replugs() {
    let mut world = quiet();
    for fault in [
        "reboot",
        "unplug",
        "replug",
        "unplug data",
        "replug",
        "reboot",
    ] {
        world.cause(fault);
        let unguarded = |world: &World| {
            (0..4)
                .any(|fan| world.fan_power()[fan] < 100 && !world.module().failsafe().contains(fan))
        };
        assert!(!world.until(12.0, unguarded), "after {fault}");
        assert_eq!(
            world.fan_power(),
            if fault.starts_with("unplug") {
                [100; 4]
            } else {
                QUIET
            },
            "after {fault}"
        );
    }
}

#[test]
fn a_sensor_that_fails_vanishes_or_resets_means_full_power_within_five_seconds() {
    // A module reports the conversion before last, so the first 85 °C is up to a second late.
    for (fault, lag) in [
        ("probe 2 fail", 0.0),
        ("probe 2 remove", 0.0),
        ("probe 2 85", 1.0),
    ] {
        let mut world = quiet();
        world.cause(fault);
        world.run(lag);
        assert!(
            world.until(5.0, |world| world.fan_power() == [100, 50, 100, 100]),
            "{fault}"
        );
    }
}

#[test]
fn a_probe_keeps_its_name_when_its_index_moves() {
    for spec in [&CFA533, &CFA533_I2C, &CFA633] {
        let mut world = World::new(
            spec,
            "[probes]\ninlet = '2802000000000070'\n[[page]]\nlines = ['{temp[inlet]}']\n[default_alerts]\nlost_probe = false",
        );
        world.cause("probe 1 70");
        world.cause("probe 2 -20");
        world.run(3.0);
        // The first is no thermometer, but takes an index all the same.
        for line in [
            "probe 0100000000000000 0",
            "probe 2800000000000000 70",
            "reboot",
        ] {
            world.cause(line);
        }
        assert!(
            !world.until(12.0, |world| world.shows("°C")
                && !world.screen().starts_with('-')),
            "{}",
            world.screen()
        );
        assert!(world.shows("°C"), "{}: {}", spec.label, world.screen());
    }
}

#[test]
fn a_restart_in_the_middle_of_the_listing_loses_no_probe() {
    let toml = "[probes]\noutlet = '2802000000000070'\n[[page]]\nlines = ['{temp[outlet]}']";
    for listed in 0..5 {
        // It is no thermometer, and takes the first index until it is gone.
        let mut setup = Setup::new(&CFA533).with_probes(2);
        setup.probes.push(AttachedProbe {
            id: RomId([8, 0, 0, 0, 0, 0, 0, 0]),
            celsius: 0.0,
        });
        let mut world = World::on(Rig::new(setup, 1), toml, Default::default());
        assert!(world.until(2.0, |world| world.module().counters().commands
            [Code::ReadDowId as usize]
            > listed));
        for line in ["probe 0800000000000000 remove", "reboot"] {
            world.cause(line);
        }
        assert!(
            world.until(9.0, |world| world.shows("26°C")),
            "after {listed}: {}",
            world.screen()
        );
    }
}

#[test]
fn a_stalled_fan_raises_an_alert_and_the_others_make_up_for_it() {
    let mut world = quiet();
    world.cause("fan 2 stall");
    assert!(world.until(7.0, |world| world.fan_power() == [100; 4]
        && world.screen() == "! CRITICAL\nFan 2 stalled"));
    world.cause("fan 2 spin");
    assert!(world.until(12.0, |world| world.fan_power() == QUIET
        && world.shows("ok")));
}

#[test]
fn a_clean_exit_leaves_full_power_and_a_hung_core_lets_the_module_do_it() {
    let mut world = quiet();
    world.stop();
    assert_eq!(world.fan_power(), [100; 4]);
    let mut world = quiet();
    world.running = false;
    assert!(world.until(8.0, |world| world.fan_power() == [100; 4]));
}

#[test]
fn readings_that_piled_up_behind_a_hung_core_slow_no_fan() {
    let mut world = quiet();
    world.running = false;
    world.run(3.0);
    world.cause("probe 2 fail");
    world.run(60.0);
    world.running = true;
    assert!(!world.until(10.0, |world| world.fan_power()[0] < 100));
    assert_eq!(world.fan_power()[1], 50);
}

#[test]
fn fans_that_the_config_does_not_name_keep_their_power() {
    let setup = Setup {
        quirks: vec![Quirk::SlowFans],
        ..Setup::new(&CFA633).with_fans(4)
    };
    let mut world = World::with(setup, "[[fan]]\nport = 3\npower = 70", Default::default());
    assert_eq!(world.fan_power(), [40, 40, 70, 40]);
    world.reload("");
    world.run(2.0);
    assert_eq!(world.fan_power(), [40, 40, 100, 40]);
}

#[test]
fn a_manual_power_from_the_menu_expires() {
    let mut world = quiet();
    world.press("E");
    for label in ["Fans", "Fan 1", "Manual"] {
        world.choose(label);
    }
    world.press("UUE");
    assert_eq!(world.fan_power()[0], 50);
    assert!(!world.until(595.0, |world| world.fan_power()[0] != 50));
    assert!(world.until(7.0, |world| world.fan_power() == QUIET));
}

#[test]
fn the_self_test_reports_each_fans_speed_at_full_power() {
    let mut world = quiet();
    world.press("E");
    for label in ["Fans", "Self-test"] {
        world.choose(label);
    }
    assert!(world.until(9.0, |world| world.shows("At full power")));
    let rpm = world.module().fan_rpm();
    assert_eq!(world.fan_power(), [100; 4]);
    world.press("D");
    for (row, rpm) in world.screen().lines().zip(rpm) {
        let shown: u32 = row[2..].split("rpm").next().unwrap().parse().unwrap();
        assert!(shown.abs_diff(rpm) < rpm / 50, "{row} for {rpm}");
    }
    assert!(world.until(2.0, |world| world.fan_power() == QUIET));
}

#[test]
fn fans_on_a_model_without_them_raise_an_alert_and_the_pages_go_on() {
    let mut world = World::new(&CFA635, FANS);
    assert_eq!(
        world.screen(),
        "! WARNING\nCFA635 has no fans:\ncheck the config\nAny key: acknowledge"
    );
    world.press("X");
    assert_eq!(world.screen(), "--\n--");
    assert_eq!(
        World::new(&CFA635, &format!("[panel]\nignore_missing = true\n{FANS}")).screen(),
        "--\n--"
    );
}

#[test]
fn saving_the_config_does_not_excuse_a_stalled_fan_but_asking_for_a_reload_does() {
    let toml = "[[fan]]\nport = 1\npower = 40";
    let mut world = World::new(&CFA633, toml);
    world.run(3.0);
    world.cause("fan 2 stall");
    assert!(world.until(7.0, |world| world.fan_power()[0] == 100));
    world.core.configure(
        crate::testing::config(&format!("theme = 'plain'\n{toml}")).into(),
        world.now(),
    );
    assert!(!world.until(10.0, |world| world.fan_power()[0] != 100));
    world.reload(toml);
    assert!(world.until(2.0, |world| world.fan_power()[0] == 40));
}

#[test]
fn a_source_that_reads_minus_127_gives_full_power_and_an_alert_that_says_why() {
    let toml = "
        [source.intake]\nfile = '/run/intake'\ninterval = 1
        [[fan]]\nport = 1\nsensors = ['source[intake]']\ncurve = [[25, 30], [45, 100]]";
    let mut world = World::new(&CFA633, toml);
    world.host("source[intake]=20");
    assert!(world.until(5.0, |world| world.fan_power()[0] == 30));
    world.host("source[intake]=-127");
    assert!(world.until(1.5, |world| world.fan_power()[0] == 100));
    world.run(3.0);
    assert_eq!(
        world.alert("blind-fan:1").unwrap().cause.text,
        "Fan 1 at 100%: source[intake] reads -127°C, which cannot be right"
    );
}

#[test]
fn neither_a_start_nor_a_restart_of_the_module_raises_an_alert() {
    let mut world = World::new(&CFA633, FANS);
    for _ in 0..8 {
        world.until(45.4, |world| !world.alert_ids().is_empty());
        assert_eq!(world.alert_ids(), [""; 0]);
        world.cause("reboot");
    }
}

#[test]
fn a_module_that_keeps_restarting_raises_bad_link_and_nothing_else() {
    let mut world = quiet();
    for _ in 0..4 {
        assert_eq!(world.alert_ids(), [""; 0]);
        world.cause("reboot");
        world.run(20.4);
    }
    assert_eq!(world.alert_ids(), ["bad-link"]);
    assert!(world.until(60.0, |world| world.alert_ids().is_empty()));
}

#[test]
fn a_formula_does_not_hide_a_wrong_reading_from_a_fan() {
    let toml = "
        [source.left]\nfile = '/run/left'\n[source.right]\nfile = '/run/right'
        [source.mean]\nvalue = '(source[left] + source[right]) / 2'
        [[fan]]\nport = 1\nsensors = ['source[mean]']\ncurve = [[25, 30], [45, 100]]";
    let mut world = World::new(&CFA633, toml);
    world.host("source[left]=10; source[right]=40");
    assert!(world.until(5.0, |world| world.fan_power()[0] == 30));
    world.host("source[left]=-127");
    assert!(world.until(1.5, |world| world.fan_power()[0] == 100));
}

#[test]
fn a_fan_that_crawls_at_high_power_raises_an_alert_and_the_others_make_up_for_it() {
    let toml = "[[fan]]\nport = 1\npower = 90\n[[fan]]\nport = 2\npower = 20";
    let mut world = World::new(&CFA633, toml);
    world.cause("fan 2 300rpm");
    assert!(!world.until(30.0, |world| !world.alert_ids().is_empty()));
    world.cause("fan 1 150rpm");
    assert!(world.until(8.0, |world| world.fan_power() == [100; 4]
        && world.shows("Fan 1 too slow")));
}
