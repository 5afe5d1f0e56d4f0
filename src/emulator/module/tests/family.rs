//! What sets the CFA631, the CFA635's editions, the CFA735 and the CFA835 apart.

use super::*;
use crate::emulator::Quirk;
use crate::emulator::record::Cause;
use crate::protocol::model::{
    CFA631, CFA631_SCAB, CFA635, CFA635_CDC, CFA635_SCAB, CFA735, CFA835,
};

#[test]
fn a_cfa631_has_four_keys_with_codes_and_masks_of_their_own() {
    let mut bench = Bench::new(Setup::new(&CFA631));
    for key in ["up", "enter", "down", "exit"] {
        bench.control(&format!("tap {key}"));
    }
    assert_eq!(bench.sent_data().concat(), [13, 17, 14, 18, 15, 19, 16, 20]);
    assert_eq!(bench.ask(24, &[]).unwrap(), [0, 0x0f, 0x0f]);
    assert_eq!(bench.ask(23, &[0x3f, 0x3f]), None);
    bench.tell(23, &[0x04, 0]);
    bench.control("tap exit");
    bench.control("tap down");
    assert_eq!(bench.sent_data(), [[15]]);
    assert_eq!(bench.ask(30, &[]).unwrap()[5..7], [0x04, 0]);
    let error = bench.module.apply("tap left".parse().unwrap(), bench.now);
    assert_eq!(error.unwrap_err().to_string(), "the CFA631 has no left key");
}

#[test]
fn stored_key_legends_cover_three_columns_and_six_glyphs_until_turned_off() {
    let mut bench = Bench::new(Setup {
        quirks: vec![Quirk::KeyLegends],
        ..Setup::new(&CFA631)
    });
    bench.tell(6, &[]);
    bench.tell(9, &[7, 63, 63, 63, 63, 63, 63, 63, 63]);
    bench.tell(31, b"\0\0\x07bcdefghijklmnopqrst");
    assert_eq!(
        bench.rows(),
        [" bcdefghijklmnopq↑ ✓", "                 ↓ ✗"]
    );
    bench.tell(32, &[0]);
    assert_eq!(bench.rows(), ["█bcdefghijklmnopqrst", ""]);
    assert_eq!(bench.ask(32, &[1, 0, 0, 0, 10]), None);
    bench.control("reboot");
    assert!(bench.rows()[1].ends_with("↓ ✗"));
}

#[test]
fn without_a_scab_fan_reports_are_refused_as_a_real_cfa635_was_seen_to() {
    let mut bench = Bench::new(Setup::new(&CFA635));
    bench.send(&command(16, &[1]));
    assert_eq!(bench.sent()[0].wire(), [0xd0, 0x00, 0x7c, 0x50]);
    assert_eq!(bench.ask(18, &[0]), None);
}

#[test]
fn with_a_scab_a_probe_reports_as_a_real_one_was_seen_to_and_fans_have_a_failsafe() {
    for spec in [&CFA635_SCAB, &CFA631_SCAB] {
        let mut bench = Bench::new(Setup::new(spec).with_probes(1).with_fans(1));
        bench.control("probe 1 23.375");
        bench.tell(19, &[1, 0, 0, 0]);
        bench.tell(25, &[1, 8]);
        bench.tell(17, &[30; 4]);
        bench.wait(2000);
        assert_eq!(
            bench.sent()[1].wire(),
            [0x82, 0x04, 0x00, 0x76, 0x01, 0x01, 0x3b, 0x89]
        );
        assert_eq!(bench.ask(27, &[]).unwrap(), [100, 30, 30, 30, 1]);
    }
}

#[test]
fn a_bare_cfa635_has_a_watchdog_and_no_automatic_polarity() {
    let mut bench = Bench::new(Setup::new(&CFA635));
    bench.tell(28, &[0x21]);
    assert_eq!(bench.ask(30, &[]).unwrap()[7], 0x20);
    bench.tell(29, &[1]);
    bench.wait(1000);
    assert_eq!(bench.events(), [Event::HostReset(Cause::Watchdog)]);
}

#[test]
fn a_cdc_cfa635_has_a_keypad_light_and_ignores_a_new_baud_rate() {
    let mut bench = Bench::new(Setup::new(&CFA635_CDC));
    bench.tell(14, &[50, 20]);
    assert_eq!(bench.module.keypad_light().get(), 20);
    bench.tell(33, &[0]);
    assert_eq!(bench.module.baud(), 115_200);
    assert_eq!(bench.ask(29, &[1]), None);
}

#[test]
fn a_cfa735_gives_its_version_for_a_zero_byte() {
    let mut bench = Bench::new(Setup::new(&CFA735));
    assert!(bench.ask(1, &[0]).unwrap().starts_with(b"CFA735:"));
    assert_eq!(bench.ask(33, &[1]), None);
}

#[test]
fn a_cfa835_reads_back_text_glyphs_and_settings() {
    let mut bench = Bench::new(Setup::new(&CFA835));
    bench.tell(31, b"\x10\x03tail");
    bench.tell(9, &[1, 63, 1, 2, 3, 4, 5, 6, 7]);
    bench.tell(14, &[40, 10]);
    assert_eq!(bench.ask(32, &[15, 3, 5]).unwrap(), b" tail");
    assert_eq!(bench.ask(32, &[15, 3, 6]), None);
    assert_eq!(bench.ask(9, &[1]).unwrap(), [1, 63, 1, 2, 3, 4, 5, 6, 7]);
    assert_eq!(bench.ask(13, &[]).unwrap(), [127]);
    assert_eq!(bench.ask(14, &[]).unwrap(), [40, 10]);
    assert_eq!(bench.ask(23, &[]).unwrap(), [0x3f, 0x3f]);
}

#[test]
fn a_cfa835_says_why_it_refuses() {
    let mut bench = Bench::new(Setup::new(&CFA835));
    for (code, data, reason) in [(10, &[0x80][..], 2), (30, &[], 2), (3, &[], 3)] {
        bench.send(&command(code, data));
        assert_eq!(
            bench.sent(),
            [Packet::new(Kind::Refusal, code, &[1, reason]).unwrap()]
        );
    }
}

#[test]
fn the_other_models_reboot_only_reloads_a_cfa835s_boot_state() {
    let mut bench = Bench::new(Setup::new(&CFA835));
    bench.tell(6, &[]);
    bench.tell(5, &[8, 18, 99]);
    assert_eq!(bench.rows()[2].trim(), "CFA835 emulator");
    assert_eq!(bench.events(), []);
    bench.tell(5, &[8, 25, 48]);
    assert_eq!(bench.events(), [Event::Rebooted]);
}
