//! Everything that a module can store as its boot state, and what the factory puts there.

use super::gpio::{self, Pin};
use super::lcd::Lcd;
use crate::emulator::oddity::Oddity;
use crate::emulator::setup::{Quirk, Setup};
use crate::protocol::command::{AtxFunctions, GpioMode, LiveItem, LiveSource};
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
    pub key_legends: Option<[u8; 4]>,
    pub atx: AtxFunctions,
    /// In 1/32 s.
    pub atx_pulse: u8,
    pub sense_on_power_header: bool,
    pub pins: [Pin; gpio::OUTPUTS],
    pub bus: Bus,
    pub baud: u32,
    pub address: u8,
    // Only the models that take control codes have the rest.
    pub wrap: bool,
    pub scroll: bool,
    pub splash: Splash,
    /// The boot screen is the stored one, not the maker's.
    pub user_splash: bool,
}

/// How long the boot screen stays.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Splash {
    Stays,
    UntilInput,
    FiveSeconds,
}

impl Settings {
    pub(super) fn new(setup: &Setup) -> Self {
        let spec = setup.spec;
        let mut settings = Self {
            lcd: Lcd::new(spec),
            contrast: spec.contrast.usual,
            fine_contrast: 100,
            backlight: Percent::FULL,
            keypad_light: Percent::FULL,
            fan_power: [Percent::FULL; FANS],
            glitch_filter: [1; FANS],
            live_slots: [None; 8],
            press_mask: spec.key_set(),
            release_mask: spec.key_set(),
            key_legends: None,
            atx: AtxFunctions::default(),
            atx_pulse: 32,
            // A model without the choice senses on GPIO 1.
            sense_on_power_header: spec.atx_sense_choice,
            pins: gpio::factory_pins(),
            bus: setup.bus,
            baud: setup.baud,
            address: setup.address,
            wrap: true,
            scroll: true,
            splash: Splash::UntilInput,
            user_splash: false,
        };
        settings.lcd.show_factory_screen();
        for &quirk in setup.quirks.iter().filter(|quirk| quirk.fits(spec)) {
            settings.apply_quirk(quirk, setup);
        }
        settings
    }

    fn apply_quirk(&mut self, quirk: Quirk, setup: &Setup) {
        match quirk {
            Quirk::Cursor => {
                self.lcd.style = CursorStyle::BlinkingBlock;
                self.lcd.move_to(3, 1);
            }
            Quirk::Dark => {
                self.backlight = Percent::ZERO;
                self.keypad_light = Percent::ZERO;
                self.contrast = 0;
            }
            Quirk::MutedKeys => {
                self.press_mask = KeySet::NONE;
                self.release_mask = KeySet::NONE;
            }
            Quirk::LiveSlots => {
                let item = |source, row| LiveItem {
                    source,
                    index: 0,
                    digits: 5,
                    column: 11,
                    row,
                };
                // The last slot is used, so that a host has to clear them all.
                let last = usize::from(setup.spec.live_slots) - 1;
                self.live_slots[last] =
                    Some(item(LiveSource::Temperature { fahrenheit: false }, 0));
                if setup.spec.has_fans() {
                    let pulses_per_revolution = 2;
                    self.live_slots[0] = Some(item(
                        LiveSource::Fan {
                            pulses_per_revolution,
                        },
                        1,
                    ));
                }
            }
            Quirk::SlowFans => self.fan_power = [Percent::saturating(40); FANS],
            Quirk::AtxKeys => {
                self.atx.0 = AtxFunctions::KEYPAD_RESET
                    | AtxFunctions::KEYPAD_POWER_ON
                    | AtxFunctions::KEYPAD_POWER_OFF;
                if setup.spec.atx_auto_polarity && !setup.has(Oddity::OldAtx) {
                    self.atx.0 |= AtxFunctions::AUTO_POLARITY;
                }
            }
            Quirk::AtxPinsReassigned => {
                for pin in [gpio::HOST_POWER, gpio::HOST_RESET] {
                    self.pins[pin].mode = GpioMode {
                        user: true,
                        drive: 2,
                    };
                }
            }
            Quirk::Leds => {
                for index in 0..LEDS {
                    self.pins[usize::from(Led::red_pin(index))].level = Percent::FULL;
                }
            }
            // Up, tick, down and cross.
            Quirk::KeyLegends => self.key_legends = Some([3, 2, 4, 1]),
        }
    }
}
