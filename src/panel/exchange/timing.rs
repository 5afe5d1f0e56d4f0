//! How long to wait for an answer, and whether the line is slow.

use std::time::{Duration, Instant};

/// The datasheets' 250 ms, plus time for the wire and a USB bridge.
pub(crate) const REPLY_TIMEOUT: Duration = Duration::from_millis(300);
/// On a line whose answers keep coming late, the time-out is doubled up to this.
const LONGEST_REPLY_TIMEOUT: Duration = Duration::from_millis(1200);
/// This many answers in a row within `REPLY_TIMEOUT` show that such a line has recovered.
const ANSWERS_TO_RECOVER: u8 = 4;
/// A healthy module on a healthy line answers any of the daemon's commands within this.
const PROMPT_ANSWER: Duration = Duration::from_millis(100);
/// How long a line counts as slow after an answer that was late or missing.
const SLOW_TIME: Duration = Duration::from_secs(2);

#[derive(Debug)]
pub(super) struct LineTiming {
    timeout: Duration,
    answers_in_time: u8,
    slow_until: Option<Instant>,
    last_round_trip: Duration,
}

impl LineTiming {
    pub(super) fn new() -> Self {
        Self {
            timeout: REPLY_TIMEOUT,
            answers_in_time: 0,
            slow_until: None,
            last_round_trip: Duration::ZERO,
        }
    }

    /// `usual` is for a line whose answers have not been coming late.
    pub(super) fn timeout(&self, usual: Duration) -> Duration {
        if self.timeout > REPLY_TIMEOUT {
            usual.max(self.timeout)
        } else {
            usual
        }
    }

    pub(super) fn is_slow(&self, now: Instant) -> bool {
        self.slow_until.is_some_and(|until| now < until)
    }

    pub(super) fn last_round_trip(&self) -> Duration {
        self.last_round_trip
    }

    pub(super) fn handle_answer(&mut self, is_ping: bool, sent: Instant, now: Instant) {
        self.last_round_trip = now - sent;
        if self.last_round_trip > PROMPT_ANSWER {
            self.slow_until = Some(now + SLOW_TIME);
        }
        if self.last_round_trip < REPLY_TIMEOUT {
            self.answers_in_time = self.answers_in_time.saturating_add(1);
        } else {
            self.answers_in_time = 0;
        }
        if self.answers_in_time >= ANSWERS_TO_RECOVER && !is_ping {
            self.timeout = REPLY_TIMEOUT;
        }
    }

    pub(super) fn handle_timeout(&mut self, sent: Instant, now: Instant) {
        if now > sent + PROMPT_ANSWER {
            self.slow_until = Some(now + SLOW_TIME);
        }
    }

    /// An answer has come after its time-out, so the line works but is slow.
    pub(super) fn handle_late_answer(&mut self) {
        self.timeout = (self.timeout * 2).min(LONGEST_REPLY_TIMEOUT);
        self.answers_in_time = 0;
    }
}
