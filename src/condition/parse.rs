//! Reading a condition. `not` binds tightest, then `and`, then `or`.

use std::str::FromStr;

use chrono::NaiveTime;

use super::{Amount, Comparison, Condition, Node, Operand, Operator, Test};
use crate::metrics::catalog::{Family, Field};
use crate::metrics::name::Metric;
use crate::words::{self, Mistake};

const MAX_BYTES: usize = 1024;
/// How deep parentheses and `not` may nest.
const MAX_DEPTH: usize = 16;
const AND: &[&str] = &["and", "&&"];
const OR: &[&str] = &["or", "||"];
const USAGE: &str = "write each test like `cpu.usage > 90` or `missing temp[inlet]`, and join them with `and` or `or`";

impl FromStr for Condition {
    type Err = Mistake;

    fn from_str(text: &str) -> Result<Self, Mistake> {
        if text.len() > MAX_BYTES {
            let message = format!("a condition may be {MAX_BYTES} bytes long at most");
            return Err(Mistake::new("", message));
        }
        let mut parser = Parser {
            rest: text.trim_start(),
            open_parentheses: 0,
        };
        let root = parser.any(0)?;
        match parser.peek()? {
            "" => {}
            ")" => return Err(Mistake::new(parser.rest, "this `)` closes nothing")),
            word => return Err(Mistake::new(word, USAGE)),
        }
        let tests = root.tests().into_iter();
        let metrics = tests.flat_map(Test::metrics).cloned().collect();
        Ok(Self { root, metrics })
    }
}

struct Parser<'a> {
    /// What is still to be read. It never starts with white space.
    rest: &'a str,
    open_parentheses: usize,
}

fn is_sign(c: char) -> bool {
    matches!(c, '<' | '>' | '=' | '!')
}

fn is_one_of(word: &str, names: &[&str]) -> bool {
    names.iter().any(|name| word.eq_ignore_ascii_case(name))
}

impl<'a> Parser<'a> {
    /// The next parenthesis, run of signs or word. It is empty at the end.
    fn peek(&self) -> Result<&'a str, Mistake> {
        if self.rest.starts_with(['(', ')']) {
            return Ok(&self.rest[..1]);
        }
        let starts_with_sign = self.rest.starts_with(is_sign);
        words::first_word(self.rest, |c| {
            matches!(c, '(' | ')') || is_sign(c) != starts_with_sign
        })
    }

    fn skip(&mut self, word: &str) {
        self.rest = self.rest[word.len()..].trim_start();
    }

    fn next(&mut self) -> Result<&'a str, Mistake> {
        let word = self.peek()?;
        self.skip(word);
        Ok(word)
    }

    /// Skips the next word if it is one of `names`.
    fn accept(&mut self, names: &[&str]) -> Result<bool, Mistake> {
        let word = self.peek()?;
        let is_accepted = is_one_of(word, names);
        if is_accepted {
            self.skip(word);
        }
        Ok(is_accepted)
    }

    fn is_at_end_of_test(&self) -> Result<bool, Mistake> {
        let word = self.peek()?;
        Ok(matches!(word, "" | ")") || is_one_of(word, AND) || is_one_of(word, OR))
    }

    fn any(&mut self, depth: usize) -> Result<Node, Mistake> {
        let mut nodes = vec![self.all(depth)?];
        while self.accept(OR)? {
            nodes.push(self.all(depth)?);
        }
        Ok(Node::Any(nodes))
    }

    fn all(&mut self, depth: usize) -> Result<Node, Mistake> {
        let mut nodes = vec![self.term(depth)?];
        while self.accept(AND)? {
            nodes.push(self.term(depth)?);
        }
        Ok(Node::All(nodes))
    }

    fn term(&mut self, depth: usize) -> Result<Node, Mistake> {
        let start = self.rest;
        if depth > MAX_DEPTH {
            let message = format!("parentheses and `not` may be nested {MAX_DEPTH} deep at most");
            return Err(Mistake::new(start, message));
        }
        if self.accept(&["not", "!"])? {
            return Ok(Node::Not(Box::new(self.term(depth + 1)?)));
        }
        if !self.accept(&["("])? {
            return Ok(Node::Test(self.test()?));
        }
        self.open_parentheses += 1;
        let inner = self.any(depth + 1)?;
        self.open_parentheses -= 1;
        match self.next()? {
            ")" => Ok(inner),
            "" => Err(Mistake::new(start, "this `(` is never closed: add `)`")),
            word => Err(Mistake::new(word, USAGE)),
        }
    }

    fn test(&mut self) -> Result<Test, Mistake> {
        if self.accept(&["missing"])? {
            return Ok(Test::Missing(self.metric()?));
        }
        if self.accept(&["time"])? {
            return self.time_range();
        }
        let left = self.metric()?;
        if self.is_at_end_of_test()? {
            return Ok(Test::Set(left));
        }
        let operator = read_operator(self.next()?, &left)?;
        let word = self.operand_word()?;
        // A unit may stand apart from its number: `104 °F`.
        let mut written = word.to_owned();
        if word.parse::<f64>().is_ok() && !self.is_at_end_of_test()? {
            written.push_str(self.operand_word()?);
        }
        let right = read_operand(&left, operator, &written)
            .map_err(|message| Mistake::new(word, message))?;
        Ok(Test::Compare(Comparison {
            left,
            operator,
            right,
        }))
    }

    fn metric(&mut self) -> Result<Metric, Mistake> {
        if self.is_at_end_of_test()? {
            return Err(Mistake::new(self.rest, USAGE));
        }
        let word = self.next()?;
        word.parse::<Metric>()
            .map_err(|error| Mistake::new(word, error.to_string()))
    }

    /// Text with no quotes may hold parentheses, as in `host.name == (none)`. So only a `)` that
    /// closes a group ends it.
    fn operand_word(&mut self) -> Result<&'a str, Mistake> {
        let is_in_group = self.open_parentheses > 0;
        let mut opened_in_word = 0;
        let word = words::first_word(self.rest, |c| {
            match c {
                '(' => opened_in_word += 1,
                ')' if opened_in_word > 0 => opened_in_word -= 1,
                ')' => return is_in_group,
                _ => {}
            }
            is_sign(c)
        })?;
        if word.is_empty() || is_one_of(word, AND) || is_one_of(word, OR) {
            return Err(Mistake::new(self.rest, USAGE));
        }
        self.skip(word);
        Ok(word)
    }

    /// What follows `time`.
    fn time_range(&mut self) -> Result<Test, Mistake> {
        let near = self.rest;
        let wrong = || {
            let message = "write a time of day like `time in 22:00-07:00`, on the 24-hour clock";
            Mistake::new(near, message)
        };
        if !self.accept(&["in"])? {
            return Err(wrong());
        }
        let mut range = String::new();
        while !self.is_at_end_of_test()? {
            range.push_str(self.next()?);
        }
        let range = words::unquote(&range).unwrap_or(&range);
        let (start, end) = range.split_once(['-', '–']).ok_or_else(wrong)?;
        let start = read_time(start).ok_or_else(wrong)?;
        let end = read_time(end).ok_or_else(wrong)?;
        if start == end {
            let message = "this range starts and ends at the same time: for all day, leave it out";
            return Err(Mistake::new(near, message));
        }
        Ok(Test::TimeIn { start, end })
    }
}

fn read_time(text: &str) -> Option<NaiveTime> {
    match text.trim() {
        "24:00" => Some(NaiveTime::MIN),
        text => NaiveTime::parse_from_str(text, "%H:%M").ok(),
    }
}

fn read_operator(word: &str, left: &Metric) -> Result<Operator, Mistake> {
    let message = match word.to_ascii_lowercase().as_str() {
        ">" => return Ok(Operator::Above),
        ">=" => return Ok(Operator::AtLeast),
        "<" => return Ok(Operator::Below),
        "<=" => return Ok(Operator::AtMost),
        "==" | "=" => return Ok(Operator::Equal),
        "!=" => return Ok(Operator::NotEqual),
        "contains" => return Ok(Operator::Contains),
        "not" => format!("`not` goes before the whole test, as in `not {left} contains \"x\"`"),
        "+" | "-" | "*" | "/" => {
            "a condition does no arithmetic: put the sum in the `value` of a [source.NAME]".into()
        }
        _ => format!("`{word}` is not a comparison: use >, >=, <, <=, ==, != or contains"),
    };
    Err(Mistake::new(word, message))
}

fn read_operand(left: &Metric, operator: Operator, written: &str) -> Result<Operand, String> {
    let is_text = left.field.entry().unit.is_none();
    let may_be_text = is_text || left.has_own_unit();
    if is_text && operator.is_ordering() {
        return Err(format!("`{left}` is text: compare it with == or !="));
    }
    if !may_be_text && operator == Operator::Contains {
        return Err(format!("`{left}` is a number: compare it with >, < or =="));
    }
    let takes_text = may_be_text && !operator.is_ordering();
    match words::unquote(written) {
        Some(text) if takes_text => return Ok(Operand::Text(text.into())),
        Some(_) => {
            return Err(format!(
                "compare `{left}` with a number here, without quotes"
            ));
        }
        None => {}
    }
    let starts_with_letter = written.starts_with(char::is_alphabetic);
    match written.parse::<Metric>() {
        Ok(right) if takes_text && is_ordinary_word(&right, left) => {
            Ok(Operand::Text(written.into()))
        }
        Ok(right) => Ok(Operand::Metric(right)),
        Err(_)
            if takes_text && (is_text || starts_with_letter || operator == Operator::Contains) =>
        {
            Ok(Operand::Text(written.into()))
        }
        Err(error) if starts_with_letter => Err(error.to_string()),
        Err(_) => Amount::parse(written, left)
            .map(Operand::Amount)
            .map_err(|error| error.to_string()),
    }
}

/// Whether `right` is text with no quotes that happens to read as a metric of a row or a check, as
/// in `host.name == check.example.org`. Beside another metric of its kind, it is that metric.
fn is_ordinary_word(right: &Metric, left: &Metric) -> bool {
    let needs_member = right.instance.is_none()
        && matches!(
            right.family(),
            Family::Source | Family::Check | Family::Health
        );
    let is_whole_source = left.field == Field::Source && left.key().is_none();
    needs_member && (left.family() != right.family() || is_whole_source)
}
