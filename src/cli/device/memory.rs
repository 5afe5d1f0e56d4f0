//! Reading the LCD's memory, and the subcommand that prints it.
//!
//! What is read may be wrong. `read_back` says when it may be written back.

use serde_json::json;

use super::context::Context;
use super::plan::{Plan, Planned, needs, needs_feature, require};
use super::values::{byte, hex, list};
use crate::cli::{Failure, Outcome};
use crate::protocol::command::{Code, Command};
use crate::protocol::model::Spec;
use crate::protocol::screen::{GLYPH_SLOTS, Glyph};

/// How many bytes one command reads.
pub(super) const CHUNK: usize = 8;
const FIRST_GLYPH_ADDRESS: usize = 0x40;

pub(super) fn is_readable(spec: &Spec) -> bool {
    Command::read_cells(spec, 0, 0).is_some()
}

/// `None` if the model has no such command, or the module refuses it.
pub(super) fn read_chunk(
    context: &mut Context<'_>,
    command: Option<Command>,
) -> Result<Option<[u8; CHUNK]>, Failure> {
    let Some(command) = command else {
        return Ok(None);
    };
    Ok(context
        .session
        .try_ask(&command)?
        .and_then(|reply| reply.memory()))
}

pub(super) fn read_row(context: &mut Context<'_>, row: u8) -> Result<Option<Vec<u8>>, Failure> {
    let spec = context.spec();
    let mut codes = Vec::new();
    while codes.len() < spec.size.columns {
        // The last read overlaps the one before, as some models refuse to read past the row's end.
        let column = codes.len().min(spec.size.columns - CHUNK);
        let Some(chunk) = read_chunk(context, Command::read_cells(spec, column as u8, row))? else {
            return Ok(None);
        };
        codes.truncate(column);
        codes.extend(chunk);
    }
    Ok(Some(codes))
}

pub(super) fn read_rows(context: &mut Context<'_>) -> Result<Option<Vec<Vec<u8>>>, Failure> {
    let mut rows = Vec::new();
    for row in 0..context.spec().size.rows {
        let Some(codes) = read_row(context, row as u8)? else {
            return Ok(None);
        };
        rows.push(codes);
    }
    Ok(Some(rows))
}

pub(super) fn read_glyphs(
    context: &mut Context<'_>,
) -> Result<Option<[Glyph; GLYPH_SLOTS]>, Failure> {
    let spec = context.spec();
    let mut glyphs = [Glyph::BLANK; GLYPH_SLOTS];
    for (slot, glyph) in (0..).zip(&mut glyphs) {
        let Some(rows) = read_chunk(context, Command::read_glyph(spec, slot))? else {
            return Ok(None);
        };
        *glyph = Glyph::with_width(rows, spec.cell_width);
    }
    Ok(Some(glyphs))
}

#[derive(clap::Args)]
pub(super) struct Memory {
    /// Where to read eight bytes: glyphs start at 0x40, and rows at 0x80 [default: all of both]
    #[arg(value_parser = byte)]
    address: Option<u8>,
}

impl Memory {
    pub(super) fn plan(&self, spec: &Spec) -> Planned<'_> {
        if !is_readable(spec) {
            needs(spec, Code::ReadMemory)?;
        }
        let Some(address) = self.address else {
            return Ok(Plan::new(show_all));
        };
        needs_feature(
            spec,
            spec.has(Code::ReadMemory),
            "memory addresses: leave it out",
        )?;
        let command = Command::ReadMemory { address };
        require(command.packet(spec).is_ok(), || {
            let last_column = spec.size.columns as u8 - 1;
            let range = |start: &u8| format!("{start:#x} to {:#x}", start + last_column);
            format!(
                "the {} has no memory at {address:#04x}: use 0x40 to 0x7f, {}",
                spec.label,
                list(spec.row_addresses.iter().map(range))
            )
        })?;
        Ok(Plan::new(move |context| {
            let bytes = read_chunk(context, Some(command))?.ok_or_else(refused)?;
            let line = format!("{address:#x}  {}", hex(&bytes));
            context.show(&json!({ "address": address, "bytes": bytes }), [line])
        }))
    }
}

fn refused() -> Failure {
    Failure::Failed("this module's firmware refuses to read its memory".into())
}

fn show_all(context: &mut Context<'_>) -> Outcome {
    let spec = context.spec();
    let codes = read_rows(context)?.ok_or_else(refused)?;
    let glyphs = read_glyphs(context)?.ok_or_else(refused)?.map(Glyph::rows);
    let label = |address: usize, name: String| {
        if spec.has(Code::ReadMemory) {
            format!("{address:#x}")
        } else {
            name
        }
    };

    let mut lines = Vec::new();
    for (slot, pixels) in glyphs.iter().enumerate() {
        let label = label(FIRST_GLYPH_ADDRESS + CHUNK * slot, format!("glyph {slot}"));
        lines.push(format!("{label}  {}", hex(pixels)));
    }
    let mut rows = Vec::new();
    for (row, codes) in codes.iter().enumerate() {
        let character = |&code: &u8| spec.rom.character(code).unwrap_or('\u{fffd}');
        let text: String = codes.iter().map(character).collect();
        let label = label(spec.row_addresses[row].into(), format!("row {row}  "));
        lines.push(format!("{label}  {}  |{text}|", hex(codes)));
        rows.push(text);
    }
    context.show(
        &json!({ "rows": rows, "codes": codes, "glyphs": glyphs }),
        lines,
    )
}
