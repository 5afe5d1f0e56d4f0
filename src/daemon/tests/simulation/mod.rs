//! The core and the link under random faults, in virtual time. `docs/testing.md` says how to run it for longer.
//!
//! `run` carries out what `trouble` picks, `operator` presses the keys, `plan` writes the configs, and `oracle`
//! checks the rules. The daemon's threads and its collector are not in it: the tests of the binary have those.

mod dice;
mod happening;
mod modules;
mod operator;
mod oracle;
mod plan;
mod run;
mod tally;
mod trial;
mod trouble;

use std::ops::Range;
use std::time::Duration;

use self::run::Run;
use self::tally::Tally;

/// How long one seed runs in a long simulation. Each seed is short, so that a failure is soon repeated.
const SEED_TIME: Duration = Duration::from_secs(6 * 3600);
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

fn simulate(seeds: Range<u64>, time_each: Duration) -> Tally {
    let mut total = Tally::default();
    let mut failed = Vec::new();
    for seed in seeds {
        match std::panic::catch_unwind(|| Run::new(seed).run_for(time_each)) {
            Ok(tally) => {
                assert!(
                    tally.has("screen checked"),
                    "seed {seed} never got as far as a page"
                );
                total.merge(tally);
            }
            Err(_) => failed.push(seed),
        }
    }
    assert!(failed.is_empty(), "a rule was broken with seeds {failed:?}");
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
    let variable = |name, default: f64| match std::env::var(name) {
        Ok(text) => text.parse().expect(name),
        Err(_) => default,
    };
    let first = variable("SIMULATION_SEED", 100.0) as u64;
    let days = variable("SIMULATION_DAYS", 3.0);
    let hours_each = variable("SIMULATION_HOURS_EACH", SEED_TIME.as_secs_f64() / 3600.0);
    let count = (days * 24.0 / hours_each).ceil() as u64;
    let seeds = first..first + count;
    let tally = simulate(seeds.clone(), Duration::from_secs_f64(hours_each * 3600.0));
    println!("{days} days, seeds {seeds:?}:\n{tally}");
    if count >= modules::count() {
        assert_everything_happened(&tally);
    }
}
