//! Modules and lines that are odd for good, rather than now and then.

use super::safety::{cfa633, cooling, is_exposed, powers};
use super::*;
use crate::protocol::keys::{Key, KeyEvent};
use crate::protocol::packet::Kind;

#[test]
fn a_line_that_is_always_late_still_gets_its_text_its_feeds_and_its_disarming() {
    for (lag, fan) in [(245, 30), (320, 100), (500, 100), (900, 100)] {
        let mut rig = Rig::new(cfa633(), 1);
        let mut wanted = cooling(&rig, secs(600));
        rig.want(wanted.clone());
        rig.run(secs(2));
        rig.bench.lag(ms(lag));
        assert_eq!(rig.wait_for(secs(90), is_exposed), None, "{lag} ms");
        wanted.screen.codes[0][0] = b'X';
        rig.want(wanted.clone());
        // At the worst, feeding leaves the line next to no time for anything else.
        assert!(
            lag > 500
                || rig
                    .wait_for(ms(lag) * 12, |rig| rig.shows(&wanted))
                    .is_some(),
            "{lag} ms"
        );
        assert_eq!(
            (powers(&rig)[0], rig.module().counters().host_resets),
            (fan, 0),
            "{lag} ms"
        );
        assert_eq!(rig.finish(None, secs(5)), Ok(()), "{lag} ms");
    }
}

#[test]
fn a_module_that_is_late_from_the_start_is_found() {
    let mut rig = Rig::new(Setup::new(&CFA635), 1);
    let mut wanted = status_page(&CFA635, 0);
    rig.bench.lag(ms(400));
    rig.want(wanted.clone());
    assert!(rig.wait_for(secs(30), |rig| rig.shows(&wanted)).is_some());
    rig.bench.lag(ms(900));
    rig.run(secs(60));
    wanted.screen.codes[0][0] = b'X';
    rig.want(wanted.clone());
    assert!(
        rig.wait_for(secs(10), |rig| rig.shows(&wanted)).is_some(),
        "checks leave time for text"
    );
}

#[test]
fn a_command_that_is_never_answered_is_done_without() {
    for code in [
        Code::ReadMemory,
        Code::ReadFans,
        Code::ReadStatus,
        Code::ReadDowId,
        Code::LiveSlot,
    ] {
        let mut rig = Rig::new(cfa633(), 1);
        rig.bench
            .intercept(move |command| (command.code() == code as u8).then(Vec::new));
        let mut wanted = cooling(&rig, secs(600));
        rig.want(wanted.clone());
        rig.run(secs(6));
        assert!(rig.shows(&wanted) && powers(&rig)[0] == 30, "{code:?}");
        wanted.screen.codes[0][0] = b'X';
        assert_eq!(
            rig.finish(Some(wanted.clone()), secs(1)),
            Ok(()),
            "{code:?}"
        );
        assert!(rig.shows(&wanted), "{code:?}");
    }
}

#[test]
fn a_key_stays_held_if_the_module_never_admits_to_any() {
    let mut rig = settled(Setup::new(&CFA633), &status_page(&CFA633, 0));
    rig.bench
        .answer_instead(Packet::new(Kind::Reply, Code::PollKeys as u8, &[0; 3]).unwrap());
    rig.apply(Control::Press(Key::Down));
    rig.run(secs(2));
    assert_eq!(rig.events, [LinkEvent::Key(KeyEvent::Pressed(Key::Down))]);
}

#[test]
fn a_restart_that_spares_the_glyph_memory_is_noticed() {
    for (spec, delay) in [&CFA533, &CFA633, &CFA635]
        .into_iter()
        .flat_map(|spec| [0, 1100, 2300, 7000].map(|delay| (spec, delay)))
    {
        let (mut rig, wanted) = (Rig::new(Setup::new(spec), 1), status_page(spec, 0));
        let mut glyphs = [0; 64];
        rig.bench
            .intercept(move |packet| match Command::decode(packet, spec) {
                Ok(Command::Glyph { slot, rows }) => {
                    glyphs[usize::from(slot) * 8..][..8].copy_from_slice(&rows);
                    None
                }
                Ok(Command::ReadMemory {
                    address: address @ 0x40..0x80,
                }) => {
                    let data = [&[address], &glyphs[usize::from(address - 0x40)..][..8]].concat();
                    Packet::new(Kind::Reply, packet.code(), &data).map(|reply| reply.wire().into())
                }
                _ => None,
            });
        rig.want(wanted.clone());
        rig.run(secs(2) + ms(delay));
        rig.apply(Control::Reboot);
        assert!(
            rig.wait_for(secs(5), |rig| rig.shows(&wanted)).is_some(),
            "{} after {delay} ms",
            spec.label
        );
        assert!(rig.events.contains(&LinkEvent::Rebooted));
    }
}

#[test]
fn probes_beyond_an_empty_index_are_found() {
    let mut rig = Rig::new(Setup::new(&CFA633).with_probes(3), 1);
    let empty = Packet::new(
        Kind::Reply,
        Code::ReadDowId as u8,
        &[1, 0, 0, 0, 0, 0, 0, 0, 0],
    )
    .unwrap();
    rig.bench.intercept(move |asked| {
        (asked.code() == empty.code() && asked.data() == [1]).then(|| empty.wire().into())
    });
    rig.want(status_page(&CFA633, 0));
    rig.run(secs(2));
    assert!(
        rig.events
            .iter()
            .any(|event| matches!(event, LinkEvent::Probes(probes) if probes.len() == 2))
    );
}

#[test]
fn harmless_oddities_cause_no_restart_no_resend_and_no_false_reading() {
    let cases = [
        Setup::new(&CFA533_I2C).with(Oddity::UnmarkedI2cReplies),
        Setup::new(&CFA533).with(Oddity::LinkedContrast),
        Setup::new(&CFA533_I2C).with(Oddity::LinkedContrast),
        Setup::new(&CFA635).with(Oddity::UnaskedReports),
        Setup::new(&CFA633)
            .with_fans(4)
            .with_probes(2)
            .with(Oddity::UnaskedReports),
        Setup::new(&CFA635).with(Oddity::Enclosed),
    ];
    for setup in cases {
        let wanted = Wanted {
            contrast: 20,
            ..status_page(setup.spec, 2)
        };
        let mut rig = settled(setup.clone(), &wanted);
        let text_bytes = rig.module().counters().text_bytes;
        rig.run(secs(60));
        assert_eq!(rig.events, [], "{}", name(&setup));
        assert_eq!(
            rig.module().counters().text_bytes,
            text_bytes,
            "{}",
            name(&setup)
        );
        assert!(rig.counters().timeouts <= 1, "{}", name(&setup));
    }
}

#[test]
fn a_module_that_drops_packets_under_load_still_gets_each_page() {
    let mut rig = Rig::new(Setup::new(&CFA635).with(Oddity::LosesPacketsUnderLoad), 1);
    let mut random = 1;
    for _ in 0..100 {
        let wanted = random_page(&CFA635, &mut random);
        rig.want(wanted.clone());
        assert!(rig.wait_for(secs(3), |rig| rig.shows(&wanted)).is_some());
    }
    assert!(rig.counters().timeouts > 0);
    assert_eq!((rig.counters().module_reboots, problems(&rig)), (0, vec![]));
}
