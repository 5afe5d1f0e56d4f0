//! Finds the text packets that cost the fewest bytes in both directions, counting framing and acknowledge.

use std::ops::Range;

use super::shadow::Shadow;
use crate::protocol::command::{Code, Command};
use crate::protocol::model::Spec;
use crate::protocol::packet::FRAMING;
use crate::protocol::screen::{ScreenContents, Size};

/// A command with no data, and its acknowledge.
const ROUND_TRIP_BYTES: usize = 2 * FRAMING;
/// What command 31 costs besides its text.
const PLACED_TEXT_BYTES: usize = ROUND_TRIP_BYTES + 2;

/// The ways in which a module takes text.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TextCommands {
    pub size: Size,
    /// Command 31, which early CFA633s refuse.
    pub anywhere: bool,
    /// Commands 7 and 8.
    pub whole_lines: bool,
}

impl TextCommands {
    pub(crate) fn of(spec: &Spec) -> Self {
        Self {
            size: spec.size,
            anywhere: spec.has(Code::Text),
            whole_lines: spec.has(Code::TopLine),
        }
    }

    /// The runs of columns to write in one row, left to right.
    pub(crate) fn spans(
        self,
        shown: &Shadow,
        wanted: &ScreenContents,
        row: usize,
    ) -> Vec<Range<usize>> {
        let mut spans: Vec<Range<usize>> = Vec::new();
        let differs = |&column: &usize| shown.cells[row][column] != Some(wanted.codes[row][column]);
        for column in (0..self.size.columns).filter(differs) {
            match spans.last_mut() {
                // Any row fits in one packet, so each gap is a choice of its own. A tie saves a round trip.
                Some(last) if column - last.end <= PLACED_TEXT_BYTES => last.end = column + 1,
                _ => spans.push(column..column + 1),
            }
        }
        let line = 0..self.size.columns;
        let pieces: usize = spans.iter().map(|span| self.cost(span)).sum();
        if !spans.is_empty() && self.whole_lines && (!self.anywhere || self.cost(&line) < pieces) {
            spans.clear();
            spans.push(line);
        }
        spans
    }

    pub(crate) fn command(
        self,
        wanted: &ScreenContents,
        row: usize,
        span: Range<usize>,
    ) -> Command {
        let codes = &wanted.codes[row][span.clone()];
        match (codes.try_into(), row) {
            (Ok(line), 0) if self.whole_lines => Command::TopLine(line),
            (Ok(line), 1) if self.whole_lines => Command::BottomLine(line),
            _ => Command::Text {
                column: span.start as u8,
                row: row as u8,
                codes: codes.into(),
            },
        }
    }

    /// Whether to begin with command 6: only if that is cheaper, and nothing flickers.
    pub(crate) fn should_clear(self, shown: &Shadow, wanted: &ScreenContents) -> bool {
        shown.can_clear_without_flicker(wanted, self.size)
            && ROUND_TRIP_BYTES + self.total_cost(&shown.cleared(), wanted)
                < self.total_cost(shown, wanted)
    }

    fn cost(self, span: &Range<usize>) -> usize {
        if self.whole_lines && span.len() == self.size.columns {
            span.len() + ROUND_TRIP_BYTES
        } else {
            span.len() + PLACED_TEXT_BYTES
        }
    }

    fn total_cost(self, shown: &Shadow, wanted: &ScreenContents) -> usize {
        (0..self.size.rows)
            .flat_map(|row| self.spans(shown, wanted, row))
            .map(|span| self.cost(&span))
            .sum()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::protocol::model::{CFA633, CFA635};

    fn wire_cost(command: &Command, spec: &Spec) -> usize {
        command.packet(spec).unwrap().wire().len() + FRAMING
    }

    /// Tries every packet that covers the leftmost wrong cell, and so on for what each leaves.
    fn brute_force(wrong: u32, row: usize, commands: TextCommands, spec: &Spec) -> usize {
        if wrong == 0 {
            return 0;
        }
        let first = wrong.trailing_zeros() as usize;
        let line = commands
            .whole_lines
            .then(|| wire_cost(&Command::TopLine([0; 16]), spec));
        let placed = (first + 1..=spec.size.columns)
            .filter(|_| commands.anywhere)
            .map(|end| {
                let text = Command::Text {
                    column: first as u8,
                    row: row as u8,
                    codes: vec![0; end - first],
                };
                wire_cost(&text, spec) + brute_force(wrong >> end << end, row, commands, spec)
            });
        placed.chain(line).min().unwrap()
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(300))]

        #[test]
        fn no_set_of_packets_is_cheaper(bits in any::<[u32; 3]>(), sparse in 1..=3usize, kind in 0..3) {
            let spec = if kind == 0 { &CFA635 } else { &CFA633 };
            let commands = TextCommands { anywhere: kind != 2, ..TextCommands::of(spec) };
            // Never two neighbours in the densest case, to keep the search short.
            let start = if sparse == 1 { 0x9_5a55 } else { u32::MAX };
            let wrong = bits[..sparse].iter().fold(start, |all, bits| all & bits) % (1 << spec.size.columns);
            let shown = Shadow::default().cleared();
            let mut wanted = ScreenContents::default();
            (0..20).filter(|column| wrong >> column & 1 == 1).for_each(|column| wanted.codes[1][column] = b'x');

            let spans = commands.spans(&shown, &wanted, 1);
            let covered = spans.iter().cloned().flatten().fold(0, |all, column| all | 1 << column);
            prop_assert_eq!(wrong & !covered, 0);
            let cost: usize = spans.into_iter().map(|span| wire_cost(&commands.command(&wanted, 1, span), spec)).sum();
            prop_assert_eq!(cost, brute_force(wrong, 1, commands, spec));
        }
    }

    #[test]
    fn the_screen_is_cleared_only_if_no_text_would_blink() {
        let commands = TextCommands::of(&CFA635);
        let mut shown = Shadow {
            cells: [[Some(b'x'); 20]; 4],
            ..Shadow::default()
        };
        let mut wanted = ScreenContents::default();
        assert!(commands.should_clear(&shown, &wanted));
        wanted.codes[0][0] = b'y';
        assert!(!commands.should_clear(&shown, &wanted));
        shown.cells[0][0] = Some(b' ');
        assert!(commands.should_clear(&shown, &wanted));
        assert!(!commands.should_clear(&shown.cleared(), &ScreenContents::default()));
    }
}
