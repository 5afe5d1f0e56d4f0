//! The terminal view as a function of plain data: which characters go where, in which colours.
//!
//! The screen is there twice: pixel for pixel in braille, and as text that can be read, copied and searched.

use crossterm::style::{Attribute, Color, ContentStyle};

use super::font;
use super::text::{self, Colour};
use crate::protocol::keys::{Key, Keypad};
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

/// Text in one style.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Span {
    pub style: ContentStyle,
    pub text: String,
}

pub(crate) type Line = Vec<Span>;

const STATUS_LINES: usize = 6;
// Colours are from the 256 that nearly every terminal has.
const FRAME_COLOUR: u8 = 242;
const HELP_COLOUR: u8 = 245;

/// A keypad as it is drawn, in three rows of three places.
type KeyGrid = [[Option<Key>; 3]; 3];

const SIX_KEYS: KeyGrid = [
    [None, Some(Key::Up), None],
    [Some(Key::Left), Some(Key::Enter), Some(Key::Right)],
    [Some(Key::Exit), Some(Key::Down), None],
];
const FOUR_KEYS: KeyGrid = [
    [Some(Key::Up), None, Some(Key::Enter)],
    [None, None, None],
    [Some(Key::Down), None, Some(Key::Exit)],
];

fn plain(text: impl Into<String>) -> Span {
    Span {
        style: ContentStyle::new(),
        text: text.into(),
    }
}

fn coloured(colour: u8, text: impl Into<String>) -> Span {
    let mut span = plain(text);
    span.style.foreground_color = Some(Color::AnsiValue(colour));
    span
}

fn frame(text: impl Into<String>) -> Span {
    coloured(FRAME_COLOUR, text)
}

impl Span {
    fn with(mut self, attribute: Attribute) -> Self {
        self.style.attributes.set(attribute);
        self
    }
}

fn width(line: &Line) -> usize {
    line.iter().map(|span| span.text.chars().count()).sum()
}

fn cut_to_width(line: &mut Line, columns: usize) {
    let mut room = columns;
    for span in line {
        span.text = span.text.chars().take(room).collect();
        room -= span.text.chars().count();
    }
}

impl View {
    /// A lit screen with nothing around it.
    pub(crate) fn new(
        title: impl Into<String>,
        spec: &'static Spec,
        screen: ScreenContents,
    ) -> Self {
        Self {
            title: title.into(),
            spec,
            screen,
            backlight: Percent::FULL,
            leds: [Led::OFF; LEDS],
            pressed: None,
            status: Vec::new(),
            log: Vec::new(),
            help: Vec::new(),
        }
    }

    /// At most `rows` lines of at most `columns` characters. Where room is short, the pixels give way to the text.
    pub(crate) fn lines(&self, columns: usize, rows: usize) -> Vec<Line> {
        let mut lines = self.module();
        let readout = self.readout();
        if width(&lines[0]) > columns || lines.len() + readout.len() + self.help.len() > rows {
            lines.clear();
        }
        lines.extend(readout);
        let log_rows = rows.saturating_sub(lines.len() + self.help.len());
        let help_starts = lines.len() + log_rows;
        for entry in &self.log[self.log.len().saturating_sub(log_rows)..] {
            lines.push(vec![plain(format!(" {}", printable(entry)))]);
        }
        lines.resize(help_starts, Line::new());
        for help in &self.help {
            lines.push(vec![coloured(HELP_COLOUR, format!(" {}", printable(help)))]);
        }
        lines.truncate(rows);
        for line in &mut lines {
            cut_to_width(line, columns);
        }
        lines
    }

    /// Text in the colours of the screen at its present backlight.
    fn on_screen(&self, text: impl Into<String>) -> Span {
        let (foreground, background) = match self.backlight.get() {
            0 => (244, 234),
            1..35 => (110, 17),
            35..70 => (189, 19),
            _ => (231, 20),
        };
        let mut span = coloured(foreground, text);
        span.style.background_color = Some(Color::AnsiValue(background));
        span
    }

    fn led(&self, index: usize) -> Span {
        match Colour::of(self.leds[index]) {
            Colour::Off => frame("○"),
            Colour::Green => coloured(41, "●"),
            Colour::Amber => coloured(214, "●"),
            Colour::Red => coloured(196, "●"),
        }
    }

    /// The module's face: LEDs, pixels and keypad in a frame.
    fn module(&self) -> Vec<Line> {
        let pixels = font::pixels(self.spec, &self.screen);
        // Two blank rows of pixels above and below keep the characters off the edge of the screen.
        let height = (pixels.len() + 3).div_ceil(4);
        let is_lit = |x: usize, y: usize| y >= 2 && pixels.get(y - 2).is_some_and(|line| line[x]);
        let keys = match self.spec.keys {
            Keypad::None => None,
            Keypad::Four => Some(FOUR_KEYS),
            Keypad::Six => Some(SIX_KEYS),
        };
        let mut lines = Vec::new();
        for y in 0..height {
            let mut line = vec![frame("│ ")];
            if self.spec.leds {
                let beside = (0..LEDS).find(|row| (row * font::CELL_HEIGHT + 6) / 4 == y);
                line.push(beside.map_or(plain(" "), |index| self.led(index)));
                line.push(plain(" "));
            }
            let dots: String = (0..pixels[0].len() / 2)
                .map(|x| braille(|dx, dy| is_lit(2 * x + dx, 4 * y + dy)))
                .collect();
            line.push(self.on_screen(format!(" {dots} ")));
            if let Some(keys) = keys {
                // The keypad's middle row is level with the middle of the screen.
                let row = (y + 1)
                    .checked_sub(height / 2)
                    .and_then(|row| keys.get(row));
                line.push(plain(" "));
                line.extend(row.unwrap_or(&[None; 3]).map(|key| self.key(key)));
            }
            line.push(frame(" │"));
            lines.push(line);
        }
        let inner_width = width(&lines[0]) - 2;
        lines.insert(0, self.title_line(inner_width));
        lines.push(vec![frame(format!("╰{}╯", "─".repeat(inner_width)))]);
        lines
    }

    fn title_line(&self, inner_width: usize) -> Line {
        let title: String = printable(&self.title)
            .chars()
            .take(inner_width - 4)
            .collect();
        let rule = "─".repeat(inner_width - 3 - title.chars().count());
        vec![
            frame("╭─ "),
            plain(title).with(Attribute::Bold),
            frame(format!(" {rule}╮")),
        ]
    }

    fn key(&self, key: Option<Key>) -> Span {
        let span = match key {
            None => return plain("   "),
            Some(Key::Up) => coloured(75, " ▲ "),
            Some(Key::Down) => coloured(75, " ▼ "),
            Some(Key::Left) => coloured(75, " ◀ "),
            Some(Key::Right) => coloured(75, " ▶ "),
            Some(Key::Enter) => coloured(41, " ✓ "),
            Some(Key::Exit) => coloured(203, " ✗ "),
        };
        if self.pressed == key {
            span.with(Attribute::Reverse)
        } else {
            span
        }
    }

    /// The screen as text in a box, and the status beside it.
    fn readout(&self) -> Vec<Line> {
        let edge = "─".repeat(self.spec.size.columns);
        let mut lines = vec![vec![frame(format!(" ┌{edge}┐"))]];
        for (row, text) in text::rows(self.spec, &self.screen).iter().enumerate() {
            let led = if self.spec.leds {
                self.led(row)
            } else {
                plain(" ")
            };
            let mut line = vec![led, frame("│")];
            line.extend(self.row_with_cursor(row, text));
            line.push(frame("│"));
            lines.push(line);
        }
        lines.push(vec![frame(format!(" └{edge}┘"))]);
        let indent = " ".repeat(width(&lines[0]));
        while lines.len() < self.status.len().min(STATUS_LINES) {
            lines.push(vec![plain(&indent)]);
        }
        for (line, status) in lines.iter_mut().zip(&self.status) {
            line.push(plain(format!("  {}", printable(status))));
        }
        lines
    }

    fn row_with_cursor(&self, row: usize, text: &str) -> Line {
        let cursor = self
            .screen
            .cursor
            .filter(|cursor| usize::from(cursor.row) == row);
        let Some(cursor) = cursor else {
            return vec![self.on_screen(text)];
        };
        let mut characters = text.chars();
        let before: String = characters.by_ref().take(cursor.column.into()).collect();
        let under: String = characters.by_ref().take(1).collect();
        vec![
            self.on_screen(before),
            self.on_screen(under).with(Attribute::Reverse),
            self.on_screen(characters.as_str()),
        ]
    }
}

/// The character for a block of pixels two wide and four high.
fn braille(is_lit: impl Fn(usize, usize) -> bool) -> char {
    /// Each pixel's bit in a braille character, by row and column.
    const BITS: [[u32; 2]; 4] = [[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]];
    let mut pattern = 0;
    for (y, row) in BITS.iter().enumerate() {
        for (x, bit) in row.iter().enumerate() {
            if is_lit(x, y) {
                pattern |= bit;
            }
        }
    }
    // Some fonts draw the empty pattern as eight rings.
    if pattern == 0 {
        return ' ';
    }
    char::from_u32(0x2800 + pattern).unwrap_or(' ')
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
            .map(|line| line.into_iter().map(|span| span.text).collect())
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
