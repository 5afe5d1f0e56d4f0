//! The thread named `link`, and the handle through which the menu thread talks to it.
//!
//! Requests reach the thread over channels. It cannot wait on a channel and a port at once, so the handle
//! also signals an eventfd, and the thread sleeps on that and the port. It holds no logic of its own.

use std::io;
use std::os::fd::AsFd;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, bounded, unbounded};
use nix::sys::eventfd::{EfdFlags, EventFd};

use super::address::Target;
use super::error::ShutdownError;
use super::handover::HandoverNote;
use super::link::Link;
use super::port::Port;
use super::state::{Counters, LinkEvent, Wanted};
use super::system::{System, sleep_on};
use crate::protocol::command::PowerAction;

/// How far past its own deadline the thread may be before it counts as stuck.
const STUCK_AFTER: Duration = Duration::from_secs(5);
/// Time for the thread to close the port after its own limit has run out.
const CLOSE_TIME: Duration = Duration::from_millis(500);
/// Longer than any module takes to restart, in case it is doing so.
const CLEAN_UP_TIME: Duration = Duration::from_secs(5);
/// A lease this near its end counts as over, because the thread may be about to look at it.
const LEASE_MARGIN: Duration = Duration::from_millis(100);

/// Each is the result of a reload, a signal or a confirmed question, so few are ever waiting.
enum Request {
    Retarget(Target),
    Power(PowerAction),
    Finish {
        last: Option<Box<Wanted>>,
        within: Duration,
    },
}

/// How the link ended.
#[derive(Debug)]
pub(crate) struct Finished {
    /// For the next daemon, even after a clean exit: ATX settings stay in the module on purpose.
    pub note: HandoverNote,
    pub result: Result<(), ShutdownError>,
}

/// What the thread publishes after each step.
struct ThreadStatus {
    counters: Counters,
    note: HandoverNote,
    /// When the thread means to wake at the latest.
    due: Instant,
}

struct Shared {
    status: Mutex<ThreadStatus>,
    wake: EventFd,
}

impl Shared {
    /// The lock is never held across a system call.
    fn status(&self) -> MutexGuard<'_, ThreadStatus> {
        self.status.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// If it is dropped without `finish`, feeding stops when the lease runs out, as after a crash.
pub(crate) struct LinkHandle {
    shared: Arc<Shared>,
    requests: Sender<Request>,
    /// Holds one state: the newest.
    states: Sender<Wanted>,
    /// The other end of `states`, to take back a state that the thread has not picked up.
    unread_states: Receiver<Wanted>,
    last_state: Option<Wanted>,
    outcome: Receiver<Result<(), ShutdownError>>,
}

impl LinkHandle {
    /// `inherited` is the last note of the previous daemon. `report` runs on the link thread, and must not wait.
    pub(crate) fn spawn(
        target: Target,
        inherited: HandoverNote,
        report: impl FnMut(LinkEvent) + Send + 'static,
    ) -> io::Result<Self> {
        let shared = Arc::new(Shared {
            status: Mutex::new(ThreadStatus {
                counters: Counters::default(),
                note: inherited.clone(),
                due: Instant::now(),
            }),
            wake: EventFd::from_flags(EfdFlags::EFD_CLOEXEC | EfdFlags::EFD_NONBLOCK)?,
        });
        let (request_sender, requests) = unbounded();
        let (state_sender, states) = bounded(1);
        let (outcome_sender, outcome) = bounded(1);
        let link_thread = LinkThread {
            shared: Arc::clone(&shared),
            requests,
            states: states.clone(),
        };
        thread::Builder::new().name("link".into()).spawn(move || {
            let link = Link::inheriting(System::default(), target, inherited);
            outcome_sender.send(link_thread.run(link, report))
        })?;
        Ok(Self {
            shared,
            requests: request_sender,
            states: state_sender,
            unread_states: states,
            last_state: None,
            outcome,
        })
    }

    /// Finds the module that `note` names, disarms its watchdog and gives its slowed fans full power.
    pub(crate) fn clean_up(note: HandoverNote) -> io::Result<Finished> {
        let module = note.module.clone().unwrap_or_default();
        let link = Self::spawn(module.target, note, drop)?;
        Ok(link.finish(None, CLEAN_UP_TIME))
    }

    /// Replaces any state that is still waiting.
    pub(crate) fn want(&mut self, wanted: Wanted) {
        let must_wake = match &self.last_state {
            Some(last) => needs_wake_up(last, &wanted, Instant::now()),
            None => true,
        };
        self.last_state = Some(wanted.clone());
        let _ = self.unread_states.try_recv();
        // There is room now, because nothing else sends on this channel.
        let _ = self.states.try_send(wanted);
        if must_wake {
            self.wake_thread();
        }
    }

    /// The command is sent at most once, and always answered by a `LinkEvent::Power`.
    pub(crate) fn power(&self, action: PowerAction) {
        self.request(Request::Power(action));
    }

    /// If the target differs, leaves the present module safe and moves on.
    pub(crate) fn retarget(&self, target: Target) {
        self.request(Request::Retarget(target));
    }

    pub(crate) fn counters(&self) -> Counters {
        self.shared.status().counters
    }

    /// False if the thread is stuck or gone.
    pub(crate) fn is_responsive(&self, now: Instant) -> bool {
        now < self.shared.status().due + STUCK_AFTER
    }

    /// Disarms the watchdog, gives the controlled fans full power, ends reports, shows `last` and closes the port.
    pub(crate) fn finish(self, last: Option<Wanted>, within: Duration) -> Finished {
        let last = last.map(Box::new);
        self.request(Request::Finish { last, within });
        let outcome = self.outcome.recv_timeout(within + CLOSE_TIME);
        Finished {
            note: self.shared.status().note.clone(),
            result: outcome.unwrap_or(Err(ShutdownError::LinkStuck)),
        }
    }

    fn request(&self, request: Request) {
        // If the thread is gone, `is_responsive` and `finish` say so.
        let _ = self.requests.send(request);
        self.wake_thread();
    }

    fn wake_thread(&self) {
        // This fails only if the counter is full, and then the thread wakes anyway.
        let _ = self.shared.wake.write(1);
    }
}

/// A state that only extends a running lease needs no wake-up: the thread picks it up before its next feed.
fn needs_wake_up(old: &Wanted, new: &Wanted, now: Instant) -> bool {
    let is_feeding = old.safety.watchdog.is_some() || old.safety.fans.iter().any(Option::is_some);
    if is_feeding && !old.safety.has_lease(now + LEASE_MARGIN) {
        return true;
    }
    let mut with_old_lease = new.clone();
    with_old_lease.safety.lease_until = old.safety.lease_until;
    with_old_lease != *old
}

struct LinkThread {
    shared: Arc<Shared>,
    requests: Receiver<Request>,
    states: Receiver<Wanted>,
}

impl LinkThread {
    fn run(
        self,
        mut link: Link<System>,
        mut report: impl FnMut(LinkEvent),
    ) -> Result<(), ShutdownError> {
        let mut port_is_readable = false;
        loop {
            self.receive(&mut link);
            let due = link.step(port_is_readable);
            self.publish(&link, due);
            for event in link.events() {
                report(event);
            }
            if let Some(result) = link.finished() {
                return result;
            }
            let port = link.port().and_then(Port::fd);
            let [was_woken, readable] = sleep_on([Some(self.shared.wake.as_fd()), port], due);
            port_is_readable = readable;
            if was_woken {
                let _ = self.shared.wake.read();
            }
        }
    }

    fn receive(&self, link: &mut Link<System>) {
        // The state is taken before the requests. Any new target that was sent before it is then applied in the
        // same step, so a state made for the next module never slows this one's fans.
        if let Ok(wanted) = self.states.try_recv() {
            link.want(wanted);
        }
        for request in self.requests.try_iter() {
            match request {
                Request::Retarget(target) => link.retarget(target),
                Request::Power(action) => link.power(action),
                Request::Finish { last, within } => {
                    // A state that arrived just now is older than the last frame, and must not follow it.
                    if let Ok(wanted) = self.states.try_recv() {
                        link.want(wanted);
                    }
                    link.finish(last.map(|last| *last), within);
                }
            }
        }
    }

    fn publish(&self, link: &Link<System>, due: Instant) {
        let mut status = self.shared.status();
        status.counters = link.counters();
        status.due = due;
        if status.note != *link.note() {
            status.note = link.note().clone();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::panel::rig::page;
    use crate::panel::state::Safety;
    use crate::protocol::model::CFA633;

    #[test]
    fn systemd_replaces_a_stuck_daemon_well_within_the_shortest_watchdog() {
        let unit = include_str!("../../packaging/faceplate.service");
        let seconds = |key| {
            unit.lines()
                .find_map(|line| line.strip_prefix(key)?.parse::<u64>().ok())
                .unwrap()
        };
        let between_feeds = 4;
        let to_find_the_module = 8;
        let shortest_watchdog = 30;
        let replaced = ["WatchdogSec=", "TimeoutAbortSec=", "RestartSec="]
            .map(seconds)
            .iter()
            .sum::<u64>();
        assert!(
            between_feeds + STUCK_AFTER.as_secs() + replaced + to_find_the_module
                < shortest_watchdog
        );
    }

    #[test]
    fn a_later_lease_needs_a_wake_up_only_if_feeding_had_stopped() {
        let now = Instant::now();
        let leased = |watchdog, seconds| Wanted {
            safety: Safety {
                watchdog,
                lease_until: Some(now + Duration::from_secs(seconds)),
                ..Safety::default()
            },
            ..page(&CFA633, &["same"])
        };
        assert!(!needs_wake_up(
            &leased(Some(60), 3),
            &leased(Some(60), 4),
            now
        ));
        assert!(needs_wake_up(
            &leased(Some(60), 0),
            &leased(Some(60), 4),
            now
        ));
        assert!(!needs_wake_up(&leased(None, 0), &leased(None, 4), now));
        assert!(needs_wake_up(&leased(Some(60), 3), &leased(None, 4), now));
    }
}
