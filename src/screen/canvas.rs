//! A screenful of characters and pictures, before glyph slots are assigned.

use crate::protocol::model::Spec;
use crate::protocol::screen::{Cursor, Glyph, MAX_COLUMNS, MAX_ROWS, Size};

/// What a custom glyph is for. When there are too few slots, the earlier variants get them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Need {
    Letter,
    /// The solid block, on a model whose ROM has none that fills the cell.
    FullCell,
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
    /// The ROM character to show if it gets no slot. With `None`, the most similar shape on the
    /// screen is shown.
    pub stand_in: Option<char>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Cell {
    /// The cell as text, for `status` and `preview`. With no `art`, the module shows it from its
    /// ROM.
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
    /// In pixels.
    cell_width: usize,
    cells: [[Cell; MAX_COLUMNS]; MAX_ROWS],
    pub cursor: Option<Cursor>,
}

impl Canvas {
    /// A blank canvas for text. One that gets bars, graphs or big digits comes from
    /// [`Canvas::for_model`].
    pub(crate) fn new(size: Size) -> Self {
        Self {
            size,
            cell_width: Glyph::WIDTH,
            cells: [[Cell::BLANK; MAX_COLUMNS]; MAX_ROWS],
            cursor: None,
        }
    }

    pub(crate) fn for_model(spec: &Spec) -> Self {
        Self {
            cell_width: spec.cell_width,
            ..Self::new(spec.size)
        }
    }

    /// Whatever falls outside the canvas is dropped.
    pub(crate) fn put(&mut self, column: usize, row: usize, cells: &[Cell]) {
        let Some(row) = self.rows_mut().nth(row) else {
            return;
        };
        for (place, cell) in row.iter_mut().skip(column).zip(cells) {
            *place = *cell;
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

    /// Each row as text.
    pub(crate) fn text(&self) -> Vec<String> {
        self.rows()
            .map(|row| row.iter().map(|cell| cell.character).collect())
            .collect()
    }

    /// Some models have cells six pixels wide with no gap between them, where a five-pixel shape
    /// leaves a dark stripe. This widens the shapes that should touch their neighbours. Bars are
    /// drawn at the cell's width to begin with, and letters and icons keep the gap.
    pub(super) fn widen_shapes(&mut self) {
        let width = self.cell_width;
        if width == Glyph::WIDTH {
            return;
        }
        for cell in self.rows_mut().flatten() {
            if *cell == Cell::SOLID {
                cell.art = Some(Art {
                    glyph: Glyph::solid(width),
                    need: Need::FullCell,
                    stand_in: Some(Cell::SOLID.character),
                });
            } else if let Some(art) = &mut cell.art
                && matches!(art.need, Need::BigDigit | Need::Graph)
            {
                art.glyph = art.glyph.widened(width);
            }
        }
    }
}
