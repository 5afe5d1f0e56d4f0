//! Nothing that a module misreads is ever written back to it.

use super::*;
use crate::protocol::command::AtxFunctions;

fn with_text(setup: Setup) -> Fixture {
    let mut fixture = Fixture::with_user(setup, Some(true));
    fixture.run("text top bottom");
    fixture
}

#[test]
fn the_self_test_restores_only_what_reads_back() {
    for (oddity, text_is_restored) in [
        (Oddity::ConstantGarbage, false),
        (Oddity::WrongTextReadBack, false),
        (Oddity::WrongLowerRowsReadBack, false),
        (Oddity::NoReadBack, false),
        (Oddity::WrongGlyphReadBack, true),
    ] {
        for spec in [&CFA533, &CFA635, &CFA835]
            .into_iter()
            .filter(|spec| oddity.fits(spec))
        {
            let mut fixture = with_text(Setup::new(spec).with(oddity));
            let (report, _) = fixture.attempt("self-test");
            assert!(!report.contains("memory     ok"), "{oddity:?}: {report}");
            let expected = if text_is_restored {
                ["top", "bottom"]
            } else {
                ["", ""]
            };
            assert_eq!(
                fixture.rows()[..2],
                expected,
                "{oddity:?} on a {}",
                spec.label
            );
        }
    }
}

#[test]
fn wrongly_read_glyphs_are_left_blank() {
    let mut fixture = with_text(Setup::new(&CFA633).with(Oddity::WrongGlyphReadBack));
    fixture.run("glyph 3 1 2 3");
    fixture.fails("self-test", "failed: memory");
    fixture
        .bench
        .apply(Control::Oddity(Oddity::WrongGlyphReadBack, false))
        .unwrap();
    assert_eq!(
        fixture.json("memory")["glyphs"],
        serde_json::json!(vec![[0; 8]; 8])
    );
}

#[test]
fn with_nobody_watching_garbage_that_does_not_vary_leaves_the_screen_alone() {
    let mut fixture = with_text(Setup::new(&CFA533).with(Oddity::ConstantGarbage));
    fixture.is_present = false;
    assert!(fixture.run("self-test").contains("memory     skipped"));
    assert_eq!(fixture.rows(), ["top", "bottom"]);
}

#[test]
fn a_boot_screen_that_would_be_garbage_is_not_stored() {
    for oddity in [Oddity::ConstantGarbage, Oddity::WrongTextReadBack] {
        let mut fixture = Fixture::new(Setup::new(&CFA533).with(oddity));
        fixture.fails("boot-screen a --yes", "3.3 V");
        assert_eq!(fixture.bench.module().counters().flash_writes, 0);
    }
}

#[test]
fn early_firmware_does_not_merge_text_into_garbage() {
    let early = Setup {
        early_firmware: true,
        ..Setup::new(&CFA633)
    };
    let mut fixture = with_text(early.with(Oddity::ConstantGarbage));
    fixture.run("text --column 14 OK");
    assert_eq!(fixture.rows(), ["              OK", "bottom"]);
    assert!(fixture.messages.contains("The rest of row 0 was cleared"));
}

#[test]
fn a_wrong_status_reaches_neither_the_lights_nor_the_keys_nor_atx() {
    for spec in [&CFA533_I2C, &CFA633] {
        let mut fixture = with_text(Setup::new(spec).with(Oddity::WrongStatus));
        fixture.fails("atx set --keypad-reset off", "set all seven functions");
        fixture.run(
            "atx set --reset-invert on --power-invert off --auto-polarity off --keypad-reset off \
             --keypad-power-on off --keypad-power-off off --lcd-off-with-host off",
        );
        fixture.run("self-test");
        assert!(fixture.messages.contains("Do not hold Enter or Exit"));
        fixture.run("store-boot-state");

        fixture
            .bench
            .apply(Control::Oddity(Oddity::WrongStatus, false))
            .unwrap();
        let status = fixture.json("status");
        assert_eq!(status["backlight"], 100);
        assert!(
            status["press_reports"]
                .as_array()
                .is_none_or(|keys| keys.len() == 6)
        );
        assert_eq!(fixture.bench.module().atx().0, AtxFunctions::RESET_INVERT);
    }
}

#[test]
fn wrongly_read_fan_power_slows_no_fan() {
    for spec in [&CFA633, &CFA635_SCAB] {
        let mut fixture = Fixture::new(Setup::new(spec).with(Oddity::WrongFanReadBack));
        for (line, expected) in [
            ("fans set 1=100", [100; 4]),
            ("fans set 2=50 --yes", [100, 50, 100, 100]),
            ("fans set 3=60 --no-failsafe --yes", [100, 100, 60, 100]),
        ] {
            fixture.run(line);
            assert_eq!(fixture.fans(), expected, "{line}");
        }
        assert!(fixture.messages.contains("the other fans are at 100%"));
        fixture.fails("store-boot-state --yes", "nothing was stored");
        assert_eq!(fixture.fans(), [100; 4]);
        assert_eq!(fixture.bench.module().counters().flash_writes, 0);
    }
}
