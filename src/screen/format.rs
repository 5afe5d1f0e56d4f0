//! Numbers as compact text. A number that does not fit gives up its decimals, its unit and its
//! scale, but is never cut off.

use crate::metrics::value::{Unit, Value};

/// What a missing or stale value looks like.
pub(crate) const MISSING: &str = "--";
/// Fills the place of a number that has no form short enough.
pub(crate) const OVERFLOW: char = '#';
pub(crate) const MAX_DECIMALS: usize = 6;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Degrees {
    #[default]
    Celsius,
    Fahrenheit,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Style {
    /// With `None`, the unit decides.
    pub decimals: Option<usize>,
    pub degrees: Degrees,
}

/// The prefixes of a unit, each `base` times the one before.
struct Scale {
    base: f64,
    prefixes: [&'static str; 7],
}

const BYTES: Scale = Scale {
    base: 1024.0,
    prefixes: ["B", "K", "M", "G", "T", "P", "E"],
};
const DECIMAL: Scale = Scale {
    base: 1000.0,
    prefixes: ["", "k", "M", "G", "T", "P", "E"],
};

/// A value at its full length.
pub(crate) fn value(value: Option<&Value>, style: Style) -> String {
    match value {
        None => MISSING.to_owned(),
        Some(Value::Text(text)) => text.to_string(),
        Some(Value::Printed { text, .. }) if style.decimals.is_none() => text.to_string(),
        Some(&Value::Printed { number: amount, .. }) => {
            number(amount, Unit::Plain, style, usize::MAX)
        }
        Some(&Value::Number(amount, unit)) => number(amount, unit, style, usize::MAX),
    }
}

/// The fullest form of at most `width` characters, or a row of `#` if there is none.
pub(crate) fn number(amount: f64, unit: Unit, style: Style, width: usize) -> String {
    let plain = |amount, suffixes| unscaled(amount, suffixes, style.decimals.unwrap_or(0), width);
    let prefixed = |scale, suffixes| scaled(amount, scale, suffixes, style.decimals, width);
    let text = match unit {
        Unit::Percent => plain(amount, &["%", ""]),
        Unit::Celsius => match style.degrees {
            Degrees::Celsius => plain(amount, &["°C", "°", ""]),
            Degrees::Fahrenheit => plain(amount * 1.8 + 32.0, &["°F", "°", ""]),
        },
        Unit::Seconds => signed_duration(amount, style.decimals, width),
        Unit::Bytes => prefixed(&BYTES, &[""]),
        Unit::BytesPerSecond => prefixed(&BYTES, &["/s", ""]),
        Unit::BitsPerSecond => prefixed(&DECIMAL, &["b/s", "b", ""]),
        Unit::Rpm => plain(amount, &["rpm", ""]).or_else(|| prefixed(&DECIMAL, &[""])),
        Unit::Plain | Unit::Count => {
            let decimals = style.decimals.unwrap_or_else(|| decimals_in(amount));
            unscaled(amount, &[""], decimals, width).or_else(|| prefixed(&DECIMAL, &[""]))
        }
    };
    text.unwrap_or_else(|| OVERFLOW.to_string().repeat(width.min(4)))
}

/// How many decimals it takes to write `amount` exactly, up to `MAX_DECIMALS`.
fn decimals_in(amount: f64) -> usize {
    let text = fixed(amount, MAX_DECIMALS);
    text.split_once('.')
        .map_or(0, |(_, decimals)| decimals.trim_end_matches('0').len())
}

/// With exactly that many decimals, and without the minus sign that rounding can leave on a zero.
fn fixed(amount: f64, decimals: usize) -> String {
    let text = format!("{amount:.decimals$}");
    match text.strip_prefix('-') {
        Some(zero) if zero.bytes().all(|digit| matches!(digit, b'0' | b'.')) => zero.to_owned(),
        _ => text,
    }
}

/// Gives up decimals first, then tries the next of `suffixes`.
fn unscaled(amount: f64, suffixes: &[&str], decimals: usize, width: usize) -> Option<String> {
    for suffix in suffixes {
        for decimals in (0..=decimals).rev() {
            let text = fixed(amount, decimals) + suffix;
            if text.chars().count() <= width {
                return Some(text);
            }
        }
    }
    None
}

/// Gives up the suffix first, then decimals, and then tries the next larger prefix.
fn scaled(
    amount: f64,
    scale: &Scale,
    suffixes: &[&str],
    decimals: Option<usize>,
    width: usize,
) -> Option<String> {
    let at_power = |power: usize| amount / scale.base.powi(power as i32);
    let power = (0..scale.prefixes.len())
        .find(|&power| at_power(power).abs() < 999.5)
        .unwrap_or(scale.prefixes.len() - 1);
    let mantissa = at_power(power);
    let decimals = if power == 0 {
        0
    } else {
        decimals.unwrap_or(usize::from(mantissa.abs() < 9.95))
    };
    for decimals in (0..=decimals).rev() {
        for suffix in suffixes {
            let text = fixed(mantissa, decimals) + scale.prefixes[power] + suffix;
            if text.len() <= width {
                return Some(text);
            }
        }
    }

    // 512M in three cells is .5G, and 900M in two is 1G.
    let prefix = scale.prefixes.get(power + 1)?;
    let fraction = at_power(power + 1);
    let tenths = fixed(fraction, 1).replacen("0.", ".", 1) + prefix;
    if fraction.abs() >= 0.095 && tenths.len() <= width {
        return Some(tenths);
    }
    let whole = fixed(fraction, 0) + prefix;
    (fraction.abs() >= 0.75 && whole.len() <= width).then_some(whole)
}

/// A source may give a time that is negative, as for an expired certificate, or below a second, as
/// for a ping.
fn signed_duration(seconds: f64, decimals: Option<usize>, width: usize) -> Option<String> {
    if seconds < 0.0 {
        let text = signed_duration(-seconds, decimals, width.checked_sub(1)?)?;
        return Some(format!("-{text}"));
    }
    if let Some(decimals) = decimals
        && seconds < 60.0
    {
        return unscaled(seconds, &["s"], decimals, width);
    }
    if seconds > 0.0 && seconds < 1.0 {
        let milliseconds = seconds * 1000.0;
        let decimals = decimals_in(milliseconds).min(usize::from(milliseconds < 9.95));
        return unscaled(milliseconds, &["ms"], decimals, width)
            .or_else(|| unscaled(seconds, &["s"], 1, width));
    }
    duration(seconds as u64, width)
}

/// The two largest units, as in `3d 4h`, or as much of that as fits.
fn duration(seconds: u64, width: usize) -> Option<String> {
    let days = seconds / 86_400;
    let hours = seconds / 3600 % 24;
    let minutes = seconds / 60 % 60;
    let mut forms = match seconds {
        0..60 => vec![format!("{seconds}s")],
        60..3600 => vec![format!("{minutes}m")],
        3600..86_400 => vec![
            format!("{hours}h {minutes}m"),
            format!("{hours}h{minutes}m"),
            format!("{hours}h"),
        ],
        _ => vec![
            format!("{days}d {hours}h"),
            format!("{days}d{hours}h"),
            format!("{days}d"),
        ],
    };
    if days >= 365 {
        forms.push(format!("{}y", days / 365));
    }
    forms.into_iter().find(|text| text.len() <= width)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// Each distinct form, from the widest down to two cells.
    fn forms(amount: f64, unit: Unit, decimals: Option<usize>) -> Vec<String> {
        let style = Style {
            decimals,
            degrees: Degrees::Celsius,
        };
        let mut forms: Vec<_> = (2..20)
            .rev()
            .map(|width| number(amount, unit, style, width))
            .collect();
        forms.dedup();
        forms
    }

    #[test]
    fn a_number_gives_up_detail_before_it_gives_up_meaning() {
        assert_eq!(forms(1_288_490_189.0, Unit::Bytes, None), ["1.2G", "1G"]);
        assert_eq!(
            forms(536_870_912.0, Unit::BytesPerSecond, None),
            ["512M/s", "512M", ".5G", "##"]
        );
        assert_eq!(
            forms(1e11, Unit::BitsPerSecond, None),
            ["100Gb/s", "100Gb", "100G", ".1T", "##"]
        );
        assert_eq!(
            forms(25.0625, Unit::Celsius, Some(1)),
            ["25.1°C", "25°C", "25°", "25"]
        );
        assert_eq!(
            forms(12_345.0, Unit::Rpm, None),
            ["12345rpm", "12345", "12k", "##"]
        );
        assert_eq!(
            forms(1_234_567.5, Unit::Plain, None),
            ["1234567.5", "1234568", "1.2M", "1M"]
        );
        assert_eq!(
            forms(400.0 * 86_400.0 + 7200.0, Unit::Seconds, None),
            ["400d 2h", "400d2h", "400d", "1y"]
        );
        assert_eq!(forms(100.0, Unit::Percent, None), ["100%", "100", "##"]);
    }

    #[test]
    fn rounding_carries_into_the_next_scale_and_leaves_no_minus_zero() {
        assert_eq!(forms(1023.9, Unit::Bytes, None)[0], "1.0K");
        assert_eq!(forms(10_230.0, Unit::Bytes, None)[0], "10K");
        assert_eq!(forms(0.0, Unit::BytesPerSecond, None)[0], "0B/s");
        assert_eq!(forms(-0.2, Unit::Celsius, None)[0], "0°C");
    }

    #[test]
    fn a_time_may_be_negative_or_below_a_second() {
        assert_eq!(
            forms(-90_000.0, Unit::Seconds, None),
            ["-1d 1h", "-1d1h", "-1d", "##"]
        );
        assert_eq!(forms(0.0004, Unit::Seconds, None)[0], "0.4ms");
        assert_eq!(forms(0.26, Unit::Seconds, None), ["260ms", "0.3s", "0s"]);
        assert_eq!(forms(2.5, Unit::Seconds, Some(2))[0], "2.50s");
        assert_eq!(forms(0.0, Unit::Seconds, None), ["0s"]);
    }

    #[test]
    fn fahrenheit_is_only_a_way_of_showing() {
        assert_eq!(
            number(
                -10.0,
                Unit::Celsius,
                Style {
                    decimals: None,
                    degrees: Degrees::Fahrenheit
                },
                9
            ),
            "14°F"
        );
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(1024))]

        #[test]
        fn a_shortened_number_fits_and_keeps_its_size(mantissa in 1.0..10.0f64, power in 0..18i32, width in 1..9usize) {
            let amount = mantissa * 10f64.powi(power);
            let text = number(amount, Unit::Plain, Style::default(), width);
            prop_assert!(text.len() <= width);
            if !text.starts_with('#') {
                let scale = "kMGTPE".find(text.chars().last().unwrap()).map_or(0, |at| at as i32 + 1);
                let shown = text.trim_end_matches(char::is_alphabetic).parse::<f64>().unwrap() * 1000f64.powi(scale);
                prop_assert!((0.66..1.34).contains(&(shown / amount)), "{amount} as {text}");
            }
        }
    }
}
