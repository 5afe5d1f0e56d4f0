//! The firmware of the CFA632 and CFA634: a stream of text and control codes, read through a 64-byte buffer.

use std::time::{Duration, Instant};

use super::settings::Splash;
use super::{Module, Timer};
use crate::emulator::oddity::Oddity;
use crate::protocol::model::Bus;
use crate::protocol::screen::CursorStyle;
use crate::protocol::units::Percent;

const BUFFER: usize = 64;
/// With this many bytes waiting, an SPI module raises its busy line.
const SPI_BUSY: usize = 32;
const SPI_BYTE: Duration = Duration::from_millis(1);
// The datasheet calls these three slow and gives no figures.
const EEPROM_TIME: Duration = Duration::from_millis(250);
const SCROLL_TIME: Duration = Duration::from_millis(3);
const CLEAR_TIME: Duration = Duration::from_millis(2);
const VERSION_2_SAVE_TIME: Duration = Duration::from_millis(800);
const SPLASH_TIME: Duration = Duration::from_secs(5);

// In the order of their values in code 9.
const SPLASHES: [Splash; 3] = [Splash::Stays, Splash::UntilInput, Splash::FiveSeconds];
const BAUDS: [u32; 5] = [2400, 4800, 9600, 19_200, 115_200];
const INTERFACES: [Bus; 6] = [
    Bus::Serial,
    Bus::Serial,
    Bus::Spi,
    Bus::I2c,
    Bus::Serial,
    Bus::Serial,
];

#[derive(Debug, Default)]
pub(super) struct Parser {
    /// A control code and as many of its parameters as have come.
    command: Vec<u8>,
    /// When the firmware can take the next byte from its buffer.
    busy_until: Option<Instant>,
    /// When the last byte sent will have crossed the bus.
    bus_free: Option<Instant>,
    splash_showing: bool,
    pending_link: PendingLink,
}

/// Link settings that apply once they are saved and the module has rebooted. If they applied at once, the
/// command that saves them could not be received.
#[derive(Clone, Copy, Debug, Default)]
struct PendingLink {
    bus: Option<Bus>,
    baud: Option<u32>,
    address: Option<u8>,
}

/// Code 18's parameters.
struct Bar {
    graph: u8,
    /// One bit for each pixel row, the highest on top.
    style: u8,
    first_column: usize,
    last_column: usize,
    /// In pixels. A negative bar grows from the right.
    length: i8,
    row: usize,
}

impl Module {
    /// Takes bytes that come one every `spacing`, from now or from when the bus is free.
    pub(super) fn receive_stream(&mut self, bytes: &[u8], spacing: Duration) {
        for &byte in bytes {
            let parser = &mut self.session.parser;
            let arrival = parser.bus_free.map_or(self.now, |free| free.max(self.now));
            parser.bus_free = Some(arrival + spacing);
            self.process_input(arrival);
            if !self.is_listening() {
                return;
            }
            self.buffer_byte(byte, arrival);
            self.process_input(arrival);
        }
    }

    fn buffer_byte(&mut self, byte: u8, arrival: Instant) {
        let session = &mut self.session;
        let waiting = session.input.len();
        if self.settings.bus == Bus::Spi && waiting >= SPI_BUSY {
            self.counters.violations.too_fast += 1;
        }
        if waiting == BUFFER {
            session.input.pop_front();
            self.counters.violations.overruns += 1;
        }
        if waiting == 0 {
            session.parser.busy_until = session.parser.busy_until.max(Some(arrival));
        }
        session.input.push_back(byte);
    }

    /// Carries out as much of the buffer as the firmware can by that time.
    pub(super) fn process_input(&mut self, until: Instant) {
        while self
            .session
            .parser
            .busy_until
            .is_some_and(|free| free <= until)
            && let Some(byte) = self.session.input.pop_front()
        {
            if self.settings.bus == Bus::Spi {
                self.stay_busy(SPI_BYTE);
            }
            self.parse(byte);
        }
        if self.session.input.is_empty() {
            self.stop_timer(Timer::Input);
        } else {
            self.set_timer(Timer::Input, self.session.parser.busy_until);
        }
    }

    fn stay_busy(&mut self, time: Duration) {
        if let Some(until) = &mut self.session.parser.busy_until {
            *until += time;
        }
    }

    pub(super) fn show_splash(&mut self) {
        if !self.settings.user_splash {
            self.settings.lcd.show_factory_screen();
        }
        self.session.parser.splash_showing = self.settings.splash != Splash::Stays;
        if self.settings.splash == Splash::FiveSeconds {
            self.start_timer(Timer::Splash, SPLASH_TIME);
        }
    }

    pub(super) fn end_splash(&mut self) {
        if self.session.parser.splash_showing {
            self.session.parser.splash_showing = false;
            self.settings.lcd.clear();
        }
    }

    /// Whether it takes the codes for the marquee (21, 22) and for big digits (28).
    fn has_marquee(&self) -> bool {
        self.spec().marquee || self.has(Oddity::Version2)
    }

    /// The whole length of the command that starts with these bytes.
    fn command_length(&self, command: &[u8]) -> usize {
        match command {
            [9, ..] if self.has(Oddity::Version2) => 2,
            [21, ..] if self.has_marquee() => 3,
            [22 | 28, ..] if self.has_marquee() => 4,
            [9, 0..=4, ..] | [17 | 30, ..] | [27, b'[', ..] => 3,
            [9 | 14 | 15 | 26 | 27, ..] => 2,
            [18, ..] => 7,
            [25, ..] => 10,
            _ => 1,
        }
    }

    fn parse(&mut self, byte: u8) {
        self.end_splash();
        if self.session.parser.command.is_empty() && byte >= 32 {
            let is_glyph = (128..=135).contains(&byte);
            self.print(if is_glyph { byte - 128 } else { byte });
            return;
        }
        self.session.parser.command.push(byte);
        let command = &self.session.parser.command;
        if command.len() < self.command_length(command) {
            return;
        }
        let command = std::mem::take(&mut self.session.parser.command);
        self.counters.commands[usize::from(command[0])] += 1;
        if self.execute_code(&command).is_none() {
            self.counters.refusals += 1;
        }
    }

    /// `None` is a reserved code or a value out of range, which does nothing.
    fn execute_code(&mut self, command: &[u8]) -> Option<()> {
        let spec = self.spec();
        let size = spec.size;
        let is_version_2 = self.has(Oddity::Version2);
        let has_marquee = self.has_marquee();
        let lcd = &mut self.settings.lcd;
        let column = lcd.column;
        let row = lcd.row;
        match *command {
            [1] => lcd.move_to(0, 0),
            [code @ (2 | 3)] => lcd.visible = code == 3,
            [4] => lcd.style = CursorStyle::Hidden,
            [5] => lcd.style = CursorStyle::Underline,
            [6] => lcd.style = CursorStyle::BlinkingBlock,
            [7] if is_version_2 => lcd.style = CursorStyle::BlinkingInverse,
            [8] => {
                let cells = size.rows * size.columns;
                let previous = (row * size.columns + column.min(size.columns) + cells - 1) % cells;
                lcd.move_to(previous % size.columns, previous / size.columns);
                lcd.write(lcd.column, lcd.row, b" ");
            }
            [9, choice] if is_version_2 => self.configure_version_2(choice)?,
            [9, ref setting @ ..] => self.configure(setting)?,
            [10] => self.line_feed(),
            [11] => lcd.write(column, row, b" "),
            [12] => {
                lcd.clear();
                self.stay_busy(CLEAR_TIME);
            }
            [13] => lcd.move_to(0, row),
            [14, level] => self.settings.backlight = Percent::new(level)?,
            [15, level @ 0..=100] => self.settings.contrast = level,
            [17, column, row] if spec.is_on_screen(column, row) => {
                lcd.move_to(column.into(), row.into())
            }
            [18, graph @ 0..4, style, first, last, length, row]
                if first <= last && spec.is_on_screen(last, row) =>
            {
                self.draw_bar(&Bar {
                    graph,
                    style,
                    first_column: first.into(),
                    last_column: last.into(),
                    length: length.cast_signed(),
                    row: row.into(),
                });
            }
            [code @ (19 | 20)] => self.settings.scroll = code == 19,
            // The marquee and big digits are accepted, but not drawn. Row 255 stops the marquee.
            [21, 0..20, _] | [22, 255, _, _] | [28, _, _, _] if has_marquee => {}
            [22, row, _, _] if has_marquee && spec.is_on_screen(0, row) => {}
            [code @ (23 | 24)] => self.settings.wrap = code == 23,
            [25, slot @ 0..8, ref rows @ ..] if rows.iter().all(|&row| row < 64) => {
                lcd.glyphs[usize::from(slot)].copy_from_slice(rows);
            }
            [26, 26] => self.reboot(),
            [27, b'[', b'A'] => lcd.move_to(column, row.saturating_sub(1)),
            [27, b'[', b'B'] => lcd.move_to(column, (row + 1).min(size.rows - 1)),
            [27, b'[', b'C'] => lcd.move_to((column + 1).min(size.columns - 1), row),
            [27, b'[', b'D'] => lcd.move_to(column.min(size.columns).saturating_sub(1), row),
            [30, 0, instruction] => lcd.instruction(instruction),
            [30, 1, value] => self.write_to_controller(value),
            // The extended registers set scrolling and segment icons, which are not modelled.
            [30, 2, _] => {}
            [31] => self.show_information(),
            _ => return None,
        }
        Some(())
    }

    /// The byte goes straight to the LCD controller, so it neither wraps nor scrolls.
    fn write_to_controller(&mut self, value: u8) {
        let lcd = &mut self.settings.lcd;
        if lcd.is_addressing_glyphs() {
            lcd.data(value);
            return;
        }
        self.counters.text_bytes += 1;
        if self.setup.has(Oddity::RawCellOverwritten) {
            lcd.write(lcd.column, lcd.row, &[value]);
            return;
        }
        lcd.data(value);
        if self.setup.has(Oddity::RawCellNotCounted) {
            lcd.uncounted_cells += 1;
        }
    }

    fn show_information(&mut self) {
        let name = format!("{} emulator", self.spec().model);
        let link = match self.settings.bus {
            Bus::Serial => format!("{} baud", self.settings.baud),
            Bus::I2c => format!("I2C {}", self.settings.address),
            Bus::Spi => "SPI".into(),
        };
        self.settings.lcd.show_centred(&[&name, &link]);
    }

    fn configure(&mut self, setting: &[u8]) -> Option<()> {
        let link = &mut self.session.parser.pending_link;
        match *setting {
            [0, time] => self.settings.splash = *SPLASHES.get(usize::from(time))?,
            [1, screen @ 0..=1] => self.settings.user_splash = screen == 1,
            [2, interface] => link.bus = Some(*INTERFACES.get(usize::from(interface))?),
            [3, rate] => link.baud = Some(*BAUDS.get(usize::from(rate))?),
            [4, address @ 0..=127] => link.address = Some(address),
            [5] => self.save_settings(),
            [6] => self.recall_settings(),
            _ => return None,
        }
        // The datasheet counts the whole series among the routines that reach the EEPROM.
        self.stay_busy(EEPROM_TIME);
        Some(())
    }

    /// Version 2.0 has switches for its link. Choices 0 to 4 pick the boot screen, which is not modelled.
    fn configure_version_2(&mut self, choice: u8) -> Option<()> {
        match choice {
            0..=4 => self.stay_busy(EEPROM_TIME),
            5 => {
                self.save_settings();
                self.stay_busy(VERSION_2_SAVE_TIME);
            }
            6 => self.recall_settings(),
            _ => return None,
        }
        Some(())
    }

    fn save_settings(&mut self) {
        self.store_boot_state();
        let link = self.session.parser.pending_link;
        let stored = &mut self.boot_state;
        stored.bus = link.bus.unwrap_or(stored.bus);
        stored.baud = link.baud.unwrap_or(stored.baud);
        stored.address = link.address.unwrap_or(stored.address);
    }

    /// Everything comes back at once but the link, which stays as it is until a reboot.
    fn recall_settings(&mut self) {
        let mut recalled = self.boot_state.clone();
        self.session.parser.pending_link = PendingLink {
            bus: Some(recalled.bus),
            baud: Some(recalled.baud),
            address: Some(recalled.address),
        };
        recalled.bus = self.settings.bus;
        recalled.baud = self.settings.baud;
        recalled.address = self.settings.address;
        self.settings = recalled;
    }

    fn print(&mut self, code: u8) {
        self.counters.text_bytes += 1;
        let lcd = &mut self.settings.lcd;
        // Where the cursor is when the firmware believes that the row is full.
        let row_end = self.setup.spec.size.columns + lcd.uncounted_cells;
        if lcd.column >= row_end {
            return;
        }
        lcd.print(code);
        if lcd.column == row_end && self.settings.wrap {
            lcd.move_to(0, lcd.row);
            self.line_feed();
        }
    }

    fn line_feed(&mut self) {
        let rows = self.spec().size.rows;
        let lcd = &mut self.settings.lcd;
        if lcd.row == rows - 1 && self.settings.scroll {
            lcd.scroll();
            self.stay_busy(SCROLL_TIME);
        } else {
            lcd.move_to(lcd.column, (lcd.row + 1) % rows);
        }
    }

    /// A graph takes two glyphs: a whole cell and the bar's tip.
    fn draw_bar(&mut self, bar: &Bar) {
        const WHOLE_ROW: u8 = 0x3f;
        let cell_width = self.spec().cell_width;
        let pixels = usize::from(bar.length.unsigned_abs());
        let whole_cells = pixels / cell_width;
        let tip_pixels = pixels % cell_width;
        let from_right = bar.length < 0;
        let tip_row = if from_right {
            (1 << tip_pixels) - 1
        } else {
            WHOLE_ROW & !(WHOLE_ROW >> tip_pixels)
        };
        let glyph =
            |row: u8| std::array::from_fn(|y| if bar.style << y & 0x80 != 0 { row } else { 0 });
        let whole_slot = 2 * bar.graph;
        let tip_slot = whole_slot + 1;
        let lcd = &mut self.settings.lcd;
        lcd.glyphs[usize::from(whole_slot)] = glyph(WHOLE_ROW);
        lcd.glyphs[usize::from(tip_slot)] = glyph(tip_row);
        for step in 0..=bar.last_column - bar.first_column {
            let code = if step < whole_cells {
                whole_slot
            } else if step == whole_cells && tip_pixels > 0 {
                tip_slot
            } else {
                b' '
            };
            let column = if from_right {
                bar.last_column - step
            } else {
                bar.first_column + step
            };
            lcd.write(column, bar.row, &[code]);
        }
    }
}
