//! The serial port, and the way from a received packet to its answer on any bus.

use std::time::{Duration, Instant};

use super::{Module, Timer};
use crate::protocol::model::{Bus, Dialect};
use crate::protocol::packet::{FRAMING, Kind, Packet};

/// A packet as it starts to leave the module.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Sent {
    pub at: Instant,
    pub baud: u32,
    pub packet: Packet,
}

/// A start bit, eight data bits and a stop bit.
pub(crate) fn byte_time(baud: u32) -> Duration {
    Duration::from_secs(10) / baud.max(1)
}

/// What a UART set to `heard` baud makes of `bytes` sent at `sent` baud.
pub(crate) fn misread(bytes: &[u8], sent: u32, heard: u32) -> Vec<u8> {
    if sent == heard {
        return bytes.to_vec();
    }
    if sent == 0 || heard == 0 {
        return Vec::new();
    }
    let level = |bit: usize| match (bytes.get(bit / 10), bit % 10) {
        (None, _) | (_, 9) => true,
        (_, 0) => false,
        (Some(byte), place) => byte >> (place - 1) & 1 != 0,
    };
    let step = f64::from(sent) / f64::from(heard);
    let mut result = Vec::new();
    let mut bit = 0;
    while bit < bytes.len() * 10 {
        let sample = |place: u8| level(bit + ((f64::from(place) + 0.5) * step) as usize);
        let falls = !level(bit) && (bit == 0 || level(bit - 1));
        if falls && !sample(0) {
            result.push(
                (0..8)
                    .map(|place| u8::from(sample(place + 1)) << place)
                    .sum(),
            );
            bit += (9.5 * step) as usize;
        }
        bit += 1;
    }
    result
}

impl Module {
    pub(super) fn hears(&self, bus: Bus) -> bool {
        self.is_listening() && self.settings.bus == bus
    }

    /// Bytes that have arrived on the serial port from a host set to `baud`.
    pub(crate) fn receive(&mut self, bytes: &[u8], baud: u32, now: Instant) {
        self.advance(now);
        self.counters.bytes_in += bytes.len() as u64;
        if !self.hears(Bus::Serial) {
            return;
        }
        let bytes = misread(bytes, baud, self.settings.baud);
        if self.spec().dialect == Dialect::ControlCodes {
            return self.stream_in(&bytes, byte_time(self.settings.baud));
        }
        self.session.input.extend(bytes);
        while let Some(packet) = self.next_packet() {
            self.start_command(&packet);
        }
    }

    /// The next packet that the module has sent on its serial port.
    pub(crate) fn next_sent(&mut self) -> Option<Sent> {
        self.output.pop_front()
    }

    /// Takes the first whole command out of the input, with whatever noise came before it.
    fn next_packet(&mut self) -> Option<Packet> {
        let max_data = self.spec().max_data;
        let input = self.session.input.make_contiguous();
        let found = (0..input.len()).find_map(|start| {
            let packet = Packet::at_start(&input[start..])?;
            (packet.kind() == Kind::Command && packet.data().len() <= max_data)
                .then_some((start, packet))
        });
        let used = match found {
            Some((start, packet)) => start + packet.wire().len(),
            None => input.len().saturating_sub(max_data + FRAMING),
        };
        self.session.input.drain(..used);
        found.map(|(_, packet)| packet)
    }

    pub(super) fn start_command(&mut self, packet: &Packet) {
        if !self.is_listening() {
            return;
        }
        if self.session.reply.is_some() {
            self.counters.violations.overruns += packet.wire().len() as u64;
            return;
        }
        let baud = self.settings.baud;
        let (reply, takes) = self.execute(packet);
        if takes.is_zero() {
            // A change of rate is acknowledged at the old one.
            self.send_at(reply, baud);
        } else if reply.is_some() {
            self.session.reply = reply;
            self.set_timer(Timer::Reply, Some(self.now + takes));
        }
    }

    pub(super) fn finish_command(&mut self) {
        let reply = self.session.reply.take();
        self.send(reply);
    }

    pub(super) fn send(&mut self, packet: Option<Packet>) {
        self.send_at(packet, self.settings.baud);
    }

    fn send_at(&mut self, packet: Option<Packet>, baud: u32) {
        let Some(packet) = packet else { return };
        if self.settings.bus == Bus::Serial {
            self.counters.bytes_out += packet.wire().len() as u64;
            self.output.push_back(Sent {
                at: self.now,
                baud,
                packet,
            });
        } else if packet.kind() != Kind::Report {
            // An I²C module holds one reply, for the host to fetch.
            self.output = [Sent {
                at: self.now,
                baud,
                packet,
            }]
            .into();
        }
    }

    pub(in crate::emulator) fn count_overlap(&mut self) {
        self.counters.violations.overlaps += 1;
    }
}
