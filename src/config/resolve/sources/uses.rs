//! Checks on the metrics, conditions and programs that any table uses.

use std::ops::Range;

use crate::condition::{Condition, Kind};
use crate::config::resolve::{Checked, Resolver};
use crate::config::schema::Argv;
use crate::metrics::SourceSpec;
use crate::metrics::catalog::Field;
use crate::metrics::name::Metric;
use crate::metrics::value::Unit;
use crate::process::find_program;
use crate::protocol::units::RomId;
use crate::scope::Each;
use crate::text::did_you_mean;

impl Resolver<'_> {
    /// Checks that the sources and probes which `metrics` name exist.
    pub(in crate::config::resolve) fn known<'m>(
        &mut self,
        metrics: impl Iterator<Item = &'m Metric>,
        span: &Range<usize>,
    ) -> Checked<()> {
        for metric in metrics {
            let Some(name) = &metric.instance else {
                continue;
            };
            match metric.field {
                Field::Source if self.source_of(metric).is_none() => {
                    let hint = did_you_mean(name, self.sources.iter().map(|source| &source.name))
                        .unwrap_or_else(|| format!("add a [source.{name}] table"));
                    let message = format!("unknown source `{name}`; {hint}");
                    return Err(self.document.near(span.clone(), name, message));
                }
                Field::Temp => self.review_sensor_name(name, span),
                _ => {}
            }
        }
        Ok(())
    }

    /// Any name may be one of the host's sensors, which differ from host to host. So only a name that is nearly
    /// a probe's is doubted.
    fn review_sensor_name(&mut self, name: &str, span: &Range<usize>) {
        let is_probe = self.probes.values().any(|probe| **probe == *name);
        if is_probe || name.parse::<RomId>().is_ok() {
            return;
        }
        if let Some(hint) = did_you_mean(name, self.probes.values()) {
            self.warn(span, format!("no probe is named `{name}`; {hint}"));
        }
    }

    /// Checks the metrics that depend on what a page or an alert is repeated for.
    pub(in crate::config::resolve) fn known_in<'m>(
        &mut self,
        each: Option<&Each>,
        mut metrics: impl Iterator<Item = &'m Metric>,
        span: &Range<usize>,
    ) -> Checked<()> {
        let table = each.and_then(Each::table);
        self.known(table.iter(), span)?;
        match metrics.find(|metric| metric.field == Field::Source && metric.instance.is_none()) {
            Some(metric) if table.is_none() => {
                self.error(span, format!("`{metric}` needs a name in brackets"))
            }
            _ => Ok(()),
        }
    }

    /// Refuses a number that does not suit its metric's unit, and warns of a test that can never be true.
    pub(in crate::config::resolve) fn review_condition(
        &mut self,
        condition: &Condition,
        span: &Range<usize>,
    ) -> Checked<()> {
        let review = condition.review(|metric| self.kind_of(metric));
        if let Some(error) = review.errors.into_iter().next() {
            return Err(self.document.near(span.clone(), &error.near, error.message));
        }
        for warning in review.warnings {
            self.warn(span, warning.message);
        }
        Ok(())
    }

    /// Warns if a command's program cannot be run here. It may be installed later, so this is no error.
    pub(in crate::config::resolve) fn review_program(&mut self, command: &Argv) {
        if let Some(argv) = command
            && let Some(program) = argv.0.first()
            && let Err(error) = find_program(program)
        {
            self.warn(&argv.span, error.to_string());
        }
    }

    pub(in crate::config::resolve) fn source_of(&self, metric: &Metric) -> Option<&SourceSpec> {
        let name = metric.instance.as_ref()?;
        self.sources
            .iter()
            .find(|source| metric.field == Field::Source && source.name == *name)
    }

    /// `None` is text.
    pub(in crate::config::resolve) fn unit_of(&self, metric: &Metric) -> Option<Unit> {
        match self.kind_of(metric) {
            Kind::Text => None,
            Kind::Number(unit) => Some(unit),
            Kind::Undeclared | Kind::Unknown => Some(Unit::Plain),
        }
    }

    fn kind_of(&self, metric: &Metric) -> Kind {
        if metric.has_own_unit() {
            return Kind::Undeclared;
        }
        metric.field.entry().unit.map_or(Kind::Text, Kind::Number)
    }
}
