//! Alerts on the screen: which one has it, and how it looks.

use std::time::{Duration, Instant};

use crate::safety::alerts::{Alert, Level};
use crate::screen::canvas::Canvas;
use crate::screen::pen::Pen;
use crate::screen::shape::wrap;

/// How long one alert, or one screenful of a long one, stays while others wait.
const TURN: Duration = Duration::from_secs(4);

#[derive(Debug)]
pub(crate) struct Banner {
    /// With no keypad nobody can acknowledge an alert, so pages get every other turn.
    pages_turn: bool,
    /// The alert on the screen, or the one before the pages' turn.
    last: Option<Alert>,
    /// When it came on, and when its present turn began.
    appeared: Instant,
    since: Instant,
    stay: Duration,
    /// When the list was last looked at. An alert raised since then does not wait for its turn.
    seen_at: Instant,
}

impl Banner {
    pub(crate) fn new(now: Instant) -> Self {
        Self {
            pages_turn: false,
            last: None,
            appeared: now,
            since: now,
            stay: TURN,
            seen_at: now,
        }
    }

    pub(crate) fn shown(&self) -> Option<&Alert> {
        self.last.as_ref().filter(|_| !self.pages_turn)
    }

    pub(crate) fn appeared(&self) -> Instant {
        self.appeared
    }

    pub(crate) fn deadline(&self) -> Option<Instant> {
        self.last.as_ref().map(|_| self.since + self.stay)
    }

    /// With a keypad only the gravest alerts take turns, since a key soon brings up the rest.
    pub(crate) fn update(&mut self, alerts: &[Alert], keypad: bool, now: Instant) {
        let unseen = || alerts.iter().filter(|alert| !alert.acknowledged);
        let gravest = unseen().next().map(|alert| alert.cause.level);
        let waiting: Vec<_> = unseen()
            .filter(|alert| !keypad || Some(alert.cause.level) == gravest)
            .collect();
        let place = self
            .last
            .as_ref()
            .and_then(|last| waiting.iter().position(|alert| alert.is(last)));
        let is_new = waiting
            .first()
            .is_some_and(|first| first.since > self.seen_at);
        self.seen_at = now;
        let (index, pages_turn) = match place.filter(|_| !is_new) {
            None => (0, false),
            Some(index) if now < self.since + self.stay => {
                self.last = Some(waiting[index].clone());
                return;
            }
            Some(index) if !keypad && !self.pages_turn => (index, true),
            Some(index) => ((index + 1) % waiting.len(), false),
        };
        if place != Some(index) {
            self.appeared = now;
        }
        (self.last, self.pages_turn) = (waiting.get(index).copied().cloned(), pages_turn);
        (self.since, self.stay) = (now, TURN);
    }

    pub(crate) fn draw(&mut self, alerts: &[Alert], pen: &mut Pen<'_>) -> Option<Canvas> {
        let alert = self.shown()?;
        let size = pen.size();
        pen.since = self.since;
        let mut canvas = pen.canvas();
        let level = alert.cause.level;
        let heading = if level == Level::Info {
            "Message".to_owned()
        } else {
            level.name().to_uppercase()
        };
        canvas.put(0, 0, &[pen.icon(level.name())]);
        canvas.put(2, 0, &pen.text(&heading));
        let unseen: Vec<_> = alerts.iter().filter(|alert| !alert.acknowledged).collect();
        if let (Some(place), 2..) = (
            unseen.iter().position(|other| other.is(alert)),
            unseen.len(),
        ) {
            canvas.put_right(0, &pen.text(&format!("{}/{}", place + 1, unseen.len())));
        }
        let text = pen.text(&alert.cause.text);
        let stay = if size.rows == 2 {
            canvas.put(0, 1, pen.scroll(&text, size.columns));
            pen.reading_time.max(TURN)
        } else {
            let rows = wrap(&text, size.columns);
            let screenfuls: Vec<_> = rows.chunks(size.rows - 1).collect();
            let turn = pen
                .now
                .instant
                .saturating_duration_since(self.since)
                .div_duration_f64(TURN) as usize;
            let shown = screenfuls
                .get(turn)
                .or(screenfuls.last())
                .copied()
                .unwrap_or_default();
            (1..)
                .zip(shown)
                .for_each(|(row, cells)| canvas.put(0, row, cells));
            if rows.len() < size.rows - 1 && pen.spec.keypad {
                canvas.put(0, size.rows - 1, &pen.text("Any key: acknowledge"));
            }
            TURN * screenfuls.len().max(1) as u32
        };
        // A text that gets shorter must not move the end of its turn into the past.
        self.stay = self.stay.max(stay);
        Some(canvas)
    }
}
