//! Jobs that hang. The pool counts time in calls of `poll`, so these tests do not wait for it.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, unbounded};

use crate::health::finding::Finding;
use crate::health::job::{Context, Job, Outcome};
use crate::health::pool::{Event, Pool};
use crate::health::{Host, Kind};

const WAIT_LIMIT: Duration = Duration::from_secs(60);

fn context() -> Context {
    Context {
        host: Arc::new(Host::broken_example()),
        settings: Arc::default(),
        history: Arc::default(),
        round: 0,
        now: Instant::now(),
        wall_time: 0,
        uses_handover: false,
    }
}

/// A round in which `raid:md0` reports that it has started, and then waits to be released.
fn round(started: &Sender<()>, release: &Receiver<()>) -> Vec<(Kind, Job)> {
    let started = started.clone();
    let release = release.clone();
    let stuck = Job::new("raid:md0".into(), move |_, id| {
        started.send(()).unwrap();
        release.recv().unwrap();
        Finding::ok(id, "late")
    });
    let quick = Job::new("raid:md1".into(), |_, id| Finding::ok(id, "quick"));
    let first = Job::new("raid".into(), |_, _| Outcome::Jobs(vec![stuck, quick]));
    vec![(Kind::Raid, first)]
}

fn events(pool: &Pool) -> Vec<String> {
    let describe = |event| match event {
        Event::Found(_, finding) => format!("{}: {}", finding.id, finding.text),
        Event::RoundEnded(kind) => format!("{} ended", kind.name()),
    };
    pool.take_events().into_iter().map(describe).collect()
}

#[test]
fn a_job_that_hangs_holds_up_no_other_and_is_not_started_twice() {
    let (idle_sender, idle) = unbounded();
    let (started_sender, started) = unbounded();
    let (release_sender, release) = unbounded();
    let pool = Pool::new(move || idle_sender.send(()).unwrap());
    let wait_until_idle = || idle.recv_timeout(WAIT_LIMIT).unwrap();

    pool.start_round(context(), round(&started_sender, &release));
    started.recv_timeout(WAIT_LIMIT).unwrap();
    pool.poll();
    wait_until_idle();
    assert_eq!(events(&pool), ["raid:md1: quick"]);

    let other = Job::new("ecc".into(), |_, id| Finding::ok(id, "quick"));
    pool.start_round(context(), vec![(Kind::Ecc, other)]);
    wait_until_idle();
    assert_eq!(events(&pool), ["ecc: quick", "ecc ended"]);

    for _ in 0..19 {
        pool.poll();
    }
    assert!(events(&pool).is_empty());
    pool.poll();
    let hangs = "raid:md0: raid:md0 check hangs";
    assert_eq!(events(&pool), [hangs, "raid ended"]);
    assert!(!pool.is_busy());

    pool.start_round(context(), round(&started_sender, &release));
    wait_until_idle();
    assert_eq!(events(&pool), [hangs, "raid:md1: quick", "raid ended"]);
    assert!(started.is_empty());

    release_sender.send(()).unwrap();
    wait_until_idle();
    assert!(events(&pool).is_empty());
    release_sender.send(()).unwrap();
    pool.start_round(context(), round(&started_sender, &release));
    wait_until_idle();
    assert_eq!(
        events(&pool),
        ["raid:md0: late", "raid:md1: quick", "raid ended"]
    );
}
