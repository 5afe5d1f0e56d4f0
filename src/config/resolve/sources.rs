//! `[source.NAME]`, and the names that metrics use.

use std::ops::Range;
use std::path::Path;

use super::{Checked, Resolver, SHORTEST_STAY, seconds};
use crate::config::schema::File;
use crate::config::values::get;
use crate::duration::LONGEST;
use crate::metrics::catalog::Field;
use crate::metrics::name::Metric;
use crate::metrics::{Origin, SourceSpec};
use crate::protocol::units::RomId;
use crate::text::did_you_mean;

const MAX_SOURCES: usize = 64;

impl Resolver<'_> {
    pub(super) fn sources(&self, file: &File) -> Checked<Vec<SourceSpec>> {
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
                (Some(path), None) => Origin::File(
                    self.document
                        .directory()
                        .unwrap_or(Path::new(""))
                        .join(path),
                ),
                (None, Some(_)) => Origin::Command(self.argv(&source.command)?),
                _ => {
                    return self.error(
                        &source.span,
                        "a source needs `file` or `command`, and not both",
                    );
                }
            };
            let usual_interval = seconds(if source.file.is_some() { 1 } else { 10 });
            let interval = self
                .duration(&source.interval, SHORTEST_STAY..=LONGEST)?
                .unwrap_or(usual_interval);
            let timeout = self
                .duration(&source.timeout, SHORTEST_STAY..=seconds(600))?
                .unwrap_or(seconds(5));
            sources.push(SourceSpec {
                name,
                origin,
                interval,
                timeout,
                scale: get(&source.scale),
            });
        }
        Ok(sources)
    }

    /// Checks that the sources and probes which `metrics` name exist.
    pub(super) fn known<'m>(
        &mut self,
        metrics: impl Iterator<Item = &'m Metric>,
        span: &Range<usize>,
    ) -> Checked<()> {
        for (field, name) in
            metrics.filter_map(|metric| Some((metric.field, metric.instance.as_ref()?)))
        {
            let sources = || self.sources.iter().map(|source| &source.name);
            if field == Field::Source && !sources().any(|source| source == name) {
                let hint = did_you_mean(name, sources())
                    .unwrap_or_else(|| format!("add a [source.{name}] table"));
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
}
