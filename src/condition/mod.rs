//! Tests on metrics and the time of day, such as `temp[inlet] > 40 and not (time in 22:00-07:00)`.
//!
//! A condition has three answers: true, false, and none when it depends on a value which is
//! missing.

mod amount;
mod parse;
mod review;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::sync::Arc;

use chrono::NaiveTime;

use self::amount::Pair;
pub(crate) use self::amount::{Amount, quantity};
pub(crate) use self::review::Kind;
use crate::clock::Now;
use crate::metrics::name::Metric;
use crate::metrics::readings::Gap;
use crate::metrics::value::Value;
use crate::metrics::value::printed::Printed;
use crate::scope::Scope;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Condition {
    root: Node,
    /// In the order that they are written.
    metrics: Vec<Metric>,
}

#[derive(Clone, Debug, PartialEq)]
enum Node {
    Any(Vec<Node>),
    All(Vec<Node>),
    Not(Box<Node>),
    Test(Test),
}

#[derive(Clone, Debug, PartialEq)]
enum Test {
    /// There is a value, and it is not zero or empty.
    Set(Metric),
    Missing(Metric),
    Compare(Comparison),
    /// From `start` up to but not including `end`, over midnight if `end` is earlier.
    TimeIn {
        start: NaiveTime,
        end: NaiveTime,
    },
}

#[derive(Clone, Debug, PartialEq)]
struct Comparison {
    left: Metric,
    operator: Operator,
    right: Operand,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Operator {
    Above,
    AtLeast,
    Below,
    AtMost,
    Equal,
    NotEqual,
    Contains,
}

#[derive(Clone, Debug, PartialEq)]
enum Operand {
    Amount(Amount),
    Text(Arc<str>),
    Metric(Metric),
}

/// What a condition is evaluated against.
#[derive(Clone, Copy)]
struct Context<'a> {
    scope: Scope<'a>,
    now: Now,
    /// The metric whose thresholds `slack` moves.
    subject: Option<&'a Metric>,
    slack: f64,
}

impl Condition {
    pub(crate) fn metrics(&self) -> impl Iterator<Item = &Metric> {
        self.metrics.iter()
    }

    /// `None` if the answer depends on a value that is missing. `slack` moves the thresholds of the
    /// first metric that far in favour of true, which is how a raised alert gets its hysteresis.
    pub(crate) fn evaluate(&self, scope: Scope<'_>, slack: f64, now: Now) -> Option<bool> {
        self.root.evaluate(Context {
            scope,
            now,
            subject: self.metrics.first(),
            slack,
        })
    }

    /// The first missing value that keeps it from having an answer. `None` if there is an answer.
    pub(crate) fn gap(&self, scope: Scope<'_>, now: Now) -> Option<Gap> {
        self.root.gap(Context {
            scope,
            now,
            subject: None,
            slack: 0.0,
        })
    }

    /// Whether it uses `missing`, and so can be true just because nothing has been read yet.
    pub(crate) fn tests_absence(&self) -> bool {
        let tests = self.root.tests();
        tests.iter().any(|test| matches!(test, Test::Missing(_)))
    }
}

impl Node {
    fn tests(&self) -> Vec<&Test> {
        match self {
            Self::Any(nodes) | Self::All(nodes) => nodes.iter().flat_map(Self::tests).collect(),
            Self::Not(node) => node.tests(),
            Self::Test(test) => vec![test],
        }
    }

    fn evaluate(&self, context: Context<'_>) -> Option<bool> {
        match self {
            Self::Any(nodes) => combine(nodes.iter().map(|node| node.evaluate(context)), true),
            Self::All(nodes) => combine(nodes.iter().map(|node| node.evaluate(context)), false),
            Self::Not(node) => {
                // To favour the whole being true, the slack must favour this part being false.
                let slack = -context.slack;
                Some(!node.evaluate(Context { slack, ..context })?)
            }
            Self::Test(test) => test.evaluate(context),
        }
    }

    fn gap(&self, context: Context<'_>) -> Option<Gap> {
        if self.evaluate(context).is_some() {
            return None;
        }
        match self {
            Self::Any(nodes) | Self::All(nodes) => nodes.iter().find_map(|node| node.gap(context)),
            Self::Not(node) => node.gap(context),
            Self::Test(Test::Set(metric)) => Some(context.gap(metric)),
            Self::Test(Test::Compare(comparison)) => Some(comparison.gap(context)),
            Self::Test(Test::Missing(_) | Test::TimeIn { .. }) => None,
        }
    }
}

/// Three-valued `or`, in which one `true` is `decisive`, or `and`, in which one `false` is.
fn combine(answers: impl Iterator<Item = Option<bool>>, decisive: bool) -> Option<bool> {
    let mut result = Some(!decisive);
    for answer in answers {
        match answer {
            Some(answer) if answer == decisive => return Some(decisive),
            Some(_) => {}
            None => result = None,
        }
    }
    result
}

impl<'a> Context<'a> {
    /// A source that succeeded and printed nothing counts as empty text.
    fn value(self, metric: &Metric) -> Option<Cow<'a, Value>> {
        let readings = self.scope.readings();
        let metric = self.scope.resolve(metric);
        match readings.get(&metric, self.now.instant) {
            Some(value) => Some(Cow::Borrowed(value)),
            None if readings.is_empty_output(&metric, self.now.instant) => {
                Some(Cow::Owned(Value::text("")))
            }
            None => None,
        }
    }

    fn is_missing(self, metric: &Metric) -> bool {
        self.scope.get(metric, self.now.instant).is_none()
    }

    fn gap(self, metric: &Metric) -> Gap {
        let metric = self.scope.resolve(metric);
        self.scope.readings().gap(&metric, self.now.instant)
    }
}

impl Test {
    fn metrics(&self) -> Vec<&Metric> {
        match self {
            Self::Set(metric) | Self::Missing(metric) => vec![metric],
            Self::Compare(Comparison { left, right, .. }) => match right {
                Operand::Metric(right) => vec![left, right],
                Operand::Amount(_) | Operand::Text(_) => vec![left],
            },
            Self::TimeIn { .. } => Vec::new(),
        }
    }

    fn evaluate(&self, context: Context<'_>) -> Option<bool> {
        match self {
            Self::Missing(metric) => Some(context.is_missing(metric)),
            Self::Set(metric) => Some(match &*context.value(metric)? {
                Value::Text(text) => !text.is_empty(),
                number => number.number() != Some(0.0),
            }),
            Self::Compare(comparison) => comparison.evaluate(context),
            Self::TimeIn { start, end } => {
                let time = context.now.wall.time();
                Some(if start <= end {
                    *start <= time && time < *end
                } else {
                    *start <= time || time < *end
                })
            }
        }
    }
}

impl Operator {
    /// Whether it needs two numbers.
    fn is_ordering(self) -> bool {
        matches!(
            self,
            Self::Above | Self::AtLeast | Self::Below | Self::AtMost
        )
    }
}

impl Comparison {
    fn evaluate(&self, context: Context<'_>) -> Option<bool> {
        let left = context.value(&self.left)?;
        let slack = if context.subject == Some(&self.left) {
            context.slack
        } else {
            0.0
        };
        let numbers = || self.numbers(&left, context);
        match self.operator {
            Operator::Above => numbers().map(|pair| pair.left > pair.right - slack),
            Operator::AtLeast => numbers().map(|pair| pair.left >= pair.right - slack),
            Operator::Below => numbers().map(|pair| pair.left < pair.right + slack),
            Operator::AtMost => numbers().map(|pair| pair.left <= pair.right + slack),
            Operator::Equal => self.is_equal(&left, context),
            Operator::NotEqual => Some(!self.is_equal(&left, context)?),
            Operator::Contains => {
                let part = match &self.right {
                    Operand::Amount(amount) => amount.text().into(),
                    Operand::Text(text) => text.clone(),
                    Operand::Metric(metric) => context.value(metric)?.plain_text(),
                };
                let whole = left.plain_text().to_lowercase();
                Some(whole.contains(&part.to_lowercase()))
            }
        }
    }

    fn numbers(&self, left: &Value, context: Context<'_>) -> Option<Pair> {
        match &self.right {
            Operand::Amount(amount) => amount.beside(left),
            Operand::Text(_) => None,
            Operand::Metric(metric) => Some(Pair {
                left: left.number()?,
                right: context.value(metric)?.number()?,
            }),
        }
    }

    fn is_equal(&self, left: &Value, context: Context<'_>) -> Option<bool> {
        match (&self.right, left) {
            // Empty output is no more unequal to a number than it is above one.
            (Operand::Amount(_), Value::Text(_)) if context.is_missing(&self.left) => None,
            (Operand::Amount(_), Value::Text(_)) => Some(false),
            (Operand::Amount(amount), _) => amount.beside(left).map(|pair| pair.left == pair.right),
            (Operand::Text(text), _) => Some(are_equal(left, &Value::Text(text.clone()))),
            (Operand::Metric(metric), _) => Some(are_equal(left, &*context.value(metric)?)),
        }
    }

    /// Which side leaves this without an answer.
    fn gap(&self, context: Context<'_>) -> Gap {
        let is_usable = |metric| match context.scope.get(metric, context.now.instant) {
            Some(value) => value.number().is_some() || !self.operator.is_ordering(),
            None => false,
        };
        match &self.right {
            Operand::Metric(right) if is_usable(&self.left) => context.gap(right),
            Operand::Amount(amount) if is_usable(&self.left) => Gap {
                reason: Some(format!("its unit does not suit `{}`", amount.text()).into()),
                ..context.gap(&self.left)
            },
            _ => context.gap(&self.left),
        }
    }
}

/// Text is compared in any letter case, and a number equals the text that spells it.
fn are_equal(left: &Value, right: &Value) -> bool {
    match (left, right) {
        (Value::Text(left), Value::Text(right) | Value::Printed { text: right, .. }) => {
            left.eq_ignore_ascii_case(right)
        }
        (Value::Printed { text, number }, Value::Text(right)) => {
            text.eq_ignore_ascii_case(right)
                || (text.parse::<f64>().is_ok() && right.parse() == Ok(*number))
        }
        (Value::Printed { text: left, .. }, Value::Printed { text: right, .. }) => {
            match (Printed::read(left), Printed::read(right)) {
                (Ok(left), Ok(right)) => {
                    left.number == right.number && left.suffix.eq_ignore_ascii_case(right.suffix)
                }
                _ => left == right,
            }
        }
        (Value::Number(left, _), Value::Text(right)) => right.parse() == Ok(*left),
        _ => left.number() == right.number(),
    }
}
