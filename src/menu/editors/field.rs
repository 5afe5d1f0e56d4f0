//! The row in which an editor shows its value, and helpers that the editors share.

use crate::screen::canvas::Cell;
use crate::screen::pen::Pen;

/// Where an editor stands after a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Step {
    Editing,
    Done,
    Cancelled,
}

pub(super) struct Field {
    pub cells: Vec<Cell>,
    /// The column of the cursor, if the editor has one.
    pub cursor: Option<usize>,
}

impl Field {
    pub(super) fn without_cursor(cells: Vec<Cell>) -> Self {
        Self {
            cells,
            cursor: None,
        }
    }

    /// As much of `cells` as fits, with the cursor on the screen.
    pub(super) fn with_cursor(mut cells: Vec<Cell>, cursor: usize, pen: &Pen<'_>) -> Self {
        let first = (cursor + 1).saturating_sub(pen.size().columns);
        Self {
            cells: cells.split_off(first),
            cursor: Some(cursor - first),
        }
    }
}

/// Where the cursor is in a value that is edited one character at a time.
#[derive(Clone, Copy, Debug)]
pub(super) struct Position {
    pub is_first: bool,
    pub is_last: bool,
}

impl Position {
    /// For a value that is changed as a whole.
    pub(super) const ONLY: Self = Self {
        is_first: true,
        is_last: true,
    };

    pub(super) fn of(index: usize, count: usize) -> Self {
        Self {
            is_first: index == 0,
            is_last: index + 1 >= count,
        }
    }
}

/// The index after or before `index` in a ring of `count`.
pub(super) fn cycle(index: usize, count: usize, forward: bool) -> usize {
    let step = if forward { 1 } else { count.saturating_sub(1) };
    (index + step) % count.max(1)
}
