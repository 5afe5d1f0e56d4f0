//! The fewest bytes that put a frame on a CFA634, writing in reading order: cursor moves against rewriting.
//!
//! Cells are numbered in reading order. Wrap is taken to be on and scroll off, so the last leads to the first.

use std::iter::repeat_n;

use super::Shadow;
use crate::protocol::control::Control;
use crate::protocol::screen::{ScreenContents, Size};

const MOVE_TO: usize = 3;

/// The controls that make `shown` into `wanted`. `cursor` is the cell it is on, if known, before and after.
pub(crate) fn diff(
    shown: &Shadow,
    wanted: &ScreenContents,
    size: Size,
    cursor: &mut Option<usize>,
) -> Vec<Control> {
    let mut best = cheapest(shown, wanted, size, *cursor);
    if best.cost > 1 && shown.may_clear(wanted, size) {
        let mut cleared = cheapest(&shown.cleared(), wanted, size, Some(0));
        if cleared.cost + 1 < best.cost {
            cleared.controls.insert(0, Control::Clear);
            best = cleared;
        }
    }
    *cursor = best.cursor;
    best.controls
}

/// The cheapest way to put the cursor on a cell.
pub(crate) fn travel(from: Option<usize>, to: usize, size: Size) -> impl Iterator<Item = Control> {
    let (_, first, line_feeds) = way(from, to, size);
    first
        .into_iter()
        .chain(repeat_n(Control::LineFeed, line_feeds))
}

/// Its cost, its first control, and the line feeds after that.
fn way(from: Option<usize>, to: usize, size: Size) -> (usize, Option<Control>, usize) {
    let (column, row) = (to % size.columns, to / size.columns);
    let down = from.map(|from| (row + size.rows - from / size.columns) % size.rows);
    let mut best = (
        MOVE_TO,
        Some(Control::MoveTo {
            column: column as u8,
            row: row as u8,
        }),
        0,
    );
    let ways = [
        (column == 0).then_some((1 + row, Some(Control::Home), row)),
        down.filter(|_| column == 0)
            .map(|down| (1 + down, Some(Control::CarriageReturn), down)),
        down.filter(|_| from.is_some_and(|from| from % size.columns == column))
            .map(|down| (down, None, down)),
    ];
    for way in ways.into_iter().flatten() {
        if way.0 < best.0 {
            best = way;
        }
    }
    best
}

struct Plan {
    cost: usize,
    controls: Vec<Control>,
    cursor: Option<usize>,
}

fn cheapest(shown: &Shadow, wanted: &ScreenContents, size: Size, cursor: Option<usize>) -> Plan {
    let cells: Vec<_> = shown
        .pairs(wanted, size)
        .map(|(shown, code)| (code, shown != Some(code)))
        .collect();
    let Some(last) = cells.iter().rposition(|&(_, wrong)| wrong) else {
        return Plan {
            cost: 0,
            controls: Vec::new(),
            cursor,
        };
    };
    let after = |written: Option<usize>| match written {
        None => cursor,
        // An escaped code goes past the firmware, which is what wraps.
        Some(cell) if Control::is_escaped(cells[cell].0) && (cell + 1) % size.columns == 0 => None,
        Some(cell) => Some((cell + 1) % cells.len()),
    };
    // For each cell, the least cost of writing it with all before it right, and the cell written just before.
    let mut best: Vec<(usize, Option<usize>)> = Vec::with_capacity(last + 1);
    // The writes that leave no wrong cell between them and the one in hand, each with its cost so far.
    let mut open = vec![(None, 0)];
    for (cell, &(code, wrong)) in cells[..=last].iter().enumerate() {
        let ways = open
            .iter()
            .map(|&(before, cost)| (cost + way(after(before), cell, size).0, before));
        let (cost, before) = ways.min().unwrap_or_default();
        let cost = cost + if Control::is_escaped(code) { 3 } else { 1 };
        best.push((cost, before));
        if wrong {
            open.clear();
        }
        // One that is dearer than jumping from the first can never win.
        if open
            .first()
            .is_none_or(|&(_, first)| cost < first + MOVE_TO)
        {
            open.push((Some(cell), cost));
        }
    }
    let written: Vec<_> = std::iter::successors(Some(last), |&cell| best[cell].1).collect();
    let controls = written.into_iter().rev().flat_map(|cell| {
        travel(after(best[cell].1), cell, size).chain([Control::Character(cells[cell].0)])
    });
    Plan {
        cost: best[last].0,
        controls: controls.collect(),
        cursor: after(Some(last)),
    }
}

#[cfg(test)]
mod tests {
    use std::cmp::Reverse;
    use std::collections::{BinaryHeap, HashSet};

    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    const DEGREE: u8 = 128;

    fn length(control: Control) -> usize {
        let mut bytes = Vec::new();
        control.encode(&mut bytes).unwrap();
        bytes.len()
    }

    fn moved(cursor: Option<usize>, control: Control) -> Option<usize> {
        match control {
            Control::Home => Some(0),
            Control::MoveTo { column, row } => Some(usize::from(row) * 20 + usize::from(column)),
            Control::CarriageReturn => cursor.map(|cell| cell / 20 * 20),
            Control::LineFeed => cursor.map(|cell| (cell + 20) % 80),
            Control::Character(DEGREE) if cursor? % 20 == 19 => None,
            _ => cursor.map(|cell| (cell + 1) % 80),
        }
    }

    /// Searches every sequence of moves and writes in reading order, cheapest first.
    fn brute_force(codes: &[u8], wrong: &[usize], cursor: Option<usize>) -> usize {
        let jumps = (0..80).map(|cell| Control::MoveTo {
            column: cell % 20,
            row: cell / 20,
        });
        let moves = jumps.chain([Control::Home, Control::CarriageReturn, Control::LineFeed]);
        let moves: Vec<_> = moves.map(|control| (control, length(control))).collect();
        let mut seen = HashSet::new();
        let mut queue = BinaryHeap::from([Reverse((0, cursor, 0))]);
        loop {
            let Reverse((cost, cursor, done)) = queue.pop().unwrap();
            let Some(&next_wrong) = wrong.iter().find(|&&cell| cell >= done) else {
                return cost;
            };
            let mut reach = |cost, cursor, done| {
                if seen.insert((cost, cursor, done)) {
                    queue.push(Reverse((cost, cursor, done)));
                }
            };
            for &(control, length) in &moves {
                reach(cost + length, moved(cursor, control), done);
            }
            if let Some(cell) = cursor.filter(|&cell| cell <= next_wrong) {
                let write = Control::Character(codes[cell]);
                reach(
                    cost + length(write),
                    moved(cursor, write),
                    if cell == next_wrong { cell + 1 } else { done },
                );
            }
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(64))]

        #[test]
        fn no_sequence_in_reading_order_is_shorter(
            codes in vec(prop_oneof![4 => Just(b'x'), 1 => Just(DEGREE)], 80),
            // Near the edges, where the short moves matter.
            places in vec((0..4usize, prop_oneof![0..4usize, 17..20usize]), 0..6),
            start in proptest::option::of(0..80usize),
        ) {
            let mut wrong: Vec<_> = places.iter().map(|(row, column)| row * 20 + column).collect();
            wrong.sort_unstable();
            let (mut shown, mut wanted) = (Shadow::default(), ScreenContents::default());
            for (cell, &code) in codes.iter().enumerate() {
                wanted.codes[cell / 20][cell % 20] = code;
                shown.cells[cell / 20][cell % 20] = Some(if wrong.contains(&cell) { b'o' } else { code });
            }
            let mut end = start;
            let controls = diff(&shown, &wanted, Size::LARGE, &mut end);

            let mut cursor = start;
            for &control in &controls {
                if let Control::Character(code) = control {
                    let cell = cursor.unwrap();
                    shown.cells[cell / 20][cell % 20] = Some(code);
                }
                cursor = moved(cursor, control);
            }
            prop_assert_eq!((shown.cells, cursor), (wanted.codes.map(|row| row.map(Some)), end));
            prop_assert_eq!(controls.into_iter().map(length).sum::<usize>(), brute_force(&codes, &wrong, start));
        }
    }

    #[test]
    fn an_empty_frame_is_one_byte() {
        assert_eq!(
            diff(
                &Shadow::default(),
                &ScreenContents::default(),
                Size::LARGE,
                &mut None
            ),
            [Control::Clear]
        );
    }
}
