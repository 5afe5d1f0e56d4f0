//! What the fuzzer runs: each parser on any bytes, and what must hold of the result.
//!
//! It is built only for `fuzz/run` and for the test below, which keeps it working.

mod files;
mod screen;
mod sockets;
mod sources;
mod values;
mod wire;

use std::sync::Arc;
use std::time::Instant;

use crate::clock::Now;
use crate::config::Document;
use crate::daemon::core::Core;
use crate::panel::state::{Identity, LinkEvent};
use crate::protocol::model::Spec;

/// One parser.
pub struct Target {
    pub name: &'static str,
    /// Panics on a fault. Returns whether the input got past the parser.
    pub run: fn(&[u8]) -> bool,
    pub seeds: &'static [&'static [u8]],
}

pub const TARGETS: &[Target] = &[
    wire::PACKETS,
    wire::COMMANDS,
    wire::REPLIES,
    wire::CONTROL_CODES,
    files::TEMPLATE,
    files::CONDITION,
    files::CONFIG,
    files::THEME,
    sockets::REQUEST,
    sockets::LCDPROC,
    sources::LINE,
    sources::PAIRS,
    sources::JSON,
    sources::PROMETHEUS,
    sources::TABLE,
    sources::PATTERN,
    sources::PLUGIN,
    sources::FORMULA,
    sources::ARGUMENTS,
    sources::METRIC_NAME,
];

fn start() -> Now {
    Now {
        instant: Instant::now(),
        wall: "2030-01-02T12:34:00+01:00".parse().unwrap(),
    }
}

fn core(config: &str, now: Now) -> Core {
    Core::new(
        Arc::new(Document::built_in(config).resolve().unwrap().config),
        Default::default(),
        now,
    )
}

fn connected(spec: &'static Spec) -> LinkEvent {
    LinkEvent::Connected(Identity {
        spec,
        version: String::new(),
        port: "/dev/ttyS0".into(),
        baud: None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::panel::next_random;

    #[test]
    fn each_target_accepts_its_seeds_and_survives_damage_to_them() {
        let mut random = 0;
        for Target { name, run, seeds } in TARGETS {
            assert!(!seeds.is_empty(), "{name}");
            for seed in *seeds {
                assert!(run(seed), "{name} refuses {}", seed.escape_ascii());
                for _ in 0..30 {
                    let [from, to, byte] = [(); 3].map(|()| next_random(&mut random) as usize);
                    let mut input = [&seed[..from % seed.len()], &seed[to % seed.len()..]].concat();
                    let place = (byte >> 8) % input.len();
                    input[place] = byte as u8;
                    run(&input);
                }
            }
        }
    }
}
