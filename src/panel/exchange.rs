//! One command in flight, and the right answer matched to it, on a serial line or on I²C.
//!
//! An acknowledge carries only its command's code. Wherever an old one could pass for the next, a ping with
//! fresh data goes in between as a fence. Nothing is repeated here: that is the caller's decision.

use std::time::{Duration, Instant};

use super::effects::{Effects, Op, Performed, ms, next_random};
use crate::clock::earliest;
use crate::protocol::command::{Code, Command, PowerAction};
use crate::protocol::keys::KeySet;
use crate::protocol::model::{Dialect, Spec};
use crate::protocol::packet::{Decoder, Kind, Packet};
use crate::protocol::reply::{Misfit, Reply};
use crate::protocol::report::Report;

/// The datasheets' 250 ms, and time for the wire and a USB bridge.
pub(crate) const PATIENCE: Duration = ms(300);
/// On a line whose answers keep coming late, the wait is doubled up to this.
const LONGEST_PATIENCE: Duration = ms(1200);
/// So many answers in a row within `PATIENCE` show that such a line has recovered.
const PROMPT_RUN: u8 = 4;
/// A module that has never answered a command, and passes over it so often between answered pings, lacks it.
/// On a line that merely loses packets, the odds of that are under one in a million.
const IGNORED_RUN: u8 = 10;
/// No module is deaf for less when it restarts, so two answers closer than this had no restart between them.
pub(crate) const SHORTEST_BOOT: Duration = ms(300);
/// How old an answer may be for a command sent now to arrive within `SHORTEST_BOOT` of it. It covers a
/// module that takes all of its 250 ms.
pub(crate) const FRESH: Duration = ms(270);
/// A module that is told to restart may answer only afterwards.
const REBOOT_PATIENCE: Duration = ms(3500);
/// A pause that no packet has within it, even behind a USB bridge's 16 ms timer.
const QUIET: Duration = ms(50);
/// How long a line that has repeated an answer gets every fence.
const WARY_FOR: Duration = Duration::from_secs(600);
/// Pauses before reading an I²C reply again.
const REFETCH: [Duration; 4] = [ms(5), ms(10), ms(20), ms(40)];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Failure {
    /// By the module or the table of models, or answered with too little to use.
    Refused,
    /// It may or may not have been carried out.
    Silence,
}

#[derive(Debug)]
pub(crate) struct Outcome {
    pub command: Command,
    /// No later than the module can have seen it.
    pub sent: Instant,
    pub result: Result<Reply, Failure>,
}

#[derive(Debug)]
pub(crate) enum Heard {
    Report(Report),
    Outcome(Outcome),
    /// The line has begun to repeat answers, so recent acknowledges may have been false.
    Echoes,
}

#[derive(Debug)]
struct Flight {
    command: Command,
    sent: Instant,
    /// When to give up or, on I²C, to read.
    due: Instant,
    fetches: usize,
    /// The command that waits behind this fence.
    behind: Option<Command>,
}

#[derive(Debug)]
pub(crate) struct Exchange {
    pub spec: &'static Spec,
    decoder: Decoder,
    last_byte: Option<Instant>,
    fetched: Option<Packet>,
    flight: Option<Flight>,
    unsendable: Option<Outcome>,
    /// An answer to an earlier command may still come.
    unsettled: bool,
    /// The code of the last answer, if a copy of it could do harm.
    last_code: Option<Code>,
    /// When the last command that got an answer was sent.
    last_alive: Option<Instant>,
    epoch: u64,
    wary_until: Option<Instant>,
    patience: Duration,
    prompt_run: u8,
    /// For each code that has never been answered, how often in a row it has been passed over.
    ignored: [Option<u8>; 64],
    random: u64,
}

impl Exchange {
    pub(crate) fn new(spec: &'static Spec, seed: u64) -> Self {
        Self {
            spec,
            decoder: Decoder::default(),
            last_byte: None,
            fetched: None,
            flight: None,
            unsendable: None,
            unsettled: true,
            last_code: None,
            last_alive: None,
            epoch: 0,
            wary_until: None,
            patience: PATIENCE,
            prompt_run: 0,
            ignored: [Some(0); 64],
            random: seed,
        }
    }

    pub(crate) fn is_idle(&self) -> bool {
        self.flight.is_none() && self.unsendable.is_none()
    }

    /// Whether the next command would have to wait behind a fence after a time-out.
    pub(crate) fn is_unsettled(&self) -> bool {
        self.unsettled
    }

    /// Stays the same from one answer to the next only if the module cannot have restarted between them.
    pub(crate) fn epoch(&self) -> u64 {
        self.epoch
    }

    /// Whether a command sent now would still fall in this epoch.
    pub(crate) fn is_fresh(&self, now: Instant) -> bool {
        self.last_alive.is_some_and(|alive| now < alive + FRESH)
    }

    pub(crate) fn deadline(&self) -> Option<Instant> {
        let quiet = self
            .last_byte
            .filter(|_| self.decoder.is_holding())
            .map(|at| at + QUIET);
        let unsendable = self.unsendable.as_ref().map(|outcome| outcome.sent);
        earliest([
            self.flight.as_ref().map(|flight| flight.due),
            quiet,
            unsendable,
        ])
    }

    /// Only when idle. Ends in exactly one `Heard::Outcome`.
    pub(crate) fn send(&mut self, command: Command, now: Instant, effects: &mut Effects) {
        if self.ignored[command.code() as usize] == Some(IGNORED_RUN) {
            self.unsendable = Some(Outcome {
                command,
                sent: now,
                result: Err(Failure::Refused),
            });
        } else if self.unsettled || self.could_be_confused(&command, now) {
            let fence = self.fresh_ping();
            self.launch(fence, Some(command), PATIENCE, now, effects);
        } else {
            self.launch(command, None, PATIENCE, now, effects);
        }
    }

    /// Sends a fence by itself.
    pub(crate) fn ping(&mut self, patience: Duration, now: Instant, effects: &mut Effects) {
        let ping = self.fresh_ping();
        self.launch(ping, None, patience, now, effects);
    }

    pub(crate) fn receive(&mut self, bytes: &[u8], now: Instant, effects: &mut Effects) {
        if !bytes.is_empty() {
            effects.counters.bytes_received += bytes.len() as u64;
            self.decoder.push(bytes);
            self.last_byte = Some(now);
        }
    }

    /// Takes the result of the port operations. `now` is after them, as a bus transaction takes time.
    pub(crate) fn performed(&mut self, performed: &Performed, now: Instant, effects: &mut Effects) {
        let polled = self.is_polled();
        let Some(flight) = self.flight.as_mut().filter(|_| polled) else {
            return;
        };
        if let Some(bytes) = &performed.fetched {
            effects.counters.bytes_received += bytes.len() as u64;
            self.fetched = Packet::at_start(bytes);
            flight.due = now + REFETCH.get(flight.fetches - 1).copied().unwrap_or_default();
        } else if performed.blocked {
            // The buffer can only hold an older reply.
            flight.fetches = REFETCH.len() + 1;
            flight.due = now + REFETCH[2];
        } else if flight.fetches == 0 {
            flight.due = flight.due.max(now + flight.command.execution_time());
        }
    }

    /// Call until it gives `None`.
    pub(crate) fn poll(&mut self, now: Instant, effects: &mut Effects) -> Option<Heard> {
        if let Some(outcome) = self.unsendable.take() {
            return Some(Heard::Outcome(outcome));
        }
        while let Some(packet) = self.next_packet(now, effects) {
            if let Some(heard) = self.hear(&packet, now, effects) {
                return Some(heard);
            }
        }
        let polled = self.is_polled();
        let flight = self.flight.as_mut().filter(|flight| now >= flight.due)?;
        if polled && flight.fetches <= REFETCH.len() {
            flight.fetches += 1;
            flight.due = now + PATIENCE;
            effects.ops.push(Op::Fetch(self.spec.max_data));
            return None;
        }
        let Flight {
            command,
            sent,
            behind,
            ..
        } = self.flight.take()?;
        log::trace!("no answer to {command:?}");
        effects.counters.timeouts += 1;
        self.note_ignored(command.code());
        // A command that a stalled port let out much later could slow a fan or reset the host.
        effects.ops.push(Op::DiscardOutput);
        self.unsettled = true;
        Some(Heard::Outcome(Outcome {
            command: behind.unwrap_or(command),
            sent,
            result: Err(Failure::Silence),
        }))
    }

    /// Only what the panel can do without is given up on, and only while the line itself is sound.
    fn note_ignored(&mut self, code: Code) {
        use Code::*;
        if code == Ping {
            self.ignored
                .iter_mut()
                .flatten()
                .filter(|run| **run < IGNORED_RUN)
                .for_each(|run| *run = 0);
        } else if let Some(run) = &mut self.ignored[code as usize]
            && matches!(
                code,
                ReadMemory
                    | ReadStatus
                    | ReadFans
                    | ReadDowId
                    | LiveSlot
                    | FanReporting
                    | FanFailSafe
            )
        {
            *run += 1;
            if *run == IGNORED_RUN {
                log::warn!(
                    "the module never answers command {} ({}); doing without it",
                    code as u8,
                    code.name()
                );
            }
        }
    }

    fn is_polled(&self) -> bool {
        self.spec.dialect == Dialect::PolledPackets
    }

    fn is_wary(&self, now: Instant) -> bool {
        self.wary_until.is_some_and(|until| now < until)
    }

    fn could_be_confused(&self, command: &Command, now: Instant) -> bool {
        use Code::*;
        match command.code() {
            code if self.last_code != Some(code) => false,
            Ping | ReadDowId | ReadTemperature => false,
            // The last reply stays in an I²C module's buffer until a command replaces it.
            _ if self.is_polled() => true,
            // These come in runs, and a lost one is found by reading back.
            Text | Glyph | SetGpio | LiveSlot | ReadMemory => self.is_wary(now),
            _ => true,
        }
    }

    /// No byte after its header is a control code, in case the port turns out to hold a CFA634.
    fn fresh_ping(&mut self) -> Command {
        loop {
            let data =
                (next_random(&mut self.random) as u32 & 0x3f3f_3f3f | 0x4040_4040).to_le_bytes();
            let packet = Packet::new(Kind::Command, Code::Ping as u8, &data);
            if packet.is_some_and(|packet| packet.wire()[2..].iter().all(|&byte| byte >= b' ')) {
                return Command::Ping(data.into());
            }
        }
    }

    fn launch(
        &mut self,
        command: Command,
        behind: Option<Command>,
        patience: Duration,
        now: Instant,
        effects: &mut Effects,
    ) {
        let Ok(packet) = command.packet(self.spec) else {
            self.unsendable = Some(Outcome {
                command,
                sent: now,
                result: Err(Failure::Refused),
            });
            return;
        };
        log::trace!("> {command:?}");
        effects.counters.commands += 1;
        effects.ops.push(Op::Write(packet.wire().into()));
        let wait = match command {
            _ if self.is_polled() => command.execution_time(),
            Command::Power(PowerAction::RebootModule) => REBOOT_PATIENCE,
            _ if self.patience > PATIENCE => patience.max(self.patience),
            _ => patience,
        };
        self.flight = Some(Flight {
            command,
            sent: now,
            due: now + wait,
            fetches: 0,
            behind,
        });
    }

    fn next_packet(&mut self, now: Instant, effects: &mut Effects) -> Option<Packet> {
        let skipped = self.decoder.skipped();
        let quiet = self.last_byte.is_some_and(|at| now >= at + QUIET);
        let packet = if quiet {
            self.decoder.flush()
        } else {
            self.decoder.next_packet()
        };
        effects.counters.noise_bytes += self.decoder.skipped() - skipped;
        packet.or_else(|| self.fetched.take())
    }

    fn hear(&mut self, packet: &Packet, now: Instant, effects: &mut Effects) -> Option<Heard> {
        if matches!(packet.kind(), Kind::Report | Kind::Command) {
            let Some(report) = Report::decode(packet) else {
                log::trace!("< {packet:?}, ignored");
                return None;
            };
            log::trace!("< {report:?}");
            return Some(Heard::Report(report));
        }
        let Some(result) = self.answer_in(packet) else {
            log::trace!("< {packet:?}, which answers nothing in flight");
            if self.is_polled() {
                return None;
            }
            if self.unsettled {
                // It comes after its time-out, so the line works but is slow.
                (self.patience, self.prompt_run) = ((self.patience * 2).min(LONGEST_PATIENCE), 0);
                self.ignored[usize::from(packet.code())] = None;
                return None;
            }
            let news = !self.is_wary(now);
            self.wary_until = Some(now + WARY_FOR);
            return news.then_some(Heard::Echoes);
        };
        log::trace!("< {result:?}");
        let Flight {
            command,
            sent,
            behind,
            ..
        } = self.flight.take()?;
        effects.counters.refusals += u64::from(result.is_err());
        self.epoch += u64::from(
            self.last_alive
                .is_none_or(|alive| now >= alive + SHORTEST_BOOT),
        );
        self.last_alive = Some(sent);
        self.unsettled = false;
        self.ignored[command.code() as usize] = None;
        self.prompt_run = if now < sent + PATIENCE {
            self.prompt_run.saturating_add(1)
        } else {
            0
        };
        if self.prompt_run >= PROMPT_RUN && command.code() != Code::Ping {
            self.patience = PATIENCE;
        }
        self.last_code = match result {
            Ok(Reply::Keys(poll))
                if poll.pressed == KeySet::NONE && poll.released == KeySet::NONE =>
            {
                None
            }
            _ => Some(command.code()),
        };
        match behind {
            Some(command) => {
                self.launch(command, None, PATIENCE, now, effects);
                None
            }
            None => Some(Heard::Outcome(Outcome {
                command,
                sent,
                result,
            })),
        }
    }

    fn answer_in(&self, packet: &Packet) -> Option<Result<Reply, Failure>> {
        let command = &self.flight.as_ref()?.command;
        if packet.code() != command.code() as u8 {
            return None;
        }
        if packet.kind() == Kind::Refusal {
            // Only its own echo makes a ping a fence.
            return (command.code() != Code::Ping).then_some(Err(Failure::Refused));
        }
        match Reply::decode(command, packet.data(), self.spec) {
            Ok(reply) => Some(Ok(reply)),
            Err(Misfit::Short) => Some(Err(Failure::Refused)),
            Err(Misfit::Foreign) => None,
        }
    }
}
