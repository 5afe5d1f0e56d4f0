//! The commands that read the screen and the settings back, and the ways in which they can be wrong.

use super::{Module, Timer};
use crate::emulator::oddity::Oddity;
use crate::protocol::command::Setting;
use crate::protocol::model::Dialect;

/// An early firmware's status ends after the watchdog. No datasheet gives the length: it only has to be short.
const EARLY_STATUS_LENGTH: usize = 9;
/// What `Oddity::ConstantGarbage` reads. It is printable, so it could pass for text.
const GARBAGE: &[u8; 8] = b"o/w?g_7k";

/// Makes every byte wrong, and wrong in the same way each time.
fn flip_bits(bytes: &mut [u8]) {
    for byte in bytes {
        *byte ^= 0x15;
    }
}

impl Module {
    /// Command 10: eight bytes of glyph memory from 0x40, or of the screen from 0x80.
    pub(super) fn read_memory(&self, address: u8) -> Vec<u8> {
        if address < 0x80 {
            return self.read_glyph_rows(usize::from(address - 0x40));
        }
        let (column, row) = self.settings.lcd.locate(address);
        self.read_cells(column, row, 8)
    }

    /// Eight rows of glyph memory, counted from the top row of the first glyph.
    pub(super) fn read_glyph_rows(&self, first: usize) -> Vec<u8> {
        let memory = self.settings.lcd.glyphs.as_flattened();
        let mut rows: Vec<_> = memory.iter().copied().cycle().skip(first).take(8).collect();
        if self.has(Oddity::WrongGlyphReadBack) {
            flip_bits(&mut rows);
        }
        self.garble_lcd_read(&mut rows);
        rows
    }

    /// Cells beyond the right edge read as spaces.
    pub(super) fn read_cells(&self, column: usize, row: usize, count: usize) -> Vec<u8> {
        let row = if self.has(Oddity::WrongLowerRowsReadBack) {
            0
        } else {
            row
        };
        let cells = &self.settings.lcd.cells[row];
        let mut codes: Vec<_> = (column..column + count)
            .map(|column| cells.get(column).copied().unwrap_or(b' '))
            .collect();
        if self.has(Oddity::WrongTextReadBack) {
            flip_bits(&mut codes);
        }
        self.garble_lcd_read(&mut codes);
        codes
    }

    /// Spoils bytes that the firmware has read from the LCD, if this module cannot read its LCD.
    pub(super) fn garble_lcd_read(&self, bytes: &mut [u8]) {
        if self.has(Oddity::ConstantGarbage) {
            for (byte, garbage) in bytes.iter_mut().zip(GARBAGE.iter().cycle()) {
                *byte = *garbage;
            }
        } else if self.setup.low_voltage {
            // The count of received bytes makes the errors differ from one read to the next.
            for (byte, count) in bytes.iter_mut().zip(self.counters.bytes_in..) {
                *byte ^= (count.wrapping_mul(0x9e37_79b9) >> 16) as u8 | 1;
            }
        }
    }

    /// A CFA835's answer to a setting's command with no data.
    pub(super) fn read_setting(&self, setting: Setting) -> Vec<u8> {
        let settings = &self.settings;
        let mut bytes = match setting {
            Setting::Contrast => vec![settings.contrast],
            Setting::Backlight => vec![settings.backlight.get(), settings.keypad_light.get()],
            Setting::KeyReporting => self.key_report_masks().into(),
        };
        if self.has(Oddity::WrongStatus) {
            bytes.fill(0);
        }
        bytes
    }

    /// Command 27.
    pub(super) fn read_fans(&self) -> Vec<u8> {
        let mut bytes = Vec::from(self.fan_power().map(|power| power.get()));
        if self.has(Oddity::WrongFanReadBack) {
            bytes.fill(0);
        }
        bytes.push(self.failsafe().bits());
        bytes
    }

    /// Command 30.
    pub(super) fn read_status(&self) -> Vec<u8> {
        let settings = &self.settings;
        let mut status = vec![self.session.fan_reports.bits()];
        status.extend(self.session.probe_reports.to_le_bytes());
        status.extend(self.key_report_masks());
        status.push(settings.atx.0);
        status.push(self.watchdog_seconds_left());
        if self.spec().fine_contrast {
            status.push(settings.fine_contrast);
            status.push(settings.keypad_light.get());
            status.push(settings.sense_on_power_header.into());
            status.push(0);
        } else {
            status.extend(settings.glitch_filter);
        }
        status.push(settings.contrast);
        status.push(settings.backlight.get());
        if self.setup.early_firmware {
            status.truncate(EARLY_STATUS_LENGTH);
        }
        if self.has(Oddity::WrongStatus) {
            status.fill(0);
        }
        status
    }

    /// The keys whose presses are reported, and those whose releases are.
    fn key_report_masks(&self) -> [u8; 2] {
        if self.spec().dialect != Dialect::Packets {
            return [0, 0];
        }
        [self.settings.press_mask, self.settings.release_mask].map(|keys| self.key_mask(keys))
    }

    fn watchdog_seconds_left(&self) -> u8 {
        let Some(due) = self.timer(Timer::Watchdog) else {
            return 0;
        };
        let left = due.saturating_duration_since(self.now);
        left.as_millis().div_ceil(1000) as u8
    }
}
