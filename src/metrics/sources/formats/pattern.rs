//! A regular expression whose named groups become fields.

use std::str::FromStr;
use std::sync::Arc;

use regex_lite::{Captures, Regex, RegexBuilder};

use super::fields::{Fields, Raw};
use super::{FormatError, excerpt};
use crate::metrics::name::key_from;

const MAX_BYTES: usize = 1024;
const MAX_GROUPS: usize = 32;
/// Matching takes time in proportion to this, and `a{1000}{1000}` is short to write.
const MAX_COMPILED_BYTES: usize = 64 * 1024;

#[derive(Clone, Debug)]
pub(crate) struct Pattern(Regex);

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum PatternError {
    #[error("a pattern may be {MAX_BYTES} bytes long at most")]
    TooLong,
    #[error("a pattern may have {MAX_GROUPS} groups at most")]
    TooManyGroups,
    #[error("this pattern cannot be used: {0}")]
    Invalid(String),
}

impl PartialEq for Pattern {
    fn eq(&self, other: &Self) -> bool {
        self.0.as_str() == other.0.as_str()
    }
}

impl FromStr for Pattern {
    type Err = PatternError;

    fn from_str(text: &str) -> Result<Self, PatternError> {
        if text.len() > MAX_BYTES {
            return Err(PatternError::TooLong);
        }
        let regex = RegexBuilder::new(text)
            .multi_line(true)
            .size_limit(MAX_COMPILED_BYTES)
            .build()
            .map_err(|error| PatternError::Invalid(error.to_string()))?;
        // The whole match counts as a group too.
        if regex.captures_len() > MAX_GROUPS + 1 {
            return Err(PatternError::TooManyGroups);
        }
        Ok(Self(regex))
    }
}

impl Pattern {
    fn names(&self) -> impl Iterator<Item = &str> {
        self.0.capture_names().flatten()
    }

    pub(crate) fn keys(&self) -> Vec<Arc<str>> {
        self.names().map(key_from).collect()
    }

    /// The text of each named group. A group that took no part in the match is empty.
    fn named_groups<'t>(&self, captures: &Captures<'t>) -> Vec<&'t str> {
        let text = |name| {
            captures
                .name(name)
                .map_or("", |group| group.as_str().trim())
        };
        self.names().map(text).collect()
    }

    /// The cells of a table's row, if `line` matches.
    pub(super) fn cells<'t>(&self, line: &'t str) -> Option<Vec<&'t str>> {
        Some(self.named_groups(&self.0.captures(line)?))
    }

    /// The source's own value is the first group, or the whole match if there is none.
    pub(super) fn read(&self, text: &str, fields: &mut Fields<'_>) -> Result<(), FormatError> {
        let Some(captures) = self.0.captures(text) else {
            return Err(FormatError::NoMatch(excerpt(text)));
        };
        let own = captures.iter().skip(1).flatten().next().or(captures.get(0));
        fields.set_own(Raw::Text(own.map_or("", |group| group.as_str().trim())));
        for (name, group) in self.names().zip(self.named_groups(&captures)) {
            fields.offer(name, Raw::Text(group))?;
        }
        Ok(())
    }
}
