//! What led up to a failure. With `SIMULATION_TRACE=LINES`, that includes the daemon's log and every packet.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::time::Duration;

/// How many lines are kept with no trace.
const USUAL_LENGTH: usize = 60;

thread_local! {
    /// Log lines that have no time yet. Each run has a thread to itself.
    static LOGGED: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) };
}

struct Tracer;

impl log::Log for Tracer {
    fn enabled(&self, _: &log::Metadata<'_>) -> bool {
        true
    }

    fn log(&self, record: &log::Record<'_>) {
        LOGGED.with_borrow_mut(|lines| lines.push(format!("    {}", record.args())));
    }

    fn flush(&self) {}
}

pub(super) struct History {
    lines: VecDeque<String>,
    length: usize,
}

impl History {
    pub(super) fn new() -> Self {
        let mut length = USUAL_LENGTH;
        if let Ok(text) = std::env::var("SIMULATION_TRACE") {
            length = text.parse().expect("SIMULATION_TRACE is a number of lines");
            if log::set_logger(&Tracer).is_ok() {
                log::set_max_level(log::LevelFilter::Trace);
            }
        }
        Self {
            lines: VecDeque::new(),
            length,
        }
    }

    pub(super) fn record(&mut self, at: Duration, line: &str) {
        self.lines.push_back(format!("{at:>12.3?}  {line}"));
        if self.lines.len() > self.length {
            self.lines.pop_front();
        }
    }

    /// Records what the daemon has logged since the last call.
    pub(super) fn record_log(&mut self, at: Duration) {
        for line in LOGGED.take() {
            self.record(at, &line);
        }
    }

    pub(super) fn text(&self) -> String {
        Vec::from(self.lines.clone()).join("\n")
    }
}
