//! Work that may block, done on short-lived threads.
//!
//! A key has at most one thread, for as long as that takes, so a stuck one holds up nothing else and is never
//! joined by a second. Each source has its own `Tasks`, so dead mounts cannot use up the sensors' threads.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, TryRecvError, sync_channel};
use std::thread;
use std::time::{Duration, Instant};

use super::pace::{self, KEEP, SECOND};

/// The most threads of one kind of work.
pub(crate) const MAX_THREADS: usize = 128;
/// The least time between two runs that are set off by changes.
const GAP: Duration = Duration::from_secs(2);
const RETRY: Duration = Duration::from_secs(30);
/// How long a look-up may take before its last answer is doubted.
const PATIENCE: Duration = Duration::from_secs(10);

pub(crate) type Wake = Arc<dyn Fn() + Send + Sync>;

/// When to run a job.
#[derive(Clone, Copy)]
pub(crate) struct Plan {
    pub period: Duration,
    /// When the kernel last announced a change that outdates earlier results.
    pub changed: Option<Instant>,
    /// Every result wakes the daemon. Otherwise only a first one does, or a turn to failure or back.
    pub eager: bool,
}

impl Plan {
    pub(crate) const fn every(period: Duration) -> Self {
        Self {
            period,
            changed: None,
            eager: false,
        }
    }
}

pub(crate) struct Done<T> {
    pub result: Result<T, String>,
    pub started: Instant,
    pub took: Duration,
}

pub(crate) struct Task<T> {
    pub done: Option<Done<T>>,
    running: Option<(Instant, Receiver<Done<T>>)>,
    keep_until: Instant,
}

impl<T> Task<T> {
    pub(crate) fn running_for(&self, now: Instant) -> Duration {
        self.running
            .as_ref()
            .map_or(Duration::ZERO, |(started, _)| now.duration_since(*started))
    }

    /// The last result of a look-up, which holds until the next unless that one is stuck.
    pub(crate) fn current(&self, now: Instant) -> Option<&T> {
        self.done
            .as_ref()?
            .result
            .as_ref()
            .ok()
            .filter(|_| self.running_for(now) < PATIENCE)
    }

    /// The last result of a measurement, and its end if it stays true for `life`.
    pub(crate) fn fresh(&self, life: Duration, now: Instant) -> Option<(&T, Instant)> {
        let done = self.done.as_ref()?;
        Some((done.result.as_ref().ok()?, done.started + life)).filter(|(_, until)| now < *until)
    }
}

/// What collecting found.
#[derive(Default)]
pub(crate) struct Progress {
    pub arrived: bool,
    /// Some job had yet to give its first result.
    pub waiting: bool,
    #[cfg(test)]
    pub running: usize,
}

pub(crate) struct Tasks<K, T> {
    name: &'static str,
    wake: Wake,
    tasks: BTreeMap<K, Task<T>>,
    threads: usize,
    /// Whether the system refused the last thread.
    refused: bool,
}

impl<K: Ord, T: Send + 'static> Tasks<K, T> {
    pub(crate) fn new(name: &'static str, wake: &Wake) -> Self {
        Self {
            name,
            wake: wake.clone(),
            tasks: BTreeMap::new(),
            threads: 0,
            refused: false,
        }
    }

    /// The state of `key`, after starting the job that `prepare` makes if one is due.
    pub(crate) fn get<Job>(
        &mut self,
        key: K,
        plan: Plan,
        now: Instant,
        prepare: impl FnOnce() -> Job,
    ) -> &Task<T>
    where
        Job: FnOnce() -> Result<T, String> + Send + 'static,
    {
        let task = self.tasks.entry(key).or_insert(Task {
            done: None,
            running: None,
            keep_until: now,
        });
        task.keep_until = now + plan.period.max(KEEP);
        let due = task.done.as_ref().is_none_or(|done| {
            let period = match plan.changed {
                Some(changed) if done.started < changed => GAP,
                // No change may come to set off a look-up that failed.
                Some(_) if done.result.is_err() => RETRY,
                _ => plan.period,
            };
            pace::due(done.started, period, now)
        });
        if !due || task.running.is_some() || self.threads >= MAX_THREADS {
            return task;
        }

        // After a pause in demand, the next result is as good as a first.
        let recent =
            |done: &&Done<T>| now.duration_since(done.started) <= plan.period + done.took + SECOND;
        let was_ok = task
            .done
            .as_ref()
            .filter(recent)
            .map(|done| done.result.is_ok());
        let (job, wake, (sender, receiver)) = (prepare(), self.wake.clone(), sync_channel(1));
        let begun = Instant::now();
        let spawned = thread::Builder::new()
            .name(self.name.into())
            .stack_size(128 * 1024)
            .spawn(move || {
                let result = job();
                let matters = plan.eager || was_ok != Some(result.is_ok());
                if sender
                    .send(Done {
                        result,
                        started: now,
                        took: begun.elapsed(),
                    })
                    .is_ok()
                    && matters
                {
                    wake();
                }
            });
        // Without a thread, the job stays due and its old value runs out.
        match &spawned {
            Ok(_) => {
                task.running = Some((now, receiver));
                self.threads += 1;
            }
            Err(error) if !self.refused => {
                log::warn!("cannot start a `{}` thread: {error}", self.name)
            }
            Err(_) => {}
        }
        self.refused = spawned.is_err();
        task
    }

    /// Takes in finished jobs, and forgets keys that have gone out of use.
    pub(crate) fn collect(&mut self, now: Instant, progress: &mut Progress) {
        self.tasks.retain(|_, task| {
            progress.waiting |= task.done.is_none();
            match task
                .running
                .as_ref()
                .map(|(_, receiver)| receiver.try_recv())
            {
                None | Some(Err(TryRecvError::Empty)) => {}
                Some(received) => {
                    task.done = received.ok();
                    task.running = None;
                    self.threads -= 1;
                    progress.arrived = true;
                }
            }
            task.running.is_some() || now < task.keep_until
        });
        #[cfg(test)]
        {
            progress.running += self.threads;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stuck_jobs_take_one_thread_each_up_to_the_limit() {
        let mut tasks = Tasks::new("test", &(Arc::new(|| ()) as Wake));
        let (_release, stuck) = crossbeam_channel::bounded::<()>(0);
        let (start, mut started) = (Instant::now(), 0);
        for (keys, expected) in [(3, 3), (1000, MAX_THREADS)] {
            for turn in 0..3000 {
                let now = start + SECOND * turn;
                tasks.collect(now, &mut Progress::default());
                tasks.get(turn % keys, Plan::every(SECOND), now, || {
                    started += 1;
                    let stuck = stuck.clone();
                    move || stuck.recv().map_err(|error| error.to_string())
                });
            }
            assert_eq!(started, expected);
        }
    }

    #[test]
    fn only_a_first_result_or_a_turn_to_failure_or_back_wakes_the_daemon() {
        let (woken, wakes) = crossbeam_channel::unbounded();
        let wake: Wake = Arc::new(move || woken.send(()).unwrap());
        let mut tasks = Tasks::new("test", &wake);
        let start = Instant::now();
        let woke = [true, true, false, false, true, true]
            .into_iter()
            .zip(0..)
            .map(|(ok, second)| {
                let now = start + SECOND * second;
                tasks.get((), Plan::every(SECOND), now, || {
                    move || ok.then_some(()).ok_or_else(String::new)
                });
                // The thread holds the third reference until it ends.
                crate::metrics::tests::wait_for(|| Arc::strong_count(&wake) == 2);
                tasks.collect(now, &mut Progress::default());
                wakes.try_recv().is_ok()
            });
        assert_eq!(
            woke.collect::<Vec<_>>(),
            [true, false, true, false, true, false]
        );
    }
}
