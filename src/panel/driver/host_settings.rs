//! The module's ATX settings and glitch filters, and the state of the two pins that ATX depends on.
//!
//! The config names only some of these settings. The others stay as the module has them. What a setting had
//! before the config changed it is noted, and put back when the config no longer names it.

use crate::panel::error::SafetyError;
use crate::panel::exchange::Outcome;
use crate::panel::handover::ReplacedSettings;
use crate::panel::state::{AtxChanges, LinkEvent, Safety};
use crate::protocol::command::{AtxFunctions, Command, GpioMode, HOST_POWER_PIN, HOST_RESET_PIN};
use crate::protocol::model::Spec;
use crate::protocol::reply::{Reply, Status};
use crate::protocol::units::FANS;

const FACTORY_GLITCH_FILTER: [u8; FANS] = [1; FANS];
/// One second, in 1/32 s.
const FACTORY_PULSE: u8 = 32;
const ATX_PINS: [u8; 2] = [HOST_POWER_PIN, HOST_RESET_PIN];

/// The values of command 28.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct AtxSetUp {
    functions: AtxFunctions,
    pulse: Option<u8>,
}

#[derive(Debug)]
pub(super) struct HostSettings {
    spec: &'static Spec,
    /// `None` until it has been read. Empty if it cannot be read, or cannot be believed.
    status: Option<Status>,
    /// The last ATX command that was answered. The same one is not sent twice.
    answered_atx: Option<AtxSetUp>,
    /// The functions that the module accepted, until the next status shows whether it has kept them.
    unconfirmed_atx: Option<AtxFunctions>,
    /// The bits that an unanswered ATX command may or may not have changed.
    unsure_atx_bits: u8,
    /// The same for the glitch filter of each fan.
    is_filter_unsure: [bool; FANS],
    accepted_pulse: Option<u8>,
    answered_glitch_filter: Option<[u8; FANS]>,
    /// How many of `ATX_PINS` have been found in their factory modes. `None` once reading them has ended.
    good_pins: Option<usize>,
    error: Option<SafetyError>,
}

impl HostSettings {
    pub(super) fn new(spec: &'static Spec) -> Self {
        Self {
            spec,
            status: None,
            answered_atx: None,
            unconfirmed_atx: None,
            unsure_atx_bits: 0,
            is_filter_unsure: [false; FANS],
            accepted_pulse: None,
            answered_glitch_filter: None,
            good_pins: Some(0),
            error: None,
        }
    }

    pub(super) fn take_error(&mut self) -> Option<SafetyError> {
        self.error.take()
    }

    /// Lets a command that the module refused, or did not keep, be sent once more.
    pub(super) fn forget_answers(&mut self) {
        self.answered_atx = None;
        self.answered_glitch_filter = None;
    }

    /// `status` is empty if the module's own cannot be believed.
    pub(super) fn handle_status(&mut self, status: Status) {
        if let Some(sent) = self.unconfirmed_atx.take()
            && status.atx.is_some_and(|kept| kept != sent)
        {
            self.error = Some(SafetyError::AtxNotKept {
                model: self.spec.label,
            });
        }
        self.status = Some(status);
    }

    /// The caller must send the command.
    pub(super) fn next(
        &mut self,
        safety: &Safety,
        replaced: &mut ReplacedSettings,
    ) -> Option<Command> {
        if let Some(command) = self.next_atx(safety.atx, replaced) {
            return Some(command);
        }
        if let Some(command) = self.next_glitch_filter(safety, replaced) {
            return Some(command);
        }
        if !self.spec.has_atx() || !safety.uses_atx_lines {
            self.good_pins = Some(0);
            return None;
        }
        let pin = ATX_PINS[self.good_pins?];
        Some(Command::ReadGpio { pin })
    }

    /// Only for commands that were answered.
    pub(super) fn handle_answer(&mut self, outcome: &Outcome, events: &mut Vec<LinkEvent>) {
        let is_accepted = outcome.result.is_ok();
        let known_status = self.status.as_mut();
        match outcome.command {
            Command::Atx {
                functions, pulse, ..
            } => {
                self.answered_atx = Some(AtxSetUp { functions, pulse });
                self.unsure_atx_bits = 0;
                if is_accepted && let Some(status) = known_status {
                    status.atx = Some(functions);
                    self.unconfirmed_atx = Some(functions);
                    self.accepted_pulse = pulse.or(self.accepted_pulse);
                }
            }
            Command::FanGlitchFilter(delays) => {
                self.answered_glitch_filter = Some(delays);
                self.is_filter_unsure = [false; FANS];
                if is_accepted && let Some(status) = known_status {
                    status.glitch_filter = Some(delays);
                }
            }
            Command::ReadGpio { pin } => self.handle_pin(pin, outcome, events),
            _ => {}
        }
    }

    fn handle_pin(&mut self, pin: u8, outcome: &Outcome, events: &mut Vec<LinkEvent>) {
        let (Some(good_pins), Ok(Reply::Gpio(state))) = (self.good_pins.take(), &outcome.result)
        else {
            return;
        };
        let usable = state.mode == Some(GpioMode::factory(pin));
        if usable && good_pins + 1 < ATX_PINS.len() {
            self.good_pins = Some(good_pins + 1);
        } else {
            events.push(LinkEvent::AtxPins { usable });
        }
    }

    fn next_atx(
        &mut self,
        changes: AtxChanges,
        replaced: &mut ReplacedSettings,
    ) -> Option<Command> {
        let has_replaced = replaced.atx_was_on != 0 || replaced.atx_was_off != 0 || replaced.pulse;
        if !self.spec.has_atx() || (changes == AtxChanges::default() && !has_replaced) {
            return None;
        }
        // Guessing the other bits could invert the reset line.
        let Some(AtxFunctions(present)) = self.status?.atx else {
            self.error = Some(SafetyError::AtxUnreadable {
                model: self.spec.label,
            });
            return None;
        };
        let changes = self.with_safe_polarity(changes);
        let original = present & !replaced.atx_was_off | replaced.atx_was_on;
        let wanted = original & !changes.clear | changes.set;
        let pulse = changes.pulse.or(replaced.pulse.then_some(FACTORY_PULSE));

        // Until the module has the new bits, the note covers both the old changes and the new.
        let changed = (present ^ original) | (wanted ^ original) | self.unsure_atx_bits;
        replaced.atx_was_on = changed & original;
        replaced.atx_was_off = changed & !original;
        let has_pulse = pulse.is_none() || pulse == self.accepted_pulse;
        replaced.pulse = changes.pulse.is_some() || !has_pulse;

        let set_up = AtxSetUp {
            functions: AtxFunctions(wanted),
            pulse,
        };
        let is_set = wanted == present && has_pulse && self.unsure_atx_bits == 0;
        if is_set || self.answered_atx == Some(set_up) {
            return None;
        }
        self.answered_atx = None;
        self.unsure_atx_bits |= wanted ^ present;
        Some(Command::Atx {
            functions: set_up.functions,
            pulse,
            sense_on_power_header: None,
        })
    }

    /// Older firmware has no automatic polarity, and goes by the two invert bits. Clearing those could then hold
    /// the host in reset, so automatic polarity leaves them alone.
    fn with_safe_polarity(&mut self, mut changes: AtxChanges) -> AtxChanges {
        if changes.set & AtxFunctions::AUTO_POLARITY == 0 {
            return changes;
        }
        changes.clear &= !(AtxFunctions::RESET_INVERT | AtxFunctions::POWER_INVERT);
        if !self.spec.atx_auto_polarity {
            changes.set &= !AtxFunctions::AUTO_POLARITY;
            self.error = Some(SafetyError::AtxNotKept {
                model: self.spec.label,
            });
        }
        changes
    }

    fn next_glitch_filter(
        &mut self,
        safety: &Safety,
        replaced: &mut ReplacedSettings,
    ) -> Option<Command> {
        let is_untouched =
            safety.glitch_filter == [None; FANS] && replaced.glitch_filter == [None; FANS];
        if !self.spec.has_fans() || is_untouched {
            return None;
        }
        let known = self.status?.glitch_filter.or(self.answered_glitch_filter);
        let present = known.unwrap_or(FACTORY_GLITCH_FILTER);
        let mut wanted = present;
        for fan in 0..FANS {
            let original = replaced.glitch_filter[fan].unwrap_or(present[fan]);
            wanted[fan] = safety.glitch_filter[fan].unwrap_or(original);
            let is_changed =
                wanted[fan] != original || present[fan] != original || self.is_filter_unsure[fan];
            replaced.glitch_filter[fan] = is_changed.then_some(original);
        }
        let is_set = known == Some(wanted) && !self.is_filter_unsure.contains(&true);
        if is_set || self.answered_glitch_filter == Some(wanted) {
            return None;
        }
        self.answered_glitch_filter = None;
        for fan in 0..FANS {
            self.is_filter_unsure[fan] |= wanted[fan] != present[fan];
        }
        Some(Command::FanGlitchFilter(wanted))
    }
}
