//! SPI, one transfer at a time. No pty can carry it, so only tests reach the module this way.

use std::time::{Duration, Instant};

use super::Module;
use crate::protocol::model::Bus;

const SPI_MAX_HZ: u32 = 18_182;
/// Chip select must stay high this long for the module to find the first bit of a byte again.
const SPI_SELECT_GAP: Duration = Duration::from_micros(55);

#[derive(Debug, Default)]
pub(super) struct SpiReceiver {
    /// When chip select last went high.
    deselected: Option<Instant>,
    /// The next transfer starts with one clock too many.
    pub slips_next: bool,
    /// While the receiver is out by one bit: the bit that starts its next byte.
    spare_bit: Option<u8>,
}

impl SpiReceiver {
    fn shift_in(&mut self, byte: u8) -> u8 {
        match self.spare_bit {
            Some(bit) => {
                self.spare_bit = Some(byte & 1);
                bit << 7 | byte >> 1
            }
            None => byte,
        }
    }
}

impl Module {
    /// One SPI transfer that starts at `now`, with chip select low throughout.
    /// A clock that is too fast makes the module misread every byte.
    pub(crate) fn spi_write(&mut self, bytes: &[u8], hertz: u32, now: Instant) {
        self.advance(now);
        self.counters.bytes_in += bytes.len() as u64;
        if !self.listens_on(Bus::Spi) {
            return;
        }
        let byte_time = Duration::from_secs(8) / hertz.max(1);
        let spi = &mut self.session.spi;
        if spi.deselected.is_some_and(|at| now < at + SPI_SELECT_GAP) {
            self.counters.violations.too_fast += 1;
        } else {
            spi.spare_bit = None;
        }
        spi.deselected = Some(now + byte_time * bytes.len() as u32);
        if std::mem::take(&mut spi.slips_next) {
            spi.spare_bit = Some(0);
        }
        let mut received: Vec<_> = bytes.iter().map(|&byte| spi.shift_in(byte)).collect();
        if hertz > SPI_MAX_HZ {
            self.counters.violations.too_fast += bytes.len() as u64;
            for byte in &mut received {
                *byte <<= 1;
            }
        }
        self.receive_stream(&received, byte_time);
    }
}
