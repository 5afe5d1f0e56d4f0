//! From the file as written to a `Config`: defaults, limits, and names that must exist.

mod cautions;
mod default_alerts;
mod display;
mod health;
mod keys;
mod listeners;
mod menu;
mod pages;
mod panel;
mod platform;
mod probes;
mod safety;
mod sources;

use std::ops::Range;

use std::time::Duration;

use self::platform::Platform;
use super::document::{Diagnostic, Document};
use super::schema::{self, File};
use super::values::get;
use super::{Config, Feature, Loaded, theme};

use crate::metrics::SourceSpec;
use crate::panel::address::Target;
use crate::protocol::model::{SPECS, Scab};
use crate::safety::probes::ProbeNames;
use crate::screen::theme::Theme;

const MAX_WARNINGS: usize = 50;
/// A page that stays for less cannot be read, or even sent.
const SHORTEST_STAY: Duration = Duration::from_millis(100);

type Checked<T> = Result<T, Diagnostic>;

const fn seconds(count: u64) -> Duration {
    Duration::from_secs(count)
}

/// The document being checked, and the parts that later tables depend on.
struct Resolver<'a> {
    document: &'a Document,
    platform: Platform,
    theme: Theme,
    target: Target,
    sources: Vec<SourceSpec>,
    probes: ProbeNames,
    warnings: Vec<Diagnostic>,
}

impl Document {
    pub(crate) fn resolve(&self) -> Checked<Loaded> {
        self.resolve_for(Platform::NATIVE)
    }

    fn resolve_for(&self, platform: Platform) -> Checked<Loaded> {
        let file: File = self.parse_with(schema::home_of)?;
        let theme = theme::load(self, &file.theme)?;
        let mut resolver = Resolver {
            document: self,
            platform,
            theme,
            target: Target::default(),
            sources: Vec::new(),
            probes: ProbeNames::new(),
            warnings: Vec::new(),
        };
        resolver.warnings.extend(self.encoding_warning());
        resolver.refuse_linux_only_bus(&file.panel)?;
        resolver.target = resolver.target(&file.panel)?;
        resolver.probes = resolver.probes(&file)?;
        resolver.sources = resolver.sources(&file)?;
        let no_power = schema::Power::default();
        let power = file.power.as_deref().unwrap_or(&no_power);
        let default_alerts = resolver.default_alerts(&file)?;
        let config = Config {
            ignore_missing: get(&file.panel.ignore_missing).unwrap_or(false),
            display: resolver.display(&file)?,
            pages: resolver.pages(&file)?,
            fans: resolver.fans(&file.fan)?,
            failsafe: resolver
                .duration(&file.cooling.failsafe, seconds(2)..=seconds(31))?
                .unwrap_or(seconds(5)),
            manual_for: resolver
                .duration(&file.cooling.manual_for, seconds(1)..=seconds(86_400))?
                .unwrap_or(seconds(600)),
            alerts: resolver.alerts(&file, &default_alerts.command)?,
            default_alerts,
            health: resolver.health(&file.health)?,
            watchdog: resolver.watchdog(&file.watchdog)?,
            atx: resolver.atx(power)?,
            menu: resolver.menu(&file, power)?,
            lcdproc: resolver.lcdproc(&file),
            prometheus: get(&file.prometheus.listen),
            target: resolver.target,
            theme: resolver.theme,
            sources: resolver.sources,
            probes: resolver.probes,
        };
        Ok(Loaded {
            cautions: cautions::find(self, &file, &config),
            unsupported: self.unsupported(&file, &config),
            config,
            path: self.path.clone(),
            warnings: resolver.warnings,
        })
    }

    /// What the config asks for, and no edition of the model that it names has.
    fn unsupported(&self, file: &File, config: &Config) -> Vec<Diagnostic> {
        let Some(model) = config.target.model else {
            return Vec::new();
        };
        let spec = model.spec();
        let mut editions = Vec::from(SPECS);
        editions.retain(|edition| edition.model == model);
        if config.target.scab == Some(false) {
            editions.retain(|edition| edition.scab != Scab::Fitted);
        }
        let mut lacking = config.lacking(spec);
        lacking.retain(|feature| !editions.iter().any(|edition| feature.is_in(edition)));
        let explain = |feature: Feature| {
            let span = match feature {
                Feature::Fans => file.fan.first().map(|fan| fan.span.clone()),
                Feature::Atx => file.power.as_ref().map(|power| power.span.clone()),
                Feature::Watchdog => file
                    .watchdog
                    .timeout
                    .as_ref()
                    .map(|timeout| timeout.span.clone()),
            };
            self.at(span.unwrap_or(0..0), feature.missing_from(spec))
        };
        lacking.into_iter().map(explain).collect()
    }
}

impl Resolver<'_> {
    fn error<T>(&self, span: &Range<usize>, message: impl AsRef<str>) -> Checked<T> {
        Err(self.document.at(span.clone(), message))
    }

    fn warn(&mut self, span: &Range<usize>, message: impl AsRef<str>) {
        if self.warnings.len() >= MAX_WARNINGS {
            return;
        }
        let warning = self.document.at(span.clone(), message);
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }
}
