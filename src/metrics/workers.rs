//! The two places where a job can run: a thread of its own, or the collector thread.

use std::collections::VecDeque;
use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;

const STACK_SIZE: usize = 128 * 1024;

pub(super) type QuickJob = Box<dyn FnOnce() + Send>;

/// Shared by all of one collector's readers.
#[derive(Clone)]
pub(crate) struct Workers(Arc<Shared>);

struct Shared {
    wake: Box<dyn Fn() + Send + Sync>,
    /// Jobs that wait for the collector thread. `None` if there is no such thread.
    queue: Option<Mutex<VecDeque<QuickJob>>>,
}

impl Workers {
    /// For the collector thread, which `wake` wakes, and which runs the queued jobs.
    pub(super) fn with_queue(wake: impl Fn() + Send + Sync + 'static) -> Self {
        Self(Arc::new(Shared {
            wake: Box::new(wake),
            queue: Some(Mutex::default()),
        }))
    }

    /// For a caller that polls, and must never block: each job gets a thread.
    pub(crate) fn threads_only() -> Self {
        Self(Arc::new(Shared {
            wake: Box::new(|| ()),
            queue: None,
        }))
    }

    pub(super) fn wake_collector(&self) {
        (self.0.wake)();
    }

    pub(super) fn spawn(name: &str, job: impl FnOnce() + Send + 'static) -> io::Result<()> {
        thread::Builder::new()
            .name(name.into())
            .stack_size(STACK_SIZE)
            .spawn(job)?;
        Ok(())
    }

    pub(super) fn has_queue(&self) -> bool {
        self.0.queue.is_some()
    }

    pub(super) fn enqueue(&self, job: QuickJob) {
        if let Some(queue) = &self.0.queue {
            lock(queue).push_back(job);
        }
    }

    pub(super) fn next_queued(&self) -> Option<QuickJob> {
        lock(self.0.queue.as_ref()?).pop_front()
    }

    /// Drops the queued jobs. Their tasks notice, and start them again on threads of their own.
    pub(super) fn cancel_queued(&self) {
        if let Some(queue) = &self.0.queue {
            lock(queue).clear();
        }
    }
}

/// A panic ends the daemon, so only a failing test can leave a lock poisoned.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
