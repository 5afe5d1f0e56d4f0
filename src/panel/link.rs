//! The link without its thread: it waits for a port, opens it, carries out what the connection asks for, and
//! starts again when that ends. It never sleeps, so the same code runs in real and in virtual time.

use std::time::{Duration, Instant};

use super::address::{Device, Target};
use super::connection::{Connection, Progress};
use super::effects::{Debts, Effects, Orders, ms, read};
use super::error::{LinkError, PowerError, ShutdownError};
use super::handover::HandoverNote;
use super::port::{Host, OpenError, Port};
use super::route::{self, Route};
use super::state::{Counters, LinkEvent, Wanted};
use crate::clock::earliest;
use crate::protocol::command::PowerAction;

/// Between looks for a port. It leaves time to restore everything within 2 s of a replug.
const REOPEN: Duration = ms(800);
/// A reset that has waited this long for a quiet line is no longer what anyone expects.
const POWER_WAITS: Duration = ms(1000);
/// For parking a module before moving to another.
const HANDOVER: Duration = ms(2000);

struct Open {
    port: Box<dyn Port>,
    route: Route,
    connection: Connection,
}

struct Parking {
    until: Instant,
    /// `None` is the end of the link.
    then: Option<Target>,
}

pub(crate) struct Link<H> {
    host: H,
    note: HandoverNote,
    target: Target,
    orders: Orders,
    effects: Effects,
    open: Option<Open>,
    next_open: Instant,
    /// Ports that opened but had no module for us, and why. `auto` tries the others first.
    duds: Vec<(Device, LinkError)>,
    /// The last failure to open, in words. Finding a port's holder is too dear to do at every try.
    explained: Option<(Device, OpenError, LinkError)>,
    told: Option<LinkError>,
    parking: Option<Parking>,
    finished: Option<Result<(), ShutdownError>>,
}

impl<H: Host> Link<H> {
    pub(crate) fn new(host: H, target: Target) -> Self {
        Self::inheriting(host, target, HandoverNote::default())
    }

    pub(crate) fn note(&self) -> &HandoverNote {
        &self.note
    }

    pub(crate) fn inheriting(host: H, target: Target, note: HandoverNote) -> Self {
        Self {
            note,
            next_open: host.now(),
            host,
            target,
            orders: Orders::default(),
            effects: Effects::default(),
            open: None,
            duds: Vec::new(),
            explained: None,
            told: None,
            parking: None,
            finished: None,
        }
    }

    pub(crate) fn want(&mut self, wanted: Wanted) {
        self.orders.wanted = Some(wanted);
        if let Some(open) = &mut self.open {
            open.connection.wanted_changed();
        }
    }

    pub(crate) fn power(&mut self, action: PowerAction) {
        match self.orders.power {
            Some(_) => self.fail_power(action, PowerError::Busy),
            None => self.orders.power = Some((action, self.host.now())),
        }
        self.expire_power(self.host.now());
    }

    pub(crate) fn retarget(&mut self, target: Target) {
        match &mut self.parking {
            Some(Parking {
                then: Some(next), ..
            }) => *next = target,
            None if target != self.target => self.park(HANDOVER, Some(target)),
            _ => {}
        }
    }

    /// Parks the module and shows `last`. `finished` has the result within `within`.
    pub(crate) fn finish(&mut self, last: Option<Wanted>, within: Duration) {
        last.into_iter().for_each(|last| self.want(last));
        self.park(within, None);
    }

    pub(crate) fn finished(&self) -> Option<Result<(), ShutdownError>> {
        self.finished
    }

    pub(crate) fn counters(&self) -> Counters {
        self.effects.counters
    }

    pub(crate) fn events(&mut self) -> impl Iterator<Item = LinkEvent> {
        self.effects.events.drain(..)
    }

    pub(crate) fn port(&self) -> Option<&dyn Port> {
        self.open.as_ref().map(|open| &*open.port)
    }

    /// Does what is due. Call it again at the time returned, after any order, and when the port is `readable`.
    pub(crate) fn step(&mut self, readable: bool) -> Instant {
        let now = self.host.now();
        if self.finished.is_some() {
            return now + REOPEN;
        }
        let nothing_to_park = self.parking.is_some() && self.orders.debts == Debts::default();
        if self.open.is_none() && now >= self.next_open && !nothing_to_park {
            self.try_ports(now);
        }
        self.expire_power(now);
        let progress = self.drive(readable).unwrap_or_else(|reason| {
            self.give_up(reason);
            Progress::default()
        });
        if progress.silent {
            self.on_silence();
        }
        if self
            .open
            .as_ref()
            .is_some_and(|open| open.connection.is_identified())
        {
            (self.told, self.explained) = (None, None);
            self.duds.clear();
        }
        self.expire_power(now);
        if let Some(parking) = &self.parking {
            let present = self
                .open
                .as_ref()
                .is_some_and(|open| open.connection.is_identified());
            if progress.settled
                || now >= parking.until
                || (!present && self.orders.debts == Debts::default())
            {
                self.leave(now);
                return now;
            }
        }
        earliest([
            if self.open.is_some() {
                progress.deadline
            } else {
                Some(self.next_open)
            },
            self.parking.as_ref().map(|parking| parking.until),
            self.orders.power.map(|(_, asked)| asked + POWER_WAITS),
        ])
        .unwrap_or(now + REOPEN)
    }

    fn drive(&mut self, readable: bool) -> Result<Progress, LinkError> {
        let Some(Open {
            port,
            route,
            connection,
        }) = &mut self.open
        else {
            return Ok(Progress::default());
        };
        let effects = &mut self.effects;
        if readable {
            let mut buffer = [0; 1024];
            let length = read(&mut **port, &mut buffer).map_err(|error| route.lost(&error))?;
            connection.receive(&buffer[..length], self.host.now(), effects);
        }
        loop {
            // The clock is read at the last moment, because the age of a proof decides whether a fan may slow.
            let progress = connection.advance(route, &mut self.orders, self.host.now(), effects)?;
            if effects.ops.is_empty() {
                return Ok(progress);
            }
            let performed = effects
                .perform(&mut **port)
                .map_err(|error| route.lost(&error))?;
            connection.performed(&performed, route, self.host.now(), effects)?;
        }
    }

    fn try_ports(&mut self, now: Instant) {
        self.next_open = now + REOPEN;
        let mut candidates = self.host.candidates(&self.target.device);
        self.duds
            .retain(|(dud, _)| candidates.iter().any(|candidate| candidate.device == *dud));
        candidates.sort_by_key(|candidate| {
            self.duds
                .iter()
                .position(|(dud, _)| *dud == candidate.device)
        });
        let (mut unopened, mut unsuited) = (None, None);
        for candidate in &candidates {
            match Route::new(candidate, &self.target)
                .map(|route| (self.host.open(&route.device), route))
            {
                Ok((Ok(port), route)) => {
                    let (appeared, seed) = (self.told.is_some(), self.host.seed());
                    let connection =
                        Connection::new(&route, appeared, seed, now, &mut self.effects);
                    self.open = Some(Open {
                        port,
                        route,
                        connection,
                    });
                    return;
                }
                Ok((Err(error), route)) => unopened = unopened.or(Some((route.device, error))),
                Err(reason) => unsuited = unsuited.or(Some(reason)),
            }
        }
        // Whatever opens next is news again.
        self.duds.clear();
        let reason = match (unopened, &self.explained) {
            (Some((device, error)), Some(known)) if known.0 == device && known.1 == error => {
                known.2.clone()
            }
            (Some((device, error)), _) => {
                let reason = route::cannot_open(&self.host, &device, &error);
                self.explained.insert((device, error, reason)).2.clone()
            }
            (None, _) => unsuited.unwrap_or(LinkError::NoneFound),
        };
        self.tell(reason);
    }

    /// A silent port stays open and is asked again and again, unless `auto` has another to try.
    fn on_silence(&mut self) {
        let Some(reason) = self.open.as_ref().map(|open| open.route.silent()) else {
            return;
        };
        if self.target.device == Device::Auto && self.host.candidates(&Device::Auto).len() > 1 {
            self.give_up(reason);
        } else {
            self.tell(reason);
        }
    }

    fn give_up(&mut self, reason: LinkError) {
        let Some(device) = self.close() else { return };
        self.next_open = self.host.now() + REOPEN;
        let dud = (device, reason);
        // Going round several duds is no news.
        if !self.duds.contains(&dud) {
            self.tell(dud.1.clone());
        }
        self.duds.retain(|(device, _)| *device != dud.0);
        self.duds.push(dud);
    }

    fn close(&mut self) -> Option<Device> {
        let open = self.open.take()?;
        self.effects.ops.clear();
        open.connection.close(&mut self.effects);
        Some(open.route.device)
    }

    fn tell(&mut self, reason: LinkError) {
        if self.told.as_ref() != Some(&reason) {
            self.effects.events.push(LinkEvent::Down(reason.clone()));
            self.told = Some(reason);
        }
    }

    fn expire_power(&mut self, now: Instant) {
        let reachable = self
            .open
            .as_ref()
            .is_some_and(|open| open.connection.takes_commands());
        if let Some((action, _)) = self
            .orders
            .power
            .take_if(|(_, asked)| !reachable || now >= *asked + POWER_WAITS)
        {
            self.fail_power(action, PowerError::Unreachable);
        }
    }

    fn fail_power(&mut self, action: PowerAction, why: PowerError) {
        self.effects.events.push(LinkEvent::Power {
            action,
            result: Err(why),
        });
    }

    fn park(&mut self, within: Duration, then: Option<Target>) {
        let now = self.host.now();
        (self.parking, self.orders.parking) = (
            Some(Parking {
                until: now + within,
                then,
            }),
            true,
        );
        self.next_open = now;
        if let Some(open) = &mut self.open {
            open.connection.begin_parking(now);
        }
    }

    fn leave(&mut self, now: Instant) {
        self.close();
        self.expire_power(now);
        let result = unpaid(std::mem::take(&mut self.orders.debts));
        match self.parking.take().and_then(|parking| parking.then) {
            Some(target) => {
                self.effects
                    .events
                    .extend(result.err().map(|error| LinkEvent::Refused(error.into())));
                (self.target, self.next_open, self.orders.parking) = (target, now, false);
                self.duds.clear();
            }
            None => self.finished = Some(result),
        }
    }
}

fn unpaid(debts: Debts) -> Result<(), ShutdownError> {
    if debts == Debts::default() {
        return Ok(());
    }
    Err(ShutdownError::Unconfirmed {
        watchdog: debts.watchdog,
        fans: debts.fans,
    })
}
