//! A client's screen on a canvas, from the same pieces as our own pages.
//!
//! Clients were laid out by eye against LCDd, so its oddities are kept: a frame cuts off rows but not columns,
//! and icons, scrollers and big digits are placed on the display whatever frame they are in.

use super::FRAME;
use super::screen::{Area, Content, Direction, Point, Screen, Widget};
use crate::protocol::screen::{Cursor, CursorStyle, Glyph, MAX_COLUMNS};
use crate::screen::canvas::{Canvas, Cell, Need};
use crate::screen::pen::Pen;
use crate::screen::theme::Icon;
use crate::screen::widgets::{bar, big, graph};

/// Characters of titles and scrollers in one frame. It bounds the time that a frame takes.
const MOVING_TEXT: usize = 16 * 1024;
/// More characters than this cannot show in a row, even if each has accents of its own.
const ROW_TEXT: usize = 3 * MAX_COLUMNS;
/// The duration, in frames, that sets the pace of a tall screen with none of its own.
const USUAL_DURATION: u32 = 32;

enum Look {
    Text(&'static str),
    /// The first if the ROM has it.
    Either(char, char),
    Themed(&'static str),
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

pub(crate) fn icon_name(word: &str) -> Option<&'static str> {
    ICONS
        .iter()
        .map(|icon| icon.0)
        .find(|name| name.eq_ignore_ascii_case(word))
}

/// How many steps something at `speed` has made since the screen appeared. It is redrawn for the next.
pub(crate) fn steps(speed: i64, pen: &mut Pen<'_>) -> i64 {
    if speed == 0 {
        return 0;
    }
    let frames = (pen
        .now
        .instant
        .saturating_duration_since(pen.since)
        .as_millis()
        / FRAME.as_millis()) as i64;
    let (each, stride) = if speed > 0 { (speed, 1) } else { (1, -speed) };
    pen.redraw_by(pen.since + FRAME.mul_f64(((frames / each + 1) * each) as f64));
    (frames / each).saturating_mul(stride)
}

pub(crate) fn draw(screen: &Screen, pen: &mut Pen<'_>) -> Canvas {
    let size = pen.size();
    let display = Area {
        first: Point { x: 1, y: 1 },
        last: Point {
            x: size.columns as i64,
            y: size.rows as i64,
        },
    };
    let speed =
        (i64::from(screen.duration.unwrap_or(USUAL_DURATION)) / screen.height.max(1)).max(1);
    let mut painter = Painter {
        canvas: pen.canvas(),
        pen,
        display,
        text_left: MOVING_TEXT,
    };
    painter.frame(
        &screen.widgets,
        display,
        1..=display.last.y,
        screen.height,
        speed,
    );
    if screen.heartbeat {
        let beat = if steps(4, painter.pen) % 2 == 0 {
            "HEART_FILLED"
        } else {
            "HEART_OPEN"
        };
        painter.icon(
            Point {
                x: display.last.x,
                y: 1,
            },
            beat,
        );
    }
    let (style, at) = screen.cursor;
    let shows = style != CursorStyle::Hidden && at.x <= display.last.x && at.y <= display.last.y;
    painter.canvas.cursor = shows.then(|| Cursor {
        column: at.x as u8 - 1,
        row: at.y as u8 - 1,
        style,
    });
    painter.canvas
}

struct Painter<'p, 'a> {
    canvas: Canvas,
    pen: &'p mut Pen<'a>,
    display: Area,
    text_left: usize,
}

impl Painter<'_, '_> {
    fn put(&mut self, at: Point, cells: &[Cell]) {
        if let (Ok(column), Ok(row)) = (usize::try_from(at.x - 1), usize::try_from(at.y - 1)) {
            self.canvas.put(column, row, cells);
        }
    }

    fn short(&self, text: &str) -> Vec<Cell> {
        self.pen
            .text(&text.chars().take(ROW_TEXT).collect::<String>())
    }

    fn long(&mut self, text: &str) -> Vec<Cell> {
        let text: String = text.chars().take(self.text_left).collect();
        self.text_left -= text.chars().count();
        self.pen.text(&text)
    }

    /// Widgets `height` rows tall behind a window at `area`, of which the display's `rows` can be seen.
    fn frame(
        &mut self,
        widgets: &[Widget],
        area: Area,
        rows: std::ops::RangeInclusive<i64>,
        height: i64,
        speed: i64,
    ) {
        let rows = area.first.y.max(*rows.start())..=area.last.y.min(*rows.end());
        if rows.is_empty() || area.width() < 1 {
            return;
        }
        let positions = height - area.height() + 1;
        let scroll = if positions > 1 {
            steps(speed, self.pen) % positions
        } else {
            0
        };
        let shift = |at: Point| Point {
            x: area.first.x + at.x - 1,
            y: area.first.y + at.y - 1 - scroll,
        };
        let seen = |at: Point| Some(shift(at)).filter(|place| at.x > 0 && rows.contains(&place.y));
        for widget in widgets {
            match widget.content {
                Some(Content::String { at, ref text }) => {
                    if let Some(at) = seen(Point {
                        x: at.x.min(area.width()),
                        ..at
                    }) {
                        self.put(at, &self.short(text));
                    }
                }
                Some(Content::Title(ref text)) if rows.contains(&area.first.y) => {
                    self.title(area, text)
                }
                Some(Content::Hbar { at, pixels }) => {
                    seen(at).into_iter().for_each(|at| self.hbar(at, pixels))
                }
                Some(Content::Vbar { at, pixels }) if at.x > 0 && at.y > 0 => {
                    self.vbar(shift(at), pixels)
                }
                Some(Content::Pbar {
                    at,
                    width,
                    promille,
                    ref labels,
                }) => {
                    seen(at)
                        .into_iter()
                        .for_each(|at| self.pbar(at, width, promille, labels));
                }
                Some(Content::Icon { at, name }) => self.icon(at, name),
                Some(Content::Scroller {
                    area,
                    direction,
                    speed,
                    ref text,
                }) => {
                    self.scroller(area, direction, speed, text);
                }
                Some(Content::Frame {
                    area,
                    height,
                    speed,
                }) if height > 0 => {
                    let area = Area {
                        first: shift(area.first),
                        last: shift(area.last),
                    };
                    self.frame(&widget.children, area, rows.clone(), height, speed);
                }
                Some(Content::Num { x, digit }) => self.num(x, digit),
                _ => {}
            }
        }
    }

    fn title(&mut self, area: Area, text: &str) {
        let width = area.width().min(self.display.width()) as usize;
        if width < 8 {
            return;
        }
        let cells = self.long(text);
        let cells = self.pen.scroll(&cells, width - 6);
        let after = |columns: usize| Point {
            x: area.first.x + columns as i64,
            ..area.first
        };
        self.put(area.first, &[Cell::SOLID; 2]);
        self.put(after(3), cells);
        self.put(
            after(cells.len() + 4),
            &vec![Cell::SOLID; width - cells.len() - 4],
        );
    }

    fn hbar(&mut self, at: Point, pixels: i64) {
        let pixels = pixels.clamp(0, (MAX_COLUMNS * Glyph::WIDTH) as i64) as usize;
        let cells: Vec<_> = (0..pixels)
            .step_by(Glyph::WIDTH)
            .map(|x| bar::cell(self.pen, pixels - x))
            .collect();
        self.put(at, &cells);
    }

    fn vbar(&mut self, at: Point, pixels: i64) {
        if at.y > self.display.last.y {
            return;
        }
        for y in 1..=at.y {
            if let Ok(here @ 1..) = usize::try_from(pixels - (at.y - y) * Glyph::HEIGHT as i64) {
                self.put(Point { y, ..at }, &[graph::rising(here)]);
            }
        }
    }

    fn pbar(&mut self, at: Point, width: i64, promille: i64, labels: &[String; 2]) {
        let width = width.clamp(0, MAX_COLUMNS as i64) as usize;
        let mut ends = labels.each_ref().map(|label| self.short(label));
        if ends[0].len() + ends[1].len() + 2 > width {
            ends = Default::default();
        }
        let [begin, end] = ends;
        let bar = bar::bar(
            self.pen,
            promille as f64 / 1000.0,
            width - begin.len() - end.len(),
        );
        self.put(at, &[begin, bar, end].concat());
    }

    fn icon(&mut self, at: Point, name: &str) {
        let cells = match ICONS.iter().find(|icon| icon.0 == name).map(|icon| &icon.1) {
            Some(Look::Text(text)) => self.pen.text(text),
            Some(&Look::Either(best, plain)) => {
                vec![Cell::rom(if self.pen.spec.rom.code(best).is_some() {
                    best
                } else {
                    plain
                })]
            }
            Some(Look::Themed(name)) => vec![self.pen.icon(name)],
            Some(&Look::Drawn(text, rows)) => {
                vec![self.pen.picture(
                    Icon {
                        glyph: Some(Glyph::new(rows)),
                        text,
                    },
                    Need::Icon,
                )]
            }
            None => return,
        };
        self.put(at, &cells);
    }

    fn num(&mut self, x: i64, digit: i64) {
        let Some(&character) = usize::try_from(digit)
            .ok()
            .and_then(|digit| b"0123456789:".get(digit))
        else {
            return;
        };
        let rows = self.pen.size().rows;
        for row in 0..rows {
            self.put(
                Point {
                    x,
                    y: row as i64 + 1,
                },
                &big::narrow(character.into(), row, rows),
            );
        }
    }

    fn scroller(&mut self, area: Area, direction: Direction, speed: i64, text: &str) {
        let width = area.width();
        if width < 1 || area.first.x > self.display.last.x || area.first.y > self.display.last.y {
            return;
        }
        let cells = self.long(text);
        let length = cells.len() as i64;
        let window =
            |start: i64| &cells[start.min(length) as usize..(start + width).min(length) as usize];
        match direction {
            _ if length <= width => self.put(area.first, &cells),
            Direction::Horizontal => {
                let start = self.bounce(length - width + 1, speed);
                self.put(area.first, window(start));
            }
            Direction::Marquee => {
                let gap = width / 2;
                let start = steps(speed, self.pen) % (gap + length);
                let cell = |x| {
                    usize::try_from((start + x) % (gap + length) - gap)
                        .map_or(Cell::BLANK, |i| cells[i])
                };
                self.put(
                    area.first,
                    &(0..width.min(self.display.width()))
                        .map(cell)
                        .collect::<Vec<_>>(),
                );
            }
            Direction::Vertical => {
                let lines = (length + width - 1) / width;
                let start = self.bounce(lines - area.height().max(1) + 1, speed);
                for (line, y) in (start..).zip(area.first.y..=area.last.y.min(self.display.last.y))
                {
                    self.put(Point { y, ..area.first }, window(line * width));
                }
            }
        }
    }

    /// There and back, with an extra step's rest at each end.
    fn bounce(&mut self, positions: i64, speed: i64) -> i64 {
        if positions < 2 {
            return 0;
        }
        let step = steps(speed, self.pen) % (2 * positions);
        step.min(2 * positions - 1 - step)
    }
}
