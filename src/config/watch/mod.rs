//! Notices that the config or a theme has changed: saved in place, renamed over, or swapped through a symbolic link
//! anywhere in its path.
//!
//! `route` works out what to watch. A `Backend` asks the operating system to watch it. This file waits until the
//! changes have stopped and no program is still writing.

#[cfg(target_os = "linux")]
mod linux;
#[cfg(any(test, not(target_os = "linux")))]
mod portable;
mod route;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::io;
use std::os::fd::BorrowedFd;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use nix::poll::{PollFd, PollFlags, PollTimeout, poll};

#[cfg(target_os = "linux")]
use self::linux::InotifyBackend as SystemBackend;
#[cfg(not(target_os = "linux"))]
use self::portable::NotifyBackend as SystemBackend;
use self::route::{Backend, Event, Route};
use crate::process::poll_timeout;

/// How long the files must be left alone. Editors save in several steps, and scripts append several times.
const SETTLE_TIME: Duration = Duration::from_millis(300);
/// After this long, a write that was never closed no longer holds a reload back.
const LONGEST_WRITE: Duration = Duration::from_secs(60);

pub(crate) struct Watcher {
    backend: Box<dyn Backend>,
    configs: Vec<PathBuf>,
    /// The files that a program has written to and not closed yet, with the time of the last write.
    open_writes: BTreeMap<PathBuf, Instant>,
    settles_at: Option<Instant>,
}

/// Why `Watcher::wait` returned.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Wakeup {
    Saved,
    /// The caller's own descriptor has something to read.
    Interrupted,
}

impl Watcher {
    /// Watches `configs` and the themes beside them. They need not exist yet.
    pub(crate) fn new(configs: Vec<PathBuf>) -> io::Result<Self> {
        Ok(Self::with(Box::new(SystemBackend::new()?), configs))
    }

    fn with(backend: Box<dyn Backend>, configs: Vec<PathBuf>) -> Self {
        let mut watcher = Self {
            backend,
            configs,
            open_writes: BTreeMap::new(),
            settles_at: None,
        };
        watcher.follow_route();
        watcher
    }

    /// Whether what is on disk may be only part of a file.
    pub(crate) fn is_being_written(&mut self) -> bool {
        self.handle_events();
        self.open_writes
            .retain(|_, written_at| written_at.elapsed() < LONGEST_WRITE);
        !self.open_writes.is_empty()
    }

    /// Sleeps until a save is complete, or `interrupt` can be read.
    pub(crate) fn wait(&mut self, interrupt: Option<BorrowedFd<'_>>) -> Wakeup {
        loop {
            let is_being_written = self.is_being_written();
            let now = Instant::now();
            if self.settles_at.is_some_and(|at| at <= now) {
                self.settles_at = None;
                if !is_being_written {
                    return Wakeup::Saved;
                }
            }
            let timeout = match self.settles_at {
                Some(at) => poll_timeout(at - now),
                None => PollTimeout::NONE,
            };
            let mut descriptors = vec![PollFd::new(self.backend.as_fd(), PollFlags::POLLIN)];
            descriptors.extend(interrupt.map(|fd| PollFd::new(fd, PollFlags::POLLIN)));
            // It fails only when a signal arrives, and then the loop waits again.
            let _ = poll(&mut descriptors, timeout);
            if descriptors.get(1).and_then(PollFd::any) == Some(true) {
                return Wakeup::Interrupted;
            }
        }
    }

    fn handle_events(&mut self) {
        let mut changed = false;
        for event in self.backend.take_events() {
            match event {
                Event::Writing(file) => {
                    self.open_writes.insert(file, Instant::now());
                }
                Event::Finished(file) => {
                    self.open_writes.remove(&file);
                    changed = true;
                }
                Event::Changed => changed = true,
            }
        }
        if changed {
            self.settles_at = Some(Instant::now() + SETTLE_TIME);
            self.follow_route();
        }
    }

    /// Moves the watches to where the paths lead now.
    fn follow_route(&mut self) {
        let mut route = Route::to(&self.configs);
        loop {
            self.backend.watch(&route);
            // A link that changed before its watch was in place would never be reported.
            let again = Route::to(&self.configs);
            if again == route {
                break;
            }
            route = again;
        }
        self.open_writes
            .retain(|file, _| route.files.contains(file));
    }
}
