//! Numbers as compact text. One that does not fit loses decimals, unit and scale, but never a digit.

use crate::metrics::value::{Unit, Value};

/// What a missing or stale value looks like.
pub(crate) const MISSING: &str = "--";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Degrees {
    #[default]
    Celsius,
    Fahrenheit,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Style {
    pub decimals: Option<usize>,
    pub degrees: Degrees,
}

/// At its natural length.
pub(crate) fn value(value: Option<&Value>, style: Style) -> String {
    match value {
        None => MISSING.to_owned(),
        Some(Value::Text(text) | Value::Printed { text, .. }) => text.to_string(),
        Some(&Value::Number(amount, unit)) => number(amount, unit, style, usize::MAX),
    }
}

/// The fullest form of at most `width` characters, or a row of `#` if there is none.
pub(crate) fn number(amount: f64, unit: Unit, style: Style, width: usize) -> String {
    let plain = |amount: f64, decimals: usize, units: &[&str]| {
        let decimals = style.decimals.unwrap_or(decimals);
        units
            .iter()
            .flat_map(|unit| {
                (0..=decimals)
                    .rev()
                    .map(move |decimals| fixed(amount, decimals) + unit)
            })
            .find(|text| text.chars().count() <= width)
    };
    let scaled = |base, units| scaled(amount, base, units, style.decimals, width);
    match (unit, style.degrees) {
        (Unit::Percent, _) => plain(amount, 0, &["%", ""]),
        (Unit::Celsius, Degrees::Celsius) => plain(amount, 0, &["°C", "°", ""]),
        (Unit::Celsius, Degrees::Fahrenheit) => plain(amount * 1.8 + 32.0, 0, &["°F", "°", ""]),
        (Unit::Seconds, _) => span(amount as u64, width),
        (Unit::Bytes, _) => scaled(1024.0, &[""]),
        (Unit::BytesPerSecond, _) => scaled(1024.0, &["/s", ""]),
        (Unit::BitsPerSecond, _) => scaled(1000.0, &["b/s", "b", ""]),
        (Unit::Rpm, _) => plain(amount, 0, &["rpm", ""]).or_else(|| scaled(1000.0, &[""])),
        (Unit::Plain | Unit::Count, _) => {
            let needed = fixed(amount, 6)
                .trim_end_matches('0')
                .split('.')
                .nth(1)
                .map_or(0, str::len);
            plain(amount, needed, &[""]).or_else(|| scaled(1000.0, &[""]))
        }
    }
    .unwrap_or_else(|| "#".repeat(width.min(4)))
}

/// Without the minus sign that rounding can leave on a zero.
fn fixed(amount: f64, decimals: usize) -> String {
    let text = format!("{amount:.decimals$}");
    match text.strip_prefix('-') {
        Some(zero) if zero.bytes().all(|digit| matches!(digit, b'0' | b'.')) => zero.to_owned(),
        _ => text,
    }
}

fn scaled(
    amount: f64,
    base: f64,
    units: &[&str],
    decimals: Option<usize>,
    width: usize,
) -> Option<String> {
    let prefixes = if base == 1024.0 {
        ["B", "K", "M", "G", "T", "P", "E"]
    } else {
        ["", "k", "M", "G", "T", "P", "E"]
    };
    let at = |power: usize| amount / base.powi(power as i32);
    let power = (0..prefixes.len())
        .find(|&power| at(power).abs() < 999.5)
        .unwrap_or(prefixes.len() - 1);
    let decimals = if power == 0 {
        0
    } else {
        decimals.unwrap_or(usize::from(at(power).abs() < 9.95))
    };
    let same_scale = (0..=decimals).rev().flat_map(|decimals| {
        units
            .iter()
            .map(move |unit| format!("{}{}{unit}", fixed(at(power), decimals), prefixes[power]))
    });
    // 512M in three cells is .5G.
    let next_scale = prefixes
        .get(power + 1)
        .filter(|_| at(power + 1).abs() >= 0.095)
        .into_iter()
        .flat_map(|prefix| {
            let tenths = fixed(at(power + 1), 1).replacen("0.", ".", 1) + prefix;
            [
                Some(tenths),
                (at(power + 1).abs() >= 0.75).then(|| fixed(at(power + 1), 0) + prefix),
            ]
            .into_iter()
            .flatten()
        });
    same_scale
        .chain(next_scale)
        .find(|text| text.len() <= width)
}

fn span(seconds: u64, width: usize) -> Option<String> {
    let (days, hours, minutes) = (seconds / 86_400, seconds / 3600 % 24, seconds / 60 % 60);
    let (major, minor) = match seconds {
        0..60 => (format!("{seconds}s"), None),
        60..3600 => (format!("{minutes}m"), None),
        3600..86_400 => (format!("{hours}h"), Some(format!("{minutes}m"))),
        _ => (format!("{days}d"), Some(format!("{hours}h"))),
    };
    let both = minor
        .into_iter()
        .flat_map(|minor| [format!("{major} {minor}"), format!("{major}{minor}")]);
    both.chain([major.clone()])
        .chain((days >= 365).then(|| format!("{}y", days / 365)))
        .find(|text| text.len() <= width)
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
