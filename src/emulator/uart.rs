//! A serial line at the level of bits: how long a byte takes, and what it becomes at the wrong baud rate.

use std::time::Duration;

/// A start bit, eight data bits and a stop bit.
const BITS_PER_BYTE: usize = 10;

pub(super) fn byte_time(baud: u32) -> Duration {
    Duration::from_secs(BITS_PER_BYTE as u64) / baud.max(1)
}

/// What a UART set to `receiver_baud` makes of `bytes` sent at `sender_baud`.
pub(super) fn receive(bytes: &[u8], sender_baud: u32, receiver_baud: u32) -> Vec<u8> {
    if sender_baud == receiver_baud {
        return bytes.to_vec();
    }
    if sender_baud == 0 || receiver_baud == 0 {
        return Vec::new();
    }
    // Positions on the line are counted in the sender's bits. The line is high when it is idle.
    let is_high = |position: usize| match (
        bytes.get(position / BITS_PER_BYTE),
        position % BITS_PER_BYTE,
    ) {
        (None, _) | (_, 9) => true,
        (_, 0) => false,
        (Some(byte), bit) => byte >> (bit - 1) & 1 != 0,
    };
    let receiver_bit = f64::from(sender_baud) / f64::from(receiver_baud);
    let mut received = Vec::new();
    let mut position = 0;
    while position < bytes.len() * BITS_PER_BYTE {
        // The receiver waits for a falling edge, and then samples the middle of each of its own bits.
        let sample = |bit: u8| is_high(position + ((f64::from(bit) + 0.5) * receiver_bit) as usize);
        let falls = !is_high(position) && (position == 0 || is_high(position - 1));
        if falls && !sample(0) {
            received.push((0..8).map(|bit| u8::from(sample(bit + 1)) << bit).sum());
            position += (9.5 * receiver_bit) as usize;
        }
        position += 1;
    }
    received
}
