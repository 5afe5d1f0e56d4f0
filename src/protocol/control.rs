//! The control codes of the CFA632 and CFA634: typed, and turned into bytes.
//!
//! The module never answers, so there is nothing to decode here.

use std::time::Duration;

use super::model::Spec;
use super::screen::{CursorStyle, GLYPH_SLOTS, Glyph};
use super::units::Percent;

/// Ends any half-sent command, the longest of which takes nine more bytes.
///
/// The datasheet suggests spaces, but 32 is a valid I²C address and an instruction that upsets the LCD
/// controller. 255 is no setting's value, and to the controller only a cursor move.
pub(crate) const RECOVERY: [u8; 9] = [0xff; 9];

/// Starts the commands that reach the EEPROM.
pub(crate) const CONFIGURE: u8 = 9;

const FIRST_GLYPH: u8 = 128;
const BAUDS: [u32; 5] = [2400, 4800, 9600, 19_200, 115_200];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Control {
    /// One cell, coded as in `ScreenContents`: 0 to 7 are the glyph slots, and the rest is the ROM.
    Character(u8),
    Home,
    ShowDisplay(bool),
    CursorStyle(CursorStyle),
    Backspace,
    Configure(Configuration),
    LineFeed,
    DeleteInPlace,
    Clear,
    CarriageReturn,
    Backlight(Percent),
    Contrast(u8),
    MoveTo {
        column: u8,
        row: u8,
    },
    Bar(BarGraph),
    Scroll(bool),
    Wrap(bool),
    Glyph {
        slot: u8,
        glyph: Glyph,
    },
    Reboot,
    Step(Direction),
    /// Register 0 is control, 1 is data and 2 is extended control: not the packet models' numbering.
    Controller {
        register: u8,
        value: u8,
    },
    InformationScreen,
}

/// In the order of their escape sequences.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Direction {
    Up,
    Down,
    Right,
    Left,
}

/// A bar that the module draws by itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct BarGraph {
    /// 0 to 3. The bar overwrites glyph slots `2 * index` and the next.
    pub index: u8,
    /// One bit for each pixel row, the highest on top.
    pub pattern: u8,
    pub first_column: u8,
    pub last_column: u8,
    /// Six to a cell. A negative bar grows from the right.
    pub pixels: i8,
    pub row: u8,
}

impl BarGraph {
    fn fits(self, spec: &Spec) -> bool {
        let cells = (self.first_column..=self.last_column).count();
        self.index < 4
            && cells > 0
            && spec.is_on_screen(self.last_column, self.row)
            && usize::from(self.pixels.unsigned_abs()) <= cells * spec.cell_width
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Configuration {
    BootDuration(BootDuration),
    /// The saved screen at power-on, rather than the maker's.
    UserBootScreen(bool),
    Interface(Interface),
    Baud(u32),
    I2cAddress(u8),
    Save,
    Recall,
}

/// How long the power-on screen stays.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BootDuration {
    Forever,
    UntilInput,
    FiveSeconds,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Interface {
    Usb,
    Rs232,
    Spi,
    I2c,
    Logic,
    InvertedLogic,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the module does not accept these values: {0:?}")]
pub(crate) struct OutOfRange(pub Control);

impl Control {
    /// Whether a cell's code would be taken for a command or a glyph, and must go straight to the controller.
    pub(crate) fn is_escaped(code: u8) -> bool {
        matches!(code, 8..32 | FIRST_GLYPH..136)
    }

    /// Appends the bytes, or nothing if a value is out of the model's range.
    pub(crate) fn encode_for(self, spec: &Spec, out: &mut Vec<u8>) -> Result<(), OutOfRange> {
        match self {
            Self::Character(code) if usize::from(code) < GLYPH_SLOTS => {
                out.push(FIRST_GLYPH + code)
            }
            Self::Character(code) if Self::is_escaped(code) => out.extend([30, 1, code]),
            Self::Character(code) => out.push(code),
            Self::Home => out.push(1),
            Self::ShowDisplay(shown) => out.push(if shown { 3 } else { 2 }),
            Self::CursorStyle(CursorStyle::Hidden) => out.push(4),
            Self::CursorStyle(CursorStyle::Underline) => out.push(5),
            Self::CursorStyle(CursorStyle::BlinkingBlock) => out.push(6),
            Self::Backspace => out.push(8),
            Self::Configure(setting) => {
                let parameters = setting.parameters().ok_or(OutOfRange(self))?;
                out.push(CONFIGURE);
                out.extend(parameters);
            }
            Self::LineFeed => out.push(10),
            Self::DeleteInPlace => out.push(11),
            Self::Clear => out.push(12),
            Self::CarriageReturn => out.push(13),
            Self::Backlight(level) => out.extend([14, level.get()]),
            Self::Contrast(level) if level <= spec.contrast.max => out.extend([15, level]),
            Self::MoveTo { column, row } if spec.is_on_screen(column, row) => {
                out.extend([17, column, row])
            }
            Self::Bar(bar) if bar.fits(spec) => out.extend([
                18,
                bar.index,
                bar.pattern,
                bar.first_column,
                bar.last_column,
                bar.pixels.cast_unsigned(),
                bar.row,
            ]),
            Self::Scroll(on) => out.push(if on { 19 } else { 20 }),
            Self::Wrap(on) => out.push(if on { 23 } else { 24 }),
            Self::Glyph { slot, glyph } if usize::from(slot) < GLYPH_SLOTS => {
                out.extend([25, slot].into_iter().chain(glyph.rows()));
            }
            Self::Reboot => out.extend([26, 26]),
            Self::Step(direction) => out.extend([27, b'[', b'A' + direction as u8]),
            Self::Controller {
                register: register @ 0..=2,
                value,
            } => out.extend([30, register, value]),
            Self::InformationScreen => out.push(31),
            _ => return Err(OutOfRange(self)),
        }
        Ok(())
    }

    /// How long to send nothing afterwards. The datasheet gives no figures, so these are generous.
    pub(crate) fn execution_time(self) -> Duration {
        Duration::from_millis(match self {
            Self::Reboot => 3000,
            Self::Configure(_) => 1000,
            _ => 0,
        })
    }
}

impl Configuration {
    /// The bytes after `CONFIGURE`, or `None` for a value that the module lacks.
    fn parameters(self) -> Option<Vec<u8>> {
        Some(match self {
            Self::BootDuration(duration) => vec![0, duration as u8],
            Self::UserBootScreen(user) => vec![1, user.into()],
            Self::Interface(interface) => vec![2, interface as u8],
            Self::Baud(baud) => vec![3, BAUDS.iter().position(|&known| known == baud)? as u8],
            Self::I2cAddress(address @ 0..=127) => vec![4, address],
            Self::I2cAddress(_) => return None,
            Self::Save => vec![5],
            Self::Recall => vec![6],
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocol::model::{CFA632, CFA634};

    fn bytes(control: Control) -> Option<Vec<u8>> {
        let mut out = Vec::new();
        control.encode_for(&CFA634, &mut out).ok().map(|()| out)
    }

    #[test]
    fn no_character_can_become_a_command() {
        for code in 0..=255 {
            match bytes(Control::Character(code)).unwrap()[..] {
                [30, 1, escaped] => assert_eq!(escaped, code),
                [glyph @ 128..136] => assert_eq!(glyph - 128, code),
                [plain @ 32..=255] => assert_eq!(plain, code),
                ref other => panic!("{code} became {other:?}"),
            }
        }
    }

    #[test]
    fn a_bar_from_the_right_has_a_negative_length() {
        let bar = BarGraph {
            index: 0,
            pattern: 15,
            first_column: 0,
            last_column: 14,
            pixels: -20,
            row: 1,
        };
        assert_eq!(
            bytes(Control::Bar(bar)).unwrap(),
            [18, 0, 15, 0, 14, 236, 1]
        );
        assert_eq!(
            bytes(Control::Bar(BarGraph {
                last_column: 2,
                ..bar
            })),
            None
        );
    }

    #[test]
    fn values_the_module_lacks_are_never_encoded() {
        assert_eq!(
            bytes(Control::Configure(Configuration::Baud(9600))).unwrap(),
            [9, 3, 2]
        );
        assert_eq!(bytes(Control::Configure(Configuration::Baud(38_400))), None);
        assert_eq!(
            bytes(Control::MoveTo { column: 19, row: 3 }).unwrap(),
            [17, 19, 3]
        );
        assert_eq!(bytes(Control::MoveTo { column: 20, row: 0 }), None);
        assert_eq!(bytes(Control::Contrast(101)), None);
        for (column, row) in [(16, 0), (0, 2)] {
            let control = Control::MoveTo { column, row };
            assert!(control.encode_for(&CFA632, &mut Vec::new()).is_err());
        }
    }
}
