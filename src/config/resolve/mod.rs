//! From the file as written to a `Config`: defaults, limits, and names that must exist.

mod menu;
mod pages;
mod safety;

use std::fmt::Display as Show;
use std::ops::{Range, RangeInclusive};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::document::{Diagnostic, Document};
use super::schema::{self, Argv, File};
use super::values::{At, Optional, get};
use super::{Config, DefaultAlerts, Display, Feature, Loaded, lint, theme};
use crate::duration::LONGEST;
use crate::metrics::catalog::Field;
use crate::metrics::name::Metric;
use crate::metrics::{Origin, SourceSpec};
use crate::panel::address::{Device, Target};
use crate::protocol::units::RomId;
use crate::safety::probes::ProbeNames;
use crate::screen::scheduler::Timing;
use crate::screen::theme::Theme;
use crate::settings::Setting;
use crate::text::did_you_mean;

const MAX_SOURCES: usize = 64;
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
        if let Some(at) = self.text.find(|c: char| !c.is_ascii()).filter(|_| self.foreign) {
            resolver.warn(&(at..at), "this file is not UTF-8, and was read as Windows-1252: if its text looks wrong, save it as UTF-8");
        }
        resolver.target = resolver.target(&file.panel)?;
        resolver.sources = resolver.sources(&file)?;
        resolver.probes = resolver.probes(&file)?;
        let no_power = schema::Power::default();
        let power = file.power.as_deref().unwrap_or(&no_power);
        let default_alerts = DefaultAlerts {
            lost_probe: get(&file.default_alerts.lost_probe).unwrap_or(true),
            stalled_fan: get(&file.default_alerts.stalled_fan).unwrap_or(true),
            command: resolver.argv(&file.default_alerts.command)?,
        };
        if let Some(listen) = file.lcdproc.listen.as_ref().filter(|listen| !listen.0.ip().is_loopback()) {
            resolver.warn(
                &listen.span,
                "LCDproc has no authentication: whoever can reach this address can write on the panel",
            );
        }
        let config = Config {
            ignore_missing: get(&file.panel.ignore_missing).unwrap_or(false),
            display: resolver.display(&file.display)?,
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
            watchdog: resolver.watchdog(&file.watchdog)?,
            atx: resolver.atx(power)?,
            menu: resolver.menu(&file, power)?,
            lcdproc: get(&file.lcdproc.listen),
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

    fn unsupported(&self, file: &File, config: &Config) -> Vec<Diagnostic> {
        let Some(spec) = config.target.model.map(|model| model.spec()) else { return Vec::new() };
        let explain = |feature: Feature| {
            let span = match feature {
                Feature::Fans => file.fan.first().map(|fan| fan.span.clone()),
                Feature::Atx => file.power.as_ref().map(|power| power.span.clone()),
                Feature::Watchdog => file.watchdog.timeout.as_ref().map(|timeout| timeout.span.clone()),
            };
            self.at(span.unwrap_or(0..0), feature.missing_from(spec))
        };
        config.lacking(spec).into_iter().map(explain).collect()
    }
}

impl Resolver<'_> {
    fn error<T>(&self, span: &Range<usize>, message: impl AsRef<str>) -> Checked<T> {
        Err(self.document.at(span.clone(), message))
    }

    fn warn(&mut self, span: &Range<usize>, message: impl AsRef<str>) {
        if self.warnings.len() < MAX_WARNINGS {
            self.warnings.push(self.document.at(span.clone(), message));
        }
    }

    fn at_most<'t, T: 't>(
        &self,
        most: usize,
        what: &str,
        items: impl IntoIterator<Item = &'t At<T>>,
    ) -> Checked<()> {
        items
            .into_iter()
            .nth(most)
            .map_or(Ok(()), |item| self.error(&item.span, format!("there may be {most} {what} at most")))
    }

    fn within<T: PartialOrd + Copy + Show>(
        &self,
        key: &Optional<T>,
        range: RangeInclusive<T>,
    ) -> Checked<Option<T>> {
        match key {
            Some(value) if !range.contains(&value.0) => {
                self.error(&value.span, format!("this must be from {} to {}", range.start(), range.end()))
            }
            _ => Ok(get(key)),
        }
    }

    fn duration(
        &self,
        key: &Optional<Duration>,
        range: RangeInclusive<Duration>,
    ) -> Checked<Option<Duration>> {
        key.as_ref().map(|value| self.lasting(value.0, &value.span, range)).transpose()
    }

    fn lasting(
        &self,
        duration: Duration,
        span: &Range<usize>,
        range: RangeInclusive<Duration>,
    ) -> Checked<Duration> {
        let [least, most] = [range.start(), range.end()].map(|&end| humantime::format_duration(end));
        match range.contains(&duration) {
            true => Ok(duration),
            false if *range.end() == LONGEST => self.error(span, format!("this must be {least} or more")),
            false => self.error(span, format!("this must be from {least} to {most}")),
        }
    }

    /// Empty if the key is not there.
    fn argv(&self, key: &Argv) -> Checked<Vec<String>> {
        let Some(argv) = key else { return Ok(Vec::new()) };
        match argv.0.as_slice() {
            [only] if only.contains(' ') && !Path::new(only).is_file() => self.error(
                &argv.span,
                format!(
                    "no shell splits a command, so list its words: {:?}",
                    only.split_whitespace().collect::<Vec<_>>()
                ),
            ),
            [program, ..] if !program.is_empty() => Ok(argv.0.clone()),
            _ => self
                .error(&argv.span, "the command is empty: name a program, as in [\"systemctl\", \"reboot\"]"),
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

    /// Checks that the sources and probes which `metrics` name exist.
    fn known<'m>(&mut self, metrics: impl Iterator<Item = &'m Metric>, span: &Range<usize>) -> Checked<()> {
        for (field, name) in metrics.filter_map(|metric| Some((metric.field, metric.instance.as_ref()?))) {
            let sources = || self.sources.iter().map(|source| &source.name);
            if field == Field::Source && !sources().any(|source| source == name) {
                let hint =
                    did_you_mean(name, sources()).unwrap_or_else(|| format!("add a [source.{name}] table"));
                return Err(self.document.near(
                    span.clone(),
                    name,
                    format!("unknown source `{name}`; {hint}"),
                ));
            }
            // Any other name may be one of the host's sensors, which differ from host to host.
            let may_be_a_slip = field == Field::Temp
                && !self.probes.values().any(|probe| probe == name)
                && name.parse::<RomId>().is_err();
            if let Some(hint) = did_you_mean(name, self.probes.values().filter(|_| may_be_a_slip)) {
                self.warn(span, format!("no probe is named `{name}`; {hint}"));
            }
        }
        Ok(())
    }

    fn target(&mut self, panel: &schema::Panel) -> Checked<Target> {
        let target = Target {
            device: get(&panel.device).unwrap_or_default(),
            model: get(&panel.model).and_then(|model| model.0),
            baud: get(&panel.baud).and_then(|baud| baud.0),
        };
        if let (Device::Serial(path), Some(key)) = (&target.device, &panel.device)
            && path.is_relative()
        {
            self.warn(
                &key.span,
                format!(
                    "this path is relative to wherever faceplate starts; did you mean `/dev/{}`?",
                    path.display()
                ),
            );
        }
        // With no model here, `--model` may yet make sense of the rest.
        if let Some(model) = panel.model.as_ref().filter(|_| target.model.is_some()) {
            Target { baud: None, ..target.clone() }.check().or_else(|why| self.error(&model.span, why))?;
            target
                .check()
                .or_else(|why| self.error(panel.baud.as_ref().map_or(&model.span, |baud| &baud.span), why))?;
        }
        Ok(target)
    }

    fn display(&mut self, display: &schema::Display) -> Checked<Display> {
        let rotate = match &display.rotate {
            Some(key) => {
                key.0.0.map(|rotate| self.lasting(rotate, &key.span, SHORTEST_STAY..=LONGEST)).transpose()?
            }
            None => Some(seconds(5)),
        };
        if let Some(key) =
            display.contrast.as_ref().filter(|key| !Setting::Contrast.adjustable().contains(&key.0.get()))
        {
            self.warn(
                &key.span,
                "at room temperature the glass is legible only from 10 to 90, and 50 is usual",
            );
        }
        Ok(Display {
            timing: Timing { rotate, pause: get(&display.pause).unwrap_or(seconds(30)) },
            backlight: get(&display.backlight),
            idle_backlight: get(&display.idle_backlight),
            contrast: get(&display.contrast),
            idle_after: get(&display.idle_after).map(|after| after.0),
            degrees: get(&display.temperature_unit).unwrap_or_default(),
        })
    }

    fn sources(&self, file: &File) -> Checked<Vec<SourceSpec>> {
        self.at_most(MAX_SOURCES, "sources", file.source.values())?;
        let mut sources: Vec<SourceSpec> = Vec::new();
        for (name, source) in &file.source {
            let name = self.instance(name, &source.span)?;
            if sources.iter().any(|other| other.name == name) {
                return self.error(
                    &source.span,
                    format!("there are two sources named `{name}`, as letter case does not count"),
                );
            }
            let origin = match (get(&source.file), &source.command) {
                (Some(path), None) => {
                    Origin::File(self.document.directory().unwrap_or(Path::new("")).join(path))
                }
                (None, Some(_)) => Origin::Command(self.argv(&source.command)?),
                _ => return self.error(&source.span, "a source needs `file` or `command`, and not both"),
            };
            let usual_interval = seconds(if source.file.is_some() { 1 } else { 10 });
            let interval =
                self.duration(&source.interval, SHORTEST_STAY..=LONGEST)?.unwrap_or(usual_interval);
            let timeout = self.duration(&source.timeout, SHORTEST_STAY..=seconds(600))?.unwrap_or(seconds(5));
            sources.push(SourceSpec { name, origin, interval, timeout, scale: get(&source.scale) });
        }
        Ok(sources)
    }

    fn probes(&mut self, file: &File) -> Checked<ProbeNames> {
        self.at_most(256, "probe names", file.probes.values())?;
        let mut probes = ProbeNames::new();
        for (name, ids) in &file.probes {
            let name = self.instance(name, &ids.span)?;
            for &id in &ids.0 {
                if !id.is_thermometer() {
                    return self.error(&ids.span, format!("{id} is no thermometer, whose ids begin with 28 or 22: copy it from `faceplate probe`"));
                }
                if !id.has_right_check_byte() {
                    self.warn(&ids.span, format!("no probe can have the id {id}, as its last byte does not check: copy it from `faceplate probe`"));
                }
                if let Some(other) = probes.insert(id, name.clone()) {
                    return self.error(
                        &ids.span,
                        format!("{id} is already named `{other}`: give each probe one name"),
                    );
                }
            }
        }
        Ok(probes)
    }
}
