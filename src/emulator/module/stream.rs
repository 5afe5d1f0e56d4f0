//! The CFA634's firmware: a stream of text and control codes, read through a 64-byte buffer.

use std::time::{Duration, Instant};

use super::settings::welcome;
use super::{Module, Timer};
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
const SPLASH_TIME: Duration = Duration::from_secs(5);

const BAUDS: [u32; 5] = [2400, 4800, 9600, 19_200, 115_200];
const INTERFACES: [Bus; 6] = [
    Bus::Serial,
    Bus::Serial,
    Bus::Spi,
    Bus::I2c,
    Bus::Serial,
    Bus::Serial,
];
/// A bar graph counts the gap between cells as a pixel.
const BAR_PIXELS: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Splash {
    Stays,
    UntilInput,
    FiveSeconds,
}

#[derive(Clone, Debug)]
pub(super) struct StreamSettings {
    wrap: bool,
    scroll: bool,
    splash: Splash,
    user_screen: bool,
}

impl Default for StreamSettings {
    fn default() -> Self {
        Self {
            wrap: true,
            scroll: true,
            splash: Splash::UntilInput,
            user_screen: false,
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct Parser {
    /// A control code and as many of its parameters as have come.
    command: Vec<u8>,
    busy_until: Option<Instant>,
    bus_free: Option<Instant>,
    splash_showing: bool,
    /// A new link is only noted. Were it used at once, the command that saves it could not be heard.
    bus: Option<Bus>,
    baud: Option<u32>,
    address: Option<u8>,
}

/// The whole length of the command that starts with these bytes.
fn length(command: &[u8]) -> usize {
    match command {
        [9, 0..=4, ..] | [17 | 30, ..] | [27, b'[', ..] => 3,
        [9 | 14 | 15 | 26 | 27, ..] => 2,
        [18, ..] => 7,
        [25, ..] => 10,
        _ => 1,
    }
}

impl Module {
    /// Takes bytes that come one every `spacing`, from now or from when the bus is free.
    pub(super) fn stream_in(&mut self, bytes: &[u8], spacing: Duration) {
        for &byte in bytes {
            let arrival = self
                .session
                .parser
                .bus_free
                .map_or(self.now, |free| free.max(self.now));
            self.session.parser.bus_free = Some(arrival + spacing);
            self.work_through_input(arrival);
            if !self.is_listening() {
                return;
            }
            let waiting = self.session.input.len();
            self.counters.violations.too_fast +=
                u64::from(self.settings.bus == Bus::Spi && waiting >= SPI_BUSY);
            if waiting == BUFFER {
                self.session.input.pop_front();
                self.counters.violations.overruns += 1;
            }
            self.session.input.push_back(byte);
            if waiting == 0 {
                self.session.parser.busy_until = self.session.parser.busy_until.max(Some(arrival));
            }
            self.work_through_input(arrival);
        }
    }

    pub(super) fn work_through_input(&mut self, until: Instant) {
        while let Some(start) = self
            .session
            .parser
            .busy_until
            .filter(|&start| start <= until)
            && let Some(byte) = self.session.input.pop_front()
        {
            let least = if self.settings.bus == Bus::Spi {
                SPI_BYTE
            } else {
                Duration::ZERO
            };
            self.session.parser.busy_until = Some(start + least);
            self.parse(byte);
        }
        self.set_timer(
            Timer::Input,
            self.session
                .parser
                .busy_until
                .filter(|_| !self.session.input.is_empty()),
        );
    }

    fn spend(&mut self, time: Duration) {
        self.session.parser.busy_until = self.session.parser.busy_until.map(|until| until + time);
    }

    pub(super) fn show_splash(&mut self) {
        let StreamSettings {
            splash,
            user_screen,
            ..
        } = self.settings.stream;
        if !user_screen {
            welcome(&mut self.settings.lcd, &self.setup);
        }
        self.session.parser.splash_showing = splash != Splash::Stays;
        self.set_timer(
            Timer::Splash,
            (splash == Splash::FiveSeconds).then(|| self.now + SPLASH_TIME),
        );
    }

    pub(super) fn end_splash(&mut self) {
        if std::mem::take(&mut self.session.parser.splash_showing) {
            self.settings.lcd.clear();
        }
    }

    fn parse(&mut self, byte: u8) {
        self.end_splash();
        let command = &mut self.session.parser.command;
        match byte {
            128..=135 if command.is_empty() => return self.print(byte - 128),
            32.. if command.is_empty() => return self.print(byte),
            _ => command.push(byte),
        }
        if command.len() == length(command) {
            let command = std::mem::take(command);
            self.counters.commands[usize::from(command[0])] += 1;
            self.counters.refusals += u64::from(self.obey(&command).is_none());
        }
    }

    /// `None` is a reserved code or a value out of range, which does nothing.
    fn obey(&mut self, command: &[u8]) -> Option<()> {
        let (columns, rows) = (self.spec().size.columns, self.spec().size.rows);
        let lcd = &mut self.settings.lcd;
        let (column, row) = (lcd.column, lcd.row);
        match *command {
            [1] => lcd.move_to(0, 0),
            [code @ (2 | 3)] => lcd.visible = code == 3,
            [4] => lcd.style = CursorStyle::Hidden,
            [5] => lcd.style = CursorStyle::Underline,
            [6] => lcd.style = CursorStyle::BlinkingBlock,
            [8] => {
                let cell =
                    (row * columns + column.min(columns) + rows * columns - 1) % (rows * columns);
                lcd.move_to(cell % columns, cell / columns);
                lcd.write(lcd.column, lcd.row, b" ");
            }
            [9, ref setting @ ..] => self.configure(setting)?,
            [10] => self.line_feed(),
            [11] => lcd.write(column, row, b" "),
            [12] => {
                lcd.clear();
                self.spend(CLEAR_TIME);
            }
            [13] => lcd.move_to(0, row),
            [14, level] => self.settings.backlight = Percent::new(level)?,
            [15, level @ 0..=100] => self.settings.contrast = level,
            [17, column @ 0..20, row @ 0..4] => lcd.move_to(column.into(), row.into()),
            [
                18,
                graph @ 0..4,
                style,
                first,
                last @ 0..20,
                length,
                row @ 0..4,
            ] if first <= last => {
                self.draw_bar(
                    graph,
                    style,
                    first.into(),
                    last.into(),
                    length as i8,
                    row.into(),
                );
            }
            [code @ (19 | 20)] => self.settings.stream.scroll = code == 19,
            [code @ (23 | 24)] => self.settings.stream.wrap = code == 23,
            [25, slot @ 0..8, ref rows @ ..] if rows.iter().all(|&row| row < 64) => {
                lcd.glyphs[usize::from(slot)].copy_from_slice(rows);
            }
            [26, 26] => self.reboot(false),
            [27, b'[', b'A'] => lcd.move_to(column, row.saturating_sub(1)),
            [27, b'[', b'B'] => lcd.move_to(column, (row + 1).min(rows - 1)),
            [27, b'[', b'C'] => lcd.move_to((column + 1).min(columns - 1), row),
            [27, b'[', b'D'] => lcd.move_to(column.min(columns).saturating_sub(1), row),
            [30, 0, instruction] => lcd.instruction(instruction),
            // It goes past the firmware, so it neither wraps nor scrolls.
            [30, 1, value] => {
                self.counters.text_bytes += u64::from(!lcd.is_addressing_glyphs());
                lcd.data(value);
            }
            // The extended registers set scrolling and segment icons, which this screen does not model.
            [30, 2, _] => {}
            [31] => lcd.announce(&[
                "CFA634 emulator",
                &match self.settings.bus {
                    Bus::Serial => format!("{} baud", self.settings.baud),
                    Bus::I2c => format!("I2C {}", self.settings.address),
                    Bus::Spi => "SPI".into(),
                },
            ]),
            _ => return None,
        }
        Some(())
    }

    fn configure(&mut self, setting: &[u8]) -> Option<()> {
        let (stream, link) = (&mut self.settings.stream, &mut self.session.parser);
        match *setting {
            [0, time] => {
                stream.splash = *[Splash::Stays, Splash::UntilInput, Splash::FiveSeconds]
                    .get(usize::from(time))?
            }
            [1, screen @ 0..=1] => stream.user_screen = screen == 1,
            [2, interface] => link.bus = Some(*INTERFACES.get(usize::from(interface))?),
            [3, rate] => link.baud = Some(*BAUDS.get(usize::from(rate))?),
            [4, address @ 0..=127] => link.address = Some(address),
            [5] => {
                let (bus, baud, address) = (link.bus, link.baud, link.address);
                self.store_boot_state();
                let stored = &mut self.boot_state;
                stored.bus = bus.unwrap_or(stored.bus);
                stored.baud = baud.unwrap_or(stored.baud);
                stored.address = address.unwrap_or(stored.address);
            }
            [6] => {
                let stored = self.boot_state.clone();
                (link.bus, link.baud, link.address) =
                    (Some(stored.bus), Some(stored.baud), Some(stored.address));
                let old = std::mem::replace(&mut self.settings, stored);
                (self.settings.bus, self.settings.baud, self.settings.address) =
                    (old.bus, old.baud, old.address);
            }
            _ => return None,
        }
        // The datasheet counts the whole series among the routines that reach the EEPROM.
        self.spend(EEPROM_TIME);
        Some(())
    }

    fn print(&mut self, code: u8) {
        self.counters.text_bytes += 1;
        let (columns, lcd) = (self.setup.spec.size.columns, &mut self.settings.lcd);
        if lcd.column >= columns {
            return;
        }
        lcd.write(lcd.column, lcd.row, &[code]);
        lcd.move_to(lcd.column + 1, lcd.row);
        if lcd.column == columns && self.settings.stream.wrap {
            lcd.column = 0;
            self.line_feed();
        }
    }

    fn line_feed(&mut self) {
        let (rows, lcd) = (self.setup.spec.size.rows, &mut self.settings.lcd);
        if lcd.row == rows - 1 && self.settings.stream.scroll {
            lcd.scroll();
            self.spend(SCROLL_TIME);
        } else {
            lcd.move_to(lcd.column, (lcd.row + 1) % rows);
        }
    }

    /// A graph takes two glyphs: a whole cell and the bar's tip. A negative length grows from the right.
    fn draw_bar(
        &mut self,
        graph: u8,
        style: u8,
        first: usize,
        last: usize,
        length: i8,
        row: usize,
    ) {
        let pixels = usize::from(length.unsigned_abs());
        let (whole, tip) = (pixels / BAR_PIXELS, pixels % BAR_PIXELS);
        let tip_bits = if length < 0 {
            (1 << tip) - 1
        } else {
            0x1f & !(0x1f >> tip)
        };
        let lcd = &mut self.settings.lcd;
        for (slot, bits) in [(2 * graph, 0x1f), (2 * graph + 1, tip_bits)] {
            lcd.glyphs[usize::from(slot)] =
                std::array::from_fn(|y| if style << y & 0x80 != 0 { bits } else { 0 });
        }
        for step in 0..=last - first {
            let code = match step {
                _ if step < whole => 2 * graph,
                _ if step == whole && tip > 0 => 2 * graph + 1,
                _ => b' ',
            };
            lcd.write(
                if length < 0 {
                    last - step
                } else {
                    first + step
                },
                row,
                &[code],
            );
        }
    }
}
