//! Numbers as programs print them: `72 %`, `+48.0°C`, `12.5 Volts`, `0,75`, `1,234,567`.

use super::Unit;

/// Units that may follow a number with no space. Other letters make it a word, such as the serial
/// number `12AB`.
const ATTACHED_UNITS: [&str; 16] = [
    "v", "mv", "a", "ma", "w", "mw", "kw", "va", "wh", "kwh", "hz", "khz", "mhz", "ghz", "db",
    "dbm",
];

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum NumberError {
    #[error("`{0}` is not a number")]
    NotANumber(String),
    #[error(
        "`{0}` is ambiguous, as its comma may mark thousands or decimals: have it printed with no comma, for example with LC_ALL=C"
    )]
    Ambiguous(String),
    #[error("`{text}` is not in {}: correct the `unit`, or add a `scale`", unit.name())]
    WrongUnit { text: String, unit: Unit },
}

/// A number, and the text after it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Printed<'a> {
    pub number: f64,
    pub suffix: &'a str,
    text: &'a str,
    /// Whether a space comes before the suffix.
    is_spaced: bool,
}

impl<'a> Printed<'a> {
    /// Reads the number that `text` starts with.
    pub(crate) fn read(text: &'a str) -> Result<Self, NumberError> {
        let text = text.trim();
        let not_a_number = || NumberError::NotANumber(text.into());
        // Rust's own syntax comes first, as it has exponents.
        let first_word = text.split_whitespace().next().unwrap_or_default();
        let (number, rest) = match first_word.parse::<f64>() {
            Ok(number) => (number, &text[first_word.len()..]),
            Err(_) => {
                let unsigned = text.strip_prefix(['+', '-', '−']).unwrap_or(text);
                let rest = unsigned
                    .trim_start_matches(|c: char| c.is_ascii_digit() || matches!(c, '.' | ','));
                let size = match without_grouping(&unsigned[..unsigned.len() - rest.len()]) {
                    Digits::Plain(digits) => digits.parse::<f64>().map_err(|_| not_a_number())?,
                    Digits::Ambiguous => return Err(NumberError::Ambiguous(text.into())),
                    Digits::Malformed => return Err(not_a_number()),
                };
                let is_negative = text.starts_with(['-', '−']);
                (if is_negative { -size } else { size }, rest)
            }
        };
        if !number.is_finite() {
            return Err(not_a_number());
        }
        Ok(Self {
            number,
            suffix: rest.trim_start(),
            text,
            is_spaced: rest.starts_with(char::is_whitespace),
        })
    }

    /// Whether the whole text is one number with at most a unit, unlike a date, an address or a
    /// sentence.
    pub(crate) fn is_whole_text(&self) -> bool {
        let suffix = self.suffix.to_lowercase();
        let is_one_word = suffix
            .chars()
            .all(|c| c.is_alphabetic() || matches!(c, '%' | '°' | '/'));
        let is_known = ATTACHED_UNITS.contains(&suffix.as_str())
            || Unit::ALL
                .into_iter()
                .any(|unit| convert(self.number, &suffix, unit).is_some());
        is_known || (self.is_spaced && is_one_word)
    }

    /// The number in `unit`, converted from the unit that was printed with it, if any.
    pub(crate) fn in_unit(&self, unit: Unit) -> Result<f64, NumberError> {
        let suffix = self.suffix.to_lowercase();
        let is_words = !suffix.contains(|c: char| c.is_ascii_digit());
        let first_word = suffix.split_whitespace().next().unwrap_or_default();
        let converted = match unit {
            Unit::Plain | Unit::Count if self.is_whole_text() || (self.is_spaced && is_words) => {
                Some(self.number)
            }
            // More words may follow the unit: `29.2 C Internal`.
            _ if is_words => convert(self.number, &suffix, unit)
                .or_else(|| convert(self.number, first_word, unit)),
            Unit::Seconds => crate::duration::parse(self.text)
                .ok()
                .map(|duration| duration.as_secs_f64()),
            _ => None,
        };
        match converted {
            Some(number) if number.is_finite() => Ok(number),
            _ if is_words && !matches!(unit, Unit::Plain | Unit::Count) => {
                Err(NumberError::WrongUnit {
                    text: self.text.into(),
                    unit,
                })
            }
            _ => Err(NumberError::NotANumber(self.text.into())),
        }
    }
}

enum Digits {
    /// With a decimal point at most.
    Plain(String),
    Ambiguous,
    Malformed,
}

/// Tells thousands separators from the decimal mark in a run of digits, points and commas.
fn without_grouping(digits: &str) -> Digits {
    let Some((before, after)) = digits.rsplit_once(',') else {
        return Digits::Plain(digits.into());
    };
    // `1,234.5`
    if let Some((whole, decimals)) = digits.split_once('.')
        && is_grouped(whole, ',')
    {
        return Digits::Plain(format!("{}.{decimals}", whole.replace(',', "")));
    }
    if is_grouped(digits, ',') {
        return if before.contains(',') {
            Digits::Plain(digits.replace(',', ""))
        } else {
            Digits::Ambiguous
        };
    }
    // `0,75` and `1.234,5`
    if is_digits(after) && (is_digits(before) || is_grouped(before, '.')) {
        return Digits::Plain(format!("{}.{after}", before.replace('.', "")));
    }
    Digits::Malformed
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether `text` is a whole number with `separator` between its thousands.
fn is_grouped(text: &str, separator: char) -> bool {
    let Some((first, rest)) = text.split_once(separator) else {
        return false;
    };
    is_digits(first)
        && first.len() <= 3
        && !first.starts_with('0')
        && rest
            .split(separator)
            .all(|group| group.len() == 3 && is_digits(group))
}

/// `number` in `unit`, if `suffix`, in lower case, is a way to write that kind of quantity.
fn convert(number: f64, suffix: &str, unit: Unit) -> Option<f64> {
    if suffix.is_empty() {
        return Some(number);
    }
    let without_rate = || {
        ["/s", "/sec", "ps"]
            .into_iter()
            .find_map(|ending| suffix.strip_suffix(ending))
            .unwrap_or(suffix)
    };
    let byte_endings = ["", "b", "i", "ib", "byte", "bytes"];
    let factor = match unit {
        Unit::Plain | Unit::Count => return None,
        Unit::Percent if matches!(suffix, "%" | "percent" | "pct") => 1.0,
        Unit::Rpm if suffix == "rpm" => 1.0,
        Unit::Percent | Unit::Rpm => return None,
        Unit::Celsius => return celsius(number, suffix),
        Unit::Seconds => seconds_in(suffix)?,
        Unit::Bytes => prefix_factor(suffix, 1024.0, &byte_endings)?,
        Unit::BytesPerSecond => prefix_factor(without_rate(), 1024.0, &byte_endings)?,
        Unit::BitsPerSecond => prefix_factor(without_rate(), 1000.0, &["", "b", "bit", "bits"])?,
    };
    Some(number * factor)
}

fn celsius(number: f64, suffix: &str) -> Option<f64> {
    let scale = ["°", "degrees", "deg"]
        .into_iter()
        .find_map(|degrees| suffix.strip_prefix(degrees))
        .unwrap_or(suffix);
    match scale.trim_start() {
        "" | "c" | "℃" | "celsius" => Some(number),
        "f" | "℉" | "fahrenheit" => Some((number - 32.0) / 1.8),
        "k" | "kelvin" => Some(number - 273.15),
        _ => None,
    }
}

fn seconds_in(suffix: &str) -> Option<f64> {
    Some(match suffix {
        "ns" => 1e-9,
        "us" | "µs" | "μs" => 1e-6,
        "ms" | "msec" | "milliseconds" => 1e-3,
        "s" | "sec" | "secs" | "second" | "seconds" => 1.0,
        "m" | "min" | "mins" | "minute" | "minutes" => 60.0,
        "h" | "hr" | "hrs" | "hour" | "hours" => 3600.0,
        "d" | "day" | "days" => 86_400.0,
        "week" | "weeks" => 7.0 * 86_400.0,
        _ => return None,
    })
}

/// The power of `base` that `suffix` starts with (k, m, g, t or p), if the rest of it is one of
/// `endings`.
pub(crate) fn prefix_factor(suffix: &str, base: f64, endings: &[&str]) -> Option<f64> {
    for (power, prefix) in (0..).zip(["", "k", "m", "g", "t", "p"]) {
        if let Some(ending) = suffix.strip_prefix(prefix)
            && endings.contains(&ending)
        {
            return Some(base.powi(power));
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    fn whole(text: &str) -> Option<f64> {
        let printed = Printed::read(text).ok()?;
        printed.is_whole_text().then_some(printed.number)
    }

    #[test]
    fn a_number_may_have_a_sign_a_unit_and_either_decimal_mark() {
        for (text, number) in [
            ("72 %", 72.0),
            ("72%", 72.0),
            ("+48.0°C", 48.0),
            ("−5,5 °C", -5.5),
            ("23 degrees C", 23.0),
            ("12.5 Volts", 12.5),
            ("12.5V", 12.5),
            ("0,75", 0.75),
            ("0,750", 0.75),
            ("1234,567", 1234.567),
            ("1,234,567", 1_234_567.0),
            ("1,234.5", 1234.5),
            ("1.234,5", 1234.5),
            ("1.234", 1.234),
            ("1e3 W", 1000.0),
            ("007", 7.0),
        ] {
            assert_eq!(whole(text), Some(number), "{text}");
        }
    }

    #[test]
    fn what_only_starts_with_a_digit_is_text() {
        for text in [
            "",
            "-",
            "NaN",
            "inf",
            "1e999",
            "10.0.0.1",
            "1.2.3",
            "2030-01-02",
            "12:30",
            "12AB",
            "1,2,3",
            "3 disks have failed",
            "1 234",
            "5/8",
        ] {
            assert_eq!(whole(text), None, "{text}");
        }
    }

    #[test]
    fn one_comma_before_three_digits_is_not_guessed_at() {
        for text in ["1,234", "-12,345", "999,000 rpm"] {
            assert_eq!(
                Printed::read(text),
                Err(NumberError::Ambiguous(text.into()))
            );
        }
    }

    #[test]
    fn a_printed_unit_is_converted_or_refused() {
        let read = |text, unit| Printed::read(text).unwrap().in_unit(unit).ok();
        for (text, unit, number) in [
            ("45.0 Minutes", Unit::Seconds, Some(2700.0)),
            ("1h 30m", Unit::Seconds, Some(5400.0)),
            ("250ms", Unit::Seconds, Some(0.25)),
            ("104 °F", Unit::Celsius, Some(40.0)),
            ("29.5 C Internal", Unit::Celsius, Some(29.5)),
            ("15.0 Percent Load Capacity", Unit::Percent, Some(15.0)),
            ("1,5K", Unit::Bytes, Some(1536.0)),
            ("2 MiB", Unit::Bytes, Some(2_097_152.0)),
            ("1 kB/s", Unit::BytesPerSecond, Some(1024.0)),
            ("100Mb/s", Unit::BitsPerSecond, Some(1e8)),
            ("3 jobs waiting", Unit::Count, Some(3.0)),
            ("12 Volts", Unit::Celsius, None),
            ("2030-01-02", Unit::Count, None),
            ("12AB", Unit::Plain, None),
        ] {
            assert_eq!(read(text, unit), number, "{text}");
        }
    }
}
