use super::*;
use crate::protocol::model::{Bus, CFA632, CFA634};

fn after(bytes: &[u8]) -> Vec<String> {
    let mut bench = Bench::new(Setup::new(&CFA634));
    bench.send(bytes);
    bench.wait(1000);
    bench.rows()
}

#[test]
fn writing_the_last_cell_scrolls_unless_scroll_or_wrap_is_off() {
    let corner = format!("{:>20}", "!");
    assert_eq!(after(b"top\x11\x13\x03!x"), ["", "", &corner, "x"]);
    assert_eq!(after(b"\x14top\x11\x13\x03!x"), ["xop", "", "", &corner]);
    assert_eq!(after(b"\x18top\x11\x13\x03!x"), ["top", "", "", &corner]);
}

#[test]
fn the_cursor_moves_and_erases() {
    assert_eq!(
        after(b"abc\x08\nd\re\x1b[B\x1b[Cf\x01\x0b"),
        [" b", "e d", "  f", ""]
    );
    assert_eq!(after(b"abc\x02"), ["", "", "", ""]);
}

#[test]
fn rom_codes_that_are_commands_or_glyphs_need_the_controller() {
    assert_eq!(
        after(b"\x19\x00\x1f\x1f\x1f\x1f\x1f\x1f\x1f\x1f\x80\x1e\x01\x80\x1e\x01\x10.")[0],
        "█°▶."
    );
}

#[test]
fn a_code_sent_to_the_controller_neither_wraps_nor_scrolls() {
    assert_eq!(
        after(b"top\x11\x13\x03\x1e\x01\x80"),
        ["top", "", "", &format!("{:>20}", "°")]
    );
}

#[test]
fn a_half_sent_command_swallows_up_to_nine_bytes() {
    assert_eq!(after(b"\x19123456789text")[0], "text");
}

#[test]
fn bar_graphs_grow_from_either_end() {
    let bars = after(&[18, 0, 255, 0, 9, 14, 0, 18, 1, 255, 0, 4, 247, 1]);
    assert_eq!(bars, ["██▎", "   ▐█", "", ""]);
}

#[test]
fn the_oldest_bytes_are_lost_while_the_eeprom_is_written() {
    for setting in [&[9, 5][..], &[9, 1, 1]] {
        let mut bench = Bench::new(Setup::new(&CFA634));
        bench.send(&[setting, b"lost", b"kept", &[b' '; 60]].concat());
        bench.wait(1000);
        assert_eq!(bench.rows(), ["kept", "", "", ""]);
        assert_eq!(bench.module.counters().violations.overruns, 4);
    }
}

#[test]
fn a_saved_screen_and_baud_rate_come_with_the_next_boot() {
    let mut bench = Bench::new(Setup::new(&CFA634));
    bench.send(b"mine\x09\x01\x01\x09\x00\x02\x09\x03\x04\x09\x05\x0c\x1a\x1a");
    bench.wait(2000);
    assert_eq!(
        (bench.rows()[0].as_str(), bench.module.baud()),
        ("mine", 115_200)
    );
    bench.wait(5000);
    assert_eq!(bench.rows()[0], "");
}

#[test]
fn spi_takes_a_thousand_bytes_a_second_at_18_kilohertz() {
    let violations = |hertz, pause| {
        let mut bench = Bench::new(Setup {
            bus: Bus::Spi,
            ..Setup::new(&CFA634)
        });
        for _ in 0..20 {
            bench
                .module
                .spi_write(b"\x01fifteen letters", hertz, bench.now);
            bench.wait(pause);
        }
        (
            bench.module.counters().violations.too_fast > 0,
            bench.rows()[0] == "fifteen letters",
        )
    };
    assert_eq!(violations(18_000, 16), (false, true));
    assert!(violations(18_000, 8).0);
    assert_eq!(violations(1_000_000, 16), (true, false));
}

#[test]
fn over_i2c_it_can_be_written_but_not_read() {
    let mut bench = Bench::new(Setup {
        bus: Bus::I2c,
        ..Setup::new(&CFA634)
    });
    bench.module.i2c_write(0x2a, b"hello", bench.now).unwrap();
    bench.wait(10);
    assert_eq!(bench.rows()[0], "hello");
    assert!(bench.module.i2c_read(0x2a, &mut [0], bench.now).is_err());
}

#[test]
fn after_a_stray_spi_clock_only_a_gap_in_chip_select_restores_the_bytes() {
    let send_with_gap = |gap: u64| {
        let mut bench = Bench::new(Setup {
            bus: Bus::Spi,
            ..Setup::new(&CFA634)
        });
        bench.module.apply(Control::SpiSlip, bench.now).unwrap();
        // At 16 kHz a byte takes 500 µs. Out by one bit, `b` is `1` and `d` is `2`.
        for &byte in b"bdd" {
            bench.module.spi_write(&[byte], 16_000, bench.now);
            bench.now += Duration::from_micros(500 + gap);
        }
        bench.wait(10);
        (
            bench.rows().remove(0),
            bench.module.counters().violations.too_fast,
        )
    };
    assert_eq!(send_with_gap(55), ("1dd".into(), 0));
    assert_eq!(send_with_gap(54), ("122".into(), 2));
}

#[test]
fn a_cfa632_has_two_rows_of_sixteen_and_draws_no_big_digit() {
    let mut bench = Bench::new(Setup::new(&CFA632));
    bench.send(b"\x1c\x00\x005a row of sixteenwraps\x11\x10\x00\x11\x00\x02!");
    bench.wait(100);
    assert_eq!(bench.rows(), ["a row of sixteen", "wraps!"]);
    assert_eq!(bench.module.counters().refusals, 2);
}

#[test]
fn a_bar_graph_fills_all_six_pixels_of_a_cell() {
    let mut bench = Bench::new(Setup::new(&CFA634));
    bench.send(&[18, 0, 255, 0, 9, 14, 0]);
    bench.wait(100);
    let glyphs = bench
        .module
        .screen()
        .glyphs
        .map(|glyph| glyph.unwrap().rows()[0]);
    assert_eq!(glyphs[..2], [0b11_1111, 0b11_0000]);
}
