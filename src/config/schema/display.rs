//! `[display]`, `[[led]]` and `[[backlight]]`.

use std::fmt;
use std::time::Duration;

use serde::de::{self, Deserialize, Deserializer, SeqAccess, Visitor};

use super::tables;
use crate::config::values::{At, Optional, Scalar, Switchable, Value};
use crate::protocol::units::Percent;
use crate::screen::format::Degrees;

tables! {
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
        /// For the screen only: curves and conditions stay in °C.
        temperature_unit: Optional<Degrees>,
        /// true for the usual built-in pages, or their names in the order to show them. On unless there is a [[page]].
        builtin_pages: Option<At<BuiltinPages>>,
        /// The first screen: one template for each row.
        hello: Option<At<Vec<At<Value<String>>>>>,
        /// The last screen: one template for each row.
        goodbye: Option<At<Vec<At<Value<String>>>>>,
    }

    /// The colour of one LED, by conditions. Red wins over amber, and amber over green.
    Led {
        /// 1 to 4, from the top.
        number: Optional<i64>,
        /// It is green while this condition holds.
        green: Optional<String>,
        /// It is amber while this condition holds.
        amber: Optional<String>,
        /// It is red while this condition holds.
        red: Optional<String>,
    }

    /// The backlight's level while a condition holds. The first rule that holds applies.
    Backlight {
        /// A condition, such as "time in 22:00-07:00".
        when: Optional<String>,
        /// In percent.
        level: Optional<Percent>,
    }
}

#[derive(Debug)]
#[cfg_attr(test, derive(schemars::JsonSchema), schemars(untagged, inline))]
pub(crate) enum BuiltinPages {
    /// The usual ones, or none.
    Usual(bool),
    Named(Vec<At<Value<String>>>),
}

impl<'de> Deserialize<'de> for BuiltinPages {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(BuiltinPagesVisitor)
    }
}

struct BuiltinPagesVisitor;

impl<'de> Visitor<'de> for BuiltinPagesVisitor {
    type Value = BuiltinPages;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(r#"true, false or names in square brackets, as in ["host", "disk"]"#)
    }

    fn visit_bool<E: de::Error>(self, usual: bool) -> Result<BuiltinPages, E> {
        Ok(BuiltinPages::Usual(usual))
    }

    /// Like any other switch, it may also be `"on"` or `"no"`.
    fn visit_str<E: de::Error>(self, text: &str) -> Result<BuiltinPages, E> {
        match bool::read(text) {
            Ok(usual) => Ok(BuiltinPages::Usual(usual)),
            Err(_) => Err(E::invalid_value(de::Unexpected::Str(text), &self)),
        }
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<BuiltinPages, A::Error> {
        let mut names = Vec::new();
        while let Some(name) = items.next_element()? {
            names.push(name);
        }
        Ok(BuiltinPages::Named(names))
    }
}
