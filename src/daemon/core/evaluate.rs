//! Works out fan power, the watchdog and the alerts from the present readings.

use std::time::Instant;

use super::{Core, LEASE};
use crate::clock::Now;
use crate::config::Config;
use crate::metrics::readings::Group;
use crate::metrics::sources;
use crate::panel::state::Safety;
use crate::protocol::command::AtxFunctions;
use crate::protocol::model::Spec;
use crate::safety::alerts::StoredNotices;
use crate::safety::probes::ProbeNames;

impl Core {
    /// Works out fans, alerts and the pages in rotation from the readings as they are now.
    pub(crate) fn evaluate(&mut self, now: Now) {
        self.freshness.note_tick(now.instant);
        self.publish_probes(now.instant);
        sources::compute(&self.config.sources, &mut self.readings, now);
        self.safety = Safety {
            failsafe: self.config.failsafe,
            lease_until: Some(now.instant + LEASE),
            ..Safety::default()
        };
        self.evaluate_fans(now.instant);
        self.evaluate_power();
        self.evaluate_alerts(now);
        if let Some(spec) = self.spec() {
            self.pages
                .refresh(&self.config, spec.size, &self.readings, now);
        }
        self.dirty = true;
    }

    fn publish_probes(&mut self, now: Instant) {
        if !self.reads_probes() {
            self.probes.postpone(now);
        }
        // On a module that takes no probes, their names are free for the host's sensors.
        let names = if self.spec().is_none_or(Spec::has_probes) {
            &self.config.probes
        } else {
            &ProbeNames::new()
        };
        self.probes.publish(names, &mut self.readings, now);
    }

    fn evaluate_fans(&mut self, now: Instant) {
        if !self.spec().is_some_and(Spec::has_fans) {
            self.readings.set_members(Group::Fans, Vec::new());
            return;
        }
        let rules = &self.config.fans;
        self.fans.publish(rules, &mut self.readings, now);
        self.safety.fans = self.fans.power(rules, &self.readings, now);
        self.safety.glitch_filter = rules.each_ref().map(|rule| rule.as_ref()?.glitch_filter);
    }

    fn evaluate_power(&mut self) {
        let Some(spec) = self.spec() else { return };
        if spec.has_atx() {
            self.safety.atx = self.config.atx;
            self.safety.watchdog = self.config.watchdog;
            self.safety.uses_atx_lines = uses_atx_lines(&self.config);
        }
        self.armed = self.safety.watchdog;
    }

    fn evaluate_alerts(&mut self, now: Now) {
        let findings = self.alerts.rules.evaluate(
            &self.config.alerts,
            &self.readings,
            self.config.display.degrees,
            now,
        );
        let mut causes = self.built_in_causes(findings.without_value, now.instant);
        causes.extend(findings.causes);
        for cause in self.alerts.update(causes, now.instant) {
            self.run_alert_command(cause);
        }
        self.alerts.publish(&mut self.readings, now.instant + LEASE);
    }

    #[cfg(test)]
    pub(crate) fn active_alerts(&self) -> &[crate::safety::alerts::Alert] {
        self.alerts.active()
    }

    /// The messages from `notify`, if they have changed since the last call.
    pub(crate) fn take_changed_notices(&mut self, now: Now) -> Option<StoredNotices> {
        self.alerts.take_changed_notices(now)
    }

    /// Shows the messages that an earlier daemon stored. Call it once, straight after `new`.
    pub(crate) fn restore_notices(&mut self, stored: StoredNotices, now: Now) {
        self.alerts.restore_notices(stored, now);
        self.evaluate(now);
    }
}

/// Whether the config counts on the module to reset the host or press its power button.
fn uses_atx_lines(config: &Config) -> bool {
    let keypad_functions =
        AtxFunctions::KEYPAD_RESET | AtxFunctions::KEYPAD_POWER_ON | AtxFunctions::KEYPAD_POWER_OFF;
    config.watchdog.is_some() || config.menu.atx || config.atx.set & keypad_functions != 0
}
