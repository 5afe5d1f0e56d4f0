//! Fan power and the fail-safe. No fan is slowed unless the module has just shown that its fail-safe is armed.
//!
//! A restart disarms it without a word, but leaves the module deaf for longer than a proof stays fresh. So a
//! command 17 that follows one either finds the fail-safe armed, or is lost.

use std::time::{Duration, Instant};

use super::guard::{feed_is_due, has_lease};
use crate::panel::effects::{Debts, ms};
use crate::panel::exchange::{FRESH, Outcome};
use crate::panel::state::{LinkEvent, Safety};
use crate::protocol::command::Command;
use crate::protocol::reply::{FanState, Reply};
use crate::protocol::units::{FANS, FanSet, Percent};

const TICK: Duration = ms(125);

/// After so many proofs in a row that were too old to use, fans get full power for `RESPITE`.
const STALE_RUN: u8 = 4;
const RESPITE: Duration = ms(60_000);

/// Command 25's values.
type FailSafe = (FanSet, u8);

#[derive(Debug, Default)]
pub(crate) struct Fans {
    /// What the module last said, or was last set to.
    state: Option<FanState>,
    unreadable: bool,
    /// Nothing has been sent since `state` was read.
    just_read: bool,
    armed: Option<FailSafe>,
    refused: Option<FailSafe>,
    /// When the last command was sent, if its answer showed the fail-safe armed.
    proof: Option<Instant>,
    stale_proofs: u8,
    too_slow_until: Option<Instant>,
    /// The last power that was answered, and when it was sent.
    fed: Option<([Percent; FANS], Instant)>,
    power_refused: bool,
    /// The fans that are controlled as of the command in flight.
    controlled: FanSet,
    told: Option<[Percent; FANS]>,
    /// The fail-safe was found disarmed, which suggests a restart.
    pub surprised: bool,
}

impl Fans {
    pub(crate) fn forget(&mut self) {
        *self = Self {
            told: self.told,
            too_slow_until: self.too_slow_until,
            ..Self::default()
        };
    }

    pub(crate) fn next(
        &mut self,
        safety: &Safety,
        debts: &mut Debts,
        now: Instant,
    ) -> Option<Command> {
        if self.state.is_none() && !self.unreadable {
            return Some(Command::ReadFans);
        }
        let state = self.state.unwrap_or(FanState {
            power: [Percent::FULL; FANS],
            failsafe: FanSet::NONE,
        });
        let is_slow = |fan: usize| state.power[fan] < Percent::FULL;
        let controlled = FanSet::from_fn(|fan| safety.fans[fan].is_some());
        let controlling = controlled != FanSet::NONE;
        self.controlled = controlled;
        // A fan that an earlier run left slow relies on a fail-safe that we are about to replace and feed.
        let orphaned = |fan| controlling && state.failsafe.contains(fan) && is_slow(fan);
        debts.fans = FanSet::from_fn(|fan| {
            debts.fans.contains(fan) || controlled.contains(fan) || orphaned(fan)
        });
        if debts.fans == FanSet::NONE {
            return None;
        }

        // Fans on their way out stay covered until they are at full power.
        let failsafe = (debts.fans, ticks(safety));
        let feeding = controlling && has_lease(safety, now);
        if self.proof.take_if(|at| now >= *at + FRESH).is_some() && feeding {
            self.note_stale_proof(now);
        }
        let too_slow = self.too_slow_until.is_some_and(|until| now < until);
        let may_slow = feeding && !too_slow && self.refused != Some(failsafe);
        let power = std::array::from_fn(|fan| match safety.fans[fan] {
            Some(power) if may_slow => power,
            _ if debts.fans.contains(fan) => Percent::FULL,
            _ => state.power[fan],
        });
        let changed = self.fed.is_none_or(|(fed, _)| fed != power);
        let stale = self
            .fed
            .is_none_or(|(_, at)| feed_is_due(at, period(safety), now));
        let releasing = debts.fans != controlled && (changed || !self.power_refused);
        // A restart may have sped up a fan that is not ours, and then its old power would slow it.
        let unsure = !self.just_read
            && !self.unreadable
            && (0..FANS).any(|fan| !debts.fans.contains(fan) && is_slow(fan));
        if !may_slow {
            // As after a restart into a boot state with slow fans.
            let exposed = (0..FANS).any(|fan| {
                controlled.contains(fan) && is_slow(fan) && !state.failsafe.contains(fan)
            });
            let due = releasing || (changed && exposed) || (feeding && (changed || stale));
            return due.then_some(if unsure {
                Command::ReadFans
            } else {
                Command::FanPower(power)
            });
        }
        let arm = Command::FanFailSafe {
            fans: failsafe.0,
            eighths: failsafe.1,
        };
        match self.proof {
            _ if self.armed != Some(failsafe) => Some(if unsure { Command::ReadFans } else { arm }),
            // A proof is only ever asked for in order to feed.
            Some(_) => {
                (self.stale_proofs, self.too_slow_until) = (0, None);
                Some(Command::FanPower(power))
            }
            _ if !(changed || stale || releasing) => None,
            _ if self.unreadable => Some(arm),
            _ => Some(Command::ReadFans),
        }
    }

    fn note_stale_proof(&mut self, now: Instant) {
        self.stale_proofs += 1;
        if self.stale_proofs == STALE_RUN {
            self.stale_proofs = 0;
            if self.too_slow_until.replace(now + RESPITE).is_none() {
                log::warn!(
                    "the module answers too late for fans to be slowed safely; they stay at full power"
                );
            }
        }
    }

    pub(crate) fn sending(&mut self, command: &Command) {
        (self.proof, self.just_read) = (None, false);
        match command {
            Command::FanFailSafe { .. } => self.armed = None,
            Command::FanPower(_) => self.fed = None,
            _ => {}
        }
    }

    /// Only for commands that were answered.
    pub(crate) fn hear(
        &mut self,
        outcome: &Outcome,
        debts: &mut Debts,
        events: &mut Vec<LinkEvent>,
    ) {
        match (&outcome.command, &outcome.result) {
            (Command::ReadFans, Ok(Reply::Fans(state))) => {
                (self.state, self.just_read) = (Some(*state), true);
                if self.armed.is_some_and(|(fans, _)| fans == state.failsafe) {
                    self.proof = Some(outcome.sent);
                } else {
                    self.surprised |= self.armed.take().is_some();
                }
                self.tell(state.power, events);
            }
            (Command::ReadFans, _) => self.unreadable = true,
            (&Command::FanFailSafe { fans, eighths }, Ok(_)) => {
                (self.armed, self.proof) = (Some((fans, eighths)), Some(outcome.sent));
                self.state = self.state.map(|state| FanState {
                    failsafe: fans,
                    ..state
                });
            }
            (&Command::FanFailSafe { fans, eighths }, Err(_)) => {
                self.refused = Some((fans, eighths))
            }
            (&Command::FanPower(power), result) => {
                (self.fed, self.power_refused) = (Some((power, outcome.sent)), result.is_err());
                if result.is_ok() {
                    debts.fans = self.controlled;
                    self.state = self.state.map(|state| FanState { power, ..state });
                    self.tell(power, events);
                }
            }
            _ => {}
        }
    }

    pub(crate) fn deadline(&self, safety: &Safety) -> Option<Instant> {
        self.fed
            .filter(|_| self.controlled != FanSet::NONE)
            .map(|(_, at)| at + period(safety))
    }

    fn tell(&mut self, power: [Percent; FANS], events: &mut Vec<LinkEvent>) {
        if self.told.replace(power) != Some(power) {
            events.push(LinkEvent::FanPower(power));
        }
    }
}

/// Rounded down: the fans may come on sooner than asked, but not later.
fn ticks(safety: &Safety) -> u8 {
    (safety.failsafe.as_millis() / TICK.as_millis()).clamp(1, 255) as u8
}

fn period(safety: &Safety) -> Duration {
    TICK * u32::from(ticks(safety)) / 3
}
