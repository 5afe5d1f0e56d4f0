//! One client's socket: the bytes that have come and are not yet with the core, and the replies not
//! yet sent.

use std::io::{ErrorKind, Read, Write};

use mio::event::Event;
use mio::net::TcpStream;
use nix::sys::socket::{setsockopt, sockopt};

use super::words::Lines;
use super::{ClientId, Input, limit};
use crate::remote::server::is_transient;

/// Left alone, the kernel would hold megabytes for each client that does not read.
const SEND_BUFFER: usize = 64 * 1024;
const KEEPALIVE_IDLE_SECONDS: u32 = 60;
const KEEPALIVE_INTERVAL_SECONDS: u32 = 10;

/// How far the client's side of the connection has got.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Reading {
    /// All that has arrived has been read.
    Drained,
    /// More may have arrived. Readiness is reported only once, so it is remembered here.
    Ready,
    /// The client has hung up, but its last bytes may still be unread.
    HungUp,
    /// Nothing more will be read.
    Ended,
    /// The core has been told that the client is gone.
    Reported,
}

pub(super) struct Connection {
    stream: TcpStream,
    reading: Reading,
    lines: Lines,
    unsent: Vec<u8>,
    /// Nothing more will be added to `unsent`.
    is_closing: bool,
}

impl Connection {
    pub(super) fn new(stream: TcpStream) -> Self {
        // These only tune the connection, so it goes on without any that fails.
        let _ = stream.set_nodelay(true);
        let _ = setsockopt(&stream, sockopt::SndBuf, &SEND_BUFFER);
        // A client on a host that has vanished would otherwise keep its screens and keys for good.
        let _ = setsockopt(&stream, sockopt::KeepAlive, &true);
        let _ = setsockopt(&stream, sockopt::TcpKeepIdle, &KEEPALIVE_IDLE_SECONDS);
        let _ = setsockopt(
            &stream,
            sockopt::TcpKeepInterval,
            &KEEPALIVE_INTERVAL_SECONDS,
        );
        Self {
            stream,
            reading: Reading::Drained,
            lines: Lines::default(),
            unsent: Vec::new(),
            is_closing: false,
        }
    }

    pub(super) fn handle_event(&mut self, event: &Event) {
        if matches!(self.reading, Reading::Drained | Reading::Ready) {
            if event.is_read_closed() || event.is_error() {
                self.reading = Reading::HungUp;
            } else if event.is_readable() {
                self.reading = Reading::Ready;
            }
        }
        self.flush();
    }

    /// It reads no further while a whole line is waiting for the core.
    pub(super) fn can_read(&self) -> bool {
        matches!(self.reading, Reading::Ready | Reading::HungUp) && self.lines.needs_bytes()
    }

    /// Reads once, if it can. Returns how many bytes came.
    pub(super) fn read(&mut self) -> usize {
        if !self.can_read() {
            return 0;
        }
        let mut chunk = [0; 4096];
        match self.stream.read(&mut chunk) {
            Ok(count) if count > 0 => {
                self.lines.push(&chunk[..count]);
                if count < chunk.len() && self.reading == Reading::Ready {
                    self.reading = Reading::Drained;
                }
                return count;
            }
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) if error.kind() == ErrorKind::WouldBlock => self.reading = Reading::Drained,
            _ => self.reading = Reading::Ended,
        }
        0
    }

    pub(super) fn has_input(&self) -> bool {
        self.reading == Reading::Ended || !self.lines.needs_bytes()
    }

    /// Adds up to `max_lines` lines to `inputs`, and after the last line the news that the client
    /// is gone.
    pub(super) fn take_inputs(&mut self, id: ClientId, max_lines: usize, inputs: &mut Vec<Input>) {
        for line in self.lines.by_ref().take(max_lines) {
            inputs.push(Input::Line(id, line));
        }
        if self.reading == Reading::Ended && self.lines.needs_bytes() {
            self.reading = Reading::Reported;
            inputs.push(Input::Gone(id));
        }
    }

    pub(super) fn send(&mut self, bytes: &[u8]) {
        if self.is_closing {
            return;
        }
        self.unsent.extend(bytes);
        self.flush();
        if self.unsent.len() > limit::UNREAD_BYTES {
            log::warn!("dropped an LCDproc client that does not read its replies");
            self.unsent = Vec::new();
            self.close();
        }
    }

    fn flush(&mut self) {
        while !self.unsent.is_empty() {
            match self.stream.write(&self.unsent) {
                Ok(count) if count > 0 => _ = self.unsent.drain(..count),
                Err(error) if is_transient(&error) => return,
                // The client has gone. What it sent before that still counts, so reading goes on.
                _ => self.unsent = Vec::new(),
            }
        }
    }

    /// Ignores whatever else the client has sent. The socket closes once the replies so far are
    /// out.
    pub(super) fn close(&mut self) {
        self.lines = Lines::default();
        self.is_closing = true;
        if self.reading != Reading::Reported {
            self.reading = Reading::Ended;
        }
    }

    pub(super) fn is_finished(&self) -> bool {
        self.reading == Reading::Reported && self.is_closing && self.unsent.is_empty()
    }
}
