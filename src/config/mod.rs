//! The TOML file, from bytes on disk to checked settings, with errors that show the place.
//!
//! `schema` is the file as written, `resolve` checks it, and `Config` is what the rest of the
//! daemon sees.

mod default_alerts;
mod display;
mod document;
mod encoding;
mod feature;
mod lint;
mod resolve;
mod schema;
pub(crate) mod theme;
mod values;
pub(crate) mod watch;

use std::io::ErrorKind;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

pub(crate) use self::default_alerts::DefaultAlerts;
pub(crate) use self::display::{Display, IdleAfter};
pub(crate) use self::document::{Diagnostic, Document};
pub(crate) use self::feature::Feature;
pub(crate) use self::theme::BUILT_IN as BUILT_IN_THEMES;
use crate::menu::entry::Setup;
use crate::metrics::SourceSpec;
use crate::metrics::name::Metric;
use crate::panel::address::Target;
use crate::panel::state::AtxChanges;
use crate::protocol::model::Spec;
use crate::remote::lcdproc;
use crate::safety::alerts::Rule;
use crate::safety::fans::{Drive, FanRules};
use crate::safety::probes::ProbeNames;
use crate::screen::page::Page;
use crate::screen::theme::Theme;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Config {
    pub target: Target,
    /// Whether to pass over, without an alert, what the module lacks.
    pub ignore_missing: bool,
    pub theme: Theme,
    pub display: Display,
    pub pages: Vec<Page>,
    pub sources: Vec<SourceSpec>,
    pub probes: ProbeNames,
    pub fans: FanRules,
    pub failsafe: Duration,
    /// How long a fan stays at a power set from the menu.
    pub manual_for: Duration,
    pub alerts: Vec<Rule>,
    pub default_alerts: DefaultAlerts,
    pub health: crate::health::Settings,
    /// In seconds.
    pub watchdog: Option<u8>,
    pub atx: AtxChanges,
    pub menu: Setup,
    pub lcdproc: lcdproc::Settings,
    pub prometheus: Option<SocketAddr>,
}

/// A config, and the warnings about it.
#[derive(Debug)]
pub(crate) struct Loaded {
    pub config: Config,
    /// `None` for the built-in config.
    pub path: Option<PathBuf>,
    pub warnings: Vec<Diagnostic>,
    /// Warnings about risky choices that may be meant. Only `check` shows them.
    pub cautions: Vec<Diagnostic>,
    /// What the named model lacks. These fail `check`, but the daemon goes on without.
    pub unsupported: Vec<Diagnostic>,
}

impl Config {
    /// What the config asks for and `spec` lacks. Empty if `ignore_missing` is set.
    pub(crate) fn lacking(&self, spec: &Spec) -> Vec<Feature> {
        if self.ignore_missing {
            return Vec::new();
        }
        let mut features = Vec::from(Feature::ALL);
        features.retain(|&feature| self.asks_for(feature) && !feature.is_in(spec));
        features
    }

    fn asks_for(&self, feature: Feature) -> bool {
        match feature {
            Feature::Fans => self.fans.iter().any(Option::is_some),
            Feature::Atx => self.menu.atx || self.atx != AtxChanges::default(),
            Feature::Watchdog => self.watchdog.is_some(),
        }
    }

    pub(crate) fn fan_sensors(&self) -> impl Iterator<Item = &Metric> {
        self.fans.iter().flatten().flat_map(|fan| match &fan.drive {
            Some(Drive::Curve(curve)) => curve.sensors.as_slice(),
            _ => &[],
        })
    }

    /// Every metric that a page, an alert or a fan uses.
    pub(crate) fn metrics(&self) -> impl Iterator<Item = &Metric> {
        self.pages
            .iter()
            .flat_map(Page::metrics)
            .chain(self.alerts.iter().flat_map(Rule::metrics))
            .chain(self.fan_sensors())
            .chain(self.display.metrics())
            .chain(self.sources.iter().flat_map(SourceSpec::inputs))
    }
}

/// The files to look for, in order: the one named, or else the user's and the system's.
pub(crate) fn candidates(named: Option<&Path>) -> Vec<PathBuf> {
    if let Some(path) = named {
        return vec![path.to_owned()];
    }
    let variable = |name| {
        std::env::var_os(name)
            .map(PathBuf::from)
            .filter(|path| path.is_absolute())
    };
    let user = variable("XDG_CONFIG_HOME").or_else(|| Some(variable("HOME")?.join(".config")));
    user.into_iter()
        .chain(["/etc".into()])
        .map(|directory| directory.join("faceplate/config.toml"))
        .collect()
}

/// The config file's text. It is empty if no file is named and none exists.
pub(crate) fn find(named: Option<&Path>) -> Result<Document, Diagnostic> {
    if let Some(path) = named {
        return Document::read(path);
    }
    match candidates(None).iter().find(|path| may_exist(path)) {
        Some(path) => Document::read(path),
        None => Ok(Document::built_in("")),
    }
}

/// A system config in a folder that this user cannot enter must give an error, not the defaults.
/// A home folder that cannot be entered is skipped, as it is usually another user's.
fn may_exist(path: &Path) -> bool {
    match path.symlink_metadata() {
        Ok(_) => true,
        Err(error) => error.kind() == ErrorKind::PermissionDenied && path.starts_with("/etc"),
    }
}

pub(crate) fn load(named: Option<&Path>) -> Result<Loaded, Diagnostic> {
    find(named)?.resolve()
}

#[cfg(test)]
mod tests;
