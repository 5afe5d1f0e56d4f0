//! I²C and SPI, transaction by transaction. No pty can carry them, so only tests reach the module this way.

use std::time::{Duration, Instant};

use super::{Module, Phase};
use crate::protocol::model::{Bus, Dialect};
use crate::protocol::packet::{FRAMING, Kind, Packet};

/// Nine clocks at 100 kHz.
const I2C_BYTE: Duration = Duration::from_micros(90);
const SPI_MAX_HZ: u32 = 18_182;
/// How long an I²C module keeps its acknowledge readable before it pulls one of the host's lines.
const LAST_WORD: Duration = Duration::from_millis(100);

/// Nobody acknowledged on the I²C bus.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Nak;

impl Module {
    pub(crate) fn i2c_write(&mut self, address: u8, bytes: &[u8], now: Instant) -> Result<(), Nak> {
        self.advance(now);
        if !self.hears(Bus::I2c) || address != self.settings.address {
            return Err(Nak);
        }
        self.counters.bytes_in += bytes.len() as u64;
        if self.spec().dialect == Dialect::ControlCodes {
            self.stream_in(bytes, I2C_BYTE);
            return Ok(());
        }
        let room = self.spec().max_data + FRAMING;
        let (stored, excess) = bytes.split_at(bytes.len().min(room));
        if let Some(packet) =
            Packet::at_start(stored).filter(|packet| packet.kind() == Kind::Command)
        {
            self.start_command(&packet);
        }
        self.counters.violations.overruns += excess.len() as u64;
        // The byte that fills the buffer is stored, but already not acknowledged.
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
        let lingering =
            matches!(self.phase, Phase::Pulsing { since } if self.now <= since + LAST_WORD);
        let readable =
            self.spec().dialect == Dialect::PolledPackets && (self.is_listening() || lingering);
        if !readable || address != self.settings.address {
            return Err(Nak);
        }
        self.counters.violations.early_reads += u64::from(self.session.reply.is_some());
        self.counters.bytes_out += buffer.len() as u64;
        let held = self
            .output
            .back()
            .filter(|sent| sent.at >= self.booted)
            .map_or(&[0][..], |sent| sent.packet.wire());
        for (index, byte) in buffer.iter_mut().enumerate() {
            *byte = held[index.min(held.len() - 1)];
        }
        Ok(())
    }

    /// One SPI transfer, clocked at `hertz`. Too fast a clock is misread by a bit.
    pub(crate) fn spi_write(&mut self, bytes: &[u8], hertz: u32, now: Instant) {
        self.advance(now);
        self.counters.bytes_in += bytes.len() as u64;
        if !self.hears(Bus::Spi) {
            return;
        }
        let too_fast = hertz > SPI_MAX_HZ;
        self.counters.violations.too_fast += if too_fast { bytes.len() as u64 } else { 0 };
        let bytes: Vec<_> = bytes
            .iter()
            .map(|byte| byte << u8::from(too_fast))
            .collect();
        self.stream_in(&bytes, Duration::from_secs(8) / hertz.max(1));
    }
}
