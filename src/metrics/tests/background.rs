//! Where jobs run, and what a job that hangs costs.

use std::convert::Infallible;

use super::*;
use crate::metrics::background::{MAX_THREADS, Plan, Progress, Speed, Tasks};

#[test]
fn jobs_that_hang_take_one_thread_each_up_to_the_limit() {
    let mut tasks = Tasks::new("test", &Workers::threads_only());
    let (_release, hang) = crossbeam_channel::bounded::<()>(0);
    let start = Instant::now();
    let mut started = 0;
    for (keys, expected) in [(3, 3), (1000, MAX_THREADS)] {
        for turn in 0..3000 {
            let now = start + SECOND * turn;
            tasks.collect(now, &mut Progress::default());
            tasks.get(turn % keys, Plan::every(SECOND), now, || {
                started += 1;
                let hang = hang.clone();
                move || hang.recv()
            });
        }
        assert_eq!(started, expected);
    }
}

#[test]
fn only_a_first_result_or_a_turn_to_failure_or_back_wakes_the_collector() {
    let (woken, wake_ups) = crossbeam_channel::unbounded();
    let workers = Workers::with_queue(move || woken.send(std::thread::current().id()).unwrap());
    let mut tasks = Tasks::new("test", &workers);
    let mut now = Instant::now();
    let threads = Arc::new(Mutex::new(Vec::new()));
    for succeeds in [true, true, false, false, true, true] {
        now += SECOND;
        let threads = threads.clone();
        tasks.get((), Plan::every(SECOND), now, || {
            move || {
                threads.lock().unwrap().push(std::thread::current().id());
                succeeds.then_some(()).ok_or(())
            }
        });
        wait_for(|| is_idle(&mut tasks, now));
    }
    // The channel closes when the last thread has ended.
    drop((tasks, workers));
    let wakers: Vec<_> = wake_ups.iter().collect();
    let threads = threads.lock().unwrap();
    let woke: Vec<bool> = threads
        .iter()
        .map(|thread| wakers.contains(thread))
        .collect();
    assert_eq!(woke, [true, false, true, false, true, false]);
}

fn is_idle<T: Send + 'static, E: Send + 'static>(
    tasks: &mut Tasks<(), T, E>,
    now: Instant,
) -> bool {
    let mut progress = Progress::default();
    tasks.collect(now, &mut progress);
    progress.running == 0
}

/// Runs one job that takes `duration`, and tells whether it was queued for the collector thread.
fn is_queued(
    tasks: &mut Tasks<(), (), Infallible>,
    workers: &Workers,
    speed: Speed,
    duration: Duration,
    now: Instant,
) -> bool {
    let plan = Plan {
        speed,
        ..Plan::every(SECOND)
    };
    tasks.get((), plan, now, || {
        move || {
            std::thread::sleep(duration);
            Ok(())
        }
    });
    let queued = workers.next_queued();
    let was_queued = queued.is_some();
    if let Some(job) = queued {
        job();
    }
    wait_for(|| is_idle(tasks, now));
    was_queued
}

#[test]
fn a_job_leaves_the_collector_thread_while_it_is_slow() {
    const SLOW: Duration = Duration::from_millis(10);
    for (speed, starts_queued) in [(Speed::Quick, true), (Speed::Unknown, false)] {
        let workers = Workers::with_queue(|| ());
        let mut tasks = Tasks::new("test", &workers);
        let mut now = Instant::now();
        let mut run = |duration| {
            now += SECOND;
            is_queued(&mut tasks, &workers, speed, duration, now)
        };
        assert_eq!(run(SLOW), starts_queued);
        assert!(!run(Duration::ZERO));
        wait_for(|| run(Duration::ZERO));
    }
}
