//! What a module answers to each command, typed.
//!
//! Firmware versions differ in how much they return, so extra bytes are ignored and optional ones may be absent.

use super::command::{AtxFunctions, Command, GpioMode, Setting};
use super::keys::KeySet;
use super::model::{Dialect, Spec};
use super::report::ProbeReading;
use super::units::{FANS, FanSet, Percent, RomId};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Reply {
    /// A bare acknowledge, or the right echo of a ping.
    Done,
    /// Printable ASCII.
    Version(String),
    Flash([u8; 16]),
    /// Eight cells, or the rows of a custom glyph.
    Memory([u8; 8]),
    /// The cells that a CFA835 was asked for.
    Text(Vec<u8>),
    Temperature(ProbeReading),
    /// `None` is an index with no device.
    DowId(Option<RomId>),
    Dow {
        data: Vec<u8>,
        crc: Option<u8>,
    },
    Keys(KeyPoll),
    Fans(FanState),
    Status(Status),
    Gpio(GpioState),
}

/// Command 24. `pressed` and `released` count from the poll before.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct KeyPoll {
    pub down: KeySet,
    pub pressed: KeySet,
    pub released: KeySet,
}

/// Command 27.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct FanState {
    pub power: [Percent; FANS],
    pub failsafe: FanSet,
}

/// Command 30. `None` is a field that the model lacks or its firmware left off.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Status {
    pub fan_reports: Option<FanSet>,
    /// One bit for each probe index.
    pub temperature_reports: Option<u32>,
    pub key_presses: Option<KeySet>,
    pub key_releases: Option<KeySet>,
    pub atx: Option<AtxFunctions>,
    /// Seconds left. Zero is disarmed.
    pub watchdog: Option<u8>,
    pub glitch_filter: Option<[u8; FANS]>,
    pub fine_contrast: Option<u8>,
    pub keypad_light: Option<u8>,
    pub sense_on_power_header: Option<bool>,
    pub contrast: Option<u8>,
    pub backlight: Option<u8>,
}

/// Command 35. The edges count from the read before.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct GpioState {
    pub high: bool,
    pub fell: bool,
    pub rose: bool,
    /// The duty cycle that was asked for.
    pub level: Percent,
    pub mode: Option<GpioMode>,
}

/// Why data with a command's code is not that command's reply.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ReplyError {
    /// It names another index, address or ping.
    OtherRequest,
    /// It is too short to mean anything.
    TooShort,
}

impl Reply {
    /// The eight bytes that `Command::read_cells` or `Command::read_glyph` asked for.
    pub(crate) fn memory(&self) -> Option<[u8; 8]> {
        match self {
            Self::Memory(bytes) => Some(*bytes),
            Self::Text(codes) => codes.first_chunk().copied(),
            _ => None,
        }
    }

    pub(crate) fn decode(command: &Command, data: &[u8], spec: &Spec) -> Result<Self, ReplyError> {
        // Some replies start by repeating what was asked for.
        let after_echo = |echo: u8| match data {
            [first, rest @ ..] if *first == echo => Ok(rest),
            [] => Err(ReplyError::TooShort),
            _ => Err(ReplyError::OtherRequest),
        };
        Ok(match *command {
            Command::Ping(ref sent) if sent != data => return Err(ReplyError::OtherRequest),
            Command::Version => Self::Version(version(data)),
            Command::ReadFlash => Self::Flash(first_bytes(data)?),
            // Firmware before 1.9 leaves out the address.
            Command::ReadMemory { .. } if data.len() == 8 => Self::Memory(first_bytes(data)?),
            Command::ReadMemory { address } => Self::Memory(first_bytes(after_echo(address)?)?),
            Command::ReadGlyph { slot } => Self::Memory(first_bytes(after_echo(slot)?)?),
            Command::ReadText { count, .. } => {
                Self::Text(data.get(..count.into()).ok_or(ReplyError::TooShort)?.into())
            }
            Command::ReadSetting(setting) => Self::Status(Status::of_setting(setting, data, spec)?),
            Command::ReadTemperature { index } => {
                after_echo(index)?;
                Self::Temperature(
                    ProbeReading::decode(&first_bytes::<4>(data)?).ok_or(ReplyError::TooShort)?,
                )
            }
            Command::ReadDowId { index } => {
                let id = RomId(first_bytes(after_echo(index)?)?);
                Self::DowId((id.family() != 0).then_some(id))
            }
            Command::DowTransaction { read, .. } => {
                let rest = data
                    .get(1..)
                    .and_then(|rest| rest.split_at_checked(read.into()));
                let (data, crc) = rest.ok_or(ReplyError::TooShort)?;
                Self::Dow {
                    data: data.into(),
                    crc: crc.first().copied(),
                }
            }
            Command::PollKeys => {
                let [down, pressed, released] =
                    first_bytes(data)?.map(|mask| spec.keys.decode_mask(mask));
                Self::Keys(KeyPoll {
                    down,
                    pressed,
                    released,
                })
            }
            Command::ReadFans => Self::Fans(FanState {
                power: first_bytes(data)?.map(Percent::saturating),
                failsafe: data.get(FANS).map_or(FanSet::NONE, |&bits| fan_set(bits)),
            }),
            Command::ReadStatus => Self::Status(Status::decode(data, spec)),
            Command::ReadGpio { pin } => {
                let [state, level, mode] = first_bytes(after_echo(pin)?)?;
                Self::Gpio(GpioState {
                    high: state & 1 != 0,
                    fell: state & 2 != 0,
                    rose: state & 4 != 0,
                    level: Percent::saturating(level),
                    mode: GpioMode::from_bits(mode & 0x0f),
                })
            }
            _ => Self::Done,
        })
    }
}

impl Status {
    fn decode(data: &[u8], spec: &Spec) -> Self {
        let byte = |index: usize| data.get(index).copied();
        let four_bytes = |index: usize| data.get(index..)?.first_chunk::<4>().copied();
        let mut status = Self {
            contrast: byte(13),
            backlight: byte(14),
            ..Self::default()
        };
        if spec.dialect == Dialect::Packets {
            status.key_presses = byte(5).map(|mask| spec.keys.decode_mask(mask));
            status.key_releases = byte(6).map(|mask| spec.keys.decode_mask(mask));
            if spec.has_probes() {
                status.temperature_reports = four_bytes(1).map(u32::from_le_bytes);
            }
        }
        if spec.has_atx() {
            status.atx = byte(7).map(AtxFunctions);
            status.watchdog = byte(8);
        }
        if spec.has_fans() {
            status.fan_reports = byte(0).map(fan_set);
            status.glitch_filter = four_bytes(9);
        }
        // The CFA533 puts its own settings where the other models have their glitch filter.
        if spec.fine_contrast {
            status.fine_contrast = byte(9);
            status.keypad_light = byte(10);
            status.sense_on_power_header = byte(11).map(|flag| flag != 0);
        }
        status
    }

    /// A status with only the fields of one setting.
    fn of_setting(setting: Setting, data: &[u8], spec: &Spec) -> Result<Self, ReplyError> {
        let mut status = Self::default();
        match setting {
            Setting::Contrast => {
                let [contrast] = first_bytes(data)?;
                status.contrast = Some(contrast);
            }
            Setting::Backlight => {
                let [backlight, keypad_light] = first_bytes(data)?;
                status.backlight = Some(backlight);
                status.keypad_light = Some(keypad_light);
            }
            Setting::KeyReporting => {
                let [presses, releases] = first_bytes(data)?;
                status.key_presses = Some(spec.keys.decode_mask(presses));
                status.key_releases = Some(spec.keys.decode_mask(releases));
            }
        }
        Ok(status)
    }
}

fn first_bytes<const N: usize>(data: &[u8]) -> Result<[u8; N], ReplyError> {
    data.first_chunk().copied().ok_or(ReplyError::TooShort)
}

fn fan_set(bits: u8) -> FanSet {
    FanSet::from_fn(|index| bits & (1 << index) != 0)
}

/// Whatever the module sent, the result is printable ASCII.
fn version(data: &[u8]) -> String {
    let shown = |&byte: &u8| {
        if (b' '..=b'~').contains(&byte) {
            char::from(byte)
        } else {
            '?'
        }
    };
    data.iter()
        .take_while(|&&byte| byte != 0)
        .map(shown)
        .collect::<String>()
        .trim()
        .to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocol::keys::Key;
    use crate::protocol::model::{CFA533, CFA631, CFA633, CFA635, CFA835};

    #[test]
    fn a_real_cfa635_status_has_only_the_fields_of_that_model() {
        let data = [0, 0, 0, 0, 0, 0x3f, 0x3f, 0, 0, 1, 1, 1, 1, 0x78, 0x64];
        let expected = Status {
            key_presses: Some(KeySet::ALL),
            key_releases: Some(KeySet::ALL),
            atx: Some(AtxFunctions(0)),
            watchdog: Some(0),
            contrast: Some(120),
            backlight: Some(100),
            ..Status::default()
        };
        assert_eq!(Status::decode(&data, &CFA635), expected);
    }

    #[test]
    fn a_short_status_keeps_what_it_has() {
        let status = Status::decode(&[3, 1, 0, 0, 0x80, 0x3f, 0x3f, 0x21, 9, 1, 1], &CFA633);
        assert_eq!(
            (status.temperature_reports, status.watchdog),
            (Some(0x8000_0001), Some(9))
        );
        assert_eq!((status.glitch_filter, status.backlight), (None, None));
    }

    #[test]
    fn memory_reads_with_or_without_its_address_but_not_with_another() {
        let read =
            |data: &[u8]| Reply::decode(&Command::ReadMemory { address: 0x80 }, data, &CFA633);
        assert_eq!(read(b"\x80abcdefgh"), Ok(Reply::Memory(*b"abcdefgh")));
        assert_eq!(read(b"abcdefgh"), Ok(Reply::Memory(*b"abcdefgh")));
        assert_eq!(read(b"\xc0abcdefgh"), Err(ReplyError::OtherRequest));
        assert_eq!(read(b"\x80abc"), Err(ReplyError::TooShort));
    }

    #[test]
    fn a_cfa631s_third_mask_bit_is_down_and_not_exit() {
        let Ok(Reply::Keys(poll)) = Reply::decode(&Command::PollKeys, &[0x04, 0x08, 0xf0], &CFA631)
        else {
            panic!("not a poll");
        };
        assert!(poll.down.iter().eq([Key::Down]));
        assert!(poll.pressed.iter().eq([Key::Exit]));
        assert_eq!(poll.released, KeySet::NONE);
    }

    #[test]
    fn a_cfa835s_reads_give_what_commands_10_and_30_give_elsewhere() {
        let read = |command: Command, data: &[u8]| Reply::decode(&command, data, &CFA835);
        let cells = Command::read_cells(&CFA835, 0, 0).unwrap();
        let glyph = Command::read_glyph(&CFA835, 2).unwrap();
        assert_eq!(
            read(cells.clone(), b"abcdefgh").unwrap().memory(),
            Some(*b"abcdefgh")
        );
        assert_eq!(read(cells, b"abc"), Err(ReplyError::TooShort));
        assert_eq!(
            read(glyph.clone(), b"\x02abcdefgh").unwrap().memory(),
            Some(*b"abcdefgh")
        );
        assert_eq!(read(glyph, b"\x03abcdefgh"), Err(ReplyError::OtherRequest));
        let lights = Status {
            backlight: Some(40),
            keypad_light: Some(10),
            ..Status::default()
        };
        assert_eq!(
            read(Command::ReadSetting(Setting::Backlight), &[40, 10]),
            Ok(Reply::Status(lights))
        );
    }

    #[test]
    fn a_version_is_only_ever_printable() {
        let reply = Reply::decode(&Command::Version, b"CFA533:\x1b[2J \0\0x", &CFA533);
        assert_eq!(reply, Ok(Reply::Version("CFA533:?[2J".into())));
    }

    #[test]
    fn transactions_and_pins_are_taken_apart() {
        let transaction = Command::DowTransaction {
            index: 2,
            read: 2,
            write: vec![0xbe],
        };
        assert_eq!(
            Reply::decode(&transaction, &[2, 0x91, 1, 0x5a], &CFA533),
            Ok(Reply::Dow {
                data: vec![0x91, 1],
                crc: Some(0x5a)
            })
        );
        let mode = Some(GpioMode {
            user: true,
            drive: 3,
        });
        assert_eq!(
            Reply::decode(&Command::ReadGpio { pin: 1 }, &[1, 5, 100, 11], &CFA533),
            Ok(Reply::Gpio(GpioState {
                high: true,
                fell: false,
                rose: true,
                level: Percent::FULL,
                mode
            }))
        );
    }
}
