//! What goes over the control socket.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::duration::LONGEST;
use crate::remote::mirror::Mirror;
use crate::remote::status::Status;
use crate::safety::alerts::{Level, MAX_TEXT};

const MAX_ID: usize = 64;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "command", rename_all = "lowercase")]
pub(crate) enum Request {
    Status,
    /// Answered once the mirror's serial number differs from `after`.
    Mirror {
        after: Option<u64>,
    },
    Key {
        key: String,
    },
    Notify {
        text: String,
        level: Level,
        ttl_seconds: Option<f64>,
        id: Option<String>,
    },
    Clear {
        id: String,
    },
    Locate {
        on: bool,
        ttl_seconds: Option<f64>,
    },
    Reload,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Reply {
    Done,
    Status(Box<Status>),
    Mirror(Box<Mirror>),
    Notified {
        id: String,
    },
    Cleared {
        found: bool,
    },
    Reloaded {
        warnings: Vec<String>,
    },
    /// Why the old config stays.
    BadConfig(String),
    Error(String),
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum InvalidRequest {
    #[error("this is not a request that faceplate knows: {0}")]
    Unknown(#[from] serde_json::Error),
    #[error("the message is empty: give some text")]
    EmptyText,
    #[error("a message may have {MAX_TEXT} characters at most: shorten it")]
    LongText,
    #[error("an id has 1 to {MAX_ID} characters")]
    IdLength,
    #[error("--ttl must be above zero, and a year at most")]
    TimeToLive,
}

impl Request {
    pub(crate) fn parse(line: &[u8]) -> Result<Self, InvalidRequest> {
        let request: Self = serde_json::from_slice(line)?;
        request.check()?;
        Ok(request)
    }

    pub(crate) fn check(&self) -> Result<(), InvalidRequest> {
        match self {
            Self::Notify { text, .. } if text.trim().is_empty() => Err(InvalidRequest::EmptyText),
            Self::Notify { text, .. } if text.chars().count() > MAX_TEXT => {
                Err(InvalidRequest::LongText)
            }
            Self::Notify { id: Some(id), .. } | Self::Clear { id }
                if !(1..=MAX_ID).contains(&id.chars().count()) =>
            {
                Err(InvalidRequest::IdLength)
            }
            Self::Notify { ttl_seconds, .. } | Self::Locate { ttl_seconds, .. } => {
                ttl(*ttl_seconds)?;
                Ok(())
            }
            _ => Ok(()),
        }
    }
}

/// A request's time to live, if it has one.
pub(crate) fn ttl(seconds: Option<f64>) -> Result<Option<Duration>, InvalidRequest> {
    let Some(seconds) = seconds else {
        return Ok(None);
    };
    match Duration::try_from_secs_f64(seconds) {
        Ok(ttl) if !ttl.is_zero() && ttl <= LONGEST => Ok(Some(ttl)),
        _ => Err(InvalidRequest::TimeToLive),
    }
}

pub(super) fn json_line(message: &impl Serialize) -> Vec<u8> {
    let mut line = serde_json::to_vec(message).unwrap_or_default();
    line.push(b'\n');
    line
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn requests_past_a_limit_are_refused_with_the_limit() {
        let notify = |rest: &str| {
            Request::parse(format!(r#"{{"command":"notify","level":"info",{rest}}}"#).as_bytes())
        };
        assert!(notify(r#""text":"a","ttl_seconds":1"#).is_ok());
        let long_text = format!(r#""text":"{}""#, "é".repeat(257));
        for (fields, limit) in [
            (long_text.as_str(), "256 characters"),
            (r#""text":"a","ttl_seconds":1e300"#, "a year at most"),
            (r#""text":"a","id":"""#, "1 to 64"),
        ] {
            assert!(notify(fields).unwrap_err().to_string().contains(limit));
        }
    }
}
