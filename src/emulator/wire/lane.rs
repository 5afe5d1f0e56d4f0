//! One direction of the cable: the packets on their way, and the faults that are added to them.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use crate::emulator::control::Fault;

/// A random delay lasts up to this long: sometimes within the host's time-out, and sometimes not.
const LONGEST_DELAY: Duration = Duration::from_millis(600);

/// Bytes that arrive together: a packet, or one byte of a stream of control codes.
#[derive(Debug)]
pub(super) struct Transmission {
    pub due: Instant,
    pub baud: u32,
    pub bytes: Vec<u8>,
    /// Whether it is the answer to a command.
    pub is_answer: bool,
}

/// SplitMix64: a seed has to give the same faults in every build, which a library's generator does not promise.
#[derive(Debug)]
struct Random(u64);

impl Random {
    fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ mixed >> 31
    }

    fn below(&mut self, limit: usize) -> usize {
        (self.next() % limit as u64) as usize
    }

    /// From 0 up to, but never, 1.
    fn fraction(&mut self) -> f64 {
        (self.next() >> 11) as f64 / (1u64 << 53) as f64
    }
}

/// How bad the cable is. Both directions share it.
#[derive(Debug)]
pub(super) struct Quality {
    /// The share of packets that suffer each fault, in the order of `Fault::ALL`.
    pub rates: [f64; Fault::ALL.len()],
    pub round_trip: Duration,
    random: Random,
}

impl Quality {
    pub(super) fn faultless(seed: u64) -> Self {
        Self {
            rates: Default::default(),
            round_trip: Duration::ZERO,
            random: Random(seed),
        }
    }

    fn pick_faults(&mut self) -> Vec<Fault> {
        let mut faults = Vec::new();
        for (fault, rate) in Fault::ALL.into_iter().zip(self.rates) {
            if rate > 0.0 && self.random.fraction() < rate {
                faults.push(fault);
            }
        }
        faults
    }
}

#[derive(Debug)]
pub(super) struct Lane {
    in_flight: VecDeque<Transmission>,
    /// When the last byte put on it has been clocked out.
    pub free_at: Instant,
    /// What happens to the next packets, whatever the rates.
    pub script: VecDeque<Option<Fault>>,
}

impl Lane {
    pub(super) fn new(now: Instant) -> Self {
        Self {
            in_flight: VecDeque::new(),
            free_at: now,
            script: VecDeque::new(),
        }
    }

    /// Loses all that is on its way.
    pub(super) fn clear(&mut self, now: Instant) {
        self.in_flight.clear();
        self.free_at = now;
    }

    pub(super) fn next_deadline(&self) -> Option<Instant> {
        self.in_flight.front().map(|first| first.due)
    }

    pub(super) fn poll_arrival(&mut self, now: Instant) -> Option<Transmission> {
        self.in_flight.pop_front_if(|first| first.due <= now)
    }

    pub(super) fn send(&mut self, mut transmission: Transmission, quality: &mut Quality) {
        let scripted = self.script.pop_front();
        let faults = match scripted {
            Some(fault) => Vec::from_iter(fault),
            None => quality.pick_faults(),
        };
        let random = &mut quality.random;
        let bytes = &mut transmission.bytes;
        for fault in faults {
            match fault {
                Fault::Loss => return,
                Fault::Damage => {
                    let bit = random.below(bytes.len() * 8);
                    bytes[bit / 8] ^= 1 << (bit % 8);
                }
                Fault::Duplicate => bytes.extend_from_within(..),
                Fault::Delay if scripted.is_some() => transmission.due += LONGEST_DELAY,
                Fault::Delay => transmission.due += LONGEST_DELAY.mul_f64(random.fraction()),
                Fault::Noise => {
                    let count = 1 + random.below(8);
                    bytes.splice(..0, random.next().to_le_bytes().into_iter().take(count));
                }
            }
        }
        transmission.due += quality.round_trip / 2;
        // Nothing overtakes.
        if let Some(ahead) = self.in_flight.back() {
            transmission.due = transmission.due.max(ahead.due);
        }
        self.in_flight.push_back(transmission);
    }
}
