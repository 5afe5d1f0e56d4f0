//! Reading a child's output while waiting for it to end.

use std::fs::File;
use std::io::{ErrorKind, PipeReader, Read};
use std::os::fd::{AsFd, OwnedFd};
use std::process::Child;
use std::time::{Duration, Instant};

use nix::poll::{PollFd, PollFlags, PollTimeout, poll};

const CHUNK: usize = 4096;
/// The most that a pipe can be made to hold.
const PIPE_CAPACITY: usize = 1024 * 1024;

pub(super) struct Pipe {
    /// `None` once it has closed.
    file: Option<File>,
    kept: Vec<u8>,
    cap: usize,
}

impl Pipe {
    fn new(reader: Option<impl Into<OwnedFd>>, cap: usize) -> Self {
        Self {
            file: reader.map(|reader| File::from(reader.into())),
            kept: Vec::new(),
            cap,
        }
    }

    /// Output past the cap is read and dropped, so that it neither blocks nor ends the child.
    fn read_chunk(&mut self) {
        let Some(file) = &mut self.file else { return };
        let mut chunk = [0; CHUNK];
        match file.read(&mut chunk) {
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Ok(0) | Err(_) => self.file = None,
            Ok(count) => {
                let room = self.cap - self.kept.len();
                self.kept.extend(&chunk[..count.min(room)]);
            }
        }
    }

    pub(super) fn into_text(self) -> String {
        String::from_utf8_lossy(&self.kept).into_owned()
    }
}

pub(super) struct Pipes {
    pub stdout: Pipe,
    pub stderr: Pipe,
    /// Carries nothing, and closes when the child ends.
    exit: Pipe,
}

impl Pipes {
    pub(super) fn new(child: &mut Child, exit: PipeReader, cap: usize) -> Self {
        Self {
            stdout: Pipe::new(child.stdout.take(), cap),
            stderr: Pipe::new(child.stderr.take(), cap),
            exit: Pipe::new(Some(exit), 0),
        }
    }

    pub(super) fn has_child_exited(&self) -> bool {
        self.exit.file.is_none()
    }

    pub(super) fn are_all_closed(&self) -> bool {
        self.has_child_exited() && self.stdout.file.is_none() && self.stderr.file.is_none()
    }

    /// Whether `is_done` came true within `limit`.
    pub(super) fn read_until(&mut self, limit: Duration, is_done: fn(&Self) -> bool) -> bool {
        let deadline = Instant::now() + limit;
        while !is_done(self) {
            let left = deadline.saturating_duration_since(Instant::now());
            if left.is_zero() {
                return false;
            }
            self.read_ready(poll_timeout(left));
        }
        true
    }

    /// Takes what is already in the pipes. A grandchild may write for ever, so it takes no more
    /// than a pipe holds.
    pub(super) fn drain(&mut self) {
        for _ in 0..PIPE_CAPACITY / CHUNK {
            if !self.read_ready(PollTimeout::ZERO) {
                break;
            }
        }
    }

    /// Whether any pipe was ready.
    fn read_ready(&mut self, timeout: PollTimeout) -> bool {
        let mut open = vec![&mut self.stdout, &mut self.stderr, &mut self.exit];
        open.retain(|pipe| pipe.file.is_some());
        let mut polled: Vec<_> = open
            .iter()
            .flat_map(|pipe| &pipe.file)
            .map(|file| PollFd::new(file.as_fd(), PollFlags::POLLIN))
            .collect();
        let _ = poll(&mut polled, timeout);
        let ready: Vec<bool> = polled.iter().map(|fd| fd.any().unwrap_or(true)).collect();
        for (pipe, &is_ready) in open.into_iter().zip(&ready) {
            if is_ready {
                pipe.read_chunk();
            }
        }
        ready.contains(&true)
    }
}

/// Rounded up, so that a wait never ends just short of its deadline and spins.
pub(crate) fn poll_timeout(left: Duration) -> PollTimeout {
    PollTimeout::try_from(left.as_millis() + 1).unwrap_or(PollTimeout::MAX)
}
