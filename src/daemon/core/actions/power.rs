//! Reboot, shut-down, hard reset and hard power-off: from the Enter that confirms one to its result.

use std::time::{Duration, Instant};

use crate::clock::{Now, earliest};
use crate::daemon::core::{Core, Effect, Task};
use crate::menu::Job;
use crate::menu::entry::PowerItem;
use crate::menu::keypad::Press;
use crate::panel::error::PowerError;
use crate::panel::state::Codes;
use crate::protocol::command::PowerAction;
use crate::protocol::keys::Key;
use crate::safety::alerts::Level;
use crate::safety::power::{Confirmation, Countdown, Progress, ScreenProof};

const COMMAND_TIMEOUT: Duration = Duration::from_secs(60);
/// If the daemon stops within this long of a reboot command, the command is taken to be why.
const SHUTDOWN_TIME: Duration = Duration::from_secs(600);
/// A host that still runs this long after a pulse on its reset or power line did not get the pulse.
const PULSE_TIME: Duration = Duration::from_secs(45);
/// No finger or cable delivers two keys this close together, so they were queued somewhere.
const BURST: Duration = Duration::from_micros(500);

/// The power requests that are under way.
#[derive(Debug, Default)]
pub(in crate::daemon::core) struct Pending {
    confirmation: Confirmation,
    /// A reboot or shut-down command, from its start until it fails.
    command: Option<Started>,
    hard_action: Option<HardAction>,
    /// A hard reset or power-off that has been given to the link.
    pulse: Option<Started>,
}

#[derive(Clone, Copy, Debug)]
struct Started {
    job: Job,
    item: PowerItem,
    at: Instant,
}

/// A hard reset or power-off that is counting down.
#[derive(Debug)]
struct HardAction {
    job: Job,
    item: PowerItem,
    action: PowerAction,
    countdown: Countdown,
}

impl Pending {
    pub(crate) fn deadline(&self) -> Option<Instant> {
        earliest([
            self.hard_action
                .as_ref()
                .map(|hard| hard.countdown.deadline()),
            self.pulse.map(|pulse| pulse.at + PULSE_TIME),
        ])
    }

    /// Why the daemon is stopping, if that was asked for at the panel.
    pub(crate) fn stop_reason(&self, now: Instant) -> Option<&'static str> {
        let command = self
            .command
            .filter(|command| now < command.at + SHUTDOWN_TIME);
        Some(command.or(self.pulse)?.item.progress())
    }

    /// Any key withdraws an Enter that is still waiting for its proof.
    pub(crate) fn forget_confirmation(&mut self) {
        self.confirmation = Confirmation::default();
    }

    /// Returns the menu entry, if `job` was a reboot or shut-down command.
    pub(super) fn command_ended(&mut self, job: Job, succeeded: bool) -> Option<PowerItem> {
        let command = self.command.filter(|command| command.job == job)?;
        if !succeeded {
            self.command = None;
        }
        Some(command.item)
    }
}

impl Core {
    /// A key from the module. Enter on the Yes of a power question waits for proof that the Yes was on the screen.
    pub(in crate::daemon::core) fn handle_panel_key(&mut self, press: Press, now: Now) {
        if press.key != Key::Enter || !self.menu.is_on_power_yes() {
            self.press(press, now);
            return;
        }
        let came_in_burst = self.last_key.is_some_and(|key| now.instant < key + BURST);
        if !came_in_burst && !self.freshness.is_catching_up(now.instant) {
            self.pending.confirmation.note_enter(now.instant);
        }
    }

    /// To call with every frame that is drawn, before `self.safety` goes to the link with it.
    pub(in crate::daemon::core) fn note_frame(&mut self, codes: Codes, now: Instant) {
        if self.menu.is_on_power_yes() {
            self.pending.confirmation.note_frame(codes, now);
        } else {
            self.pending.forget_confirmation();
        }
        if let Some(hard) = &mut self.pending.hard_action {
            hard.countdown.note_frame(codes);
        }
        // From the start of a question, so that the proof is quick when Yes is chosen.
        self.safety.prove_screen = self.menu.is_modal();
    }

    pub(in crate::daemon::core) fn handle_screen_proof(&mut self, proof: &ScreenProof, now: Now) {
        if self.freshness.is_catching_up(now.instant) {
            self.pending.forget_confirmation();
            self.cancel_countdown("faceplate stalled", now.instant);
        } else if let Some(hard) = &mut self.pending.hard_action {
            hard.countdown.note_proof(proof);
            self.dirty = true;
        } else if self.menu.is_on_power_yes()
            && self.pending.confirmation.is_proven_by(proof, now.instant)
        {
            self.press(Key::Enter.into(), now);
        }
    }

    pub(super) fn start_power_action(&mut self, job: Job, item: PowerItem, now: Instant) {
        log::warn!("menu: {} confirmed", item.label());
        if let Some(action) = item.hard() {
            self.pending.hard_action = Some(HardAction {
                job,
                item,
                action,
                countdown: Countdown::start(now),
            });
            // A dead disk may be why the admin is here, so the sync gets the countdown's time and no more.
            self.effects.push(Effect::SyncDisks);
            return;
        }
        let argv = match item {
            PowerItem::Reboot => self.config.menu.reboot.clone(),
            _ => self.config.menu.shutdown.clone(),
        };
        self.pending.command = Some(Started { job, item, at: now });
        self.effects.push(Effect::Run(Task {
            job: Some(job),
            label: item.label().into(),
            argv,
            env: Vec::new(),
            timeout: COMMAND_TIMEOUT,
            lasting: true,
            alert_level: None,
        }));
    }

    /// The module has restarted or gone, so whatever it was asking or about to do is called off.
    pub(in crate::daemon::core) fn cancel_open_questions(&mut self, now: Now) {
        self.keypad.stop_repeating();
        self.menu.close_question();
        self.cancel_countdown("Panel restarted", now.instant);
        self.dirty = true;
    }

    pub(in crate::daemon::core) fn cancel_countdown(&mut self, why: &str, now: Instant) {
        if let Some(hard) = self.pending.hard_action.take() {
            log::warn!("menu: {} cancelled: {why}", hard.item.label());
            self.menu.finished(hard.job, "Cancelled", why, now);
            self.dirty = true;
        }
    }

    pub(in crate::daemon::core) fn advance_power(&mut self, now: Now) {
        self.advance_countdown(now.instant);
        let is_overdue = |pulse: &mut Started| now.instant >= pulse.at + PULSE_TIME;
        if let Some(pulse) = self.pending.pulse.take_if(is_overdue) {
            let text = format!(
                "{}: the host still runs. Check the ATX cable",
                pulse.item.label()
            );
            self.post_result(Level::Warning, &text, now);
        }
    }

    fn advance_countdown(&mut self, now: Instant) {
        let Some(hard) = &mut self.pending.hard_action else {
            return;
        };
        let HardAction {
            job, item, action, ..
        } = *hard;
        if !self.menu.is_waiting_for(job) {
            log::info!("menu: {} cancelled", item.label());
            self.pending.hard_action = None;
            return;
        }
        match hard.countdown.advance(now) {
            Progress::Show(number) => self.menu.show_countdown(job, number),
            Progress::NotShown => self.cancel_countdown("Panel too slow", now),
            Progress::Interrupted => self.cancel_countdown("Screen was lost", now),
            Progress::Finished => {
                self.menu.finished(job, item.progress(), "Please wait", now);
                self.pending.hard_action = None;
                self.pending.pulse = Some(Started { job, item, at: now });
                self.effects.push(Effect::Power(action));
            }
        }
    }

    /// The link could not send the hard reset or power-off, or the module refused it.
    pub(in crate::daemon::core) fn report_failed_pulse(&mut self, why: &PowerError, now: Now) {
        let pulse = self.pending.pulse.take();
        let label = pulse.map_or("Power", |pulse| pulse.item.label());
        self.menu.close();
        self.post_result(Level::Warning, &format!("{label} failed: {why}"), now);
    }
}
