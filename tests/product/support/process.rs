//! A child process that cannot outlive its test.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::{Arc, Mutex};
use std::thread;

use crossbeam_channel::{Receiver, unbounded};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use super::{WAIT_LIMIT, eventually};

/// It is killed when dropped, and a failing test prints its standard error.
pub(crate) struct Process {
    child: Child,
    /// Standard output.
    pub lines: Receiver<String>,
    errors: Arc<Mutex<String>>,
}

fn lines_of(pipe: impl Read) -> impl Iterator<Item = String> {
    BufReader::new(pipe)
        .split(b'\n')
        .map_while(Result::ok)
        .map(|line| String::from_utf8_lossy(&line).into_owned())
}

impl Process {
    #[track_caller]
    pub(crate) fn start(command: &mut Command) -> Self {
        let spawned = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn();
        let mut child = spawned.unwrap_or_else(|error| panic!("cannot start {command:?}: {error}"));
        let (stdout, stderr) = (child.stdout.take().unwrap(), child.stderr.take().unwrap());
        let ((sender, lines), errors) = (unbounded(), Arc::<Mutex<String>>::default());
        let log = Arc::clone(&errors);
        thread::spawn(move || lines_of(stdout).try_for_each(|line| sender.send(line)));
        thread::spawn(move || {
            lines_of(stderr).for_each(|line| log.lock().unwrap().push_str(&(line + "\n")))
        });
        Self {
            child,
            lines,
            errors,
        }
    }

    pub(crate) fn id(&self) -> u32 {
        self.child.id()
    }

    /// Writes a line to its standard input.
    pub(crate) fn send(&mut self, line: &str) {
        self.child
            .stdin
            .as_ref()
            .unwrap()
            .write_all(format!("{line}\n").as_bytes())
            .unwrap();
    }

    pub(crate) fn close_input(&mut self) {
        self.child.stdin = None;
    }

    pub(crate) fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.id() as i32), signal).unwrap();
    }

    /// Its standard error so far.
    pub(crate) fn errors(&self) -> String {
        self.errors.lock().unwrap().clone()
    }

    /// Reads its output up to the next line that holds `text`.
    #[track_caller]
    pub(crate) fn wait_for_line(&self, text: &str) -> String {
        let (deadline, mut skipped) = (std::time::Instant::now() + WAIT_LIMIT, String::new());
        while let Ok(line) = self.lines.recv_deadline(deadline) {
            if line.contains(text) {
                return line;
            }
            skipped += &(line + "\n");
        }
        panic!("no line of the output holds {text:?}:\n{skipped}");
    }

    #[track_caller]
    pub(crate) fn wait_for_error(&self, text: &str) {
        eventually(&format!("{text:?} on standard error"), || {
            self.errors().contains(text).then_some(())
        });
    }

    #[track_caller]
    pub(crate) fn wait_for_exit(&mut self) -> ExitStatus {
        eventually("the process to end", || self.child.try_wait().unwrap())
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
        if thread::panicking() {
            eprintln!(
                "standard error of process {}:\n{}",
                self.id(),
                self.errors()
            );
        }
    }
}
