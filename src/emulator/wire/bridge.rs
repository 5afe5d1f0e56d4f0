//! An FTDI USB bridge, on the way from the module to the host.
//!
//! The chip sends the host a USB packet when it has 62 bytes, or when its latency timer runs out. Each
//! packet restarts the timer. With no bytes to send, it sends a packet with only its status, so a short
//! timer costs USB traffic even on an idle port.

use std::time::{Duration, Instant};

const DEFAULT_TIMER: Duration = Duration::from_millis(16);
/// A full-speed USB packet, less two bytes of status.
const PACKET_DATA: usize = 62;

#[derive(Clone, Debug)]
pub(crate) struct Bridge {
    pub timer: Duration,
    /// How many USB packets have gone to the host, empty ones included.
    pub usb_packets: u64,
    timer_started: Instant,
    /// The latest time that the bridge has been advanced to.
    now: Instant,
    held: Vec<u8>,
}

impl Bridge {
    pub(super) fn new(now: Instant) -> Self {
        Self {
            timer: DEFAULT_TIMER,
            usb_packets: 0,
            timer_started: now,
            now,
            held: Vec::new(),
        }
    }

    /// The chip as it is after a replug. The count goes on.
    pub(super) fn restart(&mut self, now: Instant) {
        *self = Self {
            usb_packets: self.usb_packets,
            ..Self::new(now)
        };
    }

    /// Advance the bridge first: the new value applies from then.
    pub(super) fn set_timer(&mut self, timer: Duration) {
        self.timer = timer.max(Duration::from_millis(1));
        // A timer that has already run for longer than the new value runs out now.
        if self.timer_started + self.timer < self.now {
            self.timer_started = self.now - self.timer;
        }
    }

    /// When the bytes that it holds go to the host. Empty packets need no deadline: `advance` counts them.
    pub(super) fn next_deadline(&self) -> Option<Instant> {
        (!self.held.is_empty()).then_some(self.timer_started + self.timer)
    }

    /// Runs the timer up to `now`, and appends to `host` what it sends.
    pub(super) fn advance(&mut self, now: Instant, host: &mut Vec<u8>) {
        self.now = self.now.max(now);
        let elapsed = (self.now - self.timer_started).as_nanos();
        let period = self.timer.as_nanos();
        if elapsed >= period {
            self.usb_packets += (elapsed / period) as u64;
            self.timer_started = self.now - Duration::from_nanos((elapsed % period) as u64);
            host.append(&mut self.held);
        }
    }

    /// Takes bytes from the module, and appends to `host` what it sends.
    pub(super) fn receive(&mut self, bytes: &[u8], now: Instant, host: &mut Vec<u8>) {
        self.advance(now, host);
        self.held.extend(bytes);
        while self.held.len() >= PACKET_DATA {
            host.extend(self.held.drain(..PACKET_DATA));
            self.usb_packets += 1;
            self.timer_started = self.now;
        }
    }
}
