//! A serial cable with a module at its far end, in virtual time. It paces bytes and, if asked, adds faults.
//!
//! A packet is handed over whole when its last byte is due. Nothing is ever reordered.
//! A CFA632 or CFA634 has no packets, so there each byte is treated as one.

mod bridge;
mod i2c_adapter;
mod lane;
#[cfg(test)]
mod tests;

use std::time::{Duration, Instant};

pub(crate) use self::bridge::Bridge;
use self::i2c_adapter::I2cAdapter;
use self::lane::{Lane, Quality, Transmission};
#[cfg(test)]
use super::control::Fault;
use super::control::{Control, ControlError};
use super::module::{Module, Sent};
use super::setup::Setup;
use super::uart;
use crate::protocol::model::{Bus, Dialect};
use crate::protocol::packet::{FRAMING, Kind, MAX_DATA, Packet};

/// The time within which a module answers, and after which a host may give up and send again.
const ANSWER_TIME: Duration = Duration::from_millis(250);
/// How long the start of a packet waits for its end before it is sent as it is.
const PARTIAL_PACKET_TIME: Duration = Duration::from_millis(20);

#[cfg(test)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Direction {
    ToModule,
    ToHost,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum PortError {
    #[error("the cable is unplugged")]
    Unplugged,
    #[error("the port accepts no more bytes")]
    Full,
}

#[derive(Debug)]
pub(crate) struct Wire {
    module: Module,
    host_baud: u32,
    plugged: bool,
    draining: bool,
    to_module: Lane,
    to_host: Lane,
    quality: Quality,
    bridge: Option<Bridge>,
    /// For a module on I²C. Its requests are answered at once, and have no faults.
    i2c_adapter: Option<I2cAdapter>,
    /// The start of a packet that the host is writing in pieces.
    partial_packet: Vec<u8>,
    /// When the host wrote a command that has not been answered yet.
    unanswered_since: Option<Instant>,
    /// What waits at the host's port to be read.
    received: Vec<u8>,
}

impl Wire {
    /// Plugged in and faultless, with the host's port at the module's baud rate.
    pub(crate) fn new(setup: Setup, seed: u64, now: Instant) -> Self {
        Self {
            host_baud: setup.baud,
            bridge: setup.bridge.then_some(Bridge::new(now)),
            i2c_adapter: (setup.bus == Bus::I2c).then(I2cAdapter::default),
            module: Module::new(setup, now),
            plugged: true,
            draining: true,
            to_module: Lane::new(now),
            to_host: Lane::new(now),
            quality: Quality::faultless(seed),
            partial_packet: Vec::new(),
            unanswered_since: None,
            received: Vec::new(),
        }
    }

    pub(crate) fn module(&self) -> &Module {
        &self.module
    }

    pub(crate) fn bridge(&self) -> Option<&Bridge> {
        self.bridge.as_ref()
    }

    pub(crate) fn is_plugged(&self) -> bool {
        self.plugged
    }

    pub(crate) fn is_draining(&self) -> bool {
        self.draining
    }

    /// When all that the host has written will have left its port.
    pub(crate) fn drained_at(&self) -> Instant {
        self.to_module.free_at
    }

    pub(crate) fn set_host_baud(&mut self, baud: u32) {
        if baud != self.host_baud && !self.module.ignores_baud() {
            self.send_to_module();
            self.host_baud = baud;
            self.unanswered_since = None;
        }
    }

    /// Decides what happens to the next packets in one direction, whatever the rates. `None` lets one
    /// through, and a delay is the longest.
    #[cfg(test)]
    pub(crate) fn script(
        &mut self,
        direction: Direction,
        faults: impl IntoIterator<Item = Option<Fault>>,
    ) {
        match direction {
            Direction::ToModule => self.to_module.script.extend(faults),
            Direction::ToHost => self.to_host.script.extend(faults),
        }
    }

    pub(crate) fn apply(&mut self, control: Control, now: Instant) -> Result<(), ControlError> {
        self.advance(now);
        match control {
            Control::Rate(..) | Control::RoundTrip(_) if self.i2c_adapter.is_some() => {
                return Err(ControlError::NoCable);
            }
            Control::Rate(fault, rate) => self.quality.rates[fault as usize] = rate,
            Control::RoundTrip(time) => self.quality.round_trip = time,
            Control::LatencyTimer(timer) => {
                let bridge = self.bridge.as_mut().ok_or(ControlError::NoBridge)?;
                bridge.set_timer(timer);
            }
            Control::Drain(draining) => self.draining = draining,
            Control::Unplug { .. } => {
                self.module.apply(control, now)?;
                self.unplug(now);
            }
            Control::Replug => {
                self.module.apply(control, now)?;
                self.replug(now);
            }
            _ => self.module.apply(control, now)?,
        }
        self.send_to_host();
        Ok(())
    }

    fn unplug(&mut self, now: Instant) {
        self.plugged = false;
        self.draining = true;
        self.unanswered_since = None;
        self.partial_packet.clear();
        self.received.clear();
        self.to_module.clear(now);
        self.to_host.clear(now);
        if let Some(adapter) = &mut self.i2c_adapter {
            *adapter = I2cAdapter::default();
        }
        if let Some(bridge) = &mut self.bridge {
            bridge.restart(now);
        }
    }

    fn replug(&mut self, now: Instant) {
        if !self.plugged
            && let Some(bridge) = &mut self.bridge
        {
            bridge.restart(now);
        }
        self.plugged = true;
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
        if let Some(adapter) = &mut self.i2c_adapter {
            for &byte in bytes {
                adapter.receive(byte, &mut self.module, now, &mut self.received);
            }
            return Ok(());
        }
        // Leftover noise must not take a whole packet for its own tail.
        if Packet::at_start(bytes).is_some() {
            self.send_to_module();
        }
        let byte_time = uart::byte_time(self.host_baud);
        for &byte in bytes {
            self.to_module.free_at = self.to_module.free_at.max(now) + byte_time;
            self.partial_packet.push(byte);
            if self.is_packet_complete() {
                self.check_overlap(now);
                self.send_to_module();
            }
        }
        Ok(())
    }

    /// Whether the bytes written so far are a whole packet, or can never become one.
    fn is_packet_complete(&self) -> bool {
        if self.module.spec().dialect == Dialect::ControlCodes {
            return true;
        }
        let Some(&length) = self.partial_packet.get(1) else {
            return false;
        };
        let length = usize::from(length);
        length > MAX_DATA || self.partial_packet.len() == length + FRAMING
    }

    /// What has reached the host's port since it last read.
    pub(crate) fn read(&mut self, now: Instant) -> Result<Vec<u8>, PortError> {
        self.advance(now);
        if !self.plugged {
            return Err(PortError::Unplugged);
        }
        Ok(std::mem::take(&mut self.received))
    }

    /// When something next happens on the cable or in the module.
    pub(crate) fn next_deadline(&self) -> Option<Instant> {
        let deadlines = [
            self.to_module.next_deadline(),
            self.to_host.next_deadline(),
            self.partial_packet_deadline(),
            self.bridge.as_ref().and_then(Bridge::next_deadline),
            self.module.next_deadline(),
        ];
        deadlines.into_iter().flatten().min()
    }

    pub(crate) fn advance(&mut self, now: Instant) {
        while let Some(due) = self.next_deadline()
            && due <= now
        {
            self.module.advance(due);
            self.advance_bridge(due);
            if self.partial_packet_deadline() == Some(due) {
                self.send_to_module();
            }
            if let Some(arrived) = self.to_module.poll_arrival(due) {
                self.module.receive(&arrived.bytes, arrived.baud, due);
            }
            if let Some(arrived) = self.to_host.poll_arrival(due) {
                self.deliver_to_host(&arrived);
            }
            self.send_to_host();
        }
        self.module.advance(now);
        self.advance_bridge(now);
    }

    fn advance_bridge(&mut self, now: Instant) {
        if self.plugged
            && let Some(bridge) = &mut self.bridge
        {
            bridge.advance(now, &mut self.received);
        }
    }

    fn deliver_to_host(&mut self, arrived: &Transmission) {
        let bytes = uart::receive(&arrived.bytes, arrived.baud, self.host_baud);
        match &mut self.bridge {
            Some(bridge) => bridge.receive(&bytes, arrived.due, &mut self.received),
            None => self.received.extend(bytes),
        }
        if arrived.is_answer {
            self.unanswered_since = None;
        }
    }

    fn partial_packet_deadline(&self) -> Option<Instant> {
        (!self.partial_packet.is_empty()).then_some(self.drained_at() + PARTIAL_PACKET_TIME)
    }

    /// Counts a command that does not wait for the answer to the one before.
    fn check_overlap(&mut self, now: Instant) {
        let can_receive = self.module.is_listening() && self.host_baud == self.module.baud();
        if !can_receive || Packet::at_start(&self.partial_packet).is_none() {
            return;
        }
        if self
            .unanswered_since
            .is_some_and(|since| now < since + ANSWER_TIME)
        {
            self.module.count_overlap();
        }
        self.unanswered_since = Some(now);
    }

    /// Puts what the host has written on the cable.
    fn send_to_module(&mut self) {
        if self.partial_packet.is_empty() {
            return;
        }
        let transmission = Transmission {
            due: self.drained_at(),
            baud: self.host_baud,
            bytes: std::mem::take(&mut self.partial_packet),
            is_answer: false,
        };
        self.to_module.send(transmission, &mut self.quality);
    }

    /// Puts what the module has sent on the cable.
    fn send_to_host(&mut self) {
        while let Some(Sent { at, baud, packet }) = self.module.next_sent() {
            if !self.plugged {
                continue;
            }
            let bytes = packet.wire().to_vec();
            let duration = uart::byte_time(baud) * bytes.len() as u32;
            self.to_host.free_at = self.to_host.free_at.max(at) + duration;
            let transmission = Transmission {
                due: self.to_host.free_at,
                baud,
                bytes,
                is_answer: packet.kind() != Kind::Report,
            };
            self.to_host.send(transmission, &mut self.quality);
        }
    }
}
