//! The display's lights and modes. Each is one command, which may be sent again at any time.

use std::ops::Range;
use std::time::Instant;

use crate::panel::diff::visible_cursor;
use crate::panel::exchange::Outcome;
use crate::panel::state::Wanted;
use crate::protocol::command::{self, Code, Command};
use crate::protocol::model::Spec;
use crate::protocol::reply::Reply;
use crate::protocol::screen::{CursorStyle, LEDS, Led};
use crate::protocol::units::Percent;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Setting {
    LiveSlotOff(u8),
    KeyLegendsOff,
    CursorPosition,
    CursorStyle,
    Backlight,
    Contrast,
    GreenLed(usize),
    RedLed(usize),
}

#[derive(Debug)]
struct Entry {
    setting: Setting,
    /// The command that the module last answered for it.
    sent: Option<Command>,
    /// When that answer came, if it may have been a repeat of the answer before.
    doubted_since: Option<Instant>,
}

impl Entry {
    fn is_doubted_since(&self, time: Instant) -> bool {
        self.doubted_since.is_some_and(|since| since <= time)
    }
}

/// On some models the usual contrast is only a guess, and a wrong one makes the screen unreadable. So unless the
/// user asks for another, the module keeps the contrast that it has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum OwnContrast {
    NotRead,
    Kept,
    Overridden,
}

#[derive(Debug)]
pub(super) struct Settings {
    spec: &'static Spec,
    entries: Vec<Entry>,
    /// How many entries, from the first, would overwrite text if they were sent after it.
    early_entries: usize,
    in_flight: Option<usize>,
    own_contrast: OwnContrast,
}

impl Settings {
    pub(super) fn new(spec: &'static Spec) -> Self {
        let mut settings: Vec<_> = (0..spec.live_slots).map(Setting::LiveSlotOff).collect();
        if spec.key_legends {
            settings.push(Setting::KeyLegendsOff);
        }
        let early_entries = settings.len();
        settings.extend([
            Setting::CursorPosition,
            Setting::CursorStyle,
            Setting::Backlight,
            Setting::Contrast,
        ]);
        if spec.leds {
            for led in 0..LEDS {
                settings.extend([Setting::GreenLed(led), Setting::RedLed(led)]);
            }
        }
        let unsent = |setting| Entry {
            setting,
            sent: None,
            doubted_since: None,
        };
        Self {
            spec,
            entries: settings.into_iter().map(unsent).collect(),
            early_entries,
            in_flight: None,
            own_contrast: if spec.is_inferred(Code::Contrast) {
                OwnContrast::NotRead
            } else {
                OwnContrast::Overridden
            },
        }
    }

    pub(super) fn count(&self) -> usize {
        self.entries.len()
    }

    pub(super) fn before_text(&self) -> Range<usize> {
        0..self.early_entries
    }

    pub(super) fn after_text(&self) -> Range<usize> {
        self.early_entries..self.entries.len()
    }

    /// The backlight that the module has acknowledged.
    pub(super) fn backlight(&self) -> Option<Percent> {
        self.entries.iter().find_map(|entry| match entry.sent {
            Some(Command::Backlight { lcd, .. }) => Some(lcd),
            _ => None,
        })
    }

    /// The contrast that the module has acknowledged.
    pub(super) fn contrast(&self) -> Option<u8> {
        self.entries.iter().find_map(|entry| match entry.sent {
            Some(Command::Contrast(level)) => Some(level),
            _ => None,
        })
    }

    /// Returns whether it had been sent.
    pub(super) fn forget(&mut self, index: usize) -> bool {
        let entry = &mut self.entries[index];
        entry.doubted_since = None;
        entry.sent.take().is_some()
    }

    /// Clearing the screen moves the cursor.
    pub(super) fn forget_cursor_position(&mut self) {
        for entry in &mut self.entries {
            if entry.setting == Setting::CursorPosition {
                entry.sent = None;
            }
        }
    }

    /// Whether a setting that overwrites text may not have been turned off, by an answer at `time` or earlier.
    pub(super) fn may_have_overwritten_text(&self, time: Instant) -> bool {
        let early_entries = &self.entries[self.before_text()];
        early_entries
            .iter()
            .any(|entry| entry.is_doubted_since(time))
    }

    /// Forgets those that have been in doubt since `time` or earlier. Returns whether there were any.
    pub(super) fn forget_doubtful(&mut self, time: Instant) -> bool {
        let mut found = false;
        for index in 0..self.entries.len() {
            if self.entries[index].is_doubted_since(time) {
                found |= self.forget(index);
            }
        }
        found
    }

    /// The command for one setting, if the module does not have it yet.
    pub(super) fn next(&mut self, index: usize, wanted: &Wanted) -> Option<Command> {
        let entry = &self.entries[index];
        let command = self.command(entry.setting, wanted)?;
        if entry.sent.as_ref() == Some(&command) {
            return None;
        }
        self.in_flight = Some(index);
        Some(command)
    }

    pub(super) fn handle_outcome(&mut self, outcome: &Outcome) {
        let Some(index) = self.in_flight.take() else {
            return;
        };
        let entry = &mut self.entries[index];
        entry.sent = None;
        entry.doubted_since = outcome.may_be_repeat.then_some(outcome.ended);
        if outcome.is_answered() {
            entry.sent = Some(outcome.command.clone());
        }
        match outcome.command {
            Command::Contrast(_) => self.own_contrast = OwnContrast::Overridden,
            Command::ReadStatus | Command::ReadSetting(_) if outcome.is_answered() => {
                self.own_contrast = self.assess_own_contrast(outcome);
            }
            _ => {}
        }
    }

    /// At either end of the range the screen is surely unreadable, so the guess can only be better.
    fn assess_own_contrast(&self, outcome: &Outcome) -> OwnContrast {
        let Ok(Reply::Status(status)) = outcome.result else {
            return OwnContrast::Kept;
        };
        match status.contrast {
            Some(level) if level == 0 || level >= self.spec.contrast.max => OwnContrast::Overridden,
            _ => OwnContrast::Kept,
        }
    }

    fn command(&self, setting: Setting, wanted: &Wanted) -> Option<Command> {
        let cursor = visible_cursor(&wanted.screen, self.spec);
        let set_pin = |pin, level| Command::SetGpio {
            pin,
            level,
            mode: None,
        };
        Some(match setting {
            Setting::LiveSlotOff(slot) => Command::LiveSlot { slot, item: None },
            Setting::KeyLegendsOff => Command::KeyLegends(None),
            Setting::CursorPosition => Command::CursorPosition {
                column: cursor?.column,
                row: cursor?.row,
            },
            Setting::CursorStyle => {
                Command::CursorStyle(cursor.map_or(CursorStyle::Hidden, |cursor| cursor.style))
            }
            Setting::Backlight => {
                // One byte sets both lights, and every firmware takes it.
                let differs = self.spec.keypad_light && wanted.keypad_light != wanted.backlight;
                Command::Backlight {
                    lcd: wanted.backlight,
                    keypad: differs.then_some(wanted.keypad_light),
                }
            }
            Setting::Contrast => self.contrast_command(wanted.contrast)?,
            Setting::GreenLed(led) => set_pin(Led::green_pin(led), wanted.leds[led].green),
            Setting::RedLed(led) => set_pin(Led::red_pin(led), wanted.leds[led].red),
        })
    }

    fn contrast_command(&self, wanted: u8) -> Option<Command> {
        let is_default = wanted == self.spec.contrast.usual;
        match self.own_contrast {
            OwnContrast::Kept if is_default => None,
            OwnContrast::NotRead if is_default && self.spec.has(Code::ReadStatus) => {
                Some(Command::ReadStatus)
            }
            OwnContrast::NotRead if is_default => {
                Some(Command::ReadSetting(command::Setting::Contrast))
            }
            _ => Some(Command::Contrast(wanted.min(self.spec.contrast.max))),
        }
    }
}
