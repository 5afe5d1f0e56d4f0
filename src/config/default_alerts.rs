//! Which of the alerts that need no rule are on.

/// The full-disk alert is an ordinary rule, and is among `Config::alerts`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct DefaultAlerts {
    pub lost_probe: bool,
    pub stalled_fan: bool,
    pub blind_fan: bool,
    pub no_speed: bool,
    pub no_value: bool,
    pub lost_module: bool,
    pub bad_config: bool,
    pub bad_link: bool,
    pub atx_pins: bool,
    /// Run when any alert that needs no rule is raised. Empty for none.
    pub command: Vec<String>,
}
