//! One open port, from the first ping to its end, as a pure state machine: bytes, orders and the time go in;
//! port operations, events and the next deadline come out.

use std::time::{Duration, Instant};

use super::effects::{Effects, Orders, Performed, ms, next_random};
use super::error::LinkError;
use super::exchange::{Exchange, Failure, Heard, PATIENCE};
use super::keeper::Keeper;
use super::route::Route;
use super::search::Search;
use super::state::{Identity, LinkEvent};
use super::stream::Stream;
use crate::clock::earliest;
use crate::protocol::model::Dialect;

/// Silent for this long, a module may have restarted at another baud rate, or been swapped for another.
const LOST_AFTER: Duration = ms(1100);

/// Where a connection stands after `advance`.
#[derive(Debug, Default)]
pub(crate) struct Progress {
    pub deadline: Option<Instant>,
    /// There is nothing left to send or to wait for.
    pub settled: bool,
    /// Nothing has answered for a long time. The search goes on.
    pub silent: bool,
}

#[derive(Debug)]
pub(crate) enum Connection {
    Packets(Box<Packets>),
    /// The identity is told once the port has taken some bytes.
    Controls(Box<Stream>, Option<Identity>),
}

impl Connection {
    /// `just_appeared` is a port that was not there a moment ago.
    pub(crate) fn new(
        route: &Route,
        just_appeared: bool,
        mut seed: u64,
        now: Instant,
        effects: &mut Effects,
    ) -> Self {
        if route.spec.dialect == Dialect::ControlCodes {
            let identity = route.presumed();
            return Self::Controls(
                Box::new(Stream::start(&identity, just_appeared, now, effects)),
                Some(identity),
            );
        }
        Self::Packets(Box::new(Packets {
            exchange: Exchange::new(route.spec, next_random(&mut seed)),
            search: Some(Search::new(route, None, now)),
            module: None,
            unanswered_since: None,
            seed,
        }))
    }

    /// Whether a command sent now could reach a known module.
    pub(crate) fn takes_commands(&self) -> bool {
        matches!(self, Self::Packets(packets) if packets.search.is_none())
    }

    pub(crate) fn is_identified(&self) -> bool {
        match self {
            Self::Packets(packets) => packets.module.is_some(),
            Self::Controls(..) => true,
        }
    }

    pub(crate) fn wanted_changed(&mut self) {
        match self {
            Self::Packets(packets) => packets
                .module
                .iter_mut()
                .for_each(|(_, keeper)| keeper.wanted_changed()),
            Self::Controls(stream, _) => stream.wanted_changed(),
        }
    }

    pub(crate) fn begin_parking(&mut self, now: Instant) {
        match self {
            Self::Packets(packets) => packets
                .module
                .iter_mut()
                .for_each(|(_, keeper)| keeper.begin_parking(now)),
            Self::Controls(stream, _) => stream.forget(),
        }
    }

    pub(crate) fn receive(&mut self, bytes: &[u8], now: Instant, effects: &mut Effects) {
        if let Self::Packets(packets) = self {
            packets.exchange.receive(bytes, now, effects);
        }
    }

    /// An error ends the connection.
    pub(crate) fn performed(
        &mut self,
        performed: &Performed,
        route: &Route,
        now: Instant,
        effects: &mut Effects,
    ) -> Result<(), LinkError> {
        match self {
            Self::Packets(packets) => packets.exchange.performed(performed, now, effects),
            Self::Controls(..) if performed.blocked => return Err(route.blocked()),
            Self::Controls(_, identity) => identity
                .take()
                .into_iter()
                .for_each(|it| announce(it, effects)),
        }
        Ok(())
    }

    /// An error ends the connection.
    pub(crate) fn advance(
        &mut self,
        route: &Route,
        orders: &mut Orders,
        now: Instant,
        effects: &mut Effects,
    ) -> Result<Progress, LinkError> {
        match self {
            Self::Packets(packets) => packets.advance(route, orders, now, effects),
            Self::Controls(stream, _) => {
                let deadline =
                    stream.advance(orders.wanted_for(stream.spec), orders.parking, now, effects);
                Ok(Progress {
                    deadline: Some(deadline),
                    settled: stream.is_settled(now),
                    silent: false,
                })
            }
        }
    }

    pub(crate) fn close(self, effects: &mut Effects) {
        if let Self::Packets(mut packets) = self {
            packets.drop_module(effects);
        }
    }
}

#[derive(Debug)]
pub(crate) struct Packets {
    exchange: Exchange,
    search: Option<Search>,
    /// Kept through a short search, as a module that comes back may not have restarted.
    module: Option<(Identity, Keeper)>,
    unanswered_since: Option<Instant>,
    seed: u64,
}

impl Packets {
    fn advance(
        &mut self,
        route: &Route,
        orders: &mut Orders,
        now: Instant,
        effects: &mut Effects,
    ) -> Result<Progress, LinkError> {
        while let Some(heard) = self.exchange.poll(now, effects) {
            self.hear(heard, route, orders, now, effects)?;
        }
        let mut progress = Progress::default();
        if let Some(search) = &mut self.search {
            search.drive(&mut self.exchange, now, effects);
            progress.deadline = self.exchange.is_idle().then(|| search.deadline());
            progress.silent = search.is_silent(now);
        } else if let Some((_, keeper)) = self.module.as_mut().filter(|_| self.exchange.is_idle()) {
            // The fence goes by itself, so that no command grows old waiting behind it.
            if self.exchange.is_unsettled() {
                self.exchange.ping(PATIENCE, now, effects);
            } else if let Some(command) = keeper.next(orders, &self.exchange, now, effects) {
                self.exchange.send(command, now, effects);
            } else {
                (progress.deadline, progress.settled) = (keeper.deadline(orders, now), true);
            }
        }
        if progress.silent {
            self.drop_module(effects);
        }
        Ok(Progress {
            deadline: earliest([progress.deadline, self.exchange.deadline()]),
            ..progress
        })
    }

    fn hear(
        &mut self,
        heard: Heard,
        route: &Route,
        orders: &mut Orders,
        now: Instant,
        effects: &mut Effects,
    ) -> Result<(), LinkError> {
        match (heard, &mut self.search, &mut self.module) {
            (Heard::Outcome(outcome), Some(search), _) => {
                if let Some(identity) = search.hear(outcome, route) {
                    self.found(identity?, now, effects);
                }
            }
            (heard, _, Some((identity, keeper))) => {
                if let Heard::Outcome(outcome) = &heard {
                    let silence = outcome.result == Err(Failure::Silence);
                    self.unanswered_since =
                        silence.then(|| self.unanswered_since.unwrap_or(outcome.sent));
                    if let Some(since) = self
                        .unanswered_since
                        .filter(|&since| now >= since + LOST_AFTER)
                    {
                        self.search = Some(Search::new(route, identity.baud, since));
                    }
                }
                let restarts = effects.counters.module_reboots;
                keeper.hear(heard, orders, self.exchange.epoch(), now, effects);
                // On a plain serial cable, another module put in its place looks just like a restart.
                if effects.counters.module_reboots != restarts {
                    self.search = Some(Search::new(route, identity.baud, now));
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn found(&mut self, identity: Identity, now: Instant, effects: &mut Effects) {
        self.search = None;
        let was_silent = self.unanswered_since.take().is_some();
        match &mut self.module {
            Some((known, keeper)) if *known == identity => {
                if was_silent {
                    keeper.resume(now);
                }
            }
            _ => {
                self.drop_module(effects);
                self.exchange.spec = identity.spec;
                let keeper = Keeper::new(
                    identity.spec,
                    next_random(&mut self.seed),
                    self.exchange.epoch(),
                    now,
                );
                self.module = Some((identity.clone(), keeper));
                announce(identity, effects);
            }
        }
    }

    fn drop_module(&mut self, effects: &mut Effects) {
        if let Some((_, keeper)) = self.module.take() {
            keeper.abandon(&mut effects.events);
        }
    }
}

fn announce(identity: Identity, effects: &mut Effects) {
    effects.counters.connects += 1;
    effects.events.push(LinkEvent::Connected(identity));
}
