//! From a packet to a command: the one definition of what each model accepts.

use super::{
    AtxFunctions, BAUDS, Code, Command, GLYPH_MEMORY, GpioMode, LiveItem, LiveSource, PowerAction,
    Refusal, Setting, USER_FLASH,
};
use crate::protocol::model::{Dialect, Firmware, Spec};
use crate::protocol::packet::Packet;
use crate::protocol::screen::GLYPH_SLOTS;
use crate::protocol::units::{FanSet, MAX_PROBES, Percent};

impl Command {
    /// What `packet` asks of this model, or why the model refuses it.
    pub(crate) fn decode(packet: &Packet, spec: &Spec) -> Result<Self, Refusal> {
        let code = Code::from_number(packet.code()).ok_or(Refusal::Unknown(packet.code()))?;
        let model = spec.label;
        if !spec.has(code) {
            return Err(Refusal::Lacks { model, code });
        }
        from_data(code, packet.data(), spec).ok_or(Refusal::Values { model, code })
    }
}

fn from_data(code: Code, data: &[u8], spec: &Spec) -> Option<Command> {
    if data.len() > spec.max_data {
        return None;
    }
    if spec.firmware == Firmware::Cfa835
        && let Some(command) = cfa835_read(code, data, spec)
    {
        return Some(command);
    }
    let polled = spec.dialect == Dialect::PolledPackets;
    Some(match (code, data) {
        (Code::Ping, _) if data.len() <= 16 => Command::Ping(data.into()),
        (Code::Version, []) => Command::Version,
        (Code::Version, [0]) if spec.firmware != Firmware::Classic => Command::Version,
        (Code::WriteFlash, _) => Command::WriteFlash(data.try_into().ok()?),
        (Code::ReadFlash, []) if spec.firmware != Firmware::Cfa835 => Command::ReadFlash,
        (Code::StoreBootState, []) => Command::StoreBootState,
        (Code::Power, _) => Command::Power(power_action(data, spec)?),
        (Code::Clear, []) => Command::Clear,
        (Code::TopLine, _) => Command::TopLine(data.try_into().ok()?),
        (Code::BottomLine, _) => Command::BottomLine(data.try_into().ok()?),
        (Code::Glyph, &[slot, ref rows @ ..])
            if usize::from(slot) < GLYPH_SLOTS
                && rows.iter().all(|row| row & !spec.glyph_bits == 0) =>
        {
            let rows = rows.try_into().ok()?;
            Command::Glyph { slot, rows }
        }
        (Code::ReadMemory, &[address]) if is_readable(address, spec) => {
            Command::ReadMemory { address }
        }
        (Code::CursorPosition, &[column, row]) if spec.is_on_screen(column, row) => {
            Command::CursorPosition { column, row }
        }
        (Code::CursorStyle, &[style]) => {
            Command::CursorStyle(*spec.cursor_styles.get(usize::from(style))?)
        }
        (Code::Contrast, &[level]) if level <= spec.contrast.max => Command::Contrast(level),
        (Code::Contrast, &[level @ 0..=200]) if spec.fine_contrast => Command::Contrast(level),
        // The first byte is ignored, and only the I²C datasheet leaves 255 out of its range.
        (Code::Contrast, &[first, level @ 0..=200])
            if spec.fine_contrast && (first < 255 || !polled) =>
        {
            Command::FineContrast(level)
        }
        (Code::Backlight, &[lcd]) => Command::Backlight {
            lcd: Percent::new(lcd)?,
            keypad: None,
        },
        (Code::Backlight, &[lcd, keypad]) if spec.keypad_light => Command::Backlight {
            lcd: Percent::new(lcd)?,
            keypad: Some(Percent::new(keypad)?),
        },
        (Code::ReadTemperature, &[index @ 0..MAX_PROBES]) => Command::ReadTemperature { index },
        (Code::FanReporting, &[fans]) => Command::FanReporting(FanSet::from_bits(fans)?),
        (Code::FanPower, &[a, b, c, d]) => Command::FanPower([
            Percent::new(a)?,
            Percent::new(b)?,
            Percent::new(c)?,
            Percent::new(d)?,
        ]),
        (Code::ReadDowId, &[index @ 0..MAX_PROBES]) => Command::ReadDowId { index },
        (Code::TemperatureReporting, _) => {
            Command::TemperatureReporting(u32::from_le_bytes(data.try_into().ok()?))
        }
        (Code::DowTransaction, &[index @ 0..=MAX_PROBES, read @ 0..=14, ref write @ ..])
            if write.len() <= 14 =>
        {
            let write = write.into();
            Command::DowTransaction { index, read, write }
        }
        (Code::LiveSlot, &[slot, ref item @ ..]) if slot < spec.live_slots => {
            let item = match item {
                [0] => None,
                _ => Some(live_item(item, spec)?),
            };
            Command::LiveSlot { slot, item }
        }
        (Code::Controller, &[register, value])
            if register < 2 || (register == 2 && spec.size.rows == 4) =>
        {
            Command::Controller { register, value }
        }
        (Code::KeyReporting, &[on @ 0..=1]) if polled => Command::KeyReadyFlag(on == 1),
        (Code::KeyReporting, &[press, release]) if !polled => {
            let every_key = spec.keys.encode_mask(spec.key_set());
            if (press | release) & !every_key != 0 {
                return None;
            }
            Command::KeyReporting {
                press: spec.keys.decode_mask(press),
                release: spec.keys.decode_mask(release),
            }
        }
        (Code::PollKeys, []) => Command::PollKeys,
        (Code::FanFailSafe, &[fans @ 1..=15, eighths @ 1..=255]) => Command::FanFailSafe {
            fans: FanSet::from_bits(fans)?,
            eighths,
        },
        (Code::FanGlitchFilter, _) => Command::FanGlitchFilter(data.try_into().ok()?),
        (Code::ReadFans, []) => Command::ReadFans,
        (Code::Atx, _) => atx(data, spec)?,
        (Code::Watchdog, &[seconds]) => Command::Watchdog { seconds },
        (Code::ReadStatus, []) => Command::ReadStatus,
        (Code::Text, &[column, row, ref codes @ ..])
            if !codes.is_empty() && spec.is_on_screen(column, row) =>
        {
            let codes = codes.into();
            Command::Text { column, row, codes }
        }
        (Code::LegendsOrText, [0]) if spec.key_legends => Command::KeyLegends(None),
        (Code::LegendsOrText, [1, symbols @ ..])
            if spec.key_legends && symbols.iter().all(|&symbol| symbol <= 9) =>
        {
            Command::KeyLegends(Some(symbols.try_into().ok()?))
        }
        (Code::Link, &[address @ 0..=127]) if polled => Command::I2cAddress(address),
        (Code::Link, &[index]) if !polled => Command::Baud(*BAUDS.get(usize::from(index))?),
        (Code::SetGpio, &[pin, level, ref rest @ ..]) => {
            let mode = match (pin, rest) {
                (5..=12, []) if spec.leds => None,
                (0..=4, []) if spec.gpio => None,
                (0..=4, &[bits]) if spec.gpio => Some(GpioMode::from_bits(bits)?),
                _ => return None,
            };
            let level = Percent::new(level)?;
            Command::SetGpio { pin, level, mode }
        }
        (Code::ReadGpio, &[pin @ 0..=4]) => Command::ReadGpio { pin },
        _ => return None,
    })
}

/// The ways to read something back that only a CFA835 has.
fn cfa835_read(code: Code, data: &[u8], spec: &Spec) -> Option<Command> {
    Some(match (code, data) {
        (Code::ReadFlash, [USER_FLASH]) => Command::ReadFlash,
        (Code::Glyph, &[slot]) if usize::from(slot) < GLYPH_SLOTS => Command::ReadGlyph { slot },
        (Code::Contrast, []) => Command::ReadSetting(Setting::Contrast),
        (Code::Backlight, []) => Command::ReadSetting(Setting::Backlight),
        (Code::KeyReporting, []) => Command::ReadSetting(Setting::KeyReporting),
        (Code::LegendsOrText, &[column, row, count @ 1..=255])
            if spec.is_on_screen(column.checked_add(count - 1)?, row) =>
        {
            Command::ReadText { column, row, count }
        }
        _ => return None,
    })
}

fn power_action(data: &[u8], spec: &Spec) -> Option<PowerAction> {
    let actions: &[PowerAction] = if spec.has_atx() {
        &[
            PowerAction::RebootModule,
            PowerAction::ResetHost,
            PowerAction::PowerOffHost,
        ]
    } else {
        &[PowerAction::RebootModule]
    };
    actions
        .iter()
        .copied()
        .find(|action| action.data(spec) == data)
}

/// Whether `address` is in a custom glyph or in a visible cell.
fn is_readable(address: u8, spec: &Spec) -> bool {
    let is_in_row =
        |&start: &u8| address >= start && usize::from(address - start) < spec.size.columns;
    (GLYPH_MEMORY..0x80).contains(&address) || spec.row_addresses.iter().any(is_in_row)
}

fn live_item(data: &[u8], spec: &Spec) -> Option<LiveItem> {
    let &[kind, index, digits, column, row, detail] = data else {
        return None;
    };
    let source = match (kind, index, digits, detail) {
        (1, 0..4, 4 | 5, 1..=32) if spec.has_fans() => LiveSource::Fan {
            pulses_per_revolution: detail,
        },
        (2, 0..MAX_PROBES, 3 | 5, 0 | 1) if spec.has_probes() => LiveSource::Temperature {
            fahrenheit: detail == 1,
        },
        _ => return None,
    };
    let last_column = column.checked_add(digits - 1)?;
    if !spec.is_on_screen(last_column, row) {
        return None;
    }
    Some(LiveItem {
        source,
        index,
        digits,
        column,
        row,
    })
}

fn atx(data: &[u8], spec: &Spec) -> Option<Command> {
    let (&functions, rest) = data.split_first()?;
    let (pulse, sense_on_power_header) = match *rest {
        [] => (None, None),
        [pulse @ 1..=255] => (Some(pulse), None),
        [pulse @ 1..=255, sense @ 0..=1] if spec.atx_sense_choice => {
            (Some(pulse), Some(sense == 1))
        }
        _ => return None,
    };
    Some(Command::Atx {
        functions: AtxFunctions(functions),
        pulse,
        sense_on_power_header,
    })
}
