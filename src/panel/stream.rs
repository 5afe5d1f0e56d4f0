//! Keeping a CFA634 in the wanted state. It cannot answer, so what was sent is taken to be there, and a slow
//! rolling refresh mends whatever a reset or a lost byte did.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::diff::{Shadow, controls, visible_cursor};
use super::effects::{Effects, Op, ms};
use super::state::{Identity, Wanted};
use crate::protocol::control::{CONFIGURE, Control, RECOVERY};
use crate::protocol::model::Spec;
use crate::protocol::screen::{CursorStyle, GLYPH_SLOTS, MAX_COLUMNS};

/// One step of the refresh. Damage stops within one and is mended within eight more: under 30 s.
const REFRESH: Duration = ms(3200);
/// A step this near goes out with a frame, and saves a wake-up.
const REFRESH_EARLY: Duration = ms(700);
/// A USB module's port is there before the module listens.
const BOOT: Duration = ms(700);
/// Half of the module's input buffer.
const BURST: usize = 32;

/// Lets controls out no faster than the wire and the module take them, and never splits one.
#[derive(Debug)]
pub(crate) struct Pacer {
    queue: VecDeque<Control>,
    byte_time: Duration,
    free_at: Instant,
    last_bytes: [u8; 2],
}

impl Pacer {
    pub(crate) fn new(baud: Option<u32>, now: Instant, effects: &mut Effects) -> Self {
        effects.ops.extend(baud.map(Op::Baud));
        let byte_time = Self::byte_time(baud);
        Self {
            queue: VecDeque::new(),
            byte_time,
            free_at: now,
            last_bytes: [RECOVERY[0]; 2],
        }
    }

    /// Begins by ending whatever command an earlier program left half sent.
    pub(crate) fn start(baud: Option<u32>, now: Instant, effects: &mut Effects) -> Self {
        let pacer = Self::new(baud, now, effects);
        effects.ops.push(Op::Write(RECOVERY.into()));
        Self {
            free_at: now + pacer.byte_time * RECOVERY.len() as u32,
            ..pacer
        }
    }

    /// The buses get the 1000 bytes a second that the datasheet allows on SPI, and a serial line no more than
    /// the factory rate carries. The margin is for a module whose clock runs slow.
    fn byte_time(baud: Option<u32>) -> Duration {
        baud.map_or(ms(1), |baud| {
            Duration::from_secs(10) / baud.clamp(1, 19_200)
        }) * 21
            / 20
    }

    pub(crate) fn push(&mut self, control: Control) {
        self.queue.push_back(control);
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.queue.is_empty()
    }

    /// When all that was written has been carried out.
    pub(crate) fn free_at(&self) -> Instant {
        self.free_at
    }

    pub(crate) fn pump(&mut self, now: Instant, effects: &mut Effects) {
        if now < self.free_at || self.queue.is_empty() {
            return;
        }
        let mut bytes = Vec::from(self.last_bytes);
        let mut pause = Duration::ZERO;
        while let Some(&control) = self.queue.front().filter(|_| pause.is_zero()) {
            let start = bytes.len();
            if control.encode(&mut bytes).is_ok() && !matches!(control, Control::Configure(_)) {
                // If a lost byte turns an argument of 9 into a command, what follows must not complete it.
                if let [_, CONFIGURE, 0..=6] | [CONFIGURE, 0..=3, 0..=5] = bytes[start - 2..=start]
                {
                    bytes.truncate(start);
                    let _ = Control::Scroll(false)
                        .encode(&mut bytes)
                        .and(control.encode(&mut bytes));
                }
            }
            if bytes.len() > BURST + self.last_bytes.len() {
                bytes.truncate(start);
                break;
            }
            log::trace!("> {control:?}");
            effects.counters.commands += u64::from(!matches!(control, Control::Character(_)));
            pause = control.execution_time();
            self.queue.pop_front();
        }
        self.last_bytes = *bytes.last_chunk().unwrap_or(&self.last_bytes);
        bytes.drain(..self.last_bytes.len());
        self.free_at = now + self.byte_time * bytes.len() as u32 + pause;
        effects.ops.push(Op::Write(bytes));
    }
}

#[derive(Debug)]
pub(crate) struct Stream {
    pub spec: &'static Spec,
    pacer: Pacer,
    shown: Shadow,
    cursor: Option<usize>,
    /// Display on, cursor style, backlight and contrast, as last sent.
    settings: [Option<Control>; 4],
    modes_set: bool,
    /// The wanted state may differ from what was sent.
    behind: bool,
    refresh_at: Instant,
    refresh_step: usize,
}

impl Stream {
    pub(crate) fn start(
        identity: &Identity,
        just_appeared: bool,
        now: Instant,
        effects: &mut Effects,
    ) -> Self {
        let mut pacer = Pacer::start(identity.baud, now, effects);
        if just_appeared {
            pacer.free_at += BOOT;
        }
        // The recovery bytes may have been taken for text.
        pacer.push(Control::Clear);
        Self {
            spec: identity.spec,
            pacer,
            shown: Shadow {
                cells: Shadow::BLANK_CELLS,
                ..Shadow::default()
            },
            cursor: None,
            settings: [None; 4],
            modes_set: false,
            behind: true,
            refresh_at: now + REFRESH,
            refresh_step: 0,
        }
    }

    pub(crate) fn wanted_changed(&mut self) {
        self.behind = true;
    }

    /// Whether everything has reached the module.
    pub(crate) fn is_settled(&self, now: Instant) -> bool {
        !self.behind && self.pacer.is_empty() && now >= self.pacer.free_at()
    }

    /// Returns when to call it again.
    pub(crate) fn advance(
        &mut self,
        wanted: Option<&Wanted>,
        parking: bool,
        now: Instant,
        effects: &mut Effects,
    ) -> Instant {
        // A frame is finished before the newest is begun, so that no row starves on a slow line.
        if self.pacer.is_empty() && now >= self.pacer.free_at() {
            if now
                + if self.behind {
                    REFRESH_EARLY
                } else {
                    Duration::ZERO
                }
                >= self.refresh_at
            {
                self.refresh(now);
            }
            if let Some(wanted) = wanted.filter(|_| self.behind) {
                self.plan(wanted);
            }
            self.behind = false;
        }
        self.pacer.pump(now, effects);
        let busy = self.behind || !self.pacer.is_empty() || (parking && !self.is_settled(now));
        if busy {
            self.pacer.free_at()
        } else {
            self.refresh_at.max(self.pacer.free_at())
        }
    }

    /// Forgets everything, so that a last frame is right whatever went before.
    pub(crate) fn forget(&mut self) {
        (self.shown, self.settings) = Default::default();
        (self.cursor, self.modes_set, self.behind) = (None, false, true);
    }

    fn refresh(&mut self, now: Instant) {
        let step = self.refresh_step;
        // Wrong modes or a wrong cursor spoil every later write, so they are in each step.
        (self.cursor, self.modes_set, self.behind) = (None, false, true);
        self.shown.glyphs[step] = None;
        match step {
            _ if step.is_multiple_of(2) => self.shown.cells[step / 2] = [None; MAX_COLUMNS],
            1 => self.settings = [None; 4],
            _ => {}
        }
        self.refresh_step = (step + 1) % GLYPH_SLOTS;
        self.refresh_at = now + REFRESH;
    }

    fn plan(&mut self, wanted: &Wanted) {
        let (screen, size) = (&wanted.screen, self.spec.size);
        let queue = &mut self.pacer.queue;
        if !std::mem::replace(&mut self.modes_set, true) {
            queue.extend([Control::Scroll(false), Control::Wrap(true)]);
        }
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
            match self.shown.is_leaving(screen, slot, size) {
                true => after_text.push(upload),
                false => queue.push_back(upload),
            }
        }
        queue.extend(controls::diff(&self.shown, screen, size, &mut self.cursor));
        self.shown.cells = screen.codes.map(|row| row.map(Some));
        queue.extend(after_text);

        let cursor = visible_cursor(screen, self.spec);
        if let Some(cursor) = cursor {
            let cell = usize::from(cursor.row) * size.columns + usize::from(cursor.column);
            queue.extend(controls::travel(self.cursor.replace(cell), cell, size));
        }
        let settings = [
            Control::ShowDisplay(true),
            Control::CursorStyle(cursor.map_or(CursorStyle::Hidden, |cursor| cursor.style)),
            Control::Backlight(wanted.backlight),
            Control::Contrast(wanted.contrast.min(self.spec.contrast.max)),
        ];
        for (sent, setting) in self.settings.iter_mut().zip(settings) {
            if sent.replace(setting) != Some(setting) {
                queue.push_back(setting);
            }
        }
    }
}
