//! Bytes to lines, lines to words, and words to text and numbers. It knows no command.
//!
//! A word holds one `char` for each byte sent, so that an id goes back to its client exactly as it
//! came.

use super::limit;

pub(crate) type Line = Result<Vec<String>, LineError>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LineError {
    /// A quote or an escape is left open, or there are too many words.
    Unparsable,
    TooLong,
}

/// One client's bytes that are not yet lines.
#[derive(Debug, Default)]
pub(crate) struct Lines {
    bytes: Vec<u8>,
    /// How many of `bytes` have been handed out as lines.
    taken: usize,
    /// The line under way has been refused for its length.
    skipping: bool,
}

fn ends_line(byte: &u8) -> bool {
    matches!(byte, b'\n' | b'\r' | 0)
}

impl Lines {
    pub(crate) fn push(&mut self, bytes: &[u8]) {
        self.bytes.drain(..self.taken);
        self.taken = 0;
        self.bytes.extend(bytes);
    }

    /// Whether it needs more bytes before `next` can get any further.
    pub(crate) fn needs_bytes(&self) -> bool {
        let rest = &self.bytes[self.taken..];
        rest.len() <= limit::LINE_BYTES && !rest.iter().any(ends_line)
    }
}

impl Iterator for Lines {
    type Item = Line;

    fn next(&mut self) -> Option<Line> {
        while !self.needs_bytes() {
            let rest = &self.bytes[self.taken..];
            let end = rest.iter().position(ends_line);
            let line = &rest[..end.unwrap_or(rest.len())];
            self.taken += line.len() + usize::from(end.is_some());
            let is_rest_of_refused_line = self.skipping;
            self.skipping = end.is_none();
            if !is_rest_of_refused_line && !line.is_empty() {
                return Some(split(line));
            }
        }
        None
    }
}

/// The words of one line. Quotes and braces may open inside a word, do not nest, and end it where
/// they close.
pub(crate) fn split(line: &[u8]) -> Line {
    if line.len() > limit::LINE_BYTES {
        return Err(LineError::TooLong);
    }
    let mut words = Vec::new();
    let mut word = String::new();
    let mut closer = None;
    let mut characters = line.iter().copied().map(char::from);
    while let Some(character) = characters.next() {
        match (character, closer) {
            ('\\', _) => word.push(match characters.next().ok_or(LineError::Unparsable)? {
                'n' => '\n',
                'r' => '\r',
                't' => '\t',
                other => other,
            }),
            _ if closer == Some(character) => {
                closer = None;
                words.push(std::mem::take(&mut word));
            }
            ('"', None) => closer = Some('"'),
            ('{', None) => closer = Some('}'),
            (' ' | '\t', None) if word.is_empty() => {}
            (' ' | '\t', None) => words.push(std::mem::take(&mut word)),
            _ => word.push(character),
        }
    }
    if !word.is_empty() {
        words.push(word);
    }
    if closer.is_some() || words.len() >= limit::WORDS {
        Err(LineError::Unparsable)
    } else {
        Ok(words)
    }
}

/// What was sent for `word`.
pub(crate) fn bytes(word: &str) -> Vec<u8> {
    word.chars()
        .map(|character| u8::try_from(character).unwrap_or(b'?'))
        .collect()
}

/// The word as UTF-8 if it is that, else as Latin-1, in which clients send 255 for a solid block.
pub(crate) fn text(word: &str) -> String {
    decode_utf8(&bytes(word)).unwrap_or_else(|| word.replace('ÿ', "█"))
}

pub(crate) fn is_latin1(word: &str) -> bool {
    decode_utf8(&bytes(word)).is_none()
}

/// Clients cut text by bytes, so UTF-8 may start or end with part of a character. That part is
/// dropped, even with spaces or dots after it. `None` if the bytes are more likely Latin-1, like
/// the `é` that ends `café`.
fn decode_utf8(bytes: &[u8]) -> Option<String> {
    if let Ok(text) = str::from_utf8(bytes) {
        return Some(text.to_owned());
    }
    let is_continuation = |byte: &&u8| (0x80..0xc0).contains(*byte);
    let is_padding = |byte: &&u8| matches!(byte, b' ' | b'.');
    let head_length = bytes.iter().take(3).take_while(is_continuation).count();
    let bytes = &bytes[head_length..];
    let padding_length = bytes.iter().rev().take_while(is_padding).count();
    let (bytes, padding) = bytes.split_at(bytes.len() - padding_length);
    let (whole, tail) = match str::from_utf8(bytes) {
        Ok(_) => (bytes, &[][..]),
        Err(error) if error.error_len().is_none() => bytes.split_at(error.valid_up_to()),
        Err(_) => return None,
    };
    // In Latin-1 these three bytes are Â, Ã and â, which hardly ever end a text. In UTF-8 they
    // start the accented letters, `°` and the common symbols.
    let is_tail_utf8 = matches!(tail, [0xc2 | 0xc3 | 0xe2] | [_, _, ..]);
    let is_utf8 = !whole.is_ascii() || (head_length == 0 && is_tail_utf8);
    if is_utf8 {
        String::from_utf8([whole, padding].concat()).ok()
    } else {
        None
    }
}

/// The word that sends `text` as UTF-8.
pub(crate) fn utf8(text: &str) -> String {
    text.bytes().map(char::from).collect()
}

/// The decimal number that `word` starts with, or zero.
pub(crate) fn leading_number(word: &str) -> i64 {
    let word = word.trim_start();
    let digits = word
        .strip_prefix(['-', '+'])
        .unwrap_or(word)
        .chars()
        .map_while(|c| c.to_digit(10));
    let size = digits.fold(0, |sum: i64, digit| {
        (sum * 10 + i64::from(digit)).min(i32::MAX.into())
    });
    if word.starts_with('-') { -size } else { size }
}

/// A whole word as a number, which may be hexadecimal or octal as in C.
pub(crate) fn number(word: &str) -> Result<i64, std::num::ParseIntError> {
    let word = word.trim_start();
    let (sign, digits) = word.split_at(usize::from(word.starts_with(['-', '+'])));
    let (radix, digits) = match digits.strip_prefix("0x").or(digits.strip_prefix("0X")) {
        Some(digits) => (16, digits),
        None if digits.starts_with('0') => (8, digits),
        None => (10, digits),
    };
    i64::from_str_radix(&format!("{sign}{digits}"), radix)
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn quotes_braces_and_escapes_are_read_as_lcdd_reads_them() {
        for (line, words) in [
            (r#"a "b c"	{d e}"#, "a|b c|d e"),
            (r#"a"b c"d {a}{b}"#, "ab c|d|a|b"),
            (r#""" x {}"#, "|x|"),
            (r#"{a{b}c} {a"b} 'a b'"#, "a{b|c}|a\"b|'a|b'"),
            (r#"a\ b "\q\\\"" {\}\t}"#, "a b|q\\\"|}\t"),
        ] {
            assert_eq!(split(line.as_bytes()).unwrap().join("|"), words);
        }
        for line in ["\"a", "{a", "a\\", &"a ".repeat(limit::WORDS)] {
            assert_eq!(split(line.as_bytes()), Err(LineError::Unparsable), "{line}");
        }
    }

    #[test]
    fn each_word_is_utf8_if_it_can_be_and_else_latin1() {
        let words = split(b"21\xc2\xb0C 21\xb0C \xff").unwrap();
        assert_eq!(
            words.iter().map(|word| text(word)).collect::<Vec<_>>(),
            ["21°C", "21°C", "█"]
        );
    }

    #[test]
    fn only_the_broken_end_of_utf8_is_dropped_and_latin1_stays_whole() {
        for (sent, shown) in [
            (&b"K\xc3\xbcche \xc3"[..], "Küche "),
            (b"K\xc3\xbcche 5\xe2\x82", "Küche 5"),
            (b"K\xc3\xbcche \xd0...  ", "Küche ...  "),
            (b"\xbcr K\xc3\xbcche", "r Küche"),
            (b"Kitchen 21\xc2", "Kitchen 21"),
            (b"ok \xf0\x9f\x98", "ok "),
            (b"caf\xe9", "café"),
            (b"K\xfcche \xc3", "Küche Ã"),
            (b"\xb0C", "°C"),
        ] {
            let word: String = sent.iter().copied().map(char::from).collect();
            assert_eq!(text(&word), shown);
        }
    }

    #[test]
    fn an_endless_line_is_refused_once_and_never_stored() {
        let (mut lines, mut seen) = (Lines::default(), Vec::new());
        for _ in 0..100 {
            lines.push(&[b'a'; 5000]);
            seen.extend(&mut lines);
            assert!(lines.bytes.len() <= limit::LINE_BYTES + 5000);
        }
        lines.push(b"a\r\nnoop\0");
        seen.extend(lines);
        assert_eq!(seen, [Err(LineError::TooLong), Ok(vec!["noop".into()])]);
    }

    fn awkward_byte() -> impl Strategy<Value = u8> {
        prop_oneof![any::<u8>(), prop::sample::select(&b" \t\r\n\0\"{}\\n"[..])]
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(512))]

        #[test]
        fn any_words_survive_quoting(words in vec((vec(awkward_byte(), 0..12), any::<bool>()), 0..8)) {
            let mut line = Vec::new();
            for (word, braces) in &words {
                let [open, close] = if *braces { *b"{}" } else { *b"\"\"" };
                line.push(open);
                for &byte in word {
                    line.extend((byte == close || byte == b'\\').then_some(b'\\'));
                    line.push(byte);
                }
                line.extend([close, b' ']);
            }
            let read: Vec<_> = split(&line).unwrap().iter().map(|word| bytes(word)).collect();
            prop_assert_eq!(read, words.into_iter().map(|word| word.0).collect::<Vec<_>>());
        }

        #[test]
        fn where_the_bytes_are_cut_makes_no_difference(chunks in vec(vec(awkward_byte(), 0..20), 0..12)) {
            let (mut whole, mut cut, mut seen) = (Lines::default(), Lines::default(), Vec::new());
            whole.push(&chunks.concat());
            for chunk in &chunks {
                cut.push(chunk);
                seen.extend(&mut cut);
            }
            prop_assert_eq!(seen, whole.collect::<Vec<_>>());
        }

        #[test]
        fn any_text_survives_utf8_and_any_number_its_digits(word in any::<Vec<char>>(), value in -i32::MAX..) {
            let word: String = word.into_iter().collect();
            prop_assert_eq!(text(&utf8(&word)), word);
            prop_assert_eq!(leading_number(&format!("{value}x")), i64::from(value));
            prop_assert_eq!(number(&value.to_string()), Ok(i64::from(value)));
        }
    }
}
