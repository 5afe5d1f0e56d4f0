//! `device text`.

use super::context::Context;
use super::patch::{Patch, check_fits};
use super::plan::{Plan, Planned, on_screen};
use super::values::hex_bytes;
use super::{memory, read_back};
use crate::cli::Outcome;
use crate::protocol::command::{Code, Command};
use crate::protocol::model::Spec;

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
        let mut patch = Patch::default();
        if self.codes {
            for line in &self.lines {
                patch.rows.push(hex_bytes(line)?.0);
            }
        } else {
            patch = Patch::of_text(&self.lines, spec)?;
        }
        patch.column = self.column.unwrap_or(0);
        patch.row = self.row;
        for (row, codes) in (usize::from(self.row)..).zip(&patch.rows) {
            on_screen(spec, patch.column.into(), row)?;
            check_fits(codes.len(), spec.size.columns - usize::from(patch.column))?;
        }
        if self.column.is_none() {
            patch.fill_rows(spec);
        } else if spec.has(Code::TopLine) {
            return Ok(Plan::new(move |context| {
                draw_on_any_firmware(context, &patch)
            }));
        }
        Ok(Plan::new(move |context| patch.draw(context)))
    }
}

fn draw_on_any_firmware(context: &mut Context<'_>, patch: &Patch) -> Outcome {
    let glyphs = Patch {
        glyphs: patch.glyphs,
        ..Patch::default()
    };
    glyphs.draw(context)?;
    for (row, codes) in patch.numbered_rows() {
        write_part_of_row(context, patch.column, row, codes)?;
    }
    Ok(())
}

/// Early firmware writes only whole rows, so the part is merged into what the row holds.
fn write_part_of_row(context: &mut Context<'_>, column: u8, row: u8, codes: &[u8]) -> Outcome {
    let part = Command::Text {
        column,
        row,
        codes: codes.into(),
    };
    if context.session.try_ask(&part)?.is_some() {
        return Ok(());
    }
    let mut whole = vec![b' '; context.spec().size.columns];
    match memory::read_row(context, row)? {
        Some(found) if read_back::prove_rows(context, row, std::slice::from_ref(&found))? => {
            whole = found;
        }
        _ => context.user.tell(&format!(
            "The rest of row {row} was cleared: this module writes only whole rows, and does not \
             read them back correctly."
        )),
    }
    whole[usize::from(column)..][..codes.len()].copy_from_slice(codes);
    let patch = Patch {
        row,
        rows: vec![whole],
        ..Patch::default()
    };
    patch.draw(context)
}
