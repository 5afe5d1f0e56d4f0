//! A line with a long round trip, such as a serial server.

use super::safety::{cfa633, cooling, is_exposed, powers};
use super::*;

fn reads_a_probe(rig: &Rig) -> bool {
    let is_reading = |event: &LinkEvent| {
        matches!(
            event,
            LinkEvent::Temperature {
                reading: Some(_),
                ..
            }
        )
    };
    rig.events.iter().any(is_reading)
}

/// Feeding that would fill the line by itself, three probes, and a page that never stops changing.
#[test]
fn every_kind_of_work_gets_its_turn_and_readings_come_before_the_page() {
    for failsafe in [secs(1), secs(5)] {
        let mut rig = Rig::new(cfa633().with_probes(3), 1);
        rig.apply(Control::RoundTrip(ms(300)));
        let mut wanted = cooling(&rig, secs(600));
        wanted.safety.failsafe = failsafe;
        wanted.temperatures = true;
        wanted.fan_reports = FanSet::ALL;
        rig.want(wanted.clone());
        let took = rig.wait_for(secs(20), reads_a_probe);
        assert!(took.is_some(), "{failsafe:?}");
        assert!(!rig.shows(&wanted));
        let took = rig.wait_for(secs(30), |rig| rig.shows(&wanted));
        assert!(took.is_some(), "{failsafe:?}");

        let mut random = 1;
        for second in 0..90 {
            wanted.screen = random_page(&CFA633, &mut random).screen;
            rig.want(wanted.clone());
            if second == 30 {
                rig.apply(Control::Reboot);
            } else if second == 60 {
                rig.events
                    .retain(|event| !matches!(event, LinkEvent::Temperature { .. }));
            }
            assert_eq!(rig.wait_for(secs(1), is_exposed), None);
        }
        assert!(reads_a_probe(&rig), "{failsafe:?}");
        assert_eq!(rig.counters().module_reboots, 1);
        assert_eq!(rig.module().counters().host_resets, 0);
    }
}

#[test]
fn fans_that_cannot_be_slowed_safely_are_reported() {
    let mut rig = safety::cooled(cfa633(), secs(600));
    rig.apply(Control::RoundTrip(ms(300)));
    rig.run(secs(100));
    assert_eq!(powers(&rig)[0], 100);
    rig.apply(Control::RoundTrip(ms(0)));
    rig.run(secs(65));
    assert_eq!(powers(&rig)[0], 30);
    rig.events
        .retain(|event| matches!(event, LinkEvent::FansHeldAtFull(_)));
    assert_eq!(rig.events, [true, false].map(LinkEvent::FansHeldAtFull));
}

#[test]
fn a_module_on_a_slow_line_is_found_again_after_a_silence() {
    for was_slow_before in [true, false] {
        let wanted = status_page(&CFA635, 0);
        let mut rig = settled(Setup::new(&CFA635), &wanted);
        if was_slow_before {
            rig.apply(Control::RoundTrip(ms(300)));
            rig.run(secs(20));
        }
        rig.apply(Control::Rate(Fault::Loss, 1.0));
        rig.run(secs(12));
        rig.apply(Control::RoundTrip(ms(300)));
        rig.apply(Control::Rate(Fault::Loss, 0.0));
        let limit = secs(if was_slow_before { 4 } else { 15 });
        assert!(
            rig.wait_for(limit, |rig| rig.counters().connects == 2)
                .is_some()
        );
    }
}

/// A module that cannot show a restart for sure, so that its whole state is sent again as a routine.
fn without_a_marker(oddity: Oddity) -> Rig {
    let setup = Setup::new(&CFA635_SCAB).with_fans(1).with_probes(3);
    let mut rig = Rig::new(setup.with(oddity), 1);
    rig.apply(Control::RoundTrip(ms(300)));
    rig.want(Wanted {
        temperatures: true,
        safety: cooling(&rig, secs(10_000)).safety,
        ..status_page(&CFA635_SCAB, 0)
    });
    rig.run(secs(60));
    rig.events.clear();
    rig
}

#[test]
fn a_routine_resend_interrupts_neither_the_readings_nor_the_report_of_a_slow_line() {
    for oddity in [Oddity::WrongStatus, Oddity::NoReadBack] {
        let mut rig = without_a_marker(oddity);
        let text_bytes = rig.module().counters().text_bytes;
        for _ in 0..150 {
            rig.run(secs(2));
            assert!(reads_a_probe(&rig), "{oddity:?}");
            for event in rig.events.drain(..) {
                assert!(!matches!(event, LinkEvent::FansHeldAtFull(_)), "{oddity:?}");
            }
        }
        assert!(rig.module().counters().text_bytes >= text_bytes + 80);
    }
}

#[test]
fn probes_that_were_kept_through_a_resend_are_listed_again_when_their_reports_stop() {
    let mut rig = without_a_marker(Oddity::NoReadBack);
    rig.run(secs(240));
    rig.apply(Control::RemoveProbe(probe_id(1)));
    rig.apply(Control::Reboot);
    rig.run(secs(1));
    rig.events.clear();
    assert!(rig.wait_for(secs(30), reads_a_probe).is_some());
    let is_new_list = |event: &LinkEvent| matches!(event, LinkEvent::Probes(ids) if ids.len() == 2);
    assert!(rig.events.iter().any(is_new_list));
}
