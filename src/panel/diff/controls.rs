//! Finds the fewest control bytes that put a frame on the screen, writing in reading order. It weighs moving the
//! cursor against writing cells again.
//!
//! Cells are numbered in reading order. Nothing relies on where the firmware puts the cursor at the end of a row,
//! or after a cell that is written straight to the LCD controller.

use std::iter::repeat_n;

use super::shadow::Shadow;
use crate::protocol::control::{CONFIGURE, Control, Direction};
use crate::protocol::screen::{ScreenContents, Size};

const MOVE_TO_BYTES: usize = 3;
const STEP_BYTES: usize = 3;
const ESCAPED_CELL_BYTES: usize = 3;
/// No move of the cursor takes more.
const LONGEST_MOVE_BYTES: usize = MOVE_TO_BYTES + STEP_BYTES;

/// The controls that make `shown` into `wanted`. `cursor` is the cell it is on, if known, before and after.
pub(crate) fn diff(
    shown: &Shadow,
    wanted: &ScreenContents,
    size: Size,
    cursor: &mut Option<usize>,
) -> Vec<Control> {
    let mut best = cheapest_plan(shown, wanted, size, *cursor);
    if best.bytes > 1 && shown.can_clear_without_flicker(wanted, size) {
        let mut cleared = cheapest_plan(&shown.cleared(), wanted, size, Some(0));
        if cleared.bytes + 1 < best.bytes {
            cleared.controls.insert(0, Control::Clear);
            best = cleared;
        }
    }
    *cursor = best.cursor;
    best.controls
}

/// The cheapest controls that put the cursor on a cell.
pub(crate) fn move_cursor(
    from: Option<usize>,
    to: usize,
    size: Size,
) -> impl Iterator<Item = Control> {
    let cursor_move = cheapest_move(from, to, size);
    let step = cursor_move
        .steps_right
        .then_some(Control::Step(Direction::Right));
    let line_feeds = repeat_n(Control::LineFeed, cursor_move.line_feeds);
    cursor_move.first.into_iter().chain(line_feeds).chain(step)
}

#[derive(Clone, Copy)]
struct CursorMove {
    bytes: usize,
    first: Option<Control>,
    line_feeds: usize,
    steps_right: bool,
}

fn cheapest_move(from: Option<usize>, to: usize, size: Size) -> CursorMove {
    let column = to % size.columns;
    let row = to / size.columns;
    // The byte 9 is never sent (see `without_configure_byte`), so column 9 is reached from column 8.
    let steps_right = column == usize::from(CONFIGURE);
    let mut best = CursorMove {
        bytes: if steps_right {
            LONGEST_MOVE_BYTES
        } else {
            MOVE_TO_BYTES
        },
        first: Some(Control::MoveTo {
            column: column as u8 - u8::from(steps_right),
            row: row as u8,
        }),
        line_feeds: 0,
        steps_right,
    };
    let mut consider = |first: Option<Control>, line_feeds: usize| {
        let bytes = usize::from(first.is_some()) + line_feeds;
        if bytes < best.bytes {
            best = CursorMove {
                bytes,
                first,
                line_feeds,
                steps_right: false,
            };
        }
    };
    if column == 0 {
        consider(Some(Control::Home), row);
    }
    if let Some(from) = from
        && let Some(rows_down) = row.checked_sub(from / size.columns)
    {
        if column == 0 {
            consider(Some(Control::CarriageReturn), rows_down);
        }
        if column == from % size.columns {
            consider(None, rows_down);
        }
    }
    best
}

struct Plan {
    bytes: usize,
    controls: Vec<Control>,
    cursor: Option<usize>,
}

/// The cheapest way to write one cell with all the cells before it right.
#[derive(Clone, Copy)]
struct Path {
    bytes: usize,
    /// The cell that is written just before it.
    previous: Option<usize>,
}

fn cheapest_plan(
    shown: &Shadow,
    wanted: &ScreenContents,
    size: Size,
    cursor: Option<usize>,
) -> Plan {
    let cells: Vec<_> = shown.compare_cells(wanted, size).collect();
    let Some(last) = cells.iter().rposition(|cell| cell.is_wrong()) else {
        return Plan {
            bytes: 0,
            controls: Vec::new(),
            cursor,
        };
    };
    let cursor_after = |written: Option<usize>| {
        let Some(cell) = written else { return cursor };
        let ends_row = (cell + 1).is_multiple_of(size.columns);
        (!ends_row && !Control::is_escaped(cells[cell].wanted)).then_some(cell + 1)
    };

    let mut paths: Vec<Path> = Vec::with_capacity(last + 1);
    // The writes that can come just before the present cell, because they leave no wrong cell in between.
    let mut starts = vec![Path {
        bytes: 0,
        previous: None,
    }];
    for (index, cell) in cells[..=last].iter().enumerate() {
        let mut best = Path {
            bytes: usize::MAX,
            previous: None,
        };
        for start in &starts {
            let bytes =
                start.bytes + cheapest_move(cursor_after(start.previous), index, size).bytes;
            if bytes < best.bytes {
                best = Path { bytes, ..*start };
            }
        }
        best.bytes += if Control::is_escaped(cell.wanted) {
            ESCAPED_CELL_BYTES
        } else {
            1
        };
        paths.push(best);
        if cell.is_wrong() {
            starts.clear();
        }
        // A start that costs more than any move from the first one can never win.
        if starts
            .first()
            .is_none_or(|first| best.bytes < first.bytes + LONGEST_MOVE_BYTES)
        {
            starts.push(Path {
                bytes: best.bytes,
                previous: Some(index),
            });
        }
    }

    let written: Vec<_> = std::iter::successors(Some(last), |&cell| paths[cell].previous).collect();
    let mut controls = Vec::new();
    for &cell in written.iter().rev() {
        controls.extend(move_cursor(cursor_after(paths[cell].previous), cell, size));
        controls.push(Control::Character(cells[cell].wanted));
    }
    Plan {
        bytes: paths[last].bytes,
        controls,
        cursor: cursor_after(Some(last)),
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
        control
            .encode_for(&crate::protocol::model::CFA634, &mut bytes)
            .unwrap();
        bytes.len()
    }

    fn moved(cursor: Option<usize>, control: Control) -> Option<usize> {
        match control {
            Control::Home => Some(0),
            Control::MoveTo { column, row } => Some(usize::from(row) * 20 + usize::from(column)),
            Control::CarriageReturn => cursor.map(|cell| cell / 20 * 20),
            Control::LineFeed => cursor.map(|cell| cell + 20).filter(|&cell| cell < 80),
            Control::Character(DEGREE) => None,
            _ if cursor? % 20 == 19 => None,
            _ => cursor.map(|cell| cell + 1),
        }
    }

    /// Searches every sequence of moves and writes in reading order, cheapest first.
    fn brute_force(codes: &[u8], wrong: &[usize], cursor: Option<usize>) -> usize {
        let jumps = (0..80)
            .filter(|cell| cell % 20 != 9)
            .map(|cell| Control::MoveTo {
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
            if let Some(cell) = cursor.filter(|cell| cell % 20 == 8) {
                reach(cost + STEP_BYTES, Some(cell + 1), done);
            }
            if let Some(cell) = cursor.filter(|cell| (done..=next_wrong).contains(cell)) {
                let write = Control::Character(codes[cell]);
                reach(cost + length(write), moved(cursor, write), cell + 1);
            }
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(64))]

        #[test]
        fn no_sequence_in_reading_order_is_shorter(
            codes in vec(prop_oneof![4 => Just(b'x'), 1 => Just(DEGREE)], 80),
            // Near the edges and column 9, where the short moves matter.
            places in vec((0..4usize, prop_oneof![0..4usize, 8..11usize, 17..20usize]), 0..6),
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
