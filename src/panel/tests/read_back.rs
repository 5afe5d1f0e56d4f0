//! Modules that read back wrongly or not at all, and modules that do not hold what they acknowledge.

use super::*;
use crate::panel::state::AtxChanges;
use crate::protocol::command::AtxFunctions;
use crate::protocol::packet::Kind;

const WRONG_READS: [Oddity; 6] = [
    Oddity::WrongGlyphReadBack,
    Oddity::WrongTextReadBack,
    Oddity::WrongLowerRowsReadBack,
    Oddity::ConstantGarbage,
    Oddity::WrongStatus,
    Oddity::NoReadBack,
];

fn odd_setups() -> impl Iterator<Item = Setup> {
    let specs = [&CFA533_I2C, &CFA633, &CFA635, &CFA835].into_iter();
    specs.flat_map(|spec| WRONG_READS.map(|oddity| Setup::new(spec).with(oddity)))
}

#[test]
fn wrong_reads_are_taken_neither_for_restarts_nor_for_a_problem() {
    for setup in odd_setups() {
        let wanted = status_page(setup.spec, 8);
        let mut rig = settled(setup.clone(), &wanted);
        assert_eq!(rig.wait_for(secs(350), |rig| !rig.shows(&wanted)), None);
        assert_eq!(rig.events, [], "{}", name(&setup));
        // With nothing to read, the whole page goes out every 3.3 s. Else it goes every 33 s at most.
        let pages = if setup.has(Oddity::NoReadBack) {
            120
        } else {
            14
        };
        let text_bytes = rig.module().counters().text_bytes;
        assert!(text_bytes <= pages * 80, "{}: {text_bytes}", name(&setup));
    }
}

#[test]
fn a_restart_is_still_undone_within_five_seconds() {
    for setup in odd_setups() {
        let wanted = Wanted {
            backlight: percent(40),
            ..status_page(setup.spec, 8)
        };
        let mut rig = settled(setup.clone(), &wanted);
        for round in 0..4 {
            rig.run(ms(7900));
            rig.apply(Control::Reboot);
            let repaired = rig.wait_for(secs(5), |rig| rig.shows(&wanted));
            assert!(repaired.is_some(), "{}, round {round}", name(&setup));
        }
    }
}

#[test]
fn reading_that_goes_wrong_later_does_not_flood_the_line() {
    for oddity in WRONG_READS {
        let wanted = status_page(&CFA635, 8);
        let mut rig = settled(Setup::new(&CFA635), &wanted);
        rig.apply(Control::Oddity(oddity, true));
        rig.run(secs(300));
        assert!(rig.shows(&wanted), "{oddity:?}");
        assert!(rig.counters().module_reboots <= 1, "{oddity:?}");
        assert_eq!(problems(&rig).last().copied().flatten(), None, "{oddity:?}");
        assert!(
            rig.counters().commands < 3000,
            "{oddity:?}: {}",
            rig.counters().commands
        );
    }
}

#[test]
fn a_status_that_is_not_proven_is_never_written_back() {
    for spec in [&CFA533_I2C, &CFA633] {
        let setup = Setup {
            quirks: vec![Quirk::AtxKeys],
            ..Setup::new(spec).with(Oddity::WrongStatus)
        };
        let mut rig = Rig::new(setup, 1);
        let mut wanted = status_page(spec, 0);
        wanted.safety.atx = AtxChanges {
            set: AtxFunctions::LCD_OFF_WITH_HOST,
            ..AtxChanges::default()
        };
        rig.want(wanted);
        rig.run(secs(40));
        assert_eq!(count(&rig, Code::Atx), 0);
        assert!(matches!(&refusals(&rig)[..], [why] if why.contains("does not report")));
    }
}

/// From now on, text never reaches the module, and gets this answer.
fn swallow_text(rig: &Rig, answer: Option<Kind>) {
    rig.bench.intercept(move |command| {
        let reply = answer.and_then(|kind| Packet::new(kind, command.code(), &[]));
        let bytes = reply.map_or(Vec::new(), |reply| reply.wire().into());
        [Code::Text as u8, Code::Clear as u8]
            .contains(&command.code())
            .then_some(bytes)
    });
}

#[test]
fn a_module_that_does_not_show_its_text_is_reported() {
    for answer in [Some(Kind::Reply), Some(Kind::Refusal), None] {
        for from_the_start in [true, false] {
            let mut rig = Rig::new(Setup::new(&CFA635), 1);
            if !from_the_start {
                rig.want(page(&CFA635, &["first page", "of the day"]));
                rig.run(secs(2));
            }
            swallow_text(&rig, answer);
            let wanted = status_page(&CFA635, 0);
            rig.want(wanted.clone());
            rig.run(secs(20));
            let expected = [Some(LinkProblem::DoesNotHoldPage)];
            assert_eq!(problems(&rig), expected, "{answer:?}, {from_the_start}");

            rig.bench.intercept(|_| None);
            rig.run(secs(90));
            assert_eq!(
                problems(&rig).last(),
                Some(&None),
                "{answer:?}, {from_the_start}"
            );
            assert!(rig.shows(&wanted));
        }
    }
}

#[test]
fn a_screen_that_something_else_keeps_wiping_is_repaired_and_reported() {
    use crate::panel::port::Host;
    let wanted = status_page(&CFA635, 0);
    let mut rig = settled(Setup::new(&CFA635), &wanted);
    let mut other_program = rig.bench.open(&rig.bench.device()).unwrap();
    for _ in 0..4 {
        assert_eq!(problems(&rig), []);
        other_program
            .write(Command::Clear.packet(&CFA635).unwrap().wire())
            .unwrap();
        // It takes the acknowledge too.
        while !rig.bench.advance(rig.now() + secs(1)) {}
        rig.bench.drop_input();
        rig.run(secs(8));
        assert!(rig.shows(&wanted));
    }
    assert_eq!(problems(&rig), [Some(LinkProblem::DoesNotHoldPage)]);
}

#[test]
fn text_that_reads_back_garbled_but_printable_is_no_problem() {
    let setup = Setup::new(&CFA631).with(Oddity::WrongTextReadBack);
    let mut rig = settled(setup, &page(&CFA631, &["node432696"]));
    rig.run(secs(120));
    assert_eq!(problems(&rig), []);
}

#[test]
fn a_short_restart_that_new_text_hides_is_undone_without_a_marker() {
    let setup = Setup {
        boot_time: Some(ms(500)),
        ..Setup::new(&CFA635).with(Oddity::WrongStatus)
    };
    let mut wanted = status_page(&CFA635, 8);
    wanted.leds[0] = Led::AMBER;
    let mut rig = settled(setup, &wanted);
    rig.run(secs(10));
    rig.apply(Control::Reboot);
    let row = "x".repeat(20);
    wanted.screen.codes = page(&CFA635, &[&row, &row, &row, &row]).screen.codes;
    rig.want(wanted.clone());
    assert!(rig.wait_for(secs(5), |rig| rig.shows(&wanted)).is_some());
}
