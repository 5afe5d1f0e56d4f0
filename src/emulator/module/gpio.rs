//! The five general-purpose pins: their drive modes, their levels and the edges seen on them.

use super::Module;
use crate::protocol::command::GpioMode;
use crate::protocol::keys::KeySet;
use crate::protocol::units::Percent;

pub(super) const PINS: usize = 5;
/// The general-purpose pins, and then the LEDs' eight outputs.
pub(super) const OUTPUTS: usize = 13;

pub(super) const KEY_READY: usize = 0;
pub(super) const HOST_SENSE: usize = 1;
pub(super) const HOST_POWER: usize = 2;
pub(super) const HOST_RESET: usize = 3;
pub(super) const ONE_WIRE: usize = 4;

/// The drive mode in which each pin does its factory job.
const FACTORY_DRIVE: [u8; PINS] = [5, 3, 2, 2, 7];

/// A pin as the firmware has set it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pin {
    pub level: Percent,
    pub mode: GpioMode,
}

/// The wire on a pin.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Line {
    /// The level that something outside drives it to.
    pub driven: Option<bool>,
    high: bool,
    fell: bool,
    rose: bool,
}

impl Line {
    pub(super) fn clear_edges(&mut self) {
        self.fell = false;
        self.rose = false;
    }
}

fn factory_mode(pin: usize) -> GpioMode {
    GpioMode {
        user: false,
        drive: FACTORY_DRIVE.get(pin).copied().unwrap_or(1),
    }
}

pub(super) fn factory_pins() -> [Pin; OUTPUTS] {
    let mut pins = std::array::from_fn(|pin| Pin {
        level: Percent::ZERO,
        mode: factory_mode(pin),
    });
    pins[ONE_WIRE].level = Percent::FULL;
    pins
}

impl Module {
    /// Whether `pin` is set up for its ATX, 1-Wire or key-ready job.
    pub(super) fn has_factory_mode(&self, pin: usize) -> bool {
        self.settings.pins[pin].mode == factory_mode(pin)
    }

    fn is_high(&self, pin: usize) -> bool {
        if pin == KEY_READY && self.session.key_ready_flag && self.has_factory_mode(pin) {
            return self.session.pressed != KeySet::NONE || self.session.released != KeySet::NONE;
        }
        if pin == HOST_SENSE && self.has_factory_mode(pin) {
            return self.host_on;
        }
        let Pin { level, mode } = self.settings.pins[pin];
        let set_high = level != Percent::ZERO;
        let outside = self.lines[pin].driven;
        match (mode.drive, set_high) {
            // A strong drive wins over whatever is outside.
            (0 | 1 | 4 | 5, true) | (1 | 3 | 5 | 7, false) => set_high,
            // A resistor gives way to it.
            (0 | 3, _) => outside.unwrap_or(set_high),
            // The pin floats. Only the 1-Wire pin has a pull-up on the board.
            _ => outside.unwrap_or(pin == ONE_WIRE),
        }
    }

    /// Notes edges. Real firmware samples at 32 Hz; this runs whenever a level may have changed.
    pub(super) fn sample_pins(&mut self) {
        for pin in 0..PINS {
            let high = self.is_high(pin);
            let line = &mut self.lines[pin];
            line.rose |= high && !line.high;
            line.fell |= !high && line.high;
            line.high = high;
        }
    }

    /// Command 34.
    pub(super) fn set_pin(&mut self, pin: u8, level: Percent, mode: Option<GpioMode>) {
        let pin = &mut self.settings.pins[usize::from(pin)];
        pin.level = level;
        if let Some(mode) = mode {
            pin.mode = mode;
        }
        self.sample_pins();
    }

    /// Command 35.
    pub(super) fn read_pin(&mut self, pin: u8) -> [u8; 4] {
        let Pin { level, mode } = self.settings.pins[usize::from(pin)];
        let line = &mut self.lines[usize::from(pin)];
        let state = u8::from(line.high) | u8::from(line.fell) << 1 | u8::from(line.rose) << 2;
        line.clear_edges();
        [pin, state, level.get(), mode.bits()]
    }
}
