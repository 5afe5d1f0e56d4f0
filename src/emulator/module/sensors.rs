//! What the firmware does unasked with probes and fans: reports, live readings on the screen, and the fail-safe.

use std::time::{Duration, Instant};

use super::{Failsafe, Module, Timer, gpio};
use crate::emulator::record::Event;
use crate::protocol::command::{LiveItem, LiveSource};
use crate::protocol::model::Dialect;
use crate::protocol::packet::{Kind, Packet};
use crate::protocol::units::{FANS, FanSet, Percent};

/// Probes take turns, so that each of the 32 is read once a second.
const PROBE_TURN: Duration = Duration::from_micros(31_250);
/// Fans take turns, so that each of the four is measured twice a second.
const FAN_TURN: Duration = Duration::from_millis(125);

impl Module {
    /// How many turns of this length have begun since the boot.
    fn turn(&self, length: Duration) -> u64 {
        (self.now - self.booted).as_micros() as u64 / length.as_micros() as u64
    }

    /// The start of the next turn whose number, modulo 32, is a bit of `wanted`.
    fn next_turn(&self, length: Duration, wanted: u32) -> Option<Instant> {
        let next = self.turn(length) + 1;
        let turn = next + u64::from(wanted.rotate_right((next % 32) as u32).trailing_zeros());
        (wanted != 0).then(|| self.booted + Duration::from_micros(turn * length.as_micros() as u64))
    }

    fn live_items(&self, fans: bool) -> impl Iterator<Item = LiveItem> + use<> {
        let items = self.settings.live_slots.into_iter().flatten();
        items.filter(move |item| matches!(item.source, LiveSource::Fan { .. }) == fans)
    }

    fn live_mask(&self, fans: bool) -> u32 {
        self.live_items(fans)
            .fold(0, |mask, item| mask | 1 << item.index)
    }

    /// Only sensors that something watches get a turn, which keeps an idle module free of deadlines.
    pub(super) fn schedule_sensors(&mut self) {
        self.schedule_probes();
        self.schedule_fans();
    }

    fn schedule_probes(&mut self) {
        let watched = match self.spec().dialect {
            Dialect::PolledPackets => self.one_wire.thermometers(),
            _ => self.session.probe_reports,
        };
        self.set_timer(
            Timer::Probe,
            self.next_turn(PROBE_TURN, watched | self.live_mask(false)),
        );
    }

    fn schedule_fans(&mut self) {
        let watched = u32::from(self.session.fan_reports.bits()) | self.live_mask(true);
        self.set_timer(Timer::Fan, self.next_turn(FAN_TURN, watched * 0x1111_1111));
    }

    /// A probe's last reading as it is sent: index, low byte, high byte, status.
    pub(super) fn reading(&self, index: u8) -> [u8; 4] {
        let reading = self.session.readings[usize::from(index)];
        // A failed read is the idle bus, which looks like a plausible -0.06 °C to a host that ignores the status.
        let [low, high] = reading
            .map_or(-1, |temperature| temperature.0)
            .to_le_bytes();
        [index, low, high, reading.is_some().into()]
    }

    pub(super) fn read_probe(&mut self) {
        let index = (self.turn(PROBE_TURN) % 32) as u8;
        let reading = self
            .one_wire
            .read(index.into(), self.cooling.warmth(self.now));
        let reading = reading.filter(|_| self.pin_serves(gpio::ONE_WIRE));
        self.session.readings[usize::from(index)] = reading;
        if self.session.probe_reports >> index & 1 != 0 {
            self.send(Packet::new(Kind::Report, 2, &self.reading(index)));
        }
        for item in self.live_items(false).filter(|item| item.index == index) {
            let fahrenheit = item.source == LiveSource::Temperature { fahrenheit: true };
            let degrees = reading.map(|reading| {
                if fahrenheit {
                    reading.celsius() * 1.8 + 32.0
                } else {
                    reading.celsius()
                }
            });
            self.draw_live(
                item,
                &match (degrees, item.digits) {
                    (None, 3) => "ERR".into(),
                    (None, _) => "ERROR".into(),
                    (Some(degrees), 3) => format!("{degrees:.0}"),
                    (Some(degrees), _) => format!("{degrees:.1}"),
                },
            );
        }
        self.schedule_probes();
    }

    pub(super) fn measure_fan(&mut self) {
        let fan = (self.turn(FAN_TURN) % FANS as u64) as usize;
        let (cycles, ticks) = self.cooling.tach(fan);
        if self.session.fan_reports.contains(fan) {
            let [low, high] = ticks.to_le_bytes();
            self.send(Packet::new(
                Kind::Report,
                1,
                &[fan as u8, cycles, low, high],
            ));
        }
        for item in self
            .live_items(true)
            .filter(|item| usize::from(item.index) == fan)
        {
            let LiveSource::Fan {
                pulses_per_revolution,
            } = item.source
            else {
                continue;
            };
            self.draw_live(
                item,
                &match cycles {
                    0..3 => "STOP".into(),
                    3 => "SLOW".into(),
                    _ => (self.cooling.rpm[fan] * 2 / u32::from(pulses_per_revolution)).to_string(),
                },
            );
        }
        self.schedule_fans();
    }

    fn draw_live(&mut self, item: LiveItem, text: &str) {
        let width = usize::from(item.digits);
        self.settings.lcd.write(
            item.column.into(),
            item.row.into(),
            format!("{text:>width$.width$}").as_bytes(),
        );
    }

    pub(super) fn set_fan_power(&mut self, power: [Percent; FANS]) {
        self.settings.fan_power = power;
        self.cooling.update(power, self.now);
        self.watch_fans(self.session.failsafe.map(|failsafe| Failsafe {
            fed: self.now,
            ..failsafe
        }));
    }

    /// Arming it again changes the fans and the time-out, but is no feed.
    pub(super) fn arm_failsafe(&mut self, fans: FanSet, timeout: Duration) {
        let fed = self
            .session
            .failsafe
            .map_or(self.now, |failsafe| failsafe.fed);
        self.watch_fans(Some(Failsafe { fans, timeout, fed }));
    }

    fn watch_fans(&mut self, failsafe: Option<Failsafe>) {
        self.session.failsafe = failsafe;
        self.set_timer(
            Timer::Failsafe,
            failsafe.map(|failsafe| self.now.max(failsafe.fed + failsafe.timeout)),
        );
    }

    /// It counts as a trip only if a fan was slow.
    pub(super) fn trip_failsafe(&mut self) {
        let (armed, before) = (self.failsafe(), self.settings.fan_power);
        self.settings.fan_power = std::array::from_fn(|fan| {
            if armed.contains(fan) {
                Percent::FULL
            } else {
                before[fan]
            }
        });
        if self.settings.fan_power != before {
            self.cooling.update(self.settings.fan_power, self.now);
            self.record(Event::FailsafeTripped);
        }
    }
}
