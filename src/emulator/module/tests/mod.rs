//! The modules against their datasheets. Commands are written as raw bytes, not with the host's encoders.

mod control_codes;
mod family;
mod i2c;
mod oddities;
mod packets;
mod safety;
mod sensors;

use std::time::{Duration, Instant};

use super::Module;
use crate::emulator::record::Event;
use crate::emulator::{Control, Setup};
use crate::protocol::packet::{Kind, Packet};

/// A module and a clock.
struct Bench {
    module: Module,
    now: Instant,
}

fn command(code: u8, data: &[u8]) -> Vec<u8> {
    Packet::new(Kind::Command, code, data)
        .unwrap()
        .wire()
        .to_vec()
}

impl Bench {
    fn new(setup: Setup) -> Self {
        let now = Instant::now();
        Self {
            module: Module::new(setup, now),
            now,
        }
    }

    fn wait(&mut self, milliseconds: u64) {
        self.now += Duration::from_millis(milliseconds);
        self.module.advance(self.now);
    }

    fn control(&mut self, line: &str) {
        self.module
            .apply(line.parse::<Control>().unwrap(), self.now)
            .unwrap();
    }

    fn send(&mut self, bytes: &[u8]) {
        self.module.receive(bytes, self.module.baud(), self.now);
    }

    fn sent(&mut self) -> Vec<Packet> {
        std::iter::from_fn(|| self.module.next_sent())
            .map(|sent| sent.packet)
            .collect()
    }

    fn sent_data(&mut self) -> Vec<Vec<u8>> {
        self.sent()
            .iter()
            .map(|packet| packet.data().to_vec())
            .collect()
    }

    /// The reply's data, or `None` for a refusal.
    fn ask(&mut self, code: u8, data: &[u8]) -> Option<Vec<u8>> {
        self.send(&command(code, data));
        if self.module.session.reply.is_some() {
            self.wait(50);
        }
        let answer = self
            .sent()
            .into_iter()
            .rfind(|packet| packet.kind() != Kind::Report)
            .expect("an answer");
        assert_eq!(answer.code(), code);
        (answer.kind() == Kind::Reply).then(|| answer.data().to_vec())
    }

    #[track_caller]
    fn tell(&mut self, code: u8, data: &[u8]) {
        assert_eq!(self.ask(code, data), Some(vec![]));
    }

    fn events(&self) -> Vec<Event> {
        self.module
            .events()
            .map(|recorded| recorded.event)
            .collect()
    }

    fn rows(&self) -> Vec<String> {
        self.module
            .rows()
            .iter()
            .map(|row| row.trim_end().to_owned())
            .collect()
    }
}
