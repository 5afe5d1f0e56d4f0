//! Keeps one command in flight and matches the right answer to it, on a serial line or on I²C.
//!
//! An acknowledge carries only its command's code, so a late or repeated one can pass for that of the next
//! command. Where that could happen, a *fence* goes in between: a ping with fresh data, whose echo shows that
//! all earlier answers have arrived. Nothing is sent twice here. That is the caller's decision.

mod ignored;
mod timing;

use std::time::{Duration, Instant};

use self::ignored::IgnoredCommands;
use self::timing::LineTiming;
pub(super) use self::timing::REPLY_TIMEOUT;
use super::effects::{Effects, Performed, PortOperation};
use super::random::next_random;
use crate::clock::earliest;
use crate::protocol::command::{Code, Command, PowerAction};
use crate::protocol::keys::KeySet;
use crate::protocol::model::{Dialect, Spec};
use crate::protocol::packet::{Decoder, Kind, Packet};
use crate::protocol::reply::{Reply, ReplyError};
use crate::protocol::report::Report;

/// No module is deaf for less when it restarts, so two answers closer than this had no restart between them.
const SHORTEST_BOOT: Duration = Duration::from_millis(300);
/// How old an answer may be for a command sent now to arrive within `SHORTEST_BOOT` of it. It allows for a
/// module that takes all of its 250 ms.
pub(super) const FRESH_TIME: Duration = Duration::from_millis(270);
/// A module that is told to restart may answer only afterwards.
const REBOOT_TIMEOUT: Duration = Duration::from_millis(3500);
/// No packet has a pause this long within it, even behind a USB bridge's 16 ms timer.
const PACKET_GAP: Duration = Duration::from_millis(50);
/// A line that repeats an answer does so within this time.
const REPEAT_WINDOW: Duration = Duration::from_millis(700);
/// How long a line that has repeated an answer gets every fence.
const DISTRUST_TIME: Duration = Duration::from_secs(600);
/// How long a call of `fence_every_write` holds.
const CAREFUL_TIME: Duration = Duration::from_secs(2);
/// The pauses before reading an I²C reply again.
const REFETCH_PAUSES: [Duration; 4] = [
    Duration::from_millis(5),
    Duration::from_millis(10),
    Duration::from_millis(20),
    Duration::from_millis(40),
];
/// The pause before giving up on an I²C command that was not acknowledged.
const NOT_TAKEN_PAUSE: Duration = Duration::from_millis(20);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Failure {
    /// Refused by the module or the table of models, or answered with too little to use.
    Refused,
    /// It may or may not have been carried out.
    Silence,
}

/// How a command ended.
#[derive(Debug)]
pub(super) struct Outcome {
    pub command: Command,
    /// No later than the module can have seen it.
    pub sent: Instant,
    pub ended: Instant,
    pub result: Result<Reply, Failure>,
    /// It went with no fence straight after a command with the same code, so its answer may be a repeat of that
    /// command's, while this one was lost.
    pub may_be_repeat: bool,
}

impl Outcome {
    /// A refusal is an answer too.
    pub(super) fn is_answered(&self) -> bool {
        self.result != Err(Failure::Silence)
    }
}

#[derive(Debug)]
pub(super) enum Received {
    Report(Report),
    Outcome(Outcome),
    /// The line has begun to repeat answers, so recent acknowledges may have been false.
    RepeatedAnswer,
}

#[derive(Debug)]
struct InFlight {
    command: Command,
    sent: Instant,
    /// When to give up or, on I²C, to read the reply.
    due: Instant,
    fetches: usize,
    may_be_repeat: bool,
    /// If `command` is a fence, the command that waits for it.
    waiting: Option<Command>,
}

#[derive(Clone, Copy, Debug)]
struct LastAnswer {
    /// `None` if a repeat of it could do no harm.
    code: Option<Code>,
    sent: Instant,
    received: Instant,
}

#[derive(Debug)]
pub(super) struct Exchange {
    pub spec: &'static Spec,
    decoder: Decoder,
    last_byte: Option<Instant>,
    fetched: Option<Packet>,
    in_flight: Option<InFlight>,
    /// The outcome of a command that was never sent, until `poll` hands it out.
    unsent: Option<Outcome>,
    /// An answer to an earlier command may still come.
    needs_fence: bool,
    last_answer: Option<LastAnswer>,
    epoch: u64,
    distrusted_until: Option<Instant>,
    careful_until: Option<Instant>,
    timing: LineTiming,
    ignored: IgnoredCommands,
    random: u64,
}

impl Exchange {
    pub(super) fn new(spec: &'static Spec, seed: u64) -> Self {
        Self {
            spec,
            decoder: Decoder::default(),
            last_byte: None,
            fetched: None,
            in_flight: None,
            unsent: None,
            needs_fence: true,
            last_answer: None,
            epoch: 0,
            distrusted_until: None,
            careful_until: None,
            timing: LineTiming::new(),
            ignored: IgnoredCommands::new(),
            random: seed,
        }
    }

    pub(super) fn is_idle(&self) -> bool {
        self.in_flight.is_none() && self.unsent.is_none()
    }

    /// Whether the next command would have to wait behind a fence, after a time-out.
    pub(super) fn needs_fence(&self) -> bool {
        self.needs_fence
    }

    /// A number that stays the same from one answer to the next only if the module cannot have restarted between
    /// them.
    pub(super) fn epoch(&self) -> u64 {
        self.epoch
    }

    /// Whether an answer has lately been late or missing.
    pub(super) fn is_slow(&self, now: Instant) -> bool {
        self.timing.is_slow(now)
    }

    pub(super) fn last_round_trip(&self) -> Duration {
        self.timing.last_round_trip()
    }

    /// For the next moments, fences the commands that usually go without.
    pub(super) fn fence_every_write(&mut self, now: Instant) {
        self.careful_until = Some(now + CAREFUL_TIME);
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        let mut end_of_packet = None;
        if self.decoder.is_holding() {
            end_of_packet = self.last_byte.map(|at| at + PACKET_GAP);
        }
        earliest([
            self.in_flight.as_ref().map(|in_flight| in_flight.due),
            self.unsent.as_ref().map(|outcome| outcome.sent),
            end_of_packet,
        ])
    }

    /// Only when idle. Ends in exactly one `Received::Outcome`.
    pub(super) fn send(&mut self, command: Command, now: Instant, effects: &mut Effects) {
        if self.ignored.is_given_up(command.code()) {
            self.refuse(command, now);
        } else if self.needs_fence || self.could_take_last_answer(&command, now) {
            self.ping(REPLY_TIMEOUT, now, effects);
            if let Some(fence) = &mut self.in_flight {
                fence.waiting = Some(command);
            }
        } else {
            self.write(command, REPLY_TIMEOUT, now, effects);
        }
    }

    /// Sends a fence by itself.
    pub(super) fn ping(&mut self, timeout: Duration, now: Instant, effects: &mut Effects) {
        let ping = self.fresh_ping();
        self.write(ping, timeout, now, effects);
    }

    pub(super) fn handle_bytes(&mut self, bytes: &[u8], now: Instant, effects: &mut Effects) {
        if !bytes.is_empty() {
            effects.counters.bytes_received += bytes.len() as u64;
            self.decoder.push(bytes);
            self.last_byte = Some(now);
        }
    }

    /// Takes the result of the port operations. `now` is after them, as a bus transaction takes time.
    pub(super) fn handle_performed(
        &mut self,
        performed: &Performed,
        now: Instant,
        effects: &mut Effects,
    ) {
        if !self.is_polled() {
            return;
        }
        let Some(in_flight) = &mut self.in_flight else {
            return;
        };
        if let Some(bytes) = &performed.fetched {
            effects.counters.bytes_received += bytes.len() as u64;
            self.fetched = Packet::at_start(bytes);
            let pause = REFETCH_PAUSES.get(in_flight.fetches - 1);
            in_flight.due = now + pause.copied().unwrap_or_default();
        } else if performed.blocked {
            // The buffer can only hold an older reply, so it is not read at all.
            in_flight.fetches = REFETCH_PAUSES.len() + 1;
            in_flight.due = now + NOT_TAKEN_PAUSE;
        } else if in_flight.fetches == 0 {
            in_flight.due = in_flight.due.max(now + in_flight.command.execution_time());
        }
    }

    /// Call until it gives `None`.
    pub(super) fn poll(&mut self, now: Instant, effects: &mut Effects) -> Option<Received> {
        if let Some(outcome) = self.unsent.take() {
            return Some(Received::Outcome(outcome));
        }
        while let Some(packet) = self.next_packet(now, effects) {
            if let Some(received) = self.handle_packet(&packet, now, effects) {
                return Some(received);
            }
        }
        let is_polled = self.is_polled();
        let in_flight = self.in_flight.as_mut()?;
        if now < in_flight.due {
            return None;
        }
        if is_polled && in_flight.fetches <= REFETCH_PAUSES.len() {
            in_flight.fetches += 1;
            in_flight.due = now + REPLY_TIMEOUT;
            let max_data = self.spec.max_data;
            effects
                .operations
                .push(PortOperation::FetchReply { max_data });
            return None;
        }
        self.time_out(now, effects).map(Received::Outcome)
    }

    fn time_out(&mut self, now: Instant, effects: &mut Effects) -> Option<Outcome> {
        let in_flight = self.in_flight.take()?;
        log::trace!("no answer to {:?}", in_flight.command);
        effects.counters.timeouts += 1;
        self.ignored.handle_timeout(in_flight.command.code());
        self.timing.handle_timeout(in_flight.sent, now);
        // A command that a stalled port lets out much later could slow a fan or reset the host.
        effects.operations.push(PortOperation::DiscardOutput);
        self.needs_fence = true;
        Some(Outcome {
            command: in_flight.waiting.unwrap_or(in_flight.command),
            sent: in_flight.sent,
            ended: now,
            result: Err(Failure::Silence),
            may_be_repeat: false,
        })
    }

    fn is_polled(&self) -> bool {
        self.spec.dialect == Dialect::PolledPackets
    }

    fn is_distrusted(&self, now: Instant) -> bool {
        self.distrusted_until.is_some_and(|until| now < until)
    }

    /// Whether a repeat of the last answer could still come, and would have this code.
    fn may_repeat_answer_to(&self, code: Code, now: Instant) -> bool {
        self.last_answer
            .is_some_and(|last| last.code == Some(code) && now < last.received + REPEAT_WINDOW)
    }

    /// Whether the command needs a fence, so that it cannot take a repeat of the last answer for its own.
    fn could_take_last_answer(&self, command: &Command, now: Instant) -> bool {
        let code = command.code();
        if self.last_answer.is_none_or(|last| last.code != Some(code)) {
            return false;
        }
        match code {
            // Their answers repeat the question.
            Code::Ping | Code::ReadDowId | Code::ReadTemperature => false,
            // The last reply stays in an I²C module's buffer until a command replaces it.
            _ if self.is_polled() => true,
            // On a CFA835, reading a glyph has the same code as writing one.
            _ if matches!(command, Command::ReadGlyph { .. }) => true,
            // These come in runs, where fences would double the time. A lost one is found later instead.
            Code::Text | Code::Glyph | Code::LiveSlot | Code::ReadMemory => {
                self.is_distrusted(now) || self.careful_until.is_some_and(|until| now < until)
            }
            Code::ReadStatus => self.may_repeat_answer_to(code, now),
            _ => true,
        }
    }

    /// No byte after its header is a control code, in case the port turns out to hold a CFA634.
    fn fresh_ping(&mut self) -> Command {
        loop {
            let letters = next_random(&mut self.random) as u32 & 0x3f3f_3f3f | 0x4040_4040;
            let data = letters.to_le_bytes();
            let packet = Packet::new(Kind::Command, Code::Ping as u8, &data);
            if packet.is_some_and(|packet| packet.wire()[2..].iter().all(|&byte| byte >= b' ')) {
                return Command::Ping(data.into());
            }
        }
    }

    fn refuse(&mut self, command: Command, now: Instant) {
        self.unsent = Some(Outcome {
            command,
            sent: now,
            ended: now,
            result: Err(Failure::Refused),
            may_be_repeat: false,
        });
    }

    fn write(&mut self, command: Command, timeout: Duration, now: Instant, effects: &mut Effects) {
        let Ok(packet) = command.packet(self.spec) else {
            return self.refuse(command, now);
        };
        log::trace!("> {command:?}");
        effects.counters.commands += 1;
        effects
            .operations
            .push(PortOperation::Write(packet.wire().into()));
        let wait = match command {
            _ if self.is_polled() => command.execution_time(),
            Command::Power(PowerAction::RebootModule) => REBOOT_TIMEOUT,
            _ => self.timing.timeout(timeout),
        };
        self.in_flight = Some(InFlight {
            may_be_repeat: self.may_repeat_answer_to(command.code(), now),
            command,
            sent: now,
            due: now + wait,
            fetches: 0,
            waiting: None,
        });
    }

    fn next_packet(&mut self, now: Instant, effects: &mut Effects) -> Option<Packet> {
        let skipped_before = self.decoder.skipped();
        let is_quiet = self.last_byte.is_some_and(|at| now >= at + PACKET_GAP);
        let packet = if is_quiet {
            self.decoder.flush()
        } else {
            self.decoder.next_packet()
        };
        effects.counters.noise_bytes += self.decoder.skipped() - skipped_before;
        packet.or_else(|| self.fetched.take())
    }

    fn handle_packet(
        &mut self,
        packet: &Packet,
        now: Instant,
        effects: &mut Effects,
    ) -> Option<Received> {
        if !self.is_answer(packet) {
            let Some(report) = Report::decode(packet) else {
                log::trace!("< {packet:?}, ignored");
                return None;
            };
            log::trace!("< {report:?}");
            return Some(Received::Report(report));
        }
        match self.result_in(packet) {
            Some(result) => self
                .handle_answer(result, now, effects)
                .map(Received::Outcome),
            None => self.handle_stray_answer(packet, now),
        }
    }

    fn is_answer(&self, packet: &Packet) -> bool {
        match packet.kind() {
            Kind::Reply | Kind::Refusal => true,
            Kind::Report => false,
            // The I²C datasheet shows these two replies without the bit that marks a reply.
            Kind::Command => {
                let code = Code::from_number(packet.code());
                self.is_polled() && matches!(code, Some(Code::KeyReporting | Code::ReadStatus))
            }
        }
    }

    /// `None` if the packet does not answer the command in flight.
    fn result_in(&self, packet: &Packet) -> Option<Result<Reply, Failure>> {
        let command = &self.in_flight.as_ref()?.command;
        if packet.code() != command.code() as u8 {
            return None;
        }
        if packet.kind() == Kind::Refusal {
            // Only its own echo makes a ping a fence.
            return (command.code() != Code::Ping).then_some(Err(Failure::Refused));
        }
        match Reply::decode(command, packet.data(), self.spec) {
            Ok(reply) => Some(Ok(reply)),
            Err(ReplyError::TooShort) => Some(Err(Failure::Refused)),
            Err(ReplyError::OtherRequest) => None,
        }
    }

    fn handle_stray_answer(&mut self, packet: &Packet, now: Instant) -> Option<Received> {
        log::trace!("< {packet:?}, which answers nothing in flight");
        // On I²C it is just the last reply, which the module has yet to replace.
        if self.is_polled() {
            return None;
        }
        if self.needs_fence {
            self.timing.handle_late_answer();
            self.ignored.handle_answer(packet.code());
            return None;
        }
        let is_first = !self.is_distrusted(now);
        self.distrusted_until = Some(now + DISTRUST_TIME);
        is_first.then_some(Received::RepeatedAnswer)
    }

    fn handle_answer(
        &mut self,
        result: Result<Reply, Failure>,
        now: Instant,
        effects: &mut Effects,
    ) -> Option<Outcome> {
        log::trace!("< {result:?}");
        let in_flight = self.in_flight.take()?;
        let code = in_flight.command.code();
        if result.is_err() {
            effects.counters.refusals += 1;
        }
        if self
            .last_answer
            .is_none_or(|last| now >= last.sent + SHORTEST_BOOT)
        {
            self.epoch += 1;
        }
        self.needs_fence = false;
        self.ignored.handle_answer(code as u8);
        self.timing
            .handle_answer(code == Code::Ping, in_flight.sent, now);
        let is_empty_poll = matches!(
            result,
            Ok(Reply::Keys(poll)) if poll.pressed == KeySet::NONE && poll.released == KeySet::NONE
        );
        self.last_answer = Some(LastAnswer {
            code: (!is_empty_poll).then_some(code),
            sent: in_flight.sent,
            received: now,
        });
        if let Some(command) = in_flight.waiting {
            self.write(command, REPLY_TIMEOUT, now, effects);
            return None;
        }
        Some(Outcome {
            command: in_flight.command,
            sent: in_flight.sent,
            ended: now,
            result,
            may_be_repeat: in_flight.may_be_repeat,
        })
    }
}
