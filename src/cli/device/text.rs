//! Rows of text: from Unicode to a module's codes, onto its screen, and back.

use super::context::Context;
use super::plan::{Plan, Planned, on_screen, require, takes_controls};
use super::values::hex_bytes;
use crate::cli::{Failure, Outcome};
use crate::protocol::command::{Code, Command};
use crate::protocol::control::Control;
use crate::protocol::model::Spec;
use crate::protocol::screen::{GLYPH_SLOTS, Glyph};
use crate::screen::canvas::Canvas;
use crate::screen::characters::to_cells;
use crate::screen::slots::Slots;

#[derive(clap::Args)]
pub(super) struct Text {
    /// One for each row. Characters that the module lacks are drawn in glyph slots, from slot 0 up
    #[arg(required = true, value_name = "LINE", allow_negative_numbers = true)]
    lines: Vec<String>,
    /// The first row, counted from 0
    #[arg(long, default_value_t = 0)]
    row: u8,
    /// Start at this column, counted from 0, and leave the rest of the row alone
    #[arg(long)]
    column: Option<u8>,
    /// Each LINE is character codes in hex; 00 to 07 are the glyphs
    #[arg(long)]
    codes: bool,
}

impl Text {
    pub(super) fn plan(&self, spec: &Spec) -> Planned<'_> {
        let mut patch = if self.codes {
            let rows = self
                .lines
                .iter()
                .map(|line| hex_bytes(line).map(|bytes| bytes.0));
            Patch {
                rows: rows.collect::<Result<_, _>>().map_err(Failure::Usage)?,
                ..Patch::default()
            }
        } else {
            Patch::of(&self.lines, spec)?
        };
        (patch.column, patch.row) = (self.column.unwrap_or(0), self.row);
        for (row, codes) in (usize::from(self.row)..).zip(&patch.rows) {
            on_screen(spec, patch.column.into(), row)?;
            fits(codes.len(), spec.size.columns - usize::from(patch.column))?;
        }
        if self.column.is_none() {
            patch
                .rows
                .iter_mut()
                .for_each(|codes| codes.resize(spec.size.columns, b' '));
        }
        Ok(Plan::new(move |context| patch.draw(context)))
    }
}

fn fits(length: usize, room: usize) -> Outcome {
    require(length <= room, || {
        format!("a line takes {length} columns, and there is room for {room}: shorten it")
    })
}

/// Rows of codes at a place, with the glyphs that they show.
#[derive(Default)]
pub(super) struct Patch {
    column: u8,
    row: u8,
    pub rows: Vec<Vec<u8>>,
    pub glyphs: [Option<Glyph>; GLYPH_SLOTS],
}

impl Patch {
    fn of(lines: &[String], spec: &Spec) -> Result<Self, Failure> {
        let lines: Vec<_> = lines
            .iter()
            .flat_map(|line| line.split('\n'))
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
        let mut canvas = Canvas::new(spec.size);
        for (row, cells) in lines.iter().enumerate() {
            fits(cells.len(), spec.size.columns)?;
            canvas.put(0, row, cells);
        }
        let screen = Slots::default().encode(&mut canvas, spec.rom);
        let rows = lines
            .iter()
            .zip(screen.codes)
            .map(|(cells, codes)| codes[..cells.len()].to_vec())
            .collect();
        Ok(Self {
            rows,
            glyphs: screen.glyphs,
            ..Self::default()
        })
    }

    /// Every cell and every glyph slot, blank where the lines say nothing.
    pub(super) fn screen(lines: &[String], spec: &Spec) -> Result<Self, Failure> {
        let mut patch = Self::of(lines, spec)?;
        patch.rows.resize(spec.size.rows, Vec::new());
        patch
            .rows
            .iter_mut()
            .for_each(|codes| codes.resize(spec.size.columns, b' '));
        patch.glyphs = patch.glyphs.map(|glyph| glyph.or(Some(Glyph::BLANK)));
        Ok(patch)
    }

    /// All that the screen holds now.
    pub(super) fn read(context: &mut Context<'_>) -> Result<Self, Failure> {
        let mut patch = Self::default();
        for row in 0..context.spec().size.rows {
            patch.rows.push(read_row(context, row)?);
        }
        for (slot, glyph) in (0..).zip(&mut patch.glyphs) {
            *glyph = Some(Glyph::new(context.memory(0x40 + 8 * slot)?));
        }
        Ok(patch)
    }

    pub(super) fn draw(&self, context: &mut Context<'_>) -> Outcome {
        let (spec, column) = (context.spec(), self.column);
        let glyphs = (0..)
            .zip(self.glyphs)
            .filter_map(|(slot, glyph)| Some((slot, glyph?)));
        let mut rows = (self.row..)
            .zip(&self.rows)
            .filter(|(_, codes)| !codes.is_empty());
        if !takes_controls(spec) {
            let glyphs = glyphs.map(|(slot, glyph)| Command::Glyph {
                slot,
                rows: glyph.rows(),
            });
            context.send(&glyphs.collect::<Vec<_>>())?;
            return rows.try_for_each(|(row, codes)| write_row(context, column, row, codes));
        }
        let mut controls: Vec<_> = glyphs
            .map(|(slot, glyph)| Control::Glyph { slot, glyph })
            .collect();
        for (row, codes) in rows {
            // Writing the last cell would scroll the screen.
            if (usize::from(column) + codes.len(), usize::from(row) + 1)
                == (spec.size.columns, spec.size.rows)
            {
                controls.push(Control::Scroll(false));
            }
            controls.push(Control::MoveTo { column, row });
            controls.extend(codes.iter().copied().map(Control::Character));
        }
        Ok(context.session.send(&controls)?)
    }
}

/// A CFA533 on 3.3 V gives other bytes each time that it reads its LCD.
pub(super) fn reads_back(context: &mut Context<'_>) -> Result<bool, Failure> {
    Ok(context.spec().has(Code::ReadMemory) && context.memory(0x40)? == context.memory(0x40)?)
}

fn read_row(context: &mut Context<'_>, row: usize) -> Result<Vec<u8>, Failure> {
    let spec = context.spec();
    let mut codes = Vec::new();
    while codes.len() < spec.size.columns {
        codes.extend(context.memory(spec.row_addresses[row] + codes.len() as u8)?);
    }
    codes.truncate(spec.size.columns);
    Ok(codes)
}

/// Early firmware knows only whole lines, so those are sent that way, and a part is merged into its line.
fn write_row(context: &mut Context<'_>, column: u8, row: u8, codes: &[u8]) -> Outcome {
    let text = Command::Text {
        column,
        row,
        codes: codes.into(),
    };
    if !context.spec().has(Code::TopLine) {
        return context.send(&[text]);
    }
    let mut line = [b' '; 16];
    if codes.len() < line.len() {
        if context.session.try_ask(&text)?.is_some() {
            return Ok(());
        }
        line.iter_mut()
            .zip(read_row(context, row.into())?)
            .for_each(|(cell, code)| *cell = code);
    }
    line.iter_mut()
        .skip(column.into())
        .zip(codes)
        .for_each(|(cell, code)| *cell = *code);
    context.send(&[if row == 0 {
        Command::TopLine(line)
    } else {
        Command::BottomLine(line)
    }])
}
