//! Runs another program with a time limit and a cap on its output.
//!
//! No shell is involved. Every call blocks, so it belongs on a thread that nothing else waits for.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, ErrorKind, PipeWriter, Read};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, Stdio};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, bounded};
use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::signal::{Signal, killpg};
use nix::sys::wait::{Id, WaitPidFlag, waitid};
use nix::unistd::Pid;

/// How long a signal is given to work.
const GRACE: Duration = Duration::from_secs(1);
/// Keeps deadlines within what an `Instant` can hold.
const LONGEST: Duration = Duration::from_secs(365 * 24 * 3600);
/// With these a child could report to the service manager in the daemon's name.
const WITHHELD: [&str; 3] = ["NOTIFY_SOCKET", "WATCHDOG_USEC", "WATCHDOG_PID"];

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

static COMMANDS: Commands = Commands::new();
static LASTING: Commands = Commands::new();

/// Runs `argv` in its own process group, and keeps the first `output_cap` bytes of each output.
///
/// Returns when the command itself ends, or at most 2 s after `timeout`. What a command that ended in time
/// left running, such as a DHCP client, is left alone. `Err` means that it did not start.
pub(crate) fn run(
    argv: &[String],
    env: &[(String, String)],
    timeout: Duration,
    output_cap: usize,
) -> Result<Finished, String> {
    COMMANDS.run(argv, env, timeout, output_cap)
}

/// [`run`], but spared by [`kill_all`]: a reboot command is the very thing that stops the daemon.
pub(crate) fn run_lasting(
    argv: &[String],
    env: &[(String, String)],
    timeout: Duration,
    output_cap: usize,
) -> Result<Finished, String> {
    LASTING.run(argv, env, timeout, output_cap)
}

/// Ends every command that [`run`] still waits for, with its children. Takes at most 1 s.
pub(crate) fn kill_all() {
    COMMANDS.kill_all();
}

/// The process groups whose leader has not been reaped, so that their ids cannot have been given out again.
struct Commands {
    /// With the arguments of those that have outlived SIGKILL.
    groups: Mutex<BTreeMap<Pid, Option<Vec<String>>>>,
    reaped: Condvar,
}

impl Commands {
    const fn new() -> Self {
        Self {
            groups: Mutex::new(BTreeMap::new()),
            reaped: Condvar::new(),
        }
    }

    fn groups(&self) -> MutexGuard<'_, BTreeMap<Pid, Option<Vec<String>>>> {
        self.groups.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn run(
        &'static self,
        argv: &[String],
        env: &[(String, String)],
        timeout: Duration,
        cap: usize,
    ) -> Result<Finished, String> {
        let (program, arguments) = argv
            .split_first()
            .ok_or("the command is empty; name a program")?;
        if self.groups().values().flatten().any(|stuck| stuck == argv) {
            return Err(format!(
                "the last `{program}` cannot be killed; look for a dead mount or device"
            ));
        }
        let cannot = |error: io::Error| explain(program, &error);

        // The thread comes first, so that there is never a child with nobody to reap it.
        let (exit, exit_writer) = io::pipe().map_err(cannot)?;
        let (hand_over, handed) = bounded(1);
        let (report, reported) = bounded(1);
        thread::Builder::new()
            .name("reaper".into())
            .stack_size(64 * 1024)
            .spawn(move || report.send(self.reap(&handed, exit_writer)))
            .map_err(cannot)?;

        let mut command = Command::new(program);
        command
            .args(arguments)
            .envs(env.iter().cloned())
            .process_group(0);
        for name in WITHHELD {
            command.env_remove(name);
        }
        let mut child = command
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .map_err(cannot)?;
        let group = Pid::from_raw(child.id().cast_signed());
        self.groups().insert(group, None);
        let pipes = [
            child.stdout.take().map(OwnedFd::from),
            child.stderr.take().map(OwnedFd::from),
            Some(exit.into()),
        ];
        let mut pipes = Pipes {
            open: pipes.map(|pipe| pipe.map(File::from)),
            kept: Default::default(),
            cap,
        };
        let _ = hand_over.send(child);

        let in_time = pipes.read_until(timeout.min(LONGEST), Pipes::exited);
        if in_time {
            pipes.drain();
        } else {
            let _ = killpg(group, Signal::SIGTERM);
            pipes.read_until(GRACE, |pipes| pipes.open.iter().all(Option::is_none));
            let _ = killpg(group, Signal::SIGKILL);
            if !pipes.read_until(GRACE, Pipes::exited) {
                self.groups().insert(group, Some(argv.to_vec()));
            }
        }
        drop(hand_over);
        let status = if pipes.exited() {
            reported.recv().ok().flatten()
        } else {
            None
        };
        let end = if in_time {
            status.unwrap_or(End::Exited(-1))
        } else {
            End::TimedOut
        };
        let [stdout, stderr, _] = pipes
            .kept
            .map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        Ok(Finished {
            end,
            stdout,
            stderr,
        })
    }

    /// Closes `exit` when the child ends, but reaps it only once `handed` closes: until then it may be signalled.
    fn reap(&self, handed: &Receiver<Child>, exit: PipeWriter) -> Option<End> {
        let mut child = handed.recv().ok()?;
        let group = Pid::from_raw(child.id().cast_signed());
        while waitid(Id::Pid(group), WaitPidFlag::WEXITED | WaitPidFlag::WNOWAIT)
            == Err(Errno::EINTR)
        {}
        drop(exit);
        let _ = handed.recv();
        self.groups().remove(&group);
        self.reaped.notify_all();
        let status = child.wait().ok()?;
        status
            .code()
            .map(End::Exited)
            .or(status.signal().map(End::Signalled))
    }

    fn kill_all(&self) {
        let groups = self.groups();
        let signalled: Vec<Pid> = groups.keys().copied().collect();
        for &group in &signalled {
            let _ = killpg(group, Signal::SIGTERM);
        }
        let groups = self
            .reaped
            .wait_timeout_while(groups, GRACE, |groups| !groups.is_empty());
        let (groups, _) = groups.unwrap_or_else(PoisonError::into_inner);
        // A child may have ignored what ended its leader. Ids are dealt in turn, so none is reused this soon.
        for &group in signalled.iter().chain(groups.keys()) {
            let _ = killpg(group, Signal::SIGKILL);
        }
    }
}

fn explain(program: &str, error: &io::Error) -> String {
    match error.kind() {
        ErrorKind::NotFound if program.contains(' ') => {
            format!(
                "`{program}` was not found; no shell is used, so give each argument as its own string"
            )
        }
        ErrorKind::NotFound => {
            format!("`{program}` was not found; install it, or give its full path")
        }
        ErrorKind::PermissionDenied => {
            format!("`{program}` may not be run; make it executable for this user")
        }
        _ if error.raw_os_error() == Some(Errno::ENOEXEC as i32) => {
            format!("`{program}` is not a program; a script needs a first line such as #!/bin/sh")
        }
        _ => format!("cannot start `{program}`: {error}"),
    }
}

/// Standard output, standard error, and a pipe that closes when the child ends.
struct Pipes {
    open: [Option<File>; 3],
    kept: [Vec<u8>; 3],
    cap: usize,
}

impl Pipes {
    fn exited(&self) -> bool {
        self.open[2].is_none()
    }

    /// Whether `done` came true within `limit`.
    fn read_until(&mut self, limit: Duration, done: fn(&Self) -> bool) -> bool {
        let deadline = Instant::now() + limit;
        while !done(self) {
            let left = deadline.saturating_duration_since(Instant::now());
            if left.is_zero() {
                return false;
            }
            self.read(poll_timeout(left));
        }
        true
    }

    /// Takes what is already in the pipes. A grandchild may write for ever, so no more than a pipe can hold.
    fn drain(&mut self) {
        for _ in 0..256 {
            if !self.read(PollTimeout::ZERO) {
                break;
            }
        }
    }

    /// Whether any pipe was ready. Output past the cap is dropped, so that it neither blocks nor ends the child.
    fn read(&mut self, timeout: PollTimeout) -> bool {
        let mut fds: Vec<_> = self
            .open
            .iter()
            .flatten()
            .map(|pipe| PollFd::new(pipe.as_fd(), PollFlags::POLLIN))
            .collect();
        let _ = poll(&mut fds, timeout);
        let ready: Vec<bool> = fds.iter().map(|fd| fd.any().unwrap_or(true)).collect();
        let open = self
            .open
            .iter_mut()
            .zip(&mut self.kept)
            .filter(|(pipe, _)| pipe.is_some());
        for ((pipe, kept), _) in open.zip(&ready).filter(|(_, ready)| **ready) {
            let mut chunk = [0; 4096];
            match pipe.as_mut().map(|pipe| pipe.read(&mut chunk)) {
                Some(Ok(count @ 1..)) => kept.extend(&chunk[..count.min(self.cap - kept.len())]),
                Some(Err(error)) if error.kind() == ErrorKind::Interrupted => {}
                _ => *pipe = None,
            }
        }
        ready.contains(&true)
    }
}

/// Rounded up, so that a wait never ends just short of its deadline and spins.
pub(crate) fn poll_timeout(left: Duration) -> PollTimeout {
    PollTimeout::try_from(left.as_millis() + 1).unwrap_or(PollTimeout::MAX)
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    const LONG: Duration = Duration::from_secs(60);

    fn sh(script: &str) -> Vec<String> {
        ["sh", "-c", script].map(String::from).into()
    }

    fn wait_for<T>(mut found: impl FnMut() -> Option<T>) -> T {
        let mut tries = (0..12_000).map(|_| thread::sleep(Duration::from_millis(5)));
        tries.find_map(|()| found()).expect("waited in vain")
    }

    /// An orphan stays a zombie where process 1 does not reap.
    fn dead(pid: &str) -> bool {
        fs::read_to_string(format!("/proc/{}/stat", pid.trim()))
            .map_or(true, |stat| stat.contains(") Z"))
    }

    #[test]
    fn arguments_and_environment_arrive_as_they_are() {
        let mut argv = sh("cat; echo \"$0|$A|$NOTIFY_SOCKET\"; echo oops >&2; exit 3");
        argv.push("$(a) b;".into());
        let env = [
            ("A".into(), "*".into()),
            ("NOTIFY_SOCKET".into(), "x".into()),
        ];
        let expected = Finished {
            end: End::Exited(3),
            stdout: "$(a) b;|*|\n".into(),
            stderr: "oops\n".into(),
        };
        assert_eq!(run(&argv, &env, LONG, 100), Ok(expected));
        assert_eq!(
            run(&sh("kill -9 $$"), &[], Duration::MAX, 0).unwrap().end,
            End::Signalled(9)
        );
    }

    #[test]
    fn output_past_the_cap_is_dropped_and_the_command_goes_on() {
        let finished = run_lasting(
            &sh("head -c 1000000 /dev/zero && echo done >&2"),
            &[],
            LONG,
            10,
        )
        .unwrap();
        assert_eq!(
            (finished.end, finished.stdout.len(), &*finished.stderr),
            (End::Exited(0), 10, "done\n")
        );
    }

    #[test]
    fn a_hung_command_is_killed_with_children_that_ignore_sigterm() {
        let script = sh("trap '' TERM; sleep 600 & echo $$ $!; wait");
        let finished = wait_for(|| {
            run(&script, &[], Duration::from_millis(200), 100)
                .ok()
                .filter(|run| !run.stdout.is_empty())
        });
        assert_eq!(finished.end, End::TimedOut);
        let (leader, child) = finished.stdout.split_once(' ').unwrap();
        wait_for(|| (!fs::exists(format!("/proc/{leader}")).unwrap() && dead(child)).then_some(()));
    }

    #[test]
    fn what_a_finished_command_left_running_is_neither_waited_for_nor_killed() {
        let finished = run(&sh("sleep 600 & echo $!"), &[], LONG, 100).unwrap();
        assert_eq!(
            (finished.end, dead(&finished.stdout)),
            (End::Exited(0), false)
        );
        nix::sys::signal::kill(
            Pid::from_raw(finished.stdout.trim().parse().unwrap()),
            Signal::SIGKILL,
        )
        .unwrap();
    }

    #[test]
    fn running_commands_end_at_exit() {
        static OWN: Commands = Commands::new();
        let runner = thread::spawn(|| OWN.run(&["sleep".into(), "600".into()], &[], LONG, 0));
        wait_for(|| OWN.groups().keys().next().copied());
        OWN.kill_all();
        assert_eq!(runner.join().unwrap().unwrap().end, End::Signalled(15));
    }

    #[test]
    fn a_command_that_cannot_start_says_what_to_do() {
        let error = |program: &str| run(&[program.into()], &[], LONG, 0).unwrap_err();
        assert_eq!(
            error("/no/such"),
            "`/no/such` was not found; install it, or give its full path"
        );
        assert!(error("echo hello").ends_with("give each argument as its own string"));
        assert!(error("/dev/null").ends_with("make it executable for this user"));
        assert_eq!(
            run(&[], &[], LONG, 0).unwrap_err(),
            "the command is empty; name a program"
        );
    }
}
