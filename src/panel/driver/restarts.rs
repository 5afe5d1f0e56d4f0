//! Finds out that a module has restarted, or does not hold what it acknowledged.
//!
//! Every few seconds, a *check* reads back some of the screen and then the status. The evidence, best first:
//!
//! 1. The restart marker in the status (`marker`).
//! 2. On I²C, which has no marker: keys are polled continuously, so a gap in the replies may mean a restart.
//! 3. Text or a setting that read back right before, and no longer does.
//!
//! With neither of the first two, a restart can be missed, so the whole state is also sent again from time to time.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::display::Display;
use super::marker::{RestartMarker, status_command, status_in};
use super::read_back::{Difference, ReadBack};
use super::status::{StatusValues, StatusWatch};
use crate::panel::exchange::{Exchange, Outcome};
use crate::panel::health::RecurringEvent;
use crate::protocol::command::Command;
use crate::protocol::model::{Dialect, Spec};
use crate::protocol::reply::Reply;

/// Leaves time to restore everything within 5 s, and keeps a still page under 5 bytes a second.
pub(super) const CHECK_PERIOD: Duration = Duration::from_millis(3300);
/// A check that is due this soon goes out with a frame, which saves a wake-up.
const EARLY_CHECK: Duration = Duration::from_millis(800);
/// The least time between checks that time-outs bring forward, or that take long on a slow line.
const SHORTEST_PAUSE: Duration = Duration::from_secs(1);
/// The pause between checks while the screen is being proven. It is too short to hide a restart.
const PROOF_PAUSE: Duration = Duration::from_millis(120);
/// How long a write may rest on an acknowledge that could have been a repeat. Most are overwritten by then.
const DOUBT_TIME: Duration = Duration::from_secs(8);
/// Checks between two tries at reading the chunks that were given up.
const CHECKS_PER_RETRY: u64 = 100;
/// The same, while those chunks are the reason for reporting a problem.
const CHECKS_PER_RETRY_WITH_PROBLEM: u64 = 5;
/// On a slow line, a check reads no more chunks than this.
const SLOW_LINE_CHUNKS: usize = 3;
/// A screen that is wiped or overwritten this often in two minutes does not hold the page.
const MAX_PAGE_LOSSES: usize = 4;

/// How a check ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Finding {
    Restarted,
    /// Nothing that was acknowledged can be relied on, but there may have been no restart.
    Unsure,
    /// The text is as acknowledged, and still was at this time. Only while the screen is being proven.
    ScreenConfirmed {
        until: Instant,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Step {
    /// `is_second_read` guards against a stray reply, as early firmware does not say which address it read.
    Chunk {
        index: usize,
        is_second_read: bool,
    },
    PollKeys,
    Status,
}

#[derive(Clone, Copy, Debug)]
struct WrongChunk {
    index: usize,
    difference: Difference,
}

#[derive(Debug)]
struct Check {
    steps: VecDeque<Step>,
    wrong_chunks: Vec<WrongChunk>,
    keys_polled_at: Option<Instant>,
    /// The module may have restarted before this check began.
    follows_gap: bool,
}

#[derive(Debug)]
pub(super) struct RestartDetector {
    spec: &'static Spec,
    pub marker: RestartMarker,
    read_back: ReadBack,
    status: StatusWatch,
    check: Option<Check>,
    checks: u64,
    last_check: Instant,
    due: Instant,
    /// Check as soon as the display is up to date, to learn what can be read back.
    is_first_check: bool,
    writes_at_last_check: u64,
    saw_gap: bool,
    /// Counts through the chunks and then the settings. Each in turn is read back or sent again.
    rotation: usize,
    page_losses: RecurringEvent,
}

impl RestartDetector {
    pub(super) fn new(spec: &'static Spec, seed: u64, now: Instant) -> Self {
        Self {
            spec,
            marker: RestartMarker::new(spec, seed),
            read_back: ReadBack::new(spec),
            status: StatusWatch::default(),
            check: None,
            checks: 0,
            last_check: now,
            due: now + CHECK_PERIOD,
            is_first_check: true,
            writes_at_last_check: 0,
            saw_gap: false,
            rotation: 0,
            page_losses: RecurringEvent::new(MAX_PAGE_LOSSES),
        }
    }

    /// The display is about to be sent again.
    pub(super) fn forget_contents(&mut self) {
        self.read_back.forget_contents();
        self.status = StatusWatch::default();
        self.check = None;
        self.is_first_check = true;
        self.saw_gap = false;
    }

    /// Whether a restart is sure to be noticed.
    pub(super) fn is_reliable(&self) -> bool {
        self.marker.is_working() || self.spec.dialect == Dialect::PolledPackets
    }

    /// Whether a restart is likely to be noticed, even without a marker.
    pub(super) fn has_evidence(&self, display: &Display) -> bool {
        self.status.confirms_reports() || self.read_back.oldest_text(display.shown()).is_some()
    }

    /// Whether the status has shown something as it was set, so that its other fields can be believed.
    pub(super) fn is_status_proven(&self) -> bool {
        match self.spec.dialect {
            Dialect::PolledPackets => self.status.confirms_a_light(),
            _ => self.marker.is_working(),
        }
    }

    /// Whether the module has been silent since the last check began, so that it may have restarted.
    pub(super) fn has_unchecked_gap(&self) -> bool {
        self.saw_gap && !self.marker.is_working()
    }

    pub(super) fn holds_page(&self, now: Instant) -> bool {
        !self.page_losses.is_frequent(now) && !self.read_back.shows_ignored_text()
    }

    pub(super) fn deadline(&self, is_proving: bool) -> Instant {
        if is_proving {
            self.due.min(self.last_check + PROOF_PAUSE)
        } else {
            self.due
        }
    }

    pub(super) fn check_now(&mut self, now: Instant) {
        self.due = now;
    }

    /// A command went unanswered, perhaps because the module was restarting.
    pub(super) fn handle_timeout(&mut self) {
        self.due = self.due.min(self.last_check + SHORTEST_PAUSE);
    }

    /// The module was silent for long enough to have restarted.
    pub(super) fn handle_gap(&mut self, now: Instant) {
        self.saw_gap = true;
        self.due = now;
    }

    pub(super) fn handle_write(&mut self, outcome: &Outcome) {
        self.read_back.handle_write(outcome);
    }

    pub(super) fn next(
        &mut self,
        display: &mut Display,
        exchange: &mut Exchange,
        is_proving: bool,
        now: Instant,
    ) -> Option<Command> {
        if self.check.is_none() && self.is_check_due(display, is_proving, now) {
            self.begin_check(display, exchange, is_proving, now);
        }
        let check = self.check.as_mut()?;
        loop {
            match *check.steps.front()? {
                Step::Chunk { index, .. } => match self.read_back.read_command(index) {
                    Some(command) => return Some(command.clone()),
                    None => check.steps.pop_front(),
                },
                Step::PollKeys => return Some(Command::PollKeys),
                Step::Status => return Some(status_command(self.spec)),
            };
        }
    }

    /// `set` has the settings that the module has acknowledged.
    pub(super) fn handle_outcome(
        &mut self,
        outcome: &Outcome,
        set: StatusValues,
        display: &mut Display,
    ) -> Option<Finding> {
        if !outcome.is_answered() {
            return None;
        }
        let check = self.check.as_mut()?;
        match check.steps.pop_front()? {
            Step::Chunk {
                index,
                is_second_read,
            } => {
                let Some(read) = outcome.result.as_ref().ok().and_then(Reply::memory) else {
                    self.read_back.handle_refusal(index);
                    return None;
                };
                let difference = self.read_back.compare(index, read, display.shown())?;
                if difference == Difference::Changed && !is_second_read {
                    check.steps.push_front(Step::Chunk {
                        index,
                        is_second_read: true,
                    });
                } else {
                    check.wrong_chunks.push(WrongChunk { index, difference });
                }
                None
            }
            Step::PollKeys => {
                check.keys_polled_at = Some(outcome.sent);
                None
            }
            Step::Status => {
                let check = self.check.take()?;
                self.end_check(&check, outcome, set, display)
            }
        }
    }

    fn is_check_due(&self, display: &Display, is_proving: bool, now: Instant) -> bool {
        if !self.marker.is_settled() {
            return false;
        }
        let is_worth_doing_early = self.is_first_check
            || (self.is_page_changing() && (is_proving || now + EARLY_CHECK >= self.due));
        now >= self.deadline(is_proving) || (display.is_up_to_date() && is_worth_doing_early)
    }

    fn is_page_changing(&self) -> bool {
        self.read_back.writes() > self.writes_at_last_check
    }

    fn begin_check(
        &mut self,
        display: &mut Display,
        exchange: &mut Exchange,
        is_proving: bool,
        now: Instant,
    ) {
        self.checks += 1;
        let checks_per_retry = if self.read_back.shows_ignored_text() {
            CHECKS_PER_RETRY_WITH_PROBLEM
        } else {
            CHECKS_PER_RETRY
        };
        if self.checks.is_multiple_of(checks_per_retry) && !is_proving {
            self.read_back.retry_unreadable();
        }
        let doubted_by = if is_proving {
            Some(now)
        } else {
            now.checked_sub(DOUBT_TIME)
        };
        let doubted_by = doubted_by.unwrap_or(now);
        self.resend_unreadable_doubts(doubted_by, display, exchange, now);

        let mut chunks = self.read_back.due(display.shown(), doubted_by, is_proving);
        if !is_proving {
            if exchange.is_slow(now) {
                chunks.truncate(SLOW_LINE_CHUNKS);
            }
            self.add_samples(&mut chunks, display);
        }
        let read = |index| Step::Chunk {
            index,
            is_second_read: false,
        };
        let mut steps: VecDeque<_> = chunks.into_iter().map(read).collect();
        if is_proving {
            steps.push_back(Step::PollKeys);
        }
        // Last, so that it also shows a restart in the middle of the check.
        steps.push_back(Step::Status);
        self.check = Some(Check {
            steps,
            wrong_chunks: Vec::new(),
            keys_polled_at: None,
            follows_gap: std::mem::take(&mut self.saw_gap),
        });
        self.last_check = now;
        self.due = now + CHECK_PERIOD;
        self.is_first_check = false;
        self.writes_at_last_check = self.read_back.writes();
    }

    /// What cannot be read back is sent again, with fences, so that its acknowledge is surely its own.
    fn resend_unreadable_doubts(
        &mut self,
        doubted_by: Instant,
        display: &mut Display,
        exchange: &mut Exchange,
        now: Instant,
    ) {
        let chunks = self.read_back.take_unreadable_doubts(doubted_by);
        if display.settings().may_have_overwritten_text(doubted_by) {
            self.read_back.recheck_all_text();
        }
        let has_settings = display.forget_doubtful_settings(doubted_by);
        if has_settings || !chunks.is_empty() {
            exchange.fence_every_write(now);
        }
        for chunk in chunks {
            display.forget_chunk(chunk);
        }
    }

    /// Adds reads that nothing calls for, to find damage that has no known cause.
    fn add_samples(&mut self, chunks: &mut Vec<usize>, display: &mut Display) {
        let mut samples = Vec::new();
        let reads_text = chunks
            .iter()
            .any(|&index| self.read_back.chunk(index).is_text());
        if !reads_text || !self.marker.is_working() {
            samples.extend(self.read_back.oldest_text(display.shown()));
        }
        // On a changing page, wake-ups cost more than bytes do.
        let checks_per_turn = if !self.is_reliable() {
            1
        } else if self.is_page_changing() {
            8
        } else {
            2
        };
        if self.checks.is_multiple_of(checks_per_turn) {
            samples.extend(self.rotate(display));
        }
        for sample in samples {
            if !chunks.contains(&sample) {
                chunks.push(sample);
            }
        }
    }

    /// The next chunk to read in turn. When the turn falls on something that cannot be read, that is sent again.
    fn rotate(&mut self, display: &mut Display) -> Option<usize> {
        let chunks = self.read_back.count();
        let turns = chunks + display.settings().count();
        for _ in 0..turns {
            let index = self.rotation;
            self.rotation = (index + 1) % turns;
            if index >= chunks {
                if display.forget_setting(index - chunks) {
                    return None;
                }
            } else if self.read_back.chunk(index).is_known(display.shown()) {
                if self.read_back.read_command(index).is_some() {
                    return Some(index);
                }
                display.forget_chunk(self.read_back.chunk(index));
                return None;
            }
        }
        None
    }

    fn end_check(
        &mut self,
        check: &Check,
        outcome: &Outcome,
        set: StatusValues,
        display: &mut Display,
    ) -> Option<Finding> {
        let now = outcome.ended;
        if now > self.last_check + SHORTEST_PAUSE && !self.saw_gap {
            self.due = self.due.max(now + SHORTEST_PAUSE);
        }
        let status = status_in(outcome);
        let lost_a_setting = self.status.compare(set, &status);
        if lost_a_setting || self.marker.is_gone_from(&status) {
            return Some(Finding::Restarted);
        }
        let has_marker = self.marker.is_working() && status.key_releases.is_some();
        let mut has_changed = false;
        let mut has_proven_difference = false;
        for &WrongChunk { index, difference } in &check.wrong_chunks {
            has_changed |= difference == Difference::Changed;
            has_proven_difference |= self.read_back.is_proven(index);
            self.read_back.record_difference(index, difference);
            display.forget_chunk(self.read_back.chunk(index));
        }
        if has_proven_difference {
            self.read_back.recheck_all_text();
        }
        if has_changed && !has_marker {
            return Some(Finding::Restarted);
        }
        if has_changed {
            self.page_losses.record(now);
        }
        let may_have_restarted = !has_marker && (check.follows_gap || has_proven_difference);
        if has_changed || may_have_restarted {
            return Some(Finding::Unsure);
        }
        let is_confirmed = check.wrong_chunks.is_empty()
            && !self.is_page_changing()
            && has_marker == self.marker.is_working()
            && (has_marker || !self.saw_gap)
            && self.read_back.confirms_text()
            && self.holds_page(now);
        let until = check.keys_polled_at?;
        is_confirmed.then_some(Finding::ScreenConfirmed { until })
    }
}
