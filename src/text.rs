//! Helpers for words that people read: suggestions, and outside text made safe to print.

/// Edit distance takes quadratic time, and no name is longer than this.
const LONGEST_WORD: usize = 64;

/// "did you mean `x`?" for the nearest of `candidates`. A wrong suggestion misleads more than none, so there is one
/// only for a likely typing mistake, or for another form of the same word.
pub(crate) fn did_you_mean<S: AsRef<str>>(
    word: &str,
    candidates: impl IntoIterator<Item = S>,
) -> Option<String> {
    let word: String = word.trim().chars().take(LONGEST_WORD).collect();
    let word = word.to_lowercase();
    let (_, nearest) = candidates
        .into_iter()
        .filter_map(|name| Some((distance(&word, &name.as_ref().to_lowercase())?, name)))
        .min_by_key(|(distance, _)| *distance)?;
    Some(format!("did you mean `{}`?", nearest.as_ref()))
}

/// The number of edits from `word` to `name`, if someone who wrote `word` may have meant `name`.
fn distance(word: &str, name: &str) -> Option<usize> {
    // A shared family says nothing: `net.up` is no closer to `net.ip` than `up` is to `ip`.
    if let Some((family, field)) = word.split_once('.')
        && let Some((other_family, other_field)) = name.split_once('.')
        && family == other_family
    {
        return distance(field, other_field);
    }
    let edits = strsim::damerau_levenshtein(word, name);
    let allowed = match word.chars().count() {
        0..=2 => 0,
        3 if word.chars().next() != name.chars().next() => 0,
        3..=7 => 1,
        _ => 2,
    };
    (edits <= allowed || have_same_stem(word, name)).then_some(edits)
}

/// True for `temp` and `temperature_unit`, and for `rotation` and `rotate`.
fn have_same_stem(word: &str, name: &str) -> bool {
    if word.contains(['.', '[']) || name.contains(['.', '[']) {
        return false;
    }
    let pairs = word.chars().zip(name.chars());
    let shared = pairs.take_while(|(a, b)| a == b).count();
    let is_abbreviation = shared >= 4 && name.starts_with(word);
    let has_other_ending =
        shared >= 5 && shared + 1 >= name.chars().count() && !word.contains(['_', '-', ' ']);
    is_abbreviation || has_other_ending
}

/// `text` on one line, with nothing left in it that a terminal or a log would act on.
pub(crate) fn printable(text: &str) -> String {
    text.chars()
        .map(|c| match c {
            '\t' | '\n' | '\r' => ' ',
            _ if is_control(c) => '?',
            _ => c,
        })
        .collect()
}

/// Indented JSON and a line break. JSON itself lets some characters through that a terminal would act on.
pub(crate) fn json(value: &impl serde::Serialize) -> String {
    let text = serde_json::to_string_pretty(value).unwrap_or_default();
    let escape = |c: char| {
        if c != '\n' && is_control(c) {
            format!("\\u{:04x}", u32::from(c))
        } else {
            c.into()
        }
    };
    text.chars().map(escape).chain(["\n".into()]).collect()
}

/// Control codes, line separators, and the marks that reverse the direction of text.
fn is_control(character: char) -> bool {
    character.is_control() || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

#[cfg(test)]
mod tests {
    use super::*;

    const NAMES: [&str; 10] = [
        "backlight",
        "idle_after",
        "rotate",
        "temperature_unit",
        "time",
        "bar",
        "cpu.usage",
        "net.ip",
        "net.tx",
        "memory.used",
    ];

    #[test]
    fn a_typing_mistake_or_another_form_of_a_word_gets_a_suggestion() {
        for (word, meant) in [
            ("ROTAET", "rotate"),
            ("rotation", "rotate"),
            ("back-ligth", "backlight"),
            ("idleAfter", "idle_after"),
            ("temp", "temperature_unit"),
            ("bra", "bar"),
            ("cpu.usag", "cpu.usage"),
            ("cpu_usage", "cpu.usage"),
            ("memroy.used", "memory.used"),
        ] {
            let expected = format!("did you mean `{meant}`?");
            assert_eq!(did_you_mean(word, NAMES), Some(expected), "{word}");
        }
    }

    #[test]
    fn a_word_that_only_looks_similar_gets_none() {
        for word in [
            "",
            "zebra",
            "uptime",
            "timeout",
            "car",
            "background",
            "idle_backlight",
            "net.up",
            "net.eth0.rx",
            "memory.size",
            "cpu.temperature",
        ] {
            assert_eq!(did_you_mean(word, NAMES), None, "{word}");
        }
    }

    #[test]
    fn escapes_and_line_breaks_do_not_survive() {
        assert_eq!(printable("a\x1b[2J\nb\u{9b}\u{202e}é"), "a?[2J b??é");
    }
}
