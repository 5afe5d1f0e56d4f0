//! A whole number in a range, with a bar to show where in the range it is.

use std::ops::RangeInclusive;

use super::field::Field;
use crate::menu::keypad::Press;
use crate::protocol::keys::Key;
use crate::protocol::units::Percent;
use crate::screen::pen::Pen;
use crate::screen::widgets::bar::bar;

const PERCENT_STEP: i64 = 5;
/// A held key takes steps ten times as large after each run of this many repeats.
const REPEATS_PER_SPEED: u32 = 10;

#[derive(Clone, Debug)]
pub(crate) struct Number {
    value: i64,
    min: i64,
    max: i64,
    step: i64,
    unit: &'static str,
    /// Words at the two ends of the bar.
    min_label: String,
    max_label: String,
}

impl Number {
    pub(crate) fn new(value: i64, min: i64, max: i64, step: i64) -> Self {
        Self {
            value: value.min(max).max(min),
            min,
            max,
            step,
            unit: "",
            min_label: String::new(),
            max_label: String::new(),
        }
    }

    pub(crate) fn percentage(value: Percent, range: RangeInclusive<u8>) -> Self {
        let (min, max) = range.into_inner();
        Self {
            unit: "%",
            ..Self::new(value.get().into(), min.into(), max.into(), PERCENT_STEP)
        }
    }

    pub(crate) fn with_labels(self, min_label: &str, max_label: &str) -> Self {
        Self {
            min_label: min_label.to_owned(),
            max_label: max_label.to_owned(),
            ..self
        }
    }

    pub(crate) fn value(&self) -> i64 {
        self.value
    }

    pub(crate) fn percent(&self) -> Percent {
        Percent::saturating(self.value.clamp(0, 100) as u8)
    }

    pub(super) fn key(&mut self, press: Press) {
        let step = self.step_after(press.repeats);
        let moved = if matches!(press.key, Key::Up | Key::Right) {
            self.value.saturating_add(step)
        } else {
            self.value.saturating_sub(step)
        };
        self.value = moved.min(self.max).max(self.min);
    }

    /// The step grows while a key is held, as long as ten steps still fit in the range.
    fn step_after(&self, repeats: u32) -> i64 {
        let largest = self.max.saturating_sub(self.min) / 10;
        let mut step = self.step;
        for _ in 0..repeats / REPEATS_PER_SPEED {
            if step.saturating_mul(10) <= largest {
                step *= 10;
            }
        }
        step
    }

    pub(super) fn field(&self, pen: &Pen<'_>) -> Field {
        let digits = self.min.to_string().len().max(self.max.to_string().len());
        let number = pen.text(&format!("{:>digits$}{} ", self.value, self.unit));
        let width = pen.size().columns.saturating_sub(number.len());
        let mut min_label = pen.text(&self.min_label);
        let mut max_label = pen.text(&self.max_label);
        min_label.truncate(width / 3);
        max_label.truncate(width / 3);
        let range = (self.max as f64 - self.min as f64).max(1.0);
        let fraction = (self.value as f64 - self.min as f64) / range;
        let bar = bar(pen, fraction, width - min_label.len() - max_label.len());
        Field::without_cursor([number, min_label, bar, max_label].concat())
    }
}
