//! Turns key reports on, with a mask that doubles as a marker for restarts.
//!
//! A module that restarts says nothing, and its boot state may look just like the page. So the link sets one
//! thing that no boot state is likely to hold: a key mask that leaves out the release of Enter, Exit or both.
//! Nothing needs those releases. The marker is set before the rest of the state. While the module still reports
//! it, the module has not restarted since.
//!
//! The marker is read back at once. A module that cannot do that gets the ordinary mask.

use crate::panel::exchange::Outcome;
use crate::panel::random::next_random;
use crate::protocol::command::{Code, Command, Setting};
use crate::protocol::keys::{Key, KeySet};
use crate::protocol::model::{Dialect, Spec};
use crate::protocol::reply::{Reply, Status};

/// The ways to mark a mask: which releases to leave out.
const MARKERS: [&[Key]; 3] = [&[Key::Enter], &[Key::Exit], &[Key::Enter, Key::Exit]];
/// A restart between setting the marker and reading it looks like a module that cannot read it.
const TRIES: u8 = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Stage {
    /// Reading the mask that the module has, which may be a marker that was stored in its boot state.
    ReadingOldMask,
    Setting(KeySet),
    Proving(KeySet),
    Working(KeySet),
    SettingOrdinaryMask,
    Absent,
}

#[derive(Debug)]
pub(super) struct RestartMarker {
    spec: &'static Spec,
    stage: Stage,
    /// The last marker that was set.
    last_marker: Option<KeySet>,
    /// The last mask found that was not that marker. It is probably the one in the boot state.
    boot_mask: Option<KeySet>,
    failed_tries: u8,
    random: u64,
}

/// The command that reads the key masks, and on most models the other settings too.
pub(super) fn status_command(spec: &Spec) -> Command {
    if spec.has(Code::ReadStatus) {
        Command::ReadStatus
    } else {
        Command::ReadSetting(Setting::KeyReporting)
    }
}

/// Empty if the module refused.
pub(super) fn status_in(outcome: &Outcome) -> Status {
    match outcome.result {
        Ok(Reply::Status(status)) => status,
        _ => Status::default(),
    }
}

impl RestartMarker {
    pub(super) fn new(spec: &'static Spec, seed: u64) -> Self {
        let mut marker = Self {
            spec,
            stage: Stage::Absent,
            last_marker: None,
            boot_mask: None,
            failed_tries: 0,
            random: seed,
        };
        marker.set_again();
        marker
    }

    pub(super) fn set_again(&mut self) {
        self.failed_tries = 0;
        if self.has_key_masks() {
            self.stage = Stage::ReadingOldMask;
        }
    }

    /// Leaves the module with every key report on.
    pub(super) fn remove(&mut self) {
        if self.has_key_masks() {
            self.stage = Stage::SettingOrdinaryMask;
        }
    }

    /// Whether it is known to work, or known not to.
    pub(super) fn is_settled(&self) -> bool {
        matches!(self.stage, Stage::Working(_) | Stage::Absent)
    }

    pub(super) fn is_working(&self) -> bool {
        matches!(self.stage, Stage::Working(_))
    }

    pub(super) fn is_gone_from(&self, status: &Status) -> bool {
        match self.stage {
            Stage::Working(marker) => status.key_releases.is_some_and(|mask| mask != marker),
            _ => false,
        }
    }

    pub(super) fn next(&self) -> Option<Command> {
        let all_keys = self.spec.key_set();
        let report = |release| Command::KeyReporting {
            press: all_keys,
            release,
        };
        match self.stage {
            Stage::ReadingOldMask | Stage::Proving(_) => Some(status_command(self.spec)),
            Stage::Setting(marker) => Some(report(marker)),
            Stage::SettingOrdinaryMask => Some(report(all_keys)),
            Stage::Working(_) | Stage::Absent => None,
        }
    }

    /// Returns true if the marker has just been set. It says nothing about what was sent before it.
    pub(super) fn handle_outcome(&mut self, outcome: &Outcome) -> bool {
        // The stage may have been changed while the command was in flight.
        if !outcome.is_answered() || self.next().as_ref() != Some(&outcome.command) {
            return false;
        }
        let status = status_in(outcome);
        self.stage = match self.stage {
            Stage::ReadingOldMask => match status.key_releases {
                Some(old_mask) => Stage::Setting(self.pick_marker(old_mask)),
                None => Stage::SettingOrdinaryMask,
            },
            Stage::Setting(marker) if outcome.result.is_ok() => Stage::Proving(marker),
            Stage::Setting(_) => Stage::SettingOrdinaryMask,
            Stage::Proving(marker) => self.after_proof(marker, &status),
            Stage::SettingOrdinaryMask | Stage::Working(_) | Stage::Absent => Stage::Absent,
        };
        matches!(self.stage, Stage::Proving(_))
    }

    fn after_proof(&mut self, marker: KeySet, status: &Status) -> Stage {
        if status.key_presses == Some(self.spec.key_set()) && status.key_releases == Some(marker) {
            return Stage::Working(marker);
        }
        self.failed_tries += 1;
        match status.key_releases {
            Some(mask) if self.failed_tries < TRIES => Stage::Setting(self.pick_marker(mask)),
            _ => Stage::SettingOrdinaryMask,
        }
    }

    /// A marker that differs from the module's present mask, and from the one that a restart would bring.
    fn pick_marker(&mut self, present: KeySet) -> KeySet {
        if Some(present) != self.last_marker {
            self.boot_mask = Some(present);
        }
        loop {
            let choice = next_random(&mut self.random) % MARKERS.len() as u64;
            let mut mask = self.spec.key_set();
            for &key in MARKERS[choice as usize] {
                mask.set(key, false);
            }
            if mask != present && Some(mask) != self.boot_mask {
                self.last_marker = Some(mask);
                return mask;
            }
        }
    }

    /// On I²C, keys are polled.
    fn has_key_masks(&self) -> bool {
        self.spec.dialect == Dialect::Packets
    }
}
