//! Finding the baud rate and the model of whatever answers on an open port.
//!
//! It sends only pings and the version query. When to give up is the caller's decision.

use std::time::{Duration, Instant};

use super::effects::{Effects, Op, ms};
use super::error::LinkError;
use super::exchange::{Exchange, Failure, Outcome, PATIENCE};
use super::route::Route;
use super::state::Identity;
use crate::protocol::command::Command;
use crate::protocol::reply::Reply;

/// Longer than any module is deaf after a restart.
pub(crate) const SILENCE: Duration = ms(4000);
/// A module answers within milliseconds as a rule, so the first round is short and the first page early.
const FIRST_ROUND: Duration = ms(80);
/// Once the port counts as silent. Both baud rates are still tried every second.
const SLOW_ROUND: Duration = ms(500);

#[derive(Debug)]
pub(crate) struct Search {
    bauds: Vec<u32>,
    /// Pings that went unanswered.
    misses: usize,
    answered: bool,
    next_try: Instant,
    silent_at: Instant,
}

impl Search {
    /// `likely` is tried first. Nothing has been heard after `since`.
    pub(crate) fn new(route: &Route, likely: Option<u32>, since: Instant) -> Self {
        let mut bauds = route.bauds.clone();
        bauds.sort_by_key(|&baud| Some(baud) != likely);
        Self {
            bauds,
            misses: 0,
            answered: false,
            next_try: since,
            silent_at: since + SILENCE,
        }
    }

    pub(crate) fn is_silent(&self, now: Instant) -> bool {
        // Counting tries too keeps a process that was suspended from blaming the module.
        now >= self.silent_at && self.misses >= 4 && !self.answered
    }

    /// While the exchange is idle, when to call `drive` again.
    pub(crate) fn deadline(&self) -> Instant {
        self.next_try
    }

    pub(crate) fn drive(&mut self, exchange: &mut Exchange, now: Instant, effects: &mut Effects) {
        if !exchange.is_idle() {
            return;
        }
        if self.answered {
            exchange.send(Command::Version, now, effects);
        } else if now >= self.next_try {
            let patience = match self.misses {
                misses if misses < self.bauds.len() => FIRST_ROUND,
                _ if self.is_silent(now) => SLOW_ROUND,
                _ => PATIENCE,
            };
            effects.ops.extend(self.baud().map(Op::Baud));
            exchange.ping(patience, now, effects);
            self.next_try = now + patience;
        }
    }

    /// The module, or why it will not do, once that is known.
    pub(crate) fn hear(
        &mut self,
        outcome: Outcome,
        route: &Route,
    ) -> Option<Result<Identity, LinkError>> {
        match outcome.result {
            Ok(Reply::Version(version)) => return Some(route.identify(version, self.baud())),
            Err(Failure::Refused) => return Some(route.identify(String::new(), self.baud())),
            Ok(_) => self.answered = true,
            Err(Failure::Silence) if self.answered => self.answered = false,
            Err(Failure::Silence) => self.misses += 1,
        }
        None
    }

    fn baud(&self) -> Option<u32> {
        self.bauds
            .get(self.misses.checked_rem(self.bauds.len())?)
            .copied()
    }
}
