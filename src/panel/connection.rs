//! One open port, from the first ping to its end, as a pure state machine. Bytes, requests and the time go in.
//! Port operations, events and the next deadline come out.

use std::time::{Duration, Instant};

use super::driver::PacketDriver;
use super::effects::{Effects, Performed};
use super::error::LinkError;
use super::exchange::{Exchange, Outcome, REPLY_TIMEOUT, Received};
use super::random::next_random;
use super::requests::LinkRequests;
use super::route::Route;
use super::search::{FIRST_PING_TIMEOUT, Search};
use super::state::{Identity, LinkEvent, LinkProblem};
use super::stream::StreamDriver;
use crate::clock::earliest;
use crate::protocol::model::Dialect;

/// A module that is silent for this long may have restarted at another baud rate, or been swapped for another.
const SEARCH_AGAIN_AFTER: Duration = Duration::from_millis(1100);

/// What is known about a port before it is opened.
#[derive(Clone, Copy, Debug)]
pub(super) struct PortHistory {
    /// It was not there a moment ago, so its module may still be starting.
    pub has_just_appeared: bool,
    /// It was silent a moment ago, and gets only one quick ping at each rate.
    pub is_brief_try: bool,
}

/// Where a connection stands after `advance`.
#[derive(Debug, Default)]
pub(super) struct Progress {
    pub deadline: Option<Instant>,
    /// There is nothing left to send or to wait for.
    pub is_settled: bool,
}

#[derive(Debug)]
pub(super) enum Connection {
    Packets(Box<PacketConnection>),
    ControlCodes(Box<StreamConnection>),
}

#[derive(Debug)]
pub(super) struct StreamConnection {
    driver: StreamDriver,
    identity: Identity,
    /// The module is reported once the port has taken some bytes.
    is_reported: bool,
}

#[derive(Debug)]
pub(super) struct PacketConnection {
    exchange: Exchange,
    search: Option<Search>,
    /// Kept through a short search, as a module that comes back may not have restarted.
    module: Option<Module>,
    unanswered_since: Option<Instant>,
    seed: u64,
}

#[derive(Debug)]
struct Module {
    identity: Identity,
    driver: PacketDriver,
}

impl Module {
    /// A module that is a USB device by itself answers at whatever rate the search happened to be trying.
    fn is_same_as(&self, found: &Identity) -> bool {
        let known = &self.identity;
        known.spec == found.spec
            && known.version == found.version
            && (known.baud == found.baud || known.spec.is_native_usb())
    }
}

impl Connection {
    pub(super) fn new(
        route: &Route,
        history: PortHistory,
        mut seed: u64,
        now: Instant,
        effects: &mut Effects,
    ) -> Self {
        if route.spec.dialect == Dialect::ControlCodes {
            let identity = route.presumed();
            let driver = StreamDriver::start(&identity, history.has_just_appeared, now, effects);
            return Self::ControlCodes(Box::new(StreamConnection {
                driver,
                identity,
                is_reported: false,
            }));
        }
        let mut search = Search::new(route, None, now);
        if history.is_brief_try {
            search = search.brief();
        }
        Self::Packets(Box::new(PacketConnection {
            exchange: Exchange::new(route.spec, next_random(&mut seed)),
            search: Some(search),
            module: None,
            unanswered_since: None,
            seed,
        }))
    }

    /// Whether a command sent now could reach a known module.
    pub(super) fn takes_commands(&self) -> bool {
        matches!(self, Self::Packets(packets) if packets.search.is_none())
    }

    pub(super) fn identity(&self) -> Option<&Identity> {
        match self {
            Self::Packets(packets) => packets.module.as_ref().map(|module| &module.identity),
            Self::ControlCodes(stream) => stream.is_reported.then_some(&stream.identity),
        }
    }

    pub(super) fn problem(&self, now: Instant) -> Option<LinkProblem> {
        match self {
            Self::Packets(packets) => packets.module.as_ref()?.driver.problem(now),
            Self::ControlCodes(_) => None,
        }
    }

    /// Whether the module's answers take too long for a brief try to find it again.
    pub(super) fn answers_slowly(&self) -> bool {
        let Self::Packets(packets) = self else {
            return false;
        };
        packets.exchange.last_round_trip() > FIRST_PING_TIMEOUT / 2
    }

    pub(super) fn wanted_changed(&mut self) {
        match self {
            Self::Packets(packets) => {
                if let Some(module) = &mut packets.module {
                    module.driver.wanted_changed();
                }
            }
            Self::ControlCodes(stream) => stream.driver.wanted_changed(),
        }
    }

    pub(super) fn safety_config_changed(&mut self) {
        if let Self::Packets(packets) = self
            && let Some(module) = &mut packets.module
        {
            module.driver.safety_config_changed();
        }
    }

    pub(super) fn handle_bytes(&mut self, bytes: &[u8], now: Instant, effects: &mut Effects) {
        if let Self::Packets(packets) = self {
            packets.exchange.handle_bytes(bytes, now, effects);
        }
    }

    /// An error ends the connection.
    pub(super) fn handle_performed(
        &mut self,
        performed: &Performed,
        route: &Route,
        now: Instant,
        effects: &mut Effects,
    ) -> Result<(), LinkError> {
        match self {
            Self::Packets(packets) => packets.exchange.handle_performed(performed, now, effects),
            Self::ControlCodes(_) if performed.blocked => return Err(route.blocked()),
            Self::ControlCodes(stream) if !stream.is_reported => {
                stream.is_reported = true;
                report_connected(stream.identity.clone(), effects);
            }
            Self::ControlCodes(_) => {}
        }
        Ok(())
    }

    /// An error ends the connection.
    pub(super) fn advance(
        &mut self,
        route: &Route,
        requests: &mut LinkRequests,
        now: Instant,
        effects: &mut Effects,
    ) -> Result<Progress, LinkError> {
        match self {
            Self::Packets(packets) => packets.advance(route, requests, now, effects),
            Self::ControlCodes(stream) => Ok(Progress {
                deadline: Some(stream.driver.advance(requests, now, effects)),
                is_settled: stream.driver.is_settled(now),
            }),
        }
    }

    pub(super) fn close(self, effects: &mut Effects) {
        if let Self::Packets(mut packets) = self {
            packets.drop_module(effects);
        }
    }
}

impl PacketConnection {
    fn advance(
        &mut self,
        route: &Route,
        requests: &mut LinkRequests,
        now: Instant,
        effects: &mut Effects,
    ) -> Result<Progress, LinkError> {
        while let Some(received) = self.exchange.poll(now, effects) {
            self.handle(received, route, requests, now, effects)?;
        }
        let mut progress = Progress::default();
        if let Some(search) = &mut self.search {
            if self.exchange.is_idle() && search.is_silent(now) {
                return Err(route.silent());
            }
            search.send_next(route, &mut self.exchange, now, effects);
            if self.exchange.is_idle() {
                progress.deadline = Some(search.deadline());
            }
        } else if let Some(Module { driver, .. }) = &mut self.module
            && self.exchange.is_idle()
        {
            // The fence goes by itself, so that no command grows old while it waits behind one.
            if self.exchange.needs_fence() {
                self.exchange.ping(REPLY_TIMEOUT, now, effects);
            } else if let Some(command) = driver.next(requests, &mut self.exchange, now, effects) {
                self.exchange.send(command, now, effects);
            } else {
                progress.deadline = driver.deadline(requests, now);
                progress.is_settled = true;
            }
        }
        progress.deadline = earliest([progress.deadline, self.exchange.deadline()]);
        Ok(progress)
    }

    fn handle(
        &mut self,
        received: Received,
        route: &Route,
        requests: &mut LinkRequests,
        now: Instant,
        effects: &mut Effects,
    ) -> Result<(), LinkError> {
        match (received, &mut self.search) {
            (Received::Outcome(outcome), Some(search)) => {
                if let Some(identity) = search.handle_outcome(outcome, route)? {
                    self.handle_found(identity, now, effects);
                }
            }
            (received, _) => {
                if let Received::Outcome(outcome) = &received {
                    self.search_again_if_silent(outcome, route);
                }
                let Some(module) = &mut self.module else {
                    return Ok(());
                };
                let restarts_before = effects.counters.module_reboots;
                module
                    .driver
                    .handle(received, requests, &self.exchange, now, effects);
                // On a plain serial cable, another module put in its place looks just like a restart.
                if effects.counters.module_reboots != restarts_before {
                    self.search = Some(Search::new(route, Some(&module.identity), now));
                }
            }
        }
        Ok(())
    }

    fn search_again_if_silent(&mut self, outcome: &Outcome, route: &Route) {
        if outcome.is_answered() {
            self.unanswered_since = None;
            return;
        }
        let since = *self.unanswered_since.get_or_insert(outcome.sent);
        if outcome.ended >= since + SEARCH_AGAIN_AFTER {
            let known = self.module.as_ref().map(|module| &module.identity);
            self.search = Some(Search::new(route, known, since));
        }
    }

    fn handle_found(&mut self, identity: Identity, now: Instant, effects: &mut Effects) {
        self.search = None;
        self.exchange.spec = identity.spec;
        let was_silent = self.unanswered_since.take().is_some();
        if let Some(module) = &mut self.module
            && module.is_same_as(&identity)
        {
            module.identity = identity;
            if was_silent {
                module.driver.handle_return(now);
            }
            return;
        }
        self.drop_module(effects);
        let seed = next_random(&mut self.seed);
        let driver = PacketDriver::new(identity.spec, seed, self.exchange.epoch(), now);
        report_connected(identity.clone(), effects);
        self.module = Some(Module { identity, driver });
    }

    fn drop_module(&mut self, effects: &mut Effects) {
        if let Some(module) = self.module.take() {
            module.driver.close(&mut effects.events);
        }
    }
}

fn report_connected(identity: Identity, effects: &mut Effects) {
    effects.counters.connects += 1;
    effects.events.push(LinkEvent::Connected(identity));
}
