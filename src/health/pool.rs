//! Runs jobs so that one that hangs holds up no other.
//!
//! On a healthy host one short-lived thread does a whole round. While jobs are left waiting, each
//! `poll` adds another. A thread that hangs cannot be ended, so its job is not started again until
//! it returns.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use super::finding::Finding;
use super::job::{Context, Job, Outcome};
use super::settings::Kind;

/// How often to call `poll` while the pool is busy.
pub(super) const POLL_PERIOD: Duration = Duration::from_millis(250);
const STACK_SIZE: usize = 256 * 1024;

/// News of one kind of check.
pub(super) enum Event {
    Found(Kind, Finding),
    /// Every job of its round has ended or is overdue, so a subject with no finding has gone.
    RoundEnded(Kind),
}

struct Waiting {
    kind: Kind,
    context: Arc<Context>,
    job: Job,
}

struct Running {
    kind: Kind,
    id: String,
    if_hung: fn(&str) -> Finding,
    /// `None` once it is overdue.
    time_left: Option<Duration>,
}

#[derive(Default)]
struct Queue {
    waiting: VecDeque<Waiting>,
    /// By the job's key.
    running: BTreeMap<String, Running>,
    /// For each kind whose round is under way, how many of its jobs are waiting or running.
    unfinished: BTreeMap<Kind, usize>,
    events: Vec<Event>,
}

#[derive(Clone)]
pub(super) struct Pool {
    queue: Arc<Mutex<Queue>>,
    /// Called by a thread that has run out of jobs.
    on_idle: Arc<dyn Fn() + Send + Sync>,
}

impl Pool {
    pub(super) fn new(on_idle: impl Fn() + Send + Sync + 'static) -> Self {
        Self {
            queue: Arc::default(),
            on_idle: Arc::new(on_idle),
        }
    }

    fn queue(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Begins a round for each kind, given its first job. A kind that is still in its last round is
    /// passed over.
    pub(super) fn start_round(&self, context: Context, jobs: Vec<(Kind, Job)>) {
        let context = Arc::new(context);
        let mut queue = self.queue();
        for (kind, job) in jobs {
            if queue.unfinished.contains_key(&kind) {
                continue;
            }
            queue.unfinished.insert(kind, 1);
            queue.waiting.push_back(Waiting {
                kind,
                context: context.clone(),
                job,
            });
        }
        drop(queue);
        self.add_thread();
    }

    pub(super) fn is_busy(&self) -> bool {
        let queue = self.queue();
        !queue.unfinished.is_empty() || !queue.events.is_empty()
    }

    pub(super) fn take_events(&self) -> Vec<Event> {
        std::mem::take(&mut self.queue().events)
    }

    /// Gives up on overdue jobs, and helps those that wait.
    ///
    /// Time is counted in calls, so that a pause of the whole process does not pass for a hung
    /// read.
    pub(super) fn poll(&self) {
        let mut queue = self.queue();
        let mut overdue = Vec::new();
        for running in queue.running.values_mut() {
            let Some(time_left) = running.time_left else {
                continue;
            };
            running.time_left = time_left.checked_sub(POLL_PERIOD);
            if running.time_left.is_none() {
                overdue.push((running.kind, (running.if_hung)(&running.id)));
            }
        }
        for (kind, finding) in overdue {
            queue.finish(kind, vec![finding]);
        }
        drop(queue);
        self.add_thread();
    }

    fn add_thread(&self) {
        if self.queue().waiting.is_empty() {
            return;
        }
        let pool = self.clone();
        let builder = thread::Builder::new().name("health-check".into());
        if let Err(error) = builder.stack_size(STACK_SIZE).spawn(move || pool.work()) {
            let text = format!("Cannot start a thread for the check: {error}");
            let mut queue = self.queue();
            while let Some(Waiting { kind, job, .. }) = queue.waiting.pop_front() {
                queue.finish(kind, vec![Finding::unknown(&job.id, &text)]);
            }
        }
    }

    fn work(&self) {
        loop {
            let next = self.queue().start_next();
            let Some(Waiting { context, job, .. }) = next else {
                break;
            };
            let outcome = (job.work)(&context);
            self.queue().handle_outcome(&job.key, outcome, &context);
        }
        (self.on_idle)();
    }
}

impl Queue {
    fn start_next(&mut self) -> Option<Waiting> {
        loop {
            let next = self.waiting.pop_front()?;
            let Waiting { kind, context, job } = &next;
            if context.settings.ignores(&job.id) {
                self.finish(*kind, Vec::new());
            } else if let Some(earlier) = self.running.get(&job.key) {
                // If it is not overdue, the subject was listed twice and the earlier job answers
                // for both.
                let findings = match earlier.time_left {
                    Some(_) => Vec::new(),
                    None => vec![(job.if_hung)(&job.id)],
                };
                self.finish(*kind, findings);
            } else {
                let running = Running {
                    kind: *kind,
                    id: job.id.clone(),
                    if_hung: job.if_hung,
                    time_left: Some(job.time_limit),
                };
                self.running.insert(job.key.clone(), running);
                return Some(next);
            }
        }
    }

    fn handle_outcome(&mut self, key: &str, outcome: Outcome, context: &Arc<Context>) {
        // An overdue job's round has ended without it. The next round looks again.
        let Some(Running {
            kind,
            time_left: Some(_),
            ..
        }) = self.running.remove(key)
        else {
            return;
        };
        match outcome {
            Outcome::Findings(findings) => self.finish(kind, findings),
            Outcome::Jobs(jobs) => {
                *self.unfinished.entry(kind).or_default() += jobs.len();
                self.waiting.extend(jobs.into_iter().map(|job| Waiting {
                    kind,
                    context: context.clone(),
                    job,
                }));
                self.finish(kind, Vec::new());
            }
            Outcome::Skipped => {
                self.unfinished.remove(&kind);
            }
        }
    }

    /// Counts one job of `kind` as done.
    fn finish(&mut self, kind: Kind, findings: Vec<Finding>) {
        for finding in findings {
            self.events.push(Event::Found(kind, finding));
        }
        match self.unfinished.get_mut(&kind) {
            Some(count @ 2..) => *count -= 1,
            _ => {
                self.unfinished.remove(&kind);
                self.events.push(Event::RoundEnded(kind));
            }
        }
    }
}
