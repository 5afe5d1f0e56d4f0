//! What can be done to an emulated module from outside its port, and the lines of text that ask for it.

use std::ops::RangeInclusive;
use std::str::FromStr;
use std::time::Duration;

use clap::ValueEnum;

use super::oddity::Oddity;
use super::setup::{SetupError, probe_id};
use crate::protocol::keys::Key;
use crate::protocol::units::{FANS, RomId};

/// Something that a cable does to a packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fault {
    Loss,
    /// One bit is flipped.
    Damage,
    Duplicate,
    /// The packet is held up, and with it all behind it.
    Delay,
    /// Up to eight random bytes come first.
    Noise,
}

impl Fault {
    pub(crate) const ALL: [Self; 5] = [
        Self::Loss,
        Self::Damage,
        Self::Duplicate,
        Self::Delay,
        Self::Noise,
    ];
}

/// Fans are counted from 0 here, and from 1 in lines of text.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Control {
    /// A press and, at once, its release.
    Tap(Key),
    Press(Key),
    Release(Key),
    /// A brown-out: the module restarts and says nothing.
    Reboot,
    /// Sets a 1-Wire device's temperature in °C, repairs it, and attaches it if need be. The module finds
    /// a new device at its next boot.
    Probe(RomId, f64),
    FailProbe(RomId),
    /// The probe keeps giving its last reading, whatever its temperature.
    FreezeProbe(RomId),
    RemoveProbe(RomId),
    /// Blocks a fan. With `false`, it ends every fault of that fan.
    Stall(usize, bool),
    /// The fan turns no faster than this many rpm, whatever its power.
    FanSpeed(usize, Option<u32>),
    /// The fan turns, but the module reports that it cannot measure it.
    FanUnmeasurable(usize),
    /// How many °C the case would gain with no fan turning.
    Heat(f64),
    /// Drives a GPIO pin from outside, or lets it float.
    Gpio(u8, Option<bool>),
    /// The host's power, as the module senses it.
    Host(bool),
    /// Turns an oddity on or off.
    Oddity(Oddity, bool),
    /// A spike on the SPI clock puts the next transfer out by one bit.
    #[cfg(test)]
    SpiSlip,
    /// A USB module loses its power with its cable, unless it has a supply of its own.
    Unplug {
        keep_power: bool,
    },
    Replug,
    /// The share of packets, 0 to 1, that suffer a fault.
    Rate(Fault, f64),
    /// A slow line, such as a serial server: every packet takes half of this on top of its own time.
    RoundTrip(Duration),
    /// Sets the FTDI bridge's latency timer.
    LatencyTimer(Duration),
    /// Whether the port takes the host's bytes.
    Drain(bool),
}

/// Why a control cannot be read, or cannot be done to this module.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum ControlError {
    #[error("{0:?} is not a control: `faceplate emulate --help` lists them")]
    Unknown(String),
    #[error("{text:?} is not {expected}")]
    Value { text: String, expected: String },
    #[error("the {model} has no {part}")]
    Lacks { model: &'static str, part: String },
    #[error(transparent)]
    Setup(#[from] SetupError),
    #[error("no probe {0} is attached")]
    NoProbe(RomId),
    #[error("no fan is attached there")]
    NoFan,
    #[error("there is no bridge: start the emulator with --bridge")]
    NoBridge,
    #[error("the module has no power: replug it")]
    NoPower,
    #[error("that needs a serial cable")]
    NoCable,
    #[error("cannot make {link}: {why}")]
    Replug { link: String, why: String },
    #[error("the emulator has stopped")]
    Stopped,
}

fn bad_value(text: &str, expected: impl Into<String>) -> ControlError {
    ControlError::Value {
        text: text.into(),
        expected: expected.into(),
    }
}

impl Control {
    /// The lines that `from_str` reads.
    pub(crate) const HELP: &str = "  \
  tap|press|release KEY         KEY is up, down, left, right, enter or exit
  reboot                        restart the module silently, as a brown-out does
  unplug [data]                 pull the cable; with `data` the module keeps its power
  replug                        put it back, as a new pty behind the same link
  probe N|ID DEGREES            set or attach a probe; a new one is found at the next reboot
  probe N|ID fail|freeze|remove
                                break a probe, make it repeat its last reading, or detach it
  fan N stall|spin              block fan 1 to 4, or repair it
  fan N RPM|unmeasurable        limit its speed, as in `fan 1 700rpm`, or break its tachometer
  heat DEGREES                  how much the case would warm with no fan turning
  gpio PIN high|low|float       drive pin 0 to 4 from outside
  host on|off                   the host's power, as the module senses it
  oddity NAME on|off            NAME is one of those under --oddity
  loss|damage|duplicate|delay|noise RATE
                                the share of packets affected, as 0.1 or 10%
  round-trip TIME               make the line slow, as in `round-trip 300ms`
  latency-timer TIME            set the bridge's timer, from 1ms to 255ms
  drain on|off                  with `off` the port takes no more bytes";
}

/// Reads `0.1` or `10%`.
pub(crate) fn parse_rate(text: &str) -> Result<f64, ControlError> {
    let rate = match text.strip_suffix('%') {
        Some(percent) => percent.parse::<f64>().map(|percent| percent / 100.0),
        None => text.parse(),
    };
    match rate {
        Ok(rate @ 0.0..=1.0) => Ok(rate),
        _ => Err(bad_value(text, "a rate: write 0 to 1, or 0% to 100%")),
    }
}

/// Reads a temperature within a DS18B20's range.
pub(crate) fn parse_degrees(text: &str) -> Result<f64, ControlError> {
    match text.parse() {
        Ok(degrees @ -55.0..=125.0) => Ok(degrees),
        _ => Err(bad_value(text, "a temperature: write -55 to 125, in °C")),
    }
}

/// Reads a ROM id, or the number of one of the emulator's own probes.
pub(crate) fn parse_probe(text: &str) -> Result<RomId, ControlError> {
    match text.parse() {
        Ok(number @ 1..) if text.len() <= 3 => Ok(probe_id(number)),
        _ => text
            .parse()
            .map_err(|_| bad_value(text, "a probe: write 1 to 255, or 16 hex digits")),
    }
}

/// Reads a time of up to a minute.
pub(crate) fn parse_time(text: &str) -> Result<Duration, ControlError> {
    parse_time_within(text, Duration::ZERO..=Duration::from_secs(60))
}

/// Reads a time such as `300ms` or `2s`. A bare number is milliseconds.
fn parse_time_within(
    text: &str,
    range: RangeInclusive<Duration>,
) -> Result<Duration, ControlError> {
    let time = match text.parse() {
        Ok(milliseconds) => Ok(Duration::from_millis(milliseconds)),
        Err(_) => humantime::parse_duration(text),
    };
    match time {
        Ok(time) if range.contains(&time) => Ok(time),
        _ => Err(bad_value(
            text,
            format!(
                "a time from {}ms to {:?}",
                range.start().as_millis(),
                range.end()
            ),
        )),
    }
}

/// Reads a value that an FTDI chip's latency timer can hold.
pub(super) fn parse_latency_timer(text: &str) -> Result<Duration, ControlError> {
    parse_time_within(text, Duration::from_millis(1)..=Duration::from_millis(255))
}

fn parse_number(text: &str, range: RangeInclusive<u32>) -> Result<u32, ControlError> {
    match text.parse() {
        Ok(number) if range.contains(&number) => Ok(number),
        _ => Err(bad_value(
            text,
            format!("a number from {} to {}", range.start(), range.end()),
        )),
    }
}

/// Reads a fan's number, and gives its index.
fn parse_fan(text: &str) -> Result<usize, ControlError> {
    Ok(parse_number(text, 1..=FANS as u32)? as usize - 1)
}

fn parse_key(text: &str) -> Result<Key, ControlError> {
    text.parse()
        .map_err(|_| bad_value(text, "a key: use up, down, left, right, enter or exit"))
}

fn parse_oddity(text: &str) -> Result<Oddity, ControlError> {
    Oddity::from_str(text, true)
        .map_err(|_| bad_value(text, "an oddity: `faceplate emulate --help` lists them"))
}

impl FromStr for Control {
    type Err = ControlError;

    fn from_str(line: &str) -> Result<Self, ControlError> {
        let lower = line.to_lowercase();
        let words: Vec<_> = lower.split_whitespace().collect();
        // The word `key` may come first, and `key up` is short for `key tap up`.
        if let ["key", key] = *words {
            return Ok(Self::Tap(parse_key(key)?));
        }
        Ok(match *words.strip_prefix(&["key"]).unwrap_or(&words) {
            ["tap", key] => Self::Tap(parse_key(key)?),
            ["press", key] => Self::Press(parse_key(key)?),
            ["release", key] => Self::Release(parse_key(key)?),
            ["reboot"] => Self::Reboot,
            ["unplug"] => Self::Unplug { keep_power: false },
            ["unplug", "data"] => Self::Unplug { keep_power: true },
            ["replug"] => Self::Replug,
            ["probe", probe, "fail"] => Self::FailProbe(parse_probe(probe)?),
            ["probe", probe, "freeze"] => Self::FreezeProbe(parse_probe(probe)?),
            ["probe", probe, "remove"] => Self::RemoveProbe(parse_probe(probe)?),
            ["probe", probe, degrees] => Self::Probe(parse_probe(probe)?, parse_degrees(degrees)?),
            ["fan", fan, "stall"] => Self::Stall(parse_fan(fan)?, true),
            ["fan", fan, "spin"] => Self::Stall(parse_fan(fan)?, false),
            ["fan", fan, "unmeasurable"] => Self::FanUnmeasurable(parse_fan(fan)?),
            ["fan", fan, rpm] | ["fan", fan, rpm, "rpm"] => {
                let rpm = parse_number(rpm.trim_end_matches("rpm"), 0..=10_000)?;
                Self::FanSpeed(parse_fan(fan)?, Some(rpm))
            }
            ["heat", degrees] => Self::Heat(parse_degrees(degrees)?),
            ["gpio", pin, level @ ("high" | "low" | "float")] => {
                let level = (level != "float").then_some(level == "high");
                Self::Gpio(parse_number(pin, 0..=4)? as u8, level)
            }
            ["host", power @ ("on" | "off")] => Self::Host(power == "on"),
            ["oddity", name, state @ ("on" | "off")] => {
                Self::Oddity(parse_oddity(name)?, state == "on")
            }
            ["drain", state @ ("on" | "off")] => Self::Drain(state == "on"),
            ["loss", rate] => Self::Rate(Fault::Loss, parse_rate(rate)?),
            ["damage", rate] => Self::Rate(Fault::Damage, parse_rate(rate)?),
            ["duplicate", rate] => Self::Rate(Fault::Duplicate, parse_rate(rate)?),
            ["delay", rate] => Self::Rate(Fault::Delay, parse_rate(rate)?),
            ["noise", rate] => Self::Rate(Fault::Noise, parse_rate(rate)?),
            ["round-trip", time] => Self::RoundTrip(parse_time(time)?),
            ["latency-timer", time] => Self::LatencyTimer(parse_latency_timer(time)?),
            _ => return Err(ControlError::Unknown(line.trim().into())),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn control_lines_read_in_any_case() {
        let slow = Duration::from_millis(300);
        for (line, control) in [
            (" Key Press ENTER\r", Control::Press(Key::Enter)),
            ("key esc", Control::Tap(Key::Exit)),
            ("fan 4 stall", Control::Stall(3, true)),
            ("fan 1 150rpm", Control::FanSpeed(0, Some(150))),
            ("fan 1 150 RPM", Control::FanSpeed(0, Some(150))),
            ("loss 10%", Control::Rate(Fault::Loss, 0.1)),
            (
                "probe 2801000000000029 -3.5",
                Control::Probe(probe_id(1), -3.5),
            ),
            ("probe 1 freeze", Control::FreezeProbe(probe_id(1))),
            ("round-trip 300ms", Control::RoundTrip(slow)),
            ("round-trip 300", Control::RoundTrip(slow)),
            ("oddity old-atx on", Control::Oddity(Oddity::OldAtx, true)),
        ] {
            assert_eq!(line.parse(), Ok(control), "{line}");
        }
    }

    #[test]
    fn values_out_of_range_are_refused() {
        for line in [
            "fan 0 stall",
            "fan 5 spin",
            "fan 1 -5rpm",
            "loss 2",
            "loss nan",
            "probe 1 inf",
            "probe 0 20",
            "gpio 5 low",
            "round-trip 100years",
            "latency-timer 0",
            "oddity sulks on",
        ] {
            assert!(line.parse::<Control>().is_err(), "{line}");
        }
    }

    #[test]
    fn the_list_of_oddities_is_complete() {
        assert_eq!(Oddity::ALL, Oddity::value_variants());
    }
}
