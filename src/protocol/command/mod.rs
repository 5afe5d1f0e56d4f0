//! The commands of the packet models, as typed values.
//!
//! `decode.rs` says what each model accepts. `Command::packet` checks against it, so it cannot build a
//! packet that the model would refuse.

mod decode;
mod encode;
#[cfg(test)]
mod tests;

use std::time::Duration;

pub(crate) use super::code::Code;
use super::keys::KeySet;
use super::model::{Firmware, Spec};
use super::packet::{Kind, Packet};
use super::screen::{CursorStyle, GLYPH_SLOTS};
use super::units::{FANS, FanSet, Percent};

/// The GPIO pin that presses the host's power button.
pub(crate) const HOST_POWER_PIN: u8 = 2;
/// The GPIO pin that presses the host's reset button.
pub(crate) const HOST_RESET_PIN: u8 = 3;

/// The rates that command 33 can set, in the order of its data byte.
const BAUDS: [u32; 2] = [19_200, 115_200];
/// Where command 10 finds the first custom glyph.
const GLYPH_MEMORY: u8 = 0x40;
/// How many bytes command 10 reads.
const MEMORY_CHUNK: u8 = 8;
/// How many bytes of user flash every model has.
const USER_FLASH: u8 = 16;

/// What command 5 does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PowerAction {
    RebootModule,
    ResetHost,
    PowerOffHost,
}

impl PowerAction {
    /// The three bytes that ask for it.
    fn data(self, spec: &Spec) -> [u8; 3] {
        match self {
            // On a CFA835, the other models' bytes only reload the boot state.
            Self::RebootModule if spec.firmware == Firmware::Cfa835 => [8, 25, 48],
            Self::RebootModule => [8, 18, 99],
            Self::ResetHost => [12, 28, 97],
            Self::PowerOffHost => [3, 11, 95],
        }
    }
}

/// A reading that the module keeps drawing by itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct LiveItem {
    pub source: LiveSource,
    pub index: u8,
    pub digits: u8,
    pub column: u8,
    pub row: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LiveSource {
    Fan { pulses_per_revolution: u8 },
    Temperature { fahrenheit: bool },
}

/// The first byte of command 28.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct AtxFunctions(pub u8);

impl AtxFunctions {
    pub(crate) const AUTO_POLARITY: u8 = 0x01;
    pub(crate) const RESET_INVERT: u8 = 0x02;
    pub(crate) const POWER_INVERT: u8 = 0x04;
    pub(crate) const LCD_OFF_WITH_HOST: u8 = 0x10;
    pub(crate) const KEYPAD_RESET: u8 = 0x20;
    pub(crate) const KEYPAD_POWER_ON: u8 = 0x40;
    pub(crate) const KEYPAD_POWER_OFF: u8 = 0x80;

    pub(crate) fn has(self, bit: u8) -> bool {
        self.0 & bit != 0
    }
}

/// The third byte of command 34.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct GpioMode {
    /// Under the user's control, rather than serving ATX or 1-Wire.
    pub user: bool,
    /// 0 to 7; 6 is reserved.
    pub drive: u8,
}

impl GpioMode {
    /// The mode that a pin is shipped in. ATX and 1-Wire work only while their pins are in it.
    pub(crate) fn factory(pin: u8) -> Self {
        let drive = match pin {
            0 => 5,
            1 => 3,
            HOST_POWER_PIN | HOST_RESET_PIN => 2,
            4 => 7,
            _ => 1,
        };
        Self { user: false, drive }
    }

    pub(crate) fn from_bits(bits: u8) -> Option<Self> {
        let mode = Self {
            user: bits & 8 != 0,
            drive: bits & 7,
        };
        (bits < 16 && mode.drive != 6).then_some(mode)
    }

    pub(crate) fn bits(self) -> u8 {
        u8::from(self.user) << 3 | self.drive
    }
}

/// A setting that a CFA835 gives when its command is sent with no data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Setting {
    Contrast,
    Backlight,
    KeyReporting,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Command {
    Ping(Vec<u8>),
    Version,
    WriteFlash([u8; 16]),
    ReadFlash,
    StoreBootState,
    Power(PowerAction),
    Clear,
    TopLine([u8; 16]),
    BottomLine([u8; 16]),
    Glyph {
        slot: u8,
        rows: [u8; 8],
    },
    ReadMemory {
        address: u8,
    },
    /// Command 9 with only a slot, on a CFA835.
    ReadGlyph {
        slot: u8,
    },
    /// Command 32 on a CFA835.
    ReadText {
        column: u8,
        row: u8,
        count: u8,
    },
    ReadSetting(Setting),
    /// Command 32 on a CFA631: a symbol from 0 to 9 for the upper left, upper right, lower left and
    /// lower right key. `None` turns the legends off.
    KeyLegends(Option<[u8; 4]>),
    CursorPosition {
        column: u8,
        row: u8,
    },
    CursorStyle(CursorStyle),
    Contrast(u8),
    /// The CFA533's two-byte form, 0 to 200.
    FineContrast(u8),
    Backlight {
        lcd: Percent,
        keypad: Option<Percent>,
    },
    ReadTemperature {
        index: u8,
    },
    FanReporting(FanSet),
    FanPower([Percent; FANS]),
    ReadDowId {
        index: u8,
    },
    /// One bit for each probe index.
    TemperatureReporting(u32),
    /// Index 32 skips the address phase.
    DowTransaction {
        index: u8,
        read: u8,
        write: Vec<u8>,
    },
    LiveSlot {
        slot: u8,
        item: Option<LiveItem>,
    },
    /// Register 0 is data, 1 is control, and 2 is the extended control register of a 20x4 controller.
    Controller {
        register: u8,
        value: u8,
    },
    KeyReporting {
        press: KeySet,
        release: KeySet,
    },
    /// Command 23 over I²C.
    KeyReadyFlag(bool),
    PollKeys,
    FanFailSafe {
        fans: FanSet,
        eighths: u8,
    },
    FanGlitchFilter([u8; FANS]),
    ReadFans,
    /// `pulse` is in 1/32 s. `sense_on_power_header` can only be sent along with it.
    Atx {
        functions: AtxFunctions,
        pulse: Option<u8>,
        sense_on_power_header: Option<bool>,
    },
    /// Zero disarms it.
    Watchdog {
        seconds: u8,
    },
    ReadStatus,
    Text {
        column: u8,
        row: u8,
        codes: Vec<u8>,
    },
    Baud(u32),
    /// Command 33 over I²C.
    I2cAddress(u8),
    SetGpio {
        pin: u8,
        level: Percent,
        mode: Option<GpioMode>,
    },
    ReadGpio {
        pin: u8,
    },
}

/// Why a model would answer a command with an error.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Refusal {
    #[error("command {0} is not documented for any model")]
    Unknown(u8),
    #[error("the {model} has no command {} ({})", *.code as u8, .code.name())]
    Lacks { model: &'static str, code: Code },
    #[error("the {model} does not accept these values for command {} ({})", *.code as u8, .code.name())]
    Values { model: &'static str, code: Code },
}

impl Command {
    /// The command that reads eight cells of a row back, if the model has one.
    pub(crate) fn read_cells(spec: &Spec, column: u8, row: u8) -> Option<Self> {
        if !spec.is_on_screen(column, row) {
            None
        } else if spec.firmware == Firmware::Cfa835 {
            let count = MEMORY_CHUNK;
            Some(Self::ReadText { column, row, count })
        } else if spec.has(Code::ReadMemory) {
            let address = spec.row_addresses[usize::from(row)] + column;
            Some(Self::ReadMemory { address })
        } else {
            None
        }
    }

    /// The command that reads a custom glyph back, if the model has one.
    pub(crate) fn read_glyph(spec: &Spec, slot: u8) -> Option<Self> {
        if usize::from(slot) >= GLYPH_SLOTS {
            None
        } else if spec.firmware == Firmware::Cfa835 {
            Some(Self::ReadGlyph { slot })
        } else if spec.has(Code::ReadMemory) {
            let address = GLYPH_MEMORY + slot * MEMORY_CHUNK;
            Some(Self::ReadMemory { address })
        } else {
            None
        }
    }

    /// The packet, if `spec` accepts the command.
    pub(crate) fn packet(&self, spec: &Spec) -> Result<Packet, Refusal> {
        let code = self.code();
        let refusal = Refusal::Values {
            model: spec.label,
            code,
        };
        let packet = Packet::new(Kind::Command, code as u8, &self.data(spec)).ok_or(refusal)?;
        // The comparison catches bytes that mean something else on this model.
        if Self::decode(&packet, spec)? == *self {
            Ok(packet)
        } else {
            Err(refusal)
        }
    }

    /// Whether sending it twice does no more than sending it once.
    pub(crate) fn may_repeat(&self) -> bool {
        !matches!(
            self.code(),
            Code::WriteFlash
                | Code::StoreBootState
                | Code::Power
                | Code::DowTransaction
                | Code::Controller
                | Code::PollKeys
                | Code::Link
                | Code::ReadGpio
        )
    }

    /// How long an I²C module needs before its reply can be read.
    pub(crate) fn execution_time(&self) -> Duration {
        Duration::from_millis(match self {
            Self::WriteFlash(_) => 25,
            Self::StoreBootState | Self::Backlight { .. } | Self::DowTransaction { .. } => 50,
            Self::Power(PowerAction::RebootModule) => 500,
            _ => 5,
        })
    }
}
