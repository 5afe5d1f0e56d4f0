//! One life: storms of faults and keys, each followed by a calm in which everything must come right.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::operator::{Operator, Sight};
use super::oracle::Oracle;
use super::plan::{HOT, Plan};
use super::{Dice, Tally, module};
use crate::daemon::tests::world::World;
use crate::emulator::{Control, Fault, Setup, probe_id};
use crate::panel::rig::Rig;
use crate::process::{End, Finished};
use crate::protocol::keys::Key;
use crate::protocol::model::Dialect;
use crate::protocol::units::RomId;

/// What a tty keeps for a process that does not read.
const TTY_BUFFER: usize = 4096;
/// Happenings that are printed with a failure.
const STORY: usize = 60;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Daemon {
    Running,
    /// The core's thread is stuck, and the link's goes on.
    Hung,
    /// As by SIGSTOP.
    Suspended,
    Exiting,
    Dead,
}

#[derive(Clone, Copy, Debug)]
enum Happening {
    Control(Control),
    Daemon(Daemon),
    Reload(Plan),
}

pub(super) struct Run {
    seed: u64,
    dice: Dice,
    setup: Setup,
    world: World,
    oracle: Oracle,
    operator: Operator,
    daemon: Daemon,
    core_due: Instant,
    unread: Vec<u8>,
    /// The ends of the faults that are under way.
    repairs: Vec<(Instant, Happening)>,
    began: Instant,
    story: VecDeque<(Duration, Happening)>,
}

impl Run {
    pub(super) fn new(seed: u64) -> Self {
        let (mut dice, mut setup) = (Dice(seed), module(seed).1);
        let spec = setup.spec;
        setup.fans = if spec.has_fans() { 4 } else { 0 };
        setup.probes = (1..=3)
            .filter(|_| spec.has_probes())
            .map(|probe| reading(probe, 25))
            .collect();
        let plan = Plan::random(spec, Duration::from_secs(dice.pick(&[3, 5, 10])), &mut dice);
        let world = World::on(
            Rig::new(setup.clone(), seed),
            &plan.toml(),
            Default::default(),
        );
        let began = world.rig.now();
        let oracle = Oracle::new(&world.module(), setup.low_voltage, plan, began);
        let (operator, unread, repairs, story) = Default::default();
        let daemon = Daemon::Running;
        Self {
            seed,
            dice,
            setup,
            world,
            oracle,
            operator,
            daemon,
            core_due: began,
            unread,
            repairs,
            began,
            story,
        }
    }

    pub(super) fn live(mut self, length: Duration) -> Tally {
        while self.now() < self.began + length {
            self.storm();
            self.calm();
        }
        self.retire_link();
        std::mem::take(&mut self.oracle.tally)
    }

    fn now(&self) -> Instant {
        self.world.rig.now()
    }

    fn storm(&mut self) {
        let end = self.now() + self.dice.time(10.0, 120.0);
        let (pace, has_keys) = (
            self.dice.pick(&[0.02, 0.2, 0.6, 2.0]),
            self.setup.spec.keypad && self.dice.chance(60),
        );
        self.operator.knows_pin = self.dice.chance(70);
        let (mut next_fault, mut next_key) = (self.now(), if has_keys { self.now() } else { end });
        while self.now() < end {
            let next_repair = self
                .repairs
                .iter()
                .map(|repair| repair.0)
                .min()
                .unwrap_or(end);
            self.pass(next_fault.min(next_key).min(next_repair).min(end));
            let now = self.now();
            while let Some(due) = self.repairs.iter().position(|repair| repair.0 <= now) {
                let repair = self.repairs.remove(due).1;
                self.happen(repair);
            }
            if now >= next_fault {
                self.fault();
                next_fault = now + self.dice.time(pace, 50.0 * pace);
            }
            if now >= next_key && now < end {
                let on_yes = self.key();
                next_key = now
                    + self
                        .dice
                        .time(0.04, if self.operator.is_typing() { 0.4 } else { 2.0 });
                // An open question is where a fault can do most harm.
                if on_yes && self.dice.chance(20) {
                    next_fault = now + self.dice.time(0.001, 0.5);
                }
            }
        }
    }

    fn calm(&mut self) {
        for key in Key::ALL {
            self.happen(Happening::Control(Control::Release(key)));
        }
        // Now and then, whatever is wrong stays wrong for longer than a watchdog waits.
        if self.dice.chance(25) {
            let time = self.dice.time(30.0, 90.0);
            self.pass(self.now() + time);
        }
        std::mem::take(&mut self.repairs)
            .into_iter()
            .for_each(|(_, repair)| self.happen(repair));
        let end = self.now() + self.dice.time(40.0, 200.0);
        // A reset that was under way ends the daemon, and on a slow line so does an exit.
        while self.now() < end {
            self.pass(end.min(self.now() + Duration::from_secs(7)));
            self.happen(Happening::Daemon(Daemon::Running));
            // Sensors fail in quiet times too, and then the time limits are tight.
            if self.dice.chance(10) {
                self.sensor_fault();
            }
        }
    }

    fn key(&mut self) -> bool {
        let sight = Sight::of(&self.world.module());
        if !self.operator.is_typing() && self.dice.chance(if self.oracle.is_cut() { 20 } else { 1 })
        {
            self.operator.type_blind();
            self.oracle.count("typed blind");
        }
        let key = self.operator.next_key(&sight, &mut self.dice);
        if self.dice.chance(90) {
            self.happen(Happening::Control(Control::Tap(key)));
        } else {
            // Short of the 4 s after which the firmware acts on Enter and Exit by itself.
            let time = self.dice.time(0.05, 3.0);
            self.for_a_time(time, Control::Press(key), Control::Release(key));
        }
        sight.is_on_yes() || (sight.question().is_some() && key == Key::Right)
    }

    fn fault(&mut self) {
        let time = self.dice.time(0.05, 100.0);
        match self.dice.below(20) {
            0..6 => {
                let (fault, rate) = (
                    self.dice.pick(&Fault::ALL),
                    self.dice.pick(&[0.01, 0.1, 0.1, 0.3, 1.0]),
                );
                self.for_a_time(
                    time.max(Duration::from_secs(3)),
                    Control::Rate(fault, rate),
                    Control::Rate(fault, 0.0),
                );
            }
            6 | 7 => self.happen(Happening::Control(Control::Reboot)),
            8 | 9 => {
                let keep_power = self.dice.chance(50);
                self.for_a_time(time, Control::Unplug { keep_power }, Control::Replug);
            }
            10 => self.for_a_time(time, Control::Drain(false), Control::Drain(true)),
            11..14 => self.sensor_fault(),
            14..17 => {
                let plan = Plan::random(self.setup.spec, self.oracle.plan.failsafe, &mut self.dice);
                self.happen(Happening::Reload(plan));
            }
            _ => {
                let fate = self.dice.pick(&[
                    Daemon::Hung,
                    Daemon::Suspended,
                    Daemon::Dead,
                    Daemon::Exiting,
                ]);
                self.happen(Happening::Daemon(fate));
                self.repairs
                    .push((self.now() + time, Happening::Daemon(Daemon::Running)));
            }
        }
    }

    fn sensor_fault(&mut self) {
        if !self.setup.spec.has_probes() {
            return;
        }
        let (time, probe) = (self.dice.time(1.0, 60.0), 1 + self.dice.below(3) as u8);
        let (id, degrees) = reading(probe, self.dice.pick(&[-10, 20, 25, 33, 45]));
        let mend = Control::Probe(id, degrees);
        match self.dice.below(6) {
            0 | 1 => self.for_a_time(time, Control::FailProbe(id), mend),
            2 => self.for_a_time(time, Control::RemoveProbe(id), mend),
            3 => self.for_a_time(
                time,
                Control::Probe(id, reading(probe, HOT as i8 + 5).1),
                mend,
            ),
            // Both take the first index at the next restart. One is no thermometer.
            4 => {
                let (id, degrees) = self
                    .dice
                    .pick(&[reading(4, 5), (RomId([0x08, 0, 0, 0, 0, 0, 0, 0]), 0.0)]);
                self.for_a_time(time, Control::Probe(id, degrees), Control::RemoveProbe(id));
                if self.dice.chance(50) {
                    self.happen(Happening::Control(Control::Reboot));
                }
            }
            _ => {
                let fan = self.dice.below(4);
                self.for_a_time(time, Control::Stall(fan, true), Control::Stall(fan, false));
            }
        }
    }

    fn for_a_time(&mut self, time: Duration, fault: Control, repair: Control) {
        self.happen(Happening::Control(fault));
        self.repairs
            .push((self.now() + time, Happening::Control(repair)));
    }

    fn happen(&mut self, happening: Happening) {
        let now = self.now();
        match happening {
            Happening::Control(control) => {
                // What this module cannot have done to it does not happen.
                let sight = Sight::of(&self.world.module());
                if self.world.rig.bench.apply(control).is_err() {
                    return;
                }
                self.oracle.control(control, &sight, now);
            }
            Happening::Reload(plan) => {
                match self.daemon {
                    Daemon::Running => self.world.reload(&plan.toml()),
                    Daemon::Dead => {}
                    _ => return,
                }
                self.oracle.reload(plan, now);
                self.core_due = now;
            }
            Happening::Daemon(next) if self.become_(next) => {}
            Happening::Daemon(_) => return,
        }
        if matches!(happening, Happening::Control(Control::Release(_))) {
            return;
        }
        self.story.drain(..self.story.len().saturating_sub(STORY));
        self.story.push_back((now - self.began, happening));
    }

    /// Whether the daemon could go from its present state to that one.
    fn become_(&mut self, next: Daemon) -> bool {
        let now = self.now();
        match (self.daemon, next) {
            (Daemon::Running, Daemon::Hung) => self.oracle.count("hang"),
            (Daemon::Running, Daemon::Suspended) => self.oracle.count("suspension"),
            (Daemon::Running, Daemon::Exiting) => {
                let last = self.world.core.farewell(self.world.now());
                self.world.rig.begin_finishing(last, Duration::from_secs(5));
                self.oracle.exiting(now);
            }
            (Daemon::Running | Daemon::Hung | Daemon::Suspended, Daemon::Dead) => {
                self.oracle.count("crash")
            }
            (Daemon::Exiting, Daemon::Dead) | (Daemon::Hung, Daemon::Running) => {}
            (Daemon::Suspended, Daemon::Running) => self.world.rig.bench.inject(&self.unread),
            (Daemon::Dead, Daemon::Running) => {
                self.retire_link();
                self.world = World::on(
                    self.world.rig.successor(),
                    &self.oracle.plan.toml(),
                    self.world.saved.clone(),
                );
                self.oracle.started();
            }
            _ => return false,
        }
        self.unread.clear();
        (self.daemon, self.core_due) = (next, now);
        self.oracle.running(next == Daemon::Running, now);
        true
    }

    fn retire_link(&mut self) {
        if let timeouts @ 1.. = self.world.rig.counters().timeouts {
            *self.oracle.tally.entry("time-out").or_default() += timeouts;
        }
    }

    /// Lets time pass, and asks the oracle after each thing that happens.
    fn pass(&mut self, until: Instant) {
        let mut spins = 0;
        loop {
            let before = self.now();
            if self.daemon == Daemon::Running
                && (before >= self.core_due || !self.world.rig.events.is_empty())
            {
                self.step_core(before);
            }
            if before >= until {
                return;
            }
            let rig = &mut self.world.rig;
            // With nothing else awake, the oracle still looks.
            let limit = until.min(before + Duration::from_millis(500));
            match self.daemon {
                Daemon::Running => rig.tick(until.min(self.core_due)),
                Daemon::Hung | Daemon::Exiting => rig.tick(limit),
                Daemon::Suspended | Daemon::Dead => {
                    let room = TTY_BUFFER - self.unread.len();
                    self.unread
                        .extend(rig.bench.drop_input().into_iter().take(room));
                    rig.bench.advance(limit);
                    self.unread.extend(
                        rig.bench
                            .drop_input()
                            .into_iter()
                            .take(TTY_BUFFER - self.unread.len()),
                    );
                }
            }
            spins = if self.now() == before { spins + 1 } else { 0 };
            assert!(spins < 1000, "time stands still");
            self.look();
        }
    }

    fn step_core(&mut self, now: Instant) {
        self.world
            .rig
            .events
            .iter()
            .for_each(|event| self.oracle.heard(event));
        if let Some(name) = self.oracle.new_host_name(now, &mut self.dice) {
            self.world.host(&format!(
                "host.name={name}; cpu.usage={}",
                self.dice.below(101)
            ));
        }
        self.core_due = self.world.settle();
        for task in std::mem::take(&mut self.world.tasks) {
            self.oracle.command(&task.argv, now);
            let end = End::Exited(self.dice.pick(&[0, 1]));
            let ending = Ok(Finished {
                end,
                stdout: String::new(),
                stderr: String::new(),
            });
            self.world
                .core
                .finished(task.job.unwrap(), &task.label, &ending, self.world.now());
            self.world.disks_answer = self.dice.chance(70);
            self.core_due = now;
        }
    }

    fn look(&mut self) {
        let now = self.now();
        let host_went_down = self.oracle.check(&self.world, now);
        if let Some(result) = self
            .world
            .rig
            .finished()
            .filter(|_| self.daemon == Daemon::Exiting)
        {
            self.oracle.exited(&result, &self.world.module());
            self.happen(Happening::Daemon(Daemon::Dead));
        }
        if host_went_down {
            self.happen(Happening::Daemon(Daemon::Dead));
            self.happen(Happening::Control(Control::Host(true)));
            self.repairs.push((
                now + Duration::from_secs(5),
                Happening::Daemon(Daemon::Running),
            ));
            self.world.disks_answer = self.dice.chance(70);
        }
        // Line faults have rewritten a CFA634's stored settings, perhaps its baud rate: only a person can mend that.
        if self.setup.spec.dialect == Dialect::ControlCodes
            && self.world.module().counters().flash_writes > 0
        {
            self.world.rig.bench.swap(self.setup.clone());
            self.oracle.swapped(now);
        }
    }
}

/// The sixteenths of a degree are the probe's number, so a reading tells whose it is.
fn reading(probe: u8, degrees: i8) -> (RomId, f64) {
    (
        probe_id(probe),
        f64::from(degrees) + f64::from(probe) / 16.0,
    )
}

impl Drop for Run {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.story
                .iter()
                .for_each(|(at, happening)| println!("{at:>12.3?}  {happening:?}"));
            let (seed, at) = (self.seed, self.now() - self.began);
            println!(
                "seed {seed}, {}, at {at:.3?}, {:?}\n{:?}",
                module(seed).0,
                self.daemon,
                self.oracle.plan
            );
            println!("{}", self.world.module().rows().join("\n"));
        }
    }
}
