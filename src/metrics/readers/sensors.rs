//! `temp[NAME]` for the host's own sensors. A read may wait on a bus or a drive, so each sensor has
//! a job of its own.
//!
//! The module's 1-Wire probes share these names. The menu thread sets their values.

use std::collections::BTreeSet;
use std::convert::Infallible;
use std::io;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::sensor_names::{self, Names, Numbering};
use super::{Sample, Urgency};
use crate::metrics::background::{Plan, Progress, Speed, Tasks, Workers};
use crate::metrics::catalog::TempField;
use crate::metrics::os::{Os, SensorId};
use crate::metrics::pace::{BRIEF, SECOND};
use crate::metrics::value::PLAUSIBLE_CELSIUS;
use crate::metrics::workers::lock;

const SEARCH_PERIOD: Duration = Duration::from_secs(30);
const READ_PERIOD: Duration = Duration::from_secs(3);
const READING_LIFE: Duration = Duration::from_secs(10);

#[derive(Clone, Copy)]
struct Temperature {
    celsius: f64,
    good_until: Instant,
}

pub(crate) struct Sensors {
    os: Arc<dyn Os>,
    /// Only jobs lock it.
    numbering: Arc<Mutex<Numbering>>,
    searches: Tasks<(), Arc<Names>, Infallible>,
    reads: Tasks<SensorId, f64, io::Error>,
    /// Every name that has been asked for and was the host's at the time.
    used_names: BTreeSet<Arc<str>>,
    /// The sensors whose last read succeeded.
    working: BTreeSet<SensorId>,
    /// When one of those last failed. Its device may be gone, and another may soon have its id.
    last_loss: Option<Instant>,
    /// The chips that have given a value while a fan followed the hottest of them.
    relied_on: BTreeSet<Arc<str>>,
}

impl Sensors {
    pub(crate) fn new(os: &Arc<dyn Os>, workers: &Workers) -> Self {
        Self {
            os: os.clone(),
            numbering: Arc::default(),
            searches: Tasks::new("sensor search", workers),
            reads: Tasks::new("sensor", workers),
            used_names: BTreeSet::new(),
            working: BTreeSet::new(),
            last_loss: None,
            relied_on: BTreeSet::new(),
        }
    }

    pub(crate) fn collect(&mut self, now: Instant, progress: &mut Progress) {
        self.searches.collect(now, progress);
        self.reads.collect(now, progress);
        self.working
            .retain(|sensor| self.reads.peek(sensor).is_some());
    }

    pub(crate) fn members(&mut self, now: Instant) -> Option<&[Arc<str>]> {
        Some(&self.names(now)?.chips)
    }

    pub(crate) fn all_names(&mut self, now: Instant) -> Vec<Arc<str>> {
        match self.names(now) {
            Some(names) => names.sensors.keys().cloned().collect(),
            None => Vec::new(),
        }
    }

    /// Whether the host has a sensor of this name, or had one when it was asked for earlier.
    pub(crate) fn has_had(&mut self, name: &Arc<str>, now: Instant) -> bool {
        if self
            .names(now)
            .is_some_and(|names| names.sensors.contains_key(name))
        {
            self.used_names.insert(name.clone());
        }
        self.used_names.contains(name)
    }

    pub(crate) fn get(
        &mut self,
        field: TempField,
        name: Option<&Arc<str>>,
        urgency: Urgency,
        now: Instant,
    ) -> Option<Sample> {
        let names = self.names(now)?.clone();
        let temperature = match (field, name) {
            (TempField::Temp, Some(name)) => {
                self.read_all(names.sensors.get(name)?, urgency, now)?
            }
            (TempField::Temp, None) => self.hottest_chip(&names, urgency, now)?.1,
            (TempField::TempName, Some(name)) => {
                return Some(Sample::text(name.clone(), now + BRIEF));
            }
            (TempField::TempName, None) => {
                let (name, temperature) = self.hottest_chip(&names, urgency, now)?;
                return Some(Sample::text(name, temperature.good_until));
            }
        };
        Some(Sample::number(temperature.celsius, temperature.good_until))
    }

    fn names(&mut self, now: Instant) -> Option<&Arc<Names>> {
        let plan = Plan::every(SEARCH_PERIOD).or_after(self.last_loss);
        let task = self.searches.get((), plan, now, || {
            let os = self.os.clone();
            let numbering = self.numbering.clone();
            move || {
                Ok(Arc::new(sensor_names::assign(
                    os.chips(),
                    &mut lock(&numbering),
                )))
            }
        });
        // A search that hangs on one chip must not take the others' values away.
        task.last()
    }

    /// For a page, the hottest of the chips that answer. For a fan there is no value while a chip
    /// that used to answer does not, as that one may be the hottest.
    fn hottest_chip(
        &mut self,
        names: &Names,
        urgency: Urgency,
        now: Instant,
    ) -> Option<(Arc<str>, Temperature)> {
        let mut answered = Vec::new();
        for name in &names.chips {
            if let Some(temperature) = self.read_all(names.sensors.get(name)?, urgency, now) {
                answered.push((name.clone(), temperature));
            }
        }
        if urgency == Urgency::DrivesFan {
            self.relied_on
                .retain(|name| names.sensors.contains_key(name));
            self.relied_on
                .extend(answered.iter().map(|(name, _)| name.clone()));
            let has_answered = |name| answered.iter().any(|(other, _)| other == name);
            if !self.relied_on.iter().all(has_answered) {
                return None;
            }
        }
        let overall = answered
            .iter()
            .map(|(_, temperature)| *temperature)
            .reduce(hotter)?;
        let (name, _) = answered
            .into_iter()
            .rfind(|(_, own)| own.celsius == overall.celsius)?;
        Some((name, overall))
    }

    /// The hottest of `sensors`, if all of them have a value.
    fn read_all(
        &mut self,
        sensors: &[SensorId],
        urgency: Urgency,
        now: Instant,
    ) -> Option<Temperature> {
        // Each is asked even after one has failed, so that all their jobs run.
        let temperatures: Vec<_> = sensors
            .iter()
            .map(|sensor| self.read(sensor, urgency, now))
            .collect();
        let temperatures: Option<Vec<_>> = temperatures.into_iter().collect();
        temperatures?.into_iter().reduce(hotter)
    }

    fn read(&mut self, sensor: &SensorId, urgency: Urgency, now: Instant) -> Option<Temperature> {
        let (period, life) = match urgency {
            Urgency::Normal => (READ_PERIOD, READING_LIFE),
            Urgency::DrivesFan => (SECOND, BRIEF),
        };
        let plan = Plan {
            eager: urgency == Urgency::DrivesFan,
            speed: Speed::Unknown,
            ..Plan::every(period)
        };
        let task = self.reads.get(sensor.clone(), plan, now, || {
            let os = self.os.clone();
            let sensor = sensor.clone();
            move || os.temperature(&sensor)
        });
        if task.last().is_some() {
            self.working.insert(sensor.clone());
        } else if self.working.remove(sensor) {
            self.last_loss = Some(now);
        }
        let (&celsius, good_until) = task.fresh(life, now)?;
        PLAUSIBLE_CELSIUS.contains(&celsius).then_some(Temperature {
            celsius,
            good_until,
        })
    }
}

/// The higher temperature, which is true for as long as both are.
fn hotter(a: Temperature, b: Temperature) -> Temperature {
    Temperature {
        celsius: a.celsius.max(b.celsius),
        good_until: a.good_until.min(b.good_until),
    }
}
