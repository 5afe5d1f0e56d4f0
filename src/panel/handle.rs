//! The link's thread, and the daemon's end of it. The thread sleeps on the port and an eventfd, and holds no logic.

use std::io;
use std::os::fd::AsFd;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, bounded};
use nix::sys::eventfd::{EfdFlags, EventFd};

use super::address::Target;
use super::link::Link;
use super::port::Port;
use super::state::{Counters, LinkEvent, Safety, Wanted};
use super::system::{System, sleep_on};
use crate::protocol::command::PowerAction;

/// How far past its own deadline the thread may be before it counts as stuck.
const STUCK_AFTER: Duration = Duration::from_secs(5);
/// Time for the thread to close the port after its own limit has run out.
const CLOSING: Duration = Duration::from_millis(500);

#[derive(Default)]
struct Mailbox {
    /// Kept after it is taken, to tell whether the next one is news.
    wanted: Option<Wanted>,
    wanted_is_new: bool,
    power: Vec<PowerAction>,
    target: Option<Target>,
    finish: Option<(Option<Wanted>, Duration)>,
    counters: Counters,
    /// When the thread means to wake at the latest.
    due: Option<Instant>,
}

struct Shared {
    mailbox: Mutex<Mailbox>,
    bell: EventFd,
}

impl Shared {
    /// Never held across a system call that can wait.
    fn mailbox(&self) -> MutexGuard<'_, Mailbox> {
        self.mailbox.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn ring(&self) {
        // It fails only if it has been rung 2⁶⁴ times, and then the thread is awake.
        let _ = self.bell.write(1);
    }
}

/// Dropping it without `finish` feeds nothing more once `lease_until` has passed, as after a crash.
pub(crate) struct LinkHandle {
    shared: Arc<Shared>,
    finished: Receiver<Result<(), String>>,
}

impl LinkHandle {
    /// `events` runs on the link's thread, and must not wait.
    pub(crate) fn spawn(
        target: Target,
        events: impl FnMut(LinkEvent) + Send + 'static,
    ) -> io::Result<Self> {
        let bell = EventFd::from_flags(EfdFlags::EFD_CLOEXEC | EfdFlags::EFD_NONBLOCK)?;
        let mailbox = Mutex::new(Mailbox {
            due: Some(Instant::now()),
            ..Mailbox::default()
        });
        let shared = Arc::new(Shared { mailbox, bell });
        let (done, finished) = bounded(1);
        let theirs = Arc::clone(&shared);
        thread::Builder::new()
            .name("link".into())
            .spawn(move || done.send(run(target, &theirs, events)))?;
        Ok(Self { shared, finished })
    }

    /// Replaces any state that is still waiting.
    pub(crate) fn want(&self, wanted: Wanted) {
        let mut mailbox = self.shared.mailbox();
        let news = mailbox
            .wanted
            .as_ref()
            .is_none_or(|old| is_news(old, &wanted, Instant::now()));
        (mailbox.wanted, mailbox.wanted_is_new) = (Some(wanted), true);
        drop(mailbox);
        if news {
            self.shared.ring();
        }
    }

    /// Sent at most once, and always answered by a `LinkEvent::Power`.
    pub(crate) fn power(&self, action: PowerAction) {
        self.shared.mailbox().power.push(action);
        self.shared.ring();
    }

    /// If the target differs, parks the present module and moves on.
    pub(crate) fn retarget(&self, target: Target) {
        self.shared.mailbox().target = Some(target);
        self.shared.ring();
    }

    pub(crate) fn counters(&self) -> Counters {
        self.shared.mailbox().counters
    }

    /// False if the thread is stuck or gone.
    pub(crate) fn is_responsive(&self, now: Instant) -> bool {
        self.shared
            .mailbox()
            .due
            .is_some_and(|due| now < due + STUCK_AFTER)
    }

    /// Disarms the watchdog, gives the controlled fans full power, ends reports, shows `last` and closes the
    /// port. The error says what could not be made safe.
    pub(crate) fn finish(self, last: Option<Wanted>, within: Duration) -> Result<(), String> {
        self.shared.mailbox().finish = Some((last, within));
        self.shared.ring();
        self.finished
            .recv_timeout(within + CLOSING)
            .unwrap_or_else(|_| {
                Err(
                    "the link is stuck, so the module's watchdog and fans may be as they were"
                        .to_owned(),
                )
            })
    }
}

/// Whether the thread must wake for `new`. While the old vouch holds, it wakes for each feed anyway.
fn is_news(old: &Wanted, new: &Wanted, now: Instant) -> bool {
    let Safety {
        fans,
        watchdog,
        lease_until,
        ..
    } = old.safety;
    let feeds = watchdog.is_some() || fans.iter().any(Option::is_some);
    // With a margin, as the thread may be about to look at the old one.
    let lapsed = lease_until.is_none_or(|until| until < now + Duration::from_millis(100));
    (feeds && lapsed)
        || *old
            != Wanted {
                safety: Safety {
                    lease_until,
                    ..new.safety
                },
                ..new.clone()
            }
}

fn run(target: Target, shared: &Shared, mut events: impl FnMut(LinkEvent)) -> Result<(), String> {
    let mut link = Link::new(System::default(), target);
    let mut readable = false;
    loop {
        deliver(&mut shared.mailbox(), &mut link);
        let due = link.step(readable);
        let mut mailbox = shared.mailbox();
        (mailbox.counters, mailbox.due) = (link.counters(), Some(due));
        drop(mailbox);
        link.events().for_each(&mut events);
        if let Some(result) = link.finished() {
            return result.clone();
        }
        let rung;
        [rung, readable] = sleep_on(
            [Some(shared.bell.as_fd()), link.port().and_then(Port::fd)],
            due,
        );
        if rung {
            let _ = shared.bell.read();
        }
    }
}

fn deliver(mailbox: &mut Mailbox, link: &mut Link<System>) {
    // The target first, so that a state made for the next module never slows this one's fans.
    if let Some(target) = mailbox.target.take() {
        link.retarget(target);
    }
    if std::mem::take(&mut mailbox.wanted_is_new) {
        mailbox
            .wanted
            .iter()
            .for_each(|wanted| link.want(wanted.clone()));
    }
    mailbox
        .power
        .drain(..)
        .for_each(|action| link.power(action));
    if let Some((last, within)) = mailbox.finish.take() {
        link.finish(last, within);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::panel::rig::page;
    use crate::protocol::model::CFA633;

    #[test]
    fn systemd_replaces_a_stuck_daemon_well_within_the_shortest_watchdog() {
        let unit = include_str!("../../packaging/faceplate.service");
        let seconds = |key| {
            unit.lines()
                .find_map(|line| line.strip_prefix(key)?.parse::<u64>().ok())
                .unwrap()
        };
        let (between_feeds, shortest_watchdog, to_find_the_module) = (4, 30, 8);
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
    fn a_later_vouch_is_news_only_if_feeding_had_stopped() {
        let now = Instant::now();
        let vouched = |watchdog, seconds| Wanted {
            safety: Safety {
                watchdog,
                lease_until: Some(now + Duration::from_secs(seconds)),
                ..Safety::default()
            },
            ..page(&CFA633, &["same"])
        };
        assert!(!is_news(&vouched(Some(60), 3), &vouched(Some(60), 4), now));
        assert!(is_news(&vouched(Some(60), 0), &vouched(Some(60), 4), now));
        assert!(!is_news(&vouched(None, 0), &vouched(None, 4), now));
        assert!(is_news(&vouched(Some(60), 3), &vouched(None, 4), now));
    }
}
