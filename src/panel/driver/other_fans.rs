//! Keeps the power of the fans that the daemon does not control.
//!
//! Command 17 sets all four fans, so theirs has to be read with command 27 and written back, outside any
//! fail-safe. A wrong read could then stop a fan for good. So a fan that reads as slow first gets full power, and
//! gets its old power back only when command 27 has shown that change.

use crate::protocol::units::{FANS, FanSet, Percent};

/// After this many reads that did not show the full power that was set, command 27 is done without.
const MAX_MISREADS: u8 = 3;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct OtherFans {
    is_reading_proven: bool,
    /// What the slow ones read as before they were given full power.
    power_to_restore: [Option<Percent>; FANS],
    /// Full power has been acknowledged, so the next read must show it.
    awaits_read: bool,
    misreads: u8,
}

impl OtherFans {
    /// The module may have restarted, which gives the fans another power.
    pub(super) fn drop_old_power(&mut self) {
        self.power_to_restore = [None; FANS];
        self.awaits_read = false;
    }

    pub(super) fn awaits_read(&self) -> bool {
        self.awaits_read
    }

    pub(super) fn is_reading_wrong(&self) -> bool {
        !self.is_reading_proven && self.misreads >= MAX_MISREADS
    }

    /// Whether a fan is waiting to get its old power back.
    pub(super) fn must_restore(&self) -> bool {
        self.is_reading_proven && self.has_sped_up_a_fan()
    }

    /// The power to send for a fan that was last read as, or set to, `present`.
    pub(super) fn power(&self, fan: usize, present: Percent) -> Percent {
        if self.is_reading_proven {
            self.power_to_restore[fan].unwrap_or(present)
        } else {
            Percent::FULL
        }
    }

    /// Command 17 is being sent. `present` is the power that the fans had until now.
    pub(super) fn handle_sending_power(&mut self, present: [Percent; FANS], ours: FanSet) {
        for (fan, power) in present.into_iter().enumerate() {
            if ours.contains(fan) {
                self.power_to_restore[fan] = None;
            } else if !self.is_reading_proven && power < Percent::FULL {
                self.power_to_restore[fan] = Some(power);
            }
        }
    }

    pub(super) fn handle_power_accepted(&mut self) {
        if self.is_reading_proven {
            self.power_to_restore = [None; FANS];
        }
        self.awaits_read = self.has_sped_up_a_fan();
    }

    /// Returns whether the read is known to be wrong.
    pub(super) fn handle_read(&mut self, power: [Percent; FANS]) -> bool {
        if self.is_reading_proven || !self.has_sped_up_a_fan() {
            return false;
        }
        self.is_reading_proven = (0..FANS)
            .all(|fan| self.power_to_restore[fan].is_none() || power[fan] == Percent::FULL);
        let is_misread = self.awaits_read && !self.is_reading_proven;
        if is_misread {
            self.misreads = self.misreads.saturating_add(1);
        }
        self.awaits_read = false;
        is_misread
    }

    fn has_sped_up_a_fan(&self) -> bool {
        self.power_to_restore != [None; FANS]
    }
}
