//! What the tests of the binary share: child processes, an emulated module, and patient waiting.

mod daemon;
mod emulated;
mod process;

use std::net::TcpListener;
use std::process::Command;
use std::time::{Duration, Instant};

pub(crate) use daemon::Daemon;
pub(crate) use emulated::{Emulated, State};
pub(crate) use process::Process;

/// Only a failing test waits this long, so it can allow for a machine that is very busy.
pub(crate) const WAIT_LIMIT: Duration = Duration::from_secs(60);

/// The binary under test, with the words of `arguments`.
pub(crate) fn faceplate(arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_faceplate"));
    command.args(arguments.split_whitespace());
    command
}

/// The standard output of a command that must succeed.
#[track_caller]
pub(crate) fn succeed(command: &mut Command) -> String {
    let output = command
        .output()
        .unwrap_or_else(|error| panic!("cannot start {command:?}: {error}"));
    let text = String::from_utf8_lossy(&output.stdout).into_owned();
    assert!(
        output.status.success(),
        "{command:?}:\n{text}{}",
        String::from_utf8_lossy(&output.stderr)
    );
    text
}

/// Tries until `attempt` gives a value. It is for conditions that nothing announces.
#[track_caller]
pub(crate) fn eventually<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + WAIT_LIMIT;
    loop {
        if let Some(value) = attempt() {
            return value;
        }
        assert!(Instant::now() < deadline, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// A loopback port that was free a moment ago.
pub(crate) fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap()
        .port()
}
