//! The fans and the air they move: a model just rich enough to close a control loop around.

use std::time::Instant;

use crate::protocol::units::{FANS, Percent};

/// Each fan's speed at full power. They differ so that a mixed-up index shows.
const FULL_RPM: [u32; FANS] = [3000, 3200, 3400, 3600];
/// A fan at rest needs this much power to start.
const STARTS_AT: u8 = 25;
/// A turning fan stops below this much power.
const STOPS_BELOW: u8 = 10;
/// The case covers 63% of the way to a new temperature in this time.
const SETTLING_SECONDS: f64 = 15.0;
const PULSES_PER_REVOLUTION: u32 = 2;
/// The bottom of the tachometer's range.
const SLOWEST_RPM: u32 = 600;

#[derive(Debug)]
pub(super) struct Cooling {
    pub fitted: usize,
    pub stalled: [bool; FANS],
    pub rpm: [u32; FANS],
    /// The °C that the case would gain in still air. Full airflow leaves a quarter of it.
    pub heat: f64,
    warmth: f64,
    settles_at: f64,
    since: Instant,
}

impl Cooling {
    pub(crate) fn new(fitted: usize, now: Instant) -> Self {
        Self {
            fitted,
            stalled: [false; FANS],
            rpm: [0; FANS],
            heat: 0.0,
            warmth: 0.0,
            settles_at: 0.0,
            since: now,
        }
    }

    /// The °C that the case has gained.
    pub(crate) fn warmth(&self, now: Instant) -> f64 {
        let seconds = now.saturating_duration_since(self.since).as_secs_f64();
        self.settles_at + (self.warmth - self.settles_at) * (-seconds / SETTLING_SECONDS).exp()
    }

    /// To be called after any change of power, stall or heat.
    pub(crate) fn update(&mut self, power: [Percent; FANS], now: Instant) {
        (self.warmth, self.since) = (self.warmth(now), now);
        let mut airflow = 0.0;
        for fan in 0..self.fitted.min(FANS) {
            let needed = if self.rpm[fan] == 0 {
                STARTS_AT
            } else {
                STOPS_BELOW
            };
            let power = if self.stalled[fan] || power[fan].get() < needed {
                0
            } else {
                power[fan].get()
            };
            self.rpm[fan] = FULL_RPM[fan] * u32::from(power) / 100;
            airflow += f64::from(power) / 100.0 / self.fitted as f64;
        }
        self.settles_at = self.heat / (1.0 + 3.0 * airflow);
    }

    /// Tachometer cycles and the timer ticks they took. The first three cycles are not timed.
    pub(crate) fn tach(&self, fan: usize) -> (u8, u16) {
        let pulses_per_minute = u64::from(self.rpm[fan] * PULSES_PER_REVOLUTION);
        // The timer has 16 bits and runs at 461.5 kHz, and the module measures for 1/8 s.
        let timed = if self.rpm[fan] < SLOWEST_RPM {
            0
        } else {
            pulses_per_minute / (60 * 8)
        };
        let ticks = (27_692_308 * timed).checked_div(pulses_per_minute);
        ticks.map_or((0, 0), |ticks| (timed as u8 + 3, ticks as u16))
    }
}
