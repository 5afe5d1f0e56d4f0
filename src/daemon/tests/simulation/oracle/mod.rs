//! The rules, judged from what was done to the bench and what the emulator shows.
//!
//! It shares no logic and no constant with the daemon. From the daemon it takes only what is to be judged: the
//! readings that it credits, the commands that it runs and the frame that it wants.

mod fans;
mod power;

use std::time::{Duration, Instant};

use self::fans::Cooling;
use self::power::Consent;
use super::operator::Sight;
use super::plan::{NAMES, Plan};
use super::{Dice, Tally};
use crate::daemon::tests::world::World;
use crate::emulator::{Control, Event, Fault, Module};
use crate::metrics::name::Metric;
use crate::panel::state::LinkEvent;
use crate::protocol::model::{Dialect, Spec};
use crate::protocol::units::Temperature;

const fn secs(seconds: u64) -> Duration {
    Duration::from_secs(seconds)
}

/// From the end of the last fault until everything is back: a module's boot, and 5 s to notice and mend it.
const RECOVERY: Duration = secs(8);
/// A CFA634 is mended by its rolling refresh.
const REFRESH: Duration = secs(32);

/// With every glyph slot in use, a restart may be found only by the rolling read-back.
const READ_BACK: Duration = secs(125);

/// A repeated acknowledge can pass for that of a lost write, which then waits for its turn to be read back.
const ALL_READ_BACK: Duration = secs(1200);

/// A module that cannot read its memory may hide a restart until everything is next sent again.
const REWRITE: Duration = secs(40);

/// Since when something has been so.
#[derive(Clone, Copy, Default)]
struct Since(Option<Instant>);

impl Since {
    fn set(&mut self, holds: bool, now: Instant) {
        self.0 = holds.then(|| self.0.unwrap_or(now));
    }

    fn lasted(self, time: Duration, now: Instant) -> bool {
        self.0.is_some_and(|since| now >= since + time)
    }
}

pub(super) struct Oracle {
    pub plan: Plan,
    pub tally: Tally,
    spec: &'static Spec,
    rates: [f64; 5],
    /// The module cannot read its own memory.
    amnesic: bool,
    unplugged: bool,
    blocked: bool,
    /// The daemon does not run, or its core does not.
    silent: Since,
    /// The daemon runs, the line is faultless, and the module has not restarted.
    untroubled: Since,
    /// The same, but up to a fifth of the packets may be lost or damaged.
    workable: Since,
    restarted: Option<Instant>,
    /// The emulator's events up to then have been judged.
    judged: Option<Instant>,
    cooling: Cooling,
    consent: Consent,
    screen_right: Instant,
    /// When the screen was last wrong with every glyph slot in use.
    crowded: Option<Instant>,
    /// When the line last both repeated and lost packets, and whether that has been counted as an excuse.
    masking: Option<(Instant, bool)>,
    host_name: Option<(String, Instant)>,
    probes: [Metric; 2],
    /// The checks that cost most are made once a second.
    next_survey: Instant,
}

impl Oracle {
    pub(super) fn new(module: &Module, amnesic: bool, plan: Plan, now: Instant) -> Self {
        let mut oracle = Self {
            plan,
            tally: Tally::new(),
            spec: module.spec(),
            rates: [0.0; 5],
            amnesic,
            unplugged: false,
            blocked: false,
            silent: Since::default(),
            untroubled: Since::default(),
            workable: Since::default(),
            restarted: None,
            judged: None,
            cooling: Cooling::new(module, now),
            consent: Consent::new(module, &plan),
            screen_right: now,
            crowded: None,
            masking: None,
            host_name: None,
            probes: NAMES.map(|name| format!("temp[{name}]").parse().unwrap()),
            next_survey: now,
        };
        oracle.reckon(now);
        oracle
    }

    pub(super) fn count(&mut self, what: &'static str) {
        *self.tally.entry(what).or_default() += 1;
    }

    pub(super) fn is_cut(&self) -> bool {
        self.unplugged || self.blocked || self.silent.0.is_some()
    }

    /// Whether faults ended so long ago that all must be well, and `time` more has passed.
    fn is_steady(&self, time: Duration, now: Instant) -> bool {
        self.untroubled.lasted(RECOVERY + time, now)
    }

    fn reckon(&mut self, now: Instant) {
        let rate = |fault| self.rates[fault as usize];
        let bearable = rate(Fault::Loss) + rate(Fault::Damage) <= 0.2
            && self.rates.iter().all(|&rate| rate <= 0.1);
        self.untroubled
            .set(!self.is_cut() && self.rates == [0.0; 5], now);
        self.workable.set(!self.is_cut() && bearable, now);
        self.cooling.reckon(&self.plan, now);
    }

    fn module_restarted(&mut self, now: Instant) {
        (self.restarted, self.untroubled, self.workable) = (Some(now), Since(None), Since(None));
        self.reckon(now);
    }

    /// `sight` is the screen just before.
    pub(super) fn control(&mut self, control: Control, sight: &Sight, now: Instant) {
        self.consent.exit_must_work = false;
        match control {
            Control::Rate(fault, rate) => {
                self.rates[fault as usize] = rate;
                if rate > 0.0 {
                    self.count(["loss", "damage", "duplicate", "delay", "noise"][fault as usize]);
                }
            }
            Control::Reboot => self.consent.wiped(sight, now),
            Control::Unplug { keep_power } => {
                self.unplugged = true;
                if !keep_power {
                    self.consent.wiped(sight, now);
                }
            }
            Control::Replug if std::mem::take(&mut self.unplugged) => self.count("replug"),
            Control::Drain(false) => {
                self.blocked = true;
                self.count("blocked port");
            }
            Control::Drain(true) => self.blocked = false,
            Control::Tap(key) | Control::Press(key) => self.pressed(key, sight, now),
            _ => self.sensor_control(control, now),
        }
        self.reckon(now);
    }

    pub(super) fn reload(&mut self, plan: Plan, now: Instant) {
        self.consent.reload(&self.plan, &plan, now);
        self.cooling.reloaded = now;
        self.plan = plan;
        self.count("reload");
        self.reckon(now);
    }

    pub(super) fn running(&mut self, running: bool, now: Instant) {
        self.silent.set(!running, now);
        self.reckon(now);
    }

    pub(super) fn started(&mut self) {
        self.host_name = None;
        self.consent.started();
    }

    pub(super) fn swapped(&mut self, now: Instant) {
        self.count("CFA634 settings spoilt by the line");
        self.rates = [0.0; 5];
        self.module_restarted(now);
    }

    /// Now and then, a name that only a working daemon can bring to the screen.
    pub(super) fn new_host_name(&mut self, now: Instant, dice: &mut Dice) -> Option<&str> {
        if self
            .host_name
            .as_ref()
            .is_some_and(|(_, since)| now < *since + secs(45))
        {
            return None;
        }
        Some(
            &self
                .host_name
                .insert((format!("node{:06}", dice.below(1_000_000)), now))
                .0,
        )
    }

    pub(super) fn heard(&mut self, event: &LinkEvent) {
        if let &LinkEvent::Temperature {
            probe,
            reading: Some(reading),
        } = event
        {
            let is_own = reading.0.rem_euclid(16) == i16::from(probe.0[1])
                || reading == Temperature::POWER_ON;
            assert!(
                is_own,
                "{} °C was credited to probe {probe}",
                reading.celsius()
            );
        }
    }

    /// Returns whether the host has just been reset or switched off.
    pub(super) fn check(&mut self, world: &World, now: Instant) -> bool {
        let module = world.module();
        let mut host_went_down = false;
        let judged = self.judged;
        if module
            .events()
            .next_back()
            .is_some_and(|(at, _)| Some(at) > judged)
        {
            for (at, event) in module.events().filter(|&(at, _)| Some(at) > judged) {
                self.judged = Some(at);
                host_went_down |= self.event(event, at);
            }
        }
        if self.spec.has_fans() {
            self.check_fans(&module, now);
        }
        self.watch_question(&module, now);
        let has = |fault| self.rates[fault as usize] > 0.0;
        if has(Fault::Duplicate) && (has(Fault::Loss) || has(Fault::Damage) || has(Fault::Noise)) {
            self.masking = Some((now, false));
        }
        if now >= self.screen_right + secs(1) {
            self.check_screen(world, now);
        }
        if now >= self.next_survey {
            self.next_survey = now + secs(1);
            self.check_watchdog(&module, now);
            self.check_readings(world, now);
        }
        host_went_down
    }

    fn event(&mut self, event: Event, at: Instant) -> bool {
        match event {
            Event::Rebooted => {
                self.count("module restart");
                self.module_restarted(at);
            }
            Event::FailsafeTripped => {
                self.count("fail-safe trip");
                // Arming it for a fan that booted slow may trip it at once.
                let is_new = at < self.cooling.reloaded + secs(2);
                assert!(
                    is_new || !self.is_steady(self.plan.failsafe, at),
                    "the fail-safe went unfed for no reason"
                );
            }
            // It has no checksum, so a bad line can turn any bytes into that command.
            Event::FlashWritten
                if self.spec.dialect == Dialect::ControlCodes && !self.is_steady(secs(0), at) => {}
            Event::FlashWritten => panic!("the module's flash was written"),
            Event::HostReset(_) | Event::HostPowerOff(_) | Event::HostPowerOn(_) => {
                self.pulse(event, at);
                self.module_restarted(at);
                return true;
            }
        }
        false
    }

    fn check_screen(&mut self, world: &World, now: Instant) {
        let recovery = if self.spec.dialect == Dialect::ControlCodes {
            REFRESH
        } else {
            RECOVERY
        };
        if world
            .wanted
            .as_ref()
            .is_some_and(|wanted| world.rig.shows(wanted))
        {
            self.screen_right = now;
            if self.untroubled.lasted(recovery, now) {
                self.count("screen checked");
                self.read_page(&world.module(), now);
            }
            return;
        }
        if world
            .wanted
            .as_ref()
            .is_some_and(|wanted| wanted.screen.glyphs.iter().all(Option::is_some))
        {
            self.crowded = Some(now);
        }
        let is_hidden = self
            .restarted
            .is_some_and(|at| Some(at) <= self.crowded && now < at + READ_BACK);
        let is_hidden = is_hidden
            || (self.amnesic && self.restarted.is_some() && !self.untroubled.lasted(REWRITE, now));
        if now >= self.screen_right + secs(3) && self.untroubled.lasted(recovery, now) && !is_hidden
        {
            let may_be_masked = |at: Instant| self.screen_right <= at && now < at + ALL_READ_BACK;
            if let Some((at, counted)) = self
                .masking
                .filter(|&(at, _)| self.spec.keypad && may_be_masked(at))
            {
                if !counted {
                    self.count("write hidden by a repeated acknowledge");
                }
                self.masking = Some((at, true));
                return;
            }
            panic!(
                "the screen is wrong:\n{:?}\nfor\n{:?}",
                world.module().screen(),
                world.wanted.as_ref().map(|it| &it.screen)
            );
        }
    }

    fn read_page(&mut self, module: &Module, now: Instant) {
        let top = module.screen().codes[0];
        if let Some((name, since)) = &self.host_name
            && top.starts_with(b"node")
            && now >= *since + secs(2)
        {
            assert!(
                top.starts_with(name.as_bytes()),
                "the page is out of date: the host is {name}"
            );
            self.count("page read");
        }
    }

    fn check_readings(&mut self, world: &World, now: Instant) {
        let named = self.plan.probes && self.spec.has_probes();
        for probe in (0..NAMES.len()).filter(|_| named) {
            match world.core.readings.number(&self.probes[probe], now) {
                Some(degrees) => {
                    let owner = (degrees * 16.0).rem_euclid(16.0);
                    assert_eq!(
                        owner,
                        probe as f64 + 1.0,
                        "{degrees} °C is not from the {}",
                        NAMES[probe]
                    );
                    self.count("reading checked");
                }
                None => assert!(
                    !self.must_read(probe, now),
                    "the {} has no reading",
                    NAMES[probe]
                ),
            }
        }
    }
}
