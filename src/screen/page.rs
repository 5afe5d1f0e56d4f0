//! A page: its lines, when it is shown, and drawing the part of it that is on the screen.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use super::canvas::Canvas;
use super::history::{History, Series};
use super::layout;
use super::pen::Pen;
use super::template::Template;
use super::widget::Data;
use crate::clock::Now;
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
    /// The only size of display that shows it.
    pub size: Option<Size>,
    pub when: Option<Condition>,
    /// The group, such as disks, that it is repeated for.
    pub each: Option<Each>,
    /// With `each`: one page that repeats the lines, rather than a page for each member of the
    /// group.
    pub list: bool,
    /// A line above the others, which a list does not repeat.
    pub title: Option<Template>,
}

/// A page as it comes up in the rotation.
#[derive(Clone, Copy)]
pub(crate) struct Showing<'a> {
    pub page: &'a Page,
    /// The disk, interface or other member that it is about, if the page is repeated.
    pub member: Option<&'a Arc<str>>,
}

/// One line of a page, and where its values come from.
struct Line<'a> {
    template: &'a Template,
    scope: Scope<'a>,
}

impl Page {
    pub(crate) fn suits(&self, size: Size) -> bool {
        self.size.is_none_or(|only| only == size)
    }

    /// Whether the two have the same name and can be on the same display.
    pub(crate) fn clashes_with(&self, other: &Self) -> bool {
        self.name.eq_ignore_ascii_case(&other.name)
            && self.size.is_none_or(|size| other.suits(size))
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
        self.templates()
            .flat_map(Template::series)
            .flat_map(move |series| {
                Scope::shown(readings, self.each.as_ref()).map(move |scope| Series {
                    metric: scope.resolve(&series.metric).into_owned(),
                    step: series.step,
                })
            })
    }

    /// Each time that it comes up in the rotation at present: never, once, or once for each member.
    pub(crate) fn showings<'a>(
        &'a self,
        readings: &'a Readings,
        now: Now,
    ) -> impl Iterator<Item = Showing<'a>> {
        let most = if self.list { 1 } else { usize::MAX };
        self.scopes(readings, now).take(most).map(|scope| Showing {
            page: self,
            member: if self.list { None } else { scope.member() },
        })
    }

    /// The members for which `when` holds, or the whole host if the page is not repeated.
    fn scopes<'a>(&'a self, readings: &'a Readings, now: Now) -> impl Iterator<Item = Scope<'a>> {
        Scope::shown(readings, self.each.as_ref()).filter(move |&scope| match &self.when {
            Some(when) => when.evaluate(scope, 0.0, now) == Some(true),
            None => true,
        })
    }
}

impl<'a> Showing<'a> {
    pub(crate) fn label(&self) -> String {
        match self.member {
            Some(member) => format!("{} {member}", self.page.name),
            None => self.page.name.to_string(),
        }
    }

    fn lines(&self, readings: &'a Readings, now: Now) -> Vec<Line<'a>> {
        let page = self.page;
        let own_scope = Scope::of(readings, page.each.as_ref(), self.member);
        let mut lines = Vec::new();
        if let Some(template) = &page.title {
            lines.push(Line {
                template,
                scope: own_scope,
            });
        }
        let scopes = if page.list {
            page.scopes(readings, now).collect()
        } else {
            vec![own_scope]
        };
        for scope in scopes {
            lines.extend(page.lines.iter().map(|template| Line { template, scope }));
        }
        lines
    }

    /// How many rows it can be scrolled down.
    pub(crate) fn overhang(&self, size: Size, readings: &Readings, now: Now) -> usize {
        let lines = self.lines(readings, now);
        let bottom = lines
            .iter()
            .enumerate()
            .map(|(row, line)| row + line.template.height().min(size.rows))
            .max();
        bottom.unwrap_or(0).saturating_sub(size.rows)
    }

    /// The rows from `scroll` down. A tall widget reaches into the lines below it, and those lines
    /// are laid out in the widest gap that it leaves.
    pub(crate) fn draw(
        &self,
        scroll: usize,
        readings: &Readings,
        history: &History,
        pen: &mut Pen<'_>,
    ) -> Canvas {
        let size = pen.size();
        let mut canvas = pen.canvas();
        // For each column, the first row that no widget has covered yet.
        let mut free_from = [0; MAX_COLUMNS];
        // A line above the screen may have a widget that reaches down into it.
        let first_line = scroll.saturating_sub(MAX_ROWS - 1);
        let lines = self.lines(readings, pen.now).into_iter().enumerate();
        for (top, Line { template, scope }) in lines.take(scroll + size.rows).skip(first_line) {
            if top + template.height() <= scroll {
                continue;
            }
            let gap = widest_gap(&free_from[..size.columns], top);
            for block in layout::line(template, gap.len(), Data { scope, history }, pen) {
                let column = gap.start + block.column;
                for (row, cells) in (top..).zip(&block.rows) {
                    free_from[column..column + cells.len()].fill(row + 1);
                    if let Some(screen_row) = row.checked_sub(scroll) {
                        canvas.put(column, screen_row, cells);
                    }
                }
            }
        }
        canvas
    }
}

/// The longest run of columns that are free at `row`. Of equal runs, the leftmost.
fn widest_gap(free_from: &[usize], row: usize) -> Range<usize> {
    let mut widest = 0..0;
    let mut start = 0;
    for (column, &first_free_row) in free_from.iter().enumerate() {
        if first_free_row > row {
            start = column + 1;
        } else if column + 1 - start > widest.len() {
            widest = start..column + 1;
        }
    }
    widest
}

#[cfg(test)]
mod tests;
