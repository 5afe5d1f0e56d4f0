//! Telling systemd that the daemon is ready, alive and stopping. Anywhere else this does nothing.
//!
//! It is written here because the `sd-notify` crate waits while systemd's queue is full, and the menu thread
//! must not: it feeds the module's watchdog.

use std::env;
use std::ffi::OsStr;
use std::io;
use std::os::unix::net::{SocketAddr, UnixDatagram};
use std::time::{Duration, Instant};

use crate::text::printable;

/// At boot the queue may well be full, and this one message must get through.
const READY_TIMEOUT: Duration = Duration::from_secs(5);

pub(crate) struct Service {
    manager: Option<Manager>,
    watchdog: Option<Watchdog>,
}

/// The way to systemd's notification socket.
struct Manager {
    socket: UnixDatagram,
    address: SocketAddr,
}

/// When to tell systemd that the daemon is alive.
struct Watchdog {
    period: Duration,
    next: Instant,
}

impl Service {
    /// Ready means running, with or without a module, so that a missing one never delays boot.
    pub(crate) fn ready(now: Instant) -> Self {
        let manager =
            env::var_os("NOTIFY_SOCKET").and_then(|name| Manager::report_ready(&name).ok());
        let watchdog = watchdog_period().map(|period| Watchdog { period, next: now });
        Self { manager, watchdog }
    }

    fn notify(&self, line: &str) {
        if let Some(Manager { socket, address }) = &self.manager {
            let _ = socket.send_to_addr(line.as_bytes(), address);
        }
    }

    pub(crate) fn alive(&mut self, now: Instant) {
        if let Some(watchdog) = &mut self.watchdog
            && watchdog.next <= now
        {
            watchdog.next = now + watchdog.period;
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

impl Manager {
    /// Only this first message may wait.
    fn report_ready(name: &OsStr) -> io::Result<Self> {
        let address = socket_address(name)?;
        let socket = UnixDatagram::unbound()?;
        socket.set_write_timeout(Some(READY_TIMEOUT))?;
        if let Err(error) = socket.send_to_addr(b"READY=1\n", &address) {
            log::warn!("cannot tell systemd that faceplate is ready: {error}");
        }
        socket.set_nonblocking(true)?;
        Ok(Self { socket, address })
    }
}

/// A name that starts with `@` is in Linux's abstract namespace. Any other is a path.
fn socket_address(name: &OsStr) -> io::Result<SocketAddr> {
    #[cfg(target_os = "linux")]
    if let Some(name) = name.as_encoded_bytes().strip_prefix(b"@") {
        use std::os::linux::net::SocketAddrExt;
        return SocketAddr::from_abstract_name(name);
    }
    SocketAddr::from_pathname(name)
}

/// A quarter of the unit's `WatchdogSec=`, unless that is meant for another process.
fn watchdog_period() -> Option<Duration> {
    let number = |name| env::var(name).ok()?.parse::<u64>().ok();
    if number("WATCHDOG_PID").is_some_and(|pid| pid != u64::from(std::process::id())) {
        return None;
    }
    Some(Duration::from_micros(number("WATCHDOG_USEC")? / 4))
}
