//! Picks the next fault: on the line, in the module, in a sensor or fan, in the config, or in the daemon.

use std::time::Duration;

use super::dice::Dice;
use super::happening::{DaemonState, Happening, SourceState};
use super::modules::probe_reading;
use super::plan::{HOT, Plan};
use crate::emulator::{Control, Fault, Oddity};
use crate::protocol::model::Spec;
use crate::protocol::units::{FANS, RomId};

/// Temperatures that call for no alert, in °C.
const COOL: [i8; 5] = [-10, 20, 25, 33, 45];

pub(super) struct Trouble {
    pub start: Vec<Happening>,
    /// What ends it, if anything has to.
    pub repairs: Vec<Happening>,
    pub lasts: Duration,
}

impl Trouble {
    fn once(happening: Happening) -> Self {
        Self {
            start: vec![happening],
            repairs: Vec::new(),
            lasts: Duration::ZERO,
        }
    }

    fn lasting(lasts: Duration, start: Happening, repair: Happening) -> Self {
        Self {
            start: vec![start],
            repairs: vec![repair],
            lasts,
        }
    }

    pub(super) fn of_module(lasts: Duration, start: Control, repair: Control) -> Self {
        Self::lasting(lasts, Happening::Control(start), Happening::Control(repair))
    }

    pub(super) fn any(spec: &Spec, plan: &Plan, dice: &mut Dice) -> Self {
        let lasts = dice.time(0.05, 100.0);
        match dice.below(44) {
            0..12 => {
                let fault = dice.pick(&Fault::ALL);
                let rate = dice.pick(&[0.01, 0.1, 0.1, 0.3, 1.0]);
                let lasts = lasts.max(Duration::from_secs(3));
                Self::of_module(lasts, Control::Rate(fault, rate), Control::Rate(fault, 0.0))
            }
            12..16 => Self::once(Happening::Control(Control::Reboot)),
            16..20 => Self::unplugged(lasts, dice),
            20..22 => Self::of_module(lasts, Control::Drain(false), Control::Drain(true)),
            22 => Self::slow_line(lasts, dice),
            23 => Self::restarts_on_text(lasts),
            24..30 => Self::of_sensor(dice),
            30..36 => Self::once(Happening::Reload(Plan::random(spec, plan.failsafe, dice))),
            36 => Self::once(Happening::RefusedSave),
            37 => Self::once(Happening::Notify),
            _ => {
                let state = dice.pick(&[
                    DaemonState::Hung,
                    DaemonState::Suspended,
                    DaemonState::Dead,
                    DaemonState::Exiting,
                ]);
                Self::lasting(
                    lasts,
                    Happening::Daemon(state),
                    Happening::Daemon(DaemonState::Running),
                )
            }
        }
    }

    /// One fault of the link that lasts for so long that it must be coped with or reported.
    pub(super) fn of_link(dice: &mut Dice) -> Self {
        let lasts = dice.time(50.0, 100.0);
        match dice.below(4) {
            0 => Self::unplugged(dice.time(16.0, 40.0), dice),
            1 => Self::restarts_on_text(lasts),
            _ => Self::slow_line(lasts, dice),
        }
    }

    /// The module is replugged and comes back as the tty of a second one, perhaps to a daemon that has restarted.
    pub(super) fn with_second_module(dice: &mut Dice) -> Self {
        let mut trouble = Self::of_module(
            dice.time(1.0, 10.0),
            Control::Unplug { keep_power: true },
            Control::Replug,
        );
        trouble
            .start
            .insert(0, Happening::SecondModule { plugged: true });
        if dice.chance(50) {
            trouble.start.push(Happening::Daemon(DaemonState::Dead));
            trouble.start.push(Happening::Daemon(DaemonState::Running));
        }
        if dice.chance(50) {
            trouble.repairs.insert(0, Happening::SwapTtys);
        }
        trouble
    }

    fn unplugged(lasts: Duration, dice: &mut Dice) -> Self {
        let keep_power = dice.chance(50);
        Self::of_module(lasts, Control::Unplug { keep_power }, Control::Replug)
    }

    fn slow_line(lasts: Duration, dice: &mut Dice) -> Self {
        let round_trip = Duration::from_millis(dice.pick(&[100, 300]));
        Self::of_module(
            lasts,
            Control::RoundTrip(round_trip),
            Control::RoundTrip(Duration::ZERO),
        )
    }

    fn restarts_on_text(lasts: Duration) -> Self {
        let switch = |on| Control::Oddity(Oddity::RestartsOnText, on);
        Self::of_module(lasts, switch(true), switch(false))
    }

    /// A probe, the source or a fan goes wrong, or something gets hot.
    pub(super) fn of_sensor(dice: &mut Dice) -> Self {
        let lasts = dice.time(2.0, 90.0);
        let number = 1 + dice.below(3) as u8;
        let cool = dice.pick(&COOL);
        let (id, degrees) = probe_reading(number, cool);
        let repair_probe = Control::Probe(id, degrees);
        let source_fault = |state| {
            let repair = SourceState::Reads(cool.into());
            Self::lasting(lasts, Happening::Source(state), Happening::Source(repair))
        };
        let fan = dice.below(FANS);
        let fan_fault = |control| Self::of_module(lasts, control, Control::Stall(fan, false));
        match dice.below(12) {
            0 | 1 => Self::of_module(lasts, Control::FailProbe(id), repair_probe),
            2 => Self::of_module(lasts, Control::RemoveProbe(id), repair_probe),
            3 | 4 => {
                let (_, hot) = probe_reading(number, HOT + 5);
                Self::of_module(lasts, Control::Probe(id, hot), repair_probe)
            }
            5 => Self::shifted_probes(lasts, dice),
            6 => source_fault(SourceState::Wrong(dice.pick(&["-127", "-273", "error"]))),
            7 => source_fault(SourceState::Frozen),
            8 => source_fault(SourceState::Reads((HOT + 5).into())),
            9 => fan_fault(Control::Stall(fan, true)),
            10 => fan_fault(Control::FanSpeed(fan, Some(150))),
            _ => fan_fault(Control::FanUnmeasurable(fan)),
        }
    }

    /// Adds a 1-Wire device that takes the first index at the module's next start. One of them is no thermometer.
    fn shifted_probes(lasts: Duration, dice: &mut Dice) -> Self {
        let other_device = (RomId([0x08, 0, 0, 0, 0, 0, 0, 0]), 0.0);
        let (id, degrees) = dice.pick(&[probe_reading(4, 5), other_device]);
        let mut trouble =
            Self::of_module(lasts, Control::Probe(id, degrees), Control::RemoveProbe(id));
        if dice.chance(50) {
            trouble.start.push(Happening::Control(Control::Reboot));
        }
        trouble
    }
}
