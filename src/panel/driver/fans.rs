//! Fan power and the fail-safe. No fan is slowed unless the module has just shown that its fail-safe is armed.
//!
//! A restart disarms the fail-safe silently, but it also leaves the module deaf for longer than such a
//! confirmation counts. So a command 17 that follows a confirmation either finds the fail-safe armed, or is lost.

use std::time::{Duration, Instant};

use super::other_fans::OtherFans;
use super::watchdog::is_feed_due;
use crate::panel::exchange::{FRESH_TIME, Outcome};
use crate::panel::handover::PendingCleanup;
use crate::panel::state::{LinkEvent, Safety};
use crate::protocol::command::Command;
use crate::protocol::reply::{FanState, Reply};
use crate::protocol::units::{FANS, FanSet, Percent};

/// The unit of the fail-safe's time-out.
const EIGHTH_SECOND: Duration = Duration::from_millis(125);
/// After this many confirmations in a row that came too late to use, the fans get full power for a while.
const MAX_LATE_CONFIRMATIONS: u8 = 4;
const FULL_POWER_TIME: Duration = Duration::from_secs(60);

/// What to assume of a module that cannot report its fans.
const UNKNOWN_STATE: FanState = FanState {
    power: [Percent::FULL; FANS],
    failsafe: FanSet::NONE,
};

/// The values of command 25.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct FailSafe {
    fans: FanSet,
    eighths: u8,
}

#[derive(Clone, Copy, Debug)]
struct Feed {
    power: [Percent; FANS],
    sent: Instant,
}

#[derive(Debug, Default)]
pub(super) struct Fans {
    /// What the module last said, or was last set to.
    state: Option<FanState>,
    is_unreadable: bool,
    /// Nothing has been sent since `state` was read.
    is_state_fresh: bool,
    armed: Option<FailSafe>,
    refused: Option<FailSafe>,
    /// When the last command was sent, if its answer showed the fail-safe armed.
    confirmed_at: Option<Instant>,
    late_confirmations: u8,
    /// Set from when the line is found too slow until a confirmation comes in time again.
    full_power_until: Option<Instant>,
    /// The last power command that was answered.
    last_feed: Option<Feed>,
    is_power_refused: bool,
    /// The fans that the daemon controlled when the last command was chosen.
    controlled: FanSet,
    others: OtherFans,
    reported_power: Option<[Percent; FANS]>,
    has_lost_failsafe: bool,
}

impl Fans {
    pub(super) fn forget(&mut self) {
        self.others.drop_old_power();
        *self = Self {
            others: self.others,
            controlled: self.controlled,
            reported_power: self.reported_power,
            full_power_until: self.full_power_until,
            ..Self::default()
        };
    }

    pub(super) fn forget_refusal(&mut self) {
        self.refused = None;
    }

    /// Whether the last answer is of use only to the very next command.
    pub(super) fn has_fresh_answer(&self) -> bool {
        self.confirmed_at.is_some() || self.is_state_fresh
    }

    /// Whether the controlled fans get full power because the line is too slow.
    pub(super) fn are_held_at_full(&self) -> bool {
        self.full_power_until.is_some() && self.controlled != FanSet::NONE
    }

    /// Whether the fail-safe has been found disarmed since the last call, which suggests a restart.
    pub(super) fn take_lost_failsafe(&mut self) -> bool {
        std::mem::take(&mut self.has_lost_failsafe)
    }

    pub(super) fn deadline(&self, safety: &Safety) -> Option<Instant> {
        if self.controlled == FanSet::NONE {
            return None;
        }
        Some(self.last_feed?.sent + feed_period(safety))
    }

    /// The caller need not send the command.
    pub(super) fn next(
        &mut self,
        safety: &Safety,
        cleanup: &mut PendingCleanup,
        now: Instant,
    ) -> Option<Command> {
        if (self.state.is_none() || self.others.awaits_read()) && !self.is_unreadable {
            return Some(Command::ReadFans);
        }
        let state = self.state.unwrap_or(UNKNOWN_STATE);
        let is_slow = |fan: usize| state.power[fan] < Percent::FULL;
        let controlled = FanSet::from_fn(|fan| safety.fans[fan].is_some());
        let is_controlling = controlled != FanSet::NONE;
        self.controlled = controlled;

        // A fan that an earlier run left slow relies on the fail-safe that this run is about to replace and feed.
        let is_orphan = |fan| is_controlling && state.failsafe.contains(fan) && is_slow(fan);
        let ours = FanSet::from_fn(|fan| {
            cleanup.fans.contains(fan) || controlled.contains(fan) || is_orphan(fan)
        });
        cleanup.fans = ours;
        if ours == FanSet::NONE && !self.others.must_restore() {
            return None;
        }

        // A fan that is no longer controlled stays under the fail-safe until it has full power.
        let failsafe = FailSafe {
            fans: ours,
            eighths: timeout_in_eighths(safety),
        };
        let is_feeding = is_controlling && safety.has_lease(now);
        self.drop_late_confirmation(is_feeding, now);
        let is_line_too_slow = self.full_power_until.is_some_and(|until| now < until);
        let may_slow = is_feeding && !is_line_too_slow && self.refused != Some(failsafe);
        let power = std::array::from_fn(|fan| match safety.fans[fan] {
            Some(power) if may_slow => power,
            _ if ours.contains(fan) => Percent::FULL,
            _ => self.others.power(fan, state.power[fan]),
        });

        let has_changed = self.last_feed.is_none_or(|feed| feed.power != power);
        let is_due = self
            .last_feed
            .is_none_or(|feed| is_feed_due(feed.sent, feed_period(safety), now));
        let is_releasing = ours != controlled && (has_changed || !self.is_power_refused);
        // A restart may have sped up a fan that is not ours. Sending its old power would slow it again.
        let must_read_first = !self.is_state_fresh
            && !self.is_unreadable
            && (0..FANS).any(|fan| !ours.contains(fan) && power[fan] < Percent::FULL);

        if may_slow {
            let must_feed = has_changed || is_due || is_releasing;
            return self.next_to_slow_fans(failsafe, power, must_feed, must_read_first);
        }
        // A boot state can have slow fans.
        let is_unprotected = (0..FANS)
            .any(|fan| controlled.contains(fan) && is_slow(fan) && !state.failsafe.contains(fan));
        let must_send = is_releasing
            || (has_changed && (is_unprotected || self.others.must_restore()))
            || (is_feeding && (has_changed || is_due));
        if !must_send {
            None
        } else if must_read_first {
            Some(Command::ReadFans)
        } else {
            Some(Command::FanPower(power))
        }
    }

    /// Arms the fail-safe or reads that it is armed, and only then sends the power.
    fn next_to_slow_fans(
        &mut self,
        failsafe: FailSafe,
        power: [Percent; FANS],
        must_feed: bool,
        must_read_first: bool,
    ) -> Option<Command> {
        let arm = Command::FanFailSafe {
            fans: failsafe.fans,
            eighths: failsafe.eighths,
        };
        if self.armed != Some(failsafe) {
            return Some(if must_read_first {
                Command::ReadFans
            } else {
                arm
            });
        }
        if self.confirmed_at.is_some() {
            self.late_confirmations = 0;
            self.full_power_until = None;
            return Some(Command::FanPower(power));
        }
        if !must_feed {
            None
        } else if self.is_unreadable {
            Some(arm)
        } else {
            Some(Command::ReadFans)
        }
    }

    fn drop_late_confirmation(&mut self, is_feeding: bool, now: Instant) {
        if self.confirmed_at.is_none_or(|at| now < at + FRESH_TIME) {
            return;
        }
        self.confirmed_at = None;
        if is_feeding {
            self.late_confirmations += 1;
        }
        if self.late_confirmations == MAX_LATE_CONFIRMATIONS {
            self.late_confirmations = 0;
            self.full_power_until = Some(now + FULL_POWER_TIME);
        }
    }

    /// To call for every command, whatever chose it: any other command voids a confirmation.
    pub(super) fn handle_sending(&mut self, command: &Command, cleanup: PendingCleanup) {
        self.confirmed_at = None;
        self.is_state_fresh = false;
        match command {
            Command::FanFailSafe { .. } => self.armed = None,
            Command::FanPower(_) => {
                self.last_feed = None;
                let present = self.state.unwrap_or(UNKNOWN_STATE).power;
                self.others.handle_sending_power(present, cleanup.fans);
            }
            _ => {}
        }
    }

    /// Only for commands that were answered.
    pub(super) fn handle_answer(
        &mut self,
        outcome: &Outcome,
        cleanup: &mut PendingCleanup,
        events: &mut Vec<LinkEvent>,
    ) {
        match (&outcome.command, &outcome.result) {
            (Command::ReadFans, Ok(Reply::Fans(state))) => {
                self.handle_state(*state, outcome.sent, events);
            }
            (Command::ReadFans, _) => self.do_without_reading(),
            (&Command::FanFailSafe { fans, eighths }, Ok(_)) => {
                self.armed = Some(FailSafe { fans, eighths });
                self.confirmed_at = Some(outcome.sent);
                if let Some(state) = &mut self.state {
                    state.failsafe = fans;
                }
            }
            (&Command::FanFailSafe { fans, eighths }, Err(_)) => {
                self.refused = Some(FailSafe { fans, eighths });
            }
            (&Command::FanPower(power), result) => {
                self.last_feed = Some(Feed {
                    power,
                    sent: outcome.sent,
                });
                self.is_power_refused = result.is_err();
                if result.is_ok() {
                    cleanup.fans = self.controlled;
                    self.others.handle_power_accepted();
                    if let Some(state) = &mut self.state {
                        state.power = power;
                    }
                    self.report_power(power, events);
                }
            }
            _ => {}
        }
    }

    fn handle_state(&mut self, state: FanState, asked: Instant, events: &mut Vec<LinkEvent>) {
        match self.armed {
            Some(armed) if armed.fans == state.failsafe => self.confirmed_at = Some(asked),
            Some(_) => {
                self.armed = None;
                self.has_lost_failsafe = true;
                self.others.drop_old_power();
            }
            None => {}
        }
        let is_misread = self.others.handle_read(state.power);
        if is_misread {
            // A restart may be to blame, so the proof is tried again.
            self.last_feed = None;
        }
        if self.others.is_reading_wrong() {
            return self.do_without_reading();
        }
        self.state = Some(state);
        self.is_state_fresh = true;
        self.report_power(state.power, events);
    }

    fn do_without_reading(&mut self) {
        self.is_unreadable = true;
        self.state = None;
        self.others.drop_old_power();
        // The next feed reports the power that the fans really have.
        self.last_feed = None;
    }

    fn report_power(&mut self, power: [Percent; FANS], events: &mut Vec<LinkEvent>) {
        if self.reported_power != Some(power) {
            self.reported_power = Some(power);
            events.push(LinkEvent::FanPower(power));
        }
    }
}

/// Rounded down: the fans may go to full power sooner than asked, but not later.
fn timeout_in_eighths(safety: &Safety) -> u8 {
    (safety.failsafe.as_millis() / EIGHTH_SECOND.as_millis()).clamp(1, 255) as u8
}

fn feed_period(safety: &Safety) -> Duration {
    EIGHTH_SECOND * u32::from(timeout_in_eighths(safety)) / 3
}
