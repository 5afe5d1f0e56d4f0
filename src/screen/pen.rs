//! The context for drawing one frame: the model, the theme, and the time for things that move.

use std::time::{Duration, Instant};

use super::canvas::{Art, Canvas, Cell, Need};
use super::characters::to_cells;
use super::format::{Degrees, Style};
use super::marquee;
use super::theme::{Icon, Theme};
use crate::clock::{Now, earliest};
use crate::protocol::model::Spec;
use crate::protocol::screen::{Glyph, Size};

pub(crate) struct Pen<'a> {
    pub spec: &'static Spec,
    pub theme: &'a Theme,
    pub degrees: Degrees,
    pub now: Now,
    /// When the page, list or alert being drawn appeared. Marquees start moving from then.
    pub since: Instant,
    /// Set while drawing: when the frame next changes by itself.
    pub redraw_at: Option<Instant>,
    /// Set while drawing: how long the slowest marquee takes to show all its text.
    pub reading_time: Duration,
}

impl<'a> Pen<'a> {
    pub(crate) fn new(spec: &'static Spec, theme: &'a Theme, degrees: Degrees, now: Now) -> Self {
        Self {
            spec,
            theme,
            degrees,
            now,
            since: now.instant,
            redraw_at: None,
            reading_time: Duration::ZERO,
        }
    }

    pub(crate) fn size(&self) -> Size {
        self.spec.size
    }

    pub(crate) fn canvas(&self) -> Canvas {
        Canvas::for_model(self.spec)
    }

    pub(crate) fn style(&self, decimals: Option<usize>) -> Style {
        Style {
            decimals,
            degrees: self.degrees,
        }
    }

    pub(crate) fn text(&self, text: &str) -> Vec<Cell> {
        to_cells(text, self.spec.rom)
    }

    /// Exactly one cell, even for a character that is spelt with several.
    pub(crate) fn character(&self, character: char) -> Cell {
        let cells = self.text(character.encode_utf8(&mut [0; 4]));
        cells.first().copied().unwrap_or(Cell::BLANK)
    }

    /// The theme's icon of that name.
    pub(crate) fn icon(&self, name: &str) -> Cell {
        match self.theme.icons.get(name) {
            Some(&icon) => self.picture(icon, Need::Icon),
            None => Cell::rom('?'),
        }
    }

    pub(crate) fn picture(&self, icon: Icon, need: Need) -> Cell {
        let text = self.character(icon.text);
        let Some(glyph) = icon.glyph else {
            return text;
        };
        Cell {
            character: icon.text,
            art: Some(Art {
                glyph: self.cropped(glyph),
                need,
                stand_in: text.art.map_or(Some(text.character), |art| art.stand_in),
            }),
        }
    }

    /// Drops the left column of a six-pixel glyph on a model whose cells have five.
    pub(super) fn cropped(&self, glyph: Glyph) -> Glyph {
        Glyph::with_width(glyph.rows(), self.spec.cell_width)
    }

    pub(crate) fn redraw_by(&mut self, deadline: Instant) {
        self.redraw_at = earliest([self.redraw_at, Some(deadline)]);
    }

    /// The part of `cells` that shows now in a window `width` wide.
    pub(crate) fn scroll<'c>(&mut self, cells: &'c [Cell], width: usize) -> &'c [Cell] {
        if cells.len() <= width || width == 0 {
            return &cells[..cells.len().min(width)];
        }
        let elapsed = self.now.instant.saturating_duration_since(self.since);
        let position = marquee::position(cells.len() - width, elapsed);
        self.redraw_by(self.now.instant + position.holds_for);
        self.reading_time = self.reading_time.max(position.cycle);
        &cells[position.offset..position.offset + width]
    }

    /// A whole row, scrolling if it must.
    pub(crate) fn line(&mut self, canvas: &mut Canvas, row: usize, text: &str) {
        canvas.put(0, row, self.scroll(&self.text(text), self.size().columns));
    }

    /// The value for a counter of seconds. The frame is redrawn when it changes.
    pub(crate) fn seconds_since(&mut self, start: Instant) -> u64 {
        let seconds = self.now.instant.saturating_duration_since(start).as_secs();
        self.redraw_by(start + Duration::from_secs(seconds + 1));
        seconds
    }

    /// Rows of text in the middle of an otherwise empty screen.
    pub(crate) fn centred(&mut self, lines: &[&str]) -> Canvas {
        let Size { columns, rows } = self.size();
        let mut canvas = self.canvas();
        let first_row = rows.saturating_sub(lines.len()) / 2;
        for (row, line) in (first_row..).zip(lines) {
            let cells = self.text(line);
            canvas.put(
                columns.saturating_sub(cells.len()) / 2,
                row,
                self.scroll(&cells, columns),
            );
        }
        canvas
    }
}
