//! The config file as it is written. The comments on the keys become the JSON Schema's descriptions.

mod display;
mod health;
mod listeners;
mod menu;
mod pages;
mod panel;
mod safety;
mod sources;

use std::collections::BTreeMap;

pub(crate) use self::display::*;
pub(crate) use self::health::*;
pub(crate) use self::listeners::*;
pub(crate) use self::menu::*;
pub(crate) use self::pages::*;
pub(crate) use self::panel::*;
pub(crate) use self::safety::*;
pub(crate) use self::sources::*;
use super::values::{At, Optional, Several};
use crate::protocol::units::RomId;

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
        (Panel::KEYS, "under [panel]"),
        (Display::KEYS, "under [display]"),
        (Keypad::KEYS, "under [keypad]"),
        (Cooling::KEYS, "under [cooling]"),
        (Power::KEYS, "under [power]"),
        (File::KEYS, "at the top of the file, before any [table]"),
    ];
    homes
        .into_iter()
        .find(|(keys, _)| keys.contains(&key))
        .map(|(_, place)| place)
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
        /// Rules for the LEDs.
        led: Vec<At<Led>>,
        /// Rules for the backlight.
        backlight: Vec<At<Backlight>>,
        /// Your own pages, in the order that they rotate.
        page: Vec<At<Page>>,
        /// Names for 1-Wire ROM ids, as `faceplate probe` prints them.
        probes: BTreeMap<String, At<Several<RomId>>>,
        /// Your own metrics, shown with {source[NAME]}.
        source: BTreeMap<String, At<Source>>,
        health: Health,
        /// Nagios-style plugins.
        check: Vec<At<Check>>,
        fan: Vec<At<Fan>>,
        cooling: Cooling,
        alert: Vec<At<Alert>>,
        default_alerts: DefaultAlerts,
        watchdog: Watchdog,
        power: Option<At<Power>>,
        /// Your own menu entries.
        menu: Vec<At<Entry>>,
        /// A server for LCDproc clients.
        lcdproc: Lcdproc,
        /// A /metrics endpoint.
        prometheus: Listener,
    }
}
