//! The alerts that need no rule: about the module, its fans and probes, the config, and the host's checks.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use super::Core;
use crate::clock::Now;
use crate::metrics::readings::{CheckResult, CheckState};
use crate::panel::state::LinkProblem;
use crate::protocol::model::Spec;
use crate::safety::alerts::{Cause, Level};

/// Long enough for a replug. The link takes up to 8 s to notice a silent module, and the alert is due within 15 s.
const LOST_MODULE_AFTER: Duration = Duration::from_secs(5);
/// Time to find the module when the daemon starts.
const FIRST_MODULE_WITHIN: Duration = Duration::from_secs(10);
/// A line that is slow for a moment is not worth an alert.
const SLOW_LINE_AFTER: Duration = Duration::from_secs(5);

/// What the daemon remembers about its own faults.
#[derive(Debug, Default)]
pub(super) struct Faults {
    /// What this module has refused of the safety settings.
    pub refusal: Option<String>,
    /// It outlasts a connection, as a USB module that keeps restarting also keeps reconnecting.
    pub link_problem: Option<LinkProblem>,
    /// Since when the module has answered too late for a fan to be slowed safely.
    line_too_slow_since: Option<Instant>,
    /// GPIO 2 or 3 is not in its factory mode, so the module cannot reset or switch off the host.
    pub atx_pins_reassigned: bool,
    /// Why the config file on disk was refused.
    config_error: Option<String>,
    module_missing_since: Option<Instant>,
    has_had_module: bool,
}

impl Faults {
    pub(super) fn set_line_too_slow(&mut self, is_too_slow: bool, now: Instant) {
        if is_too_slow {
            self.line_too_slow_since.get_or_insert(now);
        } else {
            self.line_too_slow_since = None;
        }
    }

    /// Forgets what was true only of the last connection.
    pub(super) fn module_changed(&mut self, is_connected: bool) {
        self.refusal = None;
        self.line_too_slow_since = None;
        self.atx_pins_reassigned = false;
        if is_connected {
            self.has_had_module = true;
            self.module_missing_since = None;
        }
    }
}

impl Core {
    /// `reason` is one short line on why the saved config was refused, or `None` once the file is good again.
    pub(crate) fn config_refused(&mut self, reason: Option<String>, now: Now) {
        self.faults.config_error = reason;
        self.evaluate(now);
    }

    /// What is wrong with a module that does answer. It is known even if the `bad-link` alert is turned off.
    pub(super) fn link_problem(&self) -> Option<LinkProblem> {
        self.faults.link_problem
    }

    /// The causes of all the built-in alerts that are turned on. `without_value` are the rules' `no-value` causes.
    pub(super) fn built_in_causes(
        &mut self,
        without_value: Vec<Cause>,
        now: Instant,
    ) -> Vec<Cause> {
        if self.module.is_err() {
            self.faults.module_missing_since.get_or_insert(now);
        }
        let on = &self.config.default_alerts;
        let mut causes = self.missing_reading_causes(without_value, now);
        causes.extend(self.unsupported());
        causes.extend(self.refused());
        if on.lost_module {
            causes.extend(self.lost_module(now));
        }
        if on.bad_link {
            causes.extend(self.bad_link());
        }
        if on.bad_config {
            causes.extend(self.bad_config());
        }
        if on.atx_pins {
            causes.extend(self.atx_pins());
        }
        // A stall is not over just because the module has gone.
        if on.stalled_fan && self.spec().is_none_or(Spec::has_fans) {
            causes.extend(self.fans.stall_causes(&self.config.fans, now));
        }
        if on.blind_fan && self.spec().is_some_and(Spec::has_fans) {
            causes.extend(self.fans.blind_causes(&self.config.fans));
            causes.extend(self.slow_line(now));
        }
        causes.extend(self.readings.checks(now).filter_map(failed_check));
        for cause in &mut causes {
            cause.command.clone_from(&on.command);
        }
        causes.extend(self.health.causes(&on.command));
        causes
    }

    /// The causes that rest on a reading having been absent for some time.
    fn missing_reading_causes(&self, without_value: Vec<Cause>, now: Instant) -> Vec<Cause> {
        let on = &self.config.default_alerts;
        let mut causes = if on.no_value {
            without_value
        } else {
            Vec::new()
        };
        if on.lost_probe {
            for probe in self.probes.lost(&self.config.probes, now) {
                let text = format!("Probe {probe} lost");
                causes.push(Cause::new(
                    format!("lost-probe:{probe}"),
                    Level::Warning,
                    text,
                ));
            }
        }
        if on.no_speed && self.spec().is_some_and(Spec::has_fans) {
            causes.extend(self.fans.no_speed_causes(&self.config.fans, now));
        }
        if self.freshness.awaits_fresh_readings(now) {
            // The daemon itself was stalled, which is no fault of a sensor. So nothing new is raised yet.
            let active = self.alerts.active().iter();
            let raised: HashSet<&str> = active.map(|alert| alert.cause.id.as_str()).collect();
            causes.retain(|cause| raised.contains(cause.id.as_str()));
        }
        causes
    }

    fn unsupported(&self) -> Option<Cause> {
        let spec = self.spec()?;
        let lacking = self.config.lacking(spec);
        if lacking.is_empty() {
            return None;
        }
        let names: Vec<_> = lacking.into_iter().map(|feature| feature.name()).collect();
        let text = format!(
            "{} has no {}: check the config",
            spec.label,
            names.join(" or ")
        );
        Some(Cause::new("unsupported", Level::Warning, text))
    }

    fn refused(&self) -> Option<Cause> {
        let refusal = self.faults.refusal.as_ref()?;
        Some(Cause::new("refused", Level::Warning, refusal))
    }

    fn lost_module(&self, now: Instant) -> Option<Cause> {
        let why = self.module.as_ref().err()?;
        let since = self.faults.module_missing_since?;
        let (level, summary) = if self.faults.has_had_module {
            if now < since + LOST_MODULE_AFTER {
                return None;
            }
            match self.armed {
                Some(_) => (
                    Level::Critical,
                    "Module lost, and its watchdog will reset this host",
                ),
                None => (Level::Warning, "Module lost"),
            }
        } else {
            if now < since + FIRST_MODULE_WITHIN || !self.config_needs_module() {
                return None;
            }
            match self.config.watchdog {
                // A daemon that crashed may have left it armed.
                Some(_) => (
                    Level::Critical,
                    "No module, and its watchdog may be running",
                ),
                None => (Level::Warning, "No module to watch fans and probes"),
            }
        };
        Some(Cause::new(
            "lost-module",
            level,
            format!("{summary}: {why}"),
        ))
    }

    /// Whether the config relies on a module for more than a display.
    fn config_needs_module(&self) -> bool {
        let config = &self.config;
        config.watchdog.is_some()
            || config.fans.iter().any(Option::is_some)
            || !config.probes.is_empty()
    }

    fn bad_link(&self) -> Option<Cause> {
        let problem = self.link_problem()?;
        let text = format!("Module {problem}: {}", problem.advice());
        Some(Cause::new("bad-link", Level::Warning, text))
    }

    fn bad_config(&self) -> Option<Cause> {
        let reason = self.faults.config_error.as_ref()?;
        Some(Cause::new(
            "bad-config",
            Level::Warning,
            format!("Config refused: {reason}"),
        ))
    }

    fn atx_pins(&self) -> Option<Cause> {
        if !(self.faults.atx_pins_reassigned && self.safety.uses_atx_lines) {
            return None;
        }
        let text = "Watchdog and ATX cannot act: GPIO 2 and 3 are not in their factory modes. \
                    Restore them with `faceplate device atx set`";
        Some(Cause::new("atx-pins", Level::Warning, text))
    }

    fn slow_line(&self, now: Instant) -> Option<Cause> {
        let since = self.faults.line_too_slow_since?;
        let controls_fans = self.safety.fans.iter().any(Option::is_some);
        if !controls_fans || now < since + SLOW_LINE_AFTER {
            return None;
        }
        let text = "Fans at 100%: the module answers too late to slow them safely";
        Some(Cause::new("blind-fan:line", Level::Warning, text))
    }
}

fn failed_check(check: CheckResult) -> Option<Cause> {
    let level = match check.state {
        CheckState::Ok => return None,
        CheckState::Warning | CheckState::Unknown => Level::Warning,
        CheckState::Critical => Level::Critical,
    };
    Some(Cause::new(
        format!("check:{}", check.name),
        level,
        &*check.text,
    ))
}
