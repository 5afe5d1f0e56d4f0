//! The screen as Unicode text, for terminals, JSON and tests. A custom glyph becomes the character most like it.

use super::font::FONT;
use crate::protocol::model::Spec;
use crate::protocol::screen::{Glyph, LEDS, Led, ScreenContents};
use crate::protocol::units::Percent;

/// Stands for a ROM code whose shape is not known.
const UNKNOWN: char = '\u{fffd}';
/// A glyph further than this many pixels from every character of the font is shown as a shade.
const MAX_DISTANCE: u32 = 6;
const FULL_ROW: u8 = 0x1f;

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
        text += &format!("│{row}│");
        let colour = Colour::of(led);
        if spec.leds && colour != Colour::Off {
            text += &format!(" {}", colour.name());
        }
        text += "\n";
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
        match self {
            Self::Off => "off",
            Self::Green => "green",
            Self::Amber => "amber",
            Self::Red => "red",
        }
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
    let rows = five_pixels_wide(glyph);
    graph(rows)
        .or_else(|| bar(rows))
        .or_else(|| letter(rows))
        .unwrap_or_else(|| shade(rows))
}

/// Drops the left column of a six-pixel glyph. A row with only that pixel keeps it, moved one to the right.
fn five_pixels_wide(glyph: Glyph) -> [u8; 8] {
    glyph
        .rows()
        .map(|row| if row == 0x20 { 0x10 } else { row & FULL_ROW })
}

fn lit_pixels(rows: &[u8]) -> usize {
    rows.iter().map(|row| row.count_ones() as usize).sum()
}

/// The last resort: a half block, or a shade about as dark as the glyph.
fn shade(rows: [u8; 8]) -> char {
    match (lit_pixels(&rows[..4]), lit_pixels(&rows[4..])) {
        (_, 0..=1) => '▀',
        (0..=1, _) => '▄',
        (top, bottom) => ['░', '░', '▒', '▓', '█', '█'][(top + bottom) / 8],
    }
}

/// Columns that stand on the floor, as one block of their mean height.
fn graph(rows: [u8; 8]) -> Option<char> {
    let is_standing = rows.windows(2).all(|pair| pair[0] & !pair[1] == 0);
    // Columns of full height beside empty ones are the tip of a bar.
    let is_bar_tip = rows[0] == rows[7] && rows[0] != FULL_ROW;
    if !is_standing || is_bar_tip {
        return None;
    }
    let height = (lit_pixels(&rows) + 2) / Glyph::WIDTH;
    Some(['▁', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'][height])
}

/// A piece of a horizontal bar: equal rows, perhaps between the rails of an outline.
fn bar(rows: [u8; 8]) -> Option<char> {
    let lit: Vec<u8> = rows.into_iter().filter(|&row| row != 0).collect();
    let top = rows.iter().position(|&row| row != 0)?;
    let bottom = rows.iter().rposition(|&row| row != 0)?;
    let height = bottom - top + 1;
    let fill = match *lit {
        [FULL_ROW, FULL_ROW] if height > 3 => return Some('═'),
        [FULL_ROW, fill, ref inner @ .., FULL_ROW]
            if height > 5 && inner.iter().all(|&row| row == fill) =>
        {
            fill
        }
        [fill, ..] if lit.iter().all(|&row| row == fill) => fill,
        _ => return None,
    };
    let is_tall = height > 4;
    let has_gaps = lit.len() < height;
    Some(match fill {
        FULL_ROW if has_gaps && rows[3] | rows[4] == 0 => '═',
        FULL_ROW if is_tall && !has_gaps && top > 1 && bottom > 5 => '▅',
        FULL_ROW if is_tall => '█',
        FULL_ROW if bottom == 0 => '▔',
        FULL_ROW if bottom < 4 && top < 2 => '▀',
        FULL_ROW if top > 4 || bottom > 5 => ['▁', '▂', '▃', '▄'][height - 1],
        FULL_ROW if height == 1 => '─',
        FULL_ROW => '━',
        0x10 | 0x18 | 0x1c | 0x1e if is_tall => {
            ['▎', '▍', '▋', '▊'][fill.count_ones() as usize - 1]
        }
        0x10 | 0x18 | 0x1c | 0x1e => '╸',
        0x01 if is_tall => '▕',
        0x03 | 0x07 | 0x0f if is_tall => '▐',
        _ => return None,
    })
}

/// The nearest character of the font, which may have been drawn a pixel higher or lower.
fn letter(rows: [u8; 8]) -> Option<char> {
    let bits = u64::from_be_bytes(rows);
    let raised = Glyph::new(bits.rotate_left(8).to_be_bytes());
    let lowered = Glyph::new(bits.rotate_right(8).to_be_bytes());
    // Moving the glyph counts as one wrong pixel.
    let distance_to = |shape: Glyph| {
        let moved = shape.distance(raised).min(shape.distance(lowered)) + 1;
        shape.distance(Glyph::new(rows)).min(moved)
    };
    let (distance, character) = FONT
        .iter()
        .filter(|&&(character, _)| character != ' ')
        .map(|&(character, shape)| (distance_to(shape), character))
        .min()?;
    (distance <= MAX_DISTANCE).then_some(character)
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
    fn six_pixel_bars_become_the_same_blocks() {
        let bars = [0x20, 0x30, 0x38, 0x3c, 0x3e, 0x3f].map(|row| Glyph::with_width([row; 8], 6));
        assert_eq!(String::from_iter(bars.map(nearest)), "▎▎▍▋▊█");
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
        screen.codes[0][..4].copy_from_slice(&[b'a', 160, b'@', 19]);
        let frame = frame(&CFA635, &screen, [Led::AMBER, Led::OFF, Led::OFF, Led::OFF]);
        assert_eq!(
            frame.lines().nth(1),
            Some("│a@¡\u{fffd}                │ amber")
        );
        assert_eq!(frame.lines().count(), 6);
    }
}
