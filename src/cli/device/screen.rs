//! The screen, other than text: clearing it, glyphs, the cursor, and the controller's registers.

use clap::ValueEnum;

use super::plan::{Plan, Planned, needs_feature, on_screen, require};
use super::values::{ValueError, byte, list, within};
use crate::protocol::command::Command;
use crate::protocol::control::Control;
use crate::protocol::model::Spec;
use crate::protocol::screen::{CursorStyle, Glyph};

pub(super) fn clear(spec: &Spec) -> Planned<'static> {
    Plan::in_dialect(spec, [Command::Clear], [Control::Clear])
}

#[derive(clap::Args)]
pub(super) struct DefineGlyph {
    /// 0 to 7
    #[arg(value_parser = |text: &str| within(text, 0..=7, "a slot"))]
    slot: u8,
    /// Up to eight rows from the top, each 0 to 31, or five of `.` and `#`. Where cells are six
    /// pixels wide, also up to 63, or six of them
    #[arg(required = true, num_args = 1..=8, value_name = "ROW", value_parser = pixel_row)]
    rows: Vec<u8>,
}

fn pixel_row(text: &str) -> Result<u8, ValueError> {
    let is_picture = text.chars().all(|pixel| matches!(pixel, '.' | '#'));
    if is_picture && matches!(text.len(), 5 | 6) {
        return Ok(text
            .chars()
            .fold(0, |row, pixel| row << 1 | u8::from(pixel == '#')));
    }
    within(text, 0..=63, "a row that is not five or six of `.` and `#`")
}

impl DefineGlyph {
    pub(super) fn plan(&self, spec: &Spec) -> Planned<'_> {
        let slot = self.slot;
        let rows = std::array::from_fn(|y| self.rows.get(y).copied().unwrap_or(0));
        let glyph = Glyph::with_width(rows, spec.cell_width);
        require(glyph.rows() == rows, || {
            format!(
                "the {}'s cells are {} pixels wide: use rows of 0 to {}",
                spec.label,
                spec.cell_width,
                (1 << spec.cell_width) - 1
            )
        })?;
        Plan::in_dialect(
            spec,
            [Command::Glyph { slot, rows }],
            [Control::Glyph { slot, glyph }],
        )
    }
}

fn style_name(style: CursorStyle) -> &'static str {
    match style {
        CursorStyle::Hidden => "hidden",
        CursorStyle::BlinkingBlock => "blinking-block",
        CursorStyle::Underline => "underline",
        CursorStyle::BlinkingUnderline => "blinking-underline",
        CursorStyle::BlinkingInverse => "blinking-inverse",
    }
}

#[derive(clap::Args)]
#[command(arg_required_else_help = true)]
pub(super) struct Cursor {
    #[arg(value_parser = CursorStyle::ALL.map(style_name), required_unless_present = "column")]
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
        let mut commands = Vec::new();
        let mut controls = Vec::new();
        if let Some((column, row)) = self.column.zip(self.row) {
            on_screen(spec, column.into(), row.into())?;
            commands.push(Command::CursorPosition { column, row });
            controls.push(Control::MoveTo { column, row });
        }
        let is_named = |&style: &CursorStyle| self.style.as_deref() == Some(style_name(style));
        if let Some(style) = CursorStyle::ALL.into_iter().find(is_named) {
            let known = list(spec.cursor_styles.iter().copied().map(style_name));
            let feature = format!("{} cursor: use {known}", style_name(style));
            needs_feature(spec, spec.cursor_styles.contains(&style), &feature)?;
            commands.push(Command::CursorStyle(style));
            controls.push(Control::CursorStyle(style));
        }
        Plan::in_dialect(spec, commands, controls)
    }
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Register {
    Data,
    Control,
    /// Only on a 20x4 module
    Extended,
}

impl Register {
    fn command(self, value: u8) -> Command {
        let register = match self {
            Self::Data => 0,
            Self::Control => 1,
            Self::Extended => 2,
        };
        Command::Controller { register, value }
    }

    /// Control codes number the registers differently.
    fn control(self, value: u8) -> Control {
        let register = match self {
            Self::Control => 0,
            Self::Data => 1,
            Self::Extended => 2,
        };
        Control::Controller { register, value }
    }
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
        if self.register == Register::Extended {
            needs_feature(
                spec,
                spec.size.rows == 4,
                "extended register: use data or control",
            )?;
        }
        let commands: Vec<_> = self
            .bytes
            .iter()
            .map(|&byte| self.register.command(byte))
            .collect();
        let controls: Vec<_> = self
            .bytes
            .iter()
            .map(|&byte| self.register.control(byte))
            .collect();
        Plan::in_dialect(spec, commands, controls)
    }
}
