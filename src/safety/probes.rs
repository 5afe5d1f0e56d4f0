//! 1-Wire thermometers: their names, which readings to believe, and which probes are lost.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::metrics::catalog::Field;
use crate::metrics::name::Metric;
use crate::metrics::readings::{Group, Readings};
use crate::metrics::value::{Unit, Value};
use crate::protocol::units::{MAX_PROBES, RomId, Temperature};

/// Rides out two bad reads in a row, and still has the fans at full power within 5 s of the last good one.
const GOOD_FOR: Duration = Duration::from_millis(3300);
const LOST_AFTER: Duration = Duration::from_secs(10);
/// A true 85 °C is reached by way of its neighbours; the power-on value comes from nowhere.
const PLAUSIBLE_STEP: f64 = 5.0;

/// One name may stand for several ids, so that one config serves several hosts.
pub(crate) type ProbeNames = BTreeMap<RomId, Arc<str>>;

#[derive(Debug, Default)]
pub(crate) struct Probes {
    on_bus: Vec<RomId>,
    /// Since when readings have been due.
    listed_at: Option<Instant>,
    last_good: BTreeMap<RomId, (Temperature, Instant)>,
}

impl Probes {
    pub(crate) fn listed(&mut self, probes: Vec<RomId>, now: Instant) {
        self.on_bus = probes;
        self.listed_at = Some(now);
        if self.last_good.len() > usize::from(MAX_PROBES) {
            self.forget_absent();
        }
    }

    /// With no module, nothing is known of its probes.
    pub(crate) fn disconnected(&mut self) {
        self.on_bus.clear();
        self.listed_at = None;
    }

    /// Stops missing unnamed probes that were taken off the bus.
    pub(crate) fn forget_absent(&mut self) {
        self.last_good.retain(|id, _| self.on_bus.contains(id));
    }

    /// Readings are not being asked for, so their absence means nothing.
    pub(crate) fn excuse(&mut self, now: Instant) {
        self.listed_at = self.listed_at.map(|_| now);
    }

    pub(crate) fn report(&mut self, probe: RomId, reading: Option<Temperature>, now: Instant) {
        let Some(temperature) =
            reading.filter(|reading| (-55.0..=125.0).contains(&reading.celsius()))
        else {
            return;
        };
        let continues = self.last_good.get(&probe).is_some_and(|&(last, at)| {
            now < at + GOOD_FOR && (last.celsius() - temperature.celsius()).abs() <= PLAUSIBLE_STEP
        });
        if temperature != Temperature::POWER_ON || continues {
            self.last_good.insert(probe, (temperature, now));
        }
    }

    pub(crate) fn publish(&self, names: &ProbeNames, readings: &mut Readings, now: Instant) {
        // A name stays a probe's while the probe is away, so that no host sensor of that name stands in for it.
        let mut members: Vec<Arc<str>> = names.values().cloned().collect();
        for name in &members {
            readings.set(
                Metric::of(Field::TempName, name),
                Value::Text(name.clone()),
                now + GOOD_FOR,
            );
        }
        for id in &self.on_bus {
            let hex: Arc<str> = id.to_string().into();
            let name = names.get(id).unwrap_or(&hex);
            // If several probes of one name have been here, the hottest speaks for them, and only while all read.
            let namesakes = self
                .on_bus
                .iter()
                .chain(self.last_good.keys())
                .filter(|other| *other == id || names.get(other) == Some(name));
            let reading = namesakes
                .map(|id| self.last_good.get(id).copied())
                .reduce(|a, b| a.zip(b).map(|(a, b)| (a.0.max(b.0), a.1.min(b.1))));
            for (instance, reading) in [
                (&hex, self.last_good.get(id).copied()),
                (name, reading.flatten()),
            ] {
                if let Some((temperature, at)) = reading {
                    readings.set(
                        Metric::of(Field::Temp, instance),
                        Value::Number(temperature.celsius(), Unit::Celsius),
                        at + GOOD_FOR,
                    );
                }
            }
            readings.set(
                Metric::of(Field::TempName, name),
                Value::Text(label(*id, names)),
                now + GOOD_FOR,
            );
            members.push(name.clone());
        }
        members.sort();
        members.dedup();
        readings.set_members(Group::Probes, members);
    }

    /// The ids on the bus.
    pub(crate) fn on_bus(&self) -> &[RomId] {
        &self.on_bus
    }

    /// Probes that are named, or on the bus, or have read before, and have now long given no good reading.
    pub(crate) fn lost(&self, names: &ProbeNames, now: Instant) -> Vec<Arc<str>> {
        if self.listed_at.is_none_or(|at| now < at + LOST_AFTER) {
            return Vec::new();
        }
        let reads = |id: &RomId| {
            self.last_good
                .get(id)
                .is_some_and(|&(_, at)| now < at + LOST_AFTER)
        };
        let covered = |id: &RomId| {
            !self.on_bus.contains(id)
                && !self.last_good.contains_key(id)
                && names.get(id).is_some_and(|name| {
                    self.on_bus
                        .iter()
                        .any(|other| names.get(other) == Some(name))
                })
        };
        let expected = names
            .keys()
            .chain(&self.on_bus)
            .chain(self.last_good.keys());
        let mut lost: Vec<_> = expected
            .filter(|id| !reads(id) && !covered(id))
            .map(|&id| label(id, names))
            .collect();
        lost.sort();
        lost.dedup();
        lost
    }
}

/// Its name, or enough of its id to tell it from the others on 16 columns.
fn label(id: RomId, names: &ProbeNames) -> Arc<str> {
    names
        .get(&id)
        .cloned()
        .unwrap_or_else(|| format!("{:02x}{:02x}..{:02x}", id.0[0], id.0[1], id.0[7]).into())
}

#[cfg(test)]
mod tests {
    use super::*;

    const A: RomId = RomId([0x28, 1, 0, 0, 0, 0, 0, 0x29]);
    const B: RomId = RomId([0x28, 2, 0, 0, 0, 0, 0, 0x70]);

    /// What `temp[inlet]` is after each second's reports from A.
    fn inlet(reports: &[Option<f64>]) -> Vec<Option<f64>> {
        let (start, mut probes, mut readings) =
            (Instant::now(), Probes::default(), Readings::default());
        probes.listed(vec![A], start);
        let second = |(second, report): (u64, &Option<f64>)| {
            let now = start + Duration::from_secs(second);
            probes.report(A, report.map(Temperature::from_celsius), now);
            probes.publish(&[(A, "inlet".into())].into(), &mut readings, now);
            readings.number(&"temp[inlet]".parse().unwrap(), now)
        };
        (0..).zip(reports).map(second).collect()
    }

    #[test]
    fn the_power_on_value_is_believed_only_when_reached_by_degrees() {
        assert_eq!(
            inlet(&[Some(85.0), Some(20.0), Some(85.0)]),
            [None, Some(20.0), Some(20.0)]
        );
        assert_eq!(
            inlet(&[Some(84.0), Some(85.0), Some(85.0)]),
            [Some(84.0), Some(85.0), Some(85.0)]
        );
    }

    #[test]
    fn failed_reads_let_the_value_go_stale() {
        let cold = Some(-10.125);
        assert_eq!(
            inlet(&[cold, None, Some(2000.0), None, None]),
            [cold, cold, cold, cold, None]
        );
    }

    #[test]
    fn the_cooler_of_two_namesakes_does_not_stand_in_for_the_lost_one() {
        let (start, mut probes, mut readings) =
            (Instant::now(), Probes::default(), Readings::default());
        let (names, later) = (
            [(A, "x".into()), (B, "x".into())].into(),
            start + LOST_AFTER,
        );
        probes.report(B, Some(Temperature::from_celsius(60.0)), start);
        probes.listed(vec![A], start);
        probes.report(A, Some(Temperature::from_celsius(25.0)), later);
        probes.publish(&names, &mut readings, later);
        assert_eq!(readings.number(&"temp[x]".parse().unwrap(), later), None);
        assert_eq!(probes.lost(&names, later), ["x".into()]);
    }

    #[test]
    fn a_name_with_ids_on_other_hosts_is_lost_only_if_none_is_here() {
        let (start, mut probes) = (Instant::now(), Probes::default());
        let (names, later) = (
            [(A, "inlet".into()), (B, "inlet".into())].into(),
            start + LOST_AFTER,
        );
        probes.listed(vec![B], start);
        probes.report(B, Some(Temperature(0)), later);
        assert!(probes.lost(&names, later).is_empty());
        assert_eq!(probes.lost(&names, later + LOST_AFTER), ["inlet".into()]);
        assert_eq!(
            probes.lost(&ProbeNames::new(), later + LOST_AFTER),
            ["2802..70".into()]
        );
    }
}
