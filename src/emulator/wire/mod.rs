//! A serial cable with a module at its far end, in virtual time: it paces bytes and, if asked, mistreats them.
//!
//! A packet is handed over whole when its last byte is due, as USB bridges do. Nothing is ever reordered.
//! A CFA634 has no packets, so there each byte stands for one.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::control::Control;
use super::module::{Module, Sent, byte_time, misread};
use super::setup::Setup;
use crate::protocol::model::Dialect;
use crate::protocol::packet::{FRAMING, Kind, MAX_DATA, Packet};

/// The time within which a module answers, and after which a host may give up and send again.
const ANSWER_TIME: Duration = Duration::from_millis(250);
/// How long the start of a packet waits for its end before it is passed on as it is.
const GATHER_TIME: Duration = Duration::from_millis(20);
/// A delay at a rate lasts up to this long: sometimes within the host's time-out, and sometimes not.
const LONGEST_DELAY: Duration = Duration::from_millis(600);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fault {
    Loss,
    /// One bit is flipped.
    Damage,
    Duplicate,
    /// The packet is held up, and with it all behind it.
    Delay,
    /// Up to eight random bytes come first.
    Noise,
}

impl Fault {
    pub(crate) const ALL: [Self; 5] = [
        Self::Loss,
        Self::Damage,
        Self::Duplicate,
        Self::Delay,
        Self::Noise,
    ];
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Direction {
    ToModule,
    ToHost,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PortError {
    Unplugged,
    /// The port has stopped draining.
    Full,
}

#[derive(Debug)]
struct Parcel {
    due: Instant,
    baud: u32,
    bytes: Vec<u8>,
    /// Whether it ends the host's wait.
    answers: bool,
}

/// One direction of the cable.
#[derive(Debug)]
struct Lane {
    parcels: VecDeque<Parcel>,
    /// When the last byte put on it has been clocked out.
    free: Instant,
    script: VecDeque<Option<Fault>>,
}

/// SplitMix64: a seed has to give the same faults in every build, which a library's generator does not promise.
#[derive(Debug)]
struct Dice(u64);

impl Dice {
    fn roll(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ mixed >> 31
    }

    /// From 0 up to, but never, 1.
    fn fraction(&mut self) -> f64 {
        (self.roll() >> 11) as f64 / (1u64 << 53) as f64
    }
}

#[derive(Debug)]
pub(crate) struct Wire {
    module: Module,
    host_baud: u32,
    plugged: bool,
    draining: bool,
    lanes: [Lane; 2],
    /// The start of a packet that the host is writing in pieces.
    gathered: Vec<u8>,
    /// When the host wrote a command that has not been answered yet.
    asked: Option<Instant>,
    received: Vec<u8>,
    rates: [f64; 5],
    dice: Dice,
}

impl Wire {
    /// Plugged in and faultless, with the host's port at the module's baud rate.
    pub(crate) fn new(setup: Setup, seed: u64, now: Instant) -> Self {
        Self {
            host_baud: setup.baud,
            module: Module::new(setup, now),
            plugged: true,
            draining: true,
            lanes: std::array::from_fn(|_| Lane {
                parcels: VecDeque::new(),
                free: now,
                script: VecDeque::new(),
            }),
            gathered: Vec::new(),
            asked: None,
            received: Vec::new(),
            rates: [0.0; 5],
            dice: Dice(seed),
        }
    }

    pub(crate) fn module(&self) -> &Module {
        &self.module
    }

    pub(crate) fn is_plugged(&self) -> bool {
        self.plugged
    }

    pub(crate) fn is_draining(&self) -> bool {
        self.draining
    }

    /// When all that the host has written will have left its port.
    pub(crate) fn drained_at(&self) -> Instant {
        self.lanes[Direction::ToModule as usize].free
    }

    pub(crate) fn set_host_baud(&mut self, baud: u32) {
        if baud != self.host_baud {
            self.pass_on();
            (self.host_baud, self.asked) = (baud, None);
        }
    }

    /// Decides the fate of the next packets in one direction, whatever the rates. `None` lets one through,
    /// and a delay is the longest.
    #[cfg(test)]
    pub(crate) fn script(
        &mut self,
        direction: Direction,
        fates: impl IntoIterator<Item = Option<Fault>>,
    ) {
        self.lanes[direction as usize].script.extend(fates);
    }

    pub(crate) fn apply(&mut self, control: Control, now: Instant) -> Result<(), String> {
        self.advance(now);
        match control {
            Control::Rate(fault, rate) => self.rates[fault as usize] = rate,
            Control::Drain(draining) => self.draining = draining,
            _ => self.module.apply(control, now)?,
        }
        match control {
            Control::Replug => self.plugged = true,
            Control::Unplug { .. } => {
                (self.plugged, self.draining, self.asked) = (false, true, None);
                self.gathered.clear();
                self.received.clear();
                for lane in &mut self.lanes {
                    lane.parcels.clear();
                    lane.free = now;
                }
            }
            _ => {}
        }
        self.collect();
        Ok(())
    }

    /// The host writes to its port.
    pub(crate) fn write(&mut self, bytes: &[u8], now: Instant) -> Result<(), PortError> {
        self.advance(now);
        if !self.plugged {
            return Err(PortError::Unplugged);
        }
        if !self.draining {
            return Err(PortError::Full);
        }
        // Leftover noise must not take a whole packet for its own tail.
        if !self.gathered.is_empty() && Packet::at_start(bytes).is_some() {
            self.pass_on();
        }
        let (packets, byte_time) = (
            self.module.spec().dialect != Dialect::ControlCodes,
            byte_time(self.host_baud),
        );
        for &byte in bytes {
            let lane = &mut self.lanes[Direction::ToModule as usize];
            lane.free = lane.free.max(now) + byte_time;
            self.gathered.push(byte);
            let length = self.gathered.get(1).map(|&length| usize::from(length));
            if !packets
                || length.is_some_and(|length| {
                    length > MAX_DATA || self.gathered.len() == length + FRAMING
                })
            {
                self.check_turn(now);
                self.pass_on();
            }
        }
        Ok(())
    }

    /// What has reached the host's port since it last read.
    pub(crate) fn read(&mut self, now: Instant) -> Result<Vec<u8>, PortError> {
        self.advance(now);
        if self.plugged {
            Ok(std::mem::take(&mut self.received))
        } else {
            Err(PortError::Unplugged)
        }
    }

    /// When something next happens on the cable or in the module.
    pub(crate) fn next_deadline(&self) -> Option<Instant> {
        let [out, back] = self
            .lanes
            .each_ref()
            .map(|lane| lane.parcels.front().map(|parcel| parcel.due));
        [
            out,
            back,
            self.gather_deadline(),
            self.module.next_deadline(),
        ]
        .into_iter()
        .flatten()
        .min()
    }

    pub(crate) fn advance(&mut self, now: Instant) {
        while let Some(due) = self.next_deadline().filter(|&due| due <= now) {
            self.module.advance(due);
            if self.gather_deadline() == Some(due) {
                self.pass_on();
            }
            if let Some(parcel) = self.arrival(Direction::ToModule, due) {
                self.module.receive(&parcel.bytes, parcel.baud, due);
            }
            if let Some(parcel) = self.arrival(Direction::ToHost, due) {
                self.received
                    .extend(misread(&parcel.bytes, parcel.baud, self.host_baud));
                self.asked = self.asked.filter(|_| !parcel.answers);
            }
            self.collect();
        }
        self.module.advance(now);
    }

    fn gather_deadline(&self) -> Option<Instant> {
        (!self.gathered.is_empty()).then(|| self.drained_at() + GATHER_TIME)
    }

    fn arrival(&mut self, direction: Direction, now: Instant) -> Option<Parcel> {
        self.lanes[direction as usize]
            .parcels
            .pop_front_if(|parcel| parcel.due <= now)
    }

    /// Counts a command that does not wait for the answer to the one before.
    fn check_turn(&mut self, now: Instant) {
        let heard = self.module.is_listening() && self.host_baud == self.module.baud();
        if heard
            && Packet::at_start(&self.gathered).is_some()
            && self
                .asked
                .replace(now)
                .is_some_and(|asked| now < asked + ANSWER_TIME)
        {
            self.module.count_overlap();
        }
    }

    fn pass_on(&mut self) {
        if !self.gathered.is_empty() {
            let bytes = std::mem::take(&mut self.gathered);
            self.post(
                Direction::ToModule,
                Parcel {
                    due: self.drained_at(),
                    baud: self.host_baud,
                    bytes,
                    answers: false,
                },
            );
        }
    }

    /// Puts what the module has sent on the cable.
    fn collect(&mut self) {
        while let Some(Sent { at, baud, packet }) = self.module.next_sent() {
            if self.plugged {
                let (lane, bytes) = (
                    &mut self.lanes[Direction::ToHost as usize],
                    packet.wire().to_vec(),
                );
                lane.free = lane.free.max(at) + byte_time(baud) * bytes.len() as u32;
                let parcel = Parcel {
                    due: lane.free,
                    baud,
                    bytes,
                    answers: packet.kind() != Kind::Report,
                };
                self.post(Direction::ToHost, parcel);
            }
        }
    }

    fn post(&mut self, direction: Direction, mut parcel: Parcel) {
        let (lane, dice) = (&mut self.lanes[direction as usize], &mut self.dice);
        let scripted = lane.script.pop_front();
        let [lost, damaged, duplicated, delayed, noisy] = Fault::ALL.map(|fault| {
            let rate = self.rates[fault as usize];
            scripted.map_or_else(
                || rate > 0.0 && dice.fraction() < rate,
                |fate| fate == Some(fault),
            )
        });
        if lost {
            return;
        }
        if damaged {
            let bit = dice.roll() as usize % (parcel.bytes.len() * 8);
            parcel.bytes[bit / 8] ^= 1 << (bit % 8);
        }
        if duplicated {
            parcel.bytes.extend_from_within(..);
        }
        if noisy {
            let count = 1 + dice.roll() as usize % 8;
            parcel
                .bytes
                .splice(..0, dice.roll().to_le_bytes().into_iter().take(count));
        }
        if delayed {
            parcel.due += LONGEST_DELAY.mul_f64(if scripted.is_some() {
                1.0
            } else {
                dice.fraction()
            });
        }
        parcel.due = lane
            .parcels
            .back()
            .map_or(parcel.due, |ahead| ahead.due.max(parcel.due));
        lane.parcels.push_back(parcel);
    }
}

#[cfg(test)]
mod tests;
