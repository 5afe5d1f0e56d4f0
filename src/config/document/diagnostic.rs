//! An error or a warning about a config or theme, in a long form for a terminal and a short one for
//! the panel.

use std::fmt;
use std::ops::Range;
use std::path::Path;

use crate::text::printable;

/// Characters of a long line that are shown on each side of the mistake.
const CONTEXT: usize = 60;
const LONGEST_MESSAGE: usize = 400;
const LONGEST_BRIEF: usize = 100;

/// It prints as the file, line and column, the message, and the line itself with the mistake
/// marked.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Diagnostic {
    full: String,
    brief: String,
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.full)
    }
}

impl std::error::Error for Diagnostic {}

impl Diagnostic {
    /// About a whole file.
    pub(crate) fn about(path: &Path, message: impl fmt::Display) -> Self {
        let message = message.to_string();
        Self {
            full: printable(&format!("{}: {message}", path.display())),
            brief: brief(path, "", &message),
        }
    }

    /// About the bytes `span` of `text`, which is the file at `path`.
    pub(super) fn pointing(path: &Path, text: &str, span: Range<usize>, message: &str) -> Self {
        let start = text.floor_char_boundary(span.start);
        let line = line_around(text, start);
        let number = text[..line.start].matches('\n').count() + 1;
        let column = text[line.start..start].chars().count();
        let skipped = column.saturating_sub(CONTEXT);
        let characters = text[line.clone()].chars();
        let shown: String = characters.skip(skipped).take(2 * CONTEXT).collect();
        let marked = text.get(start..span.end.min(line.end)).unwrap_or_default();
        let marks = "^".repeat(marked.chars().count().clamp(1, CONTEXT));
        let indent = " ".repeat(column - skipped);
        let message: String = message.chars().take(LONGEST_MESSAGE).collect();
        let lines = [
            format!("{}:{number}:{}: {message}", path.display(), column + 1),
            format!("{number:>5} | {shown}"),
            format!("      | {indent}{marks}"),
        ];
        Self {
            full: lines.map(|line| printable(&line)).join("\n"),
            brief: brief(path, &format!(" line {number}"), &message),
        }
    }

    /// One short line for the panel: the file's name, the line and the cause, without the advice.
    pub(crate) fn brief(&self) -> &str {
        &self.brief
    }
}

/// Messages give the cause, then a semicolon and the fix. Backticks are left out, as no display has
/// a good one.
fn brief(path: &Path, line: &str, message: &str) -> String {
    let name = path.file_name().unwrap_or(path.as_os_str()).display();
    let cause = message.split("; ").next().unwrap_or(message);
    let text = printable(&format!("{name}{line}: {}", cause.replace('`', "'")));
    text.chars().take(LONGEST_BRIEF).collect()
}

/// The line that holds the byte at `offset`, without its line break.
pub(super) fn line_around(text: &str, offset: usize) -> Range<usize> {
    let offset = text.floor_char_boundary(offset);
    let start = text[..offset].rfind('\n').map_or(0, |index| index + 1);
    let length_after = text[offset..].find('\n').unwrap_or(text.len() - offset);
    start..offset + length_after
}
