//! Names the cause of a TOML syntax error. The parser says only what it expected, which is little
//! help when the line is a comment from another language, or came along with pasted text.

use std::ops::Range;

use super::diagnostic::line_around;

pub(super) struct Explanation {
    pub span: Range<usize>,
    pub message: String,
}

/// Lines that are not TOML, by how they start. The first match counts.
const FOREIGN_LINES: [(&[&str], &str); 9] = [
    (
        &["```", "~~~"],
        "this is a Markdown code fence, not TOML; delete this line and the other fence",
    ),
    (
        &["<<<<<<<", "=======", ">>>>>>>"],
        "this is a merge conflict marker; keep one side of the conflict and delete the markers",
    ),
    (
        &["diff ", "@@ ", "+++ ", "+", "-["],
        "this line looks copied from a diff; delete the diff's header lines and its leading + and - signs",
    ),
    (
        &["$ ", "cat ", "sudo ", "tee ", "EOF"],
        "this line looks like part of a shell command, not TOML; delete it",
    ),
    (
        &["{{", "{%"],
        "this is a template tag that was not filled in; render the template first",
    ),
    (
        &["{\\rtf", "<!DOCTYPE", "<!doctype", "<html", "<?xml"],
        "this is a formatted document, not TOML; save the config as plain text",
    ),
    (
        &["{"],
        "this looks like JSON, not TOML; write [table] headers and `key = value` lines",
    ),
    (
        &["---", "- "],
        "this looks like YAML, not TOML; write [table] headers and `key = value` lines",
    ),
    (
        &["> "],
        "this line is quoted as in an email; delete the > at the start of each line",
    ),
];

/// What starts a comment in other languages.
const FOREIGN_COMMENTS: [&str; 5] = [";", "//", "/*", "<!--", "-- "];

pub(super) fn explain(text: &str, error: &toml::de::Error) -> Explanation {
    let span = error.span().unwrap_or(0..0);
    let range = line_around(text, span.start);
    let line = &text[range.clone()];
    let cause = other_program(text, line)
        .or_else(|| foreign_line(line))
        .or_else(|| foreign_character(line))
        .or_else(|| colon_for_equals(line));
    if let Some(Cause { column, message }) = cause {
        let at = range.start + column;
        return Explanation {
            span: at..at,
            message,
        };
    }
    let message = match advice(line, error.message()) {
        Some(advice) => format!("{}; {advice}", error.message()),
        None => error.message().to_owned(),
    };
    Explanation { span, message }
}

struct Cause {
    /// In bytes from the start of the line.
    column: usize,
    message: String,
}

impl Cause {
    fn at(column: usize, message: impl Into<String>) -> Option<Self> {
        Some(Self {
            column,
            message: message.into(),
        })
    }
}

fn indent(line: &str) -> usize {
    line.len() - line.trim_start().len()
}

/// The config of a program that faceplate replaces.
fn other_program(text: &str, line: &str) -> Option<Cause> {
    let has_line = |start: &str| text.lines().any(|line| line.starts_with(start));
    let program = if has_line("[server]") && has_line("Driver") {
        "LCDd"
    } else if has_line("Display ") && has_line("Widget ") {
        "lcd4linux"
    } else {
        return None;
    };
    let message = format!(
        "this looks like the config of {program}, which faceplate cannot read; migrating.md in the manual translates it"
    );
    Cause::at(indent(line), message)
}

fn foreign_line(line: &str) -> Option<Cause> {
    let code = line.trim_start();
    let (_, message) = FOREIGN_LINES
        .iter()
        .find(|(starts, _)| starts.iter().any(|start| code.starts_with(start)))?;
    Cause::at(indent(line), *message)
}

/// The first thing outside strings and comments that comes from another language or from a word
/// processor.
fn foreign_character(line: &str) -> Option<Cause> {
    let mut open_quote = None;
    let mut characters = line.char_indices();
    while let Some((column, character)) = characters.next() {
        match (open_quote, character) {
            (Some((_, '"')), '\\') => _ = characters.next(),
            (Some((_, quote)), _) if character == quote => open_quote = None,
            (Some(_), _) => {}
            (None, '#') => return None,
            (None, '"' | '\'') => open_quote = Some((column, character)),
            (None, _) => {
                if let Some(message) = misplaced(line, column, character) {
                    return Cause::at(column, message);
                }
            }
        }
    }
    // A string that never ends may have been closed with the wrong kind of quote.
    let (start, _) = open_quote?;
    let (column, quote) = line
        .char_indices()
        .rfind(|&(column, character)| column > start && is_typographic_quote(character))?;
    Cause::at(column, misplaced(line, column, quote)?)
}

/// What is wrong with `character`, which stands at `column` outside any string.
fn misplaced(line: &str, column: usize, character: char) -> Option<String> {
    let (before, rest) = line.split_at(column);
    let comment = FOREIGN_COMMENTS.iter().find(|it| rest.starts_with(**it));
    let is_in_url = rest.starts_with("//") && before.ends_with(':');
    let code = u32::from(character);
    Some(if rest.trim_end() == ";" && !before.trim().is_empty() {
        "a TOML line does not end with a semicolon; delete it".into()
    } else if let Some(comment) = comment
        && !is_in_url
    {
        format!(
            "`{}` does not start a comment in TOML; use # for comments",
            comment.trim_end()
        )
    } else if rest.starts_with("&quot;") || rest.starts_with("&#") {
        "this is an HTML escape from a web page; type the character itself, such as \"".into()
    } else if is_typographic_quote(character) {
        format!(
            "{character} is a typographic quote, and TOML needs plain ones; retype it as \" or '"
        )
    } else if character == '`' {
        "a backtick is not a quote in TOML; use \" or '".into()
    } else if !character.is_ascii() && is_invisible(character) {
        format!("there is an invisible character here (U+{code:04X}); retype it as a plain space")
    } else if (0xff01..=0xff5e).contains(&code) {
        let plain = char::from_u32(code - 0xfee0)?;
        format!("{character} is a full-width character; retype it as {plain}")
    } else if matches!(character, '–' | '—' | '−') {
        format!("{character} is a typographic dash; retype it as -")
    } else {
        return None;
    })
}

fn is_typographic_quote(character: char) -> bool {
    "“”‘’„‚«»″".contains(character)
}

fn is_invisible(character: char) -> bool {
    character.is_whitespace()
        || matches!(character, '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}')
}

fn colon_for_equals(line: &str) -> Option<Cause> {
    let (key, _) = line.split_once(':')?;
    let is_key = |c: char| c.is_ascii_alphanumeric() || matches!(c, '_' | '-');
    if key.trim().is_empty() || !key.trim().chars().all(is_key) {
        return None;
    }
    let message =
        "a colon after a key is YAML, not TOML; write `key = value`, and [table] for a section";
    Cause::at(key.len(), message)
}

/// How to fix an error that the parser describes well enough.
fn advice(line: &str, error: &str) -> Option<&'static str> {
    let value = line.split_once('=').map_or("", |(_, value)| value.trim());
    let value_says = |word: &str| value.eq_ignore_ascii_case(word);
    let error_says = |words: &[&str]| words.iter().any(|word| error.contains(word));
    let is_digits = |text: &str| text.parse::<i64>().is_ok();
    Some(if error_says(&["duplicate key"]) {
        if line.trim_start().starts_with('[') {
            "this table is already in the file, so move its keys there"
        } else {
            "this key is already set in this table, so keep only one of the two"
        }
    } else if error_says(&["escape", "unicode"]) {
        "between double quotes a backslash starts an escape, so put this text in single quotes"
    } else if value_says("true") || value_says("false") {
        "write true and false in small letters"
    } else if value
        .split_once(',')
        .is_some_and(|(a, b)| is_digits(a) && is_digits(b))
    {
        "write a decimal point, not a comma"
    } else if value.ends_with(',') && !value.starts_with(['[', '{']) {
        "delete the comma at the end of the line"
    } else if value.starts_with('"') && value.matches('"').count() > 2 {
        "put a list in [square brackets], and text that has double quotes in it between single quotes"
    } else if error_says(&[
        "quoted",
        "invalid float",
        "invalid integer",
        "invalid boolean",
    ]) {
        "text and durations go in quotes, as in \"5s\""
    } else {
        return None;
    })
}
