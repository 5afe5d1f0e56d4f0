//! The serial port, and the way from a received packet to its answer on any bus.

use std::time::{Duration, Instant};

use super::{Module, Timer};
use crate::emulator::oddity::Oddity;
use crate::emulator::uart;
use crate::protocol::model::{Bus, Dialect};
use crate::protocol::packet::{FRAMING, Kind, Packet};

/// How many commands in a second a module with `Oddity::LosesPacketsUnderLoad` keeps up with.
const COMMANDS_PER_SECOND: usize = 100;

/// A packet as it starts to leave the module.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Sent {
    pub at: Instant,
    pub baud: u32,
    pub packet: Packet,
}

impl Module {
    pub(super) fn listens_on(&self, bus: Bus) -> bool {
        self.is_listening() && self.settings.bus == bus
    }

    /// Bytes that have arrived on the serial port from a host set to `baud`.
    pub(crate) fn receive(&mut self, bytes: &[u8], baud: u32, now: Instant) {
        self.advance(now);
        self.counters.bytes_in += bytes.len() as u64;
        if !self.listens_on(Bus::Serial) {
            return;
        }
        let bytes = uart::receive(bytes, baud, self.settings.baud);
        if self.spec().dialect == Dialect::ControlCodes {
            self.receive_stream(&bytes, uart::byte_time(self.settings.baud));
            return;
        }
        self.session.input.extend(bytes);
        while let Some(packet) = self.next_packet() {
            self.start_command(&packet);
        }
    }

    /// The next packet that the module has sent on its serial port.
    pub(crate) fn next_sent(&mut self) -> Option<Sent> {
        // An I²C module keeps its reply until the next one replaces it.
        if self.settings.bus == Bus::I2c {
            return None;
        }
        self.output.pop_front()
    }

    /// Takes the first whole command out of the input, with whatever noise came before it.
    fn next_packet(&mut self) -> Option<Packet> {
        let max_data = self.spec().max_data;
        let input = self.session.input.make_contiguous();
        for start in 0..input.len() {
            if let Some(packet) = Packet::at_start(&input[start..])
                && packet.kind() == Kind::Command
                && packet.data().len() <= max_data
            {
                self.session.input.drain(..start + packet.wire().len());
                return Some(packet);
            }
        }
        // Only the last bytes can still turn out to be the start of a packet.
        let noise = input.len().saturating_sub(max_data + FRAMING);
        self.session.input.drain(..noise);
        None
    }

    pub(super) fn start_command(&mut self, packet: &Packet) {
        if !self.is_listening() {
            return;
        }
        if self.session.reply.is_some() {
            self.counters.violations.overruns += packet.wire().len() as u64;
            return;
        }
        if self.has(Oddity::LosesPacketsUnderLoad) && !self.admit_under_load() {
            return;
        }
        // A change of rate is acknowledged at the old one.
        let baud = self.settings.baud;
        let outcome = self.execute(packet);
        let Some(answer) = outcome.answer else {
            return;
        };
        if outcome.takes.is_zero() {
            self.transmit(answer, baud);
        } else {
            self.session.reply = Some(answer);
            self.start_timer(Timer::Reply, outcome.takes);
        }
    }

    /// Counts one more command in the last second, unless there have been too many.
    fn admit_under_load(&mut self) -> bool {
        let recent = &mut self.session.recent_commands;
        recent.retain(|&at| self.now < at + Duration::from_secs(1));
        if recent.len() == COMMANDS_PER_SECOND {
            return false;
        }
        recent.push_back(self.now);
        true
    }

    pub(super) fn finish_command(&mut self) {
        if let Some(reply) = self.session.reply.take() {
            self.transmit(reply, self.settings.baud);
        }
    }

    pub(super) fn send(&mut self, kind: Kind, code: u8, data: &[u8]) {
        if let Some(packet) = Packet::new(kind, code, data) {
            self.transmit(packet, self.settings.baud);
        }
    }

    fn transmit(&mut self, packet: Packet, baud: u32) {
        let sent = Sent {
            at: self.now,
            baud,
            packet,
        };
        if self.settings.bus == Bus::Serial {
            self.counters.bytes_out += packet.wire().len() as u64;
            self.output.push_back(sent);
        } else if packet.kind() != Kind::Report {
            // An I²C module holds one reply, for the host to fetch.
            self.output.clear();
            self.output.push_back(sent);
        }
    }

    pub(in crate::emulator) fn count_overlap(&mut self) {
        self.counters.violations.overlaps += 1;
    }
}
