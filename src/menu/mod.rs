//! The keypad menu: where the admin is in it, and what each key does there.
//!
//! It asks for things with a `Request` and does none of them itself.

pub(crate) mod client_menus;
mod client_navigation;
mod dialog;
pub(crate) mod editors;
pub(crate) mod entry;
pub(crate) mod keypad;
mod list;
pub(crate) mod pin;
mod places;

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use self::client_menus::{Change, ClientMenus, ItemRef};
use self::client_navigation::ClientNavigation;
use self::dialog::{ConfirmedAction, Dialog, Purpose};
use self::editors::{Editor, Number, Step};
use self::entry::{Command, PowerItem, Setup};
use self::keypad::Press;
use self::list::List;
use self::pin::Lock;
use self::places::{Choice, Place};
use crate::clock::{Now, earliest};
use crate::metrics::readings::Readings;
use crate::panel::state::Identity;
use crate::protocol::keys::Key;
use crate::protocol::units::Percent;
use crate::safety::alerts::Alert;
use crate::safety::fans::{self, FanControl, FanRules};
use crate::scope::Scope;
use crate::screen::canvas::Canvas;
use crate::screen::format::Degrees;
use crate::screen::pen::Pen;
use crate::settings::Setting;

/// An unanswered question, or a light or contrast on trial, is dropped after this long.
const PATIENCE: Duration = Duration::from_secs(15);

/// What the menu can see.
pub(crate) struct Context<'a> {
    pub setup: &'a Setup,
    pub identity: &'a Identity,
    pub readings: &'a Readings,
    /// The labels of the pages in rotation.
    pub pages: &'a dyn Fn() -> Vec<String>,
    pub client_menus: &'a ClientMenus,
    pub alerts: &'a [Alert],
    pub fan_rules: &'a FanRules,
    pub fans: &'a FanControl,
    pub backlight: Percent,
    pub contrast: Percent,
    pub degrees: Degrees,
    pub now: Now,
}

/// Ties a result to the request that it answers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Job(u64);

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Request {
    ShowPage(String),
    Keep(Setting, Percent),
    /// `None` gives the fan back to its rule.
    Override {
        fan: usize,
        power: Option<Percent>,
    },
    SelfTest,
    ClientItem(ItemRef, Change),
    Run {
        job: Job,
        label: String,
        argv: Vec<String>,
        timeout: Duration,
    },
    /// Confirmed, and past the PIN.
    Power {
        job: Job,
        item: PowerItem,
    },
}

#[derive(Debug)]
pub(crate) struct Menu {
    /// Empty when the menu is closed.
    lists: Vec<List>,
    dialog: Option<Dialog>,
    /// The last key, or the last thing to appear.
    stirred: Instant,
    lock: Lock,
    running: Vec<(Job, String)>,
    jobs_started: u64,
    /// What each editor with no `value` of its own was last left at.
    entered: BTreeMap<Vec<usize>, String>,
    visit: ClientNavigation,
}

impl Menu {
    pub(crate) fn new(now: Instant) -> Self {
        Self {
            lists: Vec::new(),
            dialog: None,
            stirred: now,
            lock: Lock::default(),
            running: Vec::new(),
            jobs_started: 0,
            entered: BTreeMap::new(),
            visit: ClientNavigation::default(),
        }
    }

    pub(crate) fn is_open(&self) -> bool {
        !self.lists.is_empty()
    }

    fn open(&mut self, now: Instant) {
        self.lists = vec![List::new(Place::Top)];
        self.stirred = now;
    }

    pub(crate) fn close(&mut self) {
        self.lists.clear();
        self.dialog = None;
        self.lock.lock();
        self.end_visit();
    }

    /// The entries have changed, so a place in the old ones could mean another command.
    pub(crate) fn reset(&mut self) {
        self.close();
        self.entered.clear();
    }

    /// The screen was gone for a while, so what it asked may never have been seen.
    pub(crate) fn interrupt(&mut self) {
        self.dialog
            .take_if(|dialog| matches!(dialog, Dialog::Confirm { .. } | Dialog::Pin { .. }));
    }

    /// Whether the next key is an answer that nothing else may take.
    pub(crate) fn holds_keys(&self) -> bool {
        matches!(
            self.dialog,
            Some(
                Dialog::Confirm { .. }
                    | Dialog::Pin { .. }
                    | Dialog::Working { power: Some(_), .. }
            )
        )
    }

    /// Whether Enter would now reboot, reset or switch off the host.
    pub(crate) fn is_on_power_yes(&self) -> bool {
        matches!(
            self.dialog,
            Some(Dialog::Confirm {
                yes: true,
                deed: ConfirmedAction::Power(_),
                ..
            })
        )
    }

    pub(crate) fn is_waiting_for(&self, wanted: Job) -> bool {
        matches!(self.dialog, Some(Dialog::Working { job, .. }) if job == wanted)
    }

    /// A setting being tried out. However the menu is left, it ends with it.
    pub(crate) fn trial(&self) -> Option<(Setting, Percent)> {
        match self.dialog.as_ref()? {
            Dialog::Edit {
                purpose: Purpose::Setting(setting),
                editor: Editor::Number(number),
                ..
            } => Some((*setting, number.percent())),
            Dialog::Confirm {
                deed: ConfirmedAction::Keep(setting, value),
                ..
            } => Some((*setting, *value)),
            _ => None,
        }
    }

    pub(crate) fn key(&mut self, press: Press, context: &Context<'_>) -> Option<Request> {
        self.stirred = context.now.instant;
        if self.is_visiting() {
            return self.guest_key(press, context);
        }
        if let Some(dialog) = self.dialog.take() {
            return self.answer(dialog, press, context);
        }
        let list = self.lists.last_mut()?;
        let rows = list.place.rows(context);
        let choice = list.key(press.key, &rows).map(|row| row.choice.clone());
        match (press.key, choice) {
            (Key::Up | Key::Down, _) => {}
            _ if press.repeats > 0 => {}
            (Key::Exit | Key::Left, _) if self.lists.len() == 1 => self.close(),
            (Key::Exit | Key::Left, _) => drop(self.lists.pop()),
            (Key::Enter, Some(choice)) | (Key::Right, Some(choice @ Choice::Open(_))) => {
                return self.choose(choice, context);
            }
            (Key::Enter | Key::Right, _) => {}
        }
        None
    }

    fn choose(&mut self, choice: Choice, context: &Context<'_>) -> Option<Request> {
        let percent =
            |value: Percent, min, max| Editor::Number(Number::percentage(value, min, max));
        self.dialog = match choice {
            Choice::Power(_) | Choice::Command(_) if self.lock.is_locked(&context.setup.pin) => {
                Some(Dialog::Pin {
                    entered: Vec::new(),
                    then: choice,
                })
            }
            Choice::Nothing(_) | Choice::ClientItem(_) => None,
            Choice::Open(place) => {
                self.lists.push(List::new(place));
                None
            }
            Choice::Page(label) => {
                self.close();
                return Some(Request::ShowPage(label));
            }
            Choice::Alert(id) => context
                .alerts
                .iter()
                .find(|alert| alert.cause.id == id)
                .map(|alert| {
                    Dialog::message(alert.cause.level.name().to_uppercase(), &alert.cause.text)
                }),
            Choice::Setting(setting) => {
                let value = if setting == Setting::Backlight {
                    context.backlight
                } else {
                    context.contrast
                };
                let (min, max) = setting.adjustable().into_inner();
                Some(Dialog::Edit {
                    title: setting.label().into(),
                    editor: percent(value, min, max),
                    purpose: Purpose::Setting(setting),
                })
            }
            Choice::Manual(fan) => {
                let minimum = context.fan_rules[fan].as_ref()?.minimum.get();
                let editor = percent(
                    places::fan_power(fan, context).unwrap_or(Percent::FULL),
                    minimum,
                    100,
                );
                Some(Dialog::Edit {
                    title: fans::name(context.fan_rules, fan).to_string(),
                    editor,
                    purpose: Purpose::Fan(fan),
                })
            }
            Choice::Automatic(fan) => return Some(Request::Override { fan, power: None }),
            Choice::SelfTest => {
                self.dialog = Some(Dialog::SelfTest {
                    until: context.now.instant + fans::SELF_TEST,
                });
                return Some(Request::SelfTest);
            }
            Choice::Power(item) => Some(Dialog::confirm(
                item.question(),
                ConfirmedAction::Power(item),
            )),
            Choice::Command(path) => {
                let (label, command) = context.setup.command(&path)?;
                let Some(edit) = &command.edit else {
                    return self.command(label, command, Vec::new(), context);
                };
                let value = command.value.as_ref().map(|value| {
                    value.text(
                        Scope::whole(context.readings),
                        Degrees::Celsius,
                        context.now,
                    )
                });
                let editor = edit.editor(
                    value
                        .as_ref()
                        .or(self.entered.get(&path))
                        .map_or("", String::as_str),
                );
                Some(Dialog::Edit {
                    title: label.to_owned(),
                    editor,
                    purpose: Purpose::Command(path),
                })
            }
        };
        None
    }

    /// A key for the open dialog, which is put back if it stays open.
    fn answer(
        &mut self,
        mut dialog: Dialog,
        press: Press,
        context: &Context<'_>,
    ) -> Option<Request> {
        let now = context.now.instant;
        match (&mut dialog, press.key) {
            (
                Dialog::Edit {
                    editor, purpose, ..
                },
                _,
            ) => match editor.key(press) {
                Step::Editing => {}
                Step::Cancelled => return None,
                Step::Done => return self.edited(editor, purpose.clone(), context),
            },
            (_, Key::Exit)
            | (Dialog::Confirm { yes: false, .. } | Dialog::Message { .. }, Key::Enter) => {
                return None;
            }
            (Dialog::Message { scroll, .. }, Key::Down) => *scroll += 1,
            (Dialog::Message { scroll, .. }, Key::Up) => *scroll = scroll.saturating_sub(1),
            // A held key answers nothing.
            _ if press.repeats > 0 => {}
            (Dialog::Confirm { deed, .. }, Key::Enter) => {
                return Some(self.carry_out(deed.clone(), now));
            }
            (Dialog::Confirm { yes, .. }, key) => *yes = matches!(key, Key::Right | Key::Down),
            (Dialog::Pin { .. }, _) if self.lock.wait(now).is_some() => {}
            (Dialog::Pin { entered, then }, Key::Enter) if !entered.is_empty() => {
                let tried = std::mem::take(entered);
                if self.lock.try_pin(&tried, &context.setup.pin, now) {
                    return self.choose(then.clone(), context);
                }
            }
            (Dialog::Pin { entered, .. }, key)
                if key.is_arrow() && entered.len() < pin::LONGEST =>
            {
                entered.push(key)
            }
            _ => {}
        }
        self.dialog = Some(dialog);
        None
    }

    fn edited(
        &mut self,
        editor: &Editor,
        purpose: Purpose,
        context: &Context<'_>,
    ) -> Option<Request> {
        match (purpose, editor) {
            (Purpose::Setting(setting), Editor::Number(number))
                if setting.is_surely_legible(number.percent()) =>
            {
                Some(Request::Keep(setting, number.percent()))
            }
            (Purpose::Setting(setting), Editor::Number(number)) => {
                self.dialog = Some(Dialog::confirm(
                    "Still readable?",
                    ConfirmedAction::Keep(setting, number.percent()),
                ));
                None
            }
            (Purpose::Fan(fan), Editor::Number(number)) => Some(Request::Override {
                fan,
                power: Some(number.percent()),
            }),
            (Purpose::Command(path), _) => {
                let (label, command) = context.setup.command(&path)?;
                self.entered.insert(path, editor.values().join(" "));
                self.command(label, command, editor.values(), context)
            }
            _ => None,
        }
    }

    fn command(
        &mut self,
        label: &str,
        command: &Command,
        values: Vec<String>,
        context: &Context<'_>,
    ) -> Option<Request> {
        let deed = ConfirmedAction::Run {
            label: label.to_owned(),
            argv: [command.argv.clone(), values].concat(),
            timeout: command.timeout,
        };
        if self.running.iter().any(|running| running.1 == label) {
            self.dialog = Some(Dialog::message(label, "Still running. Try again later."));
        } else if command.confirm {
            self.dialog = Some(Dialog::confirm(format!("{label}?"), deed));
        } else {
            return Some(self.carry_out(deed, context.now.instant));
        }
        None
    }

    fn carry_out(&mut self, deed: ConfirmedAction, now: Instant) -> Request {
        self.jobs_started += 1;
        let job = Job(self.jobs_started);
        match deed {
            ConfirmedAction::Keep(setting, value) => Request::Keep(setting, value),
            ConfirmedAction::Power(item) => {
                self.dialog = Some(Dialog::Working {
                    job,
                    label: item.label().into(),
                    since: now,
                    power: Some(item),
                });
                Request::Power { job, item }
            }
            ConfirmedAction::Run {
                label,
                argv,
                timeout,
            } => {
                self.running.push((job, label.clone()));
                self.dialog = Some(Dialog::Working {
                    job,
                    label: label.clone(),
                    since: now,
                    power: None,
                });
                Request::Run {
                    job,
                    label,
                    argv,
                    timeout,
                }
            }
        }
    }

    /// Shows how a job ended, if the admin is still watching. Returns whether they are.
    pub(crate) fn finished(&mut self, job: Job, title: &str, output: &str, now: Instant) -> bool {
        self.running.retain(|running| running.0 != job);
        let watching = self.is_waiting_for(job);
        if watching {
            self.dialog = Some(Dialog::message(title, output));
            self.stirred = now;
        }
        watching
    }

    /// When it next changes with no key.
    pub(crate) fn deadline(&self, setup: &Setup) -> Option<Instant> {
        let idle = self.is_open().then(|| self.stirred + setup.timeout);
        match self.dialog {
            Some(Dialog::Working { power: Some(_), .. }) => None,
            Some(Dialog::SelfTest { until }) => Some(until),
            _ if self.holds_keys() || self.trial().is_some() => {
                earliest([idle, Some(self.stirred + PATIENCE)])
            }
            _ => idle,
        }
    }

    pub(crate) fn advance(&mut self, context: &Context<'_>) {
        let now = context.now.instant;
        if self
            .deadline(context.setup)
            .is_none_or(|deadline| now < deadline)
        {
            return;
        }
        match self.dialog.take() {
            Some(Dialog::SelfTest { .. }) => {
                self.dialog = Some(places::self_test_report(context));
                self.stirred = now;
            }
            _ if now >= self.stirred + context.setup.timeout => self.close(),
            _ => {}
        }
    }

    pub(crate) fn draw(&mut self, context: &Context<'_>, pen: &mut Pen<'_>) -> Option<Canvas> {
        pen.since = self.stirred;
        let list = self.lists.last_mut()?;
        Some(match &mut self.dialog {
            Some(dialog) => dialog.draw(&self.lock, pen),
            None => list.draw(&list.place.title(context), &list.place.rows(context), pen),
        })
    }
}
