//! Everything that a module can store as its boot state, and what the factory puts there.

use super::gpio::{self, Pin};
use super::lcd::Lcd;
use super::stream::StreamSettings;
use crate::emulator::setup::{Quirk, Setup};
use crate::protocol::command::{AtxFunctions, LiveItem, LiveSource};
use crate::protocol::keys::KeySet;
use crate::protocol::model::Bus;
use crate::protocol::screen::{CursorStyle, LEDS, Led};
use crate::protocol::units::{FANS, Percent};

#[derive(Clone, Debug)]
pub(super) struct Settings {
    pub lcd: Lcd,
    pub contrast: u8,
    pub fine_contrast: u8,
    pub backlight: Percent,
    pub keypad_light: Percent,
    pub fan_power: [Percent; FANS],
    pub glitch_filter: [u8; FANS],
    pub live_slots: [Option<LiveItem>; 8],
    pub press_mask: KeySet,
    pub release_mask: KeySet,
    pub atx: AtxFunctions,
    /// In 1/32 s.
    pub atx_pulse: u8,
    pub sense_on_power_header: bool,
    /// GPIO 0 to 4, then the LEDs' outputs.
    pub pins: [Pin; 13],
    pub bus: Bus,
    pub baud: u32,
    pub address: u8,
    pub stream: StreamSettings,
}

/// The screen a module leaves the factory with.
pub(super) fn welcome(lcd: &mut Lcd, setup: &Setup) {
    lcd.announce(&["Crystalfontz", &format!("{} emulator", setup.spec.model)]);
}

impl Settings {
    pub(crate) fn new(setup: &Setup) -> Self {
        let mut settings = Self {
            lcd: Lcd::new(setup.spec),
            contrast: setup.spec.contrast.usual,
            fine_contrast: 100,
            backlight: Percent::FULL,
            keypad_light: Percent::FULL,
            fan_power: [Percent::FULL; FANS],
            glitch_filter: [1; FANS],
            live_slots: [None; 8],
            press_mask: KeySet::ALL,
            release_mask: KeySet::ALL,
            atx: AtxFunctions::default(),
            atx_pulse: 32,
            // A CFA633 has no such choice, and senses on GPIO 1.
            sense_on_power_header: setup.spec.enhanced,
            pins: gpio::factory_pins(),
            bus: setup.bus,
            baud: setup.baud,
            address: setup.address,
            stream: StreamSettings::default(),
        };
        welcome(&mut settings.lcd, setup);
        for &quirk in setup.quirks.iter().filter(|quirk| quirk.fits(setup.spec)) {
            settings.spoil(quirk, setup);
        }
        settings
    }

    fn spoil(&mut self, quirk: Quirk, setup: &Setup) {
        match quirk {
            Quirk::Cursor => {
                self.lcd.style = CursorStyle::BlinkingBlock;
                self.lcd.move_to(3, 1);
            }
            Quirk::Dark => {
                (self.backlight, self.keypad_light, self.contrast) =
                    (Percent::ZERO, Percent::ZERO, 0)
            }
            Quirk::MutedKeys => (self.press_mask, self.release_mask) = (KeySet::NONE, KeySet::NONE),
            Quirk::LiveSlots => {
                let item = |source, row| {
                    Some(LiveItem {
                        source,
                        index: 0,
                        digits: 5,
                        column: 11,
                        row,
                    })
                };
                // The last slot, so that a host has to clear them all.
                self.live_slots[usize::from(setup.spec.live_slots) - 1] =
                    item(LiveSource::Temperature { fahrenheit: false }, 0);
                if setup.spec.has_fans() {
                    self.live_slots[0] = item(
                        LiveSource::Fan {
                            pulses_per_revolution: 2,
                        },
                        1,
                    );
                }
            }
            Quirk::SlowFans => self.fan_power = [Percent::saturating(40); FANS],
            Quirk::AtxKeys => {
                self.atx.0 = AtxFunctions::AUTO_POLARITY
                    | AtxFunctions::KEYPAD_RESET
                    | AtxFunctions::KEYPAD_POWER_ON
                    | AtxFunctions::KEYPAD_POWER_OFF;
            }
            Quirk::Leds => {
                for index in 0..LEDS {
                    self.pins[usize::from(Led::pins(index).1)].level = Percent::FULL;
                }
            }
        }
    }
}
