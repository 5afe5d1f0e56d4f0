//! The subcommands against the emulator in virtual time, on every bus, with a scripted user.

mod boot;
mod commands;
mod guards;
mod models;
mod read_back;
mod self_test;
mod table;

use std::rc::Rc;
use std::time::Duration;

use clap::Parser;
use serde_json::Value;

use super::plan::takes_controls;
use super::user::User;
use super::{Arguments, execute};
use crate::cli::Failure;
use crate::emulator::{Control, Direction, Fault, Oddity, Quirk, Setup, Violations};
use crate::panel::port::Host;
use crate::panel::rig::{Bench, setups};
use crate::protocol::keys::Key;
use crate::protocol::model::{
    Bus, CFA533, CFA533_I2C, CFA631, CFA632, CFA633, CFA634, CFA635, CFA635_CDC, CFA635_SCAB,
    CFA735, CFA835, Spec,
};
use crate::protocol::units::Percent;

#[derive(Parser)]
struct Line {
    #[command(flatten)]
    arguments: Arguments,
}

/// Splits at spaces outside quotes.
fn words(line: &str) -> Vec<&str> {
    let parts = line.split(['"', '\'']).enumerate();
    parts
        .flat_map(|(index, part)| {
            if index % 2 == 1 {
                vec![part]
            } else {
                part.split_whitespace().collect()
            }
        })
        .collect()
}

fn parse(line: &str) -> Arguments {
    Line::try_parse_from(words(&format!("device {line}")))
        .unwrap_or_else(|error| panic!("{line}: {error}"))
        .arguments
}

/// A module, and a user who taps `keys` when invited and gives one `answer` to every question.
struct Fixture {
    bench: Bench,
    is_present: bool,
    answer: Option<bool>,
    keys: Vec<Key>,
    /// The user interrupts at the first question or remark that holds this.
    interrupts_at: Option<&'static str>,
    messages: String,
}

impl User for Fixture {
    fn is_present(&self) -> bool {
        self.is_present
    }

    fn tell(&mut self, text: &str) {
        self.messages += &format!("{text}\n");
        if text.starts_with("Tap each") || text.starts_with("Press keys") {
            assert_eq!(
                self.bench.module().atx().0 & 0xe0,
                0,
                "a key could reset the host"
            );
            for &key in &self.keys {
                self.bench.apply(Control::Tap(key)).unwrap();
            }
        }
    }

    fn ask(&mut self, question: &str) -> Option<bool> {
        assert!(self.is_present, "nobody is there to answer {question:?}");
        self.tell(question);
        if self.has_interrupted() {
            None
        } else {
            self.answer
        }
    }

    fn has_interrupted(&self) -> bool {
        self.interrupts_at
            .is_some_and(|text| self.messages.contains(text))
    }
}

impl Fixture {
    fn new(setup: Setup) -> Self {
        let keys = setup.spec.key_set().iter().collect();
        let bench = Bench::new(setup, 1);
        Self {
            bench,
            is_present: false,
            answer: None,
            keys,
            interrupts_at: None,
            messages: String::new(),
        }
    }

    fn with_user(setup: Setup, answer: Option<bool>) -> Self {
        Self {
            is_present: true,
            answer,
            ..Self::new(setup)
        }
    }

    /// The output, and the error if there was one. A model that cannot answer is named.
    fn attempt(&mut self, line: &str) -> (String, Option<String>) {
        let mut arguments = parse(line);
        arguments.flags.device.get_or_insert(self.bench.device());
        let spec = self.bench.module().spec();
        if takes_controls(spec) {
            arguments.flags.model = Some(Some(spec.model));
        }
        let mut out = Vec::new();
        let error = match execute(
            &arguments.action,
            &arguments.flags,
            Rc::new(self.bench.clone()),
            self,
            &mut out,
        ) {
            Ok(()) => None,
            Err(Failure::Failed(why) | Failure::Usage(why)) => Some(why),
            Err(Failure::OutputClosed) => unreachable!("a vector is never closed"),
        };
        self.wait(Duration::from_millis(10));
        (String::from_utf8(out).unwrap(), error)
    }

    #[track_caller]
    fn run(&mut self, line: &str) -> String {
        let (out, error) = self.attempt(line);
        assert_eq!(
            error,
            None,
            "{line} on a {}\n{out}",
            self.bench.module().spec().label
        );
        out
    }

    #[track_caller]
    fn fails(&mut self, line: &str, with: &str) {
        let error = self.attempt(line).1;
        assert!(
            error.as_ref().is_some_and(|error| error.contains(with)),
            "{line}: {error:?}"
        );
    }

    #[track_caller]
    fn json(&mut self, line: &str) -> Value {
        serde_json::from_str(&self.run(&format!("{line} --json"))).unwrap()
    }

    fn wait(&self, time: Duration) {
        let until = self.bench.now() + time;
        while self.bench.now() < until {
            self.bench.advance(until);
            self.bench.drop_input();
        }
    }

    /// Pings, the version, and the reads that find a SCAB do not count.
    fn commands_beyond_identifying(&self) -> u64 {
        let module = self.bench.module();
        let identifying: &[usize] = if takes_controls(module.spec()) {
            &[]
        } else {
            &[0, 1, 18, 27]
        };
        let counts = module.counters().commands.iter().enumerate();
        counts
            .filter(|(code, _)| !identifying.contains(code))
            .map(|(_, count)| count)
            .sum()
    }

    fn power_cycle(&self) {
        self.bench.apply(Control::Reboot).unwrap();
        self.wait(Duration::from_secs(6));
    }

    fn rows(&self) -> Vec<String> {
        self.bench
            .module()
            .rows()
            .iter()
            .map(|row| row.trim_end().to_owned())
            .collect()
    }

    fn fans(&self) -> [u8; 4] {
        self.bench.module().fan_power().map(Percent::get)
    }
}

/// With two probes and two fans, where it can have them.
fn equipped(setup: Setup) -> Setup {
    let probes = if setup.spec.has_probes() { 2 } else { 0 };
    let fans = if setup.spec.has_fans() { 2 } else { 0 };
    setup.with_probes(probes).with_fans(fans)
}

fn second_hand(spec: &'static Spec, quirks: &[Quirk]) -> Setup {
    Setup {
        quirks: quirks.into(),
        ..equipped(Setup::new(spec))
    }
}
