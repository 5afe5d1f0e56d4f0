//! `temp[NAME]` for the host's own sensors. A read may wait on a bus or a drive, so each one runs aside.
//!
//! 1-Wire probes share the names, and are none of this module's business.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::background::{Plan, Progress, Tasks, Wake};
use super::catalog::Field;
use super::chips::{self, Found, Numbering};
use super::files;
use super::pace::{BRIEF, Reading, SECOND};
use super::value::{Unit, Value};

const SEARCH_PERIOD: Duration = Duration::from_secs(30);
const PERIOD: Duration = Duration::from_secs(3);
const LIFE: Duration = Duration::from_secs(10);
/// Outside this, the input is unconnected or broken.
const PLAUSIBLE: RangeInclusive<f64> = -55.0..=150.0;

pub(crate) struct Sensors {
    root: Arc<Path>,
    numbering: Arc<Mutex<Numbering>>,
    search: Tasks<(), Arc<Found>>,
    reads: Tasks<Arc<Path>, f64>,
    /// The chips that have given a value while a fan followed the hottest of them.
    relied_on: BTreeSet<Arc<str>>,
}

impl Sensors {
    pub(crate) fn new(root: &Arc<Path>, wake: &Wake) -> Self {
        Self {
            root: root.clone(),
            numbering: Arc::default(),
            search: Tasks::new("sensors", wake),
            reads: Tasks::new("sensor", wake),
            relied_on: BTreeSet::new(),
        }
    }

    pub(crate) fn collect(&mut self, now: Instant, progress: &mut Progress) {
        self.search.collect(now, progress);
        self.reads.collect(now, progress);
    }

    pub(crate) fn found(&mut self, now: Instant) -> Option<Arc<Found>> {
        let task = self.search.get((), Plan::every(SEARCH_PERIOD), now, || {
            let (root, numbering) = (self.root.clone(), self.numbering.clone());
            move || {
                Ok(Arc::new(chips::find(
                    &root,
                    &mut numbering.lock().unwrap_or_else(PoisonError::into_inner),
                )))
            }
        });
        // A search that is stuck on one chip must not take the others' values away.
        task.done.as_ref()?.result.clone().ok()
    }

    pub(crate) fn has(&mut self, name: &str, now: Instant) -> bool {
        self.found(now)
            .is_some_and(|found| found.inputs.contains_key(name))
    }

    pub(crate) fn get(
        &mut self,
        field: Field,
        name: Option<&Arc<str>>,
        urgent: bool,
        now: Instant,
    ) -> Option<Reading> {
        let found = self.found(now)?;
        let (name, (celsius, good_until)) = match name {
            Some(name) if field == Field::TempName => {
                return Some((Value::Text(name.clone()), now + BRIEF));
            }
            Some(name) => (name, self.read(found.inputs.get(name)?, urgent, now)?),
            None => self.hottest(&found, urgent, now)?,
        };
        let value = if field == Field::TempName {
            Value::Text(name.clone())
        } else {
            Value::Number(celsius, Unit::Celsius)
        };
        Some((value, good_until))
    }

    /// A page makes do with the chips that answer. For a fan, the one that fell silent may be the hottest.
    fn hottest<'a>(
        &mut self,
        found: &'a Found,
        urgent: bool,
        now: Instant,
    ) -> Option<(&'a Arc<str>, (f64, Instant))> {
        let read = |name| {
            Some((
                name,
                self.read(found.inputs.get::<Arc<str>>(name)?, urgent, now)?,
            ))
        };
        let values: Vec<(&Arc<str>, _)> = found.main.iter().filter_map(read).collect();
        if urgent {
            self.relied_on.retain(|name| found.main.contains(name));
            self.relied_on
                .extend(values.iter().map(|(name, _)| Arc::clone(name)));
            if values.len() < self.relied_on.len() {
                return None;
            }
        }
        let good_until = values.iter().map(|(_, (_, until))| *until).min()?;
        let (name, (celsius, _)) = values
            .into_iter()
            .max_by(|(_, a), (_, b)| a.0.total_cmp(&b.0))?;
        Some((name, (celsius, good_until)))
    }

    /// The hottest of `inputs`, if all of them are fresh.
    fn read(&mut self, inputs: &[Arc<Path>], urgent: bool, now: Instant) -> Option<(f64, Instant)> {
        let (period, life) = if urgent {
            (SECOND, BRIEF)
        } else {
            (PERIOD, LIFE)
        };
        let values = inputs.iter().map(|input| {
            let task = self.reads.get(
                input.clone(),
                Plan {
                    eager: urgent,
                    ..Plan::every(period)
                },
                now,
                || {
                    let input = input.clone();
                    move || celsius(&input).ok_or_else(|| "no reading".into())
                },
            );
            task.fresh(life, now)
                .map(|(celsius, until)| (*celsius, until))
        });
        values.reduce(|a, b| a.zip(b).map(|(a, b)| (a.0.max(b.0), a.1.min(b.1))))?
    }
}

fn celsius(input: &Path) -> Option<f64> {
    Some(f64::from(files::text(input)?.parse::<i32>().ok()?) / 1000.0)
        .filter(|celsius| PLAUSIBLE.contains(celsius))
}
