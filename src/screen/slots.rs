//! Sharing the module's eight custom glyphs among what a frame wants to draw.

use std::cmp::Reverse;

use super::canvas::{Art, Canvas, Cell};
use crate::protocol::rom::Rom;
use crate::protocol::screen::{GLYPH_SLOTS, Glyph, ScreenContents};

/// Which glyph sits where. A glyph keeps its slot until another needs it, so it is seldom sent twice.
#[derive(Debug, Default)]
pub(crate) struct Slots {
    glyphs: [Option<Glyph>; GLYPH_SLOTS],
    last_used: [u64; GLYPH_SLOTS],
    frame: u64,
}

impl Slots {
    /// The frame in the module's codes. Cells that get no slot are replaced in `canvas` too, so that it
    /// reads as the screen does.
    pub(crate) fn encode(&mut self, canvas: &mut Canvas, rom: Rom) -> ScreenContents {
        let chosen = self.choose(canvas);
        self.place(&chosen);
        let mut screen = ScreenContents {
            cursor: canvas.cursor,
            ..ScreenContents::default()
        };
        for (cells, codes) in canvas.rows_mut().zip(&mut screen.codes) {
            for (cell, code) in cells.iter_mut().zip(codes) {
                if let Some(art) = cell
                    .art
                    .filter(|art| !chosen.iter().any(|chosen| glyph(chosen) == art.glyph))
                {
                    *cell = art
                        .stand_in
                        .map_or_else(|| nearest(art, &chosen), Cell::rom);
                }
                *code = match cell.art.and_then(|art| self.slot_of(art.glyph)) {
                    Some(slot) => {
                        screen.glyphs[slot] = self.glyphs[slot];
                        slot as u8
                    }
                    None => rom.code(cell.character).unwrap_or(b'?'),
                };
            }
        }
        screen
    }

    fn slot_of(&self, glyph: Glyph) -> Option<usize> {
        self.glyphs.iter().position(|&held| held == Some(glyph))
    }

    /// One cell for each glyph that gets a slot: the neediest, then those in place, then the most used.
    fn choose(&self, canvas: &Canvas) -> Vec<Cell> {
        let mut wanted: Vec<(Cell, usize)> = Vec::new();
        for cell in canvas.rows().flatten().filter(|cell| cell.art.is_some()) {
            match wanted
                .iter_mut()
                .find(|(other, _)| glyph(other) == glyph(cell))
            {
                Some((_, uses)) => *uses += 1,
                None => wanted.push((*cell, 1)),
            }
        }
        if wanted.len() > GLYPH_SLOTS {
            wanted.sort_by_key(|(cell, uses)| {
                (
                    cell.art.map(|art| art.need),
                    self.slot_of(glyph(cell)).is_none(),
                    Reverse(*uses),
                )
            });
        }
        wanted
            .into_iter()
            .take(GLYPH_SLOTS)
            .map(|(cell, _)| cell)
            .collect()
    }

    fn place(&mut self, chosen: &[Cell]) {
        self.frame += 1;
        for cell in chosen {
            if let Some(slot) = self.slot_of(glyph(cell)) {
                self.last_used[slot] = self.frame;
            }
        }
        for cell in chosen {
            // The slot unused for longest is the least likely to be on the screen while it changes.
            if let (None, Some(slot)) = (
                self.slot_of(glyph(cell)),
                (0..GLYPH_SLOTS).min_by_key(|&slot| self.last_used[slot]),
            ) {
                self.glyphs[slot] = Some(glyph(cell));
                self.last_used[slot] = self.frame;
            }
        }
    }
}

fn glyph(cell: &Cell) -> Glyph {
    cell.art.map_or(
        if *cell == Cell::SOLID {
            Glyph::SOLID
        } else {
            Glyph::BLANK
        },
        |art| art.glyph,
    )
}

/// The closest shape of the same widget, so that a graph never borrows a letter.
fn nearest(art: Art, chosen: &[Cell]) -> Cell {
    let related = chosen
        .iter()
        .copied()
        .filter(|cell| cell.art.is_some_and(|other| other.need == art.need));
    related
        .chain([Cell::SOLID, Cell::BLANK])
        .min_by_key(|cell| glyph(cell).distance(art.glyph))
        .unwrap_or(Cell::BLANK)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocol::model::SPECS;
    use crate::protocol::screen::Size;
    use crate::screen::canvas::Need;
    use crate::screen::shape::shape;

    fn canvas(text: &str, rom: Rom) -> Canvas {
        let mut canvas = Canvas::new(Size::SMALL);
        canvas.put(0, 0, &shape(text, rom));
        canvas
    }

    #[test]
    fn moved_ascii_and_the_degree_sign_read_right_on_every_model() {
        for spec in SPECS {
            let screen =
                Slots::default().encode(&mut canvas("eth_0 [a@b] 21°C", spec.rom), spec.rom);
            let expected: &[u8] = match spec.rom {
                Rom::A => b"eth_0 [a@b] 21\xdfC",
                Rom::B => b"eth\xc40 \xfaa\xa0b\xfc 21\x80C",
            };
            assert_eq!(&screen.codes[0][..16], expected);
        }
    }

    #[test]
    fn a_glyph_keeps_its_slot_while_others_come_and_go() {
        let mut slots = Slots::default();
        let first = slots.encode(&mut canvas("↑↓", Rom::A), Rom::A);
        slots.encode(&mut canvas("€£", Rom::A), Rom::A);
        let third = slots.encode(&mut canvas("é↓↑", Rom::A), Rom::A);
        assert_eq!([third.codes[0][2], third.codes[0][1]], first.codes[0][..2]);
    }

    #[test]
    fn with_too_few_slots_letters_win_and_shapes_take_their_nearest() {
        let mut wanted = canvas("↑↓€£éèà", Rom::A);
        let level =
            |rows: usize| Glyph::new(std::array::from_fn(|y| if y >= 8 - rows { 31 } else { 0 }));
        let graph = [('▁', 1), ('▄', 4), ('▄', 4), ('▅', 5), ('▇', 7)]
            .map(|(c, rows)| Cell::shape(c, level(rows), Need::Graph));
        wanted.put(0, 1, &graph);
        Slots::default().encode(&mut wanted, Rom::A);
        assert_eq!(wanted.text(), ["↑↓€£éèà         ", " ▄▄▄█           "]);

        let mut letters = canvas("↑↓€£éèàáóú", Rom::A);
        Slots::default().encode(&mut letters, Rom::A);
        assert_eq!(letters.text()[0], "↑↓€£éèàáou      ");
    }
}
