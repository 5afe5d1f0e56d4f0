//! What goes into the pure part of the link, what comes out, and the one function that carries it to a port.

use std::io::{self, ErrorKind};
use std::time::{Duration, Instant};

use super::port::Port;
use super::state::{Counters, LinkEvent, Wanted};
use crate::protocol::command::PowerAction;
use crate::protocol::model::Spec;
use crate::protocol::packet::FRAMING;
use crate::protocol::units::FanSet;

/// What the link has been asked to do. It outlives any one connection.
#[derive(Debug, Default)]
pub(crate) struct Orders {
    pub wanted: Option<Wanted>,
    /// The module is being left: nothing may stay armed, slow or reporting.
    pub parking: bool,
    /// Not yet sent, and when it was asked for.
    pub power: Option<(PowerAction, Instant)>,
    pub debts: Debts,
}

impl Orders {
    pub(crate) fn wanted_for(&self, spec: &Spec) -> Option<&Wanted> {
        self.wanted
            .as_ref()
            .filter(|wanted| std::ptr::eq(wanted.spec, spec))
    }
}

/// What must be undone before a module is left. A pulled data cable undoes neither.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Debts {
    /// The watchdog may be running.
    pub watchdog: bool,
    /// Controlled, and not yet given back at full power.
    pub fans: FanSet,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Op {
    Write(Vec<u8>),
    /// Read an I²C module's reply buffer, which holds so much data at most.
    Fetch(usize),
    Baud(u32),
    DiscardOutput,
}

#[derive(Debug, Default)]
pub(crate) struct Effects {
    pub ops: Vec<Op>,
    pub events: Vec<LinkEvent>,
    pub counters: Counters,
}

/// What came of the operations on a port.
#[derive(Debug, Default)]
pub(crate) struct Performed {
    /// Empty if the module did not acknowledge the read.
    pub fetched: Option<Vec<u8>>,
    /// A write was not taken in full.
    pub blocked: bool,
}

impl Effects {
    /// An error means that the port is gone.
    pub(crate) fn perform(&mut self, port: &mut dyn Port) -> io::Result<Performed> {
        let mut performed = Performed::default();
        for op in self.ops.drain(..) {
            match op {
                Op::Write(bytes) => match port.write(&bytes) {
                    Ok(()) => self.counters.bytes_sent += bytes.len() as u64,
                    Err(error) if error.kind() == ErrorKind::WouldBlock => performed.blocked = true,
                    Err(error) => return Err(error),
                },
                Op::Fetch(data) => {
                    let mut buffer = vec![0; data + FRAMING];
                    let length = read(port, &mut buffer)?;
                    buffer.truncate(length);
                    performed.fetched = Some(buffer);
                }
                Op::Baud(baud) => port.set_baud(baud)?,
                Op::DiscardOutput => port.discard_output(),
            }
        }
        Ok(performed)
    }
}

/// Like `Port::read`, with nothing to read as zero.
pub(crate) fn read(port: &mut dyn Port, buffer: &mut [u8]) -> io::Result<usize> {
    match port.read(buffer) {
        Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {
            Ok(0)
        }
        other => other,
    }
}

pub(crate) const fn ms(milliseconds: u64) -> Duration {
    Duration::from_millis(milliseconds)
}

/// SplitMix64: numbers that a module cannot have seen before. Not for secrets.
pub(crate) fn next_random(state: &mut u64) -> u64 {
    *state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let mixed = (*state ^ (*state >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    mixed ^ (mixed >> 31)
}
