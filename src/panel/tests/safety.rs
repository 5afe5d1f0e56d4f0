//! Fans, watchdog, ATX and the power command.

use super::*;
use crate::panel::session::Session;
use crate::panel::state::AtxChanges;
use crate::protocol::command::{AtxFunctions, PowerAction};
use crate::protocol::packet::Kind;

pub(super) fn cfa633() -> Setup {
    Setup {
        boot_time: Some(ms(300)),
        ..Setup::new(&CFA633).with_fans(4)
    }
}

/// Fan 1 at 30% and a 20 s watchdog, with a lease of this length.
pub(super) fn cooling(rig: &Rig, lease: Duration) -> Wanted {
    let safety = Safety {
        fans: [Some(percent(30)), None, None, None],
        failsafe: secs(5),
        watchdog: Some(20),
        lease_until: Some(rig.now() + lease),
        ..Safety::default()
    };
    Wanted {
        safety,
        ..status_page(&CFA633, 2)
    }
}

pub(super) fn cooled(setup: Setup, lease: Duration) -> Rig {
    let mut rig = Rig::new(setup, 1);
    rig.want(cooling(&rig, lease));
    rig.run(secs(2));
    assert_eq!(powers(&rig)[0], 30);
    rig.events.clear();
    rig.bench.take_written();
    rig
}

pub(super) fn powers(rig: &Rig) -> [u8; 4] {
    rig.module().fan_power().map(Percent::get)
}

pub(super) fn is_exposed(rig: &Rig) -> bool {
    (0..4).any(|fan| powers(rig)[fan] < 100 && !rig.module().failsafe().contains(fan))
}

/// Runs with firmware that refuses `code`.
fn refuse(rig: &mut Rig, code: Code, time: Duration) {
    rig.bench
        .answer_instead(Packet::new(Kind::Refusal, code as u8, &[]).unwrap());
    rig.run(time);
}

#[test]
fn nothing_that_can_harm_is_sent_unasked() {
    use Code::*;
    for setup in packet_setups() {
        let quirks = vec![Quirk::SlowFans, Quirk::AtxKeys];
        let mut rig = settled(
            Setup {
                quirks,
                ..setup.clone()
            },
            &status_page(setup.spec, 2),
        );
        rig.apply(Control::Reboot);
        rig.run(secs(200));
        assert_eq!(rig.finish(None, secs(2)), Ok(()));
        for code in [
            WriteFlash,
            StoreBootState,
            Power,
            FanPower,
            FanFailSafe,
            FanGlitchFilter,
            Atx,
            Watchdog,
            Link,
        ] {
            assert_eq!(count(&rig, code), 0, "{}: {code:?}", name(&setup));
        }
        assert_eq!(count(&rig, SetGpio) > 0, setup.spec.leds);
    }
}

#[test]
fn safety_goes_before_text_and_the_fail_safe_before_a_slow_fan() {
    let mut rig = Rig::new(cfa633(), 1);
    rig.bench.take_written();
    rig.want(cooling(&rig, secs(100)));
    rig.run(secs(1));
    use Code::*;
    let codes: Vec<_> = sent(&rig).iter().map(Command::code).take(6).collect();
    assert_eq!(
        codes,
        [Ping, Version, Watchdog, ReadFans, FanFailSafe, FanPower]
    );
    assert!(
        rig.events
            .contains(&LinkEvent::FanPower([30, 100, 100, 100].map(percent)))
    );
}

#[test]
fn no_fan_is_slow_and_unguarded_whenever_the_module_restarts() {
    // Across one whole feed, with the first try of its command 17 lost or not.
    for delay in (0..1800).step_by(3) {
        let mut rig = cooled(cfa633(), secs(100));
        rig.bench.script(
            Direction::ToModule,
            [None, None, (delay % 2 == 0).then_some(Fault::Loss)],
        );
        rig.run(ms(delay));
        rig.apply(Control::Reboot);
        assert_eq!(rig.wait_for(secs(5), is_exposed), None, "after {delay} ms");
        assert_eq!(
            (powers(&rig)[0], rig.module().watchdog()),
            (30, Some(secs(20)))
        );
    }
}

#[test]
fn a_proof_that_comes_late_is_not_used() {
    let mut rig = cooled(cfa633(), secs(100));
    rig.wait_for(secs(2), |rig| sent(rig).contains(&Command::ReadFans))
        .unwrap();
    // The module answers and restarts, and is up again when a link that was held up reads the answer.
    let resume = rig.now() + ms(320);
    while !rig.bench.advance(resume) {}
    let answer = rig.bench.drop_input();
    rig.apply(Control::Reboot);
    while rig.now() < resume {
        rig.bench.advance(resume);
    }
    rig.bench.inject(&answer);
    assert_eq!(rig.wait_for(secs(5), is_exposed), None);
    assert_eq!(powers(&rig)[0], 30);
}

#[test]
fn feeding_stops_when_the_lease_runs_out() {
    let mut rig = cooled(cfa633(), secs(62));
    rig.run(secs(60));
    let feeds = (count(&rig, Code::FanPower), count(&rig, Code::Watchdog));
    assert!(
        (37..=50).contains(&feeds.0) && (15..=21).contains(&feeds.1),
        "{feeds:?}"
    );
    assert_eq!(rig.module().counters().failsafe_trips, 0);
    rig.run(secs(5));
    assert_eq!(powers(&rig), [100; 4]);
    rig.run(secs(60));
    assert_eq!(rig.module().counters().host_resets, 1);
    assert_eq!(
        (count(&rig, Code::FanPower), count(&rig, Code::Watchdog)),
        feeds
    );
}

#[test]
fn text_and_feeding_do_not_starve_each_other() {
    for failsafe in [ms(125), ms(500)] {
        let mut rig = Rig::new(cfa633().with_probes(32), 1);
        let mut random = 1;
        for frame in 0..2000 {
            let mut safety = Safety {
                failsafe,
                ..cooling(&rig, secs(1)).safety
            };
            safety.fans[0] = Some(percent(20 + (frame % 50) as u8));
            rig.want(Wanted {
                safety,
                temperatures: true,
                ..random_page(&CFA633, &mut random)
            });
            rig.run(ms(5));
        }
        assert_eq!(rig.module().counters().failsafe_trips, 0);
        assert!(
            rig.module().counters().text_bytes > 200,
            "{}",
            rig.module().counters().text_bytes
        );
    }
}

#[test]
fn fans_not_named_keep_their_power_and_one_let_go_gets_full() {
    let mut rig = cooled(
        Setup {
            quirks: vec![Quirk::SlowFans],
            ..cfa633()
        },
        secs(100),
    );
    assert_eq!(powers(&rig), [30, 40, 40, 40]);
    let mut wanted = cooling(&rig, secs(100));
    wanted.safety.fans = [None, Some(percent(50)), None, None];
    rig.want(wanted.clone());
    let unguarded = |rig: &Rig| powers(rig)[0] < 100 && !rig.module().failsafe().contains(0);
    assert_eq!(rig.wait_for(secs(1), unguarded), None);
    assert_eq!(
        (powers(&rig), rig.module().failsafe().bits()),
        ([100, 50, 40, 40], 2)
    );

    wanted.safety.fans = [None; 4];
    rig.want(wanted);
    rig.run(secs(1));
    let feeds = count(&rig, Code::FanPower);
    rig.run(secs(20));
    assert_eq!(
        (powers(&rig), count(&rig, Code::FanPower)),
        ([100, 100, 40, 40], feeds)
    );
}

#[test]
fn a_fan_that_a_killed_run_left_slow_is_not_stranded() {
    let bench = cooled(cfa633(), secs(100)).bench;
    let mut rig = Rig::on(bench.clone(), port_of(&bench));
    let mut wanted = cooling(&rig, secs(100));
    wanted.safety.fans = [None, Some(percent(50)), None, None];
    wanted.safety.watchdog = None;
    rig.want(wanted);
    assert_eq!(rig.wait_for(secs(1), is_exposed), None);
    assert_eq!(
        (powers(&rig), rig.module().watchdog()),
        ([100, 50, 100, 100], None)
    );
}

#[test]
fn without_a_fail_safe_no_fan_is_slowed() {
    let mut rig = Rig::new(cfa633(), 1);
    rig.want(cooling(&rig, secs(100)));
    refuse(&mut rig, Code::FanFailSafe, ms(1));
    assert_eq!(rig.wait_for(secs(30), |rig| powers(rig) != [100; 4]), None);
    let refusals = rig
        .events
        .iter()
        .filter(|event| matches!(event, LinkEvent::Refused(_)));
    assert_eq!(refusals.count(), 1);
    assert!(rig.shows(&status_page(&CFA633, 2)));
}

#[test]
fn where_fans_cannot_be_read_the_others_get_full_power_and_each_feed_arms_anew() {
    let mut rig = Rig::new(
        Setup {
            quirks: vec![Quirk::SlowFans],
            ..cfa633()
        },
        1,
    );
    rig.want(cooling(&rig, secs(100)));
    refuse(&mut rig, Code::ReadFans, secs(20));
    assert_eq!(powers(&rig), [30, 100, 100, 100]);
    assert_eq!(count(&rig, Code::FanFailSafe), count(&rig, Code::FanPower));
}

#[test]
fn a_refused_status_is_no_restart_and_no_reason_to_guess_atx_settings() {
    let mut rig = Rig::new(cfa633(), 1);
    let mut wanted = status_page(&CFA633, 8);
    wanted.safety.atx.set = AtxFunctions::KEYPAD_RESET;
    rig.want(wanted.clone());
    refuse(&mut rig, Code::ReadStatus, secs(60));
    assert!(
        rig.shows(&wanted)
            && rig
                .events
                .iter()
                .any(|event| matches!(event, LinkEvent::Refused(_)))
    );
    assert_eq!(
        (rig.counters().module_reboots, count(&rig, Code::Atx)),
        (0, 0)
    );
}

#[test]
fn atx_changes_and_glitch_filters_are_merged_into_what_the_module_has() {
    let mut rig = Rig::new(
        Setup {
            quirks: vec![Quirk::AtxKeys],
            ..cfa633()
        },
        1,
    );
    let expected = AtxFunctions(
        rig.module().atx().0 & !AtxFunctions::KEYPAD_RESET | AtxFunctions::RESET_INVERT,
    );
    let mut wanted = status_page(&CFA633, 2);
    wanted.safety.atx = AtxChanges {
        set: AtxFunctions::RESET_INVERT,
        clear: AtxFunctions::KEYPAD_RESET,
        pulse: None,
    };
    wanted.safety.glitch_filter[1] = Some(50);
    rig.bench.take_written();
    rig.want(wanted);
    for round in 1..=2 {
        rig.run(secs(20));
        assert!(
            expected.has(AtxFunctions::KEYPAD_POWER_OFF)
                && sent(&rig).contains(&Command::FanGlitchFilter([1, 50, 1, 1]))
        );
        assert_eq!(
            (rig.module().atx(), count(&rig, Code::Atx)),
            (expected, round)
        );
        rig.apply(Control::Reboot);
    }
}

fn power_results(rig: &Rig) -> Vec<bool> {
    let result = |event: &LinkEvent| {
        if let LinkEvent::Power { result, .. } = event {
            Some(result.is_ok())
        } else {
            None
        }
    };
    rig.events.iter().filter_map(result).collect()
}

#[test]
fn a_reset_is_sent_once_whatever_is_lost() {
    for (lost, resets) in [
        (None, 1),
        (Some(Direction::ToHost), 1),
        (Some(Direction::ToModule), 0),
    ] {
        let mut rig = settled(cfa633(), &status_page(&CFA633, 2));
        lost.into_iter()
            .for_each(|direction| rig.bench.script(direction, [Some(Fault::Loss)]));
        rig.power(PowerAction::ResetHost);
        rig.run(secs(30));
        assert_eq!(
            sent(&rig)
                .iter()
                .filter(|command| command.code() == Code::Power)
                .count(),
            1
        );
        assert_eq!(
            (rig.module().counters().host_resets, power_results(&rig)),
            (resets, vec![lost.is_none()])
        );
    }
}

#[test]
fn a_reset_is_not_kept_for_a_later_connection() {
    let mut rig = settled(cfa633(), &status_page(&CFA633, 2));
    rig.apply(Control::Unplug { keep_power: true });
    rig.power(PowerAction::ResetHost);
    rig.run(ms(100));
    rig.power(PowerAction::PowerOffHost);
    rig.apply(Control::Replug);
    rig.run(secs(10));
    assert_eq!(
        (count(&rig, Code::Power), power_results(&rig)),
        (0, vec![false, false])
    );
}

#[test]
fn every_model_answers_a_power_command() {
    for setup in setups() {
        let mut rig = settled(setup.clone(), &status_page(setup.spec, 2));
        rig.power(PowerAction::PowerOffHost);
        rig.run(secs(1));
        assert_eq!(
            power_results(&rig),
            [setup.spec.has_atx()],
            "{}",
            name(&setup)
        );
    }
}

#[test]
fn finishing_disarms_first_and_leaves_full_power_no_reports_and_the_last_screen() {
    let mut rig = cooled(cfa633().with_probes(2), secs(100));
    rig.want(Wanted {
        temperatures: true,
        fan_reports: FanSet::ALL,
        ..cooling(&rig, secs(100))
    });
    rig.run(ms(200));
    rig.bench.take_written();
    rig.bench.script(Direction::ToModule, [Some(Fault::Loss)]);
    let last = Wanted {
        screen: page(&CFA633, &["Stopped"]).screen,
        ..cooling(&rig, secs(100))
    };
    assert_eq!(rig.finish(Some(last.clone()), secs(2)), Ok(()));
    let disarm = Command::Watchdog { seconds: 0 };
    let commands: Vec<_> = sent(&rig)
        .into_iter()
        .filter(|command| command.code() != Code::Ping)
        .take(3)
        .collect();
    assert_eq!(
        commands,
        [
            disarm.clone(),
            disarm,
            Command::FanPower([Percent::FULL; 4])
        ]
    );
    assert!(rig.shows(&last));
    let bytes = rig.module().counters().bytes_out;
    rig.run(secs(60));
    assert_eq!(
        (
            rig.module().counters().bytes_out,
            rig.module().counters().host_resets
        ),
        (bytes, 0)
    );
}

#[test]
fn finishing_is_bounded_and_says_what_it_could_not_do() {
    for fault in [Control::Drain(false), Control::Unplug { keep_power: true }] {
        let mut rig = cooled(cfa633(), secs(100));
        rig.apply(fault);
        let start = rig.now();
        let why = rig.finish(None, secs(2)).unwrap_err();
        assert!(why.contains("watchdog") && why.contains("fan 1"), "{why}");
        assert_eq!(rig.now() - start, secs(2));
    }
}

#[test]
fn finishing_reconnects_to_disarm() {
    let mut rig = cooled(cfa633(), secs(100));
    rig.apply(Control::Unplug { keep_power: true });
    rig.run(ms(100));
    rig.apply(Control::Replug);
    assert_eq!(rig.finish(None, secs(2)), Ok(()));
    assert_eq!((powers(&rig), rig.module().watchdog()), ([100; 4], None));
}

#[test]
fn only_a_real_change_of_target_releases_the_module() {
    let mut rig = cooled(cfa633(), secs(100));
    rig.retarget(Target {
        device: rig.bench.device(),
        ..Target::default()
    });
    assert_eq!(rig.wait_for(secs(3), |rig| powers(rig)[0] != 30), None);
    rig.retarget(Target {
        device: Device::Serial("/dev/elsewhere".into()),
        ..Target::default()
    });
    rig.run(secs(1));
    assert_eq!((powers(&rig), rig.module().watchdog()), ([100; 4], None));
    assert!(matches!(&downs(&rig)[..], [why] if why.contains("/dev/elsewhere does not exist")));
}

#[test]
fn a_running_watchdog_is_left_alone_until_the_daemon_sends_a_state() {
    let bench = Bench::new(cfa633(), 1);
    let target = port_of(&bench);
    Session::open_on(bench.clone(), &target)
        .unwrap()
        .ask(&Command::Watchdog { seconds: 60 })
        .unwrap();
    let mut rig = Rig::on(bench, target);
    rig.run(secs(10));
    assert!(rig.module().watchdog().is_some());
    rig.want(status_page(&CFA633, 0));
    rig.run(secs(10));
    assert_eq!(
        (rig.module().watchdog(), count(&rig, Code::Watchdog)),
        (None, 2)
    );
}

#[test]
fn a_state_for_another_model_does_not_leave_the_watchdog_unfed() {
    let mut rig = cooled(cfa633(), secs(100));
    rig.want(status_page(&CFA635, 0));
    rig.run(secs(1));
    assert_eq!((powers(&rig), rig.module().watchdog()), ([100; 4], None));
}

#[test]
fn a_fan_not_named_is_not_slowed_again_after_a_restart_sped_it_up() {
    for finishing in [false, true] {
        let bench = Bench::new(cfa633(), 1);
        let target = port_of(&bench);
        let slow = Command::FanPower([100, 100, 100, 20].map(percent));
        Session::open_on(bench.clone(), &target)
            .unwrap()
            .ask(&slow)
            .unwrap();
        let mut rig = Rig::on(bench, target);
        let mut wanted = cooling(&rig, secs(100));
        rig.want(wanted.clone());
        rig.run(ms(500));
        assert_eq!(powers(&rig), [30, 100, 100, 20]);
        rig.apply(Control::Reboot);
        rig.run(ms(400));
        if finishing {
            rig.finish(None, secs(2)).unwrap();
        } else {
            wanted.safety.failsafe = secs(4);
            rig.want(wanted);
            assert_eq!(rig.wait_for(secs(5), |rig| powers(rig)[3] != 100), None);
        }
        assert_eq!(powers(&rig)[3], 100);
    }
}

#[test]
fn a_wrong_read_of_fan_power_is_never_written_back() {
    for is_leased in [true, false] {
        let mut rig = Rig::new(cfa633().with(Oddity::WrongFanReadBack), 1);
        rig.want(cooling(&rig, secs(if is_leased { 100 } else { 0 })));
        let slows_another = |rig: &Rig| powers(rig)[1..] != [100; 3];
        assert_eq!(rig.wait_for(secs(20), slows_another), None);
        rig.apply(Control::Reboot);
        assert_eq!(rig.wait_for(secs(20), slows_another), None);
        assert_eq!(powers(&rig)[0], if is_leased { 30 } else { 100 });
        assert!(count(&rig, Code::FanPower) < 50);
        let reported = rig
            .events
            .iter()
            .rfind(|event| matches!(event, LinkEvent::FanPower(_)));
        assert_eq!(
            reported,
            Some(&LinkEvent::FanPower(rig.module().fan_power()))
        );
        assert_eq!(rig.finish(None, secs(2)), Ok(()));
        assert_eq!(powers(&rig), [100; 4]);
    }
}

#[test]
fn a_fan_not_named_gets_its_power_back_whichever_packet_of_the_proof_is_lost() {
    for direction in [Direction::ToModule, Direction::ToHost] {
        for lost in 0..16 {
            let setup = Setup {
                quirks: vec![Quirk::SlowFans],
                ..cfa633()
            };
            let mut rig = Rig::new(setup, 1);
            let fates = std::iter::repeat_n(None, lost).chain([Some(Fault::Loss)]);
            rig.bench.script(direction, fates);
            rig.want(cooling(&rig, secs(100)));
            let has_other_power = |rig: &Rig| ![40, 100].contains(&powers(rig)[3]);
            assert_eq!(rig.wait_for(secs(2), has_other_power), None);
            assert_eq!(powers(&rig), [30, 40, 40, 40], "{direction:?} {lost}");
            assert_eq!(rig.wait_for(secs(10), |rig| powers(rig)[3] != 40), None);
        }
    }
}

#[test]
fn an_ignored_watchdog_or_fan_command_is_reported_and_holds_up_nothing_else() {
    for code in [Code::Watchdog, Code::FanPower] {
        let mut rig = Rig::new(cfa633(), 1);
        rig.bench
            .intercept(move |command| (command.code() == code as u8).then(Vec::new));
        let mut wanted = cooling(&rig, secs(600));
        rig.want(wanted.clone());
        rig.run(secs(30));
        assert!(rig.shows(&wanted), "{code:?}");
        assert_eq!(powers(&rig)[0] == 30, code == Code::Watchdog);
        assert_eq!(rig.module().watchdog().is_some(), code == Code::FanPower);
        assert_eq!(problems(&rig), [Some(LinkProblem::IgnoresFeeds)]);

        // Disarming goes ahead of everything, but not for ever.
        wanted.safety.watchdog = None;
        wanted.screen.codes[0][0] = b'X';
        rig.want(wanted.clone());
        assert!(rig.wait_for(secs(5), |rig| rig.shows(&wanted)).is_some());
        assert_eq!(rig.module().counters().failsafe_trips, 0);

        rig.bench.intercept(|_| None);
        rig.run(secs(5));
        assert_eq!(problems(&rig).last(), Some(&None));
        assert_eq!((powers(&rig)[0], rig.module().watchdog()), (30, None));
    }
}
