//! Text longer than its window: rest at the start, slide to the end, rest, and begin again.

use std::time::Duration;

/// Liquid crystal smears if it moves faster.
const STEP_MS: u64 = 350;
const REST_STEPS: u64 = 4;

pub(crate) struct Step {
    pub offset: usize,
    pub holds_for: Duration,
    pub cycle: Duration,
}

/// Where text that is `excess` cells too long stands after `elapsed`.
pub(crate) fn step(excess: usize, elapsed: Duration) -> Step {
    let cycle = (excess as u64 - 1 + 2 * REST_STEPS) * STEP_MS;
    let into = (elapsed.as_millis() % u128::from(cycle)) as u64;
    let offset = (into / STEP_MS)
        .saturating_sub(REST_STEPS - 1)
        .min(excess as u64);
    let until = if offset == excess as u64 {
        cycle
    } else {
        (offset + REST_STEPS) * STEP_MS
    };
    Step {
        offset: offset as usize,
        holds_for: Duration::from_millis(until - into),
        cycle: Duration::from_millis(cycle),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_wakes_once_for_each_position_and_rests_at_both_ends() {
        let mut elapsed = Duration::ZERO;
        let steps = [(); 5].map(|()| {
            let step = step(3, elapsed);
            elapsed += step.holds_for;
            (step.offset, step.holds_for.as_millis())
        });
        assert_eq!(steps, [(0, 1400), (1, 350), (2, 350), (3, 1400), (0, 1400)]);
    }
}
