//! The commands that can harm the host: the watchdog, fan power and the ATX settings.
//!
//! None is sent unless the daemon asks for it, or it undoes something that the daemon asked for. What to ask
//! for is not decided here.

use std::time::Instant;

use super::fans::Fans;
use super::host_settings::HostSettings;
use super::watchdog::Watchdog;
use crate::clock::earliest;
use crate::panel::error::SafetyError;
use crate::panel::exchange::Outcome;
use crate::panel::handover::{PendingCleanup, ReplacedSettings};
use crate::panel::state::{LinkEvent, Safety};
use crate::protocol::command::{Code, Command};
use crate::protocol::model::Spec;
use crate::protocol::reply::Status;

/// After this many watchdog commands in a row without an answer, they stop going ahead of everything else.
const MAX_URGENT_TRIES: u8 = 4;
/// After this many, on a line that answers the pings in between, the module is reported as ignoring the command.
const MAX_UNANSWERED: u8 = 16;

#[derive(Debug)]
pub(super) struct SafetyCommands {
    spec: &'static Spec,
    fans: Fans,
    watchdog: Watchdog,
    settings: HostSettings,
    /// A status has shown whether an earlier program left the watchdog running.
    has_read_watchdog: bool,
    unanswered_watchdog_commands: u8,
    unanswered_fan_commands: u8,
    fan_commands_since_watchdog: u8,
    reported_errors: Vec<SafetyError>,
    /// The config has changed since those errors were reported.
    are_errors_outdated: bool,
    reported_full_power: bool,
}

impl SafetyCommands {
    pub(super) fn new(spec: &'static Spec) -> Self {
        Self {
            spec,
            fans: Fans::default(),
            watchdog: Watchdog::default(),
            settings: HostSettings::new(spec),
            has_read_watchdog: false,
            unanswered_watchdog_commands: 0,
            unanswered_fan_commands: 0,
            fan_commands_since_watchdog: 0,
            reported_errors: Vec::new(),
            are_errors_outdated: false,
            reported_full_power: false,
        }
    }

    /// Makes it send everything again.
    pub(super) fn forget(&mut self) {
        self.fans.forget();
        self.watchdog.forget();
        self.forget_settings();
    }

    pub(super) fn forget_settings(&mut self) {
        self.settings = HostSettings::new(self.spec);
    }

    /// Feeds are never given up, as the module may be carrying them out. So its silence has to be reported.
    pub(super) fn are_feeds_ignored(&self) -> bool {
        self.unanswered_watchdog_commands >= MAX_UNANSWERED
            || self.unanswered_fan_commands >= MAX_UNANSWERED
    }

    pub(super) fn has_read_watchdog(&self) -> bool {
        self.has_read_watchdog || !self.spec.has_atx()
    }

    /// Whether the fans' fail-safe has been found disarmed since the last call, which suggests a restart.
    pub(super) fn take_lost_failsafe(&mut self) -> bool {
        self.fans.take_lost_failsafe()
    }

    pub(super) fn deadline(&self, safety: &Safety, now: Instant) -> Option<Instant> {
        if !safety.has_lease(now) {
            return None;
        }
        earliest([self.watchdog.deadline(safety), self.fans.deadline(safety)])
    }

    /// The command that stops a watchdog which is not wanted.
    pub(super) fn urgent_disarm(
        &self,
        safety: &Safety,
        cleanup: PendingCleanup,
    ) -> Option<Command> {
        if !self.spec.has_atx() || !self.is_watchdog_urgent() {
            return None;
        }
        self.watchdog.disarm(safety, cleanup)
    }

    /// The fan command that relies on the last answer. It must go next: any other command voids that answer.
    pub(super) fn follow_up(
        &mut self,
        safety: &Safety,
        cleanup: &mut PendingCleanup,
        now: Instant,
    ) -> Option<Command> {
        if !self.fans.has_fresh_answer() {
            return None;
        }
        let command = self.fans.next(safety, cleanup, now)?;
        (command != Command::ReadFans).then_some(command)
    }

    pub(super) fn next_feed(
        &mut self,
        safety: &Safety,
        cleanup: &mut PendingCleanup,
        now: Instant,
    ) -> Option<Command> {
        let mut for_watchdog = None;
        if self.spec.has_atx() {
            let disarm = self.watchdog.disarm(safety, *cleanup);
            for_watchdog = disarm.or(self.watchdog.feed(safety, now));
        }
        if !self.spec.has_fans() || (for_watchdog.is_some() && self.is_watchdog_urgent()) {
            return for_watchdog;
        }
        self.fans.next(safety, cleanup, now).or(for_watchdog)
    }

    /// A watchdog command that the module ignores must not keep the fans waiting. It still gets every few turns,
    /// in case the fans' commands never end either.
    fn is_watchdog_urgent(&self) -> bool {
        self.unanswered_watchdog_commands < MAX_URGENT_TRIES
            || self.fan_commands_since_watchdog >= MAX_URGENT_TRIES
    }

    pub(super) fn next_setting(
        &mut self,
        safety: &Safety,
        replaced: &mut ReplacedSettings,
    ) -> Option<Command> {
        self.settings.next(safety, replaced)
    }

    /// To call for every command, whatever chose it.
    pub(super) fn handle_sending(&mut self, command: &Command, cleanup: &mut PendingCleanup) {
        match command.code() {
            Code::Watchdog => self.fan_commands_since_watchdog = 0,
            Code::ReadFans | Code::FanFailSafe | Code::FanPower => {
                self.fan_commands_since_watchdog =
                    self.fan_commands_since_watchdog.saturating_add(1);
            }
            _ => {}
        }
        self.fans.handle_sending(command, *cleanup);
        self.watchdog.handle_sending(command, cleanup);
    }

    /// To call for every status that is read. Disarming a watchdog is harmless, so this one need not be proven.
    pub(super) fn note_running_watchdog(&mut self, status: &Status, cleanup: &mut PendingCleanup) {
        if !self.has_read_watchdog {
            self.has_read_watchdog = true;
            cleanup.watchdog |= status.watchdog.is_some_and(|seconds_left| seconds_left > 0);
        }
    }

    /// `status` is empty if the module's own cannot be believed.
    pub(super) fn handle_status(&mut self, status: Status) {
        self.settings.handle_status(status);
    }

    pub(super) fn handle_outcome(
        &mut self,
        outcome: &Outcome,
        cleanup: &mut PendingCleanup,
        events: &mut Vec<LinkEvent>,
    ) {
        self.count_unanswered(outcome);
        if !outcome.is_answered() {
            return;
        }
        self.fans.handle_answer(outcome, cleanup, events);
        self.watchdog.handle_answer(outcome, cleanup);
        self.settings.handle_answer(outcome, events);
        let refusal_matters = match outcome.command {
            // A module that has no watchdog has none to disarm.
            Command::Watchdog { seconds: 0 } => cleanup.watchdog,
            _ => !matches!(outcome.command.code(), Code::ReadFans | Code::ReadGpio),
        };
        if outcome.result.is_err() && refusal_matters {
            let error = SafetyError::Refused {
                model: self.spec.label,
                code: outcome.command.code(),
            };
            self.report_error(error, events);
        }
    }

    /// Reports what choosing the last command has brought to light.
    pub(super) fn report_changes(&mut self, events: &mut Vec<LinkEvent>) {
        if self.are_errors_outdated {
            self.are_errors_outdated = false;
            self.reported_errors.clear();
            events.push(LinkEvent::RefusalsForgotten);
        }
        if let Some(error) = self.settings.take_error() {
            self.report_error(error, events);
        }
        if self.fans.are_held_at_full() != self.reported_full_power {
            self.reported_full_power = self.fans.are_held_at_full();
            events.push(LinkEvent::FansHeldAtFull(self.reported_full_power));
        }
    }

    /// What the module refused is tried again, so that the refusals that still apply are reported again.
    pub(super) fn handle_new_config(&mut self) {
        self.are_errors_outdated = !self.reported_errors.is_empty();
        self.settings.forget_answers();
        self.fans.forget_refusal();
    }

    fn count_unanswered(&mut self, outcome: &Outcome) {
        let count = match outcome.command {
            Command::Watchdog { .. } => &mut self.unanswered_watchdog_commands,
            Command::FanPower(_) => &mut self.unanswered_fan_commands,
            _ => return,
        };
        *count = if outcome.is_answered() {
            0
        } else {
            count.saturating_add(1)
        };
    }

    fn report_error(&mut self, error: SafetyError, events: &mut Vec<LinkEvent>) {
        if !self.reported_errors.contains(&error) {
            self.reported_errors.push(error.clone());
            events.push(LinkEvent::Refused(error));
        }
    }
}
