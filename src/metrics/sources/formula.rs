//! Arithmetic on metrics, as in `value = "net[eth0].rx + net[eth1].rx"`.

use std::str::FromStr;
use std::time::Instant;

use super::error::SourceError;
use crate::metrics::name::Metric;
use crate::metrics::readings::Readings;
use crate::metrics::value::{PLAUSIBLE_CELSIUS, Quantity, Unit};
use crate::words::{self, Mistake};

const MAX_BYTES: usize = 1024;
/// How deep parentheses and signs may nest.
const MAX_DEPTH: usize = 16;
const SIGNS: [char; 7] = ['+', '-', '*', '/', '(', ')', ','];
const USAGE: &str = "write a formula like `net[eth0].rx + net[eth1].rx`, with numbers, metrics, + - * /, parentheses, min, max, abs and now";

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Formula(Node);

#[derive(Clone, Debug, PartialEq)]
enum Node {
    Number(f64),
    Metric(Metric),
    /// Seconds since 1970.
    Now,
    Negative(Box<Node>),
    Absolute(Box<Node>),
    /// Worked out from left to right.
    Chain {
        first: Box<Node>,
        steps: Vec<Step>,
    },
}

/// What is done to the result so far.
#[derive(Clone, Debug, PartialEq)]
struct Step {
    operator: Operator,
    operand: Node,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Least,
    Greatest,
}

/// What a formula is worked out from.
#[derive(Clone, Copy)]
pub(crate) struct Inputs<'a> {
    pub readings: &'a Readings,
    pub now: Instant,
    pub unix_time: i64,
}

impl Formula {
    pub(crate) fn metrics(&self) -> Vec<&Metric> {
        self.0.metrics()
    }

    pub(crate) fn evaluate(&self, inputs: Inputs<'_>) -> Result<Quantity, SourceError> {
        self.0.evaluate(inputs)
    }
}

impl Node {
    fn metrics(&self) -> Vec<&Metric> {
        match self {
            Self::Number(_) | Self::Now => Vec::new(),
            Self::Metric(metric) => vec![metric],
            Self::Negative(node) | Self::Absolute(node) => node.metrics(),
            Self::Chain { first, steps } => {
                let mut metrics = first.metrics();
                metrics.extend(steps.iter().flat_map(|step| step.operand.metrics()));
                metrics
            }
        }
    }

    fn evaluate(&self, inputs: Inputs<'_>) -> Result<Quantity, SourceError> {
        let mut result;
        match self {
            Self::Number(number) => {
                result = Quantity {
                    number: *number,
                    unit: Unit::Plain,
                };
            }
            Self::Now => {
                result = Quantity {
                    number: inputs.unix_time as f64,
                    unit: Unit::Seconds,
                };
            }
            Self::Metric(metric) => result = read_input(metric, inputs)?,
            Self::Negative(node) => {
                result = node.evaluate(inputs)?;
                result.number = -result.number;
            }
            Self::Absolute(node) => {
                result = node.evaluate(inputs)?;
                result.number = result.number.abs();
            }
            Self::Chain { first, steps } => {
                result = first.evaluate(inputs)?;
                for Step { operator, operand } in steps {
                    result = operator.apply(result, operand.evaluate(inputs)?)?;
                }
            }
        }
        Ok(result)
    }
}

/// A failed sensor's -127 °C is refused here, as an average or a maximum would hide it from a fan.
fn read_input(metric: &Metric, inputs: Inputs<'_>) -> Result<Quantity, SourceError> {
    let Inputs { readings, now, .. } = inputs;
    match readings.get(metric, now).and_then(|value| value.quantity()) {
        None => Err(SourceError::MissingInput(readings.gap(metric, now))),
        Some(Quantity {
            number: celsius,
            unit: Unit::Celsius,
        }) if !PLAUSIBLE_CELSIUS.contains(&celsius) => Err(SourceError::ImplausibleInput {
            metric: metric.clone(),
            celsius,
        }),
        Some(quantity) => Ok(quantity),
    }
}

impl Operator {
    fn apply(self, left: Quantity, right: Quantity) -> Result<Quantity, SourceError> {
        let number = match self {
            Self::Add => left.number + right.number,
            Self::Subtract => left.number - right.number,
            Self::Multiply => left.number * right.number,
            Self::Divide => left.number / right.number,
            Self::Least => left.number.min(right.number),
            Self::Greatest => left.number.max(right.number),
        };
        if !number.is_finite() {
            return Err(SourceError::NotFinite);
        }
        let unit = self.unit(left.unit, right.unit);
        Ok(Quantity { number, unit })
    }

    fn unit(self, left: Unit, right: Unit) -> Unit {
        match (self, left, right) {
            (_, unit, Unit::Plain | Unit::Count) => unit,
            (Self::Divide, _, _) => Unit::Plain,
            (_, Unit::Plain | Unit::Count, unit) => unit,
            (Self::Multiply, _, _) => Unit::Plain,
            // A difference would be wrong if it were shown in °F as a temperature is.
            (Self::Subtract, Unit::Celsius, _) => Unit::Plain,
            _ if left == right => left,
            _ => Unit::Plain,
        }
    }
}

impl FromStr for Formula {
    type Err = Mistake;

    fn from_str(text: &str) -> Result<Self, Mistake> {
        if text.len() > MAX_BYTES {
            let message = format!("a formula may be {MAX_BYTES} bytes long at most");
            return Err(Mistake::new("", message));
        }
        let mut parser = FormulaParser {
            rest: text.trim_start(),
        };
        let root = parser.sum(0)?;
        if !parser.rest.is_empty() {
            return Err(Mistake::new(parser.rest, USAGE));
        }
        Ok(Self(root))
    }
}

struct FormulaParser<'a> {
    /// What is still to be read. It never starts with white space.
    rest: &'a str,
}

impl<'a> FormulaParser<'a> {
    fn accept(&mut self, sign: char) -> bool {
        let Some(rest) = self.rest.strip_prefix(sign) else {
            return false;
        };
        self.rest = rest.trim_start();
        true
    }

    fn expect(&mut self, sign: char) -> Result<(), Mistake> {
        if self.accept(sign) {
            return Ok(());
        }
        let message = format!("a `{sign}` is missing here");
        Err(Mistake::new(self.rest, message))
    }

    /// Reads one or more of what `operand` reads, joined by the signs in `operators`.
    fn chain(
        &mut self,
        operators: &[(char, Operator)],
        operand: fn(&mut Self, usize) -> Result<Node, Mistake>,
        depth: usize,
    ) -> Result<Node, Mistake> {
        let first = Box::new(operand(self, depth)?);
        let mut steps = Vec::new();
        while let Some(&(sign, operator)) = operators
            .iter()
            .find(|(sign, _)| self.rest.starts_with(*sign))
        {
            self.expect(sign)?;
            let operand = operand(self, depth)?;
            steps.push(Step { operator, operand });
        }
        Ok(Node::Chain { first, steps })
    }

    fn sum(&mut self, depth: usize) -> Result<Node, Mistake> {
        let operators = [('+', Operator::Add), ('-', Operator::Subtract)];
        self.chain(&operators, Self::product, depth)
    }

    fn product(&mut self, depth: usize) -> Result<Node, Mistake> {
        let operators = [('*', Operator::Multiply), ('/', Operator::Divide)];
        self.chain(&operators, Self::factor, depth)
    }

    fn factor(&mut self, depth: usize) -> Result<Node, Mistake> {
        if depth > MAX_DEPTH {
            let message = format!("parentheses may be nested {MAX_DEPTH} deep at most");
            return Err(Mistake::new(self.rest, message));
        }
        if self.accept('-') {
            return Ok(Node::Negative(Box::new(self.factor(depth + 1)?)));
        }
        if self.rest.starts_with('(') {
            return self.in_parentheses(&[], depth);
        }
        let word = self.word()?;
        match word.to_ascii_lowercase().as_str() {
            "" => Err(Mistake::new(self.rest, USAGE)),
            "now" => Ok(Node::Now),
            "min" => self.in_parentheses(&[(',', Operator::Least)], depth),
            "max" => self.in_parentheses(&[(',', Operator::Greatest)], depth),
            "abs" => Ok(Node::Absolute(Box::new(self.in_parentheses(&[], depth)?))),
            _ => read_operand(word),
        }
    }

    fn in_parentheses(
        &mut self,
        separators: &[(char, Operator)],
        depth: usize,
    ) -> Result<Node, Mistake> {
        self.expect('(')?;
        let node = self.chain(separators, Self::sum, depth + 1)?;
        self.expect(')')?;
        Ok(node)
    }

    fn word(&mut self) -> Result<&'a str, Mistake> {
        let mut word = words::first_word(self.rest, |c| SIGNS.contains(&c))?;
        // A field may be a path, as in `check[disk]./var`.
        if word.ends_with("].") {
            word = words::first_word(self.rest, |c| c != '/' && SIGNS.contains(&c))?;
        }
        self.rest = self.rest[word.len()..].trim_start();
        Ok(word)
    }
}

fn read_operand(word: &str) -> Result<Node, Mistake> {
    if !word.starts_with(char::is_alphabetic) {
        return match word.parse::<f64>() {
            Ok(number) if number.is_finite() => Ok(Node::Number(number)),
            _ if word.starts_with('{') => Err(Mistake::new(word, "leave out the braces here")),
            _ => {
                let message = format!("`{word}` is not a plain number: write it like 2.5 or 1e9");
                Err(Mistake::new(word, message))
            }
        };
    }
    let metric = word
        .parse::<Metric>()
        .map_err(|error| Mistake::new(word, error.to_string()))?;
    if metric.field.entry().unit.is_none() {
        let message = format!("`{metric}` is text, and a formula needs numbers");
        return Err(Mistake::new(word, message));
    }
    Ok(Node::Metric(metric))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::readings;

    fn evaluate(text: &str) -> Result<Quantity, SourceError> {
        let now = Instant::now();
        let host = "net[a-1].rx=100; net[b].rx=50; temp[in]=20; temp[out]=35; temp[dead]=-127; \
                    source[stamp]=940; check[disk]./var=8";
        text.parse::<Formula>().unwrap().evaluate(Inputs {
            readings: &readings(host, now),
            now,
            unix_time: 1000,
        })
    }

    #[test]
    fn arithmetic_follows_the_usual_order_and_keeps_a_unit_that_still_holds() {
        for (text, number, unit) in [
            ("net[a-1].rx+net[b].rx", 150.0, Unit::BytesPerSecond),
            ("100 * net[b].rx / net[a-1].rx", 50.0, Unit::Plain),
            ("(temp[in] + temp[out]) / 2", 27.5, Unit::Celsius),
            ("abs(temp[in] - temp[out])", 15.0, Unit::Plain),
            ("max(temp[in], temp[out] - 5, 0)", 30.0, Unit::Celsius),
            ("now - source[stamp]", 60.0, Unit::Seconds),
            ("check[disk]./var / 2", 4.0, Unit::Plain),
            ("10 - 2 - 3 * -min(2, 1e3)", 14.0, Unit::Plain),
        ] {
            assert_eq!(evaluate(text), Ok(Quantity { number, unit }), "{text}");
        }
    }

    #[test]
    fn a_missing_or_absurd_input_gives_no_value() {
        let error = |text| evaluate(text).unwrap_err().to_string();
        assert!(error("max(net[b].rx, net[c].rx)").contains("`net[c].rx`, which has no value"));
        assert!(error("max(temp[in], temp[dead])").contains("-127 °C"));
        assert!(error("min(1, 1 / 0)").contains("divides by zero"));
    }

    #[test]
    fn a_mistake_is_explained() {
        let deep = format!("{}1", "-".repeat(17));
        for (text, message) in [
            ("", "write a formula like"),
            ("1 +", "write a formula like"),
            ("1 2", "write a formula like"),
            ("(1", "`)` is missing"),
            ("abs(1, 2)", "`)` is missing"),
            ("2G", "not a plain number"),
            ("{load.1} + 1", "leave out the braces"),
            ("host.name + 1", "is text"),
            ("net.eth0.rx", "did you mean `net[eth0].rx`?"),
            (&deep, "16 deep"),
        ] {
            let mistake = text.parse::<Formula>().unwrap_err();
            assert!(mistake.message.contains(message), "{text}: {mistake}");
        }
    }
}
