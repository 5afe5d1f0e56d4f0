//! A list with one row selected, and how it looks on two rows and on four.

use super::places::{Choice, Place};
use crate::protocol::keys::Key;
use crate::screen::canvas::{Canvas, Cell};
use crate::screen::pen::Pen;

#[derive(Clone, Debug)]
pub(crate) struct Row {
    pub label: String,
    /// Shown at the right.
    pub value: String,
    pub choice: Choice,
}

#[derive(Debug)]
pub(crate) struct List {
    pub place: Place,
    index: usize,
    /// Rows come and go while the list is open; the selection stays with what it was on.
    selected: Option<Choice>,
    top: usize,
}

impl List {
    pub(crate) fn new(place: Place) -> Self {
        Self {
            place,
            index: 0,
            selected: None,
            top: 0,
        }
    }

    /// Moves for Up and Down, and returns the row then selected. None if it has gone since it was last seen.
    pub(crate) fn key<'r>(&mut self, key: Key, rows: &'r [Row]) -> Option<&'r Row> {
        let still_there = self.follow(rows);
        let count = rows.len().max(1);
        match key {
            Key::Down => self.select((self.index + 1) % count, rows),
            Key::Up => self.select((self.index + count - 1) % count, rows),
            _ => {}
        }
        rows.get(self.index).filter(|_| still_there)
    }

    pub(crate) fn point_at(&mut self, choice: Choice) {
        self.selected = Some(choice);
    }

    fn follow(&mut self, rows: &[Row]) -> bool {
        let is_selected =
            |index: &usize| rows.get(*index).map(|row| &row.choice) == self.selected.as_ref();
        let found = std::iter::once(self.index)
            .chain(0..rows.len())
            .find(is_selected);
        let still_there = found.is_some() || self.selected.is_none();
        self.select(
            found
                .unwrap_or(self.index)
                .min(rows.len().saturating_sub(1)),
            rows,
        );
        still_there
    }

    fn select(&mut self, index: usize, rows: &[Row]) {
        self.index = index;
        self.selected = rows.get(index).map(|row| row.choice.clone());
    }

    pub(crate) fn draw(&mut self, title: &str, rows: &[Row], pen: &mut Pen<'_>) -> Canvas {
        self.follow(rows);
        let mut canvas = pen.canvas();
        let size = pen.size();
        // Two rows are too few to spend one on a title.
        let first = usize::from(size.rows > 2);
        let shown = size.rows - first;
        self.top = self
            .top
            .min(rows.len().saturating_sub(shown))
            .clamp((self.index + 1).saturating_sub(shown), self.index);
        if first > 0 {
            canvas.put(0, 0, &pen.text(title));
            canvas.put_right(
                0,
                &pen.text(&format!(
                    " {}/{}",
                    (self.index + 1).min(rows.len()),
                    rows.len()
                )),
            );
        }
        for (line, (index, row)) in
            (first..).zip(rows.iter().enumerate().skip(self.top).take(shown))
        {
            let mut value = pen.text(&row.value);
            if matches!(row.choice, Choice::Open(_)) {
                value.push(pen.icon("submenu"));
            }
            let label = pen.text(&row.label);
            let room =
                (size.columns - 1).saturating_sub(value.len() + usize::from(!value.is_empty()));
            let is_selected = index == self.index;
            canvas.put(
                0,
                line,
                &[if is_selected {
                    pen.icon("selected")
                } else {
                    Cell::BLANK
                }],
            );
            canvas.put(
                1,
                line,
                if is_selected {
                    pen.scroll(&label, room)
                } else {
                    &label[..label.len().min(room)]
                },
            );
            canvas.put_right(line, &value);
        }
        canvas
    }
}
