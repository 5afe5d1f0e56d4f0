//! What is true on the bench, and since when, going only by what the simulation has done to it.

use std::time::{Duration, Instant};

use crate::daemon::tests::simulation::happening::{DaemonState, Happening, SourceState};
use crate::daemon::tests::simulation::plan::{HOT, Plan, Sensor};
use crate::daemon::tests::simulation::tally::Tally;
use crate::emulator::{Control, Fault, Oddity, Setup, probe_id};
use crate::protocol::units::{FANS, RomId};

pub(super) const fn secs(seconds: u64) -> Duration {
    Duration::from_secs(seconds)
}

/// From the end of the last fault until everything is back: a module's boot, and 5 s to notice and repair it.
pub(super) const RECOVERY: Duration = secs(8);

/// Since when something has been so, if it is.
#[derive(Clone, Copy, Default)]
pub(super) struct Since(Option<Instant>);

impl Since {
    pub(super) fn start(now: Instant) -> Self {
        Self(Some(now))
    }

    pub(super) fn set(&mut self, holds: bool, now: Instant) {
        if holds {
            self.0.get_or_insert(now);
        } else {
            self.0 = None;
        }
    }

    pub(super) fn holds(self) -> bool {
        self.0.is_some()
    }

    pub(super) fn lasted(self, time: Duration, now: Instant) -> bool {
        self.0.is_some_and(|since| now >= since + time)
    }

    /// Since when both have been so.
    pub(super) fn and(self, other: Self) -> Self {
        Self(self.0.zip(other.0).map(|(a, b)| a.max(b)))
    }

    /// Whichever has been so for longest. One that has ended does not carry on another.
    pub(super) fn longest(all: impl IntoIterator<Item = Self>) -> Self {
        Self(all.into_iter().filter_map(|since| since.0).min())
    }
}

/// Whether `at` is less than `time` ago.
pub(super) fn is_within(at: Option<Instant>, time: Duration, now: Instant) -> bool {
    at.is_some_and(|at| now < at + time)
}

/// A probe or the source.
#[derive(Clone, Copy, Default)]
pub(super) struct Input {
    attached: Since,
    pub working: Since,
    pub broken: Since,
    /// Broken in such a way that it gives no number at all.
    pub silent: Since,
    pub hot: Since,
    pub cool: Since,
}

impl Input {
    fn good(now: Instant) -> Self {
        let mut input = Self::default();
        input.attached.set(true, now);
        input.set(Some(25.0), now);
        input
    }

    fn set(&mut self, celsius: Option<f64>, now: Instant) {
        self.working.set(celsius.is_some(), now);
        self.broken.set(celsius.is_none(), now);
        self.silent.set(celsius.is_none(), now);
        self.hot
            .set(celsius.is_some_and(|celsius| celsius >= HOT.into()), now);
        self.cool
            .set(celsius.is_some_and(|celsius| celsius < HOT.into()), now);
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Fan {
    pub stalled: Since,
    pub crawling: Since,
    /// Whether the module can tell its speed.
    pub measurable: Since,
    pub unmeasurable: Since,
    /// It is in the config, with the inputs that it has now.
    pub configured: Since,
    pub unconfigured: Since,
}

pub(super) struct Facts {
    pub setup: Setup,
    pub plan: Plan,
    pub began: Instant,
    /// The last reload, or the start of this daemon.
    pub configured: Instant,
    pub config_refused: bool,
    pub restarted: Option<Instant>,

    rates: [f64; Fault::ALL.len()],
    is_blocked: bool,
    /// Bytes have been damaged or added since the line was last steady.
    pub has_garbled: bool,
    pub is_slow: bool,
    pub unplugged: Since,
    restarts_on_text: Since,
    /// Since its first restart with that fault. A still screen sends no text, and so causes none.
    pub keeps_restarting: Since,

    pub running: Since,
    /// The daemon does not run, or its core does not.
    pub silent: Since,
    /// The daemon runs, and every byte gets through, however late.
    pub lossless: Since,
    /// The same, and the module has not restarted.
    pub reliable: Since,
    /// The same, and the line is not slow.
    pub untroubled: Since,
    /// Like `reliable`, but up to a fifth of the packets may be lost or damaged.
    pub workable: Since,

    /// Probes 1 and 2.
    probes: [Input; 2],
    source: Input,
    pub fans: [Fan; FANS],
    pub all_fans_fine: Since,
}

impl Facts {
    pub(super) fn new(setup: &Setup, plan: Plan, now: Instant) -> Self {
        let mut facts = Self {
            setup: setup.clone(),
            plan,
            began: now,
            configured: now,
            config_refused: false,
            restarted: None,
            rates: Default::default(),
            is_blocked: false,
            has_garbled: false,
            is_slow: false,
            unplugged: Since::default(),
            restarts_on_text: Since::default(),
            keeps_restarting: Since::default(),
            running: Since::start(now),
            silent: Since::default(),
            lossless: Since::default(),
            reliable: Since::default(),
            untroubled: Since::default(),
            workable: Since::default(),
            probes: [Input::good(now); 2],
            source: Input::good(now),
            fans: Default::default(),
            all_fans_fine: Since::default(),
        };
        facts.derive(now);
        facts
    }

    /// Whether nothing passes between the core and the module.
    pub(super) fn is_cut_off(&self) -> bool {
        self.unplugged.holds() || self.is_blocked || self.silent.holds()
    }

    /// Whether faults ended so long ago that all must be well, and `time` more has passed.
    pub(super) fn is_steady(&self, time: Duration, now: Instant) -> bool {
        self.untroubled.lasted(RECOVERY + time, now)
    }

    /// Whether the module gives no status that can be believed.
    pub(super) fn hides_status(&self) -> bool {
        let oddities = &self.setup.oddities;
        oddities.contains(&Oddity::WrongStatus) || oddities.contains(&Oddity::NoReadBack)
    }

    pub(super) fn config_is_older_than(&self, time: Duration, now: Instant) -> bool {
        now >= self.configured + time
    }

    /// Whether the module acknowledges the commands for fans and probes, although it has no SCAB.
    pub(super) fn feigns_scab(&self) -> bool {
        self.setup.oddities.contains(&Oddity::AcceptsScabCommands)
    }

    pub(super) fn input(&self, sensor: Sensor) -> Input {
        match self.plan.probe_number(sensor) {
            Some(number) => self.probes[usize::from(number) - 1],
            None => self.source,
        }
    }

    /// Since when the module or the collector has had good readings of this sensor to give.
    pub(super) fn readable(&self, sensor: Sensor) -> Since {
        let input = self.input(sensor);
        if sensor == Sensor::Intake {
            return input.working;
        }
        // A module finds only the probes that are attached when it starts.
        let was_found = input
            .attached
            .lasted(Duration::ZERO, self.restarted.unwrap_or(self.began));
        if was_found && self.setup.spec.has_probes() {
            input.working
        } else {
            Since::default()
        }
    }

    /// Since when one of the fan's inputs has been in the state that `state` picks.
    pub(super) fn of_inputs(&self, fan: usize, state: fn(Input) -> Since) -> Since {
        let inputs = self
            .plan
            .sensors(fan)
            .iter()
            .map(|&sensor| self.input(sensor));
        Since::longest(inputs.map(state)).and(self.fans[fan].configured)
    }

    /// Since when this configured fan has been stopped, or slower than its config allows.
    pub(super) fn failing(&self, fan: usize) -> Since {
        let Fan {
            stalled,
            crawling,
            measurable,
            configured,
            ..
        } = self.fans[fan];
        let too_slow = if self.plan.minimum_rpm {
            crawling
        } else {
            Since::default()
        };
        Since::longest([stalled, too_slow])
            .and(configured)
            .and(measurable)
    }

    pub(super) fn note(&mut self, happening: Happening, tally: &mut Tally, now: Instant) {
        if self.is_steady(secs(0), now) {
            self.has_garbled = false;
        }
        match happening {
            Happening::Control(control) => self.note_control(control, tally, now),
            Happening::Daemon(state) => {
                self.running.set(state == DaemonState::Running, now);
                self.silent.set(state != DaemonState::Running, now);
            }
            Happening::Reload(plan) => self.note_reload(plan, tally, now),
            Happening::RefusedSave => self.config_refused = true,
            Happening::Source(SourceState::Reads(celsius)) => self.source.set(Some(celsius), now),
            Happening::Source(SourceState::Wrong(text)) => {
                self.source.set(None, now);
                self.source.silent.set(text.parse::<f64>().is_err(), now);
                tally.count("wrong source");
            }
            Happening::Source(SourceState::Frozen) => {
                self.source.set(None, now);
                tally.count("frozen source");
            }
            Happening::SecondModule { plugged } => tally.add("second module", plugged.into()),
            Happening::Notify | Happening::SwapTtys => {}
        }
        self.derive(now);
    }

    fn note_reload(&mut self, plan: Plan, tally: &mut Tally, now: Instant) {
        tally.count("reload");
        let swaps_probes = plan.swapped != self.plan.swapped;
        tally.add("probes swapped", swaps_probes.into());
        for (index, fan) in self.fans.iter_mut().enumerate() {
            if swaps_probes || plan.sensors(index) != self.plan.sensors(index) {
                fan.configured = Since::default();
            }
        }
        self.plan = plan;
        self.configured = now;
        self.config_refused = false;
    }

    fn note_control(&mut self, control: Control, tally: &mut Tally, now: Instant) {
        match control {
            Control::Rate(fault, rate) => {
                self.rates[fault as usize] = rate;
                self.has_garbled |= rate > 0.0 && matches!(fault, Fault::Damage | Fault::Noise);
                tally.add(fault_name(fault), (rate > 0.0).into());
            }
            Control::RoundTrip(round_trip) => {
                self.is_slow = !round_trip.is_zero();
                tally.add("slow line", self.is_slow.into());
            }
            Control::Drain(drains) => {
                self.is_blocked = !drains;
                tally.add("blocked port", self.is_blocked.into());
            }
            Control::Unplug { .. } => self.unplugged.set(true, now),
            Control::Replug => {
                tally.add("replug", self.unplugged.holds().into());
                self.unplugged.set(false, now);
            }
            Control::Oddity(Oddity::RestartsOnText, on) => {
                self.restarts_on_text.set(on, now);
                if !on {
                    self.keeps_restarting = Since::default();
                }
            }
            Control::Stall(fan, true) => {
                self.fans[fan].stalled.set(true, now);
                tally.count("stall");
            }
            Control::Stall(fan, false) => {
                let fan = &mut self.fans[fan];
                fan.stalled.set(false, now);
                fan.crawling.set(false, now);
                fan.unmeasurable.set(false, now);
            }
            Control::FanUnmeasurable(fan) => self.fans[fan].unmeasurable.set(true, now),
            Control::FanSpeed(fan, rpm) => {
                self.fans[fan].stalled.set(false, now);
                self.fans[fan].crawling.set(rpm.is_some(), now);
                tally.add("crawl", rpm.is_some().into());
            }
            Control::Probe(id, celsius) => self.note_probe(id, Some(celsius), true, tally, now),
            Control::FailProbe(id) => self.note_probe(id, None, true, tally, now),
            Control::RemoveProbe(id) => self.note_probe(id, None, false, tally, now),
            _ => {}
        }
    }

    fn note_probe(
        &mut self,
        id: RomId,
        celsius: Option<f64>,
        is_attached: bool,
        tally: &mut Tally,
        now: Instant,
    ) {
        let Some(index) = [probe_id(1), probe_id(2)]
            .iter()
            .position(|&named| named == id)
        else {
            tally.count("probe index shift");
            return;
        };
        self.probes[index].attached.set(is_attached, now);
        self.probes[index].set(celsius, now);
        tally.add("probe failure", celsius.is_none().into());
    }

    pub(super) fn note_module_restart(&mut self, now: Instant) {
        self.restarted = Some(now);
        self.keeps_restarting
            .set(self.restarts_on_text.holds(), now);
        self.reliable = Since::default();
        self.untroubled = Since::default();
        self.workable = Since::default();
        self.derive(now);
    }

    /// A new module comes with a new cable.
    pub(super) fn note_replaced_module(&mut self, now: Instant) {
        self.rates = Default::default();
        self.note_module_restart(now);
    }

    fn derive(&mut self, now: Instant) {
        let is_connected = !self.is_cut_off();
        let is_lossless = is_connected && self.rates.iter().all(|&rate| rate == 0.0);
        let is_module_sound = !self.restarts_on_text.holds();
        let is_bearable = self.rates.iter().all(|&rate| rate <= 0.1);
        self.lossless.set(is_lossless, now);
        self.reliable.set(is_lossless && is_module_sound, now);
        self.untroubled
            .set(is_lossless && is_module_sound && !self.is_slow, now);
        self.workable
            .set(is_connected && is_module_sound && is_bearable, now);

        let is_fine =
            |fan: &Fan| !(fan.stalled.holds() || fan.crawling.holds() || fan.unmeasurable.holds());
        self.all_fans_fine.set(self.fans.iter().all(is_fine), now);
        for (fan, is_configured) in self.fans.iter_mut().zip(self.plan.fans) {
            fan.measurable.set(!fan.unmeasurable.holds(), now);
            fan.configured.set(is_configured, now);
            fan.unconfigured.set(!is_configured, now);
        }
    }
}

fn fault_name(fault: Fault) -> &'static str {
    match fault {
        Fault::Loss => "loss",
        Fault::Damage => "damage",
        Fault::Duplicate => "duplicate",
        Fault::Delay => "delay",
        Fault::Noise => "noise",
    }
}
