//! The module that cannot answer.

use super::*;
use crate::panel::port::Host;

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
fn a_reset_or_lost_bytes_heal_within_thirty_seconds() {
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
fn an_argument_of_nine_is_never_followed_by_the_code_that_saves() {
    use crate::protocol::control::Control::{Backlight, CursorStyle};
    let (now, mut effects) = (
        std::time::Instant::now(),
        crate::panel::effects::Effects::default(),
    );
    let mut pacer = crate::panel::stream::Pacer::start(None, now, &mut effects);
    pacer.push(Backlight(percent(9)));
    pacer.push(CursorStyle(crate::protocol::screen::CursorStyle::Underline));
    pacer.pump(now + secs(1), &mut effects);
    assert_eq!(
        effects.ops.last(),
        Some(&crate::panel::effects::Op::Write(vec![14, 9, 20, 5]))
    );
}

#[test]
fn the_last_words_have_left_the_port_when_it_closes() {
    for setup in cfa634s() {
        let mut rig = settled(setup.clone(), &status_page(&CFA634, 8));
        let last = page(&CFA634, &["Monitoring stopped"]);
        assert_eq!(rig.finish(Some(last.clone()), secs(2)), Ok(()));
        assert!(rig.shows(&last), "{}", name(&setup));
    }
}
