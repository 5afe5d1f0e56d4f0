//! A whole number in a range, with a bar to show where in it.

use super::Field;
use crate::menu::keypad::Press;
use crate::protocol::keys::Key;
use crate::protocol::units::Percent;
use crate::screen::pen::Pen;
use crate::screen::widgets::bar::bar;

#[derive(Clone, Debug)]
pub(crate) struct Number {
    value: i64,
    min: i64,
    max: i64,
    step: i64,
    unit: &'static str,
    /// Words at the two ends of the bar.
    ends: [String; 2],
}

impl Number {
    pub(crate) fn new(value: i64, min: i64, max: i64, step: i64) -> Self {
        Self {
            value: value.min(max).max(min),
            min,
            max,
            step,
            unit: "",
            ends: Default::default(),
        }
    }

    pub(crate) fn percentage(value: Percent, min: u8, max: u8) -> Self {
        Self {
            unit: "%",
            ..Self::new(value.get().into(), min.into(), max.into(), 5)
        }
    }

    pub(crate) fn between(self, ends: &[String; 2]) -> Self {
        Self {
            ends: ends.clone(),
            ..self
        }
    }

    pub(crate) fn value(&self) -> i64 {
        self.value
    }

    pub(crate) fn percent(&self) -> Percent {
        Percent::saturating(self.value.clamp(0, 100) as u8)
    }

    /// A held key speeds up tenfold now and then, while that still leaves ten steps across the range.
    pub(super) fn key(&mut self, press: Press) {
        let range = self.max.saturating_sub(self.min);
        let faster = (0..=press.repeats / 10)
            .map(|power| self.step.saturating_mul(10_i64.saturating_pow(power)));
        let step = faster
            .take_while(|&step| step <= range / 10)
            .last()
            .unwrap_or(self.step);
        let moved = if matches!(press.key, Key::Up | Key::Right) {
            self.value.saturating_add(step)
        } else {
            self.value.saturating_sub(step)
        };
        self.value = moved.min(self.max).max(self.min);
    }

    pub(super) fn field(&self, pen: &Pen<'_>) -> Field {
        let digits = self.min.to_string().len().max(self.max.to_string().len());
        let mut cells = pen.text(&format!("{:>digits$}{} ", self.value, self.unit));
        let fraction =
            (self.value as f64 - self.min as f64) / (self.max as f64 - self.min as f64).max(1.0);
        let room = pen.size().columns.saturating_sub(cells.len());
        let [low, high] = self.ends.each_ref().map(|end| {
            let mut cells = pen.text(end);
            cells.truncate(room / 3);
            cells
        });
        let bar = bar(pen, fraction, room - low.len() - high.len());
        cells.extend([low, bar, high].concat());
        (cells, None)
    }
}
