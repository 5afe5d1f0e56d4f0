//! The keypad: reports, polling, and the CFA631's key legends.

use std::mem::take;

use super::Module;
use crate::emulator::picture::font;
use crate::protocol::keys::{Key, KeySet, Keypad};
use crate::protocol::packet::Kind;
use crate::protocol::screen::ScreenContents;

/// What the numbers in command 32 draw. Number 9 draws nothing.
const LEGEND_SYMBOLS: [char; 9] = [' ', '✗', '✓', '↑', '↓', '→', '←', '+', '-'];
/// Legends leave only this many custom glyphs to the host.
const GLYPHS_LEFT_BY_LEGENDS: usize = 2;

/// How one key appears on the wire.
struct Wiring {
    press_code: u8,
    release_code: u8,
    mask_bit: u8,
}

fn wiring(keypad: Keypad, key: Key) -> Option<Wiring> {
    let (press_code, release_code, mask_bit) = match (keypad, key) {
        (Keypad::Six, Key::Up) => (1, 7, 0x01),
        (Keypad::Six, Key::Down) => (2, 8, 0x20),
        (Keypad::Six, Key::Left) => (3, 9, 0x08),
        (Keypad::Six, Key::Right) => (4, 10, 0x10),
        (Keypad::Six, Key::Enter) => (5, 11, 0x02),
        (Keypad::Six, Key::Exit) => (6, 12, 0x04),
        (Keypad::Four, Key::Up) => (13, 17, 0x01),
        (Keypad::Four, Key::Enter) => (14, 18, 0x02),
        (Keypad::Four, Key::Down) => (15, 19, 0x04),
        (Keypad::Four, Key::Exit) => (16, 20, 0x08),
        (Keypad::Four, Key::Left | Key::Right) | (Keypad::None, _) => return None,
    };
    Some(Wiring {
        press_code,
        release_code,
        mask_bit,
    })
}

impl Module {
    pub(super) fn move_key(&mut self, key: Key, down: bool) {
        let Some(wiring) = wiring(self.spec().keys, key) else {
            return;
        };
        if self.held.contains(key) == down {
            return;
        }
        let action_before = self.long_press_action();
        self.held.set(key, down);
        if !self.is_listening() {
            return;
        }
        if down {
            self.session.pressed.set(key, true);
            if self.settings.press_mask.contains(key) {
                self.send(Kind::Report, 0, &[wiring.press_code]);
            }
        } else {
            self.session.released.set(key, true);
            if self.settings.release_mask.contains(key) {
                self.send(Kind::Report, 0, &[wiring.release_code]);
            }
        }
        if self.long_press_action() != action_before {
            self.time_long_press();
        }
    }

    pub(super) fn key_mask(&self, keys: KeySet) -> u8 {
        keys.iter()
            .filter_map(|key| wiring(self.spec().keys, key))
            .map(|wiring| wiring.mask_bit)
            .sum()
    }

    /// Command 24: the keys that are down, and those pressed and released since the last poll.
    pub(super) fn poll_keys(&mut self) -> [u8; 3] {
        let pressed = take(&mut self.session.pressed);
        let released = take(&mut self.session.released);
        self.sample_pins();
        [self.held, pressed, released].map(|keys| self.key_mask(keys))
    }

    /// Covers the last three columns with the legends, if they are on, and takes the glyphs that they use.
    pub(super) fn draw_legends(&self, screen: &mut ScreenContents) {
        let Some(symbols) = self.settings.key_legends else {
            return;
        };
        let columns = self.spec().size.columns;
        screen.glyphs[GLYPHS_LEFT_BY_LEGENDS..].fill(Some(Default::default()));
        for row in &mut screen.codes[..2] {
            row[columns - 3..columns].fill(b' ');
        }
        // The order is upper left, upper right, lower left, lower right.
        for (index, symbol) in symbols.into_iter().enumerate() {
            let Some(&character) = LEGEND_SYMBOLS.get(usize::from(symbol)) else {
                continue;
            };
            let slot = GLYPHS_LEFT_BY_LEGENDS + index;
            let column = if index % 2 == 0 {
                columns - 3
            } else {
                columns - 1
            };
            screen.glyphs[slot] = font::shape(character);
            screen.codes[index / 2][column] = slot as u8;
        }
    }
}
