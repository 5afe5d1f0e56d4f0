//! An emulated module at one moment, as plain data that can cross threads.

use std::time::{Duration, Instant};

use super::record::{Counters, Event};
use super::text::Colour;
use super::view::View;
use super::wire::Wire;
use crate::protocol::command::AtxFunctions;
use crate::protocol::model::Spec;
use crate::protocol::screen::{LEDS, Led, ScreenContents};
use crate::protocol::units::{FANS, FanSet, Percent, RomId};

/// The part of a snapshot whose change is news. What drifts or only counts traffic is not in it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct State {
    pub plugged: bool,
    /// Whether a program has the port open.
    pub open: bool,
    pub listening: bool,
    pub baud: u32,
    pub screen: ScreenContents,
    pub backlight: Percent,
    pub keypad_light: Percent,
    pub contrast: u8,
    pub leds: [Led; LEDS],
    pub fan_power: [Percent; FANS],
    pub fan_rpm: [u32; FANS],
    pub failsafe: FanSet,
    pub watchdog: Option<Duration>,
    pub atx: AtxFunctions,
    pub host_on: bool,
    /// The latest, oldest first.
    pub events: Vec<(Instant, Event)>,
}

#[derive(Clone, Debug)]
pub(crate) struct Snapshot {
    pub at: Instant,
    pub spec: &'static Spec,
    pub state: State,
    /// True temperatures in °C; `None` for a probe that is failing.
    pub probes: Vec<(RomId, Option<f64>)>,
    pub counters: Counters,
    /// When a key was last pressed.
    pub key_at: Option<Instant>,
}

impl State {
    pub(super) fn of(wire: &Wire, open: bool) -> Self {
        let module = wire.module();
        Self {
            plugged: wire.is_plugged(),
            open,
            listening: module.is_listening(),
            baud: module.baud(),
            screen: module.screen(),
            backlight: module.backlight(),
            keypad_light: module.keypad_light(),
            contrast: module.contrast(),
            leds: module.leds(),
            fan_power: module.fan_power(),
            fan_rpm: module.fan_rpm(),
            failsafe: module.failsafe(),
            watchdog: module.watchdog(),
            atx: module.atx(),
            host_on: module.is_host_on(),
            events: module.events().collect(),
        }
    }
}

impl Snapshot {
    /// The module with lines of status about it. Log and help are the caller's to add.
    pub(crate) fn view(&self, title: impl Into<String>) -> View {
        let State {
            backlight, leds, ..
        } = self.state;
        View {
            backlight,
            leds,
            status: self.status(),
            ..View::new(title, self.spec, self.state.screen.clone())
        }
    }

    fn status(&self) -> Vec<String> {
        let (spec, state) = (self.spec, &self.state);
        let link = match (state.plugged, state.listening, state.open) {
            (false, ..) => "unplugged".into(),
            (_, false, _) => "rebooting".into(),
            (_, _, false) => format!("{} baud, no program has the port open", state.baud),
            _ => format!(
                "{} baud, {} B in, {} B out",
                state.baud, self.counters.bytes_in, self.counters.bytes_out
            ),
        };
        let mut lines = vec![
            format!("link    {link}"),
            format!(
                "lights  backlight {}, contrast {}",
                state.backlight, state.contrast
            ),
        ];
        if spec.leds {
            let colours = state.leds.map(|led| Colour::of(led).name());
            lines.push(format!("LEDs    {}", colours.join(", ")));
        }
        if !self.probes.is_empty() {
            let degrees = |probe: &(_, Option<f64>)| {
                probe
                    .1
                    .map_or("failing".into(), |degrees| format!("{degrees:.1}°C"))
            };
            lines.push(format!(
                "probes  {}",
                self.probes
                    .iter()
                    .map(degrees)
                    .collect::<Vec<_>>()
                    .join("  ")
            ));
        }
        if spec.has_fans() {
            let fan =
                |index: usize| format!("{} {:<4}", state.fan_power[index], state.fan_rpm[index]);
            lines.push(format!(
                "fans    {} rpm",
                (0..FANS).map(fan).collect::<Vec<_>>().join("  ")
            ));
        }
        if spec.has_atx() {
            let watchdog = state
                .watchdog
                .map_or("off".into(), |timeout| format!("{} s", timeout.as_secs()));
            let failsafe = match state.failsafe {
                _ if !spec.has_fans() => "",
                FanSet::NONE => "fail-safe off, ",
                _ => "fail-safe armed, ",
            };
            lines.push(format!(
                "safety  {failsafe}watchdog {watchdog}, host {}",
                if state.host_on { "on" } else { "off" }
            ));
        }
        lines
    }
}
