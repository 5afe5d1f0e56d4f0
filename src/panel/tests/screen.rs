//! Text, glyphs and lights: what they cost, and that they come right on a bad line.

use super::*;
use crate::protocol::screen::{Cursor, CursorStyle};

fn text(column: u8, row: u8, codes: &[u8]) -> Command {
    Command::Text {
        column,
        row,
        codes: codes.into(),
    }
}

#[test]
fn a_still_page_sends_no_text_and_under_five_bytes_a_second() {
    for setup in [&CFA533, &CFA633, &CFA635]
        .map(Setup::new)
        .into_iter()
        .chain([early_cfa633()])
    {
        for glyphs in [2, 8] {
            let wanted = status_page(setup.spec, glyphs);
            let mut rig = settled(setup.clone(), &wanted);
            let (bytes, text) = (
                rig.counters().bytes_sent,
                rig.module().counters().text_bytes,
            );
            for _ in 0..300 {
                rig.want(wanted.clone());
                rig.run(secs(1));
            }
            let bytes = rig.counters().bytes_sent - bytes;
            assert!(
                bytes <= 5 * 300,
                "{}, {glyphs} glyphs: {bytes}",
                name(&setup)
            );
            assert_eq!(
                (rig.module().counters().text_bytes, &rig.events[..]),
                (text, &[][..])
            );
        }
    }
}

#[test]
fn checks_ride_on_the_frames_of_a_busy_page() {
    let mut wanted = status_page(&CFA635, 2);
    let mut rig = settled(Setup::new(&CFA635), &wanted);
    let before = rig.wake_ups;
    for second in 0..300 {
        wanted.screen.codes[0][19] = b'1' + (second % 9) as u8;
        rig.want(wanted.clone());
        rig.run(secs(1));
    }
    // One for the frame, one for its acknowledge, and three quarters for the checks' replies.
    assert!(rig.wake_ups - before <= 830, "{}", rig.wake_ups - before);
}

#[test]
fn only_what_changed_is_sent_and_a_newer_frame_replaces_a_waiting_one() {
    let mut rig = settled(
        Setup::new(&CFA635),
        &page(&CFA635, &["CPU 42%", "mem 1.2G"]),
    );
    rig.want(page(&CFA635, &["CPU 99%", "mem 9.9G"]));
    rig.want(page(&CFA635, &["CPU 43%", "mem 1.2G"]));
    rig.run(ms(100));
    assert_eq!(sent(&rig), [text(5, 0, b"3")]);
}

#[test]
fn a_glyph_is_never_shown_in_a_cell_that_was_not_meant_to_have_it() {
    for setup in setups() {
        let (old, new) = (Glyph::new([1; 8]), Glyph::new([2; 8]));
        let frame = |rows: &[&str], glyphs: [Glyph; 2]| {
            let mut wanted = page(setup.spec, rows);
            wanted.screen.glyphs[..2].copy_from_slice(&glyphs.map(Some));
            wanted
        };
        // Slot 0 leaves the screen and slot 1 enters it, and both change.
        let mut rig = settled(setup.clone(), &frame(&["a", "b\0"], [old, old]));
        let after = frame(&["a\x01", "b"], [new, new]);
        rig.want(after.clone());
        let done = rig.wait_for(secs(1), |rig| {
            let screen = rig.module().screen();
            assert!(
                screen.codes[1][1] != 0 || screen.glyphs[0] == Some(old),
                "{}",
                name(&setup)
            );
            assert!(
                screen.codes[0][1] != 1 || screen.glyphs[1] == Some(new),
                "{}",
                name(&setup)
            );
            rig.shows(&after)
        });
        assert!(done.is_some());
    }
}

#[test]
fn whatever_the_last_owner_left_is_undone() {
    use Quirk::*;
    for setup in setups() {
        let quirks = vec![Cursor, Dark, MutedKeys, LiveSlots, Leds];
        let probes = setup.spec.has_probes().into();
        let wanted = status_page(setup.spec, 3);
        let mut rig = settled(
            Setup {
                quirks,
                ..setup.clone().with_probes(probes)
            },
            &wanted,
        );
        assert_eq!(
            rig.wait_for(secs(10), |rig| !rig.shows(&wanted)),
            None,
            "{}",
            name(&setup)
        );
        if setup.spec.has_keypad() {
            rig.apply(Control::Tap(crate::protocol::keys::Key::Up));
            rig.run(ms(300));
            assert_eq!(rig.events.len(), 2, "{}: {:?}", name(&setup), rig.events);
        }
    }
}

#[test]
fn a_cursor_stays_where_it_is_wanted_while_text_changes() {
    for setup in setups() {
        let mut wanted = status_page(setup.spec, 0);
        let cursor = Some(Cursor {
            column: 9,
            row: 1,
            style: CursorStyle::Underline,
        });
        wanted.screen.cursor = cursor;
        let mut rig = settled(setup.clone(), &wanted);
        for rows in [&["other", "text"][..], &[]] {
            wanted = page(setup.spec, rows);
            wanted.screen.cursor = cursor;
            rig.want(wanted.clone());
            rig.run(secs(1));
            assert!(rig.shows(&wanted), "{}", name(&setup));
        }
    }
}

#[test]
fn every_frame_comes_right_at_ten_percent_loss() {
    for setup in packet_setups() {
        let mut rig = Rig::new(setup.clone(), 7);
        rig.apply(Control::Rate(Fault::Loss, 0.1));
        let mut random = 7;
        for frame in 0..40 {
            let wanted = random_page(setup.spec, &mut random);
            rig.want(wanted.clone());
            assert!(
                rig.wait_for(secs(15), |rig| rig.shows(&wanted)).is_some(),
                "{}: frame {frame}",
                name(&setup)
            );
        }
        assert!(rig.counters().timeouts > 10);
        assert_eq!(rig.counters().module_reboots, 0, "{}", name(&setup));
    }
}

#[test]
fn a_late_acknowledge_is_not_taken_for_the_next_commands() {
    let mut rig = settled(Setup::new(&CFA635), &page(&CFA635, &["a", "b"]));
    rig.bench.script(Direction::ToHost, [Some(Fault::Delay)]);
    rig.bench
        .script(Direction::ToModule, [None, Some(Fault::Loss)]);
    let wanted = page(&CFA635, &["x", "y"]);
    rig.want(wanted.clone());
    assert!(rig.wait_for(secs(1), |rig| rig.shows(&wanted)).is_some());
    assert!(matches!(
        sent(&rig)[..3],
        [Command::Text { .. }, Command::Ping(_), Command::Ping(_)]
    ));
}

/// Lets the first of two like commands be acknowledged twice, and loses the second.
fn hide_a_lost_write(rig: &mut Rig, wanted: &Wanted, code: Code) {
    rig.bench
        .script(Direction::ToModule, [None, Some(Fault::Loss)]);
    rig.want(wanted.clone());
    rig.run(ms(30));
    let repeat = Packet::new(crate::protocol::packet::Kind::Reply, code as u8, &[]).unwrap();
    rig.bench.inject(repeat.wire());
    rig.run(ms(500));
}

#[test]
fn a_write_that_a_repeated_acknowledge_hides_is_repaired_within_twelve_seconds() {
    let readable = Setup::new(&CFA635);
    for setup in [readable.clone(), readable.with(Oddity::ConstantGarbage)] {
        let before = status_page(&CFA635, 2);
        let mut other_text = before.clone();
        other_text.screen.codes[1][19] = b'x';
        other_text.screen.codes[3][19] = b'y';
        let mut other_glyphs = before.clone();
        other_glyphs.screen.glyphs[..2].fill(Some(Glyph::new([3; 8])));
        let mut other_leds = before.clone();
        other_leds.leds[3] = Led::AMBER;
        for (wanted, code) in [
            (other_text, Code::Text),
            (other_glyphs, Code::Glyph),
            (other_leds, Code::SetGpio),
        ] {
            let mut rig = settled(setup.clone(), &before);
            rig.run(ms(31_700));
            hide_a_lost_write(&mut rig, &wanted, code);
            // A ping goes between two LED commands, so a loss there cannot be hidden.
            assert_eq!(rig.shows(&wanted), code == Code::SetGpio);
            let repaired = rig.wait_for(ms(11_500), |rig| rig.shows(&wanted));
            assert!(repaired.is_some(), "{}: {code:?}", name(&setup));
        }
    }
}

#[test]
fn a_flood_of_frames_starves_no_row_and_no_probe() {
    for setup in setups() {
        let probes = if setup.spec.has_probes() { 4 } else { 0 };
        let mut rig = Rig::new(setup.clone().with_probes(probes), 1);
        for frame in 0..1000 {
            let row = char::from(b'A' + (frame % 23) as u8).to_string().repeat(20);
            let wanted = page(setup.spec, &[&row, &row, &row, &row]);
            rig.want(Wanted {
                backlight: percent(30),
                temperatures: true,
                ..wanted
            });
            rig.run(ms(4));
        }
        let module = rig.module();
        assert!(
            module
                .rows()
                .iter()
                .all(|row| row.bytes().all(|code| code.is_ascii_uppercase()))
        );
        assert_eq!(module.backlight(), percent(30), "{}", name(&setup));
        let read = rig
            .events
            .iter()
            .any(|event| matches!(event, LinkEvent::Temperature { .. }));
        assert_eq!(read, probes > 0, "{}", name(&setup));
    }
}

#[test]
fn a_bridge_passes_answers_on_at_once_only_while_someone_is_at_the_keys() {
    let setup = Setup {
        bridge: true,
        ..Setup::new(&CFA635)
    };
    let mut rig = settled(setup, &status_page(&CFA635, 0));
    assert!(!rig.bench.is_latency_low());
    let mut times = Vec::new();
    for letter in 'a'..='k' {
        let pressed = rig.now();
        rig.apply(Control::Tap(crate::protocol::keys::Key::Right));
        rig.wait_for(secs(1), |rig| !rig.events.is_empty()).unwrap();
        let row = letter.to_string().repeat(20);
        let wanted = page(&CFA635, &[&row, &row, &row, &row]);
        rig.want(wanted.clone());
        rig.wait_for(secs(1), |rig| rig.shows(&wanted)).unwrap();
        times.push(rig.now() - pressed);
        rig.run(ms(703));
        rig.events.clear();
    }
    times.sort();
    assert!(times[times.len() / 2] <= ms(25), "{times:?}");
    assert!(rig.bench.is_latency_low());
    rig.run(secs(34));
    assert!(!rig.bench.is_latency_low());
}
