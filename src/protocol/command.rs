//! The commands of the packet models: typed, and turned into packets and back.
//!
//! `Command::decode` is also the judge of what a model accepts, so `packet` cannot build what it would refuse.

use std::time::Duration;

use super::keys::KeySet;
use super::model::{Dialect, Spec};
use super::packet::{Kind, Packet};
use super::screen::{CursorStyle, GLYPH_SLOTS};
use super::units::{FANS, FanSet, MAX_PROBES, Percent};

macro_rules! codes {
    ($($number:literal $variant:ident $name:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Code { $($variant = $number,)* }

        impl Code {
            pub(crate) const ALL: &[Self] = &[$(Self::$variant,)*];

            pub(crate) fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }
        }
    };
}

codes! {
    0 Ping "ping",
    1 Version "read version",
    2 WriteFlash "write user flash",
    3 ReadFlash "read user flash",
    4 StoreBootState "store boot state",
    5 Power "reboot module, reset or power off host",
    6 Clear "clear",
    7 TopLine "set top line",
    8 BottomLine "set bottom line",
    9 Glyph "define glyph",
    10 ReadMemory "read LCD memory",
    11 CursorPosition "move cursor",
    12 CursorStyle "cursor style",
    13 Contrast "contrast",
    14 Backlight "backlight",
    15 ReadTemperature "read temperature",
    16 FanReporting "fan reports",
    17 FanPower "fan power",
    18 ReadDowId "read 1-Wire id",
    19 TemperatureReporting "temperature reports",
    20 DowTransaction "1-Wire transaction",
    21 LiveSlot "live display slot",
    22 Controller "raw controller access",
    23 KeyReporting "key reports, or key-ready flag",
    24 PollKeys "poll keys",
    25 FanFailSafe "fan fail-safe",
    26 FanGlitchFilter "tachometer glitch filter",
    27 ReadFans "read fan power",
    28 Atx "ATX set-up",
    29 Watchdog "watchdog",
    30 ReadStatus "read status",
    31 Text "write text",
    33 Link "baud rate, or I²C address",
    34 SetGpio "set GPIO or LED",
    35 ReadGpio "read GPIO",
}

impl Code {
    pub(crate) fn from_number(number: u8) -> Option<Self> {
        Self::ALL.iter().copied().find(|&code| code as u8 == number)
    }
}

/// What command 5 does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PowerAction {
    RebootModule,
    ResetHost,
    PowerOffHost,
}

impl PowerAction {
    fn magic(self) -> [u8; 3] {
        match self {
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
    pub(crate) fn from_bits(bits: u8) -> Option<Self> {
        (bits < 16 && bits & 7 != 6).then_some(Self {
            user: bits & 8 != 0,
            drive: bits & 7,
        })
    }

    pub(crate) fn bits(self) -> u8 {
        u8::from(self.user) << 3 | self.drive
    }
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

const BAUDS: [u32; 2] = [19_200, 115_200];

impl Command {
    pub(crate) fn code(&self) -> Code {
        self.parts().0
    }

    /// The packet, if `spec` accepts the command.
    pub(crate) fn packet(&self, spec: &Spec) -> Result<Packet, Refusal> {
        let (code, data) = self.parts();
        let refusal = Refusal::Values {
            model: spec.label,
            code,
        };
        let packet = Packet::new(Kind::Command, code as u8, &data).ok_or(refusal)?;
        // The comparison catches codes that mean something else on this variant.
        if Self::decode(&packet, spec)? == *self {
            Ok(packet)
        } else {
            Err(refusal)
        }
    }

    /// Whether sending it twice does no more than sending it once.
    pub(crate) fn may_repeat(&self) -> bool {
        use Code::*;
        !matches!(
            self.code(),
            WriteFlash
                | StoreBootState
                | Power
                | DowTransaction
                | Controller
                | PollKeys
                | Link
                | ReadGpio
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

    fn parts(&self) -> (Code, Vec<u8>) {
        let joined = |head: &[u8], tail: &[u8]| [head, tail].concat();
        match *self {
            Self::Ping(ref data) => (Code::Ping, data.clone()),
            Self::Version => (Code::Version, vec![]),
            Self::WriteFlash(data) => (Code::WriteFlash, data.into()),
            Self::ReadFlash => (Code::ReadFlash, vec![]),
            Self::StoreBootState => (Code::StoreBootState, vec![]),
            Self::Power(action) => (Code::Power, action.magic().into()),
            Self::Clear => (Code::Clear, vec![]),
            Self::TopLine(codes) => (Code::TopLine, codes.into()),
            Self::BottomLine(codes) => (Code::BottomLine, codes.into()),
            Self::Glyph { slot, rows } => (Code::Glyph, joined(&[slot], &rows)),
            Self::ReadMemory { address } => (Code::ReadMemory, vec![address]),
            Self::CursorPosition { column, row } => (Code::CursorPosition, vec![column, row]),
            Self::CursorStyle(style) => (Code::CursorStyle, vec![style as u8]),
            Self::Contrast(level) => (Code::Contrast, vec![level]),
            Self::FineContrast(level) => (Code::Contrast, vec![level / 4, level]),
            Self::Backlight { lcd, keypad } => (
                Code::Backlight,
                joined(&[lcd.get()], keypad.map(Percent::get).as_slice()),
            ),
            Self::ReadTemperature { index } => (Code::ReadTemperature, vec![index]),
            Self::FanReporting(fans) => (Code::FanReporting, vec![fans.bits()]),
            Self::FanPower(power) => (Code::FanPower, power.map(Percent::get).into()),
            Self::ReadDowId { index } => (Code::ReadDowId, vec![index]),
            Self::TemperatureReporting(mask) => {
                (Code::TemperatureReporting, mask.to_le_bytes().into())
            }
            Self::DowTransaction {
                index,
                read,
                ref write,
            } => (Code::DowTransaction, joined(&[index, read], write)),
            Self::LiveSlot { slot, item: None } => (Code::LiveSlot, vec![slot, 0]),
            Self::LiveSlot {
                slot,
                item:
                    Some(LiveItem {
                        source,
                        index,
                        digits,
                        column,
                        row,
                    }),
            } => {
                let (kind, detail) = match source {
                    LiveSource::Fan {
                        pulses_per_revolution,
                    } => (1, pulses_per_revolution),
                    LiveSource::Temperature { fahrenheit } => (2, u8::from(fahrenheit)),
                };
                (
                    Code::LiveSlot,
                    vec![slot, kind, index, digits, column, row, detail],
                )
            }
            Self::Controller { register, value } => (Code::Controller, vec![register, value]),
            Self::KeyReporting { press, release } => {
                (Code::KeyReporting, vec![press.bits(), release.bits()])
            }
            Self::KeyReadyFlag(on) => (Code::KeyReporting, vec![u8::from(on)]),
            Self::PollKeys => (Code::PollKeys, vec![]),
            Self::FanFailSafe { fans, eighths } => (Code::FanFailSafe, vec![fans.bits(), eighths]),
            Self::FanGlitchFilter(delays) => (Code::FanGlitchFilter, delays.into()),
            Self::ReadFans => (Code::ReadFans, vec![]),
            Self::Atx {
                functions,
                pulse,
                sense_on_power_header,
            } => {
                let bytes = [
                    Some(functions.0),
                    pulse,
                    sense_on_power_header.map(u8::from),
                ];
                (Code::Atx, bytes.into_iter().flatten().collect())
            }
            Self::Watchdog { seconds } => (Code::Watchdog, vec![seconds]),
            Self::ReadStatus => (Code::ReadStatus, vec![]),
            Self::Text {
                column,
                row,
                ref codes,
            } => (Code::Text, joined(&[column, row], codes)),
            Self::Baud(baud) => (Code::Link, vec![u8::from(baud == BAUDS[1])]),
            Self::I2cAddress(address) => (Code::Link, vec![address]),
            Self::SetGpio { pin, level, mode } => (
                Code::SetGpio,
                joined(&[pin, level.get()], mode.map(GpioMode::bits).as_slice()),
            ),
            Self::ReadGpio { pin } => (Code::ReadGpio, vec![pin]),
        }
    }

    /// What `packet` asks of this model, or why the model refuses it.
    pub(crate) fn decode(packet: &Packet, spec: &Spec) -> Result<Self, Refusal> {
        let code = Code::from_number(packet.code()).ok_or(Refusal::Unknown(packet.code()))?;
        if !spec.has(code) {
            return Err(Refusal::Lacks {
                model: spec.label,
                code,
            });
        }
        Self::from_data(code, packet.data(), spec).ok_or(Refusal::Values {
            model: spec.label,
            code,
        })
    }

    fn from_data(code: Code, data: &[u8], spec: &Spec) -> Option<Self> {
        let polled = spec.dialect == Dialect::PolledPackets;
        let on_screen = |column: u8, row: u8| {
            usize::from(column) < spec.size.columns && usize::from(row) < spec.size.rows
        };
        Some(match (code, data) {
            _ if data.len() > spec.max_data => return None,
            (Code::Ping, _) if data.len() <= 16 => Self::Ping(data.into()),
            (Code::Version, []) => Self::Version,
            (Code::WriteFlash, _) => Self::WriteFlash(data.try_into().ok()?),
            (Code::ReadFlash, []) => Self::ReadFlash,
            (Code::StoreBootState, []) => Self::StoreBootState,
            (Code::Power, _) => Self::Power(
                [
                    PowerAction::RebootModule,
                    PowerAction::ResetHost,
                    PowerAction::PowerOffHost,
                ]
                .into_iter()
                .take(if spec.has_atx() { 3 } else { 1 })
                .find(|action| action.magic() == data)?,
            ),
            (Code::Clear, []) => Self::Clear,
            (Code::TopLine, _) => Self::TopLine(data.try_into().ok()?),
            (Code::BottomLine, _) => Self::BottomLine(data.try_into().ok()?),
            (Code::Glyph, &[slot, ref rows @ ..]) if usize::from(slot) < GLYPH_SLOTS => {
                // The CFA635 blinks rows that have bit 7, and the I²C module has no sixth column.
                let allowed = if polled {
                    0x1f
                } else {
                    0x3f | u8::from(spec.leds) << 7
                };
                Self::Glyph {
                    slot,
                    rows: rows
                        .try_into()
                        .ok()
                        .filter(|_| rows.iter().all(|row| row & !allowed == 0))?,
                }
            }
            (Code::ReadMemory, &[address]) => {
                let in_row = |&start: &u8| {
                    address >= start && usize::from(address - start) < spec.size.columns
                };
                let valid =
                    (0x40..0x80).contains(&address) || spec.row_addresses.iter().any(in_row);
                valid.then_some(Self::ReadMemory { address })?
            }
            (Code::CursorPosition, &[column, row]) if on_screen(column, row) => {
                Self::CursorPosition { column, row }
            }
            (Code::CursorStyle, &[style]) => {
                Self::CursorStyle(*spec.cursor_styles.get(usize::from(style))?)
            }
            (Code::Contrast, &[level])
                if level <= spec.contrast.max || (spec.enhanced && level <= 200) =>
            {
                Self::Contrast(level)
            }
            // The first byte is ignored, and only the I²C datasheet leaves 255 out of its range.
            (Code::Contrast, &[first, level @ 0..=200])
                if spec.enhanced && (first < 255 || !polled) =>
            {
                Self::FineContrast(level)
            }
            (Code::Backlight, &[lcd]) => Self::Backlight {
                lcd: Percent::new(lcd)?,
                keypad: None,
            },
            (Code::Backlight, &[lcd, keypad]) if spec.enhanced => Self::Backlight {
                lcd: Percent::new(lcd)?,
                keypad: Some(Percent::new(keypad)?),
            },
            (Code::ReadTemperature, &[index @ 0..MAX_PROBES]) => Self::ReadTemperature { index },
            (Code::FanReporting, &[fans]) => Self::FanReporting(FanSet::from_bits(fans)?),
            (Code::FanPower, &[a, b, c, d]) => Self::FanPower([
                Percent::new(a)?,
                Percent::new(b)?,
                Percent::new(c)?,
                Percent::new(d)?,
            ]),
            (Code::ReadDowId, &[index @ 0..MAX_PROBES]) => Self::ReadDowId { index },
            (Code::TemperatureReporting, _) => {
                Self::TemperatureReporting(u32::from_le_bytes(data.try_into().ok()?))
            }
            (Code::DowTransaction, &[index @ 0..=MAX_PROBES, read @ 0..=14, ref write @ ..])
                if write.len() <= 14 =>
            {
                Self::DowTransaction {
                    index,
                    read,
                    write: write.into(),
                }
            }
            (Code::LiveSlot, &[slot, 0]) if slot < spec.live_slots => {
                Self::LiveSlot { slot, item: None }
            }
            (Code::LiveSlot, &[slot, kind, index, digits, column, row, detail])
                if slot < spec.live_slots =>
            {
                let source = match (kind, index, digits, detail) {
                    (1, 0..4, 4 | 5, 1..=32) if spec.has_fans() => LiveSource::Fan {
                        pulses_per_revolution: detail,
                    },
                    (2, 0..MAX_PROBES, 3 | 5, 0 | 1) => LiveSource::Temperature {
                        fahrenheit: detail == 1,
                    },
                    _ => return None,
                };
                let item = LiveItem {
                    source,
                    index,
                    digits,
                    column,
                    row,
                };
                on_screen(column.checked_add(digits - 1)?, row).then_some(Self::LiveSlot {
                    slot,
                    item: Some(item),
                })?
            }
            (Code::Controller, &[register, value])
                if register < 2 || (register == 2 && spec.size.rows == 4) =>
            {
                Self::Controller { register, value }
            }
            (Code::KeyReporting, &[on @ 0..=1]) if polled => Self::KeyReadyFlag(on == 1),
            (Code::KeyReporting, &[press @ 0..64, release @ 0..64]) if !polled => {
                Self::KeyReporting {
                    press: KeySet::from_bits(press),
                    release: KeySet::from_bits(release),
                }
            }
            (Code::PollKeys, []) => Self::PollKeys,
            (Code::FanFailSafe, &[fans @ 1..=15, eighths @ 1..=255]) => Self::FanFailSafe {
                fans: FanSet::from_bits(fans)?,
                eighths,
            },
            (Code::FanGlitchFilter, _) => Self::FanGlitchFilter(data.try_into().ok()?),
            (Code::ReadFans, []) => Self::ReadFans,
            (Code::Atx, &[functions, ref rest @ ..]) => {
                let (pulse, sense_on_power_header) = match *rest {
                    [] => (None, None),
                    [pulse @ 1..=255] => (Some(pulse), None),
                    [pulse @ 1..=255, sense @ 0..=1] if spec.enhanced => {
                        (Some(pulse), Some(sense == 1))
                    }
                    _ => return None,
                };
                Self::Atx {
                    functions: AtxFunctions(functions),
                    pulse,
                    sense_on_power_header,
                }
            }
            (Code::Watchdog, &[seconds]) => Self::Watchdog { seconds },
            (Code::ReadStatus, []) => Self::ReadStatus,
            (Code::Text, &[column, row, ref codes @ ..])
                if !codes.is_empty() && on_screen(column, row) =>
            {
                Self::Text {
                    column,
                    row,
                    codes: codes.into(),
                }
            }
            (Code::Link, &[address @ 0..=127]) if polled => Self::I2cAddress(address),
            (Code::Link, &[index]) if !polled => Self::Baud(*BAUDS.get(usize::from(index))?),
            (Code::SetGpio, &[pin @ 5..=12, level]) if spec.leds => Self::SetGpio {
                pin,
                level: Percent::new(level)?,
                mode: None,
            },
            (Code::SetGpio, &[pin @ 0..=4, level, ref mode @ ..])
                if !spec.leds && mode.len() <= 1 =>
            {
                let mode = match mode.first() {
                    Some(&bits) => Some(GpioMode::from_bits(bits)?),
                    None => None,
                };
                Self::SetGpio {
                    pin,
                    level: Percent::new(level)?,
                    mode,
                }
            }
            (Code::ReadGpio, &[pin @ 0..=4]) => Self::ReadGpio { pin },
            _ => return None,
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::protocol::model::{CFA533, CFA533_I2C, CFA633, CFA635, SPECS};

    #[test]
    fn a_baud_rate_is_never_sent_where_it_would_set_a_bus_address() {
        assert_eq!(Command::Baud(115_200).packet(&CFA533).unwrap().data(), [1]);
        assert!(Command::Baud(115_200).packet(&CFA533_I2C).is_err());
        assert!(Command::I2cAddress(1).packet(&CFA533).is_err());
        assert!(Command::Baud(9600).packet(&CFA533).is_err());
    }

    #[test]
    fn a_missing_command_is_refused_by_name() {
        let refusal = Command::FanPower([Percent::FULL; 4])
            .packet(&CFA635)
            .unwrap_err();
        assert_eq!(
            refusal.to_string(),
            "the CFA635 has no command 17 (fan power)"
        );
        assert!(
            Command::Power(PowerAction::ResetHost)
                .packet(&CFA635)
                .is_err()
        );
        assert_eq!(
            Command::Power(PowerAction::ResetHost)
                .packet(&CFA633)
                .unwrap()
                .data(),
            [12, 28, 97]
        );
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(4096))]

        #[test]
        fn whatever_decodes_encodes_to_the_same_command(
            code in 0..37u8,
            data in prop_oneof![vec(0..6u8, 0..8), vec(any::<u8>(), 0..=22)],
        ) {
            let packet = Packet::new(Kind::Command, code, &data).unwrap();
            for spec in SPECS {
                if let Ok(command) = Command::decode(&packet, spec) {
                    prop_assert_eq!(command.packet(spec).map(|again| again.code()), Ok(code));
                }
            }
        }
    }
}
