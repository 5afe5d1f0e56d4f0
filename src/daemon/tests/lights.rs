//! What wins the backlight and the LEDs. The order is that of the tables in `docs/lights.md`.

use super::power::{POWER, asking};
use super::world::World;
use crate::protocol::model::{CFA633, CFA634, CFA635};
use crate::protocol::screen::Led;
use crate::remote::lcdproc::{ClientId, Input, words};

const PAGES: &str =
    "[display]\nrotate = 'off'\n[[page]]\nlines = ['one']\n[[page]]\nlines = ['two']\n";
/// The tests' clock starts at 12:34.
const NIGHT: &str = "[[backlight]]\nwhen = 'time in 12:00-13:00'\nlevel = 0\n";
const WAN: &str = r#"
    [[led]]
    number = 2
    green = 'net[eth0].state == "up"'
    amber = 'cpu.usage > 50'
    red = 'net[eth0].state != "up"'
"#;
const ALERTS: &str = "
    [[alert]]\nwhen = 'load.1 > 10'\nlevel = 'critical'\noptional = true
    [[alert]]\nwhen = 'load.1 > 5'\noptional = true\n";

fn backlight(world: &World) -> u8 {
    world.module().backlight().get()
}

/// A letter for each LED, from the top.
fn leds(world: &World) -> String {
    let letter = |led: Led| match (led.red.get() > 0, led.green.get() > 0) {
        (true, true) => 'A',
        (true, false) => 'R',
        (false, true) => 'G',
        (false, false) => '-',
    };
    world.module().leds().into_iter().map(letter).collect()
}

fn set(world: &mut World, readings: &str) {
    world.host(readings);
    world.run(1.5);
}

/// Sends the lines from one LCDproc client.
pub(super) fn client_says(world: &mut World, lines: &str) {
    let inputs = lines
        .lines()
        .map(|line| Input::Line(ClientId(1), words::split(line.as_bytes())));
    world.core.serve(inputs.collect(), world.now());
    world.run(0.5);
}

#[test]
fn an_led_follows_its_rule_and_is_never_green_on_a_guess() {
    let mut world = World::new(&CFA635, &format!("{PAGES}{WAN}"));
    assert_eq!(leds(&world), "G---");
    for (readings, expected) in [
        ("net[eth0].state=up", "G---"),
        ("cpu.usage=10", "GG--"),
        ("cpu.usage=60", "GA--"),
        ("net[eth0].state=down", "GR--"),
    ] {
        set(&mut world, readings);
        assert_eq!(leds(&world), expected, "{readings}");
    }
}

#[test]
fn only_a_critical_alert_takes_an_led_from_its_rule() {
    let mut world = World::new(&CFA635, &format!("{PAGES}{WAN}{ALERTS}"));
    set(&mut world, "net[eth0].state=up; cpu.usage=1; load.1=6");
    assert_eq!(leds(&world), "AGAA");
    set(&mut world, "load.1=11");
    world.press("EE");
    assert_eq!(leds(&world), "RRRR");
    set(&mut world, "load.1=1");
    assert_eq!(leds(&world), "GG--");
}

#[test]
fn the_first_backlight_rule_that_holds_applies_until_its_time_is_over() {
    let rules = "
        [[backlight]]\nwhen = 'cpu.usage > 90'\nlevel = 70
        [[backlight]]\nwhen = 'time in 22:00-12:36'\nlevel = 10\n";
    let mut world = World::new(&CFA633, &format!("{PAGES}{rules}"));
    assert_eq!(backlight(&world), 10);
    set(&mut world, "cpu.usage=95");
    assert_eq!(backlight(&world), 70);
    set(&mut world, "cpu.usage=5");
    assert!(!world.until(110.0, |world| backlight(world) != 10));
    assert!(world.until(10.0, |world| backlight(world) == 100));
}

#[test]
fn a_key_wakes_a_panel_that_a_rule_has_dimmed_and_does_nothing_else() {
    let mut world = World::new(&CFA633, &format!("{PAGES}{NIGHT}"));
    world.press("R");
    assert_eq!((backlight(&world), world.screen()), (100, "one".into()));
    world.press("R");
    assert_eq!(world.screen(), "two");
    assert!(!world.until(29.0, |world| backlight(world) != 100));
    assert!(world.until(2.0, |world| backlight(world) == 0));
    world.press("EE");
    assert!(
        !world.until(55.0, |world| backlight(world) != 100),
        "the menu is open"
    );
}

#[test]
fn a_night_rule_hides_no_new_alert_and_no_critical_one() {
    let mut world = World::new(&CFA633, &format!("{PAGES}{NIGHT}{ALERTS}"));
    set(&mut world, "load.1=6");
    assert!(!world.until(400.0, |world| backlight(world) != 100));
    world.press("E");
    assert!(
        world.until(32.0, |world| backlight(world) == 0),
        "the warning has been seen"
    );
    set(&mut world, "load.1=11");
    world.press("E");
    assert!(!world.until(290.0, |world| backlight(world) != 100));
    assert!(
        world.until(20.0, |world| backlight(world) == 25),
        "it idles as it would by day"
    );
    set(&mut world, "load.1=1");
    assert_eq!(backlight(&world), 0);
}

#[test]
fn with_no_keypad_the_light_stays_on_between_an_alerts_turns() {
    let mut world = World::new(&CFA634, &format!("{PAGES}{NIGHT}{ALERTS}"));
    assert_eq!(backlight(&world), 0);
    set(&mut world, "load.1=6");
    assert!(!world.until(30.0, |world| backlight(world) != 100));
}

#[test]
fn rules_win_over_clients_and_clients_over_the_theme() {
    let dim = "[[backlight]]\nwhen = 'load.1 > 1'\nlevel = 40\n";
    let mut world = World::new(&CFA635, &format!("{PAGES}{WAN}{dim}"));
    set(&mut world, "net[eth0].state=up; cpu.usage=1; load.1=0");
    client_says(
        &mut world,
        "hello\nscreen_add s\nscreen_set s -priority foreground\nbacklight off\noutput 240",
    );
    assert_eq!((backlight(&world), leds(&world)), (0, "RGRR".into()));
    set(&mut world, "load.1=2");
    assert_eq!(backlight(&world), 40);
}

#[test]
fn locate_flashes_through_a_rule_but_not_through_a_question() {
    let locate = |world: &mut World| {
        let now = world.now().instant;
        world.core.locate(true, None, now).unwrap();
    };
    let mut world = World::new(&CFA635, &format!("{PAGES}{WAN}{NIGHT}"));
    locate(&mut world);
    assert!(world.until(1.0, |world| backlight(world) == 100));
    assert!(world.until(1.0, |world| backlight(world) == 0 && leds(world) == "AAAA"));

    let mut world = asking(&CFA633, POWER, "Reboot");
    locate(&mut world);
    assert!(!world.until(5.0, |world| backlight(world) != 100
        || !world.shows("Reboot host?")));
}

#[test]
fn the_metrics_of_rules_are_sampled() {
    let dim = "[[backlight]]\nwhen = 'load.15 > 1'\nlevel = 40\n";
    let mut world = World::new(&CFA635, &format!("{PAGES}{WAN}{dim}"));
    let demand = world.core.demand().unwrap();
    for name in ["net[eth0].state", "cpu.usage", "load.15"] {
        assert!(demand.metrics.contains(&name.parse().unwrap()), "{name}");
    }
}
