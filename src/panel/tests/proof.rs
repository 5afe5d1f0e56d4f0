//! Proving that a question or a countdown is on the screen.

use std::time::Instant;

use super::*;
use crate::panel::state::Codes;
use crate::protocol::keys::{Key, KeyEvent};

fn question(spec: &'static Spec, answer: &str) -> Wanted {
    let mut wanted = page(spec, &["Hard reset?", answer]);
    wanted.safety.prove_screen = true;
    wanted
}

struct Proof {
    codes: Codes,
    from: Instant,
    until: Instant,
}

fn proofs(rig: &Rig) -> Vec<Proof> {
    let proof = |event: &LinkEvent| match event {
        LinkEvent::ScreenProven { codes, from, until } => Some(Proof {
            codes: **codes,
            from: *from,
            until: *until,
        }),
        _ => None,
    };
    rig.events.iter().filter_map(proof).collect()
}

fn is_proven(rig: &Rig, wanted: &Wanted, time: Duration) -> bool {
    let covers =
        |proof: &Proof| proof.codes == wanted.screen.codes && proof.until >= proof.from + time;
    proofs(rig).iter().any(covers)
}

fn provable_setups() -> impl Iterator<Item = Setup> {
    let oddities = [
        Oddity::ConstantGarbage,
        Oddity::WrongStatus,
        Oddity::NoReadBack,
    ];
    packet_setups().chain(oddities.map(|oddity| Setup::new(&CFA633).with(oddity)))
}

#[test]
fn each_second_of_a_countdown_is_proven_and_an_ordinary_page_never_is() {
    for setup in provable_setups() {
        let mut rig = settled(setup.clone(), &status_page(setup.spec, 2));
        rig.run(secs(10));
        assert!(proofs(&rig).is_empty());
        rig.want(question(setup.spec, "No"));
        rig.run(secs(1));
        for second in ["5", "4", "3", "2", "1"] {
            let wanted = question(setup.spec, second);
            rig.want(wanted.clone());
            let took = rig.wait_for(ms(1300), |rig| is_proven(rig, &wanted, secs(1)));
            assert!(took.is_some(), "{}: {second}", name(&setup));
        }
    }
}

#[test]
fn a_slow_line_proves_its_screen_too() {
    let mut rig = Rig::new(safety::cfa633(), 1);
    rig.apply(Control::RoundTrip(ms(300)));
    let cooling = safety::cooling(&rig, secs(600));
    rig.want(cooling.clone());
    rig.run(secs(75));
    for (answer, limit) in [("No", secs(9)), ("Yes", secs(5))] {
        let mut wanted = question(&CFA633, answer);
        wanted.safety = Safety {
            prove_screen: true,
            ..cooling.safety.clone()
        };
        rig.want(wanted.clone());
        let took = rig.wait_for(limit, |rig| is_proven(rig, &wanted, ms(0)));
        assert!(took.is_some(), "{answer}");
    }
}

/// Records what the screen shows through restarts and a line with every fault, and holds each proof to that.
#[test]
fn no_proof_covers_a_moment_at_which_the_screen_showed_something_else() {
    for setup in provable_setups() {
        let quick = Setup {
            boot_time: Some(ms(300)),
            ..setup.clone()
        };
        let mut rig = Rig::new(quick, 3);
        for fault in [Fault::Loss, Fault::Duplicate] {
            rig.apply(Control::Rate(fault, 0.03));
        }
        rig.apply(Control::Rate(Fault::Delay, 0.01));
        let mut changes = vec![(rig.now(), rig.module().screen().codes)];
        let mut random = 3;
        for _ in 0..80 {
            match next_random(&mut random) % 8 {
                0 => rig.apply(Control::Reboot),
                1 => rig.want(random_page(setup.spec, &mut random)),
                2 | 3 => rig.want(question(setup.spec, ">No   Yes")),
                _ => rig.want(question(setup.spec, " No  >Yes")),
            }
            rig.wait_for(ms(next_random(&mut random) % 2500), |rig| {
                let codes = rig.module().screen().codes;
                if changes.last().unwrap().1 != codes {
                    changes.push((rig.now(), codes));
                }
                false
            });
        }
        let proofs = proofs(&rig);
        assert!(proofs.len() > 3, "{}: {}", name(&setup), proofs.len());
        for proof in proofs.iter().filter(|proof| proof.from <= proof.until) {
            let (since, codes) = changes.iter().rfind(|(at, _)| *at <= proof.until).unwrap();
            assert!(
                *codes == proof.codes && *since <= proof.from,
                "{}",
                name(&setup)
            );
        }
    }
}

#[test]
fn an_exit_whose_report_is_lost_still_counts_and_one_that_arrives_counts_once() {
    for is_lost in [true, false] {
        let mut rig = settled(Setup::new(&CFA633), &question(&CFA633, "3"));
        rig.wait_for(secs(1), |rig| !proofs(rig).is_empty())
            .unwrap();
        rig.bench
            .script(Direction::ToHost, [is_lost.then_some(Fault::Loss)]);
        rig.apply(Control::Tap(Key::Exit));
        rig.run(secs(1));
        let exit = LinkEvent::Key(KeyEvent::Pressed(Key::Exit));
        assert_eq!(rig.events.iter().filter(|event| **event == exit).count(), 1);
    }
}

#[test]
fn a_restart_during_a_question_is_reported_before_the_next_proof() {
    for setup in provable_setups() {
        let quick = Setup {
            boot_time: Some(ms(500)),
            ..setup.clone()
        };
        let mut rig = settled(quick, &question(setup.spec, "3"));
        rig.run(secs(3));
        assert!(!proofs(&rig).is_empty() && !rig.events.contains(&LinkEvent::ScreenLost));
        rig.apply(Control::Reboot);
        rig.want(question(setup.spec, "2"));
        rig.run(ms(100));
        rig.events.clear();
        rig.wait_for(secs(10), |rig| !proofs(rig).is_empty())
            .unwrap();
        let is_warning =
            |event: &LinkEvent| matches!(event, LinkEvent::Rebooted | LinkEvent::ScreenLost);
        assert!(rig.events.iter().any(is_warning), "{}", name(&setup));
    }
}
