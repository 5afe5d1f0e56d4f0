//! Tests on metrics, such as `temp[inlet] > 40 and net.state == "up"`, for pages and alerts.
//!
//! There are no parentheses and no arithmetic: `and` binds tighter than `or`, and that is all.

use std::cmp::Ordering;
use std::str::FromStr;
use std::time::Instant;

use crate::metrics::catalog::Field;
use crate::metrics::name::Metric;
use crate::metrics::value::{Unit, Value};
use crate::scope::Scope;
use crate::words::{self, Mistake};

const MAX_BYTES: usize = 1024;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Condition {
    /// True if all the tests of any one group are.
    any_of: Vec<Vec<Test>>,
}

#[derive(Clone, Debug, PartialEq)]
enum Test {
    /// There is a value, and it is not zero or empty.
    Set(Metric),
    Missing(Metric),
    Compare(Metric, Operator, Operand),
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Operator {
    Above { or_equal: bool },
    Below { or_equal: bool },
    Equal(bool),
}

#[derive(Clone, Debug, PartialEq)]
enum Operand {
    Fixed(Value),
    Metric(Metric),
}

impl Condition {
    pub(crate) fn metrics(&self) -> impl Iterator<Item = &Metric> {
        self.any_of
            .iter()
            .flatten()
            .flat_map(|test| match test {
                Test::Compare(left, _, Operand::Metric(right)) => [Some(left), Some(right)],
                Test::Set(metric) | Test::Missing(metric) | Test::Compare(metric, ..) => {
                    [Some(metric), None]
                }
            })
            .flatten()
    }

    /// `None` if the answer hangs on a value that is missing. `slack` moves the thresholds of the first
    /// metric that far in favour of true, which is how a raised alert gets its hysteresis.
    pub(crate) fn holds(&self, scope: Scope<'_>, slack: f64, now: Instant) -> Option<bool> {
        let first = self.metrics().next();
        let slack = |test: &Test| {
            if matches!(test, Test::Compare(metric, ..) if Some(metric) == first) {
                slack
            } else {
                0.0
            }
        };
        let all = |tests: &Vec<Test>| {
            decide(
                tests.iter().map(|test| test.holds(scope, slack(test), now)),
                false,
            )
        };
        decide(self.any_of.iter().map(all), true)
    }

    /// Whether it can be true just because nothing has been read yet.
    pub(crate) fn tests_absence(&self) -> bool {
        self.any_of
            .iter()
            .flatten()
            .any(|test| matches!(test, Test::Missing(_)))
    }
}

/// Three-valued `and` (which `false` settles) or `or` (which `true` settles).
fn decide(answers: impl Iterator<Item = Option<bool>>, settles: bool) -> Option<bool> {
    let mut result = Some(!settles);
    for answer in answers {
        match answer {
            Some(answer) if answer == settles => return Some(settles),
            Some(_) => {}
            None => result = None,
        }
    }
    result
}

impl Test {
    fn holds(&self, scope: Scope<'_>, slack: f64, now: Instant) -> Option<bool> {
        let (left, operator, right) = match self {
            Self::Missing(metric) => return Some(scope.get(metric, now).is_none()),
            Self::Set(metric) => {
                return Some(match scope.get(metric, now)? {
                    Value::Number(number, _) => *number != 0.0,
                    Value::Text(text) => !text.is_empty(),
                });
            }
            Self::Compare(left, operator, Operand::Fixed(right)) => (left, operator, right),
            Self::Compare(left, operator, Operand::Metric(right)) => {
                (left, operator, scope.get(right, now)?)
            }
        };
        let left = scope.get(left, now)?;
        let beyond = |side: Ordering, slack: f64, or_equal: bool| {
            let order = left.number()?.partial_cmp(&(right.number()? + slack))?;
            Some(order == side || (or_equal && order.is_eq()))
        };
        match *operator {
            Operator::Above { or_equal } => beyond(Ordering::Greater, -slack, or_equal),
            Operator::Below { or_equal } => beyond(Ordering::Less, slack, or_equal),
            Operator::Equal(wanted) => Some(
                wanted
                    == match (left, right) {
                        (Value::Text(left), Value::Text(right)) => left.eq_ignore_ascii_case(right),
                        (Value::Number(left, _), Value::Text(right)) => right.parse() == Ok(*left),
                        _ => left.number() == right.number(),
                    },
            ),
        }
    }

    fn parse(words: &[&str]) -> Result<Self, Mistake> {
        let metric = |word: &str| {
            word.parse::<Metric>()
                .map_err(|message| Mistake::new(word, message))
        };
        let (name, sign, right) = match *words {
            [word, name] if word.eq_ignore_ascii_case("missing") => {
                return Ok(Self::Missing(metric(name)?));
            }
            [name] => return Ok(Self::Set(metric(name)?)),
            [name, sign, right] => (name, sign, right.to_owned()),
            [name, sign, number, unit] if number.parse::<f64>().is_ok() => {
                (name, sign, format!("{number}{unit}"))
            }
            _ => {
                let message = "write each test like `cpu.usage > 90` or `missing temp[inlet]`, and join them with `and` or `or`";
                return Err(Mistake::new(words.first().unwrap_or(&""), message));
            }
        };
        let left = metric(name)?;
        let operator = match sign {
            ">" | ">=" => Operator::Above {
                or_equal: sign.len() == 2,
            },
            "<" | "<=" => Operator::Below {
                or_equal: sign.len() == 2,
            },
            "==" | "=" | "!=" => Operator::Equal(sign != "!="),
            _ => {
                return Err(Mistake::new(
                    sign,
                    format!("`{sign}` is not a comparison: use >, >=, <, <=, == or !="),
                ));
            }
        };
        let ordered = !matches!(operator, Operator::Equal(_));
        let wrong = |message: String| Mistake::new(words[2], message);
        let operand = match (
            left.field.entry().unit,
            words::unquote(&right),
            right.parse::<Metric>(),
        ) {
            (None, ..) if ordered => {
                return Err(wrong(format!("`{left}` is text: compare it with == or !=")));
            }
            (_, None, Ok(metric)) => Operand::Metric(metric),
            (None, text, _) => Operand::Fixed(Value::text(text.unwrap_or(&right))),
            (Some(unit), None, _) if !right.starts_with(char::is_alphabetic) => {
                Operand::Fixed(Value::Number(quantity(&right, unit).map_err(wrong)?, unit))
            }
            (_, text, _) if left.field == Field::Source && !ordered => {
                Operand::Fixed(Value::text(text.unwrap_or(&right)))
            }
            (_, None, Err(message)) => return Err(wrong(message)),
            (_, Some(_), _) => {
                return Err(wrong(format!(
                    "compare `{left}` with a number here, without quotes"
                )));
            }
        };
        Ok(Self::Compare(left, operator, operand))
    }
}

/// A number in `unit`, with any suffix that suits it: `90%`, `1.5G`, `40°C`, `104F`, `2d`.
pub(crate) fn quantity(text: &str, unit: Unit) -> Result<f64, String> {
    let wrong = || {
        format!(
            "`{text}` is not a number in this metric's unit: write it like 40, 90%, 1.5G or 104F"
        )
    };
    let end = text
        .find(|c: char| !c.is_ascii_digit() && !matches!(c, '.' | '-' | '+'))
        .unwrap_or(text.len());
    let number = text[..end]
        .parse::<f64>()
        .ok()
        .filter(|number| number.abs() < 1e24)
        .ok_or_else(wrong)?;
    let suffix = text[end..].trim().to_lowercase();
    let (base, endings): (f64, &[&str]) = match (unit, suffix.trim_start_matches('°')) {
        (_, "")
        | (Unit::Percent | Unit::Plain, "%")
        | (Unit::Celsius, "c")
        | (Unit::Rpm, "rpm") => {
            return Ok(number);
        }
        (Unit::Celsius, "f") => return Ok((number - 32.0) / 1.8),
        (Unit::Seconds, _) => {
            return crate::duration::parse(text).map(|duration| duration.as_secs_f64());
        }
        (Unit::Percent | Unit::Celsius, _) => return Err(wrong()),
        (Unit::Bytes | Unit::BytesPerSecond, _) => (1024.0, &["", "b", "ib"]),
        (Unit::BitsPerSecond, _) => (1000.0, &["", "b", "bit"]),
        (Unit::Plain | Unit::Count | Unit::Rpm, _) => (1000.0, &[""]),
    };
    let suffix = suffix.trim_end_matches("/s");
    (0..)
        .zip(["", "k", "m", "g", "t", "p"])
        .find(|(_, prefix)| {
            suffix
                .strip_prefix(prefix)
                .is_some_and(|rest| endings.contains(&rest))
        })
        .map(|(power, _)| number * base.powi(power))
        .ok_or_else(wrong)
}

impl FromStr for Condition {
    type Err = Mistake;

    fn from_str(text: &str) -> Result<Self, Mistake> {
        if text.len() > MAX_BYTES {
            return Err(Mistake::new(
                "",
                format!("a condition may be {MAX_BYTES} bytes long at most"),
            ));
        }
        let words = words::split(text, |c| matches!(c, '<' | '>' | '=' | '!'))?;
        let is = |names: [&'static str; 2]| {
            move |word: &&str| names.iter().any(|name| word.eq_ignore_ascii_case(name))
        };
        let any_of = words
            .split(is(["or", "||"]))
            .map(|group| group.split(is(["and", "&&"])).map(Test::parse).collect())
            .collect::<Result<_, _>>()?;
        Ok(Self { any_of })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::readings;

    fn holds(text: &str, slack: f64) -> Option<bool> {
        let now = Instant::now();
        let host = "cpu.usage=50; temp[inlet]=40; net.state=up; memory.free=2147483648; load.1=9; cpu.cores=8; source[ups]=OL";
        text.parse::<Condition>()
            .unwrap()
            .holds(Scope::whole(&readings(host, now)), slack, now)
    }

    #[test]
    fn comparisons_take_units_text_and_other_metrics() {
        for text in [
            "cpu.usage>=50%",
            "temp[inlet] > 103 °F",
            "temp[inlet] < 105F",
            "memory.free == 2GiB",
            "load.1 > cpu.cores",
            "net.state == up",
            "net.state != 'down'",
            "source[ups] == \"ol\"",
            "missing swap.used",
            "cpu.usage",
            "cpu.usage > 90 and load.1 > 1 OR load.1 > 8",
        ] {
            assert_eq!(holds(text, 0.0), Some(true), "{text}");
        }
        for text in [
            "cpu.usage > 50",
            "temp[inlet] < -5",
            "missing cpu.usage",
            "memory.free < 2G",
        ] {
            assert_eq!(holds(text, 0.0), Some(false), "{text}");
        }
    }

    #[test]
    fn a_missing_value_leaves_the_answer_open_only_if_it_matters() {
        assert_eq!(holds("swap.used > 1", 0.0), None);
        assert_eq!(holds("source[ups] > 1", 0.0), None);
        assert_eq!(holds("swap.used > 1 or cpu.usage > 1", 0.0), Some(true));
        assert_eq!(holds("swap.used > 1 and cpu.usage < 1", 0.0), Some(false));
    }

    #[test]
    fn slack_favours_true_in_both_directions() {
        assert_eq!(holds("temp[inlet] > 41", 2.0), Some(true));
        assert_eq!(holds("temp[inlet] < 39", 2.0), Some(true));
        assert_eq!(holds("temp[inlet] > 42", 2.0), Some(false));
        assert_eq!(
            holds("temp[inlet] > 50 or load.1 > 10", 2.0),
            Some(false),
            "it is in the first metric's unit"
        );
    }

    #[test]
    fn a_test_that_could_never_work_is_refused() {
        for text in [
            "",
            "cpu.usage >",
            "cpu.usage => 1",
            "cpu.usage > 5G",
            "host.name > 3",
            "cpu.usage > hot",
            "load.1 > 1 and",
        ] {
            assert!(text.parse::<Condition>().is_err(), "{text}");
        }
    }
}
