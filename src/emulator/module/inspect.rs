//! What can be seen of a module from outside. Each answer holds for the last time that the module was advanced to.

use std::time::Duration;

use super::one_wire::Device;
use super::{Module, Phase, Timer};
use crate::emulator::record::{Counters, RecordedEvent};
use crate::protocol::command::AtxFunctions;
use crate::protocol::model::Spec;
use crate::protocol::screen::{LEDS, Led, ScreenContents};
use crate::protocol::units::{FANS, FanSet, Percent, RomId};

#[derive(Clone, Copy, Debug)]
pub(crate) struct ProbeState {
    pub id: RomId,
    /// Its true temperature, or `None` while it is failing.
    pub celsius: Option<f64>,
}

impl Module {
    pub(crate) fn spec(&self) -> &'static Spec {
        self.setup.spec
    }

    /// False while it has no power, is booting, or is pulling one of the host's lines.
    pub(crate) fn is_listening(&self) -> bool {
        self.phase == Phase::Running
    }

    pub(crate) fn baud(&self) -> u32 {
        self.settings.baud
    }

    pub(crate) fn ignores_baud(&self) -> bool {
        self.setup.ignores_baud()
    }

    fn is_dark(&self) -> bool {
        self.phase == Phase::Off
            || (!self.senses_host() && self.settings.atx.has(AtxFunctions::LCD_OFF_WITH_HOST))
    }

    /// What is shown. Every glyph slot is `Some`.
    pub(crate) fn screen(&self) -> ScreenContents {
        if self.is_dark() {
            return ScreenContents {
                glyphs: [Some(Default::default()); 8],
                ..ScreenContents::default()
            };
        }
        let mut screen = self.settings.lcd.screen();
        self.draw_legends(&mut screen);
        screen
    }

    /// The screen as text, with the nearest Unicode shape for each custom glyph.
    #[cfg(test)]
    pub(crate) fn rows(&self) -> Vec<String> {
        crate::emulator::text::rows(self.spec(), &self.screen())
    }

    /// Whether an instruction to the LCD controller has moved the whole picture sideways.
    #[cfg(test)]
    pub(crate) fn is_shifted(&self) -> bool {
        self.settings.lcd.is_shifted()
    }

    pub(crate) fn backlight(&self) -> Percent {
        if self.is_dark() {
            Percent::ZERO
        } else {
            self.settings.backlight
        }
    }

    pub(crate) fn keypad_light(&self) -> Percent {
        if self.is_dark() || !self.spec().has_keypad() {
            Percent::ZERO
        } else {
            self.settings.keypad_light
        }
    }

    pub(crate) fn contrast(&self) -> u8 {
        self.settings.contrast
    }

    pub(crate) fn leds(&self) -> [Led; LEDS] {
        let level = |pin: u8| {
            if self.is_dark() {
                Percent::ZERO
            } else {
                self.settings.pins[usize::from(pin)].level
            }
        };
        std::array::from_fn(|index| Led {
            green: level(11 - 2 * index as u8),
            red: level(12 - 2 * index as u8),
        })
    }

    /// The power that the fans really get, which the fail-safe may have raised.
    pub(crate) fn fan_power(&self) -> [Percent; FANS] {
        self.settings.fan_power
    }

    pub(crate) fn fan_rpm(&self) -> [u32; FANS] {
        std::array::from_fn(|index| self.cooling.rpm(index))
    }

    /// The fans for which the fail-safe is armed.
    pub(crate) fn failsafe(&self) -> FanSet {
        self.session
            .failsafe
            .map_or(FanSet::NONE, |failsafe| failsafe.fans)
    }

    /// The time-out that the watchdog was armed with.
    pub(crate) fn watchdog(&self) -> Option<Duration> {
        self.timer(Timer::Watchdog)
            .map(|_| Duration::from_secs(self.session.watchdog_seconds.into()))
    }

    pub(crate) fn atx(&self) -> AtxFunctions {
        self.settings.atx
    }

    pub(crate) fn is_host_on(&self) -> bool {
        self.host_on
    }

    /// The attached 1-Wire devices.
    pub(crate) fn probes(&self) -> Vec<ProbeState> {
        let warmth = self.cooling.warmth(self.now);
        let state = |device: &Device| ProbeState {
            id: device.id,
            celsius: (!device.failing).then_some(device.ambient + warmth),
        };
        self.one_wire.devices.iter().map(state).collect()
    }

    pub(crate) fn counters(&self) -> &Counters {
        &self.counters
    }

    /// The latest events, oldest first.
    pub(crate) fn events(&self) -> impl DoubleEndedIterator<Item = RecordedEvent> {
        self.events.iter().copied()
    }
}
