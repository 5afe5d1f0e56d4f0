//! One module as a pure state machine: bytes, bus transactions, controls and the time go in; packets come out.
//!
//! This file holds its state, its timers and its life cycle. The other files each add one part of the
//! firmware to `Module`. It knows no cable: pacing and faults are in `wire`.

mod atx;
mod commands;
mod controls;
mod cooling;
mod gpio;
mod i2c;
mod inspect;
mod keypad;
mod lcd;
mod one_wire;
mod ports;
mod read_back;
mod sensors;
mod settings;
#[cfg(test)]
mod spi;
mod stream;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use self::cooling::Cooling;
#[cfg(test)]
pub(crate) use self::i2c::Nak;
pub(crate) use self::inspect::ProbeState;
use self::one_wire::OneWire;
pub(crate) use self::ports::Sent;
use self::settings::Settings;
use super::oddity::Oddity;
use super::record::{Counters, Event, RecordedEvent};
use super::setup::Setup;
use crate::protocol::command::Code;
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
    Booting {
        /// Whether the command that asked for the reboot is acknowledged when it is over.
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
    /// The end of a boot or of a pulse.
    Phase,
    Reply,
    Failsafe,
    Watchdog,
    KeyHeld,
    Probe,
    Fan,
    /// The next byte of a stream of control codes.
    Input,
    Splash,
}

impl Timer {
    const ALL: [Self; 9] = [
        Self::Phase,
        Self::Reply,
        Self::Failsafe,
        Self::Watchdog,
        Self::KeyHeld,
        Self::Probe,
        Self::Fan,
        Self::Input,
        Self::Splash,
    ];
}

/// The state that a reboot clears and that no boot state can hold.
#[derive(Debug, Default)]
struct Session {
    timers: [Option<Instant>; Timer::ALL.len()],
    /// Received, and not yet a packet or not yet carried out.
    input: VecDeque<u8>,
    /// The answer to the command that is being carried out.
    reply: Option<Packet>,
    /// When each command of the last second came. Kept only for `Oddity::LosesPacketsUnderLoad`.
    recent_commands: VecDeque<Instant>,
    fan_reports: FanSet,
    probe_reports: u32,
    readings: [Option<Temperature>; MAX_PROBES as usize],
    failsafe: Option<Failsafe>,
    watchdog_seconds: u8,
    /// Since the last poll.
    pressed: KeySet,
    /// Since the last poll.
    released: KeySet,
    key_ready_flag: bool,
    parser: stream::Parser,
    #[cfg(test)]
    spi: spi::SpiReceiver,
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
    lines: [gpio::Line; gpio::PINS],
    one_wire: OneWire,
    cooling: Cooling,
    output: VecDeque<Sent>,
    counters: Counters,
    events: VecDeque<RecordedEvent>,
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
        for probe in &module.setup.probes {
            module.one_wire.attach(probe.id, probe.celsius);
        }
        module.load_boot_state();
        module.finish_boot();
        module
    }

    /// When `advance` next has something to do.
    pub(crate) fn next_deadline(&self) -> Option<Instant> {
        self.session.timers.iter().flatten().min().copied()
    }

    /// Runs the module's own timers up to `now`. Every method that takes a time does this first.
    pub(crate) fn advance(&mut self, now: Instant) {
        while let Some(due) = self.next_deadline()
            && due <= now
        {
            self.now = self.now.max(due);
            for timer in Timer::ALL {
                if self.timer(timer).is_some_and(|at| at <= due) {
                    self.stop_timer(timer);
                    self.handle_timer(timer);
                }
            }
        }
        self.now = self.now.max(now);
    }

    fn handle_timer(&mut self, timer: Timer) {
        match timer {
            Timer::Phase if matches!(self.phase, Phase::Booting { .. }) => self.finish_boot(),
            Timer::Phase => self.reboot(),
            Timer::Reply => self.finish_command(),
            Timer::Failsafe => self.trip_failsafe(),
            Timer::Watchdog => self.handle_watchdog_timeout(),
            Timer::KeyHeld => self.handle_long_press(),
            Timer::Probe => self.read_probe(),
            Timer::Fan => self.measure_fan(),
            Timer::Input => self.process_input(self.now),
            Timer::Splash => self.end_splash(),
        }
    }

    fn timer(&self, timer: Timer) -> Option<Instant> {
        self.session.timers[timer as usize]
    }

    fn set_timer(&mut self, timer: Timer, due: Option<Instant>) {
        self.session.timers[timer as usize] = due;
    }

    fn start_timer(&mut self, timer: Timer, length: Duration) {
        self.set_timer(timer, Some(self.now + length));
    }

    fn stop_timer(&mut self, timer: Timer) {
        self.set_timer(timer, None);
    }

    pub(crate) fn has(&self, oddity: Oddity) -> bool {
        self.setup.has(oddity)
    }

    fn record(&mut self, event: Event) {
        self.counters.count(event);
        if self.events.len() == EVENTS_KEPT {
            self.events.pop_front();
        }
        self.events.push_back(RecordedEvent {
            at: self.now,
            event,
        });
    }

    /// Forgets everything that was not stored.
    fn load_boot_state(&mut self) {
        self.session = Session::default();
        self.settings = self.boot_state.clone();
        self.cooling.update(self.settings.fan_power, self.now);
        if self.setup.spec.dialect == Dialect::ControlCodes {
            self.show_splash();
        }
    }

    fn reboot(&mut self) {
        self.load_boot_state();
        self.record(Event::Rebooted);
        self.phase = Phase::Booting { acknowledge: false };
        self.start_timer(Timer::Phase, self.boot_time());
    }

    fn boot_time(&self) -> Duration {
        if let Some(time) = self.setup.boot_time {
            return time;
        }
        if !self.setup.spec.has_fans() {
            return BOOT_STEP;
        }
        // Fans are started one after another, whether or not their headers are in use.
        let powers = self.settings.fan_power.iter();
        let powered = powers.filter(|&&power| power != Percent::ZERO).count();
        BOOT_STEP * powered.max(1) as u32
    }

    fn finish_boot(&mut self) {
        let acknowledge = self.phase == Phase::Booting { acknowledge: true };
        self.phase = Phase::Running;
        self.booted = self.now;
        self.one_wire.found.clear();
        if self.setup.spec.has_probes() && self.has_factory_mode(gpio::ONE_WIRE) {
            self.one_wire.search();
        }
        self.session.readings.fill(Some(Temperature::POWER_ON));
        self.schedule_sensors();
        self.sample_pins();
        for line in &mut self.lines {
            line.clear_edges();
        }
        if acknowledge {
            self.send(Kind::Reply, Code::Power as u8, &[]);
        }
    }
}
