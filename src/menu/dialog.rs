//! What can lie over a list: an editor, a question, the PIN, progress or a result. This is how they look;
//! what keys do to them is in the parent module.

use std::time::{Duration, Instant};

use super::Job;
use super::client_menus::ItemRef;
use super::editors::Editor;
use super::entry::PowerItem;
use super::pin::Lock;
use super::places::Choice;
use crate::protocol::keys::Key;
use crate::protocol::units::Percent;
use crate::safety::fans::SELF_TEST;
use crate::screen::canvas::{Canvas, Cell};
use crate::screen::pen::Pen;
use crate::screen::shape::wrap;
use crate::screen::widgets::bar::bar;
use crate::settings::Setting;

#[derive(Debug)]
pub(crate) enum Dialog {
    Edit {
        title: String,
        editor: Editor,
        purpose: Purpose,
    },
    Confirm {
        question: String,
        yes: bool,
        deed: ConfirmedAction,
    },
    Pin {
        entered: Vec<Key>,
        then: Choice,
    },
    Working {
        job: Job,
        label: String,
        since: Instant,
        power: Option<PowerItem>,
    },
    SelfTest {
        until: Instant,
    },
    Message {
        title: String,
        body: String,
        scroll: usize,
    },
}

/// What an editor's value is for.
#[derive(Clone, Debug)]
pub(crate) enum Purpose {
    Setting(Setting),
    Fan(usize),
    Command(Vec<usize>),
    ClientItem(ItemRef),
}

/// What Yes does.
#[derive(Clone, Debug)]
pub(crate) enum ConfirmedAction {
    Keep(Setting, Percent),
    Power(PowerItem),
    Run {
        label: String,
        argv: Vec<String>,
        timeout: Duration,
    },
}

impl Dialog {
    /// It starts on No.
    pub(crate) fn confirm(question: impl Into<String>, deed: ConfirmedAction) -> Self {
        Self::Confirm {
            question: question.into(),
            yes: false,
            deed,
        }
    }

    pub(crate) fn message(title: impl Into<String>, body: &str) -> Self {
        Self::Message {
            title: title.into(),
            body: body.to_owned(),
            scroll: 0,
        }
    }

    pub(crate) fn draw(&mut self, lock: &Lock, pen: &mut Pen<'_>) -> Canvas {
        let size = pen.size();
        let lower = size.rows / 2;
        match self {
            Self::Edit { title, editor, .. } => editor.draw(title, pen),
            Self::Confirm { question, yes, .. } => {
                let mut canvas = pen.centred(&[question, ""]);
                let left = (size.columns - 12) / 2;
                canvas.put(left, lower, &pen.text(" No      Yes"));
                canvas.put(
                    left + if *yes { 8 } else { 0 },
                    lower,
                    &[pen.icon("selected")],
                );
                canvas
            }
            Self::Pin { entered, .. } => match lock.wait(pen.now.instant) {
                Some(wait) => {
                    pen.redraw_by(
                        pen.now.instant
                            + Duration::from_millis(u64::from(wait.subsec_millis()) + 1),
                    );
                    pen.centred(&[
                        "Wrong PIN",
                        &format!("Wait {}s", wait.as_millis().div_ceil(1000)),
                    ])
                }
                None if entered.is_empty() => pen.centred(&["PIN", "arrows, then ✓"]),
                None => pen.centred(&["PIN", &"*".repeat(entered.len())]),
            },
            Self::Working {
                label,
                since,
                power,
                ..
            } => {
                let seconds = pen.seconds_since(*since);
                match power {
                    Some(item) if item.hard().is_some() => {
                        pen.centred(&[label, &format!("Syncing disks {seconds}s")])
                    }
                    Some(item) => pen.centred(&[item.progress(), &format!("{seconds}s")]),
                    None => pen.centred(&[label, &format!("Running {seconds}s")]),
                }
            }
            Self::SelfTest { until } => {
                let mut canvas = pen.centred(&["Testing fans", ""]);
                let left = until
                    .saturating_duration_since(pen.now.instant)
                    .div_duration_f64(SELF_TEST);
                canvas.put(0, lower, &bar(pen, 1.0 - left, size.columns));
                canvas
            }
            Self::Message {
                title,
                body,
                scroll,
            } => {
                let lines: Vec<_> = [title.as_str()]
                    .into_iter()
                    .chain(body.lines())
                    .map(|line| pen.text(line.trim_end()))
                    .collect();
                let wrapped = |width| {
                    lines
                        .iter()
                        .flat_map(|line| wrap(line, width))
                        .collect::<Vec<_>>()
                };
                // The last column is given up to the scroll marks only if there is a need for them.
                let rows = Some(wrapped(size.columns))
                    .filter(|rows| rows.len() <= size.rows)
                    .unwrap_or_else(|| wrapped(size.columns - 1));
                let overhang = rows.len().saturating_sub(size.rows);
                *scroll = (*scroll).min(overhang);
                let mut canvas = pen.canvas();
                if overhang > 0 {
                    canvas.put_right(
                        0,
                        &[if *scroll > 0 {
                            pen.icon("up")
                        } else {
                            Cell::BLANK
                        }],
                    );
                    canvas.put_right(
                        size.rows - 1,
                        &[if *scroll < overhang {
                            pen.icon("down")
                        } else {
                            Cell::BLANK
                        }],
                    );
                }
                (0..size.rows)
                    .zip(&rows[*scroll..])
                    .for_each(|(row, cells)| canvas.put(0, row, cells));
                canvas
            }
        }
    }
}
