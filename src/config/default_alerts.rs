//! Which of the alerts that need no rule are on.

/// The full-disk alert is an ordinary rule, and is among `Config::alerts`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct DefaultAlerts {
    pub lost_probe: bool,
    pub stalled_fan: bool,
    pub command: Vec<String>,
}
