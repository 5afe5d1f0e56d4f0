//! Taking output as programs print it.

use std::str::Chars;

use super::MAX_TEXT;

const ESCAPE: char = '\u{1b}';

/// `text` without colour codes and other terminal escapes, byte-order marks, NULs or CRs before a
/// line break.
pub(crate) fn clean(text: &str) -> String {
    let mut cleaned = String::with_capacity(text.len());
    let mut chars = text.chars();
    while let Some(c) = chars.next() {
        match c {
            ESCAPE => skip_escape(&mut chars),
            '\u{feff}' => {}
            // Device-tree files end their text with one.
            '\0' => cleaned.push(' '),
            '\r' if chars.as_str().starts_with('\n') => {}
            _ => cleaned.push(c),
        }
    }
    cleaned
}

/// Skips what follows an ESC, as ECMA-48 lays it out. A broken sequence ends with its line.
fn skip_escape(chars: &mut Chars<'_>) {
    let rest = chars.as_str();
    let is_final_byte = |c: char| matches!(c, '0'..='~');
    let after = if let Some(sequence) = rest.strip_prefix('[') {
        let end = sequence.trim_start_matches(|c| matches!(c, ' '..='?'));
        end.strip_prefix(is_final_byte).unwrap_or(end)
    } else if let Some(string) = rest.strip_prefix(']') {
        // A title or a link, which ends with BEL or with another escape.
        let end = string.trim_start_matches(|c| !matches!(c, '\u{7}' | ESCAPE | '\n'));
        end.strip_prefix('\u{7}').unwrap_or(end)
    } else {
        let end = rest.trim_start_matches(|c| matches!(c, ' '..='/'));
        end.strip_prefix(is_final_byte).unwrap_or(end)
    };
    *chars = after.chars();
}

/// The first line that is not blank, trimmed and cut to length.
pub(crate) fn first_line(text: &str) -> Option<&str> {
    let line = text.lines().map(str::trim).find(|line| !line.is_empty())?;
    Some(shortened(line))
}

pub(super) fn shortened(text: &str) -> &str {
    match text.char_indices().nth(MAX_TEXT) {
        Some((end, _)) => &text[..end],
        None => text,
    }
}

/// Trimmed, and without the quotes around it if it has them.
pub(super) fn unquoted(text: &str) -> &str {
    let text = text.trim();
    crate::words::unquote(text).unwrap_or(text)
}
