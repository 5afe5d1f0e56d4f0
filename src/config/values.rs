//! The single values of a config or theme, read as people write them, each with its place in the
//! file.

use std::fmt;
use std::marker::PhantomData;
use std::net::{Ipv4Addr, SocketAddr};
use std::ops::{Deref, Range};
use std::str::FromStr;
use std::time::Duration;

use serde::de::{self, Deserialize, Deserializer, SeqAccess, Visitor};
use toml::Spanned;
use unicode_normalization::UnicodeNormalization;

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

/// A table, a list or a `Value`, and its place in the file.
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

/// Something written as one string, number or boolean. They are all read as text, so `5` and `"5"`
/// agree.
pub(crate) trait Scalar: Sized {
    /// The error is the message for the user, since serde takes nothing else.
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
                let mut values = Vec::new();
                while let Some(Value(value)) = items.next_element()? {
                    values.push(value);
                }
                Ok(values)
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
        impl $crate::config::values::Scalar for $type {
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
pub(crate) use scalar;

/// Implements `Scalar` for one of a few words, in any letter case.
macro_rules! words {
    ($type:ty, $what:literal, $($word:literal => $value:expr),+) => {
        $crate::config::values::scalar!($type, { "type": "string", "examples": [$($word),+] }, |text| {
            $crate::config::values::one_of(text, $what, &[$(($word, $value)),+])
        });
    };
}
pub(crate) use words;

/// The value that goes with `text` in `words`. `what` completes the error "… is not …".
pub(crate) fn one_of<T: Clone>(text: &str, what: &str, words: &[(&str, T)]) -> Result<T, String> {
    for (word, value) in words {
        if word.eq_ignore_ascii_case(text.trim()) {
            return Ok(value.clone());
        }
    }
    let names: Vec<_> = words.iter().map(|(word, _)| *word).collect();
    let hint = suggestion(text, &names).unwrap_or_else(|| format!("use {}", names.join(", ")));
    Err(format!("{text:?} is not {what}; {hint}"))
}

/// Which of `names` was meant by `text`. It may have been typed with an East Asian input method on.
pub(super) fn suggestion(text: &str, names: &[&str]) -> Option<String> {
    let plain: String = text.trim().nfkc().collect();
    if !text.is_ascii()
        && plain.is_ascii()
        && names.iter().any(|name| name.eq_ignore_ascii_case(&plain))
    {
        return Some(format!(
            "it has full-width letters, so retype it as `{plain}`"
        ));
    }
    did_you_mean(text, names)
}

/// Reads any type that has `FromStr`, whatever its error type is.
pub(crate) fn parse<T: FromStr<Err: fmt::Display>>(text: &str) -> Result<T, String> {
    text.parse().map_err(|error: T::Err| error.to_string())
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

scalar!(Each, { "type": "string", "examples": ["net", "disk", "cpu", "temp", "fan", "check", "health", "source[NAME]"] }, |text| text.parse::<Each>().map_err(|error| error.to_string()));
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
scalar!(Metric, { "type": "string" }, parse);
scalar!(RomId, { "type": "string" }, parse);
scalar!(Size, { "type": "string", "examples": ["16x2", "20x2", "20x4"] }, parse);
scalar!(Device, { "type": "string", "examples": ["auto", "/dev/ttyS0", "i2c:/dev/i2c-1@0x2a", "spi:/dev/spidev0.0"] }, parse);
scalar!(Auto<Model>, {
    "type": "string",
    "examples": model_names()
}, |text| auto(text, parse));
scalar!(Duration, { "type": ["string", "number"], "examples": ["5s", "500ms", "2m"] }, |text| {
    crate::duration::parse(text).map_err(|error| error.to_string())
});
scalar!(bool, { "type": "boolean" }, boolean);
scalar!(i64, { "type": "integer" }, whole_number);
scalar!(f64, { "type": "number" }, number);
scalar!(Percent, { "type": "integer", "minimum": 0, "maximum": 100 }, percent);
scalar!(Auto<u32>, { "enum": ["auto", 2400, 4800, 9600, 19200, 115_200] }, |text| auto(text, baud));
scalar!(Switchable, { "type": ["string", "number", "boolean"], "examples": ["off", "5s", "2m"] }, duration_or_off);
scalar!(SocketAddr, { "type": ["string", "integer"], "examples": ["127.0.0.1:9633"] }, socket_address);

/// What `model` can be.
#[cfg(test)]
fn model_names() -> Vec<String> {
    let names = Model::ALL.map(|model| model.to_string().to_lowercase());
    ["auto".to_owned()].into_iter().chain(names).collect()
}

fn boolean(text: &str) -> Result<bool, String> {
    let words = [
        ("true", true),
        ("false", false),
        ("on", true),
        ("off", false),
        ("yes", true),
        ("no", false),
    ];
    one_of(text, "true or false", &words)
}

fn whole_number(text: &str) -> Result<i64, String> {
    text.trim()
        .parse()
        .map_err(|_| format!("{text:?} is not a whole number"))
}

fn number(text: &str) -> Result<f64, String> {
    match text.trim().parse::<f64>() {
        Ok(number) if number.is_finite() => Ok(number),
        _ => Err(format!("{text:?} is not a number: write it like 2.5")),
    }
}

fn percent(text: &str) -> Result<Percent, String> {
    let digits = text.trim().trim_end_matches('%').trim_end();
    let percent = digits.parse().ok().and_then(Percent::new);
    percent.ok_or_else(|| format!("{text} is not a percentage: use a whole number from 0 to 100"))
}

fn baud(text: &str) -> Result<u32, String> {
    let rates = [
        ("19200", 19_200),
        ("115200", 115_200),
        ("2400", 2400),
        ("4800", 4800),
        ("9600", 9600),
    ];
    one_of(text, "a baud rate that any model has", &rates)
}

fn duration_or_off(text: &str) -> Result<Switchable, String> {
    let word = text.trim().to_lowercase();
    if ["off", "never", "false"].contains(&word.as_str()) {
        return Ok(Switchable(None));
    }
    match crate::duration::parse(text) {
        Ok(Duration::ZERO) => Ok(Switchable(None)),
        Ok(duration) => Ok(Switchable(Some(duration))),
        Err(error) => Err(format!("{error}, or \"off\"")),
    }
}

/// A port alone, or `localhost:PORT`, means the loopback address.
fn socket_address(text: &str) -> Result<SocketAddr, String> {
    let text = text.trim().to_lowercase();
    let port = text.strip_prefix("localhost:").unwrap_or(&text);
    if let Ok(port) = port.parse::<u16>() {
        return Ok((Ipv4Addr::LOCALHOST, port).into());
    }
    text.parse().map_err(|_| {
        format!(
            "{text:?} is not an address and port: write it like \"127.0.0.1:9633\" or \"[::1]:9633\""
        )
    })
}

pub(crate) fn auto<T>(
    text: &str,
    read: impl Fn(&str) -> Result<T, String>,
) -> Result<Auto<T>, String> {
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
