//! The `collector` thread, which sends batches of readings to the menu thread.
//!
//! It wakes once a second, and runs the quick jobs itself, as a thread for each would cost more
//! than the reads do. It holds no lock while a job runs. So if one hangs, the menu thread can leave
//! that thread to it, and start another that carries on with the same `Collector`.

use std::io;
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Select, Sender, bounded};

use super::background::Workers;
use super::batch::Batch;
use super::collector::Collector;
use super::demand::Demand;
use super::os::{self, Os};
use super::pace::{self, KEEP};
use super::readings::Readings;
use super::workers::lock;
use crate::clock::{self, Now};

/// A new rate needs a second sample, and should not have to wait a whole second for it.
const SECOND_SAMPLE: Duration = Duration::from_millis(250);
/// A quick job that has run for this long may never return.
const STUCK_AFTER: Duration = Duration::from_millis(20);
/// When the quick jobs for one batch have taken this long, the rest get threads of their own.
const QUICK_JOBS_BUDGET: Duration = Duration::from_millis(100);

/// The menu thread's end. None of its methods waits for the collector. Dropping it ends the thread.
pub(crate) struct CollectorHandle {
    shared: Arc<Shared>,
    demands_sent: u64,
    demands_answered: u64,
    last_sweep: Option<Instant>,
}

struct Shared {
    /// Held only for a few assignments at a time, since the menu thread takes it too.
    control: Mutex<Control>,
    /// Only ever taken by collector threads, and never held during a job.
    work: Mutex<Work>,
    workers: Workers,
    wake_ups: Receiver<()>,
    deliver: Box<dyn Fn(Batch) + Send + Sync>,
}

#[derive(Default)]
struct Control {
    /// The number of the thread that is the collector now. Any other must end.
    generation: u64,
    /// When that thread started the job that it is running.
    job_started: Option<Instant>,
    /// The latest demand, until the collector takes it.
    demand: Option<Demand>,
    demands_sent: u64,
}

struct Work {
    collector: Collector,
    demands_seen: u64,
    next_tick: Instant,
    second_sample: Option<Instant>,
}

impl CollectorHandle {
    /// `deliver` is called on the collector thread, and must not lose a batch.
    pub(crate) fn spawn(deliver: impl Fn(Batch) + Send + Sync + 'static) -> io::Result<Self> {
        Self::spawn_on(&os::native(), deliver)
    }

    pub(super) fn spawn_on(
        os: &Arc<dyn Os>,
        deliver: impl Fn(Batch) + Send + Sync + 'static,
    ) -> io::Result<Self> {
        let (wake, wake_ups): (Sender<()>, _) = bounded(1);
        let workers = Workers::with_queue(move || {
            // If it is full, the collector is about to wake anyway.
            let _ = wake.try_send(());
        });
        let work = Work {
            collector: Collector::with(os, &workers),
            demands_seen: 0,
            next_tick: Instant::now(),
            second_sample: None,
        };
        let shared = Arc::new(Shared {
            control: Mutex::default(),
            work: Mutex::new(work),
            workers,
            wake_ups,
            deliver: Box::new(deliver),
        });
        start_thread(&shared, 0)?;
        Ok(Self {
            shared,
            demands_sent: 0,
            demands_answered: 0,
            last_sweep: None,
        })
    }

    /// A batch follows at once, and another shortly after it with the first rates.
    pub(crate) fn set_demand(&mut self, demand: Demand) {
        self.demands_sent += 1;
        let mut control = lock(&self.shared.control);
        control.demand = Some(demand);
        control.demands_sent = self.demands_sent;
        drop(control);
        self.shared.workers.wake_collector();
    }

    /// Whether the batch for the latest demand has yet to be applied.
    pub(crate) fn awaits_answer(&self) -> bool {
        self.demands_answered < self.demands_sent
    }

    pub(crate) fn apply(&mut self, batch: Batch, readings: &mut Readings, now: Instant) {
        self.demands_answered = batch.demands_seen;
        batch.apply_to(readings);
        if self
            .last_sweep
            .is_none_or(|last| pace::due(last, KEEP, now))
        {
            self.last_sweep = Some(now);
            readings.forget_stale(now);
        }
    }

    /// To be called when a batch is overdue. If the thread is stuck in a job, another takes over.
    pub(crate) fn replace_if_stuck(&self) {
        let mut control = lock(&self.shared.control);
        let Some(started) = control.job_started else {
            return;
        };
        if started.elapsed() < STUCK_AFTER {
            return;
        }
        match start_thread(&self.shared, control.generation + 1) {
            Ok(()) => {
                control.generation += 1;
                control.job_started = None;
            }
            Err(error) => log::debug!("cannot replace the stuck collector thread yet: {error}"),
        }
    }
}

impl Drop for CollectorHandle {
    fn drop(&mut self) {
        lock(&self.shared.control).generation += 1;
        self.shared.workers.wake_collector();
    }
}

fn start_thread(shared: &Arc<Shared>, generation: u64) -> io::Result<()> {
    let thread = CollectorThread {
        shared: shared.clone(),
        generation,
    };
    thread::Builder::new()
        .name("collector".into())
        .stack_size(256 * 1024)
        .spawn(move || thread.run())?;
    Ok(())
}

/// This thread has been replaced, or the handle has been dropped.
struct MustEnd;

struct CollectorThread {
    shared: Arc<Shared>,
    generation: u64,
}

impl CollectorThread {
    fn run(self) {
        // What made the last thread hang may well hang the jobs that were queued behind it.
        self.shared.workers.cancel_queued();
        while let Ok(deadline) = self.send_batch() {
            self.sleep_until(deadline);
        }
        // If this thread was stuck, its job has a result at last.
        self.shared.workers.wake_collector();
    }

    /// Returns when the next batch is due.
    fn send_batch(&self) -> Result<Instant, MustEnd> {
        let now = Now::read();
        self.take_demand(now.instant)?;
        // One job's result can lead to another, as a default route leads to its interface's
        // counter.
        loop {
            lock(&self.shared.work).collector.pass(now.instant);
            if self.run_queued_jobs(now.instant)? == 0 {
                break;
            }
        }

        let mut work = lock(&self.shared.work);
        let mut batch = work.collector.take_batch();
        batch.demands_seen = work.demands_seen;
        batch.is_tick = now.instant >= work.next_tick;
        if batch.is_tick {
            work.next_tick = clock::next_second(now);
        }
        work.second_sample.take_if(|due| *due <= now.instant);
        let deadline = work
            .second_sample
            .map_or(work.next_tick, |due| due.min(work.next_tick));
        drop(work);
        (self.shared.deliver)(batch);
        Ok(deadline)
    }

    fn take_demand(&self, now: Instant) -> Result<(), MustEnd> {
        let mut control = lock(&self.shared.control);
        if control.generation != self.generation {
            return Err(MustEnd);
        }
        let demands_sent = control.demands_sent;
        let demand = control.demand.take();
        drop(control);
        if let Some(demand) = demand {
            let mut work = lock(&self.shared.work);
            work.collector.demand(demand);
            work.demands_seen = demands_sent;
            work.second_sample = Some(now + SECOND_SAMPLE);
        }
        Ok(())
    }

    /// Returns how many jobs there were.
    fn run_queued_jobs(&self, batch_started: Instant) -> Result<usize, MustEnd> {
        let mut count = 0;
        while let Some(job) = self.shared.workers.next_queued() {
            count += 1;
            let started = Instant::now();
            if started.duration_since(batch_started) > QUICK_JOBS_BUDGET {
                self.shared.workers.cancel_queued();
                break;
            }
            self.note_job(Some(started))?;
            job();
            self.note_job(None)?;
        }
        Ok(count)
    }

    fn note_job(&self, started: Option<Instant>) -> Result<(), MustEnd> {
        let mut control = lock(&self.shared.control);
        if control.generation != self.generation {
            return Err(MustEnd);
        }
        control.job_started = started;
        Ok(())
    }

    /// Sleeps at once. `recv_deadline` would first spin and yield, which costs more than a batch.
    fn sleep_until(&self, deadline: Instant) {
        let mut select = Select::new();
        select.recv(&self.shared.wake_ups);
        if let Ok(ready) = select.select_deadline(deadline) {
            let _ = ready.recv(&self.shared.wake_ups);
        }
    }
}
