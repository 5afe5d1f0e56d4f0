//! Checks that the keys of any table can use: ranges, counts, names and commands.

use std::fmt::Display;
use std::ops::{Range, RangeInclusive};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::{Checked, Resolver};
use crate::config::schema::Argv;
use crate::config::values::{At, Optional, get};
use crate::duration::LONGEST;
use crate::process::find_program;

const MAX_NAME: usize = 64;
/// Arguments that mean something only to a shell.
const SHELL_WORDS: [&str; 9] = [
    "|",
    "||",
    "&&",
    ">",
    ">>",
    "<",
    "2>&1",
    ">/dev/null",
    "2>/dev/null",
];
/// After these, as in `cut -d |`, such an argument is a separator.
const SEPARATOR_OPTIONS: [&str; 2] = ["-d", "-F"];

impl Resolver<'_> {
    /// Refuses the first of `items` past the `most` that are allowed.
    pub(super) fn at_most<'t, T: 't>(
        &self,
        most: usize,
        what: &str,
        items: impl IntoIterator<Item = &'t At<T>>,
    ) -> Checked<()> {
        match items.into_iter().nth(most) {
            Some(item) => self.error(&item.span, format!("there may be {most} {what} at most")),
            None => Ok(()),
        }
    }

    /// The key's number, if it is there. One outside `range` is refused.
    pub(super) fn within<T: PartialOrd + Copy + Display>(
        &self,
        key: &Optional<T>,
        range: RangeInclusive<T>,
    ) -> Checked<Option<T>> {
        if let Some(value) = key
            && !range.contains(&value.0)
        {
            let message = format!("this must be from {} to {}", range.start(), range.end());
            return self.error(&value.span, message);
        }
        Ok(get(key))
    }

    /// The key's duration, if it is there. One outside `range` is refused.
    pub(super) fn duration(
        &self,
        key: &Optional<Duration>,
        range: RangeInclusive<Duration>,
    ) -> Checked<Option<Duration>> {
        if let Some(value) = key {
            self.check_duration(value.0, &value.span, range)?;
        }
        Ok(get(key))
    }

    pub(super) fn check_duration(
        &self,
        duration: Duration,
        span: &Range<usize>,
        range: RangeInclusive<Duration>,
    ) -> Checked<()> {
        if range.contains(&duration) {
            return Ok(());
        }
        let least = humantime::format_duration(*range.start());
        let most = humantime::format_duration(*range.end());
        if *range.end() == LONGEST {
            self.error(span, format!("this must be {least} or more"))
        } else {
            self.error(span, format!("this must be from {least} to {most}"))
        }
    }

    /// The key's command, or an empty list if it is not there.
    pub(super) fn argv(&mut self, key: &Argv) -> Checked<Vec<String>> {
        let Some(argv) = key else {
            return Ok(Vec::new());
        };
        let program = argv.0.first().map_or("", String::as_str);
        if program.is_empty() {
            let message = r#"the command is empty: name a program, as in ["systemctl", "reboot"]"#;
            return self.error(&argv.span, message);
        }
        if argv.0.len() == 1 && program.contains(' ') && !Path::new(program).is_file() {
            let words: Vec<_> = program.split_whitespace().collect();
            let message = format!("no shell splits a command, so list its words: {words:?}");
            return self.error(&argv.span, message);
        }
        // The program may be installed later, so this is no error.
        if let Err(error) = find_program(program) {
            self.warn(&argv.span, error.to_string());
        }
        if let Some(word) = shell_word(&argv.0) {
            let fix = r#"for a pipe or a redirection, write ["sh", "-c", "the whole line"]"#;
            self.warn(
                &argv.span,
                format!("no shell is used, so `{word}` is passed as an argument; {fix}"),
            );
        }
        Ok(argv.0.clone())
    }

    /// A name that is shown to the user, trimmed.
    pub(super) fn label(&self, text: &str, span: &Range<usize>) -> Checked<String> {
        let name = text.trim();
        if !(1..=MAX_NAME).contains(&name.chars().count()) {
            return self.error(span, format!("a name must have 1 to {MAX_NAME} characters"));
        }
        Ok(name.to_owned())
    }

    /// A name that goes in a metric's brackets, in lower case.
    pub(super) fn instance(&self, text: &str, span: &Range<usize>) -> Checked<Arc<str>> {
        if text.contains(['[', ']', '{', '}']) {
            let fix = "leave out its brackets and braces";
            return self.error(
                span,
                format!("the name `{text}` could not be used in a template: {fix}"),
            );
        }
        Ok(self.label(text, span)?.to_lowercase().into())
    }
}

fn shell_word(argv: &[String]) -> Option<&str> {
    for (before, word) in argv.iter().zip(argv.iter().skip(1)) {
        if SHELL_WORDS.contains(&word.as_str()) && !SEPARATOR_OPTIONS.contains(&before.as_str()) {
            return Some(word);
        }
    }
    None
}
