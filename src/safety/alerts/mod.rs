//! Which alerts are active: from rules on metrics, from faults that the daemon finds, and from `notify`.
//!
//! When they get the screen is decided in `daemon`.

mod active;
mod alert;
mod notices;
mod rules;

pub(crate) use self::active::{Alerts, TooManyNotices};
pub(crate) use self::alert::{Alert, Cause, Level, MAX_TEXT};
pub(crate) use self::notices::StoredNotices;
pub(crate) use self::rules::Rule;

#[cfg(test)]
mod tests;
