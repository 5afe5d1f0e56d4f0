//! Turns each round's findings into a report, and decides which of them raise an alert.
//!
//! Only a good finding ends a fault. A broken subject that vanishes, or can no longer be read,
//! keeps its alert.

use std::collections::BTreeMap;

use super::finding::Finding;
use super::report::{Check, Report, State};
use super::settings::{Kind, Settings};
use crate::metrics::files::natural;
use crate::safety::alerts::Level;
use crate::text::printable;

/// One failed read is no reason for an alert: a server may be restarting.
const UNKNOWN_ROUNDS_FOR_ALERT: u32 = 2;
/// In characters, for an id, a text and a detail alike.
const MAX_TEXT: usize = 400;

#[derive(Clone, Debug, PartialEq, Eq)]
struct Subject {
    kind: Kind,
    latest: Finding,
    /// The last finding that was not unknown.
    last_known: Option<Finding>,
    /// How many findings in a row were unknown, up to `UNKNOWN_ROUNDS_FOR_ALERT`.
    unknown_rounds: u32,
    is_gone: bool,
    is_in_this_round: bool,
}

#[derive(Debug, Default)]
pub(super) struct Tracker {
    /// By id.
    subjects: BTreeMap<String, Subject>,
    has_changed: bool,
}

impl Tracker {
    pub(super) fn record(&mut self, kind: Kind, finding: Finding) {
        let id = finding.id.clone();
        let subject = self.subjects.entry(id).or_insert_with(|| {
            self.has_changed = true;
            Subject {
                kind,
                latest: finding.clone(),
                last_known: None,
                unknown_rounds: 0,
                is_gone: false,
                is_in_this_round: true,
            }
        });
        let unknown_rounds = match finding.state {
            State::Unknown => (subject.unknown_rounds + 1).min(UNKNOWN_ROUNDS_FOR_ALERT),
            _ => 0,
        };
        self.has_changed |= subject.latest != finding
            || subject.unknown_rounds != unknown_rounds
            || subject.is_gone;
        if finding.state != State::Unknown {
            subject.last_known = Some(finding.clone());
        }
        subject.latest = finding;
        subject.unknown_rounds = unknown_rounds;
        subject.is_gone = false;
        subject.is_in_this_round = true;
    }

    /// Deals with the subjects of `kind` that the round did not find.
    pub(super) fn end_round(&mut self, kind: Kind) {
        let failure = self.failure_of_whole_check(kind);
        self.subjects.retain(|id, subject| {
            if subject.kind != kind {
                return true;
            }
            if subject.is_in_this_round {
                subject.is_in_this_round = false;
                return true;
            }
            if let Some(failure) = &failure {
                // The whole check raises one alert, so its subjects raise none.
                let unknown = Finding {
                    id: id.clone(),
                    hidden_while_ok: subject.latest.hidden_while_ok,
                    ..failure.clone()
                };
                self.has_changed |= subject.latest != unknown;
                subject.latest = unknown;
                subject.unknown_rounds = 0;
                return true;
            }
            let stays = subject.fault().is_some() && !absence_ends_a_fault(kind);
            self.has_changed |= !(stays && subject.is_gone);
            subject.is_gone = true;
            stays
        });
    }

    /// The finding that says that no subject of `kind` could be read in this round, if there is
    /// one.
    fn failure_of_whole_check(&mut self, kind: Kind) -> Option<Finding> {
        let whole = self.subjects.get(kind.name())?;
        if !whole.is_in_this_round || whole.latest.state != State::Unknown {
            return None;
        }
        let mut subjects = self.subjects.values();
        let used_to_work = subjects.any(|other| other.kind == kind && other.last_known.is_some());
        let whole = self.subjects.get_mut(kind.name())?;
        if used_to_work && whole.last_known.is_none() {
            whole.last_known = Some(Finding::ok(kind.name(), ""));
            self.has_changed = true;
        }
        Some(whole.latest.clone())
    }

    /// Drops what the settings leave out.
    pub(super) fn configure(&mut self, settings: &Settings) {
        self.subjects
            .retain(|id, subject| settings.kinds.contains(&subject.kind) && !settings.ignores(id));
        self.has_changed = true;
    }

    /// Ends the alerts of subjects that have gone or cannot be read.
    pub(super) fn forget_absent(&mut self) {
        self.subjects.retain(|_, subject| !subject.is_gone);
        for subject in self.subjects.values_mut() {
            if subject.latest.state == State::Unknown {
                subject.last_known = None;
            }
        }
        self.has_changed = true;
    }

    /// Whether the report may have changed since the last call.
    pub(super) fn take_change(&mut self) -> bool {
        std::mem::take(&mut self.has_changed)
    }

    pub(super) fn report(&self) -> Report {
        let listed = self.subjects.values().filter(|subject| subject.is_listed());
        let mut checks: Vec<Check> = listed.map(Subject::check).collect();
        checks.sort_by_cached_key(|check| (std::cmp::Reverse(check.state), natural(&check.id)));
        Report { checks }
    }

    /// The latest findings of one kind, hidden ones too.
    pub(super) fn findings(&self, kind: Kind) -> Vec<Finding> {
        let subjects = self.subjects.values();
        subjects
            .filter(|subject| subject.kind == kind)
            .map(|subject| subject.latest.clone())
            .collect()
    }
}

/// Whether a broken subject that is no longer found counts as repaired.
fn absence_ends_a_fault(kind: Kind) -> bool {
    match kind {
        // systemd lists only the units that have failed.
        Kind::Unit => true,
        // A UPS goes only when it is taken out of the config.
        Kind::Ups => true,
        Kind::Raid
        | Kind::Zfs
        | Kind::Btrfs
        | Kind::Filesystem
        | Kind::Bond
        | Kind::Ecc
        | Kind::Hwmon
        | Kind::Drive
        | Kind::Bmc => false,
    }
}

impl Subject {
    /// The fault that no good finding has ended yet.
    fn fault(&self) -> Option<&Finding> {
        let known = self.last_known.as_ref();
        known.filter(|finding| finding.state >= State::Warning)
    }

    fn is_listed(&self) -> bool {
        !self.latest.hidden_while_ok || self.fault().is_some()
    }

    fn check(&self) -> Check {
        let Finding {
            id,
            mut state,
            mut text,
            mut detail,
            ..
        } = self.latest.clone();
        let mut alert = None;
        if let Some(fault) = self.fault() {
            alert = fault.state.level();
            if self.is_gone {
                state = fault.state;
                text = format!("Gone: {}", fault.text);
                detail = "It vanished while it was broken. \
                    If it was taken out on purpose, run `faceplate reload`."
                    .to_owned();
            } else if state == State::Unknown {
                text = format!("{}. Now: {text}", fault.text);
            }
        } else if self.last_known.is_some() && self.unknown_rounds >= UNKNOWN_ROUNDS_FOR_ALERT {
            alert = Some(Level::Warning);
        }
        Check {
            id: safe_to_print(&id),
            state,
            text: safe_to_print(&text),
            detail: safe_to_print(&detail),
            alert,
        }
    }
}

fn safe_to_print(text: &str) -> String {
    printable(&text.chars().take(MAX_TEXT).collect::<String>())
}
