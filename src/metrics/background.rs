//! Reads that are repeated on a schedule, and that may hang.
//!
//! A reader asks `Tasks` for a key's latest result, and gets it at once. If a new one is due, that
//! also starts a job. A key has at most one job, for as long as that takes, so a job that hangs
//! holds one thread and is never joined by a second. Each kind of read has its own `Tasks`, so dead
//! mounts cannot use up the sensors' threads.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, TryRecvError, bounded};

use super::pace::{self, KEEP, SECOND};
pub(crate) use super::workers::Workers;

/// The most threads for one kind of read.
pub(crate) const MAX_THREADS: usize = 128;
/// The least time between two threads that are started because something changed.
const CHANGE_GAP: Duration = Duration::from_secs(2);
/// When a look-up that failed is tried again, if no change has set it off before then.
const RETRY_PERIOD: Duration = Duration::from_secs(30);
/// A job that has run for this long counts as hung.
const HUNG_AFTER: Duration = Duration::from_secs(10);
/// A job that took longer than this gets a thread of its own the next time.
const QUICK_LIMIT: Duration = Duration::from_millis(5);

/// How long a job is expected to take, which decides where it runs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Speed {
    /// It runs on the collector thread, which costs no wake-up, unless its last run was slow.
    Quick,
    /// It runs on a thread of its own until it has proved quick.
    Unknown,
    /// It always runs on a thread of its own.
    Slow,
}

/// When and where to run a job.
#[derive(Clone, Copy)]
pub(crate) struct Plan {
    pub period: Duration,
    /// When something last changed that outdates earlier results.
    pub changed: Option<Instant>,
    /// Whether every result from a thread wakes the collector. Otherwise only a first one does, or
    /// a turn to failure or back, and the others wait for the next second.
    pub eager: bool,
    pub speed: Speed,
}

impl Plan {
    /// For a job that may well wait: a command, a network mount, a walk over the whole host.
    pub(crate) const fn every(period: Duration) -> Self {
        Self {
            period,
            changed: None,
            eager: false,
            speed: Speed::Slow,
        }
    }

    /// For a job that only asks the kernel for something that it has in memory.
    pub(crate) const fn quick(period: Duration) -> Self {
        Self {
            speed: Speed::Quick,
            ..Self::every(period)
        }
    }

    pub(crate) const fn or_after(self, changed: Option<Instant>) -> Self {
        Self { changed, ..self }
    }
}

/// A finished job.
pub(crate) struct Done<T, E> {
    pub result: Result<T, E>,
    pub started: Instant,
    pub took: Duration,
}

struct Running<T, E> {
    started: Instant,
    result: Receiver<Done<T, E>>,
    /// Whether to log it if it hangs. Slow jobs are expected to, and their owners say so.
    report_hang: bool,
}

/// What is known about one key.
pub(crate) struct Task<T, E> {
    pub done: Option<Done<T, E>>,
    running: Option<Running<T, E>>,
    /// Whether its last job was dropped from the collector's queue before it ran.
    was_cancelled: bool,
    keep_until: Instant,
}

impl<T, E> Task<T, E> {
    pub(crate) fn running_for(&self, now: Instant) -> Duration {
        match &self.running {
            Some(running) => now.duration_since(running.started),
            None => Duration::ZERO,
        }
    }

    /// The last result, however old it is.
    pub(crate) fn last(&self) -> Option<&T> {
        self.done.as_ref()?.result.as_ref().ok()
    }

    /// The last result of a look-up. It holds until the next one, unless that one hangs.
    pub(crate) fn current(&self, now: Instant) -> Option<&T> {
        if self.running_for(now) < HUNG_AFTER {
            self.last()
        } else {
            None
        }
    }

    /// The last result of a measurement that stays true for `life`, and when it goes stale.
    pub(crate) fn fresh(&self, life: Duration, now: Instant) -> Option<(&T, Instant)> {
        let good_until = self.done.as_ref()?.started + life;
        (now < good_until).then_some((self.last()?, good_until))
    }

    fn is_due(&self, plan: Plan, now: Instant) -> bool {
        let Some(done) = &self.done else {
            return true;
        };
        let period = match plan.changed {
            Some(changed) if done.started < changed => match plan.speed {
                Speed::Quick => Duration::ZERO,
                Speed::Unknown | Speed::Slow => plan.period.min(CHANGE_GAP),
            },
            Some(_) if done.result.is_err() => plan.period.min(RETRY_PERIOD),
            _ => plan.period,
        };
        pace::due(done.started, period, now)
    }

    fn is_quick(&self, plan: Plan) -> bool {
        if self.was_cancelled || plan.speed == Speed::Slow {
            return false;
        }
        match &self.done {
            Some(done) => done.took < QUICK_LIMIT,
            None => plan.speed == Speed::Quick,
        }
    }

    /// Whether the last job succeeded. `None` if there was none, or demand has paused since.
    fn recently_succeeded(&self, plan: Plan, now: Instant) -> Option<bool> {
        let done = self.done.as_ref()?;
        let is_recent = now.duration_since(done.started) <= plan.period + done.took + SECOND;
        is_recent.then_some(done.result.is_ok())
    }
}

/// What `Tasks::collect` found.
#[derive(Default)]
pub(crate) struct Progress {
    /// Some job has yet to give its first result.
    pub waiting: bool,
    pub running: usize,
    /// A figure that takes two reads has had only the first.
    pub awaits_second_read: bool,
}

/// One kind of read, with a task for each key.
pub(crate) struct Tasks<K, T, E> {
    /// Names its threads, and itself in the log.
    name: &'static str,
    workers: Workers,
    tasks: BTreeMap<K, Task<T, E>>,
    threads: usize,
    /// Whether the system refused the last thread, so that the log says it only once.
    was_refused: bool,
}

impl<K: Ord, T: Send + 'static, E: Send + 'static> Tasks<K, T, E> {
    pub(crate) fn new(name: &'static str, workers: &Workers) -> Self {
        Self {
            name,
            workers: workers.clone(),
            tasks: BTreeMap::new(),
            threads: 0,
            was_refused: false,
        }
    }

    /// The state of `key`. If a run is due, it also starts the job that `prepare` makes.
    pub(crate) fn get<Job>(
        &mut self,
        key: K,
        plan: Plan,
        now: Instant,
        prepare: impl FnOnce() -> Job,
    ) -> &Task<T, E>
    where
        Job: FnOnce() -> Result<T, E> + Send + 'static,
    {
        let task = self.tasks.entry(key).or_insert(Task {
            done: None,
            running: None,
            was_cancelled: false,
            keep_until: now,
        });
        task.keep_until = now + plan.period.max(KEEP);
        if task.running.is_some() || !task.is_due(plan, now) || self.threads >= MAX_THREADS {
            return task;
        }

        let job = prepare();
        let (sender, receiver) = bounded(1);
        // Returns whether the job succeeded.
        let run = move || {
            let clock = Instant::now();
            let result = job();
            let succeeded = result.is_ok();
            // Nobody listens once the collector has been dropped.
            let _ = sender.send(Done {
                result,
                started: now,
                took: clock.elapsed(),
            });
            succeeded
        };

        if task.is_quick(plan) && self.workers.has_queue() {
            self.workers.enqueue(Box::new(|| {
                run();
            }));
        } else {
            let succeeded_before = task.recently_succeeded(plan, now);
            let eager = plan.eager || plan.speed == Speed::Quick;
            let workers = self.workers.clone();
            let spawned = Workers::spawn(self.name, move || {
                let succeeded = run();
                if eager || succeeded_before != Some(succeeded) {
                    workers.wake_collector();
                }
            });
            if let Err(error) = spawned {
                // The job stays due, and its old value goes stale.
                if !self.was_refused {
                    log::warn!("cannot start a `{}` thread: {error}", self.name);
                }
                self.was_refused = true;
                return task;
            }
            self.was_refused = false;
            self.threads += 1;
        }
        task.was_cancelled = false;
        task.running = Some(Running {
            started: now,
            result: receiver,
            report_hang: plan.speed != Speed::Slow,
        });
        task
    }

    /// The state of `key`, without starting anything.
    pub(crate) fn peek(&self, key: &K) -> Option<&Task<T, E>> {
        self.tasks.get(key)
    }

    /// Takes in finished jobs, and forgets keys that have gone out of use.
    pub(crate) fn collect(&mut self, now: Instant, progress: &mut Progress) {
        // The collector's queue is empty at this point, so each unfinished job holds a thread.
        self.threads = 0;
        self.tasks.retain(|_, task| {
            progress.waiting |= task.done.is_none();
            let Some(running) = &mut task.running else {
                return now < task.keep_until;
            };
            match running.result.try_recv() {
                Ok(done) => {
                    task.done = Some(done);
                    task.running = None;
                }
                Err(TryRecvError::Disconnected) => {
                    task.was_cancelled = true;
                    task.running = None;
                }
                Err(TryRecvError::Empty) => {
                    self.threads += 1;
                    if running.report_hang && now.duration_since(running.started) >= HUNG_AFTER {
                        running.report_hang = false;
                        log::warn!(
                            "a read of {} hangs; its values are missing until it returns",
                            self.name
                        );
                    }
                }
            }
            true
        });
        progress.running += self.threads;
    }
}
