//! Decides when the whole state is sent again, so that no module can make the link flood the line.

use std::time::{Duration, Instant};

use super::restarts::CHECK_PERIOD;

/// Whatever the module does, the whole state is not sent more often than this.
const SHORTEST_INTERVAL: Duration = Duration::from_secs(3);
/// The routine interval for a module that would probably show a restart, but not surely.
const LONG_INTERVAL: Duration = Duration::from_secs(33);
/// Routine resends take up no more than one part in this many of the line's time.
const LINE_SHARE: u32 = 4;
/// The routine interval on a line so busy that the last resend has not been seen to end.
const BUSY_INTERVAL: Duration = Duration::from_secs(120);

/// How well a restart of the module would show.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Visibility {
    Certain,
    Likely,
    None,
}

#[derive(Debug)]
pub(super) struct ResendTimer {
    /// When sending the whole state last began.
    began: Instant,
    /// How long it took until there was nothing left to send.
    duration: Option<Duration>,
    /// An answer was late or missing during that time.
    was_line_slow: bool,
    /// The same at the last command.
    is_line_slow: bool,
    /// The first sending, on connecting, does not hold up the next.
    is_first: bool,
    is_requested: bool,
    is_routine: bool,
}

impl ResendTimer {
    pub(super) fn new(now: Instant) -> Self {
        Self {
            began: now,
            duration: None,
            was_line_slow: false,
            is_line_slow: false,
            is_first: true,
            is_requested: false,
            is_routine: false,
        }
    }

    pub(super) fn request(&mut self) {
        self.is_requested = true;
    }

    /// While this holds, what the module has acknowledged cannot be relied on.
    pub(super) fn is_requested(&self) -> bool {
        self.is_requested
    }

    /// Whether the state was last sent only as a precaution, and nothing has suggested a restart since.
    pub(super) fn is_routine(&self) -> bool {
        self.is_routine && !self.is_requested
    }

    pub(super) fn begin(&mut self, now: Instant) {
        *self = Self {
            is_first: false,
            is_routine: !self.is_requested,
            ..Self::new(now)
        };
    }

    pub(super) fn handle_line_speed(&mut self, is_slow: bool) {
        self.is_line_slow = is_slow;
        self.was_line_slow |= is_slow && self.duration.is_none();
    }

    pub(super) fn handle_idle(&mut self, now: Instant) {
        self.duration.get_or_insert(now - self.began);
    }

    pub(super) fn deadline(&self, visibility: Visibility) -> Option<Instant> {
        let interval = match visibility {
            _ if self.is_requested && self.is_first => Duration::ZERO,
            _ if self.is_requested => SHORTEST_INTERVAL,
            Visibility::Certain => return None,
            Visibility::Likely => self.routine_interval(LONG_INTERVAL),
            Visibility::None => self.routine_interval(CHECK_PERIOD),
        };
        Some(self.began + interval)
    }

    fn routine_interval(&self, shortest: Duration) -> Duration {
        match self.duration {
            // The line has recovered, so the next resend will take much less time.
            _ if self.was_line_slow && !self.is_line_slow => shortest,
            Some(duration) => shortest.max(duration * LINE_SHARE),
            None => BUSY_INTERVAL,
        }
    }
}
