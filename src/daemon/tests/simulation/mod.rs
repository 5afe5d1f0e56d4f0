//! The core and the link under random faults, in virtual time. `docs/testing.md` says how to run it for longer.
//!
//! `run` makes the trouble, `operator` presses the keys, `plan` writes the configs, and `oracle` judges. The
//! threads of `shell` are not in it: the tests of the binary have those.

mod operator;
mod oracle;
mod plan;
mod run;
mod trial;

use std::collections::BTreeMap;
use std::time::Duration;

use self::run::Run;
use crate::emulator::{Quirk, Setup};
use crate::protocol::model::{Bus, CFA533, CFA533_I2C, CFA633, CFA634, CFA635};

/// How often each thing happened.
type Tally = BTreeMap<&'static str, u64>;

/// One daemon's life on one module in a long run. Each has a seed of its own, so that a failure is soon repeated.
const LIFE: Duration = Duration::from_secs(6 * 3600);

/// A run in which one of these never happened has not tested it.
const EXERCISED: &str = "loss, damage, duplicate, delay, noise, time-out, blocked port, module restart, replug, \
    probe failure, probe index shift, stall, reload, hang, suspension, crash, clean exit, key, \
    reading checked, screen checked, page read, fan slowed, fixed power checked, full for a blind sensor, \
    full for heat, full for a stall, full for a silent daemon, fail-safe trip, watchdog armed, watchdog reset, \
    confirmed command, confirmed pulse, confirmed behind a PIN, declined, typed blind";

/// SplitMix64, so that a seed means the same in every build.
struct Dice(u64);

impl Dice {
    fn roll(&mut self) -> u64 {
        crate::panel::next_random(&mut self.0)
    }

    fn below(&mut self, limit: usize) -> usize {
        (self.roll() % limit as u64) as usize
    }

    fn chance(&mut self, percent: usize) -> bool {
        self.below(100) < percent
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    /// Evenly spread over the orders of magnitude, so that races and long waits both occur.
    fn time(&mut self, shortest: f64, longest: f64) -> Duration {
        Duration::from_secs_f64(
            shortest * (longest / shortest).powf(self.below(1000) as f64 / 1000.0),
        )
    }
}

/// The seed picks the module. The CFA633 comes up most, as it alone has fans.
fn module(seed: u64) -> (&'static str, Setup) {
    let awkward = |spec| Setup {
        quirks: <Quirk as clap::ValueEnum>::value_variants().into(),
        ..Setup::new(spec)
    };
    match seed % MODULES {
        0 | 6 => ("CFA633", Setup::new(&CFA633)),
        1 => ("CFA533", Setup::new(&CFA533)),
        2 => ("CFA533 on I²C", Setup::new(&CFA533_I2C)),
        3 => ("CFA635", Setup::new(&CFA635)),
        4 => ("CFA634", Setup::new(&CFA634)),
        5 => (
            "CFA633 with early firmware",
            Setup {
                early_firmware: true,
                ..Setup::new(&CFA633)
            },
        ),
        7 => (
            "CFA633 with an awkward boot state",
            Setup {
                baud: 115_200,
                ..awkward(&CFA633)
            },
        ),
        8 => (
            "CFA533 on 3.3 V",
            Setup {
                low_voltage: true,
                ..Setup::new(&CFA533)
            },
        ),
        9 => (
            "CFA635 with an awkward boot state",
            Setup {
                baud: 19_200,
                ..awkward(&CFA635)
            },
        ),
        10 => (
            "CFA634 on I²C",
            Setup {
                bus: Bus::I2c,
                ..awkward(&CFA634)
            },
        ),
        _ => (
            "CFA634 on SPI",
            Setup {
                bus: Bus::Spi,
                ..Setup::new(&CFA634)
            },
        ),
    }
}
const MODULES: u64 = 12;

fn simulate(seeds: std::ops::Range<u64>, each: Duration) -> Tally {
    let (mut tally, mut failed) = (Tally::new(), Vec::new());
    for seed in seeds {
        let Ok(lived) = std::panic::catch_unwind(|| Run::new(seed).live(each)) else {
            failed.push(seed);
            continue;
        };
        assert!(
            lived.contains_key("screen checked"),
            "seed {seed} never got as far as a page"
        );
        lived
            .into_iter()
            .for_each(|(what, count)| *tally.entry(what).or_default() += count);
    }
    assert!(failed.is_empty(), "a rule was broken with seeds {failed:?}");
    tally
}

fn assert_exercised(tally: &Tally) {
    let missed: Vec<_> = EXERCISED
        .split(", ")
        .filter(|what| !tally.contains_key(what))
        .collect();
    assert!(
        missed.is_empty(),
        "these never happened: {missed:?}\n{tally:#?}"
    );
}

#[test]
fn the_rules_hold_through_half_an_hour_of_faults_on_each_module() {
    assert_exercised(&simulate(0..MODULES, Duration::from_secs(1800)));
}

#[test]
#[ignore = "needs minutes, or the `simulation` profile"]
fn the_rules_hold_for_days() {
    let variable =
        |name, default: f64| std::env::var(name).map_or(default, |text| text.parse().expect(name));
    let (first, days) = (
        variable("SIMULATION_SEED", 100.0) as u64,
        variable("SIMULATION_DAYS", 3.0),
    );
    let seeds = first..first + (days * 86_400.0 / LIFE.as_secs_f64()).ceil() as u64;
    let tally = simulate(seeds.clone(), LIFE);
    println!("{days} days, seeds {seeds:?}: {tally:#?}");
    if seeds.count() as u64 >= MODULES {
        assert_exercised(&tally);
    }
}
