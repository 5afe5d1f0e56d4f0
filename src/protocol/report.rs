//! What a module says unasked: keys, fan speeds and temperatures.

use super::keys::KeyEvent;
use super::packet::{Kind, Packet};
use super::units::{FANS, MAX_PROBES, Temperature};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Report {
    Key(KeyEvent),
    Fan { index: u8, tach: Tach },
    Temperature(ProbeReading),
}

/// A fan's tachometer as measured: so many pulses in so many timer ticks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Tach {
    pub cycles: u8,
    pub ticks: u16,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FanSpeed {
    Stopped,
    /// Turning, but too slowly to time.
    Slow,
    /// The module could not measure it.
    Unknown,
    Rpm(u32),
}

impl Tach {
    pub(crate) const TICKS_PER_MINUTE: u64 = 27_692_308;

    pub(crate) fn speed(self, pulses_per_revolution: u8) -> FanSpeed {
        match self.cycles {
            0..3 => FanSpeed::Stopped,
            3 => FanSpeed::Slow,
            0xff => FanSpeed::Unknown,
            cycles => self
                .rpm(cycles - 3, pulses_per_revolution)
                .map_or(FanSpeed::Unknown, FanSpeed::Rpm),
        }
    }

    /// The first three cycles of a measurement are not timed.
    fn rpm(self, timed_cycles: u8, pulses_per_revolution: u8) -> Option<u32> {
        let pulse_ticks = Self::TICKS_PER_MINUTE * u64::from(timed_cycles);
        let rpm =
            pulse_ticks.checked_div(u64::from(pulses_per_revolution) * u64::from(self.ticks))?;
        rpm.try_into().ok()
    }
}

/// One probe's reading, from a report or from command 15.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ProbeReading {
    pub index: u8,
    /// `None` if the read failed its CRC.
    pub temperature: Option<Temperature>,
}

impl ProbeReading {
    /// Low byte first, whatever the CFA633 datasheet's prose says: its own sample code agrees.
    pub(crate) fn decode(data: &[u8]) -> Option<Self> {
        let &[index @ 0..MAX_PROBES, low, high, status] = data else {
            return None;
        };
        Some(Self {
            index,
            temperature: (status != 0).then_some(Temperature(i16::from_le_bytes([low, high]))),
        })
    }
}

impl Report {
    pub(crate) fn decode(packet: &Packet) -> Option<Self> {
        match (packet.kind(), packet.code(), packet.data()) {
            (Kind::Report, 0, &[code]) => KeyEvent::from_code(code).map(Self::Key),
            (Kind::Report, 1, &[index, cycles, low, high]) if usize::from(index) < FANS => {
                Some(Self::Fan {
                    index,
                    tach: Tach {
                        cycles,
                        ticks: u16::from_le_bytes([low, high]),
                    },
                })
            }
            (Kind::Report, 2, data) => ProbeReading::decode(data).map(Self::Temperature),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocol::keys::Key;

    #[test]
    fn captured_key_reports_decode() {
        let key = |wire: [u8; 5]| Report::decode(&Packet::at_start(&wire).unwrap());
        assert_eq!(
            key([0x80, 0x01, 0x04, 0xdc, 0x95]),
            Some(Report::Key(KeyEvent::Pressed(Key::Right)))
        );
        assert_eq!(
            key([0x80, 0x01, 0x08, 0xb0, 0x5f]),
            Some(Report::Key(KeyEvent::Released(Key::Down)))
        );
    }

    #[test]
    fn a_cfa631s_corners_are_up_enter_down_and_exit() {
        for (corner, key) in (0..).zip([Key::Up, Key::Enter, Key::Down, Key::Exit]) {
            assert_eq!(
                KeyEvent::from_code(13 + corner),
                Some(KeyEvent::Pressed(key))
            );
            assert_eq!(
                KeyEvent::from_code(17 + corner),
                Some(KeyEvent::Released(key))
            );
        }
        assert_eq!(KeyEvent::from_code(21), None);
    }

    #[test]
    fn captured_temperature_and_fan_reports_decode() {
        let decode = |wire: [u8; 8]| Report::decode(&Packet::at_start(&wire).unwrap()).unwrap();
        let reading = |celsius| {
            Report::Temperature(ProbeReading {
                index: 0,
                temperature: Some(Temperature::from_celsius(celsius)),
            })
        };
        assert_eq!(
            decode([0x82, 0x04, 0x00, 0x28, 0x02, 0x01, 0xab, 0x30]),
            reading(34.5)
        );
        assert_eq!(
            decode([0x82, 0x04, 0x00, 0x76, 0x01, 0x01, 0x3b, 0x89]),
            reading(23.375)
        );
        let Report::Fan { index: 0, tach } =
            decode([0x81, 0x04, 0x00, 0x0b, 0xac, 0x4e, 0x95, 0x5f])
        else {
            panic!("not a report of fan 0");
        };
        assert_eq!(tach.speed(2), FanSpeed::Rpm(5499));
    }

    #[test]
    fn temperatures_are_signed_and_low_byte_first() {
        let celsius = |data: [u8; 4]| {
            ProbeReading::decode(&data)
                .unwrap()
                .temperature
                .map(Temperature::celsius)
        };
        assert_eq!(celsius([0, 0x91, 0x01, 1]), Some(25.0625));
        assert_eq!(celsius([0, 0x5e, 0xff, 2]), Some(-10.125));
        assert_eq!(celsius([0, 0x91, 0x01, 0]), None);
    }

    #[test]
    fn a_tachometer_has_states_as_well_as_speeds() {
        let speed = |cycles, ticks| Tach { cycles, ticks }.speed(2);
        assert_eq!(speed(2, 100), FanSpeed::Stopped);
        assert_eq!(speed(3, 100), FanSpeed::Slow);
        assert_eq!(speed(255, 100), FanSpeed::Unknown);
        assert_eq!(speed(13, 0), FanSpeed::Unknown);
        assert_eq!(speed(13, 46_153), FanSpeed::Rpm(3000));
    }
}
