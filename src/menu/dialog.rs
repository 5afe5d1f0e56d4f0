//! What can cover a list: an editor, a question, the PIN, progress or a result. This file says how they look, and
//! `keys` says what keys do to them.

use std::time::{Duration, Instant};

use super::choice::Choice;
use super::client_menus::ItemRef;
use super::editors::Editor;
use super::entry::PowerItem;
use super::pin::{Lock, PinEntry};
use super::request::Job;
use crate::protocol::units::Percent;
use crate::safety::fans::SELF_TEST;
use crate::screen::canvas::{Canvas, Cell};
use crate::screen::characters::wrap;
use crate::screen::pen::Pen;
use crate::screen::widgets::bar::bar;
use crate::settings::Setting;

#[derive(Debug)]
pub(super) enum Dialog {
    Edit {
        title: String,
        editor: Editor,
        purpose: Purpose,
    },
    Confirm {
        question: String,
        /// Whether Yes is selected.
        yes: bool,
        action: ConfirmedAction,
    },
    Pin {
        entry: PinEntry,
        /// What to go on with after the right PIN.
        then: Choice,
    },
    Working {
        job: Job,
        progress: Progress,
    },
    SelfTest {
        until: Instant,
    },
    Message {
        /// The title is its first line.
        text: String,
        scroll: usize,
    },
}

/// What an editor's value is for.
#[derive(Clone, Debug)]
pub(super) enum Purpose {
    Setting(Setting),
    Fan(usize),
    /// The path of the entry whose command gets it.
    Command(Vec<usize>),
    ClientItem(ItemRef),
}

/// What Yes does.
#[derive(Clone, Debug)]
pub(super) enum ConfirmedAction {
    Keep(Setting, Percent),
    Power(PowerItem),
    Run {
        label: String,
        argv: Vec<String>,
        timeout: Duration,
    },
}

/// What is shown while a job is under way.
#[derive(Debug)]
pub(super) enum Progress {
    Command {
        label: String,
        since: Instant,
    },
    /// The command that reboots or shuts down.
    PowerCommand {
        item: PowerItem,
        since: Instant,
    },
    /// The wait before a hard reset or power-off.
    Countdown {
        item: PowerItem,
        seconds_left: u8,
    },
}

impl Progress {
    pub(super) fn is_power(&self) -> bool {
        !matches!(self, Self::Command { .. })
    }

    fn draw(&self, pen: &mut Pen<'_>) -> Canvas {
        match self {
            Self::Command { label, since } => {
                let seconds = pen.seconds_since(*since);
                pen.centred(&[label, &format!("Running {seconds}s")])
            }
            Self::PowerCommand { item, since } => {
                let seconds = pen.seconds_since(*since);
                pen.centred(&[item.progress(), &format!("{seconds}s")])
            }
            // The link proves each of these frames by reading it back, so it must be still and use only the ROM.
            Self::Countdown { item, seconds_left } => {
                let action = if *item == PowerItem::HardReset {
                    "Hard reset"
                } else {
                    "Power off"
                };
                pen.centred(&[&format!("{action} in {seconds_left}"), "Exit cancels"])
            }
        }
    }
}

impl Dialog {
    /// A question with No selected.
    pub(super) fn confirm(question: impl Into<String>, action: ConfirmedAction) -> Self {
        Self::Confirm {
            question: question.into(),
            yes: false,
            action,
        }
    }

    pub(super) fn message(title: &str, body: &str) -> Self {
        Self::Message {
            text: format!("{title}\n{body}"),
            scroll: 0,
        }
    }

    pub(super) fn draw(&mut self, lock: &Lock, pen: &mut Pen<'_>) -> Canvas {
        match self {
            Self::Edit { title, editor, .. } => editor.draw(title, pen),
            Self::Confirm { question, yes, .. } => draw_question(question, *yes, pen),
            Self::Pin { entry, .. } => entry.draw(lock, pen),
            Self::Working { progress, .. } => progress.draw(pen),
            Self::SelfTest { until } => draw_self_test(*until, pen),
            Self::Message { text, scroll } => draw_message(text, scroll, pen),
        }
    }
}

fn draw_question(question: &str, yes: bool, pen: &mut Pen<'_>) -> Canvas {
    let mut answers = pen.text(" No      Yes");
    let mark_at = if yes { " No     ".len() } else { 0 };
    answers[mark_at] = pen.icon("selected");
    let size = pen.size();
    let mut canvas = pen.centred(&[question, ""]);
    canvas.put((size.columns - answers.len()) / 2, size.rows / 2, &answers);
    canvas
}

fn draw_self_test(until: Instant, pen: &mut Pen<'_>) -> Canvas {
    let time_left = until.saturating_duration_since(pen.now.instant);
    let done = 1.0 - time_left.div_duration_f64(SELF_TEST);
    let size = pen.size();
    let mut canvas = pen.centred(&["Testing fans", ""]);
    canvas.put(0, size.rows / 2, &bar(pen, done, size.columns));
    canvas
}

/// Also pulls `scroll` back if it has gone past the end.
fn draw_message(text: &str, scroll: &mut usize, pen: &Pen<'_>) -> Canvas {
    let size = pen.size();
    let lines: Vec<_> = text.lines().map(|line| pen.text(line.trim_end())).collect();
    let wrapped =
        |width| -> Vec<&[Cell]> { lines.iter().flat_map(|line| wrap(line, width)).collect() };
    let mut rows = wrapped(size.columns);
    if rows.len() > size.rows {
        // The last column is needed for the scroll marks.
        rows = wrapped(size.columns - 1);
    }
    let max_scroll = rows.len().saturating_sub(size.rows);
    *scroll = max_scroll.min(*scroll);
    let mut canvas = pen.canvas();
    for (row, cells) in rows.iter().skip(*scroll).take(size.rows).enumerate() {
        canvas.put(0, row, cells);
    }
    if *scroll > 0 {
        canvas.put_right(0, &[pen.icon("up")]);
    }
    if *scroll < max_scroll {
        canvas.put_right(size.rows - 1, &[pen.icon("down")]);
    }
    canvas
}
