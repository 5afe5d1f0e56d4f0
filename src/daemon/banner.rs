//! Alerts on the screen: which one is shown, and how it looks.

use std::time::{Duration, Instant};

use crate::safety::alerts::{Alert, Level};
use crate::screen::canvas::{Canvas, Cell};
use crate::screen::characters::{fit, wrap};
use crate::screen::pen::Pen;

/// How long one alert, or one screenful of a long one, stays while others wait.
const TURN: Duration = Duration::from_secs(4);

#[derive(Debug)]
pub(crate) struct Banner {
    /// The alert on the screen, or during the pages' turn the one that was.
    current: Option<Alert>,
    /// With no keypad nobody can acknowledge an alert, so the pages get every other turn.
    is_pages_turn: bool,
    /// When the current alert came on the screen.
    appeared: Instant,
    turn_started: Instant,
    turn_length: Duration,
    /// When `update` was last called. An alert raised since then does not wait for its turn.
    updated_at: Instant,
}

impl Banner {
    pub(crate) fn new(now: Instant) -> Self {
        Self {
            current: None,
            is_pages_turn: false,
            appeared: now,
            turn_started: now,
            turn_length: TURN,
            updated_at: now,
        }
    }

    pub(crate) fn shown(&self) -> Option<&Alert> {
        if self.is_pages_turn {
            None
        } else {
            self.current.as_ref()
        }
    }

    pub(crate) fn appeared(&self) -> Instant {
        self.appeared
    }

    /// When the present turn ends.
    pub(crate) fn deadline(&self) -> Option<Instant> {
        self.current
            .is_some()
            .then_some(self.turn_started + self.turn_length)
    }

    /// Chooses the alert to show. `alerts` are sorted with the most severe first. With a keypad only the most severe
    /// take turns, since a key soon brings up the rest.
    pub(crate) fn update(&mut self, alerts: &[Alert], has_keypad: bool, now: Instant) {
        let top_level = unacknowledged(alerts).next().map(|alert| alert.cause.level);
        let waiting: Vec<_> = unacknowledged(alerts)
            .filter(|alert| !has_keypad || Some(alert.cause.level) == top_level)
            .collect();
        let current_index = self
            .current
            .as_ref()
            .and_then(|current| waiting.iter().position(|alert| alert.is(current)));
        let first_is_new = waiting
            .first()
            .is_some_and(|first| first.since > self.updated_at);
        self.updated_at = now;

        let index = match current_index {
            Some(index) if !first_is_new => {
                if now < self.turn_started + self.turn_length {
                    index
                } else if !has_keypad && !self.is_pages_turn {
                    self.start_turn(now);
                    self.is_pages_turn = true;
                    index
                } else {
                    self.start_turn(now);
                    (index + 1) % waiting.len()
                }
            }
            _ => {
                self.start_turn(now);
                0
            }
        };
        if current_index != Some(index) {
            self.appeared = now;
        }
        self.current = waiting.get(index).copied().cloned();
    }

    fn start_turn(&mut self, now: Instant) {
        self.is_pages_turn = false;
        self.turn_started = now;
        self.turn_length = TURN;
    }

    /// `None` if no alert is shown.
    pub(crate) fn draw(&mut self, alerts: &[Alert], pen: &mut Pen<'_>) -> Option<Canvas> {
        let alert = self.shown()?;
        pen.since = self.turn_started;
        let content = Content {
            level: alert.cause.level,
            text: pen.text(&alert.cause.text),
            counter: pen.text(&counter(alert, alerts)),
        };
        let canvas = if pen.size().rows > 2 {
            content.draw_in_screenfuls(pen)
        } else {
            content.draw_on_two_rows(pen)
        };
        // The turn only ever grows: a text that gets shorter must not move its end into the past.
        self.turn_length = self.turn_length.max(pen.reading_time);
        Some(canvas)
    }
}

fn unacknowledged(alerts: &[Alert]) -> impl Iterator<Item = &Alert> {
    alerts.iter().filter(|alert| !alert.acknowledged)
}

/// `2/3` for the second of three alerts, and nothing for the only one.
fn counter(alert: &Alert, alerts: &[Alert]) -> String {
    let count = unacknowledged(alerts).count();
    match unacknowledged(alerts).position(|other| other.is(alert)) {
        Some(index) if count > 1 => format!("{}/{count}", index + 1),
        _ => String::new(),
    }
}

/// What is drawn of one alert.
struct Content {
    level: Level,
    text: Vec<Cell>,
    counter: Vec<Cell>,
}

impl Content {
    /// A canvas with the level and the counter on its first row.
    fn heading(&self, pen: &Pen<'_>) -> Canvas {
        let word = match self.level {
            Level::Info => "Message".to_owned(),
            level => level.name().to_uppercase(),
        };
        let mut canvas = pen.canvas();
        canvas.put(0, 0, &[pen.icon(self.level.name())]);
        canvas.put(2, 0, &pen.text(&word));
        canvas.put_right(0, &self.counter);
        canvas
    }

    /// A text that needs both rows gets them, so that the failed part can be read at a glance. Any other goes under
    /// the heading, where it scrolls if it is too long.
    fn draw_on_two_rows(&self, pen: &mut Pen<'_>) -> Canvas {
        let size = pen.size();
        if self.text.len() > size.columns
            && let Some(canvas) = self.draw_without_heading(pen)
        {
            return canvas;
        }
        let mut canvas = self.heading(pen);
        canvas.put(0, 1, pen.scroll(&self.text, size.columns));
        canvas
    }

    /// The whole text, with the level's icon and the counter where they fit. `None` if the text does not fit.
    fn draw_without_heading(&self, pen: &Pen<'_>) -> Option<Canvas> {
        let size = pen.size();
        let with_icon = [&[pen.icon(self.level.name()), Cell::BLANK], &self.text[..]].concat();
        // Whole words matter more than the icon.
        let mut rows = wrap(&with_icon, size.columns);
        if rows.len() > size.rows {
            rows = fit(&self.text, size)?;
        }
        let mut canvas = pen.canvas();
        for (row, cells) in rows.iter().enumerate() {
            canvas.put(0, row, cells);
        }
        let last_row_length = rows.get(size.rows - 1).map_or(0, |cells| cells.len());
        if last_row_length + self.counter.len() < size.columns {
            canvas.put_right(size.rows - 1, &self.counter);
        }
        Some(canvas)
    }

    /// The text wrapped under the heading, one screenful for each `TURN`.
    fn draw_in_screenfuls(&self, pen: &mut Pen<'_>) -> Canvas {
        let size = pen.size();
        let text_rows = size.rows - 1;
        let rows = wrap(&self.text, size.columns);
        let screenfuls = rows.len().div_ceil(text_rows).max(1);
        let elapsed = pen.now.instant.saturating_duration_since(pen.since);
        let screenful = (elapsed.div_duration_f64(TURN) as usize).min(screenfuls - 1);
        let mut canvas = self.heading(pen);
        for (row, cells) in rows
            .iter()
            .skip(screenful * text_rows)
            .take(text_rows)
            .enumerate()
        {
            canvas.put(0, 1 + row, cells);
        }
        if rows.len() < text_rows && pen.spec.has_keypad() {
            canvas.put(0, size.rows - 1, &pen.text("Any key: acknowledge"));
        }
        pen.reading_time = TURN * screenfuls as u32;
        canvas
    }
}
