//! The tables for fans, alerts, the watchdog and power.

use std::time::Duration;

use super::{Argv, tables};
use crate::config::values::{At, Optional, Polarity, Several, Switchable, Value};
use crate::metrics::name::Metric;
use crate::protocol::units::Percent;
use crate::safety::alerts::Level;
use crate::scope::Each;

tables! {
    /// One of the module's fans. With neither `power` nor `curve` it is only watched.
    Fan {
        /// 1 to 4.
        port: Optional<i64>,
        name: Optional<String>,
        /// A fixed power, in percent.
        power: Optional<Percent>,
        /// Temperature metrics. The hottest counts.
        sensors: Option<At<Several<Metric>>>,
        /// Pairs of °C and percent.
        curve: Vec<At<Vec<Value<f64>>>>,
        /// How many °C it must cool before the power follows.
        hysteresis: Optional<f64>,
        /// The least power, in percent.
        minimum: Optional<Percent>,
        /// The least speed while it has power. Any slower counts as a stall; 0 alerts only if it stops.
        minimum_rpm: Optional<i64>,
        /// Time at full power when it starts from rest.
        kick: Optional<Duration>,
        /// Tachometer pulses for each revolution; 0 if it has no tachometer.
        pulses: Optional<i64>,
        /// Tachometer delay after each power pulse, in steps of 552.5 µs.
        glitch_filter: Optional<i64>,
    }

    /// What holds for all fans.
    Cooling {
        /// Time without word from faceplate until the module runs the fans at full power.
        failsafe: Optional<Duration>,
        /// How long a power set from the menu lasts.
        manual_for: Optional<Duration>,
    }

    /// One alert rule.
    Alert {
        /// Its id in logs, `status` and Prometheus.
        name: Optional<String>,
        /// The condition that raises it.
        when: Optional<String>,
        /// How long the condition must hold first.
        r#for: Optional<Duration>,
        /// How far back past the threshold the value must go to clear it.
        hysteresis: Optional<String>,
        level: Optional<Level>,
        /// A template for the message.
        text: Optional<String>,
        /// Run when it is raised.
        command: Argv,
        /// Test the condition for each of these.
        each: Optional<Each>,
        /// Raise no `no-value` alert on a host that lacks the value.
        optional: Optional<bool>,
    }

    /// The alerts that are on unless turned off.
    DefaultAlerts {
        /// A disk is 95% full.
        full_disk: Optional<bool>,
        /// A temperature probe gives no reading.
        lost_probe: Optional<bool>,
        /// A fan has stopped, or turns far too slowly.
        stalled_fan: Optional<bool>,
        /// A fan runs at 100% because a temperature or the line cannot be relied on.
        blind_fan: Optional<bool>,
        /// The module reports no speed for a fan.
        no_speed: Optional<bool>,
        /// An alert rule has no value to test.
        no_value: Optional<bool>,
        /// The module has stopped answering.
        lost_module: Optional<bool>,
        /// A saved config or theme was refused.
        bad_config: Optional<bool>,
        /// The module keeps restarting, or does not hold the page.
        bad_link: Optional<bool>,
        /// The module's reset and power pins are set up for something else.
        atx_pins: Optional<bool>,
        /// Run when one of them, a health check or a `[[check]]` raises an alert.
        command: Argv,
    }

    /// The module resets the host if faceplate falls silent.
    Watchdog {
        /// 30 s to 255 s, or "off".
        timeout: Optional<Switchable>,
    }

    /// The menu's power entries, and the module's ATX functions. A function that is not set stays as the module had it.
    Power {
        /// The command for Reboot.
        reboot: Argv,
        /// The command for Shut down.
        shutdown: Argv,
        /// Offer a hard reset and a hard power-off through the module's ATX lines.
        atx: Optional<bool>,
        /// The firmware resets the host when Enter is held for 4 s.
        keypad_reset: Optional<bool>,
        /// The firmware turns the host on when Enter is pressed.
        keypad_power_on: Optional<bool>,
        /// The firmware turns the host off when Exit is held for 4 s.
        keypad_power_off: Optional<bool>,
        /// The firmware blanks the display while the host is off.
        lcd_off_with_host: Optional<bool>,
        /// Which way the reset and power lines are driven.
        polarity: Optional<Polarity>,
        /// How long the power line is held, up to 7.9 s.
        pulse: Optional<Duration>,
    }
}
