//! The rotation: which page is on the screen, turning pages by hand, and scrolling.
//!
//! A turn is one entry in the rotation: a page, or a client's screen. The scheduler knows only its
//! id and rank.

use std::time::{Duration, Instant};

use crate::protocol::keys::Key;

/// How long a screenful stays when neither the page nor `rotate` gives a time.
const DEFAULT_STAY: Duration = Duration::from_secs(5);
/// A page waits this long at most for its marquee to finish.
const MAX_READING_TIME: Duration = Duration::from_secs(30);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Timing {
    /// How long a page stays. With `None`, pages do not rotate.
    pub rotate: Option<Duration>,
    /// How long an arrow key pauses the rotation.
    pub pause: Duration,
}

/// LCDproc's priorities. Only the highest rank present rotates; keys reach the rest. Our own pages
/// are `Info`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Rank {
    Background,
    Info,
    Foreground,
    Alert,
    Input,
}

/// What drawing the current turn found out about it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Drawn {
    /// Its own time on the screen, in place of `rotate`.
    pub duration: Option<Duration>,
    /// How long its marquees take.
    pub reading_time: Duration,
    /// How many of its rows do not fit on the screen.
    pub max_scroll: usize,
    /// How many rows it moves at a time, if it scrolls by itself.
    pub auto_scroll: Option<usize>,
}

#[derive(Debug)]
pub(crate) struct Scheduler<Id> {
    turns: Vec<Id>,
    /// The rank of each of `turns`.
    ranks: Vec<Rank>,
    top_rank: Rank,
    turns_at_top_rank: usize,
    /// The current turn.
    index: usize,
    chosen_by_key: bool,
    /// The first row on the screen.
    scroll: usize,
    /// When the current turn began, not counting any time for which it was hidden.
    since: Instant,
    paused_until: Instant,
    /// Set while the menu or an alert covers the pages.
    hidden_at: Option<Instant>,
    /// `None` until the current turn has been drawn.
    drawn: Option<Drawn>,
}

impl<Id: PartialEq> Scheduler<Id> {
    pub(crate) fn new(now: Instant) -> Self {
        Self {
            turns: Vec::new(),
            ranks: Vec::new(),
            top_rank: Rank::Background,
            turns_at_top_rank: 0,
            index: 0,
            chosen_by_key: false,
            scroll: 0,
            since: now,
            paused_until: now,
            hidden_at: None,
            drawn: None,
        }
    }

    pub(crate) fn turns(&self) -> &[Id] {
        &self.turns
    }

    pub(crate) fn current(&self) -> Option<&Id> {
        self.turns.get(self.index)
    }

    pub(crate) fn rank(&self) -> Option<Rank> {
        self.ranks.get(self.index).copied()
    }

    fn is_outranked(&self) -> bool {
        self.rank().is_some_and(|rank| rank < self.top_rank)
    }

    /// The first turn of the highest rank at or after `index`, wrapping round at the end.
    fn next_at_top_rank(&self, index: usize) -> usize {
        let count = self.ranks.len();
        (index..index + count)
            .map(|index| index % count)
            .find(|&index| self.ranks[index] == self.top_rank)
            .unwrap_or(0)
    }

    fn index_after(&self) -> usize {
        (self.index + 1) % self.turns.len().max(1)
    }

    fn index_before(&self) -> usize {
        let last = self.turns.len().saturating_sub(1);
        self.index.checked_sub(1).unwrap_or(last)
    }

    /// The current turn, those that one key can reach, and the next in rotation.
    pub(crate) fn nearby(&self) -> impl Iterator<Item = &Id> {
        let next_in_rotation = self.next_at_top_rank(self.index + 1);
        [
            self.index,
            self.index_after(),
            self.index_before(),
            next_in_rotation,
        ]
        .into_iter()
        .filter_map(|index| self.turns.get(index))
    }

    pub(crate) fn scroll(&self) -> usize {
        self.scroll
    }

    /// Whether Up or Down would move the current turn's rows.
    pub(crate) fn can_scroll(&self, key: Key) -> bool {
        match key {
            Key::Up => self.scroll > 0,
            Key::Down => self
                .drawn
                .is_some_and(|drawn| self.scroll < drawn.max_scroll),
            _ => false,
        }
    }

    pub(crate) fn since(&self) -> Instant {
        self.since
    }

    /// Replaces the rotation. The current turn goes on if it is still there, and otherwise the one
    /// that followed it takes over. A higher rank takes over at once, unless it was there already
    /// when a key chose the current turn.
    pub(crate) fn set_turns(&mut self, turns: impl IntoIterator<Item = (Id, Rank)>, now: Instant) {
        let (turns, ranks): (Vec<_>, Vec<_>) = turns.into_iter().unzip();
        let new_index = |id: &Id| turns.iter().position(|turn| turn == id);
        match self.current().and_then(new_index) {
            Some(index) => self.index = index,
            None => {
                let follower = self.turns.iter().skip(self.index).find_map(new_index);
                self.start(follower.unwrap_or(0), now);
            }
        }
        let top_rank = ranks.iter().copied().max().unwrap_or(Rank::Background);
        let keeps_choice = self.chosen_by_key && top_rank <= self.top_rank;
        self.top_rank = top_rank;
        self.turns_at_top_rank = ranks.iter().filter(|&&rank| rank == top_rank).count();
        self.turns = turns;
        self.ranks = ranks;
        if self.is_outranked() && !keeps_choice {
            self.start(self.next_at_top_rank(self.index), now);
            self.paused_until = now;
        }
    }

    /// Call each time that the current turn has been drawn.
    pub(crate) fn set_drawn(&mut self, drawn: Drawn) {
        self.scroll = self.scroll.min(drawn.max_scroll);
        self.drawn = Some(drawn);
    }

    pub(crate) fn key(&mut self, key: Key, timing: Timing, now: Instant) {
        match key {
            Key::Right => self.start(self.index_after(), now),
            Key::Left => self.start(self.index_before(), now),
            Key::Down if self.can_scroll(key) => self.scroll += 1,
            Key::Up if self.can_scroll(key) => self.scroll -= 1,
            Key::Up | Key::Down => {}
            Key::Exit | Key::Enter => self.start(self.next_at_top_rank(0), now),
        }
        self.chosen_by_key = key.is_arrow();
        self.paused_until = if key.is_arrow() {
            now + timing.pause
        } else {
            now
        };
    }

    /// Shows that turn, as if an arrow key had led to it.
    pub(crate) fn jump(&mut self, id: &Id, timing: Timing, now: Instant) {
        if let Some(index) = self.turns.iter().position(|turn| turn == id) {
            self.start(index, now);
            self.paused_until = now + timing.pause;
            self.chosen_by_key = true;
        }
    }

    /// Gives the current turn its whole time again.
    pub(crate) fn restart(&mut self, now: Instant) {
        self.since = now;
    }

    /// When the page next turns or scrolls by itself.
    pub(crate) fn deadline(&self, timing: Timing) -> Option<Instant> {
        let drawn = self.drawn?;
        if self.is_outranked() {
            return Some(self.paused_until.max(self.since + DEFAULT_STAY));
        }
        let rotates = timing.rotate.is_some() && self.turns_at_top_rank > 1;
        let scrolls = drawn.max_scroll > 0 && drawn.auto_scroll.is_some();
        if !rotates && !scrolls {
            return None;
        }
        let reading_time = drawn.reading_time.min(MAX_READING_TIME);
        let usual_stay = timing.rotate.unwrap_or(DEFAULT_STAY).max(reading_time);
        let stay = drawn.duration.unwrap_or(usual_stay);
        Some(self.paused_until.max(self.since + stay))
    }

    /// Turns or scrolls the page if that is due. A turn's time runs only while it is `shown`.
    pub(crate) fn advance(&mut self, timing: Timing, shown: bool, now: Instant) {
        if let Some(hidden_at) = self.hidden_at.take() {
            self.since += now.saturating_duration_since(hidden_at.max(self.since));
        }
        if !shown {
            self.hidden_at = Some(now);
            return;
        }
        let Some(drawn) = self.drawn else { return };
        if self.deadline(timing).is_none_or(|deadline| now < deadline) {
            return;
        }
        match drawn.auto_scroll {
            Some(rows) if self.scroll < drawn.max_scroll => {
                self.scroll = (self.scroll + rows).min(drawn.max_scroll);
                self.since = now;
            }
            _ if timing.rotate.is_some() => self.start(self.next_at_top_rank(self.index + 1), now),
            _ => self.start(self.next_at_top_rank(self.index), now),
        }
    }

    fn start(&mut self, index: usize, now: Instant) {
        self.index = index;
        self.scroll = 0;
        self.since = now;
        self.drawn = None;
        self.chosen_by_key = false;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TIMING: Timing = Timing {
        rotate: Some(Duration::from_secs(2)),
        pause: Duration::from_secs(5),
    };

    fn info(turns: &str) -> impl Iterator<Item = (char, Rank)> {
        turns.chars().map(|turn| (turn, Rank::Info))
    }

    /// The turn and scroll at each second. `b` is tall, and `c` stays one second.
    fn watch(
        timing: Timing,
        auto_scroll: Option<usize>,
        keys: &[(u64, Key)],
        seconds: u64,
    ) -> String {
        let start = Instant::now();
        let mut scheduler = Scheduler::new(start);
        scheduler.set_turns(info("abc"), start);
        let seen = (0..seconds).map(|second| {
            let now = start + Duration::from_secs(second);
            for &(_, key) in keys.iter().filter(|(at, _)| *at == second) {
                scheduler.key(key, timing, now);
            }
            scheduler.advance(timing, true, now);
            let turn = *scheduler.current().unwrap();
            let duration = (turn == 'c').then_some(Duration::from_secs(1));
            scheduler.set_drawn(Drawn {
                duration,
                max_scroll: if turn == 'b' { 3 } else { 0 },
                auto_scroll,
                ..Drawn::default()
            });
            format!("{turn}{}", scheduler.scroll())
        });
        seen.collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn each_page_stays_for_its_own_duration() {
        assert_eq!(watch(TIMING, None, &[], 7), "a0 a0 b0 b0 c0 a0 a0");
        assert_eq!(
            watch(
                Timing {
                    rotate: None,
                    ..TIMING
                },
                None,
                &[],
                4
            ),
            "a0 a0 a0 a0"
        );
    }

    #[test]
    fn a_key_turns_or_scrolls_and_pauses_the_rotation() {
        assert_eq!(
            watch(TIMING, None, &[(1, Key::Left)], 7),
            "a0 c0 c0 c0 c0 c0 a0"
        );
        let keys = [
            (0, Key::Right),
            (1, Key::Down),
            (2, Key::Down),
            (3, Key::Down),
            (4, Key::Down),
            (5, Key::Up),
        ];
        assert_eq!(watch(TIMING, None, &keys, 7), "b0 b1 b2 b3 b3 b2 b2");
    }

    #[test]
    fn with_no_keypad_a_tall_page_scrolls_before_it_turns() {
        assert_eq!(watch(TIMING, Some(2), &[], 9), "a0 a0 b0 b0 b2 b2 b3 b3 c0");
    }

    #[test]
    fn the_page_stays_put_when_others_come_and_go() {
        let now = Instant::now();
        let mut scheduler = Scheduler::new(now);
        scheduler.set_turns(info("abc"), now);
        scheduler.jump(&'b', TIMING, now);
        scheduler.set_turns(info("xyabc"), now);
        assert_eq!(scheduler.current(), Some(&'b'));
        scheduler.set_turns(info("ac"), now);
        assert_eq!(scheduler.current(), Some(&'c'));
    }
}
