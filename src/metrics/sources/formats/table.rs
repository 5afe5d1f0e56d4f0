//! Output with a row on each line. A row is named by its first cell.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::fields::{Conversion, Raw};
use super::pattern::Pattern;
use super::text::{shortened, unquoted};
use super::{FormatError, Parser, excerpt};
use crate::metrics::name::{Metric, key_from};
use crate::metrics::readings::Output;
use crate::metrics::value::{Unit, Value};

pub(super) const MAX_ROWS: usize = 5000;
pub(crate) const MAX_COLUMNS: usize = 64;
pub(super) const MAX_CELLS: usize = 50_000;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Table {
    /// If there are none, the heading or the pattern names them.
    pub columns: Vec<Arc<str>>,
    /// Whether the first line is a heading.
    pub has_header: bool,
    /// With none, cells are separated by tabs if a line has them, and else by spaces.
    pub separator: Option<String>,
    /// Each line that matches is a row, and the named groups are its cells.
    pub pattern: Option<Pattern>,
}

/// Where a field comes from in each row.
struct Column {
    key: Arc<str>,
    index: usize,
    conversion: Conversion,
}

/// The source's own value is its number of rows.
pub(super) fn without_rows(owner: &Metric) -> Output {
    Output {
        values: [(owner.clone(), Value::Number(0.0, Unit::Count))].into(),
        is_empty: true,
        ..Output::default()
    }
}

impl Table {
    /// The columns' names, unless only the heading can tell.
    pub(super) fn keys(&self) -> Option<Vec<Arc<str>>> {
        match &self.pattern {
            Some(pattern) => Some(pattern.keys()),
            None if self.columns.is_empty() => None,
            None => Some(self.columns.clone()),
        }
    }

    /// At most `count` cells. Where spaces separate them, the last takes the rest of the line.
    fn cells<'t>(&self, line: &'t str, count: usize) -> Vec<&'t str> {
        let has_tabs = line.trim().contains('\t');
        if let Some(separator) = self.separator.as_deref().or(has_tabs.then_some("\t")) {
            return line.split(separator).take(count).map(unquoted).collect();
        }
        let mut cells = Vec::new();
        let mut rest = line.trim();
        while cells.len() + 1 < count
            && let Some((cell, after)) = rest.split_once(char::is_whitespace)
        {
            cells.push(cell);
            rest = after.trim_start();
        }
        cells.push(rest);
        cells
    }

    pub(super) fn read(
        &self,
        text: &str,
        parser: &Parser,
        owner: &Metric,
    ) -> Result<Output, FormatError> {
        let mut lines = text
            .lines()
            .filter(|line| !line.trim().is_empty())
            .peekable();
        let header = if self.has_header { lines.next() } else { None };
        let keys = self.keys().unwrap_or_else(|| {
            let names = self.cells(header.unwrap_or_default(), MAX_COLUMNS + 1);
            names.into_iter().map(shortened).map(key_from).collect()
        });
        if keys.len() > MAX_COLUMNS {
            return Err(FormatError::TooManyColumns);
        }
        let has_lines = lines.peek().is_some();
        let columns = columns(&keys, parser);
        let mut output = without_rows(owner);
        let mut names = RowNames::default();
        for line in lines {
            let cells = match &self.pattern {
                Some(pattern) => pattern.cells(line),
                None => Some(self.cells(line, keys.len())),
            };
            let Some(cells) = cells else { continue };
            if output.rows.len() >= MAX_ROWS {
                return Err(FormatError::TooManyRows);
            }
            if (output.rows.len() + 1) * columns.len() > MAX_CELLS {
                return Err(FormatError::TooManyCells);
            }
            let row = names.unique(cells.first().copied().unwrap_or_default());
            for column in &columns {
                let metric = owner.clone().with_row(&row).with_key(&column.key);
                let raw = Raw::Text(cells.get(column.index).copied().unwrap_or_default());
                column.conversion.store(metric, raw, &mut output);
            }
            output.rows.push(row);
        }
        if has_lines && output.rows.is_empty() {
            return Err(FormatError::NoMatch(excerpt(text)));
        }
        output.is_empty = output.rows.is_empty();
        let count = Value::Number(output.rows.len() as f64, Unit::Count);
        output.values.insert(owner.clone(), count);
        Ok(output)
    }
}

/// The picked fields, and then every column whose name they leave free.
fn columns(keys: &[Arc<str>], parser: &Parser) -> Vec<Column> {
    let mut columns = Vec::new();
    for field in &parser.fields {
        let from = key_from(&field.from);
        if let Some(index) = keys.iter().position(|key| *key == from) {
            columns.push(Column {
                key: field.key.clone(),
                index,
                conversion: field.conversion,
            });
        }
    }
    for (index, key) in keys.iter().enumerate() {
        if !key.is_empty() && columns.iter().all(|column| column.key != *key) {
            columns.push(Column {
                key: key.clone(),
                index,
                conversion: Conversion::default(),
            });
        }
    }
    columns
}

/// Tells apart rows that start alike: `tank`, `tank (2)`.
#[derive(Default)]
struct RowNames {
    taken: BTreeSet<Arc<str>>,
    last_number: BTreeMap<Arc<str>, usize>,
}

impl RowNames {
    fn unique(&mut self, first_cell: &str) -> Arc<str> {
        let plain: Arc<str> = shortened(first_cell).into();
        let mut name = plain.clone();
        while !self.taken.insert(name.clone()) {
            let number = self.last_number.entry(plain.clone()).or_insert(1);
            *number += 1;
            name = format!("{plain} ({number})").into();
        }
        name
    }
}
