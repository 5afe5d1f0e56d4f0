//! The movement of text that is longer than its window: rest at the start, slide to the end, rest,
//! and begin again.

use std::time::Duration;

/// Liquid crystal smears if text moves faster than this.
const STEP_MS: u64 = 350;
/// How long the text rests at each end.
const REST_STEPS: u64 = 4;

pub(super) struct Position {
    /// The first cell in the window.
    pub offset: usize,
    /// The time until the text next moves.
    pub holds_for: Duration,
    /// The time that one whole pass takes.
    pub cycle: Duration,
}

/// Where text that is `excess` cells too long stands after `elapsed`. `excess` is 1 or more.
pub(super) fn position(excess: usize, elapsed: Duration) -> Position {
    let excess = excess as u64;
    let cycle_ms = (excess - 1 + 2 * REST_STEPS) * STEP_MS;
    let now_ms = (elapsed.as_millis() % u128::from(cycle_ms)) as u64;
    let offset = (now_ms / STEP_MS)
        .saturating_sub(REST_STEPS - 1)
        .min(excess);
    let next_move_ms = if offset == excess {
        cycle_ms
    } else {
        (offset + REST_STEPS) * STEP_MS
    };
    Position {
        offset: offset as usize,
        holds_for: Duration::from_millis(next_move_ms - now_ms),
        cycle: Duration::from_millis(cycle_ms),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_wakes_once_for_each_position_and_rests_at_both_ends() {
        let mut elapsed = Duration::ZERO;
        let steps = [(); 5].map(|()| {
            let step = position(3, elapsed);
            elapsed += step.holds_for;
            (step.offset, step.holds_for.as_millis())
        });
        assert_eq!(steps, [(0, 1400), (1, 350), (2, 350), (3, 1400), (0, 1400)]);
    }
}
