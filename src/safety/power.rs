//! What must be seen on the screen before the host goes down: the Yes of a question, and a countdown.
//!
//! The screen can be frozen, behind, or wiped by a restart of the module. So both go by the link's proof of what
//! the module showed, and not by what was sent to it.

use std::time::{Duration, Instant};

use crate::panel::state::{Codes, TYPE_AHEAD};

/// How many numbers the countdown shows.
pub(crate) const COUNTDOWN_FROM: u8 = 5;
/// How long each of them must be on the screen.
const SECOND: Duration = Duration::from_secs(1);
/// A slow line needs up to 3 s for a proof. Much later, whoever pressed the key may have walked away.
const PROOF_WITHIN: Duration = Duration::from_secs(5);

/// The module showed these characters, without a break, from one time until another.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ScreenProof {
    pub codes: Codes,
    pub from: Instant,
    pub until: Instant,
}

/// An Enter on the Yes of a power question. It counts once the Yes is known to have been on the screen.
#[derive(Debug, Default)]
pub(crate) struct Confirmation {
    /// The frame that has Yes selected.
    frame: Option<Frame>,
    enter_at: Option<Instant>,
}

#[derive(Clone, Copy, Debug)]
struct Frame {
    codes: Codes,
    drawn_at: Instant,
}

impl Confirmation {
    pub(crate) fn note_frame(&mut self, codes: Codes, now: Instant) {
        if self.frame.is_none_or(|frame| frame.codes != codes) {
            self.frame = Some(Frame {
                codes,
                drawn_at: now,
            });
        }
    }

    pub(crate) fn note_enter(&mut self, now: Instant) {
        self.enter_at = Some(now);
    }

    /// The Yes must have been there at the key. Quick fingers may be ahead of it, but only just after they chose it:
    /// a Yes that comes back after a restart of the module gets no such allowance.
    pub(crate) fn is_proven_by(&self, proof: &ScreenProof, now: Instant) -> bool {
        let (Some(frame), Some(enter_at)) = (self.frame, self.enter_at) else {
            return false;
        };
        let chosen_at = frame.drawn_at.min(enter_at);
        frame.codes == proof.codes
            && proof.from <= enter_at.max(chosen_at + TYPE_AHEAD)
            && proof.until >= enter_at
            && now < enter_at + PROOF_WITHIN
    }
}

/// The seconds before a hard reset or power-off. Time counts only while its number is known to be on the screen.
#[derive(Debug)]
pub(crate) struct Countdown {
    number: u8,
    /// When this number was first asked for.
    asked_at: Instant,
    /// The frame that has this number in it.
    frame: Option<Codes>,
    /// The latest proof of that frame.
    proof: Option<ScreenProof>,
    /// That frame had to be drawn a second time, so the module may have restarted and missed an Exit.
    was_interrupted: bool,
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Progress {
    Show(u8),
    Finished,
    /// The module did not prove in time that it shows the countdown.
    NotShown,
    /// The countdown may have left the screen for a moment.
    Interrupted,
}

impl Countdown {
    pub(crate) fn start(now: Instant) -> Self {
        Self::at(COUNTDOWN_FROM, now)
    }

    fn at(number: u8, now: Instant) -> Self {
        Self {
            number,
            asked_at: now,
            frame: None,
            proof: None,
            was_interrupted: false,
        }
    }

    pub(crate) fn note_frame(&mut self, codes: Codes) {
        self.frame = Some(codes);
    }

    pub(crate) fn note_proof(&mut self, proof: &ScreenProof) {
        if self.frame != Some(proof.codes) {
            return;
        }
        self.was_interrupted |= self.proof.is_some_and(|earlier| proof.from > earlier.from);
        self.proof = Some(ScreenProof {
            from: proof.from.max(self.asked_at),
            ..*proof
        });
    }

    /// When `advance` must next be called, if no proof comes first.
    pub(crate) fn deadline(&self) -> Instant {
        self.asked_at + PROOF_WITHIN + SECOND
    }

    pub(crate) fn advance(&mut self, now: Instant) -> Progress {
        if self.was_interrupted {
            return Progress::Interrupted;
        }
        if now >= self.deadline() {
            return Progress::NotShown;
        }
        if self
            .proof
            .is_some_and(|proof| proof.until >= proof.from + SECOND)
        {
            if self.number == 1 {
                return Progress::Finished;
            }
            *self = Self::at(self.number - 1, now);
        }
        Progress::Show(self.number)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocol::screen::{MAX_COLUMNS, MAX_ROWS};

    fn frame(code: u8) -> Codes {
        [[code; MAX_COLUMNS]; MAX_ROWS]
    }

    fn proof(code: u8, from: Instant, until: Instant) -> ScreenProof {
        ScreenProof {
            codes: frame(code),
            from,
            until,
        }
    }

    /// A countdown whose numbers have each appeared at once, up to the moment that it asks for the last.
    fn at_last_number(start: Instant) -> (Countdown, Instant) {
        let mut countdown = Countdown::start(start);
        let mut now = start;
        for number in [5, 4, 3, 2] {
            countdown.note_frame(frame(number));
            countdown.note_proof(&proof(number, now, now));
            assert_eq!(countdown.advance(now + SECOND), Progress::Show(number));
            countdown.note_proof(&proof(number, now, now + SECOND));
            now += SECOND;
            assert_eq!(countdown.advance(now), Progress::Show(number - 1));
        }
        countdown.note_frame(frame(1));
        (countdown, now)
    }

    #[test]
    fn the_countdown_ends_only_with_proof_of_its_whole_last_second() {
        let start = Instant::now();
        let (mut countdown, now) = at_last_number(start);
        assert_eq!(now, start + 4 * SECOND);
        countdown.note_proof(&proof(1, now, now + SECOND * 9 / 10));
        assert_eq!(countdown.advance(now + 2 * SECOND), Progress::Show(1));
        countdown.note_proof(&proof(1, now, now + SECOND));
        assert_eq!(countdown.advance(now + 2 * SECOND), Progress::Finished);
    }

    #[test]
    fn a_proof_of_another_frame_or_one_that_comes_late_does_not_end_it() {
        let (mut countdown, now) = at_last_number(Instant::now());
        countdown.note_proof(&proof(2, now, now + SECOND));
        assert_eq!(countdown.advance(now + SECOND), Progress::Show(1));
        countdown.note_proof(&proof(1, now, now + SECOND));
        assert_eq!(countdown.advance(countdown.deadline()), Progress::NotShown);
    }

    #[test]
    fn a_number_that_had_to_be_drawn_again_cancels_the_countdown() {
        let (mut countdown, now) = at_last_number(Instant::now());
        countdown.note_proof(&proof(1, now, now + SECOND / 4));
        countdown.note_proof(&proof(1, now + SECOND, now + 2 * SECOND));
        assert_eq!(countdown.advance(now + 2 * SECOND), Progress::Interrupted);
    }

    #[test]
    fn an_enter_counts_only_if_the_yes_was_there_at_the_time() {
        let before = Instant::now();
        let key = before + SECOND;
        let after = key + SECOND;
        let mut confirmation = Confirmation::default();
        confirmation.note_frame(frame(1), before);
        assert!(!confirmation.is_proven_by(&proof(1, before, after), after));

        confirmation.note_enter(key);
        assert!(confirmation.is_proven_by(&proof(1, before, after), after));
        assert!(confirmation.is_proven_by(&proof(1, key, after), after));
        assert!(!confirmation.is_proven_by(&proof(1, key + TYPE_AHEAD / 2, after), after));
        assert!(!confirmation.is_proven_by(&proof(2, before, after), after));
        assert!(!confirmation.is_proven_by(&proof(1, before, before), after));
        assert!(!confirmation.is_proven_by(&proof(1, after, after), after));
        assert!(!confirmation.is_proven_by(&proof(1, before, after), key + PROOF_WITHIN));
    }

    #[test]
    fn an_enter_may_be_just_ahead_of_a_yes_that_has_just_been_chosen() {
        let chosen = Instant::now();
        let after = chosen + SECOND;
        let mut confirmation = Confirmation::default();
        confirmation.note_frame(frame(1), chosen);
        confirmation.note_enter(chosen + TYPE_AHEAD / 2);
        confirmation.note_frame(frame(1), chosen + TYPE_AHEAD / 2);
        assert!(confirmation.is_proven_by(&proof(1, chosen + TYPE_AHEAD, after), after));
        assert!(!confirmation.is_proven_by(&proof(1, chosen + TYPE_AHEAD * 5 / 4, after), after));
    }
}
