//! Tracks, for each chunk of the display's memory, whether reading it back can be trusted and when that is due.
//!
//! Reading may be wrong for glyphs only, for some rows only, or for everything. So each chunk has to read back
//! right once before a difference there says anything about the screen. One that keeps reading wrong is given up.

use std::time::Instant;

use super::chunk::{ChunkBytes, MemoryChunk};
use crate::panel::diff::Shadow;
use crate::panel::exchange::Outcome;
use crate::protocol::command::Command;
use crate::protocol::model::Spec;

/// After this many wrong reads of a freshly written chunk, it is the reading that is wrong.
const MAX_MISREADS: u8 = 3;
/// After this many writes that left a chunk as it was, the module counts as not holding the page.
const MAX_IGNORED_WRITES: u8 = 3;
/// Two texts that share a run of this many characters are taken to be the same text.
const SHARED_RUN: usize = 4;

/// What a read that differs from the acknowledged state means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Difference {
    /// The chunk read back right before, and has not been written since.
    Changed,
    /// It still holds what it held before the last write.
    WriteIgnored,
    /// Either the write or the read went wrong.
    Unexplained {
        read: ChunkBytes,
        is_other_text: bool,
    },
}

#[derive(Debug)]
struct Record {
    chunk: MemoryChunk,
    /// `None` if the model cannot read it.
    read_command: Option<Command>,
    /// It has read back right with something other than blanks in it.
    is_proven: bool,
    /// It has read back right since it was last written.
    is_verified: bool,
    last_good_read: Option<ChunkBytes>,
    /// It has to be read at the next check, because it or other text has read wrong.
    needs_recheck: bool,
    misreads: u8,
    /// What the last wrong read gave, if that looked like text from some other screen.
    other_text: Option<ChunkBytes>,
    ignored_writes: u8,
    /// Counts up with each write, so the lowest belongs to the chunk that was written longest ago.
    write_number: u64,
    /// When it was first written with an acknowledge that may have been a repeat of the one before.
    doubted_since: Option<Instant>,
}

impl Record {
    fn is_readable(&self) -> bool {
        self.read_command.is_some() && self.misreads < MAX_MISREADS
    }

    fn is_doubted_since(&self, time: Instant) -> bool {
        self.doubted_since.is_some_and(|since| since <= time)
    }
}

/// Chunks are named by their index in `MemoryChunk::all`.
#[derive(Debug)]
pub(super) struct ReadBack {
    spec: &'static Spec,
    records: Vec<Record>,
    writes: u64,
}

impl ReadBack {
    pub(super) fn new(spec: &'static Spec) -> Self {
        let record = |chunk: MemoryChunk| Record {
            chunk,
            read_command: chunk.read_command(spec),
            is_proven: false,
            is_verified: false,
            last_good_read: None,
            needs_recheck: false,
            misreads: 0,
            other_text: None,
            ignored_writes: 0,
            write_number: 0,
            doubted_since: None,
        };
        Self {
            spec,
            records: MemoryChunk::all(spec).into_iter().map(record).collect(),
            writes: 0,
        }
    }

    pub(super) fn count(&self) -> usize {
        self.records.len()
    }

    pub(super) fn chunk(&self, index: usize) -> MemoryChunk {
        self.records[index].chunk
    }

    pub(super) fn is_proven(&self, index: usize) -> bool {
        self.records[index].is_proven
    }

    /// `None` if the chunk cannot be read.
    pub(super) fn read_command(&self, index: usize) -> Option<&Command> {
        let record = &self.records[index];
        if record.is_readable() {
            record.read_command.as_ref()
        } else {
            None
        }
    }

    /// How many commands have written text or glyphs.
    pub(super) fn writes(&self) -> u64 {
        self.writes
    }

    /// The whole screen is about to be written again.
    pub(super) fn forget_contents(&mut self) {
        for record in &mut self.records {
            record.is_verified = false;
            record.doubted_since = None;
        }
    }

    /// Gives each chunk that was given up one more try, and the others a clean record.
    pub(super) fn retry_unreadable(&mut self) {
        for record in &mut self.records {
            if record.misreads >= MAX_MISREADS {
                record.misreads = MAX_MISREADS - 1;
                record.is_proven = false;
            } else if record.is_proven {
                record.misreads = 0;
            }
        }
    }

    /// Where one piece of text is wrong, others may be.
    pub(super) fn recheck_all_text(&mut self) {
        for record in &mut self.records {
            record.needs_recheck |= record.chunk.is_text() && record.is_readable();
        }
    }

    pub(super) fn handle_write(&mut self, outcome: &Outcome) {
        let write_number = self.writes + 1;
        for record in &mut self.records {
            if !record.chunk.is_written_by(&outcome.command) {
                continue;
            }
            self.writes = write_number;
            record.write_number = write_number;
            record.is_verified = false;
            if outcome.may_be_repeat && record.doubted_since.is_none() {
                record.doubted_since = Some(outcome.ended);
            }
        }
    }

    /// The chunks that have to be read: those not yet proven, those just repaired, and those that have been in
    /// doubt since `doubted_by`. With `all_text`, also any text that has not been read since it was written.
    pub(super) fn due(&self, shown: &Shadow, doubted_by: Instant, all_text: bool) -> Vec<usize> {
        let is_due = |record: &Record| {
            record.needs_recheck
                || record.is_doubted_since(doubted_by)
                || (!record.is_proven && record.chunk.is_distinctive(shown))
                || (all_text && record.chunk.is_text() && !record.is_verified)
        };
        let mut due = Vec::new();
        for (index, record) in self.records.iter().enumerate() {
            if record.is_readable() && record.chunk.is_known(shown) && is_due(record) {
                due.push(index);
            }
        }
        due
    }

    /// The chunks that have been in doubt since `time` and cannot be read. The caller writes them again.
    pub(super) fn take_unreadable_doubts(&mut self, time: Instant) -> Vec<MemoryChunk> {
        let mut chunks = Vec::new();
        for record in &mut self.records {
            if !record.is_readable() && record.is_doubted_since(time) {
                record.doubted_since = None;
                chunks.push(record.chunk);
            }
        }
        chunks
    }

    /// The text that would best show a restart. What was written longest ago is the least likely to have been
    /// written over the boot screen since.
    pub(super) fn oldest_text(&self, shown: &Shadow) -> Option<usize> {
        let can_show_restart = |&index: &usize| {
            let record = &self.records[index];
            record.is_proven
                && record.is_readable()
                && record.chunk.is_text()
                && record.chunk.is_distinctive(shown)
        };
        (0..self.records.len())
            .filter(can_show_restart)
            .min_by_key(|&index| self.records[index].write_number)
    }

    /// Whether each piece of text has been read back since it was written or, where that is impossible, has an
    /// acknowledge that is surely its own.
    pub(super) fn confirms_text(&self) -> bool {
        let is_confirmed = |record: &Record| {
            record.doubted_since.is_none() && (record.is_verified || !record.is_readable())
        };
        self.text_records().all(is_confirmed)
    }

    /// Whether reading shows that the module acknowledges text and does not display it.
    pub(super) fn shows_ignored_text(&self) -> bool {
        let mut text = self.text_records();
        text.any(|record| record.ignored_writes >= MAX_IGNORED_WRITES)
            || self.shows_another_screen()
    }

    /// No text has ever read back right, and what does read back is text of its own, such as a boot screen.
    /// Broken reading gives the same bytes everywhere, bytes that are not text, or our text out of place.
    fn shows_another_screen(&self) -> bool {
        let mut texts = Vec::new();
        for record in self.text_records() {
            if record.is_proven {
                return false;
            }
            if record.misreads >= MAX_MISREADS - 1 {
                texts.push(record.other_text);
            }
        }
        texts.iter().all(Option::is_some) && texts.windows(2).any(|pair| pair[0] != pair[1])
    }

    pub(super) fn handle_refusal(&mut self, index: usize) {
        let record = &mut self.records[index];
        record.misreads = MAX_MISREADS;
        record.other_text = None;
        record.needs_recheck = false;
    }

    /// Compares a read with what was acknowledged. A difference is not held against the chunk until it is passed
    /// to `record_difference`, because the rest of the check may show that the module has restarted.
    pub(super) fn compare(
        &mut self,
        index: usize,
        read: ChunkBytes,
        shown: &Shadow,
    ) -> Option<Difference> {
        let record = &mut self.records[index];
        if !record.chunk.is_known(shown) {
            return None;
        }
        let read = record.chunk.significant_bits(read, self.spec);
        if record.chunk.matches(shown, read) {
            record.is_proven |= record.chunk.is_distinctive(shown);
            record.is_verified = true;
            record.last_good_read = Some(read);
            record.needs_recheck = false;
            record.ignored_writes = 0;
            record.doubted_since = None;
            return None;
        }
        Some(if record.is_proven && record.is_verified {
            Difference::Changed
        } else if record.is_proven && record.last_good_read == Some(read) {
            Difference::WriteIgnored
        } else {
            Difference::Unexplained {
                read,
                is_other_text: is_other_text(read, shown)
                    && !record.chunk.has_same_pattern(shown, read),
            }
        })
    }

    /// The caller writes the chunk again.
    pub(super) fn record_difference(&mut self, index: usize, difference: Difference) {
        let record = &mut self.records[index];
        record.is_verified = false;
        record.doubted_since = None;
        match difference {
            Difference::Changed => {}
            Difference::WriteIgnored => {
                record.ignored_writes = record.ignored_writes.saturating_add(1);
            }
            Difference::Unexplained {
                read,
                is_other_text,
            } => {
                record.misreads = record.misreads.saturating_add(1);
                record.ignored_writes = 0;
                record.other_text = is_other_text.then_some(read);
            }
        }
        record.needs_recheck = record.is_readable();
    }

    fn text_records(&self) -> impl Iterator<Item = &Record> {
        self.records.iter().filter(|record| record.chunk.is_text())
    }
}

/// Whether `read` is printable, and is no part of what the screen should show.
fn is_other_text(read: ChunkBytes, shown: &Shadow) -> bool {
    if !read.iter().all(|byte| (b' '..=b'~').contains(byte)) {
        return false;
    }
    let cells = read.map(Some);
    let is_on_screen = |run: &[Option<u8>]| {
        let mut runs = shown.cells.iter().flat_map(|row| row.windows(SHARED_RUN));
        run != [Some(b' '); SHARED_RUN] && runs.any(|shown_run| shown_run == run)
    };
    !cells.windows(SHARED_RUN).any(is_on_screen)
}
