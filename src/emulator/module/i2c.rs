//! I²C, one transaction at a time.

use std::time::{Duration, Instant};

use super::atx::ACKNOWLEDGE_TIME;
use super::{Module, Phase};
use crate::protocol::model::{Bus, Dialect};
use crate::protocol::packet::{FRAMING, Kind, Packet};

/// Nine clocks at 100 kHz.
const I2C_BYTE: Duration = Duration::from_micros(90);

/// Nobody acknowledged on the I²C bus.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Nak;

impl Module {
    pub(crate) fn i2c_write(&mut self, address: u8, bytes: &[u8], now: Instant) -> Result<(), Nak> {
        self.advance(now);
        if !self.listens_on(Bus::I2c) || address != self.settings.address {
            return Err(Nak);
        }
        self.counters.bytes_in += bytes.len() as u64;
        if self.spec().dialect == Dialect::ControlCodes {
            self.receive_stream(bytes, I2C_BYTE);
            return Ok(());
        }
        let room = self.spec().max_data + FRAMING;
        let (stored, excess) = bytes.split_at(bytes.len().min(room));
        if let Some(packet) = Packet::at_start(stored)
            && packet.kind() == Kind::Command
        {
            self.start_command(&packet);
        }
        self.counters.violations.overruns += excess.len() as u64;
        // The byte that fills the buffer is stored, but it is not acknowledged.
        if bytes.len() < room { Ok(()) } else { Err(Nak) }
    }

    /// Reads the last finished reply, however old, and then its last byte over and over.
    pub(crate) fn i2c_read(
        &mut self,
        address: u8,
        buffer: &mut [u8],
        now: Instant,
    ) -> Result<(), Nak> {
        self.advance(now);
        let is_about_to_pulse =
            matches!(self.phase, Phase::Pulsing { since } if self.now <= since + ACKNOWLEDGE_TIME);
        let is_readable = self.spec().dialect == Dialect::PolledPackets
            && (self.is_listening() || is_about_to_pulse);
        if !is_readable || address != self.settings.address {
            return Err(Nak);
        }
        if self.session.reply.is_some() {
            self.counters.violations.early_reads += 1;
        }
        self.counters.bytes_out += buffer.len() as u64;
        let reply = match self.output.back() {
            Some(sent) if sent.at >= self.booted => sent.packet.wire(),
            _ => &[0],
        };
        for (index, byte) in buffer.iter_mut().enumerate() {
            *byte = reply[index.min(reply.len() - 1)];
        }
        Ok(())
    }
}
