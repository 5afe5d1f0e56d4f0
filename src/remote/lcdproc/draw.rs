//! A client's screen on a canvas, from the same pieces as our own pages.
//!
//! Clients were laid out by eye against LCDd, so its oddities are kept: a frame cuts off rows but
//! not columns, and icons, scrollers and big digits are placed on the display whatever frame they
//! are in.

use std::ops::RangeInclusive;

use super::icons::icon_cells;
use super::motion::steps;
use super::screen::{Area, Content, Direction, Point, Screen, Widget};
use crate::protocol::screen::{Cursor, CursorStyle, Glyph, MAX_COLUMNS};
use crate::screen::canvas::{Canvas, Cell};
use crate::screen::pen::Pen;
use crate::screen::widgets::{bar, big, graph};

/// Characters of titles and scrollers in one frame. It bounds the time that a frame takes.
const MOVING_TEXT: usize = 16 * 1024;
/// More characters than this cannot show in a row, even if each has accents of its own.
const ROW_TEXT: usize = 3 * MAX_COLUMNS;
/// The duration, in frames, that sets the pace of a tall screen with none of its own.
const USUAL_DURATION: u32 = 32;

/// Frames from one state of the heartbeat to the other.
const HEARTBEAT_FRAMES: i64 = 4;

/// `pen.since` is the start of the screen's turn.
pub(super) fn draw(screen: &Screen, heartbeat: bool, pen: &mut Pen<'_>) -> Canvas {
    let size = pen.size();
    let display = Area {
        first: Point { x: 1, y: 1 },
        last: Point {
            x: size.columns as i64,
            y: size.rows as i64,
        },
    };
    // A tall screen is paced to scroll through once in a turn, so it starts from the top each time.
    let duration = i64::from(screen.duration.unwrap_or(USUAL_DURATION));
    let speed = (duration / screen.height.max(1)).max(1);
    let scroll = scroll_offset(display, screen.height, speed, pen);

    // Scrollers, titles and frames may need longer than a turn, so they carry on where they
    // stopped.
    let turn_start = pen.since;
    let first_shown = pen.now.instant.checked_sub(screen.time_shown);
    pen.since = first_shown.unwrap_or(turn_start);
    let mut painter = Painter {
        canvas: pen.canvas(),
        pen,
        display,
        text_left: MOVING_TEXT,
    };
    painter.widgets(&screen.widgets, display, 1..=display.last.y, scroll);
    if heartbeat {
        painter.heartbeat();
    }
    let mut canvas = painter.canvas;
    pen.since = turn_start;

    let Point { x, y } = screen.cursor_at;
    if screen.cursor_style != CursorStyle::Hidden && x <= display.last.x && y <= display.last.y {
        canvas.cursor = Some(Cursor {
            column: x as u8 - 1,
            row: y as u8 - 1,
            style: screen.cursor_style,
        });
    }
    canvas
}

/// How many rows have scrolled out of the top of `window`, which has content `height` rows tall
/// behind it.
fn scroll_offset(window: Area, height: i64, speed: i64, pen: &mut Pen<'_>) -> i64 {
    let positions = height - window.height() + 1;
    if positions > 1 {
        steps(speed, pen) % positions
    } else {
        0
    }
}

struct Painter<'p, 'a> {
    canvas: Canvas,
    pen: &'p mut Pen<'a>,
    display: Area,
    /// What remains of `MOVING_TEXT`.
    text_left: usize,
}

impl Painter<'_, '_> {
    fn put(&mut self, at: Point, cells: &[Cell]) {
        if let (Ok(column), Ok(row)) = (usize::try_from(at.x - 1), usize::try_from(at.y - 1)) {
            self.canvas.put(column, row, cells);
        }
    }

    fn still_text(&self, text: &str) -> Vec<Cell> {
        self.pen
            .text(&text.chars().take(ROW_TEXT).collect::<String>())
    }

    fn moving_text(&mut self, text: &str) -> Vec<Cell> {
        let text: String = text.chars().take(self.text_left).collect();
        self.text_left -= text.chars().count();
        self.pen.text(&text)
    }

    /// Draws the widgets of the frame at `frame`, scrolled up by `scroll`. Only the display's
    /// `rows` are in view.
    fn widgets(&mut self, widgets: &[Widget], frame: Area, rows: RangeInclusive<i64>, scroll: i64) {
        let on_display = |at: Point| Point {
            x: frame.first.x + at.x - 1,
            y: frame.first.y + at.y - 1 - scroll,
        };
        let is_in_view = |at: Point| at.x > 0 && rows.contains(&on_display(at).y);
        for widget in widgets {
            match widget.content {
                Some(Content::String { mut at, ref text }) if is_in_view(at) => {
                    at.x = at.x.min(frame.width());
                    self.put(on_display(at), &self.still_text(text));
                }
                Some(Content::Title(ref text)) if rows.contains(&frame.first.y) => {
                    self.title(frame, text);
                }
                Some(Content::Hbar { at, pixels }) if is_in_view(at) => {
                    self.hbar(on_display(at), pixels);
                }
                Some(Content::Vbar { at, pixels }) if at.x > 0 && at.y > 0 => {
                    self.vbar(on_display(at), pixels);
                }
                Some(Content::Pbar {
                    at,
                    width,
                    promille,
                    ref left_label,
                    ref right_label,
                }) if is_in_view(at) => {
                    self.pbar(on_display(at), width, promille, left_label, right_label);
                }
                Some(Content::Icon { at, name }) => self.put(at, &icon_cells(name, self.pen)),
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
                        first: on_display(area.first),
                        last: on_display(area.last),
                    };
                    let rows = area.first.y.max(*rows.start())..=area.last.y.min(*rows.end());
                    if !rows.is_empty() && area.width() > 0 {
                        let scroll = scroll_offset(area, height, speed, self.pen);
                        self.widgets(&widget.children, area, rows, scroll);
                    }
                }
                Some(Content::Num { x, digit }) => self.num(x, digit),
                _ => {}
            }
        }
    }

    fn heartbeat(&mut self) {
        let name = match steps(HEARTBEAT_FRAMES, self.pen) % 2 {
            0 => "HEART_FILLED",
            _ => "HEART_OPEN",
        };
        let corner = Point {
            x: self.display.last.x,
            y: 1,
        };
        self.put(corner, &icon_cells(name, self.pen));
    }

    /// Two blocks, a space, the text, a space, and blocks to the end of the row.
    fn title(&mut self, area: Area, text: &str) {
        let width = area.width().min(self.display.width()) as usize;
        if width < 8 {
            return;
        }
        let cells = self.moving_text(text);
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

    /// Clients are told that a cell is 5 pixels wide on every model. A 6-pixel cell stretches their
    /// lengths.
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

    fn pbar(&mut self, at: Point, width: i64, promille: i64, left_label: &str, right_label: &str) {
        let width = width.clamp(0, MAX_COLUMNS as i64) as usize;
        let mut left = self.still_text(left_label);
        let mut right = self.still_text(right_label);
        if left.len() + right.len() + 2 > width {
            left.clear();
            right.clear();
        }
        let fraction = promille as f64 / 1000.0;
        let bar = bar::bar(self.pen, fraction, width - left.len() - right.len());
        self.put(at, &[left, bar, right].concat());
    }

    /// A big digit, or a colon for 10.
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
        let cells = self.moving_text(text);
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
