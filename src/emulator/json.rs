//! A snapshot as the line that `faceplate emulate --json` prints. `docs/emulator.md` lists the fields.

use std::time::{Duration, Instant};

use nix::time::{ClockId, clock_gettime};
use serde_json::{Value, json};

use super::picture::text;
use super::snapshot::Snapshot;
use crate::protocol::screen::{CursorStyle, LEDS};
use crate::protocol::units::FANS;

/// Turns instants into microseconds of `CLOCK_MONOTONIC`, which other processes can compare with their own.
pub(crate) struct Clock {
    start: Instant,
    /// `CLOCK_MONOTONIC` at `start`.
    start_reading: Duration,
}

impl Clock {
    /// It reads both clocks a few times, and keeps the pair that was least interrupted.
    pub(crate) fn start() -> Self {
        let mut best = Self::read();
        let mut best_gap = best.start.elapsed();
        for _ in 0..2 {
            let clock = Self::read();
            let gap = clock.start.elapsed();
            if gap < best_gap {
                best = clock;
                best_gap = gap;
            }
        }
        best
    }

    fn read() -> Self {
        Self {
            start: Instant::now(),
            start_reading: clock_gettime(ClockId::CLOCK_MONOTONIC)
                .map_or(Duration::ZERO, Duration::from),
        }
    }

    fn micros(&self, at: Instant) -> u64 {
        (self.start_reading + at.saturating_duration_since(self.start)).as_micros() as u64
    }
}

/// `requested` marks the answer to a `state` line.
pub(crate) fn line(snapshot: &Snapshot, clock: &Clock, requested: bool) -> Value {
    let Snapshot { spec, state, .. } = snapshot;
    let screen = &state.screen;
    let codes: Vec<_> = screen.codes[..spec.size.rows]
        .iter()
        .map(|row| &row[..spec.size.columns])
        .collect();
    let cursor = screen.cursor.map(|cursor| {
        let style = match cursor.style {
            CursorStyle::Hidden => "hidden",
            CursorStyle::BlinkingBlock => "blinking_block",
            CursorStyle::Underline => "underline",
            CursorStyle::BlinkingUnderline => "blinking_underline",
            CursorStyle::BlinkingInverse => "blinking_inverse",
        };
        json!({"column": cursor.column, "row": cursor.row, "style": style})
    });
    let led_count = if spec.leds { LEDS } else { 0 };
    let leds = state.leds[..led_count]
        .iter()
        .map(|led| json!({"green": led.green.get(), "red": led.red.get()}));
    let fan_count = if spec.has_fans() { FANS } else { 0 };
    let fans = (0..fan_count).map(|fan| {
        json!({
            "power": state.fan_power[fan].get(),
            "rpm": state.fan_rpm[fan],
            "failsafe": state.failsafe.contains(fan),
        })
    });
    let bridge = state.latency_timer.map(|timer| {
        json!({"latency_ms": timer.as_millis() as u64, "usb_packets": snapshot.usb_packets})
    });
    let probes = snapshot
        .probes
        .iter()
        .map(|probe| json!({"id": probe.id.to_string(), "celsius": probe.celsius}));
    let events = state.events.iter().map(|recorded| {
        let mut event = json!(recorded.event);
        event["time_us"] = clock.micros(recorded.at).into();
        event
    });
    json!({
        "time_us": clock.micros(snapshot.at),
        "key_time_us": snapshot.key_at.map(|at| clock.micros(at)),
        "requested": requested,
        "model": spec.model.to_string(),
        "edition": spec.label,
        "plugged": state.plugged,
        "open": state.open,
        "listening": state.listening,
        "baud": state.baud,
        "bridge": bridge,
        "rows": text::rows(spec, screen),
        "codes": codes,
        "glyphs": screen.glyphs.map(|glyph| glyph.unwrap_or_default().rows()),
        "cursor": cursor,
        "backlight": state.backlight.get(),
        "keypad_light": state.keypad_light.get(),
        "contrast": state.contrast,
        "leds": Value::from_iter(leds),
        "fans": Value::from_iter(fans),
        "probes": Value::from_iter(probes),
        "watchdog_s": state.watchdog.map(|timeout| timeout.as_secs()),
        "atx": state.atx.0,
        "host_on": state.host_on,
        "events": Value::from_iter(events),
        "counters": snapshot.counters,
    })
}
