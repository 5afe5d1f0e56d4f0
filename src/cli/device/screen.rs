//! The screen, other than text: clearing, glyphs, the cursor, and the controller's memory and registers.

use clap::ValueEnum;
use serde_json::json;

use super::plan::{Plan, Planned, needs, needs_feature, on_screen, require, takes_controls};
use super::text::Patch;
use super::values::{byte, hex, list, within};
use crate::protocol::command::{Code, Command};
use crate::protocol::control::Control;
use crate::protocol::model::Spec;
use crate::protocol::screen::{CursorStyle, Glyph};

/// The same things in both dialects, of which the model's own is sent.
pub(super) fn either(
    spec: &Spec,
    pairs: impl IntoIterator<Item = (Command, Control)>,
) -> Planned<'static> {
    let (commands, controls) = pairs.into_iter().unzip();
    if takes_controls(spec) {
        Plan::controls(controls)
    } else {
        Plan::commands(spec, commands)
    }
}

pub(super) fn clear(spec: &Spec) -> Planned<'static> {
    either(spec, [(Command::Clear, Control::Clear)])
}

#[derive(clap::Args)]
pub(super) struct DefineGlyph {
    /// 0 to 7
    #[arg(value_parser = |text: &str| within(text, 0..=7, "a slot"))]
    slot: u8,
    /// Up to eight rows from the top, each 0 to 31, or five of `.` and `#`
    #[arg(required = true, num_args = 1..=8, value_name = "ROW", value_parser = pixel_row)]
    rows: Vec<u8>,
}

fn pixel_row(text: &str) -> Result<u8, String> {
    if text.len() == Glyph::WIDTH && text.chars().all(|pixel| matches!(pixel, '.' | '#')) {
        return Ok(text
            .chars()
            .fold(0, |row, pixel| row << 1 | u8::from(pixel == '#')));
    }
    within(text, 0..=31, "a row is five of `.` and `#`, or")
}

impl DefineGlyph {
    pub(super) fn plan(&self, spec: &Spec) -> Planned<'_> {
        let (slot, rows) = (
            self.slot,
            std::array::from_fn(|y| self.rows.get(y).copied().unwrap_or(0)),
        );
        either(
            spec,
            [(
                Command::Glyph { slot, rows },
                Control::Glyph {
                    slot,
                    glyph: Glyph::new(rows),
                },
            )],
        )
    }
}

const STYLES: [&str; 5] = [
    "hidden",
    "blinking-block",
    "underline",
    "blinking-underline",
    "blinking-inverse",
];

#[derive(clap::Args)]
#[command(arg_required_else_help = true)]
pub(super) struct Cursor {
    #[arg(value_parser = STYLES, required_unless_present = "column")]
    style: Option<String>,
    /// Counted from 0
    #[arg(long, requires = "row")]
    column: Option<u8>,
    /// Counted from 0
    #[arg(long, requires = "column")]
    row: Option<u8>,
}

impl Cursor {
    pub(super) fn plan(&self, spec: &Spec) -> Planned<'_> {
        let mut pairs = Vec::new();
        if let Some((column, row)) = self.column.zip(self.row) {
            on_screen(spec, column.into(), row.into())?;
            pairs.push((
                Command::CursorPosition { column, row },
                Control::MoveTo { column, row },
            ));
        }
        let name = |style: CursorStyle| STYLES[style as usize];
        if let Some(style) = CursorStyle::ALL
            .into_iter()
            .find(|&style| self.style.as_deref() == Some(name(style)))
        {
            let known = list(spec.cursor_styles.iter().copied().map(name));
            needs_feature(
                spec,
                spec.cursor_styles.contains(&style),
                &format!("{} cursor: use {known}", name(style)),
            )?;
            pairs.push((Command::CursorStyle(style), Control::CursorStyle(style)));
        }
        either(spec, pairs)
    }
}

#[derive(clap::Args)]
pub(super) struct Memory {
    /// Where to read eight bytes: glyphs start at 0x40, and rows at 0x80 [default: all of both]
    #[arg(value_parser = byte)]
    address: Option<u8>,
}

impl Memory {
    pub(super) fn plan(&self, spec: &'static Spec) -> Planned<'_> {
        needs(spec, Code::ReadMemory)?;
        if let Some(address) = self.address {
            require(Command::ReadMemory { address }.packet(spec).is_ok(), || {
                let last = spec.size.columns as u8 - 1;
                let rows = spec
                    .row_addresses
                    .iter()
                    .map(|start| format!("{start:#x} to {:#x}", start + last));
                format!(
                    "the {} has no memory at {address:#04x}: use 0x40 to 0x7f, {}",
                    spec.label,
                    list(rows)
                )
            })?;
            return Ok(Plan::new(move |context| {
                let bytes = context.memory(address)?;
                context.show(
                    &json!({ "address": address, "bytes": bytes }),
                    [format!("{address:#x}  {}", hex(&bytes))],
                )
            }));
        }
        Ok(Plan::new(move |context| {
            let Patch {
                rows: codes,
                glyphs,
                ..
            } = Patch::read(context)?;
            let glyphs = glyphs.map(|glyph| glyph.unwrap_or_default().rows());
            let character = |&code: &u8| spec.rom.character(code).unwrap_or('\u{fffd}');
            let rows: Vec<String> = codes
                .iter()
                .map(|codes| codes.iter().map(character).collect())
                .collect();
            let glyph_lines = (0..)
                .zip(&glyphs)
                .map(|(slot, rows)| format!("{:#x}  {}", 0x40 + 8 * slot, hex(rows)));
            let row_lines = (spec.row_addresses.iter().zip(&codes).zip(&rows))
                .map(|((address, codes), text)| format!("{address:#x}  {}  |{text}|", hex(codes)));
            context.show(
                &json!({ "rows": rows, "codes": codes, "glyphs": glyphs }),
                glyph_lines.chain(row_lines),
            )
        }))
    }
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Register {
    Data,
    Control,
    /// Only on a 20x4 module
    Extended,
}

#[derive(clap::Args)]
pub(super) struct Controller {
    register: Register,
    /// A wrong one can garble the screen until `reboot`
    #[arg(required = true, value_name = "BYTE", value_parser = byte)]
    bytes: Vec<u8>,
}

impl Controller {
    pub(super) fn plan(&self, spec: &Spec) -> Planned<'_> {
        let has = self.register != Register::Extended || spec.size.rows == 4;
        needs_feature(spec, has, "extended register: use data or control")?;
        let (in_packets, in_controls) = match self.register {
            Register::Data => (0, 1),
            Register::Control => (1, 0),
            Register::Extended => (2, 2),
        };
        let pair = |&value: &u8| {
            (
                Command::Controller {
                    register: in_packets,
                    value,
                },
                Control::Controller {
                    register: in_controls,
                    value,
                },
            )
        };
        either(spec, self.bytes.iter().map(pair))
    }
}
