//! The LCD controller: its memory, its cursor and the instructions that reach it directly.

use crate::protocol::model::Spec;
use crate::protocol::screen::{Cursor, CursorStyle, Glyph, MAX_COLUMNS, MAX_ROWS, ScreenContents};

const BLANK_ROW: [u8; MAX_COLUMNS] = [b' '; MAX_COLUMNS];

#[derive(Clone, Debug)]
pub(super) struct Lcd {
    spec: &'static Spec,
    pub cells: [[u8; MAX_COLUMNS]; MAX_ROWS],
    pub glyphs: [[u8; 8]; 8],
    /// May lie beyond the right edge, where nothing is shown.
    pub column: usize,
    pub row: usize,
    /// Cells that the cursor has passed since it was last placed, and that the firmware does not know of.
    pub uncounted_cells: usize,
    pub style: CursorStyle,
    pub visible: bool,
    /// Set while direct data writes go to glyph memory.
    glyph_address: Option<usize>,
    /// Direct data writes move the cursor left.
    backwards: bool,
    /// How many cells the whole display is moved to the left.
    shift: usize,
}

impl Lcd {
    pub(super) fn new(spec: &'static Spec) -> Self {
        Self {
            spec,
            cells: [BLANK_ROW; MAX_ROWS],
            glyphs: [[0; 8]; 8],
            column: 0,
            row: 0,
            uncounted_cells: 0,
            style: CursorStyle::Hidden,
            visible: true,
            glyph_address: None,
            backwards: false,
            shift: 0,
        }
    }

    pub(super) fn clear(&mut self) {
        self.cells = [BLANK_ROW; MAX_ROWS];
        self.shift = 0;
        self.move_to(0, 0);
    }

    /// Clears the screen and centres `lines` on it.
    pub(super) fn show_centred(&mut self, lines: &[&str]) {
        self.clear();
        let size = self.spec.size;
        let top = size.rows.saturating_sub(lines.len()) / 2;
        for (row, line) in (top..size.rows).zip(lines) {
            let column = size.columns.saturating_sub(line.len()) / 2;
            self.write(column, row, line.as_bytes());
        }
    }

    pub(super) fn show_factory_screen(&mut self) {
        self.show_centred(&["Crystalfontz", &format!("{} emulator", self.spec.model)]);
    }

    pub(super) fn move_to(&mut self, column: usize, row: usize) {
        self.column = column;
        self.row = row;
        self.uncounted_cells = 0;
        self.glyph_address = None;
    }

    /// Whatever passes the right edge is lost. The cursor does not move.
    pub(super) fn write(&mut self, column: usize, row: usize, codes: &[u8]) {
        let cells = &mut self.cells[row][..self.spec.size.columns];
        for (cell, code) in cells.iter_mut().skip(column).zip(codes) {
            *cell = *code;
        }
    }

    /// Writes at the cursor, and moves it right.
    pub(super) fn print(&mut self, code: u8) {
        self.write(self.column, self.row, &[code]);
        self.column += 1;
        self.glyph_address = None;
    }

    pub(super) fn scroll(&mut self) {
        self.cells.rotate_left(1);
        self.cells[self.spec.size.rows - 1] = BLANK_ROW;
    }

    /// The column and row of a display address.
    pub(super) fn locate(&self, address: u8) -> (usize, usize) {
        let starts = self.spec.row_addresses;
        let row = starts
            .iter()
            .rposition(|&start| start <= address)
            .unwrap_or(0);
        let column = usize::from(address.saturating_sub(starts[row]));
        (column, row)
    }

    pub(super) fn is_addressing_glyphs(&self) -> bool {
        self.glyph_address.is_some()
    }

    /// A write to the data register.
    pub(super) fn data(&mut self, value: u8) {
        if let Some(address) = self.glyph_address {
            self.glyphs.as_flattened_mut()[address] = value;
            let step = if self.backwards { 63 } else { 1 };
            self.glyph_address = Some((address + step) % 64);
        } else {
            self.write(self.column, self.row, &[value]);
            self.step(self.backwards);
        }
    }

    fn step(&mut self, left: bool) {
        self.column = if left {
            self.column.saturating_sub(1)
        } else {
            self.column.saturating_add(1)
        };
    }

    #[cfg(test)]
    pub(super) fn is_shifted(&self) -> bool {
        self.shift != 0
    }

    /// A two-row controller keeps 40 cells a row, most of them out of sight.
    fn row_length(&self) -> usize {
        80 / self.spec.size.rows
    }

    /// An HD44780 instruction. Function set, which chooses the bus width and font, has no effect here.
    pub(super) fn instruction(&mut self, value: u8) {
        let bit = |mask: u8| value & mask != 0;
        match value {
            0x01 => self.clear(),
            0x02..=0x03 => {
                self.shift = 0;
                self.move_to(0, 0);
            }
            0x04..=0x07 => self.backwards = !bit(2),
            0x08..=0x0f => {
                self.visible = bit(4);
                self.style = CursorStyle::ALL[usize::from(value & 3)];
            }
            0x10..=0x17 => self.step(!bit(4)),
            0x18..=0x1f => {
                let step = if bit(4) { self.row_length() - 1 } else { 1 };
                self.shift = (self.shift + step) % self.row_length();
            }
            0x40..=0x7f => self.glyph_address = Some(usize::from(value & 0x3f)),
            0x80.. => {
                let (column, row) = self.locate(value);
                self.move_to(column, row);
            }
            _ => {}
        }
    }

    pub(super) fn screen(&self) -> ScreenContents {
        let size = self.spec.size;
        let glyph = |rows| Some(Glyph::with_width(rows, self.spec.cell_width));
        let mut screen = ScreenContents {
            glyphs: self.glyphs.map(glyph),
            ..ScreenContents::default()
        };
        if !self.visible {
            return screen;
        }
        for (shown, stored) in screen.codes.iter_mut().zip(&self.cells).take(size.rows) {
            for (column, cell) in shown[..size.columns].iter_mut().enumerate() {
                let source = if self.shift == 0 {
                    column
                } else {
                    (column + self.shift) % self.row_length()
                };
                let code = stored.get(source).copied().unwrap_or(b' ');
                // Codes 8 to 15 show the glyphs a second time.
                *cell = if code < 16 { code & 7 } else { code };
            }
        }
        if self.style != CursorStyle::Hidden && self.column < size.columns {
            screen.cursor = Some(Cursor {
                column: self.column as u8,
                row: self.row as u8,
                style: self.style,
            });
        }
        screen
    }
}
