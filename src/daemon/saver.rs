//! Writes a file on a thread that lasts as long as there is something to write.

use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Instant;

struct Progress<T> {
    unsaved: Option<T>,
    is_writing: bool,
}

struct Shared<T> {
    progress: Mutex<Progress<T>>,
    went_idle: Condvar,
    write: Box<dyn Fn(T) + Send + Sync>,
}

/// One thread writes at a time, and the newest value replaces any that is still waiting.
pub(super) struct Saver<T>(Arc<Shared<T>>);

impl<T> Shared<T> {
    /// Never held while writing.
    fn progress(&self) -> MutexGuard<'_, Progress<T>> {
        self.progress.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn take_unsaved(&self) -> Option<T> {
        let mut progress = self.progress();
        if progress.unsaved.is_none() {
            progress.is_writing = false;
            self.went_idle.notify_all();
        }
        progress.unsaved.take()
    }
}

impl<T: Send + 'static> Saver<T> {
    pub(super) fn new(write: impl Fn(T) + Send + Sync + 'static) -> Self {
        Self(Arc::new(Shared {
            progress: Mutex::new(Progress {
                unsaved: None,
                is_writing: false,
            }),
            went_idle: Condvar::new(),
            write: Box::new(write),
        }))
    }

    /// Returns at once.
    pub(super) fn save(&self, value: T) {
        let mut progress = self.0.progress();
        progress.unsaved = Some(value);
        if progress.is_writing {
            return;
        }
        let shared = Arc::clone(&self.0);
        let write_all = move || {
            while let Some(value) = shared.take_unsaved() {
                (shared.write)(value);
            }
        };
        match thread::Builder::new().name("save".into()).spawn(write_all) {
            Ok(_) => progress.is_writing = true,
            Err(error) => log::error!("cannot start a thread to save a file: {error}"),
        }
    }

    /// Waits until everything is written, or until `deadline`.
    pub(super) fn finish(&self, deadline: Instant) {
        let timeout = deadline.saturating_duration_since(Instant::now());
        let is_writing = |progress: &mut Progress<T>| progress.is_writing;
        drop(
            self.0
                .went_idle
                .wait_timeout_while(self.0.progress(), timeout, is_writing),
        );
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use crossbeam_channel::{bounded, unbounded};

    use super::*;

    #[test]
    fn a_stalled_write_delays_no_caller_and_the_newest_value_follows_it() {
        let (started, writes) = unbounded();
        let (resume, stall) = bounded::<()>(0);
        let saver = Saver::new(move |value: u32| {
            started.send(value).unwrap();
            let _ = stall.recv();
        });
        saver.save(1);
        assert_eq!(writes.recv(), Ok(1));
        saver.save(2);
        saver.save(3);
        drop(resume);
        saver.finish(Instant::now() + Duration::from_secs(60));
        assert_eq!(writes.try_iter().collect::<Vec<_>>(), [3]);
    }
}
