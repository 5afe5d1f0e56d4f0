//! What follows a widget's name: a subject, then `name=value` options, as in
//! `temp[inlet] min=20 max=45`.

use std::ops::RangeInclusive;

use crate::protocol::screen::MAX_COLUMNS;
use crate::words::{self, Mistake};

/// Wider than any screen, so that a line that is too wide gets a warning rather than an error.
pub(super) const MAX_WIDTH: usize = 4 * MAX_COLUMNS;

pub(super) struct Arguments<'a> {
    /// What comes before the options. It is never empty.
    pub subject: &'a str,
    /// The last one written comes first.
    options: Vec<NamedValue<'a>>,
}

struct NamedValue<'a> {
    name: &'a str,
    value: &'a str,
}

impl<'a> Arguments<'a> {
    /// `known` are the options that `widget` takes.
    pub(super) fn parse(widget: &str, text: &'a str, known: &[&str]) -> Result<Self, Mistake> {
        if text.is_empty() {
            let message = format!("`{widget}` needs a metric, as in `{{{widget} cpu.usage}}`");
            return Err(Mistake::new(widget, message));
        }
        let mut subject = text;
        let mut options = Vec::new();
        for word in words::split(text, |_| false)?.into_iter().skip(1).rev() {
            let Some((name, value)) = word.split_once('=') else {
                break;
            };
            if !known.iter().any(|known| known.eq_ignore_ascii_case(name)) {
                let message = format!(
                    "unknown option `{name}`; this widget takes {}",
                    known.join(", ")
                );
                return Err(Mistake::new(word, message));
            }
            options.push(NamedValue { name, value });
            subject = subject.strip_suffix(word).unwrap_or(subject).trim_end();
        }
        Ok(Self { subject, options })
    }

    pub(super) fn get(&self, wanted: &str) -> Option<&'a str> {
        self.options
            .iter()
            .find(|option| option.name.eq_ignore_ascii_case(wanted))
            .map(|option| option.value)
    }

    pub(super) fn whole_number(
        &self,
        name: &str,
        range: RangeInclusive<usize>,
    ) -> Result<Option<usize>, Mistake> {
        let Some(value) = self.get(name) else {
            return Ok(None);
        };
        match value.parse() {
            Ok(number) if range.contains(&number) => Ok(Some(number)),
            _ => {
                let message = format!("`{name}` must be from {} to {}", range.start(), range.end());
                Err(Mistake::new(name, message))
            }
        }
    }

    pub(super) fn width(&self) -> Result<Option<usize>, Mistake> {
        self.whole_number("width", 1..=MAX_WIDTH)
    }
}

/// The first word of `text`, and the rest.
pub(super) fn split_first_word(text: &str) -> (&str, &str) {
    match text.split_once(char::is_whitespace) {
        Some((word, rest)) => (word, rest.trim_start()),
        None => (text, ""),
    }
}
