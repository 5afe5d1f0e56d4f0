//! The commands that can harm the host: watchdog, ATX set-up and, through `fans`, fan power.
//!
//! None is ever sent unless it is asked for, or undoes something that was. What to ask for is not decided here.

use std::time::{Duration, Instant};

use super::fans::Fans;
use crate::clock::earliest;
use crate::panel::effects::{Debts, ms};
use crate::panel::error::SafetyError;
use crate::panel::exchange::{Failure, Outcome};
use crate::panel::state::{AtxChanges, LinkEvent, Safety};
use crate::protocol::command::{AtxFunctions, Code, Command};
use crate::protocol::model::Spec;
use crate::protocol::reply::{Reply, Status};
use crate::protocol::units::FANS;

const LONGEST_FEED: Duration = ms(4000);
const FACTORY_GLITCH_FILTER: [u8; FANS] = [1; FANS];

#[derive(Debug)]
pub(crate) struct Guard {
    spec: &'static Spec,
    pub fans: Fans,
    /// Empty if the module refuses to give it.
    status: Option<Status>,
    /// The last time-out that was answered, and when it was sent.
    watchdog: Option<(u8, Instant)>,
    watchdog_works: bool,
    atx_done: AtxChanges,
    atx_in_flight: AtxChanges,
    glitch_filter: Option<[u8; FANS]>,
    /// One bit for each code whose refusal has been told.
    told: u64,
}

pub(crate) fn has_lease(safety: &Safety, now: Instant) -> bool {
    safety.lease_until.is_some_and(|until| now < until)
}

/// A feed may go a quarter early, along with whatever else has woken the link.
pub(crate) fn feed_is_due(last: Instant, period: Duration, now: Instant) -> bool {
    now >= last + period * 3 / 4
}

impl Guard {
    pub(crate) fn new(spec: &'static Spec) -> Self {
        Self {
            spec,
            fans: Fans::default(),
            status: None,
            watchdog: None,
            watchdog_works: false,
            atx_done: AtxChanges::default(),
            atx_in_flight: AtxChanges::default(),
            glitch_filter: None,
            told: 0,
        }
    }

    pub(crate) fn forget(&mut self) {
        self.fans.forget();
        let fans = std::mem::take(&mut self.fans);
        *self = Self {
            fans,
            told: self.told,
            watchdog_works: self.watchdog_works,
            ..Self::new(self.spec)
        };
    }

    /// The command that stops a watchdog which is not wanted.
    pub(crate) fn disarm(&self, safety: &Safety, debts: Debts) -> Option<Command> {
        let refused = matches!(self.watchdog, Some((0, _)));
        (self.spec.has_atx() && debts.watchdog && timeout(safety).is_none() && !refused)
            .then_some(Command::Watchdog { seconds: 0 })
    }

    /// Changes nothing that matters if the command is not sent.
    pub(crate) fn next(
        &mut self,
        safety: &Safety,
        debts: &mut Debts,
        now: Instant,
        events: &mut Vec<LinkEvent>,
    ) -> Option<Command> {
        let fans = if self.spec.has_fans() {
            self.fans.next(safety, debts, now)
        } else {
            None
        };
        // Nothing may come between a proof and the command that relies on it.
        if matches!(fans, Some(Command::FanPower(_))) || !self.spec.has_atx() {
            return fans;
        }
        if let Some(seconds) = timeout(safety).filter(|_| has_lease(safety, now))
            && self
                .watchdog
                .is_none_or(|(fed, at)| fed != seconds || feed_is_due(at, period(seconds), now))
        {
            return Some(Command::Watchdog { seconds });
        }
        fans.or_else(|| match self.status {
            None => Some(Command::ReadStatus),
            Some(status) => self
                .atx(safety.atx, status, events)
                .or_else(|| self.glitch_filter(safety, status)),
        })
    }

    /// To call for every command, whoever chose it.
    pub(crate) fn sending(&mut self, command: &Command, debts: &mut Debts) {
        self.fans.sending(command);
        if let Command::Watchdog { seconds } = *command {
            self.watchdog = None;
            debts.watchdog |= seconds > 0;
        }
    }

    pub(crate) fn hear(
        &mut self,
        outcome: &Outcome,
        debts: &mut Debts,
        events: &mut Vec<LinkEvent>,
    ) {
        if outcome.result == Err(Failure::Silence) {
            return;
        }
        self.fans.hear(outcome, debts, events);
        let done = outcome.result.is_ok();
        match (&outcome.command, &outcome.result) {
            (Command::ReadStatus, Ok(Reply::Status(status))) => {
                self.status = Some(*status);
                debts.watchdog |= status.watchdog.is_some_and(|left| left > 0);
            }
            (Command::ReadStatus, _) => self.status = Some(Status::default()),
            (&Command::Watchdog { seconds }, _) => {
                self.watchdog_works |= done;
                debts.watchdog = if done {
                    seconds > 0
                } else {
                    debts.watchdog && self.watchdog_works
                };
                self.watchdog = (seconds > 0 || !done).then_some((seconds, outcome.sent));
            }
            (&Command::Atx { functions, .. }, _) => {
                self.atx_done = self.atx_in_flight;
                if let Some(status) = self.status.as_mut().filter(|_| done) {
                    status.atx = Some(functions);
                }
            }
            (&Command::FanGlitchFilter(delays), _) => self.glitch_filter = Some(delays),
            _ => {}
        }
        let code = outcome.command.code();
        if !done
            && matches!(
                code,
                Code::FanFailSafe
                    | Code::FanPower
                    | Code::Watchdog
                    | Code::Atx
                    | Code::FanGlitchFilter
            )
        {
            self.tell(
                code,
                SafetyError::Refused {
                    model: self.spec.label,
                    code,
                },
                events,
            );
        }
    }

    pub(crate) fn deadline(&self, safety: &Safety, now: Instant) -> Option<Instant> {
        if !has_lease(safety, now) {
            return None;
        }
        let watchdog = timeout(safety)
            .and(self.watchdog)
            .map(|(seconds, at)| at + period(seconds));
        earliest([watchdog, self.fans.deadline(safety)])
    }

    fn tell(&mut self, code: Code, what: SafetyError, events: &mut Vec<LinkEvent>) {
        if self.told & (1 << code as u8) == 0 {
            self.told |= 1 << code as u8;
            events.push(LinkEvent::Refused(what));
        }
    }

    fn atx(
        &mut self,
        changes: AtxChanges,
        status: Status,
        events: &mut Vec<LinkEvent>,
    ) -> Option<Command> {
        if changes == AtxChanges::default() || changes == self.atx_done {
            return None;
        }
        // Guessing the other bits could invert the reset line.
        let Some(present) = status.atx else {
            self.tell(
                Code::Atx,
                SafetyError::AtxUnreadable {
                    model: self.spec.label,
                },
                events,
            );
            return None;
        };
        let functions = AtxFunctions(present.0 & !changes.clear | changes.set);
        self.atx_in_flight = changes;
        (functions != present || changes.pulse.is_some()).then_some(Command::Atx {
            functions,
            pulse: changes.pulse,
            sense_on_power_header: None,
        })
    }

    fn glitch_filter(&self, safety: &Safety, status: Status) -> Option<Command> {
        if !self.spec.has_fans() || safety.glitch_filter == [None; FANS] {
            return None;
        }
        let present = self.glitch_filter.or(status.glitch_filter);
        let others = present.unwrap_or(FACTORY_GLITCH_FILTER);
        let delays = std::array::from_fn(|fan| safety.glitch_filter[fan].unwrap_or(others[fan]));
        (present != Some(delays)).then_some(Command::FanGlitchFilter(delays))
    }
}

fn timeout(safety: &Safety) -> Option<u8> {
    safety.watchdog.filter(|&seconds| seconds > 0)
}

fn period(timeout: u8) -> Duration {
    (Duration::from_secs(timeout.into()) / 4).min(LONGEST_FEED)
}
