//! One thread for all clients' sockets. It sleeps in `epoll`, so that a line costs the same however many clients
//! there are, and knows no command.
//!
//! The core has one small batch of lines at a time, shared evenly among the clients that have any. Whoever sends
//! faster is held back by TCP.

use std::collections::BTreeMap;
use std::io::{self, ErrorKind, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::os::fd::{AsFd, AsRawFd};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use nix::poll::PollTimeout;
use nix::sys::epoll::{Epoll, EpollCreateFlags, EpollEvent, EpollFlags};
use nix::sys::eventfd::{EfdFlags, EventFd};
use nix::sys::socket::{Shutdown, setsockopt, shutdown, sockopt};

use super::words::Lines;
use super::{ClientId, Input, Output, limit};
use crate::clock::earliest;
use crate::process::poll_timeout;

/// The most lines that a key press can find ahead of it.
const BATCH: usize = 2 * limit::CLIENTS;
/// All clients together get 20 000 lines or 4 MB a second, so that a flood cannot take a whole processor.
const LINE_TIME: Duration = Duration::from_micros(50);
const BYTE_TIME: Duration = Duration::from_nanos(250);
/// How far they may run ahead of that.
const BURST: Duration = Duration::from_millis(50);
/// After `accept` fails, for want of descriptors most likely.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);
/// Left alone, the kernel would hold megabytes for each client that does not read.
const SEND_BUFFER: usize = 64 * 1024;
/// In place of a client's id.
const BELL: u64 = u64::MAX;
const LISTENER: u64 = u64::MAX - 1;

#[derive(Default)]
struct Mail {
    inputs: Vec<Input>,
    outputs: Vec<Output>,
    /// The core has not yet answered the last batch.
    busy: bool,
    stopped: bool,
}

struct Shared {
    listener: TcpListener,
    bell: EventFd,
    mail: Mutex<Mail>,
}

impl Shared {
    fn mail(&self) -> MutexGuard<'_, Mail> {
        self.mail.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn post(&self, change: impl FnOnce(&mut Mail)) {
        change(&mut self.mail());
        let _ = self.bell.write(1);
    }
}

/// Dropping it closes the port and every connection.
pub(crate) struct Socket {
    shared: Arc<Shared>,
    pub address: SocketAddr,
}

impl Socket {
    /// `wake` is called when there is a batch for `serve`.
    pub(crate) fn listen(
        address: SocketAddr,
        wake: impl Fn() + Send + 'static,
    ) -> io::Result<Self> {
        let listener = TcpListener::bind(address)?;
        listener.set_nonblocking(true)?;
        let bell = EventFd::from_flags(EfdFlags::EFD_CLOEXEC | EfdFlags::EFD_NONBLOCK)?;
        let epoll = Epoll::new(EpollCreateFlags::EPOLL_CLOEXEC)?;
        epoll.add(&bell, EpollEvent::new(EpollFlags::EPOLLIN, BELL))?;
        let shared = Arc::new(Shared {
            listener,
            bell,
            mail: Mutex::default(),
        });
        let now = Instant::now();
        let pump = Pump {
            shared: shared.clone(),
            epoll,
            listening: Watch::NONE,
            connections: BTreeMap::new(),
            accepted: 0,
            spent: now,
            accept_at: now,
        };
        thread::Builder::new()
            .name("lcdproc".into())
            .spawn(move || pump.run(wake))?;
        Ok(Self { shared, address })
    }

    /// Has the waiting batch answered, if there is one. No other is made until then.
    pub(crate) fn serve(&self, answer: impl FnOnce(Vec<Input>) -> Vec<Output>) {
        let inputs = std::mem::take(&mut self.shared.mail().inputs);
        if !inputs.is_empty() {
            let outputs = answer(inputs);
            self.shared.post(|mail| {
                mail.outputs.extend(outputs);
                mail.busy = false;
            });
        }
    }

    pub(crate) fn send(&self, outputs: Vec<Output>) {
        if !outputs.is_empty() {
            self.shared.post(|mail| mail.outputs.extend(outputs));
        }
    }
}

impl Drop for Socket {
    fn drop(&mut self) {
        self.shared.post(|mail| mail.stopped = true);
        // This frees the port at once, whenever the thread gets to run.
        let _ = shutdown(self.shared.listener.as_raw_fd(), Shutdown::Both);
    }
}

/// What `epoll` has been told to report of a socket.
struct Watch(EpollFlags);

impl Watch {
    const NONE: Self = Self(EpollFlags::empty());

    fn set(
        &mut self,
        epoll: &Epoll,
        socket: impl AsFd,
        id: u64,
        interest: EpollFlags,
    ) -> nix::Result<()> {
        match (self.0.is_empty(), interest.is_empty()) {
            _ if self.0 == interest => {}
            // One that is wanted for nothing is left out, since a hang-up would be reported without end.
            (_, true) => epoll.delete(socket)?,
            (true, _) => epoll.add(socket, EpollEvent::new(interest, id))?,
            _ => epoll.modify(socket, &mut EpollEvent::new(interest, id))?,
        }
        self.0 = interest;
        Ok(())
    }
}

struct Connection {
    stream: TcpStream,
    watch: Watch,
    lines: Lines,
    unsent: Vec<u8>,
    /// Nothing more will be read.
    ended: bool,
    /// The core has been told so.
    reported: bool,
    /// Nothing more will be given to send.
    closing: bool,
}

impl Connection {
    fn interest(&self) -> EpollFlags {
        let mut flags = EpollFlags::empty();
        flags.set(EpollFlags::EPOLLIN, !self.ended && self.lines.is_hungry());
        flags.set(EpollFlags::EPOLLOUT, !self.unsent.is_empty());
        flags
    }

    fn has_news(&self) -> bool {
        !self.reported && (self.ended || !self.lines.is_hungry())
    }

    /// Returns how many bytes came.
    fn read(&mut self) -> usize {
        let mut chunk = [0; 4096];
        match self.stream.read(&mut chunk) {
            Ok(count) if count > 0 => {
                self.lines.push(&chunk[..count]);
                return count;
            }
            Err(error) if is_transient(&error) => {}
            _ => self.ended = true,
        }
        0
    }

    fn flush(&mut self) {
        match self.stream.write(&self.unsent) {
            Ok(count) => drop(self.unsent.drain(..count)),
            Err(error) if is_transient(&error) => {}
            // What it sent before it left still counts.
            Err(_) => self.unsent = Vec::new(),
        }
        if self.unsent.len() > limit::UNREAD_BYTES {
            log::warn!("dropped an LCDproc client that does not read its replies");
            self.unsent = Vec::new();
            self.close();
        }
    }

    fn close(&mut self) {
        (self.lines, self.ended, self.closing) = (Lines::default(), true, true);
    }
}

fn is_transient(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted)
}

struct Pump {
    shared: Arc<Shared>,
    epoll: Epoll,
    listening: Watch,
    connections: BTreeMap<ClientId, Connection>,
    accepted: u64,
    /// The time up to which the clients have had their share.
    spent: Instant,
    accept_at: Instant,
}

impl Pump {
    fn run(mut self, wake: impl Fn()) {
        loop {
            let (outputs, busy) = {
                let mut mail = self.shared.mail();
                if mail.stopped {
                    return;
                }
                (std::mem::take(&mut mail.outputs), mail.busy)
            };
            self.deliver(outputs);
            let now = Instant::now();
            let waiting = self
                .connections
                .values()
                .filter(|connection| connection.has_news())
                .count();
            let mut due =
                (!busy && waiting > 0).then(|| self.spent.checked_sub(BURST).unwrap_or(now));
            if due.is_some_and(|due| due <= now) {
                let inputs = self.gather(BATCH / waiting);
                self.spend(LINE_TIME * inputs.len() as u32, now);
                if !inputs.is_empty() {
                    let mut mail = self.shared.mail();
                    (mail.inputs, mail.busy) = (inputs, true);
                    drop(mail);
                    wake();
                }
                due = None;
            }
            self.connections
                .retain(|_, it| !(it.reported && it.closing && it.unsent.is_empty()));
            self.wait(due, now);
        }
    }

    fn spend(&mut self, time: Duration, now: Instant) {
        self.spent = self.spent.max(now) + time;
    }

    fn deliver(&mut self, outputs: Vec<Output>) {
        for output in outputs {
            let (Output::Send(id, _) | Output::Close(id)) = output;
            match (
                self.connections
                    .get_mut(&id)
                    .filter(|connection| !connection.closing),
                output,
            ) {
                (Some(connection), Output::Send(_, bytes)) => {
                    connection.unsent.extend(bytes);
                    connection.flush();
                }
                (Some(connection), Output::Close(_)) => connection.close(),
                (None, _) => {}
            }
        }
    }

    fn gather(&mut self, each: usize) -> Vec<Input> {
        let mut inputs = Vec::new();
        for (&id, connection) in self
            .connections
            .iter_mut()
            .filter(|(_, connection)| connection.has_news())
        {
            inputs.extend(
                connection
                    .lines
                    .by_ref()
                    .take(each)
                    .map(|line| Input::Line(id, line)),
            );
            if connection.ended && connection.lines.is_hungry() {
                connection.reported = true;
                inputs.push(Input::Gone(id));
            }
        }
        inputs
    }

    fn wait(&mut self, due: Option<Instant>, now: Instant) {
        let accepting = self.accept_at <= now;
        let listening = if accepting {
            EpollFlags::EPOLLIN
        } else {
            EpollFlags::empty()
        };
        if self
            .listening
            .set(&self.epoll, &self.shared.listener, LISTENER, listening)
            .is_err()
        {
            self.accept_at = now + ACCEPT_PAUSE;
        }
        let deadline = earliest([due, (self.accept_at > now).then_some(self.accept_at)]);
        for (id, connection) in &mut self.connections {
            let interest = connection.interest();
            if connection
                .watch
                .set(&self.epoll, &connection.stream, id.0, interest)
                .is_err()
            {
                connection.unsent = Vec::new();
                return connection.close();
            }
        }
        let mut ready = [EpollEvent::empty(); limit::CLIENTS + 2];
        let timeout = deadline.map_or(PollTimeout::NONE, |at| poll_timeout(at - now));
        let count = self.epoll.wait(&mut ready, timeout).unwrap_or(0);
        let mut bytes = 0;
        for event in &ready[..count] {
            match (
                event.data(),
                self.connections.get_mut(&ClientId(event.data())),
            ) {
                (BELL, _) => drop(self.shared.bell.read()),
                (LISTENER, _) => self.accept(),
                (_, Some(connection)) => {
                    if connection.watch.0.contains(EpollFlags::EPOLLOUT) {
                        connection.flush();
                    }
                    if connection.watch.0.contains(EpollFlags::EPOLLIN) && !connection.ended {
                        bytes += connection.read();
                    }
                }
                (_, None) => {}
            }
        }
        self.spend(BYTE_TIME * bytes as u32, now);
    }

    fn accept(&mut self) {
        let mut stream = match self.shared.listener.accept() {
            Ok((stream, _)) if stream.set_nonblocking(true).is_ok() => stream,
            Err(error) if is_transient(&error) => return,
            _ => return self.accept_at = Instant::now() + ACCEPT_PAUSE,
        };
        if self.connections.len() >= limit::CLIENTS {
            let _ = stream.write(
                format!("huh? Too many clients: the limit is {}\n", limit::CLIENTS).as_bytes(),
            );
            return;
        }
        let _ = stream.set_nodelay(true);
        let _ = setsockopt(&stream, sockopt::SndBuf, &SEND_BUFFER);
        // A client on a host that has vanished would otherwise keep its screens and keys for good.
        let _ = setsockopt(&stream, sockopt::KeepAlive, &true);
        let _ = setsockopt(&stream, sockopt::TcpKeepIdle, &60);
        let _ = setsockopt(&stream, sockopt::TcpKeepInterval, &10);
        self.accepted += 1;
        let (lines, unsent) = Default::default();
        let connection = Connection {
            stream,
            watch: Watch::NONE,
            lines,
            unsent,
            ended: false,
            reported: false,
            closing: false,
        };
        self.connections.insert(ClientId(self.accepted), connection);
    }
}
