//! Handles what the link reports: keys, readings, and the module coming and going.

use super::Core;
use crate::clock::Now;
use crate::panel::state::{Identity, LinkEvent};

impl Core {
    pub(crate) fn link(&mut self, event: LinkEvent, now: Now) {
        match event {
            LinkEvent::Key(event) => {
                if let Some(press) = self.keypad.event(event, now.instant) {
                    self.press_on_panel(press, now);
                }
            }
            LinkEvent::Showing(codes) => self.showing(codes.map(|codes| *codes), now),
            LinkEvent::Temperature { .. } if self.freshness.is_catching_up(now.instant) => {}
            LinkEvent::Temperature { probe, reading } => {
                self.probes.report(probe, reading, now.instant)
            }
            LinkEvent::Fan { index, tach } => {
                self.fans
                    .report(index, tach, &self.config.fans, now.instant)
            }
            LinkEvent::FanPower(power) => self.fans.confirmed(power),
            LinkEvent::Probes(probes) => self.probes.listed(probes, now.instant),
            LinkEvent::Power { result, .. } => {
                self.power_sent(result.map_err(|why| why.to_string()), now)
            }
            LinkEvent::Handover(_) => {}
            LinkEvent::Refused(what) => {
                self.faults.refusal = Some(what.to_string());
                self.evaluate(now);
            }
            LinkEvent::Rebooted => {
                log::warn!("the module restarted by itself; setting it up again");
                self.interrupt(now);
            }
            LinkEvent::Connected(module) => {
                log::info!("connected to {module}");
                self.fans.connected(now.instant);
                self.pages.scheduler.restart(now.instant);
                self.change_module(Ok(module), now);
                self.report_lacking();
            }
            LinkEvent::Down(why) => {
                log::warn!("waiting for a module: {why}");
                self.change_module(Err(why.to_string()), now);
            }
            _ => {}
        }
    }

    fn change_module(&mut self, module: Result<Identity, String>, now: Now) {
        self.module = module;
        self.clients.spec = self.spec().or(self.clients.spec);
        self.clients.show(None, now.instant);
        self.faults.refusal = None;
        self.canvas = None;
        self.demanded = None;
        self.probes.disconnected();
        self.interrupt(now);
        self.evaluate(now);
    }
}
