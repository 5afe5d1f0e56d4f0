//! The keypad menu: where the admin is in it, and what each key does there.
//!
//! The menu acts on nothing itself: it returns a `Request`. This file holds its state and time-outs. `rows` builds
//! the lists, `keys` handles keys in them, and `client_navigation` does so in the menus of LCDproc clients.

mod choice;
pub(crate) mod client_menus;
mod client_navigation;
mod context;
mod dialog;
pub(crate) mod editors;
pub(crate) mod entry;
pub(crate) mod keypad;
mod keys;
mod list;
pub(crate) mod pin;
mod request;
mod rows;

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use self::choice::MenuId;
use self::client_navigation::ClientNavigation;
pub(crate) use self::context::Context;
use self::dialog::{ConfirmedAction, Dialog, Progress, Purpose};
use self::editors::Editor;
use self::entry::Setup;
use self::list::List;
use self::pin::Lock;
pub(crate) use self::request::{Job, Request};
use crate::protocol::units::Percent;
use crate::screen::canvas::Canvas;
use crate::screen::pen::Pen;
use crate::settings::Setting;

/// An unanswered question, or a backlight or contrast being tried out, is dropped after this long.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(15);

#[derive(Debug)]
pub(crate) struct Menu {
    /// The open lists, from the top one down. Empty when the menu is closed.
    lists: Vec<List>,
    /// It covers the last of the lists.
    dialog: Option<Dialog>,
    /// When a key was last pressed, or a result last appeared.
    last_activity: Instant,
    lock: Lock,
    running: Vec<RunningCommand>,
    jobs_started: u64,
    /// What each editor with no `value` of its own was last left at, by the path of its entry.
    last_values: BTreeMap<Vec<usize>, String>,
    client_navigation: ClientNavigation,
}

#[derive(Debug)]
struct RunningCommand {
    job: Job,
    label: String,
}

impl Menu {
    pub(crate) fn new(now: Instant) -> Self {
        Self {
            lists: Vec::new(),
            dialog: None,
            last_activity: now,
            lock: Lock::default(),
            running: Vec::new(),
            jobs_started: 0,
            last_values: BTreeMap::new(),
            client_navigation: ClientNavigation::default(),
        }
    }

    pub(crate) fn is_open(&self) -> bool {
        !self.lists.is_empty()
    }

    fn open(&mut self, now: Instant) {
        self.lists = vec![List::new(MenuId::Top)];
        self.last_activity = now;
    }

    pub(crate) fn close(&mut self) {
        self.lists.clear();
        self.dialog = None;
        self.lock.lock();
        self.client_navigation.menu_closed();
    }

    /// Call when the config's entries have changed, because the selected row could now be another command.
    pub(crate) fn reset(&mut self) {
        self.close();
        self.last_values.clear();
    }

    /// Call when the screen was gone for a while. An open question is dropped, as it may never have been seen.
    pub(crate) fn close_question(&mut self) {
        if matches!(
            self.dialog,
            Some(Dialog::Confirm { .. } | Dialog::Pin { .. })
        ) {
            self.dialog = None;
        }
    }

    /// Whether a question, the PIN or a power action is on the screen. Nothing else may then take the screen or a key.
    pub(crate) fn is_modal(&self) -> bool {
        match &self.dialog {
            Some(Dialog::Confirm { .. } | Dialog::Pin { .. }) => true,
            Some(Dialog::Working { progress, .. }) => progress.is_power(),
            _ => false,
        }
    }

    /// Whether Enter would now reboot, reset or switch off the host.
    pub(crate) fn is_on_power_yes(&self) -> bool {
        matches!(
            self.dialog,
            Some(Dialog::Confirm {
                yes: true,
                action: ConfirmedAction::Power(_),
                ..
            })
        )
    }

    /// Whether the job's progress is on the screen. Exit ends that, which is how a countdown is cancelled.
    pub(crate) fn is_waiting_for(&self, wanted: Job) -> bool {
        matches!(self.dialog, Some(Dialog::Working { job, .. }) if job == wanted)
    }

    /// Sets the number in the countdown to a hard reset or power-off. The menu does not count by itself.
    pub(crate) fn show_countdown(&mut self, wanted: Job, seconds: u8) {
        if let Some(Dialog::Working { job, progress }) = &mut self.dialog
            && *job == wanted
            && let Progress::Countdown { seconds_left, .. } = progress
        {
            *seconds_left = seconds;
        }
    }

    /// The value of `setting` that is being tried out. However the menu is left, the trial ends with it.
    pub(crate) fn trial(&self, wanted: Setting) -> Option<Percent> {
        match self.dialog.as_ref()? {
            Dialog::Edit {
                purpose: Purpose::Setting(setting),
                editor: Editor::Number(number),
                ..
            } if *setting == wanted => Some(number.percent()),
            Dialog::Confirm {
                action: ConfirmedAction::Keep(setting, value),
                ..
            } if *setting == wanted => Some(*value),
            _ => None,
        }
    }

    /// Shows how a job ended, if its progress is still on the screen. Returns whether it was.
    pub(crate) fn finished(&mut self, job: Job, title: &str, output: &str, now: Instant) -> bool {
        self.running.retain(|running| running.job != job);
        let is_on_screen = self.is_waiting_for(job);
        if is_on_screen {
            self.dialog = Some(Dialog::message(title, output));
            self.last_activity = now;
        }
        is_on_screen
    }

    /// When the menu next changes with no key.
    pub(crate) fn deadline(&self, setup: &Setup) -> Option<Instant> {
        if !self.is_open() {
            return None;
        }
        let timeout = match &self.dialog {
            Some(Dialog::Working { progress, .. }) if progress.is_power() => return None,
            Some(Dialog::SelfTest { until }) => return Some(*until),
            Some(
                Dialog::Confirm { .. }
                | Dialog::Pin { .. }
                | Dialog::Edit {
                    purpose: Purpose::Setting(_),
                    ..
                },
            ) => setup.timeout.min(ANSWER_TIMEOUT),
            _ => setup.timeout,
        };
        Some(self.last_activity + timeout)
    }

    /// Does whatever is due by now.
    pub(crate) fn advance(&mut self, context: &Context<'_>) {
        let now = context.now.instant;
        if self
            .deadline(context.setup)
            .is_none_or(|deadline| now < deadline)
        {
            return;
        }
        if matches!(self.dialog, Some(Dialog::SelfTest { .. })) {
            let report = rows::self_test_report(context);
            log::info!("fan self-test: {}", report.join(", "));
            self.dialog = Some(Dialog::message("At full power:", &report.join("\n")));
            self.last_activity = now;
        } else if now >= self.last_activity + context.setup.timeout {
            self.close();
        } else {
            self.dialog = None;
        }
    }

    /// `None` if the menu is closed.
    pub(crate) fn draw(&mut self, context: &Context<'_>, pen: &mut Pen<'_>) -> Option<Canvas> {
        let list = self.lists.last_mut()?;
        pen.since = self.last_activity;
        Some(match &mut self.dialog {
            Some(dialog) => dialog.draw(&self.lock, pen),
            None => list.draw(
                &rows::title(&list.id, context),
                &rows::of(&list.id, context),
                pen,
            ),
        })
    }
}
