//! What is special about single models.

use serde_json::json;

use super::*;

#[test]
fn a_refusal_tells_apart_unsupported_absent_and_needing_a_scab() {
    for (spec, line, why) in [
        (
            &CFA835,
            "fans",
            "faceplate does not support the CFA835's fans",
        ),
        (
            &CFA735,
            "temperatures",
            "faceplate does not support the CFA735's probes",
        ),
        (
            &CFA635_CDC,
            "watchdog 9 -y",
            "faceplate does not support the CFA635 CDC's watchdog",
        ),
        (
            &CFA835,
            "reset-host -y",
            "faceplate does not support the CFA835's ATX",
        ),
        (&CFA835, "baud 19200 -y", "can turn its port off"),
        (&CFA635, "fans", "the CFA635 has no fans without a SCAB"),
        (
            &CFA631,
            "dow list",
            "the CFA631 has no probes without a SCAB",
        ),
        (&CFA635_SCAB, "--scab no fans", "without a SCAB"),
        (&CFA533, "fans", "the CFA533 has no fans"),
        (
            &CFA631,
            "keys report --press left",
            "the CFA631 has no left key",
        ),
        (
            &CFA635,
            "atx set --auto-polarity on -y",
            "no automatic polarity",
        ),
        (&CFA633, "glyph 0 63", "5 pixels wide"),
    ] {
        Fixture::new(Setup::new(spec)).fails(line, why);
    }
}

#[test]
fn an_enclosed_cfa635_says_why_it_has_no_watchdog() {
    let mut fixture = Fixture::new(Setup::new(&CFA635).with(Oddity::Enclosed));
    fixture.fails("watchdog 9 -y", "in an enclosure");
}

#[test]
fn older_atx_firmware_that_drops_automatic_polarity_is_noticed() {
    let mut fixture = Fixture::new(Setup::new(&CFA633).with(Oddity::OldAtx));
    fixture.fails("atx set --auto-polarity on -y", "no automatic polarity");
}

#[test]
fn a_glyph_is_six_pixels_wide_where_the_cells_are() {
    for spec in [&CFA631, &CFA635, &CFA835] {
        let mut fixture = Fixture::new(Setup::new(spec));
        fixture.run("glyph 1 ###### #....# .#... 63");
        assert_eq!(
            fixture.json("memory")["glyphs"][1],
            json!([63, 33, 8, 63, 0, 0, 0, 0])
        );
    }
}

#[test]
fn a_cfa835_gives_its_settings_and_its_text_by_its_own_commands() {
    let mut fixture = Fixture::new(Setup::new(&CFA835));
    for line in [
        "contrast 99",
        "backlight 30 --keypad 10",
        "text 0123456789abcdefghij",
    ] {
        fixture.run(line);
    }
    let status = fixture.json("status");
    assert_eq!(
        [
            &status["contrast"],
            &status["backlight"],
            &status["keypad_light"]
        ],
        [99, 30, 10]
    );
    assert_eq!(fixture.json("memory")["rows"][0], "0123456789abcdefghij");
    fixture.fails("memory 0x80", "no memory addresses");
}

#[test]
fn stored_key_legends_do_not_cover_text() {
    let mut fixture = Fixture::new(second_hand(&CFA631, &[Quirk::KeyLegends]));
    fixture.run("text 0123456789abcdefghij");
    assert_eq!(fixture.rows()[0], "0123456789abcdefghij");
}

#[test]
fn a_cfa632s_bar_ends_at_its_own_last_column() {
    let mut fixture = Fixture::new(Setup::new(&CFA632));
    fixture.run("clear");
    fixture.run("bar 100 --row 1");
    assert_eq!(fixture.rows()[1], "█".repeat(16));
}

#[test]
fn text_stays_in_place_however_the_firmware_counts_a_raw_cell() {
    let rows = ["21°C and 22°C, then°", "b", "c", "01234567890123456°89"];
    for oddity in [Oddity::RawCellNotCounted, Oddity::RawCellOverwritten] {
        let mut fixture = Fixture::new(Setup::new(&CFA634).with(oddity));
        fixture.run(&format!("text '{}'", rows.join("' '")));
        assert_eq!(fixture.rows(), rows);
    }
}

#[test]
fn a_solid_block_in_text_fills_a_cell_of_six_pixels() {
    let mut fixture = Fixture::new(Setup::new(&CFA635));
    fixture.run("text ██");
    let screen = fixture.bench.module().screen();
    let glyph = screen.glyphs[usize::from(screen.codes[0][0])];
    assert_eq!(glyph.unwrap().rows(), [0x3f; 8]);
}

#[test]
fn a_cfa835s_self_test_says_what_is_not_supported() {
    let report = Fixture::new(Setup::new(&CFA835)).run("self-test");
    assert!(
        report.contains("does not support its graphics, fans"),
        "{report}"
    );
}
