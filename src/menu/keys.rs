//! What keys do in our own lists and dialogs.

use std::time::Instant;

use super::choice::Choice;
use super::context::Context;
use super::dialog::{ConfirmedAction, Dialog, Progress, Purpose};
use super::editors::{Editor, Number, Step};
use super::entry::Command;
use super::keypad::Press;
use super::list::List;
use super::pin::PinEntry;
use super::request::{Job, Request};
use super::{Menu, RunningCommand, rows};
use crate::protocol::keys::Key;
use crate::protocol::units::Percent;
use crate::safety::fans;
use crate::safety::power::COUNTDOWN_FROM;
use crate::scope::Scope;
use crate::screen::format::Degrees;
use crate::settings::Setting;

impl Menu {
    pub(crate) fn key(&mut self, press: Press, context: &Context<'_>) -> Option<Request> {
        self.last_activity = context.now.instant;
        self.client_navigation.key_pressed();
        if self.client_item().is_some() {
            return self.client_key(press, context);
        }
        self.client_navigation.left_client_menu();
        if self.dialog.is_some() {
            self.dialog_key(press, context)
        } else {
            self.list_key(press, context)
        }
    }

    fn list_key(&mut self, press: Press, context: &Context<'_>) -> Option<Request> {
        let list = self.lists.last_mut()?;
        let choice = list.key(press.key, &rows::of(&list.id, context));
        if press.is_repeat() {
            return None;
        }
        match (press.key, choice) {
            (Key::Exit | Key::Left, _) if self.lists.len() == 1 => self.close(),
            (Key::Exit | Key::Left, _) => {
                self.lists.pop();
            }
            (Key::Enter, Some(choice)) | (Key::Right, Some(choice @ Choice::Open(_))) => {
                return self.choose(choice, context);
            }
            _ => {}
        }
        None
    }

    /// Does what a row stands for, or first asks for the PIN.
    fn choose(&mut self, choice: Choice, context: &Context<'_>) -> Option<Request> {
        let pin = &context.setup.pin;
        if choice.needs_pin() && self.lock.is_locked(pin) {
            self.dialog = Some(Dialog::Pin {
                entry: PinEntry::new(pin, context.identity.spec),
                then: choice,
            });
            return None;
        }
        match choice {
            Choice::Nothing(_) | Choice::ClientItem(_) => {}
            Choice::Open(id) => self.lists.push(List::new(id)),
            Choice::Alert(id) => self.dialog = alert_message(&id, context),
            Choice::HealthCheck(id) => self.dialog = health_message(&id, context),
            Choice::Setting(setting) => self.dialog = Some(setting_editor(setting, context)),
            Choice::ManualFan(fan) => self.dialog = fan_editor(fan, context),
            Choice::Power(item) => {
                self.dialog = Some(Dialog::confirm(
                    item.question(),
                    ConfirmedAction::Power(item),
                ));
            }
            Choice::Page(label) => {
                self.close();
                return Some(Request::ShowPage(label));
            }
            Choice::AutomaticFan(fan) => return Some(Request::Override { fan, power: None }),
            Choice::SelfTest => {
                let until = context.now.instant + fans::SELF_TEST;
                self.dialog = Some(Dialog::SelfTest { until });
                return Some(Request::SelfTest);
            }
            Choice::Command(path) => return self.choose_command(path, context),
        }
        None
    }

    /// Opens the entry's editor, or runs its command if it has no editor.
    fn choose_command(&mut self, path: Vec<usize>, context: &Context<'_>) -> Option<Request> {
        let (label, command) = context.setup.command(&path)?;
        let Some(edit) = &command.edit else {
            return self.run_command(label, command, Vec::new(), context.now.instant);
        };
        let value = match &command.value {
            // A command gets °C, whatever the screen shows.
            Some(value) => value.text(
                Scope::whole(context.readings),
                Degrees::Celsius,
                context.now,
            ),
            None => self.last_values.get(&path).cloned().unwrap_or_default(),
        };
        self.dialog = Some(Dialog::Edit {
            title: label.to_owned(),
            editor: edit.editor(&value),
            purpose: Purpose::Command(path),
        });
        None
    }

    fn dialog_key(&mut self, press: Press, context: &Context<'_>) -> Option<Request> {
        let now = context.now.instant;
        match (self.dialog.as_mut()?, press.key) {
            (Dialog::Edit { editor, .. }, _) => match editor.key(press, context.identity.spec) {
                Step::Editing => {}
                Step::Cancelled => self.dialog = None,
                Step::Done => return self.finish_editing(context),
            },
            (_, Key::Exit)
            | (Dialog::Confirm { yes: false, .. } | Dialog::Message { .. }, Key::Enter) => {
                self.dialog = None;
            }
            (Dialog::Message { scroll, .. }, Key::Down) => *scroll += 1,
            (Dialog::Message { scroll, .. }, Key::Up) => *scroll = scroll.saturating_sub(1),
            // A held key answers no question and enters no PIN.
            _ if press.is_repeat() => {}
            (Dialog::Confirm { action, .. }, Key::Enter) => {
                let action = action.clone();
                return Some(self.start(action, now));
            }
            (Dialog::Confirm { yes, .. }, key) => *yes = matches!(key, Key::Right | Key::Down),
            (Dialog::Pin { entry, then }, key) if self.lock.wait(now).is_none() => {
                let entered = entry.key(key)?;
                if self.lock.try_pin(&entered, &context.setup.pin, now) {
                    let choice = then.clone();
                    self.dialog = None;
                    return self.choose(choice, context);
                }
            }
            _ => {}
        }
        None
    }

    /// Closes the editor, and uses its value.
    fn finish_editing(&mut self, context: &Context<'_>) -> Option<Request> {
        let Dialog::Edit {
            editor, purpose, ..
        } = self.dialog.take()?
        else {
            return None;
        };
        match (purpose, &editor) {
            (Purpose::Setting(setting), Editor::Number(number)) => {
                let value = number.percent();
                if setting.is_surely_legible(value) {
                    return Some(Request::Keep(setting, value));
                }
                self.dialog = Some(Dialog::confirm(
                    "Still readable?",
                    ConfirmedAction::Keep(setting, value),
                ));
                None
            }
            (Purpose::Fan(fan), Editor::Number(number)) => Some(Request::Override {
                fan,
                power: Some(number.percent()),
            }),
            (Purpose::Command(path), _) => {
                let (label, command) = context.setup.command(&path)?;
                let values = editor.values();
                self.last_values.insert(path, values.join(" "));
                self.run_command(label, command, values, context.now.instant)
            }
            _ => None,
        }
    }

    /// Runs the command with `values` as further arguments, after a question if it asks for one.
    fn run_command(
        &mut self,
        label: &str,
        command: &Command,
        values: Vec<String>,
        now: Instant,
    ) -> Option<Request> {
        if self.running.iter().any(|running| running.label == label) {
            self.dialog = Some(Dialog::message(label, "Still running. Try again later."));
            return None;
        }
        let action = ConfirmedAction::Run {
            label: label.to_owned(),
            argv: [command.argv.clone(), values].concat(),
            timeout: command.timeout,
        };
        if command.confirm {
            self.dialog = Some(Dialog::confirm(format!("{label}?"), action));
            return None;
        }
        Some(self.start(action, now))
    }

    /// Returns the request for an action, and shows its progress.
    fn start(&mut self, action: ConfirmedAction, now: Instant) -> Request {
        self.jobs_started += 1;
        let job = Job(self.jobs_started);
        match action {
            ConfirmedAction::Keep(setting, value) => {
                self.dialog = None;
                Request::Keep(setting, value)
            }
            ConfirmedAction::Power(item) => {
                let progress = match item.hard() {
                    Some(_) => Progress::Countdown {
                        item,
                        seconds_left: COUNTDOWN_FROM,
                    },
                    None => Progress::PowerCommand { item, since: now },
                };
                self.dialog = Some(Dialog::Working { job, progress });
                Request::Power { job, item }
            }
            ConfirmedAction::Run {
                label,
                argv,
                timeout,
            } => {
                self.running.push(RunningCommand {
                    job,
                    label: label.clone(),
                });
                let progress = Progress::Command {
                    label: label.clone(),
                    since: now,
                };
                self.dialog = Some(Dialog::Working { job, progress });
                Request::Run {
                    job,
                    label,
                    argv,
                    timeout,
                }
            }
        }
    }
}

/// `None` if the alert has cleared meanwhile.
fn alert_message(id: &str, context: &Context<'_>) -> Option<Dialog> {
    let alert = context.alerts.iter().find(|alert| alert.cause.id == id)?;
    let level = alert.cause.level.name().to_uppercase();
    Some(Dialog::message(&level, &alert.cause.text))
}

fn health_message(id: &str, context: &Context<'_>) -> Option<Dialog> {
    let check = context.health.iter().find(|check| check.id == id)?;
    let state = check.state.name().to_uppercase();
    Some(Dialog::message(
        &state,
        &format!("{}\n{}", check.text, check.detail),
    ))
}

fn setting_editor(setting: Setting, context: &Context<'_>) -> Dialog {
    Dialog::Edit {
        title: setting.label().into(),
        editor: Editor::Number(Number::percentage(
            context.setting(setting),
            setting.adjustable(),
        )),
        purpose: Purpose::Setting(setting),
    }
}

/// `None` if the config no longer has the fan.
fn fan_editor(fan: usize, context: &Context<'_>) -> Option<Dialog> {
    let minimum = context.fan_rules[fan].as_ref()?.minimum.get();
    let power = rows::fan_power(fan, context).unwrap_or(Percent::FULL);
    Some(Dialog::Edit {
        title: fans::name(context.fan_rules, fan).to_string(),
        editor: Editor::Number(Number::percentage(power, minimum..=100)),
        purpose: Purpose::Fan(fan),
    })
}
