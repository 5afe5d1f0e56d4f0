//! From the file as written to a `Config`: defaults, limits, and names that must exist.

mod default_alerts;
mod display;
mod health;
mod listeners;
mod menu;
mod pages;
mod panel;
mod probes;
mod safety;
mod sources;

use std::fmt::Display as Show;
use std::ops::{Range, RangeInclusive};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::document::{Diagnostic, Document};
use super::schema::{self, Argv, File};
use super::values::{At, Optional, get};
use super::{Config, Feature, Loaded, theme};
use crate::duration::LONGEST;
use crate::metrics::SourceSpec;
use crate::panel::address::Target;
use crate::protocol::model::{SPECS, Scab};
use crate::safety::probes::ProbeNames;
use crate::screen::theme::Theme;

const MAX_NAME: usize = 64;
const MAX_WARNINGS: usize = 50;
/// A page that stays for less cannot be read, or even sent.
const SHORTEST_STAY: Duration = Duration::from_millis(100);

type Checked<T> = Result<T, Diagnostic>;

const fn seconds(count: u64) -> Duration {
    Duration::from_secs(count)
}

/// The document being checked, and what has been settled so far.
struct Resolver<'a> {
    document: &'a Document,
    theme: Theme,
    target: Target,
    sources: Vec<SourceSpec>,
    probes: ProbeNames,
    warnings: Vec<Diagnostic>,
}

impl Document {
    pub(crate) fn resolve(&self) -> Checked<Loaded> {
        let file: File = self.parse_with(schema::home_of)?;
        let theme = theme::load(self, &file.theme)?;
        let mut resolver = Resolver {
            document: self,
            theme,
            target: Target::default(),
            sources: Vec::new(),
            probes: ProbeNames::new(),
            warnings: Vec::new(),
        };
        resolver.warnings.extend(self.encoding_warning());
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

    fn at_most<'t, T: 't>(
        &self,
        most: usize,
        what: &str,
        items: impl IntoIterator<Item = &'t At<T>>,
    ) -> Checked<()> {
        items.into_iter().nth(most).map_or(Ok(()), |item| {
            self.error(&item.span, format!("there may be {most} {what} at most"))
        })
    }

    fn within<T: PartialOrd + Copy + Show>(
        &self,
        key: &Optional<T>,
        range: RangeInclusive<T>,
    ) -> Checked<Option<T>> {
        match key {
            Some(value) if !range.contains(&value.0) => self.error(
                &value.span,
                format!("this must be from {} to {}", range.start(), range.end()),
            ),
            _ => Ok(get(key)),
        }
    }

    fn duration(
        &self,
        key: &Optional<Duration>,
        range: RangeInclusive<Duration>,
    ) -> Checked<Option<Duration>> {
        key.as_ref()
            .map(|value| self.lasting(value.0, &value.span, range))
            .transpose()
    }

    fn lasting(
        &self,
        duration: Duration,
        span: &Range<usize>,
        range: RangeInclusive<Duration>,
    ) -> Checked<Duration> {
        let [least, most] =
            [range.start(), range.end()].map(|&end| humantime::format_duration(end));
        match range.contains(&duration) {
            true => Ok(duration),
            false if *range.end() == LONGEST => {
                self.error(span, format!("this must be {least} or more"))
            }
            false => self.error(span, format!("this must be from {least} to {most}")),
        }
    }

    /// A command, or nothing if the key is not there. It warns if the program cannot be run.
    fn argv(&mut self, key: &Argv) -> Checked<Vec<String>> {
        let Some(argv) = key else {
            return Ok(Vec::new());
        };
        match argv.0.as_slice() {
            [only] if only.contains(' ') && !Path::new(only).is_file() => self.error(
                &argv.span,
                format!(
                    "no shell splits a command, so list its words: {:?}",
                    only.split_whitespace().collect::<Vec<_>>()
                ),
            ),
            [program, ..] if !program.is_empty() => {
                self.review_program(key);
                Ok(argv.0.clone())
            }
            _ => self.error(
                &argv.span,
                "the command is empty: name a program, as in [\"systemctl\", \"reboot\"]",
            ),
        }
    }

    fn label(&self, text: &str, span: &Range<usize>) -> Checked<String> {
        match text.trim() {
            name if (1..=MAX_NAME).contains(&name.chars().count()) => Ok(name.to_owned()),
            _ => self.error(span, format!("a name must have 1 to {MAX_NAME} characters")),
        }
    }

    /// A name that goes in a metric's brackets.
    fn instance(&self, text: &str, span: &Range<usize>) -> Checked<Arc<str>> {
        if text.contains(['[', ']', '{', '}']) {
            return self.error(
                span,
                format!(
                    "the name `{text}` could not be used in a template: leave out its brackets and braces"
                ),
            );
        }
        Ok(self.label(text, span)?.to_lowercase().into())
    }
}
