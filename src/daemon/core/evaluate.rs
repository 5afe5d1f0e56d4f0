//! Works out fan power, the watchdog and the alerts from the present readings.

use super::{Core, LEASE};
use crate::clock::Now;
use crate::metrics::readings::Group;
use crate::panel::state::Safety;
use crate::protocol::model::Spec;

impl Core {
    /// Works out fans, alerts and the pages in rotation from the readings as they are now.
    pub(crate) fn evaluate(&mut self, now: Now) {
        let (config, spec, at) = (self.config.clone(), self.spec(), now.instant);
        self.freshness.awake(at);
        if !self.reads_probes() {
            self.probes.excuse(at);
        }
        let no_names = Default::default();
        let names = if spec.is_none_or(Spec::has_probes) {
            &config.probes
        } else {
            &no_names
        };
        self.probes.publish(names, &mut self.readings, at);
        self.safety = Safety {
            failsafe: config.failsafe,
            lease_until: Some(at + LEASE),
            ..Safety::default()
        };
        if spec.is_some_and(Spec::has_fans) {
            self.fans.publish(&config.fans, &mut self.readings, at);
            self.safety.fans = self.fans.power(&config.fans, &self.readings, at);
            self.safety.glitch_filter = config
                .fans
                .each_ref()
                .map(|fan| fan.as_ref()?.glitch_filter);
        } else {
            self.readings.set_members(Group::Fans, Vec::new());
        }
        if spec.is_some_and(Spec::has_atx) {
            (self.safety.atx, self.safety.watchdog) = (config.atx, config.watchdog);
        }
        if spec.is_some() {
            self.armed = self.safety.watchdog;
        }
        for cause in self.alerts.update(
            &config.alerts,
            self.faults(at),
            &self.readings,
            config.display.degrees,
            now,
        ) {
            self.run_alert_command(cause);
        }
        self.alerts.publish(&mut self.readings, at + LEASE);
        if let Some(spec) = spec {
            self.pages.refresh(&config, spec.size, &self.readings, at);
        }
        self.dirty = true;
    }
}
