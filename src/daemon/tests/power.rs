use super::world::World;
use crate::process::End;
use crate::protocol::command::{AtxFunctions, Code};
use crate::protocol::keys::Key;
use crate::protocol::model::{CFA533, CFA533_I2C, CFA633, Spec};

pub(crate) const POWER: &str = "[power]\nreboot = ['stand-in', 'reboot']\natx = true\n";

pub(crate) fn asking(spec: &'static Spec, toml: &str, item: &str) -> World {
    let mut world = World::new(spec, toml);
    world.press("E");
    ["Power", item]
        .into_iter()
        .for_each(|label| world.choose(label));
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

#[test]
fn a_hard_reset_waits_a_while_for_the_disks_and_is_sent_once() {
    for spec in [&CFA633, &CFA533_I2C] {
        let mut world = asking(spec, POWER, "Hard reset");
        world.disks_answer = false;
        world.press("RE");
        assert!(!world.until(4.0, |world| resets(world) > 0));
        assert!(world.until(2.0, |world| resets(world) > 0));
        assert!(
            world.until(60.0, |world| world.shows("WARNING")),
            "a host that goes on running is told of"
        );
        assert_eq!((resets(&world), sent(&world, Code::Power)), (1, 1));
    }
}

#[test]
fn a_hard_reset_that_is_lost_cancelled_or_cut_off_is_never_sent_later() {
    for (fault, repair) in [
        ("loss 100%", "loss 0"),
        ("tap exit", "heat 0"),
        ("unplug data", "replug"),
    ] {
        let mut world = asking(&CFA633, POWER, "Hard reset");
        world.disks_answer = false;
        world.press("RE");
        world.run(4.4);
        world.cause(fault);
        world.run(0.6);
        world.cause(repair);
        world.run(60.0);
        assert_eq!(sent(&world, Code::Power), 0, "{fault}");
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
