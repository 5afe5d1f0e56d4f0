//! 1-Wire thermometers: their names, which readings to believe, and which probes are lost.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::metrics::catalog::Field;
use crate::metrics::name::Metric;
use crate::metrics::readings::{Group, Readings};
use crate::metrics::value::{Unit, Value};
use crate::protocol::units::{MAX_PROBES, RomId, Temperature};

/// Long enough to ride out two bad reads in a row, and short enough to have the fans at full power within 5 s
/// of the last good one.
const GOOD_FOR: Duration = Duration::from_millis(3300);
const LOST_AFTER: Duration = Duration::from_secs(10);
/// Time to list a full bus over a slow line. Named probes are missed after that even if the list never comes.
const LISTING_TIME: Duration = Duration::from_secs(20);
/// A module that is away for this long has surely raised the `lost-module` alert.
const BRIEF_ABSENCE: Duration = Duration::from_secs(7);
/// What a DS18B20 can measure, in °C.
const RANGE: RangeInclusive<f64> = -55.0..=125.0;
/// A probe reads exactly 85 °C until its first conversion. So 85 °C is believed only if the reading before was
/// this near, in °C.
const PLAUSIBLE_STEP: f64 = 5.0;

/// One name may stand for several ids, so that one config serves several hosts.
pub(crate) type ProbeNames = BTreeMap<RomId, Arc<str>>;

#[derive(Clone, Copy, Debug)]
struct Reading {
    temperature: Temperature,
    at: Instant,
}

#[derive(Debug, Default)]
pub(crate) struct Probes {
    on_bus: Vec<RomId>,
    /// When each probe on the bus was first listed. A restart of the module does not give it more time.
    first_listed: BTreeMap<RomId, Instant>,
    /// From when readings are expected. `None` until there has been a module with a 1-Wire bus.
    due_from: Option<Instant>,
    /// Since when there has been no such module.
    absent_since: Option<Instant>,
    /// Since when readings have been wanted from a module that was never away for long.
    wanted_since: Option<Instant>,
    last_good: BTreeMap<RomId, Reading>,
}

impl Probes {
    /// A module with a 1-Wire bus is there, and is about to list its probes.
    pub(crate) fn connected(&mut self, now: Instant) {
        let absent_since = self.absent_since.take();
        let was_brief = absent_since.is_some_and(|since| now < since + BRIEF_ABSENCE);
        if !was_brief || self.wanted_since.is_none() {
            self.wanted_since = Some(now);
        }
        self.due_from = Some(now + LISTING_TIME);
        self.first_listed.clear();
    }

    /// With no module, nothing is known of its probes.
    pub(crate) fn disconnected(&mut self, now: Instant) {
        self.on_bus.clear();
        self.absent_since.get_or_insert(now);
    }

    pub(crate) fn listed(&mut self, probes: Vec<RomId>, now: Instant) {
        self.first_listed.retain(|id, _| probes.contains(id));
        for &id in &probes {
            self.first_listed.entry(id).or_insert(now);
        }
        self.on_bus = probes;
        self.due_from = Some(self.due_from.map_or(now, |due| due.min(now)));
        if self.last_good.len() > usize::from(MAX_PROBES) {
            self.forget_absent();
        }
    }

    /// Stops missing unnamed probes that were taken off the bus.
    pub(crate) fn forget_absent(&mut self) {
        self.last_good.retain(|id, _| self.on_bus.contains(id));
    }

    /// Readings are not being asked for just now, so their absence means nothing.
    pub(crate) fn postpone(&mut self, now: Instant) {
        if let Some(due_from) = &mut self.due_from {
            *due_from = now.max(*due_from);
            self.wanted_since = Some(now);
        }
    }

    /// `temperature` is `None` for a failed read.
    pub(crate) fn report(&mut self, probe: RomId, temperature: Option<Temperature>, now: Instant) {
        if let Some(temperature) = temperature
            && self.is_believable(probe, temperature, now)
        {
            self.last_good.insert(
                probe,
                Reading {
                    temperature,
                    at: now,
                },
            );
        }
    }

    fn is_believable(&self, probe: RomId, temperature: Temperature, now: Instant) -> bool {
        if temperature != Temperature::POWER_ON {
            return RANGE.contains(&temperature.celsius());
        }
        self.last_good.get(&probe).is_some_and(|last| {
            let step = (last.temperature.celsius() - temperature.celsius()).abs();
            now < last.at + GOOD_FOR && step <= PLAUSIBLE_STEP
        })
    }

    /// Sets the `temp` metrics of the probes.
    pub(crate) fn publish(&self, names: &ProbeNames, readings: &mut Readings, now: Instant) {
        // A name stays a probe's while the probe is away, so that no host sensor of that name stands in for it.
        let mut members: BTreeSet<Arc<str>> = names.values().cloned().collect();
        for name in &members {
            publish_label(name, name.clone(), readings, now);
            publish_reading(name, self.reading_of_name(name, names), readings);
        }
        for &id in &self.on_bus {
            let hex: Arc<str> = id.to_string().into();
            publish_reading(&hex, self.last_good.get(&id).copied(), readings);
            if !names.contains_key(&id) {
                publish_label(&hex, label(id, names), readings, now);
                members.insert(hex);
            }
        }
        readings.set_members(Group::Probes, members.into_iter().collect());
    }

    /// If several probes of one name have been on this bus, the name has the highest of their temperatures, and
    /// is as old as the oldest of their readings.
    fn reading_of_name(&self, name: &Arc<str>, names: &ProbeNames) -> Option<Reading> {
        let seen = self.on_bus.iter().chain(self.last_good.keys());
        let mut combined: Option<Reading> = None;
        for id in seen.filter(|id| names.get(id) == Some(name)) {
            let reading = *self.last_good.get(id)?;
            let so_far = combined.unwrap_or(reading);
            combined = Some(Reading {
                temperature: so_far.temperature.max(reading.temperature),
                at: so_far.at.min(reading.at),
            });
        }
        combined
    }

    /// The ids on the bus.
    pub(crate) fn on_bus(&self) -> &[RomId] {
        &self.on_bus
    }

    /// The labels of probes that have long given no good reading, although they are named, on the bus, or have
    /// read before.
    pub(crate) fn lost(&self, names: &ProbeNames, now: Instant) -> Vec<Arc<str>> {
        if self.absent_since.is_some() {
            return Vec::new();
        }
        let expected = names
            .keys()
            .chain(&self.on_bus)
            .chain(self.last_good.keys());
        let mut lost = BTreeSet::new();
        for &id in expected {
            if self.is_overdue(id, names, now) && !self.belongs_to_another_host(id, names) {
                lost.insert(label(id, names));
            }
        }
        lost.into_iter().collect()
    }

    fn is_overdue(&self, id: RomId, names: &ProbeNames, now: Instant) -> bool {
        let is_older_than = |time, at: Option<Instant>| at.is_some_and(|at| now >= at + time);
        let last_read = self.last_good.get(&id).map(|last| last.at);
        let last_seen = last_read.max(self.first_listed.get(&id).copied());
        if self.due_from.is_some() && is_older_than(LOST_AFTER, self.due_from.max(last_seen)) {
            return true;
        }
        // Each connection brings new time for listing. A module that keeps reconnecting must not hide a loss so.
        let is_known = last_read.is_some() || names.contains_key(&id);
        is_known && is_older_than(LISTING_TIME + LOST_AFTER, self.wanted_since.max(last_read))
    }

    /// Whether this id has never been here, while another id with the same name is.
    fn belongs_to_another_host(&self, id: RomId, names: &ProbeNames) -> bool {
        if self.on_bus.contains(&id) || self.last_good.contains_key(&id) {
            return false;
        }
        let name = names.get(&id);
        self.on_bus.iter().any(|other| names.get(other) == name)
    }
}

fn publish_reading(instance: &Arc<str>, reading: Option<Reading>, readings: &mut Readings) {
    let metric = Metric::of(Field::Temp, instance);
    match reading {
        Some(Reading { temperature, at }) => {
            let value = Value::Number(temperature.celsius(), Unit::Celsius);
            readings.set(metric, value, at + GOOD_FOR);
        }
        // Until a reload, the name may have been another probe's or a host sensor's.
        None => readings.remove(&metric),
    }
}

fn publish_label(instance: &Arc<str>, label: Arc<str>, readings: &mut Readings, now: Instant) {
    let metric = Metric::of(Field::TempName, instance);
    readings.set(metric, Value::Text(label), now + GOOD_FOR);
}

/// Its name, or enough of its id to tell it from the others on 16 columns.
fn label(id: RomId, names: &ProbeNames) -> Arc<str> {
    let RomId([family, serial, .., check]) = id;
    match names.get(&id) {
        Some(name) => name.clone(),
        None => format!("{family:02x}{serial:02x}..{check:02x}").into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const A: RomId = RomId([0x28, 1, 0, 0, 0, 0, 0, 0x29]);
    const B: RomId = RomId([0x28, 2, 0, 0, 0, 0, 0, 0x70]);

    fn named_inlet(ids: &[RomId]) -> ProbeNames {
        ids.iter().map(|&id| (id, "inlet".into())).collect()
    }

    fn inlet(probes: &Probes, names: &ProbeNames, now: Instant) -> Option<f64> {
        let mut readings = Readings::default();
        probes.publish(names, &mut readings, now);
        readings.number(&"temp[inlet]".parse().unwrap(), now)
    }

    /// What `temp[inlet]` is after each second's report from A.
    fn values_after(reports: &[Option<f64>]) -> Vec<Option<f64>> {
        let mut now = Instant::now();
        let mut probes = Probes::default();
        probes.listed(vec![A], now);
        let mut values = Vec::new();
        for report in reports {
            probes.report(A, report.map(Temperature::from_celsius), now);
            values.push(inlet(&probes, &named_inlet(&[A]), now));
            now += Duration::from_secs(1);
        }
        values
    }

    #[test]
    fn the_power_on_value_is_believed_only_when_reached_by_degrees() {
        assert_eq!(
            values_after(&[Some(85.0), Some(20.0), Some(85.0)]),
            [None, Some(20.0), Some(20.0)]
        );
        assert_eq!(
            values_after(&[Some(84.0), Some(85.0), Some(85.0)]),
            [Some(84.0), Some(85.0), Some(85.0)]
        );
    }

    #[test]
    fn failed_reads_let_the_value_go_stale() {
        let cold = Some(-10.125);
        assert_eq!(
            values_after(&[cold, None, Some(2000.0), None, None]),
            [cold, cold, cold, cold, None]
        );
    }

    #[test]
    fn the_cooler_of_two_probes_with_one_name_does_not_stand_in_for_the_lost_one() {
        let start = Instant::now();
        let later = start + LOST_AFTER;
        let names = named_inlet(&[A, B]);
        let mut probes = Probes::default();
        probes.report(B, Some(Temperature::from_celsius(60.0)), start);
        probes.listed(vec![A], start);
        probes.report(A, Some(Temperature::from_celsius(25.0)), later);
        assert_eq!(inlet(&probes, &names, later), None);
        assert_eq!(probes.lost(&names, later), ["inlet".into()]);
    }

    #[test]
    fn a_name_with_ids_on_other_hosts_is_lost_only_if_none_is_here() {
        let start = Instant::now();
        let later = start + LOST_AFTER;
        let names = named_inlet(&[A, B]);
        let mut probes = Probes::default();
        probes.listed(vec![B], start);
        probes.report(B, Some(Temperature(0)), later);
        assert!(probes.lost(&names, later).is_empty());
        assert_eq!(probes.lost(&names, later + LOST_AFTER), ["inlet".into()]);
        assert_eq!(
            probes.lost(&ProbeNames::new(), later + LOST_AFTER),
            ["2802..70".into()]
        );
    }

    #[test]
    fn a_name_that_moves_to_another_probe_does_not_take_its_reading_along() {
        let now = Instant::now();
        let mut probes = Probes::default();
        let mut readings = Readings::default();
        probes.listed(vec![A, B], now);
        probes.report(A, Some(Temperature(0)), now);
        for (id, expected) in [(A, Some(0.0)), (B, None)] {
            probes.publish(&named_inlet(&[id]), &mut readings, now);
            assert_eq!(
                readings.number(&"temp[inlet]".parse().unwrap(), now),
                expected
            );
        }
    }

    #[test]
    fn a_new_listing_gives_time_to_a_new_probe_but_not_to_a_lost_one() {
        let start = Instant::now();
        let later = start + LOST_AFTER;
        let mut probes = Probes::default();
        probes.listed(vec![A], start);
        probes.listed(vec![A, B], later);
        assert_eq!(probes.lost(&named_inlet(&[A]), later), ["inlet".into()]);
    }

    #[test]
    fn a_named_probe_is_lost_even_if_the_bus_is_never_listed() {
        let start = Instant::now();
        let names = named_inlet(&[A]);
        let mut probes = Probes::default();
        probes.connected(start);
        assert!(probes.lost(&names, start + LISTING_TIME).is_empty());
        assert_eq!(
            probes.lost(&names, start + LISTING_TIME + LOST_AFTER),
            ["inlet".into()]
        );
    }

    #[test]
    fn reconnecting_gives_more_time_only_after_a_long_absence() {
        let names = named_inlet(&[A]);
        for (absence, is_lost) in [(1, true), (6, true), (8, false)] {
            let start = Instant::now();
            let mut probes = Probes::default();
            probes.connected(start);
            // Another probe's reading says nothing about this one.
            probes.report(B, Some(Temperature(0)), start + LISTING_TIME);
            let left = start + LISTING_TIME;
            probes.disconnected(left);
            assert!(probes.lost(&names, left + LOST_AFTER).is_empty());
            probes.connected(left + Duration::from_secs(absence));
            let lost = probes.lost(&names, left + LOST_AFTER);
            assert_eq!(!lost.is_empty(), is_lost, "{absence} s");
        }
    }
}
