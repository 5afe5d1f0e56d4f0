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
    pub style: CursorStyle,
    pub visible: bool,
    /// Set while direct data writes go to glyph memory.
    glyph_address: Option<usize>,
    backwards: bool,
    shift: usize,
}

impl Lcd {
    pub(crate) fn new(spec: &'static Spec) -> Self {
        Self {
            spec,
            cells: [BLANK_ROW; MAX_ROWS],
            glyphs: [[0; 8]; 8],
            column: 0,
            row: 0,
            style: CursorStyle::Hidden,
            visible: true,
            glyph_address: None,
            backwards: false,
            shift: 0,
        }
    }

    pub(crate) fn clear(&mut self) {
        self.cells = [BLANK_ROW; MAX_ROWS];
        self.shift = 0;
        self.move_to(0, 0);
    }

    /// Clears the screen and centres `lines` on it.
    pub(crate) fn announce(&mut self, lines: &[&str]) {
        self.clear();
        let size = self.spec.size;
        for (row, line) in (size.rows.saturating_sub(lines.len()) / 2..size.rows).zip(lines) {
            self.write(
                size.columns.saturating_sub(line.len()) / 2,
                row,
                line.as_bytes(),
            );
        }
    }

    pub(crate) fn move_to(&mut self, column: usize, row: usize) {
        (self.column, self.row, self.glyph_address) = (column, row, None);
    }

    /// Whatever passes the right edge is lost.
    pub(crate) fn write(&mut self, column: usize, row: usize, codes: &[u8]) {
        for (cell, code) in self.cells[row][..self.spec.size.columns]
            .iter_mut()
            .skip(column)
            .zip(codes)
        {
            *cell = *code;
        }
    }

    pub(crate) fn scroll(&mut self) {
        self.cells.rotate_left(1);
        self.cells[self.spec.size.rows - 1] = BLANK_ROW;
    }

    /// The column and row of a display address.
    fn locate(&self, address: u8) -> (usize, usize) {
        let row = self
            .spec
            .row_addresses
            .iter()
            .rposition(|&start| start <= address)
            .unwrap_or(0);
        (
            usize::from(address.saturating_sub(self.spec.row_addresses[row])),
            row,
        )
    }

    pub(crate) fn read(&self, address: u8) -> [u8; 8] {
        if address < 0x80 {
            return std::array::from_fn(|i| {
                self.glyphs.as_flattened()[(usize::from(address) + i) % 64]
            });
        }
        let (column, row) = self.locate(address);
        std::array::from_fn(|i| self.cells[row].get(column + i).copied().unwrap_or(b' '))
    }

    pub(crate) fn is_addressing_glyphs(&self) -> bool {
        self.glyph_address.is_some()
    }

    /// A write to the data register.
    pub(crate) fn data(&mut self, value: u8) {
        if let Some(address) = self.glyph_address {
            self.glyphs.as_flattened_mut()[address] = value;
            self.glyph_address = Some((address + if self.backwards { 63 } else { 1 }) % 64);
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

    /// A two-row controller keeps 40 cells a row, most of them out of sight.
    fn row_length(&self) -> usize {
        80 / self.spec.size.rows
    }

    /// An HD44780 instruction. Function set, which chooses the bus width and font, has no effect here.
    pub(crate) fn instruction(&mut self, value: u8) {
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
                self.shift = (self.shift + if bit(4) { self.row_length() - 1 } else { 1 })
                    % self.row_length();
            }
            0x40..=0x7f => self.glyph_address = Some(usize::from(value & 0x3f)),
            0x80.. => {
                let (column, row) = self.locate(value);
                self.move_to(column, row);
            }
            _ => {}
        }
    }

    pub(crate) fn screen(&self) -> ScreenContents {
        let mut screen = ScreenContents {
            glyphs: self.glyphs.map(|rows| Some(Glyph::new(rows))),
            ..ScreenContents::default()
        };
        if !self.visible {
            return screen;
        }
        let columns = self.spec.size.columns;
        for (shown, held) in screen.codes.iter_mut().zip(&self.cells) {
            shown[..columns].copy_from_slice(&held[..columns]);
            for (column, cell) in shown[..columns].iter_mut().enumerate() {
                if self.shift != 0 {
                    *cell = held
                        .get((column + self.shift) % self.row_length())
                        .copied()
                        .unwrap_or(b' ');
                }
                // Codes 8 to 15 show the glyphs a second time.
                if *cell < 16 {
                    *cell &= 7;
                }
            }
        }
        screen.cursor =
            (self.style != CursorStyle::Hidden && self.column < columns).then_some(Cursor {
                column: self.column as u8,
                row: self.row as u8,
                style: self.style,
            });
        screen
    }
}
