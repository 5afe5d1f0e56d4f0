//! Lets control codes out no faster than the wire and the module take them, and never splits one.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use crate::panel::effects::{Effects, PortOperation};
use crate::protocol::control::{CONFIGURE, Control, RECOVERY};
use crate::protocol::model::Spec;

/// Half of the module's input buffer.
const BURST_BYTES: usize = 32;
/// The datasheet allows 1000 bytes a second on SPI. I²C gets the same.
const BUS_BYTE_TIME: Duration = Duration::from_millis(1);
/// A serial line gets no more than the factory rate carries.
const FASTEST_BAUD: u32 = 19_200;
/// With its start bit and stop bit.
const BITS_PER_BYTE: u64 = 10;

#[derive(Debug)]
pub(crate) struct Pacer {
    spec: &'static Spec,
    queue: VecDeque<Control>,
    byte_time: Duration,
    free_at: Instant,
    last_bytes: [u8; 2],
}

impl Pacer {
    /// `baud` is `None` on a bus.
    pub(in crate::panel) fn new(
        spec: &'static Spec,
        baud: Option<u32>,
        now: Instant,
        effects: &mut Effects,
    ) -> Self {
        effects.operations.extend(baud.map(PortOperation::SetBaud));
        let byte_time = match baud {
            Some(baud) => Duration::from_secs(BITS_PER_BYTE) / baud.clamp(1, FASTEST_BAUD),
            None => BUS_BYTE_TIME,
        };
        Self {
            spec,
            queue: VecDeque::new(),
            // The margin is for a module whose clock runs slow.
            byte_time: byte_time * 21 / 20,
            free_at: now,
            last_bytes: [RECOVERY[0]; 2],
        }
    }

    /// Ends whatever command an earlier program left half sent. That may leave marks on the screen.
    pub(in crate::panel) fn end_half_sent_command(&mut self, effects: &mut Effects) {
        effects
            .operations
            .push(PortOperation::Write(RECOVERY.into()));
        self.pause(self.byte_time * RECOVERY.len() as u32);
    }

    pub(crate) fn pause(&mut self, time: Duration) {
        self.free_at += time;
    }

    pub(crate) fn extend(&mut self, controls: impl IntoIterator<Item = Control>) {
        self.queue.extend(controls);
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.queue.is_empty()
    }

    /// When all that was written has been carried out.
    pub(crate) fn free_at(&self) -> Instant {
        self.free_at
    }

    /// Writes the next burst, if the module is ready for it.
    pub(in crate::panel) fn write_burst(&mut self, now: Instant, effects: &mut Effects) {
        if now < self.free_at || self.queue.is_empty() {
            return;
        }
        let mut burst = Vec::new();
        let mut pause = Duration::ZERO;
        while pause.is_zero()
            && let Some(&control) = self.queue.front()
        {
            let bytes = self.encode(control);
            if burst.len() + bytes.len() > BURST_BYTES {
                break;
            }
            log::trace!("> {control:?}");
            if !matches!(control, Control::Character(_)) {
                effects.counters.commands += 1;
            }
            for byte in bytes {
                self.last_bytes = [self.last_bytes[1], byte];
                burst.push(byte);
            }
            pause = control.execution_time();
            self.queue.pop_front();
        }
        self.free_at = now + self.byte_time * burst.len() as u32 + pause;
        effects.operations.push(PortOperation::Write(burst));
    }

    /// Empty if a value is out of range.
    fn encode(&self, control: Control) -> Vec<u8> {
        let mut bytes = Vec::new();
        if control.encode_for(self.spec, &mut bytes).is_err() {
            return Vec::new();
        }
        // A one-off command may have an argument of 9. If a lost byte turns that into the command that changes
        // stored settings, what follows must not complete it. A harmless code goes in between.
        let would_complete = matches!(
            [self.last_bytes[0], self.last_bytes[1], bytes[0]],
            [_, CONFIGURE, 0..=6] | [CONFIGURE, 0..=3, 0..=5]
        );
        if would_complete && !matches!(control, Control::Configure(_)) {
            let mut separator = Vec::new();
            let _ = Control::Scroll(false).encode_for(self.spec, &mut separator);
            bytes.splice(..0, separator);
        }
        bytes
    }
}
