//! The template language, compiled once when the config loads. Values are never parsed as templates.

use std::fmt::Write;
use std::str::FromStr;
use std::time::Duration;

use chrono::format::{Item, StrftimeItems};

use super::format::{self, Degrees, Style};
use crate::clock::Now;
use crate::condition::quantity;
use crate::metrics::catalog::{Family, Field};
use crate::metrics::name::Metric;
use crate::metrics::value::Unit;
use crate::protocol::screen::{MAX_COLUMNS, MAX_ROWS};
use crate::scope::Scope;
use crate::text::did_you_mean;
use crate::words::{self, Mistake};

const MAX_BYTES: usize = 1024;
/// Beyond the screen, so that a line that is too wide gets its warning rather than an error.
const MAX_WIDTH: usize = 4 * MAX_COLUMNS;
const WIDGETS: [&str; 7] = ["fill", "bar", "graph", "scroll", "big", "icon", "time"];

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Template {
    pub parts: Vec<Part>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Part {
    Show(Content, Format),
    Fill(char),
    Icon(String),
    Bar(Gauge),
    Graph {
        gauge: Gauge,
        rows: usize,
        step: Duration,
    },
    Scroll(Content, Format),
    Big {
        content: Content,
        format: Format,
        rows: usize,
    },
}

/// Something that reads as text.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Content {
    Literal(String),
    Metric(Metric),
    Time(Vec<Item<'static>>),
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Format {
    /// With none, numbers go right and text goes left.
    pub align: Option<Align>,
    pub width: Option<usize>,
    pub decimals: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Align {
    Left,
    Centre,
    Right,
}

/// A number between two ends.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Gauge {
    pub metric: Metric,
    pub min: f64,
    pub max: Option<Limit>,
    pub width: Option<usize>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Limit {
    Fixed(f64),
    /// Another metric, times a factor.
    Metric(Metric, f64),
}

impl Content {
    pub(crate) fn text(&self, style: Style, scope: Scope<'_>, now: Now) -> String {
        match self {
            Self::Literal(text) => text.clone(),
            Self::Metric(metric) => format::value(scope.get(metric, now.instant), style),
            Self::Time(items) => {
                let mut text = String::new();
                write!(text, "{}", now.wall.format_with_items(items.iter()))
                    .map_or(format::MISSING.into(), |()| text)
            }
        }
    }
}

impl Template {
    /// `text` as it is, then the value of `metric` in parentheses.
    pub(crate) fn beside(text: &str, metric: Option<Metric>) -> Self {
        let value = metric.map(|metric| {
            [
                Content::Literal(" (".into()),
                Content::Metric(metric),
                Content::Literal(")".into()),
            ]
        });
        let contents = [Content::Literal(text.to_owned())]
            .into_iter()
            .chain(value.into_iter().flatten());
        Self {
            parts: contents
                .map(|content| Part::Show(content, Format::default()))
                .collect(),
        }
    }

    pub(crate) fn metrics(&self) -> impl Iterator<Item = &Metric> {
        self.parts
            .iter()
            .flat_map(|part| match part {
                Part::Show(Content::Metric(metric), _)
                | Part::Scroll(Content::Metric(metric), _)
                | Part::Big {
                    content: Content::Metric(metric),
                    ..
                } => [Some(metric), None],
                Part::Bar(gauge) | Part::Graph { gauge, .. } => match &gauge.max {
                    Some(Limit::Metric(max, _)) => [Some(&gauge.metric), Some(max)],
                    _ => [Some(&gauge.metric), None],
                },
                _ => [None, None],
            })
            .flatten()
    }

    /// Rows that its tallest widget takes.
    pub(crate) fn height(&self) -> usize {
        self.parts.iter().map(Part::height).max().unwrap_or(1)
    }

    /// As running text with no width to fit, for alerts and editors. Pictures are left out.
    pub(crate) fn text(&self, scope: Scope<'_>, degrees: Degrees, now: Now) -> String {
        let part = |part: &Part| match part {
            Part::Show(content, format)
            | Part::Scroll(content, format)
            | Part::Big {
                content, format, ..
            } => content.text(
                Style {
                    decimals: format.decimals,
                    degrees,
                },
                scope,
                now,
            ),
            Part::Fill(_) => " ".to_owned(),
            Part::Icon(_) | Part::Bar(_) | Part::Graph { .. } => String::new(),
        };
        self.parts.iter().map(part).collect()
    }
}

impl FromStr for Template {
    type Err = Mistake;

    fn from_str(text: &str) -> Result<Self, Mistake> {
        if text.len() > MAX_BYTES {
            return Err(Mistake::new(
                "",
                format!("a line may be {MAX_BYTES} bytes long at most"),
            ));
        }
        let mut parts = Vec::new();
        let mut literal = String::new();
        let mut rest = text;
        loop {
            let (before, from) = rest.split_at(rest.find(['{', '}']).unwrap_or(rest.len()));
            literal.push_str(before);
            if from.starts_with("{{") || from.starts_with("}}") {
                literal.push_str(&from[..1]);
                rest = &from[2..];
                continue;
            }
            if !literal.is_empty() {
                parts.push(Part::Show(
                    Content::Literal(std::mem::take(&mut literal)),
                    Format::default(),
                ));
            }
            let Some(opened) = from.strip_prefix('{') else {
                return match from {
                    "" => Ok(Self { parts }),
                    _ => Err(Mistake::new(
                        from,
                        "this `}` closes nothing: write `}}` to show a brace",
                    )),
                };
            };
            let (inside, after) = opened
                .split_once('}')
                .filter(|(inside, _)| !inside.contains('{'))
                .ok_or_else(|| {
                    Mistake::new(
                        from,
                        "this `{` is never closed: add `}`, or write `{{` to show a brace",
                    )
                })?;
            parts.push(Part::parse(inside)?);
            rest = after;
        }
    }
}

impl Part {
    pub(crate) fn height(&self) -> usize {
        match *self {
            Self::Graph { rows, .. } | Self::Big { rows, .. } => rows,
            _ => 1,
        }
    }

    fn parse(inside: &str) -> Result<Self, Mistake> {
        let inside = inside.trim();
        let (name, rest) = first_word(inside);
        let wrong = |message: &str| Err(Mistake::new(inside, message));
        let widget = name.to_ascii_lowercase();
        let mut options = Options::default();
        match widget.as_str() {
            "" => wrong(
                "these braces are empty: name a metric or a widget, or write `{{}}` to show them",
            ),
            "fill" if rest.chars().count() > 1 => {
                wrong("`fill` takes one character at most, as in `{fill .}`")
            }
            "fill" => Ok(Self::Fill(rest.chars().next().unwrap_or(' '))),
            "icon" if rest.is_empty() => wrong("`icon` needs a name, as in `{icon disk}`"),
            "icon" => Ok(Self::Icon(rest.to_lowercase())),
            "time" => Ok(Self::Show(time(rest)?, Format::default())),
            "bar" | "graph" | "scroll" | "big" if rest.is_empty() => wrong(&format!(
                "`{widget}` needs a metric, as in `{{{widget} cpu.usage}}`"
            )),
            "bar" => {
                let mut gauge = options.gauge(rest, &["width", "min", "max"])?;
                gauge.max = gauge.max.or_else(|| natural_limit(&gauge.metric));
                Ok(Self::Bar(gauge))
            }
            "graph" => Ok(Self::Graph {
                gauge: options.gauge(rest, &["width", "min", "max", "rows", "step"])?,
                rows: options.whole("rows", 1, MAX_ROWS)?.unwrap_or(1),
                step: options.step()?,
            }),
            "scroll" => options
                .content(rest, &["width"])
                .map(|(content, format)| Self::Scroll(content, format)),
            "big" => {
                let (content, format) = options.content(rest, &["width", "rows"])?;
                Ok(Self::Big {
                    content,
                    format,
                    rows: options.whole("rows", 2, MAX_ROWS)?.unwrap_or(2),
                })
            }
            _ => metric(inside)
                .map(|(metric, format)| Self::Show(Content::Metric(metric), format))
                .map_err(|mistake| {
                    match did_you_mean(name, WIDGETS).filter(|_| !name.contains(['.', '['])) {
                        Some(hint) => {
                            Mistake::new(name, format!("unknown widget `{name}`; {hint}"))
                        }
                        None => mistake,
                    }
                }),
        }
    }
}

fn first_word(text: &str) -> (&str, &str) {
    text.split_once(char::is_whitespace)
        .map_or((text, ""), |(word, rest)| (word, rest.trim_start()))
}

fn time(pattern: &str) -> Result<Content, Mistake> {
    let pattern = if pattern.is_empty() {
        "%H:%M"
    } else {
        words::unquote(pattern).unwrap_or(pattern)
    };
    StrftimeItems::new(pattern).parse_to_owned().map(Content::Time).map_err(|_| {
        Mistake::new(
            pattern,
            format!("`{pattern}` is not a time format: use strftime codes, such as %H:%M or %a %d %b"),
        )
    })
}

/// `NAME` or `NAME:FORMAT`.
fn metric(text: &str) -> Result<(Metric, Format), Mistake> {
    let after_brackets = text.rfind(']').unwrap_or(0);
    let (name, spec) = text.split_at(
        text[after_brackets..]
            .find(':')
            .map_or(text.len(), |at| after_brackets + at),
    );
    let metric: Metric = name
        .parse()
        .map_err(|error: crate::metrics::name::NameError| Mistake::new(name, error.to_string()))?;
    let rest = spec.strip_prefix(':').unwrap_or(spec);
    let aligns = [
        ('<', Align::Left),
        ('^', Align::Centre),
        ('>', Align::Right),
    ];
    let (align, rest) = aligns
        .iter()
        .find_map(|&(sign, align)| Some((Some(align), rest.strip_prefix(sign)?)))
        .unwrap_or((None, rest));
    let (width, decimals) = rest
        .split_once('.')
        .map_or((rest, None), |(width, decimals)| (width, Some(decimals)));
    let whole = |digits: &str, range: std::ops::RangeInclusive<usize>| {
        digits.parse().ok().filter(|number| range.contains(number)).ok_or_else(|| {
            let limits = format!("a width of 1 to {MAX_WIDTH} and up to 6 decimals");
            Mistake::new(
                spec,
                format!("`{spec}` is not a format: write it like :>6, :<6, :^6, :.1 or :>6.1, with {limits}"),
            )
        })
    };
    let width = (!width.is_empty())
        .then(|| whole(width, 1..=MAX_WIDTH))
        .transpose()?;
    let decimals = decimals.map(|digits| whole(digits, 0..=6)).transpose()?;
    let decimals = decimals.or((metric.family() == Family::Load).then_some(2));
    Ok((
        metric,
        Format {
            align,
            width,
            decimals,
        },
    ))
}

/// The whole that a metric is a part of.
fn natural_limit(metric: &Metric) -> Option<Limit> {
    let (field, factor) = match metric.field {
        Field::MemoryUsed | Field::MemoryFree => (Field::MemoryTotal, 1.0),
        Field::SwapUsed | Field::SwapFree => (Field::SwapTotal, 1.0),
        Field::DiskUsed | Field::DiskFree => (Field::DiskTotal, 1.0),
        Field::Load1 | Field::Load5 | Field::Load15 => (Field::CpuCores, 1.0),
        Field::NetRx | Field::NetTx => (Field::NetSpeed, 0.125),
        Field::NetRxBits | Field::NetTxBits => (Field::NetSpeed, 1.0),
        _ => return None,
    };
    Some(Limit::Metric(metric.with_field(field), factor))
}

/// A widget's `name=value` arguments.
#[derive(Default)]
struct Options<'a>(Vec<(String, &'a str)>);

impl<'a> Options<'a> {
    /// Takes the options off the end of `arguments`, and returns what comes before them.
    fn read(&mut self, arguments: &'a str, known: &[&str]) -> Result<&'a str, Mistake> {
        let mut subject = arguments;
        for word in words::split(arguments, |_| false)?
            .into_iter()
            .skip(1)
            .rev()
        {
            let Some((name, value)) = word.split_once('=') else {
                break;
            };
            if !known.iter().any(|known| known.eq_ignore_ascii_case(name)) {
                return Err(Mistake::new(
                    word,
                    format!(
                        "unknown option `{name}`; this widget takes {}",
                        known.join(", ")
                    ),
                ));
            }
            self.0.push((name.to_ascii_lowercase(), value));
            subject = subject.strip_suffix(word).unwrap_or(subject).trim_end();
        }
        Ok(subject)
    }

    fn get(&self, name: &str) -> Option<&'a str> {
        self.0
            .iter()
            .find(|option| option.0 == name)
            .map(|option| option.1)
    }

    fn whole(&self, name: &str, least: usize, most: usize) -> Result<Option<usize>, Mistake> {
        let parse = |value: &str| {
            let number = value
                .parse()
                .ok()
                .filter(|number| (least..=most).contains(number));
            number.ok_or_else(|| {
                Mistake::new(name, format!("`{name}` must be from {least} to {most}"))
            })
        };
        self.get(name).map(parse).transpose()
    }

    fn step(&self) -> Result<Duration, Mistake> {
        let step = crate::duration::parse(self.get("step").unwrap_or("1"))
            .map_err(|message| Mistake::new("step", message))?;
        if step.is_zero() || step.subsec_nanos() != 0 {
            return Err(Mistake::new(
                "step",
                "`step` must be a whole number of seconds, 1 or more",
            ));
        }
        Ok(step)
    }

    fn content(
        &mut self,
        arguments: &'a str,
        known: &[&str],
    ) -> Result<(Content, Format), Mistake> {
        let subject = self.read(arguments, known)?;
        let (content, format) = match (words::unquote(subject), first_word(subject)) {
            (Some(text), _) => (Content::Literal(text.to_owned()), Format::default()),
            (None, (word, pattern)) if word.eq_ignore_ascii_case("time") => {
                (time(pattern)?, Format::default())
            }
            _ => metric(subject).map(|(metric, format)| (Content::Metric(metric), format))?,
        };
        Ok((
            content,
            Format {
                width: self.whole("width", 1, MAX_WIDTH)?.or(format.width),
                ..format
            },
        ))
    }

    fn gauge(&mut self, arguments: &'a str, known: &[&str]) -> Result<Gauge, Mistake> {
        let subject = self.read(arguments, known)?;
        let (metric, format) = metric(subject)?;
        let unit: Unit = metric.field.entry().unit.ok_or_else(|| {
            Mistake::new(
                subject,
                format!("`{metric}` is text, and this widget needs a number"),
            )
        })?;
        let number =
            |value: &str| quantity(value, unit).map_err(|message| Mistake::new(value, message));
        let min = self.get("min").map(number).transpose()?.unwrap_or(0.0);
        let max = match self.get("max") {
            None => None,
            Some(name) if name.starts_with(char::is_alphabetic) => {
                Some(Limit::Metric(self::metric(name)?.0, 1.0))
            }
            Some(value) if number(value)? <= min => {
                return Err(Mistake::new(
                    "max",
                    "`max` must be above `min`, which is 0 unless set",
                ));
            }
            Some(value) => Some(Limit::Fixed(number(value)?)),
        };
        Ok(Gauge {
            metric,
            min,
            max,
            width: self.whole("width", 1, MAX_WIDTH)?.or(format.width),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mistake_is_pointed_at_and_explained() {
        for (text, near, message) in [
            ("a {cpu.usage", "{cpu.usage", "never closed"),
            ("a } b", "} b", "closes nothing"),
            ("{}", "", "empty"),
            ("{barr cpu.usage}", "barr", "did you mean `bar`?"),
            (
                "{bar memory.usag}",
                "memory.usag",
                "did you mean `memory.usage`?",
            ),
            ("{bar host.name}", "host.name", "is text"),
            (
                "{bar load.1 maximum=4}",
                "maximum=4",
                "takes width, min, max",
            ),
            ("{bar load.1 min=4 max=2}", "max", "above"),
            ("{cpu.usage:>x}", ":>x", "not a format"),
            (
                "{cpu.usage:99999999999999999999}",
                ":99999999999999999999",
                "not a format",
            ),
            ("{time %Q}", "%Q", "not a time format"),
            ("{big cpu.usage rows=9}", "rows", "from 2 to 4"),
        ] {
            let mistake = text.parse::<Template>().unwrap_err();
            assert_eq!(mistake.near, near, "{text}");
            assert!(
                mistake.message.contains(message),
                "{text}: {}",
                mistake.message
            );
        }
    }

    #[test]
    fn a_bar_also_needs_the_whole_it_is_a_part_of() {
        let template: Template = "{bar disk[/a:b c].used:8}".parse().unwrap();
        let names: Vec<_> = template.metrics().map(Metric::to_string).collect();
        assert_eq!(names, ["disk[/a:b c].used", "disk[/a:b c].total"]);
    }
}
