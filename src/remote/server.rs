//! A listening socket that gives each client a thread, one request and a time limit.

use std::io::{self, ErrorKind, Read, Write};
use std::net::SocketAddr;
use std::os::fd::{AsFd, AsRawFd, OwnedFd};
use std::path::PathBuf;
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use nix::poll::{PollFd, PollFlags, poll};
use nix::sys::socket::{Shutdown, shutdown};

use crate::process::poll_timeout;

/// For sending a request, and again for taking its answer.
pub(crate) const PATIENCE: Duration = Duration::from_secs(2);
/// Between two clients, so that a flood costs the core a few hundred requests a second at most.
const PAUSE: Duration = Duration::from_millis(3);

/// Stops listening when it is dropped.
pub(crate) struct Server {
    socket: OwnedFd,
    address: Option<SocketAddr>,
    file: Option<PathBuf>,
}

/// One connection. It does not block, so that each wait can be given a limit.
pub(crate) struct Client(std::fs::File);

impl Server {
    /// `accept` waits for the next connection to `socket`. Past `most` clients at once, the rest are sent `refusal`.
    pub(crate) fn start(
        socket: OwnedFd,
        accept: impl Fn() -> io::Result<OwnedFd> + Send + 'static,
        most: usize,
        refusal: Vec<u8>,
        serve: impl Fn(Client) + Send + Sync + 'static,
    ) -> io::Result<Self> {
        let serve = Arc::new(serve);
        thread::Builder::new()
            .name("listener".into())
            .spawn(move || {
                loop {
                    match accept().map(|fd| Client(fd.into())) {
                        // Each client's thread holds a clone, so the `Arc` counts them.
                        Ok(mut client) if Arc::strong_count(&serve) > most => {
                            drop(client.0.write(&refusal))
                        }
                        Ok(client) => {
                            let serve = serve.clone();
                            let _ = thread::Builder::new()
                                .name("client".into())
                                .spawn(move || serve(client));
                        }
                        // The socket has been shut down.
                        Err(error) if error.kind() == ErrorKind::InvalidInput => return,
                        // Out of descriptors, most likely.
                        Err(_) => thread::sleep(PAUSE * 10),
                    }
                    thread::sleep(PAUSE);
                }
            })?;
        Ok(Self {
            socket,
            address: None,
            file: None,
        })
    }

    pub(crate) fn at_address(mut self, address: SocketAddr) -> Self {
        self.address = Some(address);
        self
    }

    /// The file goes when the server does.
    pub(crate) fn at_file(mut self, file: PathBuf) -> Self {
        self.file = Some(file);
        self
    }

    pub(crate) fn address(&self) -> Option<SocketAddr> {
        self.address
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        if let Some(file) = &self.file {
            let _ = std::fs::remove_file(file);
        }
        // This frees the port at once, and ends the thread's `accept`.
        let _ = shutdown(self.socket.as_raw_fd(), Shutdown::Both);
    }
}

impl Client {
    /// The bytes up to where `is_whole` says so or the client stops sending, within `limit` bytes.
    pub(crate) fn request(
        &mut self,
        limit: usize,
        is_whole: impl Fn(&[u8]) -> bool,
    ) -> Result<Vec<u8>, String> {
        let deadline = Instant::now() + PATIENCE;
        let (mut request, mut chunk) = (Vec::new(), [0; 1024]);
        while !is_whole(&request) {
            match self.0.read(&mut chunk) {
                Ok(0) => break,
                Ok(count) if request.len() + count > limit => {
                    return Err(format!("a request may be {limit} bytes long at most"));
                }
                Ok(count) => request.extend(&chunk[..count]),
                Err(error) if self.may_retry(&error, PollFlags::POLLIN, deadline) => {}
                Err(_) => {
                    return Err(format!(
                        "a request must arrive whole within {} s",
                        PATIENCE.as_secs()
                    ));
                }
            }
        }
        Ok(request)
    }

    /// A client that does not take its answer in time goes without.
    pub(crate) fn answer(&mut self, mut bytes: &[u8]) {
        let deadline = Instant::now() + PATIENCE;
        while !bytes.is_empty() {
            match self.0.write(bytes) {
                Ok(count) if count > 0 => bytes = &bytes[count..],
                Err(error) if self.may_retry(&error, PollFlags::POLLOUT, deadline) => {}
                _ => return,
            }
        }
    }

    fn may_retry(&self, error: &io::Error, until: PollFlags, deadline: Instant) -> bool {
        let left = deadline.saturating_duration_since(Instant::now());
        let transient = matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted);
        transient
            && !left.is_zero()
            && poll(
                &mut [PollFd::new(self.0.as_fd(), until)],
                poll_timeout(left),
            ) != Ok(0)
    }
}
