//! The terminal view as a function of plain data: which characters go where, in which colours.
//!
//! The screen is there twice: pixel for pixel in braille, and as text that can be read, copied and searched.

use crossterm::style::{Attribute, Color, ContentStyle};

use super::font;
use super::text::{self, Colour};
use crate::protocol::keys::Key;
use crate::protocol::model::Spec;
use crate::protocol::screen::{LEDS, Led, ScreenContents};
use crate::protocol::units::Percent;
use crate::text::printable;

/// All that is drawn. The caller's lines are made printable, and cut to fit.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct View {
    pub title: String,
    pub spec: &'static Spec,
    pub screen: ScreenContents,
    pub backlight: Percent,
    pub leds: [Led; LEDS],
    /// A key to light up on the keypad.
    pub pressed: Option<Key>,
    /// Beside the text, six lines at most.
    pub status: Vec<String>,
    /// Oldest first. The newest that fit are shown.
    pub log: Vec<String>,
    /// At the bottom.
    pub help: Vec<String>,
}

pub(crate) type Line = Vec<(ContentStyle, String)>;

const STATUS_LINES: usize = 6;
const FRAME: u8 = 242;
const KEYPAD: [[Option<(Key, char)>; 3]; 3] = [
    [None, Some((Key::Up, '▲')), None],
    [
        Some((Key::Left, '◀')),
        Some((Key::Enter, '✓')),
        Some((Key::Right, '▶')),
    ],
    [Some((Key::Exit, '✗')), Some((Key::Down, '▼')), None],
];

fn plain(text: impl Into<String>) -> (ContentStyle, String) {
    (ContentStyle::new(), text.into())
}

/// `colour` is one of the 256 that nearly every terminal has.
fn inked(colour: u8, text: impl Into<String>) -> (ContentStyle, String) {
    (
        ContentStyle {
            foreground_color: Some(Color::AnsiValue(colour)),
            ..ContentStyle::new()
        },
        text.into(),
    )
}

fn width(line: &Line) -> usize {
    line.iter().map(|span| span.1.chars().count()).sum()
}

impl View {
    /// A lit screen with nothing around it.
    pub(crate) fn new(
        title: impl Into<String>,
        spec: &'static Spec,
        screen: ScreenContents,
    ) -> Self {
        let (status, log, help) = Default::default();
        let (backlight, leds) = (Percent::FULL, [Led::OFF; LEDS]);
        Self {
            title: title.into(),
            spec,
            screen,
            backlight,
            leds,
            pressed: None,
            status,
            log,
            help,
        }
    }

    /// At most `rows` lines of at most `columns` characters. Where room is short, the pixels give way to the text.
    pub(crate) fn lines(&self, columns: usize, rows: usize) -> Vec<Line> {
        let (module, readout) = (self.module(), self.readout());
        let fits =
            width(&module[0]) <= columns && module.len() + readout.len() + self.help.len() <= rows;
        let mut lines = if fits {
            [module, readout].concat()
        } else {
            readout
        };
        let room = rows.saturating_sub(lines.len() + self.help.len());
        let log = &self.log[self.log.len().saturating_sub(room)..];
        lines.extend(
            log.iter()
                .map(|entry| vec![plain(format!(" {}", printable(entry)))]),
        );
        lines.resize(lines.len() + room - log.len(), Line::new());
        lines.extend(
            self.help
                .iter()
                .map(|help| vec![inked(245, format!(" {}", printable(help)))]),
        );
        lines.truncate(rows);
        for line in &mut lines {
            let mut left = columns;
            for (_, text) in line {
                *text = text.chars().take(left).collect();
                left -= text.chars().count();
            }
        }
        lines
    }

    fn on_screen(&self, text: impl Into<String>) -> (ContentStyle, String) {
        let (ink, light) = match self.backlight.get() {
            0 => (244, 234),
            1..35 => (110, 17),
            35..70 => (189, 19),
            _ => (231, 20),
        };
        let (style, text) = inked(ink, text);
        (
            ContentStyle {
                background_color: Some(Color::AnsiValue(light)),
                ..style
            },
            text,
        )
    }

    fn led(&self, index: usize) -> (ContentStyle, String) {
        match Colour::of(self.leds[index]) {
            Colour::Off => inked(FRAME, "○"),
            Colour::Green => inked(41, "●"),
            Colour::Amber => inked(214, "●"),
            Colour::Red => inked(196, "●"),
        }
    }

    /// The module's face: LEDs, pixels and keypad in a frame.
    fn module(&self) -> Vec<Line> {
        let pixels = font::pixels(self.spec, &self.screen);
        // Two blank rows of pixels above and below keep the characters off the edge of the screen.
        let height = (pixels.len() + 3).div_ceil(4);
        let lit = |x: usize, y: usize| {
            y.checked_sub(2)
                .and_then(|y| pixels.get(y))
                .is_some_and(|line| line[x])
        };
        let mut lines = Vec::new();
        for y in 0..height {
            let mut line = vec![inked(FRAME, "│ ")];
            if self.spec.leds {
                let beside = (0..LEDS).find(|row| (row * font::CELL_HEIGHT + 6) / 4 == y);
                line.extend([
                    beside.map_or(plain(" "), |index| self.led(index)),
                    plain(" "),
                ]);
            }
            let dots: String = (0..pixels[0].len() / 2)
                .map(|x| braille(|dx, dy| lit(2 * x + dx, 4 * y + dy)))
                .collect();
            line.push(self.on_screen(format!(" {dots} ")));
            if self.spec.keypad {
                line.push(plain(" "));
                let keys = (y + 1)
                    .checked_sub(height / 2)
                    .and_then(|row| KEYPAD.get(row));
                line.extend(keys.unwrap_or(&[None; 3]).iter().map(|&key| self.key(key)));
            }
            line.push(inked(FRAME, " │"));
            lines.push(line);
        }
        let inner = width(&lines[0]) - 2;
        let title: String = printable(&self.title).chars().take(inner - 4).collect();
        let rule = "─".repeat(inner - 3 - title.chars().count());
        let bold = ContentStyle {
            attributes: Attribute::Bold.into(),
            ..ContentStyle::new()
        };
        lines.insert(
            0,
            vec![
                inked(FRAME, "╭─ "),
                (bold, title),
                inked(FRAME, format!(" {rule}╮")),
            ],
        );
        lines.push(vec![inked(FRAME, format!("╰{}╯", "─".repeat(inner)))]);
        lines
    }

    fn key(&self, key: Option<(Key, char)>) -> (ContentStyle, String) {
        let Some((key, mark)) = key else {
            return plain("   ");
        };
        let colour = match key {
            Key::Enter => 41,
            Key::Exit => 203,
            _ => 75,
        };
        let (mut style, text) = inked(colour, format!(" {mark} "));
        if self.pressed == Some(key) {
            style.attributes.set(Attribute::Reverse);
        }
        (style, text)
    }

    /// The screen as text in a box, and the status beside it.
    fn readout(&self) -> Vec<Line> {
        let edge = "─".repeat(self.spec.size.columns);
        let mut lines = vec![vec![inked(FRAME, format!(" ┌{edge}┐"))]];
        for (index, row) in text::rows(self.spec, &self.screen).iter().enumerate() {
            let mut line = vec![
                if self.spec.leds {
                    self.led(index)
                } else {
                    plain(" ")
                },
                inked(FRAME, "│"),
            ];
            let cursor = self
                .screen
                .cursor
                .filter(|cursor| usize::from(cursor.row) == index);
            let part =
                |skip, take| self.on_screen(row.chars().skip(skip).take(take).collect::<String>());
            match cursor.map(|cursor| usize::from(cursor.column)) {
                Some(column) => {
                    let mut marked = part(column, 1);
                    marked.0.attributes.set(Attribute::Reverse);
                    line.extend([part(0, column), marked, part(column + 1, usize::MAX)]);
                }
                None => line.push(self.on_screen(row)),
            }
            line.push(inked(FRAME, "│"));
            lines.push(line);
        }
        lines.push(vec![inked(FRAME, format!(" └{edge}┘"))]);
        let indent = width(&lines[0]);
        lines.resize(
            lines.len().max(self.status.len().min(STATUS_LINES)),
            vec![plain(" ".repeat(indent))],
        );
        for (line, status) in lines.iter_mut().zip(&self.status) {
            line.push(plain(format!("  {}", printable(status))));
        }
        lines
    }
}

/// The character for a block of pixels two wide and four high.
fn braille(lit: impl Fn(usize, usize) -> bool) -> char {
    const DOTS: [(usize, usize); 8] = [
        (0, 0),
        (0, 1),
        (0, 2),
        (1, 0),
        (1, 1),
        (1, 2),
        (0, 3),
        (1, 3),
    ];
    let bits: u32 = DOTS
        .iter()
        .enumerate()
        .map(|(bit, &(x, y))| u32::from(lit(x, y)) << bit)
        .sum();
    // Some fonts draw the empty pattern as eight rings.
    char::from_u32(0x2800 + bits)
        .filter(|_| bits != 0)
        .unwrap_or(' ')
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocol::model::SPECS;

    fn busy(spec: &'static Spec, columns: usize, rows: usize) -> Vec<String> {
        let mut view = View::new("title ".repeat(30), spec, ScreenContents::default());
        view.screen.codes[0][..6].copy_from_slice(b"rack-7");
        view.status = vec!["status \x1b[2J".repeat(20); 9];
        view.log = (0..50).map(|number| format!("log {number}")).collect();
        view.help = vec!["help".into(), "q quits".into()];
        view.lines(columns, rows)
            .into_iter()
            .map(|line| line.into_iter().map(|span| span.1).collect())
            .collect()
    }

    #[test]
    fn every_model_fits_80x24_with_text_pixels_the_newest_log_line_and_help() {
        for spec in SPECS {
            let lines = busy(spec, 80, 24);
            assert_eq!(lines[21..], [" log 49", " help", " q quits"]);
            assert!(lines[0].ends_with('╮') && lines.iter().all(|line| line.chars().count() <= 80));
            let all = lines.concat();
            assert!(all.contains("│rack-7 ") && all.contains(|c| ('⠁'..='⣿').contains(&c)));
            assert!(!all.contains('\x1b'));
        }
    }

    #[test]
    fn a_small_terminal_keeps_the_text() {
        for spec in SPECS {
            assert!(busy(spec, 30, 8)[1].contains("│rack-7 "));
            assert!(busy(spec, 0, 0).is_empty());
        }
    }
}
