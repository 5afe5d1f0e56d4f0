//! The alerts that no rule describes.

use std::time::Instant;

use super::Core;
use crate::protocol::model::Spec;
use crate::safety::alerts::{Cause, Level};
use crate::safety::fans;

/// What the daemon remembers about its own faults.
#[derive(Debug, Default)]
pub(super) struct Faults {
    /// What this module has refused of the safety settings.
    pub refusal: Option<String>,
}

impl Core {
    /// The alerts that no rule describes.
    pub(super) fn faults(&self, now: Instant) -> Vec<Cause> {
        let (config, defaults) = (&self.config, &self.config.default_alerts);
        let fault = |id: String, level, text: String| Cause {
            id,
            level,
            text,
            command: defaults.command.clone(),
        };
        let mut faults = Vec::new();
        if let Some(spec) = self.spec() {
            let lacking: Vec<_> = config
                .lacking(spec)
                .into_iter()
                .map(|feature| feature.name())
                .collect();
            let text = || {
                format!(
                    "{} has no {}: check the config",
                    spec.label,
                    lacking.join(" or ")
                )
            };
            faults.extend(
                (!lacking.is_empty()).then(|| fault("unsupported".into(), Level::Warning, text())),
            );
        }
        faults.extend(
            self.faults
                .refusal
                .clone()
                .map(|what| fault("refused".into(), Level::Warning, what)),
        );
        for fan in self
            .fans
            .stalled()
            .filter(|_| defaults.stalled_fan && self.spec().is_none_or(Spec::has_fans))
        {
            faults.push(fault(
                format!("stalled-fan:{}", fan + 1),
                Level::Critical,
                format!("{} stalled", fans::name(&config.fans, fan)),
            ));
        }
        for probe in self
            .probes
            .lost(&config.probes, now)
            .into_iter()
            .filter(|_| defaults.lost_probe)
        {
            faults.push(fault(
                format!("lost-probe:{probe}"),
                Level::Warning,
                format!("Probe {probe} lost"),
            ));
        }
        faults.extend(self.health.causes(&defaults.command));
        faults
    }
}
