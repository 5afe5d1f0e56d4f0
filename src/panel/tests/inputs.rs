//! Keys, probes and tachometers.

use super::*;
use crate::emulator::AttachedProbe;
use crate::protocol::keys::KeyEvent::{Pressed, Released};
use crate::protocol::keys::{Key, KeyEvent};
use crate::protocol::units::{RomId, Temperature};

fn attached(id: RomId, celsius: f64) -> AttachedProbe {
    AttachedProbe { id, celsius }
}

fn keys(rig: &mut Rig) -> Vec<KeyEvent> {
    rig.events
        .drain(..)
        .filter_map(|event| {
            if let LinkEvent::Key(key) = event {
                Some(key)
            } else {
                None
            }
        })
        .collect()
}

fn readings(rig: &mut Rig) -> Vec<(RomId, Option<Temperature>)> {
    let reading = |event| match event {
        LinkEvent::Temperature { probe, reading } => Some((probe, reading)),
        _ => None,
    };
    rig.events.drain(..).filter_map(reading).collect()
}

fn reading_probes(spec: &'static Spec) -> Wanted {
    Wanted {
        temperatures: true,
        ..status_page(spec, 2)
    }
}

#[test]
fn a_key_is_passed_on_as_it_arrives_even_while_an_answer_is_awaited() {
    let mut rig = settled(Setup::new(&CFA635), &status_page(&CFA635, 0));
    rig.bench.script(Direction::ToModule, [Some(Fault::Loss)]);
    rig.want(page(&CFA635, &["other"]));
    rig.run(ms(10));
    rig.apply(Control::Press(Key::Right));
    assert!(rig.wait_for(ms(1), |rig| !rig.events.is_empty()).is_some());
    assert_eq!(keys(&mut rig), [Pressed(Key::Right)]);
}

#[test]
fn a_key_behind_noise_comes_out_when_the_line_goes_quiet() {
    let mut rig = settled(Setup::new(&CFA635), &status_page(&CFA635, 0));
    rig.bench.inject(&[0x5f, 20]);
    rig.apply(Control::Press(Key::Up));
    rig.run(ms(60));
    assert_eq!(
        (keys(&mut rig), rig.counters().noise_bytes >= 2),
        (vec![Pressed(Key::Up)], true)
    );
}

#[test]
fn a_key_is_neither_doubled_nor_left_held() {
    let mut rig = settled(Setup::new(&CFA635), &status_page(&CFA635, 0));
    rig.bench.script(
        Direction::ToHost,
        [Some(Fault::Duplicate), Some(Fault::Loss)],
    );
    rig.apply(Control::Tap(Key::Up));
    rig.run(ms(400));
    assert_eq!(keys(&mut rig), [Pressed(Key::Up), Released(Key::Up)]);

    rig.bench
        .script(Direction::ToHost, [Some(Fault::Duplicate)]);
    for key in [Key::Enter, Key::Enter, Key::Exit] {
        rig.apply(Control::Tap(key));
        rig.run(ms(100));
        assert_eq!(keys(&mut rig), [Pressed(key), Released(key)]);
    }

    rig.apply(Control::Press(Key::Down));
    rig.run(secs(2));
    assert_eq!(keys(&mut rig), [Pressed(Key::Down)]);
    rig.apply(Control::Unplug { keep_power: false });
    rig.run(ms(10));
    assert_eq!(keys(&mut rig), [Released(Key::Down)]);
}

#[test]
fn on_i2c_no_tap_is_lost_or_doubled_and_none_from_before_counts() {
    let mut rig = Rig::new(Setup::new(&CFA533_I2C), 3);
    rig.apply(Control::Tap(Key::Enter));
    rig.want(status_page(&CFA533_I2C, 0));
    rig.run(secs(5));
    assert_eq!(keys(&mut rig), []);
    rig.apply(Control::Rate(Fault::Damage, 0.1));
    for tap in 0..200 {
        rig.apply(Control::Tap(Key::Left));
        rig.run(ms(if tap % 10 == 0 { 4001 } else { 601 }));
        assert_eq!(
            keys(&mut rig),
            [Pressed(Key::Left), Released(Key::Left)],
            "tap {tap}"
        );
    }
}

#[test]
fn on_i2c_keys_are_polled_quickly_only_while_someone_types() {
    let mut rig = settled(Setup::new(&CFA533_I2C), &status_page(&CFA533_I2C, 0));
    let polls = |rig: &mut Rig| {
        let before = count(rig, Code::PollKeys);
        rig.run(secs(2));
        count(rig, Code::PollKeys) - before
    };
    assert!(polls(&mut rig) <= 10);
    rig.apply(Control::Tap(Key::Up));
    assert!(polls(&mut rig) >= 60);
}

#[test]
fn only_thermometers_are_listed_and_only_when_wanted_are_they_read() {
    for spec in [&CFA533, &CFA533_I2C, &CFA633] {
        let converter = RomId([0x20, 0, 0, 0, 0, 0, 0, 1]);
        let probes = vec![
            attached(converter, 0.0),
            attached(probe_id(1), -10.125),
            attached(probe_id(2), 30.0),
        ];
        let mut rig = Rig::new(
            Setup {
                probes,
                ..Setup::new(spec)
            },
            1,
        );
        rig.want(status_page(spec, 0));
        rig.run(secs(3));
        let lists = rig
            .events
            .iter()
            .filter(|event| matches!(event, LinkEvent::Probes(ids) if ids.len() == 2));
        assert_eq!(lists.count(), 1);
        assert_eq!(readings(&mut rig), []);

        rig.want(reading_probes(spec));
        rig.apply(Control::FailProbe(probe_id(2)));
        rig.run(secs(3));
        rig.events.clear();
        rig.run(secs(1));
        let mut readings = readings(&mut rig);
        readings.sort();
        assert_eq!(
            readings,
            [(probe_id(1), Some(Temperature(-162))), (probe_id(2), None)],
            "{}",
            spec.label
        );
    }
}

#[test]
fn a_reading_is_never_credited_to_the_wrong_probe() {
    for setup in packet_setups().filter(|setup| setup.spec.has_probes()) {
        let mut rig = Rig::new(
            Setup {
                boot_time: Some(ms(300)),
                ..setup.clone()
            },
            5,
        );
        rig.want(reading_probes(setup.spec));
        rig.apply(Control::Rate(Fault::Loss, 0.05));
        let (mut random, mut credited) = (5, 0);
        for _ in 0..400 {
            // Each probe is as warm as its number, and comes or goes at every restart.
            let number = (next_random(&mut random) % 8) as u8 + 1;
            if rig
                .bench
                .apply(Control::RemoveProbe(probe_id(number)))
                .is_err()
            {
                rig.apply(Control::Probe(probe_id(number), number.into()));
            }
            rig.apply(Control::Reboot);
            rig.run(ms(300 + next_random(&mut random) % 6000));
            for (probe, reading) in readings(&mut rig) {
                if let Some(reading) = reading.filter(|&reading| reading != Temperature::POWER_ON) {
                    assert_eq!(
                        probe,
                        probe_id(reading.celsius().round() as u8),
                        "{}",
                        name(&setup)
                    );
                    credited += 1;
                }
            }
        }
        assert!(credited > 200, "{}: {credited}", name(&setup));
    }
}

#[test]
fn fan_reports_come_for_the_wanted_fans() {
    let wanted = Wanted {
        fan_reports: FanSet::from_fn(|fan| fan == 2),
        ..status_page(&CFA633, 0)
    };
    let mut rig = settled(Setup::new(&CFA633).with_fans(4), &wanted);
    rig.run(secs(1));
    assert!(matches!(
        rig.events[..],
        [
            LinkEvent::Fan { index: 2, .. },
            LinkEvent::Fan { index: 2, .. }
        ]
    ));
}

#[test]
fn ids_listed_before_a_restart_are_not_trusted_for_reports_turned_on_after_it() {
    let probes = vec![attached(probe_id(1), 1.0), attached(probe_id(2), 2.0)];
    let mut rig = Rig::new(
        Setup {
            probes,
            ..Setup::new(&CFA533)
        },
        1,
    );
    rig.run(ms(200));
    for control in [
        Control::RemoveProbe(probe_id(1)),
        Control::Probe(probe_id(3), 3.0),
        Control::Reboot,
    ] {
        rig.apply(control);
    }
    rig.run(ms(600));
    rig.want(reading_probes(&CFA533));
    rig.run(secs(3));
    let mut probes: Vec<_> = readings(&mut rig)
        .into_iter()
        .map(|(probe, _)| probe)
        .collect();
    probes.sort();
    probes.dedup();
    assert_eq!(probes, [probe_id(2), probe_id(3)]);
}
