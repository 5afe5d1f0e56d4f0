//! `load.*`, from `sysinfo`.

use std::time::Instant;

use sysinfo::{LoadAvg, System};

use super::Sample;
use crate::metrics::background::{Plan, Progress, Tasks, Workers};
use crate::metrics::catalog::LoadField;
use crate::metrics::pace::{BRIEF, SECOND};

pub(crate) struct Load {
    averages: Tasks<(), LoadAvg, sysinfo::Error>,
}

impl Load {
    pub(crate) fn new(workers: &Workers) -> Self {
        Self {
            averages: Tasks::new("load", workers),
        }
    }

    pub(crate) fn collect(&mut self, now: Instant, progress: &mut Progress) {
        self.averages.collect(now, progress);
    }

    pub(crate) fn get(&mut self, field: LoadField, now: Instant) -> Option<Sample> {
        let task = self
            .averages
            .get((), Plan::quick(SECOND), now, || System::load_average);
        let (averages, good_until) = task.fresh(BRIEF, now)?;
        let load = match field {
            LoadField::Load1 => averages.one,
            LoadField::Load5 => averages.five,
            LoadField::Load15 => averages.fifteen,
        };
        Some(Sample::number(load, good_until))
    }
}
