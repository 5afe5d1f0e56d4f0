//! What one look at one subject found.

use std::io::{self, ErrorKind};

use serde::{Deserialize, Serialize};

use super::report::State;

/// What the smallest screen shows at once.
const SCREEN_CHARACTERS: usize = 32;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Finding {
    pub id: String,
    pub state: State,
    pub text: String,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub detail: String,
    /// Left out of reports while it is ok, as a host may have a hundred such subjects.
    #[serde(default)]
    pub hidden_while_ok: bool,
}

impl Finding {
    pub(super) fn new(id: &str, state: State, text: impl Into<String>) -> Self {
        Self {
            id: id.to_owned(),
            state,
            text: text.into(),
            detail: String::new(),
            hidden_while_ok: false,
        }
    }

    pub(super) fn ok(id: &str, text: impl Into<String>) -> Self {
        Self::new(id, State::Ok, text)
    }

    pub(super) fn unknown(id: &str, text: impl Into<String>) -> Self {
        Self::new(id, State::Unknown, text)
    }

    pub(super) fn warning(id: &str, text: impl Into<String>) -> Self {
        Self::new(id, State::Warning, text)
    }

    pub(super) fn critical(id: &str, text: impl Into<String>) -> Self {
        Self::new(id, State::Critical, text)
    }

    /// For a file that is there and cannot be read. `path` is relative to the host's root.
    pub(super) fn unreadable(id: &str, path: &str, error: &io::Error) -> Self {
        let text = match error.kind() {
            ErrorKind::PermissionDenied => {
                format!("No permission for /{path}: allow this user to read it")
            }
            _ => format!("Cannot read /{path}: {error}"),
        };
        Self::unknown(id, text).with_detail(
            "Look at the file, and at any sandbox or container that faceplate runs in.",
        )
    }

    pub(super) fn with_detail(mut self, detail: impl Into<String>) -> Self {
        self.detail = detail.into();
        self
    }

    pub(super) fn hide_while_ok(mut self) -> Self {
        self.hidden_while_ok = true;
        self
    }
}

/// The first wording that fits the smallest screen, or else the last.
pub(super) fn first_that_fits<const N: usize>(wordings: [String; N]) -> String {
    let mut chosen = String::new();
    for wording in wordings {
        chosen = wording;
        if chosen.chars().count() <= SCREEN_CHARACTERS {
            break;
        }
    }
    chosen
}

/// `NAME FAULT` on the smallest screen. A name that is too long loses its middle.
pub(super) fn name_and_fault(name: &str, fault: &str) -> String {
    const SHORTEST_NAME: usize = 12;
    let room = SCREEN_CHARACTERS.saturating_sub(fault.chars().count() + 1);
    let room = room.max(SHORTEST_NAME);
    let length = name.chars().count();
    if length <= room {
        return format!("{name} {fault}");
    }
    let start: String = name.chars().take(room / 3).collect();
    let end: String = name.chars().skip(length - (room - room / 3 - 2)).collect();
    format!("{start}..{end} {fault}")
}

/// `1 error`, `2 errors`.
pub(super) fn counted(count: u64, noun: &str) -> String {
    match count {
        1 => format!("1 {noun}"),
        _ => format!("{count} {noun}s"),
    }
}
