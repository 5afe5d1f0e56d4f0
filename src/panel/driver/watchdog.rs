//! Feeds the module's watchdog while the daemon's lease runs, and disarms it when it is not wanted.

use std::time::{Duration, Instant};

use crate::panel::exchange::Outcome;
use crate::panel::handover::PendingCleanup;
use crate::panel::state::Safety;
use crate::protocol::command::Command;

const LONGEST_FEED_PERIOD: Duration = Duration::from_secs(4);

#[derive(Clone, Copy, Debug)]
struct Feed {
    seconds: u8,
    sent: Instant,
}

#[derive(Debug, Default)]
pub(super) struct Watchdog {
    /// The last feed that was answered.
    last_feed: Option<Feed>,
    refuses_to_disarm: bool,
    /// The module has accepted a watchdog command, so it has a watchdog.
    exists: bool,
}

/// A feed may go a quarter of its period early, along with whatever else has woken the link.
pub(super) fn is_feed_due(last: Instant, period: Duration, now: Instant) -> bool {
    now >= last + period * 3 / 4
}

impl Watchdog {
    pub(super) fn forget(&mut self) {
        self.last_feed = None;
        self.refuses_to_disarm = false;
    }

    pub(super) fn deadline(&self, safety: &Safety) -> Option<Instant> {
        let seconds = wanted_timeout(safety)?;
        Some(self.last_feed?.sent + feed_period(seconds))
    }

    pub(super) fn disarm(&self, safety: &Safety, cleanup: PendingCleanup) -> Option<Command> {
        let is_unwanted = cleanup.watchdog && wanted_timeout(safety).is_none();
        (is_unwanted && !self.refuses_to_disarm).then_some(Command::Watchdog { seconds: 0 })
    }

    pub(super) fn feed(&self, safety: &Safety, now: Instant) -> Option<Command> {
        let seconds = wanted_timeout(safety)?;
        let is_due = self.last_feed.is_none_or(|feed| {
            feed.seconds != seconds || is_feed_due(feed.sent, feed_period(seconds), now)
        });
        (is_due && safety.has_lease(now)).then_some(Command::Watchdog { seconds })
    }

    /// The watchdog may be running from the moment that a feed is sent, whether or not an answer comes.
    pub(super) fn handle_sending(&mut self, command: &Command, cleanup: &mut PendingCleanup) {
        if let Command::Watchdog { seconds } = *command {
            self.last_feed = None;
            cleanup.watchdog |= seconds > 0;
        }
    }

    /// Only for commands that were answered.
    pub(super) fn handle_answer(&mut self, outcome: &Outcome, cleanup: &mut PendingCleanup) {
        let Command::Watchdog { seconds } = outcome.command else {
            return;
        };
        let is_accepted = outcome.result.is_ok();
        if is_accepted {
            self.exists = true;
            cleanup.watchdog = seconds > 0;
        } else if !self.exists {
            cleanup.watchdog = false;
        }
        self.refuses_to_disarm = seconds == 0 && !is_accepted;
        if seconds > 0 {
            self.last_feed = Some(Feed {
                seconds,
                sent: outcome.sent,
            });
        }
    }
}

fn wanted_timeout(safety: &Safety) -> Option<u8> {
    safety.watchdog.filter(|&seconds| seconds > 0)
}

fn feed_period(timeout_seconds: u8) -> Duration {
    (Duration::from_secs(timeout_seconds.into()) / 4).min(LONGEST_FEED_PERIOD)
}
