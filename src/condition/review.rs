//! What can be told about a condition before it runs: that it can never hold, or compares the wrong
//! things.

use std::ops::RangeInclusive;

use super::{Amount, Comparison, Condition, Node, Operand, Operator, Test};
use crate::metrics::catalog::{Family, Field};
use crate::metrics::name::{Metric, nearest};
use crate::metrics::readings::CheckState;
use crate::metrics::value::Unit;
use crate::words::Mistake;

/// What the config says that a metric's values are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Text,
    Number(Unit),
    /// A source's value with no `unit`: text or a plain number.
    Undeclared,
    /// Only its program knows.
    Unknown,
}

/// What is wrong with a condition that parses.
#[derive(Debug, Default)]
pub(crate) struct Review {
    pub errors: Vec<Mistake>,
    pub warnings: Vec<Mistake>,
}

impl Condition {
    pub(crate) fn review(&self, kind_of: impl Fn(&Metric) -> Kind) -> Review {
        let mut review = Review::default();
        for test in self.root.tests() {
            if let Test::Compare(comparison) = test {
                comparison.review(kind_of(&comparison.left), &mut review);
            }
        }
        self.root.find_contradictions(&mut review);
        review
    }
}

/// The values that a built-in metric can have.
fn possible_numbers(metric: &Metric) -> Option<RangeInclusive<f64>> {
    if metric.has_own_unit() {
        return None;
    }
    Some(match (metric.field, metric.field.entry().unit?) {
        (Field::Check, _) => 0.0..=3.0,
        (Field::ProcessCpu, _) => 0.0..=f64::INFINITY,
        (_, Unit::Percent) => 0.0..=100.0,
        // Wider than any sensor is believed.
        (_, Unit::Celsius) => -100.0..=250.0,
        _ => 0.0..=f64::INFINITY,
    })
}

/// The words that a built-in metric can be, if they are few.
fn possible_words(metric: &Metric) -> Option<Vec<&'static str>> {
    match (metric.family(), metric.field.entry().name) {
        (Family::Net, "state") => Some(vec!["up", "down"]),
        (Family::Fan, "state") => Some(vec!["ok", "slow", "stopped"]),
        (Family::Check | Family::Health, "state") => {
            Some(CheckState::ALL.map(CheckState::name).into())
        }
        _ => None,
    }
}

impl Comparison {
    fn review(&self, kind: Kind, review: &mut Review) {
        match &self.right {
            Operand::Amount(amount) => self.review_amount(amount, kind, review),
            Operand::Text(text) => self.review_text(text, kind, review),
            Operand::Metric(right) => {
                if self.operator.is_ordering() && right.field.entry().unit.is_none() {
                    let message = format!("this test is never true, as `{right}` is text");
                    review
                        .warnings
                        .push(Mistake::new(&right.to_string(), message));
                }
            }
        }
    }

    fn review_amount(&self, amount: &Amount, kind: Kind, review: &mut Review) {
        let left = &self.left;
        let text = amount.text();
        let mistake = |message: String| Mistake::new(text, message);
        match kind {
            Kind::Text => review.errors.push(mistake(format!(
                "`{left}` has `unit = \"text\"`: compare it with == or != and text in quotes"
            ))),
            Kind::Number(unit) if amount.in_unit(unit).is_none() => {
                review.errors.push(mistake(format!(
                    "`{text}` does not suit `{left}`, whose unit is {}",
                    unit.name()
                )));
            }
            Kind::Undeclared if amount.in_unit(Unit::Plain).is_none() => {
                review.warnings.push(mistake(format!(
                    "`{left}` has no `unit`, so it can be compared with `{text}` only if it prints one: set its `unit`"
                )));
            }
            Kind::Undeclared if text.ends_with('m') => review.warnings.push(mistake(format!(
                "`{left}` has no `unit`, so the `m` of `{text}` means million: for minutes, set `unit = \"seconds\"`"
            ))),
            Kind::Number(unit) => {
                if let (Some(range), Some(number)) = (possible_numbers(left), amount.in_unit(unit))
                    && let Some(answer) = fixed_answer(self.operator, &range, number)
                {
                    let limits = if range.end().is_finite() {
                        format!("is always from {} to {}", range.start(), range.end())
                    } else {
                        format!("is never below {}", range.start())
                    };
                    review.warnings.push(mistake(format!(
                        "this test is {} true, as `{left}` {limits}",
                        never_or_always(answer)
                    )));
                }
            }
            Kind::Undeclared | Kind::Unknown => {}
        }
    }

    fn review_text(&self, text: &str, kind: Kind, review: &mut Review) {
        let left = &self.left;
        let lower = text.to_lowercase();
        let reason = if let Some(words) = possible_words(left) {
            let can_match = |word: &&str| match self.operator {
                Operator::Contains => word.contains(&lower),
                _ => *word == lower,
            };
            if words.iter().any(can_match) {
                return;
            }
            let hint = match nearest(&lower, words.iter().copied()) {
                Some(word) => format!("did you mean `{word}`?"),
                None => format!("use one of {}", words.join(", ")),
            };
            format!("is never `{text}`; {hint}")
        } else if matches!(kind, Kind::Number(unit) if unit != Unit::Plain)
            && text.parse::<f64>().is_err()
        {
            "is a number".into()
        } else {
            return;
        };
        let answer = never_or_always(self.operator == Operator::NotEqual);
        let message = format!("this test is {answer} true, as `{left}` {reason}");
        review.warnings.push(Mistake::new(text, message));
    }

    /// Whether this and `other` cannot both be true.
    fn excludes(&self, other: &Self) -> bool {
        use Operator::{Above, AtLeast, AtMost, Below, Equal};
        if self.left != other.left {
            return false;
        }
        match (&self.right, &other.right) {
            (Operand::Text(first), Operand::Text(second)) => {
                self.operator == Equal
                    && other.operator == Equal
                    && !first.eq_ignore_ascii_case(second)
                    && first.parse::<f64>().is_err()
            }
            (Operand::Amount(lower), Operand::Amount(upper)) => {
                let is_empty = |(lower, upper): &(f64, f64)| match (self.operator, other.operator) {
                    (AtLeast | Equal, AtMost | Equal) => lower > upper,
                    (Above | AtLeast | Equal, Below | AtMost | Equal) => lower >= upper,
                    _ => false,
                };
                let bounds: Vec<_> = Unit::ALL
                    .into_iter()
                    .filter_map(|unit| lower.in_unit(unit).zip(upper.in_unit(unit)))
                    .collect();
                !bounds.is_empty() && bounds.iter().all(is_empty)
            }
            _ => false,
        }
    }
}

fn never_or_always(answer: bool) -> &'static str {
    if answer { "always" } else { "never" }
}

/// The answer, if it is the same for every value in `range`.
fn fixed_answer(operator: Operator, range: &RangeInclusive<f64>, number: f64) -> Option<bool> {
    let least = *range.start();
    let most = *range.end();
    match operator {
        Operator::Above if number >= most => Some(false),
        Operator::AtLeast if number > most => Some(false),
        Operator::Below if number <= least => Some(false),
        Operator::AtMost if number < least => Some(false),
        Operator::Equal if !range.contains(&number) => Some(false),
        // A test such as `disk.usage >= 0` is a way to ask whether there is a value, so of the
        // tests that are always true only `!=` gets a warning.
        Operator::NotEqual if !range.contains(&number) => Some(true),
        _ => None,
    }
}

impl Node {
    /// Finds tests joined by `and` that exclude each other, as in `temp < 5 and temp > 40`.
    fn find_contradictions(&self, review: &mut Review) {
        let nodes = match self {
            Self::Any(nodes) | Self::All(nodes) => nodes.as_slice(),
            Self::Not(node) => std::slice::from_ref(&**node),
            Self::Test(_) => return,
        };
        for node in nodes {
            node.find_contradictions(review);
        }
        if !matches!(self, Self::All(_)) {
            return;
        }
        let comparisons = || {
            nodes.iter().filter_map(|node| match node {
                Self::Test(Test::Compare(comparison)) => Some(comparison),
                _ => None,
            })
        };
        let excludes_another =
            |first: &&Comparison| comparisons().any(|second| first.excludes(second));
        if let Some(comparison) = comparisons().find(excludes_another) {
            let name = comparison.left.to_string();
            let message =
                format!("these tests of `{name}` are never true together: did you mean `or`?");
            review.warnings.push(Mistake::new(&name, message));
        }
    }
}
