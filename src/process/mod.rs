//! Runs another program with a time limit and a cap on its output.
//!
//! No shell reads its arguments. Every call blocks, so it belongs on a thread that nothing else
//! waits for.

mod pipes;
mod program;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::io::{self, PipeWriter};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Stdio};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use crossbeam_channel::{Receiver, bounded};
use nix::errno::Errno;
use nix::sys::signal::{Signal, killpg};
use nix::sys::wait::{Id, WaitPidFlag, waitid};
use nix::unistd::Pid;

use self::pipes::Pipes;
pub(crate) use self::pipes::poll_timeout;
pub(crate) use self::program::{StartError, find_program};
use crate::duration::LONGEST;

/// How long a signal is given to work.
const SIGNAL_TIMEOUT: Duration = Duration::from_secs(1);
/// With these variables a child could report to the service manager in the daemon's name.
const WITHHELD_VARIABLES: [&str; 3] = ["NOTIFY_SOCKET", "WATCHDOG_USEC", "WATCHDOG_PID"];

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Finished {
    pub end: End,
    pub stdout: String,
    pub stderr: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum End {
    Exited(i32),
    Signalled(i32),
    TimedOut,
}

impl End {
    /// In the few words that fit a panel, for an end other than success.
    pub(crate) fn failure(self) -> String {
        match self {
            Self::Exited(status) => format!("Failed (exit {status})"),
            Self::Signalled(signal) => format!("Killed (sig {signal})"),
            Self::TimedOut => "Timed out".into(),
        }
    }
}

static KILLED_AT_EXIT: Commands = Commands::new();
static SPARED_AT_EXIT: Commands = Commands::new();

/// Runs `argv` in its own process group, and keeps the first `output_cap` bytes of each output.
///
/// Returns when the command itself ends, or at most 2 s after `timeout`. What a command that ended
/// in time left running, such as a DHCP client, is left alone.
pub(crate) fn run(
    argv: &[String],
    env: &[(String, String)],
    timeout: Duration,
    output_cap: usize,
) -> Result<Finished, StartError> {
    KILLED_AT_EXIT.run(argv, env, timeout, output_cap)
}

/// [`run`], but spared by [`kill_all`]: a reboot command is the very thing that stops the daemon.
pub(crate) fn run_past_exit(
    argv: &[String],
    env: &[(String, String)],
    timeout: Duration,
    output_cap: usize,
) -> Result<Finished, StartError> {
    SPARED_AT_EXIT.run(argv, env, timeout, output_cap)
}

/// Ends every command that [`run`] still waits for, with its children. Takes at most 1 s.
pub(crate) fn kill_all() {
    KILLED_AT_EXIT.kill_all();
}

#[derive(PartialEq)]
enum GroupState {
    Running,
    /// It has outlived SIGKILL. The same command is not started again until it has gone.
    Unkillable {
        argv: Vec<String>,
    },
}

/// The process groups whose leader has not been reaped, so that their ids cannot have been given
/// out again.
struct Commands {
    groups: Mutex<BTreeMap<Pid, GroupState>>,
    reaped: Condvar,
}

impl Commands {
    const fn new() -> Self {
        Self {
            groups: Mutex::new(BTreeMap::new()),
            reaped: Condvar::new(),
        }
    }

    fn groups(&self) -> MutexGuard<'_, BTreeMap<Pid, GroupState>> {
        self.groups.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn run(
        &'static self,
        argv: &[String],
        env: &[(String, String)],
        timeout: Duration,
        output_cap: usize,
    ) -> Result<Finished, StartError> {
        let (program, arguments) = argv.split_first().ok_or(StartError::Empty)?;
        let unkillable = GroupState::Unkillable {
            argv: argv.to_vec(),
        };
        if self.groups().values().any(|state| *state == unkillable) {
            return Err(StartError::LastRunIsStuck {
                program: program.clone(),
            });
        }
        let cannot_start = |error: io::Error| StartError::from_io(program, &error);

        let mut command = program::command(program)?;
        command
            .args(arguments)
            .envs(env.iter().cloned())
            .process_group(0)
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        for name in WITHHELD_VARIABLES {
            command.env_remove(name);
        }

        // The thread comes first, so that there is never a child with nobody to reap it.
        let (exit_reader, exit_writer) = io::pipe().map_err(cannot_start)?;
        let (child_sender, child_receiver) = bounded(1);
        let (end_sender, end_receiver) = bounded(1);
        thread::Builder::new()
            .name("reaper".into())
            .stack_size(64 * 1024)
            .spawn(move || end_sender.send(self.reap(&child_receiver, exit_writer)))
            .map_err(cannot_start)?;

        let mut child = command.spawn().map_err(cannot_start)?;
        let group = group_of(&child);
        self.groups().insert(group, GroupState::Running);
        let mut pipes = Pipes::new(&mut child, exit_reader, output_cap);
        let _ = child_sender.send(child);

        let ended_in_time = pipes.read_until(timeout.min(LONGEST), Pipes::has_child_exited);
        if ended_in_time {
            pipes.drain();
        } else {
            let _ = killpg(group, Signal::SIGTERM);
            pipes.read_until(SIGNAL_TIMEOUT, Pipes::are_all_closed);
            let _ = killpg(group, Signal::SIGKILL);
            if !pipes.read_until(SIGNAL_TIMEOUT, Pipes::has_child_exited) {
                self.groups().insert(group, unkillable);
            }
        }
        drop(child_sender);
        let reaped_end = if pipes.has_child_exited() {
            end_receiver.recv().ok().flatten()
        } else {
            None
        };
        let end = if ended_in_time {
            reaped_end.unwrap_or(End::Exited(-1))
        } else {
            End::TimedOut
        };
        Ok(Finished {
            end,
            stdout: pipes.stdout.into_text(),
            stderr: pipes.stderr.into_text(),
        })
    }

    /// Closes `exit_writer` when the child ends, but reaps the child only once `child_receiver`
    /// closes. Until then its group may still be signalled, so its id must not be given out again.
    fn reap(&self, child_receiver: &Receiver<Child>, exit_writer: PipeWriter) -> Option<End> {
        let mut child = child_receiver.recv().ok()?;
        let group = group_of(&child);
        let without_reaping = WaitPidFlag::WEXITED | WaitPidFlag::WNOWAIT;
        while waitid(Id::Pid(group), without_reaping) == Err(Errno::EINTR) {}
        drop(exit_writer);
        let _ = child_receiver.recv();
        self.groups().remove(&group);
        self.reaped.notify_all();
        let status = child.wait().ok()?;
        match status.code() {
            Some(code) => Some(End::Exited(code)),
            None => status.signal().map(End::Signalled),
        }
    }

    fn kill_all(&self) {
        let groups = self.groups();
        let signalled: Vec<Pid> = groups.keys().copied().collect();
        for &group in &signalled {
            let _ = killpg(group, Signal::SIGTERM);
        }
        let (groups, _) = self
            .reaped
            .wait_timeout_while(groups, SIGNAL_TIMEOUT, |groups| !groups.is_empty())
            .unwrap_or_else(PoisonError::into_inner);
        // A child may have ignored the signal that ended its leader. The kernel gives out ids in
        // rising order, so none is reused this soon.
        for &group in signalled.iter().chain(groups.keys()) {
            let _ = killpg(group, Signal::SIGKILL);
        }
    }
}

fn group_of(leader: &Child) -> Pid {
    Pid::from_raw(leader.id().cast_signed())
}
