//! One thread for all clients' sockets. It knows no command, and sleeps until a socket or the core
//! has something.
//!
//! The core gets one small batch of lines at a time, shared evenly among the clients that have any.
//! A client that sends faster is held back by TCP. The core's side takes no lock and never waits.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::net::SocketAddr;
use std::os::fd::AsRawFd;
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, bounded, unbounded};
use mio::net::TcpListener;
use mio::{Events, Interest, Poll, Token, Waker};
use nix::sys::socket::{Shutdown, shutdown};

use super::connection::Connection;
use super::{ClientId, Input, Output, limit};
use crate::clock::earliest;

/// The most lines that a key press can find ahead of it.
const BATCH_LINES: usize = 2 * limit::CLIENTS;
/// All clients together get 20 000 lines or 4 MB a second, so that a flood cannot take a whole
/// processor.
const TIME_PER_LINE: Duration = Duration::from_micros(50);
const TIME_PER_BYTE: Duration = Duration::from_nanos(250);
/// How far they may run ahead of that rate.
const BURST: Duration = Duration::from_millis(50);
/// The pause after `accept` has failed, most likely because file descriptors have run out.
const ACCEPT_RETRY: Duration = Duration::from_millis(100);
/// A client's token is its id, and ids start above these.
const WAKER: Token = Token(0);
const LISTENER: Token = Token(1);

/// From the core to the socket thread.
enum Request {
    /// The answer to the last batch, after which the next may follow.
    Answer(Vec<Output>),
    Send(Vec<Output>),
    Stop,
}

/// The core's handle on the thread. Dropping it closes the port and every connection.
pub(crate) struct Socket {
    pub address: SocketAddr,
    listener: std::net::TcpListener,
    batches: Receiver<Vec<Input>>,
    requests: Sender<Request>,
    waker: Waker,
}

impl Socket {
    /// `wake_core` is called when there is a batch for `serve`.
    pub(crate) fn listen(
        address: SocketAddr,
        wake_core: impl Fn() + Send + 'static,
    ) -> io::Result<Self> {
        let listener = std::net::TcpListener::bind(address)?;
        listener.set_nonblocking(true)?;
        let mut polled_listener = TcpListener::from_std(listener.try_clone()?);
        let poll = Poll::new()?;
        let registry = poll.registry();
        registry.register(&mut polled_listener, LISTENER, Interest::READABLE)?;
        let waker = Waker::new(registry, WAKER)?;
        let (batch_sender, batches) = bounded(1);
        let (requests, request_receiver) = unbounded();
        let worker = SocketThread {
            poll,
            listener: polled_listener,
            connections: BTreeMap::new(),
            last_token: LISTENER,
            batches: batch_sender,
            requests: request_receiver,
            core_is_busy: false,
            quota_used_until: Instant::now(),
            accept_at: None,
        };
        thread::Builder::new()
            .name("lcdproc".into())
            .spawn(move || worker.run(wake_core))?;
        Ok(Self {
            address,
            listener,
            batches,
            requests,
            waker,
        })
    }

    /// Passes the waiting batch to `answer`, if there is one.
    pub(crate) fn serve(&self, answer: impl FnOnce(Vec<Input>) -> Vec<Output>) {
        if let Ok(inputs) = self.batches.try_recv() {
            self.request(Request::Answer(answer(inputs)));
        }
    }

    pub(crate) fn send(&self, outputs: Vec<Output>) {
        if !outputs.is_empty() {
            self.request(Request::Send(outputs));
        }
    }

    fn request(&self, request: Request) {
        let _ = self.requests.send(request);
        let _ = self.waker.wake();
    }
}

impl Drop for Socket {
    fn drop(&mut self) {
        self.request(Request::Stop);
        // This frees the port at once, whenever the thread gets to run.
        let _ = shutdown(self.listener.as_raw_fd(), Shutdown::Both);
    }
}

struct SocketThread {
    poll: Poll,
    listener: TcpListener,
    connections: BTreeMap<ClientId, Connection>,
    last_token: Token,
    batches: Sender<Vec<Input>>,
    requests: Receiver<Request>,
    /// The core has not answered the last batch yet.
    core_is_busy: bool,
    /// When the lines and bytes taken so far would have been through at the permitted rate.
    quota_used_until: Instant,
    /// When to call `accept`, if a client may be waiting.
    accept_at: Option<Instant>,
}

impl SocketThread {
    fn run(mut self, wake_core: impl Fn()) {
        let mut events = Events::with_capacity(64);
        loop {
            while let Ok(request) = self.requests.try_recv() {
                match request {
                    Request::Answer(outputs) => {
                        self.core_is_busy = false;
                        self.deliver(outputs);
                    }
                    Request::Send(outputs) => self.deliver(outputs),
                    Request::Stop => return,
                }
            }
            let now = Instant::now();
            self.connections.retain(|_, it| !it.is_finished());
            if self.accept_at.is_some_and(|at| at <= now) {
                self.accept(now);
            }
            let bytes: usize = self.connections.values_mut().map(Connection::read).sum();
            self.use_quota(TIME_PER_BYTE * bytes as u32, now);
            if self.batch_due(now).is_some_and(|at| at <= now) {
                self.send_batch(now, &wake_core);
            }
            self.wait(&mut events, now);
        }
    }

    fn deliver(&mut self, outputs: Vec<Output>) {
        for output in outputs {
            let (Output::Send(id, _) | Output::Close(id)) = output;
            let Some(connection) = self.connections.get_mut(&id) else {
                continue;
            };
            match output {
                Output::Send(_, bytes) => connection.send(&bytes),
                Output::Close(_) => connection.close(),
            }
        }
    }

    fn use_quota(&mut self, time: Duration, now: Instant) {
        self.quota_used_until = self.quota_used_until.max(now) + time;
    }

    /// When the next batch may go to the core, if there is anything to put in it.
    fn batch_due(&self, now: Instant) -> Option<Instant> {
        if self.core_is_busy || !self.connections.values().any(Connection::has_input) {
            return None;
        }
        Some(self.quota_used_until.checked_sub(BURST).unwrap_or(now))
    }

    fn send_batch(&mut self, now: Instant, wake_core: impl Fn()) {
        let senders = self.connections.values().filter(|it| it.has_input());
        let lines_each = BATCH_LINES / senders.count().max(1);
        let mut inputs = Vec::new();
        for (&id, connection) in &mut self.connections {
            connection.take_inputs(id, lines_each, &mut inputs);
        }
        self.use_quota(TIME_PER_LINE * inputs.len() as u32, now);
        if !inputs.is_empty() {
            self.core_is_busy = true;
            // There is room, as the core has taken the batch before. It fails only if the core has
            // gone.
            let _ = self.batches.try_send(inputs);
            wake_core();
        }
    }

    fn wait(&mut self, events: &mut Events, now: Instant) {
        let timeout = if self.connections.values().any(Connection::can_read) {
            Some(Duration::ZERO)
        } else {
            let deadline = earliest([self.batch_due(now), self.accept_at]);
            deadline.map(|at| at.saturating_duration_since(now))
        };
        // It fails only when a signal arrives, and then there are no events.
        let _ = self.poll.poll(events, timeout);
        for event in &*events {
            let id = ClientId(event.token().0 as u64);
            if event.token() == LISTENER {
                self.accept_at.get_or_insert(now);
            } else if let Some(connection) = self.connections.get_mut(&id) {
                connection.handle_event(event);
            }
        }
    }

    /// Takes one client, and leaves `accept_at` set until none is waiting.
    fn accept(&mut self, now: Instant) {
        let mut stream = match self.listener.accept() {
            Ok((stream, _)) => stream,
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                self.accept_at = None;
                return;
            }
            Err(_) => {
                self.accept_at = Some(now + ACCEPT_RETRY);
                return;
            }
        };
        if self.connections.len() >= limit::CLIENTS {
            let refusal = format!("huh? Too many clients: the limit is {}\n", limit::CLIENTS);
            let _ = stream.write(refusal.as_bytes());
            return;
        }
        let token = Token(self.last_token.0.wrapping_add(1).max(LISTENER.0 + 1));
        self.last_token = token;
        let interest = Interest::READABLE | Interest::WRITABLE;
        let registry = self.poll.registry();
        if registry.register(&mut stream, token, interest).is_ok() {
            let id = ClientId(token.0 as u64);
            self.connections.insert(id, Connection::new(stream));
        }
    }
}
