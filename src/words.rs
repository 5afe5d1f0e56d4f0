//! Splitting a condition or a widget's arguments into words, and pointing at the one that is wrong.

/// What is wrong with a template or a condition.
#[derive(Clone, Debug, PartialEq, Eq)]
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
        let mut closer = None;
        let end = rest.char_indices().find(|&(_, c)| {
            match (closer, c) {
                (Some(wanted), _) => closer = (c != wanted).then_some(wanted),
                _ if c.is_whitespace() || is_sign(c) != is_sign(first) => return true,
                (None, '[') => closer = Some(']'),
                (None, '"' | '\'') => closer = Some(c),
                _ => {}
            }
            false
        });
        if let Some(closer) = closer {
            return Err(Mistake::new(
                rest,
                format!("`{rest}` lacks its closing {closer}"),
            ));
        }
        let (word, after) = rest.split_at(end.map_or(rest.len(), |(index, _)| index));
        if word.starts_with(['“', '”', '‘', '’', '„']) {
            return Err(Mistake::new(
                word,
                "these are typographic quotes: use plain \" or '",
            ));
        }
        words.push(word);
        rest = after.trim_start();
    }
    Ok(words)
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
