//! Handles what the link reports: keys, readings, faults, and the module coming and going.

use super::Core;
use crate::clock::Now;
use crate::panel::state::{Identity, LinkEvent};
use crate::protocol::model::Spec;
use crate::safety::power::ScreenProof;

impl Core {
    pub(crate) fn handle_link_event(&mut self, event: LinkEvent, now: Now) {
        match event {
            LinkEvent::Key(event) => {
                if let Some(press) = self.keypad.event(event, now.instant) {
                    self.handle_panel_key(press, now);
                }
            }
            LinkEvent::ScreenProven { codes, from, until } => {
                let proof = ScreenProof {
                    codes: *codes,
                    from,
                    until,
                };
                self.handle_screen_proof(&proof, now);
            }
            LinkEvent::ScreenLost => self.cancel_open_questions(now),
            LinkEvent::KeysMissed => self.cancel_countdown("Keys were lost", now.instant),
            LinkEvent::Temperature { probe, reading } => {
                if !self.freshness.is_catching_up(now.instant) {
                    self.probes.report(probe, reading, now.instant);
                }
            }
            LinkEvent::Fan { index, tach } => {
                self.fans
                    .report(index, tach, &self.config.fans, now.instant);
            }
            LinkEvent::FanPower(power) => self.fans.confirmed(power),
            LinkEvent::Probes(probes) => self.probes.listed(probes, now.instant),
            LinkEvent::Power { result, .. } => {
                if let Err(why) = result {
                    self.report_failed_pulse(&why, now);
                }
            }
            // The event loop stores the note.
            LinkEvent::Handover(_) => {}
            LinkEvent::Refused(refusal) => {
                self.faults.refusal = Some(refusal.to_string());
                self.evaluate(now);
            }
            LinkEvent::RefusalsForgotten => {
                self.faults.refusal = None;
                self.evaluate(now);
            }
            LinkEvent::Problem(problem) => {
                self.faults.link_problem = problem;
                self.evaluate(now);
            }
            LinkEvent::FansHeldAtFull(is_held) => {
                self.faults.set_line_too_slow(is_held, now.instant);
            }
            LinkEvent::AtxPins { usable } => {
                self.faults.atx_pins_reassigned = !usable;
                self.evaluate(now);
            }
            LinkEvent::Rebooted => {
                log::warn!("the module restarted by itself; setting it up again");
                self.cancel_open_questions(now);
            }
            LinkEvent::Connected(module) => {
                log::info!("connected to {module}");
                self.fans.connected(now.instant);
                self.pages.scheduler.restart(now.instant);
                self.set_module(Ok(module), now);
                self.log_unsupported_features();
            }
            LinkEvent::Down(why) => {
                log::warn!("waiting for a module: {why}");
                self.set_module(Err(why.to_string()), now);
            }
        }
    }

    fn set_module(&mut self, module: Result<Identity, String>, now: Now) {
        self.faults.module_changed(module.is_ok());
        self.module = module;
        self.clients.spec = self.spec().or(self.clients.spec);
        self.clients.show(None, now.instant);
        self.canvas = None;
        self.demanded = None;
        self.probes.disconnected(now.instant);
        if self.spec().is_some_and(Spec::has_probes) {
            self.probes.connected(now.instant);
        }
        self.cancel_open_questions(now);
        self.evaluate(now);
    }
}
