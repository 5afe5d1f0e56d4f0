//! A TOML file's text, however it was saved, and messages that point into it.

use std::fmt;
use std::fs::File;
use std::io::{ErrorKind, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;

use super::encoding::{decode, is_foreign};
use crate::text::{did_you_mean, printable};

const MAX_BYTES: usize = 1 << 20;
/// Characters of a long line shown on each side of the place.
const CONTEXT: usize = 60;

/// Says where a key belongs.
type Homes = fn(&str) -> Option<&'static str>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Document {
    /// `None` if it is built in.
    pub path: Option<PathBuf>,
    pub text: String,
    /// It was read as Windows-1252, but has whole words outside ASCII, as other code pages give.
    pub foreign: bool,
}

/// A message, then the file, line and column, and the line itself.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Diagnostic(String);

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl Diagnostic {
    /// About a whole file.
    pub(crate) fn about(path: &Path, message: impl fmt::Display) -> Self {
        Self(printable(&format!("{}: {message}", path.display())))
    }
}

impl Document {
    pub(crate) fn built_in(text: &str) -> Self {
        Self {
            path: None,
            text: text.to_owned(),
            foreign: false,
        }
    }

    pub(crate) fn read(path: &Path) -> Result<Self, Diagnostic> {
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes))
            .map_err(|error| {
                let fix = match error.kind() {
                    ErrorKind::PermissionDenied => "let this user read it",
                    ErrorKind::IsADirectory => "name the file in it",
                    _ => "check the path",
                };
                Diagnostic::about(path, format_args!("cannot read it: {error}; {fix}"))
            })?;
        if bytes.len() > MAX_BYTES {
            return Err(Diagnostic::about(
                path,
                "it is larger than the limit of 1 MiB; check that it is the right file",
            ));
        }
        let text = decode(&bytes).map_err(|why| {
            Diagnostic::about(path, format_args!("{why}; save it again as UTF-8 text"))
        })?;
        Ok(Self {
            path: Some(path.to_owned()),
            text,
            foreign: is_foreign(&bytes),
        })
    }

    /// Where files that it names by a relative path are.
    pub(crate) fn directory(&self) -> Option<&Path> {
        self.path.as_deref()?.parent().map(|parent| {
            if parent.as_os_str().is_empty() {
                Path::new(".")
            } else {
                parent
            }
        })
    }

    pub(crate) fn parse<T: DeserializeOwned>(&self) -> Result<T, Diagnostic> {
        self.parse_with(|_| None)
    }

    pub(crate) fn parse_with<T: DeserializeOwned>(&self, home_of: Homes) -> Result<T, Diagnostic> {
        let table =
            toml::de::DeTable::parse(&self.text).map_err(|error| self.syntax_error(&error))?;
        T::deserialize(toml::Deserializer::from(table)).map_err(|error| {
            self.at(
                error.span().unwrap_or(0..0),
                reword(error.message(), home_of),
            )
        })
    }

    fn syntax_error(&self, error: &toml::de::Error) -> Diagnostic {
        let span = error.span().unwrap_or(0..0);
        let line = self.line_at(span.start);
        let code = &self.text[line.clone()];
        let odd = odd_character(code);
        let place = |index: usize| line.start + index..line.start + index;
        match odd {
            Some((index, c)) if is_curly(c) => self.at(
                place(index),
                format!("{c} is a typographic quote, and TOML needs plain ones: retype it as \" or '"),
            ),
            Some((index, c)) if c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}') => self.at(
                place(index),
                format!(
                    "there is an invisible character here (U+{:04X}): retype it as a plain space",
                    u32::from(c)
                ),
            ),
            _ if error.message().contains("quoted")
                || error.message().contains("invalid float")
                || error.message().contains("invalid integer") =>
            {
                self.at(span, format!("{}; text and durations go in quotes, as in \"5s\"", error.message()))
            }
            _ => self.at(span, error.message()),
        }
    }

    fn line_at(&self, offset: usize) -> Range<usize> {
        let offset = self.text.floor_char_boundary(offset);
        let start = self.text[..offset].rfind('\n').map_or(0, |index| index + 1);
        start
            ..self.text[offset..]
                .find('\n')
                .map_or(self.text.len(), |index| offset + index)
    }

    pub(crate) fn at(&self, span: Range<usize>, message: impl AsRef<str>) -> Diagnostic {
        let start = self.text.floor_char_boundary(span.start);
        let line = self.line_at(start);
        let number = self.text[..line.start].matches('\n').count() + 1;
        let column = self.text[line.start..start].chars().count();
        let skipped = column.saturating_sub(CONTEXT);
        let shown: String = self.text[line.clone()]
            .chars()
            .skip(skipped)
            .take(2 * CONTEXT)
            .collect();
        let marks = self
            .text
            .get(start..span.end.min(line.end))
            .map_or(1, |marked| marked.chars().count())
            .clamp(1, CONTEXT);
        let file = self
            .path
            .as_deref()
            .unwrap_or(Path::new("(built in)"))
            .display();
        let message: String = message.as_ref().chars().take(400).collect();
        let lines = [
            format!("{file}:{number}:{}: {message}", column + 1),
            format!("{number:>5} | {shown}"),
            format!(
                "      | {}{}",
                " ".repeat(column - skipped),
                "^".repeat(marks)
            ),
        ];
        Diagnostic(lines.map(|line| printable(&line)).join("\n"))
    }

    /// Points at `piece` within `span`, if it is written there as it reads.
    pub(crate) fn near(
        &self,
        span: Range<usize>,
        piece: &str,
        message: impl AsRef<str>,
    ) -> Diagnostic {
        let found = self
            .text
            .get(span.clone())
            .and_then(|text| text.find(piece))
            .filter(|_| !piece.is_empty());
        self.at(
            found.map_or(span.clone(), |index| {
                span.start + index..span.start + index + piece.len()
            }),
            message,
        )
    }
}

fn is_curly(character: char) -> bool {
    matches!(
        character,
        '“' | '”' | '‘' | '’' | '„' | '‚' | '«' | '»' | '″'
    )
}

/// The first character on a line that a word processor may have put there, outside comments and proper strings.
fn odd_character(line: &str) -> Option<(usize, char)> {
    let mut open = None;
    for (index, character) in line.char_indices() {
        match (open, character) {
            (None, '#') => break,
            (None, '"' | '\'') => open = Some((index, character)),
            (None, _) if !character.is_ascii() && !character.is_alphanumeric() => {
                return Some((index, character));
            }
            (Some((_, quote)), _) if character == quote => open = None,
            _ => {}
        }
    }
    // A string that never ends may have been closed with the wrong kind of quote.
    let (start, _) = open?;
    line.char_indices()
        .rfind(|&(index, character)| index > start && is_curly(character))
}

/// serde's words for an unknown key, with a suggestion in place of its list.
fn reword(message: &str, home_of: Homes) -> String {
    let Some((key, expected)) = message
        .strip_prefix("unknown field `")
        .and_then(|rest| rest.rsplit_once("`, expected "))
    else {
        return match message {
            "invalid type: map, expected a sequence" => {
                "there can be several of this table, so write it in double brackets, as in [[page]]"
                    .into()
            }
            _ => message
                .replace("invalid type: ", "found a ")
                .replace("a map", "a table")
                .replace("a sequence", "a list in square brackets"),
        };
    };
    let known: Vec<_> = expected.split('`').skip(1).step_by(2).collect();
    if let Some(home) = home_of(key) {
        return format!("unknown key here: `{key}` belongs {home}");
    }
    let hint = did_you_mean(key, &known)
        .unwrap_or_else(|| format!("the keys here are {}", known.join(", ")));
    format!("unknown key `{key}`; {hint}")
}
