//! Doing what the menu and the alerts ask for, and telling how it went.

use std::time::{Duration, Instant};

use super::{Core, Effect, Ending, Task};
use crate::clock::{Now, earliest};
use crate::menu::entry::PowerItem;
use crate::menu::{Job, Request};
use crate::process::End;
use crate::safety::alerts::{Cause, Level, MAX_TEXT};
use crate::safety::power::{HardPower, Verdict};

const ALERT_TIMEOUT: Duration = Duration::from_secs(60);
const POWER_TIMEOUT: Duration = Duration::from_secs(60);
/// If the daemon ends within this long of a reboot command, that is taken to be why.
const SHUTDOWN_TIME: Duration = Duration::from_secs(600);
/// A host that still runs this long after a pulse on its reset or power line did not get it.
const PULSE_TIME: Duration = Duration::from_secs(45);
/// How long a result stays if whoever asked for it has left the menu.
const RESULT_TIME: Duration = Duration::from_secs(60);

/// Power requests that are under way.
#[derive(Debug, Default)]
pub(super) struct Pending {
    /// A reboot or shut-down command, from its start until it fails.
    command: Option<(Job, PowerItem, Instant)>,
    syncing: Option<(Job, PowerItem, HardPower)>,
    pulsed: Option<(PowerItem, Instant)>,
}

impl Pending {
    pub(crate) fn deadline(&self) -> Option<Instant> {
        earliest([
            self.syncing.as_ref().map(|syncing| syncing.2.deadline()),
            self.pulsed.map(|(_, at)| at + PULSE_TIME),
        ])
    }

    /// Why the daemon is stopping, if the panel asked for it.
    pub(crate) fn parting(&self, now: Instant) -> Option<&'static str> {
        let command = self
            .command
            .filter(|&(.., at)| now < at + SHUTDOWN_TIME)
            .map(|(_, item, _)| item);
        command
            .or(self.pulsed.map(|(item, _)| item))
            .map(PowerItem::progress)
    }
}

impl Core {
    pub(super) fn carry_out(&mut self, request: Request, now: Now) {
        let at = now.instant;
        match request {
            Request::ShowPage(label) => {
                let timing = self.config.display.timing;
                self.pages.show(&label, &self.clients, timing, now.instant);
            }
            Request::Keep(setting, value) => {
                self.saved
                    .set(setting, value, self.config.display.get(setting));
                self.effects.push(Effect::Save(self.saved.clone()));
            }
            Request::Override { fan, power } => {
                log::info!(
                    "menu: fan {} set to {}",
                    fan + 1,
                    power.map_or("automatic".into(), |power| power.to_string())
                );
                self.fans
                    .set_manual(fan, power.map(|power| (power, at + self.config.manual_for)));
                self.evaluate(now);
            }
            Request::ClientItem(item, change) => self.clients.change_item(item, change),
            Request::SelfTest => {
                self.fans.self_test(at);
                self.evaluate(now);
            }
            Request::Run {
                job,
                label,
                argv,
                timeout,
            } => {
                self.effects.push(Effect::Run(Task {
                    job: Some(job),
                    label,
                    argv,
                    env: Vec::new(),
                    timeout,
                    lasting: false,
                    alert_level: None,
                }));
            }
            Request::Power { job, item } => {
                log::warn!("menu: {} confirmed", item.label());
                if let Some(action) = item.hard() {
                    self.pending.syncing = Some((job, item, HardPower::confirmed(action, at)));
                    self.effects.push(Effect::SyncDisks(job));
                    return;
                }
                let argv = if item == PowerItem::Reboot {
                    &self.config.menu.reboot
                } else {
                    &self.config.menu.shutdown
                }
                .clone();
                self.pending.command = Some((job, item, at));
                let label = item.label().into();
                self.effects.push(Effect::Run(Task {
                    job: Some(job),
                    label,
                    argv,
                    env: Vec::new(),
                    timeout: POWER_TIMEOUT,
                    lasting: true,
                    alert_level: None,
                }));
            }
        }
    }

    /// The alert goes in the environment, so that no text can become an argument.
    pub(super) fn run_alert_command(&mut self, cause: Cause) {
        if !cause.command.is_empty() {
            let env = [
                ("ID", cause.id.as_str()),
                ("LEVEL", cause.level.name()),
                ("TEXT", &cause.text),
            ];
            let env = env
                .map(|(name, value)| {
                    (
                        format!("FACEPLATE_ALERT_{name}"),
                        crate::text::printable(value),
                    )
                })
                .into();
            let label = format!("alert {}", cause.id);
            self.effects.push(Effect::Run(Task {
                job: None,
                label,
                argv: cause.command,
                env,
                timeout: ALERT_TIMEOUT,
                lasting: false,
                alert_level: Some(cause.level),
            }));
        }
    }

    pub(crate) fn finished(&mut self, job: Job, label: &str, ending: &Ending, now: Now) {
        let succeeded = ending
            .as_ref()
            .is_ok_and(|finished| finished.end == End::Exited(0));
        let power = self
            .pending
            .command
            .filter(|command| command.0 == job)
            .map(|command| command.1);
        self.pending
            .command
            .take_if(|command| command.0 == job && !succeeded);
        let (title, output) = match (ending, power) {
            (Err(why), _) => ("Could not start".to_owned(), why.clone()),
            (Ok(_), Some(item)) if succeeded => {
                (item.progress().to_owned(), "Please wait".to_owned())
            }
            (Ok(finished), _) if succeeded => (
                "Done".to_owned(),
                format!("{}\n{}", finished.stdout, finished.stderr),
            ),
            (Ok(finished), _) => (
                finished.end.failure(),
                format!("{}\n{}", finished.stderr, finished.stdout),
            ),
        };
        if !self.menu.finished(job, &title, &output, now.instant) {
            let level = if succeeded {
                Level::Info
            } else {
                Level::Warning
            };
            self.tell(level, &format!("{label}: {title} {}", output.trim()), now);
        }
        self.dirty = true;
    }

    fn tell(&mut self, level: Level, text: &str, now: Now) {
        let text = text.trim().chars().take(MAX_TEXT).collect();
        // With the list full of graver messages, the log has it.
        let _ = self.alerts.notify(
            None,
            level,
            text,
            (level == Level::Info).then_some(RESULT_TIME),
            now.instant,
        );
        self.dirty = true;
    }

    pub(crate) fn synced(&mut self, job: Job) {
        if let Some((.., power)) = self
            .pending
            .syncing
            .as_mut()
            .filter(|syncing| syncing.0 == job)
        {
            power.synced();
            self.dirty = true;
        }
    }

    /// The module was away, so whatever it was asking or about to do is called off.
    pub(super) fn interrupt(&mut self, now: Now) {
        self.keypad.let_go();
        self.menu.interrupt();
        if let Some((job, ..)) = self.pending.syncing.take() {
            self.menu
                .finished(job, "Cancelled", "The module was away", now.instant);
        }
        self.dirty = true;
    }

    pub(super) fn advance_power(&mut self, now: Now) {
        let at = now.instant;
        if let Some((job, item, power)) = self.pending.syncing.take() {
            match power.verdict(at) {
                _ if !self.menu.is_waiting_for(job) => {
                    log::info!("menu: {} cancelled", item.label())
                }
                Verdict::Wait => self.pending.syncing = Some((job, item, power)),
                Verdict::Expired => {
                    self.menu.finished(job, "Cancelled", "It took too long", at);
                }
                Verdict::Send(action) => {
                    self.menu.finished(job, item.progress(), "Please wait", at);
                    self.pending.pulsed = Some((item, at));
                    self.effects.push(Effect::Power(action));
                }
            }
        }
        if let Some((item, _)) = self
            .pending
            .pulsed
            .take_if(|(_, since)| at >= *since + PULSE_TIME)
        {
            self.tell(
                Level::Warning,
                &format!("{}: the host still runs. Check the ATX cable", item.label()),
                now,
            );
        }
    }

    pub(super) fn power_sent(&mut self, result: Result<(), String>, now: Now) {
        if let Err(why) = result {
            let label = self
                .pending
                .pulsed
                .take()
                .map_or("Power", |(item, _)| item.label());
            self.menu.close();
            self.tell(Level::Warning, &format!("{label} failed: {why}"), now);
        }
    }
}
