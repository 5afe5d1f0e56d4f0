//! A client's screen and its widgets, as last set. Positions count from 1, and may be off the
//! display.

use std::time::Duration;

use super::light::Light;
use crate::protocol::screen::{CursorStyle, Size};
use crate::screen::scheduler::Rank;

/// What each widget counts for against `limit::STORED_BYTES`, besides its id and text.
pub(crate) const WIDGET_OVERHEAD: usize = 32;

#[derive(Debug)]
pub(crate) struct Screen {
    pub id: String,
    /// For the menu.
    pub name: String,
    /// `None` is hidden.
    pub rank: Option<Rank>,
    pub width: i64,
    pub height: i64,
    /// In frames.
    pub duration: Option<u32>,
    /// How much longer it may be on the display.
    pub timeout: Option<Duration>,
    /// How long it has been on the display, over all its turns.
    pub time_shown: Duration,
    pub heartbeat: bool,
    pub light: Light,
    pub cursor_style: CursorStyle,
    pub cursor_at: Point,
    pub widgets: Vec<Widget>,
    /// What its id and widgets count for against `limit::STORED_BYTES`.
    pub stored_bytes: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Point {
    pub x: i64,
    pub y: i64,
}

/// Two corners, both inside.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Area {
    pub first: Point,
    pub last: Point,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    String,
    Title,
    Hbar,
    Vbar,
    Pbar,
    Icon,
    Scroller,
    Frame,
    Num,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Direction {
    Horizontal,
    Vertical,
    Marquee,
}

/// A speed is frames for each step or, if negative, steps for each frame.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Content {
    String {
        at: Point,
        text: String,
    },
    Title(String),
    Hbar {
        at: Point,
        pixels: i64,
    },
    Vbar {
        at: Point,
        pixels: i64,
    },
    Pbar {
        at: Point,
        width: i64,
        promille: i64,
        left_label: String,
        right_label: String,
    },
    Icon {
        at: Point,
        name: &'static str,
    },
    Scroller {
        area: Area,
        direction: Direction,
        speed: i64,
        text: String,
    },
    Frame {
        area: Area,
        height: i64,
        speed: i64,
    },
    Num {
        x: i64,
        digit: i64,
    },
}

#[derive(Debug)]
pub(crate) struct Widget {
    pub id: String,
    pub kind: Kind,
    /// `None` until it is set.
    pub content: Option<Content>,
    pub children: Vec<Widget>,
    /// How often it has been added again. LCDd allows that, and some scripts do it with every
    /// update.
    pub duplicates: u64,
}

/// Where a widget is.
pub(crate) struct Found<'a> {
    /// The list that holds it.
    pub siblings: &'a mut Vec<Widget>,
    pub index: usize,
    /// How many frames are around it.
    pub depth: usize,
}

/// The index of each frame on the way to the widget, and then its own.
fn path_to(widgets: &[Widget], id: &str) -> Option<Vec<usize>> {
    for (index, widget) in widgets.iter().enumerate() {
        if widget.id == id {
            return Some(vec![index]);
        }
        if let Some(mut path) = path_to(&widget.children, id) {
            path.insert(0, index);
            return Some(path);
        }
    }
    None
}

impl Screen {
    pub(crate) fn new(id: &str, name: String, size: Size) -> Self {
        Self {
            id: id.to_owned(),
            name,
            rank: Some(Rank::Info),
            width: size.columns as i64,
            height: size.rows as i64,
            duration: None,
            timeout: None,
            time_shown: Duration::ZERO,
            heartbeat: false,
            light: Light::default(),
            cursor_style: CursorStyle::Hidden,
            cursor_at: Point { x: 1, y: 1 },
            widgets: Vec::new(),
            stored_bytes: id.len(),
        }
    }

    /// The first widget with this id, in any frame.
    pub(crate) fn find(&mut self, id: &str) -> Option<Found<'_>> {
        let path = path_to(&self.widgets, id)?;
        let (&index, frames) = path.split_last()?;
        let mut siblings = &mut self.widgets;
        for &frame in frames {
            siblings = &mut siblings[frame].children;
        }
        Some(Found {
            siblings,
            index,
            depth: frames.len(),
        })
    }

    pub(crate) fn widget_count(&self) -> usize {
        self.widgets.iter().map(Widget::count).sum()
    }
}

impl Widget {
    fn count(&self) -> usize {
        1 + self.children.iter().map(Self::count).sum::<usize>()
    }

    /// Including the widgets in it.
    pub(crate) fn stored_bytes(&self) -> usize {
        let inside: usize = self.children.iter().map(Self::stored_bytes).sum();
        WIDGET_OVERHEAD
            + self.id.len()
            + self.content.as_ref().map_or(0, Content::stored_bytes)
            + inside
    }
}

impl Content {
    pub(crate) fn stored_bytes(&self) -> usize {
        match self {
            Self::String { text, .. } | Self::Title(text) | Self::Scroller { text, .. } => {
                text.len()
            }
            Self::Pbar {
                left_label,
                right_label,
                ..
            } => left_label.len() + right_label.len(),
            _ => 0,
        }
    }
}

impl Area {
    pub(crate) fn width(self) -> i64 {
        self.last.x - self.first.x + 1
    }

    pub(crate) fn height(self) -> i64 {
        self.last.y - self.first.y + 1
    }
}
