//! Random choices. They use SplitMix64, so that a seed means the same in every build.

use std::time::Duration;

use crate::panel::next_random;

pub(super) struct Dice(pub u64);

impl Dice {
    pub(super) fn below(&mut self, limit: usize) -> usize {
        (next_random(&mut self.0) % limit as u64) as usize
    }

    pub(super) fn chance(&mut self, percent: usize) -> bool {
        self.below(100) < percent
    }

    pub(super) fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    /// Between so many seconds, evenly spread over the orders of magnitude so that races and long waits both occur.
    pub(super) fn time(&mut self, shortest: f64, longest: f64) -> Duration {
        let share = self.below(1000) as f64 / 1000.0;
        Duration::from_secs_f64(shortest * (longest / shortest).powf(share))
    }
}
