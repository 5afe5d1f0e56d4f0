//! What the firmware does by itself with probes and fans: reports, live readings on the screen, and the fail-safe.

use std::time::{Duration, Instant};

use super::cooling::PULSES_PER_REVOLUTION;
use super::{Failsafe, Module, Timer, gpio};
use crate::emulator::oddity::Oddity;
use crate::emulator::record::Event;
use crate::protocol::command::{LiveItem, LiveSource};
use crate::protocol::model::Dialect;
use crate::protocol::packet::Kind;
use crate::protocol::units::{FANS, FanSet, Percent, Temperature};

/// Probes take turns, so that each of the 32 is read once a second.
const PROBE_TURN: Duration = Duration::from_micros(31_250);
/// Fans take turns, so that each of the four is measured twice a second.
const FAN_TURN: Duration = Duration::from_millis(125);
const FAN_REPORT: u8 = 1;
const TEMPERATURE_REPORT: u8 = 2;
/// What an unasked report gives for an index with no probe: plausible, and hot enough for an alert.
const PHANTOM_READING: Temperature = Temperature(99 * 16);

impl Module {
    /// How many turns of this length have begun since the boot.
    fn turn(&self, length: Duration) -> u64 {
        (self.now - self.booted).as_micros() as u64 / length.as_micros() as u64
    }

    /// The start of the next turn whose number, modulo 32, is a bit of `wanted`.
    fn next_turn(&self, length: Duration, wanted: u32) -> Option<Instant> {
        if wanted == 0 {
            return None;
        }
        let next = self.turn(length) + 1;
        let skipped = wanted.rotate_right((next % 32) as u32).trailing_zeros();
        let turn = next + u64::from(skipped);
        Some(self.booted + Duration::from_micros(turn * length.as_micros() as u64))
    }

    fn live_items(&self) -> impl Iterator<Item = LiveItem> + use<> {
        self.settings.live_slots.into_iter().flatten()
    }

    /// One bit for each probe index that is reported.
    fn reported_probes(&self) -> u32 {
        self.session.probe_reports | u32::from(self.has(Oddity::UnaskedReports))
    }

    fn reported_fans(&self) -> FanSet {
        if self.has(Oddity::UnaskedReports) {
            FanSet::ALL
        } else {
            self.session.fan_reports
        }
    }

    /// Only sensors that something watches get a turn, so that an idle module has no deadline.
    pub(super) fn schedule_sensors(&mut self) {
        self.schedule_probes();
        self.schedule_fans();
    }

    fn schedule_probes(&mut self) {
        let mut watched = match self.spec().dialect {
            Dialect::PolledPackets => self.one_wire.thermometers(),
            _ => self.reported_probes(),
        };
        for item in self.live_items() {
            if let LiveSource::Temperature { .. } = item.source {
                watched |= 1 << item.index;
            }
        }
        self.set_timer(Timer::Probe, self.next_turn(PROBE_TURN, watched));
    }

    fn schedule_fans(&mut self) {
        let mut watched = u32::from(self.reported_fans().bits());
        for item in self.live_items() {
            if let LiveSource::Fan { .. } = item.source {
                watched |= 1 << item.index;
            }
        }
        // The four bits are repeated to fill 32 turns.
        self.set_timer(Timer::Fan, self.next_turn(FAN_TURN, watched * 0x1111_1111));
    }

    /// A probe's last reading as it is sent: index, low byte, high byte, status.
    pub(super) fn probe_reading(&self, index: u8) -> [u8; 4] {
        let reading = self.session.readings[usize::from(index)];
        // A failed read is the idle bus, which looks like -0.06 °C to a host that ignores the status.
        let [low, high] = reading.unwrap_or(Temperature(-1)).0.to_le_bytes();
        [index, low, high, reading.is_some().into()]
    }

    pub(super) fn read_probe(&mut self) {
        let index = (self.turn(PROBE_TURN) % 32) as u8;
        let mut reading = self
            .one_wire
            .read(index.into(), self.cooling.warmth(self.now));
        if !self.has_factory_mode(gpio::ONE_WIRE) {
            reading = None;
        }
        if self.has(Oddity::UnaskedReports) && self.one_wire.found.is_empty() {
            reading = Some(PHANTOM_READING);
        }
        self.session.readings[usize::from(index)] = reading;
        if self.reported_probes() >> index & 1 != 0 {
            self.send(Kind::Report, TEMPERATURE_REPORT, &self.probe_reading(index));
        }
        for item in self.live_items().filter(|item| item.index == index) {
            if let LiveSource::Temperature { fahrenheit } = item.source {
                self.draw_live(item, &temperature_text(reading, fahrenheit, item.digits));
            }
        }
        self.schedule_probes();
    }

    pub(super) fn measure_fan(&mut self) {
        let fan = (self.turn(FAN_TURN) % FANS as u64) as usize;
        let tach = self.cooling.tach(fan);
        if self.reported_fans().contains(fan) {
            let [low, high] = tach.ticks.to_le_bytes();
            self.send(
                Kind::Report,
                FAN_REPORT,
                &[fan as u8, tach.cycles, low, high],
            );
        }
        for item in self
            .live_items()
            .filter(|item| usize::from(item.index) == fan)
        {
            if let LiveSource::Fan {
                pulses_per_revolution,
            } = item.source
            {
                let pulses = self.cooling.rpm(fan) * PULSES_PER_REVOLUTION;
                let text = match tach.cycles {
                    0..3 => "STOP".into(),
                    3 => "SLOW".into(),
                    _ => (pulses / u32::from(pulses_per_revolution)).to_string(),
                };
                self.draw_live(item, &text);
            }
        }
        self.schedule_fans();
    }

    fn draw_live(&mut self, item: LiveItem, text: &str) {
        let width = usize::from(item.digits);
        let text = format!("{text:>width$.width$}");
        self.settings
            .lcd
            .write(item.column.into(), item.row.into(), text.as_bytes());
    }

    /// Command 17, which alone feeds the fail-safe.
    pub(super) fn set_fan_power(&mut self, power: [Percent; FANS]) {
        self.settings.fan_power = power;
        self.cooling.update(power, self.now);
        if let Some(failsafe) = self.session.failsafe {
            self.set_failsafe(Failsafe {
                fed: self.now,
                ..failsafe
            });
        }
    }

    /// Command 25. Arming it again changes the fans and the time-out, but does not feed it.
    pub(super) fn arm_failsafe(&mut self, fans: FanSet, timeout: Duration) {
        let fed = self
            .session
            .failsafe
            .map_or(self.now, |failsafe| failsafe.fed);
        self.set_failsafe(Failsafe { fans, timeout, fed });
    }

    fn set_failsafe(&mut self, failsafe: Failsafe) {
        self.session.failsafe = Some(failsafe);
        let due = self.now.max(failsafe.fed + failsafe.timeout);
        self.set_timer(Timer::Failsafe, Some(due));
    }

    /// It counts as a trip only if a fan was below full power.
    pub(super) fn trip_failsafe(&mut self) {
        let armed = self.failsafe();
        let before = self.settings.fan_power;
        for (fan, power) in self.settings.fan_power.iter_mut().enumerate() {
            if armed.contains(fan) {
                *power = Percent::FULL;
            }
        }
        if self.settings.fan_power != before {
            self.cooling.update(self.settings.fan_power, self.now);
            self.record(Event::FailsafeTripped);
        }
    }
}

/// A temperature as a live slot of 3 or 5 cells shows it.
fn temperature_text(reading: Option<Temperature>, fahrenheit: bool, digits: u8) -> String {
    let is_short = digits == 3;
    let Some(reading) = reading else {
        return if is_short { "ERR" } else { "ERROR" }.into();
    };
    let degrees = if fahrenheit {
        reading.celsius() * 1.8 + 32.0
    } else {
        reading.celsius()
    };
    let decimals = if is_short { 0 } else { 1 };
    format!("{degrees:.decimals$}")
}
