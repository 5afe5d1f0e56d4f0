//! Helpers for words that people read: suggestions, and outside text made safe to print.

/// "did you mean `x`?" for the nearest of `candidates`, if any is near.
pub(crate) fn did_you_mean<S: AsRef<str>>(
    word: &str,
    candidates: impl IntoIterator<Item = S>,
) -> Option<String> {
    // Edit distance is quadratic, and nothing this long is a slip of the finger.
    let word = word.chars().take(64).collect::<String>().to_lowercase();
    candidates
        .into_iter()
        .map(|candidate| {
            let name = candidate.as_ref().to_lowercase();
            let score = strsim::normalized_damerau_levenshtein(&word, &name)
                + strsim::jaro_winkler(&word, &name);
            (score, candidate)
        })
        .filter(|(score, _)| *score >= 1.2)
        .reduce(|best, next| if next.0 > best.0 { next } else { best })
        .map(|(_, nearest)| format!("did you mean `{}`?", nearest.as_ref()))
}

/// `text` on one line, with nothing left in it that a terminal or a log would act on.
pub(crate) fn printable(text: &str) -> String {
    text.chars()
        .map(|c| match c {
            '\t' | '\n' | '\r' => ' ',
            _ if is_active(c) => '?',
            _ => c,
        })
        .collect()
}

/// Indented JSON and a line break. JSON itself lets some characters through that a terminal would act on.
pub(crate) fn json(value: &impl serde::Serialize) -> String {
    let text = serde_json::to_string_pretty(value).unwrap_or_default();
    let escape = |c: char| {
        if c != '\n' && is_active(c) {
            format!("\\u{:04x}", u32::from(c))
        } else {
            c.into()
        }
    };
    text.chars().map(escape).chain(["\n".into()]).collect()
}

fn is_active(character: char) -> bool {
    character.is_control() || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_near_word_is_suggested() {
        assert_eq!(
            did_you_mean("ROTAET", ["backlight", "rotate"]).unwrap(),
            "did you mean `rotate`?"
        );
        assert_eq!(did_you_mean("zebra", ["backlight", "rotate"]), None);
    }

    #[test]
    fn escapes_and_line_breaks_do_not_survive() {
        assert_eq!(printable("a\x1b[2J\nb\u{9b}\u{202e}é"), "a?[2J b??é");
    }
}
