//! What the checks remember from one round to the next.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::finding::Finding;

pub(super) const DAY: Duration = Duration::from_secs(86_400);

#[derive(Default)]
pub(super) struct History {
    /// By array: its members when it was last complete.
    pub raid_members: SharedMap<Vec<String>>,
    /// By UUID: the mount point, which keeps the id the same when a device goes.
    pub btrfs_names: SharedMap<String>,
    /// By UUID, then by device number.
    pub btrfs_errors: SharedMap<BTreeMap<String, ErrorCounter>>,
    /// By device and mount point.
    pub file_systems: SharedMap<FileSystemHistory>,
    /// By DIMM.
    pub corrected_errors: SharedMap<ErrorCounter>,
    /// The ids of the hwmon inputs that have had a good reading, and so are wired.
    pub wired_inputs: SharedMap<()>,
    /// The programs that have answered. If one of them fails later, that is worth reporting.
    pub working_programs: SharedMap<()>,
    /// By id.
    pub drives: SharedMap<DriveReading>,
}

impl History {
    /// Takes the host as it is now for the way that it should be. Error counts are not forgotten.
    pub(super) fn accept_changes(&self) {
        self.wired_inputs.lock().clear();
        self.working_programs.lock().clear();
        self.btrfs_names.lock().clear();
        for file_system in self.file_systems.lock().values_mut() {
            file_system.was_writable = false;
        }
    }
}

/// A map that the jobs of one check share. Never hold its lock while reading a file.
pub(super) struct SharedMap<T>(Mutex<BTreeMap<String, T>>);

impl<T> Default for SharedMap<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T> SharedMap<T> {
    pub(super) fn lock(&self) -> MutexGuard<'_, BTreeMap<String, T>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn get(&self, key: &str) -> Option<T>
    where
        T: Clone,
    {
        self.lock().get(key).cloned()
    }

    pub(super) fn set(&self, key: &str, value: T) {
        self.lock().insert(key.to_owned(), value);
    }

    /// Forgets the subjects that have gone, so that those that come and go do not add up.
    pub(super) fn keep_only<S: AsRef<str>>(&self, keys: impl IntoIterator<Item = S>) {
        let mut map = self.lock();
        let mut before = std::mem::take(&mut *map);
        for key in keys {
            map.extend(before.remove_entry(key.as_ref()));
        }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct FileSystemHistory {
    pub was_writable: bool,
    pub was_short_of_inodes: bool,
    /// How many of ext4's errors are too old to raise an alert.
    pub old_errors: Option<u64>,
}

/// The last time that a drive was asked for its SMART data.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct DriveReading {
    pub finding: Finding,
    /// In seconds since 1970.
    pub time: u64,
    /// How many reads and writes a spinning drive had done by then.
    pub transfers: Option<u64>,
}

/// Follows a count of errors that only ever rises, to tell new errors from old ones.
#[derive(Clone, Debug)]
pub(super) struct ErrorCounter {
    count: u64,
    /// When each of the latest errors was noticed, the oldest first.
    times: VecDeque<Instant>,
}

impl ErrorCounter {
    /// No check needs to count further.
    pub(super) const MOST_RECENT: usize = 10;

    pub(super) fn with_old_errors(count: u64) -> Self {
        Self {
            count,
            times: VecDeque::new(),
        }
    }

    /// Takes the present count. Returns how many errors came in the last day, up to `MOST_RECENT`.
    pub(super) fn update(&mut self, count: u64, now: Instant) -> usize {
        match count.checked_sub(self.count) {
            Some(new) => {
                let new = new.min(Self::MOST_RECENT as u64) as usize;
                self.times.extend(std::iter::repeat_n(now, new));
            }
            // The admin has reset the count.
            None => self.times.clear(),
        }
        self.count = count;
        self.times.retain(|&time| now.duration_since(time) < DAY);
        let surplus = self.times.len().saturating_sub(Self::MOST_RECENT);
        self.times.drain(..surplus);
        self.times.len()
    }
}
