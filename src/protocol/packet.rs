//! Packet framing: type, length, data and CRC, and finding packets in a noisy stream.
//!
//! What a packet means is in `command`, `reply` and `report`.

use std::fmt;

use crc::{CRC_16_IBM_SDLC, Crc};

static CRC: Crc<u16> = Crc::<u16>::new(&CRC_16_IBM_SDLC);

/// The longest data field that faceplate sends or asks for. A CFA735 or CFA835 could take more.
pub(crate) const MAX_DATA: usize = 22;
/// Bytes around the data: type, length and two of CRC.
pub(crate) const FRAMING: usize = 4;

/// The top two bits of the type byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Command,
    Reply,
    Report,
    Refusal,
}

impl Kind {
    pub(crate) fn of_type_byte(byte: u8) -> Self {
        match byte >> 6 {
            0 => Self::Command,
            1 => Self::Reply,
            2 => Self::Report,
            _ => Self::Refusal,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Packet {
    bytes: [u8; MAX_DATA + FRAMING],
}

impl Packet {
    /// `None` if the code has more than six bits, or the data is longer than `MAX_DATA`.
    pub(crate) fn new(kind: Kind, code: u8, data: &[u8]) -> Option<Self> {
        if code > 0x3f || data.len() > MAX_DATA {
            return None;
        }
        let mut bytes = [0; MAX_DATA + FRAMING];
        let end = 2 + data.len();
        bytes[0] = (kind as u8) << 6 | code;
        bytes[1] = data.len() as u8;
        bytes[2..end].copy_from_slice(data);
        let crc = CRC.checksum(&bytes[..end]);
        bytes[end..end + 2].copy_from_slice(&crc.to_le_bytes());
        Some(Self { bytes })
    }

    /// The packet that `bytes` starts with, if it is whole and its CRC is right.
    pub(crate) fn at_start(bytes: &[u8]) -> Option<Self> {
        let length = usize::from(*bytes.get(1)?);
        let wire = bytes.get(..length + FRAMING)?;
        let packet = Self::new(
            Kind::of_type_byte(wire[0]),
            wire[0] & 0x3f,
            &wire[2..2 + length],
        )?;
        (packet.wire() == wire).then_some(packet)
    }

    pub(crate) fn kind(&self) -> Kind {
        Kind::of_type_byte(self.bytes[0])
    }

    pub(crate) fn code(&self) -> u8 {
        self.bytes[0] & 0x3f
    }

    pub(crate) fn data(&self) -> &[u8] {
        &self.bytes[2..2 + usize::from(self.bytes[1])]
    }

    /// The whole packet, as it is sent.
    pub(crate) fn wire(&self) -> &[u8] {
        &self.bytes[..self.data().len() + FRAMING]
    }
}

impl fmt::Debug for Packet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} {} {:02x?}", self.kind(), self.code(), self.data())
    }
}

/// Finds packets in a byte stream, stepping one byte on wherever there is none.
#[derive(Debug, Default)]
pub(crate) struct Decoder {
    pending: Vec<u8>,
    skipped: u64,
}

impl Decoder {
    /// To keep the buffer small, call `next_packet` until it gives `None` before pushing more.
    pub(crate) fn push(&mut self, bytes: &[u8]) {
        self.pending.extend_from_slice(bytes);
    }

    /// The next packet. Bytes that may be the start of a longer one are held, even if a packet seems to
    /// lie within them: that could be its data. `flush` settles it once the line is quiet.
    pub(crate) fn next_packet(&mut self) -> Option<Packet> {
        self.scan(true)
    }

    /// The next packet among the held bytes, given that no more are coming. With none, they are dropped.
    pub(crate) fn flush(&mut self) -> Option<Packet> {
        self.scan(false)
    }

    pub(crate) fn is_holding(&self) -> bool {
        !self.pending.is_empty()
    }

    /// Bytes so far that were part of no packet.
    pub(crate) fn skipped(&self) -> u64 {
        self.skipped
    }

    fn scan(&mut self, more_may_come: bool) -> Option<Packet> {
        let mut start = 0;
        let mut found = None;
        while start < self.pending.len() {
            let rest = &self.pending[start..];
            if more_may_come && is_unfinished_packet(rest) {
                break;
            }
            found = Packet::at_start(rest);
            if found.is_some() {
                break;
            }
            start += 1;
        }
        self.skipped += start as u64;
        let packet_length = found.map_or(0, |packet| packet.wire().len());
        self.pending.drain(..start + packet_length);
        found
    }
}

/// Whether more bytes could make a packet of these.
fn is_unfinished_packet(bytes: &[u8]) -> bool {
    let Some(&length) = bytes.get(1) else {
        return true;
    };
    let length = usize::from(length);
    length <= MAX_DATA && bytes.len() < length + FRAMING
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn packets_equal_those_captured_from_real_modules() {
        let wire = |kind, code, data: &[u8]| Packet::new(kind, code, data).unwrap().wire().to_vec();
        assert_eq!(wire(Kind::Report, 0, &[5]), [0x80, 0x01, 0x05, 0x55, 0x84]);
        assert_eq!(wire(Kind::Report, 0, &[11]), [0x80, 0x01, 0x0b, 0x2b, 0x6d]);
        assert_eq!(wire(Kind::Refusal, 31, &[]), [0xdf, 0x00, 0xb4, 0xd3]);
    }

    #[test]
    fn a_packet_inside_another_ones_data_is_only_data() {
        let key = Packet::new(Kind::Report, 0, &[5]).unwrap();
        let echo = Packet::new(Kind::Reply, 0, key.wire()).unwrap();
        let mut decoder = Decoder::default();
        let mut found = Vec::new();
        for byte in echo.wire() {
            decoder.push(&[*byte]);
            found.extend(decoder.next_packet());
        }
        assert_eq!(found, [echo]);
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]

        #[test]
        fn every_packet_is_found_after_noise(
            parts in vec((vec(any::<u8>(), 0..12), 0..64u8, vec(any::<u8>(), 0..=MAX_DATA)), 1..6),
            chunk in 1..30usize,
        ) {
            let mut stream = Vec::new();
            let mut sent = Vec::new();
            for (noise, code, data) in &parts {
                let packet = Packet::new(Kind::Reply, *code, data).unwrap();
                stream.extend(noise.iter().chain(packet.wire()));
                sent.push(packet);
            }
            let mut decoder = Decoder::default();
            let mut found = Vec::new();
            for bytes in stream.chunks(chunk) {
                decoder.push(bytes);
                found.extend(std::iter::from_fn(|| decoder.next_packet()));
            }
            found.extend(std::iter::from_fn(|| decoder.flush()));
            prop_assert_eq!(found, sent);
            prop_assert_eq!(decoder.skipped(), parts.iter().map(|(noise, ..)| noise.len() as u64).sum::<u64>());
        }
    }
}
