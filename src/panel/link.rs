//! The link without its thread. It waits for a port, opens it, carries out what the connection asks for, and
//! starts again when that ends. It never sleeps, so the same code runs in real and in virtual time.

use std::time::{Duration, Instant};

use super::address::Target;
use super::claim::ModuleClaim;
use super::connection::{Connection, Progress};
use super::effects::{Effects, read_available};
use super::error::{LinkError, PowerError, ShutdownError};
use super::handover::{HandoverNote, PendingCleanup, ReplacedSettings};
use super::health::LinkHealth;
use super::opener::{PortOpener, RETRY_PAUSE};
use super::port::{Host, Port};
use super::requests::{Leaving, LinkRequests, PowerRequest};
use super::route::Route;
use super::state::{Counters, LinkEvent, LinkProblem, Wanted};
use crate::clock::earliest;
use crate::protocol::command::PowerAction;
use crate::protocol::units::FanSet;

/// A reset that has waited this long for the line is no longer what anyone expects.
const POWER_TIMEOUT: Duration = Duration::from_secs(1);
/// The time for leaving a module safe before moving to another.
const MOVE_TIME: Duration = Duration::from_secs(2);

struct OpenPort {
    port: Box<dyn Port>,
    route: Route,
    connection: Connection,
}

/// The link is leaving its module.
struct Departure {
    deadline: Instant,
    /// `None` is the end of the link.
    next_target: Option<Target>,
}

pub(crate) struct Link<H> {
    host: H,
    target: Target,
    requests: LinkRequests,
    effects: Effects,
    opener: PortOpener,
    claim: ModuleClaim,
    health: LinkHealth,
    open: Option<OpenPort>,
    departure: Option<Departure>,
    finished: Option<Result<(), ShutdownError>>,
    /// What the daemon has last been told.
    reported_error: Option<LinkError>,
    reported_problem: Option<LinkProblem>,
    note: HandoverNote,
}

impl<H: Host> Link<H> {
    #[cfg(any(test, fuzzing))]
    pub(crate) fn new(host: H, target: Target) -> Self {
        Self::inheriting(host, target, HandoverNote::default())
    }

    /// A link that takes over whatever the previous daemon left armed or changed.
    pub(crate) fn inheriting(host: H, target: Target, note: HandoverNote) -> Self {
        let now = host.now();
        let mut link = Self {
            host,
            target: target.clone(),
            requests: LinkRequests {
                cleanup: note.cleanup,
                replaced: note.replaced,
                ..LinkRequests::default()
            },
            effects: Effects::default(),
            opener: PortOpener::new(now),
            claim: ModuleClaim::new(note.module.clone(), now),
            health: LinkHealth::new(Counters::default()),
            open: None,
            departure: None,
            finished: None,
            reported_error: None,
            reported_problem: None,
            note,
        };
        // The config has named another device since, so the old module has to be left safe first.
        if let Some(module) = &link.note.module
            && module.target.device != target.device
        {
            link.target = module.target.clone();
            link.retarget(target);
        }
        link
    }

    pub(crate) fn want(&mut self, wanted: Wanted) {
        if let Some(open) = &mut self.open {
            open.connection.wanted_changed();
            let old = self.requests.wanted.as_ref();
            if old.is_some_and(|old| !old.safety.has_same_config(&wanted.safety)) {
                open.connection.safety_config_changed();
            }
        }
        self.requests.wanted = Some(wanted);
    }

    pub(crate) fn power(&mut self, action: PowerAction) {
        let now = self.host.now();
        if self.requests.power.is_some() {
            self.report_power_error(action, PowerError::Busy);
        } else {
            self.requests.power = Some(PowerRequest { action, asked: now });
        }
        self.expire_power_request(now);
    }

    pub(crate) fn retarget(&mut self, target: Target) {
        match &mut self.departure {
            Some(Departure {
                next_target: Some(next),
                ..
            }) => *next = target,
            None if target != self.target => self.begin_leaving(MOVE_TIME, Some(target)),
            _ => {}
        }
    }

    /// Leaves the module safe and shows `last`. `finished` has the result within `within`.
    pub(crate) fn finish(&mut self, last: Option<Wanted>, within: Duration) {
        if let Some(last) = last {
            self.want(last);
        }
        self.begin_leaving(within, None);
    }

    pub(crate) fn finished(&self) -> Option<Result<(), ShutdownError>> {
        self.finished
    }

    pub(crate) fn counters(&self) -> Counters {
        self.effects.counters
    }

    /// What the next daemon must know, as of the last step.
    pub(crate) fn note(&self) -> &HandoverNote {
        &self.note
    }

    pub(crate) fn events(&mut self) -> impl Iterator<Item = LinkEvent> {
        self.effects.events.drain(..)
    }

    pub(crate) fn port(&self) -> Option<&dyn Port> {
        self.open.as_ref().map(|open| &*open.port)
    }

    /// Does what is due. Call it again at the time returned, after any request, and when the port is `readable`.
    pub(crate) fn step(&mut self, readable: bool) -> Instant {
        let now = self.host.now();
        if self.finished.is_some() {
            return now + RETRY_PAUSE;
        }
        let needs_module = self.departure.is_none() || self.requests.has_something_to_undo();
        if self.open.is_none() && needs_module && now >= self.opener.next_try() {
            self.open_port(now);
        }
        self.expire_power_request(now);
        let progress = match self.drive(readable) {
            Ok(progress) => progress,
            Err(error) => {
                self.handle_failure(error);
                Progress::default()
            }
        };
        self.expire_power_request(now);
        let is_leaving_now = self.is_ready_to_leave(&progress, now);
        if is_leaving_now {
            self.leave(now);
        }
        self.report_problem(now);
        self.report_note(now);
        if is_leaving_now {
            return now;
        }
        self.deadline(&progress).unwrap_or(now + RETRY_PAUSE)
    }

    fn deadline(&self, progress: &Progress) -> Option<Instant> {
        let port = match self.open {
            Some(_) => progress.deadline,
            None => Some(self.opener.next_try()),
        };
        earliest([
            port,
            self.departure.as_ref().map(|departure| departure.deadline),
            self.requests.power.map(|power| power.asked + POWER_TIMEOUT),
        ])
    }

    fn is_connected(&self) -> bool {
        let open = self.open.as_ref();
        open.is_some_and(|open| open.connection.identity().is_some())
    }

    fn open_port(&mut self, now: Instant) {
        let is_armed = !self.requests.cleanup.is_empty();
        let candidates = self
            .claim
            .candidates(&self.host, &self.target, is_armed, now);
        match self.opener.open(&self.host, candidates, &self.target, now) {
            Ok(opened) => {
                let seed = self.host.seed();
                let connection =
                    Connection::new(&opened.route, opened.history, seed, now, &mut self.effects);
                self.open = Some(OpenPort {
                    port: opened.port,
                    route: opened.route,
                    connection,
                });
            }
            Err(error) => self.report_down(error),
        }
    }

    /// Passes bytes between the port and the connection until the connection has nothing more to send.
    fn drive(&mut self, readable: bool) -> Result<Progress, LinkError> {
        if readable {
            self.read_port()?;
        }
        loop {
            let Some(open) = &mut self.open else {
                return Ok(Progress::default());
            };
            let effects = &mut self.effects;
            let connects_before = effects.counters.connects;
            // The clock is read at the last moment: whether a fan may be slowed depends on an answer's age.
            let now = self.host.now();
            let progress =
                open.connection
                    .advance(&open.route, &mut self.requests, now, effects)?;
            let is_done = effects.operations.is_empty();
            if !is_done {
                let performed = effects.perform(&mut *open.port);
                let performed = performed.map_err(|error| open.route.lost(&error))?;
                let now = self.host.now();
                open.connection
                    .handle_performed(&performed, &open.route, now, effects)?;
            }
            if effects.counters.connects != connects_before {
                self.handle_connected();
            }
            if is_done {
                return Ok(progress);
            }
        }
    }

    fn read_port(&mut self) -> Result<(), LinkError> {
        let Some(open) = &mut self.open else {
            return Ok(());
        };
        let mut buffer = [0; 1024];
        let length = read_available(&mut *open.port, &mut buffer);
        let length = length.map_err(|error| open.route.lost(&error))?;
        open.connection
            .handle_bytes(&buffer[..length], self.host.now(), &mut self.effects);
        Ok(())
    }

    fn handle_connected(&mut self) {
        let Some(open) = &self.open else { return };
        let Some(identity) = open.connection.identity() else {
            return;
        };
        self.reported_error = None;
        self.opener.handle_connected();
        let is_same_module =
            self.claim
                .handle_connected(&self.host, &self.target, &open.route.device);
        if !is_same_module {
            self.requests.replaced = ReplacedSettings::default();
        }
        // Nothing can be undone on a module that lacks it.
        if !identity.spec.has_atx() {
            self.requests.cleanup.watchdog = false;
        }
        if !identity.spec.has_fans() {
            self.requests.cleanup.fans = FanSet::NONE;
        }
    }

    fn handle_failure(&mut self, symptom: LinkError) {
        let Some(route) = self.close() else { return };
        let now = self.host.now();
        if let Some(error) = self
            .opener
            .handle_failure(&self.host, route.device, symptom, now)
        {
            self.report_down(error);
        }
    }

    fn close(&mut self) -> Option<Route> {
        let open = self.open.take()?;
        drop(open.port);
        self.effects.operations.clear();
        if open.connection.identity().is_some() {
            self.opener.set_line_slow(open.connection.answers_slowly());
            self.claim.handle_lost(&self.host, self.host.now());
        }
        open.connection.close(&mut self.effects);
        Some(open.route)
    }

    fn expire_power_request(&mut self, now: Instant) {
        let Some(request) = self.requests.power else {
            return;
        };
        let open = self.open.as_ref();
        let is_reachable = open.is_some_and(|open| open.connection.takes_commands());
        if !is_reachable || now >= request.asked + POWER_TIMEOUT {
            self.requests.power = None;
            self.report_power_error(request.action, PowerError::Unreachable);
        }
    }

    fn begin_leaving(&mut self, within: Duration, next_target: Option<Target>) {
        let now = self.host.now();
        self.requests.leaving = Some(match next_target {
            Some(_) => Leaving::ForAnotherModule,
            None => Leaving::ForGood,
        });
        self.departure = Some(Departure {
            deadline: now + within,
            next_target,
        });
        self.opener.hurry(now);
    }

    fn is_ready_to_leave(&self, progress: &Progress, now: Instant) -> bool {
        let Some(departure) = &self.departure else {
            return false;
        };
        let has_nothing_to_do = !self.is_connected() && !self.requests.has_something_to_undo();
        progress.is_settled || has_nothing_to_do || now >= departure.deadline
    }

    fn leave(&mut self, now: Instant) {
        self.close();
        self.expire_power_request(now);
        let PendingCleanup { watchdog, fans } = self.requests.cleanup;
        let result = if self.requests.cleanup.is_empty() {
            Ok(())
        } else {
            Err(ShutdownError::Unconfirmed { watchdog, fans })
        };
        let departure = self.departure.take();
        let Some(target) = departure.and_then(|departure| departure.next_target) else {
            self.finished = Some(result);
            return;
        };
        if let Err(error) = result {
            self.effects.events.push(LinkEvent::Refused(error.into()));
        }
        self.target = target;
        self.requests.leaving = None;
        self.requests.cleanup = PendingCleanup::default();
        self.opener.hurry(now);
        self.health = LinkHealth::new(self.effects.counters);
    }

    fn report_down(&mut self, error: LinkError) {
        if self.reported_error.as_ref() != Some(&error) {
            self.reported_error = Some(error.clone());
            self.effects.events.push(LinkEvent::Down(error));
        }
    }

    fn report_power_error(&mut self, action: PowerAction, error: PowerError) {
        let result = Err(error);
        self.effects
            .events
            .push(LinkEvent::Power { action, result });
    }

    fn report_problem(&mut self, now: Instant) {
        let open = self.open.as_ref();
        let of_connection = open.and_then(|open| open.connection.problem(now));
        let problem = self.health.update(self.effects.counters, now);
        let problem = problem.or(of_connection);
        if problem != self.reported_problem {
            self.reported_problem = problem;
            self.effects.events.push(LinkEvent::Problem(problem));
        }
    }

    fn report_note(&mut self, now: Instant) {
        let mut cleanup = self.requests.cleanup;
        if self.claim.have_timers_run_out(now) {
            cleanup = PendingCleanup::default();
        }
        let replaced = self.requests.replaced;
        let mut module = self.claim.module();
        if cleanup.is_empty() && replaced.is_empty() {
            module = None;
        }
        let note = &self.note;
        if note.cleanup == cleanup && note.replaced == replaced && note.module.as_ref() == module {
            return;
        }
        self.note = HandoverNote {
            module: module.cloned(),
            cleanup,
            replaced,
        };
        let note = Box::new(self.note.clone());
        self.effects.events.push(LinkEvent::Handover(note));
    }
}
