//! The modules that cannot answer.

use super::*;
use crate::panel::port::Host;
use crate::protocol::screen::{Cursor, CursorStyle};

fn cfa634s() -> impl Iterator<Item = Setup> {
    let bauds = CFA634.bauds.iter().map(|&baud| Setup {
        baud,
        ..Setup::new(&CFA634)
    });
    bauds.chain([Bus::I2c, Bus::Spi].map(|bus| Setup {
        bus,
        ..Setup::new(&CFA634)
    }))
}

#[test]
fn any_frame_is_shown_as_it_is_and_never_overruns_the_buffer() {
    for setup in cfa634s() {
        let mut rig = Rig::new(setup.clone(), 1);
        let mut random = 1;
        for frame in 0..60 {
            let mut wanted = random_page(&CFA634, &mut random);
            if frame < 4 {
                // Codes 8 to 15 show the glyphs again, and read back as 0 to 7.
                let codes = (16..=255).cycle().skip(80 * frame);
                wanted
                    .screen
                    .codes
                    .as_flattened_mut()
                    .iter_mut()
                    .zip(codes)
                    .for_each(|(cell, code)| *cell = code);
            }
            rig.want(wanted.clone());
            assert!(
                rig.wait_for(secs(3), |rig| rig.shows(&wanted)).is_some(),
                "{}: {frame}",
                name(&setup)
            );
        }
        let counters = rig.module().counters().clone();
        assert_eq!(
            (counters.violations, counters.refusals, counters.commands[9]),
            (Violations::default(), 0, 0)
        );
    }
}

#[test]
fn a_still_page_costs_under_ten_bytes_a_second_and_never_flickers() {
    let wanted = status_page(&CFA634, 8);
    let mut rig = settled(Setup::new(&CFA634), &wanted);
    let before = rig.counters().bytes_sent;
    assert_eq!(rig.wait_for(secs(300), |rig| !rig.shows(&wanted)), None);
    assert!(
        rig.counters().bytes_sent - before <= 3000,
        "{}",
        rig.counters().bytes_sent - before
    );
}

#[test]
fn a_reset_or_lost_bytes_are_repaired_within_thirty_seconds() {
    for setup in setups().filter(|setup| setup.spec == &CFA634) {
        for ticking in [false, true] {
            let mut wanted = Wanted {
                backlight: percent(30),
                contrast: 50,
                ..status_page(&CFA634, 8)
            };
            let mut rig = settled(setup.clone(), &wanted);
            for round in 0..24 {
                let fault = if round % 2 == 0 {
                    Control::Reboot
                } else {
                    Control::Rate(Fault::Loss, 0.2)
                };
                rig.apply(fault);
                rig.run(ms(if round % 2 == 0 { 500 } else { 7100 }));
                rig.apply(Control::Rate(Fault::Loss, 0.0));
                for second in 0..59 {
                    if ticking && second % 2 == 0 {
                        wanted.screen.codes[3][19] = b'A' + second / 2;
                        rig.want(wanted.clone());
                    }
                    rig.run(ms(499));
                }
                assert!(
                    rig.shows(&wanted),
                    "{}, round {round}: {:?}",
                    name(&setup),
                    rig.module().rows()
                );
            }
        }
    }
}

#[test]
fn a_half_sent_command_is_ended_without_harm() {
    let halves: [&[u8]; 9] = [
        &[9],
        &[9, 2],
        &[9, 3],
        &[9, 4],
        &[25],
        &[25, 1, 0],
        &[26],
        &[30, 0],
        &[18, 0],
    ];
    for half in halves {
        let bench = Bench::new(Setup::new(&CFA634), 1);
        bench.open(&bench.device()).unwrap().write(half).unwrap();
        let mut rig = Rig::on(
            bench.clone(),
            Target {
                device: bench.device(),
                model: Some(Model::Cfa634),
                ..Target::default()
            },
        );
        let wanted = status_page(&CFA634, 8);
        rig.want(wanted.clone());
        assert!(
            rig.wait_for(ms(500), |rig| rig.shows(&wanted)).is_some(),
            "{half:?}"
        );
        let counters = rig.module().counters().clone();
        assert_eq!(
            (counters.flash_writes, counters.reboots),
            (0, 0),
            "{half:?}"
        );
        // The emulator counts a setting that it does not take as a refusal.
        assert!(half[0] != 9 || counters.refusals == 1, "{half:?}");
    }
}

#[test]
fn the_last_screen_has_left_the_port_when_it_closes() {
    for setup in cfa634s() {
        let mut rig = settled(setup.clone(), &status_page(&CFA634, 8));
        let last = page(&CFA634, &["Monitoring stopped"]);
        assert_eq!(rig.finish(Some(last.clone()), secs(2)), Ok(()));
        assert!(rig.shows(&last), "{}", name(&setup));
    }
}

#[test]
fn the_byte_that_reaches_the_stored_settings_is_never_sent() {
    for spec in [&CFA632, &CFA634] {
        let mut rig = Rig::new(Setup::new(spec), 1);
        rig.bench.take_written();
        let mut random = 1;
        for frame in 0..100 {
            let mut wanted = random_page(spec, &mut random);
            wanted.backlight = percent(frame % 12);
            wanted.contrast = frame % 11;
            wanted.screen.glyphs[0] = Some(Glyph::with_width([9, 5, 9, 3, 2, 9, frame % 64, 9], 6));
            wanted.screen.cursor = Some(Cursor {
                column: frame % 16,
                row: 1,
                style: CursorStyle::Underline,
            });
            rig.want(wanted.clone());
            rig.run(ms(400));
            assert!(rig.shows(&wanted), "{}, frame {frame}", spec.label);
        }
        for (_, bytes) in rig.bench.take_written() {
            assert!(!bytes.contains(&9), "{bytes:?}");
        }
    }
}

#[test]
fn a_one_off_argument_of_nine_is_never_followed_by_the_code_that_saves() {
    use crate::protocol::control::Control::{Backlight, CursorStyle as Style};
    let bench = Bench::new(Setup::new(&CFA634), 1);
    let target = Target {
        model: Some(Model::Cfa634),
        ..port_of(&bench)
    };
    let mut session = crate::panel::session::Session::open_on(bench.clone(), &target).unwrap();
    bench.take_written();
    session
        .send(&[Backlight(percent(9)), Style(CursorStyle::Underline)])
        .unwrap();
    assert_eq!(bench.take_written()[0].1, [14, 9, 20, 5]);
}

#[test]
fn a_page_is_right_whatever_the_firmware_makes_of_a_raw_cell() {
    const DEGREE: u8 = 128;
    for spec in [&CFA632, &CFA634] {
        for oddity in [
            Oddity::RawCellNotCounted,
            Oddity::RawCellOverwritten,
            Oddity::Version2,
        ] {
            let mut rig = Rig::new(Setup::new(spec).with(oddity), 1);
            for column in 0..spec.size.columns {
                let mut wanted = status_page(spec, 0);
                for row in &mut wanted.screen.codes[..spec.size.rows] {
                    row[column] = DEGREE;
                    row[..spec.size.columns].rotate_left(column % 3);
                }
                rig.want(wanted.clone());
                rig.run(secs(1));
                assert!(rig.shows(&wanted), "{}, {oddity:?}, {column}", spec.label);
            }
        }
    }
}

#[test]
fn spi_finds_its_bytes_again_after_a_spike_on_the_clock() {
    let setup = Setup {
        bus: Bus::Spi,
        ..Setup::new(&CFA634)
    };
    let mut rig = settled(setup, &status_page(&CFA634, 0));
    rig.apply(Control::SpiSlip);
    let wanted = page(&CFA634, &["other", "text"]);
    rig.want(wanted.clone());
    assert!(rig.wait_for(secs(30), |rig| rig.shows(&wanted)).is_some());
    assert_eq!(rig.module().counters().violations.too_fast, 0);
}
