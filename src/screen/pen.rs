//! What everything that draws has in hand: the model, the theme, and the time for things that move.

use std::time::{Duration, Instant};

use super::canvas::{Art, Canvas, Cell, Need};
use super::format::{Degrees, Style};
use super::shape::shape;
use super::theme::{Icon, Theme};
use super::widgets::marquee;
use crate::clock::{Now, earliest};
use crate::protocol::model::Spec;
use crate::protocol::screen::Size;

pub(crate) struct Pen<'a> {
    pub spec: &'static Spec,
    pub theme: &'a Theme,
    pub degrees: Degrees,
    pub now: Now,
    /// When what is being drawn appeared. Marquees start from there.
    pub since: Instant,
    /// When what has been drawn next moves by itself.
    pub redraw_at: Option<Instant>,
    /// How long the slowest marquee takes to show all its text.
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
        Canvas::new(self.size())
    }

    pub(crate) fn style(&self, decimals: Option<usize>) -> Style {
        Style {
            decimals,
            degrees: self.degrees,
        }
    }

    pub(crate) fn text(&self, text: &str) -> Vec<Cell> {
        shape(text, self.spec.rom)
    }

    pub(crate) fn icon(&self, name: &str) -> Cell {
        self.theme
            .icons
            .get(name)
            .map_or(Cell::rom('?'), |&icon| self.picture(icon, Need::Icon))
    }

    pub(crate) fn picture(&self, icon: Icon, need: Need) -> Cell {
        let text = self
            .text(icon.text.encode_utf8(&mut [0; 4]))
            .first()
            .copied()
            .unwrap_or(Cell::BLANK);
        let stand_in = text.art.map_or(Some(text.character), |art| art.stand_in);
        icon.glyph.map_or(text, |glyph| Cell {
            character: icon.text,
            art: Some(Art {
                glyph,
                need,
                stand_in,
            }),
        })
    }

    pub(crate) fn redraw_by(&mut self, deadline: Instant) {
        self.redraw_at = earliest([self.redraw_at, Some(deadline)]);
    }

    /// The part of `cells` that shows now in a window `width` wide.
    pub(crate) fn scroll<'c>(&mut self, cells: &'c [Cell], width: usize) -> &'c [Cell] {
        if cells.len() <= width || width == 0 {
            return &cells[..cells.len().min(width)];
        }
        let step = marquee::step(
            cells.len() - width,
            self.now.instant.saturating_duration_since(self.since),
        );
        self.redraw_by(self.now.instant + step.holds_for);
        self.reading_time = self.reading_time.max(step.cycle);
        &cells[step.offset..step.offset + width]
    }

    /// A whole row, scrolling if it must.
    pub(crate) fn line(&mut self, canvas: &mut Canvas, row: usize, text: &str) {
        canvas.put(0, row, self.scroll(&self.text(text), self.size().columns));
    }

    /// For a counter on the screen, which is then redrawn in time.
    pub(crate) fn seconds_since(&mut self, start: Instant) -> u64 {
        let seconds = self.now.instant.saturating_duration_since(start).as_secs();
        self.redraw_by(start + Duration::from_secs(seconds + 1));
        seconds
    }

    /// Rows of text in the middle of an otherwise empty screen.
    pub(crate) fn centred(&mut self, lines: &[&str]) -> Canvas {
        let Size { columns, rows } = self.size();
        let mut canvas = self.canvas();
        for (row, line) in (rows.saturating_sub(lines.len()) / 2..).zip(lines) {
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
