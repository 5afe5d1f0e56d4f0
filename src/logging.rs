//! Log lines on standard error: with syslog priorities under systemd, with the time elsewhere.

use std::io::Write;
use std::os::fd::AsFd;
use std::sync::atomic::{AtomicU64, Ordering};

use crossbeam_channel::Sender;
use log::{Level, LevelFilter, Log, Metadata, Record};
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};

use crate::text::printable;

/// In bytes. A pipe that has any room takes this much without waiting.
const LONGEST_LINE: usize = 2048;

enum Destination {
    Journal,
    Stderr,
    Channel(Sender<String>),
}

struct Logger {
    destination: Destination,
    dropped: AtomicU64,
}

impl Log for Logger {
    fn enabled(&self, _: &Metadata<'_>) -> bool {
        true
    }

    fn log(&self, record: &Record<'_>) {
        let (priority, word) = match record.level() {
            Level::Error => (3, "error: "),
            Level::Warn => (4, "warning: "),
            Level::Info => (6, ""),
            Level::Debug | Level::Trace => (7, ""),
        };
        let mut message = printable(&record.args().to_string());
        message.truncate(message.floor_char_boundary(LONGEST_LINE));
        match &self.destination {
            Destination::Journal => self.write(&format!("<{priority}>{message}")),
            Destination::Stderr => self.write(&format!(
                "{} {word}{message}",
                chrono::Local::now().format("%H:%M:%S%.3f")
            )),
            Destination::Channel(lines) => drop(lines.try_send(format!("{word}{message}"))),
        }
    }

    fn flush(&self) {}
}

impl Logger {
    /// A log that is closed, or that nobody reads, loses lines. Waiting for it would starve the watchdog.
    fn write(&self, line: &str) {
        let mut stderr = std::io::stderr().lock();
        if poll(
            &mut [PollFd::new(stderr.as_fd(), PollFlags::POLLOUT)],
            PollTimeout::ZERO,
        ) == Ok(0)
        {
            self.dropped.fetch_add(1, Ordering::Relaxed);
            return;
        }
        let text = match self.dropped.swap(0, Ordering::Relaxed) {
            0 => format!("{line}\n"),
            count => format!("{count} lines were lost, as the log was not being read\n{line}\n"),
        };
        let _ = stderr.write_all(text.as_bytes());
    }
}

fn install(destination: Destination, level: LevelFilter) {
    if log::set_boxed_logger(Box::new(Logger {
        destination,
        dropped: AtomicU64::new(0),
    }))
    .is_ok()
    {
        log::set_max_level(level);
    }
}

/// `trace` adds every packet, decoded.
pub(crate) fn start(trace: bool) {
    // A shell inside a service inherits the variable, so it counts only if it names this very stream.
    let stream = nix::sys::stat::fstat(std::io::stderr())
        .map(|stream| format!("{}:{}", stream.st_dev, stream.st_ino));
    let is_journal = stream.is_ok_and(|stream| std::env::var("JOURNAL_STREAM") == Ok(stream));
    install(
        if is_journal {
            Destination::Journal
        } else {
            Destination::Stderr
        },
        if trace {
            LevelFilter::Trace
        } else {
            LevelFilter::Info
        },
    );
}

/// For a view that has the terminal, and shows the log itself.
pub(crate) fn divert(lines: Sender<String>) {
    install(Destination::Channel(lines), LevelFilter::Info);
}

/// A message of several lines, such as an error that shows its place in a file.
pub(crate) fn lines(level: Level, text: &str) {
    text.lines().for_each(|line| log::log!(level, "{line}"));
}
