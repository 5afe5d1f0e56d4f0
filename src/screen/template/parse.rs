//! The syntax of templates: text, doubled braces, and `{…}` around a metric, a widget or an `if`.

use super::part::Part;
use crate::metrics::name;
use crate::screen::arguments::split_first_word;
use crate::screen::content::{Content, parse_metric};
use crate::screen::format::MISSING;
use crate::screen::widget::Parsed;
use crate::screen::widgets::{KINDS, text};
use crate::text::did_you_mean;
use crate::words::{self, Mistake};

const IF_EXAMPLE: &str = r#"`{if cpu.usage > 90 then "busy" else "ok"}`"#;

pub(super) fn parts(template: &str) -> Result<Vec<Part>, Mistake> {
    let mut parts = Vec::new();
    let mut literal = String::new();
    let mut rest = template;
    loop {
        let next_brace = rest.find(['{', '}']).unwrap_or(rest.len());
        literal.push_str(&rest[..next_brace]);
        rest = &rest[next_brace..];
        if rest.starts_with("{{") || rest.starts_with("}}") {
            literal.push_str(&rest[..1]);
            rest = &rest[2..];
            continue;
        }
        if !literal.is_empty() {
            parts.push(Part::Widget(text::showing(Content::literal(&literal))));
            literal.clear();
        }
        if rest.is_empty() {
            return Ok(parts);
        }
        let Some(opened) = rest.strip_prefix('{') else {
            return Err(Mistake::new(
                rest,
                "this `}` closes nothing: write `}}` to show a brace",
            ));
        };
        let Some(end) = closing_brace(opened) else {
            let message = if starts_with_if(opened) {
                "this `{if` is never closed: add `}`, and check that its quotes come in pairs"
            } else {
                "this `{` is never closed: add `}`, or write `{{` to show a brace"
            };
            return Err(Mistake::new(rest, message));
        };
        parts.push(part(&opened[..end])?);
        rest = &opened[end + 1..];
    }
}

fn starts_with_if(text: &str) -> bool {
    let first_word = text
        .trim_start()
        .split(|c: char| c.is_whitespace() || c == '(' || c == '}')
        .next();
    first_word.is_some_and(|word| word.eq_ignore_ascii_case("if"))
}

/// Where the braces that `opened` follows end. Only an `if` may have more braces inside.
fn closing_brace(opened: &str) -> Option<usize> {
    if starts_with_if(opened) {
        return outer_positions(opened).find(|&at| opened[at..].starts_with('}'));
    }
    opened
        .find(['{', '}'])
        .filter(|&at| opened[at..].starts_with('}'))
}

/// The positions in `text` that are not inside quotes, square brackets or braces.
fn outer_positions(text: &str) -> impl Iterator<Item = usize> {
    let mut positions = Vec::new();
    let mut awaited_closers = Vec::new();
    for (at, character) in text.char_indices() {
        match (awaited_closers.last(), character) {
            (Some(&closer), _) if closer == character => {
                awaited_closers.pop();
            }
            (Some('"' | '\'' | ']'), _) => {}
            (_, '"' | '\'') => awaited_closers.push(character),
            (_, '[') => awaited_closers.push(']'),
            (_, '{') => awaited_closers.push('}'),
            (None, _) => positions.push(at),
            (Some(_), _) => {}
        }
    }
    positions.into_iter()
}

/// What is between one pair of braces.
fn part(inside: &str) -> Result<Part, Mistake> {
    let inside = inside.trim();
    if starts_with_if(inside) {
        conditional(inside)
    } else {
        widget(inside).map(Part::Widget)
    }
}

/// A widget, or else a metric.
fn widget(inside: &str) -> Parsed {
    if inside.is_empty() {
        let message =
            "these braces are empty: name a metric or a widget, or write `{{}}` to show them";
        return Err(Mistake::new(inside, message));
    }
    let (word, arguments) = split_first_word(inside);
    if let Some(kind) = KINDS
        .iter()
        .find(|kind| kind.name.eq_ignore_ascii_case(word))
    {
        return (kind.parse)(arguments);
    }
    let not_a_metric = match parse_metric(inside) {
        Ok((metric, format)) => return Ok(text::showing(Content::of_metric(metric, format))),
        Err(mistake) => mistake,
    };
    let meant_a_metric = word.contains(['.', '[', ':']) || name::guess(word).is_some();
    match did_you_mean(word, KINDS.iter().map(|kind| kind.name)) {
        Some(hint) if !meant_a_metric => Err(Mistake::new(
            word,
            format!("unknown widget `{word}`; {hint}"),
        )),
        _ => Err(not_a_metric),
    }
}

/// `if CONDITION then BRANCH`, with an optional `else BRANCH`.
fn conditional(inside: &str) -> Result<Part, Mistake> {
    let Some((condition, branches)) = split_at_keyword(&inside["if".len()..], "then") else {
        let message = format!("this `if` has no `then`: write it like {IF_EXAMPLE}");
        return Err(Mistake::new(inside, message));
    };
    let condition = Box::new(condition.parse()?);
    let (then, otherwise) = match split_at_keyword(branches, "else") {
        Some((then, otherwise)) => (branch(then, "then")?, branch(otherwise, "else")?),
        None => (branch(branches, "then")?, Vec::new()),
    };
    Ok(Part::If {
        condition,
        then,
        otherwise,
        unknown: text::showing(Content::literal(MISSING)),
    })
}

/// What comes before and after the first `keyword` that is a word of its own, outside quotes and
/// brackets.
fn split_at_keyword<'a>(text: &'a str, keyword: &str) -> Option<(&'a str, &'a str)> {
    let is_boundary = |c: char| c.is_whitespace() || "\"'(){}".contains(c);
    outer_positions(text).find_map(|at| {
        let (before, rest) = text.split_at(at);
        let (word, after) = rest.split_at_checked(keyword.len())?;
        let stands_alone = before.chars().next_back().is_none_or(is_boundary)
            && after.chars().next().is_none_or(is_boundary);
        (word.eq_ignore_ascii_case(keyword) && stands_alone)
            .then_some((before.trim(), after.trim()))
    })
}

/// What follows `then` or `else`: a template in quotes, or a metric, widget or `if` with or without
/// its braces.
fn branch(text: &str, keyword: &str) -> Result<Vec<Part>, Mistake> {
    if text.is_empty() {
        let message = format!("nothing follows `{keyword}`: write it like {IF_EXAMPLE}");
        return Err(Mistake::new(keyword, message));
    }
    if text.starts_with(['"', '\'']) {
        let quote = &text[..1];
        return match words::unquote(text) {
            Some(quoted) if !quoted.contains(quote) => parts(quoted),
            _ => Err(Mistake::new(
                text,
                format!("put all that follows `{keyword}` in one pair of quotes"),
            )),
        };
    }
    if text.starts_with('{') {
        return parts(text);
    }
    let (word, _) = split_first_word(text);
    let is_widget = starts_with_if(text)
        || KINDS
            .iter()
            .any(|kind| kind.name.eq_ignore_ascii_case(word));
    match part(text) {
        Ok(part) => Ok(vec![part]),
        Err(mistake) if is_widget || word.contains(['.', '[']) => Err(mistake),
        Err(_) => {
            let message =
                format!("text after `{keyword}` goes in plain quotes, as in {IF_EXAMPLE}");
            Err(Mistake::new(text, message))
        }
    }
}
