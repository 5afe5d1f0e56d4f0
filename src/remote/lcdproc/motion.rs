//! The protocol's clock, for whatever scrolls, beats or blinks.

use std::time::Duration;

use crate::screen::pen::Pen;

/// The protocol's unit of time.
pub(super) const FRAME: Duration = Duration::from_millis(125);

/// How many steps something has made since `pen.since`. Also asks for a redraw at its next step.
///
/// `speed` is frames for each step or, if negative, steps for each frame. At zero nothing moves.
pub(super) fn steps(speed: i64, pen: &mut Pen<'_>) -> i64 {
    if speed == 0 {
        return 0;
    }
    let elapsed = pen.now.instant.saturating_duration_since(pen.since);
    let frames = (elapsed.as_millis() / FRAME.as_millis()) as i64;
    let frames_per_move = speed.max(1);
    let steps_per_move = (-speed).max(1);
    let moves = frames / frames_per_move;
    pen.redraw_by(pen.since + FRAME.mul_f64(((moves + 1) * frames_per_move) as f64));
    moves.saturating_mul(steps_per_move)
}
