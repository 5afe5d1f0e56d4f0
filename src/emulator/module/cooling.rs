//! The fans and the air they move: a model just rich enough to close a control loop around.

use std::time::Instant;

use crate::protocol::report::Tach;
use crate::protocol::units::{FANS, Percent};

/// Each fan's speed at full power. They differ so that a mixed-up index shows.
const FULL_RPM: [u32; FANS] = [3000, 3200, 3400, 3600];
/// A fan at rest needs this much power to start.
const STARTS_AT: u8 = 25;
/// A turning fan stops below this much power.
const STOPS_BELOW: u8 = 10;
/// The case covers 63% of the way to a new temperature in this time.
const SETTLING_SECONDS: f64 = 15.0;
pub(super) const PULSES_PER_REVOLUTION: u32 = 2;
/// The bottom of the tachometer's range.
const SLOWEST_RPM: u32 = 600;
/// The tachometer's timer has 16 bits and runs at 461.5 kHz.
const TICKS_PER_MINUTE: u64 = 27_692_308;
/// The first cycles of a measurement are counted, but not timed.
const UNTIMED_CYCLES: u8 = 3;

#[derive(Debug, Default)]
pub(super) struct Fan {
    rpm: u32,
    /// The fastest that it can turn while it is faulty. Zero is a stall.
    pub top_speed: Option<u32>,
    pub unmeasurable: bool,
}

impl Fan {
    pub(super) fn repair(&mut self) {
        self.top_speed = None;
        self.unmeasurable = false;
    }
}

#[derive(Debug)]
pub(super) struct Cooling {
    /// Those that are attached, from the first header on.
    pub fans: Vec<Fan>,
    /// The °C that the case would gain in still air. Full airflow leaves a quarter of it.
    pub heat: f64,
    updated: Instant,
    warmth_when_updated: f64,
    /// The warmth that the present airflow leads to.
    final_warmth: f64,
}

impl Cooling {
    pub(super) fn new(fans: usize, now: Instant) -> Self {
        Self {
            fans: (0..fans.min(FANS)).map(|_| Fan::default()).collect(),
            heat: 0.0,
            updated: now,
            warmth_when_updated: 0.0,
            final_warmth: 0.0,
        }
    }

    /// The °C that the case has gained.
    pub(super) fn warmth(&self, now: Instant) -> f64 {
        let seconds = now.saturating_duration_since(self.updated).as_secs_f64();
        let share_left = (-seconds / SETTLING_SECONDS).exp();
        self.final_warmth + (self.warmth_when_updated - self.final_warmth) * share_left
    }

    /// To be called after any change of power, of a fan's faults or of the heat.
    pub(super) fn update(&mut self, power: [Percent; FANS], now: Instant) {
        self.warmth_when_updated = self.warmth(now);
        self.updated = now;
        let count = self.fans.len() as f64;
        let mut airflow = 0.0;
        for (index, fan) in self.fans.iter_mut().enumerate() {
            let power = power[index].get();
            let needed = if fan.rpm == 0 { STARTS_AT } else { STOPS_BELOW };
            let healthy_rpm = if power < needed {
                0
            } else {
                FULL_RPM[index] * u32::from(power) / 100
            };
            fan.rpm = healthy_rpm.min(fan.top_speed.unwrap_or(u32::MAX));
            airflow += f64::from(fan.rpm) / f64::from(FULL_RPM[index]) / count;
        }
        self.final_warmth = self.heat / (1.0 + 3.0 * airflow);
    }

    /// Zero for a header with no fan.
    pub(super) fn rpm(&self, index: usize) -> u32 {
        self.fans.get(index).map_or(0, |fan| fan.rpm)
    }

    /// What the module measures in 1/8 s.
    pub(super) fn tach(&self, index: usize) -> Tach {
        let untimed = |cycles| Tach { cycles, ticks: 0 };
        if self.fans.get(index).is_some_and(|fan| fan.unmeasurable) {
            return untimed(0xff);
        }
        match self.rpm(index) {
            0 => untimed(0),
            1..SLOWEST_RPM => untimed(UNTIMED_CYCLES),
            rpm => {
                let pulses_per_minute = u64::from(rpm * PULSES_PER_REVOLUTION);
                let timed_cycles = pulses_per_minute / (60 * 8);
                Tach {
                    cycles: timed_cycles as u8 + UNTIMED_CYCLES,
                    ticks: (TICKS_PER_MINUTE * timed_cycles / pulses_per_minute) as u16,
                }
            }
        }
    }
}
