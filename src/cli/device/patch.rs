//! Rows of text in a module's own codes, with the glyphs that they show, and how to draw them.

use super::context::Context;
use super::plan::{require, takes_controls};
use crate::cli::{Failure, Outcome};
use crate::protocol::command::{Code, Command};
use crate::protocol::control::Control;
use crate::protocol::model::Spec;
use crate::protocol::screen::{GLYPH_SLOTS, Glyph};
use crate::screen::canvas::Canvas;
use crate::screen::characters::to_cells;
use crate::screen::slots::Slots;

#[derive(Default)]
pub(super) struct Patch {
    /// Where the first code of the first row goes.
    pub column: u8,
    pub row: u8,
    pub rows: Vec<Vec<u8>>,
    /// `None` leaves a slot as it is.
    pub glyphs: [Option<Glyph>; GLYPH_SLOTS],
}

pub(super) fn check_fits(length: usize, room: usize) -> Outcome {
    require(length <= room, || {
        format!("a line takes {length} columns, and there is room for {room}: shorten it")
    })
}

impl Patch {
    /// Characters that the ROM lacks are given glyph slots.
    pub(super) fn of_text(lines: &[impl AsRef<str>], spec: &Spec) -> Result<Self, Failure> {
        let lines: Vec<_> = lines
            .iter()
            .flat_map(|line| line.as_ref().split('\n'))
            .map(|line| to_cells(line, spec.rom))
            .collect();
        require(lines.len() <= spec.size.rows, || {
            format!(
                "the {} has {} rows, not {}",
                spec.label,
                spec.size.rows,
                lines.len()
            )
        })?;
        let mut canvas = Canvas::for_model(spec);
        for (row, cells) in lines.iter().enumerate() {
            check_fits(cells.len(), spec.size.columns)?;
            canvas.put(0, row, cells);
        }
        let screen = Slots::default().encode(&mut canvas, spec.rom);
        let rows = lines.iter().zip(screen.codes);
        Ok(Self {
            rows: rows
                .map(|(cells, codes)| codes[..cells.len()].to_vec())
                .collect(),
            glyphs: screen.glyphs,
            ..Self::default()
        })
    }

    /// Covers every cell and every glyph slot, with blanks where it had nothing.
    pub(super) fn fill_screen(mut self, spec: &Spec) -> Self {
        self.rows.resize(spec.size.rows, Vec::new());
        self.fill_rows(spec);
        for glyph in &mut self.glyphs {
            glyph.get_or_insert(Glyph::BLANK);
        }
        self
    }

    pub(super) fn fill_rows(&mut self, spec: &Spec) {
        for codes in &mut self.rows {
            codes.resize(spec.size.columns, b' ');
        }
    }

    /// Early firmware refuses a part of a row: see `text::write_part_of_row`.
    pub(super) fn draw(&self, context: &mut Context<'_>) -> Outcome {
        let spec = context.spec();
        if takes_controls(spec) {
            return Ok(context.session.send(&self.controls(spec))?);
        }
        if spec.key_legends {
            // They would cover three columns, and take most of the glyph slots.
            context.send_if_accepted(&[Command::KeyLegends(None)])?;
        }
        context.send(&self.commands(spec))
    }

    fn defined_glyphs(&self) -> impl Iterator<Item = (u8, Glyph)> {
        (0..)
            .zip(self.glyphs)
            .filter_map(|(slot, glyph)| Some((slot, glyph?)))
    }

    /// Each row that has codes, with its number on the screen.
    pub(super) fn numbered_rows(&self) -> impl Iterator<Item = (u8, &Vec<u8>)> {
        (self.row..)
            .zip(&self.rows)
            .filter(|(_, codes)| !codes.is_empty())
    }

    fn commands(&self, spec: &Spec) -> Vec<Command> {
        let mut commands = Vec::new();
        for (slot, glyph) in self.defined_glyphs() {
            let rows = glyph.rows();
            commands.push(Command::Glyph { slot, rows });
        }
        for (row, codes) in self.numbered_rows() {
            // Early firmware knows only the commands for whole lines, so they are preferred.
            commands.push(match codes.as_slice().try_into() {
                Ok(line) if spec.has(Code::TopLine) && row == 0 => Command::TopLine(line),
                Ok(line) if spec.has(Code::BottomLine) => Command::BottomLine(line),
                _ => Command::Text {
                    column: self.column,
                    row,
                    codes: codes.clone(),
                },
            });
        }
        commands
    }

    fn controls(&self, spec: &Spec) -> Vec<Control> {
        let mut controls = Vec::new();
        for (slot, glyph) in self.defined_glyphs() {
            controls.push(Control::Glyph { slot, glyph });
        }
        for (row, codes) in self.numbered_rows() {
            // Writing the last cell would scroll the screen.
            let reaches_end = usize::from(self.column) + codes.len() == spec.size.columns;
            if reaches_end && usize::from(row) + 1 == spec.size.rows {
                controls.push(Control::Scroll(false));
            }
            let mut is_cursor_known = false;
            for (column, &code) in (self.column..).zip(codes) {
                if !is_cursor_known {
                    controls.push(Control::MoveTo { column, row });
                }
                controls.push(Control::Character(code));
                // Such a code goes straight to the LCD, and the firmware may not count its cell.
                is_cursor_known = !Control::is_escaped(code);
            }
        }
        controls
    }
}
