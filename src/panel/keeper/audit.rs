//! Finding out that a module has restarted, or does not hold what it acknowledged.
//!
//! A boot state can hold anything that was ever set, so the sure sign is a *mark*: random pixels in a glyph slot
//! that the frame does not use, read back at every check along with one piece of text. With no slot free, a check samples the status and the
//! places written first and last. Where memory cannot be read, everything is written again instead. Each check also looks
//! at one more place or setting in turn, which mends what a repeated acknowledge may have hidden.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::display::{Display, SETTINGS};
use super::places::Place;
use crate::panel::effects::{ms, next_random};
use crate::panel::exchange::{Exchange, Failure, Outcome};
use crate::protocol::command::Command;
use crate::protocol::model::{Dialect, Spec};
use crate::protocol::reply::Reply;
use crate::protocol::screen::{GLYPH_SLOTS, Glyph, ScreenContents};

/// Leaves time to restore everything within 5 s, and keeps a still page under 5 bytes a second.
const PERIOD: Duration = ms(3300);
/// A check this near goes out with a frame, and saves a wake-up.
const EARLY: Duration = ms(800);
/// A write this soon after a key is taken to be its result.
const ANSWER_TO_KEY: Duration = ms(500);
/// After so many reads in a row that disagreed, it is the reading that is wrong.
const BLIND: u8 = 3;
/// Checks between two tries at reading a memory that was given up on.
const RETEST: u64 = 100;
/// Checks between two rewrites of such a memory, if a restart would show in some other way.
const REWRITE: u64 = 10;

/// Values that command 30 can confirm. The first two are report masks, which no boot state holds.
pub(crate) type Fields = [Option<u32>; 5];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    Restarted,
    /// Nothing that was acknowledged can be relied on, but there may have been no restart.
    Unsure,
}

#[derive(Clone, Copy, Debug)]
enum Step {
    Status,
    /// A difference here means a restart, if a second read gives the same.
    Witness(Place, Option<[u8; 8]>),
    /// A difference here is just mended.
    Sample(Place),
}

#[derive(Debug)]
pub(crate) struct Audit {
    spec: &'static Spec,
    /// Each with the number of the write that last touched it.
    places: Vec<(Place, u64)>,
    writes: u64,
    writes_at_last_check: u64,
    /// The same, once that check has ended well.
    writes_checked: u64,
    eager_until: Option<Instant>,
    steps: VecDeque<Step>,
    checks: u64,
    began: Instant,
    due: Instant,
    /// Check as soon as there is nothing else to do.
    pub soon: bool,
    /// Unless the mark says otherwise, assume a restart.
    distrust: bool,
    mark: Option<usize>,
    /// The mark's slot is wanted, and a check has been made for that.
    last_reading: bool,
    /// The last epoch in which the module was known not to have restarted.
    sound_in: u64,
    /// That rests on samples, which can miss a restart. A new mark would then hide it for good.
    sampled: bool,
    /// So after a new mark, everything is read back once, whenever there is time.
    sweep: Vec<Step>,
    doubts: u8,
    /// The place that disagreed last. Only reading it right restores faith in the memory.
    accused: Option<Place>,
    /// The values that the status has been seen to confirm. Only losing one of these counts as a restart.
    echoed: Fields,
    /// The values that it has denied without ever confirming them. Each is worth one fresh start.
    denied: Fields,
    turn: usize,
    random: u64,
}

impl Audit {
    pub(crate) fn new(spec: &'static Spec, seed: u64, epoch: u64, now: Instant) -> Self {
        Self {
            spec,
            places: Place::all(spec)
                .into_iter()
                .map(|place| (place, 0))
                .collect(),
            writes: 0,
            writes_at_last_check: 0,
            writes_checked: 0,
            eager_until: None,
            steps: VecDeque::new(),
            checks: 0,
            began: now,
            due: now + PERIOD,
            soon: true,
            distrust: false,
            mark: None,
            last_reading: false,
            sound_in: epoch,
            sampled: false,
            sweep: Vec::new(),
            // Memory has yet to be read right once.
            doubts: 1,
            accused: None,
            echoed: Fields::default(),
            denied: Fields::default(),
            turn: 0,
            random: seed,
        }
    }

    pub(crate) fn forget(&mut self, epoch: u64) {
        self.steps.clear();
        self.sweep.clear();
        self.sampled = false;
        (self.mark, self.sound_in, self.distrust, self.soon) =
            (None, epoch, false, !self.is_blind());
    }

    /// The module was silent for long enough to have restarted.
    pub(crate) fn suspect(&mut self, now: Instant) {
        self.steps.clear();
        (self.distrust, self.due) = (true, now);
    }

    /// What a key brings up is checked at once, as the next key may answer it.
    pub(crate) fn key_pressed(&mut self, now: Instant) {
        self.eager_until = Some(now + ANSWER_TO_KEY);
    }

    /// Whether all that was written went to a module that had not restarted, as far as that can be known.
    pub(crate) fn vouches_for_screen(&self) -> bool {
        self.is_blind() || self.writes_checked == self.writes
    }

    pub(crate) fn check_now(&mut self, now: Instant) {
        self.due = now;
    }

    pub(crate) fn deadline(&self) -> Instant {
        self.due
    }

    pub(crate) fn wrote(&mut self, command: &Command, now: Instant) {
        let write = self.writes + 1;
        for (_, last) in self
            .places
            .iter_mut()
            .filter(|(place, _)| place.is_written_by(command))
        {
            (*last, self.writes) = (write, write);
        }
        self.soon |=
            !self.vouches_for_screen() && self.eager_until.is_some_and(|until| now < until);
    }

    /// What cannot wait behind text.
    pub(crate) fn urgent(
        &mut self,
        screen: Option<&ScreenContents>,
        display: &mut Display,
        exchange: &Exchange,
        now: Instant,
    ) -> Option<Command> {
        if self
            .mark
            .zip(screen)
            .is_some_and(|(slot, screen)| !is_free(slot, screen))
        {
            // The mark is read one last time before a glyph takes its place.
            if self.steps.is_empty() && (self.is_sound(exchange, now) || self.last_reading) {
                (self.mark, self.last_reading) = (None, false);
                self.sampled |= !std::mem::take(&mut self.sweep).is_empty();
            } else if self.steps.is_empty() {
                (self.due, self.last_reading) = (now, true);
            }
        }
        if self.steps.is_empty() && now >= self.due {
            self.begin(display, now);
        }
        self.step()
    }

    /// What to do when the display is as wanted.
    pub(crate) fn idle(
        &mut self,
        screen: &ScreenContents,
        display: &mut Display,
        exchange: &Exchange,
        now: Instant,
    ) -> Option<Command> {
        // Only straight after a check: else the mark would hide a restart that came before it.
        if self.mark.is_none()
            && !self.is_blind()
            && self.is_sound(exchange, now)
            && let Some(slot) = (0..GLYPH_SLOTS).rev().find(|&slot| is_free(slot, screen))
        {
            let rows = Glyph::new(next_random(&mut self.random).to_le_bytes()).rows();
            return Some(Command::Glyph {
                slot: slot as u8,
                rows,
            });
        }
        if self.soon || (self.is_changing() && now + EARLY >= self.due) {
            self.begin(display, now);
        } else {
            self.steps.extend(self.sweep.pop());
        }
        self.step()
    }

    /// `fields` has what was set and, for a status, what it says.
    pub(crate) fn hear(
        &mut self,
        outcome: &Outcome,
        fields: (Fields, Fields),
        display: &mut Display,
        epoch: u64,
    ) -> Option<Verdict> {
        if let Command::Glyph { slot, .. } = outcome.command {
            display.hear(outcome);
            self.last_reading = false;
            let answered = outcome.result != Err(Failure::Silence);
            self.mark = (answered && epoch == self.sound_in).then_some(slot.into());
            if self.mark.is_some() && std::mem::take(&mut self.sampled) {
                let known = self
                    .places
                    .iter()
                    .map(|&(place, _)| place)
                    .filter(|place| place.is_known(&display.shown));
                self.sweep = known
                    .map(|place| Step::Witness(place, None))
                    .chain([Step::Status])
                    .collect();
                display.forget_unreadable();
            }
            return None;
        }
        if outcome.result == Err(Failure::Silence) {
            return None;
        }
        let step = self.steps.pop_front()?;
        let verdict = match (step, &outcome.result) {
            (Step::Status, _) => self.compare(fields.0, fields.1),
            (Step::Witness(place, before), &Ok(Reply::Memory(read))) => {
                self.judge(place, before, read, display)
            }
            (Step::Sample(place), &Ok(Reply::Memory(read))) => {
                if !place.agrees(&display.shown, read) {
                    place.forget(&mut display.shown);
                    display.look_again();
                }
                None
            }
            _ => {
                self.doubts = BLIND;
                Some(Verdict::Unsure)
            }
        };
        if verdict.is_some() || !self.steps.is_empty() {
            return verdict;
        }
        // On a very slow line one check would follow another, and leave no time for text.
        if outcome.sent > self.began + PERIOD / 2 {
            self.due = self.due.max(outcome.sent + PERIOD);
        }
        match self.mark {
            Some(mark) if !matches!(step, Step::Witness(Place::Glyph(slot), _) if slot == mark) => {
                return None;
            }
            Some(_) => {}
            None => self.sampled |= epoch != self.sound_in,
        }
        (self.sound_in, self.writes_checked) = (epoch, self.writes_at_last_check);
        let would_show = self.spec.dialect == Dialect::PolledPackets
            || self.echoed[..2]
                .iter()
                .any(|mask| mask.is_some_and(|mask| mask != 0));
        let rewrite = self.is_blind() && (!would_show || self.checks.is_multiple_of(REWRITE));
        (rewrite || (std::mem::take(&mut self.distrust) && self.mark.is_none()))
            .then_some(Verdict::Unsure)
    }

    fn is_blind(&self) -> bool {
        self.doubts >= BLIND
    }

    fn is_changing(&self) -> bool {
        self.writes > self.writes_at_last_check
    }

    fn is_sound(&self, exchange: &Exchange, now: Instant) -> bool {
        exchange.epoch() == self.sound_in && exchange.is_fresh(now)
    }

    fn step(&self) -> Option<Command> {
        self.steps.front().map(|step| match step {
            Step::Status => Command::ReadStatus,
            Step::Witness(place, _) | Step::Sample(place) => place.read(self.spec),
        })
    }

    fn begin(&mut self, display: &mut Display, now: Instant) {
        (self.checks, self.began) = (self.checks + 1, now);
        if self.is_blind() && self.checks.is_multiple_of(RETEST) {
            self.doubts = BLIND - 1;
        }
        let witness = |place| Step::Witness(place, None);
        if self.is_blind() {
            self.steps.push_back(Step::Status);
        } else if let Some(slot) = self.mark {
            // A restart that spares the glyph memory still brings the boot screen. The place written longest
            // ago is the least likely to have been mended by a frame.
            let text = self.places.iter().filter(|(place, _)| {
                matches!(place, Place::Text { .. }) && place.is_telling(&display.shown)
            });
            self.steps.extend(
                text.min_by_key(|(_, write)| write)
                    .map(|&(place, _)| witness(place)),
            );
            // Fewer turns on a busy page, where wake-ups count for more than bytes.
            if self
                .checks
                .is_multiple_of(if self.is_changing() { 8 } else { 2 })
            {
                let sample = self
                    .take_turn(display)
                    .filter(|&place| place != Place::Glyph(slot));
                self.steps.extend(sample.map(Step::Sample));
            }
            // Last, so that it vouches for the whole check.
            self.steps.push_back(witness(Place::Glyph(slot)));
        } else {
            let shown = &display.shown;
            let newest = |up_to: u64| {
                let telling = self
                    .places
                    .iter()
                    .filter(|(place, write)| *write <= up_to && place.is_telling(shown));
                telling
                    .max_by_key(|(_, write)| write)
                    .map(|&(place, _)| place)
            };
            // What was written since the last check may have been written after the restart.
            let (settled, latest) = (newest(self.writes_at_last_check), newest(self.writes));
            // Of all places, the one written longest ago is the least likely to have been mended by a frame.
            let telling = self
                .places
                .iter()
                .filter(|(place, _)| self.is_changing() && place.is_telling(shown));
            let oldest = telling
                .min_by_key(|(_, write)| write)
                .map(|&(place, _)| place);
            let accused = self.accused.filter(|place| place.is_known(shown));
            let places = [
                accused,
                oldest,
                settled,
                latest.filter(|_| latest != settled),
                self.take_turn(display),
            ];
            self.steps.extend(
                places
                    .into_iter()
                    .flatten()
                    .map(witness)
                    .chain([Step::Status]),
            );
        }
        (self.due, self.soon, self.writes_at_last_check) = (now + PERIOD, false, self.writes);
    }

    /// The next place to read in turn. A setting cannot be read, so on its turn it is sent again instead.
    fn take_turn(&mut self, display: &mut Display) -> Option<Place> {
        for _ in 0..self.places.len() + SETTINGS {
            let turn = self.turn;
            self.turn = (turn + 1) % (self.places.len() + SETTINGS);
            match self.places.get(turn) {
                Some(&(place, _)) if place.is_known(&display.shown) => return Some(place),
                None if display.settings[turn - self.places.len()].take().is_some() => {
                    display.look_again();
                    return None;
                }
                _ => {}
            }
        }
        None
    }

    fn judge(
        &mut self,
        place: Place,
        before: Option<[u8; 8]>,
        read: [u8; 8],
        display: &Display,
    ) -> Option<Verdict> {
        if place.agrees(&display.shown, read) {
            if self.mark.is_some()
                || self
                    .accused
                    .is_none_or(|it| it == place || !it.is_known(&display.shown))
            {
                (self.doubts, self.accused) = (0, None);
            }
            return None;
        }
        let Some(before) = before else {
            self.steps.push_front(Step::Witness(place, Some(read)));
            return None;
        };
        let certain = before == read && self.doubts == 0;
        (self.doubts, self.accused) = (self.doubts + 1, Some(place));
        Some(if certain {
            Verdict::Restarted
        } else {
            Verdict::Unsure
        })
    }

    fn compare(&mut self, set: Fields, said: Fields) -> Option<Verdict> {
        let mut verdict = None;
        for field in (0..set.len()).filter(|&field| set[field].is_some() && said[field].is_some()) {
            if said[field] == set[field] {
                (self.echoed[field], self.denied[field]) = (set[field], None);
                continue;
            }
            let denied = std::mem::replace(&mut self.denied[field], set[field]);
            if self.echoed[field].take() == set[field] {
                verdict = Some(Verdict::Restarted);
            } else if denied != set[field] {
                verdict = verdict.or(Some(Verdict::Unsure));
            }
        }
        verdict
    }
}

fn is_free(slot: usize, screen: &ScreenContents) -> bool {
    screen.glyphs[slot].is_none() && !screen.codes.as_flattened().contains(&(slot as u8))
}
