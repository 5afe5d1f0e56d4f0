//! The core and the link under random faults, in virtual time. `docs/testing.md` says how to run it for longer.
//!
//! `run` carries out what `trouble` picks, `operator` presses the keys, `plan` writes the configs, and `oracle`
//! checks the rules. The daemon's threads and its collector are not in it: the tests of the binary have those.

mod dice;
mod happening;
mod history;
mod modules;
mod operator;
mod oracle;
mod plan;
mod run;
mod tally;
mod trial;
mod trouble;

use std::num::NonZero;
use std::ops::Range;
use std::sync::Mutex;
use std::time::Duration;

use self::run::Run;
use self::tally::Tally;

/// How long one seed runs in a long simulation. It is short, so that a failure is soon repeated, and three days
/// cover every module.
const SEED_HOURS: f64 = 1.5;
/// The simulated time of the quick test, shared among all the modules.
const QUICK_TIME: Duration = Duration::from_secs(6 * 3600);

/// A run in which one of these never happened has not tested it.
const MUST_HAPPEN: &[&str] = &[
    "loss",
    "damage",
    "duplicate",
    "delay",
    "noise",
    "slow line",
    "time-out",
    "blocked port",
    "module restart",
    "replug",
    "second module",
    "probe failure",
    "probe index shift",
    "probes swapped",
    "wrong source",
    "frozen source",
    "stall",
    "crawl",
    "reload",
    "hang",
    "suspension",
    "crash",
    "clean exit",
    "key",
    "reading checked",
    "reading checked on a slow line",
    "screen checked",
    "page read",
    "fan slowed",
    "fixed power checked",
    "full for a blind sensor",
    "full for heat",
    "full for a stall",
    "full for a silent daemon",
    "fail-safe trip",
    "watchdog armed",
    "watchdog reset",
    "ATX function put back",
    "confirmed command",
    "confirmed pulse",
    "confirmed behind a PIN",
    "countdown cancelled",
    "declined",
    "typed blind",
    "message kept",
    "reported: heat",
    "reported: no-value",
    "reported: blind-fan",
    "reported: lost-probe",
    "reported: stalled-fan",
    "reported: no-speed",
    "reported: lost-module",
    "reported: bad-link",
    "reported: bad-config",
    "reported: atx-pins",
    "reported: unsupported",
    "quiet panel checked",
];

fn variable(name: &str, default: f64) -> f64 {
    match std::env::var(name) {
        Ok(text) => text.parse().expect(name),
        Err(_) => default,
    }
}

/// Runs the seeds on all of the machine's cores, until `SIMULATION_FAILURES` of them have failed.
fn simulate(seeds: Range<u64>, time_each: Duration) -> Tally {
    let max_failures = variable("SIMULATION_FAILURES", 1.0) as usize;
    let seeds = Mutex::new(seeds);
    let next_seed = || seeds.lock().unwrap().next();
    let total = Mutex::new(Tally::default());
    let failed = Mutex::new(Vec::new());
    let run_seeds = || {
        while let Some(seed) = next_seed() {
            if failed.lock().unwrap().len() >= max_failures {
                return;
            }
            match std::panic::catch_unwind(|| Run::new(seed).run_for(time_each)) {
                Ok(tally) => total.lock().unwrap().merge(tally),
                Err(_) => failed.lock().unwrap().push(seed),
            }
        }
    };
    std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism().map_or(1, NonZero::get) {
            scope.spawn(run_seeds);
        }
    });
    let failed = failed.into_inner().unwrap();
    let total = total.into_inner().unwrap();
    assert!(
        failed.is_empty(),
        "a rule was broken with seeds {failed:?}; in the others:\n{total}"
    );
    total
}

fn assert_everything_happened(tally: &Tally) {
    let missed: Vec<_> = MUST_HAPPEN.iter().filter(|what| !tally.has(what)).collect();
    assert!(
        missed.is_empty(),
        "these never happened: {missed:?}\n{tally}"
    );
}

#[test]
fn the_rules_hold_through_minutes_of_faults_on_each_module() {
    let count = modules::count();
    assert_everything_happened(&simulate(0..count, QUICK_TIME / count as u32));
}

#[test]
#[ignore = "needs minutes, or the `simulation` profile"]
fn the_rules_hold_for_days() {
    let first = variable("SIMULATION_SEED", 100.0) as u64;
    let days = variable("SIMULATION_DAYS", 3.0);
    let hours_each = variable("SIMULATION_HOURS_EACH", SEED_HOURS);
    let count = (days * 24.0 / hours_each).ceil() as u64;
    let seeds = first..first + count;
    let tally = simulate(seeds.clone(), Duration::from_secs_f64(hours_each * 3600.0));
    println!("{days} days, seeds {seeds:?}:\n{tally}");
    if count >= modules::count() {
        assert_everything_happened(&tally);
    }
}
