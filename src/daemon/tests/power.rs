//! Power questions, the countdown, the ATX functions and the watchdog.

use super::world::World;
use crate::emulator::{Direction, Fault, Oddity, Quirk, Setup};
use crate::panel::rig::setups;
use crate::process::End;
use crate::protocol::command::{AtxFunctions, Code};
use crate::protocol::keys::Key;
use crate::protocol::model::{CFA533, CFA533_I2C, CFA633, Spec};

pub(crate) const POWER: &str = "[power]\nreboot = ['stand-in', 'reboot']\natx = true\n";

/// With the question of that entry of the power menu on the screen.
pub(crate) fn asking(spec: &'static Spec, toml: &str, item: &str) -> World {
    asking_on(Setup::new(spec), toml, item)
}

fn asking_on(setup: Setup, toml: &str, item: &str) -> World {
    let mut world = World::with(setup, toml, Default::default());
    world.press("E");
    world.choose("Power");
    world.choose(item);
    world
}

fn sent(world: &World, code: Code) -> u64 {
    world.module().counters().commands[code as usize]
}

fn resets(world: &World) -> u64 {
    world.module().counters().host_resets
}

#[test]
fn no_one_key_passes_a_confirmation_however_it_is_pressed_or_held() {
    for (key, item) in Key::ALL
        .into_iter()
        .flat_map(|key| [(key, "Reboot"), (key, "Hard reset")])
    {
        let mut world = asking(&CFA633, POWER, item);
        assert!(
            world.screen().ends_with(">No      Yes"),
            "{}",
            world.screen()
        );
        for control in ["tap"; 8].into_iter().chain(["press"]) {
            world.cause(&format!("{control} {key}"));
            world.run(0.2);
        }
        world.run(30.0);
        assert_eq!(
            (world.tasks.len(), sent(&world, Code::Power)),
            (0, 0),
            "{key}"
        );
    }
}

#[test]
fn only_right_and_down_choose_yes() {
    for (keys, confirmed) in [
        ("RE", 1),
        ("DE", 1),
        ("LE", 0),
        ("UE", 0),
        ("RLE", 0),
        ("DUE", 0),
    ] {
        let mut world = asking(&CFA633, POWER, "Reboot");
        world.press(keys);
        assert_eq!(world.tasks.len(), confirmed, "{keys}");
    }
}

#[test]
fn a_yes_that_is_left_standing_lapses() {
    for (fault, seconds) in [("heat 0", 16.0), ("reboot", 6.0)] {
        let mut world = asking(&CFA633, POWER, "Reboot");
        world.press("R");
        world.cause(fault);
        world.run(seconds);
        world.press("E");
        assert!(
            world.tasks.is_empty() && world.shows(">No"),
            "{fault}: {}",
            world.screen()
        );
    }
}

#[test]
fn a_yes_that_never_reached_the_screen_is_no_yes() {
    let mut world = asking(&CFA633, POWER, "Reboot");
    world.cause("drain off");
    world.press("RE");
    world.cause("drain on");
    assert!(world.until(3.0, |world| world.shows(">Yes")) && world.tasks.is_empty());
    world.run(0.3);
    world.press("E");
    assert_eq!(world.tasks.len(), 1);
}

#[test]
fn quick_fingers_on_a_healthy_panel_lose_no_key() {
    for gap in [0.0, 0.005, 0.02, 0.05] {
        let mut world = asking(&CFA633, POWER, "Reboot");
        world.cause("tap right");
        world.run(gap);
        world.press("E");
        assert_eq!(world.tasks.len(), 1, "{gap} s apart");
    }
}

#[test]
fn a_yes_that_is_drawn_over_a_boot_screen_is_no_yes() {
    for wait in 0..8 {
        let mut world = asking(&CFA533, POWER, "Reboot");
        world.run(0.4 * f64::from(wait));
        world.cause("reboot");
        world.run(0.6);
        world.press("RE");
        assert!(world.tasks.is_empty(), "{wait}");
    }
}

#[test]
fn keys_that_piled_up_behind_a_hung_core_confirm_nothing() {
    for (seen, piled_up, seconds) in [
        ("", "RE", 600.0),
        ("R", "E", 600.0),
        ("R", "RE", 600.0),
        ("", "RE", 0.1),
    ] {
        let mut world = asking(&CFA633, POWER, "Reboot");
        world.press(seen);
        world.running = false;
        world.press(piled_up);
        world.run(seconds);
        world.running = true;
        world.run(30.0);
        assert!(world.tasks.is_empty(), "{seen}, {piled_up}");
    }
}

#[test]
fn a_reboot_says_what_is_happening_or_why_it_failed() {
    let mut world = asking(&CFA633, POWER, "Reboot");
    world.press("RE");
    assert_eq!(
        (world.tasks[0].argv.join(" "), world.screen()),
        ("stand-in reboot".into(), "   Rebooting\n       0s".into())
    );
    world.finish_task(End::Exited(1), "Access denied");
    assert_eq!(world.screen(), "Failed (exit 1)\nAccess denied");
    world.press("X ERE");
    world.finish_task(End::Exited(0), "");
    world.stop();
    assert_eq!(world.screen(), "   Rebooting\nMonitor stopped");
}

/// Each model that can be wired to a mainboard, and one that cannot read its own screen.
fn atx_modules() -> impl Iterator<Item = Setup> {
    let low_voltage = Setup {
        low_voltage: true,
        ..Setup::new(&CFA533)
    };
    setups()
        .filter(|setup| setup.spec.has_atx())
        .chain([low_voltage])
}

/// Just after the countdown of a hard reset has appeared.
fn counting_down(setup: Setup) -> World {
    let mut world = asking_on(setup, POWER, "Hard reset");
    world.press("D");
    world.cause("tap enter");
    assert!(world.until(1.0, |world| world.shows("Hard reset in 5")
        && world.shows("Exit cancels")));
    world
}

#[test]
fn a_hard_reset_shows_five_whole_seconds_while_the_disks_sync_and_is_sent_once() {
    for setup in atx_modules() {
        let label = setup.spec.label;
        let mut world = counting_down(setup);
        assert_eq!(world.disk_syncs, 1);
        for number in (1..=5).rev() {
            let text = format!("Hard reset in {number}");
            assert!(
                world.until(0.6, |world| world.shows(&text)),
                "{label}: {text}"
            );
            assert!(
                !world.until(0.95, |world| !world.shows(&text)),
                "{label}: {text}"
            );
        }
        assert!(world.until(1.0, |world| resets(world) > 0), "{label}");
        assert!(
            world.until(60.0, |world| world.shows("WARNING")),
            "a host that goes on running is reported"
        );
        assert_eq!((resets(&world), sent(&world, Code::Power)), (1, 1));
    }
}

#[test]
fn exit_cancels_a_hard_reset_up_to_its_last_moment() {
    for setup in atx_modules() {
        let mut world = counting_down(setup);
        assert!(world.until(6.0, |world| world.shows("Hard reset in 1")));
        world.run(0.95);
        world.press("X");
        world.run(20.0);
        assert_eq!(sent(&world, Code::Power), 0);
    }
}

#[test]
fn an_exit_whose_report_is_lost_still_cancels() {
    let mut world = counting_down(Setup::new(&CFA633));
    world.run(2.1);
    for line in ["loss 100%", "tap exit"] {
        world.cause(line);
    }
    world.run(0.02);
    world.cause("loss 0");
    world.run(20.0);
    assert_eq!(sent(&world, Code::Power), 0);
}

#[test]
fn an_exit_still_cancels_if_the_answer_to_the_next_poll_is_lost_too() {
    for lost_packets in 1..=4 {
        let mut world = counting_down(Setup::new(&CFA633));
        world.run(2.1);
        let faults = vec![Some(Fault::Loss); lost_packets];
        world.rig.bench.script(Direction::ToHost, faults);
        world.cause("tap exit");
        world.run(20.0);
        assert_eq!(sent(&world, Code::Power), 0, "{lost_packets} lost");
    }
}

#[test]
fn a_countdown_that_the_module_may_not_have_shown_never_fires() {
    for (fault, repair) in [
        ("loss 100%", "loss 0"),
        ("drain off", "drain on"),
        ("unplug data", "replug"),
        ("reboot", "heat 0"),
    ] {
        for seconds in [0.1, 4.6] {
            let mut world = counting_down(Setup::new(&CFA633));
            world.run(seconds);
            world.cause(fault);
            world.run(7.0);
            world.cause(repair);
            world.run(30.0);
            assert_eq!(sent(&world, Code::Power), 0, "{fault} after {seconds} s");
        }
    }
}

#[test]
fn a_restart_of_any_module_cancels_the_countdown() {
    for setup in atx_modules() {
        let label = setup.spec.label;
        let mut world = counting_down(setup);
        assert!(world.until(3.0, |world| world.shows("Hard reset in 3")));
        world.run(0.3);
        world.cause("reboot");
        world.run(12.0);
        assert_eq!(sent(&world, Code::Power), 0, "{label}");
    }
}

#[test]
fn a_stall_of_the_daemon_cancels_the_countdown() {
    let mut world = counting_down(Setup::new(&CFA633));
    world.run(4.6);
    world.running = false;
    world.run(3.0);
    world.running = true;
    assert!(world.until(1.0, |world| world.shows("Cancelled")));
    world.run(20.0);
    assert_eq!(sent(&world, Code::Power), 0);
}

#[test]
fn a_hard_reset_still_works_on_a_slow_line() {
    let mut world = asking(&CFA633, POWER, "Hard reset");
    world.cause("round-trip 300ms");
    world.run(5.0);
    world.press("R");
    assert!(world.until(5.0, |world| world.shows(">Yes")));
    world.run(1.5);
    world.press("E");
    assert!(
        world.until(35.0, |world| resets(world) > 0),
        "{}",
        world.screen()
    );
}

#[test]
fn a_yes_that_a_restart_has_wiped_is_no_yes() {
    for setup in atx_modules() {
        for seconds in [0.6, 1.0, 2.2, 3.1] {
            let mut world = asking_on(setup.clone(), POWER, "Reboot");
            world.press("D");
            world.cause("reboot");
            world.run(seconds);
            world.press("E");
            world.run(6.0);
            assert!(world.tasks.is_empty(), "{}, {seconds} s", setup.spec.label);
        }
    }
}

#[test]
fn reassigned_atx_pins_are_reported_while_the_config_relies_on_them() {
    let setup = Setup {
        quirks: vec![Quirk::AtxPinsReassigned],
        ..Setup::new(&CFA633)
    };
    let mut world = World::with(setup, "", Default::default());
    for (toml, expected) in [
        ("", &[][..]),
        ("[watchdog]\ntimeout = 30", &["atx-pins"]),
        ("[power]\nreboot = ['stand-in']", &[]),
        ("[power]\natx = true", &["atx-pins"]),
        ("[power]\nkeypad_reset = true", &["atx-pins"]),
    ] {
        world.reload(toml);
        world.run(3.0);
        assert_eq!(world.alert_ids(), expected, "{toml}");
    }
}

#[test]
fn an_atx_function_that_leaves_the_config_is_put_back_also_by_the_next_daemon() {
    let with_key = "[power]\nkeypad_power_off = true";
    for change in [World::reload, World::restart] {
        let mut world = World::new(&CFA633, with_key);
        assert_eq!(
            world.module().atx(),
            AtxFunctions(AtxFunctions::KEYPAD_POWER_OFF)
        );
        change(&mut world, "");
        assert!(world.until(3.0, |world| world.module().atx() == AtxFunctions(0)));
    }
}

#[test]
fn an_atx_function_is_put_back_although_the_command_that_set_it_got_no_answer() {
    let mut world = World::new(&CFA633, "");
    let faults = [Some(Fault::Loss)];
    world.rig.bench.script(Direction::ToHost, faults);
    world.reload("[power]\nkeypad_power_off = true");
    assert!(world.until(0.2, |world| world.module().atx() != AtxFunctions(0)));
    world.reload("");
    assert!(world.until(3.0, |world| world.module().atx() == AtxFunctions(0)));
}

#[test]
fn a_refusal_stays_on_the_panel_until_its_setting_leaves_the_config() {
    let refused = "[power]\nkeypad_power_off = true\n";
    let setup = Setup::new(&CFA633).with(Oddity::WrongStatus);
    let fan = |power| format!("{refused}[[fan]]\nport = 1\npower = {power}\npulses = 0");
    let mut world = World::with(setup, &fan(60), Default::default());
    for (config, is_refused) in [
        (fan(70), true),
        (refused.into(), true),
        (String::new(), false),
    ] {
        world.reload(&config);
        world.run(5.0);
        assert_eq!(world.alert("refused").is_some(), is_refused, "{config}");
    }
}

#[test]
fn the_watchdog_and_the_atx_functions_are_left_alone_unless_configured() {
    let mut world = World::new(&CFA633, POWER);
    world.run(30.0);
    assert_eq!(
        (sent(&world, Code::Watchdog), sent(&world, Code::Atx)),
        (0, 0)
    );
    world.reload(&format!("{POWER}keypad_power_on = true\npolarity = 'auto'"));
    world.run(2.0);
    assert_eq!(
        world.module().atx(),
        AtxFunctions(AtxFunctions::KEYPAD_POWER_ON | AtxFunctions::AUTO_POLARITY)
    );
}

#[test]
fn the_watchdog_is_fed_through_a_busy_screen_and_reloads_and_disarmed_at_exit() {
    let toml = "[watchdog]\ntimeout = 30\n[display]\nrotate = 0.1";
    for spec in [&CFA633, &CFA533_I2C] {
        let mut world = World::new(spec, toml);
        for _ in 0..30 {
            world.reload(toml);
            assert!(!world.until(4.0, |world| world.module().watchdog().is_none()));
        }
        world.stop();
        world.run(60.0);
        assert_eq!((world.module().watchdog(), resets(&world)), (None, 0));
    }
}

#[test]
fn the_watchdog_resets_the_host_once_the_core_stops_and_not_once_it_is_unconfigured() {
    let mut world = World::new(&CFA633, "[watchdog]\ntimeout = 30");
    world.running = false;
    assert!(!world.until(25.0, |world| resets(world) > 0));
    assert!(world.until(10.0, |world| resets(world) > 0));
    let mut world = World::new(&CFA633, "[watchdog]\ntimeout = 30");
    world.reload("");
    assert!(!world.until(60.0, |world| resets(world) > 0));
}
