//! Doing what the menu and the alerts ask for, and reporting how it went.

mod power;

use std::time::Duration;

pub(super) use self::power::Pending;
use super::{Core, Effect, Ending, Task};
use crate::clock::Now;
use crate::menu::{Job, Request};
use crate::process::End;
use crate::protocol::units::Percent;
use crate::safety::alerts::{Cause, Level};
use crate::safety::fans::Manual;
use crate::text::printable;

const ALERT_TIMEOUT: Duration = Duration::from_secs(60);
/// How long a good result stays on the screen, if whoever asked for it has left the menu.
const RESULT_TIME: Duration = Duration::from_secs(60);

impl Core {
    pub(super) fn carry_out(&mut self, request: Request, now: Now) {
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
            Request::Override { fan, power } => self.override_fan(fan, power, now),
            Request::ClientItem(item, change) => self.clients.change_item(item, change),
            Request::SelfTest => {
                self.fans.self_test(now.instant);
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
            Request::Power { job, item } => self.start_power_action(job, item, now.instant),
        }
    }

    /// With no `power`, the fan follows its rule again.
    fn override_fan(&mut self, fan: usize, power: Option<Percent>, now: Now) {
        match power {
            Some(power) => log::info!("menu: fan {} set to {power}", fan + 1),
            None => log::info!("menu: fan {} set to automatic", fan + 1),
        }
        let until = now.instant + self.config.manual_for;
        self.fans
            .set_manual(fan, power.map(|power| Manual { power, until }));
        self.evaluate(now);
    }

    /// The alert goes in the environment, so that no text can become an argument.
    pub(super) fn run_alert_command(&mut self, cause: Cause) {
        if cause.command.is_empty() {
            return;
        }
        let env = vec![
            ("FACEPLATE_ALERT_ID".into(), printable(&cause.id)),
            ("FACEPLATE_ALERT_LEVEL".into(), cause.level.name().into()),
            ("FACEPLATE_ALERT_TEXT".into(), printable(&cause.text)),
        ];
        self.effects.push(Effect::Run(Task {
            job: None,
            label: format!("alert {}", cause.id),
            argv: cause.command,
            env,
            timeout: ALERT_TIMEOUT,
            lasting: false,
            alert_level: Some(cause.level),
        }));
    }

    /// A command from the menu has ended.
    pub(crate) fn finished(&mut self, job: Job, label: &str, ending: &Ending, now: Now) {
        let succeeded = matches!(ending, Ok(finished) if finished.end == End::Exited(0));
        let power_item = self.pending.command_ended(job, succeeded);
        let (title, output) = match (ending, power_item) {
            (Err(why), _) => ("Could not start".to_owned(), why.to_string()),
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
        let was_seen = self.menu.finished(job, &title, &output, now.instant);
        if !was_seen {
            let level = if succeeded {
                Level::Info
            } else {
                Level::Warning
            };
            self.post_result(level, &format!("{label}: {title} {}", output.trim()), now);
        }
        self.dirty = true;
    }

    /// Shows a result as a message, for an admin who has left the menu.
    fn post_result(&mut self, level: Level, text: &str, now: Now) {
        let ttl = (level == Level::Info).then_some(RESULT_TIME);
        let text = text.trim();
        let posted = self
            .alerts
            .notify(None, level, text.to_owned(), ttl, now.instant);
        if posted.is_err() {
            log::warn!("no room on the panel for: {text}");
        }
        self.dirty = true;
    }
}
