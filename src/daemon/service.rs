//! Telling systemd that the daemon is ready, alive and stopping. Anywhere else this does nothing.

use std::time::{Duration, Instant};

use sd_notify::NotifyState;

use crate::text::printable;

pub(crate) struct Service {
    /// How often to report, and when next.
    watchdog: Option<(Duration, Instant)>,
}

fn notify(state: NotifyState<'_>) {
    if let Err(error) = sd_notify::notify(&[state]) {
        log::debug!("cannot notify systemd: {error}");
    }
}

impl Service {
    /// Ready means running, with or without a module, so that a missing one never delays boot.
    pub(crate) fn ready(now: Instant) -> Self {
        notify(NotifyState::Ready);
        Self { watchdog: sd_notify::watchdog_enabled().map(|timeout| (timeout / 4, now)) }
    }

    pub(crate) fn alive(&mut self, now: Instant) {
        if let Some((period, next)) = self.watchdog.as_mut().filter(|(_, next)| *next <= now) {
            *next = now + *period;
            notify(NotifyState::Watchdog);
        }
    }

    pub(crate) fn status(&self, text: &str) {
        notify(NotifyState::Status(&printable(text)));
    }

    pub(crate) fn stopping(&self) {
        notify(NotifyState::Stopping);
    }
}
