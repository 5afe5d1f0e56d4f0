//! A list with one row selected, and how it looks on two rows and on four.

use super::choice::{Choice, MenuId, Row};
use crate::protocol::keys::Key;
use crate::screen::canvas::Canvas;
use crate::screen::pen::Pen;

#[derive(Debug)]
pub(super) struct List {
    pub id: MenuId,
    index: usize,
    /// What the selected row stands for. Rows come and go while the list is open, and the selection follows this.
    selected: Option<Choice>,
    /// The first row on the screen.
    top: usize,
}

impl List {
    pub(super) fn new(id: MenuId) -> Self {
        Self {
            id,
            index: 0,
            selected: None,
            top: 0,
        }
    }

    /// Moves the selection for Up and Down, and returns the selected row's choice. That is `None` if the row has gone
    /// since it was drawn, so that a key never acts on a row that the admin did not see selected.
    pub(super) fn key(&mut self, key: Key, rows: &[Row]) -> Option<Choice> {
        let is_still_there = self.find_selection(rows);
        let count = rows.len().max(1);
        match key {
            Key::Down => self.select((self.index + 1) % count, rows),
            Key::Up => self.select((self.index + count - 1) % count, rows),
            _ => {}
        }
        if is_still_there {
            self.selected.clone()
        } else {
            None
        }
    }

    pub(super) fn point_at(&mut self, choice: Choice) {
        self.selected = Some(choice);
    }

    /// Finds the selected row among `rows`, and returns whether it is there. If not, the row in its place is selected.
    fn find_selection(&mut self, rows: &[Row]) -> bool {
        let is_selected = |row: &Row| Some(&row.choice) == self.selected.as_ref();
        let found = if rows.get(self.index).is_some_and(is_selected) {
            Some(self.index)
        } else {
            rows.iter().position(is_selected)
        };
        let is_still_there = found.is_some() || self.selected.is_none();
        let last = rows.len().saturating_sub(1);
        self.select(found.unwrap_or(self.index).min(last), rows);
        is_still_there
    }

    fn select(&mut self, index: usize, rows: &[Row]) {
        self.index = index;
        self.selected = rows.get(index).map(|row| row.choice.clone());
    }

    pub(super) fn draw(&mut self, title: &str, rows: &[Row], pen: &mut Pen<'_>) -> Canvas {
        self.find_selection(rows);
        let mut canvas = pen.canvas();
        // Two rows are too few to spend one on a title.
        let title_rows = usize::from(pen.size().rows > 2);
        if title_rows > 0 {
            let position = format!(" {}/{}", (self.index + 1).min(rows.len()), rows.len());
            canvas.put(0, 0, &pen.text(title));
            canvas.put_right(0, &pen.text(&position));
        }
        let visible = pen.size().rows - title_rows;
        // Leave no empty rows at the bottom, and keep the selection on the screen.
        self.top = self.top.min(rows.len().saturating_sub(visible));
        self.top = self
            .top
            .clamp((self.index + 1).saturating_sub(visible), self.index);
        for (offset, row) in rows.iter().skip(self.top).take(visible).enumerate() {
            let is_selected = self.top + offset == self.index;
            draw_row(row, is_selected, &mut canvas, title_rows + offset, pen);
        }
        canvas
    }
}

/// A label that is too long scrolls while it is selected, and is cut otherwise.
fn draw_row(row: &Row, is_selected: bool, canvas: &mut Canvas, line: usize, pen: &mut Pen<'_>) {
    let mut value = pen.text(&row.value);
    if matches!(row.choice, Choice::Open(_)) {
        value.push(pen.icon("submenu"));
    }
    let gap = usize::from(!value.is_empty());
    let label_width = (pen.size().columns - 1).saturating_sub(value.len() + gap);
    let label = pen.text(&row.label);
    if is_selected {
        canvas.put(0, line, &[pen.icon("selected")]);
        canvas.put(1, line, pen.scroll(&label, label_width));
    } else {
        canvas.put(1, line, &label[..label.len().min(label_width)]);
    }
    canvas.put_right(line, &value);
}
