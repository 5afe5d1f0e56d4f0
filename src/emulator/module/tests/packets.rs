use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::emulator::{Oddity, Quirk};
use crate::protocol::model::{CFA533, CFA633, CFA635, SPECS};
use crate::protocol::screen::{CursorStyle, Led};

#[test]
fn a_cfa635_answers_as_a_real_one_was_seen_to() {
    let mut bench = Bench::new(Setup::new(&CFA635));
    assert_eq!(
        bench.ask(30, &[]).unwrap(),
        [0, 0, 0, 0, 0, 0x3f, 0x3f, 0, 0, 1, 1, 1, 1, 0x78, 0x64]
    );
    assert_eq!(bench.ask(3, &[]).unwrap(), [0xff; 16]);
    assert_eq!(bench.ask(1, &[]).unwrap(), b"CFA635:h1.1,v1.6");
    assert_eq!(bench.ask(14, &[50, 50]), None);
    bench.control("tap enter");
    let wire: Vec<u8> = bench
        .sent()
        .iter()
        .flat_map(|packet| packet.wire().to_vec())
        .collect();
    assert_eq!(
        wire,
        [0x80, 0x01, 0x05, 0x55, 0x84, 0x80, 0x01, 0x0b, 0x2b, 0x6d]
    );
}

#[test]
fn text_glyphs_and_leds_are_shown_and_can_be_read_back() {
    let mut bench = Bench::new(Setup::new(&CFA635));
    bench.tell(6, &[]);
    bench.tell(9, &[2, 24, 24, 24, 24, 24, 24, 24, 24]);
    bench.tell(31, b"\x0f\x02a\x02\x0a\xa0cut off");
    bench.tell(34, &[12, 100]);
    assert_eq!(bench.rows(), ["", "", "               a▍▍@c", ""]);
    assert_eq!(
        bench.module.leds(),
        [Led::RED, Led::OFF, Led::OFF, Led::OFF]
    );
    assert_eq!(bench.ask(10, &[0xce]).unwrap(), b"\xce a\x02\x0a\xa0c  ");
    assert_eq!(
        bench.ask(10, &[0x50]).unwrap(),
        [0x50, 24, 24, 24, 24, 24, 24, 24, 24]
    );
    assert_eq!(
        (bench.ask(7, &[b' '; 16]), bench.ask(31, b"\x14\x00x")),
        (None, None)
    );
    assert_eq!(bench.module.counters().refusals, 2);
}

#[test]
fn the_controller_can_be_written_directly() {
    let mut bench = Bench::new(Setup::new(&CFA533));
    for (register, value) in [(1, 0x01), (1, 0xc2), (0, b'h'), (0, b'i'), (1, 0x18)] {
        bench.tell(22, &[register, value]);
    }
    assert_eq!(bench.rows(), ["", " hi"]);
    bench.tell(22, &[1, 0x08]);
    assert_eq!(bench.rows(), ["", ""]);
}

#[test]
fn early_firmware_knows_only_whole_lines() {
    let mut bench = Bench::new(Setup {
        early_firmware: true,
        ..Setup::new(&CFA633)
    });
    bench.send(&command(31, b"\0\0x"));
    assert_eq!(bench.sent()[0].wire(), [0xdf, 0x00, 0xb4, 0xd3]);
    bench.tell(8, b"0123456789abcdef");
    assert_eq!(bench.ask(10, &[0xc0]).unwrap(), b"01234567");
    assert!(bench.ask(30, &[]).unwrap().len() < 15);
}

#[test]
fn a_reboot_is_deaf_then_acknowledged_and_restores_only_what_was_stored() {
    let mut bench = Bench::new(Setup::new(&CFA633));
    bench.tell(7, b"stored          ");
    bench.tell(2, &[7; 16]);
    bench.tell(4, &[]);
    bench.tell(7, b"lost            ");
    bench.tell(16, &[15]);
    bench.send(&command(5, &[8, 18, 99]));
    bench.wait(1999);
    bench.send(&command(0, &[]));
    assert_eq!(bench.sent(), []);
    bench.wait(1);
    assert_eq!(bench.sent(), [Packet::new(Kind::Reply, 5, &[]).unwrap()]);
    assert_eq!(bench.rows()[0], "stored");
    assert_eq!(bench.ask(30, &[]).unwrap()[0], 0);
    assert_eq!(bench.ask(3, &[]).unwrap(), [7; 16]);
    assert_eq!(bench.module.counters().flash_writes, 2);
}

#[test]
fn a_serial_cfa533_and_a_cfa635_acknowledge_a_reboot_before_it() {
    for spec in [&CFA533, &CFA635] {
        let mut bench = Bench::new(Setup::new(spec));
        bench.tell(5, &[8, 18, 99]);
        assert!(!bench.module.is_listening());
        bench.wait(3000);
        assert_eq!(
            (bench.sent(), bench.events()),
            (vec![], vec![Event::Rebooted])
        );
    }
}

#[test]
fn fine_contrast_ignores_its_first_byte() {
    let mut bench = Bench::new(Setup::new(&CFA533));
    bench.tell(13, &[255, 120]);
    let status = bench.ask(30, &[]).unwrap();
    assert_eq!(
        (status[9], status[13], bench.ask(13, &[0, 201])),
        (120, 16, None)
    );
}

#[test]
fn a_command_that_comes_while_flash_is_written_is_lost() {
    let mut bench = Bench::new(Setup::new(&CFA635));
    bench.send(&[command(4, &[]), command(0, &[])].concat());
    bench.wait(1000);
    assert_eq!(
        (
            bench.sent().len(),
            bench.module.counters().violations.overruns
        ),
        (1, 4)
    );
}

#[test]
fn a_previous_owners_boot_state_comes_back_after_every_reboot() {
    let quirks = vec![Quirk::Cursor, Quirk::MutedKeys, Quirk::LiveSlots];
    let mut bench = Bench::new(Setup {
        quirks,
        ..Setup::new(&CFA633).with_fans(1)
    });
    bench.tell(12, &[0]);
    bench.control("reboot");
    bench.wait(2000);
    bench.tell(6, &[]);
    bench.control("tap up");
    bench.wait(1000);
    assert_eq!(bench.sent(), []);
    assert_eq!(bench.rows(), ["           ERROR", "            3000"]);
    assert_eq!(
        bench.module.screen().cursor.unwrap().style,
        CursorStyle::BlinkingBlock
    );
    assert_eq!(bench.ask(24, &[]).unwrap(), [0, 1, 1]);
    assert_eq!(bench.ask(24, &[]).unwrap(), [0, 0, 0]);
}

#[test]
fn at_low_voltage_the_lcd_reads_and_stores_as_garbage() {
    let mut bench = Bench::new(Setup {
        low_voltage: true,
        ..Setup::new(&CFA533)
    });
    bench.tell(7, b"0123456789abcdef");
    assert_ne!(bench.ask(10, &[0x80]).unwrap()[1..], *b"01234567");
    bench.tell(4, &[]);
    assert_eq!(bench.rows()[0], "0123456789abcdef");
    bench.control("reboot");
    assert_ne!(bench.rows()[0], "0123456789abcdef");
}

#[test]
fn a_pulled_up_pin_remembers_a_short_pulse_until_it_is_read() {
    let mut bench = Bench::new(Setup::new(&CFA533));
    bench.tell(34, &[0, 100, 0b1011]);
    bench.ask(35, &[0]);
    bench.control("gpio 0 low");
    bench.control("gpio 0 float");
    assert_eq!(bench.ask(35, &[0]).unwrap(), [0, 0b111, 100, 0b1011]);
    assert_eq!(bench.ask(35, &[0]).unwrap(), [0, 0b001, 100, 0b1011]);
}

proptest! {
    #![proptest_config(crate::testing::seeded(64))]

    #[test]
    fn after_any_traffic_a_module_can_be_brought_back(
        steps in vec((0..37u8, prop_oneof![vec(0..6u8, 0..8), vec(any::<u8>(), 0..=22)], any::<bool>(), 0..300u64), 0..80),
        oddities in vec(prop::sample::select(&Oddity::ALL[..]), 0..4),
    ) {
        for spec in SPECS {
            let mut setup = Setup::new(spec).with_probes(if spec.has_probes() { 3 } else { 0 });
            setup.oddities.clone_from(&oddities);
            let mut bench = Bench::new(setup);
            for (code, data, framed, pause) in &steps {
                let bytes = if *framed { command(*code, data) } else { [&[*code][..], data].concat() };
                bench.send(&bytes);
                let _ = bench.module.i2c_write(0x2a, &bytes, bench.now);
                bench.wait(*pause);
                prop_assert_eq!(bench.module.rows().len(), spec.size.rows);
                prop_assert!(bench.module.next_deadline().is_none_or(|due| due >= bench.now));
            }
            bench.control("reboot");
            bench.wait(2000);
            prop_assert!(bench.module.is_listening());
        }
    }
}
