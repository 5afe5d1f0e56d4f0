//! The single values of a config or theme, read as people write them, each with its place in the file.

use std::fmt;
use std::marker::PhantomData;
use std::net::{Ipv4Addr, SocketAddr};
use std::ops::{Deref, Range};
use std::time::Duration;

use serde::de::{self, Deserialize, Deserializer, SeqAccess, Visitor};
use toml::Spanned;

use crate::metrics::name::Metric;
use crate::panel::address::Device;
use crate::protocol::keys::Key;
use crate::protocol::model::Model;
use crate::protocol::screen::Size;
use crate::protocol::units::{Percent, RomId};
use crate::safety::alerts::Level;
use crate::scope::Each;
use crate::screen::format::Degrees;
use crate::screen::theme::{GraphStyle, LedRole};
use crate::text::did_you_mean;

/// A table, a list or a `Value`, and where it stands.
#[derive(Debug)]
pub(crate) struct At<T> {
    inner: T,
    pub span: Range<usize>,
}

impl<T> Deref for At<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.inner
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for At<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Spanned::deserialize(deserializer).map(|spanned| Self {
            span: spanned.span(),
            inner: spanned.into_inner(),
        })
    }
}

/// Something written as one string, number or boolean. They are all read as text, so `5` and `"5"` agree.
pub(crate) trait Scalar: Sized {
    fn read(text: &str) -> Result<Self, String>;

    #[cfg(test)]
    fn schema() -> serde_json::Value {
        serde_json::json!({ "type": "string" })
    }
}

#[derive(Debug)]
pub(crate) struct Value<T>(pub T);

/// An optional key with one value.
pub(crate) type Optional<T> = Option<At<Value<T>>>;

/// The key's value, if it is there.
pub(crate) fn get<T: Clone>(key: &Optional<T>) -> Option<T> {
    key.as_ref().map(|value| value.0.clone())
}

struct Reader<T>(PhantomData<T>);

impl<'de, T: Scalar> Deserialize<'de> for Value<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Reader(PhantomData)).map(Self)
    }
}

impl<T: Scalar> Visitor<'_> for Reader<T> {
    type Value = T;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a single value")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<T, E> {
        T::read(text).map_err(E::custom)
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> Result<T, E> {
        self.visit_str(&number.to_string())
    }

    fn visit_f64<E: de::Error>(self, number: f64) -> Result<T, E> {
        self.visit_str(&number.to_string())
    }

    fn visit_bool<E: de::Error>(self, value: bool) -> Result<T, E> {
        self.visit_str(&value.to_string())
    }
}

/// A list, or a single value that stands for a list of one.
#[derive(Debug)]
pub(crate) struct Several<T>(pub Vec<T>);

impl<'de, T: Scalar> Deserialize<'de> for Several<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct List<T>(PhantomData<T>);

        impl<'de, T: Scalar> Visitor<'de> for List<T> {
            type Value = Vec<T>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("text in quotes, or a [list] of such")
            }

            fn visit_str<E: de::Error>(self, text: &str) -> Result<Vec<T>, E> {
                Ok(vec![T::read(text).map_err(E::custom)?])
            }

            fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Vec<T>, A::Error> {
                std::iter::from_fn(|| items.next_element::<Value<T>>().transpose())
                    .map(|item| Ok(item?.0))
                    .collect()
            }
        }

        deserializer.deserialize_any(List(PhantomData)).map(Self)
    }
}

/// `None` is written `"auto"`.
#[derive(Clone, Debug)]
pub(crate) struct Auto<T>(pub Option<T>);

/// `None` is written `"off"`, `false` or 0.
#[derive(Clone, Debug)]
pub(crate) struct Switchable(pub Option<Duration>);

/// Implements `Scalar` from a reading function and, for editors, a JSON Schema.
macro_rules! scalar {
    ($type:ty, $schema:tt, $read:expr) => {
        impl Scalar for $type {
            fn read(text: &str) -> Result<Self, String> {
                let read: fn(&str) -> Result<Self, String> = $read;
                read(text)
            }

            #[cfg(test)]
            fn schema() -> serde_json::Value {
                serde_json::json!($schema)
            }
        }
    };
}

/// Implements `Scalar` for one of a few words, in any letter case.
macro_rules! words {
    ($type:ty, $what:literal, $($word:literal => $value:expr),+) => {
        scalar!($type, { "type": "string", "examples": [$($word),+] }, |text| one_of(text, $what, &[$(($word, $value)),+]));
    };
}

fn one_of<T: Copy>(text: &str, what: &str, words: &[(&str, T)]) -> Result<T, String> {
    let names = || words.iter().map(|word| word.0);
    words
        .iter()
        .find(|word| word.0.eq_ignore_ascii_case(text.trim()))
        .map(|word| word.1)
        .ok_or_else(|| {
            let hint = did_you_mean(text, names())
                .unwrap_or_else(|| format!("use {}", names().collect::<Vec<_>>().join(", ")));
            format!("{text:?} is not {what}; {hint}")
        })
}

/// Which way the reset and power lines are driven.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Polarity {
    Auto,
    Low,
    High,
    ResetHigh,
    PowerHigh,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum EditorKind {
    Toggle,
    Choice,
    Number,
    Text,
    Ipv4,
}

words!(Each, "something to repeat for", "net" => Each::Net, "disk" => Each::Disk, "cpu" => Each::Cpu, "temp" => Each::Temp, "fan" => Each::Fan);
words!(Level, "a level", "warning" => Level::Warning, "critical" => Level::Critical, "info" => Level::Info);
words!(GraphStyle, "a graph style", "solid" => GraphStyle::Solid, "line" => GraphStyle::Line);
words!(Degrees, "a temperature unit", "C" => Degrees::Celsius, "F" => Degrees::Fahrenheit, "°C" => Degrees::Celsius,
    "°F" => Degrees::Fahrenheit, "celsius" => Degrees::Celsius, "fahrenheit" => Degrees::Fahrenheit);
words!(LedRole, "a use for an LED", "status" => LedRole::Status, "alert" => LedRole::Alert, "cpu" => LedRole::Cpu,
    "memory" => LedRole::Memory, "disk" => LedRole::Disk, "off" => LedRole::Off);
words!(Polarity, "a polarity", "auto" => Polarity::Auto, "low" => Polarity::Low, "high" => Polarity::High,
    "reset-high" => Polarity::ResetHigh, "power-high" => Polarity::PowerHigh);
words!(EditorKind, "an editor", "toggle" => EditorKind::Toggle, "choice" => EditorKind::Choice, "number" => EditorKind::Number,
    "text" => EditorKind::Text, "ipv4" => EditorKind::Ipv4);
words!(Key, "an arrow key", "up" => Key::Up, "down" => Key::Down, "left" => Key::Left, "right" => Key::Right);

scalar!(String, { "type": "string" }, |text| Ok(text.to_owned()));
scalar!(Metric, { "type": "string" }, str::parse);
scalar!(RomId, { "type": "string" }, str::parse);
scalar!(Size, { "type": "string", "examples": ["16x2", "20x4"] }, str::parse);
scalar!(Device, { "type": "string", "examples": ["auto", "/dev/ttyS0", "i2c:/dev/i2c-1@0x2a", "spi:/dev/spidev0.0"] }, str::parse);
scalar!(Auto<Model>, { "type": "string", "examples": ["auto", "cfa533", "cfa633", "cfa634", "cfa635"] }, |text| auto(text, str::parse));
scalar!(Duration, { "type": ["string", "number"], "examples": ["5s", "500ms", "2m"] }, crate::duration::parse);
scalar!(bool, { "type": "boolean" }, |text| {
    one_of(text, "true or false", &[("true", true), ("false", false), ("on", true), ("off", false), ("yes", true), ("no", false)])
});
scalar!(i64, { "type": "integer" }, |text| text.trim().parse().map_err(|_| format!("{text:?} is not a whole number")));
scalar!(f64, { "type": "number" }, |text| {
    text.trim().parse().ok().filter(|number: &f64| number.is_finite()).ok_or_else(|| format!("{text:?} is not a number: write it like 2.5"))
});
scalar!(Percent, { "type": "integer", "minimum": 0, "maximum": 100 }, |text| {
    let number = text.trim().trim_end_matches('%').trim_end().parse().ok();
    number.and_then(Percent::new).ok_or_else(|| format!("{text} is not a percentage: use a whole number from 0 to 100"))
});
scalar!(Auto<u32>, { "enum": ["auto", 2400, 4800, 9600, 19200, 115_200] }, |text| {
    let rates = [("19200", 19_200), ("115200", 115_200), ("2400", 2400), ("4800", 4800), ("9600", 9600)];
    auto(text, |text| one_of(text, "a baud rate that any model has", &rates))
});
scalar!(Switchable, { "type": ["string", "number", "boolean"], "examples": ["off", "5s", "2m"] }, |text| {
    if ["off", "never", "false"].iter().any(|word| word.eq_ignore_ascii_case(text.trim())) {
        return Ok(Switchable(None));
    }
    let duration = crate::duration::parse(text).map_err(|message| format!("{message}, or \"off\""))?;
    Ok(Switchable(Some(duration).filter(|duration| !duration.is_zero())))
});
scalar!(SocketAddr, { "type": ["string", "integer"], "examples": ["127.0.0.1:9633"] }, |text| {
    let text = text.trim().to_lowercase();
    let loopback = text.strip_prefix("localhost:").unwrap_or(&text).parse().map(|port: u16| (Ipv4Addr::LOCALHOST, port).into());
    loopback.or_else(|_| text.parse()).map_err(|_| format!("{text:?} is not an address and port: write it like \"127.0.0.1:9633\" or \"[::1]:9633\""))
});

fn auto<T>(text: &str, read: impl Fn(&str) -> Result<T, String>) -> Result<Auto<T>, String> {
    if text.trim().eq_ignore_ascii_case("auto") {
        Ok(Auto(None))
    } else {
        read(text).map(Some).map(Auto)
    }
}

/// How the wrappers above appear in the JSON Schema.
#[cfg(test)]
mod json_schema {
    use std::borrow::Cow;

    use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};

    use super::{At, Scalar, Several, Value};

    macro_rules! inline {
        ($wrapper:ident, $bound:ident, $schema:expr) => {
            impl<T: $bound> JsonSchema for $wrapper<T> {
                fn inline_schema() -> bool {
                    true
                }

                fn schema_name() -> Cow<'static, str> {
                    std::any::type_name::<Self>().into()
                }

                fn json_schema(generator: &mut SchemaGenerator) -> Schema {
                    let schema: fn(&mut SchemaGenerator) -> Schema = $schema;
                    schema(generator)
                }
            }
        };
    }

    inline!(At, JsonSchema, |generator| generator.subschema_for::<T>());
    inline!(Value, Scalar, |_| T::schema().try_into().unwrap());
    inline!(
        Several,
        Scalar,
        |_| json_schema!({ "anyOf": [T::schema(), { "type": "array", "items": T::schema() }] })
    );
}
