//! Silent restarts and replugs: noticed and undone in time, and never reported falsely.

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
        for (glyphs, ticking) in [(0, false), (8, true)] {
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
        for (glyphs, ticking) in [(3, false), (8, true)] {
            let mut wanted = status_page(setup.spec, glyphs);
            let bench = settled(setup.clone(), &wanted).bench;
            let target = port_of(&bench);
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
    let target = port_of(&bench);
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
fn each_restart_is_reported_once_and_none_falsely() {
    for setup in packet_setups() {
        let mut rig = settled(setup.clone(), &status_page(setup.spec, 8));
        rig.run(secs(400));
        assert_eq!(rig.events, [], "{}", name(&setup));
        rig.apply(Control::Reboot);
        rig.run(secs(30));
        // On I²C at 3.3 V, with factory lights, a restart cannot be told from a gap in the replies.
        let can_tell = !setup.low_voltage || setup.bus == Bus::Serial;
        assert_eq!(
            rig.counters().module_reboots,
            u64::from(can_tell),
            "{}",
            name(&setup)
        );
    }
}

#[test]
fn after_a_replug_the_whole_state_is_back_within_two_seconds() {
    for setup in setups().filter(|setup| setup.spec.has_keypad() || setup.bus == Bus::Serial) {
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
fn a_new_page_with_eight_glyphs_does_not_hide_a_restart() {
    for setup in packet_setups() {
        let mut random = 1;
        let mut rig = settled(setup.clone(), &status_page(setup.spec, 8));
        for round in 0..6 {
            rig.apply(Control::Reboot);
            let restarted = rig.now();
            rig.wait_for(secs(3), |rig| rig.module().is_listening())
                .unwrap();
            let mut wanted = random_page(setup.spec, &mut random);
            wanted.screen.glyphs = [Some(Glyph::new([round + 1; 8])); 8];
            rig.want(wanted.clone());
            rig.run(restarted + secs(5) - rig.now());
            assert!(rig.shows(&wanted), "{}, round {round}", name(&setup));
            rig.run(ms(1300));
        }
    }
}

#[test]
fn a_module_that_restarts_on_text_is_reported_and_not_flooded() {
    for spec in [&CFA633, &CFA635, &CFA835] {
        for boot_time in [ms(300), secs(3)] {
            let setup = Setup {
                boot_time: Some(boot_time),
                ..Setup::new(spec).with(Oddity::RestartsOnText)
            };
            let mut rig = Rig::new(setup, 1);
            let wanted = status_page(spec, 2);
            rig.want(wanted.clone());
            rig.run(secs(30));
            assert_eq!(
                problems(&rig).last(),
                Some(&Some(LinkProblem::KeepsRestarting)),
                "{}",
                spec.label
            );
            assert!(rig.counters().commands < 600, "{}", rig.counters().commands);

            rig.apply(Control::Oddity(Oddity::RestartsOnText, false));
            rig.run(secs(70));
            assert_eq!(problems(&rig).last(), Some(&None));
            assert!(rig.shows(&wanted));
        }
    }
}

#[test]
fn so_is_one_that_restarts_on_text_and_cannot_read_anything_back() {
    for oddity in [Oddity::WrongStatus, Oddity::NoReadBack] {
        for boot_time in [ms(300), ms(500), secs(2), secs(3)] {
            let setup = Setup {
                boot_time: Some(boot_time),
                ..Setup::new(&CFA631_SCAB)
                    .with(Oddity::RestartsOnText)
                    .with(oddity)
            };
            let mut rig = Rig::new(setup, 1);
            let wanted = status_page(&CFA631_SCAB, 2);
            rig.want(wanted.clone());
            rig.run(secs(30));
            let reported = problems(&rig);
            assert!(
                matches!(reported[..], [.., Some(_)]),
                "{oddity:?}, {boot_time:?}: {reported:?}"
            );

            rig.apply(Control::Oddity(Oddity::RestartsOnText, false));
            rig.run(secs(70));
            assert_eq!(problems(&rig).last(), Some(&None));
            assert!(rig.shows(&wanted));
        }
    }
}

#[test]
fn a_few_restarts_and_replugs_are_no_problem_but_a_loose_cable_is() {
    let mut rig = settled(Setup::new(&CFA635), &status_page(&CFA635, 2));
    let replug = |rig: &mut Rig| {
        rig.apply(Control::Unplug { keep_power: false });
        rig.run(secs(1));
        rig.apply(Control::Replug);
        rig.run(secs(3));
    };
    for _ in 0..3 {
        rig.apply(Control::Reboot);
        rig.run(secs(6));
        replug(&mut rig);
    }
    assert_eq!(problems(&rig), []);
    replug(&mut rig);
    replug(&mut rig);
    assert_eq!(problems(&rig), [Some(LinkProblem::KeepsDisconnecting)]);
}

#[test]
fn the_restart_marker_is_taken_off_at_the_end() {
    let mut rig = settled(Setup::new(&CFA635), &status_page(&CFA635, 2));
    rig.finish(None, secs(2)).unwrap();
    let mut session = Session::open_on(rig.bench.clone(), &port_of(&rig.bench)).unwrap();
    let Ok(crate::protocol::reply::Reply::Status(status)) = session.ask(&Command::ReadStatus)
    else {
        panic!("no status");
    };
    assert_eq!(status.key_releases, Some(CFA635.key_set()));
}
