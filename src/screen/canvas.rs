//! A screenful of characters and pictures, before glyph slots are shared out.

use crate::protocol::screen::{Cursor, Glyph, MAX_COLUMNS, MAX_ROWS, Size};

/// Who gets a glyph slot first when there are too few.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Need {
    Letter,
    BigDigit,
    Bar,
    Icon,
    Graph,
}

/// A picture that needs a glyph slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Art {
    pub glyph: Glyph,
    pub need: Need,
    /// Shown if it gets no slot. With `None`, the most similar shape on the screen is.
    pub stand_in: Option<char>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Cell {
    /// What the cell reads as. With no `art`, it comes from the ROM.
    pub character: char,
    pub art: Option<Art>,
}

impl Cell {
    pub(crate) const BLANK: Self = Self::rom(' ');
    pub(crate) const SOLID: Self = Self::rom('█');

    pub(crate) const fn rom(character: char) -> Self {
        Self {
            character,
            art: None,
        }
    }

    /// Part of a bar, a graph or a big digit.
    pub(crate) fn shape(character: char, glyph: Glyph, need: Need) -> Self {
        match glyph {
            Glyph::BLANK => Self::BLANK,
            Glyph::SOLID => Self::SOLID,
            _ => Self {
                character,
                art: Some(Art {
                    glyph,
                    need,
                    stand_in: None,
                }),
            },
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Canvas {
    size: Size,
    cells: [[Cell; MAX_COLUMNS]; MAX_ROWS],
    pub cursor: Option<Cursor>,
}

impl Canvas {
    pub(crate) fn new(size: Size) -> Self {
        Self {
            size,
            cells: [[Cell::BLANK; MAX_COLUMNS]; MAX_ROWS],
            cursor: None,
        }
    }

    /// Whatever falls outside is dropped.
    pub(crate) fn put(&mut self, column: usize, row: usize, cells: &[Cell]) {
        if let Some(places) = self
            .rows_mut()
            .nth(row)
            .and_then(|row| row.get_mut(column..))
        {
            places
                .iter_mut()
                .zip(cells)
                .for_each(|(place, cell)| *place = *cell);
        }
    }

    pub(crate) fn put_right(&mut self, row: usize, cells: &[Cell]) {
        self.put(self.size.columns.saturating_sub(cells.len()), row, cells);
    }

    pub(crate) fn rows(&self) -> impl Iterator<Item = &[Cell]> {
        self.cells[..self.size.rows]
            .iter()
            .map(|row| &row[..self.size.columns])
    }

    pub(crate) fn rows_mut(&mut self) -> impl Iterator<Item = &mut [Cell]> {
        self.cells[..self.size.rows]
            .iter_mut()
            .map(|row| &mut row[..self.size.columns])
    }

    /// What each row reads as.
    pub(crate) fn text(&self) -> Vec<String> {
        self.rows()
            .map(|row| row.iter().map(|cell| cell.character).collect())
            .collect()
    }
}
