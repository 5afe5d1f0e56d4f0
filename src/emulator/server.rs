//! The thread that serves a `Wire` on a pty in real time, and the handle that controls it.

use std::io;
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, TrySendError, bounded};
use nix::poll::{PollFd, PollFlags, ppoll};
use nix::sys::eventfd::{EfdFlags, EventFd};

use super::control::Control;
use super::pty::Pty;
use super::setup::Setup;
use super::snapshot::{Snapshot, State};
use super::wire::Wire;

/// Changes kept for a slow reader. Past that the oldest go, so the module never waits for whoever watches it.
const CHANGES_KEPT: usize = 512;
/// With this much still to send, the host's bytes stay in the pty, so that a flood makes its writer wait.
const BACKLOG: Duration = Duration::from_millis(100);
const STOPPED: &str = "the emulator has stopped";

enum Request {
    Apply(Control, Sender<Result<(), String>>),
    Snapshot(Sender<Snapshot>),
    Stop(Sender<()>),
}

/// A running emulator. Dropping it closes the pty and removes the link.
pub(crate) struct Emulator {
    link: PathBuf,
    /// `None` once stopped. The lock keeps a request from being sent to a thread that will not answer.
    requests: Mutex<Option<Sender<Request>>>,
    bell: Arc<EventFd>,
    changes: Receiver<Snapshot>,
}

impl Emulator {
    /// The port is ready at `link` when this returns. Only a symlink there is replaced.
    pub(crate) fn start(setup: Setup, seed: u64, link: &Path) -> io::Result<Self> {
        Self::serve(Wire::new(setup, seed, Instant::now()), link)
    }

    /// The same, for a wire that already has its faults.
    pub(crate) fn serve(wire: Wire, link: &Path) -> io::Result<Self> {
        let (requests, inbox) = bounded(1);
        let (outbox, changes) = bounded(CHANGES_KEPT);
        let bell = Arc::new(EventFd::from_flags(
            EfdFlags::EFD_CLOEXEC | EfdFlags::EFD_NONBLOCK,
        )?);
        let pty = Some(Pty::open(link, wire.module().baud())?);
        let server = Server {
            wire,
            pty,
            link: link.into(),
            key_at: None,
            told: None,
            outbox,
            oldest: changes.clone(),
        };
        let rung = Arc::clone(&bell);
        thread::Builder::new()
            .name("emulator".into())
            .spawn(move || server.run(&inbox, &rung))?;
        Ok(Self {
            link: link.into(),
            requests: Mutex::new(Some(requests)),
            bell,
            changes,
        })
    }

    pub(crate) fn path(&self) -> &Path {
        &self.link
    }

    /// The state at the start, and after each change.
    pub(crate) fn changes(&self) -> &Receiver<Snapshot> {
        &self.changes
    }

    /// It has taken effect when this returns.
    pub(crate) fn apply(&self, control: Control) -> Result<(), String> {
        self.ask(|answer| Request::Apply(control, answer))?
    }

    pub(crate) fn snapshot(&self) -> Result<Snapshot, String> {
        self.ask(Request::Snapshot)
    }

    /// Closes the pty and removes the link, as dropping it does.
    pub(crate) fn stop(&self) {
        let _ = self.ask(Request::Stop);
    }

    fn ask<T>(&self, request: impl FnOnce(Sender<T>) -> Request) -> Result<T, String> {
        let (answer, answered) = bounded(1);
        let request = request(answer);
        let mut requests = self.requests.lock().map_err(|_| STOPPED)?;
        let sender = if matches!(request, Request::Stop(_)) {
            requests.take()
        } else {
            requests.clone()
        };
        sender.ok_or(STOPPED)?.send(request).map_err(|_| STOPPED)?;
        let _ = self.bell.write(1);
        answered.recv().map_err(|_| STOPPED.into())
    }
}

impl Drop for Emulator {
    fn drop(&mut self) {
        self.stop();
    }
}

struct Server {
    wire: Wire,
    /// `None` while unplugged.
    pty: Option<Pty>,
    link: PathBuf,
    key_at: Option<Instant>,
    told: Option<State>,
    outbox: Sender<Snapshot>,
    oldest: Receiver<Snapshot>,
}

impl Server {
    fn run(mut self, inbox: &Receiver<Request>, bell: &EventFd) {
        // The kernel's usual 50 µs of slack is over half a byte at 115200 baud.
        let _ = nix::sys::prctl::set_timerslack(1000);
        loop {
            self.exchange();
            if self.sleep(bell) {
                let _ = bell.read();
            }
            for request in inbox.try_iter() {
                self.exchange();
                match request {
                    Request::Apply(control, answer) => drop(answer.send(self.apply(control))),
                    Request::Snapshot(answer) => {
                        drop(answer.send(self.snapshot(self.state(), Instant::now())))
                    }
                    Request::Stop(answer) => {
                        self.pty = None;
                        let _ = answer.send(());
                        return;
                    }
                }
            }
        }
    }

    fn wants_bytes(&self, now: Instant) -> bool {
        self.wire.is_draining() && self.wire.drained_at() <= now + BACKLOG
    }

    /// Moves bytes both ways, and tells of any change.
    fn exchange(&mut self) {
        let now = Instant::now();
        let wants_bytes = self.wants_bytes(now);
        self.wire.advance(now);
        if let Some(pty) = &mut self.pty {
            let mut buffer = [0; 256];
            let bytes = if wants_bytes {
                pty.read(&mut buffer)
            } else {
                &[]
            };
            // Both after the read, so that they are no older than the bytes.
            pty.count_clients();
            if let Some(baud) = pty.baud() {
                self.wire.set_host_baud(baud);
            }
            let _ = self.wire.write(bytes, now);
            pty.write(&self.wire.read(now).unwrap_or_default());
        }
        let state = self.state();
        if self.told.as_ref() != Some(&state) {
            self.told = Some(state.clone());
            if let Err(TrySendError::Full(snapshot)) =
                self.outbox.try_send(self.snapshot(state, now))
            {
                let _ = self.oldest.try_recv();
                let _ = self.outbox.try_send(snapshot);
            }
        }
    }

    /// Until the next deadline, the host's next bytes, or the bell. True if the bell rang.
    fn sleep(&self, bell: &EventFd) -> bool {
        let now = Instant::now();
        let wants_bytes = self.wants_bytes(now);
        let room = self
            .wire
            .drained_at()
            .checked_sub(BACKLOG)
            .filter(|&room| room > now);
        let deadline = self.wire.next_deadline().into_iter().chain(room).min();
        let port = self.pty.iter().flat_map(|pty| pty.descriptors(wants_bytes));
        let mut watched: Vec<_> = [bell.as_fd()]
            .into_iter()
            .chain(port)
            .map(|fd| PollFd::new(fd, PollFlags::POLLIN))
            .collect();
        let _ = ppoll(
            &mut watched,
            deadline.map(|due| due.saturating_duration_since(now).into()),
            None,
        );
        watched[0].any() == Some(true)
    }

    fn apply(&mut self, control: Control) -> Result<(), String> {
        if control == Control::Replug && self.pty.is_none() {
            let pty = Pty::open(&self.link, self.wire.module().baud());
            self.pty =
                Some(pty.map_err(|error| format!("cannot make {}: {error}", self.link.display()))?);
        }
        let now = Instant::now();
        self.wire.apply(control, now)?;
        match (control, &self.pty) {
            (Control::Unplug { .. }, _) => self.pty = None,
            (Control::Drain(_) | Control::Replug, Some(pty)) => {
                pty.set_draining(self.wire.is_draining())
            }
            (Control::Tap(_) | Control::Press(_), _) => self.key_at = Some(now),
            _ => {}
        }
        Ok(())
    }

    fn state(&self) -> State {
        State::of(&self.wire, self.pty.as_ref().is_some_and(Pty::is_open))
    }

    fn snapshot(&self, state: State, at: Instant) -> Snapshot {
        let module = self.wire.module();
        let (probes, counters) = (module.probes(), module.counters().clone());
        Snapshot {
            at,
            spec: module.spec(),
            state,
            probes,
            counters,
            key_at: self.key_at,
        }
    }
}
