//! Unicode text as cells: from the ROM if it has the character, else drawn, else spelt in ASCII.

use unicode_normalization::UnicodeNormalization;

use super::canvas::{Art, Cell, Need};
use crate::protocol::rom::Rom;
use crate::protocol::screen::Glyph;

/// Characters that one ROM or both lack, with a stand-in for when the slots run out.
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

/// Never a control code, whatever `text` holds.
pub(crate) fn shape(text: &str, rom: Rom) -> Vec<Cell> {
    // A Mac writes é as e and an accent. Only text with such marks is worth composing.
    let has_marks = text
        .chars()
        .any(|character| ('\u{300}'..='\u{36f}').contains(&character));
    let composed: Option<String> = has_marks.then(|| text.nfc().collect());
    let mut cells = Vec::with_capacity(text.len());
    for character in composed.as_deref().unwrap_or(text).chars() {
        let character = match character {
            'μ' => 'µ',
            'º' | '˚' => '°',
            '\u{2126}' => 'Ω',
            _ if character.is_whitespace() => ' ',
            _ if character.is_control() => '?',
            _ => character,
        };
        if let Some(cell) = single(character, rom) {
            cells.push(cell);
            continue;
        }
        let spelt = match character {
            '℃' => "°C",
            '℉' => "°F",
            '\u{200b}'..='\u{200f}' | '\u{fe00}'..='\u{fe0f}' | '\u{feff}' => "",
            _ => deunicode::deunicode_char(character)
                .filter(|spelt| !spelt.starts_with("[?]"))
                .unwrap_or("?"),
        };
        cells.extend(
            spelt
                .trim_end()
                .chars()
                .filter_map(|character| single(character, rom)),
        );
    }
    cells
}

fn single(character: char, rom: Rom) -> Option<Cell> {
    if rom.code(character).is_some() {
        return Some(Cell::rom(character));
    }
    let &(_, stand_in, rows) = DRAWN.iter().find(|drawn| drawn.0 == character)?;
    Some(Cell {
        character,
        art: Some(Art {
            glyph: Glyph::new(rows),
            need: Need::Letter,
            stand_in: Some(stand_in),
        }),
    })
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
            reads(&shape("Жук “ok” 5℃\x1b\t", Rom::A)),
            "Zhuk \"ok\" 5°C? "
        );
        assert_eq!(reads(&shape("e\u{301}", Rom::B)), "é");
    }

    #[test]
    fn a_character_is_drawn_only_where_the_rom_lacks_it() {
        assert!(shape("\\", Rom::A)[0].art.is_some());
        assert!(shape("\\", Rom::B)[0].art.is_none());
    }

    #[test]
    fn wrapping_prefers_spaces_and_loses_nothing() {
        let cells = shape("disk /var/lib/docker is full", Rom::A);
        let rows: Vec<_> = wrap(&cells, 8).into_iter().map(reads).collect();
        assert_eq!(rows, ["disk", "/var/lib", "/docker", "is full"]);
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]

        #[test]
        fn any_text_becomes_characters_that_the_rom_has(text in proptest::collection::vec(any::<char>(), 0..20)) {
            for rom in [Rom::A, Rom::B] {
                for cell in shape(&text.iter().collect::<String>(), rom) {
                    let character = cell.art.map_or(Some(cell.character), |art| art.stand_in).unwrap();
                    prop_assert!(rom.code(character).is_some_and(|code| code >= 16));
                }
            }
        }
    }
}
