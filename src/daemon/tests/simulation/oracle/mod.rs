//! The rules, checked against what was done to the bench and what the emulator shows.
//!
//! The oracle shares no logic and no constant with the daemon. From the daemon it takes only what is to be checked:
//! its readings, its alerts, the commands that it runs and the frame that it wants.

mod consent;
mod facts;
mod fans;
mod reports;
mod screen;
mod watchdog;

use std::time::Instant;

use self::consent::ConsentRules;
use self::facts::{Facts, secs};
use self::fans::FanRules;
use self::reports::ReportRules;
use self::screen::ScreenRules;
use self::watchdog::WatchdogRules;
use super::dice::Dice;
use super::happening::{DaemonState, Happening};
use super::operator::{ConfirmedAction, ScreenText};
use super::plan::Plan;
use super::tally::Tally;
use crate::daemon::core::Task;
use crate::daemon::tests::world::World;
use crate::emulator::{Cause, Control, Event, Module, RecordedEvent, Setup};
use crate::panel::state::LinkEvent;
use crate::protocol::command::Code;
use crate::protocol::keys::Key;
use crate::protocol::model::Dialect;
use crate::protocol::units::Temperature;

pub(super) struct Oracle {
    pub tally: Tally,
    facts: Facts,
    fans: FanRules,
    consent: ConsentRules,
    watchdog: WatchdogRules,
    screen: ScreenRules,
    reports: ReportRules,
    /// The emulator's events up to then have been checked.
    events_checked: Option<Instant>,
    /// How often the module has been told to reset or switch off the host.
    power_commands: u64,
    is_exit_held: bool,
    /// The checks that cost most are made once a second.
    next_slow_checks: Instant,
}

impl Oracle {
    pub(super) fn new(setup: &Setup, module: &Module, plan: Plan, now: Instant) -> Self {
        Self {
            tally: Tally::default(),
            facts: Facts::new(setup, plan, now),
            fans: FanRules::new(module, &plan),
            consent: ConsentRules::default(),
            watchdog: WatchdogRules::new(module),
            screen: ScreenRules::new(now),
            reports: ReportRules::new(now),
            events_checked: None,
            power_commands: 0,
            is_exit_held: false,
            next_slow_checks: now,
        }
    }

    pub(super) fn plan(&self) -> &Plan {
        &self.facts.plan
    }

    pub(super) fn is_cut_off(&self) -> bool {
        self.facts.is_cut_off()
    }

    pub(super) fn is_watchdog_surely_armed(&self, now: Instant) -> bool {
        self.watchdog.is_surely_armed(&self.facts, now)
    }

    /// `screen` is what the module showed just before.
    pub(super) fn note(&mut self, happening: Happening, screen: &ScreenText, now: Instant) {
        let was_exit_held = self.is_exit_held;
        match happening {
            Happening::Control(Control::Press(Key::Exit)) => self.is_exit_held = true,
            Happening::Control(Control::Tap(Key::Exit) | Control::Release(Key::Exit)) => {
                self.is_exit_held = false;
            }
            _ => {}
        }
        match happening {
            // A key that is already down cannot be pressed.
            Happening::Control(Control::Tap(Key::Exit) | Control::Press(Key::Exit))
                if was_exit_held => {}
            Happening::Control(Control::Tap(key) | Control::Press(key)) => {
                self.consent
                    .note_key(key, screen, &self.facts, &mut self.tally, now);
            }
            Happening::Control(_) => self.watchdog.excuse_exit(),
            Happening::Reload(plan) => {
                self.consent.note_reload(&self.facts.plan, &plan, now);
                self.fans.note_reload(&plan);
            }
            Happening::Daemon(DaemonState::Exiting) => self.watchdog.note_exit(&self.facts, now),
            _ => {}
        }
        self.facts.note(happening, &mut self.tally, now);
    }

    pub(super) fn note_new_daemon(&mut self, now: Instant) {
        self.facts.configured = now;
        self.facts.config_refused = false;
        self.consent = ConsentRules::default();
        self.reports = ReportRules::new(now);
        self.screen.note_new_daemon();
        self.watchdog.note_new_daemon();
    }

    pub(super) fn note_replaced_module(&mut self, now: Instant) {
        self.tally.count("CFA634 settings spoilt by the line");
        self.facts.note_replaced_module(now);
    }

    pub(super) fn new_host_name(&mut self, now: Instant, dice: &mut Dice) -> Option<&str> {
        self.screen.new_host_name(now, dice)
    }

    pub(super) fn note_link_event(&mut self, event: &LinkEvent) {
        match *event {
            LinkEvent::Connected(_) => self.reports.note_connection(),
            LinkEvent::Temperature {
                probe,
                reading: Some(reading),
            } => {
                let is_own = reading.0.rem_euclid(16) == i16::from(probe.0[1]);
                assert!(
                    is_own || reading == Temperature::POWER_ON,
                    "{} °C was credited to probe {probe}",
                    reading.celsius()
                );
            }
            _ => {}
        }
    }

    /// The daemon wants this command to be run.
    pub(super) fn check_task(&mut self, task: &Task, now: Instant) {
        if task.job.is_none() {
            self.reports.note_command(task, now);
            return;
        }
        let action = match task.argv[1].as_str() {
            "reboot" => ConfirmedAction::Reboot,
            _ => ConfirmedAction::Shutdown,
        };
        self.consent
            .check_command(action, &self.facts, &mut self.tally, now);
    }

    pub(super) fn check_exit(&mut self, result: Result<(), String>, module: &Module) {
        self.watchdog.check_exit(result, module, &mut self.tally);
    }

    /// The second module is plugged in only while the first is armed, so the daemon must never take it over.
    pub(super) fn check_second_module(&self, module: &Module) {
        let commands = &module.counters().commands;
        for code in [Code::Watchdog, Code::FanPower, Code::Atx, Code::Text] {
            assert_eq!(
                commands[code as usize], 0,
                "the second module was sent {code:?}"
            );
        }
    }

    /// Returns whether the host has just been reset or switched off.
    pub(super) fn check(&mut self, world: &World, now: Instant) -> bool {
        let module = world.module();
        self.consent.watch_screen(&module, now);
        let host_went_down = self.check_events(&module);
        // That command also restarts a module whose pins do not reach the host.
        let power_commands = module.counters().commands[Code::Power as usize];
        if power_commands > self.power_commands {
            self.facts.note_module_restart(now);
        }
        self.power_commands = power_commands;
        let (facts, tally) = (&self.facts, &mut self.tally);
        if facts.setup.spec.has_fans() {
            self.fans.check(&module, facts, tally, now);
        }
        self.screen.check(world, facts, tally, now);
        if now >= self.next_slow_checks {
            self.next_slow_checks = now + secs(1);
            if !self.consent.may_have_set_a_fan(now) {
                fans::check_fixed_power(&module, facts, tally, now);
            }
            self.watchdog.check(&module, facts, tally, now);
            self.reports.check(world, facts, tally, now);
        }
        host_went_down
    }

    /// Returns whether the host went down in one of the module's new events.
    fn check_events(&mut self, module: &Module) -> bool {
        let checked = self.events_checked;
        let newest_first = module
            .events()
            .rev()
            .take_while(|recorded| Some(recorded.at) > checked);
        let new_events: Vec<_> = newest_first.collect();
        let mut host_went_down = false;
        for RecordedEvent { at, event } in new_events.into_iter().rev() {
            self.events_checked = Some(at);
            self.check_event(event, at);
            let is_pulse = matches!(event, Event::HostReset(_) | Event::HostPowerOff(_));
            if is_pulse || event == Event::Rebooted {
                self.facts.note_module_restart(at);
            }
            host_went_down |= is_pulse;
        }
        host_went_down
    }

    fn check_event(&mut self, event: Event, at: Instant) {
        let (facts, tally) = (&self.facts, &mut self.tally);
        match event {
            Event::Rebooted => tally.count("module restart"),
            Event::FailsafeTripped => {
                tally.count("fail-safe trip");
                // Arming it for a fan that booted slow may trip it at once.
                let should_be_fed = facts.config_is_older_than(secs(2), at)
                    && facts.is_steady(facts.plan.failsafe, at);
                assert!(!should_be_fed, "the fail-safe went unfed for no reason");
            }
            Event::FlashWritten => {
                // Control codes have no checksum, so noise or a flipped bit can make that command. Nothing else may.
                let is_write_only = facts.setup.spec.dialect == Dialect::ControlCodes;
                assert!(
                    is_write_only && facts.has_garbled && !facts.is_steady(secs(0), at),
                    "the module's flash was written"
                );
            }
            Event::HostReset(Cause::Command) => {
                self.consent
                    .check_pulse(ConfirmedAction::Reset, facts, tally, at)
            }
            Event::HostPowerOff(Cause::Command) => {
                self.consent
                    .check_pulse(ConfirmedAction::PowerOff, facts, tally, at)
            }
            Event::HostReset(Cause::Watchdog) => self.watchdog.check_reset(facts, tally, at),
            Event::HostReset(_) | Event::HostPowerOff(_) | Event::HostPowerOn(_) => {
                panic!("{event}")
            }
        }
    }
}
