//! The next command that brings text, glyphs, lights and modes nearer to what is wanted.
//!
//! It goes round the display in a fixed order and carries on where it left off, so that under a flood of frames
//! every part still gets its turn.

use crate::panel::diff::packets::Pens;
use crate::panel::diff::{Shadow, visible_cursor};
use crate::panel::exchange::{Failure, Outcome};
use crate::panel::state::{Codes, Wanted};
use crate::protocol::command::Command;
use crate::protocol::keys::KeySet;
use crate::protocol::model::{Dialect, Spec};
use crate::protocol::screen::{
    CursorStyle, GLYPH_SLOTS, Glyph, LEDS, Led, MAX_ROWS, ScreenContents,
};

const LIVE_SLOTS: usize = 8;

// Settings by number. Each is one command that can be sent again at any time.
const CURSOR_POSITION: usize = LIVE_SLOTS;
const CURSOR_STYLE: usize = CURSOR_POSITION + 1;
pub(crate) const BACKLIGHT: usize = CURSOR_STYLE + 1;
pub(crate) const CONTRAST: usize = BACKLIGHT + 1;
pub(crate) const KEYS: usize = CONTRAST + 1;
const FIRST_LED: usize = KEYS + 1;
pub(crate) const SETTINGS: usize = FIRST_LED + 2 * LEDS;

// The stops of one round. A live slot left on would overwrite the text, so those come first.
const CLEAR: usize = LIVE_SLOTS;
const FIRST_ROW: usize = CLEAR + 1;
const FIRST_GLYPH: usize = FIRST_ROW + MAX_ROWS;
const FIRST_SETTING: usize = FIRST_GLYPH + GLYPH_SLOTS;
const STOPS: usize = FIRST_SETTING + SETTINGS - LIVE_SLOTS;

#[derive(Debug)]
pub(crate) struct Display {
    spec: &'static Spec,
    pens: Pens,
    pub shown: Shadow,
    /// The command last acknowledged for each setting.
    pub settings: [Option<Command>; SETTINGS],
    /// The setting in flight.
    setting: Option<usize>,
    stop: usize,
    column: usize,
    /// A bit for each glyph sent ahead of the text in hand, so that one that keeps changing cannot hold it up.
    uploads_ahead: u8,
    /// A whole round found nothing to do, and nothing has changed since.
    in_step: bool,
}

impl Display {
    pub(crate) fn new(spec: &'static Spec) -> Self {
        let (shown, settings) = Default::default();
        Self {
            spec,
            pens: Pens::of(spec),
            shown,
            settings,
            setting: None,
            stop: 0,
            column: 0,
            uploads_ahead: 0,
            in_step: false,
        }
    }

    pub(crate) fn forget(&mut self) {
        *self = Self {
            pens: self.pens,
            ..Self::new(self.spec)
        };
    }

    /// Sends again the settings that no command reads back.
    pub(crate) fn forget_unreadable(&mut self) {
        self.settings[..BACKLIGHT].fill(None);
        self.settings[FIRST_LED..].fill(None);
        self.look_again();
    }

    /// To call when the wanted state, `shown` or `settings` has changed.
    pub(crate) fn look_again(&mut self) {
        self.in_step = false;
    }

    pub(crate) fn acknowledged(&self) -> Option<Codes> {
        let (mut codes, size) = (ScreenContents::default().codes, self.spec.size);
        for (row, column) in
            (0..size.rows).flat_map(|row| (0..size.columns).map(move |column| (row, column)))
        {
            codes[row][column] = self.shown.cells[row][column]?;
        }
        Some(codes)
    }

    pub(crate) fn next(&mut self, wanted: &Wanted) -> Option<Command> {
        if self.in_step {
            return None;
        }
        for _ in 0..=STOPS {
            if let Some(command) = self.at_stop(wanted) {
                return Some(command);
            }
            self.move_on();
        }
        (self.stop, self.in_step) = (0, true);
        None
    }

    pub(crate) fn hear(&mut self, outcome: &Outcome) {
        let setting = self.setting.take();
        if outcome.result == Err(Failure::Silence) {
            self.uploads_ahead = 0;
        }
        let known = match (&outcome.command, &outcome.result) {
            (Command::Text { .. }, Err(Failure::Refused)) if self.pens.whole_lines => {
                (self.pens.anywhere, self.column) = (false, 0);
                false
            }
            // What a module refuses it will refuse again, so that counts as done.
            (_, result) => !matches!(result, Err(Failure::Silence)),
        };
        if let Some((row, column, codes)) = text_of(&outcome.command) {
            for (cell, &code) in self.shown.cells[row][column..].iter_mut().zip(codes) {
                *cell = known.then_some(code);
            }
        }
        match outcome.command {
            Command::Clear => {
                self.shown.cells = if known {
                    Shadow::BLANK_CELLS
                } else {
                    Default::default()
                };
                self.settings[CURSOR_POSITION] = None;
            }
            Command::Glyph { slot, rows } => {
                self.shown.glyphs[usize::from(slot)] = known.then_some(Glyph::new(rows));
            }
            _ => {}
        }
        if let Some(setting) = setting {
            self.settings[setting] = known.then(|| outcome.command.clone());
        }
    }

    fn move_on(&mut self) {
        (self.stop, self.column) = ((self.stop + 1) % STOPS, 0);
    }

    fn at_stop(&mut self, wanted: &Wanted) -> Option<Command> {
        let screen = &wanted.screen;
        let command = match self.stop {
            slot @ ..CLEAR => self.changed_setting(slot, wanted),
            CLEAR => self
                .pens
                .should_clear(&self.shown, screen)
                .then_some(Command::Clear),
            stop @ FIRST_ROW..FIRST_GLYPH => return self.in_row(stop - FIRST_ROW, screen),
            stop @ FIRST_GLYPH..FIRST_SETTING => self.upload(stop - FIRST_GLYPH, screen),
            stop => self.changed_setting(stop - FIRST_SETTING + LIVE_SLOTS, wanted),
        }?;
        self.move_on();
        Some(command)
    }

    fn in_row(&mut self, row: usize, screen: &ScreenContents) -> Option<Command> {
        if row >= self.spec.size.rows {
            return None;
        }
        let span = self
            .pens
            .spans(&self.shown, screen, row)
            .into_iter()
            .find(|span| span.start >= self.column)?;
        // A glyph goes before the text that brings it in, unless it would show where the old one still stands.
        let needed = screen.codes[row][span.clone()]
            .iter()
            .map(|&code| usize::from(code))
            .find(|&slot| {
                slot < GLYPH_SLOTS
                    && self.shown.missing_glyph(screen, slot).is_some()
                    && !self.shown.is_leaving(screen, slot, self.spec.size)
                    && self.uploads_ahead & (1 << slot) == 0
            });
        if let Some(slot) = needed {
            self.uploads_ahead |= 1 << slot;
            return self.upload(slot, screen);
        }
        (self.column, self.uploads_ahead) = (span.end, 0);
        Some(self.pens.command(screen, row, span))
    }

    fn upload(&self, slot: usize, screen: &ScreenContents) -> Option<Command> {
        self.shown
            .missing_glyph(screen, slot)
            .map(|glyph| Command::Glyph {
                slot: slot as u8,
                rows: glyph.rows(),
            })
    }

    fn changed_setting(&mut self, setting: usize, wanted: &Wanted) -> Option<Command> {
        let command = self
            .setting_for(setting, wanted)
            .filter(|new| self.settings[setting].as_ref() != Some(new))?;
        self.setting = Some(setting);
        Some(command)
    }

    fn setting_for(&self, setting: usize, wanted: &Wanted) -> Option<Command> {
        let spec = self.spec;
        let cursor = || visible_cursor(&wanted.screen, spec);
        match setting {
            slot @ ..LIVE_SLOTS => (slot < spec.live_slots.into()).then_some(Command::LiveSlot {
                slot: slot as u8,
                item: None,
            }),
            CURSOR_POSITION => cursor().map(|at| Command::CursorPosition {
                column: at.column,
                row: at.row,
            }),
            CURSOR_STYLE => Some(Command::CursorStyle(
                cursor().map_or(CursorStyle::Hidden, |at| at.style),
            )),
            BACKLIGHT => Some(Command::Backlight {
                lcd: wanted.backlight,
                // One byte sets both lights, and every firmware takes it.
                keypad: (spec.enhanced && wanted.keypad_light != wanted.backlight)
                    .then_some(wanted.keypad_light),
            }),
            CONTRAST => Some(Command::Contrast(wanted.contrast.min(spec.contrast.max))),
            KEYS => (spec.dialect == Dialect::Packets).then_some(Command::KeyReporting {
                press: KeySet::ALL,
                release: KeySet::ALL,
            }),
            _ => {
                let (index, is_red) = ((setting - FIRST_LED) / 2, (setting - FIRST_LED) % 2 == 1);
                let (led, (green, red)) = (wanted.leds[index], Led::pins(index));
                let (pin, level) = if is_red {
                    (red, led.red)
                } else {
                    (green, led.green)
                };
                spec.leds.then_some(Command::SetGpio {
                    pin,
                    level,
                    mode: None,
                })
            }
        }
    }
}

/// The row, column and codes that a command writes.
pub(crate) fn text_of(command: &Command) -> Option<(usize, usize, &[u8])> {
    match command {
        Command::Text { column, row, codes } => {
            Some((usize::from(*row), usize::from(*column), codes))
        }
        Command::TopLine(codes) => Some((0, 0, codes)),
        Command::BottomLine(codes) => Some((1, 0, codes)),
        _ => None,
    }
}
