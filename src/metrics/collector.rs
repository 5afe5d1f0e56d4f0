//! Turns a demand into readings.

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::catalog::Family;
use super::cpu::Cpu;
use super::demand::Demand;
use super::memory::Memory;
use super::pace::FIRST_RATE;
use super::readings::Readings;

pub(crate) struct Collector {
    demand: Demand,
    cpu: Cpu,
    memory: Memory,
}

impl Collector {
    pub(crate) fn new(_wake: Arc<dyn Fn() + Send + Sync>) -> Self {
        let root = Path::new("/").into();
        Self { demand: Demand::default(), cpu: Cpu::new(&root), memory: Memory::new(&root) }
    }

    pub(crate) fn demand(&mut self, demand: Demand) {
        self.demand = demand;
    }

    pub(crate) fn sample(&mut self, readings: &mut Readings, now: Instant) {
        for metric in &self.demand.metrics {
            let reading = match metric.family() {
                Family::Cpu => self.cpu.get(metric.field, metric.instance.as_deref(), now),
                Family::Load => self.cpu.load(metric.field, now),
                Family::Memory | Family::Swap => self.memory.get(metric.field, now),
                _ => None,
            };
            if let Some((value, good_until)) = reading {
                readings.set(metric.clone(), value, good_until);
            }
        }
    }

    pub(crate) fn absorb(&mut self, readings: &mut Readings, now: Instant) {
        self.sample(readings, now);
    }

    pub(crate) fn settle(&mut self, readings: &mut Readings, within: Duration) {
        self.sample(readings, Instant::now());
        std::thread::sleep(FIRST_RATE.min(within));
        self.sample(readings, Instant::now());
    }
}
