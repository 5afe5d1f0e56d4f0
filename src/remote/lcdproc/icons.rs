//! The protocol's icons, and what each looks like here.

use crate::protocol::screen::Glyph;
use crate::screen::canvas::{Cell, Need};
use crate::screen::pen::Pen;
use crate::screen::theme::Icon;

enum Look {
    Text(&'static str),
    /// The first character if the ROM has it, else the second.
    Either(char, char),
    /// One of the theme's icons.
    Themed(&'static str),
    /// A character to stand in for it, and its rows of pixels.
    Drawn(char, [u8; 8]),
}

const ICONS: [(&str, Look); 22] = [
    ("BLOCK_FILLED", Look::Text("█")),
    ("HEART_OPEN", Look::Drawn('o', [0, 10, 21, 17, 10, 4, 0, 0])),
    ("HEART_FILLED", Look::Themed("heart")),
    ("ARROW_UP", Look::Text("↑")),
    ("ARROW_DOWN", Look::Text("↓")),
    ("ARROW_LEFT", Look::Text("←")),
    ("ARROW_RIGHT", Look::Text("→")),
    ("CHECKBOX_OFF", Look::Themed("off")),
    ("CHECKBOX_ON", Look::Themed("on")),
    (
        "CHECKBOX_GRAY",
        Look::Drawn('-', [0, 31, 17, 21, 17, 31, 0, 0]),
    ),
    ("SELECTOR_AT_LEFT", Look::Either('▶', '>')),
    ("SELECTOR_AT_RIGHT", Look::Either('◀', '<')),
    ("ELLIPSIS", Look::Text("_")),
    ("STOP", Look::Text("[]")),
    ("PAUSE", Look::Text("||")),
    ("PLAY", Look::Text(">")),
    ("PLAYR", Look::Text("<")),
    ("FF", Look::Text(">>")),
    ("FR", Look::Text("<<")),
    ("NEXT", Look::Text(">|")),
    ("PREV", Look::Text("|<")),
    ("REC", Look::Text("()")),
];

/// The icon's name in capitals, if `word` names one.
pub(super) fn icon_name(word: &str) -> Option<&'static str> {
    let mut names = ICONS.iter().map(|(name, _)| *name);
    names.find(|name| name.eq_ignore_ascii_case(word))
}

pub(super) fn icon_cells(name: &str, pen: &Pen<'_>) -> Vec<Cell> {
    let Some((_, look)) = ICONS.iter().find(|(known, _)| *known == name) else {
        return Vec::new();
    };
    match *look {
        Look::Text(text) => pen.text(text),
        Look::Either(best, _) if pen.spec.rom.code(best).is_some() => vec![Cell::rom(best)],
        Look::Either(_, plain) => vec![Cell::rom(plain)],
        Look::Themed(name) => vec![pen.icon(name)],
        Look::Drawn(text, rows) => {
            let glyph = Some(Glyph::new(rows));
            vec![pen.picture(Icon { glyph, text }, Need::Icon)]
        }
    }
}
