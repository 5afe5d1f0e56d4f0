//! What can be done to an emulated module from outside its port, and the lines of text that ask for it.

use std::str::FromStr;

use super::module::probe_id;
use super::wire::Fault;
use crate::protocol::keys::Key;
use crate::protocol::units::{FANS, RomId};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Control {
    /// A press and, at once, its release.
    Tap(Key),
    Press(Key),
    Release(Key),
    /// A brown-out: the module restarts and says nothing.
    Reboot,
    /// Sets a 1-Wire device's temperature in °C, mends it, and attaches it if need be. The module finds a
    /// new device at its next boot.
    Probe(RomId, f64),
    FailProbe(RomId),
    RemoveProbe(RomId),
    /// Blocks or frees the fan at an index counted from 0.
    Stall(usize, bool),
    /// How many °C the case would gain with no fan turning.
    Heat(f64),
    /// Drives a GPIO pin from outside, or lets it float.
    Gpio(u8, Option<bool>),
    /// The host's power, as the module senses it.
    Host(bool),
    /// A USB module loses its power with its cable, unless it has a supply of its own.
    Unplug {
        keep_power: bool,
    },
    Replug,
    /// The share of packets, 0 to 1, that suffer a fault.
    Rate(Fault, f64),
    /// Whether the port takes the host's bytes.
    Drain(bool),
}

impl Control {
    /// The lines that `from_str` reads.
    pub(crate) const HELP: &str = "  \
  tap|press|release KEY         KEY is up, down, left, right, enter or exit
  reboot                        restart the module without a word, as a brown-out does
  unplug [data]                 pull the cable; with `data` the module keeps its power
  replug                        put it back, as a new pty behind the same link
  probe N|ID DEGREES|fail|remove  set, break or detach a probe; new ones are found at the next reboot
  fan N stall|spin              block or free fan 1 to 4
  heat DEGREES                  how much the case would warm with no fan turning
  gpio PIN high|low|float       drive pin 0 to 4 from outside
  host on|off                   the host's power, as the module senses it
  loss|damage|duplicate|delay|noise RATE  the share of packets affected, as 0.1 or 10%
  drain on|off                  with `off` the port takes no more bytes";
}

/// Reads `0.1` or `10%`.
pub(crate) fn parse_rate(text: &str) -> Result<f64, String> {
    let (digits, scale) = text
        .strip_suffix('%')
        .map_or((text, 1.0), |digits| (digits, 100.0));
    let rate = digits
        .parse::<f64>()
        .ok()
        .map(|rate| rate / scale)
        .filter(|rate| (0.0..=1.0).contains(rate));
    rate.ok_or_else(|| format!("{text:?} is not a rate: write 0 to 1, or 0% to 100%"))
}

/// Reads a temperature within a DS18B20's range.
pub(crate) fn parse_degrees(text: &str) -> Result<f64, String> {
    let degrees = text
        .parse()
        .ok()
        .filter(|degrees| (-55.0..=125.0).contains(degrees));
    degrees.ok_or_else(|| format!("{text:?} is not a temperature: write -55 to 125, in °C"))
}

/// Reads a ROM id, or the number of one of the emulator's own probes.
pub(crate) fn parse_probe(text: &str) -> Result<RomId, String> {
    match text.parse() {
        Ok(number @ 1..) if text.len() <= 3 => Ok(probe_id(number)),
        _ => text
            .parse()
            .map_err(|_| format!("{text:?} is not a probe: write 1 to 255, or 16 hex digits")),
    }
}

impl FromStr for Control {
    type Err = String;

    fn from_str(line: &str) -> Result<Self, String> {
        let lower = line.to_lowercase();
        let words: Vec<_> = lower.split_whitespace().collect();
        let number = |text: &str, first: usize, last: usize| {
            let number = text
                .parse()
                .ok()
                .filter(|number| (first..=last).contains(number));
            number.ok_or_else(|| format!("{text:?} is not a number from {first} to {last}"))
        };
        Ok(match *words.strip_prefix(&["key"]).unwrap_or(&words) {
            ["tap", key] => Self::Tap(key.parse()?),
            ["press", key] => Self::Press(key.parse()?),
            ["release", key] => Self::Release(key.parse()?),
            [key] if words.len() == 2 => Self::Tap(key.parse()?),
            ["reboot"] => Self::Reboot,
            ["unplug"] => Self::Unplug { keep_power: false },
            ["unplug", "data"] => Self::Unplug { keep_power: true },
            ["replug"] => Self::Replug,
            ["probe", probe, "fail"] => Self::FailProbe(parse_probe(probe)?),
            ["probe", probe, "remove"] => Self::RemoveProbe(parse_probe(probe)?),
            ["probe", probe, degrees] => Self::Probe(parse_probe(probe)?, parse_degrees(degrees)?),
            ["fan", fan, how @ ("stall" | "spin")] => {
                Self::Stall(number(fan, 1, FANS)? - 1, how == "stall")
            }
            ["heat", degrees] => Self::Heat(parse_degrees(degrees)?),
            ["gpio", pin, level @ ("high" | "low" | "float")] => Self::Gpio(
                number(pin, 0, 4)? as u8,
                (level != "float").then_some(level == "high"),
            ),
            ["host", power @ ("on" | "off")] => Self::Host(power == "on"),
            ["drain", state @ ("on" | "off")] => Self::Drain(state == "on"),
            ["loss", rate] => Self::Rate(Fault::Loss, parse_rate(rate)?),
            ["damage", rate] => Self::Rate(Fault::Damage, parse_rate(rate)?),
            ["duplicate", rate] => Self::Rate(Fault::Duplicate, parse_rate(rate)?),
            ["delay", rate] => Self::Rate(Fault::Delay, parse_rate(rate)?),
            ["noise", rate] => Self::Rate(Fault::Noise, parse_rate(rate)?),
            _ => {
                return Err(format!(
                    "{:?} is not a control: `faceplate emulate --help` lists them",
                    line.trim()
                ));
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn control_lines_read_in_any_case() {
        assert_eq!(" Key Press ENTER\r".parse(), Ok(Control::Press(Key::Enter)));
        assert_eq!("key esc".parse(), Ok(Control::Tap(Key::Exit)));
        assert_eq!("fan 4 stall".parse(), Ok(Control::Stall(3, true)));
        assert_eq!("loss 10%".parse(), Ok(Control::Rate(Fault::Loss, 0.1)));
        assert_eq!(
            "probe 1 -3.5".parse::<Control>(),
            "probe 2801000000000029 -3.5".parse()
        );
    }

    #[test]
    fn values_out_of_range_are_refused() {
        for line in [
            "fan 0 stall",
            "fan 5 spin",
            "loss 2",
            "loss nan",
            "probe 1 inf",
            "probe 0 20",
            "gpio 5 low",
        ] {
            assert!(line.parse::<Control>().is_err(), "{line}");
        }
    }
}
