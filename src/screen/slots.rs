//! Assigns the module's eight custom glyphs to what a frame wants to draw.

use std::cmp::Reverse;

use super::canvas::{Art, Canvas, Cell, Need};
use crate::protocol::rom::Rom;
use crate::protocol::screen::{GLYPH_SLOTS, Glyph, ScreenContents};

/// Which glyph is in which slot. A glyph keeps its slot until another needs it, so it is seldom
/// sent twice.
#[derive(Debug, Default)]
pub(crate) struct Slots {
    glyphs: [Option<Glyph>; GLYPH_SLOTS],
    /// The number of the last frame that showed each slot.
    last_used: [u64; GLYPH_SLOTS],
    frame: u64,
}

/// A distinct glyph of one frame.
struct Candidate {
    character: char,
    art: Art,
    /// How many cells show it.
    uses: usize,
}

impl Slots {
    /// The frame in the module's codes. A cell that gets no slot is also replaced in `canvas`, so
    /// that the canvas matches the screen.
    pub(crate) fn encode(&mut self, canvas: &mut Canvas, rom: Rom) -> ScreenContents {
        canvas.widen_shapes();
        let chosen = self.choose(canvas);
        self.assign(&chosen);
        let mut screen = ScreenContents {
            cursor: canvas.cursor,
            ..ScreenContents::default()
        };
        for (cells, codes) in canvas.rows_mut().zip(&mut screen.codes) {
            for (cell, code) in cells.iter_mut().zip(codes) {
                if let Some(art) = cell.art
                    && !chosen.iter().any(|chosen| chosen.art.glyph == art.glyph)
                {
                    *cell = substitute(art, &chosen);
                }
                match cell.art.and_then(|art| self.slot_of(art.glyph)) {
                    Some(slot) => {
                        screen.glyphs[slot] = self.glyphs[slot];
                        *code = slot as u8;
                    }
                    None => *code = rom.code(cell.character).unwrap_or(b'?'),
                }
            }
        }
        screen
    }

    fn slot_of(&self, glyph: Glyph) -> Option<usize> {
        self.glyphs.iter().position(|&held| held == Some(glyph))
    }

    /// The glyphs that get a slot: by their `Need`, then those that have a slot already, then the
    /// most used.
    fn choose(&self, canvas: &Canvas) -> Vec<Candidate> {
        let mut candidates: Vec<Candidate> = Vec::new();
        for cell in canvas.rows().flatten() {
            let Some(art) = cell.art else { continue };
            match candidates
                .iter_mut()
                .find(|known| known.art.glyph == art.glyph)
            {
                Some(known) => known.uses += 1,
                None => candidates.push(Candidate {
                    character: cell.character,
                    art,
                    uses: 1,
                }),
            }
        }
        if candidates.len() > GLYPH_SLOTS {
            candidates.sort_by_key(|candidate| {
                let is_new = self.slot_of(candidate.art.glyph).is_none();
                (candidate.art.need, is_new, Reverse(candidate.uses))
            });
            candidates.truncate(GLYPH_SLOTS);
        }
        candidates
    }

    fn assign(&mut self, chosen: &[Candidate]) {
        self.frame += 1;
        let mut new_glyphs = Vec::new();
        for candidate in chosen {
            match self.slot_of(candidate.art.glyph) {
                Some(slot) => self.last_used[slot] = self.frame,
                None => new_glyphs.push(candidate.art.glyph),
            }
        }
        for glyph in new_glyphs {
            // The slot unused for longest is the least likely to be on the screen while it changes.
            let slot = (0..GLYPH_SLOTS)
                .min_by_key(|&slot| self.last_used[slot])
                .unwrap_or(0);
            self.glyphs[slot] = Some(glyph);
            self.last_used[slot] = self.frame;
        }
    }
}

/// What to show for a picture that got no slot: its stand-in, or else the most similar shape of the
/// same kind, so that a graph never borrows a letter.
fn substitute(art: Art, chosen: &[Candidate]) -> Cell {
    if let Some(stand_in) = art.stand_in {
        return Cell::rom(stand_in);
    }
    let pixels = |cell: &Cell| match cell.art {
        Some(art) => art.glyph,
        None if *cell == Cell::SOLID => Glyph::SOLID,
        None => Glyph::BLANK,
    };
    chosen
        .iter()
        .filter(|other| other.art.need == art.need || other.art.need == Need::FullCell)
        .map(|other| Cell {
            character: other.character,
            art: Some(other.art),
        })
        .chain([Cell::SOLID, Cell::BLANK])
        .min_by_key(|cell| pixels(cell).distance(art.glyph))
        .unwrap_or(Cell::BLANK)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocol::model::SPECS;
    use crate::protocol::screen::Size;
    use crate::screen::characters::to_cells;

    fn canvas(text: &str, rom: Rom) -> Canvas {
        let mut canvas = Canvas::new(Size::SMALL);
        canvas.put(0, 0, &to_cells(text, rom));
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
