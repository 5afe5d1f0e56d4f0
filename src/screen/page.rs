//! A page: lines of templates, when it is shown, and drawing the part of it that is on the screen.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::canvas::Canvas;
use super::history::{History, Series};
use super::layout::{self, Data};
use super::pen::Pen;
use super::template::{Part, Template};
use crate::condition::Condition;
use crate::metrics::name::Metric;
use crate::metrics::readings::Readings;
use crate::protocol::screen::{MAX_COLUMNS, MAX_ROWS, Size};
use crate::scope::{Each, Scope};

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Page {
    pub name: Arc<str>,
    pub lines: Vec<Template>,
    pub duration: Option<Duration>,
    pub size: Option<Size>,
    pub when: Option<Condition>,
    pub each: Option<Each>,
    /// With `each`: one page that repeats the lines, rather than a page for each member.
    pub list: bool,
    /// A line above a list.
    pub title: Option<Template>,
}

/// A page as it comes up in the rotation.
#[derive(Clone, Copy)]
pub(crate) struct Showing<'a> {
    pub page: &'a Page,
    pub member: Option<&'a Arc<str>>,
}

impl Page {
    pub(crate) fn suits(&self, size: Size) -> bool {
        self.size.is_none_or(|only| only == size)
    }

    pub(crate) fn templates(&self) -> impl Iterator<Item = &Template> {
        self.title.iter().chain(&self.lines)
    }

    pub(crate) fn metrics(&self) -> impl Iterator<Item = &Metric> {
        self.templates()
            .flat_map(Template::metrics)
            .chain(self.when.iter().flat_map(Condition::metrics))
    }

    /// What its graphs need recorded.
    pub(crate) fn series<'a>(&'a self, readings: &'a Readings) -> impl Iterator<Item = Series> {
        let graphs = self
            .templates()
            .flat_map(|line| &line.parts)
            .filter_map(|part| match part {
                Part::Graph { gauge, step, .. } => Some((&gauge.metric, *step)),
                _ => None,
            });
        graphs.flat_map(move |(metric, step)| {
            Scope::all(readings, self.each.as_ref())
                .map(move |scope| (scope.resolve(metric).into_owned(), step))
        })
    }

    /// Each time that it comes up at present: never, once, or once for each member.
    pub(crate) fn showings<'a>(
        &'a self,
        readings: &'a Readings,
        now: Instant,
    ) -> impl Iterator<Item = Showing<'a>> {
        let scopes = self
            .scopes(readings, now)
            .take(if self.list { 1 } else { usize::MAX });
        scopes.map(|scope| Showing {
            page: self,
            member: scope.member().filter(|_| !self.list),
        })
    }

    fn scopes<'a>(
        &'a self,
        readings: &'a Readings,
        now: Instant,
    ) -> impl Iterator<Item = Scope<'a>> {
        Scope::all(readings, self.each.as_ref()).filter(move |&scope| {
            self.when
                .as_ref()
                .is_none_or(|when| when.holds(scope, 0.0, now) == Some(true))
        })
    }
}

impl<'a> Showing<'a> {
    pub(crate) fn label(&self) -> String {
        self.member.map_or_else(
            || self.page.name.to_string(),
            |member| format!("{} {member}", self.page.name),
        )
    }

    fn lines(&self, readings: &'a Readings, now: Instant) -> Vec<(&'a Template, Scope<'a>)> {
        let page = self.page;
        let own = Scope::of(readings, page.each.as_ref(), self.member);
        let scopes = if page.list {
            page.scopes(readings, now).collect()
        } else {
            vec![own]
        };
        let lines = scopes
            .into_iter()
            .flat_map(|scope| page.lines.iter().map(move |line| (line, scope)));
        page.title
            .iter()
            .map(|title| (title, own))
            .chain(lines)
            .collect()
    }

    /// How far down it can be scrolled.
    pub(crate) fn overhang(&self, size: Size, readings: &Readings, now: Instant) -> usize {
        let lines = self.lines(readings, now);
        let bottom = lines
            .iter()
            .enumerate()
            .map(|(row, (line, _))| row + line.height().min(size.rows))
            .max();
        bottom.unwrap_or(0).saturating_sub(size.rows)
    }

    /// The rows from `scroll` down. A tall widget reaches into the lines below it, which keep to the widest
    /// gap that it leaves.
    pub(crate) fn draw(
        &self,
        scroll: usize,
        readings: &Readings,
        history: &History,
        pen: &mut Pen<'_>,
    ) -> Canvas {
        let size = pen.size();
        let mut canvas = pen.canvas();
        let mut taken_until = [0; MAX_COLUMNS];
        let lines = self
            .lines(readings, pen.now.instant)
            .into_iter()
            .enumerate();
        for (top, (line, scope)) in lines
            .take(scroll + size.rows)
            .skip(scroll.saturating_sub(MAX_ROWS - 1))
        {
            if top + line.height() <= scroll {
                continue;
            }
            let (start, room) = widest_gap(&taken_until[..size.columns], top);
            for block in layout::line(line, room, Data { scope, history }, pen) {
                let column = start + block.column;
                for (row, cells) in (top..).zip(&block.rows) {
                    taken_until[column..column + cells.len()].fill(row + 1);
                    if let Some(row) = row.checked_sub(scroll) {
                        canvas.put(column, row, cells);
                    }
                }
            }
        }
        canvas
    }
}

/// The start and length of the longest run of columns that are free at `row`.
fn widest_gap(taken_until: &[usize], row: usize) -> (usize, usize) {
    let run = |start: usize| {
        taken_until[start..]
            .iter()
            .take_while(|&&until| until <= row)
            .count()
    };
    (0..taken_until.len())
        .rev()
        .map(|start| (start, run(start)))
        .max_by_key(|gap| gap.1)
        .unwrap_or((0, 0))
}

#[cfg(test)]
mod tests;
