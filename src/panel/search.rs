//! Finds the baud rate and the model of whatever answers on an open port.
//!
//! When to give up is the caller's decision.

use std::time::{Duration, Instant};

use super::effects::{Effects, PortOperation};
use super::error::LinkError;
use super::exchange::{Exchange, Failure, Outcome, REPLY_TIMEOUT};
use super::route::Route;
use super::state::Identity;
use crate::protocol::command::Command;
use crate::protocol::model::{CFA635, CFA735, Firmware, Spec};
use crate::protocol::reply::Reply;
use crate::protocol::units::FanSet;

/// Longer than any module is deaf after a restart.
const SILENCE_TIME: Duration = Duration::from_secs(4);
/// A module answers within milliseconds as a rule, so the first ping at each rate does not wait long.
pub(super) const FIRST_PING_TIMEOUT: Duration = Duration::from_millis(80);
/// Counting pings as well as time keeps a process that was suspended from blaming the module.
const MIN_UNANSWERED_PINGS: usize = 2;
/// After this many time-outs of one question, the search goes back to pings. It is more than `Exchange` needs to
/// give up on a command that the module ignores.
const MAX_TIMEOUTS: u8 = 12;

/// No command says whether a SCAB is fitted, but a module without one refuses these. Only the last changes
/// anything: it turns fan reports off.
const SCAB_QUESTIONS: [Command; 3] = [
    Command::ReadDowId { index: 0 },
    Command::ReadFans,
    Command::FanReporting(FanSet::NONE),
];

#[derive(Debug)]
enum Stage {
    Pinging,
    /// A CFA735 may want a data byte that the others refuse, so there are two forms to try.
    AskingVersion {
        is_second_form: bool,
    },
    AskingForScab {
        identity: Identity,
        question: usize,
    },
}

#[derive(Debug)]
pub(super) struct Search {
    stage: Stage,
    bauds: Vec<u32>,
    /// The module that was there before. If it gives the same version again, it needs no more questions.
    known: Option<Identity>,
    scab_questions: usize,
    unanswered_pings: usize,
    timeouts: u8,
    next_ping: Instant,
    /// `None` gives up after one ping at each rate.
    silent_at: Option<Instant>,
}

impl Search {
    /// No answer has come after `since`.
    pub(super) fn new(route: &Route, known: Option<&Identity>, since: Instant) -> Self {
        let mut bauds = route.bauds.clone();
        let likely_baud = known.and_then(|known| known.baud);
        bauds.sort_by_key(|&baud| Some(baud) != likely_baud);
        Self {
            stage: Stage::Pinging,
            bauds,
            known: known.cloned(),
            scab_questions: SCAB_QUESTIONS.len(),
            unanswered_pings: 0,
            timeouts: 0,
            next_ping: since,
            silent_at: Some(since + SILENCE_TIME),
        }
    }

    /// For a port that was silent a moment ago, and should not be held for long.
    pub(super) fn brief(mut self) -> Self {
        self.silent_at = None;
        self
    }

    /// Leaves out the question that changes the module's state.
    pub(super) fn read_only(mut self) -> Self {
        self.scab_questions = SCAB_QUESTIONS.len() - 1;
        self
    }

    pub(super) fn is_silent(&self, now: Instant) -> bool {
        if !matches!(self.stage, Stage::Pinging) {
            return false;
        }
        match self.silent_at {
            Some(silent_at) => now >= silent_at && self.unanswered_pings >= MIN_UNANSWERED_PINGS,
            None => self.unanswered_pings >= self.bauds.len().max(1),
        }
    }

    /// While the exchange is idle, when to call `send_next` again.
    pub(super) fn deadline(&self) -> Instant {
        self.next_ping
    }

    pub(super) fn send_next(
        &mut self,
        route: &Route,
        exchange: &mut Exchange,
        now: Instant,
        effects: &mut Effects,
    ) {
        if !exchange.is_idle() {
            return;
        }
        match &self.stage {
            Stage::Pinging if now >= self.next_ping => self.ping(exchange, now, effects),
            Stage::Pinging => {}
            Stage::AskingVersion { is_second_form } => {
                let likely = self.known.as_ref().map_or(route.spec, |known| known.spec);
                exchange.spec = if *is_second_form {
                    with_other_version_request(likely)
                } else {
                    likely
                };
                exchange.send(Command::Version, now, effects);
            }
            Stage::AskingForScab { identity, question } => {
                exchange.spec = identity.spec.with_scab(true);
                exchange.send(SCAB_QUESTIONS[*question].clone(), now, effects);
            }
        }
    }

    /// Gives the module once it is known. An error says why it will not do.
    pub(super) fn handle_outcome(
        &mut self,
        outcome: Outcome,
        route: &Route,
    ) -> Result<Option<Identity>, LinkError> {
        if !outcome.is_answered() {
            self.handle_timeout();
            return Ok(None);
        }
        self.timeouts = 0;
        match (&mut self.stage, outcome.result) {
            (Stage::Pinging, _) => {
                self.stage = Stage::AskingVersion {
                    is_second_form: false,
                };
            }
            (Stage::AskingVersion { .. }, Ok(Reply::Version(version))) => {
                return self.handle_version(version, route);
            }
            (Stage::AskingVersion { is_second_form }, _) => {
                if *is_second_form || self.bauds.is_empty() {
                    return self.handle_version(String::new(), route);
                }
                *is_second_form = true;
            }
            (Stage::AskingForScab { identity, .. }, Err(Failure::Refused)) => {
                return Ok(Some(identity.clone()));
            }
            (Stage::AskingForScab { identity, question }, _) => {
                *question += 1;
                if *question == self.scab_questions {
                    identity.spec = identity.spec.with_scab(true);
                    return Ok(Some(identity.clone()));
                }
            }
        }
        Ok(None)
    }

    fn ping(&mut self, exchange: &mut Exchange, now: Instant, effects: &mut Effects) {
        let timeout = if self.unanswered_pings < self.bauds.len() {
            FIRST_PING_TIMEOUT
        } else {
            REPLY_TIMEOUT
        };
        effects
            .operations
            .extend(self.baud().map(PortOperation::SetBaud));
        exchange.ping(timeout, now, effects);
        self.next_ping = now + timeout;
    }

    fn handle_timeout(&mut self) {
        self.timeouts = self.timeouts.saturating_add(1);
        match self.stage {
            Stage::Pinging => self.unanswered_pings += 1,
            Stage::AskingForScab { .. } if self.timeouts < MAX_TIMEOUTS => {}
            Stage::AskingVersion { .. } | Stage::AskingForScab { .. } => {
                self.stage = Stage::Pinging;
            }
        }
    }

    fn handle_version(
        &mut self,
        version: String,
        route: &Route,
    ) -> Result<Option<Identity>, LinkError> {
        let mut identity = route.identify(version, self.baud())?;
        if let Some(known) = &self.known
            && known.version == identity.version
        {
            identity.spec = known.spec;
        } else if route.must_ask_for_scab(identity.spec) {
            self.stage = Stage::AskingForScab {
                identity,
                question: 0,
            };
            return Ok(None);
        }
        Ok(Some(identity))
    }

    fn baud(&self) -> Option<u32> {
        // After the first round, each rate gets two pings in a row, so that a late answer can still be read.
        let turn = match self.unanswered_pings.checked_sub(self.bauds.len()) {
            Some(later_pings) => later_pings / 2,
            None => self.unanswered_pings,
        };
        let index = turn.checked_rem(self.bauds.len())?;
        Some(self.bauds[index])
    }
}

/// A model whose version request has the form that `spec`'s does not.
fn with_other_version_request(spec: &Spec) -> &'static Spec {
    if spec.firmware == Firmware::Classic {
        &CFA735
    } else {
        &CFA635
    }
}
