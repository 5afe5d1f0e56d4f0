//! Whose turn it is: rotation, turning pages by hand, and scrolling. It knows turns, not what they show.

use std::time::{Duration, Instant};

use crate::protocol::keys::Key;

/// How long a screenful of a tall page stays when the page scrolls by itself and has no duration.
const SCREENFUL: Duration = Duration::from_secs(5);
/// A page waits this long at most for its marquee to finish.
const LONGEST_READING: Duration = Duration::from_secs(30);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Timing {
    /// `None` keeps the page.
    pub rotate: Option<Duration>,
    /// How long a key holds the rotation.
    pub pause: Duration,
}

/// Only the highest rank present rotates; keys reach the rest. Our own pages are `Info`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Rank {
    Background,
    Info,
    Foreground,
    Alert,
    Input,
}

/// What the scheduler needs to know of the turn that is on the screen.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Stay {
    pub duration: Option<Duration>,
    /// How long its marquees take.
    pub reading_time: Duration,
    /// Rows that do not fit.
    pub overhang: usize,
    /// Rows to move at a time where there is no keypad to do it.
    pub auto_scroll: Option<usize>,
}

#[derive(Debug)]
pub(crate) struct Scheduler<Id> {
    turns: Vec<Id>,
    ranks: Vec<Rank>,
    /// The highest of the ranks, and how many have it.
    top: (Rank, usize),
    index: usize,
    /// The current turn was chosen with a key.
    by_hand: bool,
    scroll: usize,
    since: Instant,
    paused_until: Instant,
    hidden_at: Option<Instant>,
    /// Set once the current turn has been drawn.
    stay: Option<Stay>,
}

impl<Id: PartialEq> Scheduler<Id> {
    pub(crate) fn new(now: Instant) -> Self {
        Self {
            turns: Vec::new(),
            ranks: Vec::new(),
            top: (Rank::Background, 0),
            index: 0,
            by_hand: false,
            scroll: 0,
            since: now,
            paused_until: now,
            hidden_at: None,
            stay: None,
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
        self.rank().is_some_and(|rank| rank < self.top.0)
    }

    /// The first turn of the highest rank from `index` on, going round.
    fn leader_from(&self, index: usize) -> usize {
        let count = self.ranks.len();
        (index..index + count)
            .map(|index| index % count)
            .find(|&index| self.ranks[index] == self.top.0)
            .unwrap_or(0)
    }

    /// The current turn, the next in rotation, and the ones that an arrow can reach.
    pub(crate) fn nearby(&self) -> impl Iterator<Item = &Id> {
        let count = self.turns.len();
        [0, 1, count.saturating_sub(1)]
            .into_iter()
            .filter_map(move |step| self.turns.get((self.index + step).checked_rem(count)?))
            .chain(self.turns.get(self.leader_from(self.index + 1)))
    }

    pub(crate) fn scroll(&self) -> usize {
        self.scroll
    }

    pub(crate) fn since(&self) -> Instant {
        self.since
    }

    /// The current turn goes on if it is still among them. If not, the one that followed it takes over.
    /// A higher rank cuts in at once, unless it was there already when a key chose the current turn.
    pub(crate) fn set_turns(&mut self, turns: impl IntoIterator<Item = (Id, Rank)>, now: Instant) {
        let (turns, ranks): (Vec<_>, Vec<_>) = turns.into_iter().unzip();
        let place = |id: &Id| turns.iter().position(|turn| turn == id);
        match self.current().and_then(place) {
            Some(index) => self.index = index,
            None => self.start(
                self.turns
                    .iter()
                    .skip(self.index)
                    .find_map(place)
                    .unwrap_or(0),
                now,
            ),
        }
        let top = ranks.iter().copied().max().unwrap_or(Rank::Background);
        let stays = self.by_hand && top <= self.top.0;
        self.top = (top, ranks.iter().filter(|&&rank| rank == top).count());
        (self.turns, self.ranks) = (turns, ranks);
        if self.is_outranked() && !stays {
            self.start(self.leader_from(self.index), now);
            self.paused_until = now;
        }
    }

    pub(crate) fn drawn(&mut self, stay: Stay) {
        self.scroll = self.scroll.min(stay.overhang);
        self.stay = Some(stay);
    }

    pub(crate) fn key(&mut self, key: Key, timing: Timing, now: Instant) {
        let count = self.turns.len().max(1);
        match key {
            Key::Right => self.start((self.index + 1) % count, now),
            Key::Left => self.start((self.index + count - 1) % count, now),
            Key::Down => {
                self.scroll = (self.scroll + 1).min(self.stay.map_or(0, |stay| stay.overhang))
            }
            Key::Up => self.scroll = self.scroll.saturating_sub(1),
            Key::Exit | Key::Enter => self.start(self.leader_from(0), now),
        }
        self.by_hand = key.is_arrow();
        self.paused_until = if key.is_arrow() {
            now + timing.pause
        } else {
            now
        };
    }

    pub(crate) fn jump(&mut self, id: &Id, timing: Timing, now: Instant) {
        if let Some(index) = self.turns.iter().position(|turn| turn == id) {
            self.start(index, now);
            (self.paused_until, self.by_hand) = (now + timing.pause, true);
        }
    }

    /// Gives the current turn its whole time again.
    pub(crate) fn restart(&mut self, now: Instant) {
        self.since = now;
    }

    /// When it next moves by itself.
    pub(crate) fn deadline(&self, timing: Timing) -> Option<Instant> {
        let stay = self.stay?;
        if self.is_outranked() {
            return Some(self.paused_until.max(self.since + SCREENFUL));
        }
        let rotation = timing.rotate.filter(|_| self.top.1 > 1);
        let scrolling = (stay.overhang > 0 && stay.auto_scroll.is_some())
            .then(|| timing.rotate.unwrap_or(SCREENFUL));
        let usual = rotation
            .or(scrolling)?
            .max(stay.reading_time.min(LONGEST_READING));
        Some((self.since + stay.duration.unwrap_or(usual)).max(self.paused_until))
    }

    /// A turn's time runs only while it is `shown`.
    pub(crate) fn advance(&mut self, timing: Timing, shown: bool, now: Instant) {
        if let Some(hidden_at) = std::mem::replace(&mut self.hidden_at, (!shown).then_some(now)) {
            self.since += now.saturating_duration_since(hidden_at.max(self.since));
        }
        if !shown {
            return;
        }
        let Some(stay) = self.stay.filter(|_| {
            self.deadline(timing)
                .is_some_and(|deadline| deadline <= now)
        }) else {
            return;
        };
        match stay.auto_scroll {
            Some(rows) if self.scroll < stay.overhang => {
                self.scroll = (self.scroll + rows).min(stay.overhang);
                self.since = now;
            }
            _ => self.start(
                self.leader_from(self.index + usize::from(timing.rotate.is_some())),
                now,
            ),
        }
    }

    fn start(&mut self, index: usize, now: Instant) {
        (self.index, self.scroll, self.since, self.stay) = (index, 0, now, None);
        self.by_hand = false;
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
            keys.iter()
                .filter(|key| key.0 == second)
                .for_each(|key| scheduler.key(key.1, timing, now));
            scheduler.advance(timing, true, now);
            let turn = *scheduler.current().unwrap();
            let duration = (turn == 'c').then_some(Duration::from_secs(1));
            scheduler.drawn(Stay {
                duration,
                overhang: if turn == 'b' { 3 } else { 0 },
                auto_scroll,
                ..Stay::default()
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
