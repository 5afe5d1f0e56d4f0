//! An emulated module at one moment, as plain data that can cross threads.

use std::time::{Duration, Instant};

use super::module::ProbeState;
use super::picture::text::Colour;
use super::picture::view::View;
use super::record::{Counters, RecordedEvent};
use super::wire::Wire;
use crate::protocol::command::AtxFunctions;
use crate::protocol::model::Spec;
use crate::protocol::screen::{LEDS, Led, ScreenContents};
use crate::protocol::units::{FANS, FanSet, Percent};

/// The part of a snapshot whose changes are reported. Temperatures and counters move all the time, so they
/// are not in it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct State {
    pub plugged: bool,
    /// Whether a program has the port open.
    pub open: bool,
    pub listening: bool,
    pub baud: u32,
    /// `None` if there is no FTDI bridge.
    pub latency_timer: Option<Duration>,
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
    pub events: Vec<RecordedEvent>,
}

#[derive(Clone, Debug)]
pub(crate) struct Snapshot {
    pub at: Instant,
    pub spec: &'static Spec,
    pub state: State,
    pub probes: Vec<ProbeState>,
    pub counters: Counters,
    /// How many USB packets the bridge has sent to the host.
    pub usb_packets: u64,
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
            latency_timer: wire.bridge().map(|bridge| bridge.timer),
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
        View {
            backlight: self.state.backlight,
            leds: self.state.leds,
            status: self.status(),
            ..View::new(title, self.spec, self.state.screen.clone())
        }
    }

    pub(super) fn status(&self) -> Vec<String> {
        let Self { spec, state, .. } = self;
        let mut lines = vec![
            format!("link    {}", self.link_status()),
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
            let readings: Vec<_> = self
                .probes
                .iter()
                .map(|probe| match probe.celsius {
                    Some(celsius) => format!("{celsius:.1}°C"),
                    None => "failing".into(),
                })
                .collect();
            lines.push(format!("probes  {}", readings.join("  ")));
        }
        if spec.has_fans() {
            let fans: Vec<_> = (0..FANS)
                .map(|fan| format!("{} {:<4}", state.fan_power[fan], state.fan_rpm[fan]))
                .collect();
            lines.push(format!("fans    {} rpm", fans.join("  ")));
        }
        if spec.has_fans() || spec.has_atx() {
            lines.push(format!("safety  {}", self.safety_status()));
        }
        lines
    }

    fn link_status(&self) -> String {
        let State {
            baud,
            plugged,
            listening,
            open,
            ..
        } = self.state;
        let Counters {
            bytes_in,
            bytes_out,
            ..
        } = self.counters;
        if !plugged {
            "unplugged".into()
        } else if !listening {
            "rebooting".into()
        } else if !open {
            format!("{baud} baud, no program has the port open")
        } else {
            format!("{baud} baud, {bytes_in} B in, {bytes_out} B out")
        }
    }

    fn safety_status(&self) -> String {
        let state = &self.state;
        let mut parts = Vec::new();
        if self.spec.has_fans() {
            let failsafe = if state.failsafe == FanSet::NONE {
                "off"
            } else {
                "armed"
            };
            parts.push(format!("fail-safe {failsafe}"));
        }
        if self.spec.has_atx() {
            parts.push(match state.watchdog {
                Some(timeout) => format!("watchdog {} s", timeout.as_secs()),
                None => "watchdog off".into(),
            });
            parts.push(format!("host {}", if state.host_on { "on" } else { "off" }));
        }
        parts.join(", ")
    }
}
