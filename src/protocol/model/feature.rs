//! What only some models can do, and the reason to give for a model that cannot.

use std::fmt;

use super::{Scab, Spec};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Feature {
    Graphics,
    Fans,
    Probes,
    Atx,
    Watchdog,
}

impl fmt::Display for Feature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Graphics => "graphics",
            Self::Fans => "fans",
            Self::Probes => "probes",
            Self::Atx => "ATX control",
            Self::Watchdog => "watchdog",
        })
    }
}

/// Why a feature cannot be used on a module.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum MissingFeature {
    #[error("faceplate does not support the {model}'s {feature}")]
    Unsupported {
        model: &'static str,
        feature: Feature,
    },
    #[error("the {model} has no {feature} without a SCAB")]
    NeedsScab {
        model: &'static str,
        feature: Feature,
    },
    #[error("the {model} has no {feature}")]
    Absent {
        model: &'static str,
        feature: Feature,
    },
}

impl Spec {
    /// The reason for a feature that the caller has found missing.
    pub(crate) fn why_missing(&self, feature: Feature) -> MissingFeature {
        let model = self.label;
        if self.unsupported.contains(&feature) {
            MissingFeature::Unsupported { model, feature }
        } else if self.scab == Scab::Absent && matches!(feature, Feature::Fans | Feature::Probes) {
            MissingFeature::NeedsScab { model, feature }
        } else {
            MissingFeature::Absent { model, feature }
        }
    }
}
