//! The three trials that LCDd and lcd4linux were put to: lost packets, a restart and a replug.

use crate::daemon::tests::world::World;
use crate::protocol::model::{CFA533, CFA533_I2C, CFA633, CFA634, CFA635, Spec};

const PAGE: &str = "[[page]]\nlines = ['{host.name}', '{net.ip}']";

/// Puts up a frame that differs from the last in every cell, and returns its text.
fn frame(world: &mut World, number: u8) -> String {
    let row = |first: u8| {
        (0..16)
            .map(|column| char::from(first + (number + column) % 26))
            .collect::<String>()
    };
    world.host(&format!("host.name={}; net.ip={}", row(b'a'), row(b'A')));
    format!("{}\n{}", row(b'a'), row(b'A'))
}

#[test]
fn all_of_forty_frames_come_right_with_a_tenth_of_the_packets_lost() {
    for spec in [&CFA533, &CFA533_I2C, &CFA633, &CFA635] {
        let mut world = World::new(spec, PAGE);
        world.cause("loss 10%");
        for number in 0..40 {
            let text = frame(&mut world, number);
            assert!(
                world.until(5.0, |world| world.screen() == text),
                "{}, frame {number}",
                spec.label
            );
        }
        assert!(
            world.rig.counters().timeouts >= 10,
            "{}: hardly anything was lost",
            spec.label
        );
    }
}

#[test]
fn a_still_page_comes_back_after_a_restart_and_after_a_replug() {
    let limits: [(&'static Spec, f64); 5] = [
        (&CFA533, 5.0),
        (&CFA533_I2C, 5.0),
        (&CFA633, 5.0),
        (&CFA635, 5.0),
        (&CFA634, 30.0),
    ];
    for (spec, limit) in limits {
        let mut world = World::new(spec, PAGE);
        let text = frame(&mut world, 0);
        for faults in [&["reboot"][..], &["unplug", "replug"]] {
            world.run(10.0);
            for fault in faults {
                world.cause(fault);
            }
            assert_ne!(world.screen(), text);
            assert!(
                world.until(limit, |world| world.screen() == text),
                "{}, {faults:?}",
                spec.label
            );
        }
    }
}
