//! What the menu asks the daemon to do.

use std::time::Duration;

use super::client_menus::{Change, ItemRef};
use super::entry::PowerItem;
use crate::protocol::units::Percent;
use crate::settings::Setting;

/// Ties a result to the request that it answers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Job(pub(super) u64);

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Request {
    /// Show the page with this label.
    ShowPage(String),
    /// Use this value from now on, and save it.
    Keep(Setting, Percent),
    /// Set a fan by hand, or with `None` give it back to its rule. The PIN has been entered.
    Override { fan: usize, power: Option<Percent> },
    /// Run the fans at full power for a moment.
    SelfTest,
    /// Tell an LCDproc client what was done to its item.
    ClientItem(ItemRef, Change),
    Run {
        job: Job,
        label: String,
        argv: Vec<String>,
        timeout: Duration,
    },
    /// The PIN has been entered, and the question answered with Yes.
    Power { job: Job, item: PowerItem },
}
