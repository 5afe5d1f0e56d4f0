//! Keeps a CFA632 or CFA634 in the wanted state.
//!
//! These cannot answer, so what was sent is taken to be there. A slow rolling refresh repairs whatever a restart
//! or a lost byte has done.

mod pacer;

use std::time::{Duration, Instant};

pub(super) use self::pacer::Pacer;
use super::diff::{Shadow, controls, visible_cursor};
use super::effects::Effects;
use super::requests::LinkRequests;
use super::state::{Identity, Wanted};
use crate::protocol::control::{CONFIGURE, Control};
use crate::protocol::model::Spec;
use crate::protocol::screen::{CursorStyle, GLYPH_SLOTS, Glyph, MAX_COLUMNS};
use crate::protocol::units::Percent;

/// One step of the refresh. Damage stops within one step and is repaired within eight more: under 30 s.
const REFRESH_PERIOD: Duration = Duration::from_millis(3200);
/// A step that is due this soon goes out with a frame, which saves a wake-up.
const EARLY_REFRESH: Duration = Duration::from_millis(700);
/// A USB module's port is there before the module listens.
const BOOT_TIME: Duration = Duration::from_millis(700);

#[derive(Debug)]
pub(super) struct StreamDriver {
    spec: &'static Spec,
    pacer: Pacer,
    shown: Shadow,
    /// The cell that the cursor is on, counted in reading order.
    cursor: Option<usize>,
    /// The controls last sent for the display's switch, the cursor's style, the backlight and the contrast.
    settings: Vec<Control>,
    /// Scrolling and wrapping have been turned off.
    has_modes: bool,
    /// The wanted state may differ from what was sent.
    is_behind: bool,
    is_leaving: bool,
    refresh_at: Instant,
    refresh_step: usize,
}

impl StreamDriver {
    pub(super) fn start(
        identity: &Identity,
        has_just_appeared: bool,
        now: Instant,
        effects: &mut Effects,
    ) -> Self {
        let mut pacer = Pacer::new(identity.spec, identity.baud, now, effects);
        pacer.end_half_sent_command(effects);
        if has_just_appeared {
            pacer.pause(BOOT_TIME);
        }
        pacer.extend([Control::Clear]);
        Self {
            spec: identity.spec,
            pacer,
            shown: Shadow::default().cleared(),
            cursor: None,
            settings: Vec::new(),
            has_modes: false,
            is_behind: true,
            is_leaving: false,
            refresh_at: now + REFRESH_PERIOD,
            refresh_step: 0,
        }
    }

    pub(super) fn wanted_changed(&mut self) {
        self.is_behind = true;
    }

    /// Whether everything has reached the module.
    pub(super) fn is_settled(&self, now: Instant) -> bool {
        !self.is_behind && self.is_line_free(now)
    }

    /// Returns when to call it again.
    pub(super) fn advance(
        &mut self,
        requests: &LinkRequests,
        now: Instant,
        effects: &mut Effects,
    ) -> Instant {
        if requests.leaving.is_some() && !self.is_leaving {
            // The last frame has to be right whatever went before, as no refresh will follow it.
            self.is_leaving = true;
            self.shown = Shadow::default();
            self.settings.clear();
            self.forget_modes();
        }
        // One frame is finished before the newest is begun, so that no row starves on a slow line.
        if self.is_line_free(now) {
            let is_early_refresh = self.is_behind && now + EARLY_REFRESH >= self.refresh_at;
            if now >= self.refresh_at || is_early_refresh {
                self.refresh(now);
            }
            if self.is_behind
                && let Some(wanted) = requests.wanted_for(self.spec)
            {
                self.queue_changes(&without_configure_byte(wanted));
            }
            self.is_behind = false;
        }
        self.pacer.write_burst(now, effects);
        let is_draining = self.is_leaving && !self.is_settled(now);
        if self.is_behind || !self.pacer.is_empty() || is_draining {
            self.pacer.free_at()
        } else {
            self.refresh_at.max(self.pacer.free_at())
        }
    }

    fn is_line_free(&self, now: Instant) -> bool {
        self.pacer.is_empty() && now >= self.pacer.free_at()
    }

    fn forget_modes(&mut self) {
        self.cursor = None;
        self.has_modes = false;
        self.is_behind = true;
    }

    /// Each step sends one glyph again. Every other step also sends a row, and one step sends the settings.
    fn refresh(&mut self, now: Instant) {
        let step = self.refresh_step;
        // Wrong modes or a wrong cursor spoil every later write, so those go in each step.
        self.forget_modes();
        self.shown.glyphs[step] = None;
        if step.is_multiple_of(2) {
            self.shown.cells[step / 2] = [None; MAX_COLUMNS];
        } else if step == 1 {
            self.settings.clear();
        }
        self.refresh_step = (step + 1) % GLYPH_SLOTS;
        self.refresh_at = now + REFRESH_PERIOD;
    }

    fn queue_changes(&mut self, wanted: &Wanted) {
        if !self.has_modes {
            self.has_modes = true;
            self.pacer
                .extend([Control::Scroll(false), Control::Wrap(false)]);
        }
        self.queue_text_and_glyphs(wanted);
        let cursor = visible_cursor(&wanted.screen, self.spec);
        if let Some(cursor) = cursor {
            let size = self.spec.size;
            let cell = usize::from(cursor.row) * size.columns + usize::from(cursor.column);
            self.pacer
                .extend(controls::move_cursor(self.cursor, cell, size));
            self.cursor = Some(cell);
        }
        let settings = vec![
            Control::ShowDisplay(true),
            Control::CursorStyle(cursor.map_or(CursorStyle::Hidden, |cursor| cursor.style)),
            Control::Backlight(wanted.backlight),
            Control::Contrast(wanted.contrast.min(self.spec.contrast.max)),
        ];
        for &setting in &settings {
            if !self.settings.contains(&setting) {
                self.pacer.extend([setting]);
            }
        }
        self.settings = settings;
    }

    fn queue_text_and_glyphs(&mut self, wanted: &Wanted) {
        let screen = &wanted.screen;
        let mut after_text = Vec::new();
        for slot in 0..GLYPH_SLOTS {
            let Some(glyph) = self.shown.missing_glyph(screen, slot) else {
                continue;
            };
            self.shown.glyphs[slot] = Some(glyph);
            let upload = Control::Glyph {
                slot: slot as u8,
                glyph,
            };
            if self.shown.is_leaving_a_cell(screen, slot, self.spec.size) {
                after_text.push(upload);
            } else {
                self.pacer.extend([upload]);
            }
        }
        let text = controls::diff(&self.shown, screen, self.spec.size, &mut self.cursor);
        self.pacer.extend(text);
        self.shown.cells = screen.codes.map(|row| row.map(Some));
        self.pacer.extend(after_text);
    }
}

/// The nearest state that can be sent without a byte of value 9.
///
/// That byte starts the commands that change the stored settings, including the baud rate. These modules have no
/// checksum, so after a lost byte they would take an argument of 9 for such a command.
pub(super) fn without_configure_byte(wanted: &Wanted) -> Wanted {
    let avoid = |value: u8| if value == CONFIGURE { value + 1 } else { value };
    let mut safe = wanted.clone();
    safe.backlight = Percent::saturating(avoid(wanted.backlight.get()));
    safe.contrast = avoid(wanted.contrast);
    for code in safe.screen.codes.as_flattened_mut() {
        // Codes 8 to 15 show the same glyphs as 0 to 7.
        if *code == CONFIGURE {
            *code -= GLYPH_SLOTS as u8;
        }
    }
    for glyph in safe.screen.glyphs.iter_mut().flatten() {
        *glyph = glyph_without_configure_byte(*glyph, wanted.spec.cell_width);
    }
    safe
}

/// Moves the glyph one pixel to the left if there is room, which makes every row even. If not, a row of 9 loses
/// its last pixel.
fn glyph_without_configure_byte(glyph: Glyph, width: usize) -> Glyph {
    let rows = glyph.rows();
    if !rows.contains(&CONFIGURE) {
        return glyph;
    }
    let has_room = rows.iter().all(|row| row >> (width - 1) == 0);
    let change = |row: u8| match row {
        _ if has_room => row << 1,
        CONFIGURE => row & !1,
        _ => row,
    };
    Glyph::with_width(rows.map(change), width)
}
