//! Log lines on standard error: with syslog priorities under systemd, with the time elsewhere.

use std::io::{self, Write};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread;
use std::time::Duration;

use crossbeam_channel::{Receiver, Sender, bounded, unbounded};
use log::{Level, LevelFilter, Log, Metadata, Record};

use crate::clock::Now;
use crate::text::printable;

/// In bytes.
const LONGEST_LINE: usize = 2048;
/// How many lines may wait for a log that is slow. Later ones are counted and dropped.
const MAX_WAITING_LINES: usize = 1000;
/// How long a process that is ending waits for its last lines to be written.
const FLUSH_TIMEOUT: Duration = Duration::from_secs(1);

/// The way to the `log` thread, if there is one.
static QUEUE: OnceLock<Sender<Entry>> = OnceLock::new();

/// What goes before each message.
#[derive(Clone, Copy)]
enum Prefix {
    /// For the journal, which adds the time itself.
    Priority,
    TimeAndLevel,
    Level,
}

enum Destination {
    Stderr,
    /// The `log` thread writes to standard error, so that no other thread waits for it.
    Thread {
        queue: &'static Sender<Entry>,
        dropped: AtomicU64,
    },
    /// A view that has the terminal shows the lines.
    View(Sender<String>),
}

enum Entry {
    Line(String),
    /// Answered once everything before it has been written.
    Flush(Sender<()>),
}

struct Logger {
    prefix: Prefix,
    destination: Destination,
}

impl Prefix {
    /// Priorities if standard error is the journal.
    fn for_stderr() -> Self {
        if stderr_is_journal() {
            Self::Priority
        } else {
            Self::TimeAndLevel
        }
    }

    fn line(self, level: Level, message: &str) -> String {
        let (priority, word) = match level {
            Level::Error => (3, "error: "),
            Level::Warn => (4, "warning: "),
            Level::Info => (6, ""),
            Level::Debug | Level::Trace => (7, ""),
        };
        match self {
            Self::Priority => format!("<{priority}>{message}"),
            Self::TimeAndLevel => {
                let time = Now::read().wall.format("%H:%M:%S%.3f");
                format!("{time} {word}{message}")
            }
            Self::Level => format!("{word}{message}"),
        }
    }
}

impl Log for Logger {
    fn enabled(&self, _: &Metadata<'_>) -> bool {
        true
    }

    fn log(&self, record: &Record<'_>) {
        let mut message = printable(&record.args().to_string());
        message.truncate(message.floor_char_boundary(LONGEST_LINE));
        let line = self.prefix.line(record.level(), &message);
        match &self.destination {
            Destination::Stderr => write_line(line),
            Destination::Thread { queue, dropped } => {
                if queue.len() >= MAX_WAITING_LINES {
                    dropped.fetch_add(1, Ordering::Relaxed);
                    return;
                }
                let count = dropped.swap(0, Ordering::Relaxed);
                if count > 0 {
                    let message = format!("{count} lines were lost, as the log was not being read");
                    let _ = queue.send(Entry::Line(self.prefix.line(Level::Warn, &message)));
                }
                let _ = queue.send(Entry::Line(line));
            }
            Destination::View(lines) => {
                let _ = lines.try_send(line);
            }
        }
    }

    fn flush(&self) {}
}

/// A log that has been closed loses its lines.
fn write_line(mut line: String) {
    line.push('\n');
    let _ = io::stderr().write_all(line.as_bytes());
}

fn write_entries(entries: &Receiver<Entry>) {
    for entry in entries {
        match entry {
            Entry::Line(line) => write_line(line),
            Entry::Flush(done) => {
                let _ = done.send(());
            }
        }
    }
}

/// A shell inside a service inherits `JOURNAL_STREAM`, so it counts only if it names this very stream.
fn stderr_is_journal() -> bool {
    let Ok(stream) = nix::sys::stat::fstat(io::stderr()) else {
        return false;
    };
    std::env::var("JOURNAL_STREAM") == Ok(format!("{}:{}", stream.st_dev, stream.st_ino))
}

fn install(prefix: Prefix, destination: Destination, trace: bool) {
    let logger = Logger {
        prefix,
        destination,
    };
    if log::set_boxed_logger(Box::new(logger)).is_ok() {
        log::set_max_level(if trace {
            LevelFilter::Trace
        } else {
            LevelFilter::Info
        });
    }
}

/// Logs straight to standard error, for a command that soon ends. `trace` adds every packet, decoded.
pub(crate) fn start(trace: bool) {
    install(Prefix::for_stderr(), Destination::Stderr, trace);
}

/// Logs through a thread, for the daemon: a full pipe or a stalled disk must not stop it feeding the watchdog.
pub(crate) fn start_thread(trace: bool) -> io::Result<()> {
    // `MAX_WAITING_LINES` bounds it. A bounded channel would take all of its memory at once.
    let (queue, entries) = unbounded();
    thread::Builder::new()
        .name("log".into())
        .spawn(move || write_entries(&entries))?;
    let queue = QUEUE.get_or_init(|| queue);
    let dropped = AtomicU64::new(0);
    install(
        Prefix::for_stderr(),
        Destination::Thread { queue, dropped },
        trace,
    );
    Ok(())
}

/// For a view that has the terminal, and shows the log itself.
pub(crate) fn divert(lines: Sender<String>) {
    install(Prefix::Level, Destination::View(lines), false);
}

/// Waits a moment for the lines that are still queued. Call it before the process ends.
pub(crate) fn flush() {
    let Some(queue) = QUEUE.get() else { return };
    let (done, flushed) = bounded(1);
    let _ = queue.send(Entry::Flush(done));
    let _ = flushed.recv_timeout(FLUSH_TIMEOUT);
}

fn error_report(text: &str) -> String {
    let lines = text.lines().map(printable);
    if stderr_is_journal() {
        let lines: Vec<_> = lines
            .map(|line| Prefix::Priority.line(Level::Error, &line))
            .collect();
        lines.join("\n")
    } else {
        Prefix::Level.line(Level::Error, &lines.collect::<Vec<_>>().join("\n"))
    }
}

/// Reports why the process is about to end, after the lines that are still queued.
pub(crate) fn fatal(text: &str) {
    match QUEUE.get() {
        Some(queue) => {
            let _ = queue.send(Entry::Line(error_report(text)));
            flush();
        }
        None => write_line(error_report(text)),
    }
}

/// Reports a panic without the `log` thread, which may be the one that panicked. This can block.
pub(crate) fn panic(text: &str) {
    write_line(error_report(text));
}

/// Logs a message of several lines, such as an error that shows its place in a file.
pub(crate) fn lines(level: Level, text: &str) {
    for line in text.lines() {
        log::log!(level, "{line}");
    }
}
