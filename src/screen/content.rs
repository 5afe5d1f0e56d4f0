//! The text that a widget shows: fixed text, a metric or the time, with a format such as `:>6.1`.

use std::fmt::Write;

use chrono::format::{Item, StrftimeItems};

use super::arguments::{Arguments, MAX_WIDTH, split_first_word};
use super::canvas::Cell;
use super::format::{self, Degrees, MAX_DECIMALS, Style};
use super::pen::Pen;
use crate::clock::Now;
use crate::metrics::catalog::{Family, Field};
use crate::metrics::name::Metric;
use crate::metrics::value::{Quantity, Value};
use crate::scope::Scope;
use crate::words::{self, Mistake};

#[derive(Debug)]
pub(super) struct Content {
    origin: Origin,
    pub format: Format,
}

#[derive(Debug)]
enum Origin {
    Literal(String),
    Metric(Metric),
    Time(Vec<Item<'static>>),
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Format {
    /// With `None`, numbers go right and text goes left.
    pub align: Option<Align>,
    pub width: Option<usize>,
    pub decimals: Option<usize>,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Align {
    Left,
    Centre,
    Right,
}

impl Content {
    pub(super) fn literal(text: &str) -> Self {
        Self {
            origin: Origin::Literal(text.to_owned()),
            format: Format::default(),
        }
    }

    pub(super) fn of_metric(metric: Metric, format: Format) -> Self {
        Self {
            origin: Origin::Metric(metric),
            format,
        }
    }

    /// The time in strftime's codes, or as `%H:%M` if `pattern` is empty.
    pub(super) fn parse_time(pattern: &str) -> Result<Self, Mistake> {
        let pattern = if pattern.is_empty() {
            "%H:%M"
        } else {
            words::unquote(pattern).unwrap_or(pattern)
        };
        let Ok(items) = StrftimeItems::new(pattern).parse_to_owned() else {
            let message = format!(
                "`{pattern}` is not a time format: use strftime codes, such as %H:%M or %a %d %b"
            );
            return Err(Mistake::new(pattern, message));
        };
        Ok(Self {
            origin: Origin::Time(items),
            format: Format::default(),
        })
    }

    /// A widget's subject, which is `"text"`, `time PATTERN` or a metric, and its `width` option.
    pub(super) fn parse(arguments: &Arguments<'_>) -> Result<Self, Mistake> {
        let (first_word, rest) = split_first_word(arguments.subject);
        let mut content = if let Some(text) = words::unquote(arguments.subject) {
            Self::literal(text)
        } else if first_word.eq_ignore_ascii_case("time") {
            Self::parse_time(rest)?
        } else {
            let (metric, format) = parse_metric(arguments.subject)?;
            Self::of_metric(metric, format)
        };
        content.format.width = arguments.width()?.or(content.format.width);
        Ok(content)
    }

    pub(super) fn metric(&self) -> Option<&Metric> {
        match &self.origin {
            Origin::Metric(metric) => Some(metric),
            Origin::Literal(_) | Origin::Time(_) => None,
        }
    }

    pub(super) fn value<'a>(&self, scope: Scope<'a>, now: Now) -> Option<&'a Value> {
        scope.get(self.metric()?, now.instant)
    }

    /// The text at its full length.
    pub(super) fn text(&self, scope: Scope<'_>, degrees: Degrees, now: Now) -> String {
        match &self.origin {
            Origin::Literal(text) => text.clone(),
            Origin::Metric(metric) => {
                let decimals = self.format.decimals;
                format::value(scope.get(metric, now.instant), Style { decimals, degrees })
            }
            Origin::Time(items) => {
                let mut text = String::new();
                match write!(text, "{}", now.wall.format_with_items(items.iter())) {
                    Ok(()) => text,
                    Err(_) => format::MISSING.to_owned(),
                }
            }
        }
    }

    pub(super) fn cells(&self, scope: Scope<'_>, pen: &Pen<'_>) -> Vec<Cell> {
        pen.text(&self.text(scope, pen.degrees, pen.now))
    }

    /// A form of at most `width` cells. `full` is the text at its full length.
    pub(super) fn shortened(
        &self,
        full: &[Cell],
        width: usize,
        scope: Scope<'_>,
        pen: &Pen<'_>,
    ) -> Vec<Cell> {
        if full.len() <= width {
            return full.to_vec();
        }
        if let Some(Quantity { number, unit }) =
            self.value(scope, pen.now).and_then(Value::quantity)
        {
            return pen.text(&format::number(
                number,
                unit,
                pen.style(self.format.decimals),
                width,
            ));
        }
        let mut cells = full[..width].to_vec();
        // Mark the cut where part of an address, or of a run of digits, could be mistaken for the
        // whole.
        if let Some(metric) = self.metric()
            && let Some(last) = cells.last_mut()
        {
            let splits_digits =
                last.character.is_ascii_digit() && full[width].character.is_ascii_digit();
            if splits_digits || is_address(metric) {
                *last = pen.character('…');
            }
        }
        cells
    }
}

fn is_address(metric: &Metric) -> bool {
    matches!(
        metric.field,
        Field::NetIp | Field::NetIpv4 | Field::NetIpv6 | Field::NetGateway | Field::NetMac
    )
}

/// `NAME` or `NAME:FORMAT`. A colon inside the name's brackets is part of the name.
pub(super) fn parse_metric(text: &str) -> Result<(Metric, Format), Mistake> {
    let last_bracket = text.rfind(']').unwrap_or(0);
    let colon = text[last_bracket..].find(':');
    let (name, format) = text.split_at(colon.map_or(text.len(), |colon| last_bracket + colon));
    let metric = name
        .parse::<Metric>()
        .map_err(|error| Mistake::new(name, error.to_string()))?;
    let mut format = Format::parse(format).ok_or_else(|| {
        let limits = format!("a width of 1 to {MAX_WIDTH} and up to {MAX_DECIMALS} decimals");
        let message = format!(
            "`{format}` is not a format: write it like :>6, :<6, :^6, :.1 or :>6.1, with {limits}"
        );
        Mistake::new(format, message)
    })?;
    if metric.family() == Family::Load {
        format.decimals.get_or_insert(2);
    }
    Ok((metric, format))
}

impl Format {
    /// From `:>6.1`, any part of which may be left out.
    fn parse(text: &str) -> Option<Self> {
        let mut rest = text.strip_prefix(':').unwrap_or(text);
        let mut format = Self {
            align: match rest.chars().next() {
                Some('<') => Some(Align::Left),
                Some('^') => Some(Align::Centre),
                Some('>') => Some(Align::Right),
                _ => None,
            },
            ..Self::default()
        };
        if format.align.is_some() {
            rest = &rest[1..];
        }
        if let Some((width, decimals)) = rest.split_once('.') {
            format.decimals = Some(
                decimals
                    .parse()
                    .ok()
                    .filter(|&decimals| decimals <= MAX_DECIMALS)?,
            );
            rest = width;
        }
        if !rest.is_empty() {
            format.width = Some(
                rest.parse()
                    .ok()
                    .filter(|width| (1..=MAX_WIDTH).contains(width))?,
            );
        }
        Some(format)
    }
}

/// Exactly `width` cells.
pub(super) fn pad(mut cells: Vec<Cell>, width: usize, align: Align) -> Vec<Cell> {
    let spare = width.saturating_sub(cells.len());
    cells.resize(width, Cell::BLANK);
    cells.rotate_right(match align {
        Align::Left => 0,
        Align::Centre => spare / 2,
        Align::Right => spare,
    });
    cells
}
