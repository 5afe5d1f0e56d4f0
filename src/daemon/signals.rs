//! Catches every signal that can be caught, so that none ends or pauses the daemon with the watchdog armed.
//!
//! Signals are handled, and not ignored or blocked, because commands would inherit those two.

use std::ffi::c_int;
use std::io;

use nix::sys::signal::{SaFlags, SigAction, SigHandler, SigSet, Signal, raise, sigaction};
use signal_hook::iterator::Signals;

/// Each of these stops the daemon cleanly.
const STOPPING: [Signal; 7] = [
    Signal::SIGINT,
    Signal::SIGTERM,
    Signal::SIGQUIT,
    // systemd's answer to a daemon that seems hung. A real `abort` still ends the process.
    Signal::SIGABRT,
    // The limit on CPU time is nearly used up, and SIGKILL follows.
    Signal::SIGXCPU,
    // A background job used its terminal. Carrying on would only raise them again.
    Signal::SIGTTIN,
    Signal::SIGTTOU,
];

/// The processor raises these for a crash. Sent by another process, they stop the daemon cleanly.
const CRASHES: [Signal; 6] = [
    Signal::SIGSEGV,
    Signal::SIGBUS,
    Signal::SIGILL,
    Signal::SIGFPE,
    Signal::SIGTRAP,
    Signal::SIGSYS,
];

/// These cannot be caught, or do nothing by default. Rust has already set SIGPIPE to be ignored.
const LEFT_ALONE: [Signal; 7] = [
    Signal::SIGKILL,
    Signal::SIGSTOP,
    Signal::SIGCHLD,
    Signal::SIGCONT,
    Signal::SIGURG,
    Signal::SIGWINCH,
    Signal::SIGPIPE,
];

pub(crate) struct StopSignals(Signals);

impl StopSignals {
    /// From now on, a signal either does nothing or is passed to `forward`. The reload thread also acts on SIGHUP.
    pub(crate) fn catch() -> io::Result<Self> {
        let ordinary = Signal::iterator()
            .filter(|signal| !LEFT_ALONE.contains(signal) && !CRASHES.contains(signal))
            .map(|signal| signal as c_int);
        let signals = Signals::new(ordinary.chain(real_time_signals()))?;
        catch_crash_signals()?;
        Ok(Self(signals))
    }

    /// Makes `forward` return.
    pub(crate) fn closer(&self) -> signal_hook::iterator::Handle {
        self.0.handle()
    }

    /// Calls `stop` for each signal that stops the daemon, until the closer is used.
    pub(crate) fn forward(mut self, stop: impl Fn()) {
        for number in self.0.forever() {
            match Signal::try_from(number) {
                Ok(signal) if STOPPING.contains(&signal) => stop(),
                Ok(Signal::SIGHUP | Signal::SIGXFSZ) => {}
                Ok(signal) => log::info!("ignoring {signal}; SIGTERM stops faceplate"),
                Err(_) => log::info!("ignoring signal {number}; SIGTERM stops faceplate"),
            }
        }
    }
}

#[cfg(target_os = "linux")]
fn real_time_signals() -> std::ops::RangeInclusive<c_int> {
    nix::libc::SIGRTMIN()..=nix::libc::SIGRTMAX()
}

/// FreeBSD's range, which the `libc` crate does not export.
#[cfg(not(target_os = "linux"))]
fn real_time_signals() -> std::ops::RangeInclusive<c_int> {
    65..=126
}

/// The handler runs once. After a real crash the instruction fails again, and that ends the process.
#[expect(unsafe_code, reason = "signal-hook refuses these signals")]
fn catch_crash_signals() -> nix::Result<()> {
    extern "C" fn ask_to_stop(_: c_int) {
        let _ = raise(Signal::SIGTERM);
    }
    let flags = SaFlags::SA_RESETHAND | SaFlags::SA_RESTART | SaFlags::SA_ONSTACK;
    let action = SigAction::new(SigHandler::Handler(ask_to_stop), flags, SigSet::empty());
    for signal in CRASHES {
        // SAFETY: the handler calls only `raise`, which is async-signal-safe. The old action is not used.
        unsafe { sigaction(signal, &action) }?;
    }
    Ok(())
}
