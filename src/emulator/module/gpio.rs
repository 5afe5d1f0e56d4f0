//! The five general-purpose pins: their drive modes, their levels and the edges seen on them.

use super::Module;
use crate::protocol::command::GpioMode;
use crate::protocol::keys::KeySet;
use crate::protocol::units::Percent;

pub(super) const KEY_READY: usize = 0;
pub(super) const HOST_SENSE: usize = 1;
pub(super) const HOST_POWER: usize = 2;
pub(super) const HOST_RESET: usize = 3;
pub(super) const ONE_WIRE: usize = 4;

/// The drive mode in which each pin does its default job.
const DEFAULT_DRIVE: [u8; 5] = [5, 3, 2, 2, 7];

#[derive(Clone, Copy, Debug)]
pub(super) struct Pin {
    pub level: Percent,
    pub mode: GpioMode,
}

/// What is known of a pin from outside the firmware.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Line {
    pub driven: Option<bool>,
    /// As command 35 reports them: level, fell, rose.
    pub seen: u8,
}

pub(super) fn factory_pins() -> [Pin; 13] {
    std::array::from_fn(|pin| Pin {
        level: if pin == ONE_WIRE {
            Percent::FULL
        } else {
            Percent::ZERO
        },
        mode: GpioMode {
            user: false,
            drive: DEFAULT_DRIVE.get(pin).copied().unwrap_or(1),
        },
    })
}

impl Module {
    /// Whether `pin` is set up for its ATX, 1-Wire or key-ready job.
    pub(super) fn pin_serves(&self, pin: usize) -> bool {
        self.settings.pins[pin].mode
            == GpioMode {
                user: false,
                drive: DEFAULT_DRIVE[pin],
            }
    }

    fn pin_level(&self, pin: usize) -> bool {
        if pin == KEY_READY && self.session.key_ready_flag && self.pin_serves(pin) {
            return (self.session.pressed, self.session.released) != (KeySet::NONE, KeySet::NONE);
        }
        if pin == HOST_SENSE && self.pin_serves(pin) {
            return self.host_on;
        }
        let Pin { level, mode } = self.settings.pins[pin];
        let high = level != Percent::ZERO;
        let outside = self.lines[pin].driven;
        match (mode.drive, high) {
            (0 | 1 | 4 | 5, true) | (1 | 3 | 5 | 7, false) => high,
            (0 | 3, _) => outside.unwrap_or(high),
            // Only the 1-Wire pin has a pull-up on the board.
            _ => outside.unwrap_or(pin == ONE_WIRE),
        }
    }

    /// Notes edges. It runs whenever a level may have changed, where the firmware samples at 32 Hz.
    pub(super) fn sample_pins(&mut self) {
        for pin in 0..self.lines.len() {
            let level = self.pin_level(pin);
            let seen = &mut self.lines[pin].seen;
            if level != (*seen & 1 != 0) {
                *seen = *seen & !1 | if level { 0b101 } else { 0b010 };
            }
        }
    }

    pub(super) fn read_pin(&mut self, pin: u8) -> [u8; 4] {
        let Pin { level, mode } = self.settings.pins[usize::from(pin)];
        let seen = self.lines[usize::from(pin)].seen;
        self.lines[usize::from(pin)].seen &= 1;
        [pin, seen, level.get(), mode.bits()]
    }
}
