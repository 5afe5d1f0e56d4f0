//! From a command to its number and its data.

use super::{BAUDS, Code, Command, GpioMode, LiveItem, LiveSource, Setting, USER_FLASH};
use crate::protocol::model::{Firmware, Spec};
use crate::protocol::units::Percent;

impl Command {
    pub(crate) fn code(&self) -> Code {
        match self {
            Self::Ping(_) => Code::Ping,
            Self::Version => Code::Version,
            Self::WriteFlash(_) => Code::WriteFlash,
            Self::ReadFlash => Code::ReadFlash,
            Self::StoreBootState => Code::StoreBootState,
            Self::Power(_) => Code::Power,
            Self::Clear => Code::Clear,
            Self::TopLine(_) => Code::TopLine,
            Self::BottomLine(_) => Code::BottomLine,
            Self::Glyph { .. } | Self::ReadGlyph { .. } => Code::Glyph,
            Self::ReadMemory { .. } => Code::ReadMemory,
            Self::CursorPosition { .. } => Code::CursorPosition,
            Self::CursorStyle(_) => Code::CursorStyle,
            Self::Contrast(_) | Self::FineContrast(_) => Code::Contrast,
            Self::Backlight { .. } => Code::Backlight,
            Self::ReadTemperature { .. } => Code::ReadTemperature,
            Self::FanReporting(_) => Code::FanReporting,
            Self::FanPower(_) => Code::FanPower,
            Self::ReadDowId { .. } => Code::ReadDowId,
            Self::TemperatureReporting(_) => Code::TemperatureReporting,
            Self::DowTransaction { .. } => Code::DowTransaction,
            Self::LiveSlot { .. } => Code::LiveSlot,
            Self::Controller { .. } => Code::Controller,
            Self::KeyReporting { .. } | Self::KeyReadyFlag(_) => Code::KeyReporting,
            Self::PollKeys => Code::PollKeys,
            Self::FanFailSafe { .. } => Code::FanFailSafe,
            Self::FanGlitchFilter(_) => Code::FanGlitchFilter,
            Self::ReadFans => Code::ReadFans,
            Self::Atx { .. } => Code::Atx,
            Self::Watchdog { .. } => Code::Watchdog,
            Self::ReadStatus => Code::ReadStatus,
            Self::Text { .. } => Code::Text,
            Self::KeyLegends(_) | Self::ReadText { .. } => Code::LegendsOrText,
            Self::Baud(_) | Self::I2cAddress(_) => Code::Link,
            Self::SetGpio { .. } => Code::SetGpio,
            Self::ReadGpio { .. } => Code::ReadGpio,
            Self::ReadSetting(Setting::Contrast) => Code::Contrast,
            Self::ReadSetting(Setting::Backlight) => Code::Backlight,
            Self::ReadSetting(Setting::KeyReporting) => Code::KeyReporting,
        }
    }

    /// The packet's data field, whether or not the model would accept it.
    pub(super) fn data(&self, spec: &Spec) -> Vec<u8> {
        let joined = |head: &[u8], tail: &[u8]| [head, tail].concat();
        match *self {
            Self::Version if spec.firmware != Firmware::Classic => vec![0],
            Self::ReadFlash if spec.firmware == Firmware::Cfa835 => vec![USER_FLASH],
            Self::Version
            | Self::ReadFlash
            | Self::StoreBootState
            | Self::Clear
            | Self::PollKeys
            | Self::ReadFans
            | Self::ReadStatus
            | Self::ReadSetting(_) => vec![],
            Self::Ping(ref data) => data.clone(),
            Self::WriteFlash(data) => data.into(),
            Self::Power(action) => action.data(spec).into(),
            Self::TopLine(codes) | Self::BottomLine(codes) => codes.into(),
            Self::Glyph { slot, rows } => joined(&[slot], &rows),
            Self::ReadGlyph { slot } => vec![slot],
            Self::ReadMemory { address } => vec![address],
            Self::ReadText { column, row, count } => vec![column, row, count],
            Self::KeyLegends(None) => vec![0],
            Self::KeyLegends(Some(symbols)) => joined(&[1], &symbols),
            Self::CursorPosition { column, row } => vec![column, row],
            Self::CursorStyle(style) => vec![style as u8],
            Self::Contrast(level) => vec![level],
            Self::FineContrast(level) => vec![level / 4, level],
            Self::Backlight { lcd, keypad } => {
                joined(&[lcd.get()], keypad.map(Percent::get).as_slice())
            }
            Self::ReadTemperature { index } | Self::ReadDowId { index } => vec![index],
            Self::FanReporting(fans) => vec![fans.bits()],
            Self::FanPower(power) => power.map(Percent::get).into(),
            Self::TemperatureReporting(mask) => mask.to_le_bytes().into(),
            Self::DowTransaction {
                index,
                read,
                ref write,
            } => joined(&[index, read], write),
            Self::LiveSlot { slot, item: None } => vec![slot, 0],
            Self::LiveSlot {
                slot,
                item: Some(item),
            } => joined(&[slot], &live_item(item)),
            Self::Controller { register, value } => vec![register, value],
            Self::KeyReporting { press, release } => {
                vec![spec.keys.encode_mask(press), spec.keys.encode_mask(release)]
            }
            Self::KeyReadyFlag(on) => vec![u8::from(on)],
            Self::FanFailSafe { fans, eighths } => vec![fans.bits(), eighths],
            Self::FanGlitchFilter(delays) => delays.into(),
            Self::Atx {
                functions,
                pulse,
                sense_on_power_header,
            } => {
                let mut data = vec![functions.0];
                data.extend(pulse);
                data.extend(sense_on_power_header.map(u8::from));
                data
            }
            Self::Watchdog { seconds } => vec![seconds],
            Self::Text {
                column,
                row,
                ref codes,
            } => joined(&[column, row], codes),
            Self::Baud(baud) => vec![u8::from(baud == BAUDS[1])],
            Self::I2cAddress(address) => vec![address],
            Self::SetGpio { pin, level, mode } => {
                joined(&[pin, level.get()], mode.map(GpioMode::bits).as_slice())
            }
            Self::ReadGpio { pin } => vec![pin],
        }
    }
}

fn live_item(item: LiveItem) -> [u8; 6] {
    let (kind, detail) = match item.source {
        LiveSource::Fan {
            pulses_per_revolution,
        } => (1, pulses_per_revolution),
        LiveSource::Temperature { fahrenheit } => (2, u8::from(fahrenheit)),
    };
    [kind, item.index, item.digits, item.column, item.row, detail]
}
