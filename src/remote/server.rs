//! A listening socket that gives each client a thread, one request and a time limit.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::net::SocketAddr;
use std::os::fd::{AsFd, AsRawFd, OwnedFd};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use nix::poll::{PollFd, PollFlags, poll};
use nix::sys::socket::{Shutdown, shutdown};

use crate::process::poll_timeout;

/// How long a client has to send its request, and again to read the answer.
const CLIENT_TIMEOUT: Duration = Duration::from_secs(2);
/// The pause between two clients, so that a flood costs the core a few hundred requests a second at
/// most.
const ACCEPT_GAP: Duration = Duration::from_millis(3);
/// The pause after `accept` has failed, most likely because file descriptors have run out.
const ACCEPT_RETRY: Duration = Duration::from_millis(30);

/// Where a server listens.
pub(super) enum Endpoint {
    Tcp(SocketAddr),
    /// The file is removed when the server stops.
    Unix(PathBuf),
}

pub(super) struct Listener<Accept> {
    pub endpoint: Endpoint,
    /// A copy of the listening socket.
    pub socket: OwnedFd,
    /// Waits for the next connection, and makes it non-blocking.
    pub accept: Accept,
    pub max_clients: usize,
    /// What clients past `max_clients` are sent.
    pub busy_reply: Vec<u8>,
}

/// Stops listening when it is dropped.
pub(crate) struct Server {
    endpoint: Endpoint,
    socket: OwnedFd,
    stopped: Arc<AtomicBool>,
}

impl<Accept: Fn() -> io::Result<OwnedFd> + Send + 'static> Listener<Accept> {
    /// Calls `serve` for each client, on a thread of the client's own.
    pub(super) fn start(
        self,
        serve: impl Fn(Client) + Send + Sync + 'static,
    ) -> io::Result<Server> {
        let stopped = Arc::new(AtomicBool::new(false));
        let is_stopped = stopped.clone();
        let serve = Arc::new(serve);
        let accept_clients = move || {
            while !is_stopped.load(Ordering::Relaxed) {
                let Ok(connection) = (self.accept)() else {
                    thread::sleep(ACCEPT_RETRY);
                    continue;
                };
                let mut client = Client(connection.into());
                // Each client's thread holds a clone, so the `Arc` counts them.
                if Arc::strong_count(&serve) > self.max_clients {
                    let _ = client.0.write(&self.busy_reply);
                } else {
                    let serve = serve.clone();
                    let builder = thread::Builder::new().name("client".into());
                    // If no thread can start, the client finds its connection closed.
                    let _ = builder.spawn(move || serve(client));
                }
                thread::sleep(ACCEPT_GAP);
            }
        };
        thread::Builder::new()
            .name("listener".into())
            .spawn(accept_clients)?;
        Ok(Server {
            endpoint: self.endpoint,
            socket: self.socket,
            stopped,
        })
    }
}

impl Server {
    pub(crate) fn address(&self) -> Option<SocketAddr> {
        match self.endpoint {
            Endpoint::Tcp(address) => Some(address),
            Endpoint::Unix(_) => None,
        }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        if let Endpoint::Unix(file) = &self.endpoint {
            let _ = std::fs::remove_file(file);
        }
        self.stopped.store(true, Ordering::Relaxed);
        // This frees the port at once, and ends the thread's `accept`.
        let _ = shutdown(self.socket.as_raw_fd(), Shutdown::Both);
    }
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum ReadError {
    #[error("a request may be {limit} bytes long at most")]
    TooLong { limit: usize },
    #[error("a request must arrive whole within {} s", CLIENT_TIMEOUT.as_secs())]
    TooSlow,
}

/// One connection. It does not block, so that each wait can be given a limit.
pub(super) struct Client(File);

impl Client {
    /// Reads until `is_whole` says so or the client stops sending, and `limit` bytes at most.
    pub(super) fn read_request(
        &mut self,
        limit: usize,
        is_whole: impl Fn(&[u8]) -> bool,
    ) -> Result<Vec<u8>, ReadError> {
        let deadline = Instant::now() + CLIENT_TIMEOUT;
        let mut request = Vec::new();
        let mut chunk = [0; 1024];
        while !is_whole(&request) {
            match self.0.read(&mut chunk) {
                Ok(0) => break,
                Ok(count) if request.len() + count > limit => {
                    return Err(ReadError::TooLong { limit });
                }
                Ok(count) => request.extend(&chunk[..count]),
                Err(error) => {
                    if !is_transient(&error) || !self.wait_for(PollFlags::POLLIN, deadline) {
                        return Err(ReadError::TooSlow);
                    }
                }
            }
        }
        Ok(request)
    }

    /// Gives up on a client that does not read in time.
    pub(super) fn write_reply(&mut self, mut bytes: &[u8]) {
        let deadline = Instant::now() + CLIENT_TIMEOUT;
        while !bytes.is_empty() {
            match self.0.write(bytes) {
                Ok(0) => return,
                Ok(count) => bytes = &bytes[count..],
                Err(error) => {
                    if !is_transient(&error) || !self.wait_for(PollFlags::POLLOUT, deadline) {
                        return;
                    }
                }
            }
        }
    }

    /// Returns false if the deadline came first.
    fn wait_for(&self, readiness: PollFlags, deadline: Instant) -> bool {
        let left = deadline.saturating_duration_since(Instant::now());
        let mut descriptors = [PollFd::new(self.0.as_fd(), readiness)];
        !left.is_zero() && poll(&mut descriptors, poll_timeout(left)) != Ok(0)
    }
}

/// Whether the same call may succeed later.
pub(super) fn is_transient(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted)
}
