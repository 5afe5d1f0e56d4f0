//! One alert, and what causes it.

use std::time::Instant;

use serde::{Deserialize, Serialize};

/// In characters. More could not be read on the screen.
pub(crate) const MAX_TEXT: usize = 256;

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, clap::ValueEnum,
)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Level {
    Info,
    Warning,
    Critical,
}

impl Level {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Info => "info",
            Self::Warning => "warning",
            Self::Critical => "critical",
        }
    }
}

/// A reason for an alert, for as long as it lasts.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Cause {
    pub id: String,
    pub level: Level,
    pub text: String,
    /// Run when the alert is raised. Empty for none.
    pub command: Vec<String>,
}

impl Cause {
    /// A cause with no command.
    pub(crate) fn new(id: impl Into<String>, level: Level, text: impl Into<String>) -> Self {
        Self {
            id: id.into(),
            level,
            text: text.into(),
            command: Vec::new(),
        }
    }

    /// Cuts the text to `MAX_TEXT` characters.
    pub(super) fn shortened(mut self) -> Self {
        if self.text.len() > MAX_TEXT {
            self.text = self.text.chars().take(MAX_TEXT).collect();
        }
        self
    }
}

/// What ends an alert.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// It lasts as long as its cause.
    Watched,
    /// A message from outside has no cause to watch. It lasts until it is dismissed or expires.
    Notice { expires: Option<Instant> },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Alert {
    pub cause: Cause,
    /// When it was raised, or last became more severe.
    pub since: Instant,
    pub acknowledged: bool,
    pub(super) kind: Kind,
}

impl Alert {
    /// Logs the new alert.
    pub(super) fn raise(cause: Cause, kind: Kind, now: Instant) -> Self {
        let level = match cause.level {
            Level::Info => log::Level::Info,
            Level::Warning => log::Level::Warn,
            Level::Critical => log::Level::Error,
        };
        log::log!(level, "alert {}: {}", cause.id, cause.text);
        Self {
            cause,
            since: now,
            acknowledged: false,
            kind,
        }
    }

    /// Whether both are the same alert, even if the text has changed. A message never matches an alert that has
    /// a cause, whatever its id.
    pub(crate) fn is(&self, other: &Self) -> bool {
        self.is_notice() == other.is_notice() && self.cause.id == other.cause.id
    }

    pub(crate) fn is_notice(&self) -> bool {
        matches!(self.kind, Kind::Notice { .. })
    }
}
