//! One seed's run: storms of faults and keys, each followed by a calm in which everything must come right.

use std::time::{Duration, Instant};

use super::dice::Dice;
use super::happening::{DaemonState, Happening, SourceState};
use super::history::History;
use super::modules;
use super::operator::{Operator, ScreenText};
use super::oracle::Oracle;
use super::plan::{Plan, Sensor};
use super::tally::Tally;
use super::trouble::Trouble;
use crate::daemon::tests::world::World;
use crate::emulator::{Control, Module, Setup};
use crate::metrics::name::Metric;
use crate::metrics::value::{Unit, Value};
use crate::panel::address::Target;
use crate::panel::rig::{Bench, Rig};
use crate::process::End;
use crate::protocol::keys::Key;
use crate::protocol::model::{Bus, Dialect};
use crate::safety::alerts::Level;

/// What a tty keeps for a process that does not read.
const TTY_BUFFER: usize = 4096;
/// How long a value of the source stays good.
const SOURCE_GOOD_FOR: Duration = Duration::from_secs(2);

struct Repair {
    due: Instant,
    happening: Happening,
}

pub(super) struct Run {
    seed: u64,
    dice: Dice,
    setup: Setup,
    world: World,
    /// Only where the daemon finds its module by USB id.
    second_module: Option<Bench>,
    oracle: Oracle,
    operator: Operator,
    daemon: DaemonState,
    core_due: Instant,
    source: SourceState,
    source_metric: Metric,
    /// What has arrived at the port of a daemon that does not run.
    unread: Vec<u8>,
    /// The ends of the faults that are under way.
    repairs: Vec<Repair>,
    began: Instant,
    history: History,
}

impl Run {
    pub(super) fn new(seed: u64) -> Self {
        let mut dice = Dice(seed);
        let setup = modules::for_seed(seed);
        let failsafe = Duration::from_secs(dice.pick(&[3, 5, 10]));
        let plan = Plan::random(setup.spec, failsafe, &mut dice);

        let mut rig = Rig::new(setup.clone(), seed);
        let mut second_module = None;
        if setup.spec.has_atx() && setup.bus == Bus::Serial && dice.chance(50) {
            rig.bench.set_usb_id(setup.spec);
            let second = rig.bench.add_neighbour(setup.clone());
            second.apply(Control::Unplug { keep_power: false }).unwrap();
            second_module = Some(second);
            rig = Rig::on(rig.bench.clone(), Target::default());
        }
        let began = rig.now();
        let oracle = Oracle::new(&setup, &rig.module(), plan, began);
        Self {
            seed,
            dice,
            operator: Operator::new(setup.spec),
            setup,
            world: World::on(rig, &plan.toml(), Default::default()),
            second_module,
            oracle,
            daemon: DaemonState::Running,
            core_due: began,
            source: SourceState::Reads(25.0),
            source_metric: Sensor::Intake.metric().parse().unwrap(),
            unread: Vec::new(),
            repairs: Vec::new(),
            began,
            history: History::new(),
        }
    }

    pub(super) fn run_for(mut self, length: Duration) -> Tally {
        while self.now() < self.began + length {
            self.storm();
            self.calm();
        }
        assert!(
            self.oracle.tally.has("screen checked"),
            "it never got as far as a page"
        );
        self.count_timeouts();
        std::mem::take(&mut self.oracle.tally)
    }

    fn now(&self) -> Instant {
        self.world.rig.now()
    }

    fn storm(&mut self) {
        let end = self.now() + self.dice.time(10.0, 120.0);
        let pace = self.dice.pick(&[0.02, 0.2, 0.6, 2.0, 8.0]);
        let has_keys = self.setup.spec.has_keypad() && self.dice.chance(60);
        self.operator.knows_pin = self.dice.chance(70);
        let mut next_fault = self.now();
        let mut next_key = if has_keys { self.now() } else { end };
        while self.now() < end {
            self.pass_and_repair(next_fault.min(next_key).min(end));
            let now = self.now();
            if now >= next_fault {
                let trouble = Trouble::any(self.setup.spec, self.oracle.plan(), &mut self.dice);
                self.begin(trouble);
                next_fault = now + self.dice.time(pace, 50.0 * pace);
            }
            if now >= next_key && now < end {
                let screen = ScreenText::of(&self.world.module());
                self.press_key(&screen);
                let longest_pause = if self.operator.is_typing() { 0.4 } else { 2.0 };
                next_key = now + self.dice.time(0.04, longest_pause);
                // An open question and a countdown are where a fault can do most harm.
                let is_at_stake = screen.question().is_some() || screen.shows_countdown();
                if is_at_stake && self.dice.chance(8) {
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
        self.repair_everything();
        let time = self.dice.time(40.0, 150.0);
        self.quiet_time(time);

        // A fault that comes alone has tighter limits than one in a storm.
        if self.second_module.is_some() && self.oracle.is_watchdog_surely_armed(self.now()) {
            let trouble = Trouble::with_second_module(&mut self.dice);
            self.begin(trouble);
            self.quiet_time(Duration::from_secs(25));
            self.happen(Happening::SecondModule { plugged: false });
        } else if self.dice.chance(40) {
            let trouble = Trouble::of_link(&mut self.dice);
            let lasts = trouble.lasts;
            self.begin(trouble);
            if self.dice.chance(50) {
                self.happen(Happening::Daemon(DaemonState::Dead));
                self.happen(Happening::Daemon(DaemonState::Running));
            }
            self.quiet_time(lasts + Duration::from_secs(15));
        }
    }

    /// Nothing new goes wrong but a sensor or a fan now and then.
    fn quiet_time(&mut self, time: Duration) {
        let end = self.now() + time;
        while self.now() < end {
            self.pass_and_repair(end.min(self.now() + Duration::from_secs(7)));
            // A reset or an exit that was under way may have ended the daemon.
            self.happen(Happening::Daemon(DaemonState::Running));
            if self.dice.chance(12) {
                let trouble = Trouble::of_sensor(&mut self.dice);
                self.begin(trouble);
            }
        }
    }

    fn press_key(&mut self, screen: &ScreenText) {
        let blind_chance = if self.oracle.is_cut_off() { 20 } else { 1 };
        if !self.operator.is_typing() && self.dice.chance(blind_chance) {
            self.operator.type_blind();
            self.oracle.tally.count("typed blind");
        }
        let key = self.operator.next_key(screen, &mut self.dice);
        if self.dice.chance(90) {
            self.happen(Happening::Control(Control::Tap(key)));
        } else {
            // Short of the 4 s after which the firmware acts on Enter and Exit by itself.
            let time = self.dice.time(0.05, 3.0);
            self.begin(Trouble::of_module(
                time,
                Control::Press(key),
                Control::Release(key),
            ));
        }
    }

    fn begin(&mut self, trouble: Trouble) {
        for happening in trouble.start {
            self.happen(happening);
        }
        let due = self.now() + trouble.lasts;
        for happening in trouble.repairs {
            self.repairs.push(Repair { due, happening });
        }
    }

    fn repair_everything(&mut self) {
        for repair in std::mem::take(&mut self.repairs) {
            self.happen(repair.happening);
        }
    }

    /// Lets time pass until then, or until a repair is due, and makes the repairs that are.
    fn pass_and_repair(&mut self, until: Instant) {
        let due_times = self.repairs.iter().map(|repair| repair.due);
        self.pass(due_times.fold(until, Instant::min));
        let now = self.now();
        while let Some(index) = self.repairs.iter().position(|repair| repair.due <= now) {
            let repair = self.repairs.remove(index);
            self.happen(repair.happening);
        }
    }

    fn happen(&mut self, happening: Happening) {
        let screen = ScreenText::of(&self.world.module());
        if !self.carry_out(happening) {
            return;
        }
        let now = self.now();
        self.oracle.note(happening, &screen, now);
        if !matches!(happening, Happening::Control(Control::Release(_))) {
            self.history
                .record(now - self.began, &format!("{happening:?}"));
        }
    }

    /// Returns false for what cannot happen to this module, or to the daemon as it is now.
    fn carry_out(&mut self, happening: Happening) -> bool {
        let now = self.world.now();
        let is_running = self.daemon == DaemonState::Running;
        match happening {
            // A bus has no queue that could block. Detaching its module is `Unplug`.
            Happening::Control(Control::Drain(_)) if self.setup.bus != Bus::Serial => return false,
            Happening::Control(control) => return self.world.rig.bench.apply(control).is_ok(),
            Happening::Daemon(next) => return self.change_daemon(next),
            Happening::Source(state) => self.source = state,
            Happening::Reload(plan) if is_running => self.world.reload(&plan.toml()),
            Happening::Reload(_) => return self.daemon == DaemonState::Dead,
            Happening::RefusedSave if is_running => {
                self.world.core.config_refused(Some("line 1".into()), now);
            }
            Happening::Notify if is_running => {
                let id = Some("md0".into());
                let posted =
                    self.world
                        .core
                        .notify(id, Level::Critical, "degraded".into(), None, now);
                posted.unwrap();
            }
            Happening::RefusedSave | Happening::Notify => return false,
            Happening::SecondModule { plugged } => {
                let unplug = Control::Unplug { keep_power: false };
                let control = if plugged { Control::Replug } else { unplug };
                self.second_module.as_ref().unwrap().apply(control).unwrap();
            }
            Happening::SwapTtys => self.world.rig.bench.swap_ttys(),
        }
        self.core_due = now.instant;
        true
    }

    /// Returns whether the daemon could go from its present state to that one.
    fn change_daemon(&mut self, next: DaemonState) -> bool {
        use DaemonState::{Dead, Exiting, Hung, Running, Suspended};
        match (self.daemon, next) {
            (Running, Hung) => self.oracle.tally.count("hang"),
            (Running, Suspended) => self.oracle.tally.count("suspension"),
            (Running, Exiting) => {
                self.step_core();
                let last = self.world.core.goodbye_state(self.world.now());
                self.world.rig.begin_finishing(last, Duration::from_secs(5));
            }
            (Running | Hung | Suspended, Dead) => self.oracle.tally.count("crash"),
            (Exiting, Dead) | (Hung, Running) => {}
            (Suspended, Running) => self.world.rig.bench.inject(&self.unread),
            (Dead, Running) => self.start_daemon(),
            _ => return false,
        }
        self.unread.clear();
        self.daemon = next;
        self.core_due = self.now();
        true
    }

    fn start_daemon(&mut self) {
        self.count_timeouts();
        self.world.store_notices();
        let had_message = self.world.alert("md0").is_some();
        self.world.restart(&self.oracle.plan().toml());
        assert_eq!(
            self.world.alert("md0").is_some(),
            had_message,
            "a restart changed the messages"
        );
        self.oracle.tally.add("message kept", had_message.into());
        self.oracle.note_new_daemon(self.now());
    }

    fn count_timeouts(&mut self) {
        self.oracle
            .tally
            .add("time-out", self.world.rig.counters().timeouts);
    }

    /// Lets time pass, and checks the rules after each thing that happens.
    fn pass(&mut self, until: Instant) {
        let mut steps_without_time = 0;
        loop {
            let before = self.now();
            let core_has_work = before >= self.core_due || !self.world.rig.events.is_empty();
            if self.daemon == DaemonState::Running && core_has_work {
                self.step_core();
            }
            if before >= until {
                return;
            }
            // With nothing else awake, the rules are still checked twice a second.
            let limit = until.min(before + Duration::from_millis(500));
            match self.daemon {
                DaemonState::Running => self.world.rig.tick(until.min(self.core_due)),
                DaemonState::Hung | DaemonState::Exiting => self.world.rig.tick(limit),
                DaemonState::Suspended | DaemonState::Dead => {
                    self.buffer_input();
                    self.world.rig.bench.advance(limit);
                    self.buffer_input();
                }
            }
            steps_without_time = if self.now() == before {
                steps_without_time + 1
            } else {
                0
            };
            assert!(steps_without_time < 1000, "time stands still");
            self.check();
        }
    }

    fn buffer_input(&mut self) {
        self.unread.extend(self.world.rig.bench.drop_input());
        self.unread.truncate(TTY_BUFFER);
    }

    fn step_core(&mut self) {
        let now = self.now();
        for event in &self.world.rig.events {
            self.oracle.note_link_event(event);
        }
        self.collect(now);
        self.core_due = self.world.settle();
        self.history.record_log(now - self.began);
        for task in std::mem::take(&mut self.world.tasks) {
            self.oracle.check_task(&task, now);
            if task.job.is_some() {
                let end = End::Exited(self.dice.pick(&[0, 1]));
                self.world.end_task(&task, end, "");
                self.core_due = now;
            }
        }
    }

    /// Stands in for the collector.
    fn collect(&mut self, now: Instant) {
        if let Some(name) = self.oracle.new_host_name(now, &mut self.dice) {
            let usage = self.dice.below(101);
            self.world
                .host(&format!("host.name={name}; cpu.usage={usage}"));
        }
        let number = |number| Value::Number(number, Unit::Plain);
        let value = match self.source {
            SourceState::Reads(celsius) => number(celsius),
            SourceState::Wrong(text) => text.parse().map_or_else(|_| Value::text(text), number),
            SourceState::Frozen => return,
        };
        let readings = &mut self.world.core.readings;
        readings.set(self.source_metric.clone(), value, now + SOURCE_GOOD_FOR);
    }

    fn check(&mut self) {
        let now = self.now();
        self.history.record_log(now - self.began);
        let host_went_down = self.oracle.check(&self.world, now);
        if let Some(second) = &self.second_module {
            self.oracle.check_second_module(&second.module());
        }
        if self.daemon == DaemonState::Exiting
            && let Some(result) = self.world.rig.finished()
        {
            self.oracle
                .check_exit(result.map_err(|why| why.to_string()), &self.world.module());
            self.happen(Happening::Daemon(DaemonState::Dead));
        }
        if host_went_down {
            self.happen(Happening::Daemon(DaemonState::Dead));
            self.happen(Happening::Control(Control::Host(true)));
            self.repairs.push(Repair {
                due: now + Duration::from_secs(5),
                happening: Happening::Daemon(DaemonState::Running),
            });
        }
        // Line faults have rewritten a CFA634's stored settings, perhaps its baud rate, or have shifted its whole
        // display. Only a person can repair that.
        let is_write_only = self.setup.spec.dialect == Dialect::ControlCodes;
        let is_spoilt = |module: &Module| module.counters().flash_writes > 0 || module.is_shifted();
        if is_write_only && is_spoilt(&self.world.module()) {
            self.world.rig.bench.swap(self.setup.clone());
            self.oracle.note_replaced_module(now);
        }
    }
}

impl Drop for Run {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            return;
        }
        // Other seeds may be failing in other threads.
        let _stdout = std::io::stdout().lock();
        println!("{}", self.history.text());
        let at = self.now() - self.began;
        let Setup {
            spec,
            bus,
            quirks,
            oddities,
            ..
        } = &self.setup;
        println!("seed {}, at {at:.3?}, {:?}", self.seed, self.daemon);
        println!("{} on {bus:?}, {quirks:?}, {oddities:?}", spec.label);
        println!("{:?}", self.oracle.plan());
        println!("alerts: {:?}", self.world.alert_ids());
        println!("{}", self.world.module().rows().join("\n"));
    }
}
