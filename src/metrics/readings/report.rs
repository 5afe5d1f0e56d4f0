//! All that is known of one source or check at one time.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Instant;

use crate::metrics::name::Metric;
use crate::metrics::value::Value;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Report {
    pub outcome: Outcome,
    /// The names of a table's rows. They outlast a failed run, so that their alerts do not clear.
    pub rows: Vec<Arc<str>>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Outcome {
    /// The first run is under way, and times out at `due`.
    Waiting { due: Instant },
    Read {
        output: Arc<Output>,
        good_until: Instant,
    },
    /// Why there is no value.
    Failed(Arc<str>),
}

/// What one run gave.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Output {
    pub values: BTreeMap<Metric, Value>,
    /// Why a field has no value, or is not a number.
    pub problems: BTreeMap<Metric, Arc<str>>,
    pub rows: Vec<Arc<str>>,
    /// The names that `fields` could pick from, if it picks.
    pub found: Vec<Arc<str>>,
    /// It succeeded and printed nothing.
    pub is_empty: bool,
}

impl Report {
    /// `None` if it is missing or stale.
    pub(crate) fn output(&self, now: Instant) -> Option<&Output> {
        match &self.outcome {
            Outcome::Read { output, good_until } if now < *good_until => Some(output),
            _ => None,
        }
    }
}

/// What a Nagios-style plugin says by its exit status.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CheckState {
    Ok = 0,
    Warning = 1,
    Critical = 2,
    Unknown = 3,
}

impl CheckState {
    pub(crate) const ALL: [Self; 4] = [Self::Ok, Self::Warning, Self::Critical, Self::Unknown];

    pub(crate) fn from_exit_status(status: i32) -> Option<Self> {
        Self::ALL.into_iter().find(|state| *state as i32 == status)
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::Warning => "warning",
            Self::Critical => "critical",
            Self::Unknown => "unknown",
        }
    }
}

/// The latest result of a `[[check]]`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct CheckResult {
    pub name: Arc<str>,
    pub state: CheckState,
    pub text: Arc<str>,
}
