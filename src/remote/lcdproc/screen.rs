//! A client's screen and its widgets, as last set. Places count from 1, and may lie anywhere.

use std::time::Duration;

use super::light::Light;
use crate::protocol::screen::{CursorStyle, Size};
use crate::screen::scheduler::Rank;

/// What a widget counts for besides its words.
pub(crate) const OVERHEAD: usize = 32;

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
    /// How much longer it may be on the screen.
    pub timeout: Option<Duration>,
    pub heartbeat: bool,
    pub light: Light,
    pub cursor: (CursorStyle, Point),
    pub widgets: Vec<Widget>,
    /// Of its id and widgets, in bytes.
    pub weight: usize,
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
        labels: [String; 2],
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
    /// How often it has been added again. LCDd allows that, and some scripts do it with every update.
    pub twins: u64,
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
            heartbeat: false,
            light: Light::default(),
            cursor: (CursorStyle::Hidden, Point { x: 1, y: 1 }),
            widgets: Vec::new(),
            weight: id.len(),
        }
    }

    /// The list that holds the first widget with this id, its place there, and how many frames are around it.
    pub(crate) fn find(&mut self, id: &str) -> Option<(&mut Vec<Widget>, usize, usize)> {
        fn path(widgets: &[Widget], id: &str) -> Option<Vec<usize>> {
            widgets.iter().enumerate().find_map(|(index, widget)| {
                let mut below = if widget.id == id {
                    Vec::new()
                } else {
                    path(&widget.children, id)?
                };
                below.insert(0, index);
                Some(below)
            })
        }
        let path = path(&self.widgets, id)?;
        let (&index, frames) = path.split_last()?;
        let list = frames
            .iter()
            .fold(&mut self.widgets, |list, &frame| &mut list[frame].children);
        Some((list, index, frames.len()))
    }

    pub(crate) fn count(&self) -> usize {
        self.widgets.iter().map(Widget::count).sum()
    }
}

impl Widget {
    fn count(&self) -> usize {
        1 + self.children.iter().map(Self::count).sum::<usize>()
    }

    /// With all that is in it.
    pub(crate) fn weight(&self) -> usize {
        let inside: usize = self.children.iter().map(Self::weight).sum();
        OVERHEAD + self.id.len() + self.content.as_ref().map_or(0, Content::weight) + inside
    }
}

impl Content {
    pub(crate) fn weight(&self) -> usize {
        match self {
            Self::String { text, .. } | Self::Title(text) | Self::Scroller { text, .. } => {
                text.len()
            }
            Self::Pbar { labels, .. } => labels[0].len() + labels[1].len(),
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
