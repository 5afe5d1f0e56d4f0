//! The thread that serves a `Wire` on a pty in real time, and the handle that controls it.

use std::io;
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, bounded};
use nix::poll::{PollFd, PollFlags, ppoll};
use nix::sys::eventfd::{EfdFlags, EventFd};

use super::control::{Control, ControlError};
use super::pty::{Pty, make_timers_precise};
use super::setup::Setup;
use super::snapshot::{Snapshot, State};
use super::timer_file::TimerFile;
use super::wire::Wire;

/// Changes kept for a slow reader. Past that the oldest go, so the module never waits for whoever watches it.
const CHANGES_KEPT: usize = 512;
/// With this much still to send, the host's bytes stay in the pty, so that a flood makes its writer wait.
const BACKLOG: Duration = Duration::from_millis(100);

enum Request {
    Apply(Control, Sender<Result<(), ControlError>>),
    Snapshot(Sender<Snapshot>),
    Stop(Sender<()>),
}

/// A running emulator. Dropping it closes the pty and removes the link.
pub(crate) struct Emulator {
    link: PathBuf,
    /// `None` once stopped. The lock keeps a request from being sent to a thread that will not answer.
    requests: Mutex<Option<Sender<Request>>>,
    /// Wakes the thread for a request.
    waker: Arc<EventFd>,
    changes: Receiver<Snapshot>,
}

impl Emulator {
    /// The port is ready at `link` when this returns. Only a symlink there is replaced.
    pub(crate) fn start(setup: Setup, seed: u64, link: &Path) -> io::Result<Self> {
        Self::serve(Wire::new(setup, seed, Instant::now()), link, None)
    }

    /// The same, for a wire that already has its faults.
    pub(crate) fn serve(
        wire: Wire,
        link: &Path,
        timer_file: Option<TimerFile>,
    ) -> io::Result<Self> {
        let (requests, inbox) = bounded(1);
        let (outbox, changes) = bounded(CHANGES_KEPT);
        let waker = Arc::new(EventFd::from_flags(
            EfdFlags::EFD_CLOEXEC | EfdFlags::EFD_NONBLOCK,
        )?);
        let server = Server {
            pty: Some(Pty::open(link, wire.module().baud())?),
            wire,
            link: link.into(),
            timer_file,
            key_at: None,
            reported: None,
            outbox,
            unread: changes.clone(),
            waker: Arc::clone(&waker),
        };
        thread::Builder::new()
            .name("emulator".into())
            .spawn(move || server.run(&inbox))?;
        Ok(Self {
            link: link.into(),
            requests: Mutex::new(Some(requests)),
            waker,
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
    pub(crate) fn apply(&self, control: Control) -> Result<(), ControlError> {
        self.ask(|answer| Request::Apply(control, answer))?
    }

    pub(crate) fn snapshot(&self) -> Result<Snapshot, ControlError> {
        self.ask(Request::Snapshot)
    }

    /// Closes the pty and removes the link, as dropping it does.
    pub(crate) fn stop(&self) {
        let _ = self.ask(Request::Stop);
    }

    fn ask<T>(&self, request: impl FnOnce(Sender<T>) -> Request) -> Result<T, ControlError> {
        let (answer, answered) = bounded(1);
        let request = request(answer);
        let mut requests = self.requests.lock().unwrap_or_else(PoisonError::into_inner);
        let sender = requests.clone().ok_or(ControlError::Stopped)?;
        if matches!(request, Request::Stop(_)) {
            *requests = None;
        }
        sender.send(request).map_err(|_| ControlError::Stopped)?;
        let _ = self.waker.write(1);
        answered.recv().map_err(|_| ControlError::Stopped)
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
    timer_file: Option<TimerFile>,
    /// When a key was last pressed.
    key_at: Option<Instant>,
    /// The last state that was sent as a change.
    reported: Option<State>,
    outbox: Sender<Snapshot>,
    /// The other end of `outbox`, to drop the oldest change when it is full.
    unread: Receiver<Snapshot>,
    waker: Arc<EventFd>,
}

impl Server {
    fn run(mut self, inbox: &Receiver<Request>) {
        make_timers_precise();
        loop {
            self.step();
            self.sleep();
            for request in inbox.try_iter() {
                self.step();
                match request {
                    Request::Apply(control, answer) => {
                        let _ = answer.send(self.apply(control));
                    }
                    Request::Snapshot(answer) => {
                        let _ = answer.send(self.snapshot(self.state(), Instant::now()));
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

    fn step(&mut self) {
        let now = Instant::now();
        if let Some(change) = self
            .timer_file
            .as_mut()
            .and_then(|file| file.poll_change(now))
        {
            let _ = self
                .wire
                .apply(Control::LatencyTimer(change.timer), change.at);
        }
        self.wire.advance(now);
        self.move_bytes(now);
        self.report_change(now);
    }

    fn move_bytes(&mut self, now: Instant) {
        let wants_bytes = self.wants_bytes(now);
        let Some(pty) = &mut self.pty else {
            return;
        };
        let mut buffer = [0; 256];
        let bytes = if wants_bytes {
            pty.read(&mut buffer)
        } else {
            &[]
        };
        // The clients and the rate are looked at after the read, so that they are no older than the bytes.
        pty.update_clients();
        if let Some(baud) = pty.baud() {
            self.wire.set_host_baud(baud);
        }
        let _ = self.wire.write(bytes, now);
        pty.write(&self.wire.read(now).unwrap_or_default());
    }

    fn report_change(&mut self, now: Instant) {
        let state = self.state();
        if self.reported.as_ref() == Some(&state) {
            return;
        }
        self.reported = Some(state.clone());
        if self.outbox.is_full() {
            let _ = self.unread.try_recv();
        }
        let _ = self.outbox.try_send(self.snapshot(state, now));
    }

    /// Sleeps until the next deadline, the host's next bytes, or a request.
    fn sleep(&self) {
        let now = Instant::now();
        let backlog_ends = self
            .wire
            .drained_at()
            .checked_sub(BACKLOG)
            .filter(|&at| at > now);
        let deadline = self
            .wire
            .next_deadline()
            .into_iter()
            .chain(backlog_ends)
            .min();
        let mut descriptors = vec![self.waker.as_fd()];
        if let Some(pty) = &self.pty {
            descriptors.extend(pty.clients_descriptor());
            if self.wants_bytes(now) {
                descriptors.push(pty.data_descriptor());
            }
        }
        let mut watched: Vec<_> = descriptors
            .into_iter()
            .map(|fd| PollFd::new(fd, PollFlags::POLLIN))
            .collect();
        let timeout = deadline.map(|due| due.saturating_duration_since(now).into());
        let _ = ppoll(&mut watched, timeout, None);
        if watched[0].any() == Some(true) {
            let _ = self.waker.read();
        }
    }

    fn apply(&mut self, control: Control) -> Result<(), ControlError> {
        if control == Control::Replug && self.pty.is_none() {
            let pty = Pty::open(&self.link, self.wire.module().baud()).map_err(|error| {
                ControlError::Replug {
                    link: self.link.display().to_string(),
                    why: error.to_string(),
                }
            })?;
            self.pty = Some(pty);
        }
        let now = Instant::now();
        self.wire.apply(control, now)?;
        match control {
            Control::Tap(_) | Control::Press(_) => self.key_at = Some(now),
            Control::Unplug { .. } => {
                self.pty = None;
                self.update_timer_file();
            }
            Control::Replug | Control::LatencyTimer(_) => self.update_timer_file(),
            _ => {}
        }
        if let (Control::Drain(_) | Control::Replug, Some(pty)) = (control, &self.pty) {
            pty.set_draining(self.wire.is_draining());
        }
        Ok(())
    }

    fn update_timer_file(&mut self) {
        if let (Some(file), Some(bridge)) = (&mut self.timer_file, self.wire.bridge()) {
            let _ = file.write(bridge.timer);
        }
    }

    fn state(&self) -> State {
        State::of(&self.wire, self.pty.as_ref().is_some_and(Pty::is_open))
    }

    fn snapshot(&self, state: State, at: Instant) -> Snapshot {
        let module = self.wire.module();
        Snapshot {
            at,
            spec: module.spec(),
            state,
            probes: module.probes(),
            counters: module.counters().clone(),
            usb_packets: self.wire.bridge().map_or(0, |bridge| bridge.usb_packets),
            key_at: self.key_at,
        }
    }
}
