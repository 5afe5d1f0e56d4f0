//! A health report on the panel.

use super::world::World;
use crate::health::{Host, Report, Settings, run_once};
use crate::protocol::model::{CFA633, CFA635};
use crate::protocol::screen::Led;

const CONFIG: &str = "[default_alerts]\ncommand = ['stand-in']\n[[page]]\nlines = ['one']";

/// The example host's degraded array, and nothing else.
fn degraded_array() -> Report {
    let mut report = run_once(&Host::broken_example(), &Settings::default());
    report.checks.retain(|check| check.id.starts_with("raid"));
    report
}

fn show(world: &mut World, report: Report) {
    world.core.set_health(report, world.now());
    world.run(1.0);
}

#[test]
fn a_fault_is_an_ordinary_alert() {
    let mut world = World::new(&CFA635, CONFIG);
    show(&mut world, degraded_array());
    assert!(world.shows("CRITICAL") && world.shows("md0 degraded"));
    assert_eq!(world.module().leds()[0], Led::RED);

    let mut report = degraded_array();
    report.checks[0].text = "md0 degraded: sdb1 gone".into();
    show(&mut world, report);
    assert!(world.shows("gone"));
    assert_eq!(world.tasks.len(), 1);
    assert_eq!(world.tasks[0].argv, ["stand-in"]);

    show(&mut world, Report::default());
    assert_eq!(world.screen(), "one");
    assert_eq!(world.module().leds()[0], Led::GREEN);
}

#[test]
fn the_smallest_screen_names_the_part_without_scrolling() {
    let mut world = World::new(&CFA633, CONFIG);
    show(&mut world, degraded_array());
    let first = world.screen();
    assert!(
        first.contains("md0") && first.contains("sdb1 failed"),
        "{first}"
    );
    world.run(2.0);
    assert_eq!(world.screen(), first);
}
