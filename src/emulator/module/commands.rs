//! The firmware of the packet models: what each command does, what it answers and how long it takes.

use std::time::Duration;

use super::{Module, Phase, gpio};
use crate::emulator::oddity::Oddity;
use crate::emulator::record::{Cause, Event};
use crate::protocol::command::{Code, Command, LiveSource, PowerAction, Refusal};
use crate::protocol::model::{Dialect, Firmware, Spec};
use crate::protocol::packet::{Kind, Packet};

/// Commands that came with the CFA633's firmware 1.9 or later.
const NOT_IN_EARLY_FIRMWARE: [Code; 3] = [Code::Text, Code::SetGpio, Code::ReadGpio];
/// The version string of a CFA635 in the XES635 enclosure.
const ENCLOSED_VERSION: &str = "XES635BK:h1v2,u2";
/// What reboots the other models makes a CFA835 reload its boot state.
const CFA835_RELOAD: [u8; 3] = [8, 18, 99];
/// The first byte of a CFA835's refusal.
const CFA835_USB_INTERFACE: u8 = 1;

/// What comes of a command.
pub(super) struct Outcome {
    /// `None` if the module reboots before it answers.
    pub answer: Option<Packet>,
    /// How long until the answer is ready.
    pub takes: Duration,
}

impl Module {
    pub(super) fn execute(&mut self, packet: &Packet) -> Outcome {
        let code = packet.code();
        self.counters.commands[usize::from(code)] += 1;
        let command = self.decode(packet);
        let takes = self.execution_time(command.as_ref().ok());
        let answer = match command {
            Ok(command) => self
                .carry_out(command)
                .and_then(|data| self.acknowledge(code, &data)),
            Err(_) if self.is_cfa835_reload(packet) => {
                self.settings = self.boot_state.clone();
                self.acknowledge(code, &[])
            }
            Err(refusal) => self.refuse(code, refusal),
        };
        Outcome { answer, takes }
    }

    fn is_cfa835_reload(&self, packet: &Packet) -> bool {
        self.spec().firmware == Firmware::Cfa835
            && packet.code() == Code::Power as u8
            && packet.data() == CFA835_RELOAD
    }

    fn decode(&self, packet: &Packet) -> Result<Command, Refusal> {
        let command = Command::decode(packet, self.firmware_spec())?;
        let lacks_data = command == Command::Version
            && packet.data().is_empty()
            && self.has(Oddity::VersionNeedsData);
        if lacks_data || !self.accepts(&command) {
            return Err(Refusal::Values {
                model: self.spec().label,
                code: command.code(),
            });
        }
        Ok(command)
    }

    /// The edition whose commands the firmware accepts, whatever is attached.
    fn firmware_spec(&self) -> &'static Spec {
        if self.has(Oddity::AcceptsScabCommands) {
            self.spec().with_scab(true)
        } else {
            self.spec()
        }
    }

    /// Whether this very module accepts a command that its model does.
    fn accepts(&self, command: &Command) -> bool {
        if self.setup.early_firmware && NOT_IN_EARLY_FIRMWARE.contains(&command.code()) {
            return false;
        }
        let thermometers = self.one_wire.thermometers();
        let is_thermometer = |index: u8| thermometers >> index & 1 != 0;
        match *command {
            Command::TemperatureReporting(mask) => mask & !thermometers == 0,
            Command::ReadTemperature { index } => is_thermometer(index),
            Command::LiveSlot {
                item: Some(item), ..
            } => matches!(item.source, LiveSource::Fan { .. }) || is_thermometer(item.index),
            Command::ReadMemory { .. }
            | Command::ReadGlyph { .. }
            | Command::ReadText { .. }
            | Command::ReadSetting(_)
            | Command::ReadStatus => !self.has(Oddity::NoReadBack),
            Command::Power(PowerAction::ResetHost | PowerAction::PowerOffHost)
            | Command::Atx { .. }
            | Command::Watchdog { .. }
            | Command::SetGpio { pin: 0..=4, .. }
            | Command::ReadGpio { .. } => !self.has(Oddity::Enclosed),
            _ => true,
        }
    }

    /// Only the I²C datasheet gives times. Flash and 1-Wire are taken to be as slow on every model.
    fn execution_time(&self, command: Option<&Command>) -> Duration {
        Duration::from_millis(match command {
            Some(Command::WriteFlash(_)) => 25,
            Some(Command::StoreBootState | Command::DowTransaction { .. }) => 50,
            _ if self.spec().dialect != Dialect::PolledPackets => 0,
            Some(Command::Backlight { .. }) => 50,
            Some(Command::Power(_)) => 2,
            _ => 5,
        })
    }

    fn acknowledge(&self, code: u8, data: &[u8]) -> Option<Packet> {
        let is_unmarked = matches!(code, 23 | 30) && self.has(Oddity::UnmarkedI2cReplies);
        let kind = if is_unmarked {
            Kind::Command
        } else {
            Kind::Reply
        };
        Packet::new(kind, code, data)
    }

    fn refuse(&mut self, code: u8, refusal: Refusal) -> Option<Packet> {
        self.counters.refusals += 1;
        if self.spec().firmware != Firmware::Cfa835 {
            return Packet::new(Kind::Refusal, code, &[]);
        }
        let reason = match refusal {
            Refusal::Unknown(_) | Refusal::Lacks { .. } => 2,
            Refusal::Values { .. } => 3,
        };
        Packet::new(Kind::Refusal, code, &[CFA835_USB_INTERFACE, reason])
    }

    /// The data of the acknowledge, or `None` if there is none for now.
    fn carry_out(&mut self, command: Command) -> Option<Vec<u8>> {
        let settings = &mut self.settings;
        let mut reply = Vec::new();
        match command {
            Command::TopLine(_) | Command::BottomLine(_) | Command::Text { .. }
                if self.setup.has(Oddity::RestartsOnText) =>
            {
                self.reboot();
                return None;
            }
            Command::Power(PowerAction::RebootModule) => {
                self.reboot();
                if self.spec().acknowledges_after_reboot {
                    self.phase = Phase::Booting { acknowledge: true };
                    return None;
                }
            }
            Command::Power(PowerAction::ResetHost) => self.reset_host(Cause::Command),
            Command::Power(PowerAction::PowerOffHost) => self.press_power_button(Cause::Command),
            Command::Ping(data) => reply = data,
            Command::Version => reply = self.version().into(),
            Command::WriteFlash(data) => {
                self.user_flash = data;
                self.record(Event::FlashWritten);
            }
            Command::ReadFlash => reply = self.user_flash.into(),
            Command::StoreBootState => self.store_boot_state(),
            Command::Clear => settings.lcd.clear(),
            Command::TopLine(codes) => self.write_text(0, 0, &codes),
            Command::BottomLine(codes) => self.write_text(0, 1, &codes),
            Command::Text { column, row, codes } => self.write_text(column, row, &codes),
            Command::Glyph { slot, rows } => settings.lcd.glyphs[usize::from(slot)] = rows,
            Command::KeyLegends(symbols) => settings.key_legends = symbols,
            Command::ReadMemory { address } => {
                if !self.setup.early_firmware {
                    reply.push(address);
                }
                reply.extend(self.read_memory(address));
            }
            Command::ReadGlyph { slot } => {
                reply.push(slot);
                reply.extend(self.read_glyph_rows(usize::from(slot) * 8));
            }
            Command::ReadText { column, row, count } => {
                reply = self.read_cells(column.into(), row.into(), count.into());
            }
            Command::ReadSetting(setting) => reply = self.read_setting(setting),
            Command::ReadStatus => reply = self.read_status(),
            Command::CursorPosition { column, row } => {
                settings.lcd.move_to(column.into(), row.into())
            }
            Command::CursorStyle(style) => settings.lcd.style = style,
            Command::Contrast(level) => self.set_contrast(level),
            Command::FineContrast(level) => self.set_fine_contrast(level),
            Command::Backlight { lcd, keypad } => {
                settings.backlight = lcd;
                settings.keypad_light = keypad.unwrap_or(lcd);
            }
            Command::ReadTemperature { index } => reply = self.probe_reading(index).into(),
            Command::FanReporting(fans) => {
                self.session.fan_reports = fans;
                self.schedule_sensors();
            }
            Command::FanPower(power) => self.set_fan_power(power),
            Command::ReadDowId { index } => {
                let found = self.one_wire.found.get(usize::from(index));
                reply.push(index);
                reply.extend(found.map_or([0; 8], |id| id.0));
            }
            Command::TemperatureReporting(mask) => {
                self.session.probe_reports = mask;
                self.schedule_sensors();
            }
            Command::DowTransaction { index, read, write } => {
                let warmth = self.cooling.warmth(self.now);
                let is_connected = self.has_factory_mode(gpio::ONE_WIRE);
                reply.push(index);
                reply.extend(
                    self.one_wire
                        .transact(index, &write, read, warmth, is_connected),
                );
            }
            Command::LiveSlot { slot, item } => {
                settings.live_slots[usize::from(slot)] = item;
                self.schedule_sensors();
            }
            Command::Controller { register: 0, value } => settings.lcd.data(value),
            Command::Controller { register: 1, value } => settings.lcd.instruction(value),
            // The extended registers set scrolling and segment icons, which are not modelled.
            Command::Controller { .. } => {}
            Command::KeyReporting { press, release } => {
                settings.press_mask = press;
                settings.release_mask = release;
            }
            Command::KeyReadyFlag(on) => {
                self.session.key_ready_flag = on;
                self.sample_pins();
            }
            Command::PollKeys => reply = self.poll_keys().into(),
            Command::FanFailSafe { fans, eighths } => {
                self.arm_failsafe(fans, Duration::from_millis(125) * eighths.into());
            }
            Command::FanGlitchFilter(delays) => settings.glitch_filter = delays,
            Command::ReadFans => reply = self.read_fans(),
            Command::Atx {
                functions,
                pulse,
                sense_on_power_header,
            } => {
                self.set_up_atx(functions, pulse, sense_on_power_header);
            }
            Command::Watchdog { seconds } => self.set_watchdog(seconds),
            Command::Baud(_) if self.setup.ignores_baud() => {}
            Command::Baud(baud) => settings.baud = baud,
            Command::I2cAddress(address) => settings.address = address,
            Command::SetGpio { pin, level, mode } => self.set_pin(pin, level, mode),
            Command::ReadGpio { pin } => reply = self.read_pin(pin).into(),
        }
        Some(reply)
    }

    fn version(&self) -> &str {
        match (&self.setup.version, self.spec().early_version) {
            (Some(version), _) => version,
            (None, Some(early)) if self.setup.early_firmware => early,
            _ if self.has(Oddity::Enclosed) => ENCLOSED_VERSION,
            _ => self.spec().example_version,
        }
    }

    fn write_text(&mut self, column: u8, row: u8, codes: &[u8]) {
        self.counters.text_bytes += codes.len() as u64;
        self.settings.lcd.write(column.into(), row.into(), codes);
    }

    // On a real CFA533 the scales are linked so that their usual values, 16 and 100, correspond.
    fn set_contrast(&mut self, level: u8) {
        self.settings.contrast = level;
        if self.has(Oddity::LinkedContrast) {
            self.settings.fine_contrast = (u32::from(level) * 100 / 16).min(200) as u8;
        }
    }

    fn set_fine_contrast(&mut self, level: u8) {
        self.settings.fine_contrast = level;
        if self.has(Oddity::LinkedContrast) {
            self.settings.contrast = (u32::from(level) * 16 / 100) as u8;
        }
    }

    /// The firmware reads the screen back from the LCD to store it, so a faulty read is stored too.
    pub(super) fn store_boot_state(&mut self) {
        let size = self.spec().size;
        let mut stored = self.settings.clone();
        for row in &mut stored.lcd.cells[..size.rows] {
            self.garble_lcd_read(&mut row[..size.columns]);
        }
        self.boot_state = stored;
        self.record(Event::FlashWritten);
    }
}
