//! Fitting one template into a width: what stretches, what gives way, and in which order.

use super::canvas::Cell;
use super::format::{self, MISSING};
use super::history::History;
use super::pen::Pen;
use super::template::{Align, Content, Format, Gauge, Limit, Part, Template};
use super::widgets::{bar::bar, big, graph};
use crate::metrics::catalog::Field;
use crate::metrics::value::{Unit, Value};
use crate::scope::Scope;

/// Text from a metric is not squeezed below this to make room for the rest of its line.
const SHORTEST_TEXT: usize = 3;

/// Where a template's values come from.
#[derive(Clone, Copy)]
pub(crate) struct Data<'a> {
    pub scope: Scope<'a>,
    pub history: &'a History,
}

/// One part of a line, in place.
pub(crate) struct Block {
    pub column: usize,
    /// One for each row that it covers.
    pub rows: Vec<Vec<Cell>>,
}

/// A part with its text at full length, and the width it is to get.
struct Piece<'a> {
    part: &'a Part,
    value: Option<&'a Value>,
    cells: Vec<Cell>,
    width: usize,
}

pub(crate) fn line(
    template: &Template,
    room: usize,
    data: Data<'_>,
    pen: &mut Pen<'_>,
) -> Vec<Block> {
    let mut pieces: Vec<_> = template
        .parts
        .iter()
        .map(|part| Piece::new(part, data.scope, pen))
        .collect();
    squeeze(&mut pieces, room);
    stretch(&mut pieces, room);
    let mut column = 0;
    let mut blocks = Vec::with_capacity(pieces.len());
    for mut piece in pieces {
        piece.width = piece.width.min(room - column);
        let width = piece.width;
        blocks.push(Block {
            column,
            rows: piece.draw(data, pen),
        });
        column += width;
    }
    blocks
}

/// The least width that the line can do with, whatever its values.
pub(crate) fn least_width(template: &Template, scope: Scope<'_>, pen: &Pen<'_>) -> usize {
    let least = |piece: Piece<'_>| match piece.part {
        Part::Fill(_) => 0,
        Part::Big {
            format: Format { width: None, .. },
            ..
        } => big::row(&piece.cells, 0, 2, false).len(),
        Part::Bar(_) | Part::Graph { .. } | Part::Scroll(..) => piece.fixed_width().unwrap_or(1),
        _ => piece.width,
    };
    template
        .parts
        .iter()
        .map(|part| least(Piece::new(part, scope, pen)))
        .sum()
}

fn total(pieces: &[Piece<'_>]) -> usize {
    pieces.iter().map(|piece| piece.width).sum()
}

/// Takes a cell at a time from the widest piece of the first kind that can spare one.
fn squeeze(pieces: &mut [Piece<'_>], room: usize) {
    let spares: [fn(&Piece<'_>) -> bool; 4] = [
        |piece| piece.width > SHORTEST_TEXT && matches!(piece.part, Part::Scroll(..)),
        |piece| piece.width > SHORTEST_TEXT && matches!(piece.value, Some(Value::Text(_))),
        |piece| {
            piece.width > 4
                && (matches!(piece.value, Some(Value::Number(..)))
                    || matches!(piece.part, Part::Big { .. }))
        },
        |piece| {
            piece.width > 0
                && matches!(
                    piece.part,
                    Part::Fill(_) | Part::Bar(_) | Part::Graph { .. }
                )
        },
    ];
    for can_spare in spares {
        for _ in room..total(pieces) {
            let loose = pieces
                .iter_mut()
                .filter(|piece| piece.fixed_width().is_none() && can_spare(piece));
            match loose.max_by_key(|piece| piece.width) {
                Some(widest) => widest.width -= 1,
                None => break,
            }
        }
    }
}

/// Shares what is left among bars and graphs, or failing those fills, or failing those marquees.
fn stretch(pieces: &mut [Piece<'_>], room: usize) {
    let kinds: [fn(&Part) -> bool; 3] = [
        |part| matches!(part, Part::Bar(_) | Part::Graph { .. }),
        |part| matches!(part, Part::Fill(_)),
        |part| matches!(part, Part::Scroll(..)),
    ];
    for is_kind in kinds {
        let spare = room.saturating_sub(total(pieces));
        let takes = |piece: &Piece<'_>| is_kind(piece.part) && piece.fixed_width().is_none();
        let takers = pieces.iter().filter(|piece| takes(piece)).count();
        for (index, piece) in pieces
            .iter_mut()
            .rev()
            .filter(|piece| takes(piece))
            .enumerate()
        {
            piece.width += spare / takers + usize::from(index < spare % takers);
        }
    }
}

impl<'a> Piece<'a> {
    fn new(part: &'a Part, scope: Scope<'a>, pen: &Pen<'_>) -> Self {
        let (value, cells) = match part {
            Part::Show(content, format)
            | Part::Scroll(content, format)
            | Part::Big {
                content, format, ..
            } => {
                let value = match content {
                    Content::Metric(metric) => scope.get(metric, pen.now.instant),
                    _ => None,
                };
                (
                    value,
                    pen.text(&content.text(pen.style(format.decimals), scope, pen.now)),
                )
            }
            Part::Fill(character) => (
                None,
                pen.text(&character.to_string())
                    .into_iter()
                    .take(1)
                    .collect(),
            ),
            Part::Icon(name) => (None, vec![pen.icon(name)]),
            Part::Bar(_) | Part::Graph { .. } => (None, Vec::new()),
        };
        let mut piece = Self {
            part,
            value,
            cells,
            width: 0,
        };
        piece.width = piece.fixed_width().unwrap_or_else(|| match part {
            Part::Big { .. } => big::row(&piece.cells, 0, 2, true).len(),
            Part::Bar(_) | Part::Graph { .. } => SHORTEST_TEXT,
            Part::Fill(_) => 1,
            _ => piece.cells.len(),
        });
        piece
    }

    fn fixed_width(&self) -> Option<usize> {
        match self.part {
            Part::Show(_, format) | Part::Scroll(_, format) | Part::Big { format, .. } => {
                format.width
            }
            Part::Bar(gauge) | Part::Graph { gauge, .. } => gauge.width,
            Part::Fill(_) | Part::Icon(_) => None,
        }
    }

    fn draw(self, data: Data<'_>, pen: &mut Pen<'_>) -> Vec<Vec<Cell>> {
        let width = self.width;
        let is_number = matches!(self.part, Part::Show(Content::Metric(metric), _) if metric.field.entry().unit.is_some())
            && !matches!(self.value, Some(Value::Text(_)));
        let usual = if is_number && self.fixed_width().is_some() {
            Align::Right
        } else {
            Align::Left
        };
        let pad =
            |cells: Vec<Cell>, format: &Format| pad(cells, width, format.align.unwrap_or(usual));
        match self.part {
            Part::Show(content, format) => {
                vec![pad(self.shortened(content, format, width, pen), format)]
            }
            Part::Scroll(_, format) => vec![pad(pen.scroll(&self.cells, width).to_vec(), format)],
            Part::Fill(_) | Part::Icon(_) => {
                vec![self.cells.iter().copied().cycle().take(width).collect()]
            }
            Part::Bar(gauge) => {
                vec![match data
                    .scope
                    .get(&gauge.metric, pen.now.instant)
                    .and_then(Value::number)
                {
                    Some(number) => bar(
                        pen,
                        fraction(
                            gauge,
                            number,
                            limit(gauge, data.scope, pen).unwrap_or(usual_limit(gauge)),
                        ),
                        width,
                    ),
                    None => pad(pen.text(MISSING), &Format::default()),
                }]
            }
            Part::Graph { gauge, rows, step } => {
                let columns = data.history.columns(
                    &(data.scope.resolve(&gauge.metric).into_owned(), *step),
                    width,
                );
                let max = limit(gauge, data.scope, pen).unwrap_or_else(|| {
                    match gauge.metric.field.entry().unit {
                        Some(Unit::Percent) => 100.0,
                        _ => columns.iter().flatten().copied().fold(gauge.min, f64::max),
                    }
                });
                let cell = |number: &Option<f64>, row| {
                    number.map_or(Cell::BLANK, |number| {
                        graph::column(pen.theme.graph, fraction(gauge, number, max), row, *rows)
                    })
                };
                (0..*rows)
                    .map(|row| columns.iter().map(|number| cell(number, row)).collect())
                    .collect()
            }
            Part::Big {
                content,
                format,
                rows,
            } => {
                let rows = (*rows).min(pen.size().rows);
                let fits = |text: &[Cell], spaced| big::row(text, 0, rows, spaced).len() <= width;
                let shortest = if matches!(self.value, Some(Value::Number(..))) {
                    1
                } else {
                    self.cells.len()
                };
                let mut forms = (shortest..=self.cells.len())
                    .rev()
                    .map(|length| self.shortened(content, format, length, pen));
                let form =
                    forms.find(|text| fits(text, false) && text.first() != Some(&Cell::rom('#')));
                let row = |row| match &form {
                    Some(text) => big::row(text, row, rows, fits(text, true)),
                    None if row == 0 => self.shortened(content, format, width, pen),
                    None => Vec::new(),
                };
                (0..rows).map(|index| pad(row(index), format)).collect()
            }
        }
    }

    /// At most `width` cells of it.
    fn shortened(
        &self,
        content: &Content,
        format: &Format,
        width: usize,
        pen: &Pen<'_>,
    ) -> Vec<Cell> {
        if self.cells.len() <= width {
            return self.cells.clone();
        }
        if let Some(&Value::Number(amount, unit)) = self.value {
            return pen.text(&format::number(
                amount,
                unit,
                pen.style(format.decimals),
                width,
            ));
        }
        let mut cells = self.cells[..width].to_vec();
        // Part of an address or of a run of digits would pass for a whole one.
        if let (Content::Metric(metric), Some(last)) = (content, cells.last_mut()) {
            let is_address = matches!(
                metric.field,
                Field::NetIp | Field::NetIpv4 | Field::NetIpv6 | Field::NetGateway | Field::NetMac
            );
            if is_address
                || (last.character.is_ascii_digit() && self.cells[width].character.is_ascii_digit())
            {
                *last = pen.text("…")[0];
            }
        }
        cells
    }
}

fn pad(mut cells: Vec<Cell>, width: usize, align: Align) -> Vec<Cell> {
    let spare = width.saturating_sub(cells.len());
    cells.resize(width, Cell::BLANK);
    cells.rotate_right(match align {
        Align::Left => 0,
        Align::Centre => spare / 2,
        Align::Right => spare,
    });
    cells
}

fn limit(gauge: &Gauge, scope: Scope<'_>, pen: &Pen<'_>) -> Option<f64> {
    match gauge.max.as_ref()? {
        Limit::Fixed(max) => Some(*max),
        Limit::Metric(metric, factor) => {
            Some(scope.get(metric, pen.now.instant)?.number()? * factor)
        }
    }
}

/// Where a bar ends when nothing says otherwise. Rates assume a gigabit.
fn usual_limit(gauge: &Gauge) -> f64 {
    match gauge.metric.field.entry().unit {
        Some(Unit::BytesPerSecond) => 125e6,
        Some(Unit::BitsPerSecond) => 1e9,
        Some(Unit::Rpm) => 10_000.0,
        _ => 100.0,
    }
}

fn fraction(gauge: &Gauge, number: f64, max: f64) -> f64 {
    if max > gauge.min {
        (number - gauge.min) / (max - gauge.min)
    } else {
        0.0
    }
}
