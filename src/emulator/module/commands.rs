//! The firmware of the packet models: what each command does, answers and takes.

use std::mem::take;
use std::time::Duration;

use super::{Module, Timer, gpio};
use crate::emulator::record::{Cause, Event};
use crate::protocol::command::{Code, Command, LiveItem, LiveSource, PowerAction, Setting};
use crate::protocol::model::Dialect;
use crate::protocol::packet::{Kind, Packet};

/// Commands that came with the CFA633's firmware 1.9 or later.
const NOT_IN_EARLY_FIRMWARE: [Code; 3] = [Code::Text, Code::SetGpio, Code::ReadGpio];
/// An early firmware's status ends after the watchdog. No datasheet gives the length: it only has to be short.
const EARLY_STATUS_LENGTH: usize = 9;

impl Module {
    /// The answer, unless it waits for a reboot, and how long until it is ready.
    pub(super) fn execute(&mut self, packet: &Packet) -> (Option<Packet>, Duration) {
        self.counters.commands[usize::from(packet.code())] += 1;
        let command = Command::decode(packet, self.spec())
            .ok()
            .filter(|command| self.accepts(command));
        let polled = self.spec().dialect == Dialect::PolledPackets;
        // Only the I²C datasheet gives times. Flash and 1-Wire are taken to be as slow on every model.
        let takes = Duration::from_millis(match command {
            Some(Command::WriteFlash(_)) => 25,
            Some(Command::StoreBootState | Command::DowTransaction { .. }) => 50,
            _ if !polled => 0,
            Some(Command::Backlight { .. }) => 50,
            Some(Command::Power(_)) => 2,
            _ => 5,
        });
        let reply = match command {
            None => {
                self.counters.refusals += 1;
                Packet::new(Kind::Refusal, packet.code(), &[])
            }
            Some(Command::Power(PowerAction::RebootModule)) => {
                // The I²C and CFA633 datasheets put the acknowledge after the boot. The others make no exception
                // to their 250 ms, which leaves no time for one.
                let afterwards = polled || self.spec().has_fans();
                self.reboot(afterwards);
                Packet::new(Kind::Reply, packet.code(), &[]).filter(|_| !afterwards)
            }
            Some(command) => Packet::new(Kind::Reply, packet.code(), &self.carry_out(command)),
        };
        (reply, takes)
    }

    /// The refusals that depend on this very module, not only on its model.
    fn accepts(&self, command: &Command) -> bool {
        let thermometers = || self.one_wire.thermometers();
        match *command {
            _ if self.setup.early_firmware && NOT_IN_EARLY_FIRMWARE.contains(&command.code()) => {
                false
            }
            Command::TemperatureReporting(mask) => mask & !thermometers() == 0,
            Command::ReadTemperature { index }
            | Command::LiveSlot {
                item:
                    Some(LiveItem {
                        source: LiveSource::Temperature { .. },
                        index,
                        ..
                    }),
                ..
            } => thermometers() >> index & 1 != 0,
            _ => true,
        }
    }

    /// The data of the acknowledge.
    fn carry_out(&mut self, command: Command) -> Vec<u8> {
        let settings = &mut self.settings;
        match command {
            Command::Ping(data) => return data,
            Command::Version => return self.version().into(),
            Command::WriteFlash(data) => {
                self.user_flash = data;
                self.record(Event::FlashWritten);
            }
            Command::ReadFlash => return self.user_flash.into(),
            Command::StoreBootState => self.store_boot_state(),
            Command::Power(PowerAction::ResetHost) => self.reset_host(Cause::Command),
            Command::Power(_) => self.press_power_button(Cause::Command),
            Command::Clear => settings.lcd.clear(),
            Command::TopLine(codes) => self.write_text(0, 0, &codes),
            Command::BottomLine(codes) => self.write_text(0, 1, &codes),
            Command::Text { column, row, codes } => self.write_text(column, row, &codes),
            Command::Glyph { slot, rows } => settings.lcd.glyphs[usize::from(slot)] = rows,
            Command::ReadMemory { address } => {
                let mut bytes = settings.lcd.read(address);
                self.misread_lcd(&mut bytes);
                return [&[address][usize::from(self.setup.early_firmware)..], &bytes].concat();
            }
            Command::ReadGlyph { slot } => {
                return [&[slot][..], &settings.lcd.glyphs[usize::from(slot)]].concat();
            }
            Command::ReadText { column, row, count } => {
                return settings.lcd.cells[usize::from(row)][column.into()..][..count.into()]
                    .into();
            }
            Command::ReadSetting(Setting::Contrast) => return vec![settings.contrast],
            Command::ReadSetting(Setting::Backlight) => {
                return vec![settings.backlight.get(), settings.keypad_light.get()];
            }
            Command::ReadSetting(Setting::KeyReporting) => {
                return vec![settings.press_mask.bits(), settings.release_mask.bits()];
            }
            Command::KeyLegends(_) => {}
            Command::CursorPosition { column, row } => {
                settings.lcd.move_to(column.into(), row.into())
            }
            Command::CursorStyle(style) => settings.lcd.style = style,
            Command::Contrast(level) => settings.contrast = level,
            Command::FineContrast(level) => settings.fine_contrast = level,
            Command::Backlight { lcd, keypad } => {
                (settings.backlight, settings.keypad_light) = (lcd, keypad.unwrap_or(lcd))
            }
            Command::ReadTemperature { index } => return self.reading(index).into(),
            Command::FanReporting(fans) => {
                self.session.fan_reports = fans;
                self.schedule_sensors();
            }
            Command::FanPower(power) => self.set_fan_power(power),
            Command::ReadDowId { index } => {
                let id = self
                    .one_wire
                    .found
                    .get(usize::from(index))
                    .map_or([0; 8], |id| id.0);
                return [&[index][..], &id].concat();
            }
            Command::TemperatureReporting(mask) => {
                self.session.probe_reports = mask;
                self.schedule_sensors();
            }
            Command::DowTransaction { index, read, write } => {
                let (warmth, working) = (
                    self.cooling.warmth(self.now),
                    self.pin_serves(gpio::ONE_WIRE),
                );
                return [
                    vec![index],
                    self.one_wire.transact(index, &write, read, warmth, working),
                ]
                .concat();
            }
            Command::LiveSlot { slot, item } => {
                settings.live_slots[usize::from(slot)] = item;
                self.schedule_sensors();
            }
            Command::Controller { register: 0, value } => settings.lcd.data(value),
            Command::Controller { register: 1, value } => settings.lcd.instruction(value),
            // The extended registers set scrolling and segment icons, which this screen does not model.
            Command::Controller { .. } => {}
            Command::KeyReporting { press, release } => {
                (settings.press_mask, settings.release_mask) = (press, release)
            }
            Command::KeyReadyFlag(on) => {
                self.session.key_ready_flag = on;
                self.sample_pins();
            }
            Command::PollKeys => {
                let keys = [
                    self.held,
                    take(&mut self.session.pressed),
                    take(&mut self.session.released),
                ];
                self.sample_pins();
                return keys.map(|keys| keys.bits()).into();
            }
            Command::FanFailSafe { fans, eighths } => {
                self.arm_failsafe(fans, Duration::from_millis(125) * eighths.into())
            }
            Command::FanGlitchFilter(delays) => settings.glitch_filter = delays,
            Command::ReadFans => {
                return [
                    &self.fan_power().map(|power| power.get())[..],
                    &[self.failsafe().bits()],
                ]
                .concat();
            }
            Command::Atx {
                functions,
                pulse,
                sense_on_power_header,
            } => {
                settings.atx = functions;
                settings.atx_pulse = pulse.unwrap_or(settings.atx_pulse);
                settings.sense_on_power_header =
                    sense_on_power_header.unwrap_or(settings.sense_on_power_header);
            }
            Command::Watchdog { seconds } => {
                self.session.watchdog_seconds = seconds;
                self.set_timer(
                    Timer::Watchdog,
                    (seconds > 0).then(|| self.now + Duration::from_secs(seconds.into())),
                );
            }
            Command::ReadStatus => return self.status(),
            Command::Baud(baud) => settings.baud = baud,
            Command::I2cAddress(address) => settings.address = address,
            Command::SetGpio { pin, level, mode } => {
                let pin = &mut settings.pins[usize::from(pin)];
                (pin.level, pin.mode) = (level, mode.unwrap_or(pin.mode));
                self.sample_pins();
            }
            Command::ReadGpio { pin } => return self.read_pin(pin).into(),
        }
        Vec::new()
    }

    fn version(&self) -> &'static str {
        if self.setup.early_firmware {
            "CFA633:h1.5,k1.7"
        } else {
            self.spec().example_version
        }
    }

    fn write_text(&mut self, column: u8, row: u8, codes: &[u8]) {
        self.counters.text_bytes += codes.len() as u64;
        self.settings.lcd.write(column.into(), row.into(), codes);
    }

    /// At 3.3 V the bits read from the LCD are wrong, and differently so each time.
    fn misread_lcd(&self, bytes: &mut [u8]) {
        if self.setup.low_voltage {
            for (byte, place) in bytes.iter_mut().zip(self.counters.bytes_in..) {
                *byte ^= (place.wrapping_mul(0x9e37_79b9) >> 16) as u8 | 1;
            }
        }
    }

    /// The firmware reads the screen back from the LCD to store it.
    pub(super) fn store_boot_state(&mut self) {
        let mut stored = self.settings.clone();
        for row in &mut stored.lcd.cells[..self.spec().size.rows] {
            self.misread_lcd(&mut row[..self.spec().size.columns]);
        }
        self.boot_state = stored;
        self.record(Event::FlashWritten);
    }

    fn status(&self) -> Vec<u8> {
        let (settings, session) = (&self.settings, &self.session);
        let keys = match self.spec().dialect {
            Dialect::Packets => [settings.press_mask.bits(), settings.release_mask.bits()],
            _ => [0, 0],
        };
        let watchdog = session.timers[Timer::Watchdog as usize].map_or(0, |due| {
            due.saturating_duration_since(self.now)
                .as_millis()
                .div_ceil(1000) as u8
        });
        let particular = if self.spec().enhanced {
            [
                settings.fine_contrast,
                settings.keypad_light.get(),
                settings.sense_on_power_header.into(),
                0,
            ]
        } else {
            settings.glitch_filter
        };
        let mut status = [
            &[session.fan_reports.bits()][..],
            &session.probe_reports.to_le_bytes(),
            &keys,
            &[settings.atx.0, watchdog],
            &particular,
            &[settings.contrast, settings.backlight.get()],
        ]
        .concat();
        if self.setup.early_firmware {
            status.truncate(EARLY_STATUS_LENGTH);
        }
        status
    }
}
