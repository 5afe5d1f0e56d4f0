//! Keeping a packet module in the wanted state: which command goes next, and what each answer changes.
//!
//! Nothing is retried as such. A command that goes unanswered leaves its part of the state unknown, and the next
//! choice is made afresh; a restart leaves all of it unknown. So a retry always carries the newest values and
//! meets every safety rule again.

mod audit;
mod display;
mod fans;
mod guard;
mod keypad;
mod places;
mod probes;

use std::time::{Duration, Instant};

use self::audit::{Audit, Fields, Verdict};
use self::display::Display;
use self::guard::Guard;
use self::keypad::Keypad;
use self::probes::Probes;
use super::effects::{Debts, Effects, Orders};
use super::error::PowerError;
use super::exchange::{Exchange, Failure, Heard, Outcome};
use super::state::{Codes, LinkEvent, Safety, TYPE_AHEAD, Wanted};
use crate::clock::earliest;
use crate::protocol::command::{Command, PowerAction};
use crate::protocol::keys::{Key, KeyEvent};
use crate::protocol::model::{Dialect, Spec};
use crate::protocol::reply::{Reply, Status};
use crate::protocol::report::Report;
use crate::protocol::units::FanSet;

/// Commands in a row that one part may send while a less urgent one waits.
const LONGEST_RUN: u8 = 8;
/// A healthy module answers any of the daemon's commands within this.
const PROMPT: Duration = Duration::from_millis(100);
/// How long after a late answer the screen may still be catching up.
const LAG_LASTS: Duration = Duration::from_secs(2);

/// Who chose a command, most urgent first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Part {
    Power(PowerAction),
    Guard,
    Keypad,
    Audit,
    Display,
    Reports,
}

#[derive(Debug)]
pub(crate) struct Keeper {
    spec: &'static Spec,
    guard: Guard,
    keypad: Keypad,
    audit: Audit,
    display: Display,
    probes: Probes,
    fan_reports: Option<FanSet>,
    in_flight: Option<Part>,
    /// When Enter was last pressed, and what the screen has since been said to hold.
    entered: Option<(Instant, Option<Codes>)>,
    /// When an answer last came late, or not at all.
    lagged: Option<Instant>,
    /// To start over once nothing is in flight.
    misled: bool,
    guard_run: u8,
    display_run: u8,
    epoch: u64,
}

impl Keeper {
    pub(crate) fn new(spec: &'static Spec, seed: u64, epoch: u64, now: Instant) -> Self {
        Self {
            spec,
            guard: Guard::new(spec),
            keypad: Keypad::new(spec.dialect == Dialect::PolledPackets, now),
            audit: Audit::new(spec, seed, epoch, now),
            display: Display::new(spec),
            probes: Probes::new(spec),
            fan_reports: None,
            in_flight: None,
            entered: None,
            lagged: None,
            misled: false,
            guard_run: 0,
            display_run: 0,
            epoch,
        }
    }

    pub(crate) fn wanted_changed(&mut self) {
        self.display.look_again();
    }

    /// The last frame must not be drawn over a boot screen that went unnoticed.
    pub(crate) fn begin_parking(&mut self, now: Instant) {
        self.audit.check_now(now);
    }

    /// The module answers again after a silence.
    pub(crate) fn resume(&mut self, now: Instant) {
        self.audit.suspect(now);
    }

    /// The module is gone. Nothing that waits for it is left hanging.
    pub(crate) fn abandon(mut self, events: &mut Vec<LinkEvent>) {
        self.keypad.release_all(events);
        if let Some(Part::Power(action)) = self.in_flight {
            events.push(power_event(action, &Err(Failure::Silence), self.spec));
        }
    }

    /// The command to send now. Its outcome must be given to `hear` before this is called again.
    pub(crate) fn next(
        &mut self,
        orders: &mut Orders,
        exchange: &Exchange,
        now: Instant,
        effects: &mut Effects,
    ) -> Option<Command> {
        if std::mem::take(&mut self.misled) {
            self.start_over(Verdict::Unsure, effects);
        }
        let (part, command) = self.choose(orders, exchange, now, &mut effects.events)?;
        self.guard.sending(&command, &mut orders.debts);
        // Feeds count for more, so that set-up goes through in one run but restless fans leave room for text.
        let weight = if matches!(command, Command::FanPower(_)) {
            3
        } else {
            1
        };
        self.guard_run = if part == Part::Guard {
            self.guard_run.saturating_add(weight)
        } else {
            0
        };
        match part {
            Part::Display => self.display_run = self.display_run.saturating_add(1),
            Part::Reports => self.display_run = 0,
            _ => {}
        }
        self.in_flight = Some(part);
        Some(command)
    }

    /// When `next` may have something, given that it has nothing now.
    pub(crate) fn deadline(&self, orders: &Orders, now: Instant) -> Option<Instant> {
        let wanted = orders.wanted_for(self.spec);
        earliest([
            Some(self.audit.deadline()),
            self.keypad.deadline(now),
            self.probes
                .deadline(wanted.is_some_and(|wanted| wanted.temperatures)),
            wanted.and_then(|wanted| self.guard.deadline(&wanted.safety, now)),
        ])
    }

    pub(crate) fn hear(
        &mut self,
        heard: Heard,
        orders: &mut Orders,
        epoch: u64,
        now: Instant,
        effects: &mut Effects,
    ) {
        let events = &mut effects.events;
        let told = events.len();
        match heard {
            Heard::Report(Report::Key(event)) => self.keypad.reported(event, now, events),
            Heard::Report(Report::Fan { index, tach }) => events.push(LinkEvent::Fan {
                index: index.into(),
                tach,
            }),
            Heard::Report(Report::Temperature(reading)) => self.probes.reported(reading, events),
            Heard::Echoes => self.misled = true,
            Heard::Outcome(outcome) => self.conclude(&outcome, orders, epoch, now, effects),
        }
        self.note_presses(&mut effects.events, told, now);
    }

    /// Follows up the keys among `events[from..]`.
    fn note_presses(&mut self, events: &mut Vec<LinkEvent>, from: usize, now: Instant) {
        for place in (from..events.len()).rev() {
            let LinkEvent::Key(KeyEvent::Pressed(key)) = events[place] else {
                continue;
            };
            self.audit.key_pressed(now);
            if key == Key::Enter {
                self.entered = Some((now, self.certain_screen()));
                events.insert(
                    place,
                    LinkEvent::Showing(self.certain_screen().map(Box::new)),
                );
            }
        }
        // On a lagging line the Enter may have been meant for an older question.
        let is_lagging = self.lagged.is_some_and(|at| now < at + LAG_LASTS);
        self.entered
            .take_if(|(at, _)| now >= *at + TYPE_AHEAD || is_lagging);
        if let Some((at, told)) = self.entered
            && let Some(codes) = self.certain_screen().filter(|&codes| Some(codes) != told)
        {
            self.entered = Some((at, Some(codes)));
            events.push(LinkEvent::Showing(Some(Box::new(codes))));
        }
    }

    fn certain_screen(&self) -> Option<Codes> {
        let is_certain = self.in_flight != Some(Part::Display) && self.audit.vouches_for_screen();
        self.display.acknowledged().filter(|_| is_certain)
    }

    fn choose(
        &mut self,
        orders: &mut Orders,
        exchange: &Exchange,
        now: Instant,
        events: &mut Vec<LinkEvent>,
    ) -> Option<(Part, Command)> {
        let hands_off = Safety::default();
        let wanted = orders
            .wanted
            .as_ref()
            .filter(|wanted| std::ptr::eq(wanted.spec, self.spec));
        let safety = match wanted {
            Some(wanted) if !orders.parking => Some(&wanted.safety),
            // Until the daemon has spoken, a watchdog that an earlier run armed is not ours to stop.
            None if !orders.parking && orders.debts == Debts::default() => None,
            _ => Some(&hands_off),
        };
        if let Some(disarm) = safety.and_then(|safety| self.guard.disarm(safety, orders.debts)) {
            return Some((Part::Guard, disarm));
        }
        if let Some((action, _)) = orders.power.take() {
            return Some((Part::Power(action), Command::Power(action)));
        }
        let guard =
            safety.and_then(|safety| self.guard.next(safety, &mut orders.debts, now, events));
        let guard = guard.map(|command| (Part::Guard, command));
        match guard {
            Some((_, Command::FanPower(_))) if self.guard_run < 2 * LONGEST_RUN => guard,
            Some(_) if self.guard_run < LONGEST_RUN || orders.parking => guard,
            _ => self
                .choose_harmless(wanted, orders.parking, exchange, now)
                .or(guard),
        }
    }

    fn choose_harmless(
        &mut self,
        wanted: Option<&Wanted>,
        parking: bool,
        exchange: &Exchange,
        now: Instant,
    ) -> Option<(Part, Command)> {
        if !parking && let Some(command) = self.keypad.next(now) {
            return Some((Part::Keypad, command));
        }
        let screen = wanted.map(|wanted| &wanted.screen);
        if let Some(command) = self.audit.urgent(screen, &mut self.display, exchange, now) {
            return Some((Part::Audit, command));
        }
        if self.display_run >= 2 * LONGEST_RUN
            && let Some(command) = self.next_report(wanted, parking, now)
        {
            return Some((Part::Reports, command));
        }
        if let Some(command) = wanted.and_then(|wanted| self.display.next(wanted)) {
            return Some((Part::Display, command));
        }
        self.display_run = 0;
        if let Some(screen) = screen.filter(|_| !parking)
            && let Some(command) = self.audit.idle(screen, &mut self.display, exchange, now)
        {
            return Some((Part::Audit, command));
        }
        self.next_report(wanted, parking, now)
            .map(|command| (Part::Reports, command))
    }

    fn next_report(
        &mut self,
        wanted: Option<&Wanted>,
        parking: bool,
        now: Instant,
    ) -> Option<Command> {
        let wanted = wanted.filter(|_| !parking);
        let fans = wanted.map_or(FanSet::NONE, |wanted| wanted.fan_reports);
        if self.spec.has_fans() && self.fan_reports != Some(fans) {
            self.fan_reports = None;
            return Some(Command::FanReporting(fans));
        }
        match parking {
            true => self.probes.silence(),
            false => self.probes.next(
                wanted.is_some_and(|wanted| wanted.temperatures),
                self.epoch,
                now,
            ),
        }
    }

    fn conclude(
        &mut self,
        outcome: &Outcome,
        orders: &mut Orders,
        epoch: u64,
        now: Instant,
        effects: &mut Effects,
    ) {
        let events = &mut effects.events;
        if now > outcome.sent + PROMPT {
            self.lagged = Some(now);
        }
        let gap = std::mem::replace(&mut self.epoch, epoch) != epoch;
        let mut verdict = None;
        match self.in_flight.take() {
            Some(Part::Power(action)) => {
                events.push(power_event(action, &outcome.result, self.spec))
            }
            Some(Part::Guard) => self.guard.hear(outcome, &mut orders.debts, events),
            Some(Part::Keypad) => self.keypad.hear(outcome, now, events),
            Some(Part::Audit) => {
                let fields = (self.fields_set(), fields_said(outcome));
                verdict = self.audit.hear(outcome, fields, &mut self.display, epoch);
            }
            Some(Part::Display) => {
                self.display.hear(outcome);
                self.audit.wrote(&outcome.command, now);
            }
            Some(Part::Reports) => match outcome.command {
                Command::FanReporting(fans) if outcome.result != Err(Failure::Silence) => {
                    self.fan_reports = Some(fans)
                }
                _ => self.probes.hear(outcome, epoch, events),
            },
            None => {}
        }
        self.audit.soon |= outcome.result == Err(Failure::Silence);
        if std::mem::take(&mut self.guard.fans.surprised) {
            self.audit.check_now(now);
        }
        match verdict {
            Some(verdict) => self.start_over(verdict, effects),
            // Keys are polled so often that a gap is news.
            None if gap && self.spec.dialect == Dialect::PolledPackets => self.audit.suspect(now),
            None => {}
        }
    }

    fn start_over(&mut self, verdict: Verdict, effects: &mut Effects) {
        let restarted = verdict == Verdict::Restarted;
        if restarted {
            effects.counters.module_reboots += 1;
            effects.events.push(LinkEvent::Rebooted);
        }
        self.guard.forget();
        self.audit.forget(self.epoch);
        self.display.forget();
        self.probes.forget(restarted);
        self.fan_reports = None;
    }

    /// In the order of `fields_said`.
    fn fields_set(&self) -> Fields {
        let setting = |setting: usize| match self.display.settings[setting] {
            Some(Command::Backlight { lcd, .. }) => Some(lcd.get().into()),
            Some(Command::Contrast(level)) => Some(level.into()),
            Some(Command::KeyReporting { press, .. }) => Some(press.bits().into()),
            _ => None,
        };
        let fans = self.fan_reports.map(|fans| fans.bits().into());
        [
            self.probes.mask(),
            fans,
            setting(display::BACKLIGHT),
            setting(display::CONTRAST),
            setting(display::KEYS),
        ]
    }
}

fn fields_said(outcome: &Outcome) -> Fields {
    let status = if let Ok(Reply::Status(status)) = outcome.result {
        status
    } else {
        Status::default()
    };
    [
        status.temperature_reports,
        status.fan_reports.map(|fans| fans.bits().into()),
        status.backlight.map(u32::from),
        status.contrast.map(u32::from),
        status.key_presses.map(|keys| keys.bits().into()),
    ]
}

fn power_event(action: PowerAction, result: &Result<Reply, Failure>, spec: &Spec) -> LinkEvent {
    let result = match result {
        Ok(_) => Ok(()),
        Err(Failure::Refused) => Err(PowerError::Refused { model: spec.label }),
        Err(Failure::Silence) => Err(PowerError::Unacknowledged),
    };
    LinkEvent::Power { action, result }
}
