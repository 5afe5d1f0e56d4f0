//! `widget_add`, `widget_del` and `widget_set`.

use super::screens::UNKNOWN_SCREEN;
use super::{Call, Outcome, check_space, option, too_many, usage};
use crate::remote::lcdproc::icons::icon_name;
use crate::remote::lcdproc::limit;
use crate::remote::lcdproc::screen::{
    Area, Content, Direction, Found, Kind, Point, WIDGET_OVERHEAD, Widget,
};
use crate::remote::lcdproc::words::{leading_number, text};

const INVALID_SCREEN: &str = "Invalid screen id";
const NO_FRAME: &str = "Error finding frame";
const INVALID_COORDINATES: &str = "Invalid coordinates";
const INVALID_DIRECTION: &str = "Invalid direction";

impl Call<'_> {
    pub(super) fn widget_add(&mut self, arguments: &[&str]) -> Outcome {
        let Some((&[screen, id, kind], rest @ ([] | [_] | [_, _]))) = arguments.split_first_chunk()
        else {
            return usage("widget_add <screenid> <widgetid> <widgettype> [-in <id>]");
        };
        let bytes_left = self.bytes_left();
        let (_, screen) = self.screen(screen).ok_or(INVALID_SCREEN)?;
        let kind = match kind {
            "string" => Kind::String,
            "title" => Kind::Title,
            "hbar" => Kind::Hbar,
            "vbar" => Kind::Vbar,
            "pbar" => Kind::Pbar,
            "icon" => Kind::Icon,
            "scroller" => Kind::Scroller,
            "frame" => Kind::Frame,
            "num" => Kind::Num,
            _ => return Err("Invalid widget type".into()),
        };
        let count = screen.widget_count();
        let siblings = match *rest {
            [key] if option(key) == "in" => return Err("Specify a frame to place widget in".into()),
            [key, frame] if option(key) == "in" => {
                let found = screen.find(frame).ok_or(NO_FRAME)?;
                let frame = &mut found.siblings[found.index];
                if frame.kind != Kind::Frame {
                    return Err(NO_FRAME.into());
                }
                if kind == Kind::Frame && found.depth + 1 >= limit::DEPTH {
                    return Err(too_many("frames within frames", limit::DEPTH));
                }
                &mut frame.children
            }
            _ => &mut screen.widgets,
        };
        if let Some(existing) = siblings
            .iter_mut()
            .find(|widget| widget.id == id && widget.kind == kind)
        {
            existing.duplicates += 1;
        } else if count >= limit::WIDGETS {
            return Err(too_many("widgets", limit::WIDGETS));
        } else {
            check_space(WIDGET_OVERHEAD + id.len(), bytes_left)?;
            siblings.push(Widget {
                id: id.to_owned(),
                kind,
                content: None,
                children: Vec::new(),
                duplicates: 0,
            });
            screen.stored_bytes += WIDGET_OVERHEAD + id.len();
        }
        self.success()
    }

    pub(super) fn widget_del(&mut self, arguments: &[&str]) -> Outcome {
        let &[screen, id] = arguments else {
            return usage("widget_del <screenid> <widgetid>");
        };
        let (at, screen) = self.screen(screen).ok_or(INVALID_SCREEN)?;
        let Found {
            siblings, index, ..
        } = screen.find(id).ok_or("Invalid widget id")?;
        let widget = siblings.remove(index);
        let mut freed = widget.stored_bytes();
        if let Some(duplicates) = widget.duplicates.checked_sub(1) {
            siblings.push(Widget {
                content: None,
                children: Vec::new(),
                duplicates,
                ..widget
            });
            freed -= WIDGET_OVERHEAD + id.len();
        }
        screen.stored_bytes -= freed;
        self.clients.redraw_if_shown(at, self.now);
        self.success()
    }

    pub(super) fn widget_set(&mut self, arguments: &[&str]) -> Outcome {
        let [screen, id, data @ ..] = arguments else {
            return set_usage();
        };
        if data.is_empty() {
            return set_usage();
        }
        let bytes_left = self.bytes_left();
        let (at, screen) = self.screen(screen).ok_or(UNKNOWN_SCREEN)?;
        let Found {
            siblings, index, ..
        } = screen.find(id).ok_or("Unknown widget id")?;
        let widget = &mut siblings[index];
        match content(widget.kind, data) {
            Ok(content) if widget.content.as_ref() == Some(&content) => {}
            Ok(content) => {
                let before = widget.content.as_ref().map_or(0, Content::stored_bytes);
                let after = content.stored_bytes();
                check_space(after, bytes_left + before)?;
                widget.content = Some(content);
                screen.stored_bytes = screen.stored_bytes - before + after;
                self.clients.redraw_if_shown(at, self.now);
            }
            // For these LCDd both complains and reports success.
            Err(why)
                if matches!(
                    (widget.kind, data.len()),
                    (Kind::Hbar | Kind::Vbar, 3) | (Kind::Num, 2)
                ) =>
            {
                self.reply_error(&why);
            }
            Err(why) => return Err(why),
        }
        self.success()
    }
}

fn set_usage() -> Outcome {
    usage("widget_set <screenid> <widgetid> <widget-SPECIFIC-data>")
}

fn coordinate(word: &str) -> Outcome<i64> {
    if word.starts_with(|first: char| first.is_ascii_digit()) {
        Ok(leading_number(word))
    } else {
        Err(INVALID_COORDINATES.into())
    }
}

fn point(x: &str, y: &str) -> Outcome<Point> {
    Ok(Point {
        x: coordinate(x)?,
        y: coordinate(y)?,
    })
}

fn content(kind: Kind, data: &[&str]) -> Outcome<Content> {
    Ok(match (kind, data) {
        (Kind::String, [x, y, words]) => Content::String {
            at: point(x, y)?,
            text: text(words),
        },
        (Kind::Title, [words]) => Content::Title(text(words)),
        (Kind::Hbar, [x, y, pixels]) => Content::Hbar {
            at: point(x, y)?,
            pixels: leading_number(pixels),
        },
        (Kind::Vbar, [x, y, pixels]) => Content::Vbar {
            at: point(x, y)?,
            pixels: leading_number(pixels),
        },
        (Kind::Pbar, [x, y, width, promille, labels @ ..]) if labels.len() <= 2 => {
            let labels = if labels.is_empty() {
                &["[", "]"]
            } else {
                labels
            };
            Content::Pbar {
                at: point(x, y)?,
                width: leading_number(width),
                promille: leading_number(promille),
                left_label: text(labels[0]),
                right_label: text(labels.get(1).unwrap_or(&"")),
            }
        }
        (Kind::Icon, [x, y, name]) => Content::Icon {
            at: point(x, y)?,
            name: icon_name(name).ok_or("Invalid icon name")?,
        },
        (Kind::Scroller, [left, top, right, bottom, direction, speed, words]) => {
            Content::Scroller {
                area: Area {
                    first: point(left, top)?,
                    last: point(right, bottom)?,
                },
                direction: match direction.chars().next() {
                    Some('h') => Direction::Horizontal,
                    Some('v') => Direction::Vertical,
                    Some('m') => Direction::Marquee,
                    _ => return Err(INVALID_DIRECTION.into()),
                },
                speed: leading_number(speed),
                text: text(words),
            }
        }
        (Kind::Frame, [left, top, right, bottom, width, height, direction, speed]) => {
            Content::Frame {
                area: Area {
                    first: point(left, top)?,
                    last: point(right, bottom)?,
                },
                height: point(width, height).map(|size| if size.x > 0 { size.y } else { 0 })?,
                speed: match direction.chars().next() {
                    Some('v') => leading_number(speed),
                    // LCDd never scrolls a frame sideways.
                    Some('h') => 0,
                    _ => return Err(INVALID_DIRECTION.into()),
                },
            }
        }
        (Kind::Num, [x, digit]) => Content::Num {
            x: coordinate(x)?,
            digit: coordinate(digit).or(Err("Invalid number"))?,
        },
        _ => return Err("Wrong number of arguments".into()),
    })
}
