//! Splitting a condition or a widget's arguments into words, and pointing at the one that is wrong.

/// What is wrong with a template, a condition or a formula.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub(crate) struct Mistake {
    /// The piece of the text to point at.
    pub near: String,
    pub message: String,
}

impl Mistake {
    pub(crate) fn new(near: &str, message: impl Into<String>) -> Self {
        Self {
            near: near.to_owned(),
            message: message.into(),
        }
    }
}

/// Splits at white space, and around each run of `is_sign`. Brackets and quotes keep their contents together.
pub(crate) fn split(text: &str, is_sign: impl Fn(char) -> bool) -> Result<Vec<&str>, Mistake> {
    let mut words = Vec::new();
    let mut rest = text.trim_start();
    while let Some(first) = rest.chars().next() {
        let word = first_word(rest, |c| is_sign(c) != is_sign(first))?;
        words.push(word);
        rest = rest[word.len()..].trim_start();
    }
    Ok(words)
}

/// The start of `text`, up to white space or a character that `ends_word`. Neither counts inside brackets or
/// quotes.
pub(crate) fn first_word(
    text: &str,
    mut ends_word: impl FnMut(char) -> bool,
) -> Result<&str, Mistake> {
    let mut word = text;
    let mut awaited_closer = None;
    for (index, c) in text.char_indices() {
        match awaited_closer {
            Some(closer) if c == closer => awaited_closer = None,
            Some(_) => {}
            None if c.is_whitespace() || ends_word(c) => {
                word = &text[..index];
                break;
            }
            None if c == '[' => awaited_closer = Some(']'),
            None if matches!(c, '"' | '\'') => awaited_closer = Some(c),
            None => {}
        }
    }
    if let Some(closer) = awaited_closer {
        let message = format!("`{text}` lacks its closing {closer}");
        return Err(Mistake::new(text, message));
    }
    if word.starts_with(['“', '”', '‘', '’', '„']) {
        let message = "these are typographic quotes: use plain \" or '";
        return Err(Mistake::new(word, message));
    }
    Ok(word)
}

/// What is inside the quotes, if `word` has them.
pub(crate) fn unquote(word: &str) -> Option<&str> {
    ['"', '\'']
        .into_iter()
        .find_map(|quote| word.strip_prefix(quote)?.strip_suffix(quote))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn brackets_and_quotes_keep_their_spaces_and_signs() {
        let words = split("disk[/my >disk].free>='a b' x", |c| matches!(c, '>' | '=')).unwrap();
        assert_eq!(words, ["disk[/my >disk].free", ">=", "'a b'", "x"]);
        assert_eq!(split("a 'b", |_| false).unwrap_err().near, "'b");
    }
}
