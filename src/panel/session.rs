//! One-off commands: open a module, ask it something, wait for the answer.
//!
//! Unlike the link it blocks and keeps no wanted state. All that it sends by itself is pings and the questions
//! that identify the module. It knows no safety rules either: whoever slows a fan through it must arm the fail-safe.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::address::{Device, Target};
use super::effects::{Effects, read_available};
use super::error::LinkError;
use super::exchange::{Exchange, Failure, Outcome, REPLY_TIMEOUT, Received};
use super::opener::{find_cause, login_prompt, open_failure};
use super::port::{Candidate, Host, Port};
use super::route::Route;
use super::search::Search;
use super::state::Identity;
use super::stream::Pacer;
use crate::clock::earliest;
use crate::protocol::command::{Command, Refusal};
use crate::protocol::control::{Control, OutOfRange};
use crate::protocol::model::Dialect;
use crate::protocol::reply::Reply;
use crate::protocol::report::Report;

const TRIES: usize = 8;
/// Reports that nobody has asked for yet. Beyond this the oldest go.
const REPORTS_KEPT: usize = 256;

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum SessionError {
    /// The port, or what is on it, and what to do about it.
    #[error(transparent)]
    Port(#[from] LinkError),
    /// Several ports were tried.
    #[error("{}", .0.iter().map(ToString::to_string).collect::<Vec<_>>().join("\n"))]
    Ports(Vec<SessionError>),
    /// Nothing was sent.
    #[error("the {model} takes no control codes: only the CFA632 and CFA634 do")]
    NoControlCodes { model: &'static str },
    /// Nothing was sent.
    #[error(transparent)]
    Unsupported(#[from] Refusal),
    /// Nothing was sent.
    #[error(transparent)]
    OutOfRange(#[from] OutOfRange),
    #[error("the module refused command {} ({})", .0.code() as u8, .0.code().name())]
    Refused(Command),
    #[error(
        "no answer to command {} ({}), which may or may not have been carried out: check the cable",
        .0.code() as u8,
        .0.code().name()
    )]
    Unanswered(Command),
}

pub(crate) struct Session<H> {
    host: H,
    port: Box<dyn Port>,
    route: Route,
    identity: Identity,
    exchange: Exchange,
    /// Made when the first control is sent, so that merely opening a CFA634 leaves its screen alone.
    pacer: Option<Pacer>,
    effects: Effects,
    reports: VecDeque<Report>,
}

impl<H: Host + Clone> Session<H> {
    /// The first module of `target` that is free and answers.
    pub(crate) fn open_on(host: H, target: &Target) -> Result<Self, SessionError> {
        let mut errors = Vec::new();
        for opened in Self::open_each(host, target) {
            match opened {
                Ok(session) => return Ok(session),
                Err(error) => errors.push(error),
            }
        }
        Err(SessionError::Ports(errors))
    }

    /// Every port of `target`, each opened when its turn comes. With none, there is one error.
    pub(crate) fn open_each(
        host: H,
        target: &Target,
    ) -> impl Iterator<Item = Result<Self, SessionError>> {
        let candidates = host.candidates(&target.device);
        let mut none_found = None;
        if candidates.is_empty() {
            none_found = Some(Err(LinkError::NoneFound.into()));
        }
        candidates
            .into_iter()
            .map(move |candidate| Self::open_one(host.clone(), &candidate, target))
            .chain(none_found)
    }

    fn open_one(host: H, candidate: &Candidate, target: &Target) -> Result<Self, SessionError> {
        let route = Route::new(candidate, target)?;
        if let Some(error) = login_prompt(&host, candidate) {
            return Err(error.into());
        }
        let port = host
            .open(&route.device)
            .map_err(|error| find_cause(&host, open_failure(&route.device, error)))?;
        let mut session = Self {
            identity: route.presumed(),
            exchange: Exchange::new(route.spec, host.seed()),
            host,
            port,
            route,
            pacer: None,
            effects: Effects::default(),
            reports: VecDeque::new(),
        };
        session.search(None)?;
        Ok(session)
    }

    pub(crate) fn identity(&self) -> &Identity {
        &self.identity
    }

    pub(crate) fn now(&self) -> Instant {
        self.host.now()
    }

    /// Waits until the module answers, at whatever baud rate: for use after it was told to restart.
    pub(crate) fn find_again(&mut self) -> Result<(), SessionError> {
        self.search(Some(self.identity.clone()))
    }

    fn search(&mut self, known: Option<Identity>) -> Result<(), SessionError> {
        if self.route.spec.dialect == Dialect::ControlCodes {
            return Ok(());
        }
        let mut search = Search::new(&self.route, known.as_ref(), self.now()).read_only();
        while !search.is_silent(self.now()) {
            let now = self.now();
            search.send_next(&self.route, &mut self.exchange, now, &mut self.effects);
            if self.exchange.is_idle() {
                self.pause(search.deadline().saturating_duration_since(now))?;
                continue;
            }
            let outcome = self.wait_for_outcome()?;
            if let Some(identity) = search.handle_outcome(outcome, &self.route)? {
                self.exchange.spec = identity.spec;
                self.identity = identity;
                return Ok(());
            }
        }
        Err(find_cause(&self.host, self.route.silent()).into())
    }

    /// Sends a command, again if that is harmless and no answer comes. A new baud rate or address is followed.
    pub(crate) fn ask(&mut self, command: &Command) -> Result<Reply, SessionError> {
        command.packet(self.identity.spec)?;
        for _ in 0..TRIES {
            if self.exchange.needs_fence() {
                // By itself, so that a lost fence does not use up a command's only try.
                self.exchange
                    .ping(REPLY_TIMEOUT, self.host.now(), &mut self.effects);
                if self.wait_for_outcome()?.result.is_err() {
                    continue;
                }
            }
            self.exchange
                .send(command.clone(), self.host.now(), &mut self.effects);
            if let Command::I2cAddress(address) = *command {
                return self.follow_address(address);
            }
            match (self.wait_for_outcome()?.result, command) {
                (Err(Failure::Refused), _) => return Err(SessionError::Refused(command.clone())),
                // The acknowledge may be all that was lost.
                (_, &Command::Baud(baud)) => return self.follow_baud(baud),
                (Ok(reply), _) => return Ok(reply),
                (Err(Failure::Silence), _) if command.may_repeat() => {}
                (Err(Failure::Silence), _) => break,
            }
        }
        Err(SessionError::Unanswered(command.clone()))
    }

    /// `None` if the module refuses, as old firmware may.
    pub(crate) fn try_ask(&mut self, command: &Command) -> Result<Option<Reply>, SessionError> {
        match self.ask(command) {
            Err(SessionError::Refused(_)) => Ok(None),
            other => other.map(Some),
        }
    }

    /// How many packets have gone unanswered.
    pub(crate) fn timeouts(&self) -> u64 {
        self.effects.counters.timeouts
    }

    /// Sends control codes to a CFA632 or CFA634, and returns when it has had time for them all.
    ///
    /// Ending a half-sent command leaves marks on the screen, so that is done only if the first control wipes it.
    pub(crate) fn send(&mut self, controls: &[Control]) -> Result<(), SessionError> {
        if self.identity.spec.dialect != Dialect::ControlCodes {
            let model = self.identity.spec.label;
            return Err(SessionError::NoControlCodes { model });
        }
        let spec = self.identity.spec;
        for control in controls {
            control.encode_for(spec, &mut Vec::new())?;
        }
        let mut pacer = match self.pacer.take() {
            Some(pacer) => pacer,
            None => {
                let mut pacer = Pacer::new(spec, self.identity.baud, self.now(), &mut self.effects);
                if matches!(controls, [Control::Clear | Control::Reboot, ..]) {
                    pacer.end_half_sent_command(&mut self.effects);
                }
                pacer
            }
        };
        pacer.extend(controls.iter().copied());
        loop {
            pacer.write_burst(self.host.now(), &mut self.effects);
            let performed = self.effects.perform(&mut *self.port);
            if performed.map_err(|error| self.lost(&error))?.blocked {
                return Err(self.route.blocked().into());
            }
            self.pause(pacer.free_at().saturating_duration_since(self.now()))?;
            if pacer.is_empty() {
                self.pacer = Some(pacer);
                return Ok(());
            }
        }
    }

    fn set_address(&mut self, new: u8) -> Result<(), SessionError> {
        self.port
            .set_address(new)
            .map_err(|error| self.lost(&error))?;
        if let Device::I2c { address, .. } = &mut self.route.device {
            *address = new;
        }
        self.identity.port = self.route.device.to_string();
        Ok(())
    }

    /// The next key, fan or temperature report, if one comes in time.
    pub(crate) fn report(&mut self, within: Duration) -> Result<Option<Report>, SessionError> {
        let until = self.now() + within;
        while self.reports.is_empty() && self.now() < until {
            self.step(Some(until))?;
        }
        Ok(self.reports.pop_front())
    }

    /// Lets time pass. Reports are kept.
    pub(crate) fn pause(&mut self, time: Duration) -> Result<(), SessionError> {
        let until = self.now() + time;
        while self.now() < until {
            self.step(Some(until))?;
        }
        Ok(())
    }

    fn follow_baud(&mut self, baud: u32) -> Result<Reply, SessionError> {
        self.route.bauds = self.identity.spec.bauds.to_vec();
        self.identity.baud = Some(baud);
        self.find_again()?;
        if self.identity.baud != Some(baud) {
            return Err(SessionError::Unanswered(Command::Baud(baud)));
        }
        Ok(Reply::Done)
    }

    /// The datasheet does not say at which address the acknowledge waits, so an answer at the new one decides.
    fn follow_address(&mut self, address: u8) -> Result<Reply, SessionError> {
        if self.wait_for_outcome()?.result == Err(Failure::Refused) {
            return Err(SessionError::Refused(Command::I2cAddress(address)));
        }
        self.set_address(address)?;
        self.find_again()?;
        Ok(Reply::Done)
    }

    fn wait_for_outcome(&mut self) -> Result<Outcome, SessionError> {
        loop {
            if let Some(outcome) = self.step(None)? {
                return Ok(outcome);
            }
        }
    }

    /// Does one thing: writes, takes in one packet, or sleeps until `until` at the latest.
    fn step(&mut self, until: Option<Instant>) -> Result<Option<Outcome>, SessionError> {
        if !self.effects.operations.is_empty() {
            let performed = self
                .effects
                .perform(&mut *self.port)
                .map_err(|error| self.lost(&error))?;
            self.exchange
                .handle_performed(&performed, self.host.now(), &mut self.effects);
        }
        match self.exchange.poll(self.host.now(), &mut self.effects) {
            Some(Received::Outcome(outcome)) => return Ok(Some(outcome)),
            Some(Received::Report(report)) => {
                if self.reports.len() == REPORTS_KEPT {
                    self.reports.pop_front();
                }
                self.reports.push_back(report);
            }
            None if self.effects.operations.is_empty() => {
                let deadline =
                    earliest([until, self.exchange.deadline()]).unwrap_or_else(|| self.now());
                if self.host.wait(&*self.port, deadline) {
                    let mut buffer = [0; 1024];
                    let length = read_available(&mut *self.port, &mut buffer)
                        .map_err(|error| self.lost(&error))?;
                    self.exchange.handle_bytes(
                        &buffer[..length],
                        self.host.now(),
                        &mut self.effects,
                    );
                }
            }
            _ => {}
        }
        Ok(None)
    }

    fn lost(&self, error: &std::io::Error) -> SessionError {
        find_cause(&self.host, self.route.lost(error)).into()
    }
}
