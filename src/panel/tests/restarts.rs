//! Silent restarts and replugs: noticed and undone in time, and never imagined.

use super::*;
use crate::panel::session::Session;

/// Restarts the module at several moments between two checks, with a clock on the screen ticking or not.
fn assert_recovers(mut rig: Rig, mut wanted: Wanted, ticking: bool, label: &str) {
    let mut seconds = 0;
    let mut run = |rig: &mut Rig, time: Duration| {
        for step in 0..time.as_millis() / 100 {
            if ticking && step % 10 == 0 {
                seconds += 1;
                wanted.screen.codes[0][15] = b'0' + seconds % 10;
                rig.want(wanted.clone());
            }
            rig.run(ms(100));
        }
        rig.shows(&wanted)
    };
    for phase in 0..6 {
        run(&mut rig, ms(4000 + 700 * phase));
        rig.apply(Control::Reboot);
        assert!(
            run(&mut rig, secs(5)),
            "{label}, ticking {ticking}, phase {phase}: {:?}",
            rig.module().rows()
        );
    }
    assert_eq!(downs(&rig), [""; 0], "{label}");
}

#[test]
fn a_silent_restart_is_undone_within_five_seconds() {
    for setup in packet_setups() {
        for (glyphs, ticking) in [(0, false), (3, true), (8, false), (8, true)] {
            let wanted = status_page(setup.spec, glyphs);
            let label = format!("{}, {glyphs} glyphs", name(&setup));
            assert_recovers(settled(setup.clone(), &wanted), wanted, ticking, &label);
        }
    }
}

#[test]
fn so_is_one_that_leaves_the_module_deaf_for_three_seconds() {
    for setup in packet_setups() {
        let wanted = status_page(setup.spec, 3);
        let slow = Setup {
            boot_time: Some(secs(3)),
            ..setup.clone()
        };
        assert_recovers(settled(slow, &wanted), wanted, true, &name(&setup));
    }
}

#[test]
fn so_is_one_into_a_boot_state_that_an_earlier_run_left() {
    for setup in packet_setups() {
        for (glyphs, ticking) in [(3, false), (3, true), (8, true)] {
            let mut wanted = status_page(setup.spec, glyphs);
            let bench = settled(setup.clone(), &wanted).bench;
            let target = Target {
                device: bench.device(),
                ..Target::default()
            };
            Session::open_on(bench.clone(), &target)
                .unwrap()
                .ask(&Command::StoreBootState)
                .unwrap();
            // One cell is all that tells the two apart.
            wanted.screen.codes[0][12] = b'7';
            let mut rig = Rig::on(bench, target);
            rig.want(wanted.clone());
            assert_recovers(
                rig,
                wanted,
                ticking,
                &format!("{}, {glyphs} glyphs", name(&setup)),
            );
        }
    }
}

#[test]
fn so_is_one_that_goes_back_to_another_baud_rate() {
    let bench = Bench::new(Setup::new(&CFA533), 1);
    let target = Target {
        device: bench.device(),
        ..Target::default()
    };
    for phase in 0..8 {
        Session::open_on(bench.clone(), &target)
            .unwrap()
            .ask(&Command::Baud(115_200))
            .unwrap();
        let (mut rig, wanted) = (
            Rig::on(bench.clone(), target.clone()),
            status_page(&CFA533, 3),
        );
        rig.want(wanted.clone());
        rig.run(ms(3400 + 450 * phase));
        rig.apply(Control::Reboot);
        assert!(
            rig.wait_for(secs(5), |rig| rig.shows(&wanted)).is_some(),
            "phase {phase}"
        );
    }
}

#[test]
fn a_glyph_that_takes_the_marks_slot_does_not_hide_a_restart() {
    let mut rig = settled(Setup::new(&CFA635), &status_page(&CFA635, 7));
    rig.apply(Control::Reboot);
    rig.run(ms(600));
    let wanted = status_page(&CFA635, 8);
    rig.want(wanted.clone());
    assert!(rig.wait_for(ms(200), |rig| rig.shows(&wanted)).is_some());
    assert_eq!(rig.events, [LinkEvent::Rebooted]);
}

#[test]
fn each_restart_is_told_once_and_none_is_imagined() {
    for setup in packet_setups() {
        for glyphs in [2, 8] {
            let mut rig = settled(setup.clone(), &status_page(setup.spec, glyphs));
            rig.run(secs(700));
            assert_eq!(rig.events, [], "{}", name(&setup));
            rig.apply(Control::Reboot);
            rig.run(secs(30));
            // At 3.3 V, with factory lights and no probes, nothing can show a restart.
            assert_eq!(
                rig.counters().module_reboots,
                u64::from(!setup.low_voltage),
                "{}",
                name(&setup)
            );
        }
    }
}

#[test]
fn after_a_replug_the_whole_state_is_back_within_two_seconds() {
    for setup in setups().filter(|setup| setup.spec.keypad || setup.bus == Bus::Serial) {
        for keep_power in [true, false] {
            let probes = if setup.spec.has_probes() { 32 } else { 0 };
            let wanted = Wanted {
                backlight: percent(40),
                temperatures: true,
                ..status_page(setup.spec, 8)
            };
            // The time is the link's: a module that boots for 2 s would use it all.
            let quick = Setup {
                boot_time: Some(ms(500)),
                ..setup.clone().with_probes(probes)
            };
            let mut rig = settled(quick, &wanted);
            for phase in 0..8 {
                rig.apply(Control::Unplug { keep_power });
                rig.run(ms(5000 + 130 * phase));
                rig.events.clear();
                rig.apply(Control::Replug);
                rig.run(secs(2));
                let label = format!("{}, power {keep_power}, phase {phase}", name(&setup));
                assert!(rig.shows(&wanted), "{label}");
                let listed = rig
                    .events
                    .iter()
                    .any(|event| matches!(event, LinkEvent::Probes(_)));
                assert_eq!(listed, probes > 0, "{label}");
            }
        }
    }
}

#[test]
fn a_new_mark_does_not_hide_a_restart_that_sampling_missed() {
    let mut rig = settled(Setup::new(&CFA635), &status_page(&CFA635, 8));
    let wanted = status_page(&CFA635, 7);
    rig.want(wanted.clone());
    // In the middle of a check, when the places have been read and only the status is left.
    rig.wait_for(secs(4), |rig| sent(rig).contains(&Command::ReadStatus))
        .unwrap();
    rig.apply(Control::Reboot);
    rig.run(secs(5));
    assert!(rig.shows(&wanted), "{:?}", rig.module().rows());
}
