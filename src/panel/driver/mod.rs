//! Keeps a packet module in the wanted state: chooses the next command, and works out what each answer changes.
//!
//! Nothing is retried as such. A command that goes unanswered leaves its part of the state unknown, and the next
//! choice is made afresh. A restart leaves all of the state unknown. So a retry always carries the newest values,
//! and meets every safety rule again.

mod chunk;
mod display;
mod fans;
mod host_settings;
mod keypad;
mod marker;
mod other_fans;
mod probes;
mod read_back;
mod resend;
mod restarts;
mod safety;
mod settings;
mod status;
mod turns;
mod watchdog;

use std::time::Instant;

use self::chunk::TextWrite;
use self::display::Display;
use self::keypad::Keypad;
use self::marker::{status_command, status_in};
use self::probes::Probes;
use self::resend::{ResendTimer, Visibility};
use self::restarts::{Finding, RestartDetector};
use self::safety::SafetyCommands;
use self::status::StatusValues;
use self::turns::{Turns, Work};
use super::effects::{Effects, PortOperation};
use super::error::PowerError;
use super::exchange::{Exchange, Failure, Outcome, Received};
use super::requests::{Leaving, LinkRequests};
use super::state::{LinkEvent, LinkProblem, TYPE_AHEAD};
use crate::clock::earliest;
use crate::protocol::command::{Command, PowerAction};
use crate::protocol::keys::KeyEvent;
use crate::protocol::model::{Dialect, Spec};
use crate::protocol::reply::Status;
use crate::protocol::report::Report;
use crate::protocol::units::FanSet;

/// What chose the command that is in flight.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Origin {
    Power(PowerAction),
    Work(Work),
}

struct Choice {
    origin: Origin,
    command: Command,
}

#[derive(Debug)]
pub(super) struct PacketDriver {
    spec: &'static Spec,
    safety: SafetyCommands,
    keypad: Keypad,
    detector: RestartDetector,
    display: Display,
    probes: Probes,
    /// The fan reports that the module has acknowledged.
    fan_reports: Option<FanSet>,
    turns: Turns,
    resend: ResendTimer,
    in_flight: Option<Origin>,
    /// The epoch of the last answer, and of the moment when the display was last forgotten.
    epoch: u64,
    display_epoch: u64,
    /// Since when the screen has shown its present text.
    text_shown_since: Instant,
    /// A `ScreenProven` has been sent for the question that is open.
    has_proven_screen: bool,
    is_leaving: bool,
    is_latency_low: bool,
}

impl PacketDriver {
    pub(super) fn new(spec: &'static Spec, seed: u64, epoch: u64, now: Instant) -> Self {
        Self {
            spec,
            safety: SafetyCommands::new(spec),
            keypad: Keypad::new(spec.dialect == Dialect::PolledPackets, now),
            detector: RestartDetector::new(spec, seed, now),
            display: Display::new(spec),
            probes: Probes::new(spec),
            fan_reports: None,
            turns: Turns::default(),
            resend: ResendTimer::new(now),
            in_flight: None,
            epoch,
            display_epoch: epoch,
            text_shown_since: now,
            has_proven_screen: false,
            is_leaving: false,
            is_latency_low: false,
        }
    }

    pub(super) fn wanted_changed(&mut self) {
        self.display.wanted_changed();
    }

    pub(super) fn safety_config_changed(&mut self) {
        self.safety.handle_new_config();
    }

    /// A fault that shows within this connection.
    pub(super) fn problem(&self, now: Instant) -> Option<LinkProblem> {
        if self.display.is_silenced_by_text() {
            Some(LinkProblem::KeepsRestarting)
        } else if self.safety.are_feeds_ignored() {
            Some(LinkProblem::IgnoresFeeds)
        } else if !self.display.takes_text() || !self.detector.holds_page(now) {
            Some(LinkProblem::DoesNotHoldPage)
        } else {
            None
        }
    }

    /// The module answers again after a silence.
    pub(super) fn handle_return(&mut self, now: Instant) {
        self.detector.handle_gap(now);
    }

    /// The module is gone. Ends whatever was waiting for it.
    pub(super) fn close(mut self, events: &mut Vec<LinkEvent>) {
        self.keypad.release_all(events);
        if let Some(Origin::Power(action)) = self.in_flight {
            let result = Err(PowerError::Unacknowledged);
            events.push(LinkEvent::Power { action, result });
        }
    }

    /// When `next` may have something, given that it has nothing now.
    pub(super) fn deadline(&self, requests: &LinkRequests, now: Instant) -> Option<Instant> {
        if self.is_leaving {
            return None;
        }
        let wanted = requests.wanted_for(self.spec);
        let is_proving = requests.is_proving_screen(self.spec);
        let mut next_check = None;
        if !self.resend.is_requested() {
            next_check = Some(self.detector.deadline(is_proving));
        }
        earliest([
            next_check,
            self.resend.deadline(self.restart_visibility(is_proving)),
            self.keypad.deadline(now),
            self.probes
                .deadline(wanted.is_some_and(|wanted| wanted.temperatures)),
            wanted.and_then(|wanted| self.safety.deadline(&wanted.safety, now)),
        ])
    }

    /// The command to send now. Its outcome must be given to `handle` before this is called again.
    pub(super) fn next(
        &mut self,
        requests: &mut LinkRequests,
        exchange: &mut Exchange,
        now: Instant,
        effects: &mut Effects,
    ) -> Option<Command> {
        self.prepare(requests, exchange, now, effects);
        self.update_latency(now, effects);
        let choice = self.choose(requests, exchange, now);
        self.safety.report_changes(&mut effects.events);
        let Some(Choice { origin, command }) = choice else {
            self.resend.handle_idle(now);
            return None;
        };
        self.safety.handle_sending(&command, &mut requests.cleanup);
        self.in_flight = Some(origin);
        Some(command)
    }

    pub(super) fn handle(
        &mut self,
        received: Received,
        requests: &mut LinkRequests,
        exchange: &Exchange,
        now: Instant,
        effects: &mut Effects,
    ) {
        match received {
            Received::Report(report) => self.handle_report(report, requests, now, effects),
            Received::RepeatedAnswer => self.resend.request(),
            Received::Outcome(outcome) => {
                self.handle_outcome(&outcome, requests, exchange, effects);
            }
        }
    }

    /// Makes the changes of state that must wait until no command is in flight.
    fn prepare(
        &mut self,
        requests: &LinkRequests,
        exchange: &mut Exchange,
        now: Instant,
        effects: &mut Effects,
    ) {
        if let Some(leaving) = requests.leaving {
            // Settings are put back on a move, and that takes a status which the marker has proven.
            let is_ready = leaving == Leaving::ForGood || self.detector.marker.is_settled();
            if is_ready && !self.is_leaving {
                self.begin_leaving(exchange.is_slow(now));
            }
            return;
        }
        if !self.detector.is_reliable() && self.probes.have_reports_stopped(now) {
            self.resend.request();
        }
        let is_proving = requests.is_proving_screen(self.spec);
        let resend_at = self.resend.deadline(self.restart_visibility(is_proving));
        if resend_at.is_some_and(|due| now >= due) {
            self.resend.begin(now);
            self.safety.forget();
            self.detector.marker.set_again();
            self.forget_set_up(now);
        }
        if !is_proving {
            self.keypad.stop_watching_exit();
            self.has_proven_screen = false;
            return;
        }
        exchange.fence_every_write(now);
        // Without a marker, only an unbroken run of prompt answers shows that there was no restart since a write.
        if self.detector.marker.is_settled() && !self.is_display_sure() && !exchange.is_slow(now) {
            self.report_screen_lost(effects);
            self.forget_display();
        }
    }

    fn begin_leaving(&mut self, is_line_slow: bool) {
        self.is_leaving = true;
        self.detector.marker.remove();
        // The last frame must not be drawn over a boot screen that has gone unnoticed. On a slow line there is
        // no time for that.
        if !is_line_slow || self.resend.is_requested() {
            self.forget_display();
        }
    }

    /// Whether a restart since the display was written would have been noticed by the end of the next check.
    fn is_display_sure(&self) -> bool {
        self.detector.is_reliable() || self.display_epoch == self.epoch
    }

    fn restart_visibility(&self, is_proving: bool) -> Visibility {
        if self.detector.is_reliable() || is_proving {
            Visibility::Certain
        } else if self.detector.has_evidence(&self.display) {
            Visibility::Likely
        } else {
            Visibility::None
        }
    }

    fn forget_display(&mut self) {
        self.display.forget();
        self.detector.forget_contents();
        self.display_epoch = self.epoch;
    }

    /// Forgets all that is sent only once. Feeds are repeated anyway.
    fn forget_set_up(&mut self, now: Instant) {
        self.forget_display();
        self.safety.forget_settings();
        if self.resend.is_routine() {
            self.probes.forget_unless_reporting(now);
        } else {
            self.probes.forget();
        }
        self.fan_reports = None;
    }

    /// A USB bridge holds each answer back for up to 16 ms. Turning that off makes 16 times the idle USB traffic,
    /// so it is off only while someone is at the keys.
    fn update_latency(&mut self, now: Instant, effects: &mut Effects) {
        let is_attended = self
            .keypad
            .attended_until()
            .is_some_and(|until| now < until);
        if is_attended != self.is_latency_low {
            self.is_latency_low = is_attended;
            effects
                .operations
                .push(PortOperation::SetLowLatency(is_attended));
        }
    }

    fn choose(
        &mut self,
        requests: &mut LinkRequests,
        exchange: &mut Exchange,
        now: Instant,
    ) -> Option<Choice> {
        if let Some(choice) = self.choose_urgent(requests, now) {
            return Some(choice);
        }
        let turns = self.turns.order(exchange.is_slow(now), now);
        for (place, turn) in turns.iter().enumerate() {
            if let Some(command) = self.command_for(turn.work, requests, exchange, now) {
                self.turns.record(&turns[..=place], true, now);
                let origin = Origin::Work(turn.work);
                return Some(Choice { origin, command });
            }
        }
        self.turns.record(&turns, false, now);
        // A check may have made the display forget something after the display had its turn.
        let command = self.command_for(Work::Display, requests, exchange, now)?;
        let origin = Origin::Work(Work::Display);
        Some(Choice { origin, command })
    }

    /// The commands that wait for no turn.
    fn choose_urgent(&mut self, requests: &mut LinkRequests, now: Instant) -> Option<Choice> {
        let feeding = |command| Choice {
            origin: Origin::Work(Work::Feeding),
            command,
        };
        let safety = requests.safety_for(self.spec);
        if let Some(safety) = &safety
            && let Some(command) = self.safety.urgent_disarm(safety, requests.cleanup)
        {
            return Some(feeding(command));
        }
        if let Some(request) = requests.power.take() {
            return Some(Choice {
                origin: Origin::Power(request.action),
                command: Command::Power(request.action),
            });
        }
        let command = self
            .safety
            .follow_up(&safety?, &mut requests.cleanup, now)?;
        Some(feeding(command))
    }

    fn command_for(
        &mut self,
        work: Work,
        requests: &mut LinkRequests,
        exchange: &mut Exchange,
        now: Instant,
    ) -> Option<Command> {
        match work {
            Work::Feeding => {
                let safety = requests.safety_for(self.spec)?;
                self.safety.next_feed(&safety, &mut requests.cleanup, now)
            }
            Work::Marker => self.detector.marker.next(),
            Work::HostSettings => self.next_host_setting(requests),
            Work::Readings => self.next_for_readings(requests, now),
            Work::Display => self.display.next(requests.wanted_for(self.spec)?),
            Work::Keys | Work::Checks | Work::Background if self.is_leaving => None,
            Work::Keys => self.keypad.next(now),
            Work::Checks if self.resend.is_requested() => None,
            Work::Checks => {
                let is_proving = requests.is_proving_screen(self.spec);
                self.detector
                    .next(&mut self.display, exchange, is_proving, now)
            }
            Work::Background => self.probes.next_unasked_index(),
        }
    }

    fn next_host_setting(&mut self, requests: &mut LinkRequests) -> Option<Command> {
        if !self.safety.has_read_watchdog() {
            return Some(status_command(self.spec));
        }
        let safety = requests.host_settings_for(self.spec)?;
        self.safety.next_setting(&safety, &mut requests.replaced)
    }

    fn next_for_readings(&mut self, requests: &LinkRequests, now: Instant) -> Option<Command> {
        let wanted = requests.wanted_for(self.spec);
        let fans = match wanted {
            Some(wanted) if !self.is_leaving => wanted.fan_reports,
            _ => FanSet::NONE,
        };
        if self.spec.has_fans() && self.fan_reports != Some(fans) {
            self.fan_reports = None;
            return Some(Command::FanReporting(fans));
        }
        if self.is_leaving {
            return self.probes.stop_reports();
        }
        let wants_readings = wanted.is_some_and(|wanted| wanted.temperatures);
        self.probes.next(wants_readings, self.epoch, now)
    }

    fn handle_report(
        &mut self,
        report: Report,
        requests: &LinkRequests,
        now: Instant,
        effects: &mut Effects,
    ) {
        match report {
            Report::Key(event) => {
                self.keypad.handle_report(event, now, &mut effects.events);
                self.update_latency(now, effects);
                if matches!(event, KeyEvent::Pressed(_)) && requests.is_proving_screen(self.spec) {
                    self.detector.check_now(now);
                }
            }
            // Some modules send fan reports unasked, even with nothing to measure.
            Report::Fan { index, tach } => {
                let index = usize::from(index);
                if self.fan_reports.is_some_and(|fans| fans.contains(index)) {
                    effects.events.push(LinkEvent::Fan { index, tach });
                }
            }
            Report::Temperature(reading) => {
                self.probes.handle_report(reading, now, &mut effects.events);
            }
        }
    }

    fn handle_outcome(
        &mut self,
        outcome: &Outcome,
        requests: &mut LinkRequests,
        exchange: &Exchange,
        effects: &mut Effects,
    ) {
        let now = outcome.ended;
        if exchange.epoch() != self.epoch && self.spec.dialect == Dialect::PolledPackets {
            self.detector.handle_gap(now);
        }
        self.epoch = exchange.epoch();
        self.resend.handle_line_speed(exchange.is_slow(now));
        if !outcome.is_answered() {
            self.detector.handle_timeout();
        }
        if outcome.command == Command::PollKeys {
            let watch_exit = requests.is_proving_screen(self.spec);
            self.keypad
                .handle_poll(outcome, watch_exit, &mut effects.events);
        }
        if outcome.command == Command::ReadStatus && outcome.is_answered() {
            self.safety
                .note_running_watchdog(&status_in(outcome), &mut requests.cleanup);
        }
        match self.in_flight.take() {
            Some(Origin::Power(action)) => self.report_power(action, outcome, &mut effects.events),
            Some(Origin::Work(Work::Feeding | Work::HostSettings)) => {
                self.handle_safety_outcome(outcome, requests, effects);
            }
            Some(Origin::Work(Work::Marker)) => self.handle_marker_outcome(outcome),
            Some(Origin::Work(Work::Readings | Work::Background)) => {
                self.handle_readings_outcome(outcome, &mut effects.events);
            }
            Some(Origin::Work(Work::Display)) => {
                self.handle_display_outcome(outcome, exchange.is_slow(now));
            }
            Some(Origin::Work(Work::Checks)) => self.handle_check_outcome(outcome, effects),
            Some(Origin::Work(Work::Keys)) => {}
            // Only a fence is sent without the driver.
            None if !outcome.is_answered() => self.handle_unanswered_fence(requests, now),
            None => {}
        }
    }

    /// Two packets in a row have had no answer, which is long enough for a restart.
    fn handle_unanswered_fence(&mut self, requests: &LinkRequests, now: Instant) {
        self.display.handle_silent_line();
        // While the screen is being proven, `prepare` sends the display again after any pause.
        if !self.detector.is_reliable() && !requests.is_proving_screen(self.spec) {
            self.detector.handle_gap(now);
        }
    }

    fn handle_safety_outcome(
        &mut self,
        outcome: &Outcome,
        requests: &mut LinkRequests,
        effects: &mut Effects,
    ) {
        if outcome.command == Command::ReadStatus {
            return;
        }
        self.safety
            .handle_outcome(outcome, &mut requests.cleanup, &mut effects.events);
        if self.safety.take_lost_failsafe() {
            self.detector.check_now(outcome.ended);
        }
    }

    fn handle_marker_outcome(&mut self, outcome: &Outcome) {
        let is_newly_set = self.detector.marker.handle_outcome(outcome);
        if is_newly_set {
            self.forget_set_up(outcome.ended);
        }
        if self.detector.marker.is_working() {
            self.safety.handle_status(status_in(outcome));
        }
    }

    fn handle_readings_outcome(&mut self, outcome: &Outcome, events: &mut Vec<LinkEvent>) {
        match outcome.command {
            Command::FanReporting(fans) if outcome.is_answered() => self.fan_reports = Some(fans),
            _ => self.probes.handle_outcome(outcome, self.epoch, events),
        }
    }

    fn handle_display_outcome(&mut self, outcome: &Outcome, is_line_slow: bool) {
        self.display.handle_outcome(outcome);
        self.detector.handle_write(outcome);
        if outcome.command == Command::Clear || TextWrite::of(&outcome.command).is_some() {
            self.text_shown_since = outcome.ended;
            // The daemon lets an Enter be a little ahead of the screen. On a slow line, that Enter may have been
            // meant for an older question, so the allowance is cancelled out.
            if is_line_slow {
                self.text_shown_since += TYPE_AHEAD;
            }
        }
    }

    fn handle_check_outcome(&mut self, outcome: &Outcome, effects: &mut Effects) {
        let settings = self.display.settings();
        let set = StatusValues {
            temperature_reports: self.probes.report_mask(),
            fan_reports: self.fan_reports.map(|fans| fans.bits().into()),
            backlight: settings.backlight().map(|level| level.get().into()),
            contrast: settings.contrast().map(u32::from),
        };
        let finding = self
            .detector
            .handle_outcome(outcome, set, &mut self.display);
        match finding {
            Some(Finding::Restarted) => {
                effects.counters.module_reboots += 1;
                effects.events.push(LinkEvent::Rebooted);
                self.probes.handle_restart();
                self.request_resend();
                return;
            }
            Some(Finding::Unsure) => {
                self.report_screen_lost(effects);
                self.request_resend();
                return;
            }
            Some(Finding::ScreenConfirmed { until }) => self.report_screen(until, effects),
            None => {}
        }
        let is_status = outcome.command == Command::ReadStatus && outcome.is_answered();
        if is_status && !self.detector.has_unchecked_gap() {
            // On I²C the lights are the proof, so it cannot fail until they have been set.
            let can_judge_status = self.spec.dialect != Dialect::PolledPackets
                || (set.backlight.is_some() && set.contrast.is_some());
            if self.detector.is_status_proven() {
                self.safety.handle_status(status_in(outcome));
            } else if can_judge_status {
                self.safety.handle_status(Status::default());
            }
        }
    }

    /// The rest of the state may have to wait for `ResendTimer`, but the watchdog and the fans never do.
    fn request_resend(&mut self) {
        self.safety.forget();
        self.resend.request();
    }

    fn report_screen(&mut self, until: Instant, effects: &mut Effects) {
        if !self.is_display_sure() || self.resend.is_requested() || !self.display.takes_text() {
            return;
        }
        if let Some(codes) = self.display.acknowledged() {
            self.has_proven_screen = true;
            effects.events.push(LinkEvent::ScreenProven {
                codes: Box::new(codes),
                from: self.text_shown_since,
                until,
            });
        }
    }

    fn report_screen_lost(&mut self, effects: &mut Effects) {
        if self.has_proven_screen {
            self.has_proven_screen = false;
            effects.events.push(LinkEvent::ScreenLost);
        }
    }

    fn report_power(&self, action: PowerAction, outcome: &Outcome, events: &mut Vec<LinkEvent>) {
        let result = match outcome.result {
            Ok(_) => Ok(()),
            Err(Failure::Refused) => Err(PowerError::Refused {
                model: self.spec.label,
            }),
            Err(Failure::Silence) => Err(PowerError::Unacknowledged),
        };
        events.push(LinkEvent::Power { action, result });
    }
}
