//! Hardware that a config can ask for, and that only some models have.

use crate::protocol::model::{self, MissingFeature, Spec};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Feature {
    Fans,
    Atx,
    Watchdog,
}

impl Feature {
    pub(super) const ALL: [Self; 3] = [Self::Fans, Self::Atx, Self::Watchdog];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Fans => "fans",
            Self::Atx => "ATX control",
            Self::Watchdog => "watchdog",
        }
    }

    pub(super) fn is_in(self, spec: &Spec) -> bool {
        match self {
            Self::Fans => spec.has_fans(),
            Self::Atx | Self::Watchdog => spec.has_atx(),
        }
    }

    /// The message for a config that asks for this on a module that lacks it.
    pub(crate) fn missing_from(self, spec: &Spec) -> String {
        let feature = match self {
            Self::Fans => model::Feature::Fans,
            Self::Atx => model::Feature::Atx,
            Self::Watchdog => model::Feature::Watchdog,
        };
        let fix = "remove it from the config, or set `ignore_missing = true` under [panel]";
        match spec.why_missing(feature) {
            why @ MissingFeature::NeedsScab { .. } => {
                format!("{why}: if one is fitted, set `scab = true`; if not, {fix}")
            }
            why => format!("{why}: {fix}"),
        }
    }
}
