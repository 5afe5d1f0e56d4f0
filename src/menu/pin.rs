//! The PIN that guards power and commands, and the wait that grows with each wrong try.

use std::time::{Duration, Instant};

use crate::protocol::keys::Key;

/// As many as fit on the screen.
pub(crate) const LONGEST: usize = 16;
const FIRST_WAIT: Duration = Duration::from_secs(2);
const LONGEST_WAIT: Duration = Duration::from_secs(300);

/// Closing the menu or reloading the config does not cut a wait short.
#[derive(Debug, Default)]
pub(crate) struct Lock {
    open: bool,
    wrong_tries: u32,
    barred_until: Option<Instant>,
}

impl Lock {
    pub(crate) fn is_locked(&self, pin: &[Key]) -> bool {
        !pin.is_empty() && !self.open
    }

    pub(crate) fn lock(&mut self) {
        self.open = false;
    }

    /// The time left until the next try.
    pub(crate) fn wait(&self, now: Instant) -> Option<Duration> {
        self.barred_until
            .filter(|&until| now < until)
            .map(|until| until - now)
    }

    pub(crate) fn try_pin(&mut self, entered: &[Key], pin: &[Key], now: Instant) -> bool {
        self.open = entered == pin;
        if self.open {
            self.wrong_tries = 0;
        } else {
            let wait = (FIRST_WAIT * (1 << self.wrong_tries.min(16))).min(LONGEST_WAIT);
            self.wrong_tries = self.wrong_tries.saturating_add(1);
            self.barred_until = Some(now + wait);
            log::warn!(
                "wrong PIN ({} in a row); the next try is in {} s",
                self.wrong_tries,
                wait.as_secs()
            );
        }
        self.open
    }
}
