//! Why a source has no value. Each message follows the source's name, in the log and on the panel.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::formats::{FormatError, MAX_OUTPUT};
use crate::metrics::name::Metric;
use crate::metrics::readings::Gap;
use crate::process::StartError;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum SourceError {
    #[error("timed out; fix it, or raise its `timeout`")]
    TimedOut,
    #[error("cannot read {}: {cause}", path.display())]
    Unreadable { path: PathBuf, cause: String },
    #[error(
        "its file was last changed {} ago, and `max_age` is {}",
        roughly(*age),
        humantime::format_duration(*max_age)
    )]
    TooOld { age: Duration, max_age: Duration },
    #[error("its file is dated {} ahead; check the clock", roughly(*.0))]
    FromTheFuture(Duration),
    #[error(transparent)]
    NotStarted(#[from] StartError),
    #[error("its command ended with status {status}{}", after_colon(said))]
    Exited { status: i32, said: Option<Arc<str>> },
    /// It printed something that looks like an answer, and no error message.
    #[error(
        "its command ended with status {status}: {said}; if that is an answer, set `accept_exit`"
    )]
    NotAccepted { status: i32, said: Arc<str> },
    #[error("its command was ended by signal {signal}{}", after_colon(said))]
    Signalled { signal: i32, said: Option<Arc<str>> },
    #[error("it gave more than {} MiB; have it print less", MAX_OUTPUT >> 20)]
    TooMuchOutput,
    #[error(transparent)]
    Format(#[from] FormatError),
    #[error("it needs `{}`, which has no value{}", .0.metric, after_colon(&.0.reason))]
    MissingInput(Gap),
    #[error("`{metric}` is `{text}`, which the command could take for an option")]
    LooksLikeAnOption { metric: Metric, text: Arc<str> },
    #[error("it needs `{metric}`, and {celsius} °C cannot be a real temperature")]
    ImplausibleInput { metric: Metric, celsius: f64 },
    #[error("its formula divides by zero, or gives too large a number")]
    NotFinite,
}

impl SourceError {
    /// Leaves out the details that differ from one try to the next, so that the log is not flooded.
    pub(super) fn has_same_cause(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Exited { status, .. }, Self::Exited { status: other, .. })
            | (Self::NotAccepted { status, .. }, Self::NotAccepted { status: other, .. }) => {
                status == other
            }
            (Self::Unreadable { .. } | Self::NotStarted(_), _) => self == other,
            _ => std::mem::discriminant(self) == std::mem::discriminant(other),
        }
    }
}

fn after_colon(detail: &Option<Arc<str>>) -> String {
    match detail {
        Some(detail) => format!(": {detail}"),
        None => String::new(),
    }
}

fn roughly(duration: Duration) -> String {
    match duration.as_secs() {
        seconds @ ..120 => format!("{seconds}s"),
        seconds @ ..7200 => format!("{}m", seconds / 60),
        seconds @ ..172_800 => format!("{}h", seconds / 3600),
        seconds => format!("{}d", seconds / 86_400),
    }
}
