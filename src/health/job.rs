//! A piece of a check that may block: the search for its subjects, or a look at one of them.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::finding::Finding;
use super::history::History;
use super::host::Host;
use super::settings::Settings;

/// A file in `proc` or `sys` that takes longer than this is taken to hang.
const READ_LIMIT: Duration = Duration::from_secs(5);

/// What the jobs of one round work with.
pub(super) struct Context {
    pub host: Arc<Host>,
    pub settings: Arc<Settings>,
    pub history: Arc<History>,
    /// Counts from 0, and starts again at a reload.
    pub round: u64,
    pub now: Instant,
    /// In seconds since 1970.
    pub wall_time: u64,
    /// Whether drives and the BMC come from the gatherer's file, if there is one. False in the
    /// gatherer.
    pub uses_handover: bool,
}

impl Context {
    /// For checks that cost too much to run in every round.
    pub(super) fn is_every(&self, rounds: u64) -> bool {
        self.round.is_multiple_of(rounds)
    }
}

pub(super) enum Outcome {
    Findings(Vec<Finding>),
    /// A job for each subject, so that one that hangs does not hide the others.
    Jobs(Vec<Job>),
    /// It is not this check's turn, so its last findings stand.
    Skipped,
}

impl Outcome {
    /// The host does not have the subject.
    pub(super) const ABSENT: Self = Self::Findings(Vec::new());
}

impl From<Finding> for Outcome {
    fn from(finding: Finding) -> Self {
        Self::Findings(vec![finding])
    }
}

pub(super) struct Job {
    /// The check that it answers for.
    pub id: String,
    /// While one job hangs, no other with the same key is started.
    pub key: String,
    pub time_limit: Duration,
    /// Given the id, what to report once the time limit has passed.
    pub if_hung: fn(&str) -> Finding,
    pub work: Box<dyn FnOnce(&Context) -> Outcome + Send>,
}

impl Job {
    pub(super) fn new<T: Into<Outcome>>(
        id: String,
        work: impl FnOnce(&Context, &str) -> T + Send + 'static,
    ) -> Self {
        Self {
            id: id.clone(),
            key: id.clone(),
            time_limit: READ_LIMIT,
            if_hung: no_answer,
            work: Box::new(move |context| work(context, &id).into()),
        }
    }

    /// For a job that waits that long for a program or a server.
    pub(super) fn waiting_for(mut self, timeout: Duration) -> Self {
        self.time_limit += timeout;
        self
    }
}

fn no_answer(id: &str) -> Finding {
    Finding::unknown(id, format!("{id} check hangs")).with_detail(
        "A read did not return. Look in the kernel's log for a stuck device or driver.",
    )
}
