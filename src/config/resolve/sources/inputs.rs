//! What follows from one source using another, or from a fan following one.

use std::collections::BTreeSet;
use std::ops::Range;
use std::time::Duration;

use crate::config::resolve::{Checked, Resolver};
use crate::config::schema::File;
use crate::metrics::catalog::Family;
use crate::metrics::name::Metric;
use crate::metrics::sources::{Origin, SourceSpec, with_inputs};
use crate::protocol::units::RomId;

/// The `max_age` of a file that a fan follows. A writer that has died must not leave the fan slow
/// for long.
const FAN_FILE_MAX_AGE: Duration = Duration::from_secs(5 * 60);

/// A source or a check, and its place in the file.
pub(super) struct Written<'a> {
    pub spec: SourceSpec,
    pub span: &'a Range<usize>,
    /// Its `value` or its `command`.
    pub inputs_span: &'a Range<usize>,
    pub has_max_age: bool,
}

impl Resolver<'_> {
    pub(super) fn connect_inputs(
        &mut self,
        all: Vec<Written<'_>>,
        file: &File,
    ) -> Checked<Vec<SourceSpec>> {
        let all = self.in_order_of_use(all)?;
        self.sources = all.iter().map(|written| written.spec.clone()).collect();
        for written in &all {
            self.review_inputs(written)?;
        }
        let sensors = file.fan.iter().flat_map(|fan| &fan.sensors);
        let followed: BTreeSet<_> = with_inputs(&self.sources, sensors.flat_map(|list| &list.0))
            .iter()
            .filter_map(Metric::owner)
            .collect();

        let mut specs: Vec<SourceSpec> = Vec::new();
        for written in all {
            let mut spec = written.spec;
            let is_followed = followed.contains(&spec.metric());
            match &mut spec.origin {
                Origin::File { max_age, .. } if is_followed && !written.has_max_age => {
                    *max_age = Some(FAN_FILE_MAX_AGE);
                }
                Origin::Formula(formula) => {
                    let inputs = formula.metrics();
                    for used in &specs {
                        if inputs.iter().any(|input| used.gives(input)) {
                            spec.interval = spec.interval.max(used.interval);
                        }
                    }
                }
                _ => {}
            }
            specs.push(spec);
        }
        Ok(specs)
    }

    /// Puts each after those that it uses, and otherwise keeps the order.
    fn in_order_of_use<'a>(&self, mut rest: Vec<Written<'a>>) -> Checked<Vec<Written<'a>>> {
        let mut ordered = Vec::new();
        while !rest.is_empty() {
            let pending: Vec<_> = rest.iter().map(|written| written.spec.metric()).collect();
            let first_pending_input = |written: &Written<'_>| {
                let inputs = written.spec.inputs().into_iter();
                inputs
                    .filter_map(Metric::owner)
                    .find_map(|owner| pending.iter().position(|other| *other == owner))
            };
            let is_ready = |written: &Written<'_>| first_pending_input(written).is_none();
            if let Some(index) = rest.iter().position(is_ready) {
                ordered.push(rest.remove(index));
                continue;
            }
            // Each of the rest uses another of them, so this many steps end inside the circle.
            let mut index = 0;
            for _ in 0..rest.len() {
                index = first_pending_input(&rest[index]).unwrap_or(index);
            }
            let message = format!(
                "`{}` depends on its own value, directly or through other sources",
                pending[index]
            );
            return self.error(rest[index].inputs_span, message);
        }
        Ok(ordered)
    }

    fn review_inputs(&mut self, written: &Written<'_>) -> Checked<()> {
        let span = written.inputs_span;
        let inputs = written.spec.inputs();
        self.check_names(inputs.iter().copied(), span)?;
        self.check_names_in(None, inputs.iter().copied(), span)?;
        if written.spec.command().is_some() {
            let needed = with_inputs(&self.sources, inputs);
            return match needed.iter().find(|metric| self.is_daemons_own(metric)) {
                Some(metric) => self.error(
                    span,
                    format!("`{metric}` cannot go into an argument: use the host's metrics or a source, not probes, fans, alerts or health"),
                ),
                None => Ok(()),
            };
        }
        for input in inputs {
            if input.family() == Family::Alert {
                let message =
                    format!("a formula cannot use `{input}`: an alert on it would count itself");
                return self.error(span, message);
            }
            if self.unit_of(input).is_none() {
                return self.error(
                    span,
                    format!("`{input}` is text, and a formula needs numbers"),
                );
            }
        }
        Ok(())
    }

    /// Whether only the menu thread has `metric`. Commands are started by the collector, which does
    /// not.
    fn is_daemons_own(&self, metric: &Metric) -> bool {
        match (metric.family(), &metric.instance) {
            (Family::Fan | Family::Alert | Family::Health, _) => true,
            (Family::Temp, Some(name)) => {
                self.probes.values().any(|probe| probe == name) || name.parse::<RomId>().is_ok()
            }
            _ => false,
        }
    }
}
