//! One module as a pure state machine: bytes, bus transactions, controls and the time go in; packets come out.
//!
//! This file holds its state, its timers and its life cycle. It knows no cable: pacing and faults are in `wire`.

#[cfg(test)]
mod buses;
mod commands;
mod cooling;
mod gpio;
mod host;
mod inspect;
mod lcd;
mod one_wire;
mod ports;
mod sensors;
mod settings;
mod stream;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::time::{Duration, Instant};

#[cfg(test)]
pub(crate) use self::buses::Nak;
use self::cooling::Cooling;
use self::one_wire::OneWire;
pub(crate) use self::one_wire::probe_id;
pub(crate) use self::ports::{Sent, byte_time, misread};
use self::settings::Settings;
use super::control::Control;
use super::record::{Counters, Event};
use super::setup::Setup;
use crate::protocol::keys::KeySet;
use crate::protocol::model::Dialect;
use crate::protocol::packet::{Kind, Packet};
use crate::protocol::units::{FanSet, MAX_PROBES, Percent, Temperature};

/// How many events are remembered. `Counters` has the totals.
const EVENTS_KEPT: usize = 32;
/// The time to boot, and the pause between starting one fan and the next.
const BOOT_STEP: Duration = Duration::from_millis(500);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    Off,
    /// Some models acknowledge a reboot when it is over.
    Booting {
        acknowledge: bool,
    },
    Running,
    /// Pulling one of the host's lines, after which the module reboots.
    Pulsing {
        since: Instant,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Timer {
    Phase,
    Reply,
    Failsafe,
    Watchdog,
    KeyHeld,
    Probe,
    Fan,
    Input,
    Splash,
}

impl Timer {
    const ALL: [Self; 9] = {
        use Timer::*;
        [
            Phase, Reply, Failsafe, Watchdog, KeyHeld, Probe, Fan, Input, Splash,
        ]
    };
}

/// What a reboot forgets and no boot state can hold.
#[derive(Debug, Default)]
struct Session {
    timers: [Option<Instant>; Timer::ALL.len()],
    /// Received, and not yet a packet or not yet carried out.
    input: VecDeque<u8>,
    /// The answer to the command that is being carried out.
    reply: Option<Packet>,
    fan_reports: FanSet,
    probe_reports: u32,
    readings: [Option<Temperature>; MAX_PROBES as usize],
    failsafe: Option<Failsafe>,
    watchdog_seconds: u8,
    pressed: KeySet,
    released: KeySet,
    key_ready_flag: bool,
    parser: stream::Parser,
}

#[derive(Clone, Copy, Debug)]
struct Failsafe {
    fans: FanSet,
    timeout: Duration,
    fed: Instant,
}

#[derive(Debug)]
pub(crate) struct Module {
    setup: Setup,
    now: Instant,
    booted: Instant,
    phase: Phase,
    settings: Settings,
    boot_state: Settings,
    user_flash: [u8; 16],
    session: Session,
    held: KeySet,
    host_on: bool,
    lines: [gpio::Line; 5],
    one_wire: OneWire,
    cooling: Cooling,
    output: VecDeque<Sent>,
    counters: Counters,
    events: VecDeque<(Instant, Event)>,
}

impl Module {
    /// A module that has just finished booting.
    pub(crate) fn new(setup: Setup, now: Instant) -> Self {
        let settings = Settings::new(&setup);
        let mut module = Self {
            now,
            booted: now,
            phase: Phase::Off,
            boot_state: settings.clone(),
            settings,
            user_flash: [0xff; 16],
            session: Session::default(),
            held: KeySet::NONE,
            host_on: true,
            lines: Default::default(),
            one_wire: OneWire::default(),
            cooling: Cooling::new(setup.fans, now),
            output: VecDeque::new(),
            counters: Counters::default(),
            events: VecDeque::new(),
            setup,
        };
        for &(id, degrees) in &module.setup.probes {
            module.one_wire.attach(id, degrees);
        }
        module.forget();
        module.finish_boot();
        module
    }

    /// When `advance` next has something to do.
    pub(crate) fn next_deadline(&self) -> Option<Instant> {
        self.session.timers.iter().flatten().min().copied()
    }

    /// Runs the module's own timers up to `now`. Every method that takes a time does this first.
    pub(crate) fn advance(&mut self, now: Instant) {
        while let Some(due) = self.next_deadline().filter(|&due| due <= now) {
            self.now = self.now.max(due);
            for timer in Timer::ALL {
                if self.session.timers[timer as usize]
                    .take_if(|at| *at <= due)
                    .is_some()
                {
                    self.fire(timer);
                }
            }
        }
        self.now = self.now.max(now);
    }

    fn fire(&mut self, timer: Timer) {
        match timer {
            Timer::Phase if matches!(self.phase, Phase::Booting { .. }) => self.finish_boot(),
            Timer::Phase => self.reboot(false),
            Timer::Reply => self.finish_command(),
            Timer::Failsafe => self.trip_failsafe(),
            Timer::Watchdog => self.watchdog_ran_out(),
            Timer::KeyHeld => self.key_was_held(),
            Timer::Probe => self.read_probe(),
            Timer::Fan => self.measure_fan(),
            Timer::Input => self.work_through_input(self.now),
            Timer::Splash => self.end_splash(),
        }
    }

    /// Does something to the module or its surroundings, or says why this module cannot have it done.
    pub(crate) fn apply(&mut self, control: Control, now: Instant) -> Result<(), String> {
        self.advance(now);
        let spec = self.setup.spec;
        let needs = |has: bool, what: &str| {
            has.then_some(())
                .ok_or_else(|| format!("the {} has no {what}", spec.label))
        };
        match control {
            Control::Tap(key) | Control::Press(key) | Control::Release(key) => {
                needs(spec.keypad, "keypad")?;
                self.move_key(key, !matches!(control, Control::Release(_)));
                self.move_key(key, matches!(control, Control::Press(_)));
            }
            Control::Reboot if self.phase == Phase::Off => {
                return Err("the module has no power: replug it".into());
            }
            Control::Reboot => {
                self.one_wire.lose_power();
                self.reboot(false);
            }
            Control::Probe(id, degrees) => {
                needs(spec.has_probes(), "1-Wire bus")?;
                if self.one_wire.device(id).is_none()
                    && self.one_wire.devices.len() >= MAX_PROBES.into()
                {
                    return Err(format!("a module takes at most {MAX_PROBES} probes"));
                }
                self.one_wire.attach(id, degrees);
            }
            Control::FailProbe(id) | Control::RemoveProbe(id) => {
                self.one_wire
                    .device(id)
                    .ok_or_else(|| format!("no probe {id} is attached"))?
                    .failing = true;
                self.one_wire
                    .devices
                    .retain(|device| control != Control::RemoveProbe(device.id));
            }
            Control::Stall(fan, stalled) => {
                let fan = self
                    .cooling
                    .stalled
                    .get_mut(fan)
                    .filter(|_| fan < self.cooling.fitted);
                *fan.ok_or("no fan is attached there")? = stalled;
            }
            Control::Heat(degrees) => self.cooling.heat = degrees,
            Control::Gpio(pin, level) => {
                let line = self
                    .lines
                    .get_mut(usize::from(pin))
                    .filter(|_| spec.has_atx());
                line.ok_or_else(|| format!("the {} has no GPIO {pin}", spec.label))?
                    .driven = level;
            }
            Control::Host(on) => self.sense_host(on),
            Control::Unplug { keep_power: false } => {
                self.one_wire.lose_power();
                self.forget();
                self.phase = Phase::Off;
            }
            Control::Replug if self.phase == Phase::Off => self.reboot(false),
            Control::Unplug { .. } | Control::Replug => {}
            Control::Rate(..) | Control::Drain(_) => return Err("that needs a wire".into()),
        }
        self.cooling.update(self.settings.fan_power, self.now);
        self.sample_pins();
        Ok(())
    }

    fn set_timer(&mut self, timer: Timer, due: Option<Instant>) {
        self.session.timers[timer as usize] = due;
    }

    fn record(&mut self, event: Event) {
        self.counters.count(event);
        if self.events.len() == EVENTS_KEPT {
            self.events.pop_front();
        }
        self.events.push_back((self.now, event));
    }

    fn forget(&mut self) {
        self.session = Session::default();
        self.settings = self.boot_state.clone();
        self.cooling.update(self.settings.fan_power, self.now);
        if self.setup.spec.dialect == Dialect::ControlCodes {
            self.show_splash();
        }
    }

    fn reboot(&mut self, acknowledge: bool) {
        self.forget();
        self.record(Event::Rebooted);
        self.phase = Phase::Booting { acknowledge };
        // Fans are started one after another, whether or not their headers are in use.
        let powered = self
            .settings
            .fan_power
            .iter()
            .filter(|&&power| power != Percent::ZERO)
            .count();
        let steps = if self.setup.spec.has_fans() {
            powered.max(1) as u32
        } else {
            1
        };
        self.set_timer(
            Timer::Phase,
            Some(self.now + self.setup.boot_time.unwrap_or(BOOT_STEP * steps)),
        );
    }

    fn finish_boot(&mut self) {
        let acknowledge = self.phase == Phase::Booting { acknowledge: true };
        (self.phase, self.booted) = (Phase::Running, self.now);
        self.one_wire
            .search(self.setup.spec.has_probes() && self.pin_serves(gpio::ONE_WIRE));
        self.session.readings.fill(Some(Temperature::POWER_ON));
        self.schedule_sensors();
        self.sample_pins();
        self.lines.iter_mut().for_each(|line| line.seen &= 1);
        if acknowledge {
            self.send(Packet::new(Kind::Reply, 5, &[]));
        }
    }
}
