//! What the unit tests share.

use std::time::{Duration, Instant};

use proptest::test_runner::RngSeed;

use crate::clock::Now;
use crate::config::{Config, Document};
use crate::metrics::catalog::Family;
use crate::metrics::name::Metric;
use crate::metrics::readings::{Group, Readings};
use crate::metrics::value::Value;
use crate::protocol::keys::Key;

/// The same cases on every run, so that a failure can be repeated and a pass means something.
pub(crate) fn seeded(cases: u32) -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        cases,
        rng_seed: RngSeed::Fixed(0x0cfa_0633),
        failure_persistence: None,
        ..Default::default()
    }
}

pub(crate) fn config(text: &str) -> Config {
    Document::built_in(text)
        .resolve()
        .unwrap_or_else(|error| panic!("{error}"))
        .config
}

/// 12:34 on the wall clock.
pub(crate) fn start() -> Now {
    Now {
        instant: Instant::now(),
        wall: "2030-01-02T12:34:00+01:00".parse().unwrap(),
    }
}

pub(crate) fn later(now: Now, millis: u64) -> Now {
    let time = Duration::from_millis(millis);
    Now {
        instant: now.instant + time,
        wall: now.wall + time,
    }
}

/// From `cpu.usage=42; net[eth0].state=up`. Each instance becomes a member of its group. They stay fresh a year.
pub(crate) fn readings(text: &str, now: Instant) -> Readings {
    let mut readings = Readings::default();
    add_readings(&mut readings, text, now);
    readings
}

pub(crate) fn add_readings(readings: &mut Readings, text: &str, now: Instant) {
    for (name, text) in text.split("; ").filter_map(|pair| pair.split_once('=')) {
        let metric: Metric = name.parse().unwrap();
        let number = metric.field.entry().unit.zip(text.parse().ok());
        let group = match metric.family() {
            Family::Net => Some(Group::Interfaces),
            Family::Disk => Some(Group::Disks),
            Family::Temp => Some(Group::HostSensors),
            Family::Fan => Some(Group::Fans),
            _ => None,
        };
        if let Some((group, member)) = group
            .zip(metric.instance.clone())
            .filter(|(group, member)| !readings.members(*group).contains(member))
        {
            readings.set_members(group, [readings.members(group), &[member]].concat());
        }
        readings.set(
            metric,
            number.map_or(Value::text(text), |(unit, number)| {
                Value::Number(number, unit)
            }),
            now + crate::duration::LONGEST,
        );
    }
}

/// U, D, L and R are the arrows, E is Enter and X is Exit. Spaces are for the reader.
pub(crate) fn keys(letters: &str) -> impl Iterator<Item = Key> {
    letters
        .chars()
        .filter(|&letter| letter != ' ')
        .map(|letter| Key::ALL["UDLREX".find(letter).unwrap()])
}
