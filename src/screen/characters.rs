//! Unicode text as cells: from the ROM if it has the character, else drawn, else spelt in ASCII.

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;

use super::canvas::{Art, Cell, Need};
use crate::protocol::rom::Rom;
use crate::protocol::screen::{Glyph, Size};

/// Characters that one ROM or both lack: the character, its stand-in for when the slots run out,
/// and its pixel rows.
#[rustfmt::skip]
const DRAWN: &[(char, char, [u8; 8])] = &[
    ('\\', '/', [0, 16, 8, 4, 2, 1, 0, 0]),
    ('~', '-', [0, 0, 8, 21, 2, 0, 0, 0]),
    ('`', '\'', [8, 4, 2, 0, 0, 0, 0, 0]),
    ('↑', '^', [4, 14, 21, 4, 4, 4, 4, 0]),
    ('↓', 'v', [4, 4, 4, 4, 21, 14, 4, 0]),
    ('▶', '>', [8, 12, 14, 15, 14, 12, 8, 0]),
    ('◀', '<', [2, 6, 14, 30, 14, 6, 2, 0]),
    ('▲', '^', [0, 4, 4, 14, 14, 31, 0, 0]),
    ('▼', 'v', [0, 31, 14, 14, 4, 4, 0, 0]),
    ('…', '+', [0, 0, 0, 0, 0, 0, 21, 0]),
    ('·', '.', [0, 0, 0, 12, 12, 0, 0, 0]),
    ('✓', '+', [0, 1, 1, 2, 18, 12, 4, 0]),
    ('✗', 'x', [0, 17, 10, 4, 10, 17, 0, 0]),
    ('±', '+', [4, 4, 31, 4, 4, 0, 31, 0]),
    ('²', '2', [12, 2, 4, 8, 14, 0, 0, 0]),
    ('³', '3', [12, 2, 12, 2, 12, 0, 0, 0]),
    ('€', 'E', [7, 8, 30, 8, 30, 8, 7, 0]),
    ('£', 'L', [6, 9, 8, 28, 8, 8, 31, 0]),
    ('Ω', 'O', [0, 14, 17, 17, 17, 10, 27, 0]),
    ('Ä', 'A', [17, 4, 10, 17, 31, 17, 17, 0]),
    ('Ö', 'O', [17, 14, 17, 17, 17, 17, 14, 0]),
    ('Ü', 'U', [10, 0, 17, 17, 17, 17, 14, 0]),
    ('Å', 'A', [4, 0, 14, 17, 31, 17, 17, 0]),
    ('É', 'E', [2, 4, 31, 16, 30, 16, 31, 0]),
    ('ß', 's', [12, 18, 18, 20, 18, 17, 22, 0]),
    ('à', 'a', [8, 4, 14, 1, 15, 17, 15, 0]),
    ('á', 'a', [2, 4, 14, 1, 15, 17, 15, 0]),
    ('å', 'a', [4, 0, 14, 1, 15, 17, 15, 0]),
    ('ç', 'c', [0, 0, 15, 16, 16, 15, 2, 12]),
    ('è', 'e', [8, 4, 14, 17, 31, 16, 14, 0]),
    ('é', 'e', [2, 4, 14, 17, 31, 16, 14, 0]),
    ('í', 'i', [2, 4, 0, 12, 4, 4, 14, 0]),
    ('ó', 'o', [2, 4, 0, 14, 17, 17, 14, 0]),
    ('ø', 'o', [0, 1, 14, 19, 21, 25, 14, 16]),
    ('ú', 'u', [2, 4, 17, 17, 17, 19, 13, 0]),
];

/// The cells that show `text`. None of them is a control code, whatever `text` holds.
pub(crate) fn to_cells(text: &str, rom: Rom) -> Vec<Cell> {
    let mut cells = Vec::with_capacity(text.len());
    for character in compose_accents(text).chars() {
        let character = match character {
            'μ' => 'µ',
            'º' | '˚' => '°',
            '\u{2126}' => 'Ω',
            _ if character.is_whitespace() => ' ',
            _ if character.is_control() => '?',
            _ => character,
        };
        match cell_for(character, rom) {
            Some(cell) => cells.push(cell),
            None => {
                let spelling = spell(character).chars();
                cells.extend(spelling.filter_map(|character| cell_for(character, rom)));
            }
        }
    }
    cells
}

/// Joins a letter and the accent after it, which is how macOS writes é.
fn compose_accents(text: &str) -> Cow<'_, str> {
    if text.contains(|character| ('\u{300}'..='\u{36f}').contains(&character)) {
        Cow::Owned(text.nfc().collect())
    } else {
        Cow::Borrowed(text)
    }
}

/// `None` if the ROM lacks the character and we have no drawing of it.
fn cell_for(character: char, rom: Rom) -> Option<Cell> {
    if rom.code(character).is_some() {
        return Some(Cell::rom(character));
    }
    let &(_, stand_in, rows) = DRAWN.iter().find(|(drawn, ..)| *drawn == character)?;
    Some(Cell {
        character,
        art: Some(Art {
            glyph: Glyph::new(rows),
            need: Need::Letter,
            stand_in: Some(stand_in),
        }),
    })
}

/// Other characters that stand for one that cannot be shown. Invisible characters give none.
fn spell(character: char) -> &'static str {
    match character {
        '℃' => "°C",
        '℉' => "°F",
        '\u{200b}'..='\u{200f}' | '\u{fe00}'..='\u{fe0f}' | '\u{feff}' => "",
        _ => deunicode::deunicode_char(character)
            .filter(|spelling| !spelling.starts_with("[?]"))
            .unwrap_or("?")
            .trim_end(),
    }
}

/// Rows of at most `width` cells, broken at spaces where there are any.
pub(crate) fn wrap(cells: &[Cell], width: usize) -> Vec<&[Cell]> {
    let mut rows = Vec::new();
    let mut rest = cells;
    while rest.len() > width && width > 0 {
        let space = rest[..=width]
            .iter()
            .rposition(|&cell| cell == Cell::BLANK)
            .filter(|&at| at > 0);
        rows.push(&rest[..space.unwrap_or(width)]);
        rest = &rest[space.map_or(width, |at| at + 1)..];
    }
    if !rest.is_empty() {
        rows.push(rest);
    }
    rows
}

/// Rows that show all of `cells` on one screen: broken at spaces if that fits, and else wherever a
/// row is full.
pub(crate) fn fit(cells: &[Cell], size: Size) -> Option<Vec<&[Cell]>> {
    let whole_words = wrap(cells, size.columns);
    let split_words = cells.chunks(size.columns).collect();
    [whole_words, split_words]
        .into_iter()
        .find(|rows| rows.len() <= size.rows)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn reads(cells: &[Cell]) -> String {
        cells.iter().map(|cell| cell.character).collect()
    }

    #[test]
    fn what_no_rom_or_drawing_has_is_spelt_out() {
        assert_eq!(
            reads(&to_cells("Жук “ok” 5℃\x1b\t", Rom::A)),
            "Zhuk \"ok\" 5°C? "
        );
        assert_eq!(reads(&to_cells("e\u{301}", Rom::B)), "é");
    }

    #[test]
    fn a_character_is_drawn_only_where_the_rom_lacks_it() {
        assert!(to_cells("\\", Rom::A)[0].art.is_some());
        assert!(to_cells("\\", Rom::B)[0].art.is_none());
    }

    #[test]
    fn wrapping_prefers_spaces_and_loses_nothing() {
        let cells = to_cells("disk /var/lib/docker is full", Rom::A);
        let rows: Vec<_> = wrap(&cells, 8).into_iter().map(reads).collect();
        assert_eq!(rows, ["disk", "/var/lib", "/docker", "is full"]);
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]

        #[test]
        fn any_text_becomes_characters_that_the_rom_has(text in proptest::collection::vec(any::<char>(), 0..20)) {
            for rom in [Rom::A, Rom::B] {
                for cell in to_cells(&text.iter().collect::<String>(), rom) {
                    let character = cell.art.map_or(Some(cell.character), |art| art.stand_in).unwrap();
                    prop_assert!(rom.code(character).is_some_and(|code| code >= 16));
                }
            }
        }
    }
}
