//! The text of a config or theme file: reading it, parsing it, and making messages that point into
//! it.

mod diagnostic;
mod syntax;

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;

pub(crate) use self::diagnostic::Diagnostic;
use self::diagnostic::line_around;
use super::encoding::{Charset, decode};
use crate::text::did_you_mean;

const MAX_BYTES: usize = 1 << 20;

/// Given a key, says which table it belongs in, as in "under \[display\]".
type HomeOf = fn(&str) -> Option<&'static str>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Document {
    /// `None` if it is built in.
    pub path: Option<PathBuf>,
    pub text: String,
    charset: Charset,
}

impl Document {
    pub(crate) fn built_in(text: &str) -> Self {
        Self {
            path: None,
            text: text.to_owned(),
            charset: Charset::Unicode,
        }
    }

    pub(crate) fn read(path: &Path) -> Result<Self, Diagnostic> {
        let refuse = |message: String| Diagnostic::about(path, message);
        let bytes = read_bytes(path).map_err(|error| {
            let fix = match error.kind() {
                ErrorKind::PermissionDenied => "let this user read it",
                ErrorKind::IsADirectory => "name the file in it",
                _ => "check the path",
            };
            refuse(format!("cannot read it: {error}; {fix}"))
        })?;
        if bytes.len() > MAX_BYTES {
            return Err(refuse(
                "it is larger than the limit of 1 MiB; check that it is the right file".into(),
            ));
        }
        let decoded = decode(&bytes)
            .map_err(|error| refuse(format!("{error}; save it again as UTF-8 text")))?;
        Ok(Self {
            path: Some(path.to_owned()),
            text: decoded.text,
            charset: decoded.charset,
        })
    }

    /// The folder that relative paths in the file start from.
    pub(crate) fn directory(&self) -> Option<&Path> {
        let parent = self.path.as_deref()?.parent()?;
        if parent.as_os_str().is_empty() {
            Some(Path::new("."))
        } else {
            Some(parent)
        }
    }

    pub(crate) fn parse<T: DeserializeOwned>(&self) -> Result<T, Diagnostic> {
        self.parse_with(|_| None)
    }

    pub(crate) fn parse_with<T: DeserializeOwned>(&self, home_of: HomeOf) -> Result<T, Diagnostic> {
        let table = toml::de::DeTable::parse(&self.text).map_err(|error| {
            let explanation = syntax::explain(&self.text, &error);
            self.at(explanation.span, explanation.message)
        })?;
        T::deserialize(toml::Deserializer::from(table)).map_err(|error| {
            let span = error.span().unwrap_or(0..0);
            let line = &self.text[line_around(&self.text, span.start)];
            self.at(span, reword(error.message(), line, home_of))
        })
    }

    /// A warning if the file loads, but its text has probably been misread.
    pub(crate) fn encoding_warning(&self) -> Option<Diagnostic> {
        if matches!(self.charset, Charset::Unicode | Charset::Western) {
            return None;
        }
        let at = self.text.find(|c: char| !c.is_ascii())?;
        let message = format!("{}. It was read as Windows-1252", self.encoding_advice());
        Some(Diagnostic::pointing(
            self.name(),
            &self.text,
            at..at,
            &message,
        ))
    }

    fn encoding_advice(&self) -> &'static str {
        if self.charset == Charset::ShiftJis {
            "this file looks like Shift-JIS, not UTF-8; convert it with `iconv -f SHIFT_JIS -t UTF-8`"
        } else {
            "this file is not UTF-8; save it as UTF-8, not in a code page such as Shift-JIS, GBK or Windows-1251"
        }
    }

    /// Whether a mistake on this line probably comes from misreading the file. In Shift-JIS, GBK
    /// and Big5 the second byte of a character can be a backslash or a bracket, which then breaks a
    /// string or a template.
    fn is_misread(&self, line: &str) -> bool {
        match self.charset {
            Charset::Unicode => false,
            Charset::Western => line
                .split_terminator(|c: char| !c.is_ascii())
                .skip(1)
                .any(|after| after.starts_with('\\')),
            Charset::ShiftJis | Charset::OtherCodePage => !line.is_ascii(),
        }
    }

    fn name(&self) -> &Path {
        self.path.as_deref().unwrap_or(Path::new("(built in)"))
    }

    /// A message that points at the bytes `span`.
    pub(crate) fn at(&self, span: Range<usize>, message: impl AsRef<str>) -> Diagnostic {
        let mut message = message.as_ref().to_owned();
        if self.is_misread(&self.text[line_around(&self.text, span.start)]) {
            message = format!(
                "{}. Read as Windows-1252: {message}",
                self.encoding_advice()
            );
        }
        Diagnostic::pointing(self.name(), &self.text, span, &message)
    }

    /// A message that points at `piece` within `span`, or at all of `span` if `piece` is not
    /// written there.
    pub(crate) fn near(
        &self,
        span: Range<usize>,
        piece: &str,
        message: impl AsRef<str>,
    ) -> Diagnostic {
        let text = self.text.get(span.clone()).unwrap_or_default();
        match text.find(piece) {
            Some(index) if !piece.is_empty() => {
                let start = span.start + index;
                self.at(start..start + piece.len(), message)
            }
            _ => self.at(span, message),
        }
    }
}

/// Stops one byte past the limit, since the path may be an endless device.
fn read_bytes(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut limited = File::open(path)?.take(MAX_BYTES as u64 + 1);
    limited.read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Puts serde's message about `line` in TOML's terms.
fn reword(message: &str, line: &str, home_of: HomeOf) -> String {
    let unknown = message.strip_prefix("unknown field `");
    if let Some((key, expected)) = unknown.and_then(|rest| rest.rsplit_once("`, expected ")) {
        return unknown_key(key, expected, home_of);
    }
    if message == "invalid type: map, expected a sequence" {
        return "there can be several of this table, so write it in double brackets, as in [[page]]"
            .into();
    }
    // `backlight = 50` at the top of the file is taken for the list of [[backlight]] tables.
    if message.ends_with("expected a sequence")
        && let Some((key, _)) = line.split_once('=')
        && key.trim() == "backlight"
        && let Some(home) = home_of(key.trim())
    {
        return format!("unknown key here: `backlight` belongs {home}");
    }
    message
        .replace("invalid type: ", "found a ")
        .replace("a map", "a table")
        .replace("a sequence", "a list in square brackets")
}

/// `expected` is serde's list of the table's keys, each in backticks.
fn unknown_key(key: &str, expected: &str, home_of: HomeOf) -> String {
    if let Some(home) = home_of(key) {
        return format!("unknown key here: `{key}` belongs {home}");
    }
    let known: Vec<_> = expected.split('`').skip(1).step_by(2).collect();
    let hint = did_you_mean(key, &known)
        .unwrap_or_else(|| format!("the keys here are {}", known.join(", ")));
    format!("unknown key `{key}`; {hint}")
}
