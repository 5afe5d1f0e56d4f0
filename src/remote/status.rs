//! The daemon's state as `status --json` prints it. Scripts depend on these names.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::health::Check;
use crate::panel::state::Counters;
use crate::safety::alerts::Level;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Status {
    pub version: String,
    pub link: LinkStatus,
    pub model: Option<String>,
    /// The rows on the screen. Empty with no module.
    pub screen: Vec<String>,
    pub locating: bool,
    pub watchdog_seconds: Option<u8>,
    /// Each fresh metric that something uses, in bytes, °C, seconds or percent.
    pub readings: BTreeMap<String, serde_json::Value>,
    pub probes: Vec<ProbeStatus>,
    pub fans: Vec<FanStatus>,
    pub alerts: Vec<AlertStatus>,
    /// The worst first. An older daemon sends none.
    #[serde(default)]
    pub health: Vec<Check>,
    pub counters: Counters,
    pub config: ConfigStatus,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum LinkState {
    Connected,
    Waiting,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct LinkStatus {
    pub state: LinkState,
    /// Why there is no module or, while one is connected, what is wrong with it.
    pub problem: Option<String>,
    pub port: Option<String>,
    pub baud: Option<u32>,
    pub firmware: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct ProbeStatus {
    pub id: String,
    pub name: Option<String>,
    pub celsius: Option<f64>,
}

impl ProbeStatus {
    pub(crate) fn name_or_id(&self) -> &str {
        self.name.as_deref().unwrap_or(&self.id)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct FanStatus {
    pub port: usize,
    pub name: String,
    pub rpm: Option<u32>,
    /// In percent.
    pub power: Option<u8>,
    pub stalled: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct AlertStatus {
    pub id: String,
    pub level: Level,
    pub text: String,
    pub acknowledged: bool,
    /// Whether it came from `notify`.
    pub message: bool,
    pub age_seconds: u64,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct ConfigStatus {
    pub path: Option<String>,
    /// Why the file as it now stands is not in use.
    pub error: Option<String>,
    /// What it asks for that could not be started.
    pub problems: Vec<String>,
}
