//! Each oddity does what its description says.

use super::*;
use crate::emulator::{Oddity, Quirk};
use crate::protocol::model::{
    CFA533, CFA533_I2C, CFA633, CFA634, CFA635, CFA735, CFA835, SPECS, Spec,
};

const GLYPH: [u8; 8] = [1, 2, 3, 4, 5, 6, 7, 8];

fn odd(spec: &'static Spec, oddity: Oddity) -> Bench {
    let setup = Setup::new(spec).with(oddity);
    setup.check().unwrap();
    Bench::new(setup)
}

/// Which of the top row, the second row and a glyph read back as they were written.
fn correct_reads(bench: &mut Bench) -> Vec<&'static str> {
    bench.tell(31, b"\0\0top line");
    bench.tell(31, b"\0\x01next one");
    bench.tell(9, &[&[0], &GLYPH[..]].concat());
    let spec = bench.module.spec();
    let reads = if spec == &CFA835 {
        [
            bench.ask(32, &[0, 0, 8]),
            bench.ask(32, &[0, 1, 8]),
            bench.ask(9, &[0]),
        ]
    } else {
        [0x80, spec.row_addresses[1], 0x40].map(|address| bench.ask(10, &[address]))
    };
    let written = [
        ("top", b"top line"),
        ("second", b"next one"),
        ("glyph", &GLYPH),
    ];
    let mut correct = Vec::new();
    for (read, (name, bytes)) in reads.into_iter().zip(written) {
        if read.is_some_and(|read| read.ends_with(bytes)) {
            correct.push(name);
        }
    }
    correct
}

#[test]
fn every_oddity_fits_some_model() {
    for oddity in Oddity::ALL {
        assert!(SPECS.iter().any(|spec| oddity.fits(spec)), "{oddity:?}");
    }
}

#[test]
fn each_kind_of_read_back_can_be_wrong_by_itself() {
    for spec in [&CFA633, &CFA635, &CFA835] {
        for (oddity, correct) in [
            (Oddity::WrongStatus, &["top", "second", "glyph"][..]),
            (Oddity::WrongGlyphReadBack, &["top", "second"]),
            (Oddity::WrongTextReadBack, &["glyph"]),
            (Oddity::WrongLowerRowsReadBack, &["top", "glyph"]),
            (Oddity::ConstantGarbage, &[]),
            (Oddity::NoReadBack, &[]),
        ] {
            let mut bench = odd(spec, oddity);
            assert_eq!(
                correct_reads(&mut bench),
                correct,
                "{} {oddity:?}",
                spec.label
            );
            assert!(bench.rows()[0].starts_with("top line"));
        }
    }
    assert_eq!(
        odd(&CFA635, Oddity::WrongStatus).ask(30, &[]).unwrap(),
        [0; 15]
    );
    assert_eq!(odd(&CFA635, Oddity::NoReadBack).ask(30, &[]), None);
}

#[test]
fn constant_garbage_is_the_same_whatever_is_on_the_screen() {
    let mut bench = odd(&CFA533, Oddity::ConstantGarbage);
    let first = bench.ask(10, &[0x80]);
    bench.tell(31, b"\0\0changed");
    assert_eq!(bench.ask(10, &[0x80]), first);
}

#[test]
fn a_bad_batch_restarts_on_text_without_an_answer_until_it_is_repaired() {
    let mut bench = odd(&CFA635, Oddity::RestartsOnText);
    bench.tell(6, &[]);
    bench.send(&command(31, b"\0\0x"));
    bench.wait(1000);
    assert_eq!(bench.sent(), []);
    assert_eq!(bench.events(), [Event::Rebooted]);
    bench.control("oddity restarts-on-text off");
    bench.tell(31, b"\0\0x");
}

#[test]
fn under_load_only_a_hundred_commands_a_second_are_answered() {
    let mut bench = odd(&CFA635, Oddity::LosesPacketsUnderLoad);
    bench.send(&command(0, &[]).repeat(150));
    assert_eq!(bench.sent().len(), 100);
    bench.wait(1000);
    bench.tell(0, &[]);
}

#[test]
fn a_raw_cell_can_slide_the_rows_or_be_overwritten_unless_the_cursor_is_placed() {
    let rows_after = |oddity, after_cell: &[u8]| {
        let mut bench = odd(&CFA634, oddity);
        bench.send(&[b"21\x1e\x01\x80", after_cell, b"C               .next"].concat());
        bench.wait(100);
        bench.rows()[..2].join("|")
    };
    let right = "21°C               .|next";
    assert_eq!(
        rows_after(Oddity::RawCellNotCounted, b""),
        "21°C               .|ext"
    );
    assert_eq!(
        rows_after(Oddity::RawCellOverwritten, b""),
        "21C               .n|ext"
    );
    assert_eq!(rows_after(Oddity::RawCellNotCounted, &[17, 3, 0]), right);
    assert_eq!(rows_after(Oddity::RawCellOverwritten, &[17, 3, 0]), right);
}

#[test]
fn version_2_takes_one_byte_after_code_9() {
    let mut bench = odd(&CFA634, Oddity::Version2);
    bench.send(b"\x09\x04*\x16\xff\x01\x05\x07");
    bench.wait(1000);
    assert_eq!(bench.rows()[0], "*");
    assert_eq!(bench.module.counters().refusals, 0);
}

#[test]
fn only_two_i2c_replies_lack_their_mark() {
    let mut bench = odd(&CFA533_I2C, Oddity::UnmarkedI2cReplies);
    for (code, data, first_byte) in [(23, &[1][..], 23), (30, &[], 30), (24, &[], 0x40 | 24)] {
        bench
            .module
            .i2c_write(0x2a, &command(code, data), bench.now)
            .unwrap();
        bench.wait(5);
        let mut reply = [0; 22];
        bench.module.i2c_read(0x2a, &mut reply, bench.now).unwrap();
        assert_eq!(Packet::at_start(&reply).unwrap().wire()[0], first_byte);
    }
}

#[test]
fn linked_contrast_gives_the_status_that_a_real_cfa533_gave() {
    let mut bench = odd(&CFA533, Oddity::LinkedContrast);
    bench.tell(13, &[20, 80]);
    let status = bench.ask(30, &[]).unwrap();
    assert_eq!([status[9], status[13]], [80, 12]);
    bench.tell(13, &[16]);
    assert_eq!(bench.ask(30, &[]).unwrap()[9], 100);
}

#[test]
fn old_atx_firmware_drops_automatic_polarity_and_pulses_for_eight_seconds() {
    let mut bench = odd(&CFA633, Oddity::OldAtx);
    bench.tell(28, &[0x81, 255]);
    assert_eq!(bench.ask(30, &[]).unwrap()[7], 0x80);
    bench.tell(5, &[3, 11, 95]);
    bench.wait(8000);
    assert_eq!(bench.module.counters().reboots, 0);
    bench.wait(200);
    assert_eq!(bench.module.counters().reboots, 1);
}

#[test]
fn unasked_reports_come_with_no_scab_and_after_a_refusal() {
    let mut bench = odd(&CFA635, Oddity::UnaskedReports);
    assert_eq!(bench.ask(16, &[0]), None);
    bench.wait(1000);
    let reports = bench.sent();
    let count = |code| {
        reports
            .iter()
            .filter(|report| report.code() == code)
            .count()
    };
    assert_eq!([count(1), count(2)], [8, 1]);
}

#[test]
fn a_module_may_acknowledge_a_scabs_commands_without_having_one() {
    let mut bench = odd(&CFA635, Oddity::AcceptsScabCommands);
    bench.tell(17, &[50; 4]);
    assert_eq!(bench.ask(18, &[0]).unwrap(), [0; 9]);
    assert_eq!(bench.module.fan_rpm(), [0; 4]);
}

#[test]
fn the_enclosure_refuses_all_that_needs_a_pin_but_keeps_its_leds() {
    let mut bench = odd(&CFA635, Oddity::Enclosed);
    assert!(bench.ask(1, &[]).unwrap().starts_with(b"XES635"));
    for (code, data) in [
        (5, &[12, 28, 97][..]),
        (28, &[0]),
        (29, &[9]),
        (34, &[2, 0]),
        (35, &[2]),
    ] {
        assert_eq!(bench.ask(code, data), None, "{code}");
    }
    bench.tell(34, &[12, 100]);
}

#[test]
fn a_version_may_need_data_or_name_another_maker() {
    let mut bench = odd(&CFA735, Oddity::VersionNeedsData);
    assert_eq!(bench.ask(1, &[]), None);
    assert!(bench.ask(1, &[0]).is_some());
    let mut bench = Bench::new(Setup {
        version: Some("ACME:1.0".into()),
        ..Setup::new(&CFA633)
    });
    assert_eq!(bench.ask(1, &[]).unwrap(), b"ACME:1.0");
}

#[test]
fn reassigned_atx_pins_show_in_their_mode_and_reset_nothing() {
    let mut bench = Bench::new(Setup {
        quirks: vec![Quirk::AtxPinsReassigned],
        ..Setup::new(&CFA633)
    });
    for pin in [2, 3] {
        assert_eq!(bench.ask(35, &[pin]).unwrap()[3], 0b1010);
    }
    bench.tell(29, &[1]);
    bench.wait(5000);
    assert_eq!(bench.events(), [Event::Rebooted]);
}
