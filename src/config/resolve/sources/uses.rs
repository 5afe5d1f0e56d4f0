//! Checks on the metrics and conditions that any table uses.

use std::ops::Range;
use std::sync::Arc;

use crate::condition::{Condition, Kind};
use crate::config::resolve::health::why_it_matches_nothing;
use crate::config::resolve::{Checked, Resolver};

use crate::metrics::catalog::{Family, Field};

use crate::metrics::name::Metric;
use crate::metrics::sources::formats::{Format, ValueKind};
use crate::metrics::sources::{Origin, SourceSpec};
use crate::metrics::value::Unit;

use crate::protocol::units::RomId;
use crate::scope::Each;
use crate::text::did_you_mean;
use crate::words::Mistake;

impl Resolver<'_> {
    /// Checks that the sources, checks, fields and probes which `metrics` name exist.
    pub(in crate::config::resolve) fn check_names<'m>(
        &mut self,
        metrics: impl Iterator<Item = &'m Metric>,
        span: &Range<usize>,
    ) -> Checked<()> {
        for metric in metrics {
            self.warn_of_linux_only_metric(metric, span);
            let Some(name) = &metric.instance else {
                continue;
            };
            match (metric.family(), self.source_of(metric)) {
                (Family::Source | Family::Check, None) => {
                    return self.refuse(span, self.unknown_source(metric, name));
                }
                (Family::Source, Some(source)) => {
                    if let Some(mistake) = wrong_field(metric, source) {
                        return self.refuse(span, mistake);
                    }
                }
                (Family::Health, _) => {
                    if let Some(hint) = why_it_matches_nothing(name) {
                        self.warn(span, format!("no check has the id `{name}`; {hint}"));
                    }
                }
                _ if metric.field == Field::Temp => self.review_sensor_name(name, span),
                _ => {}
            }
        }
        Ok(())
    }

    fn unknown_source(&self, metric: &Metric, name: &Arc<str>) -> Mistake {
        let is_check = metric.family() == Family::Check;
        let alike = self
            .sources
            .iter()
            .filter(|spec| spec.is_check() == is_check);
        let namesake = self.sources.iter().find(|spec| spec.name == *name);
        let hint = match (namesake, did_you_mean(name, alike.map(|spec| &spec.name))) {
            (Some(namesake), _) => format!("did you mean `{}`?", namesake.metric()),
            (None, Some(hint)) => hint,
            (None, None) if is_check => format!("add a [[check]] with `name = \"{name}\"`"),
            (None, None) => format!("add a [source.{name}] table"),
        };
        let kind = metric.family().name();
        Mistake::new(name, format!("unknown {kind} `{name}`; {hint}"))
    }

    /// The error for `ups.charge`, if the config has a source or a check named `ups`.
    pub(in crate::config::resolve) fn suggest_source(&self, written: &str) -> Option<String> {
        let (name, field) = written.split_at(written.find('.').unwrap_or(written.len()));
        let source = self
            .sources
            .iter()
            .find(|source| source.name.eq_ignore_ascii_case(name))?;
        let meant: Metric = format!("{}{field}", source.metric()).parse().ok()?;
        Some(format!(
            "unknown metric `{written}`; did you mean `{meant}`?"
        ))
    }

    /// Any name may be one of the host's sensors, which differ from host to host. So only a name
    /// that is nearly a probe's gets a warning.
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
    pub(in crate::config::resolve) fn check_names_in<'m>(
        &mut self,
        each: Option<&Each>,
        metrics: impl Iterator<Item = &'m Metric>,
        span: &Range<usize>,
    ) -> Checked<()> {
        let table_name = each.and_then(Each::table);
        self.check_names(table_name.iter(), span)?;
        let table = table_name.as_ref().and_then(|name| self.source_of(name));
        if let Some(source) = table
            && !is_table(source)
        {
            let message = format!(
                "`{}` has no rows: give it `format = \"table\"`",
                source.metric()
            );
            return self.error(span, message);
        }
        for metric in metrics.filter(|metric| metric.instance.is_none()) {
            let mistake = match (metric.family(), table) {
                (Family::Source, Some(table)) => unknown_key(metric, table),
                (Family::Source, None) => Some(self.lacks_name(metric, "\"source[NAME]\"")),
                (Family::Check, _) if each != Some(&Each::Check) => {
                    Some(self.lacks_name(metric, "\"check\""))
                }
                _ => None,
            };
            if let Some(mistake) = mistake {
                return self.refuse(span, mistake);
            }
        }
        Ok(())
    }

    /// The error for `source.health` where nothing is repeated, which may be a slip for
    /// `source[NAME]`.
    fn lacks_name(&self, metric: &Metric, each: &str) -> Mistake {
        let kind = metric.family().name();
        let key = metric.key().map_or("", |key| key);
        let meant = match key.split_once('.') {
            Some((name, field)) => format!("{kind}[{name}].{field}"),
            None => format!("{kind}[{key}]"),
        };
        let message = match meant.parse::<Metric>() {
            Ok(meant) if self.source_of(&meant).is_some() => {
                format!("unknown metric `{metric}`; did you mean `{meant}`?")
            }
            _ => format!("`{metric}` needs a name in brackets after `{kind}`, or `each = {each}`"),
        };
        Mistake::new(&metric.to_string(), message)
    }

    /// Refuses a number that does not suit its metric's unit, and warns of a test that can never be
    /// true.
    pub(in crate::config::resolve) fn review_condition(
        &mut self,
        condition: &Condition,
        span: &Range<usize>,
    ) -> Checked<()> {
        let review = condition.review(|metric| self.kind_of(metric));
        if let Some(error) = review.errors.into_iter().next() {
            return self.refuse(span, error);
        }
        for warning in review.warnings {
            self.warn(span, warning.message);
        }
        Ok(())
    }

    /// The source or check that gives `metric`.
    pub(in crate::config::resolve) fn source_of(&self, metric: &Metric) -> Option<&SourceSpec> {
        self.sources.iter().find(|source| source.gives(metric))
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
        if !metric.has_own_unit() {
            return metric.field.entry().unit.map_or(Kind::Text, Kind::Number);
        }
        if let Some(source) = self.source_of(metric) {
            return Self::declared_kind(metric, source);
        }
        // `source.used` may be a column of any table, so it has a kind only if they all agree.
        let mut kinds = self
            .sources
            .iter()
            .filter(|source| is_table(source) && unknown_key(metric, source).is_none())
            .map(|table| Self::declared_kind(metric, table));
        match kinds.next() {
            Some(kind) if metric.field == Field::Source && kinds.all(|other| other == kind) => kind,
            _ => Kind::Unknown,
        }
    }

    fn declared_kind(metric: &Metric, source: &SourceSpec) -> Kind {
        match (source.parser.kind(metric.key()), &source.origin) {
            (Some(ValueKind::Text), _) => Kind::Text,
            (Some(ValueKind::Number(unit)), _) => Kind::Number(unit),
            (None, Origin::FileAge(_)) => Kind::Number(Unit::Seconds),
            (None, Origin::Plugin(_) | Origin::Formula(_)) => Kind::Unknown,
            (None, Origin::File { .. } | Origin::Command { .. }) => Kind::Undeclared,
        }
    }
}

fn is_table(source: &SourceSpec) -> bool {
    matches!(source.parser.format, Format::Table(_))
}

/// What is wrong with the row or the field that `metric` asks of `source`.
fn wrong_field(metric: &Metric, source: &SourceSpec) -> Option<Mistake> {
    let key = metric.key()?;
    let owner = source.metric();
    let message = match metric.row() {
        Some(_) if !is_table(source) => {
            format!("`{owner}` has no rows: give it `format = \"table\"`")
        }
        None if is_table(source) => format!(
            "`{owner}` is a table: write `source.{key}` with `each` or `list = \"{owner}\"`, or name a row, as in `{owner}[ROW].{key}`"
        ),
        _ => return unknown_key(metric, source),
    };
    Some(Mistake::new(&owner.to_string(), message))
}

fn unknown_key(metric: &Metric, source: &SourceSpec) -> Option<Mistake> {
    let key = metric.key()?;
    let mut keys = source.parser.keys()?;
    if keys.contains(key) {
        return None;
    }
    keys.sort();
    keys.dedup();
    let hint = match did_you_mean(key, &keys) {
        Some(hint) => hint,
        None if keys.is_empty() => "give it a `format`, or a `pattern` with named groups".into(),
        None => format!("it has {}", keys.join(", ")),
    };
    let message = format!("`{}` has no field `{key}`; {hint}", source.metric());
    Some(Mistake::new(key, message))
}
