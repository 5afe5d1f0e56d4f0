//! A file that stands for an FTDI bridge's `latency_timer` in sysfs, since a pty has no such setting.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use super::control::parse_latency_timer;

/// More than any valid content.
const LONGEST_CONTENT: u64 = 16;

pub(crate) struct TimerFile {
    path: PathBuf,
    /// What it held when it was last read or written.
    timer: Duration,
}

/// A new value in the file.
pub(super) struct TimerChange {
    pub timer: Duration,
    pub at: Instant,
}

impl TimerFile {
    /// Writes `timer` to the file. A file that holds anything but a timer's value is not replaced.
    pub(crate) fn create(path: PathBuf, timer: Duration) -> io::Result<Self> {
        let mut file = Self { path, timer };
        let is_in_use = fs::metadata(&file.path).is_ok_and(|metadata| {
            !metadata.is_file() || (metadata.len() > 0 && file.read().is_none())
        });
        if is_in_use {
            return Err(io::Error::new(
                io::ErrorKind::AlreadyExists,
                "it holds something else",
            ));
        }
        file.write(timer)?;
        Ok(file)
    }

    pub(super) fn write(&mut self, timer: Duration) -> io::Result<()> {
        self.timer = timer;
        fs::write(&self.path, format!("{}\n", timer.as_millis()))
    }

    fn read(&self) -> Option<Duration> {
        let mut text = String::new();
        let file = File::open(&self.path).ok()?;
        file.take(LONGEST_CONTENT).read_to_string(&mut text).ok()?;
        parse_latency_timer(text.trim()).ok()
    }

    /// The file is read whenever the emulator wakes, so the change is dated by the file's own time.
    pub(super) fn poll_change(&mut self, now: Instant) -> Option<TimerChange> {
        let timer = self.read()?;
        if timer == self.timer {
            return None;
        }
        self.timer = timer;
        let modified = fs::metadata(&self.path).and_then(|metadata| metadata.modified());
        let age = modified.ok().and_then(|time| time.elapsed().ok());
        let at = age.and_then(|age| now.checked_sub(age)).unwrap_or(now);
        Some(TimerChange { timer, at })
    }
}
