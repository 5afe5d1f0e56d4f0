//! The screen as Unicode text, for terminals, JSON and tests. A custom glyph becomes the character most like it.

use super::font::FONT;
use crate::protocol::model::Spec;
use crate::protocol::screen::{Glyph, LEDS, Led, ScreenContents};
use crate::protocol::units::Percent;

/// Stands for a ROM code whose shape is not known.
const UNKNOWN: char = '\u{fffd}';
/// A glyph further than this many pixels from every character of the font is shown as a shade.
const LIKENESS: u32 = 6;

/// One string for each row, as wide as the screen.
pub(crate) fn rows(spec: &Spec, screen: &ScreenContents) -> Vec<String> {
    let custom = screen
        .glyphs
        .map(|glyph| nearest(glyph.unwrap_or_default()));
    let character = |&code: &u8| {
        custom
            .get(usize::from(code))
            .copied()
            .or_else(|| spec.rom.character(code))
            .unwrap_or(UNKNOWN)
    };
    let rows = screen.codes[..spec.size.rows].iter();
    rows.map(|codes| codes[..spec.size.columns].iter().map(character).collect())
        .collect()
}

/// The screen in a box, with the colour of each lit LED beside its row. Every line ends in a line break.
pub(crate) fn frame(spec: &Spec, screen: &ScreenContents, leds: [Led; LEDS]) -> String {
    let edge = "─".repeat(spec.size.columns);
    let mut text = format!("┌{edge}┐\n");
    for (row, led) in rows(spec, screen).iter().zip(leds) {
        text += &match Colour::of(led) {
            colour if spec.leds && colour != Colour::Off => format!("│{row}│ {}\n", colour.name()),
            _ => format!("│{row}│\n"),
        };
    }
    text + &format!("└{edge}┘\n")
}

/// How a two-colour LED looks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Colour {
    Off,
    Green,
    Amber,
    Red,
}

impl Colour {
    pub(crate) fn name(self) -> &'static str {
        ["off", "green", "amber", "red"][self as usize]
    }

    pub(crate) fn of(led: Led) -> Self {
        match (led.green != Percent::ZERO, led.red != Percent::ZERO) {
            (false, false) => Self::Off,
            (true, false) => Self::Green,
            (true, true) => Self::Amber,
            (false, true) => Self::Red,
        }
    }
}

fn nearest(glyph: Glyph) -> char {
    if glyph == Glyph::BLANK {
        return ' ';
    }
    let rows = glyph.rows();
    graph(rows)
        .or_else(|| bar(rows))
        .or_else(|| letter(rows))
        .unwrap_or_else(|| {
            let lit = |rows: &[u8]| rows.iter().map(|row| row.count_ones()).sum::<u32>();
            match (lit(&rows[..4]), lit(&rows[4..])) {
                (_, 0..=1) => '▀',
                (0..=1, _) => '▄',
                (top, bottom) => ['░', '░', '▒', '▓', '█', '█'][(top + bottom) as usize / 8],
            }
        })
}

/// Columns that stand on the floor, as one block of their mean height.
fn graph(rows: [u8; 8]) -> Option<char> {
    let standing = rows.windows(2).all(|pair| pair[0] & !pair[1] == 0);
    // Columns of full height beside empty ones are the tip of a bar.
    let tip = rows[0] == rows[7] && rows[0] != 0x1f;
    let height = (rows
        .iter()
        .map(|row| row.count_ones() as usize)
        .sum::<usize>()
        + 2)
        / Glyph::WIDTH;
    (standing && !tip).then(|| ['▁', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'][height])
}

/// A piece of a horizontal bar: equal rows, perhaps between the rails of an outline.
fn bar(rows: [u8; 8]) -> Option<char> {
    let lit: Vec<u8> = rows.into_iter().filter(|&row| row != 0).collect();
    let (top, bottom) = (
        rows.iter().position(|&row| row != 0)?,
        rows.iter().rposition(|&row| row != 0)?,
    );
    let fill = match *lit {
        [0x1f, 0x1f] if bottom - top > 2 => return Some('═'),
        [0x1f, fill, .., 0x1f]
            if bottom - top > 4 && lit[1..lit.len() - 1].iter().all(|&row| row == fill) =>
        {
            fill
        }
        [fill, ..] if lit.iter().all(|&row| row == fill) => fill,
        _ => return None,
    };
    let (tall, gapless) = (bottom - top > 3, lit.len() == bottom - top + 1);
    Some(match fill {
        0x1f if !gapless && rows[3] | rows[4] == 0 => '═',
        0x1f if tall && gapless && top > 1 && bottom > 5 => '▅',
        0x1f if tall => '█',
        0x1f if bottom < 4 && top < 2 => {
            if bottom < 1 {
                '▔'
            } else {
                '▀'
            }
        }
        0x1f if top > 4 || bottom > 5 => ['▁', '▂', '▃', '▄'][bottom - top],
        0x1f => {
            if top == bottom {
                '─'
            } else {
                '━'
            }
        }
        0x10 | 0x18 | 0x1c | 0x1e if tall => ['▎', '▍', '▋', '▊'][fill.count_ones() as usize - 1],
        0x10 | 0x18 | 0x1c | 0x1e => '╸',
        0x01 if tall => '▕',
        0x03 | 0x07 | 0x0f if tall => '▐',
        _ => return None,
    })
}

/// The nearest character of the font, which may have been drawn a pixel higher or lower.
fn letter(rows: [u8; 8]) -> Option<char> {
    let bits = u64::from_be_bytes(rows);
    let places = [
        (bits, 0),
        (bits.rotate_left(8), 1),
        (bits.rotate_right(8), 1),
    ];
    let distance = |shape: Glyph| {
        places
            .iter()
            .map(|&(bits, cost)| shape.distance(Glyph::new(bits.to_be_bytes())) + cost)
            .min()
    };
    let (distance, character) = FONT[1..]
        .iter()
        .filter_map(|entry| Some((distance(entry.1)?, entry.0)))
        .min()?;
    (distance <= LIKENESS).then_some(character)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocol::model::CFA635;

    fn read(glyphs: impl IntoIterator<Item = [u8; 8]>) -> String {
        glyphs.into_iter().map(Glyph::new).map(nearest).collect()
    }

    #[test]
    fn bars_and_graphs_become_blocks() {
        assert_eq!(
            read([0x10, 0x18, 0x1c, 0x1e, 0x1f].map(|row| [row; 8])),
            "▎▍▋▊█"
        );
        assert_eq!(
            read([0, 0x18, 0x1f].map(|row| [0, 0x1f, row, row, row, row, 0x1f, 0])),
            "═▍█"
        );
        assert_eq!(
            read((0..8).map(|top| std::array::from_fn(|y| if y >= top { 0x1f } else { 0 }))),
            "█▇▆▅▄▃▂▁"
        );
        assert_eq!(
            read([[0, 0, 0, 0, 1, 3, 15, 31], [31, 31, 31, 0, 0, 0, 0, 0]]),
            "▂▀"
        );
    }

    #[test]
    fn a_glyph_drawn_by_another_hand_is_recognised() {
        assert_eq!(
            read([
                [0, 16, 8, 4, 2, 1, 0, 0],
                [0, 0, 10, 31, 31, 14, 4, 0],
                [0, 4, 14, 21, 4, 4, 4, 0]
            ]),
            "\\♥↑"
        );
    }

    #[test]
    fn a_frame_reads_the_rom_and_names_lit_leds() {
        let mut screen = ScreenContents::default();
        screen.codes[0][..4].copy_from_slice(&[b'a', 160, b'@', 27]);
        let frame = frame(&CFA635, &screen, [Led::AMBER, Led::OFF, Led::OFF, Led::OFF]);
        assert_eq!(
            frame.lines().nth(1),
            Some("│a@¡\u{fffd}                │ amber")
        );
        assert_eq!(frame.lines().count(), 6);
    }
}
