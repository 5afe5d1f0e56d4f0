//! Chooses the next command that brings text, glyphs, lights and modes nearer to what is wanted.
//!
//! It goes round the parts of the display in a fixed order and carries on where it left off, so that every
//! part gets its turn even under a flood of frames.

use std::time::Instant;

use super::chunk::{MemoryChunk, TextWrite};
use super::settings::Settings;
use crate::panel::diff::Shadow;
use crate::panel::diff::packets::TextCommands;
use crate::panel::exchange::{Failure, Outcome};
use crate::panel::state::{Codes, Wanted};
use crate::protocol::command::Command;
use crate::protocol::model::Spec;
use crate::protocol::screen::{GLYPH_SLOTS, Glyph, ScreenContents};

/// After this many unanswered writes in a row on a line that answers pings, the module counts as taking no text.
const MAX_UNANSWERED_WRITES: u8 = 10;
/// After this many writes in a row that left the module silent, it counts as restarting whenever it gets text.
const MAX_SILENCING_WRITES: u8 = 6;

#[derive(Clone, Copy, Debug)]
enum Part {
    /// By its index in `Settings`.
    Setting(usize),
    Clear,
    Row(usize),
    Glyph(usize),
}

#[derive(Debug)]
pub(super) struct Display {
    spec: &'static Spec,
    text_commands: TextCommands,
    shown: Shadow,
    settings: Settings,
    parts: Vec<Part>,
    /// The index of the present part, and in a row, the first column that has not had its turn.
    position: usize,
    column: usize,
    /// The glyphs sent ahead of the next piece of text. One that keeps changing must not hold the text up.
    uploaded_ahead: [bool; GLYPH_SLOTS],
    /// A whole round found nothing to do, and nothing has changed since.
    is_up_to_date: bool,
    refuses_text: bool,
    unanswered_writes: u8,
    silencing_writes: u8,
}

impl Display {
    pub(super) fn new(spec: &'static Spec) -> Self {
        let settings = Settings::new(spec);
        let mut parts: Vec<_> = settings.before_text().map(Part::Setting).collect();
        parts.push(Part::Clear);
        parts.extend((0..spec.size.rows).map(Part::Row));
        parts.extend((0..GLYPH_SLOTS).map(Part::Glyph));
        parts.extend(settings.after_text().map(Part::Setting));
        Self {
            spec,
            text_commands: TextCommands::of(spec),
            shown: Shadow::default(),
            settings,
            parts,
            position: 0,
            column: 0,
            uploaded_ahead: [false; GLYPH_SLOTS],
            is_up_to_date: false,
            refuses_text: false,
            unanswered_writes: 0,
            silencing_writes: 0,
        }
    }

    pub(super) fn shown(&self) -> &Shadow {
        &self.shown
    }

    pub(super) fn settings(&self) -> &Settings {
        &self.settings
    }

    pub(super) fn is_up_to_date(&self) -> bool {
        self.is_up_to_date
    }

    pub(super) fn takes_text(&self) -> bool {
        !self.refuses_text && self.unanswered_writes < MAX_UNANSWERED_WRITES
    }

    /// This shows restarts even where nothing can be read back.
    pub(super) fn is_silenced_by_text(&self) -> bool {
        self.silencing_writes >= MAX_SILENCING_WRITES
    }

    /// The characters on the screen, if the module has acknowledged them all.
    pub(super) fn acknowledged(&self) -> Option<Codes> {
        let mut codes = ScreenContents::default().codes;
        for (row, shown) in codes
            .iter_mut()
            .zip(&self.shown.cells)
            .take(self.spec.size.rows)
        {
            for (code, cell) in row.iter_mut().zip(shown).take(self.spec.size.columns) {
                *code = (*cell)?;
            }
        }
        Some(codes)
    }

    pub(super) fn wanted_changed(&mut self) {
        self.is_up_to_date = false;
    }

    /// Makes it send everything again.
    pub(super) fn forget(&mut self) {
        self.shown = Shadow::default();
        self.settings = Settings::new(self.spec);
        self.position = 0;
        self.column = 0;
        self.is_up_to_date = false;
    }

    pub(super) fn forget_chunk(&mut self, chunk: MemoryChunk) {
        chunk.forget(&mut self.shown);
        self.is_up_to_date = false;
    }

    /// Returns whether that setting had been sent.
    pub(super) fn forget_setting(&mut self, index: usize) -> bool {
        self.is_up_to_date = false;
        self.settings.forget(index)
    }

    /// Forgets the settings whose acknowledge came by `time` and may have been a repeat. Returns whether there
    /// were any.
    pub(super) fn forget_doubtful_settings(&mut self, time: Instant) -> bool {
        let found = self.settings.forget_doubtful(time);
        if found {
            self.is_up_to_date = false;
        }
        found
    }

    /// A ping went unanswered too, so the module did not just ignore the unanswered writes.
    pub(super) fn handle_silent_line(&mut self) {
        if (1..MAX_UNANSWERED_WRITES).contains(&self.unanswered_writes) {
            self.silencing_writes = self.silencing_writes.saturating_add(1);
            self.unanswered_writes = 0;
        }
    }

    pub(super) fn next(&mut self, wanted: &Wanted) -> Option<Command> {
        if self.is_up_to_date {
            return None;
        }
        // One more than a round, because it may start in the middle of a row.
        for _ in 0..=self.parts.len() {
            if let Some(command) = self.command_for_present_part(wanted) {
                return Some(command);
            }
            self.move_on();
        }
        self.position = 0;
        self.is_up_to_date = true;
        None
    }

    pub(super) fn handle_outcome(&mut self, outcome: &Outcome) {
        self.is_up_to_date = false;
        self.settings.handle_outcome(outcome);
        // A module will refuse the same command again, so a refusal counts as done.
        let is_done = outcome.is_answered();
        if !is_done {
            self.uploaded_ahead = [false; GLYPH_SLOTS];
        }
        match outcome.command {
            Command::Clear => {
                self.shown.cells = if is_done {
                    Shadow::BLANK_CELLS
                } else {
                    Shadow::default().cells
                };
                self.settings.forget_cursor_position();
            }
            Command::Glyph { slot, rows } => {
                let glyph = Glyph::with_width(rows, self.spec.cell_width);
                self.shown.glyphs[usize::from(slot)] = is_done.then_some(glyph);
            }
            _ => self.handle_text_outcome(outcome),
        }
    }

    fn handle_text_outcome(&mut self, outcome: &Outcome) {
        let Some(text) = TextWrite::of(&outcome.command) else {
            return;
        };
        let mut is_done = true;
        match outcome.result {
            Ok(_) => {
                self.refuses_text = false;
                self.unanswered_writes = 0;
                self.silencing_writes = 0;
            }
            // Early CFA633s know only whole lines.
            Err(Failure::Refused)
                if self.text_commands.whole_lines
                    && matches!(outcome.command, Command::Text { .. }) =>
            {
                self.text_commands.anywhere = false;
                self.column = 0;
                is_done = false;
            }
            Err(Failure::Refused) => self.refuses_text = true,
            Err(Failure::Silence) => {
                self.unanswered_writes = self.unanswered_writes.saturating_add(1);
                is_done = false;
            }
        }
        let cells = &mut self.shown.cells[text.row][text.column..];
        for (cell, &code) in cells.iter_mut().zip(text.codes) {
            *cell = is_done.then_some(code);
        }
    }

    fn move_on(&mut self) {
        self.position = (self.position + 1) % self.parts.len();
        self.column = 0;
    }

    fn command_for_present_part(&mut self, wanted: &Wanted) -> Option<Command> {
        let screen = &wanted.screen;
        let command = match self.parts[self.position] {
            // A row may take several commands, so it stays the present part.
            Part::Row(row) => return self.command_for_row(row, screen),
            Part::Setting(index) => self.settings.next(index, wanted)?,
            Part::Glyph(slot) => self.upload(slot, screen)?,
            Part::Clear if self.text_commands.should_clear(&self.shown, screen) => Command::Clear,
            Part::Clear => return None,
        };
        self.move_on();
        Some(command)
    }

    fn command_for_row(&mut self, row: usize, screen: &ScreenContents) -> Option<Command> {
        let spans = self.text_commands.spans(&self.shown, screen, row);
        let span = spans.into_iter().find(|span| span.start >= self.column)?;
        for &code in &screen.codes[row][span.clone()] {
            let slot = usize::from(code);
            if self.must_upload_first(slot, screen) {
                self.uploaded_ahead[slot] = true;
                return self.upload(slot, screen);
            }
        }
        self.column = span.end;
        self.uploaded_ahead = [false; GLYPH_SLOTS];
        Some(self.text_commands.command(screen, row, span))
    }

    /// A glyph goes before the text that uses it, unless it would then show in a cell that still has the old one.
    fn must_upload_first(&self, slot: usize, screen: &ScreenContents) -> bool {
        slot < GLYPH_SLOTS
            && !self.uploaded_ahead[slot]
            && self.shown.missing_glyph(screen, slot).is_some()
            && !self.shown.is_leaving_a_cell(screen, slot, self.spec.size)
    }

    fn upload(&self, slot: usize, screen: &ScreenContents) -> Option<Command> {
        let glyph = self.shown.missing_glyph(screen, slot)?;
        Some(Command::Glyph {
            slot: slot as u8,
            rows: glyph.rows(),
        })
    }
}
