//! The keypad, and the host's reset and power lines that the firmware can pull.
//!
//! The host here is one flag and a record of events. Nothing touches the machine that the emulator runs on.

use std::time::Duration;

use super::{Module, Phase, Timer, gpio};
use crate::emulator::record::{Cause, Event};
use crate::protocol::command::AtxFunctions;
use crate::protocol::keys::Key;
use crate::protocol::model::Bus;
use crate::protocol::packet::{Kind, Packet};

const LONG_PRESS: Duration = Duration::from_secs(4);
const POWER_ON_PRESS: Duration = Duration::from_millis(250);
const RESET_PULSE: Duration = Duration::from_secs(1);

/// What the firmware does by itself when keys are held.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Hold {
    Reset,
    PowerOn,
    PowerOff,
    ShowAddress,
}

impl Module {
    pub(super) fn move_key(&mut self, key: Key, down: bool) {
        if self.held.contains(key) == down {
            return;
        }
        let before = self.hold();
        self.held.set(key, down);
        if !self.is_listening() {
            return;
        }
        let (since_poll, mask) = match down {
            true => (&mut self.session.pressed, self.settings.press_mask),
            false => (&mut self.session.released, self.settings.release_mask),
        };
        since_poll.set(key, true);
        if mask.contains(key) {
            self.send(Packet::new(
                Kind::Report,
                0,
                &[key as u8 + if down { 1 } else { 7 }],
            ));
        }
        let hold = self.hold();
        if hold != before {
            let time = hold.map(|hold| {
                if hold == Hold::PowerOn {
                    POWER_ON_PRESS
                } else {
                    LONG_PRESS
                }
            });
            self.set_timer(Timer::KeyHeld, time.map(|time| self.now + time));
        }
    }

    fn hold(&self) -> Option<Hold> {
        let (held, on) = (|key| self.held.contains(key), self.senses_host());
        let enabled = |function| self.settings.atx.has(function);
        [
            (
                Hold::Reset,
                on && held(Key::Enter) && enabled(AtxFunctions::KEYPAD_RESET),
            ),
            (
                Hold::PowerOn,
                !on && held(Key::Enter) && enabled(AtxFunctions::KEYPAD_POWER_ON),
            ),
            (
                Hold::PowerOff,
                on && held(Key::Exit) && enabled(AtxFunctions::KEYPAD_POWER_OFF),
            ),
            (
                Hold::ShowAddress,
                self.settings.bus == Bus::I2c && held(Key::Up) && held(Key::Down),
            ),
        ]
        .into_iter()
        .find_map(|(hold, applies)| applies.then_some(hold))
    }

    pub(super) fn key_was_held(&mut self) {
        match self.hold() {
            Some(Hold::Reset) => self.reset_host(Cause::Keypad),
            Some(Hold::PowerOn | Hold::PowerOff) => self.press_power_button(Cause::Keypad),
            Some(Hold::ShowAddress) => self
                .settings
                .lcd
                .announce(&["I2C address", &self.settings.address.to_string()]),
            None => {}
        }
    }

    pub(super) fn senses_host(&self) -> bool {
        self.host_on && (self.settings.sense_on_power_header || self.pin_serves(gpio::HOST_SENSE))
    }

    /// A module that went dark with its host starts afresh with it.
    pub(super) fn sense_host(&mut self, on: bool) {
        let wakes = on && !self.host_on && self.settings.atx.has(AtxFunctions::LCD_OFF_WITH_HOST);
        self.host_on = on;
        if wakes && self.is_listening() {
            self.reboot(false);
        }
    }

    pub(super) fn watchdog_ran_out(&mut self) {
        self.reset_host(Cause::Watchdog);
    }

    pub(super) fn reset_host(&mut self, cause: Cause) {
        if self.pin_serves(gpio::HOST_RESET) {
            self.record(Event::HostReset(cause));
        }
        self.pulse("RESET", RESET_PULSE);
    }

    /// The line is the host's power button, so a pulse also starts a host that is off.
    pub(super) fn press_power_button(&mut self, cause: Cause) {
        let was_on = self.host_on;
        let wired = self.pin_serves(gpio::HOST_POWER);
        if wired {
            self.host_on = !was_on;
            self.record(if was_on {
                Event::HostPowerOff(cause)
            } else {
                Event::HostPowerOn(cause)
            });
        }
        let length = match self.settings.atx_pulse {
            // Except over I²C this holds the line until the host's power changes, which here it does at once.
            255 if wired && self.settings.bus == Bus::Serial => Duration::ZERO,
            steps => Duration::from_secs(steps.into()) / 32,
        };
        self.pulse(if was_on { "POWER OFF" } else { "POWER ON" }, length);
    }

    fn pulse(&mut self, notice: &str, length: Duration) {
        self.settings.lcd.announce(&[notice]);
        self.phase = Phase::Pulsing { since: self.now };
        for timer in [Timer::Watchdog, Timer::KeyHeld, Timer::Probe, Timer::Fan] {
            self.set_timer(timer, None);
        }
        // The pulse starts once an I²C host has had its 100 ms to read the acknowledge.
        self.set_timer(
            Timer::Phase,
            Some(self.now + Duration::from_millis(100) + length),
        );
    }
}
