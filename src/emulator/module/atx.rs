//! The host's reset and power lines, and what makes the firmware pull them: commands, the watchdog and held keys.
//!
//! The host here is one flag and a record of events. Nothing touches the machine that the emulator runs on.

use std::time::Duration;

use super::{Module, Phase, Timer, gpio};
use crate::emulator::oddity::Oddity;
use crate::emulator::record::{Cause, Event};
use crate::protocol::command::AtxFunctions;
use crate::protocol::keys::Key;
use crate::protocol::model::Bus;

/// A pulse starts once an I²C host has had this long to read the acknowledge.
pub(super) const ACKNOWLEDGE_TIME: Duration = Duration::from_millis(100);
const LONG_PRESS: Duration = Duration::from_secs(4);
const POWER_ON_PRESS: Duration = Duration::from_millis(250);
const RESET_PULSE: Duration = Duration::from_secs(1);

/// What the firmware does by itself when keys are held.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum LongPress {
    Reset,
    PowerOn,
    PowerOff,
    ShowAddress,
}

impl Module {
    fn has_auto_polarity(&self) -> bool {
        self.spec().atx_auto_polarity && !self.has(Oddity::OldAtx)
    }

    /// Command 28. It keeps the values that the command leaves out.
    pub(super) fn set_up_atx(
        &mut self,
        mut functions: AtxFunctions,
        pulse: Option<u8>,
        sense_on_power_header: Option<bool>,
    ) {
        if !self.has_auto_polarity() {
            functions.0 &= !AtxFunctions::AUTO_POLARITY;
        }
        self.settings.atx = functions;
        if let Some(pulse) = pulse {
            self.settings.atx_pulse = pulse;
        }
        if let Some(sense) = sense_on_power_header {
            self.settings.sense_on_power_header = sense;
        }
    }

    /// Command 29.
    pub(super) fn set_watchdog(&mut self, seconds: u8) {
        self.session.watchdog_seconds = seconds;
        if seconds == 0 {
            self.stop_timer(Timer::Watchdog);
        } else {
            self.start_timer(Timer::Watchdog, Duration::from_secs(seconds.into()));
        }
    }

    pub(super) fn handle_watchdog_timeout(&mut self) {
        self.reset_host(Cause::Watchdog);
    }

    /// What the keys that are down now will do if they stay down.
    pub(super) fn long_press_action(&self) -> Option<LongPress> {
        let host_on = self.senses_host();
        let is_held = |key| self.held.contains(key);
        let is_enabled = |function| self.settings.atx.has(function);
        if host_on && is_held(Key::Enter) && is_enabled(AtxFunctions::KEYPAD_RESET) {
            Some(LongPress::Reset)
        } else if !host_on && is_held(Key::Enter) && is_enabled(AtxFunctions::KEYPAD_POWER_ON) {
            Some(LongPress::PowerOn)
        } else if host_on && is_held(Key::Exit) && is_enabled(AtxFunctions::KEYPAD_POWER_OFF) {
            Some(LongPress::PowerOff)
        } else if self.settings.bus == Bus::I2c && is_held(Key::Up) && is_held(Key::Down) {
            Some(LongPress::ShowAddress)
        } else {
            None
        }
    }

    pub(super) fn time_long_press(&mut self) {
        match self.long_press_action() {
            None => self.stop_timer(Timer::KeyHeld),
            Some(LongPress::PowerOn) => self.start_timer(Timer::KeyHeld, POWER_ON_PRESS),
            Some(_) => self.start_timer(Timer::KeyHeld, LONG_PRESS),
        }
    }

    pub(super) fn handle_long_press(&mut self) {
        match self.long_press_action() {
            Some(LongPress::Reset) => self.reset_host(Cause::Keypad),
            Some(LongPress::PowerOn | LongPress::PowerOff) => {
                self.press_power_button(Cause::Keypad)
            }
            Some(LongPress::ShowAddress) => {
                let address = self.settings.address.to_string();
                self.settings.lcd.show_centred(&["I2C address", &address]);
            }
            None => {}
        }
    }

    pub(super) fn senses_host(&self) -> bool {
        let can_sense =
            self.settings.sense_on_power_header || self.has_factory_mode(gpio::HOST_SENSE);
        self.host_on && can_sense
    }

    /// A module that went dark with its host reboots when the host comes back.
    pub(super) fn handle_host_power(&mut self, on: bool) {
        let was_dark = !self.host_on && self.settings.atx.has(AtxFunctions::LCD_OFF_WITH_HOST);
        self.host_on = on;
        if on && was_dark && self.is_listening() {
            self.reboot();
        }
    }

    pub(super) fn reset_host(&mut self, cause: Cause) {
        if self.has_factory_mode(gpio::HOST_RESET) {
            self.record(Event::HostReset(cause));
        }
        self.pulse("RESET", RESET_PULSE);
    }

    /// The line is the host's power button, so a pulse also starts a host that is off.
    pub(super) fn press_power_button(&mut self, cause: Cause) {
        let (notice, event) = if self.host_on {
            ("POWER OFF", Event::HostPowerOff(cause))
        } else {
            ("POWER ON", Event::HostPowerOn(cause))
        };
        let is_wired = self.has_factory_mode(gpio::HOST_POWER);
        if is_wired {
            self.host_on = !self.host_on;
            self.record(event);
        }
        // Newer serial firmware takes 255 to mean "until the host's power changes", which here is at once.
        let holds = self.settings.atx_pulse == 255
            && self.has_auto_polarity()
            && self.settings.bus == Bus::Serial;
        let length = if holds && is_wired {
            Duration::ZERO
        } else {
            Duration::from_secs(self.settings.atx_pulse.into()) / 32
        };
        self.pulse(notice, length);
    }

    fn pulse(&mut self, notice: &str, length: Duration) {
        self.settings.lcd.show_centred(&[notice]);
        self.phase = Phase::Pulsing { since: self.now };
        for timer in [Timer::Watchdog, Timer::KeyHeld, Timer::Probe, Timer::Fan] {
            self.stop_timer(timer);
        }
        self.start_timer(Timer::Phase, ACKNOWLEDGE_TIME + length);
    }
}
