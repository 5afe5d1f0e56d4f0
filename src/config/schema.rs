//! The config file as it is written. The comments on the keys become the JSON Schema's descriptions.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::time::Duration;

use super::values::{At, Auto, EditorKind, Optional, Polarity, Several, Switchable, Value};
use crate::metrics::name::Metric;
use crate::panel::address::Device;
use crate::protocol::glass::Size;
use crate::protocol::keys::Key;
use crate::protocol::model::Model;
use crate::protocol::units::{Percent, RomId};
use crate::safety::alerts::Level;
use crate::scope::Each;
use crate::screen::format::Degrees;

/// Tables in which every key is optional, and no other key is allowed.
macro_rules! tables {
    ($($(#[$about:meta])* $name:ident { $($(#[$meta:meta])* $key:ident: $type:ty,)* })*) => {$(
        $(#[$about])*
        #[derive(Debug, Default, serde::Deserialize)]
        #[cfg_attr(test, derive(schemars::JsonSchema))]
        #[serde(default, deny_unknown_fields, expecting = "a [table]")]
        pub(crate) struct $name { $($(#[$meta])* pub $key: $type,)* }

        impl $crate::config::schema::Table for $name {
            const KEYS: &[&str] = &[$(stringify!($key)),*];
        }
    )*};
}
pub(super) use tables;

pub(crate) trait Table {
    const KEYS: &[&str];
}

/// Where a key belongs, for one that was written in the wrong table.
pub(crate) fn home_of(key: &str) -> Option<&'static str> {
    let homes = [
        (File::KEYS, "at the top of the file, before any [table]"),
        (Panel::KEYS, "under [panel]"),
        (Display::KEYS, "under [display]"),
        (Keypad::KEYS, "under [keypad]"),
        (Cooling::KEYS, "under [cooling]"),
        (Power::KEYS, "under [power]"),
    ];
    homes.into_iter().find(|home| home.0.contains(&key)).map(|home| home.1)
}

/// A program and its arguments. No shell sees them.
pub(crate) type Argv = Option<At<Several<String>>>;

tables! {
    /// The configuration of faceplate.
    File {
        /// A built-in theme, or themes/NAME.toml beside this file.
        theme: Optional<String>,
        panel: Panel,
        display: Display,
        keypad: Keypad,
        /// Your own pages, in the order that they rotate.
        page: Vec<At<Page>>,
        /// Names for 1-Wire ROM ids, as `faceplate probe` prints them.
        probes: BTreeMap<String, At<Several<RomId>>>,
        /// Your own metrics, shown with {source[NAME]}.
        source: BTreeMap<String, At<Source>>,
        fan: Vec<At<Fan>>,
        cooling: Cooling,
        alert: Vec<At<Alert>>,
        default_alerts: DefaultAlerts,
        watchdog: Watchdog,
        power: Option<At<Power>>,
        /// Your own menu entries.
        menu: Vec<At<Entry>>,
        /// A server for LCDproc clients.
        lcdproc: Listener,
        /// A /metrics endpoint.
        prometheus: Listener,
    }

    /// Which module to use.
    Panel {
        /// "auto" looks at Crystalfontz USB ports only.
        device: Optional<Device>,
        /// Needed only for a CFA634 that is not on USB.
        model: Optional<Auto<Model>>,
        baud: Optional<Auto<u32>>,
        /// Pass over fans, ATX and the watchdog, without an alert, on a model that lacks them.
        ignore_missing: Optional<bool>,
    }

    /// Rotation, lights and units.
    Display {
        /// How long a page stays, or "off".
        rotate: Optional<Switchable>,
        /// How long an arrow key holds the rotation.
        pause: Optional<Duration>,
        /// In percent.
        backlight: Optional<Percent>,
        /// 50 is usual on every model, and 10 to 90 is legible.
        contrast: Optional<Percent>,
        /// Time with no key until the backlight dims, or "off".
        idle_after: Optional<Switchable>,
        /// The backlight when idle, in percent.
        idle_backlight: Optional<Percent>,
        /// For the glass only: curves and conditions stay in °C.
        temperature_unit: Optional<Degrees>,
        /// On unless there is a [[page]].
        builtin_pages: Optional<bool>,
    }

    /// The menu's PIN and time-out.
    Keypad {
        /// 4 to 16 arrow keys that guard power and commands.
        pin: Option<At<Vec<Value<Key>>>>,
        /// Time with no key until the menu closes.
        menu_timeout: Optional<Duration>,
    }

    /// One page.
    Page {
        name: Optional<String>,
        /// One template for each row.
        lines: Vec<At<Value<String>>>,
        /// In place of `rotate`.
        duration: Optional<Duration>,
        /// Show it on this size of display only.
        size: Optional<Size>,
        /// Show it only while this condition holds.
        when: Optional<String>,
        /// Make a page for each of these.
        each: Optional<Each>,
        /// Repeat the lines on one page for each of these.
        list: Optional<Each>,
        /// A line above the others, not repeated.
        title: Optional<String>,
    }

    /// A metric from the first line of a file or of a command's output.
    Source {
        file: Optional<String>,
        /// A program and its arguments. No shell sees them.
        command: Argv,
        interval: Optional<Duration>,
        timeout: Optional<Duration>,
        /// Multiplies a number.
        scale: Optional<f64>,
    }

    /// One of a CFA633's fans. With neither `power` nor `curve` it is only watched.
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
        /// Judge it for each of these.
        each: Optional<Each>,
    }

    /// The alerts that are on unless turned off.
    DefaultAlerts {
        full_disk: Optional<bool>,
        lost_probe: Optional<bool>,
        stalled_fan: Optional<bool>,
        /// Run when one of them is raised.
        command: Argv,
    }

    /// The module resets the host if faceplate falls silent.
    Watchdog {
        /// 30 s to 255 s, or "off".
        timeout: Optional<Switchable>,
    }

    /// The menu's power entries, and the module's ATX functions. What is not set is left as it is.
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

    /// A submenu, or a command with an optional editor.
    Entry {
        label: Optional<String>,
        /// A submenu's entries.
        items: Vec<At<Entry>>,
        /// A program and its arguments. An editor's values are added as further arguments.
        command: Argv,
        timeout: Optional<Duration>,
        /// Ask before running it.
        confirm: Optional<bool>,
        /// Ask for a value first.
        edit: Optional<EditorKind>,
        /// A template for the value that the editor starts at.
        value: Optional<String>,
        /// For a choice.
        choices: Option<At<Vec<Value<String>>>>,
        /// For a number.
        min: Optional<i64>,
        /// For a number.
        max: Optional<i64>,
        /// For a number.
        step: Optional<i64>,
        /// For text: the most characters.
        length: Optional<i64>,
    }

    /// Off unless `listen` is set.
    Listener {
        /// An address and port.
        listen: Optional<SocketAddr>,
    }
}
