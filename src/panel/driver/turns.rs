//! Shares the line between the kinds of work, so that none starves however slow the line is.
//!
//! Work goes by urgency. But when a kind has been passed over for too long, it is asked first for one command.
//! That never happens twice in a row, so the most urgent work always has at least half of the line.

use std::time::{Duration, Instant};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Work {
    /// The watchdog and the fans.
    Feeding,
    Keys,
    Marker,
    /// ATX settings and glitch filters.
    HostSettings,
    /// Listing and reading probes, and turning on fan reports.
    Readings,
    Display,
    Checks,
    /// Looking for probes beyond the first empty index.
    Background,
}

const KINDS: usize = 8;

/// On a slow line, safety readings come before the display.
const SLOW_LINE_ORDER: [Work; KINDS] = [
    Work::Feeding,
    Work::Keys,
    Work::Marker,
    Work::Readings,
    Work::HostSettings,
    Work::Display,
    Work::Checks,
    Work::Background,
];

/// On a fast line a whole page takes a fraction of a second, and someone may be waiting for it.
const FAST_LINE_ORDER: [Work; KINDS] = [
    Work::Feeding,
    Work::Keys,
    Work::Marker,
    Work::Display,
    Work::Readings,
    Work::HostSettings,
    Work::Checks,
    Work::Background,
];

impl Work {
    fn longest_wait(self) -> Duration {
        match self {
            Self::Background => Duration::from_secs(3),
            Self::Checks => Duration::from_millis(250),
            _ => Duration::from_millis(50),
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct Turns {
    /// For each kind, since when other work has gone ahead without its being asked.
    passed_over_since: [Option<Instant>; KINDS],
    last_was_out_of_order: bool,
}

/// One question to a kind of work: do you have a command?
#[derive(Clone, Copy, Debug)]
pub(super) struct Turn {
    pub work: Work,
    is_out_of_order: bool,
}

impl Turns {
    /// The order in which to ask for the next command. Report each answer to `record`.
    pub(super) fn order(&self, is_line_slow: bool, now: Instant) -> Vec<Turn> {
        let by_urgency = if is_line_slow {
            SLOW_LINE_ORDER
        } else {
            FAST_LINE_ORDER
        };
        let mut turns = Vec::with_capacity(2 * KINDS);
        for work in by_urgency {
            if !self.last_was_out_of_order && self.due(work).is_some_and(|due| now >= due) {
                turns.push(Turn {
                    work,
                    is_out_of_order: true,
                });
            }
        }
        turns.sort_by_key(|turn| self.due(turn.work));
        turns.extend(by_urgency.map(|work| Turn {
            work,
            is_out_of_order: false,
        }));
        turns
    }

    /// Records the turns that were asked, in order. All but the last had nothing to send, and so did the last
    /// unless `has_command`.
    pub(super) fn record(&mut self, asked: &[Turn], has_command: bool, now: Instant) {
        for since in &mut self.passed_over_since {
            since.get_or_insert(now);
        }
        for turn in asked {
            self.passed_over_since[turn.work as usize] = None;
        }
        self.last_was_out_of_order =
            has_command && asked.last().is_some_and(|turn| turn.is_out_of_order);
    }

    fn due(&self, work: Work) -> Option<Instant> {
        let since = self.passed_over_since[work as usize]?;
        Some(since + work.longest_wait())
    }
}
