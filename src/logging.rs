//! Log lines on standard error: with syslog priorities under systemd, with the time elsewhere.

use std::io::Write;

use log::{Level, LevelFilter, Log, Metadata, Record};

use crate::text::printable;

struct Stderr {
    journal: bool,
}

impl Log for Stderr {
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
        let message = printable(&record.args().to_string());
        let line = if self.journal {
            format!("<{priority}>{message}\n")
        } else {
            format!("{} {word}{message}\n", chrono::Local::now().format("%H:%M:%S%.3f"))
        };
        // With standard error closed there is nobody to tell, and the panel must go on.
        let _ = std::io::stderr().write_all(line.as_bytes());
    }

    fn flush(&self) {}
}

/// `trace` adds every packet, decoded.
pub(crate) fn start(trace: bool) {
    let journal = std::env::var_os("JOURNAL_STREAM").is_some();
    if log::set_boxed_logger(Box::new(Stderr { journal })).is_ok() {
        log::set_max_level(if trace { LevelFilter::Trace } else { LevelFilter::Info });
    }
}
