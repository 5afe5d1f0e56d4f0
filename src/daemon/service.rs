//! Telling systemd that the daemon is ready, alive and stopping. Anywhere else this does nothing.
//!
//! It is written here because the `sd-notify` crate waits while systemd's queue is full, and the main thread
//! must not: it feeds the module's watchdog.

use std::env;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};
use std::time::{Duration, Instant};

use crate::text::printable;

/// At boot the queue may well be full, and this one message must get through.
const READY_PATIENCE: Duration = Duration::from_secs(5);

pub(crate) struct Service {
    socket: Option<(UnixDatagram, SocketAddr)>,
    /// How often to report, and when next.
    watchdog: Option<(Duration, Instant)>,
}

impl Service {
    /// Ready means running, with or without a module, so that a missing one never delays boot.
    pub(crate) fn ready(now: Instant) -> Self {
        let socket = env::var_os("NOTIFY_SOCKET").and_then(|path| {
            let address = path.as_bytes().strip_prefix(b"@").map_or_else(
                || SocketAddr::from_pathname(&path),
                SocketAddr::from_abstract_name,
            );
            let (socket, address) = (UnixDatagram::unbound().ok()?, address.ok()?);
            socket.set_write_timeout(Some(READY_PATIENCE)).ok()?;
            if let Err(error) = socket.send_to_addr(b"READY=1\n", &address) {
                log::warn!("cannot tell systemd that faceplate is ready: {error}");
            }
            socket
                .set_nonblocking(true)
                .ok()
                .map(|()| (socket, address))
        });
        let number = |name| env::var(name).ok()?.parse::<u64>().ok();
        let is_ours = number("WATCHDOG_PID").is_none_or(|pid| pid == u64::from(std::process::id()));
        let period = number("WATCHDOG_USEC")
            .filter(|_| is_ours)
            .map(|timeout| Duration::from_micros(timeout / 4));
        Self {
            socket,
            watchdog: period.map(|period| (period, now)),
        }
    }

    fn notify(&self, line: &str) {
        if let Some((socket, address)) = &self.socket {
            let _ = socket.send_to_addr(line.as_bytes(), address);
        }
    }

    pub(crate) fn alive(&mut self, now: Instant) {
        if let Some((period, next)) = self.watchdog.as_mut().filter(|(_, next)| *next <= now) {
            *next = now + *period;
            self.notify("WATCHDOG=1\n");
        }
    }

    pub(crate) fn status(&self, text: &str) {
        self.notify(&format!("STATUS={}\n", printable(text)));
    }

    pub(crate) fn stopping(&self) {
        self.notify("STOPPING=1\n");
    }
}
